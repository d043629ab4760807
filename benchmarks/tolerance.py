"""Time and unknowns to reach a tolerance: `solve` against adaptive finite elements."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import rbfkit as rk

from .contention import QUIET, watched
from .peers import with_ngsolve, with_skfem
from .peers.race import race
from .report import Result, Row
from .targets import Target, targets
from .timing import describe, sample_seconds


def run() -> Result:
    """Run the three solvers in turn on each problem, so that a slow spell hits them alike."""
    data = {}
    for target in targets():
        solvers = {
            "rbfkit": _undisturbed(partial(_ours, target)),
            "NGSolve": _undisturbed(partial(race, with_ngsolve, target, repeats=7)),
            "scikit-fem": _undisturbed(partial(race, with_skfem, target, repeats=3)),
        }
        data[target.name] = {"tol": target.tol, "solvers": solvers}
        print(f"  {target.name}: {_summary(solvers)}", flush=True)
    return Result(_rows(data), data)


def _undisturbed(measure: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Measure a second time if other programs got in the way of the first."""
    result, others = watched(measure)
    if others > QUIET:
        result, others = watched(measure)
    return {**result, "disturbed": others > QUIET}


def _ours(target: Target) -> dict[str, Any]:
    """Time whole calls of `solve`, at the target's tolerance and at others for the plot."""
    problem = rk.manufactured(rk.rectangle((0, 0), (1, 1)), target.u)

    def measure(tol: float, repeats: int) -> dict[str, Any]:
        work = partial(rk.solve, problem, tol, progress=False)
        solution = work()
        samples = sample_seconds(work, repeats)
        return {
            "seconds": median(samples),
            "unknowns": int(solution.unknowns),
            "error": target.error(solution),
            "converged": bool(solution.converged),
            "samples": samples,
        }

    looser = [measure(target.tol * factor, 3) for factor in (1000, 100, 10)]
    result = measure(target.tol, 7)
    return {**result, "curve": [*looser, result, measure(target.tol / 10, 3)]}


def _rows(data: dict[str, Any]) -> list[Row]:
    def valid(case: dict[str, Any]) -> bool:
        solvers = case["solvers"]
        accurate = all(solver["error"] <= case["tol"] for solver in solvers.values())
        quiet = not any(solver["disturbed"] for solver in solvers.values())
        return accurate and quiet and solvers["rbfkit"]["converged"]

    def compare(key: str, top: str, bottom: str, unit: str) -> tuple[float | None, str, str]:
        ratios = {
            name: case["solvers"][top][key] / case["solvers"][bottom][key]
            for name, case in data.items()
        }
        mean = geometric_mean(ratios.values()) if all(map(valid, data.values())) else None
        each = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
        return mean, unit, f"geometric mean of {each}"

    return [
        Row(
            "Time to tolerance against scikit-fem",
            *compare("seconds", "scikit-fem", "rbfkit", "times faster"),
            must=1.5,
            goal=5,
        ),
        Row(
            "Time to tolerance against NGSolve",
            *compare("seconds", "rbfkit", "NGSolve", "times as long"),
            must=4,
            goal=1,
            lower_is_better=True,
        ),
        Row(
            "Unknowns against NGSolve at its quickest",
            *compare("unknowns", "rbfkit", "NGSolve", "times as many"),
            must=1,
            goal=0.5,
            lower_is_better=True,
        ),
        *(
            Row(
                f"`solve` on {name} to {case['tol']:.0e}",
                case["solvers"]["rbfkit"]["seconds"] if valid(case) else None,
                "s",
                _summary(case["solvers"]),
            )
            for name, case in data.items()
        ),
    ]


def _summary(solvers: dict[str, Any]) -> str:
    parts = []
    for name, solver in solvers.items():
        unknowns = f"{solver['unknowns']:,} unknowns"
        if solver.get("fewest_unknowns", solver["unknowns"]) < solver["unknowns"]:
            unknowns += f" ({solver['fewest_unknowns']:,} at a slower setting)"
        parts.append(
            f"{name} {describe(solver['samples'])}, {unknowns}, error {solver['error']:.1e}"
        )
        if solver["disturbed"]:
            parts[-1] += ", disturbed by other programs"
        if not solver.get("converged", True):
            parts[-1] += ", not converged"
    return "; ".join(parts)
