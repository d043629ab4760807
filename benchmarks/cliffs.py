"""What a user feels beside the benchmark problems: many features, a function k, figures, importing.

Each figure is a ratio of CPU times on one thread, taken in a process of its own.
"""

import io
import json
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import rbfkit as rk
from rbfkit import loop
from rbfkit.solver.evolution import TimeStrategy
from rbfkit.solver.preparing import prepare
from rbfkit.solver.settings import checked_settings
from rbfkit.solver.strategy import Plan, ToleranceStrategy

from .everyday import coast, torsion
from .report import Result, Row
from .timing import describe, run_python

TOL, FEW, MANY = 1e-3, 4, 13  # the features form a square grid with so many on a side
_REPEATS = 9
_ONE_THREAD = dict.fromkeys(["NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "1")
_SIDES = {"hot": rk.Dirichlet(1), "cold": rk.Dirichlet(0), "wall": rk.Neumann(0)}
_IMPORTING = """
import time
started = time.process_time()
import numpy, scipy.sparse, numba
libraries = time.process_time() - started
import rbfkit
print(time.process_time() - started, libraries)
"""

Samples = dict[str, Any]
"""The times of what is measured and of what it is held against, and perhaps their node counts."""


def run() -> Result:
    """Measure each ratio."""
    rows, data = [], {}
    for name, (measure, _, must, goal) in _MEASURES.items():
        process = run_python("-m", __name__, name, MPLBACKEND="agg", **_ONE_THREAD)
        data[name] = found = json.loads(process.stdout)
        detail = f"CPU time {describe(found['ours'])}, against {describe(found['base'])}"
        if "nodes" in found:
            detail += "; {:,} nodes over all levels, against {:,}".format(*found["nodes"])
        ratio = median(found["ours"]) / median(found["base"])
        rows.append(Row(measure, ratio, "times as long", detail, must, goal, lower_is_better=True))
    return Result(rows, data)


def _seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _in_turns(ours: Callable[[], object], base: Callable[[], object]) -> Samples:
    """Alternate, so that a busy spell slows both alike. The first round only warms up."""
    rounds = [(_seconds(ours), _seconds(base)) for _ in range(1 + _REPEATS)]
    return {"ours": [each[0] for each in rounds[1:]], "base": [each[1] for each in rounds[1:]]}


def _solve(problem: rk.Problem) -> rk.Solution:
    solution = rk.solve(problem, TOL, max_nodes=1_000_000, progress=False)
    if not solution.converged:
        raise RuntimeError(solution.reason)
    return solution


def _square(holes: Any = ()) -> rk.Domain:
    return rk.rectangle((0, 0), (1, 1), ["wall", "cold", "wall", "hot"], holes)


def _centers(side: int) -> list[tuple[float, float]]:
    return [((i + 0.5) / side, (j + 0.5) / side) for i in range(side) for j in range(side)]


def _holes(side: int) -> rk.Problem:
    holes = [rk.disk(center, 0.25 / side, "wall") for center in _centers(side)]
    return rk.Problem(_square(holes), 0, _SIDES)


def _labels(side: int) -> rk.Problem:
    holes = [rk.disk(center, 0.25 / side, str(k)) for k, center in enumerate(_centers(side))]
    conditions = {str(k): rk.Neumann(0) for k in range(len(holes))}
    return rk.Problem(_square(holes), 0, _SIDES | conditions)


def _regions(side: int) -> rk.Problem:
    regions = [rk.Region(rk.disk(center, 0.25 / side), 9) for center in _centers(side)]
    return rk.Problem(_square(), 0, _SIDES, regions=regions)


def _sources(side: int) -> rk.Problem:
    sources = [rk.PointSource(center, 1 / side**2) for center in _centers(side)]
    return rk.Problem(_square(), 0, _SIDES, sources=sources)


def _vertices(side: int) -> rk.Problem:
    return torsion(coast(10 * side**2)).problem()


def _growth(problem_of: Callable[[int], rk.Problem]) -> Samples:
    """Time stating and solving a problem with many features, between two runs with few."""
    nodes = {}

    def work(side: int) -> None:
        nodes[side] = sum(len(level.nodes) for level in _solve(problem_of(side)).levels)

    _, before, many, after = (_seconds(partial(work, side)) for side in (FEW, FEW, MANY, FEW))
    return {"ours": [many], "base": [before, after], "nodes": [nodes[MANY], nodes[FEW]]}


def _conductivity(as_spline: bool) -> Samples:
    from scipy.interpolate import RectBivariateSpline

    def linear(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 1 + x

    def work(k: Any) -> None:
        _solve(rk.Problem(_square(), 0, _SIDES, conductivity=k))

    grid = np.linspace(0, 1, 20)
    spline = RectBivariateSpline(grid, grid, linear(*np.meshgrid(grid, grid, indexing="ij")))
    return _in_turns(partial(work, spline.ev if as_spline else linear), partial(work, 1.5))


def _outputs() -> Samples:
    """Time a whole quench, against a steady problem's one level on the nodes that it ends with."""
    problem, times = rk.Problem(_square(), 0, rk.Dirichlet(0)), np.linspace(1e-3, 0.1, 100)
    settings = checked_settings(1e-4, None, None, 2, (), 200_000, 0, 200_000, 40)
    quench = TimeStrategy(problem, 1.0, times, settings)
    loop.run(quench, settings.max_levels, progress=False)
    space, _ = quench.found[-1]

    def steady() -> None:
        heated = prepare(rk.Problem(_square(), -1, rk.Dirichlet(0)), settings)
        strategy = ToleranceStrategy(heated, settings)
        strategy.solve(Plan(space.layout, space.degrees, strategy.first_outlook))

    return _in_turns(partial(rk.evolve, problem, 1, times, 1e-4, progress=False), steady)


def _to_png(figure: Any) -> None:
    import matplotlib.pyplot as plt

    figure.savefig(io.BytesIO(), format="png", dpi=100)
    plt.close(figure)


def _bare_map() -> None:
    import matplotlib.pyplot as plt

    x = np.linspace(0, 1, 400)
    figure, ax = plt.subplots()
    figure.colorbar(ax.imshow(np.outer(np.sin(3 * x), np.cos(2 * x))))
    _to_png(figure)


def _plot() -> Samples:
    solution = _solve(_holes(1))
    return _in_turns(lambda: _to_png(solution.plot().figure), _bare_map)


def _slider() -> Samples:
    """Move a slider of notebook 00 to new positions, whose solution is there already."""
    from ipywidgets import IntSlider

    from rbfkit import plots, widgets

    plots.use_style()
    solution, control = rk.adapt(rk.gallery.u3(), TOL, progress=False), IntSlider()
    widgets.Sliders(lambda step: plots.overview(solution), step=control)

    def move() -> None:
        control.value += 1

    return _in_turns(move, _bare_map)


def _import() -> Samples:
    """The first process stores the bytecode, as pip does when it installs."""
    start = partial(run_python, "-c", _IMPORTING, PYTHONDONTWRITEBYTECODE="")
    _, *rounds = (start().stdout.split() for _ in range(1 + _REPEATS))
    ours, base = np.array(rounds, float).T.tolist()
    return {"ours": ours, "base": base}


_GROWTH = f"{MANY**2} against {FEW**2}"
# By name: the row's title, the measurement, the ratio that it must reach, and the goal.
_MEASURES: dict[str, tuple[str, Callable[[], Samples], float | None, float]] = {
    "holes": (f"{_GROWTH} round holes", partial(_growth, _holes), 15, 10),
    "regions": (f"{_GROWTH} round regions", partial(_growth, _regions), 15, 10),
    "labels": (f"{_GROWTH} holes with a label each", partial(_growth, _labels), None, 10),
    "sources": (f"{_GROWTH} point sources", partial(_growth, _sources), None, 10),
    "vertices": (f"{_GROWTH} tens of vertices", partial(_growth, _vertices), None, 10),
    "function": ("k as a function against a number", partial(_conductivity, False), 3, 1.5),
    "spline": ("k as a spline against a number", partial(_conductivity, True), 4, 1.5),
    "outputs": ("`evolve` to 100 times against a steady solve on its nodes", _outputs, 20, 10),
    "plot": ("`solution.plot()` to PNG against a bare `imshow`", _plot, 2, 1.2),
    "slider": ("A slider's move, without solving, against a bare `imshow`", _slider, 1.8, 1),
    "import": ("`import rbfkit` against NumPy, SciPy's sparse and Numba", _import, 1.5, 1.1),
}

if __name__ == "__main__":
    print(json.dumps(_MEASURES[sys.argv[1]][1]()))
