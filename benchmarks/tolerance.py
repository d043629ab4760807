"""Time and unknowns to reach a tolerance: `solve` against adaptive finite elements."""

from functools import partial
from typing import Any

import rbfkit as rk

from .contest import contest, mean_ratio, our_attempt, problem_rows, summary
from .peers import with_ngsolve, with_skfem
from .peers.race import contestant
from .report import Result, Row
from .targets import targets


def run() -> Result:
    """Let the three solvers take turns on each problem."""
    data = {}
    for target in targets():
        build = partial(rk.manufactured, rk.rectangle((0, 0), (1, 1)), target.u)
        ours = partial(our_attempt, build, error=target.error)
        solvers = contest(
            {
                "rbfkit": partial(ours, target.tol),
                "NGSolve": contestant(with_ngsolve, target),
                "scikit-fem": contestant(with_skfem, target),
            }
        )
        # Other tolerances, for the plot alone.
        *looser, tighter = (ours(target.tol * factor) for factor in (1000, 100, 10, 0.1))
        solvers["rbfkit"]["curve"] = [*looser, dict(solvers["rbfkit"]), tighter]
        data[target.name] = {"tol": target.tol, "solvers": solvers}
        print(f"  {target.name}: {summary(solvers)}", flush=True)
    return Result(_rows(data), data)


def _rows(data: dict[str, Any]) -> list[Row]:
    compare = partial(mean_ratio, data)
    return [
        Row(
            "Time to tolerance against scikit-fem",
            *compare("seconds", "scikit-fem", "rbfkit", "times faster"),
            must=1.5,
            goal=5,
        ),
        Row(
            "Time to tolerance against NGSolve",
            *compare("seconds", "rbfkit", "NGSolve", "times as long"),
            must=2,
            goal=0.7,
            lower_is_better=True,
        ),
        Row(
            "Unknowns against NGSolve at its quickest",
            *compare("unknowns", "rbfkit", "NGSolve", "times as many"),
            must=1,
            goal=0.5,
            lower_is_better=True,
        ),
        *problem_rows(data),
    ]
