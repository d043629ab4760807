"""One warning for each call of a user's, however many stencils took a lower degree."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from .. import _checks
from .._types import Array

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_NOTES: ContextVar[list[tuple[Array, int, int]] | None] = ContextVar("lowered", default=None)


class DegreeWarning(RuntimeWarning):
    """Some stencils could not support the degree asked for, and took a lower one."""


def note_lowered(points: Array, wanted: int, used: int) -> None:
    """Record that the stencils at points (K, d) took the degree `used` in place of `wanted`."""
    if len(points) and (notes := _NOTES.get()) is not None:
        notes.append((points, wanted, used))


def warns_of_lowering(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a function warn of all that is noted while it runs. Of nested ones, the outer warns."""

    @wraps(function)
    def gathering(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        if _NOTES.get() is not None:
            return function(*arguments, **keywords)
        notes: list[tuple[Array, int, int]] = []
        token = _NOTES.set(notes)
        try:
            result = function(*arguments, **keywords)
        finally:
            _NOTES.reset(token)
        if notes:
            _checks.warn(_summary(notes), DegreeWarning)
        return result

    return gathering


def _summary(notes: list[tuple[Array, int, int]]) -> str:
    # A node that stays from level to level counts once.
    count = len({point.tobytes() for points, _, _ in notes for point in points})
    points, wanted, used = min(notes, key=lambda note: note[2])
    return (
        f"The degree was lowered at {count:,} point{'s' * (count > 1)}, from {wanted} to as low "
        f"as {used} at {_checks.place(points[0])}: the nodes there are too few, or lie in too few "
        "rows or planes. Expect less accuracy there. Add nodes, or lower m."
    )
