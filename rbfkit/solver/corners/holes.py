"""Round and elliptical holes and inclusions, around which u holds poles that lie within them."""

from typing import NamedTuple

import numpy as np
import shapely

from ..._types import Array
from ...geometry.neighbors import distances
from ...stencils.singular import Terms
from ..model.material import Material
from .ellipses import Ellipse, as_circle, as_ellipse

_ORDER = 7  # of the highest pole: 4 leaves three times the error in an array of fibres
_LEAST_ROOM = 1.3  # radii from the centre to the next wall, below which the poles do not help
# What the terms leave of the error falls as this power of the room, down to a share. Measured on
# pipes, wires and arrays, for which a bolder forecast often costs a second level.
_ROOM_POWER, _MOST_GAIN = 4, 500.0
_MOST_ROOM = _MOST_GAIN ** (1 / _ROOM_POWER)  # radii, beyond which no wall matters
_ISOTROPIC = 1 + 1e-9  # the ratio of the diffusivities that rounding leaves, once they are mapped


class RoundHole(NamedTuple):
    """An ellipse among a material's loops, its curves (K,), and the `room` about its centre.

    Its terms make the error on the same nodes about `gain` times smaller.
    """

    shape: Ellipse
    curves: Array
    room: float
    gain: float

    def terms(self) -> Terms:
        """Return log r, and both parts of each power of 1 / z, where the hole is a circle in z."""
        delta = -np.append(0.0, np.arange(1, _ORDER + 1).repeat(2))
        amplitude, none = np.append(1, np.tile([1, 1j], _ORDER)), np.zeros(len(delta), int)
        center, radius, direction, eccentricity = self.shape
        frame, twist = np.array([1, 1j]) / (radius * direction), 1.0 * (delta < 0)
        return Terms(center, frame, none, none, delta, twist, amplitude, eccentricity)


def round_holes(material: Material) -> list[RoundHole]:
    """List those of a material that has the Laplacian, and at most a constant reaction."""
    domain, holes = material.domain, []
    if len(domain.loops) == 1 or not material.is_helmholtz:
        return []
    operator = material.walls.operator
    if np.linalg.cond(operator.A[0]) > _ISOTROPIC:
        return []
    firsts = np.cumsum([len(loop) for loop in domain.loops])
    outlines = shapely.STRtree([shapely.LineString([*ring, ring[0]]) for ring in domain.rings])
    sources = np.array([source.point for source in material.sources]).reshape(-1, 2)
    rim = as_circle(domain.loops[0])
    for number, loop in enumerate(domain.loops[1:], 1):
        curves, shape = firsts[number - 1] + np.arange(len(loop)), as_ellipse(loop)
        if shape is None or material.varies[curves].any():
            continue
        center = shape.center
        to_rim, to_holes = _gaps(outlines, number, shape)
        to_others = float(distances(sources, center).min(initial=to_holes))
        if (room := min(to_rim, to_others)) > _LEAST_ROOM * shape.radius:
            to_mirror = min(_to_mirror(rim, center) if rim else to_rim, to_others)
            gain = (to_mirror / shape.radius) ** _ROOM_POWER
            # A reaction adds so much of each pole times r**2, for which there is no term.
            if lacking := abs(operator.c[0] / operator.diffusion[0]) * shape.radius**2:
                gain = min(gain, max(1 / lacking, 1.0))
            holes.append(RoundHole(shape, curves, room, gain))
    return holes


def _gaps(outlines: shapely.STRtree, own: int, shape: Ellipse) -> tuple[float, float]:
    """Return the distances from a hole's centre to the outer loop, and to the other holes."""
    center, most = shapely.Point(shape.center), _MOST_ROOM * shape.radius
    near = outlines.query(center, "dwithin", most)
    gaps = shapely.distance(center, outlines.geometries[near])
    return gaps[near == 0].min(initial=most), gaps[(near != 0) & (near != own)].min(initial=most)


def _to_mirror(rim: Ellipse, point: Array) -> float:
    """Return half the distance from a point to its image in a circle around it.

    The images of a hole's poles are what its terms miss. A round wall puts them farther away than
    a straight one, and those of its own centre at infinity.
    """
    offset = float(np.hypot(*(point - rim.center)))
    return (rim.radius**2 - offset**2) / (2 * offset) if offset else np.inf
