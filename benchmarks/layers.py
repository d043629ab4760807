"""Time to a tolerance across a thin layer, against NGSolve with its own mesher."""

from functools import partial

import numpy as np

import rbfkit as rk

from .contest import contest, mean_ratio, our_attempt, problem_rows
from .peers import graded_ngsolve
from .references.model import INSULATED, Material, Model, held
from .report import Result, Row
from .targets import Function

TOL, THICKNESSES = 1e-5, (1e-3, 1e-4)


def run() -> Result:
    """Tune NGSolve to each thickness, then let the two take turns."""
    data, sides = {}, {"low": held(0), "high": held(1), "wall": INSULATED}
    for t in THICKNESSES:
        layer = Material(rk.rectangle((0, 0.5), (1, 0.5 + t)), conductivity=t)
        bar = rk.rectangle((0, 0), (1, 1), ["low", "wall", "high", "wall"])
        model, error = Model(bar, sides, materials=(layer,)), partial(_error, t)
        contestants = {
            "rbfkit": partial(our_attempt, model.problem, TOL, error),
            "NGSolve": graded_ngsolve.contestant(model, TOL, error, least_order=1),
        }
        data[f"a layer of {t:.0e}"] = {"tol": TOL, "solvers": contest(contestants)}
    ratio = mean_ratio(data, "seconds", "rbfkit", "NGSolve", "times as long")
    mean = Row("Thin layers against NGSolve", *ratio, must=1, goal=0.1, lower_is_better=True)
    return Result([mean, *problem_rows(data)], data)


def _error(t: float, solution: Function) -> float:
    """Compare at points of which half lie in the layer. u is linear in each material."""
    x, y = np.random.default_rng(0).uniform(1e-6, 1 - 1e-6, (2, 4000))
    # Close to a face, NGSolve may look a point up in the element beyond it.
    y[abs(y - 0.5) < 0.01] = 0.25
    y[::2] = 0.5 + t * (0.1 + 0.8 * y[::2])
    exact = np.interp(y, [0, 0.5, 0.5 + t, 1], [0, 0.5, 1.5, 2 - t]) / (2 - t)
    return float(abs(solution(x, y) - exact).max())
