"""A conductivity that depends on the direction: a symmetric, positive definite 2 by 2 matrix."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array, Field
from ..geometry import Domain

ENTRIES = {f"The conductivity's {name} entry": name for name in ("xx", "xy", "yx", "yy")}
_SYMMETRIC = 1e-10  # of the diagonal: a turned matrix is symmetric only to rounding
_TRIAL_POINTS = 3  # any count but 2, which would leave the shape of a result in doubt


@dataclass(frozen=True)
class Tensor:
    """The matrix ``[[xx, xy], [yx, yy]]``, of numbers or functions of (x, y)."""

    xx: Field
    xy: Field
    yx: Field
    yy: Field

    @property
    def entries(self) -> dict[str, Field]:
        """Each entry, by the name that messages use."""
        return {title: getattr(self, name) for title, name in ENTRIES.items()}

    def at(self, points: Array) -> Array:
        """Return the matrices (K, 2, 2) at points (K, 2), and refuse any that cannot conduct."""
        xx, xy, yx, yy = (_checks.sample(k, points, name) for name, k in self.entries.items())
        is_skew = abs(xy - yx) > _SYMMETRIC * (abs(xx) + abs(yy))
        is_definite = (xx > 0) & (yy > 0) & (abs(xy) < np.sqrt(abs(xx)) * np.sqrt(abs(yy)))
        if len(faults := np.flatnonzero(is_skew | ~is_definite)):
            first, varies = faults[0], any(map(callable, self.entries.values()))
            where = f" at {_checks.place(points[first])}" if varies else ""
            raise ValueError(
                "A tensor conductivity must be symmetric and positive definite, but "
                f"[[{xx[first]:.6g}, {xy[first]:.6g}], [{yx[first]:.6g}, {yy[first]:.6g}]]"
                f"{where} is not {'symmetric' if is_skew[first] else 'positive definite'}."
            )
        return np.array([[xx, xy], [xy, yy]]).T


def as_tensor(value: Any, domain: Domain) -> Tensor | None:
    """Read a matrix of fields, or a function that returns a matrix. Anything else gives None."""
    if isinstance(value, Tensor):
        return value
    if callable(value):
        if not _returns_matrices(value, domain):
            return None
        return Tensor(*(_Entry(value, i, j) for i in range(2) for j in range(2)))
    rows = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(rows, list | tuple):
        return None
    if [hasattr(row, "__len__") and len(row) for row in rows] != [2, 2]:
        raise ValueError(
            "A conductivity is a number, a function, or a matrix [[xx, xy], [xy, yy]] of those, "
            f"not {value!r}."
        )
    tensor = Tensor(*map(_checks.field, [*rows[0], *rows[1]], ENTRIES))
    if not any(map(callable, tensor.entries.values())):
        tensor.at(np.zeros((1, 2)))
    return tensor


def _returns_matrices(function: Callable[..., Any], domain: Domain) -> bool:
    x, y = np.linspace(domain.bounds[:2], domain.bounds[-2:], _TRIAL_POINTS).T
    # A function that fails here is tried again as a scalar one, and its error is explained then.
    with suppress(Exception), np.errstate(all="ignore"):
        return [len(row) for row in function(x, y)] == [2, 2]
    return False


@dataclass(frozen=True)
class _Entry:
    """One entry of a function's matrix, as a class so that it can be pickled."""

    function: Callable[..., Any]
    row: int
    column: int

    def __call__(self, x: Array, y: Array) -> Array:
        return self.function(x, y)[self.row][self.column] + np.zeros(np.shape(x))


def geometric_mean(matrices: Array) -> Array:
    """Return the root of each determinant (K,): the k of the plane in which it is isotropic."""
    xx, xy, yy = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    return np.asarray(np.sqrt(xx * yy - xy**2))
