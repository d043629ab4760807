"""Filling sparse matrices, and iterating with them."""

from typing import Any

import numpy as np

from .._types import Array
from .jit import inlined, kernel, step


@kernel
def scatter_rows(
    start: int,
    stop: int,
    rows: Array,
    stencils: Array,
    weights: Array,
    scale: Array,
    starts: Array,
    columns: Array,
    data: Array,
) -> None:
    """Write scaled weights (degrees, K, n) into compressed rows, in one pass over memory."""
    for k in range(start, stop):
        first, factor = np.uint64(starts[rows[k]]), scale[rows[k]]
        for j in range(np.uint64(stencils.shape[1])):
            columns[first + j] = stencils[k, j]
        for degree in range(len(data)):
            for j in range(np.uint64(stencils.shape[1])):
                data[degree, first + j] = factor * weights[degree, k, j]


@inlined
def _term(columns: Any, data: Any, k: int, x: Any) -> float:
    # Unsigned indices need no test for wrapping.
    return data[np.uint64(k)] * x[np.uint32(columns[np.uint64(k)])]


@step
def _row_times(starts: Any, columns: Any, data: Any, row: int, x: Any) -> float:
    # Separate sums do not wait for each other.
    k, stop, even, odd = starts[row], starts[row + 1], 0.0, 0.0
    while k + 3 < stop:
        even += _term(columns, data, k, x) + _term(columns, data, k + 1, x)
        odd += _term(columns, data, k + 2, x) + _term(columns, data, k + 3, x)
        k += 4
    while k < stop:
        even, k = even + _term(columns, data, k, x), k + 1
    return even + odd


@kernel
def multiply(
    start: int, stop: int, starts: Array, columns: Array, data: Array, x: Array, out: Array
) -> None:
    """Multiply x by some of the compressed rows."""
    for row in range(start, stop):
        out[row] = _row_times(starts, columns, data, row, x)


@kernel
def relax(starts: Array, columns: Array, data: Array, inverse: Array, b: Array, x: Array) -> None:
    """Improve x by a backward sweep of Gauss-Seidel, given the `inverse` of the diagonal."""
    for row in range(len(b) - 1, -1, -1):
        x[row] += inverse[row] * (b[row] - _row_times(starts, columns, data, row, x))
