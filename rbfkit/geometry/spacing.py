"""Node spacing as a function of position, with a bounded slope."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._threads import over_rows
from .._types import Array
from ..kernels import front, tree, walls
from . import Domain
from .curves import turn
from .neighbors import distances

_FEW_SEGMENTS = 600  # up to this many, one long ray is quicker than several short ones


class OverBudget(Exception):
    """A spacing needs more nodes than are allowed."""


class SpacingField:
    """The largest spacing of bounded slope that is at most h[j] within radius[j] of points[j].

    No grid is involved, so the spacing may span any number of decades.

    Parameters
    ----------
    demands : (K, 4) array
        Rows of x, y, h and radius.
    slope : float
        The most that the spacing changes over a unit distance.
    ceiling : float
        The largest spacing anywhere.
    """

    def __init__(self, demands: Array, slope: float, ceiling: float) -> None:
        demands = np.vstack([demands[demands[:, 2] < ceiling], demands[:1]])
        index = tree.build(np.ascontiguousarray(demands[:, :2]))
        h, radius = demands[index.order, 2], demands[index.order, 3]
        # A hair low, or rounding could make the result depend on the order of the search.
        apex = h - slope * radius - 1e-12 * (h + slope * radius)
        lowest, apex = _least_by_box(h, index), _least_by_box(apex, index)
        bounds = lowest, (lowest - apex) / slope
        self.cones = front.Cones(index, h, radius, *bounds, float(slope), float(ceiling))

    def __call__(self, points: Array) -> Array:
        """Return the spacing (K,) at points (K, 2)."""
        points, out = np.ascontiguousarray(points), np.empty(len(points))

        def evaluate(start: int, stop: int) -> None:
            front.spacing(start, stop, self.cones, points, front.Scratch.allocate(), out)

        over_rows(evaluate, len(points), grain=1024)
        return out


def _least_by_box(values: Array, index: tree.Tree) -> Array:
    levels = [np.minimum.reduceat(values, index.start[len(index.start) // 2 :])]
    while len(levels[0]) > 1:
        levels.insert(0, np.minimum(levels[0][::2], levels[0][1::2]))
    return np.concatenate([levels[0], *levels])


def demands(points: Array, h: Array | float, radius: Array | float = 0.0) -> Array:
    """Build the rows (K, 4) that ask for a spacing of at most h within radius of points."""
    rows = np.empty((len(points), 4))
    rows[:, :2], rows[:, 2], rows[:, 3] = points, h, radius
    return rows


def split_boundary(
    domain: Domain, spacing: Callable[[Array, Array], Array], budget: float = np.inf
) -> tuple[Array, Array, Array, Array]:
    """Cut the boundary into pieces no longer than ``spacing(curve, t)`` at their middles.

    Returns each piece's curve, parameter range (K, 2), length and spacing, in boundary order.
    """
    curve, (first, last) = domain.segment_curve, domain.segment_t.T
    finished = []
    while True:
        middle, width = (first + last) / 2, last - first
        length, h = width * domain.speed(curve, middle), spacing(curve, middle)
        long = (length > h) & (width > 1e-15)
        finished.append([column[~long] for column in (curve, first, last, length, h)])
        if not long.any():
            break
        parts = np.minimum(np.ceil(1.5 * length[long] / h[long]), 16).astype(int)
        if parts.sum() > budget:
            raise OverBudget
        place = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        curve, start, width = (column[long].repeat(parts) for column in (curve, first, width))
        first, last = (start + width * ((place + end) / parts.repeat(parts)) for end in (0, 1))
    columns = [np.concatenate(column) for column in zip(*finished, strict=True)]
    order = np.lexsort((columns[1], columns[0]))
    curve, first, last, length, h = (column[order] for column in columns)
    return curve, np.column_stack([first, last]), length, h


class ShapeRule(NamedTuple):
    """How nodes follow a domain: its short edges, tight bends and narrow passages.

    Attributes
    ----------
    across : float
        Node spacings across the narrowest passage.
    turn_per_node : float
        The most that the boundary may turn between nodes, in radians.
    """

    across: float
    turn_per_node: float

    def scales(self, domain: Domain, curve: Array, t: Array) -> tuple[Array, Array, Array]:
        """Return the domain's width, and the curve's radius and length, at boundary points (K,).

        A width too large to set the spacing may be given as infinite.
        """
        around = np.tile(curve, 2), np.append(t - 1e-4, t + 1e-4).clip(0, 1)
        bend = abs(turn(*domain.tangent(*around).reshape(2, -1, 2)))
        chord = distances(*domain.point(*around).reshape(2, -1, 2))
        # On a tiny curve far from the origin, the chord is lost in rounding.
        arc = np.ptp(around[1].reshape(2, -1), axis=0) * domain.speed(curve, t)
        with np.errstate(divide="ignore", over="ignore"):
            radius = np.where(chord > domain.finest_spacing, chord, arc) / bend
        length = domain.lengths[curve]
        widest = self.across * np.minimum(self.turn_per_node * radius, length)
        return _width(domain, curve, t, widest), radius, length

    def spacing(self, domain: Domain, curve: Array, t: Array) -> Array:
        """Return the spacing (K,) that the shape asks for at boundary points (K,)."""
        width, radius, length = self.scales(domain, curve, t)
        return np.minimum(np.minimum(self.turn_per_node * radius, width / self.across), length)

    def demands(self, domain: Domain, budget: float = np.inf) -> Array:
        """Return the demands (K, 4), or raise OverBudget if there would be more than `budget`."""

        def limit(curve: Array, t: Array) -> Array:
            return np.maximum(self.spacing(domain, curve, t), 1e-6 * domain.lengths[curve])

        curve, span, length, _ = split_boundary(
            domain, lambda curve, t: np.minimum(4 * limit(curve, t), domain.perimeter / 100), budget
        )
        middle = span.mean(axis=1)
        return demands(domain.point(curve, middle), limit(curve, middle), length / 2)


def shape_demands(domain: Domain, across: float, turn_per_node: float) -> Array:
    """Return the demands (K, 4) of a `ShapeRule`, however many they are."""
    return ShapeRule(across, turn_per_node).demands(domain)


def _width(domain: Domain, curve: Array, t: Array, widest: Array) -> Array:
    """Measure the domain along inward normals, but not to nothing in a corner."""
    segment, distance = _cast_rays(domain, curve, t, widest)
    length = domain.lengths[curve]
    hit, following = domain.segment_curve[segment], domain.following[curve]
    angle = np.minimum(
        np.where(hit == following, domain.angles[following], np.inf),
        np.where(hit == domain.preceding[curve], domain.angles[curve], np.inf),
    )
    # A thin wedge is a narrow passage, up to its last tenth. A wider corner is none.
    least = np.select(
        [angle < 0.4, angle < 0.55 * np.pi], [0.1 * angle.clip(0.02, 1) * length, np.inf]
    )
    return np.maximum(distance, least)


def _cast_rays(domain: Domain, curve: Array, t: Array, farthest: Array) -> tuple[Array, Array]:
    """Return the segment (K,) that each inward normal meets within `farthest`, and its distance."""
    starts, normals = domain.anchors(curve, t), domain.normal(curve, t)
    segment, distance = np.zeros(len(t), np.int64), np.full(len(t), np.inf)
    found = np.empty(len(domain.segment_curve), np.int64)
    # A ray is tested against every segment in its box, so among many, short rays go first.
    reach = 2 * domain.size * min(1.0, _FEW_SEGMENTS / len(found)) ** 2
    rows = np.arange(len(t))
    while len(rows):
        met, fraction = np.zeros(len(rows), np.int64), np.full(len(rows), np.inf)
        ends = starts[rows] - reach * normals[rows]
        walls.first_crossings(domain.walls, starts[rows], ends, found, met, fraction)
        segment[rows], distance[rows] = met, reach * fraction
        rows = rows[np.isinf(fraction) & (reach < np.minimum(farthest[rows], 2 * domain.size))]
        reach *= 4
    return segment, distance
