"""Products of sparse matrices and vectors, on all threads."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from .._threads import over_rows
from .._types import Array
from ..kernels.sparse import multiply


@dataclass(frozen=True)
class Bordered:
    """The matrix ``[[core, right], [below, corner]]``, without the cost of copying a large core."""

    core: sparse.csr_array
    right: sparse.csr_array
    below: sparse.csr_array
    corner: sparse.csr_array

    def tocsr(self) -> sparse.csr_array:
        """Return it as one matrix."""
        return sparse.block_array(
            [[self.core, self.right], [self.below, self.corner]], format="csr"
        )


Matrix: TypeAlias = sparse.csr_array | Bordered


def times(matrix: Matrix, x: Array) -> Array:
    """Return ``matrix @ x``."""
    if isinstance(matrix, Bordered):
        u, c = x[: matrix.core.shape[1]], x[matrix.core.shape[1] :]
        return np.append(
            times(matrix.core, u) + matrix.right @ c, matrix.below @ u + matrix.corner @ c
        )
    out = np.empty(len(x))
    over_rows(multiply, len(x), matrix.indptr, matrix.indices, matrix.data, x, out, grain=4096)
    return out
