"""NGSolve in one solve on curved, geometrically refined elements, tuned with the truth in hand."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from itertools import product
from math import inf, log10
from typing import Any

import ngsolve as ng
from netgen.meshing import NgException

from ..contest import Attempt, Contestant, quickest
from ..references import elements
from ..references.elements import Setting
from ..references.model import Model

Judge = Callable[[Any], float]
Solver = Callable[[Model, Setting, elements.Outline], Any]  # whose result has a function u

_WIDTHS_AND_GRADINGS = [(0.5, 0.9), (0.25, 0.5), (0.12, 0.5), (0.06, 0.5)]
_FACTORS = (0.3, 0.2, 0.4)
_HIGHEST_ORDER = 14
_PATIENCE = 2  # times the best time, at which a mesh is abandoned; fewer rings may yet halve it


def contestant(
    model: Model, tol: float, error: Judge, solve: Solver = elements.solve, least_order: int = 3
) -> Contestant:
    """Search for the quickest setting that meets `tol`, and enter that one."""
    attempt = partial(_attempt, solve, model, error)
    has_corners = any(len(shape.corners) for shape in (model.domain, *model.inner))
    finishers: list[tuple[float, Setting]] = []
    for (width, grading), factor in product(
        _WIDTHS_AND_GRADINGS, _FACTORS[: 3 if has_corners else 1]
    ):
        start = Setting(least_order, 0.5 - log10(tol), width, factor, grading=grading, quadrature=0)
        limit = _PATIENCE * min(finishers)[0] if finishers else inf
        if found := _leanest(attempt, start, tol, limit, has_corners):
            finishers.append(found)
    if not finishers:
        raise RuntimeError(f"NGSolve missed {tol:g} at every setting.")
    # Threads can slow a solve this small.
    entries = [
        partial(attempt, setting, threads)
        for _, setting in sorted(finishers)[:3]
        for threads in (False, True)
    ]
    return quickest(entries)


def _leanest(
    attempt: Callable[[Setting], Attempt], start: Setting, tol: float, limit: float, rings: bool
) -> tuple[float, Setting] | None:
    """Raise the order until `tol` is met, then remove rings for as long as it still is."""
    for order in range(start.order, _HIGHEST_ORDER + 1):
        setting = start._replace(order=order)
        result = attempt(setting)
        if result["error"] <= tol:
            break
        if result["seconds"] >= limit:
            return None
    else:
        return None
    while rings and setting.digits > 0:
        leaner = setting._replace(digits=setting.digits - 0.5)
        trial = attempt(leaner)
        if trial["error"] > tol:
            break
        setting, result = leaner, trial
    return result["seconds"], setting


def _attempt(
    solve: Solver, model: Model, error: Judge, setting: Setting, threads: bool = False
) -> Attempt:
    """Time meshing, assembly and solution; describing the geometry is free, as it is for us."""
    drawn = elements.outline(model, setting)
    with ng.TaskManager() if threads else nullcontext():
        started = time.perf_counter()
        try:
            solution = solve(model, setting, drawn)
        except NgException:  # as when a coarse mesh meets a thin layer
            return {"seconds": inf, "error": inf}
        seconds = time.perf_counter() - started
    return {
        "seconds": seconds,
        "unknowns": solution.u.space.ndof,
        "error": error(solution),
        "setting": {**setting._asdict(), "threads": threads},
    }
