"""Validation of what users pass in."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._types import Array, Field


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


def point_array(points: ArrayLike, name: str, dimension: int | None = None) -> Array:
    """Return finite points as a contiguous float array of shape (N, d)."""
    try:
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


def field(value: Any, name: str) -> Field:
    """Return `value` if it is a finite real number or a function."""
    if hasattr(value, "free_symbols"):
        if value.free_symbols or not value.is_real:
            raise TypeError(
                f"{name} is a SymPy expression. Convert it with sympy.lambdify((x, y), ...), "
                "or build the problem with rbfkit.manufactured."
            )
        return real(float(value), name)
    if callable(value):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number or a function of (x, y), not {value!r}.")
    return real(value, name)


def sample(function: Field, points: Array, name: str, *, finite: bool = True) -> Array:
    """Evaluate a number or a vectorised function at points (N, d), giving shape (N,)."""
    if not callable(function) or len(points) == 0:
        return np.full(len(points), 0.0 if callable(function) else function, dtype=float)
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(*points.T.copy()))
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} failed on arrays of coordinates ({error}). It must be vectorised and take "
            "one array per coordinate: use NumPy functions, and np.where in place of if."
        ) from error
    if values.dtype.kind == "c":
        raise TypeError(f"{name} returned complex values. Solve for each real part separately.")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return real numbers, not values of type {values.dtype}.")
    if values.shape == ():
        _require_constant(function, points, values, name)
    elif values.shape != (len(points),):
        raise ValueError(
            f"{name} returned shape {values.shape} for {len(points)} points. "
            "It must return one value per point."
        )
    values = np.array(np.broadcast_to(values, len(points)), dtype=float)
    if finite and not np.isfinite(values).all():
        where = np.flatnonzero(~np.isfinite(values))[0]
        raise ValueError(
            f"{name} is not finite at {place(points[where])}: it gave {values[where]}. "
            "Define it there, or keep that point out of the domain."
        )
    return values


def _require_constant(function: Any, points: Array, value: Array, name: str) -> None:
    """Tell `lambda x, y: 1` from a function that reduces its arrays, as np.linalg.norm does."""
    for point in (points[:1], points[-1:]):
        with np.errstate(all="ignore"):
            alone = function(*point.T.copy())
        if not np.array_equal(alone, value, equal_nan=True):
            raise ValueError(
                f"{name} returned one number for {len(points)} points, and is not constant. "
                "It must be vectorised and return one value per point."
            )
