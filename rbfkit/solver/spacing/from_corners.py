"""The spacing that corners and point sources call for, although they have terms.

A wall mirrors a singular point that faces it, and no term stands for the image. Data that varies
along the wall may cancel the image, as that of a known solution does, so there the data speaks.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.neighbors import Neighbors, distances
from ...geometry.spacing import demands, split_boundary
from ..corners.terms import NEAREST, Corner, in_material
from ..model.material import Material
from ..nodes.placing import Placer
from .from_operator import RIM

# Spacing over the distance from an image, at a tolerance as large as the image. It saves drawings
# a seventh of their levels, and polygons and sources a fifth. Values from 0.27 to 0.43 do alike.
_IMAGE_SLOPE = 0.33


class Images(NamedTuple):
    """The demands (K, 4) of some images, and the steepest slope of the spacing around them."""

    asked: Array
    slope: float


def around_images(
    material: Material, number: int, placer: Placer, rtol: float, degree: int
) -> Images:
    """Forecast for the material of this number, at a tolerance `rtol` over the range of u."""
    corners = [corner for corner in placer.first_corners if corner.source or corner.terms]
    pairs, anchors = in_material(corners, number)
    if not len(pairs):
        return Images(np.empty((0, 4)), np.inf)
    junctions = np.array([corners[k].sectors[place].junction for k, place in pairs])
    exponents, strengths = np.transpose([_leading_term(corners[k]) for k in pairs[:, 0]])
    domain, view = material.domain, _View(material, anchors, junctions)
    curve, span, lengths, _ = split_boundary(domain, lambda *place: view.clearance(*place) / 2)
    t = span.mean(axis=1)
    faced, gaps = view.faced(curve, t)

    # A term grows to the range of u over about the width of the material.
    width = 4 * domain.area / domain.perimeter
    sizes = strengths[faced] * np.minimum(gaps / width, 1) ** exponents[faced]
    h = _IMAGE_SLOPE * gaps * (rtol / sizes) ** (1 / degree)
    on_walls = demands(domain.point(curve, t), RIM * h.min(axis=1), lengths / 2)

    # The fit of a point's own terms takes the image for a polynomial.
    own, room = np.full((2, len(anchors)), np.inf)
    np.minimum.at(own, faced, h)
    np.minimum.at(room, faced, gaps)
    matters = own < placer.ceiling
    at_points = demands(anchors[matters], own[matters], room[matters])
    slope = np.min(own[matters] / room[matters], initial=np.inf)
    return Images(np.vstack([on_walls[on_walls[:, 2] < placer.ceiling], at_points]), float(slope))


def _leading_term(corner: Corner) -> tuple[float, float]:
    """Return its exponent, and how singular it is: hardly, if its power is nearly whole."""
    if corner.source:
        return 0.0, 1.0
    term = corner.terms[0]
    return term.exponent, min(np.pi * abs(term.delta), 1.0) if term.delta else 1.0


class _View:
    """Singular points (C, 2) as the boundary sees them. Each has a junction (C,), or -1 inside."""

    def __init__(self, material: Material, anchors: Array, junctions: Array) -> None:
        self._domain, self._mirrors = material.domain, ~material.varies
        self._neighbors = Neighbors(anchors)
        self._sides = np.column_stack([junctions, self._domain.preceding[junctions]])
        self._sides[junctions < 0] = -1

    def faced(self, curve: Array, t: Array) -> tuple[Array, Array]:
        """Return the points (K, J) nearest to K places, and their distances.

        That of a point which is hidden, or at an end of the same curve, is infinite. So are all,
        from a curve that is no mirror.
        """
        eyes, anchors = self._domain.anchors(curve, t), self._neighbors.points
        nearest = self._neighbors.nearest(min(NEAREST, len(anchors)), eyes)
        faces = (self._sides[nearest] != curve[:, None, None]).all(axis=2)
        faces &= self._domain.visible(eyes, anchors, nearest) & self._mirrors[curve, None]
        return nearest, np.where(faces, distances(anchors[nearest], eyes[:, None]), np.inf)

    def clearance(self, curve: Array, t: Array) -> Array:
        """Return the distance (K,) from each place to the nearest point that it faces."""
        return np.asarray(self.faced(curve, t)[1].min(axis=1))
