"""Sparse LU factors, and a direct solve that notices a singular system."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from .._types import Array
from ..errors import SingularSystemError
from ..kernels import triangular

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

NOISE = 1e-4  # of a solution: a system whose rounding errors exceed this counts as singular


class Factors:
    """The LU factors of a matrix A (P, P), in plain arrays that any thread may use or drop.

    SciPy's own belong to the thread that made them (SciPy issue 15921). They leak if another
    thread drops them, and while they exist, the end of that thread or a fork may free them or
    raise a SystemError. So none of those leaves this module, or outlives the call that made it.
    """

    def __init__(self, superlu: "SuperLU") -> None:
        self._lower, self._upper = (
            (factor.indptr, factor.indices, factor.data, factor.diagonal())
            for factor in (superlu.L, superlu.U)
        )
        # These are views, which would keep the original alive.
        self._row_places, self._column_places = superlu.perm_r.copy(), superlu.perm_c.copy()

    def solve(self, b: Array, trans: str = "N") -> Array:
        """Solve ``A x = b``, or ``A.T x = b`` if `trans` is "T", for b of shape (P,) or (P, K)."""
        if b.ndim == 2:
            columns = np.empty(b.shape, order="F")
            for k in range(b.shape[1]):
                columns[:, k] = self.solve(b[:, k], trans)
            return columns
        x = np.empty(len(self._row_places))
        if trans == "N":
            x[self._row_places] = b
            triangular.by_columns(*self._lower, True, x)
            triangular.by_columns(*self._upper, False, x)
            return x.take(self._column_places)
        x[self._column_places] = b
        triangular.by_rows(*self._upper, True, x)
        triangular.by_rows(*self._lower, False, x)
        return x.take(self._row_places)


def factorize(matrix: sparse.csr_array | sparse.csc_array, pivoting: float = 0.01) -> Factors:
    """Factor a matrix whose pattern is nearly symmetric."""
    return Factors(_superlu(matrix, pivoting))


def splu(matrix: sparse.csc_array, **options: Any) -> "SuperLU":
    """Call SciPy's function of this name, which is slow to import."""
    from scipy.sparse import linalg

    return linalg.splu(matrix, **options)


def _superlu(matrix: sparse.csr_array | sparse.csc_array, pivoting: float) -> "SuperLU":
    columns = matrix.tocsc()
    largest = np.maximum.reduceat(np.append(abs(columns.data), 0), columns.indptr[:-1])
    weak = abs(columns.diagonal()) < 0.3 * largest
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
    except (MemoryError, RuntimeError) as error:
        # SuperLU reports most failures to allocate as it reports a zero pivot, but for the text.
        if isinstance(error, MemoryError) or re.search("alloc|memory", str(error), re.IGNORECASE):
            raise MemoryError(
                f"There is not enough memory to factor a system of {columns.shape[0]:,} unknowns. "
                "Use fewer nodes or a lower degree, or free some memory."
            ) from error
        raise _singular() from error


def inverse(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """Return the solve with a matrix's factors, for many single right-hand sides.

    The transpose is factored, because its columns are the matrix's rows already.
    """
    return partial(factorize(matrix.T).solve, trans="T")


def _singular() -> SingularSystemError:
    return SingularSystemError(
        "The discrete system is singular. Check that the boundary conditions fix the solution, "
        "or change the nodes or n."
    )


def solve_directly(matrix: sparse.csr_array, b: Array, noise: float = NOISE) -> Array:
    """Solve, unless rounding leaves more than the share `noise` of the solution in doubt."""
    factors = _superlu(matrix, pivoting=0.1)  # the largest that we make, so they are not copied
    x = factors.solve(b)
    correction = factors.solve(b - matrix @ x)
    # Iterative refinement measures the error: in a singular system it rivals the solution.
    probe = factors.solve(np.ones(len(b)))
    del factors  # or the error's traceback could carry them to another thread
    if not (abs(correction).max() <= noise * abs(x).max() and abs(probe).max() < 1e13):
        raise _singular()
    return x + correction
