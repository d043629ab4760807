"""High differences on square blocks of samples, some of which are missing."""

from typing import Any

import numpy as np

from ..._types import Array
from ...kernels.jit import kernel, step, summing


@kernel
def marked_points(firsts: Array, steps: Array, marks: Array, out: Array) -> None:
    """List the points that `marks` (B, S, S) picks from blocks. `out` needs a row to spare."""
    taken = np.uint64(0)
    for b in range(len(marks)):
        for i in range(marks.shape[1]):
            x = firsts[b, 0] + i * steps[0]
            for j in range(marks.shape[2]):
                out[taken, 0], out[taken, 1] = x, firsts[b, 1] + j * steps[1]
                taken += np.uint64(marks[b, i, j])


@summing
def _down_columns(block: Any, weights: Any, differences: Any) -> float:
    """Sum the sizes of the differences down the columns, but for those that a NaN spoils."""
    total = 0.0
    for i in range(len(block) - len(weights) + 1):
        for j in range(len(differences)):
            differences[j] = 0.0
        for k in range(len(weights)):
            for j in range(len(differences)):
                differences[j] += weights[k] * block[i + k, j]
        for j in range(len(differences)):
            total += abs(differences[j]) if differences[j] == differences[j] else 0.0
    return total


@step
def _cover(inside: Any, width: int, covered: Any) -> None:
    """Mark the samples that lie in a run of at least `width`, along a row or a column."""
    for i in range(len(inside)):
        for j in range(len(inside)):
            covered[i, j] = False
    for i in range(len(inside)):
        along, down = 0, 0
        for j in range(len(inside)):
            along, down = (along + 1) * inside[i, j], (down + 1) * inside[j, i]
            for k in range(width if along == width else along > width):
                covered[i, j - k] = True
            for k in range(width if down == width else down > width):
                covered[j - k, i] = True


@kernel
def misfits(inside: Array, values: Array, weights: Array, misfit: Array, covered: Array) -> None:
    """Sum each block's differences along both axes, over the windows that are all `inside`.

    `values` (K,) belongs to the marks of `inside` (B, S, S), in order. `weights` makes a
    difference. `covered`, like `inside`, gets a mark on every sample that lies in such a window.
    """
    side, width, taken = inside.shape[1], len(weights), 0
    block, turned, differences = np.empty((side, side)), np.empty((side, side)), np.empty(side)
    for b in range(len(inside)):
        before = taken
        for i in range(side):
            for j in range(side):
                block[i, j] = turned[j, i] = values[taken] if inside[b, i, j] else np.nan
                covered[b, i, j], taken = inside[b, i, j], taken + inside[b, i, j]
        misfit[b] = _down_columns(block, weights, differences)
        misfit[b] += _down_columns(turned, weights, differences)
        if taken - before < side * side:
            _cover(inside[b], width, covered[b])
