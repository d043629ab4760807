"""The unknowns on a set of nodes, and the equation that each row stands for."""

from typing import Any, Protocol

import numpy as np
from scipy import sparse

from . import _checks
from ._types import Array, Field, MultiIndex
from .geometry import Solid
from .geometry.neighbors import distances
from .geometry.nodes import NodeSet
from .operators import first_order, row_scale
from .problem import BoundaryValues
from .stencils.cloud import Cloud
from .stencils.rows import Equations, Scheme
from .stencils.weights import duplicate_nodes

_NEARBY = 20  # enough to hold a node's Delaunay neighbours
# At a whole spacing, the ghosts of two faces meet behind a re-entrant edge. On the Fichera corner
# that multiplied the error by up to 600, depending on the nodes.
_GHOST_GAP_IN_3D = 0.5


class Equation(Protocol):
    """What collocation asks of a plain `Problem`, or of one material in `solve`."""

    domain: Any
    f: Field
    half_plane: Array | None

    def is_dirichlet(self) -> Array: ...

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]: ...

    def conditions(self, curve: Array, t: Array) -> BoundaryValues: ...


class Collocation:
    """All of the system ``G D u = G f`` but the weights in D and the values in f.

    The unknowns are the N nodes and then any ghost nodes, P in all. A ghost's row holds the
    boundary condition of its node.

    Attributes
    ----------
    interior, flux : Equations
        The rows of the equation, and of the Neumann and Robin conditions.
    fixed, parents : arrays
        The nodes with a Dirichlet condition, and those with a ghost.
    nearby : (N, 20) array
        Each node and its nearest neighbours in sight.

    `Discretization` describes the others.
    """

    star_size = _NEARBY  # neighbours that the preconditioner searches
    ghost_gap = 1.0  # in spacings, from the boundary
    follows_half_plane = True  # a problem's own rule for stencils

    def __init__(self, problem: Equation, node_set: NodeSet, scheme: Scheme) -> None:
        self.problem, self.node_set, self.scheme = problem, node_set, scheme
        self.nodes, self.degrees = node_set.points, scheme.degrees
        half_plane = problem.half_plane if self.follows_half_plane else None
        self.node_cloud = Cloud(problem.domain, self.nodes, node_set.anchors(), half_plane)
        self._measure_spacing()
        edge = np.flatnonzero(node_set.on_boundary)
        conditions = self._conditions(problem, edge)
        self._place_ghosts(edge[conditions.b != 0], conditions.normals[conditions.b != 0])
        self.G = np.empty(len(self.cloud))
        self.interior = self._interior_equations()
        self.flux = self._boundary_equations(edge, conditions)
        self.is_floating = not (
            conditions.a.any() or np.any(self.interior.coefficients.get((0,) * self.nodes.shape[1]))
        )
        self.unit_source = np.zeros(len(self.G))
        self.unit_source[self.interior.row] = self.interior.scale

    def right_side(self, problem: Equation) -> Array:
        """Return f (P,) for the data of a problem with this domain, operator and conditions."""
        f = np.empty(len(self.G))
        f[self.interior.row] = self._source(problem, self.interior.node)
        a, b, g, _ = self._conditions(problem, np.flatnonzero(self.node_set.on_boundary))
        f[self.fixed] = g[b == 0] / a[b == 0]
        f[self.flux.row] = g[b != 0]
        return f

    def _source(self, problem: Equation, nodes: Array) -> Array:
        return _checks.sample(problem.f, self.nodes.take(nodes, 0), "f")

    def _coefficients(self, nodes: Array) -> dict[MultiIndex, Array]:
        return self.problem.coefficients(self.nodes.take(nodes, 0))

    def _measure_spacing(self) -> None:
        count = len(self.nodes)
        if self.node_set.on_boundary.all():
            raise ValueError("All nodes lie on the boundary. Add nodes inside the domain.")
        nearby = self.node_cloud.around(np.arange(count), _NEARBY)
        if (nearby[:, 1] < 0).any():
            place = _checks.place(self.nodes[nearby[:, 1].argmin()])
            raise ValueError(f"The node at {place} has no other in sight. Add nodes near it.")
        self.nearby = np.where(nearby < 0, nearby[:, :1], nearby)
        self.h = distances(self.nodes.take(nearby[:, 1], 0), self.nodes)
        if not self.h.all():
            raise duplicate_nodes(self.nodes, *nearby[self.h.argmin(), :2])

    def _conditions(self, problem: Equation, edge: Array) -> BoundaryValues:
        """Evaluate the conditions at the given nodes. Where two meet, a Dirichlet one wins."""
        curve, t = self.node_set.curve[edge], self.node_set.t[edge]
        if isinstance(problem.domain, Solid):
            return _conditions_on_faces(problem, t)
        fixes, before = problem.is_dirichlet(), problem.domain.preceding[curve]
        handed_back = (t == 0) & fixes[before] & ~fixes[curve]
        return problem.conditions(np.where(handed_back, before, curve), t + handed_back)

    def _place_ghosts(self, natural: Array, normals: Array) -> None:
        self.parents, self.cloud = natural[:0], self.node_cloud
        if not (self.scheme.ghosts and len(natural)):
            return

        def with_ghosts(kept: Array | slice) -> Cloud:
            anchors = self.node_cloud.anchors
            return Cloud(
                self.problem.domain,
                np.vstack([self.nodes, ghosts[kept]]),
                np.vstack([anchors, anchors[natural[kept]]]),
                self.node_cloud.half_plane,
            )

        gap = _GHOST_GAP_IN_3D if self.nodes.shape[1] == 3 else self.ghost_gap
        ghosts = self.nodes[natural] + gap * self.h[natural, None] * normals
        # At a re-entrant corner, a ghost may crowd a point that its node can see.
        trial = with_ghosts(slice(None))
        nearest = trial.around(len(self.nodes) + np.arange(len(ghosts)), 2)[:, 1]
        roomy = distances(trial.points[nearest], ghosts) > 0.4 * self.h[natural]
        self.parents, self.cloud = natural[roomy], trial if roomy.all() else with_ghosts(roomy)

    def _interior_equations(self) -> Equations:
        governed = ~self.node_set.on_boundary
        governed[self.parents] = True
        rows = np.flatnonzero(governed)
        coefficients = self._coefficients(rows)
        self.G[rows] = row_scale(coefficients, self.h[rows])
        return Equations(rows, rows, coefficients, self.G[rows])

    def _boundary_equations(self, edge: Array, conditions: BoundaryValues) -> Equations:
        """Fill the Dirichlet rows, which belong to the identity, and return the others."""
        is_flux = conditions.b != 0
        self.fixed = edge[~is_flux]
        self.G[self.fixed] = 1.0
        row_of = np.arange(len(self.nodes))
        row_of[self.parents] = len(self.nodes) + np.arange(len(self.parents))
        nodes, a, b, _, normals = (values[is_flux] for values in (edge, *conditions))
        rows = row_of[nodes]
        self.G[rows] = 1 / (abs(a) + abs(b) / self.h[nodes])
        return Equations(rows, nodes, first_order(a, b, normals), self.G[rows])


def _conditions_on_faces(problem: Equation, points: Array) -> BoundaryValues:
    """On an edge without a Dirichlet condition, impose the sum of its faces' conditions."""
    rows, faces = np.nonzero(problem.domain.faces_at(points))
    a, b, g, normals = problem.conditions(faces, points[rows])
    is_fixed = np.bincount(rows, b == 0) > 0
    # Each condition is divided by its b, or if it fixes u by its a.
    factors = ((b == 0) == is_fixed[rows]) / np.where(b == 0, a, b)
    summed = sparse.csr_array((factors, (rows, np.arange(len(rows)))))
    directions = summed @ (b[:, None] * normals)
    lengths = np.linalg.norm(directions, axis=1)
    directions[~is_fixed] /= lengths[~is_fixed, None]
    return BoundaryValues(summed @ a, lengths, summed @ g, directions)
