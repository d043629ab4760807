"""The matrix that applies operators at some places to any function of a space."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array, MultiIndex
from ...geometry.nodes import NodeSet
from ...linear.products import Matrix
from ...stencils.interpolant import owners
from ...stencils.patches import PatchedFunction, by_batch, first_numbers
from ...stencils.singular import VALUE, apply_to_terms
from ...stencils.weights import DERIVATIVES, rows_to_matrix, weights_by_degree
from .layers import Layered, on_differences
from .rows import PatchRows, on_terms, with_rows
from .space import Space


@dataclass(frozen=True)
class Evaluation:
    """A matrix (K, size) in two parts, which are far quicker to build than their sum.

    Attributes
    ----------
    smooth : (K, P) matrix
        The weights on the material's nodes and ghosts, which are the unknowns `own`.
    missed : (K, size) sparse array
        The singular terms, less what the patches that they join make of them.
    """

    own: slice
    smooth: Matrix
    missed: sparse.csc_array

    def __matmul__(self, unknowns: Array) -> Array:
        return np.asarray(self.smooth @ unknowns[self.own] + self.missed @ unknowns)

    def tocsr(self) -> sparse.csr_array:
        """Return it as one matrix."""
        own = self.smooth.tocsr()
        parts = own.data, own.indices + self.own.start, own.indptr
        return sparse.csr_array(parts, self.missed.shape) + self.missed


@dataclass(frozen=True)
class _OnStencils:
    """A matrix of some `shape`, whose only rows are those of the `batches`."""

    batches: Sequence[PatchRows]
    shape: tuple[int, int]

    def __matmul__(self, x: Array) -> Array:
        columns = np.ascontiguousarray(x).reshape(len(x), -1)
        out = np.zeros((self.shape[0], columns.shape[1]))
        for batch in self.batches:
            batch.multiply(np.arange(len(batch.stencils)), columns, out)
        return out.reshape(len(out), *x.shape[1:])

    def tocsr(self) -> sparse.csr_array:
        return with_rows(sparse.csr_array(self.shape), self.batches)


class _Request(NamedTuple):
    """K operators in a `table` (K, 6), at some points and on some patches of a `function`."""

    function: PatchedFunction
    points: Array
    anchors: Array
    patches: Array
    table: Array


def evaluation(
    space: Space, number: int, places: NodeSet, table: Array = VALUE, cells: Array | None = None
) -> Evaluation:
    """Weigh a table (K, 6) at K places of a material, by default in their own cells."""
    piece, points, anchors = space.blank[number], places.points, places.anchors()
    cells = owners(piece.cloud, points, anchors) if cells is None else cells
    table = np.broadcast_to(table, (len(places), len(DERIVATIVES)))
    request = _Request(piece.function, points, anchors, piece.patch[cells], table)
    held, batches = _on_stencils(request)
    smooth = _OnStencils(batches, (len(places), len(piece.function.points)))
    return Evaluation(
        slice(*space.starts[number : number + 2]),
        _with_columns(smooth, request) if piece.layers else smooth,
        _missed(space, number, request, held, batches),
    )


def _on_stencils(request: _Request) -> tuple[Array, list[PatchRows]]:
    """Return the round patches that hold any of the points, and the rows on those."""
    function, points, _, patches, table = request
    firsts, order = first_numbers(function.batches), np.argsort(patches, kind="stable")
    counts = np.bincount(patches, minlength=firsts[-1])[: firsts[-1]]
    held, batches = np.flatnonzero(counts), []
    for number, at in by_batch(firsts, held):
        (stencils, m, rho), own = function.batches[number], counts[firsts[number] + at]
        rows, order = np.split(order, [own.sum()])
        # Each derivative costs the kernel time. The value keeps the operator from being empty.
        terms: dict[MultiIndex, Array] = {}
        for alpha, values in zip(DERIVATIVES, table[rows].T, strict=True):
            if values.any() or alpha == (0, 0):
                terms[alpha] = values
        data = function.points, stencils[at], points[rows], terms
        (weights,) = weights_by_degree(*data, [m], rho, own)
        starts = np.append(0, own.cumsum())
        batches.append(PatchRows(rows, starts, stencils[at], np.arange(len(rows)), weights))
    return held, batches


def _with_columns(rest: Matrix, request: _Request) -> Layered:
    """Add the rows of the points in thin layers."""
    function, points, _, patches, table = request
    first, size = first_numbers(function.batches)[-1], len(function.points)
    rows, weights = [np.empty(0, int)], [sparse.csr_array((0, size))]
    for layer in function.layers:
        at = np.flatnonzero((patches >= first) & (patches < first + len(layer.numbers)))
        if len(at):
            own = layer.weights(points[at], patches[at] - first, table[at])
            rows.append(at)
            weights.append(rows_to_matrix(*own, size))
        first += len(layer.numbers)
    return Layered(rest, on_differences(function.layers, rows, weights))


def _missed(
    space: Space, number: int, request: _Request, held: Array, batches: list[PatchRows]
) -> sparse.csc_array:
    """Return what the rows miss (K, size) of each corner's unknowns, column by column."""
    function, points, anchors, patches, table = request
    rows, entries, counts = [np.empty(0, np.int32)], [np.empty(0)], np.zeros(space.size, int)
    for shares, fit, unknowns in space.enrichments:
        near, missed = [], []
        for terms, joined in (share[1:] for share in shares if share.material == number):
            chosen = np.flatnonzero(np.isin(held, joined, kind="table"))
            at, (applied,) = on_terms([batches], chosen, terms, function.points, function.anchors)
            sides = function.branches(terms, anchors[at], patches[at])
            true = apply_to_terms(terms, points[at], sides, table[at])
            near.append(at.astype(np.int32))
            missed.append((true - applied) @ fit.mixing)
        if near:
            rows.append(np.tile(np.concatenate(near), len(unknowns)))
            entries.append(np.vstack(missed).ravel("F"))
            counts[space.starts[-1] + unknowns] = sum(map(len, near))
    parts = np.concatenate(entries), np.concatenate(rows), np.append(0, counts.cumsum())
    return sparse.csc_array(parts, (len(points), space.size))
