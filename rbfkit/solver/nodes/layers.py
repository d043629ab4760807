"""Placing columns of nodes across thin layers, so that a layer's cost lies only in its ends.

A strip takes columns wherever the spacing is wider than scattered nodes could have in it. Towards
its ends, and wherever else the estimate asks for less, they close up and scattered nodes take over.
A column goes on through the layers that are stacked on its own, whose nodes it has to share.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry import Domain
from ...geometry.neighbors import distances
from ...geometry.nodes import NodeSet
from ...geometry.placement import boundary_nodes
from ...geometry.spacing import ShapeRule, SpacingField, demands
from ...geometry.strips import MARGIN, Strip, between, points_on
from ...stencils.columns import SHARED, chebyshev_depths
from ..corners.terms import Corner
from ..model.material import Material

_DEPTHS = chebyshev_depths(9)  # about as many as scattered nodes have across, where the two meet
_FEWEST_COLUMNS = 20  # in a row: the shared ones, and a whole stencil between them
_NEARLY = 0.9  # of a spacing, within which two count as the same
_OPENING = 0.25  # the slope at which a strip frees the spacing; a field's own is always less

Side = tuple[int, int]
"""A material, and one of its curves."""


class LayerRule(ShapeRule):
    """A `ShapeRule` to which some `strips`, by domain, are narrow only at their ends."""

    strips: dict[Domain, list[Strip]]

    def scales(self, domain: Domain, curve: Array, t: Array) -> tuple[Array, Array, Array]:
        width, radius, length = super().scales(domain, curve, t)
        for strip in self.strips.get(domain, ()):
            width[np.isin(curve, strip[:2]) & strip.is_closed] = np.inf
            for side, ends in ((strip.curve, strip.t), (strip.facing, strip.facing_t[::-1])):
                rows = np.flatnonzero((curve == side) & (t > ends[0]) & (t < ends[-1]))
                points = domain.point(curve[rows], t[rows])
                tips = points_on(domain, side, ends[[0, -1]])
                width[rows] += self.across * _OPENING * distances(points[:, None], tips).min(axis=1)
        return width, radius, length


class Run(NamedTuple):
    """The stretch of a material's strip that takes columns, between two of its parameters.

    These are 0 and 1 if it goes all round a ring.
    """

    material: int
    strip: Strip
    first: float
    last: float


class _Crossing(NamedTuple):
    """Where some `rows` (K,) of a set of normals cross the run of a `number`, on its two sides."""

    number: int
    rows: Array
    t: Array
    facing_t: Array


def strips_of(
    materials: Sequence[Material], corners: Sequence[Corner]
) -> dict[Domain, list[Strip]]:
    """Return each material's strips, less any whose columns could come round through a period.

    A ring whose junction is a singular point has ends there.
    """
    singular = {(each.material, each.junction) for corner in corners for each in corner.sectors}

    def sides(material: Material) -> list[int]:
        return [side for strip in material.strips for side in strip[:2]]

    def may_come_round(material: Material, curve: int) -> bool:
        links, (other, twin) = material.links, material.links.across[curve]
        return links.is_periodic[curve] and links.follows[curve] and twin in sides(materials[other])

    strips: dict[Domain, list[Strip]] = {material.domain: [] for material in materials}
    for number, material in enumerate(materials):
        for strip in material.strips:
            if any((number, side) in singular for side in strip[:2]):
                strip = strip._replace(is_closed=False)
            if not any(may_come_round(material, side) for side in strip[:2]):
                strips[material.domain].append(strip)
    return strips


class Layers:
    """One level's columns.

    `field_with` makes the level's spacing, with some more demands (K, 4). Of these, `field` has
    those that the layers need.
    """

    def __init__(
        self,
        materials: Sequence[Material],
        rule: LayerRule,
        field_with: Callable[[Array], SpacingField],
        budget: int,
    ) -> None:
        self._materials, self._across, self._budget = materials, rule.across, budget
        self._field_with, self._asked = field_with, np.empty((0, 4))
        self.field = field_with(self._asked)
        self._edges: dict[int, NodeSet] = {}
        self._runs: list[Run] = []
        self._pins: dict[Side, Array] = defaultdict(lambda: np.empty(0))
        strips = [
            (k, strip) for k, own in enumerate(materials) for strip in rule.strips[own.domain]
        ]
        while self._open_rings(strips):
            pass  # one ring's ends may open the next
        asked = [self._find_runs(*each) for each in strips]
        self._ask(asked + [self._evened(number) for number in range(len(self._runs))])
        self._columns = [np.empty((0, 2)) for _ in self._runs]  # each one's t on the two sides
        self._place()

    def _ask(self, asked: list[Array]) -> None:
        if sum(map(len, asked)):
            self._asked = np.vstack([self._asked, *asked])
            self.field, self._edges = self._field_with(self._asked), {}

    def _even(self, material: int, curve: int) -> Array:
        """Return the parameters (K,), from 0, at which the field alone puts a curve's nodes."""
        if material not in self._edges:
            domain = self._materials[material].domain
            self._edges[material] = boundary_nodes(domain, self.field, self._budget)
        return _on_curve(self._edges[material], curve)

    def _samples(self, run: Run) -> Array:
        t = self._even(run.material, run.strip.curve)
        return np.asarray(np.r_[run.first, t[(t > run.first) & (t < run.last)], run.last])

    def _survey(self, material: int, strip: Strip) -> tuple[Array, Array, Array, Array]:
        """Return t (K,), the normals' ends (2, K, 2), the spacing that scattered nodes would need
        there (K,), and a mask (K,) of where the field is wider."""
        domain = self._materials[material].domain
        t = self._samples(Run(material, strip, *((0, 1) if strip.is_closed else strip.t[[0, -1]])))
        ends = _ends(domain, strip, t, strip.across(domain, t))
        narrow = distances(*ends) / self._across
        is_wide = _least(self.field, ends) > _NEARLY * narrow
        for source in self._materials[material].sources:  # whose term no column could carry
            is_wide &= distances(ends, source.point).min(axis=0) > MARGIN * distances(*ends)
        return t, ends, narrow, is_wide

    def _open_rings(self, strips: list[tuple[int, Strip]]) -> bool:
        """Give ends to the closed strips that need scattered nodes anywhere, and say if any do."""
        asked = []
        for place, (material, strip) in enumerate(strips):
            if strip.is_closed and not self._survey(material, strip)[-1].all():
                strips[place], width = (material, strip._replace(is_closed=False)), strip.widths[0]
                junctions = self._materials[material].domain.junctions[list(strip[:2])]
                asked.append(demands(junctions, width / self._across, MARGIN * width))
        self._ask(asked)
        return bool(asked)

    def _find_runs(self, material: int, strip: Strip) -> Array:
        """Note a strip's runs, and return the demands (K, 4) of the rest of it."""
        t, ends, narrow, is_wide = self._survey(material, strip)
        is_left = np.ones(len(t), bool)
        for rows in [np.arange(len(t))] if strip.is_closed else _stretches(is_wide):
            self._runs.append(Run(material, strip, t[rows[0]], t[rows[-1]]))
            is_left[rows] = False
        return np.vstack([demands(points, narrow, narrow)[is_left] for points in ends])

    def _evened(self, number: int) -> Array:
        """Return demands (K, 4) along a run, for the least spacing in the stack that it is in."""
        t, field = self._samples(self._runs[number]), self.field
        crossings, h = list(self._crossings(number, t)), np.full(len(t), np.inf)
        for crossing in crossings:
            np.minimum.at(h, crossing.rows, _least(field, self._ends(crossing)))
        asked = []
        for points in self._ends(crossings[0]):
            own = field(points)
            asked.append(demands(points, h, own / 2)[h < _NEARLY * own])
        return np.vstack(asked)

    def _ends(self, crossing: _Crossing) -> Array:
        material, strip, _, _ = self._runs[crossing.number]
        return _ends(self._materials[material].domain, strip, crossing.t, crossing.facing_t)

    def _crossings(self, number: int, t: Array) -> Iterator[_Crossing]:
        """Follow a run's normals at t (K,) across it, and on through its stack both ways."""
        material, strip, _, _ = self._runs[number]
        rows, facing_t = np.arange(len(t)), strip.across(self._materials[material].domain, t)
        yield _Crossing(number, rows, t, facing_t)
        yield from self._beyond((material, strip.curve), rows, t)
        yield from self._beyond((material, strip.facing), rows, facing_t)

    def _beyond(self, side: Side, rows: Array, t: Array) -> Iterator[_Crossing]:
        (other, twin), t = self._twin(side), 1 - t
        for number, (material, strip, first, last) in enumerate(self._runs):
            if material != other or twin not in strip[:2]:
                continue
            domain = self._materials[other].domain
            if twin == strip.curve and (here := (t >= first) & (t <= last)).any():
                facing_t = strip.across(domain, t[here])
                yield _Crossing(number, rows[here], t[here], facing_t)
                yield from self._beyond((other, strip.facing), rows[here], facing_t)
            high, low = strip.across(domain, np.array([first, last]))
            if twin == strip.facing and (here := (t >= low) & (t <= high)).any():
                own_t = strip.back(domain, t[here])
                yield _Crossing(number, rows[here], own_t, t[here])
                yield from self._beyond((other, strip.curve), rows[here], own_t)

    def _twin(self, side: Side) -> Side:
        other, twin = self._materials[side[0]].links.across[side[1]].tolist()
        return other, twin

    def _sides(self, crossing: _Crossing) -> list[tuple[Side, Array]]:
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
            t = _filling(self._even(material, strip.curve), self._pins[material, strip.curve])
            t = t[(t >= first) & (t <= last)]
            crossings, has_room = list(self._crossings(number, t)), np.ones(len(t), bool)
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
        return np.asarray(distances(points, nearest) < self.field(points) / 2)

    def _add(self, crossing: _Crossing, kept: Array) -> None:
        new = np.column_stack([crossing.t, crossing.facing_t])[kept]
        columns = np.vstack([self._columns[crossing.number], new])
        self._columns[crossing.number] = columns[np.argsort(columns[:, 0])]
        for side, t in self._sides(crossing):
            for place, at in ((side, t[kept]), (self._twin(side), 1 - t[kept])):
                pins = np.sort(np.append(self._pins[place], at))
                # Both layers at an interface bring the same ones, up to rounding.
                self._pins[place] = pins[np.diff(pins, prepend=-1) > 4 * np.finfo(float).eps]

    def _covers(self, side: Side, t: Array) -> Array:
        """Mask the parameters (K,) of a side that lie along columns, on either face of it."""
        covered = np.zeros(len(t), bool)
        for (material, strip, _, _), columns in zip(self._runs, self._columns, strict=True):
            for curve, own in zip(strip[:2], columns.T, strict=True):
                for place, at in ((side, t), (self._twin(side), 1 - t)):
                    if place == (material, curve):
                        covered |= strip.is_closed | ((at > own.min()) & (at < own.max()))
        return covered

    def respaced(self, material: int, edge: NodeSet) -> NodeSet:
        """Move a material's boundary nodes so that the ends of all columns are among them."""
        for (number, curve), pins in self._pins.items():
            if number == material and len(pins):
                t = _filling(_on_curve(edge, curve), pins)
                t = np.append(pins, t[~self._covers((material, curve), t)])
                edge = edge[(edge.curve != curve) | (edge.t == 0)]
                edge += NodeSet.boundary(edge.domain, np.full(len(t), curve), t)
        return edge

    def beside(self, material: int, nodes: NodeSet) -> Array:
        """Mask a material's nodes (N,) that lie on a side of some layer's columns."""
        mask = np.zeros(len(nodes), bool)
        for number, curve in self._pins:
            if number == material:
                mask[nodes.curve == curve] = self._covers((number, curve), _on_curve(nodes, curve))
        return mask

    def _of(self, material: int) -> Iterator[tuple[Strip, Array, Array]]:
        """Yield the strip of each of a material's runs, its t (C, 2) and its points (C, Q, 2)."""
        for run, columns in zip(self._runs, self._columns, strict=True):
            if run.material == material:
                if run.strip.is_closed:  # the two junctions, which no other layer needs
                    columns = np.vstack([[0.0, 0.0], columns])
                starts, ends = _ends(self._materials[material].domain, run.strip, *columns.T)
                spans = (ends - starts)[:, None]
                yield run.strip, columns, starts[:, None] + _DEPTHS[:, None] * spans

    def seeds(self, material: int) -> Array:
        """Return the inner points (K, 2) of the columns from which scattered nodes must keep."""
        seeds = [np.empty((0, 2))]
        for strip, _, points in self._of(material):
            if not strip.is_closed:
                seeds.append(points[np.r_[:SHARED, -SHARED:0], 1:-1].reshape(-1, 2))
        return np.vstack(seeds)

    def filled(
        self, material: int, nodes: NodeSet, spacing: Array
    ) -> tuple[NodeSet, Array, list[Array]]:
        """Put columns in place of the scattered nodes in a material's runs.

        Returns the nodes, the spacing (N,) at them, and each run's numbers (C, Q) among them.
        """
        kept, numbers = np.ones(len(nodes), bool), []
        for strip, t, points in self._of(material):
            widths = distances(points[:, 0], points[:, -1])
            kept[between(nodes.domain, strip.curve, t[:, 0], widths, nodes.points)] = False
            kept &= not strip.is_closed
        nodes, spacing = nodes[kept | nodes.on_boundary], spacing[kept | nodes.on_boundary]
        for strip, t, points in self._of(material):
            starts, ends = (_numbers(nodes, *side) for side in zip(strip[:2], t.T, strict=True))
            inner = len(nodes) + np.arange(points[:, 1:-1, 0].size).reshape(len(t), -1)
            numbers.append(np.column_stack([starts, inner, ends]))
            nodes += NodeSet.interior(nodes.domain, points[:, 1:-1].reshape(-1, 2))
            along = np.minimum(spacing[starts], spacing[ends])
            spacing = np.append(spacing, along.repeat(inner.shape[1]))
        return nodes, spacing, numbers


def _ends(domain: Domain, strip: Strip, t: Array, facing_t: Array) -> Array:
    """Return the two ends (2, K, 2) of some of a strip's normals."""
    return np.array([points_on(domain, strip.curve, t), points_on(domain, strip.facing, facing_t)])


def _least(field: SpacingField, ends: Array) -> Array:
    return np.asarray(np.minimum(field(ends[0]), field(ends[1])))


def _on_curve(nodes: NodeSet, curve: int) -> Array:
    return nodes.t[nodes.curve == curve]


def _stretches(mask: Array) -> list[Array]:
    """List the places of each unbroken stretch of a mask (K,) that is long enough for columns."""
    every = np.split(np.arange(len(mask)), 1 + np.flatnonzero(np.diff(mask)))
    return [rows for rows in every if mask[rows[0]] and len(rows) >= _FEWEST_COLUMNS]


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
