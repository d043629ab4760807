"""Sparse LU factors, and a direct solve that notices a singular system."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._types import Array
from ..errors import SingularSystemError


def factorize(matrix: sparse.csr_array | sparse.csc_array, pivoting: float = 0.01) -> Any:
    """Factor a matrix whose pattern is nearly symmetric."""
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

    SuperLU is quicker at this on the transpose, whose columns the rows are already.
    """
    return partial(factorize(matrix.T).solve, trans="T")


def _singular() -> SingularSystemError:
    return SingularSystemError(
        "The discrete system is singular. Check that the boundary conditions fix the solution, "
        "or change the nodes or n."
    )


def solve_directly(matrix: sparse.csr_array, b: Array) -> Array:
    factors = factorize(matrix, pivoting=0.1)
    x = factors.solve(b)
    correction = factors.solve(b - matrix @ x)
    # Iterative refinement measures the error: in a singular system it rivals the solution.
    probe = factors.solve(np.ones(len(b)))
    if not (abs(correction).max() <= 1e-4 * abs(x).max() and abs(probe).max() < 1e13):
        raise _singular()
    return x + correction
