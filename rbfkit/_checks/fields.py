"""Functions of position, in the forms that people have them."""

import numbers
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from .._types import Array, Field
from .adapters import Formula, Table, is_symbolic
from .notices import warn
from .values import place, real

_PROBES = 5  # more points than coordinates, so that a function cannot mistake one for the other
_BATCH = 8192  # points, for which the intermediate results of a formula stay in the cache
_AGREEMENT = 1e-6  # of a function with itself; it may compute in float32


class SlowFunctionWarning(UserWarning):
    """A function takes one point at a time, and so costs a Python loop."""


def field(value: Any, name: str) -> Field:
    """Return a finite real number, or a function of the coordinates for `sample`."""
    if is_symbolic(value):
        formula = Formula(value, name)
        if formula.dimension or formula.state_variables:
            return formula
        number = complex(formula.expression.doit())
        return real(number if number.imag else number.real, name)
    if Table.accepts(value):
        return Table(value, name)
    if callable(value):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number or a function of (x, y), not {value!r}.")
    return real(value, name)


def sample(function: Field, points: Array, name: str, *, finite: bool = True) -> Array:
    """Evaluate a number or a function at points (N, d), giving shape (N,)."""
    if not callable(function) or len(points) == 0:
        return np.full(len(points), 0.0 if callable(function) else function, dtype=float)
    with np.errstate(all="ignore"):
        values = _real_values(_evaluate(function, points, name), len(points), name)
    if finite and not np.isfinite(values).all():
        where = np.flatnonzero(~np.isfinite(values))[0]
        remedy = (
            function.advice(points[where]) if isinstance(function, Table) else "Define it there"
        )
        raise ValueError(
            f"{name} is not finite at {place(points[where])}: it gave {values[where]}. "
            f"{remedy}, or keep that point out of the domain."
        )
    return values


def is_scalar(function: Field, points: Array) -> bool:
    """Say whether a field takes only one point at a time, by trying a few of the points (N, d)."""
    if not callable(function) or isinstance(function, Formula | Table | np.vectorize):
        return False
    with np.errstate(all="ignore"):
        few = points[_spread(len(points), 2 * _PROBES)]
        return not _is_trustworthy(function, few, _on_arrays(function, few))


def _evaluate(function: Callable[..., Any], points: Array, name: str) -> Any:
    if isinstance(function, Formula) and len(points) > _BATCH:
        batches = np.array_split(points, 1 + len(points) // _BATCH)
        return np.concatenate([function(*batch.T) for batch in batches])
    # Our own functions say so, and are spared the trials below.
    if isinstance(function, Formula | Table) or getattr(function, "takes_arrays", False) is True:
        return function(*points.T)
    if isinstance(function, np.vectorize) and function.signature is None:
        function = function.pyfunc  # or all values would take the type of the first
    together = _on_arrays(function, points)
    if _is_trustworthy(function, points, together):
        return together
    try:
        values = _real_values(_point_by_point(function, points), len(points), name)
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        if together is not None and together.ndim:
            return together  # it takes arrays only, or the caller names what is wrong with them
        raise TypeError(
            f"{name} failed on arrays of coordinates, and on single points ({error}). It must "
            "take one number or one array per coordinate, and return one value per point. A "
            "parameter for the time must be named t, and one for the solution u."
        ) from error
    _mention_arrays()
    return values


@cache  # so once in a process
def _mention_arrays() -> None:
    warn(
        "A function of position takes one point at a time, so it runs in a Python loop, and "
        "solve may scan it less finely for narrow features. It is quicker on arrays: use NumPy's "
        "functions in place of math's, and np.where in place of if.",
        SlowFunctionWarning,
    )


def _on_arrays(function: Callable[..., Any], points: Array, kind: Any = np.ndarray) -> Array | None:
    """Call a function on all points at once. Scalar code fails here in any number of ways."""
    with suppress(Exception):
        return _unmasked(function(*points.T.copy().view(kind)))
    return None


def _unmasked(values: Any) -> Array:
    """Put NaN in place of any masked values, which would otherwise count as numbers."""
    if np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(values), np.nan, np.ma.getdata(values))
    return np.asarray(values)


def _is_trustworthy(function: Callable[..., Any], points: Array, together: Array | None) -> bool:
    """Check that no value depends on the other points, as it does in np.linalg.norm([x, y])."""
    if together is None:
        return False
    if together.shape == ():
        # Only a function that ignores its arguments is surely constant.
        alone = _on_arrays(function, np.full(points.shape[1], None))
        return alone is not None and np.array_equal(alone, together)
    if together.shape != (len(points),):
        return False
    few, looped = _probe(function, points)
    if few is None or few.shape != (_PROBES,) or not all(isinstance(v, float) for v in looped):
        return False
    if together.dtype.kind not in "biuf":
        return True  # the caller converts or refuses these
    expected = together[_spread(len(points), _PROBES)].astype(float)
    if np.array_equal(few, expected):  # as is usual, and far quicker to see
        return True
    size = abs(together[np.isfinite(together)].astype(float)).max(initial=0.0)
    return np.allclose(few, expected, rtol=0, atol=_AGREEMENT * size, equal_nan=True)


def _probe(function: Callable[..., Any], points: Array) -> tuple[Array | None, list[Any]]:
    """Evaluate at a few of the points, and list the first value of each np.vectorize on the way.

    All the values of an np.vectorize take the type of its first, so an integer there spoils them.
    """
    looped: list[Any] = []
    kind = type("Watched", (_Watched,), {"looped": looped})
    few = points[_spread(len(points), _PROBES)]
    values = _on_arrays(function, few, kind)
    return _on_arrays(function, few) if values is None else values, looped


class _Watched(np.ndarray):
    """An array that sees the Python loops that NumPy runs over it, or over what comes of it."""

    looped: list[Any]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if context is not None and context[0].__name__.endswith("(vectorized)"):
            self.looped.append(array.flat[0])
        return super().__array_wrap__(array, context, return_scalar)


def _spread(total: int, count: int) -> Array:
    return np.arange(count) * (total - 1) // (count - 1)


def _point_by_point(function: Callable[..., Any], points: Array) -> Array:
    """Loop over the points. Where `math` raises an error, give NaN, as NumPy would."""
    values: list[Any] = []
    for point in zip(*points.T, strict=True):
        try:
            values.append(function(*point))
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, ValueError) and not _is_from_math(error):
                raise
            values.append(np.nan)
        if len(values) == 1 and np.size(values[0]) > 1:
            raise ValueError(f"it returned shape {np.shape(values[0])} for one point")
    array = np.array(values)
    return array[:, 0] if array.shape == (len(points), 1) else array


def _is_from_math(error: ValueError) -> bool:
    """Python words these "math domain error", and since 3.14 "expected a positive input"."""
    return str(error).startswith(("math domain", "expected a"))


def _real_values(given: Any, count: int, name: str) -> Array:
    values = np.asarray(given)
    if values.dtype == object:  # np.frompyfunc, fractions and SymPy's numbers
        with suppress(TypeError, ValueError):
            values = np.array([float(value) for value in values.flat]).reshape(values.shape)
    if values.dtype.kind == "c":
        raise TypeError(f"{name} returned complex values. Solve for each real part separately.")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return real numbers, not values of type {values.dtype}.")
    if values.shape not in ((), (count,)):
        raise ValueError(
            f"{name} returned shape {values.shape} for {count} points. It must return one value "
            "per point. Pass a spline itself, or call its ev."
        )
    return np.full(count, values, dtype=float)
