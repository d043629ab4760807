"""Validation of what users pass in."""

from .fields import SlowFunctionWarning, field, is_scalar, sample
from .notices import warn
from .values import COORDINATE_NAMES, coordinates, integer, place, point_array, positive, real

__all__ = [
    "COORDINATE_NAMES",
    "SlowFunctionWarning",
    "coordinates",
    "field",
    "integer",
    "is_scalar",
    "place",
    "point_array",
    "positive",
    "real",
    "sample",
    "warn",
]
