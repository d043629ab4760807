"""What a user's own indicator, marking and refinement return."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._types import Array
from .values import place


def indicator_values(returned: Any, nodes: Array) -> Array:
    """Return the size (N,) of an indicator, if it is finite at each of the nodes (N, d)."""
    values = np.asarray(returned)
    if values.shape != (len(nodes),) or values.dtype.kind not in "biuf":
        raise ValueError(
            f"The indicator must return one real number for each of the {len(nodes)} "
            f"nodes, not shape {values.shape} of type {values.dtype}."
        )
    finite = np.isfinite(values)
    if not finite.all():
        raise ValueError(f"The indicator is not finite at {place(nodes[finite.argmin()])}.")
    return abs(values.astype(float))


def mask(returned: Any, count: int) -> Array:
    """Return a copy (N,) of a marking. Integers are refused: 0 and 1 might be indices or flags."""
    expected = f"mark must return a boolean array of shape ({count},), True at the nodes to refine"
    try:
        marked = np.array(returned)
    except ValueError as error:
        raise ValueError(f"{expected}: {error}") from None
    if marked.shape != (count,) or marked.dtype != bool:
        found = "None" if returned is None else f"shape {marked.shape} of type {marked.dtype}"
        raise ValueError(f"{expected}, such as indicator > tol, not {found}.")
    return marked


@contextmanager
def explaining_refine(dimension: int) -> Iterator[None]:
    """Add what a refinement should return to any complaint about its nodes."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"refine must return all the next level's nodes as an array (N, {dimension}), with the "
            f"old ones that stay and those on the boundary. But: {error}"
        ) from None


def optional_function(value: Any, name: str, arguments: str) -> None:
    """Refuse anything but a function or None."""
    if value is not None and not callable(value):
        raise TypeError(f"{name} must be a function of {arguments}, not {value!r}.")
