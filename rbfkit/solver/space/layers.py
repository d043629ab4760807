"""The rows of the nodes in thin layers.

Along a good conductor, u changes far more than across it. Rows on its values would leave the
rounding error of their large weights across as a source, which the layer carries along and
magnifies by the square of its aspect ratio. So they act on the differences within each column.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array
from ...linear.products import Matrix
from ...stencils.columns import Columns
from ...stencils.weights import rows_to_matrix
from .sites import Sites


class ColumnRows(NamedTuple):
    """Some scaled `rows` (K,), which are ``weights @ differences``: (K, P) times (P, P)."""

    rows: Array
    weights: sparse.csr_array
    differences: sparse.csr_array


@dataclass(frozen=True)
class Layered:
    """A matrix (P, P) with the rows of some `columns` in place of its own."""

    rest: Matrix
    columns: ColumnRows

    def __matmul__(self, x: Array) -> Array:
        out, (rows, weights, differences) = self.rest @ x, self.columns
        out[rows] = weights @ (differences @ x)
        return out

    def tocsr(self) -> sparse.csr_array:
        """Return it as one matrix."""
        rest, (rows, weights, differences) = self.rest.tocsr(), self.columns
        order = np.arange(rest.shape[0])
        order[rows] = len(order) + np.arange(len(rows))
        return sparse.vstack([rest, weights @ differences], format="csr")[order]


def column_rows(sites: Sites, m: int) -> ColumnRows:
    """Return the rows of degree m in all of a material's layers, but for Dirichlet ones."""
    table, _ = sites.row_operators()
    size, rows, weights = len(table), [], []
    for layer in sites.layers:
        columns, places = np.nonzero(table[layer.numbers[layer.inner]].any(axis=2))
        columns = layer.inner[columns]
        rows.append(layer.numbers[columns, places])
        weights.append(rows_to_matrix(*layer.rows(columns, places, table[rows[-1]], m), size))
    return on_differences(sites.layers, rows, weights)


def on_differences(
    layers: Sequence[Columns], rows: Sequence[Array], weights: Sequence[sparse.csr_array]
) -> ColumnRows:
    """Join the rows (K,) and weights (K, P) of a material's layers."""
    stacked = sparse.vstack(weights, format="csr")
    stacked.eliminate_zeros()
    size = stacked.shape[1]
    numbers = np.vstack([layer.numbers for layer in layers]).astype(np.int32)
    others, firsts = numbers[:, 1:].ravel(), numbers[:, 0].repeat(numbers.shape[1] - 1)
    less_first = sparse.csr_array((np.ones(len(others)), (others, firsts)), (size, size))
    differences = sparse.eye_array(size, format="csr") - less_first
    return ColumnRows(np.concatenate(rows), stacked, differences)
