"""`adapt` in 3D: against uniform nodes and adaptive NGSolve, and `solve_on` up to 200,000 nodes.

Times are CPU seconds on one thread, which other programs hardly disturb.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import cached_property, partial
from statistics import median
from typing import Any

import numpy as np
import sympy as sp

import rbfkit as rk

from .formulas import PAPER_PEAKS, x, y, z
from .machine import peak_bytes
from .report import Result, Row
from .targets import Function, Target, largest_error
from .timing import describe, run_python

ERROR = 1e-2
TOL = ERROR / 10  # in 3D, the estimate may be so much too low
SMALL, LARGE = 20_000, 200_000
_HEIGHTS = (0.31, 0.58, 0.77, 0.43)
_LIBRARIES = ("NUMBA", "OPENBLAS", "OMP", "NGS")


class _CubeTarget(Target):
    """A target on the unit cube."""

    @cached_property
    def points(self) -> np.ndarray:
        """Return points (K, 3) all over the cube and on its faces, and more around the peaks."""
        rng = np.random.default_rng(0)
        near = np.array(self.peaks) + rng.normal(0, 0.06, (2_000, len(self.peaks), 3))
        return np.vstack([rng.random((8_000, 3)), near.reshape(-1, 3).clip(0, 1)])

    def error(self, approximation: Function, unmeshed: float = 0) -> float:
        exact = sp.lambdify((x, y, z), self.u)
        return largest_error(approximation(*self.points.T) - exact(*self.points.T), unmeshed)


def _peaks() -> _CubeTarget:
    """Write out `gallery.u1(100, d=3)`, with f in its short radial form."""
    s = sp.Symbol("s", positive=True)
    u = 1 / (1 + 100 * s)
    f = 4 * s * u.diff(s, 2) + 6 * u.diff(s)
    centers = tuple((*peak, height) for peak, height in zip(PAPER_PEAKS, _HEIGHTS, strict=True))
    squares = [(x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 for a, b, c in centers]
    sums = (sum(each.subs(s, square) for square in squares) for each in (u, f))
    return _CubeTarget("u1", *sums, ERROR, centers)


def _timed(work: Callable[[], rk.Solution]) -> tuple[rk.Solution, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def _uniform(problem: rk.Problem, count: int) -> rk.Solution:
    return rk.solve_on(problem, rk.uniform_nodes(problem.domain, count), m=4)


def _adapt(name: str) -> dict[str, Any]:
    problem = rk.gallery.u1(100, d=3) if name == "u1" else rk.gallery.u3(d=3)
    rk.adapt(problem, 0.03, progress=False)  # loads the kernels
    solution, seconds = _timed(partial(rk.adapt, problem, TOL, progress=False))
    nodes = len(solution.nodes)
    measured = {"seconds": seconds, "nodes": nodes, "error": solution.error}
    if name == "u1":
        measured["error_anywhere"] = _peaks().error(solution)
    return measured | {"uniform_error": _uniform(problem, nodes).error}


def _ngsolve() -> dict[str, Any]:
    """Try every setting until the true error is met, and time the quickest afresh."""
    from .peers import race, with_ngsolve  # late, to keep it out of the other processes' memory

    climb = partial(race.climb, with_ngsolve, _peaks(), clock=time.process_time)
    best, limit = None, 60.0
    for setting in with_ngsolve.SOLID_SETTINGS:
        last = climb(setting, limit)[-1]
        if last["error"] <= ERROR and last["seconds"] < limit:
            best, limit = setting, last["seconds"]
    if best is None:
        raise RuntimeError(f"NGSolve missed {ERROR:g} on u1.")
    runs = [climb(best, 60.0)[-1] for _ in range(3)]
    return runs[0] | {"setting": best, "samples": [run["seconds"] for run in runs]}


def _scale(count: str) -> dict[str, Any]:
    problem, samples = rk.gallery.u1(100, d=3), []
    _uniform(problem, 2_000)  # loads the kernels
    while len(samples) < 3 and sum(samples) < 20:
        solution, seconds = _timed(partial(_uniform, problem, int(count)))
        samples.append(seconds)
    return {"samples": samples, "error": solution.error, "bytes": peak_bytes()}


def _in_own_process(*arguments: str) -> dict[str, Any]:
    one_thread = {f"{library}_NUM_THREADS": "1" for library in _LIBRARIES}
    return json.loads(run_python("-m", __name__, *arguments, **one_thread).stdout)


def run() -> Result:
    """Make each measurement in a process of its own, which sets its threads and peak memory."""
    runs = {name: _in_own_process("adapt", name) for name in ("u1", "u3")}
    ours, peer = runs["u1"], _in_own_process("ngsolve")
    small, large = (_in_own_process("scale", str(count)) for count in (SMALL, LARGE))
    is_met = ours["error_anywhere"] <= ERROR
    # An iteration that stops too soon is quick, but gains no accuracy from the extra nodes.
    has_gained = large["error"] < small["error"] / 2
    rows = [
        Row(
            f"3D: `adapt` on u1, a=100, to a true error of {ERROR:.0e}",
            ours["seconds"] if is_met else None,
            "CPU s",
            f"tol {TOL:.0e}, {ours['nodes']:,} nodes, error {ours['error_anywhere']:.1e}",
            must=60,
            lower_is_better=True,
        ),
        Row(
            "3D: the same against adaptive NGSolve",
            ours["seconds"] / median(peer["samples"]) if is_met else None,
            "times as long",
            f"NGSolve {describe(peer['samples'])} at order {peer['setting']['order']}, "
            f"{peer['unknowns']:,} unknowns, error {peer['error']:.1e}",
            lower_is_better=True,
        ),
        *(
            Row(
                f"3D: `adapt` on {name} against as many uniform nodes",
                run["uniform_error"] / run["error"],
                "times less error",
                f"{run['error']:.1e} against {run['uniform_error']:.1e} at {run['nodes']:,} nodes",
                must=3,
            )
            for name, run in runs.items()
        ),
        Row(
            f"3D: `uniform_nodes` and `solve_on`, m=4: {LARGE:,} nodes against {SMALL:,}",
            median(large["samples"]) / median(small["samples"]) if has_gained else None,
            "times as long",
            f"{describe(large['samples'])} against {describe(small['samples'])}; "
            f"errors on u1 {large['error']:.1e} and {small['error']:.1e}",
            must=15,
            lower_is_better=True,
        ),
        Row(
            f"3D: peak memory at {LARGE:,} nodes",
            large["bytes"] / 1e9,
            "GB",
            f"{small['bytes'] / 1e9:.2g} GB at {SMALL:,}; the whole process",
            must=8,
            lower_is_better=True,
        ),
    ]
    return Result(rows, runs | {"NGSolve": peer, "small": small, "large": large})


if __name__ == "__main__":
    measure = {"adapt": _adapt, "ngsolve": _ngsolve, "scale": _scale}[sys.argv[1]]
    print(json.dumps(measure(*sys.argv[2:])))
