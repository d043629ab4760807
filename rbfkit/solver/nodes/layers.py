"""Placing columns of nodes across thin layers, so that a layer's cost lies only in its ends.

A column goes on through the layers that are stacked on its own, whose nodes it has to share. Its
ends are *pins*, around which the other nodes of each curve are spaced.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..._types import Array
from ...geometry.neighbors import distances
from ...geometry.nodes import NodeSet
from ...geometry.strips import between, end_wall, points_on
from ...stencils.columns import SHARED, chebyshev_depths
from .runs import Crossing, Run, Runs, normals_ends, on_curve
from .strips import Side


class Layers:
    """The columns in a level's runs."""

    def __init__(self, plan: Runs) -> None:
        self._plan, self._materials, self._runs = plan, plan.materials, plan.runs
        self._depths = chebyshev_depths(plan.size)
        self._pins: dict[Side, Array] = defaultdict(lambda: np.empty(0))
        self._columns = [np.empty((0, 2)) for _ in self._runs]  # each one's t on the two sides
        self._place()

    def _sides(self, crossing: Crossing) -> list[tuple[Side, Array]]:
        material, strip, _, _ = self._runs[crossing.number]
        return [
            ((material, strip.curve), crossing.t),
            ((material, strip.facing), crossing.facing_t),
        ]

    def _place(self) -> None:
        """Fill each run with columns, around those that have come through from the others."""
        lengths = []
        for material, strip, first, last in self._runs:
            domain = self._materials[material].domain
            lengths.append((last - first) * domain.lengths[strip.curve])
        for number in np.argsort(lengths)[::-1].tolist():
            material, strip, first, last = self._runs[number]
            t = _filling(self._plan.even(material, strip.curve), self._pins[material, strip.curve])
            t = t[(t >= first) & (t <= last)]
            crossings, has_room = list(self._plan.crossings(number, t)), np.ones(len(t), bool)
            # Just beyond the end of a run, its neighbour may have a column already.
            for crossing in crossings:
                for side, at in self._sides(crossing):
                    has_room[crossing.rows[self._is_crowded(side, at)]] = False
            for crossing in crossings:
                self._add(crossing, has_room[crossing.rows])

    def _is_crowded(self, side: Side, t: Array) -> Array:
        pins, domain = self._pins[side], self._materials[side[0]].domain
        if not len(pins):
            return np.zeros(len(t), bool)
        points, nearest = (points_on(domain, side[1], at) for at in (t, pins[_nearest(pins, t)]))
        return np.asarray(distances(points, nearest) < self._plan.field(points) / 2)

    def _add(self, crossing: Crossing, kept: Array) -> None:
        new = np.column_stack([crossing.t, crossing.facing_t])[kept]
        columns = np.vstack([self._columns[crossing.number], new])
        self._columns[crossing.number] = columns[np.argsort(columns[:, 0])]
        for side, t in self._sides(crossing):
            for place, at in ((side, t[kept]), (self._plan.twin(side), 1 - t[kept])):
                pins = np.sort(np.append(self._pins[place], at))
                # Both layers at an interface bring the same ones, up to rounding.
                self._pins[place] = pins[np.diff(pins, prepend=-1) > 4 * np.finfo(float).eps]

    def _covers(self, side: Side, t: Array) -> Array:
        """Mask the parameters (K,) of a side that lie along columns, on either face of it."""
        covered = np.zeros(len(t), bool)
        for run, columns in zip(self._runs, self._columns, strict=True):
            material, strip, _, _ = run
            for curve, own in zip(strip[:2], _to_mirrors(run, columns).T, strict=True):
                for place, at in ((side, t), (self._plan.twin(side), 1 - t)):
                    if place == (material, curve):
                        covered |= strip.is_closed | ((at > own.min()) & (at < own.max()))
        return covered

    def respaced(self, material: int, edge: NodeSet) -> NodeSet:
        """Move a material's boundary nodes so that the ends of all columns are among them."""
        for (number, curve), pins in self._pins.items():
            if number == material and len(pins):
                t = _filling(on_curve(edge, curve), pins)
                t = np.append(pins, t[~self._covers((material, curve), t)])
                edge = edge[(edge.curve != curve) | (edge.t == 0)]
                edge += NodeSet.boundary(edge.domain, np.full(len(t), curve), t)
        return edge

    def beside(self, material: int, nodes: NodeSet) -> Array:
        """Mask a material's nodes (N,) that lie on a side of some layer's columns."""
        mask = np.zeros(len(nodes), bool)
        for number, curve in self._pins:
            if number == material:
                mask[nodes.curve == curve] = self._covers((number, curve), on_curve(nodes, curve))
        return mask

    def _of(self, material: int) -> Iterator[tuple[Run, Array, Array]]:
        """Yield each of a material's runs, with its t (C, 2) and its points (C, Q, 2)."""
        for run, columns in zip(self._runs, self._columns, strict=True):
            if run.material == material:
                if run.strip.is_closed:  # the two junctions, which no other layer needs
                    columns = np.vstack([[0.0, 0.0], columns])
                starts, ends = normals_ends(self._materials[material].domain, run.strip, *columns.T)
                spans = (ends - starts)[:, None]
                yield run, columns, starts[:, None] + self._depths[:, None] * spans

    def seeds(self, material: int) -> Array:
        """Return the inner points (K, 2) of the columns from which scattered nodes must keep."""
        seeds = [np.empty((0, 2))]
        for run, _, points in self._of(material):
            if not run.strip.is_closed:
                seeds.append(points[np.r_[:SHARED, -SHARED:0], 1:-1].reshape(-1, 2))
        return np.vstack(seeds)

    def filled(
        self, material: int, nodes: NodeSet, spacing: Array
    ) -> tuple[NodeSet, Array, list[Array]]:
        """Put columns in place of the scattered nodes in a material's runs.

        Returns the nodes, the spacing (N,) at them, and each run's numbers (C, Q) among them.
        """
        kept, numbers = np.ones(len(nodes), bool), []
        for run, t, points in self._of(material):
            kept &= ~_replaced(nodes, run, t, distances(points[:, 0], points[:, -1]))
        nodes, spacing = nodes[kept], spacing[kept]
        for run, t, points in self._of(material):
            starts, ends = (_numbers(nodes, *side) for side in zip(run.strip[:2], t.T, strict=True))
            inner = len(nodes) + np.arange(points[:, 1:-1, 0].size).reshape(len(t), -1)
            numbers.append(np.column_stack([starts, inner, ends]))
            nodes += NodeSet.interior(nodes.domain, points[:, 1:-1].reshape(-1, 2))
            along = np.minimum(spacing[starts], spacing[ends])
            spacing = np.append(spacing, along.repeat(inner.shape[1]))
        return nodes, spacing, numbers


def _to_mirrors(run: Run, columns: Array) -> Array:
    """Move the outermost of a run's columns (C, 2) onto any mirrors that it reaches."""
    stretched = columns.copy()
    for end in run.mirrors:
        stretched[-end] = end, 1 - end
    return stretched


def _replaced(nodes: NodeSet, run: Run, columns: Array, widths: Array) -> Array:
    """Mask the nodes (N,) among a run's columns (C, 2) of some widths (C,), and on its mirrors."""
    domain, curve = nodes.domain, run.strip.curve
    mask = np.full(len(nodes), run.strip.is_closed)
    mask[between(domain, curve, _to_mirrors(run, columns)[:, 0], widths, nodes.points)] = True
    mask &= ~nodes.on_boundary
    for end in run.mirrors:
        wall = end_wall(domain, curve, end)
        mask |= (nodes.curve == wall) | (nodes.curve == domain.following[wall]) & (nodes.t == 0)
    return mask


def _filling(even: Array, pins: Array) -> Array:
    """Fill the gaps between rising pins (K,) on a curve, as densely as the `even` t from 0 lie."""
    even = np.append(even, 1.0)
    steps = np.arange(len(even))
    stops = np.asarray(np.interp(np.r_[0, pins, 1], even, steps))
    counts = np.round(np.diff(stops)).astype(int)
    new = [np.empty(0)]
    for k in np.flatnonzero(counts > 1):
        new.append(np.linspace(stops[k], stops[k + 1], counts[k] + 1)[1:-1])
    return np.asarray(np.interp(np.concatenate(new), steps, even))


def _nearest(rising: Array, t: Array) -> Array:
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, t)


def _numbers(nodes: NodeSet, curve: int, t: Array) -> Array:
    """Return the numbers (K,) of the nodes at some parameters (K,) of a curve."""
    rows = np.flatnonzero(nodes.curve == curve)
    rows = rows[np.argsort(nodes.t[rows])]
    return rows[_nearest(nodes.t[rows], t)]
