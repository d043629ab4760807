"""Solving and judging one number, and the campaign of them."""

import warnings
from collections import defaultdict
from dataclasses import replace
from math import log10, nan

import numpy as np

import rbfkit as rk

from ..campaign.drawing import log_uniform
from ..campaign.running import Campaign, Outcome
from ..case import FLUX_ALLOWANCE, Run, flux_allowance, promised_error, reloaded, timed_solve
from .assemblies import assembly
from .fins import fin
from .formulas import flat, round_
from .plies import CONTRAST, THINNEST, Trial

BUDGET, LOOSEST = 50_000, 1e-2
_AREA_SHARE = 1e-4
TIGHTER, _TIGHT_SEED = 20, 1000  # of the run that judges one without a formula
# Each family's way to draw, and its tightest tolerance.
FAMILIES = {
    "flat": (flat, 1e-6),
    "round": (round_, 1e-7),
    "fins": (fin, 1e-7),
    "assemblies": (assembly, 3e-4),
}
_TURNS = ("flat", "round", "flat", "fins", "assemblies", "fins", "round", "fins")


def family_of(number: int) -> str:
    """Return the name of a number's family."""
    return _TURNS[number % len(_TURNS)]


def trial(number: int) -> tuple[Trial, float]:
    """Draw the problem of this number, and its tolerance."""
    (draw, tightest), rng = FAMILIES[family_of(number)], np.random.default_rng([number, 2])
    return draw(rng), float(f"{log_uniform(rng, tightest, LOOSEST):.1e}")


def attempt(number: int, seed: int = 0) -> Outcome:
    """Draw, solve and judge. Any exception is a failure."""
    family = family_of(number)
    name, tol = f"{number} {family}", nan
    try:
        drawn, tol = trial(number)
        name += f": {', '.join(drawn.words)}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            run = _judge(name, drawn, tol, seed)
    except Exception as error:
        run = Run(name, tol, seed, [f"{type(error).__name__}: {error}"])
    return Outcome(family, -log10(tol), True, run)


def _judge(name: str, drawn: Trial, tol: float, seed: int) -> Run:
    solution, seconds, failures = timed_solve(drawn.problem, tol, seed=seed, max_nodes=BUDGET)
    solution, (x, y) = reloaded(solution), (drawn.points.real, drawn.points.imag)
    run = Run(name, tol, seed, failures, len(solution.nodes), seconds, solution.error_estimate)
    run = replace(run, converged=solution.converged, reason=solution.reason)
    run, bound = replace(run, trusted=solution.estimate_is_trusted), promised_error(solution, tol)
    values, fluxes, doubt = drawn.values, drawn.fluxes, 0.0
    if values is None:
        if not solution.converged:  # a tighter run would stop as well
            return replace(run, error_is_measured=False)
        tight = rk.solve(drawn.problem, tol / TIGHTER, seed=_TIGHT_SEED, max_nodes=2 * BUDGET)
        values, doubt = tight(x, y), promised_error(tight, tol / TIGHTER)
        fluxes = {label: tight.flux(label) for label in tight.domain.labels if tight.converged}
        run = replace(run, error_is_measured=tight.converged)

    errors = np.nan_to_num(abs(solution(x, y) - values), nan=np.inf)
    run = replace(run, error=max(float(errors.max()) - doubt, 0.0))
    if run.error > bound:
        where = drawn.points[errors.argmax()]
        failures.append(f"u is off by {run.error / bound:.3g} times what it claims, at {where:.8g}")
    if solution.converged and fluxes:
        largest = max(abs(solution.flux(label)) for label in solution.domain.labels)
        allowed = flux_allowance(tol + doubt, np.ptp(solution.values), largest)
        gaps = [abs(solution.flux(label) - flux) for label, flux in fluxes.items()]
        run = replace(run, flux_miss=max(gaps) / allowed)
        if run.flux_miss > 1:
            failures.append(f"a flux is off by {run.flux_miss:.3g} times what is allowed")
    if (miss := _area_miss(drawn.problem, solution)) > _AREA_SHARE:
        failures.append(f"the integral of 1 over a ply is off by {miss:.3g} of itself")
    return run


def _area_miss(problem: rk.Problem, solution: rk.Solution) -> float:
    """Return the largest relative error in the area of a region, as `integral` finds it."""

    def per_area(x: np.ndarray, y: np.ndarray, u: np.ndarray) -> np.ndarray:
        return 1 / (2 * np.pi * x) if problem.axisymmetric else np.ones_like(x)

    areas: dict[int, float] = defaultdict(float)
    for part in problem.parts:
        areas[part.region] += part.problem.domain.area
    return max(abs(solution.integral(each, per_area) / area - 1) for each, area in areas.items())


_METHOD = f"""\
Each number draws up to three plies, down to {THINNEST:.0e} of the domain and with k within \
{CONTRAST:.0e} of 1 either way, some with a tensor or a contact resistance. Flat stacks, at any \
angle and often periodic, and round ones, also as bodies of revolution, are held to a formula. \
Fins are domains that are all thin, with a manufactured u. \
In assemblies the plies end anywhere, beside cracks and floating conductors, and the truth is a \
run at 1/{TIGHTER} of the tolerance on other nodes. A run has a budget of {BUDGET:,} nodes, and is \
judged after saving and loading, at points that crowd to the faces and ends of every ply. A flux \
misses if its error, relative to the largest flux, exceeds {FLUX_ALLOWANCE} tol over the range."""

LAMINATES = Campaign(
    "laminates", "Campaign of laminates", tuple(FAMILIES), family_of, attempt, _METHOD, lambda _: ""
)
