"""The weight kernel's arithmetic rate against dense matrix multiplication on the same cores."""

from functools import partial
from math import comb
from statistics import median

import numpy as np
from scipy.spatial import KDTree

import rbfkit as rk
from rbfkit.interpolation import stencil_weights

from .report import Result, Row
from .sampling import jittered_grid
from .timing import sample_seconds

COUNT = 20_000


def run() -> Result:
    """Time the weights alone, on stencils found beforehand."""
    peak = _dgemm_rate()
    nodes = jittered_grid(COUNT)
    rows, data = [], {"dgemm": peak}
    for m in (4, 6, 8):
        M = comb(m + 2, 2)
        stencils = KDTree(nodes).query(nodes, 2 * M)[1].astype(np.int32)
        work = partial(stencil_weights, nodes, stencils, nodes, rk.laplacian(2), m=m, rho=3)
        work()
        seconds = median(sample_seconds(work, repeats=7)) / COUNT
        rate = data[f"m={m}"] = _flops(2 * M, M) / seconds
        rows.append(
            Row(
                f"Weight kernel's arithmetic rate, m={m}",
                100 * rate / peak,
                "% of DGEMM",
                f"{rate / 1e9:.3g} against {peak / 1e9:.3g} Gflop/s; "
                f"{seconds * 1e6:.3g} µs a stencil",
            )
        )
    return Result(rows, data)


def _flops(n: int, M: int) -> float:
    """Count the eliminations for one stencil; filling its matrices is timed but not counted."""
    q = n - M
    factor_polynomials = n * M**2 - M**3 / 3
    null_space = q * M**2
    project_kernel = q * M**2 + 2 * q**2 * M
    cholesky = q**3 / 3
    return factor_polynomials + null_space + project_kernel + cholesky


def _dgemm_rate(size: int = 2000) -> float:
    a, b, product = np.random.default_rng(0).random((3, size, size))
    work = partial(np.matmul, a, b, out=product)
    work()
    return 2 * size**3 / median(sample_seconds(work, repeats=7))
