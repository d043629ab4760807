"""Adaptive meshless (RBF-FD) solution of the Poisson equation and its elliptic relatives."""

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
    Flux,
    Neumann,
    PointSource,
    Problem,
    Region,
    Robin,
    manufactured,
)
from .solution import Extremum, Level, Solution, load
from .solver import solve
from .stencils.lowering import DegreeWarning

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
    "Extremum",
    "Flux",
    "Level",
    "Line",
    "Neumann",
    "Operator",
    "Parametric",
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
    "from_shapely",
    "gallery",
    "indicators",
    "interpolation",
    "interval",
    "laplacian",
    "load",
    "manufactured",
    "polygon",
    "rectangle",
    "refinement",
    "sector",
    "solve",
    "solve_on",
    "starting_nodes",
    "uniform_nodes",
]
