"""Time and memory of `uniform_nodes` and `solve_on`, from 100,000 nodes to a million."""

import json
import sys
from statistics import median
from typing import Any

import numpy as np

import rbfkit as rk

from .machine import peak_bytes
from .report import Result, Row
from .timing import describe, run_python, sample_seconds

SMALL, LARGE = 100_000, 1_000_000


def run() -> Result:
    """Measure each size in a process of its own, whose peak memory is then that size's."""
    small, large = (
        json.loads(run_python("-m", __name__, str(count)).stdout) for count in (SMALL, LARGE)
    )
    # An iteration that stops too soon is quick, but gains no accuracy from the extra nodes.
    valid = large["error"] < small["error"] / 2
    rows = [
        Row(
            f"`uniform_nodes` and `solve_on`, m=4: {LARGE:,} nodes against {SMALL:,}",
            median(large["samples"]) / median(small["samples"]) if valid else None,
            "times as long",
            f"{describe(large['samples'])} against {describe(small['samples'])}; "
            f"errors on u1 {large['error']:.1e} and {small['error']:.1e}",
            must=20,
            goal=10,
            lower_is_better=True,
        ),
        Row(
            f"Peak memory at {LARGE:,} nodes",
            large["bytes"] / 1e9,
            "GB",
            f"{small['bytes'] / 1e9:.2g} GB at {SMALL:,}; the whole process",
            must=8,
            lower_is_better=True,
        ),
    ]
    return Result(rows, {"small": small, "large": large})


def _measure(count: int) -> dict[str, Any]:
    problem = rk.gallery.u1()
    outcome = {}

    def work(size: int = count) -> None:
        solution = rk.solve_on(problem, rk.uniform_nodes(problem.domain, size), m=4)
        error = np.abs(solution.values - problem.exact(*solution.nodes.T)).max()
        outcome.update(nodes=len(solution.nodes), error=float(error))

    work(min(count, SMALL))  # large enough to load the kernels that only large systems use
    samples = sample_seconds(work, repeats=3, budget=40)
    return {**outcome, "samples": samples, "bytes": peak_bytes()}


if __name__ == "__main__":
    print(json.dumps(_measure(int(sys.argv[1]))))
