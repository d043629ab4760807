"""A problem with what is asked of its solutions, and the verdict on one solve."""

import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf, nan, pi
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import rbfkit as rk

from .formulas import Point
from .references.table import Table
from .verification import away_from, between, check_points, true_error

MARGIN = 10  # how many times more accurate than a tolerance the truth must be to judge it
FLUX_ALLOWANCE = 10  # times tol over the range of u, relative to the largest flux
SOURCE_CLEARANCE = 0.01  # of the size; u is unbounded at a source, so its range starts here
_RELOADED_POINTS = 500


@dataclass(frozen=True)
class Case:
    """A problem, built only when needed, and what is asked of its solutions."""

    name: str
    build: Callable[[], rk.Problem]
    tolerances: tuple[float, ...]
    peaks: tuple[Point, ...] = ()
    must_converge: bool = True
    max_nodes: int | None = None  # the budget given to `solve`, if not its default
    node_caps: Mapping[float, int] = field(default_factory=dict)  # most nodes, by tolerance
    same_nodes_as: Callable[[], rk.Problem] | None = None
    table: Callable[[], Table] | None = None  # the truth, if the problem has no `exact`
    singular: tuple[Point, ...] = ()  # jumps and sources, at which nothing is promised
    inner: tuple[rk.Domain, ...] = ()  # regions, whose edges are searched for errors
    fluxes: Mapping[str, float] = field(default_factory=dict)  # by label; or else the table's
    integral: float | None = None  # or else the table's
    effort: float = 1.0  # scales the number of points at which a formula is compared

    def error(self, solution: rk.Solution, problem: rk.Problem, tol: float) -> float:
        """Return the maximum error, over the points where the truth can judge `tol`."""
        if self.table is None:
            options = {"singular": self.singular, "inner": self.inner, "effort": self.effort}
            return true_error(solution, problem, self.peaks, resolution=tol / MARGIN, **options)
        table = self.table()
        if MARGIN * table.accuracy > tol:
            raise ValueError(
                f"A table that is accurate to {table.accuracy:.0e} cannot judge {tol}."
            )
        return table.error(solution)

    def extremes(self) -> tuple[float, float]:
        """Return the least and the greatest true value."""
        if self.table is None:
            problem = self.build()
            points = check_points(problem.domain, [*self.peaks, *self.singular], effort=0.03)
            clear = away_from(self.singular, points, SOURCE_CLEARANCE * problem.domain.size)
            values = problem.exact(*points[clear].T)
        else:
            values = self.table().values
        return float(values.min()), float(values.max())


@dataclass(frozen=True)
class Run:
    """One solve, and everything that was wrong with it."""

    name: str
    tol: float
    seed: int
    failures: list[str]
    nodes: int = 0
    seconds: float = nan
    estimate: float = nan
    error: float = nan
    converged: bool = False
    reason: str = ""
    trusted: bool = False
    flux_miss: float = nan  # the error as a share of what is allowed; NaN if not judged
    integral_miss: float = nan
    error_is_measured: bool = True  # or else it is only a lower bound

    @property
    def false_claim(self) -> bool:
        """Whether the run says that it converged to a tolerance that it missed."""
        return self.converged and not self.error <= self.tol

    def __str__(self) -> str:
        verdict = "ok" if self.converged else f"stopped: {self.reason}"
        if self.failures:
            verdict = f"FAILED: {'; '.join(self.failures)}"
        return (
            f"{self.name:<32} tol {self.tol:.1e} seed {self.seed}  {self.nodes:>7,} nodes "
            f"{self.seconds:6.2f} s  estimate {self.estimate:.1e}  error {self.error:.1e}  "
            f"{verdict}"
        )


def timed_solve(
    problem: rk.Problem, tol: float, **options: object
) -> tuple[rk.Solution, float, list[str]]:
    """Return a solution, the seconds that it took, and what was wrong with how it stopped."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        started = time.perf_counter()
        solution = rk.solve(problem, tol, **({"progress": False} | options))
        seconds = time.perf_counter() - started
    warned = any(issubclass(warning.category, rk.ConvergenceWarning) for warning in caught)
    if solution.converged or (warned and solution.reason):
        return solution, seconds, []
    return solution, seconds, ["stopped without a warning and a reason"]


def promised_error(solution: rk.Solution, tol: float) -> float:
    """Return the bound on its error that a solution claims; infinite if it claims none."""
    if solution.converged:
        return tol
    return max(solution.error_estimate, tol) if solution.estimate_is_trusted else inf


def flux_allowance(tol: float, span: float, largest: float) -> float:
    """Return the error that a flux may have, given the range of u and the largest flux."""
    return FLUX_ALLOWANCE * tol / span * largest


def reloaded(solution: rk.Solution) -> rk.Solution:
    """Save a solution, and load it."""
    with TemporaryDirectory() as folder:
        solution.save(Path(folder) / "solution.npz")
        return rk.load(Path(folder) / "solution.npz")


def reloading_failures(before: np.ndarray, after: np.ndarray, tol: float) -> list[str]:
    """Compare the values (K,) of a solution with those of its saved and loaded copy."""
    differs = ~np.isclose(before, after, rtol=0, atol=tol / MARGIN, equal_nan=True)
    if not differs.any():
        return []
    return [f"saving and loading changes u by {abs(before - after)[differs].max() / tol:.3g} tol"]


def check(case: Case, tol: float, seed: int = 0) -> Run:
    """Solve one case and hold the result against everything that the case asks."""
    problem = case.build()
    budget = {} if case.max_nodes is None else {"max_nodes": case.max_nodes}
    solution, seconds, failures = timed_solve(problem, tol, seed=seed, **budget)
    error, nodes = case.error(solution, problem, tol), len(solution.nodes)

    if not np.isfinite(error):
        failures.append("not finite at a point of the domain")
    elif solution.converged and error > tol:
        failures.append(f"claims a tolerance that it missed {error / tol:.2f} times")
    elif error > (bound := promised_error(solution, tol)):
        failures.append(f"trusts an estimate that it missed {error / bound:.2f} times")
    if not solution.converged and case.must_converge:
        failures.append(f"did not converge: {solution.reason}")
    gaps = between(solution.nodes, _RELOADED_POINTS, np.random.default_rng(0))
    loaded = reloaded(solution)
    failures += reloading_failures(solution(*gaps.T), loaded(*gaps.T), tol)
    if nodes > case.node_caps.get(tol, nodes):
        failures.append(f"more than {case.node_caps[tol]:,} nodes")
    if case.same_nodes_as is not None:
        reference = len(rk.solve(case.same_nodes_as(), tol, seed=seed, progress=False).nodes)
        if abs(nodes - reference) > 0.25 * reference:
            failures.append(f"not within 25% of the {reference:,} nodes in the original units")
    misses = {"flux": nan, "integral": nan}
    for name, measure in [("flux", _flux_miss), ("integral", _integral_miss)]:
        try:
            if solution.converged:
                misses[name] = max(measure(case, problem, s, tol) for s in (solution, loaded))
        except Exception as fault:  # the verdict on the values still stands
            failures.append(f"{name} raised {type(fault).__name__}: {fault}")
        if misses[name] > 1:
            failures.append(f"{name} is off by {misses[name]:.2f} times what is allowed")
    trusted = solution.estimate_is_trusted
    outcome = (solution.error_estimate, error, solution.converged, solution.reason, trusted)
    return Run(case.name, tol, seed, failures, nodes, seconds, *outcome, *misses.values())


def check_or_report(case: Case, tol: float, seed: int = 0) -> Run:
    """Turn an exception into a failed run, so that it does not hide the cases after it."""
    try:
        return check(case, tol, seed)
    except Exception as error:
        return Run(case.name, tol, seed, [f"{type(error).__name__}: {error}"])


def _flux_miss(case: Case, problem: rk.Problem, solution: rk.Solution, tol: float) -> float:
    fluxes, doubt = case.fluxes, 0.0
    if not fluxes and case.table is not None:
        fluxes, doubt = case.table().fluxes, case.table().flux_accuracy
    if not fluxes:
        return nan
    low, high = case.extremes()
    allowed = flux_allowance(tol, high - low, max(map(abs, fluxes.values())))
    if allowed <= MARGIN * doubt:
        return nan
    return _share([solution.flux(label) - flux for label, flux in fluxes.items()], allowed)


def _integral_miss(case: Case, problem: rk.Problem, solution: rk.Solution, tol: float) -> float:
    integral = case.integral
    if integral is None and case.table is not None:
        integral = case.table().integral
    if integral is None:
        return nan
    return _share([solution.integral() - integral], tol * _extent(problem))


def _share(errors: list[float], allowed: float) -> float:
    return float(np.abs(errors).max() / allowed) if np.isfinite(errors).all() else np.inf


def _extent(problem: rk.Problem) -> float:
    """Return the area, or the volume of a body of revolution."""
    if not problem.axisymmetric:
        return problem.domain.area
    t = (np.arange(200) + 0.5) / 200
    curves = problem.domain.curves
    return pi * sum(np.mean(c.point(t)[:, 0] ** 2 * c.velocity(t)[:, 1]) for c in curves)
