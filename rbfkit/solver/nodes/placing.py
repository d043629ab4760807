"""Placing each level's nodes, in every material, to a predicted spacing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.neighbors import distances
from ...geometry.nodes import NodeSet
from ...geometry.placement import boundary_nodes, place_nodes, spacing_for
from ...geometry.spacing import OverBudget, ShapeRule, SpacingField, demands
from ...geometry.strips import outside
from ..corners.terms import Corner
from ..model.compiling import Model
from ..model.material import Material
from .budget import refuse_costly_shape
from .layers import Layers
from .runs import COLUMN_SIZES, Run, Runs, clear_of_mirrors
from .strips import LayerRule, strips_of

SLOPE = 0.12  # of the spacing, at degree 8; steeper grading makes stencils unstable
_STARTING_NODES = 600
_MATERIAL_NODES = 130  # as if in even steps: the least that fill a stencil of degree 8
_FIRST_SHARE = 0.4  # of the budget, the most that the first level is planned to take
_SHAPE = ShapeRule(across=7.0, turn_per_node=0.3)
_LAYER_NODES = 30_000  # the most that the first level spends on boundary layers


class Layout(NamedTuple):
    """A level's nodes, material by material, and the corners that they were placed around.

    The `field` that they follow has the values `spacing` (N,) at them, and `at_corners` (C,).
    Each material's `columns` number the nodes (C, Q) across its thin layers, and `beside_columns`
    masks those (N,) on the sides of its own and of its neighbours'.
    """

    nodes: list[NodeSet]
    corners: Sequence[Corner]
    field: SpacingField
    spacing: list[Array]
    at_corners: Array
    columns: list[list[Array]]
    beside_columns: list[Array]


def steepest_slope(degree: int) -> float:
    """Return the most that the spacing may change over a unit distance, at some degree."""
    return SLOPE * 8 / max(degree, 8)


class Placer:
    """Turns demands for a spacing into nodes, which also follow the shape of every material.

    The `lasting` demands (K, 4) hold on every level, as those of the shape do.

    Attributes
    ----------
    ceiling : float
        The largest spacing anywhere.
    coarsest : SpacingField
        What the shape alone asks for.
    first_corners : list of Corner
        Those of the first level. Terms that u may not need wait until it has had one without them.
    """

    def __init__(
        self, model: Model, corners: Sequence[Corner], seed: int, max_nodes: int, lasting: Array
    ) -> None:
        self._model, self._corners, self.max_nodes = model, corners, max_nodes
        self._rng, self._periods = np.random.default_rng(seed), model.periods
        self.ceiling = spacing_for(model.domain, min(_STARTING_NODES, 0.7 * max_nodes))
        self._rule, self._sizes = LayerRule(*_SHAPE), COLUMN_SIZES
        self._rule.strips = strips_of(model.materials, corners)
        whole = [
            Run(number, strip, *strip.reach)
            for number, material in enumerate(model.materials)
            for strip in self._rule.strips[material.domain]
        ]
        likely = [corner for corner in corners if not corner.may_be_smooth]
        self.first_corners = clear_of_mirrors(likely, model.materials, whole)
        with self._blaming_the_shape():
            least = [_least_demands(each, self._rule, max_nodes) for each in model.materials]
        self._shape = np.vstack([*least, lasting])
        self.coarsest = self._field(self._shape, SLOPE)

    def _field(self, asked: Array, slope: float) -> SpacingField:
        """Return the spacing for some demands (K, 4), which reach across any periodic sides."""
        lower, upper = np.reshape(self._model.domain.bounds, (2, 2))
        for period in self._periods:
            images = asked + [*period, 0, 0]
            gaps = distances(images[:, :2], images[:, :2].clip(lower, upper)) - images[:, 3]
            asked = np.vstack([asked, images[images[:, 2] + slope * gaps < self.ceiling]])
        return SpacingField(asked, slope, self.ceiling)

    def first(self, asked: Array, count: float, slope: float) -> Layout:
        """Place the first level to demands for `count` nodes, or coarser on a tight budget."""
        coarser = max(1.0, np.sqrt(count / (_FIRST_SHARE * self.max_nodes)))
        if len(asked):
            for factor in (coarser, 2 * coarser, 6 * coarser):
                with suppress(OverBudget):
                    return self._place(asked * [1, 1, factor, 1], slope, self.first_corners)
        with self._blaming_the_shape():
            return self._place(asked[:0], SLOPE, self.first_corners)

    @contextmanager
    def _blaming_the_shape(self) -> Iterator[None]:
        """Turn OverBudget into an error that names the costly place, if there is one."""
        try:
            yield
        except OverBudget:
            refuse_costly_shape(self._model, self._rule, SLOPE, self.ceiling, self.max_nodes)
            raise

    def fill_columns(self) -> bool:
        """Put more nodes across thin layers from now on, and say whether there are more to put."""
        if len(self._sizes) == 1:
            return False
        self._sizes = self._sizes[1:]
        return True

    def place(self, asked: Array, slope: float) -> Layout:
        """Place a later level to the demands (K, 4)."""
        return self._place(asked, slope, self._corners)

    def _place(self, asked: Array, slope: float, corners: Sequence[Corner]) -> Layout:
        domain = self._model.domain
        # Steps of 2% keep rounding errors from changing the nodes.
        stepped = domain.size * np.exp2(np.round(32 * np.log2(asked[:, 2] / domain.size)) / 32)
        asked[:, 2] = np.maximum(stepped, domain.finest_spacing)

        def field_with(more: Array) -> SpacingField:
            return self._field(np.vstack([asked, self._shape, more]), slope)

        runs = Runs(self._model.materials, self._rule, field_with, self._sizes[0], self.max_nodes)
        field, layers = runs.field, Layers(runs)
        corners = clear_of_mirrors(corners, self._model.materials, runs.runs)
        points = np.array([corner.point for corner in corners]).reshape(-1, 2)
        layout, budget = Layout([], corners, field, [], field(points), [], []), self.max_nodes
        every_bare = self._bare(corners)
        for number, edge in enumerate(self._edges(field, every_bare, layers)):
            nodes, spacing = place_nodes(edge, field, self._rng, budget, layers.seeds(number))
            kept = ~(nodes.on_boundary & (nodes.t == 0) & every_bare[number][nodes.curve])
            nodes, spacing, columns = layers.filled(number, nodes[kept], spacing[kept])
            layout.nodes.append(nodes)
            layout.spacing.append(spacing)
            layout.columns.append(columns)
            layout.beside_columns.append(layers.beside(number, nodes))
            budget -= len(nodes) + int(np.sum(~kept))
        if budget < 0:
            raise OverBudget
        return layout

    def _bare(self, corners: Sequence[Corner]) -> list[Array]:
        """Mask each material's junctions (J,) that get no node."""
        masks = []
        for material in self._model.materials:
            # A node would have no partner where a link meets a wall, and none in sight at a cusp.
            domain, is_outer = material.domain, material.is_outer
            masks.append((is_outer != is_outer[domain.preceding]) | domain.is_cusp)
        for corner in corners:
            for sector in corner.sectors:
                if sector.junction >= 0:
                    masks[sector.material][sector.junction] = not corner.holds_a_node
        return masks

    def _edges(self, field: SpacingField, bare: list[Array], layers: Layers) -> list[NodeSet]:
        """Place the boundary nodes. On a link, the later curve copies the earlier."""
        materials, edges = self._model.materials, list[NodeSet]()
        for number, material in enumerate(materials):
            own = boundary_nodes(material.domain, field, self.max_nodes, bare[number])
            own = layers.respaced(number, own)
            facing, twin = material.links.across.T
            is_first = (facing > number) | ((facing == number) & (twin > np.arange(len(twin))))
            edge = own[(own.t == 0) | (is_first | material.is_outer)[own.curve]]
            placed = [*edges, edge]
            for other in np.unique(facing[(facing >= 0) & (facing <= number)]):
                earlier = placed[other]
                back, curve = materials[other].links.across[earlier.curve].T
                shared = (back == number) & (earlier.t > 0)
                edge += NodeSet.boundary(own.domain, curve[shared], 1 - earlier.t[shared])
            edges.append(edge[np.lexsort((edge.t, edge.curve))])
        return edges


def _least_demands(material: Material, rule: ShapeRule, max_nodes: int) -> Array:
    """Ask for what a material needs at any tolerance."""
    # A demand spans several nodes, but even the plainest shape makes a few hundred.
    shape = rule.demands(material.domain, max(max_nodes, _STARTING_NODES))
    if not (material.is_outer.all() or material.strips):
        shape[:, 2] = np.minimum(shape[:, 2], spacing_for(material.domain, _MATERIAL_NODES))
    outflow = outside(material.domain, material.strips, _outflow_demands(material, max_nodes))
    return np.vstack([shape, outflow, _source_demands(material)])


def _source_demands(material: Material) -> Array:
    """Resolve the gap between a source and the boundary, so that no columns pass over it."""
    points = np.array([source.point for source in material.sources], float).reshape(-1, 2)
    gaps = material.domain.locate(points, material.domain.size).distance
    inner = gaps > material.domain.finest_spacing
    return demands(points[inner], 2 * gaps[inner] / _SHAPE.across, gaps[inner])


def _outflow_demands(material: Material, max_nodes: int) -> Array:
    """Resolve the layer where drift runs into a Dirichlet boundary: unresolved, it pollutes all."""
    edge, lengths, operator = material.walls
    outflow = -np.sum(operator.velocity * edge.inward(), axis=1)
    layer = (outflow > 0) & material.is_dirichlet()[edge.curve]
    affordable = 3 * lengths[layer].sum() / (SLOPE * min(max_nodes, _LAYER_NODES))
    h = np.maximum(2 / outflow[layer], affordable)
    return demands(edge.points[layer], h, lengths[layer] / 2)
