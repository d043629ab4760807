"""Solutions that belong together: the modes of a problem, or its states in time."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from .result import Solution


class Series(Sequence[Solution]):
    """Solutions on one set of nodes, from one run.

    Attributes
    ----------
    converged, status, reason, nodes, seconds
        As in a `Solution`, for the whole run.
    """

    def __init__(self, solutions: Sequence[Solution]) -> None:
        self._solutions, first = tuple(solutions), solutions[0]
        self.converged, self.status, self.reason = first.converged, first.status, first.reason
        self.nodes, self.seconds = first.nodes, first.seconds

    def __len__(self) -> int:
        return len(self._solutions)

    def __getitem__(self, index: Any) -> Any:
        return self._solutions[index]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a versioned ``.npz`` file, for `rbfkit.load`."""
        from .storage import save_series

        save_series(self, path)


class Modes(Series):
    """The result of `modes`. ``modes[k]`` is the `Solution` of ``modes.values[k]``.

    The integral of ``capacity * u**2`` is 1 for each, and that of two different ones is 0.

    Attributes
    ----------
    values, error_estimates : (K,) arrays
        The eigenvalues, rising and with their multiplicity, and their absolute errors.
    converged, status, reason, nodes, seconds
        As in a `Solution`, for the whole run.
    """

    def __init__(self, solutions: Sequence[Solution], values: Array, errors: Array) -> None:
        super().__init__(solutions)
        self.values, self.error_estimates = values, errors

    def plot(self, *, columns: int | None = None, **options: Any) -> Any:
        """Draw all modes on one sheet, and return the figure. The options are a map's."""
        from ..plots import plot_modes

        return plot_modes(self, columns=columns, **options)

    def __repr__(self) -> str:
        values = np.array2string(self.values, precision=6, threshold=8, separator=", ")
        return f"<Modes {values} on {len(self.nodes):,} nodes. {self.reason}>"


class Evolution(Series):
    """The result of `evolve`. ``run[k]`` is the `Solution` at ``run.times[k]``.

    Attributes
    ----------
    times, error_estimates : (K,) arrays
    converged, status, reason, nodes, seconds
        As in a `Solution`, for the whole run.
    """

    def __init__(self, solutions: Sequence[Solution], times: Array) -> None:
        super().__init__(solutions)
        self.times = times
        self.error_estimates = np.array([each.error_estimate for each in solutions])

    def plot(self, what: ArrayLike | Callable[[Solution], float], **options: Any) -> Any:
        """Draw u at a point (x, y), or a function of each `Solution`, against time.

        The options are ``ax``, and those of Matplotlib's ``plot``. Returns the axes.
        """
        from ..plots import plot_against_time

        return plot_against_time(self, what, **options)

    def slider(self, what: str = "solution", **options: Any) -> Any:
        """Return a widget that steps through the times. The arguments are `Solution.plot`'s."""
        from ..widgets import time_slider

        return time_slider(self, what, **options)

    def __repr__(self) -> str:
        span = f"{len(self):,} times to t = {self.times[-1]:g}"
        return f"<Evolution of {span}, on {len(self.nodes):,} nodes. {self.reason}>"
