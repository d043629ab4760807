"""Matrices kept in their blocks, which are copied only if the whole has to be factored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._types import Array
from ...linear.products import Matrix

Block = tuple[Array, Array, Array]
"""Rows (R,), columns (C,) and the values (R, C) where they cross."""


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


def from_blocks(blocks: Sequence[Block], *shape: int) -> sparse.csr_array:
    """Sum dense blocks into a sparse matrix."""
    if not blocks:
        return sparse.csr_array(shape)
    rows = np.concatenate([rows.repeat(len(columns)) for rows, columns, _ in blocks])
    columns = np.concatenate([np.tile(columns, len(rows)) for rows, columns, _ in blocks])
    values = np.concatenate([values.ravel() for *_, values in blocks])
    return sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)
