"""Data that depends on the time t or on the solution u, and functions of position made from it."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array, Field

_MEANINGS = {"t": "the time t", "u": "the solution u"}


def variables_of(field: Any) -> frozenset[str]:
    """Return those of "t" and "u" on which a field depends."""
    return _arguments(field)[0]


def _arguments(field: Any) -> tuple[frozenset[str], bool]:
    """Return a field's variables, and whether it takes the coordinates before them."""
    if hasattr(field, "state_variables"):
        return field.state_variables, True
    required = required_parameters(field)
    if len(required) == 1 and required[0] in _MEANINGS:
        return frozenset(required), False
    # The first two are x and y, whatever their names.
    return frozenset(_MEANINGS.keys() & required[2:]), True


def required_parameters(field: Any) -> list[str]:
    """Return the names of a function's parameters that have no default."""
    with suppress(TypeError, ValueError):  # a number, or a built-in with no signature
        parameters = inspect.signature(_unvectorized(field)).parameters.values()
        return [each.name for each in parameters if each.default is each.empty]
    return []


def _unvectorized(field: Any) -> Any:
    """Unwrap np.vectorize, whose values would all take the type of the first."""
    return field.pyfunc if isinstance(field, np.vectorize) else field


def require_only(allowed: str, field: Any, name: str) -> None:
    """Refuse a field that depends on any variable but those whose letters are `allowed`."""
    if (required := required_parameters(field)) in (["x", "t"], ["x", "u"]):
        _checks.warn(
            f"{name} has two parameters, so its {required[1]} is the coordinate y. If you mean "
            f"{_MEANINGS[required[1]]}, write (x, y, {required[1]}).",
            UserWarning,
        )
    for variable in sorted(variables_of(field) - set(allowed)):
        raise ValueError(
            f"{name} cannot depend on {_MEANINGS[variable]}. Only f, a condition's g and the "
            "ambient value may depend on t; and only f, a scalar conductivity and the a, g and h "
            f"of a flux condition on u. If {variable} is a constant, give it a default."
        )


def _explicit(field: Callable[..., Any]) -> Callable[..., Any]:
    """Return a field as a function of x, y, t and u."""
    names, has_coordinates = _arguments(field)
    field = _unvectorized(field)

    def function(x: Any, y: Any, t: Any, u: Any) -> Any:
        state = {name: value for name, value in (("t", t), ("u", u)) if name in names}
        return field(x, y, **state) if has_coordinates else field(**state)

    return function


def sample_at(field: Field, points: Array, name: str, t: Any = None, u: Any = None) -> Array:
    """Evaluate a field (K,) at points (K, 2), at one t and at values u (K,). It may be NaN."""
    if not (callable(field) and variables_of(field)):
        return _checks.sample(field, points, name, finite=False)
    function = _explicit(field)
    arguments = np.column_stack([points, np.broadcast_to(0.0 if u is None else u, len(points))])
    return _checks.sample(lambda x, y, u: function(x, y, t, u), arguments, name, finite=False)


class Frozen:
    """A function of position: a `given` field at one u, summed over some times with weights."""

    def __init__(
        self,
        given: Callable[..., Any],
        times: Sequence[float] = (0.0,),
        weights: Sequence[float] = (1.0,),
        u: float = 0.0,
    ) -> None:
        self.given, self._function = given, _explicit(given)
        self._times, self._weights, self._u = times, weights, u

    @property
    def has_coordinates(self) -> bool:
        """Whether the given field may vary with position."""
        return _arguments(self.given)[1] and getattr(self.given, "dimension", None) != 0

    def __call__(self, x: Any, y: Any) -> Any:
        u = self._u + np.zeros_like(x, float)[()]
        values = [np.asarray(self._function(x, y, t, u)) for t in self._times]
        return sum(weight * value for weight, value in zip(self._weights, values, strict=True))


def frozen(field: Field, **state: Any) -> Field:
    """Return a field as a function of position, in a state as `Frozen` takes it."""
    if isinstance(field, Frozen):
        return Frozen(field.given, **state)
    return Frozen(field, **state) if callable(field) and variables_of(field) else field
