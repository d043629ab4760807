"""Filling sparse matrices."""

from .._types import Array
from .jit import kernel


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
        first = starts[rows[k]]
        for j in range(stencils.shape[1]):
            columns[first + j] = stencils[k, j]
            for degree in range(len(data)):
                data[degree, first + j] = scale[rows[k]] * weights[degree, k, j]
