"""The matrix that applies operators at some places to any function of a space."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array, MultiIndex
from ...geometry.nodes import NodeSet
from ...stencils.interpolant import owners
from ...stencils.patches import PatchedFunction, by_batch, first_numbers
from ...stencils.singular import VALUE, apply_to_terms
from ...stencils.weights import DERIVATIVES, rows_to_matrix, weights_by_degree
from .rows import PatchRows, on_terms, scattered_rows
from .space import Space


class Evaluation(NamedTuple):
    """A matrix (K, size) in three parts, which are far quicker to build and apply than their sum.

    Attributes
    ----------
    start : int
        The first unknown of the material, from which the `batches` number theirs.
    batches : list of PatchRows
        The rows on round stencils.
    in_columns : sparse array
        Those in thin layers.
    missed : sparse array
        The singular terms, less what the patches that they join make of them.
    """

    start: int
    batches: Sequence[PatchRows]
    in_columns: sparse.csr_array
    missed: sparse.csc_array

    def __matmul__(self, unknowns: Array) -> Array:
        """Apply it to one function (size,), or to several (size, F)."""
        own = np.ascontiguousarray(unknowns[self.start :]).reshape(len(unknowns) - self.start, -1)
        smooth = np.zeros((self.missed.shape[0], own.shape[1]))
        for batch in self.batches:
            batch.multiply(np.arange(len(batch.stencils)), own, smooth)
        rest = self.in_columns @ unknowns + self.missed @ unknowns
        return np.asarray(rest + smooth.reshape(rest.shape))

    def tocsr(self) -> sparse.csr_array:
        """Return it as one matrix."""
        shifted = [batch._replace(stencils=self.start + batch.stencils) for batch in self.batches]
        return scattered_rows(shifted, self.in_columns) + self.missed


def evaluation(
    space: Space, number: int, places: NodeSet, table: Array = VALUE, cells: Array | None = None
) -> Evaluation:
    """Prepare a table (K, 6) at K places of a material, by default in their own cells."""
    piece, points, anchors = space.blank[number], places.points, places.anchors()
    patches = piece.patch[owners(piece.cloud, points, anchors) if cells is None else cells]
    function, table = piece.function, np.broadcast_to(table, (len(places), len(DERIVATIVES)))
    batches, start = _on_stencils(function, points, patches, table), space.starts[number]
    in_columns = _on_columns(function, points, patches, table, start, space.size)

    # Each term is one dense stretch of a column, so the columns are put together as they come.
    held = np.unique(patches[patches < first_numbers(function.batches)[-1]])
    rows, entries, counts = [np.empty(0, np.int32)], [np.empty(0)], np.zeros(space.size + 1, int)
    for shares, fit, unknowns in space.enrichments:
        near, missed = [], []
        for terms, joined in (share[1:] for share in shares if share.material == number):
            chosen = np.flatnonzero(np.isin(held, joined, kind="table"))
            at, (applied,) = on_terms([batches], chosen, terms, function.points, function.anchors)
            sides = function.branches(terms, anchors[at], patches[at])
            missed.append(
                (apply_to_terms(terms, points[at], sides, table[at]) - applied) @ fit.mixing
            )
            near.append(at)
        if near:
            rows.append(np.tile(np.concatenate(near).astype(np.int32), len(unknowns)))
            entries.append(np.vstack(missed).ravel("F"))
            counts[1 + space.starts[-1] + unknowns] = sum(map(len, near))
    parts = np.concatenate(entries), np.concatenate(rows), counts.cumsum()
    return Evaluation(start, batches, in_columns, sparse.csc_array(parts, in_columns.shape))


def _on_stencils(
    function: PatchedFunction, points: Array, patches: Array, table: Array
) -> list[PatchRows]:
    """Return the rows of the points that lie on round stencils, by the patches that hold any."""
    firsts, order = first_numbers(function.batches), np.argsort(patches, kind="stable")
    counts = np.bincount(patches, minlength=firsts[-1])[: firsts[-1]]
    batches, done = [], 0
    for number, at in by_batch(firsts, np.flatnonzero(counts)):
        (stencils, m, rho), own = function.batches[number], counts[firsts[number] + at]
        rows, starts = order[done : done + own.sum()], np.append(0, own.cumsum())
        columns = zip(DERIVATIVES, table[rows].T, strict=True)
        # Each derivative costs the kernel time. The value keeps the operator from being empty.
        terms: dict[MultiIndex, Array] = {
            alpha: values for alpha, values in columns if values.any() or alpha == (0, 0)
        }
        data = function.points, stencils[at], points[rows], terms
        (weights,) = weights_by_degree(*data, [m], rho, own)
        batches.append(PatchRows(rows, starts, stencils[at], np.arange(len(rows)), weights))
        done += len(rows)
    return batches


def _on_columns(
    function: PatchedFunction, points: Array, patches: Array, table: Array, start: int, size: int
) -> sparse.csr_array:
    """Return the rows (K, size) of the points in thin layers, and none for the others."""
    matrix, first = sparse.csr_array((len(points), size)), first_numbers(function.batches)[-1]
    for layer in function.layers:
        rows = np.flatnonzero((patches >= first) & (patches < first + len(layer.numbers)))
        if len(rows):
            stencils, weights = layer.weights(points[rows], patches[rows] - first, table[rows])
            spread = sparse.eye_array(len(points), format="csr")[rows].T.tocsr()
            matrix += spread @ rows_to_matrix(start + stencils, weights, size)
        first += len(layer.numbers)
    return matrix
