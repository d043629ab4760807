"""How a solution's gradient behaves on the way into a corner."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from .._types import Array
from ..solution import Solution
from ._solution import plot_solution
from ._style import COLORS, INK

_DISTANCES = np.logspace(-9, -1, 81)  # as shares of the domain's size
_PER_DECADE = 10
# A curve shows a power if its slope keeps within this share of itself for so many decades. A bend
# from one power to another does not, and nor does the dying slope of a polynomial.
_STEADY, _DECADES = 0.01, 3
_LEVEL = 0.005  # a smaller slope would print as zero


def plot_approach(
    solution: Solution, corner: Sequence[float], direction: float, power: float | None = None
) -> Figure:
    """Draw a solution, its nodes, and the size of its gradient along a ray from a corner.

    The legend gives the power of r that the computed gradient follows, if it follows one. The
    tolerance bounds only the values, so a loose run need not show the true power.

    Parameters
    ----------
    solution : Solution
    corner : (x, y)
    direction : float
        The ray's angle, in radians.
    power : float, optional
        The power that theory gives. It is drawn as a line that meets the computed curve at the
        distance of the nearest node.

    Returns
    -------
    matplotlib.figure.Figure
    """
    r = solution.domain.size * _DISTANCES
    ray = corner + np.outer(r, [np.cos(direction), np.sin(direction)])
    gradient = np.hypot(*solution.gradient(*ray.T))
    gaps = np.hypot(*(solution.nodes - corner).T)
    nearest = gaps[gaps > r[0]].min()

    figure, axes = plt.subplots(1, 3, figsize=(10.8, 3.6), layout="constrained")
    plot_solution(solution, "solution", axes[0])
    plot_solution(solution, "nodes", axes[1])
    ax = axes[2]
    ax.loglog(r, gradient, color=COLORS["solve"], label=f"computed: {_behaviour(gradient)}")
    if power is not None:
        meeting = abs(np.log(r / nearest)).argmin()
        theory = gradient[meeting] * (r / r[meeting]) ** power
        label = f"theory: like r to the {power:z.3f}"
        ax.loglog(r, theory, "--", color=INK, linewidth=1, label=label)
    ax.axvline(nearest, color=INK, linestyle=":", label="nearest node")
    ax.set(xlabel="distance r from the corner", ylabel="|grad u|", title="on the way in")
    figure.legend(handles=list(ax.lines), loc="outside lower right", ncols=3)
    return figure


def _behaviour(gradient: Array) -> str:
    """Describe a gradient's sizes at `_DISTANCES`, by their steadiest slope on logarithmic axes."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a gradient may vanish
        slopes = np.diff(np.log10(gradient[::_PER_DECADE]))
        stretches = sliding_window_view(slopes, _DECADES)
        powers = stretches.mean(axis=1)
        drifts = np.ptp(stretches, axis=1) / abs(powers)
    steady = (drifts < _STEADY) & (abs(powers) >= _LEVEL)
    if steady.any():
        return f"like r to the {powers[steady][drifts[steady].argmin()]:z.2f}"
    if abs(slopes[0]) < _LEVEL:
        return "levels off"
    return "follows no one power"
