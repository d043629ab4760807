"""`differentiation_matrix` against treverhines-rbf, neighbour search included."""

from functools import partial
from math import comb
from statistics import median

import numpy as np
from rbf.pde.fd import weight_matrix
from scipy import sparse
from threadpoolctl import threadpool_limits

import rbfkit as rk

from .report import Result, Row
from .sampling import jittered_grid
from .timing import best_blas_threads, describe, sample_seconds

COUNT = 20_000


def run() -> Result:
    """Build the Laplacian's matrix at each degree, with twice as many nodes as monomials."""
    nodes = jittered_grid(COUNT)
    rows, data = [], {}
    for m in (4, 6, 8):
        n = 2 * comb(m + 2, 2)
        # The comparison also warms both up.
        few = jittered_grid(400)
        reference = _theirs(few, m, n)
        difference = abs(_ours(few, m, n) - reference).max() / abs(reference).max()
        ours = sample_seconds(partial(_ours, nodes, m, n), repeats=7)
        with threadpool_limits(best_blas_threads(partial(_theirs, few, m, n)), "blas"):
            theirs = sample_seconds(partial(_theirs, nodes, m, n), repeats=3, budget=30)
        rows.append(
            Row(
                f"`differentiation_matrix` against treverhines-rbf, m={m}",
                median(theirs) / median(ours) if difference < 1e-5 else None,
                "times faster",
                f"{describe(ours)} against {describe(theirs)}; {COUNT:,} nodes, n={n}; "
                f"weights differ by {difference:.0e}",
                must=12,
                goal=40,
            )
        )
        data[f"m={m}"] = {"rbfkit": ours, "treverhines-rbf": theirs}
    return Result(rows, data)


def _ours(nodes: np.ndarray, m: int, n: int) -> sparse.csr_array:
    return rk.differentiation_matrix(nodes, rk.laplacian(2), m=m, n=n, rho=3)


def _theirs(nodes: np.ndarray, m: int, n: int) -> sparse.coo_matrix:
    return weight_matrix(nodes, nodes, n, [[2, 0], [0, 2]], phi="phs3", order=m)
