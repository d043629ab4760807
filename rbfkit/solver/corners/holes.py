"""Round holes and inclusions, around which u holds poles that lie at their centres."""

from typing import NamedTuple

import numpy as np
import shapely

from ..._types import Array
from ...geometry.curves import Arc, Curve
from ...geometry.neighbors import distances
from ...stencils.singular import Terms
from ..model.material import Material

_ORDER = 7  # of the highest pole: 4 leaves three times the error in an array of fibres
_LEAST_ROOM = 1.3  # radii from the centre to the next wall, below which the poles do not help
# What the terms leave of the error falls as this power of the room, down to a share. Measured on
# pipes, wires and arrays, for which a bolder forecast often costs a second level.
_ROOM_POWER, _MOST_GAIN = 4, 500.0
_MOST_ROOM = _MOST_GAIN ** (1 / _ROOM_POWER)  # radii, beyond which no wall matters


class RoundHole(NamedTuple):
    """A circle (2,) among a material's loops, its curves (K,), and the clear `room` about it."""

    center: Array
    radius: float
    curves: Array
    room: float

    @property
    def gain(self) -> float:
        """About how many times smaller its terms make the error on the same nodes."""
        return (self.room / self.radius) ** _ROOM_POWER

    def terms(self) -> Terms:
        """Return log r, and both parts of each power of 1 / z."""
        delta = -np.append(0.0, np.arange(1, _ORDER + 1).repeat(2))
        amplitude, none = np.append(1, np.tile([1, 1j], _ORDER)), np.zeros(len(delta), int)
        frame = np.array([1, 1j]) / self.radius
        return Terms(self.center, frame, none, none, delta, 1.0 * (delta < 0), amplitude)


def round_holes(material: Material) -> list[RoundHole]:
    """List those of a material in which the operator is a multiple of the Laplacian."""
    domain, holes = material.domain, []
    if len(domain.loops) == 1 or not material.is_harmonic:
        return []
    (xx, xy), (_, yy) = material.walls.operator.A[0]
    if xy or xx != yy:
        return []
    firsts = np.cumsum([len(loop) for loop in domain.loops])
    outlines = shapely.STRtree([shapely.LineString([*ring, ring[0]]) for ring in domain.rings])
    sources = np.array([source.point for source in material.sources]).reshape(-1, 2)
    for number, loop in enumerate(domain.loops[1:], 1):
        curves, arc = firsts[number - 1] + np.arange(len(loop)), loop[0]
        if isinstance(arc, Arc) and all(_is_on(arc, each) for each in loop):
            center, room = np.array(arc.center), _room(outlines, number, arc)
            room = float(distances(sources, center).min(initial=room))
            if room > _LEAST_ROOM * arc.radius and not material.varies[curves].any():
                holes.append(RoundHole(center, arc.radius, curves, room))
    return holes


def _room(outlines: shapely.STRtree, own: int, circle: Arc) -> float:
    """Return the distance from the centre of one of the outlines to the others."""
    center, most = shapely.Point(circle.center), _MOST_ROOM * circle.radius
    near = outlines.query(center, "dwithin", most)
    return float(shapely.distance(center, outlines.geometries[near[near != own]]).min(initial=most))


def _is_on(circle: Arc, curve: Curve) -> bool:
    if not isinstance(curve, Arc):
        return False
    return (*curve.center, curve.radius) == (*circle.center, circle.radius)
