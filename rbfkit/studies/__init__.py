"""Grids of independent runs that are stored as they end and returned as a tidy table.

>>> runs = grid(problem=["u1", "u3"], tol=[1e-2, 1e-3], seed=range(3))
>>> table = run(runs, "outputs/runs")  # doctest: +SKIP
"""

from ._compare import compare
from ._convergence import convergence
from ._grids import grid, indicator_grid, reading_grid, singularity_grid
from ._runs import Run
from ._study import load, run

__all__ = [
    "Run",
    "compare",
    "convergence",
    "grid",
    "indicator_grid",
    "load",
    "reading_grid",
    "run",
    "singularity_grid",
]
