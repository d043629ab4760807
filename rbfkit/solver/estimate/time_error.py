"""The error of a run in time: the equation's response to the residuals of all times so far.

A quench has a layer that no nodes resolve at first, and its residuals cancel over time. So the
residuals are taken of means over a window of time, which solve a steady problem, and the error
follows them by one implicit Euler step for each window.
"""

import numpy as np

from ..._types import Array
from .. import guards
from ..system.mass import Pencil, diffusivities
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
        self._decay = (
            CELL_STIFFNESS * np.concatenate([*map(diffusivities, space.sites)]) / space.h**2
        )

    def advance(self, effects: Effects, rate: float) -> None:
        """Go on by a window of one over `rate`, in which the residuals have these effects."""
        pencil, (local, signed, size) = self._pencil, effects
        # As in a steady problem, the columns' sources all count with one sign.
        of_columns, rest = size * pencil.space.in_columns, size * ~pencil.space.in_columns
        scattered = of_columns + rest * abs(rest) / (np.linalg.norm(rest) or 1.0)
        sources = np.column_stack([signed, scattered])
        loads = -rate * (pencil.mass @ self._responses)
        loads[: len(sources)] += sources
        self._responses = pencil.shifted_inverse(rate)(loads)
        sizes = abs(self._responses[pencil.space.node_rows])
        self.far = guards.CARRIED * (sizes @ [guards.SIGNED, guards.SCATTERED])
        self.local = local + self.local * rate / (rate + self._decay)
        self.source = np.maximum(self.source, abs(size[pencil.space.node_rows]))

    def add(self, error: float) -> None:
        """Add an error of the steps in time, which may be anywhere."""
        self._responses[: self._pencil.space.starts[-1], 1] += error

    def at(self, instant: Array) -> tuple[Array, Array]:
        """Return the near and far errors (N,) of a state whose own local effects are given (N,)."""
        return guards.LOCAL * np.maximum(instant, self.local), self.far
