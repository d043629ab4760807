"""Running one trial of these campaigns, and holding it against the truth."""

import time
import warnings
from collections.abc import Callable, Mapping
from math import inf, log10
from typing import Any, NamedTuple

import numpy as np

import rbfkit as rk

from ..campaign.running import Outcome
from ..case import Run
from ..verification import between

_POINTS = 1500


class Trial(NamedTuple):
    """A call that takes a seed, and the true error and the estimate of its result.

    Both are in units of `tol`, which is `digits` below the size of the answer. A trial without a
    solution has no `errors`, and must not converge.
    """

    solve: Callable[..., Any]
    errors: Callable[[Any], tuple[float, float]] | None
    tol: float
    digits: float


def family_of(families: Mapping[str, Callable], number: int) -> str:
    """Deal the numbers out to the families in turn."""
    return list(families)[number % len(families)]


def attempt(families: Mapping[str, Callable], number: int, seed: int) -> Outcome:
    """Draw, solve and judge the problem of a number."""
    family = family_of(families, number)
    trial, name = families[family](np.random.default_rng(number)), f"{number} {family}"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        started = time.process_time()
        try:
            result = trial.solve(seed=seed, progress=False)
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
            return Outcome(family, trial.digits, True, Run(name, trial.tol, seed, [failure]))
        seconds = time.process_time() - started
    error, estimate = trial.errors(result) if trial.errors else (inf, inf)
    failures = ["claimed a tolerance that it missed"] * (
        result.converged and not error <= trial.tol
    )
    if not (result.converged or any(each.category is rk.ConvergenceWarning for each in caught)):
        failures.append("stopped without a warning")
    figures = len(result.nodes), seconds, estimate, error, result.converged, result.reason
    run = Run(name, trial.tol, seed, failures, *figures)
    return Outcome(family, trial.digits, trial.errors is not None, run)


def largest_error(solution: rk.Solution, truth: Callable[..., np.ndarray]) -> float:
    """Compare at the nodes and between them. On a contact, either side's value is right."""
    rng, nodes = np.random.default_rng(0), solution.nodes
    worst = nodes[np.argsort(-solution.level.indicator)[:200]]
    points = np.vstack([nodes, between(nodes, _POINTS, rng), between(worst, _POINTS // 3, rng)])
    values = solution(*points.T)
    errors = abs(values - truth(*points.T))
    suspects = np.flatnonzero(errors > solution.error_estimate / 100)
    for factor in (1 - 1e-11, 1 + 1e-11):  # all contacts lie across the way to the origin
        beside = abs(values[suspects] - truth(*factor * points[suspects].T))
        errors[suspects] = np.fmin(errors[suspects], beside)
    return float(np.nanmax(errors))


def tolerance(
    rng: np.random.Generator, most_digits: float, size: float = 1.0
) -> tuple[float, float]:
    """Draw a tolerance from 0.1 of some size down, and return it with its digits."""
    share = float(f"{10 ** -rng.uniform(1, most_digits):.1e}")
    return share * size, -log10(share)
