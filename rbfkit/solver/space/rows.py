"""Rows of weights, kept by patch.

An iteration is bound by memory, and rows that share a stencil need to gather its values only once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._threads import over_rows
from ..._types import Array
from ...stencils.weights import rows_to_matrix
from ..kernels.rows import multiply_patches

_PRODUCTS = 200_000  # in a thread's share, so that waking it is worth while


class PatchRows(NamedTuple):
    """Scaled rows (K,), with ``weights[places]`` (K, n). Stencil k serves from ``starts[k]`` on."""

    rows: Array
    starts: Array
    stencils: Array
    places: Array
    weights: Array

    def multiply(self, patches: Array, x: Array, out: Array) -> None:
        """Put into `out` (P, C) what the rows of some patches make of x (P, C)."""

        def work(start: int, stop: int) -> None:
            multiply_patches(start, stop, patches, *self, x, np.empty(self.stencils.shape[1]), out)

        share = _PRODUCTS * len(self.stencils) // (self.weights.size * x.shape[1])
        over_rows(work, len(patches), grain=1 + share)


@dataclass(frozen=True)
class Patched:
    """The identity of some `size`, with the rows that the `batches` have in place of its own."""

    batches: Sequence[PatchRows]
    size: int

    def __matmul__(self, x: Array) -> Array:
        out = x.copy()
        for batch in self.batches:
            batch.multiply(np.arange(len(batch.stencils)), x.reshape(-1, 1), out.reshape(-1, 1))
        return out

    def tocsr(self) -> sparse.csr_array:
        """Return it as one matrix."""
        blocks, order = [sparse.eye_array(self.size, format="csr")], np.arange(self.size)
        for rows, starts, stencils, places, weights in self.batches:
            order[rows] = sum(block.shape[0] for block in blocks) + np.arange(len(rows))
            columns = stencils.repeat(np.diff(starts), 0)
            blocks.append(rows_to_matrix(columns, weights.take(places, 0), self.size))
        return sparse.vstack(blocks, format="csr")[order]
