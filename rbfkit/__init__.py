"""Adaptive meshless (RBF-FD) solution of the Poisson equation and its elliptic relatives."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _moved, gallery, indicators, interpolation, refinement
from ._checks import SlowFunctionWarning
from .adaptive import adapt, solve_on
from .assembly import Discretization, discretize
from .errors import ConvergenceWarning, SingularSystemError
from .geometry import (
    Arc,
    Domain,
    Line,
    Parametric,
    Solid,
    ball,
    box,
    disk,
    from_shapely,
    interval,
    polygon,
    rectangle,
    sector,
)
from .geometry.placement import starting_nodes, uniform_nodes
from .interpolation import differentiation_matrix
from .linear.state import State
from .operators import Operator, laplacian
from .problem import (
    Convection,
    Dirichlet,
    Floating,
    Flux,
    Neumann,
    Periodic,
    PointSource,
    Problem,
    Region,
    Robin,
    manufactured,
)
from .solution import Evolution, Extremum, Level, Modes, Solution, load
from .stencils.lowering import DegreeWarning

if TYPE_CHECKING:
    from .solver import evolve, modes, solve, solve_many

__version__ = "0.2.0"

_moved.install()

__all__ = [
    "Arc",
    "Convection",
    "ConvergenceWarning",
    "DegreeWarning",
    "Dirichlet",
    "Discretization",
    "Domain",
    "Evolution",
    "Extremum",
    "Floating",
    "Flux",
    "Level",
    "Line",
    "Modes",
    "Neumann",
    "Operator",
    "Parametric",
    "Periodic",
    "PointSource",
    "Problem",
    "Region",
    "Robin",
    "SingularSystemError",
    "SlowFunctionWarning",
    "Solid",
    "Solution",
    "State",
    "adapt",
    "ball",
    "box",
    "differentiation_matrix",
    "discretize",
    "disk",
    "evolve",
    "from_shapely",
    "gallery",
    "indicators",
    "interpolation",
    "interval",
    "laplacian",
    "load",
    "manufactured",
    "modes",
    "polygon",
    "rectangle",
    "refinement",
    "sector",
    "solve",
    "solve_many",
    "solve_on",
    "starting_nodes",
    "uniform_nodes",
]


def __getattr__(name: str) -> Any:
    """Load the solver on first use, since the paper's method does without it."""
    if name in ("evolve", "modes", "solve", "solve_many"):
        return getattr(import_module("rbfkit.solver"), name)
    if name == "solver" or name in _moved.MOVED:
        return import_module(f"rbfkit.{name}")
    raise AttributeError(f"module 'rbfkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
