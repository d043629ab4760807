"""Matrices that are kept in pieces, against dense ones."""

import numpy as np
import pytest
from scipy import linalg, sparse

from rbfkit.linear.krylov import LinearSolver
from rbfkit.solver.space.rows import Patched, PatchRows
from rbfkit.solver.system.matrices import Bordered, Coupled


def patched(rng, size=60):
    """Two kinds of patch. A third of the rows has none, and some weights belong to no row."""
    dense, kinds = np.eye(size), []
    for rows, n in zip(rng.permutation(size).reshape(3, -1), (5, 11), strict=False):
        starts = np.array([0, 1, 4, 12, len(rows)])
        stencils = np.array([rng.choice(size, n, replace=False) for _ in starts[1:]], np.int32)
        places, weights = rng.permutation(size)[: len(rows)], rng.normal(size=(size, n))
        kinds.append(PatchRows(rows, starts, stencils, places, weights))
        for k, row in enumerate(rows):
            dense[row] = 0
            dense[row, stencils[np.sum(starts[1:] <= k)]] = weights[places[k]]
    return Patched(kinds, size), dense


def coupled(rng):
    parts, blocks = zip(patched(rng), patched(rng, 90), strict=True)
    summing, equating = rng.normal(size=(2, 150, 150))
    matrix = Coupled(parts, np.array([0, 60, 150]), *map(sparse.csr_array, (summing, equating)))
    return matrix, summing @ linalg.block_diag(*blocks) + equating


def bordered(rng):
    dense = rng.normal(size=(153, 153))
    core, dense[:150, :150] = coupled(rng)
    blocks = dense[:150, 150:], dense[150:, :150], dense[150:, 150:]
    return Bordered(core, *map(sparse.csr_array, blocks)), dense


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("build", [patched, coupled, bordered])
def test_products_and_entries(build, seed):
    rng = np.random.default_rng(seed)
    matrix, dense = build(rng)
    x = rng.normal(size=len(dense))
    assert matrix @ x == pytest.approx(dense @ x, abs=1e-11)
    np.testing.assert_allclose(matrix.tocsr().toarray(), dense, atol=1e-12)


def test_chosen_patches_multiply_several_columns_and_leave_other_rows_alone():
    rng = np.random.default_rng(0)
    matrix, dense = patched(rng)
    kind, x, out = matrix.batches[1], rng.normal(size=(60, 3)), np.zeros((60, 3))
    kind.multiply(np.array([0, 2]), x, out)
    chosen = np.isin(np.arange(60), kind.rows[np.r_[0, 4:12]])
    np.testing.assert_allclose(out, chosen[:, None] * (dense @ x), atol=1e-13)


@pytest.mark.parametrize("has_preconditioner", [True, False])
def test_a_matrix_in_pieces_is_solved_as_the_whole_one(has_preconditioner):
    rng = np.random.default_rng(0)
    matrix, dense = bordered(rng)
    x, rough = rng.normal(size=len(dense)), np.linalg.inv(dense + 1e-2 * np.eye(len(dense))).dot
    solver = LinearSolver(iter([rough] * has_preconditioner))
    assert solver.solve([(matrix, dense @ x)])[0] == pytest.approx(x, abs=1e-8)
