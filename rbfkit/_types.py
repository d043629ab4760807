"""Type names shared across the package."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
MultiIndex = tuple[int, ...]
Field = float | Callable[..., Any]
"""A number, or a vectorised function of the coordinates such as ``f(x, y)``."""
