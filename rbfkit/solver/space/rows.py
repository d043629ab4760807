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
from ...stencils.patches import by_batch, distinct, members
from ...stencils.singular import Terms, term_values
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
        return with_rows(sparse.eye_array(self.size, format="csr"), self.batches)


def with_rows(others: sparse.csr_array, batches: Sequence[PatchRows]) -> sparse.csr_array:
    """Return a matrix with the rows of some batches in place of its own."""
    blocks, order = [others], np.arange(others.shape[0])
    for rows, starts, stencils, places, weights in batches:
        order[rows] = sum(block.shape[0] for block in blocks) + np.arange(len(rows))
        columns = stencils.repeat(np.diff(starts), 0)
        blocks.append(rows_to_matrix(columns, weights.take(places, 0), others.shape[1]))
    return sparse.vstack(blocks, format="csr")[order]


def on_terms(
    by_degree: Sequence[Sequence[PatchRows]],
    patches: Array,
    terms: Terms,
    points: Array,
    anchors: Array,
) -> tuple[Array, list[Array]]:
    """Return the rows (R,) of some sorted patches, and what each degree makes (R, K) of K terms."""
    firsts = np.cumsum([0, *(len(batch.stencils) for batch in by_degree[0])])
    chosen, rows, used = by_batch(firsts, patches), [np.empty(0, int)], [np.empty(0, int)]
    for number, at in chosen:
        batch = by_degree[0][number]
        rows.append(batch.rows[members(batch.starts, at)])
        used.append(batch.stencils[at].ravel())
    touched = np.concatenate(rows)
    sampled = distinct(np.concatenate(used), np.empty(len(points), int))
    values = np.empty((len(points), len(terms.a)))
    values[sampled] = term_values(terms, points[sampled], anchors[sampled])
    out, applied = np.empty((touched.max(initial=0) + 1, len(terms.a))), []
    for batches in by_degree:
        for number, at in chosen:
            batches[number].multiply(at, values, out)
        applied.append(out[touched])
    return touched, applied
