"""The error of a run in time: the equation's response to the residuals of all times so far.

A quench has a layer that no nodes resolve at first, and its residuals cancel over time. So the
residuals are taken of means over a window of time, which solve a steady problem, and the error
follows them by one implicit Euler step for each window. Those of a passing front cancel too, but
their error lingers. So a moment shortly before a step's first output counts by itself as well.
"""

import numpy as np

from ..._types import Array
from .. import guards
from ..system.mass import Pencil
from .residuals import CELL_STIFFNESS, Effects


class CarriedError:
    """What the residuals so far have made of the error, in the parts of a steady `Diagnosis`.

    Attributes
    ----------
    local, far : (N,) arrays
    source : (N,) array
        The most that each node has added to `far` in any window.
    """

    def __init__(self, pencil: Pencil) -> None:
        self._pencil, space = pencil, pencil.space
        self._responses = np.zeros((space.size, 2))  # to the signed and the scattered residuals
        self.local, self.far, self.source = np.zeros((3, len(space.nodes)))
        # The rate at which an error within one cell dies away.
        self._decay = CELL_STIFFNESS * pencil.diffusivities / space.h**2

    def advance(self, effects: Effects, rate: float) -> None:
        """Go on by a window of one over `rate`, in which the residuals have these effects."""
        pencil, rows = self._pencil, self._pencil.space.node_rows
        loads = self._loads(effects) - rate * (pencil.mass @ self._responses)
        self._responses = pencil.shifted_inverse(rate)(loads)
        self.far = self._weighed(self._responses)
        self.local = effects.local + self.local * rate / (rate + self._decay)
        self.source = np.maximum(self.source, abs(effects.size[rows]))

    def add(self, error: float) -> None:
        """Add an error of the steps in time, which may be anywhere."""
        self._responses[: self._pencil.space.starts[-1], 1] += error

    def count_moment(self, effects: Effects, rate: float) -> None:
        """Count the residuals of one moment in this window, as if they had lasted throughout."""
        responses = self._pencil.shifted_inverse(rate)(self._loads(effects))
        self.far = np.maximum(self.far, self._weighed(responses))

    def at(self, instant: Array) -> tuple[Array, Array]:
        """Return the near and far errors (N,) of a state whose own local effects are given (N,)."""
        return guards.LOCAL * np.maximum(instant, self.local), self.far

    def _loads(self, effects: Effects) -> Array:
        """Return the signed and the scattered residuals (size, 2)."""
        space, (_, signed, size) = self._pencil.space, effects
        # As in a steady problem, the columns' sources all count with one sign.
        of_columns, rest = size * space.in_columns, size * ~space.in_columns
        scattered = of_columns + rest * abs(rest) / (np.linalg.norm(rest) or 1.0)
        loads = np.zeros((space.size, 2))
        loads[: len(signed)] = np.column_stack([signed, scattered])
        return loads

    def _weighed(self, responses: Array) -> Array:
        sizes = abs(responses[self._pencil.space.node_rows])
        return np.asarray(sizes @ [guards.SIGNED, guards.SCATTERED])
