"""Carrying out one run, inside a worker."""

import math
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import rbfkit as rk

from ..linear.krylov import overlaps
from ..operators import monomial_count
from ._fingerprint import fingerprint
from ._runs import METHODS, Run

# Taken on import, so that it describes the code that this process has loaded.
_LOADED = {method: fingerprint(method) for method in METHODS}


@dataclass(frozen=True)
class Record:
    """A run, the fingerprint of the code that made it, and the table's result columns."""

    run: Run
    fingerprint: dict[str, str]
    result: dict[str, Any]


def failure(run: Run, reason: str) -> Record:
    """The record of a run that gave no solution."""
    return Record(run, _LOADED[run.method], {"status": "failed", "reason": reason})


def measure(run: Run) -> Record:
    """Carry out `run`. An exception becomes a failed record; Ctrl-C is passed on."""
    warm_up(run)
    try:
        with overlaps() as saved:
            solution, seconds = _solve(run)
    except Exception as error:
        return failure(run, f"{type(error).__name__}: {error}")
    result = {
        "status": solution.status,
        "reason": solution.reason,
        "nodes": len(solution.nodes),
        "levels": len(solution.levels),
        "error": _finite(solution.error),
        "error_estimate": _finite(solution.error_estimate),
        "error_ratio": _finite(solution.error_ratio),
        "seconds": seconds,
        "parallel_seconds": seconds - sum(saved),
    }
    if "problem" in run.own:  # whose dimension is no setting
        result["d"] = solution.domain.dimension
    return Record(run, _LOADED[run.method], result)


def warm_up(run: Run) -> None:
    """Load or compile the kernels that `run` needs, so that its time leaves that out."""
    # The user's code is left to the workers, where a crash costs only one run.
    problem = "u4" if "problem" in run.own else run.problem
    indicator = "est" if "indicator" in run.own else run.indicator
    small: dict[str, Any] = {"tol": 1e-2, "count": 2_000, "max_nodes": 2_000}
    _solve_once(Run(problem=problem, d=run.d, indicator=indicator, method=run.method, **small))
    if run.kernel is not None:  # SymPy's import, and the kernel's derivatives
        _solve_once(Run(problem="u4", method="uniform", count=100, m=2, kernel=run.kernel))


@cache
def _solve_once(run: Run) -> None:
    with suppress(Exception):  # the run proper reports it
        _solve(run)


def _solve(run: Run) -> tuple[rk.Solution, float]:
    if "problem" in run.own:
        problem = run.problem.load()
    else:
        problem = getattr(rk.gallery, run.problem)(**_settings(run, run.problem_settings))
    settings = _settings(run, METHODS[run.method])
    if run.method == "uniform-wide":
        settings["n"] = 2 * monomial_count(problem.domain.dimension, settings["m"] + 1)
    if problem.domain.dimension == 3 and "ghosts" in settings:
        settings["ghosts"] = True  # as `adapt` has them there, so that the baseline is fair
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:  # nobody reads a worker's output
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", rk.ConvergenceWarning)  # the status column says it
        if run.count is not None:
            nodes = rk.uniform_nodes(problem.domain, settings.pop("count"), seed=run.seed)
            solution = rk.solve_on(problem, nodes, **settings)
        else:
            solution = getattr(rk, run.method)(problem, seed=run.seed, progress=False, **settings)
    if solution.status == "interrupted":
        raise KeyboardInterrupt
    seconds, remarks = time.perf_counter() - start, dict.fromkeys(str(w.message) for w in caught)
    return replace(solution, reason=" ".join([solution.reason, *remarks])), seconds


def _settings(run: Run, names: tuple[str, ...]) -> dict[str, Any]:
    given = {name: getattr(run, name) for name in names if getattr(run, name) is not None}
    return {name: each.load() if name in run.own else each for name, each in given.items()}


def _finite(value: float | None) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) if value is not None and math.isfinite(value) else None
