"""Running a campaign, and summing it up by family."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from math import isnan, nan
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
    """A run, what was known of it beforehand, and what it was compared with."""

    family: str
    digits: float
    within_limits: bool
    run: Run
    truth: str = ""  # the kind of reference
    invariance: str = ""  # how a twin of the run was stated
    node_ratio: float = nan  # the twin's over the run's; 0 or infinite if only one converged
    is_refused: bool = False

    def __str__(self) -> str:
        text = f"{'within' if self.within_limits else 'beyond'} D={self.digits:3.1f}  {self.run}"
        if self.truth:
            text += f"  (by {self.truth})"
        if not isnan(self.node_ratio):
            text += f"  twin's nodes x{self.node_ratio:.2f}"
        return text


@dataclass(frozen=True)
class Campaign:
    """Numbered problems, and the words of their page."""

    name: str  # of its flag and its page
    title: str
    families: tuple[str, ...]
    family_of: Callable[[int], str]
    attempt: Callable[[int, int], Outcome]  # from a number and a seed
    method: str
    details: Callable[[Sequence[Outcome]], str]  # what follows the summary

    def run(
        self,
        numbers: range,
        family: str | None,
        seeds: Sequence[int] | None,
        workers: int,
        output: Path,
    ) -> int:
        """Print each run and the summary. Fail if any run did, or if too few converged."""
        chosen = [number for number in numbers if family in (None, self.family_of(number))]
        if not chosen:
            print(f"None of these numbers is of the family {family}. Give a wider range.")
            return 2
        outcomes = []
        jobs = [(number, seed) for number in chosen for seed in seeds or [0]]
        for outcome in _outcomes(self.attempt, jobs, workers):
            outcomes.append(outcome)
            print(outcome, flush=True)
        faults = [o for o in outcomes if _deserves_a_look(o)]
        print("", *faults, "", summary(outcomes, self.families), self.details(outcomes), sep="\n")
        if family is None and len(numbers) >= FULL:
            report.write_text(output / f"{self.name}.md", self.page(numbers, outcomes))
        return 0 if passed(outcomes) else 1

    def page(self, numbers: range, outcomes: Sequence[Outcome]) -> str:
        """Return the summary with its method."""
        return (
            f"# {self.title}\n\n"
            f"From `python -m benchmarks.accuracy --{self.name} {numbers.start} {numbers.stop}`.\n"
            f"Hardware: {machine.hardware()}.\n\n"
            f"{self.method}\n\n{summary(outcomes, self.families)}\n{self.details(outcomes)}"
        )


def _deserves_a_look(outcome: Outcome) -> bool:
    stopped_short = outcome.within_limits and not outcome.run.converged
    return bool(outcome.run.failures) or stopped_short or outcome.is_refused


def passed(outcomes: Sequence[Outcome]) -> bool:
    """Say whether nothing was wrong, and enough of the runs within the limits converged."""
    return not any(o.run.failures for o in outcomes) and not _share(outcomes) < LEAST_SHARE


def _outcomes(
    attempt: Callable[[int, int], Outcome], jobs: list[tuple[int, int]], workers: int
) -> Iterator[Outcome]:
    if workers == 1:
        yield from map(partial(_compiled, attempt), jobs)
        return
    _compile()  # once, rather than in every worker
    with ProcessPoolExecutor(workers, env=_ONE_THREAD) as pool:
        yield from pool.map(partial(_compiled, attempt), jobs)


@cache
def _compile() -> None:
    rk.solve(rk.gallery.u3(), 1e-2, progress=False)


def _compiled(attempt: Callable[[int, int], Outcome], job: tuple[int, int]) -> Outcome:
    _compile()
    return attempt(*job)


def _attempt(number: int, seed: int) -> Outcome:
    family = family_of(number)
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


def summary(outcomes: Sequence[Outcome], families: Sequence[str] = tuple(FAMILIES)) -> str:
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
    groups = {name: [o for o in outcomes if o.family == name] for name in families}
    groups["**all**"] = list(outcomes)
    return report.markdown_table(header, ([k, *_cells(v)] for k, v in groups.items() if v))


def _cells(outcomes: Sequence[Outcome]) -> list[str]:
    runs = [outcome.run for outcome in outcomes]
    within = [outcome.run.converged for outcome in outcomes if outcome.within_limits]
    measured = [run for run in runs if run.error_is_measured]
    ratios = [run.error / run.estimate for run in measured if run.converged]
    short = [run.error / run.estimate for run in measured if run.trusted and not run.converged]
    others = [
        run
        for run in runs
        if run.failures and not (run.false_claim or run.flux_miss > 1 or run.integral_miss > 1)
    ]

    def misses(shares: list[float]) -> str:
        return f"{np.sum(np.array(shares) > 1)} of {np.sum(~np.isnan(shares))}"

    return [
        str(len(runs)),
        str(sum(run.converged for run in runs)),
        str(sum(run.false_claim for run in runs)),
        misses([run.flux_miss for run in runs]),
        misses([run.integral_miss for run in runs]),
        str(len(others)),
        f"{sum(within)} of {len(within)} ({_share(outcomes):.1%})" if within else "",
        f"{np.median([run.nodes for run in runs]):,.0f}",
        ", ".join(f"{q:.2g}" for q in np.quantile(ratios, [0.1, 0.5, 0.9, 1])) if ratios else "",
        f"{max(short):.2g} in {len(short)}" if short else "",
    ]


_METHOD = (
    f"Tolerances are log-uniform from {LOOSEST} to {TIGHTEST:.0e} of the solution's range. "
    "The truth is a formula, or the finer of two NGSolve solutions; a tolerance is raised "
    f"where the truth is not {MARGIN} times more accurate, rounding included. "
    "A flux misses if its error, "
    f"relative to the largest flux, exceeds {FLUX_ALLOWANCE} tol over the range. An integral "
    "misses if its error exceeds tol times the area or volume."
)


def _limits(outcomes: Sequence[Outcome]) -> str:
    return f"## Limits\n\n{STATEMENT}\n"


CAMPAIGN = Campaign(
    "campaign",
    "Campaign of seeded problems",
    tuple(FAMILIES),
    family_of,
    _attempt,
    _METHOD,
    _limits,
)
main = CAMPAIGN.run
