"""One material's nodes and ghosts, and the equation that each of them stands for."""

from typing import Any

import numpy as np

from ..._types import Array, MultiIndex
from ...collocation import Collocation
from ...geometry.nodes import NodeSet
from ...problem import BoundaryValues
from ...stencils.rows import Scheme
from ..corners.terms import STIFF
from ..model.coefficients import Coefficients
from ..model.material import Material

RING, TWO_RINGS = 7, 13  # a node with its nearest neighbours, and with the next ones too


class Sites(Collocation):
    """The paper's collocation, on graded nodes and with links.

    Both sides of a link get rows for their flux, which the operator then joins. The side that
    follows has ghost nodes only where a resistance makes its condition one on the flux.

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
    """

    star_size = TWO_RINGS  # these nodes are so even that fewer hold all the Delaunay neighbours
    ghost_gap = 0.55  # nearer ghosts cost no accuracy, and save a fifth of the iterations
    follows_half_plane = False

    def __init__(self, material: Material, nodes: NodeSet, spacing: Array, scheme: Scheme) -> None:
        self.material, self.spacing = material, spacing
        self.conductivity = material.conductivity_on(nodes)
        self.anisotropy = material.anisotropy_at(nodes.points)
        self.follows = nodes.on_boundary & material.links.follows[nodes.curve]
        super().__init__(material, nodes, scheme)
        self.operator = Coefficients.of(self.interior.coefficients)
        a, b, _, _ = self._conditions(material, self.flux.node)
        self.may_resonate = bool(self.operator.wavenumber.any() or np.any(a * b < 0))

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
        natural = natural[(~self.follows | (contact > STIFF * self.h))[natural]]
        # The condition's own direction may be oblique, but a ghost lies straight out.
        edge = self.node_set[natural]
        super()._place_ghosts(natural, edge.domain.normal(edge.curve, edge.t))
