"""Plane domains bounded by labelled curves."""

from .curves import Arc, Curve, Line, Parametric
from .domain import Domain
from .shapes import disk, from_shapely, polygon, rectangle, sector

__all__ = [
    "Arc",
    "Curve",
    "Domain",
    "Line",
    "Parametric",
    "disk",
    "from_shapely",
    "polygon",
    "rectangle",
    "sector",
]
