"""Products of sparse matrices and vectors, on all threads."""

from typing import Protocol

import numpy as np
from scipy import sparse

from .._threads import over_rows
from .._types import Array
from ..kernels.sparse import multiply


class Matrix(Protocol):
    """A sparse matrix. Iterations need only its products, and factors need its entries."""

    def __matmul__(self, x: Array, /) -> Array: ...

    def tocsr(self) -> sparse.csr_array:
        """Return its entries."""


def times(matrix: Matrix, x: Array) -> Array:
    """Return ``matrix @ x``."""
    if not isinstance(matrix, sparse.csr_array):
        return matrix @ x
    out = np.empty(len(x))
    over_rows(multiply, len(x), matrix.indptr, matrix.indices, matrix.data, x, out, grain=4096)
    return out
