"""Multigrid on rows that are far from those of an M-matrix."""

import ctypes
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from rbfkit.linear.multigrid import multigrid

pyamg = pytest.importorskip("pyamg")


@pytest.mark.skipif(sys.platform == "win32", reason="flushes the C library's buffer")
def test_weak_links_that_cancel_the_diagonal_are_solved_in_silence(capfd):
    grid = sparse.csr_array(pyamg.gallery.poisson((50, 50)))
    links = np.zeros((20, grid.shape[0]))
    for row in range(len(links)):
        links[row, 1000 + row] = -1
        links[row, 1500 + row : 1508 + row] = -1 / 8
    blocks = [[grid, None], [sparse.csr_array(links), sparse.eye_array(len(links))]]
    matrix = sparse.block_array(blocks, format="csr")
    x = np.random.default_rng(0).random(matrix.shape[0])

    try:
        cycle = LinearOperator(matrix.shape, multigrid(matrix, "direct"))
    finally:
        ctypes.CDLL(None).fflush(None)
        assert capfd.readouterr().out == ""
    computed, _ = gmres(matrix, matrix @ x, M=cycle, rtol=1e-10, restart=20, maxiter=1)
    assert computed == pytest.approx(x, abs=1e-7)
