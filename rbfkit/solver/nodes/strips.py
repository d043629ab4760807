"""Which of a problem's strips may take columns, and what they then ask of the spacing."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..._types import Array
from ...geometry import Domain
from ...geometry.neighbors import distances
from ...geometry.spacing import ShapeRule
from ...geometry.strips import Strip, end_wall, points_on
from ..corners.terms import Corner
from ..model.material import Material

FEWEST_COLUMNS = 20  # in a row: the shared ones, and a whole stencil between them
_OPENING = 0.25  # the slope at which a strip frees the spacing; a field's own is always less
# The share by which the width may change from one column to the next. With no limit, the estimate
# missed the waist between two disks in 2 of 76 runs.
_WIDTH_STEP = 0.25

Side = tuple[int, int]
"""A material, and one of its curves. It also names the junction at which that curve begins."""


class LayerRule(ShapeRule):
    """A `ShapeRule` to which some `strips`, by domain, are narrow only at their ends."""

    strips: dict[Domain, list[Strip]]

    def scales(self, domain: Domain, curve: Array, t: Array) -> tuple[Array, Array, Array]:
        width, radius, length = super().scales(domain, curve, t)
        for strip in self.strips.get(domain, ()):
            opening = _opening(domain, strip, curve, t)
            width += self.across * np.minimum(opening, _for_taper(domain, strip, curve, t))
            if strip.mirrors:  # which are no short edges, and have no grading to supply columns
                walls = [end_wall(domain, strip.curve, end) for end in strip.mirrors]
                width[np.isin(curve, walls)] = np.inf
                step = np.ptp(strip.reach) * domain.lengths[strip.curve] / (FEWEST_COLUMNS + 1)
                length[np.isin(curve, [*walls, strip.curve])] = step
        return width, radius, length


def _opening(domain: Domain, strip: Strip, curve: Array, t: Array) -> Array:
    """Return by how much (K,) a strip widens the spacing at some places on the boundary."""
    if strip.is_closed:
        return np.where(np.isin(curve, strip[:2]), np.inf, 0.0)
    opening, is_tip = np.zeros(len(t)), np.isin([0, 1], strip.mirrors, invert=True)
    facing = np.where(is_tip, strip.facing_t[[0, -1]], [1, 0])
    for side, ends in ((strip.curve, strip.reach), (strip.facing, facing)):
        rows = np.flatnonzero((curve == side) & (t >= ends.min()) & (t <= ends.max()))
        points, tips = domain.point(curve[rows], t[rows]), points_on(domain, side, ends[is_tip])
        opening[rows] = _OPENING * distances(points[:, None], tips).min(axis=1, initial=np.inf)
    return opening


def _for_taper(domain: Domain, strip: Strip, curve: Array, t: Array) -> Array:
    """Return the spacing (K,) at some places on the boundary that follows a strip's width."""
    points = points_on(domain, strip.curve, strip.t)
    rates = abs(np.diff(np.log(strip.widths))) / distances(points[1:], points[:-1])
    spacing = np.full(len(t), np.inf)
    for side, own, order in ((strip.curve, strip.t, 1), (strip.facing, strip.facing_t, -1)):
        rows = np.flatnonzero(curve == side)
        stretch = (own[::order].searchsorted(t[rows]) - 1).clip(0, len(rates) - 1)
        rate = np.maximum(rates[::order][stretch], _WIDTH_STEP / domain.perimeter)
        spacing[rows] = np.minimum(spacing[rows], _WIDTH_STEP / rate)
    return spacing


def strips_of(
    materials: Sequence[Material], corners: Sequence[Corner]
) -> dict[Domain, list[Strip]]:
    """Return each material's strips, less any whose columns would come round through a period.

    A ring whose junction is a singular point has ends there, and so has a strip at a mirror whose
    corners are more singular than a logarithm.
    """
    singular = junctions_of(corners)
    strong = junctions_of(corner for corner in corners if not corner.has_only_logarithms)
    strips: dict[Domain, list[Strip]] = {material.domain: [] for material in materials}
    for number, material in enumerate(materials):
        for strip in material.strips:
            if any(_comes_round(materials, (number, side)) for side in strip[:2]):
                continue
            mirrors = []
            for end in strip.mirrors:
                if strong.isdisjoint(at_mirror(material, number, strip, end)):
                    mirrors.append(end)
            is_closed = strip.is_closed and singular.isdisjoint((number, k) for k in strip[:2])
            own = strip._replace(is_closed=is_closed, mirrors=tuple(mirrors))
            strips[material.domain].append(own)
    return strips


def _comes_round(materials: Sequence[Material], start: Side) -> bool:
    """Say whether nothing but strips lies between a following periodic side and its image."""
    links = materials[start[0]].links
    if not (links.is_periodic[start[1]] and links.follows[start[1]]):
        return False
    left: set[Side] = set()
    waiting = [start]
    while waiting:
        number, curve = waiting.pop()
        other, twin = materials[number].links.across[curve].tolist()
        for strip in materials[other].strips if other >= 0 else ():
            beyond = other, strip.curve + strip.facing - twin
            if twin in strip[:2] and beyond not in left:
                left.add(beyond)
                waiting.append(beyond)
    return start in left


def junctions_of(corners: Iterable[Corner]) -> set[Side]:
    """Name the junctions of some corners."""
    return {(each.material, each.junction) for corner in corners for each in corner.sectors}


def at_mirror(material: Material, number: int, strip: Strip, end: int) -> set[Side]:
    """Name the two junctions at a strip's t = 0 or 1, in the material of this number."""
    wall = end_wall(material.domain, strip.curve, end)
    return {(number, wall), (number, int(material.domain.following[wall]))}
