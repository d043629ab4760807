"""Check that `solve` meets every tolerance that it claims."""

import argparse
import sys
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import nan
from pathlib import Path

import numpy as np

import rbfkit as rk

from . import machine, report
from .random_problems import random_problem
from .suite import CASES, Case
from .verification import true_error

SEEDS = (0, 1, 2)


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

    def __str__(self) -> str:
        verdict = "ok" if self.converged else f"stopped: {self.reason}"
        if self.failures:
            verdict = f"FAILED: {'; '.join(self.failures)}"
        return (
            f"{self.name:<24} tol {self.tol:.1e} seed {self.seed}  {self.nodes:>7,} nodes "
            f"{self.seconds:6.2f} s  estimate {self.estimate:.1e}  error {self.error:.1e}  "
            f"{verdict}"
        )


def check(case: Case, tol: float, seed: int = 0) -> Run:
    """Solve one case and hold the result against everything that the case asks."""
    problem = case.build()
    budget = {} if case.max_nodes is None else {"max_nodes": case.max_nodes}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        started = time.perf_counter()
        solution = rk.solve(problem, tol, seed=seed, progress=False, **budget)
        seconds = time.perf_counter() - started
    warned = any(issubclass(warning.category, rk.ConvergenceWarning) for warning in caught)
    error, nodes = true_error(solution, problem, case.peaks), len(solution.nodes)

    failures = []
    if not np.isfinite(error):
        failures.append("not finite at a point of the domain")
    elif solution.converged and error > tol:
        failures.append(f"claims a tolerance that it missed {error / tol:.2f} times")
    if not solution.converged and case.must_converge:
        failures.append(f"did not converge: {solution.reason}")
    if not solution.converged and not (warned and solution.reason):
        failures.append("stopped without a warning and a reason")
    if nodes > case.node_caps.get(tol, nodes):
        failures.append(f"more than {case.node_caps[tol]:,} nodes")
    if case.same_nodes_as is not None:
        reference = len(rk.solve(case.same_nodes_as(), tol, seed=seed, progress=False).nodes)
        if abs(nodes - reference) > 0.25 * reference:
            failures.append(f"not within 25% of the {reference:,} nodes in the original units")
    outcome = (solution.error_estimate, error, solution.converged, solution.reason)
    return Run(case.name, tol, seed, failures, nodes, seconds, *outcome)


def random_case(seed: int) -> Case:
    """Wrap a random problem for `check`."""
    problem, tol, peaks = random_problem(seed)
    return Case(f"random {seed}", lambda: problem, (tol,), peaks)


def page(runs: Sequence[Run]) -> str:
    """Tabulate each case and tolerance by its worst figures over the seeds."""
    lines = []
    for (name, tol), group in groupby(runs, lambda run: (run.name, run.tol)):
        seeds = list(group)
        nodes, seconds, estimate, error = np.max(
            [(run.nodes, run.seconds, run.estimate, run.error) for run in seeds], axis=0
        )
        verdict = "converged" if all(run.converged for run in seeds) else "stopped, and said so"
        if any(run.failures for run in seeds):
            verdict = "**failed**"
        figures = [f"{nodes:,.0f}", f"{seconds:.2f}", f"{estimate:.1e}", f"{error:.1e}"]
        lines.append([name, f"{tol:.0e}", *figures, verdict])
    header = ["Problem", "tol", "Nodes", "Seconds", "Estimate", "True error", "Outcome"]
    listed = ", ".join(map(str, sorted({run.seed for run in runs})))
    return (
        "# Accuracy of `solve`\n\nFrom `python -m benchmarks.accuracy`. Each figure is the largest "
        f"over seeds {listed}.\nHardware: {machine.hardware()}.\n\n"
        + report.markdown_table(header, lines)
    )


def main() -> int:
    """Print each run as it ends; fail if any did."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", help="0 1 2, or 0 with --random")
    parser.add_argument("--output", type=Path, default=report.OUTPUT, help="folder for the table")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", metavar="TEXT", help="the cases whose name contains TEXT")
    choice.add_argument(
        "--random", type=int, nargs=2, metavar=("START", "STOP"), help="random problems instead"
    )
    options = parser.parse_args()
    if options.random:
        if not 0 <= options.random[0] < options.random[1]:
            parser.error("--random needs 0 <= START < STOP")
        cases, seeds = map(random_case, range(*options.random)), options.seeds or [0]
    else:
        cases = [case for case in CASES if (options.only or "").lower() in case.name.lower()]
        seeds = options.seeds or SEEDS
        if not cases:
            parser.error(f"no case matches; the names are {'; '.join(c.name for c in CASES)}")

    rk.solve(rk.gallery.u3(), 1e-2, progress=False)  # keeps compilation out of the first time
    runs = []
    for case in cases:
        for tol in case.tolerances:
            for seed in seeds:
                runs.append(_check_or_report(case, tol, seed))
                print(runs[-1], flush=True)
    failed = [run for run in runs if run.failures]
    print(f"\n{len(runs) - len(failed)} of {len(runs)} runs passed.", *failed, sep="\n")
    if not options.random and not options.only and set(seeds) >= set(SEEDS):
        report.write_text(options.output / "accuracy.md", page(runs))
    return 1 if failed else 0


def _check_or_report(case: Case, tol: float, seed: int) -> Run:
    """Turn an exception into a failed run, so that it does not hide the cases after it."""
    try:
        return check(case, tol, seed)
    except Exception as error:
        return Run(case.name, tol, seed, [f"{type(error).__name__}: {error}"])


if __name__ == "__main__":
    sys.exit(main())
