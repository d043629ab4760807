"""Where a level's thin layers take columns of nodes.

A strip takes them wherever the spacing is wider than scattered nodes could have in it. Towards its
ends, and wherever else the estimate asks for less, they close up and scattered nodes take over.
At a mirror, u is as smooth as anywhere, and the columns go right up to the wall.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry import Domain
from ...geometry.neighbors import distances
from ...geometry.nodes import NodeSet
from ...geometry.placement import boundary_nodes
from ...geometry.spacing import SpacingField, demands
from ...geometry.strips import MARGIN, Strip, points_on
from ..corners.terms import Corner
from ..model.material import Material
from .strips import FEWEST_COLUMNS, LayerRule, Side, at_mirror, junctions_of

# Nodes in a column. The first is about as many as scattered nodes have across, where the two meet.
COLUMN_SIZES: tuple[int, ...] = (9, 13, 17)
_NEARLY = 0.9  # of a spacing, within which two count as the same


class Run(NamedTuple):
    """The stretch of a material's strip that takes columns, between two of its parameters.

    These are 0 or 1 at a mirror, and both if it goes all round a ring.
    """

    material: int
    strip: Strip
    first: float
    last: float

    @property
    def mirrors(self) -> list[int]:
        """Those of its strip's that it reaches."""
        return [end for end in self.strip.mirrors if end in (self.first, self.last)]


class Crossing(NamedTuple):
    """Where some `rows` (K,) of a set of normals cross the run of a `number`, on its two sides."""

    number: int
    rows: Array
    t: Array
    facing_t: Array


def clear_of_mirrors(
    corners: Sequence[Corner], materials: Sequence[Material], runs: Iterable[Run]
) -> list[Corner]:
    """Leave out the corners that some runs reach, since columns carry no terms."""
    reached = set()
    for run in runs:
        for end in run.mirrors:
            reached |= at_mirror(materials[run.material], run.material, run.strip, end)
    return [corner for corner in corners if reached.isdisjoint(junctions_of([corner]))]


class Runs:
    """One level's `runs`, for columns of some `size`.

    `field_with` makes the level's spacing, with some more demands (K, 4). Of these, `field` has
    those that the layers need.
    """

    def __init__(
        self,
        materials: Sequence[Material],
        rule: LayerRule,
        field_with: Callable[[Array], SpacingField],
        size: int,
        budget: int,
    ) -> None:
        self.materials, self.size, self._budget = materials, size, budget
        self._across = rule.across * (size - 1) / (COLUMN_SIZES[0] - 1)
        self._field_with, self._asked = field_with, np.empty((0, 4))
        self.field = field_with(self._asked)
        self._edges: dict[int, NodeSet] = {}
        self.runs: list[Run] = []
        strips = [
            (k, strip) for k, own in enumerate(materials) for strip in rule.strips[own.domain]
        ]
        while self._open_rings(strips):
            pass  # one ring's ends may open the next
        asked = [self._find_runs(*each) for each in strips]
        self._ask(asked + [self._evened(number) for number in range(len(self.runs))])

    def _ask(self, asked: list[Array]) -> None:
        if sum(map(len, asked)):
            self._asked = np.vstack([self._asked, *asked])
            self.field, self._edges = self._field_with(self._asked), {}

    def even(self, material: int, curve: int) -> Array:
        """Return the parameters (K,), from 0, at which the field alone puts a curve's nodes."""
        if material not in self._edges:
            domain = self.materials[material].domain
            self._edges[material] = boundary_nodes(domain, self.field, self._budget)
        return on_curve(self._edges[material], curve)

    def _samples(self, run: Run) -> Array:
        t = self.even(run.material, run.strip.curve)
        return np.asarray(np.r_[run.first, t[(t > run.first) & (t < run.last)], run.last])

    def _survey(self, material: int, strip: Strip) -> tuple[Array, Array, Array, Array]:
        """Return t (K,), the normals' ends (2, K, 2), the spacing that scattered nodes would need
        there (K,), and a mask (K,) of where the field is wider."""
        domain = self.materials[material].domain
        t = self._samples(Run(material, strip, *strip.reach))
        ends = normals_ends(domain, strip, t, strip.across(domain, t))
        narrow = distances(*ends) / self._across
        is_wide = _least(self.field, ends) > _NEARLY * narrow
        for source in self.materials[material].sources:  # whose term no column could carry
            is_wide &= distances(ends, source.point).min(axis=0) > MARGIN * distances(*ends)
        return t, ends, narrow, is_wide

    def _open_rings(self, strips: list[tuple[int, Strip]]) -> bool:
        """Give ends to the closed strips that need scattered nodes anywhere, and say if any do."""
        asked = []
        for place, (material, strip) in enumerate(strips):
            if strip.is_closed and not self._survey(material, strip)[-1].all():
                strips[place], width = (material, strip._replace(is_closed=False)), strip.widths[0]
                junctions = self.materials[material].domain.junctions[list(strip[:2])]
                asked.append(demands(junctions, width / self._across, MARGIN * width))
        self._ask(asked)
        return bool(asked)

    def _find_runs(self, material: int, strip: Strip) -> Array:
        """Note a strip's runs, and return the demands (K, 4) of the rest of it."""
        t, ends, narrow, is_wide = self._survey(material, strip)
        is_left = np.ones(len(t), bool)
        stretches = [np.arange(len(t))] if strip.is_closed else _stretches(is_wide)
        for rows in stretches:
            self.runs.append(Run(material, strip, t[rows[0]], t[rows[-1]]))
            is_left[rows] = False
        return np.vstack([demands(points, narrow, narrow)[is_left] for points in ends])

    def _evened(self, number: int) -> Array:
        """Return demands (K, 4) along a run, for the least spacing in the stack that it is in."""
        t, field = self._samples(self.runs[number]), self.field
        crossings, h = list(self.crossings(number, t)), np.full(len(t), np.inf)
        for crossing in crossings:
            np.minimum.at(h, crossing.rows, _least(field, self._ends(crossing)))
        asked = []
        for points in self._ends(crossings[0]):
            own = field(points)
            asked.append(demands(points, h, own / 2)[h < _NEARLY * own])
        return np.vstack(asked)

    def _ends(self, crossing: Crossing) -> Array:
        material, strip, _, _ = self.runs[crossing.number]
        return normals_ends(self.materials[material].domain, strip, crossing.t, crossing.facing_t)

    def crossings(self, number: int, t: Array) -> Iterator[Crossing]:
        """Follow a run's normals at t (K,) across it, and on through its stack both ways."""
        material, strip, _, _ = self.runs[number]
        rows, facing_t = np.arange(len(t)), strip.across(self.materials[material].domain, t)
        yield Crossing(number, rows, t, facing_t)
        yield from self._beyond((material, strip.curve), rows, t)
        yield from self._beyond((material, strip.facing), rows, facing_t)

    def _beyond(self, side: Side, rows: Array, t: Array) -> Iterator[Crossing]:
        (other, twin), t = self.twin(side), 1 - t
        for number, (material, strip, first, last) in enumerate(self.runs):
            if material != other or twin not in strip[:2]:
                continue
            domain = self.materials[other].domain
            if twin == strip.curve and (here := (t >= first) & (t <= last)).any():
                facing_t = strip.across(domain, t[here])
                yield Crossing(number, rows[here], t[here], facing_t)
                yield from self._beyond((other, strip.facing), rows[here], facing_t)
            high, low = strip.across(domain, np.array([first, last]))
            if twin == strip.facing and (here := (t >= low) & (t <= high)).any():
                own_t = strip.back(domain, t[here])
                yield Crossing(number, rows[here], own_t, t[here])
                yield from self._beyond((other, strip.curve), rows[here], own_t)

    def twin(self, side: Side) -> Side:
        """Return the other face of a side, or (-1, -1) at a wall."""
        other, twin = self.materials[side[0]].links.across[side[1]].tolist()
        return other, twin


def normals_ends(domain: Domain, strip: Strip, t: Array, facing_t: Array) -> Array:
    """Return the two ends (2, K, 2) of some of a strip's normals."""
    return np.array([points_on(domain, strip.curve, t), points_on(domain, strip.facing, facing_t)])


def _least(field: SpacingField, ends: Array) -> Array:
    return np.asarray(np.minimum(field(ends[0]), field(ends[1])))


def on_curve(nodes: NodeSet, curve: int) -> Array:
    """Return the parameters (K,) of the nodes on one curve."""
    return nodes.t[nodes.curve == curve]


def _stretches(mask: Array) -> list[Array]:
    """List the places of each unbroken stretch of a mask (K,) that is long enough for columns."""
    every = np.split(np.arange(len(mask)), 1 + np.flatnonzero(np.diff(mask)))
    return [rows for rows in every if mask[rows[0]] and len(rows) >= FEWEST_COLUMNS]
