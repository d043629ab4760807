"""Validation of what users pass in."""

from .fields import SlowFunctionWarning, field, is_scalar, sample
from .notices import warn
from .values import integer, place, point_array, positive, real

__all__ = [
    "SlowFunctionWarning",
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
