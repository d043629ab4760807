"""Twenty problems that differ only in their data: `solve_many` against `solve` on each."""

from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np

import rbfkit as rk

from .report import Result, Row
from .timing import describe, sample_seconds

COUNT, TOL = 20, 1e-6
_MUST, _GOAL = 1 / 3, 1 / 10


def run() -> Result:
    """Time both ways on each family, and compare their answers."""
    rows, data = [], {}
    for name, problems in _families():
        together, apart = partial(rk.solve_many, problems, TOL), partial(_apart, problems)
        is_valid = all(map(_agree, together(), apart()))
        ours, theirs = sample_seconds(together, 3), sample_seconds(apart, 3)
        data[name] = {"solve_many": ours, "solve": theirs}
        ratio = median(ours) / median(theirs) if is_valid else None
        detail = f"{describe(ours)}, against {describe(theirs)}"
        measure = f"`solve_many` against {COUNT} solves: {name}"
        must = None if name == "a moving spot" else _MUST  # which shares no nodes
        rows.append(Row(measure, ratio, "of the time", detail, must, _GOAL, lower_is_better=True))
    return Result(rows, data)


def _apart(problems: list[rk.Problem]) -> list[rk.Solution]:
    return [rk.solve(problem, TOL) for problem in problems]


def _agree(first: rk.Solution, second: rk.Solution) -> bool:
    gap = abs(first(*second.nodes.T) - second.values).max()
    return first.converged and second.converged and gap <= 2 * TOL


def _families() -> Iterator[tuple[str, list[rk.Problem]]]:
    rng = np.random.default_rng(0)
    yield "boundary values", [_plate(*data) for data in rng.uniform(-1, 1, (COUNT, 4))]
    yield "smooth loads", [_wave(*data) for data in rng.uniform(1, 6, (COUNT, 2))]
    yield "a moving spot", [_spot(*data) for data in rng.uniform(0.2, 0.8, (COUNT, 2))]


def _plate(f: float, hot: float, cold: float, coolant: float) -> rk.Problem:
    pipe = rk.disk((1, 0.5), 0.2, "pipe")
    plate = rk.rectangle((0, 0), (2, 1), ["wall", "cold", "wall", "hot"], [pipe])
    sides = {"hot": rk.Dirichlet(hot), "cold": rk.Dirichlet(cold), "wall": rk.Neumann(0)}
    return rk.Problem(plate, f, sides | {"pipe": rk.Convection(2, coolant)})


def _wave(k: float, shift: float) -> rk.Problem:
    def f(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 200 * np.sin(k * x + shift) * np.exp(y)

    return rk.Problem(rk.rectangle((0, 0), (1, 1)), f, rk.Dirichlet(0))


def _spot(a: float, b: float) -> rk.Problem:
    def f(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return -30 * np.exp(-300 * ((x - a) ** 2 + (y - b) ** 2))

    return rk.Problem(rk.rectangle((0, 0), (1, 1)), f, rk.Dirichlet(0))
