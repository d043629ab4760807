"""Plane domains bounded by labelled curves, and solids in 1D and 3D."""

from .curves import Arc, Curve, Line, Parametric
from .domain import Domain
from .shapes import disk, from_shapely, polygon, rectangle, sector
from .solids import Solid, ball, box, interval

__all__ = [
    "Arc",
    "Curve",
    "Domain",
    "Line",
    "Parametric",
    "Solid",
    "ball",
    "box",
    "disk",
    "from_shapely",
    "interval",
    "polygon",
    "rectangle",
    "sector",
]
