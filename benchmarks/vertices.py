"""Time and memory for the torsion of a rough coast, from 100 vertices to 10,000."""

import json
import sys
import time
import warnings
from typing import Any

import rbfkit as rk

from .everyday import coast, torsion
from .machine import peak_bytes
from .report import Result, Row
from .timing import run_python

COUNTS = (100, 1_000, 10_000)
TOL = 1e-3
_BUDGET = 1_000_000


def run() -> Result:
    """Measure each outline in a process of its own, whose peak memory is then that outline's."""
    data = {f"{n:,}": json.loads(run_python("-m", __name__, str(n)).stdout) for n in COUNTS}
    rows = [
        Row(
            f"A coast of {count} vertices to {TOL:.0e}, with its set-up",
            result["seconds"],
            "s",
            f"one run; {result['outcome']}; peak memory {result['bytes'] / 1e9:.2f} GB, "
            f"against {result['idle_bytes'] / 1e9:.2f} GB before it",
        )
        for count, result in data.items()
    ]
    return Result(rows, data)


def _measure(count: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", rk.ConvergenceWarning)
    warnings.simplefilter("ignore", rk.DegreeWarning)
    rk.solve(torsion(coast(30)).problem(), TOL, progress=False)  # loads the kernels
    vertices, idle, started = coast(count), peak_bytes(), time.perf_counter()
    try:
        solution = rk.solve(torsion(vertices).problem(), TOL, max_nodes=_BUDGET, progress=False)
        outcome = f"{solution.status} on {len(solution.nodes):,} nodes"
    except ValueError as refusal:
        outcome = f"refused: {refusal}"
    seconds = time.perf_counter() - started
    return {"seconds": seconds, "outcome": outcome, "bytes": peak_bytes(), "idle_bytes": idle}


if __name__ == "__main__":
    print(json.dumps(_measure(int(sys.argv[1]))))
