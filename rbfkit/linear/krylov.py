"""Sparse solves: GMRES under a low-order preconditioner, checked, with a direct solve behind it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from numpy.linalg import svdvals
from scipy import sparse

from .._types import Array
from ..errors import SingularSystemError
from .direct import NOISE, factorize, solve_directly
from .products import Matrix, times

Preconditioner = Callable[[Array], Array]

_RESTART, _CYCLES = 180, 6
_PATIENCE = 60  # iterations in which the residual must fall a hundredfold
_FORGIVEN = 100.0  # so much of a small singular value may be the preconditioner's fault alone
_ROUNDING = 400 * np.finfo(float).eps  # the residual of a scaled row, relative to the solution
_LARGEST_ROWS = 10.0  # times that, which one-sided rows leave: no other preconditioner does better
_STRIP_STENCILS = 3  # a narrower strip takes more iterations, and a wider one saves few
_OVERLAPS: ContextVar[list[float]] = ContextVar("overlaps")


@contextmanager
def overlaps() -> Iterator[list[float]]:
    """Collect the seconds that solving each level's systems side by side would have saved."""
    token = _OVERLAPS.set([])
    try:
        yield _OVERLAPS.get()
    finally:
        _OVERLAPS.reset(token)


@dataclass(frozen=True)
class WithStrip:
    """A preconditioner, followed by an exact solve on a strip around some `rows` (K,).

    One-sided flux rows, with the rows that they touch, have oscillating modes of either sign.
    These differ from degree to degree, so no shared low-order matrix can imitate them. They die
    away within a few stencils, and so thin a strip of the true matrix is cheap to factor.
    """

    rough: Preconditioner
    rows: Array
    stencils: int = _STRIP_STENCILS

    def fitted(self, matrix: sparse.csr_array) -> Preconditioner:
        """Return the preconditioner for one matrix."""
        strip = self.rows
        for _ in range(self.stencils):
            strip = np.union1d(strip, matrix[strip].indices)
        equations = matrix[strip]
        try:
            factors = factorize(equations[:, strip])
        except SingularSystemError:  # which says nothing yet of the whole system
            return self.rough

        def precondition(residual: Array) -> Array:
            x = self.rough(residual)
            x[strip] += factors.solve(residual[strip] - equations @ x)
            return x

        return precondition


class _Gmres:
    """GMRES under one preconditioner, stopped by its error rather than its residual.

    The error is taken as the preconditioned residual over the smallest singular value seen, which
    is where the faults of a preconditioner or a matrix show. SciPy's GMRES offers no such test.
    A short iteration may not come upon that value, so it is bounded by what earlier ones found.
    """

    def __init__(self, preconditioner: Preconditioner | WithStrip) -> None:
        self._preconditioner, self._bound = preconditioner, 1.0
        self._basis = np.empty((0, 0))  # kept, since fresh memory costs as much as an iteration

    def solve(self, matrix: Matrix, b: Array, x: Array, accuracy: float) -> Array | None:
        """Improve x to within about `accuracy`, or return None if the iteration stalls."""
        given = self._preconditioner
        precondition = given.fitted(matrix.tocsr()) if isinstance(given, WithStrip) else given
        root, left, before = np.sqrt(len(b)), np.inf, np.inf
        for _ in range(_CYCLES + 1):
            residual = b - times(matrix, x) if x.any() else b
            floor = _ROUNDING * abs(x).max()
            target = max(accuracy, floor / 10)
            true = abs(residual).max()
            if true == 0 or (left <= root * target and true <= 100 * target + floor):
                return x
            start = precondition(residual)
            size, goal = float(np.linalg.norm(start)), root * target
            if not size < before / 100:
                if true <= _LARGEST_ROWS * floor:
                    return x
                if not before < 100 * root * accuracy:
                    return None
                goal = size / 1000  # the last cycle began so near its goal that this is no stall
            correction, left = self._cycle(matrix, precondition, start, goal)
            x, before = x + correction, size
        return None

    def _cycle(
        self, matrix: Matrix, precondition: Preconditioner, start: Array, target: float
    ) -> tuple[Array, float]:
        """Iterate from a preconditioned residual. Returns the correction and the error left."""
        if self._basis.shape[1] != len(start):
            self._basis = np.empty((_RESTART + 1, len(start)))
        basis, hessenberg = self._basis, np.zeros((_RESTART + 1, _RESTART))
        size = float(np.linalg.norm(start))
        basis[0] = start / size
        normal = np.ones(_RESTART + 1)  # to the Hessenberg matrix's columns: the residual's way
        for k in range(1, _RESTART + 1):
            vector = precondition(times(matrix, basis[k - 1]))
            hessenberg[:k, k - 1] = basis[:k] @ vector
            vector -= hessenberg[:k, k - 1] @ basis[:k]
            hessenberg[k, k - 1] = np.linalg.norm(vector)
            if not np.isfinite(hessenberg[k, k - 1]):
                return np.zeros_like(start), np.inf
            block = hessenberg[: k + 1, :k]
            normal[k] = -(normal[:k] @ block[:k, -1]) / max(block[k, -1], 1e-100)
            left = size / float(np.linalg.norm(normal[: k + 1]))
            # One pass of Gram-Schmidt keeps the basis orthogonal over about six digits.
            spent = left < 1e-7 * size or k == _RESTART or (k == _PATIENCE and left > size / 100)
            if left <= target * self._bound or spent:
                smallest = np.clip(svdvals(block)[-1], 1e-300, self._bound)
                if left <= target * smallest or spent:
                    break
            basis[k] = vector / hessenberg[k, k - 1]
        self._bound = min(self._bound, _FORGIVEN * smallest)
        return np.linalg.lstsq(block, size * np.eye(k + 1)[0])[0] @ basis[:k], left / smallest


class LinearSolver:
    """Solves systems that approximate one operator, under one shared preconditioner.

    The rows of every matrix must be scaled to size one. A system that stalls under one of the
    `preconditioners` is retried under the next, and after the last is factored itself, and
    then `noise` is as in `solve_directly`.
    """

    def __init__(
        self, preconditioners: Iterator[Preconditioner | WithStrip], noise: float = NOISE
    ) -> None:
        self._noise = noise
        self._remaining = map(_Gmres, preconditioners)
        self._current = next(self._remaining, None)

    def solve(
        self,
        systems: Sequence[tuple[Matrix, Array]],
        accuracy: float = 0.0,
        slack: float = 1.0,
    ) -> list[Array]:
        """Solve (matrix, right-hand side) pairs to an absolute `accuracy`.

        Their solutions are alike. The last, of the highest degree and the least stable, is solved
        first and from zero: from afar, GMRES is surer to notice an unstable system. Each of the
        others starts from the one after it, and may be `slack` times less accurate.
        """
        solutions, seconds = [np.zeros(len(systems[0][1]))], []
        for matrix, b in reversed(systems):
            since = perf_counter()
            solutions.insert(0, self._solve_one(matrix, b, accuracy, solutions[0]))
            seconds.append(perf_counter() - since)
            accuracy *= slack
        _OVERLAPS.get([]).append(sum(seconds) - max(seconds))
        return solutions[:-1]

    def _solve_one(self, matrix: Matrix, b: Array, accuracy: float, start: Array) -> Array:
        while self._current is not None:
            with np.errstate(all="ignore"):
                x = self._current.solve(matrix, b, start, accuracy)
            # Growth beyond any Green's function means a null vector, which the direct solve tests.
            if x is not None and abs(x).max() <= 1e11 * abs(b).max() + abs(start).max():
                return x
            self._current = next(self._remaining, None)
        return solve_directly(matrix.tocsr(), b, self._noise)
