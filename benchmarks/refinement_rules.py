"""Rules for new nodes in 3D, judged by the error of as many uniform nodes."""

import time
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.spatial import Delaunay

import rbfkit as rk

from .report import markdown_table

TOL, SEEDS, MAX_NODES = 3e-3, (0, 1), 25_000
UNIFORM_COUNTS = (2_000, 6_000, 25_000)


def barycenters(state: rk.State, marked: np.ndarray) -> np.ndarray:
    """Algorithm 2 as it stands, on a box: split the tetrahedra and faces at a marked node."""
    mesh, added = Delaunay(state.nodes), []
    for cells in (mesh.simplices, mesh.convex_hull):
        added.append(state.nodes[cells[marked[cells].any(axis=1)]].mean(axis=1))
    return np.vstack([state.nodes, np.unique(np.vstack(added), axis=0)])


# Each is a `refine`, and the constants of `rbfkit.refinement` that it changes.
RULES: dict[str, tuple[Any, dict[str, float]]] = {
    "Default": (None, {}),
    "Barycentres": (barycenters, {}),
    "No grading": (None, {"_SWEEPS": 0}),
    "Grading 0.05": (None, {"_GRADING": 0.05}),
    "Room 0.4": (None, {"_ROOM": 0.4}),
    "Room 0.6": (None, {"_ROOM": 0.6}),
}


def _rows(problem: rk.Problem) -> Iterator[list[str]]:
    uniform = [rk.solve_on(problem, rk.uniform_nodes(problem.domain, n)) for n in UNIFORM_COUNTS]
    curve = np.log(UNIFORM_COUNTS), np.log([run.error for run in uniform])
    for name, (refine, constants) in RULES.items():
        for seed in SEEDS:
            started = time.process_time()
            with patch.multiple(rk.refinement, **constants) if constants else nullcontext():
                run = rk.adapt(
                    problem, TOL, refine=refine, seed=seed, max_nodes=MAX_NODES, progress=False
                )
            seconds = time.process_time() - started
            gain = np.exp(np.interp(np.log(len(run.nodes)), *curve)) / run.error
            sizes = f"{len(run.levels)}", f"{len(run.nodes):,}"
            measured = f"{run.error:.1e}", f"{gain:.2g}", f"{seconds:.0f} s"
            yield [problem.name, name, str(seed), run.status, *sizes, *measured]


def main() -> None:
    """Print a row for each problem, rule and seed."""
    warnings.simplefilter("ignore", rk.ConvergenceWarning)  # the table has the status
    header = ["Problem", "Rule", "Seed", "Status", "Levels", "Nodes", "Error", "Gain", "CPU time"]
    print(markdown_table(header, []), end="")
    for problem in (rk.gallery.u3(d=3), rk.gallery.u1(100, d=3)):
        for row in _rows(problem):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
