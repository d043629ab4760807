"""Numbers and points."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .._types import Array

COORDINATE_NAMES = {1: "x", 2: "x and y", 3: "x, y and z"}


def integer(value: Any, name: str, minimum: int) -> int:
    """Return `value` if it is a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def real(value: Any, name: str) -> float:
    """Return `value` if it is a finite real number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}.")
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def positive(value: Any, name: str) -> float:
    """Return `value` if it is a finite number above zero."""
    if real(value, name) <= 0:
        raise ValueError(f"{name} must be positive, not {value}.")
    return float(value)


def place(point: ArrayLike) -> str:
    """Format a point for a message."""
    return "(" + ", ".join(f"{value:.9g}" for value in np.ravel(point)) + ")"


def coordinates(given: Sequence[Any], dimension: int) -> tuple[Array, tuple[int, ...]]:
    """Broadcast x, y and z, or as many as there are, to points (K, d). Return their shape too."""
    names = COORDINATE_NAMES[dimension]
    if len(given) != dimension:
        raise TypeError(f"The domain is in {dimension}D, so give {names}.")
    if any(map(np.iscomplexobj, given)):
        raise TypeError(f"{names} must be real, not complex.")
    arrays = np.broadcast_arrays(*(np.asarray(each, float) for each in given))
    return np.column_stack([array.ravel() for array in arrays]), arrays[0].shape


def _from_shapely(points: Any, dimension: int | None) -> Any:
    """Turn Shapely's points and multipoints into an array (N, d), and leave all else as it is."""
    given = np.asarray(points)
    if given.dtype != object or not given.size:
        return points
    if not all(isinstance(item, shapely.Point | shapely.MultiPoint) for item in given.flat):
        return points
    return shapely.get_coordinates(given.ravel(), include_z=dimension == 3)


def point_array(points: ArrayLike, name: str, dimension: int | None = None) -> Array:
    """Return finite points as a contiguous float array of shape (N, d)."""
    try:
        points = _from_shapely(points, dimension)
        if np.iscomplexobj(points):
            raise TypeError("they must be real, not complex.")
        array = np.array(points, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of numbers of shape (N, d): {error}") from None
    if array.ndim == 1 and dimension == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] != (dimension or array.shape[1]):
        raise ValueError(
            f"{name} must have shape (N, {dimension or 'd'}), one point a row, not {array.shape}."
        )
    if not np.isfinite(array).all():
        row = np.flatnonzero(~np.isfinite(array).all(axis=1))[0]
        raise ValueError(f"{name} must be finite, but row {row} is {place(array[row])}.")
    return array
