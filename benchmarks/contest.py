"""Timing solvers in turns, so that a slow spell of the machine hits them alike."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np

import rbfkit as rk

from .contention import QUIET, watched
from .report import Row
from .timing import describe, settle

Attempt = dict[str, Any]  # at least the seconds, the unknowns and the true error
Contestant = Callable[[], Attempt]

_BRIEF = 0.1  # seconds; an attempt this short is mostly the waking of threads, so it is made again
_HEATS = 3


def contest(contestants: Mapping[str, Contestant], rounds: int = 5) -> dict[str, Attempt]:
    """Return each one's median attempt, with all of its times as "samples".

    The median also drops a first attempt that had to compile. A round in which other programs or
    the host took time is run again, up to `rounds` times in all; after that, it is "disturbed".
    """
    kept, spare, disturbed = [], rounds, False
    while len(kept) < rounds:
        attempts, others = watched(partial(_round, contestants))
        if others > QUIET and spare:
            spare -= 1
            continue
        kept.append(attempts)
        disturbed |= others > QUIET
    results = {}
    for name in contestants:
        ordered = sorted((attempts[name] for attempts in kept), key=lambda one: one["seconds"])
        samples = [attempt["seconds"] for attempt in ordered]
        results[name] = {**ordered[rounds // 2], "samples": samples, "disturbed": disturbed}
    return results


def _round(contestants: Mapping[str, Contestant]) -> dict[str, Attempt]:
    attempts = {}
    for name, attempt in contestants.items():
        settle()
        first = attempt()
        attempts[name] = attempt() if first["seconds"] < _BRIEF else first
    return attempts


def quickest(finalists: Sequence[Contestant]) -> Contestant:
    """Let a peer's settings take turns, since one timing of each is too noisy to choose by."""
    heats = [[attempt()["seconds"] for attempt in finalists] for _ in range(_HEATS)]
    return finalists[np.median(heats, axis=0).argmin()]


def our_attempt(
    build: Callable[[], rk.Problem], tol: float, error: Callable[[rk.Solution], float]
) -> Attempt:
    """Time a whole call of `solve`, on a new problem that remembers nothing of the last call."""
    return timed_call(partial(rk.solve, tol=tol), build, error)


def timed_call(
    call: Callable[..., Any], build: Callable[[], rk.Problem], error: Callable[[Any], float]
) -> Attempt:
    """Do the same for any call that returns a solution, or a sequence of them on one level."""
    problem = build()
    started = time.perf_counter()
    found = call(problem, progress=False)
    return {
        "seconds": time.perf_counter() - started,
        "unknowns": int((found if isinstance(found, rk.Solution) else found[0]).unknowns),
        "error": error(found),
        "converged": bool(found.converged),
    }


def is_valid(case: dict[str, Any]) -> bool:
    """Say whether every solver met the case's tolerance, undisturbed."""
    return all(
        solver["error"] <= case["tol"] and solver.get("converged", True) and not solver["disturbed"]
        for solver in case["solvers"].values()
    )


def mean_ratio(
    data: dict[str, Any], key: str, top: str, bottom: str, unit: str
) -> tuple[float | None, str, str]:
    """Return a row's value, unit and detail for the geometric mean of a ratio over the cases."""
    ratios = {
        name: case["solvers"][top][key] / case["solvers"][bottom][key]
        for name, case in data.items()
    }
    mean = geometric_mean(ratios.values()) if all(map(is_valid, data.values())) else None
    each = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
    return mean, unit, f"geometric mean of {each}"


def problem_rows(data: dict[str, Any]) -> list[Row]:
    """Return a row with our time on each case."""
    return [
        Row(
            f"`solve` on {name} to {case['tol']:.0e}",
            case["solvers"]["rbfkit"]["seconds"] if is_valid(case) else None,
            "s",
            summary(case["solvers"]),
        )
        for name, case in data.items()
    ]


def summary(solvers: dict[str, Attempt]) -> str:
    """Describe each solver's result."""
    parts = []
    for name, solver in solvers.items():
        unknowns = f"{solver['unknowns']:,} unknowns"
        if solver.get("fewest_unknowns", solver["unknowns"]) < solver["unknowns"]:
            unknowns += f" ({solver['fewest_unknowns']:,} at a slower setting)"
        parts.append(
            f"{name} {describe(solver['samples'])}, {unknowns}, error {solver['error']:.1e}"
        )
        if solver["disturbed"]:
            parts[-1] += ", disturbed by other programs or the host"
        if not solver.get("converged", True):
            parts[-1] += ", not converged"
    return "; ".join(parts)
