"""`adapt` against plain NumPy and SciPy on the same node sets."""

from functools import partial
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

import rbfkit as rk

from . import baseline
from .report import Result, Row
from .targets import targets
from .timing import best_blas_threads, describe, sample_seconds

M, MU, N, TOL = 4, 1, 42, 1e-3


def run() -> Result:
    """Time the whole loop against a baseline that is handed its nodes and so never refines."""
    u1 = next(target for target in targets() if target.name == "u1")
    work = partial(rk.adapt, rk.gallery.u1(), TOL, m=M, mu=MU, seed=0, progress=False)
    solution = work()
    node_sets = [level.nodes for level in solution.levels]
    last: list[np.ndarray] = []

    def plain() -> None:
        for nodes in node_sets:
            last[:] = baseline.solve(nodes, u1.source, u1.exact, (M, M + MU), N)

    ours = sample_seconds(work)
    trial = partial(baseline.solve, node_sets[:3][-1], u1.source, u1.exact, (M,), N)
    with threadpool_limits(best_blas_threads(trial), "blas"):
        theirs = sample_seconds(plain, repeats=3, budget=40)
    # Ties between equally distant neighbours may fall either way, so the two differ a little.
    difference = min(np.abs(values - solution.values).max() for values in last)
    row = Row(
        "`adapt` on u1 against batched `numpy.linalg.solve` and `splu`",
        median(theirs) / median(ours) if solution.converged and difference < TOL / 2 else None,
        "times faster",
        f"{describe(ours)} against {describe(theirs)}; {len(node_sets)} levels, up to "
        f"{len(solution.nodes):,} nodes; solutions differ by {difference:.0e}",
        must=4,
        goal=10,
    )
    return Result([row], {"rbfkit": ours, "baseline": theirs, "nodes": list(map(len, node_sets))})
