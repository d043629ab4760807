"""Measuring and multiplying rows of weights that are kept by patch."""

from typing import Any

import numpy as np

from ..._types import Array
from ...kernels.jit import kernel, summing


@summing
def _rows_times(
    weights: Any, places: Any, first: int, stop: int, values: Any, rows: Any, out: Any, column: int
) -> None:
    for k in range(np.uint64(first), np.uint64(stop)):
        total, place = 0.0, np.uint64(places[k])
        for j in range(np.uint64(len(values))):
            total += weights[place, j] * values[j]
        out[rows[k], column] = total


@summing
def _measure_row(weights: Any, stencil: Any, node: int) -> tuple[float, float]:
    size, own = 0.0, 0.0
    for j in range(np.uint64(len(weights))):
        size += abs(weights[j])
        own += weights[j] * (stencil[j] == node)
    return size, own


@kernel
def measure_rows(
    weights: Array, stencils: Array, which: Array, nodes: Array, sizes: Array, own: Array
) -> None:
    """Sum the sizes of the weights (K, n) on ``stencils[which]``, and pick those of `nodes`."""
    for k in range(len(weights)):
        sizes[k], own[k] = _measure_row(weights[k], stencils[which[k]], nodes[k])


@kernel
def multiply_patches(
    start: int,
    stop: int,
    patches: Array,
    rows: Array,
    starts: Array,
    stencils: Array,
    places: Array,
    weights: Array,
    x: Array,
    values: Array,
    out: Array,
) -> None:
    """Multiply x (P, C) by the rows of some patches. Each gathers its `values` (n,) only once."""
    for patch in patches[start:stop]:
        for column in range(np.uint64(x.shape[1])):
            for j in range(np.uint64(len(values))):
                values[j] = x[np.uint32(stencils[np.uint64(patch), j]), column]
            first, last = starts[patch], starts[patch + 1]
            _rows_times(weights, places, first, last, values, rows, out, column)
