"""The global system ``G D u = G f`` of a problem on a set of nodes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._threads import over_rows
from ._types import Array
from .collocation import Collocation
from .errors import SingularSystemError
from .geometry.gaps import given_nodes
from .geometry.neighbors import require_enough
from .geometry.nodes import NodeSet
from .kernels.sparse import scatter_rows
from .problem import Problem, require_problem
from .stencils.lowering import warns_of_lowering
from .stencils.rows import Block, Scheme, compute_rows


class Discretization(Collocation):
    """A problem's sparse system at one or two degrees, in which each node takes its n nearest.

    The unknowns are the N nodes and then any ghost nodes, P in all. A ghost's row holds the
    boundary condition of its node.

    Attributes
    ----------
    nodes : (N, d) array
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

    problem: Problem

    def __init__(
        self,
        problem: Problem,
        node_set: NodeSet,
        scheme: Scheme,
        previous: "Discretization | None" = None,
        graded: Array | None = None,
    ) -> None:
        super().__init__(problem, node_set, scheme)
        require_enough(len(self.nodes), scheme.n)
        self.f, self.graded = self.right_side(problem), graded
        self._reusable: list[Block | None] = [None, None]
        earlier = self._reusable if previous is None or scheme.ghosts else previous._reusable
        interior, flux = (
            compute_rows(self.cloud, equations, scheme, block)
            for equations, block in zip((self.interior, self.flux), earlier, strict=True)
        )
        self.reused = interior[0].reused + flux[0].reused
        if not scheme.ghosts:
            self._reusable = [interior[0], flux[0]]
        self._scaled = self._assemble(interior + flux)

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
    kernel: Any = None,
    shape: float | None = None,
    ghosts: bool = False,
) -> Discretization:
    """Assemble a problem's system without solving it.

    Parameters
    ----------
    problem : Problem
    nodes : (N, d) array
        Those on the boundary are recognised.
    m, n, rho : int
        The degree, stencil size and kernel exponent. n is twice the monomials by default.
    kernel, shape : optional
        Another kernel than ``r**rho``, as in `differentiation_matrix`.
    mu : int
        If positive, assemble degree m + mu too, on the same stencils.
    ghosts : bool
        Add ghost nodes outside Neumann and Robin boundaries.

    Notes
    -----
    For time steps or eigenvalues with Neumann or Robin sides, pass ``ghosts=True``. Without
    ghosts the equation is not imposed on those sides, and D often has spurious modes there that
    grow at a rate of the order of ``1 / h**2``. Shorter steps do not cure them. With ghosts, the
    rows ``flux.row`` and ``fixed`` hold the boundary conditions, and ``interior.row`` the equation.
    """
    require_problem(problem)
    problem.require_plain("discretize")
    scheme = Scheme.checked(m, mu, n, rho, ghosts, kernel, shape, problem.domain.dimension)
    return Discretization(problem, given_nodes(problem.domain, nodes), scheme)
