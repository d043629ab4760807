"""Boundary value problems: equations, conditions, and problems with a known solution."""

from .conditions import (
    BoundaryValues,
    Convection,
    Dirichlet,
    Floating,
    Flux,
    Neumann,
    Periodic,
    Robin,
)
from .equation import Part, Problem, require_problem
from .materials import PointSource, Region
from .symbolic import manufactured

__all__ = [
    "BoundaryValues",
    "Convection",
    "Dirichlet",
    "Floating",
    "Flux",
    "Neumann",
    "Part",
    "Periodic",
    "PointSource",
    "Problem",
    "Region",
    "Robin",
    "manufactured",
    "require_problem",
]
