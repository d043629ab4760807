"""Sparse solves: GMRES under a low-order preconditioner, checked, with a direct solve behind it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ._threads import over_rows
from ._types import Array
from .errors import SingularSystemError
from .kernels.sparse import multiply, relax

Preconditioner = Callable[[Array], Array]

_RESTART, _CYCLES = 180, 6
_PATIENCE = 60  # iterations in which the residual must fall a hundredfold
_FORGIVEN = 100.0  # so much of a small singular value may be the preconditioner's fault alone
_ROUNDING = 400 * np.finfo(float).eps  # the residual of a scaled row, relative to the solution


def factorize(matrix: sparse.csr_array, pivoting: float = 0.01) -> Any:
    """Factor a matrix whose pattern is nearly symmetric."""
    columns = matrix.tocsc()
    weak = abs(columns.diagonal()) < 0.3 * abs(columns).max(axis=0).toarray().ravel()
    try:
        if weak.mean() > 0.2:
            return splu(columns)  # pivots off the diagonal would ruin a symmetric ordering
        return splu(
            columns,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=pivoting,
            relax=1,
            panel_size=4,  # the defaults suit larger supernodes than a plane gives
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise _singular() from error


def _singular() -> SingularSystemError:
    return SingularSystemError(
        "The discrete system is singular. Check that the boundary conditions fix the solution, "
        "or change the nodes or n."
    )


def multigrid(matrix: sparse.csr_array) -> Preconditioner:
    """Return one V-cycle of classical algebraic multigrid, for something near an M-matrix."""
    import pyamg  # slow to import, and only large systems need it

    diagonal = matrix.diagonal()
    # With a unit diagonal, only negative entries count as strong. Counting the few positive
    # ones too, as the default does, stalls the iteration.
    hierarchy = pyamg.ruge_stuben_solver(
        sparse.csr_matrix(sparse.diags_array(1 / diagonal) @ matrix),
        strength=("classical", {"theta": 0.25, "norm": "min"}),
        presmoother=None,
        postsmoother=None,
        max_coarse=2000,
    )
    levels, coarsest = hierarchy.levels, factorize(hierarchy.levels[-1].A)
    inverses = [1 / level.A.diagonal() for level in levels[:-1]]

    def cycle(b: Array, depth: int = 0) -> Array:
        if depth == len(levels) - 1:
            return coarsest.solve(b)
        level, matrix = levels[depth], levels[depth].A
        x = level.P @ cycle(level.R @ b, depth + 1)
        for _ in range(2):  # PyAMG's own smoothers would hold the interpreter lock
            relax(matrix.indptr, matrix.indices, matrix.data, inverses[depth], b, x)
        return x

    return lambda residual: cycle(residual / diagonal)


def _times(matrix: sparse.csr_array, x: Array) -> Array:
    """Return ``matrix @ x``, on all threads."""
    out = np.empty(len(x))
    arguments = matrix.indptr, matrix.indices, matrix.data, x, out
    over_rows(multiply, len(x), *arguments, grain=4096)
    return out


class _Gmres:
    """GMRES under one preconditioner, stopped by its error rather than its residual.

    The error is taken as the preconditioned residual over the smallest singular value seen, which
    is where the faults of a preconditioner or a matrix show. SciPy's GMRES offers no such test.
    A short iteration may not come upon that value, so it is bounded by what earlier ones found.
    """

    def __init__(self, precondition: Preconditioner) -> None:
        self._precondition, self._bound = precondition, 1.0

    def solve(self, matrix: sparse.csr_array, b: Array, x: Array, accuracy: float) -> Array | None:
        """Improve x to within about `accuracy`, or return None if the iteration stalls."""
        root, left, before = np.sqrt(len(b)), np.inf, np.inf
        for _ in range(_CYCLES + 1):
            residual = b - _times(matrix, x)
            floor = _ROUNDING * abs(x).max()
            target = max(accuracy, floor / 10)
            true = abs(residual).max()
            if true == 0 or (left <= root * target and true <= 100 * target + floor):
                return x
            start = self._precondition(residual)
            size = float(np.linalg.norm(start))
            if not size < before / 100:
                return x if true <= floor else None
            correction, left = self._cycle(matrix, start, root * target)
            x, before = x + correction, size
        return None

    def _cycle(self, matrix: sparse.csr_array, start: Array, target: float) -> tuple[Array, float]:
        """Iterate from a preconditioned residual. Returns the correction and the error left."""
        basis, hessenberg = np.empty((_RESTART + 1, len(start))), np.zeros((_RESTART + 1, _RESTART))
        size = float(np.linalg.norm(start))
        basis[0] = start / size
        for k in range(1, _RESTART + 1):
            vector = self._precondition(_times(matrix, basis[k - 1]))
            hessenberg[:k, k - 1] = basis[:k] @ vector
            vector -= hessenberg[:k, k - 1] @ basis[:k]
            hessenberg[k, k - 1] = np.linalg.norm(vector)
            if not np.isfinite(hessenberg[k, k - 1]):
                return np.zeros_like(start), np.inf
            q, r = np.linalg.qr(hessenberg[: k + 1, :k], mode="complete")
            left = size * abs(q[0, k])
            # One pass of Gram-Schmidt keeps the basis orthogonal over about six digits.
            spent = left < 1e-7 * size or k == _RESTART or (k == _PATIENCE and left > size / 100)
            if left <= target * self._bound or spent:
                smallest = np.clip(np.linalg.svd(r, compute_uv=False)[-1], 1e-300, self._bound)
                if left <= target * smallest or spent:
                    break
            basis[k] = vector / hessenberg[k, k - 1]
        self._bound = min(self._bound, _FORGIVEN * smallest)
        return np.linalg.lstsq(r[:k], size * q[0, :k])[0] @ basis[:k], left / smallest


def _solve_directly(matrix: sparse.csr_array, b: Array) -> Array:
    factors = factorize(matrix, pivoting=0.1)
    x = factors.solve(b)
    correction = factors.solve(b - matrix @ x)
    # Iterative refinement measures the error: in a singular system it rivals the solution.
    probe = factors.solve(np.ones(len(b)))
    if not (abs(correction).max() <= 1e-4 * abs(x).max() and abs(probe).max() < 1e13):
        raise _singular()
    return x + correction


class LinearSolver:
    """Solves systems that approximate one operator, under one shared preconditioner.

    The rows of every matrix must be scaled to size one. A system that stalls under one of the
    `preconditioners` is retried under the next, and after the last is factored itself.
    """

    def __init__(self, preconditioners: Iterator[Preconditioner]) -> None:
        self._remaining = map(_Gmres, preconditioners)
        self._current = next(self._remaining, None)

    def solve(
        self, systems: Sequence[tuple[sparse.csr_array, Array]], accuracy: float = 0.0
    ) -> list[Array]:
        """Solve (matrix, right-hand side) pairs to an absolute `accuracy`.

        Their solutions are alike. The last, of the highest degree and the least stable, is solved
        first and from zero: from afar, GMRES is surer to notice an unstable system. Each of the
        others starts from the one after it.
        """
        solutions = [np.zeros(len(systems[0][1]))]
        for matrix, b in reversed(systems):
            solutions.insert(0, self._solve_one(matrix, b, accuracy, solutions[0]))
        return solutions[:-1]

    def _solve_one(
        self, matrix: sparse.csr_array, b: Array, accuracy: float, start: Array
    ) -> Array:
        while self._current is not None:
            with np.errstate(all="ignore"):
                x = self._current.solve(matrix, b, start, accuracy)
            # Growth beyond any Green's function means a null vector, which the direct solve tests.
            if x is not None and abs(x).max() <= 1e11 * abs(b).max() + abs(start).max():
                return x
            self._current = next(self._remaining, None)
        return _solve_directly(matrix, b)
