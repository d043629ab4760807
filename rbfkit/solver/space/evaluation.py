"""The sparse matrix that applies operators at some places to any function of a space."""

import numpy as np
from scipy import sparse

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...stencils.interpolant import owners
from ...stencils.patches import PatchedFunction, first_numbers
from ...stencils.singular import VALUE, apply_to_terms, term_values
from ...stencils.weights import rows_to_matrix
from .space import Space


def evaluation_matrix(
    space: Space, number: int, places: NodeSet, table: Array = VALUE, cells: Array | None = None
) -> sparse.csr_array:
    """Return (K, size) for a table (K, 6) at K places of a material, by default in their cells."""
    piece, points, anchors = space.blank[number], places.points, places.anchors()
    patches = piece.patch[owners(piece.cloud, points, anchors) if cells is None else cells]
    function, table = piece.function, np.broadcast_to(table, (len(places), 6))
    smooth = _on_values(function, points, patches, table)
    start, stop = space.starts[number : number + 2]
    matrix = smooth @ sparse.eye_array(stop - start, space.size, k=start, format="csr")

    # Each term counts as itself, less what the patches that it joins make of it.
    rows, columns, entries = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
    for shares, fit, unknowns in space.enrichments:
        for terms, joined in (share[1:] for share in shares if share.material == number):
            near = np.flatnonzero(np.isin(patches, joined))
            weights = smooth[near]
            used = np.flatnonzero(np.bincount(weights.indices))
            values = np.zeros((stop - start, len(terms.a)))
            values[used] = term_values(terms, function.points[used], function.anchors[used])
            sides = function.branches(terms, anchors[near], patches[near])
            missed = apply_to_terms(terms, points[near], sides, table[near]) - weights @ values
            rows.append(near.repeat(len(unknowns)))
            columns.append(np.tile(space.starts[-1] + unknowns, len(near)))
            entries.append((missed @ fit.mixing).ravel())
    places_of_entries = np.concatenate(rows), np.concatenate(columns)
    return matrix + sparse.csr_array((np.concatenate(entries), places_of_entries), matrix.shape)


def _on_values(
    function: PatchedFunction, points: Array, patches: Array, table: Array
) -> sparse.csr_array:
    """Return the weights (K, P) on a material's nodes and ghosts."""
    by_patch = function.weights(points, patches, table)
    members = np.concatenate([[], *(batch.stencils.ravel() for batch in function.batches)])
    parts = by_patch.data, members.astype(np.int32)[by_patch.indices], by_patch.indptr
    blocks = [sparse.csr_array(parts, (by_patch.shape[0], len(function.points)))]
    order, first = np.argsort(patches, kind="stable"), first_numbers(function.batches)[-1]
    for layer in function.layers:
        rows = order[(patches[order] >= first) & (patches[order] < first + len(layer.numbers))]
        if len(rows):
            stencils, weights = layer.weights(points[rows], patches[rows] - first, table[rows])
            blocks.append(rows_to_matrix(stencils, weights, len(function.points)))
        first += len(layer.numbers)
    return sparse.vstack(blocks, format="csr")[np.argsort(order)]
