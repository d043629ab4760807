"""The matrices of `solve`, kept in the pieces that they are made of.

An iteration is bound by memory. Rows that share a stencil need its indices and values only once,
and no piece is copied unless the whole matrix has to be factored.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._threads import over_rows
from ..._types import Array
from ...kernels.sparse import multiply_patches
from ...linear.products import Matrix
from ...stencils.weights import rows_to_matrix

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
    """The identity of some `size`, with the rows that the `kinds` have in place of its own."""

    kinds: Sequence[PatchRows]
    size: int

    def __matmul__(self, x: Array) -> Array:
        out = x.copy()
        for kind in self.kinds:
            kind.multiply(np.arange(len(kind.stencils)), x.reshape(-1, 1), out.reshape(-1, 1))
        return out

    def tocsr(self) -> sparse.csr_array:
        """Return it as one matrix."""
        blocks, order = [sparse.eye_array(self.size, format="csr")], np.arange(self.size)
        for rows, starts, stencils, places, weights in self.kinds:
            order[rows] = sum(block.shape[0] for block in blocks) + np.arange(len(rows))
            columns = stencils.repeat(np.diff(starts), 0)
            blocks.append(rows_to_matrix(columns, weights.take(places, 0), self.size))
        return sparse.vstack(blocks, format="csr")[order]


@dataclass(frozen=True)
class Coupled:
    """The matrix ``summing @ block_diag(parts) + equating``. The parts begin at `starts`."""

    parts: Sequence[Matrix]
    starts: Array
    summing: sparse.csr_array
    equating: sparse.csr_array

    def __matmul__(self, x: Array) -> Array:
        pairs = zip(self.parts, np.split(x, self.starts[1:-1]), strict=True)
        return self.summing @ np.concatenate([part @ u for part, u in pairs]) + self.equating @ x

    def tocsr(self) -> sparse.csr_array:
        """Return it as one matrix."""
        apart = sparse.block_diag([part.tocsr() for part in self.parts], format="csr")
        return self.summing @ apart + self.equating


@dataclass(frozen=True)
class Bordered:
    """The matrix ``[[core, right], [below, corner]]``."""

    core: Matrix
    right: sparse.csr_array
    below: sparse.csr_array
    corner: sparse.csr_array

    def __matmul__(self, x: Array) -> Array:
        u, c = x[: self.below.shape[1]], x[self.below.shape[1] :]
        return np.append(self.core @ u + self.right @ c, self.below @ u + self.corner @ c)

    def tocsr(self) -> sparse.csr_array:
        """Return it as one matrix."""
        blocks = [[self.core.tocsr(), self.right], [self.below, self.corner]]
        return sparse.block_array(blocks, format="csr")
