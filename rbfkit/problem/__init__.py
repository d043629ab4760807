"""Boundary value problems: equations, conditions, and problems with a known solution."""

from .conditions import BoundaryValues, Dirichlet, Neumann, Robin
from .equation import Problem, require_problem
from .symbolic import manufactured

__all__ = [
    "BoundaryValues",
    "Dirichlet",
    "Neumann",
    "Problem",
    "Robin",
    "manufactured",
    "require_problem",
]
