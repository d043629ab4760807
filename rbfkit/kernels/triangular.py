"""Solving with a sparse triangular matrix, in place. Its entries include the diagonal."""

import numpy as np

from .._types import Array
from .jit import kernel


@kernel
def by_columns(
    starts: Array, rows: Array, data: Array, diagonal: Array, forward: bool, x: Array
) -> None:
    """Solve with a matrix in compressed columns: a lower triangle if `forward`, else an upper."""
    for step in range(len(x)):
        column = step if forward else len(x) - 1 - step
        value = x[column] / diagonal[column]
        # Unsigned indices spare Numba its test for negative ones.
        for k in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            x[np.uint32(rows[k])] -= data[k] * value
        x[column] = value


@kernel
def by_rows(
    starts: Array, columns: Array, data: Array, diagonal: Array, forward: bool, x: Array
) -> None:
    """Solve with a matrix in compressed rows: a lower triangle if `forward`, else an upper."""
    for step in range(len(x)):
        row = step if forward else len(x) - 1 - step
        rest = x[row]
        x[row] = 0.0  # so that the diagonal's own entry adds nothing
        for k in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            rest -= data[k] * x[np.uint32(columns[k])]
        x[row] = rest / diagonal[row]
