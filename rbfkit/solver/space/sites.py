"""One material's nodes and ghosts, and the equation that each of them stands for."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._types import Array, MultiIndex
from ...collocation import Collocation
from ...geometry.nodes import NodeSet
from ...problem import BoundaryValues
from ...stencils.cloud import Cloud
from ...stencils.columns import Columns, LayeredCloud
from ...stencils.rows import Scheme
from ...stencils.singular import coefficient_table
from ..corners.terms import STIFF
from ..model.coefficients import Coefficients
from ..model.material import Material

RING, TWO_RINGS = 7, 13  # a node with its nearest neighbours, and with the next ones too
_LEAST_H = 0.7  # of the spacing: a shared column's nodes crowd at its ends, but their cells do not


class Sites(Collocation):
    """The paper's collocation, on graded nodes and with links.

    Both sides of a link get rows for their flux, which the operator then joins. The side that
    follows has ghost nodes only where a resistance makes its condition one on the flux, or
    where the leader is too thin to hold it.

    Attributes
    ----------
    spacing, conductivity : (N,) arrays
        The smooth spacing to which the nodes were placed, and k there.
    anisotropy : (N, 2, 2) array or None
    follows : (N,) array
        Which nodes lie on a link, on the side that does not lead.
    operator : Coefficients
        At the nodes of the `interior` rows.
    may_resonate : bool
        Whether a term in u, inside or on the boundary, has the sign that feeds u.
    layers : list of Columns
    in_columns : (N,) array
        Which nodes take a column's stencil. They have no ghosts, and their h is across the layer.
    aspect : (N,) array
        The length of each node's cell over its h, which is 1 for all others.
    """

    star_size = TWO_RINGS  # these nodes are so even that fewer hold all the Delaunay neighbours
    ghost_gap = 0.55  # nearer ghosts cost no accuracy, and save a fifth of the iterations
    follows_half_plane = False

    def __init__(
        self,
        material: Material,
        nodes: NodeSet,
        spacing: Array,
        columns: Sequence[Array],
        beside_columns: Array,
        scheme: Scheme,
    ) -> None:
        self.material, self.spacing, self._beside_columns = material, spacing, beside_columns
        self.layers = [Columns(nodes, numbers, scheme.degrees[-1]) for numbers in columns]
        self.in_columns = np.zeros(len(nodes), bool)
        for layer in self.layers:
            self.in_columns[layer.numbers[layer.inner]] = True
        self.conductivity = material.conductivity_on(nodes)
        self.anisotropy = material.anisotropy_at(nodes.points)
        self.follows = nodes.on_boundary & material.links.follows[nodes.curve]
        super().__init__(material, nodes, scheme)
        self.operator = Coefficients.of(self.interior.coefficients)
        a, b, _, _ = self._conditions(material, self.flux.node)
        self.may_resonate = bool(self.operator.wavenumber.any() or np.any(a * b < 0))

    @cached_property
    def conductance(self) -> Array:
        """About the flux (N,) that a unit change in u drives through each node's cell."""
        return self.conductivity * self.material.flux_scale(self.node_set)

    @property
    def usual_conductance(self) -> float:
        """The same through the whole material."""
        return float(np.mean(self.conductance))

    def row_operators(self) -> tuple[Array, Array]:
        """Return each row's scaled operator (P, 6) and its node (P,), or zeros where u is given."""
        table, nodes = coefficient_table({}, len(self.G)), np.zeros(len(self.G), int)
        for row, node, coefficients, scale in (self.interior, self.flux):
            table[row] = scale[:, None] * coefficient_table(coefficients, len(row))
            nodes[row] = node
        return table, nodes

    def without_columns(self) -> "Sites":
        """Return these sites with only the rows that take round stencils."""
        if not self.layers:
            return self
        rest, is_round = copy.copy(self), ~self.in_columns
        rest.interior = self.interior.take(is_round[self.interior.node])
        rest.operator = self.operator[is_round[self.interior.node]]
        rest.flux = self.flux.take(is_round[self.flux.node])
        rest.fixed = self.fixed[is_round[self.fixed]]
        return rest

    def _measure_spacing(self) -> None:
        if self.layers:
            self.node_cloud = LayeredCloud(self.node_set, self.layers)
        super()._measure_spacing()
        for layer in self.layers:
            shared = np.delete(layer.numbers, layer.inner, axis=0)
            self.h[shared] = np.maximum(self.h[shared], _LEAST_H * self.spacing[shared])
        self.aspect = np.where(self.in_columns, np.maximum(self.spacing / self.h, 1), 1.0)

    def _source(self, problem: Any, nodes: Array) -> Array:
        return problem.f_on(self.node_set[nodes])

    def _coefficients(self, nodes: Array) -> dict[MultiIndex, Array]:
        return self.material.operator_on(self.node_set[nodes]).terms()

    def _conditions(self, problem: Any, edge: Array) -> BoundaryValues:
        (a, b, g, normals), follows = super()._conditions(problem, edge), self.follows[edge]
        if follows.any():
            places = self.node_set.curve[edge[follows]], self.node_set.t[edge[follows]]
            a[follows], b[follows], g[follows], normals[follows] = problem.link_flux(*places)
        return BoundaryValues(a, b, g, normals)

    def _place_ghosts(self, natural: Array, normals: Array) -> None:
        contact = self.material.links.resistance[self.node_set.curve] * self.conductivity
        is_free = ~self.follows | (contact > STIFF * self.h) | self._beside_columns
        natural = natural[(is_free & ~self.in_columns)[natural]]
        # The condition's own direction may be oblique, but a ghost lies straight out.
        edge = self.node_set[natural]
        super()._place_ghosts(natural, edge.domain.normal(edge.curve, edge.t))
        if isinstance(self.cloud, LayeredCloud):  # a round stencil may lean into a layer
            self.cloud = Cloud(edge.domain, self.nodes, self.cloud.anchors)
