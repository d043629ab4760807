"""Check that `solve` meets every tolerance that it claims."""

import argparse
import sys
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

import rbfkit as rk

from . import machine, report
from .beyond import BEYOND
from .campaign import CAMPAIGN
from .case import Case, Run, check, check_or_report
from .drawings import DRAWINGS
from .everyday import EVERYDAY, GROUPS
from .laminates import LAMINATES
from .random_problems import random_problem
from .suite import CASES
from .verification import true_error

__all__ = ["CASES", "EVERYDAY", "Run", "check", "random_case", "true_error"]

SEEDS = (0, 1, 2)
CAMPAIGNS = (CAMPAIGN, DRAWINGS, LAMINATES, *BEYOND)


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
        lines.append([name, f"{tol:.2g}", *figures, verdict])
    header = ["Problem", "tol", "Nodes", "Seconds", "Estimate", "True error", "Outcome"]
    listed = ", ".join(map(str, sorted({run.seed for run in runs})))
    return (
        "# Accuracy of `solve`\n\nFrom `python -m benchmarks.accuracy`. Each figure is the largest "
        f"over seeds {listed}.\nHardware: {machine.hardware()}.\n\n"
        + report.markdown_table(header, lines)
    )


def main() -> int:
    """Print each run as it ends; fail if any did."""
    parser = _parser()
    options = parser.parse_args()
    for flag in ("random", *(campaign.name for campaign in CAMPAIGNS)):
        if (span := getattr(options, flag)) and not 0 <= span[0] < span[1]:
            parser.error(f"--{flag} needs 0 <= START < STOP")
    if options.workers < 1:
        parser.error("--workers must be at least 1")
    for campaign in CAMPAIGNS:
        if span := getattr(options, campaign.name):
            if options.family not in (None, *campaign.families):
                parser.error(
                    f"the families of --{campaign.name} are {', '.join(campaign.families)}"
                )
            choices = (options.family, options.seeds, options.workers, options.output)
            return campaign.run(range(*span), *choices)
    if options.family or options.workers > 1:
        parser.error("--family and --workers go with a campaign")
    if options.random:
        cases, seeds = map(random_case, range(*options.random)), options.seeds or [0]
    else:
        cases, seeds = _matching(options.only or ""), options.seeds or SEEDS
        if not cases:
            parser.error(
                f"no case matches; the names are {'; '.join(c.name for c in _matching(''))}"
            )

    rk.solve(rk.gallery.u3(), 1e-2, progress=False)  # keeps compilation out of the first time
    runs = []
    for case in cases:
        for tol in case.tolerances:
            for seed in seeds:
                runs.append(check_or_report(case, tol, seed))
                print(runs[-1], flush=True)
    failed = [run for run in runs if run.failures]
    print(f"\n{len(runs) - len(failed)} of {len(runs)} runs passed.", *failed, sep="\n")
    if not options.random and not options.only and set(seeds) >= set(SEEDS):
        report.write_text(options.output / "accuracy.md", page(runs))
    return 1 if failed else 0


_GROUPS = {"manufactured": CASES, "everyday": EVERYDAY, **GROUPS}


def _matching(text: str) -> list[Case]:
    named = [case for case in [*CASES, *EVERYDAY] if text.lower() in case.name.lower()]
    return _GROUPS.get(text.lower(), named)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", help="0 1 2, or 0 for seeded problems")
    parser.add_argument("--output", type=Path, default=report.OUTPUT, help="folder for the table")
    choice, span = parser.add_mutually_exclusive_group(), ("START", "STOP")
    choice.add_argument(
        "--only",
        metavar="TEXT",
        help=f"the cases whose name contains TEXT, or a group: {', '.join(_GROUPS)}",
    )
    choice.add_argument("--random", type=int, nargs=2, metavar=span, help="random problems instead")
    choice.add_argument(
        "--campaign",
        type=int,
        nargs=2,
        metavar=span,
        help="seeded problems of every family instead",
    )
    choice.add_argument(
        "--drawings",
        type=int,
        nargs=2,
        metavar=span,
        help="seeded drawings with features of every size, and their invariances, instead",
    )
    for campaign in (LAMINATES, *BEYOND):
        what = campaign.title.lower()
        choice.add_argument(f"--{campaign.name}", type=int, nargs=2, metavar=span, help=f"a {what}")
    families = dict.fromkeys(family for campaign in CAMPAIGNS for family in campaign.families)
    parser.add_argument("--family", choices=families, help="a campaign's runs of one kind")
    parser.add_argument("--workers", type=int, default=1, help="processes for a campaign")
    return parser


if __name__ == "__main__":
    sys.exit(main())
