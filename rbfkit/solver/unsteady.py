"""What `modes` and `evolve` share: their demands on a problem, and their many solutions."""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..problem import Problem
from ..solution import Level, Solution
from .model.compiling import Model
from .preparing import require_plane_problem
from .space.space import Space

MAX_NODES = 100_000  # by default: the factors of so many take about 2 GB


def require_unsteady(problem: Problem, solver: str) -> None:
    """Refuse, on behalf of the named solver, what only a steady problem may have."""
    require_plane_problem(problem, solver)
    if "u" in problem.variables:
        raise ValueError(
            f"{solver} takes no nonlinear problem, and this one's data depends on u. State a term "
            "that is linear in u in the operator, or as a condition's a."
        )


def require_forward(model: Model, solver: str) -> None:
    """Refuse an operator whose sign would make diffusion run backwards."""
    if model.materials[0].walls.operator.diffusion[0] < 0:
        raise ValueError(
            f"{solver} needs positive second-order coefficients: there is no minus sign in "
            "capacity * u_t = L u - f. Change the sign of the operator, and of f."
        )


def solution_of(
    run: Solution, model: Model, space: Space, unknowns: Array, error: Array, name: str
) -> Solution:
    """Return one more function on the level that a `run` returned, with an estimate (N,)."""
    values, exact = unknowns[space.node_rows], model.problem.exact_values(run.nodes)
    true_error = None if exact is None else np.abs(exact - values)
    level = Level(run.nodes, values, run.level.spacing, error, true_error, run.seconds)
    pieces = tuple(model.stated(space.function(unknowns)))
    name = f"{run.name}, {name}" if run.name else name
    return replace(run, _pieces=pieces, levels=(level,), _returned=0, name=name)
