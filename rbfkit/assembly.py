"""The global system ``G D u = G f`` of a problem on a set of nodes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _checks
from ._threads import over_rows
from ._types import Array
from .errors import SingularSystemError
from .geometry.neighbors import distances, require_enough
from .geometry.nodes import NodeSet, as_node_set
from .kernels.sparse import scatter_rows
from .operators import first_order, row_scale
from .problem import BoundaryValues, Problem, require_problem
from .stencils.cloud import Cloud
from .stencils.lowering import warns_of_lowering
from .stencils.rows import Block, Equations, Scheme, compute_rows
from .stencils.weights import duplicate_nodes

_NEARBY = 20  # enough to hold a node's Delaunay neighbours


class Discretization:
    """A problem's sparse system on one node set, at one or two degrees.

    The unknowns are the N nodes and then any ghost nodes, P in all. A ghost's row holds the
    boundary condition of its node.

    Attributes
    ----------
    nodes : (N, 2) array
    degrees : tuple of int
    h : (N,) array
        Each node's distance to its nearest neighbour.
    G : (P,) array
        The diagonal of the row scaling: h**2 for the Laplacian, h for a normal derivative.
    f : (P,) array
        The right-hand side, with the boundary data in the boundary's rows.
    unit_source : (P,) array
        G f for f = 1 inside and no boundary data.
    graded : (N,) array or None
        The smooth spacing to which the nodes were placed, where that is known.
    reused : int
        How many stencils kept their weights from the level before.
    """

    star_size = _NEARBY  # neighbours that the preconditioner searches
    ghost_gap = 1.0  # in spacings, from the boundary
    follows_half_plane = True

    def __init__(
        self,
        problem: Problem,
        node_set: NodeSet,
        scheme: Scheme,
        previous: "Discretization | None" = None,
        graded: Array | None = None,
    ) -> None:
        self.problem, self.node_set, self.scheme = problem, node_set, scheme
        self.nodes, self.degrees = node_set.points, scheme.degrees
        self.graded = graded
        half_plane = problem.half_plane if self.follows_half_plane else None
        self.node_cloud = Cloud(problem.domain, self.nodes, node_set.anchors(), half_plane)
        self._measure_spacing()
        edge = np.flatnonzero(node_set.on_boundary)
        conditions = self._conditions(edge)
        self._place_ghosts(edge[conditions.b != 0], conditions.normals[conditions.b != 0])
        self.f, self.G = np.empty((2, len(self.cloud)))
        self.interior = self._interior_equations()
        self.flux = self._boundary_equations(edge, conditions)
        self.is_floating = not (
            conditions.a.any() or np.any(self.interior.coefficients.get((0, 0)))
        )
        self.reused = 0
        self._reusable: list[Block | None] = [None, None]
        self.unit_source = np.zeros(len(self.G))
        self.unit_source[self.interior.row] = self.interior.scale
        self._weigh(previous)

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

    def _weigh(self, previous: "Discretization | None") -> None:
        """The stencil rule: each node takes its n nearest. A subclass may choose otherwise."""
        require_enough(len(self.nodes), self.scheme.n)
        earlier = self._reusable if previous is None or self.scheme.ghosts else previous._reusable
        interior, flux = (
            compute_rows(self.cloud, equations, self.scheme, block)
            for equations, block in zip((self.interior, self.flux), earlier, strict=True)
        )
        self.reused = interior[0].reused + flux[0].reused
        if not self.scheme.ghosts:
            self._reusable = [interior[0], flux[0]]
        self._scaled = self._assemble(interior + flux)

    def _conditions(self, edge: Array) -> BoundaryValues:
        """Evaluate the conditions at the given nodes. Where two meet, a Dirichlet one wins."""
        curve, t = self.node_set.curve[edge], self.node_set.t[edge]
        fixes, before = self.problem.is_dirichlet(), self.problem.domain.preceding[curve]
        handed_back = (t == 0) & fixes[before] & ~fixes[curve]
        return self.problem.conditions(np.where(handed_back, before, curve), t + handed_back)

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

        ghosts = self.nodes[natural] + self.ghost_gap * self.h[natural, None] * normals
        # At a re-entrant corner, a ghost may crowd a point that its node can see.
        trial = with_ghosts(slice(None))
        nearest = trial.around(len(self.nodes) + np.arange(len(ghosts)), 2)[:, 1]
        roomy = distances(trial.points[nearest], ghosts) > 0.4 * self.h[natural]
        self.parents, self.cloud = natural[roomy], trial if roomy.all() else with_ghosts(roomy)

    def _interior_equations(self) -> Equations:
        governed = ~self.node_set.on_boundary
        governed[self.parents] = True
        rows = np.flatnonzero(governed)
        points = self.nodes.take(rows, 0)
        coefficients = self.problem.coefficients(points)
        self.f[rows] = _checks.sample(self.problem.f, points, "f")
        self.G[rows] = row_scale(coefficients, self.h[rows])
        return Equations(rows, rows, coefficients, self.G[rows])

    def _boundary_equations(self, edge: Array, conditions: BoundaryValues) -> Equations:
        """Fill the Dirichlet rows, which belong to the identity, and return the others."""
        a, b, g, normals = conditions
        self.fixed = edge[b == 0]
        self.f[self.fixed], self.G[self.fixed] = g[b == 0] / a[b == 0], 1.0
        row_of = np.arange(len(self.nodes))
        row_of[self.parents] = len(self.nodes) + np.arange(len(self.parents))
        nodes, a, b, g, normals = (values[b != 0] for values in (edge, *conditions))
        rows = row_of[nodes]
        self.f[rows], self.G[rows] = g, 1 / (abs(a) + abs(b) / self.h[nodes])
        return Equations(rows, nodes, first_order(a, b, normals), self.G[rows])

    def _assemble(self, blocks: list[Block]) -> list[sparse.csr_array]:
        """Scale the rows by G and put them in order. The degrees share one pattern."""
        size, degrees = len(self.cloud), len(self.degrees)
        ones = np.ones((degrees, len(self.fixed), 1))
        blocks = [*blocks, Block(self.fixed, self.fixed[:, None].astype(np.int32), ones)]
        lengths = np.zeros(size + 1, np.int64)
        for block in blocks:
            lengths[block.row + 1] = block.stencils.shape[1]
        starts = np.cumsum(lengths)
        columns, data = np.empty(starts[-1], np.int32), np.empty((degrees, starts[-1]))
        for row, stencils, weights, _ in blocks:
            arguments = row, stencils, np.ascontiguousarray(weights), self.G, starts, columns, data
            over_rows(scatter_rows, len(row), *arguments, grain=4096)
        starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
        return [sparse.csr_array((values, columns, starts), shape=(size, size)) for values in data]

    def GD(self, m: int | None = None) -> sparse.csr_array:
        """Return the scaled matrix (P, P) of degree m, by default the lowest."""
        return self.shared_matrix(m).copy()

    def shared_matrix(self, m: int | None = None) -> sparse.csr_array:
        """Return G D without copying. Sorting its indices would corrupt the other degree."""
        if m is not None and m not in self.degrees:
            raise ValueError(f"This system has the degrees {self.degrees}, not {m}.")
        return self._scaled[0 if m is None else self.degrees.index(m)]

    def flux_rows(self) -> sparse.csr_array:
        """Return the Neumann and Robin rows of G D, at the lowest degree."""
        return self._scaled[0][self.flux.row]

    def D(self, m: int | None = None) -> sparse.csr_array:
        """Return the unscaled matrix (P, P) of degree m, by default the lowest."""
        return sparse.diags_array(1 / self.G).tocsr() @ self.GD(m)

    def inverse_rows(self, rows: ArrayLike, m: int | None = None) -> Array:
        """Return the given rows (K,) of the inverse of G D, as (K, P), by transposed solves."""
        from .linear.direct import factorize

        if self.is_floating:
            raise SingularSystemError("With only Neumann conditions, G D has no inverse.")
        rows = np.atleast_1d(rows)
        units = np.zeros((len(self.cloud), len(rows)))
        units[rows, np.arange(len(rows))] = 1.0
        return factorize(self.GD(m)).solve(units, "T").T


@warns_of_lowering
def discretize(
    problem: Problem,
    nodes: ArrayLike,
    m: int = 4,
    *,
    mu: int = 0,
    n: int | None = None,
    rho: int = 3,
    ghosts: bool = False,
) -> Discretization:
    """Assemble a problem's system without solving it.

    Parameters
    ----------
    problem : Problem
    nodes : (N, 2) array
        Those on the boundary are recognised.
    m, n, rho : int
        The degree, stencil size and kernel exponent. n is twice the monomials by default.
    mu : int
        If positive, assemble degree m + mu too, on the same stencils.
    ghosts : bool
        Add ghost nodes outside Neumann and Robin boundaries.
    """
    require_problem(problem)
    problem.require_plain("discretize")
    scheme = Scheme.checked(m, mu, n, rho, ghosts)
    return Discretization(problem, as_node_set(problem.domain, nodes), scheme)
