"""Placing each level's nodes, in every material, to a predicted spacing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...geometry.placement import boundary_nodes, place_nodes, spacing_for
from ...geometry.spacing import OverBudget, ShapeRule, SpacingField, demands, split_boundary
from ...problem import Problem
from ..corners.terms import Corner
from .budget import refuse_costly_shape

SLOPE = 0.12  # of the spacing, at degree 8; steeper grading makes stencils unstable
STARTING_NODES = 600
_PART_NODES = 130  # as if in even steps: the least that fill a stencil of degree 8 in one material
_FIRST_SHARE = 0.4  # of the budget, the most that the first level is planned to take
_SHAPE = ShapeRule(across=7.0, turn_per_node=0.3)
_LAYER_NODES = 30_000  # the most that the first level spends on boundary layers

_Chores = Sequence[Callable[[], object]]


class Layout(NamedTuple):
    """A level's nodes and their spacing (N,), part by part, and its corners with theirs (C,)."""

    nodes: list[NodeSet]
    spacing: list[Array]
    corners: Sequence[Corner]
    at_corners: Array


class Placer:
    """Turns demands for a spacing into nodes, which also follow the shape of every part.

    Attributes
    ----------
    ceiling : float
        The largest spacing anywhere.
    coarsest, field : SpacingField
        What the shape alone asks for, and what the last nodes were placed to.
    """

    def __init__(
        self, problem: Problem, corners: Sequence[Corner], rng: np.random.Generator, max_nodes: int
    ) -> None:
        self._problem, self._rng, self.max_nodes = problem, rng, max_nodes
        self._corners = corners
        self.ceiling = spacing_for(problem.domain, min(STARTING_NODES, 0.7 * max_nodes))
        with self._blaming_the_shape():
            parts = [part.problem for part in problem.parts]
            self._shape = np.vstack([_first_demands(p, max_nodes, len(parts) > 1) for p in parts])
        self.field = self.coarsest = SpacingField(self._shape, SLOPE, self.ceiling)

    def first(self, asked: Array, count: float, slope: float, chores: _Chores) -> Layout:
        """Place the first level to a forecast of `count` nodes, or coarser on a tight budget.

        The `chores` that there is time for run beside the advancing front.
        """
        # Terms that the solution may not need wait until it has had one level without them.
        corners = [corner for corner in self._corners if not corner.may_be_smooth]
        coarser = max(1.0, np.sqrt(count / (_FIRST_SHARE * self.max_nodes)))
        for factor in (coarser, 2 * coarser, 6 * coarser) if len(asked) else ():
            with suppress(OverBudget):
                return self._place(asked * [1, 1, factor, 1], slope, corners, chores)
        with self._blaming_the_shape():
            return self._place(asked[:0], SLOPE, corners, chores)

    @contextmanager
    def _blaming_the_shape(self) -> Iterator[None]:
        """Turn OverBudget into an error that names the costly place, if there is one."""
        try:
            yield
        except OverBudget:
            refuse_costly_shape(self._problem, _SHAPE, SLOPE, self.ceiling, self.max_nodes)
            raise

    def place(self, asked: Array, slope: float) -> Layout:
        """Place a later level to the demands (K, 4)."""
        return self._place(asked, slope, self._corners, ())

    def _place(
        self, asked: Array, slope: float, corners: Sequence[Corner], chores: _Chores
    ) -> Layout:
        domain = self._problem.domain
        # Steps of 2% keep rounding errors from changing the nodes.
        stepped = domain.size * np.exp2(np.round(32 * np.log2(asked[:, 2] / domain.size)) / 32)
        asked[:, 2] = np.maximum(stepped, domain.finest_spacing)
        self.field = SpacingField(np.vstack([asked, self._shape]), slope, self.ceiling)
        points = np.array([corner.point for corner in corners]).reshape(-1, 2)
        layout, budget = Layout([], [], corners, self.field(points)), self.max_nodes
        every_bare = self._bare(layout)
        for edge, bare in zip(self._edges(every_bare), every_bare, strict=True):
            if len(edge) > budget:
                raise OverBudget
            nodes, spacing = place_nodes(edge, self.field, self._rng, budget, chores)
            kept = ~(nodes.on_boundary & (nodes.t == 0) & bare[nodes.curve])
            layout.nodes.append(nodes[kept])
            layout.spacing.append(spacing[kept])
            budget -= len(nodes)
        return layout

    def _bare(self, layout: Layout) -> list[Array]:
        """Mask each part's junctions (J,) that get no node."""
        masks = []
        for part in self._problem.parts:
            before, is_shared = part.problem.domain.preceding, part.twins[:, 0] >= 0
            masks.append(
                is_shared & part.problem.is_axis[before] | is_shared[before] & part.problem.is_axis
            )
        for corner, h in zip(layout.corners, layout.at_corners, strict=True):
            for sector in corner.sectors if corner.sectors[0].junction >= 0 else ():
                masks[sector.part][sector.junction] = not corner.holds_a_node(h)
        return masks

    def _edges(self, bare: list[Array]) -> list[NodeSet]:
        """Place each part's boundary nodes. On an interface, the later part copies the earlier."""
        edges: list[NodeSet] = []
        for number, part in enumerate(self._problem.parts):
            own = boundary_nodes(part.problem.domain, self.field, self.max_nodes, bare[number])
            across = part.twins
            edge = own[(own.t == 0) | (across[own.curve, 0] < 0) | (across[own.curve, 0] > number)]
            for other, earlier in zip(self._problem.parts, edges, strict=False):
                facing, curve = other.twins[earlier.curve].T
                shared = (facing == number) & (earlier.t > 0)
                edge += NodeSet.boundary(own.domain, curve[shared], 1 - earlier.t[shared])
            edges.append(edge[np.lexsort((edge.t, edge.curve))])
        return edges


def _first_demands(problem: Problem, max_nodes: int, is_one_of_several: bool) -> Array:
    """Ask for what a part needs at any tolerance."""
    # A demand spans several nodes, but even the plainest shape makes a few hundred.
    shape = _SHAPE.demands(problem.domain, max(max_nodes, STARTING_NODES))
    if is_one_of_several:
        shape[:, 2] = np.minimum(shape[:, 2], spacing_for(problem.domain, _PART_NODES))
    return np.vstack([shape, _outflow_demands(problem, max_nodes), _source_demands(problem)])


def _source_demands(problem: Problem) -> Array:
    """Resolve the gap between a point source and the boundary, as if it were a narrow passage."""
    points = np.array([source.point for source in problem.sources], float).reshape(-1, 2)
    gaps = problem.domain.locate(points, problem.domain.size).distance
    inner = gaps > problem.domain.finest_spacing
    return demands(points[inner], 2 * gaps[inner] / _SHAPE.across, gaps[inner])


def _outflow_demands(problem: Problem, max_nodes: int) -> Array:
    """Resolve the layer where drift runs into a Dirichlet boundary: unresolved, it pollutes all."""
    domain = problem.domain
    if not problem.operator.has_drift:
        return np.empty((0, 4))
    curve, span, length, _ = split_boundary(domain, lambda _, t: 0 * t + domain.perimeter / 400)
    t = span.mean(axis=1)
    points, normals = domain.point(curve, t), domain.normal(curve, t)
    c = problem.coefficients(points)
    drift = c.get((1, 0), 0) * normals[:, 0] + c.get((0, 1), 0) * normals[:, 1]
    outflow = -2 * drift / (c[2, 0] + c[0, 2])
    layer = (outflow > 0) & problem.is_dirichlet()[curve]
    affordable = 3 * length[layer].sum() / (SLOPE * min(max_nodes, _LAYER_NODES))
    return demands(points[layer], np.maximum(2 / outflow[layer], affordable), length[layer] / 2)
