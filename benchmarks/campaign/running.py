"""Running the campaign, and summing it up by family."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import nan
from pathlib import Path

import numpy as np
from loky import ProcessPoolExecutor

import rbfkit as rk

from .. import machine, report
from ..case import FLUX_ALLOWANCE, MARGIN, Run, check_or_report
from .families import FAMILIES, family_of, trial
from .limits import LOOSEST, STATEMENT, TIGHTEST

FULL = 1000  # runs, from which the summary is kept
LEAST_SHARE = 0.95  # of the runs within the limits, that must converge
_ONE_THREAD = dict.fromkeys(["NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Outcome:
    """A run, and what was known of it beforehand."""

    family: str
    digits: float
    within_limits: bool
    run: Run

    def __str__(self) -> str:
        return f"{'within' if self.within_limits else 'beyond'} D={self.digits:3.1f}  {self.run}"


def main(
    numbers: range, family: str | None, seeds: Sequence[int] | None, workers: int, output: Path
) -> int:
    """Print each run and the summary. Fail if any run did, or if too few converged."""
    chosen = [number for number in numbers if family in (None, family_of(number))]
    if not chosen:
        print(f"None of these numbers is of the family {family}: it has one in {len(FAMILIES)}.")
        return 2
    outcomes = []
    for outcome in _outcomes([(n, seed) for n in chosen for seed in seeds or [0]], workers):
        outcomes.append(outcome)
        print(outcome, flush=True)
    faults = [o for o in outcomes if o.run.failures or (o.within_limits and not o.run.converged)]
    print("", *faults, "", summary(outcomes), sep="\n")
    if family is None and len(numbers) >= FULL:
        report.write_text(output / "campaign.md", page(numbers, outcomes))
    return 0 if passed(outcomes) else 1


def passed(outcomes: Sequence[Outcome]) -> bool:
    """Say whether nothing was wrong, and enough of the runs within the limits converged."""
    return not any(o.run.failures for o in outcomes) and not _share(outcomes) < LEAST_SHARE


def _outcomes(jobs: list[tuple[int, int]], workers: int) -> Iterator[Outcome]:
    if workers == 1:
        yield from map(_attempt, jobs)
        return
    _compile()  # once, rather than in every worker
    with ProcessPoolExecutor(workers, env=_ONE_THREAD) as pool:
        yield from pool.map(_attempt, jobs)


@cache
def _compile() -> None:
    rk.solve(rk.gallery.u3(), 1e-2, progress=False)


def _attempt(job: tuple[int, int]) -> Outcome:
    (number, seed), family = job, family_of(job[0])
    _compile()
    try:
        drawn = trial(number)
    except Exception as error:
        failure = f"could not be set up: {type(error).__name__}: {error}"
        return Outcome(family, nan, True, Run(f"{number} {family}", nan, seed, [failure]))
    run = check_or_report(drawn.case, drawn.case.tolerances[0], seed)
    return Outcome(family, drawn.digits, drawn.within_limits, run)


def _share(outcomes: Sequence[Outcome]) -> float:
    converged = [o.run.converged for o in outcomes if o.within_limits]
    return float(np.mean(converged)) if converged else nan


def summary(outcomes: Sequence[Outcome]) -> str:
    """Tabulate by family, and over all runs."""
    header = [
        "Family",
        "Runs",
        "Converged",
        'False "converged"',
        "Flux misses",
        "Integral misses",
        "Other failures",
        "Converged within limits",
        "Median nodes",
        "Error / estimate: 10%, 50%, 90%, largest",
        "Stopped short, trusted: largest error / estimate",
    ]
    groups = {name: [o for o in outcomes if o.family == name] for name in FAMILIES}
    groups["**all**"] = list(outcomes)
    return report.markdown_table(header, ([k, *_cells(v)] for k, v in groups.items() if v))


def _cells(outcomes: Sequence[Outcome]) -> list[str]:
    runs = [outcome.run for outcome in outcomes]
    within = [outcome.run.converged for outcome in outcomes if outcome.within_limits]
    ratios = [run.error / run.estimate for run in runs if run.converged]
    short = [run.error / run.estimate for run in runs if run.trusted and not run.converged]
    others = [
        run
        for run in runs
        if run.failures and not (run.false_claim or run.flux_miss > 1 or run.integral_miss > 1)
    ]

    def misses(shares: list[float]) -> str:
        return f"{np.sum(np.array(shares) > 1)} of {np.sum(~np.isnan(shares))}"

    return [
        str(len(runs)),
        str(len(ratios)),
        str(sum(run.false_claim for run in runs)),
        misses([run.flux_miss for run in runs]),
        misses([run.integral_miss for run in runs]),
        str(len(others)),
        f"{sum(within)} of {len(within)} ({_share(outcomes):.1%})" if within else "",
        f"{np.median([run.nodes for run in runs]):,.0f}",
        ", ".join(f"{q:.2g}" for q in np.quantile(ratios, [0.1, 0.5, 0.9, 1])) if ratios else "",
        f"{max(short):.2g} in {len(short)}" if short else "",
    ]


def page(numbers: range, outcomes: Sequence[Outcome]) -> str:
    """Return the summary with its method."""
    return (
        "# Campaign of seeded problems\n\n"
        f"From `python -m benchmarks.accuracy --campaign {numbers.start} {numbers.stop}`.\n"
        f"Hardware: {machine.hardware()}.\n\n"
        f"Tolerances are log-uniform from {LOOSEST} to {TIGHTEST:.0e} of the solution's range. "
        "The truth is a formula, or the finer of two NGSolve solutions; a tolerance is raised "
        f"where the truth is not {MARGIN} times more accurate, rounding included. "
        "A flux misses if its error, "
        f"relative to the largest flux, exceeds {FLUX_ALLOWANCE} tol over the range. An integral "
        "misses if its error exceeds tol times the area or volume.\n\n"
        f"{summary(outcomes)}\n## Limits\n\n{STATEMENT}\n"
    )
