"""Time to a tolerance on corners, holes and materials: `solve` against graded finite elements."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from . import closed_forms, everyday
from .contest import contest, mean_ratio, our_attempt, problem_rows, summary
from .peers import graded_ngsolve
from .references.model import Model
from .report import Result, Row
from .targets import UNMESHED, Function, largest_error
from .verification import check_points

TOL = 1e-6
_TABULATED = ("l-torsion", "comb", "l-resistor", "motz", "square-inclusion", "plate")
_CONTRAST = 10


def run() -> Result:
    """Tune NGSolve to each problem, then let the two take turns."""
    data = {}
    for name, model, points, values in _problems():
        error = partial(_error, points, values)
        solvers = contest(
            {
                "rbfkit": partial(our_attempt, model.problem, TOL, partial(error, 0)),
                "NGSolve": graded_ngsolve.contestant(model, TOL, partial(error, UNMESHED)),
            }
        )
        data[name] = {"tol": TOL, "solvers": solvers}
        print(f"  {name}: {summary(solvers)}", flush=True)
    ratio = mean_ratio(data, "seconds", "rbfkit", "NGSolve", "times as long")
    mean = Row("Everyday problems against NGSolve", *ratio, must=4.5, goal=1, lower_is_better=True)
    return Result([mean, *problem_rows(data)], data)


def _problems() -> Iterator[tuple[str, Model, np.ndarray, np.ndarray]]:
    """Yield each name and model, with points (K, 2) and the true values there."""
    for name in _TABULATED:
        table = everyday.table(name)
        yield name, everyday.TABULATED[name][0](), table.points, table.values
    model = everyday.round_inclusion(_CONTRAST)
    points = check_points(model.domain, effort=0.08)
    values = closed_forms.nested_disks(points @ [1, 1j], (0.5, 1), (_CONTRAST, 1))
    yield "round-inclusion", model, points, values


def _error(points: np.ndarray, values: np.ndarray, unmeshed: float, solution: Function) -> float:
    return largest_error(solution(*points.T) - values, unmeshed)
