"""Drawing a sheet of modes, and a quantity against time."""

import math
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import _checks
from ..geometry.curves import as_point
from ..solution import Evolution, Modes, Solution
from ._solution import plot_solution
from ._style import axes_or_new, plain

_SHEET_WIDTH, _WIDEST_PANEL, _TITLE_HEIGHT = 10.0, 2.6, 0.35  # inches
_MOST_DIGITS, _MOST_MARKERS = 10, 40


def plot_modes(modes: Modes, *, columns: int | None = None, **options: Any) -> Figure:
    """Draw each mode in red and blue, under the digits of its eigenvalue that are known.

    Parameters
    ----------
    modes : Modes
    columns : int, optional
    **options
        Passed to `plot_solution`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    x0, y0, x1, y1 = modes[0].domain.bounds
    shape = np.clip((y1 - y0) / (x1 - x0), 1 / 4, 2)
    if columns is None:
        columns = min(math.ceil(math.sqrt(1.4 * len(modes) * shape)), len(modes))
    columns = _checks.integer(columns, "columns", 1)
    rows = math.ceil(len(modes) / columns)
    width = min(_SHEET_WIDTH / columns, _WIDEST_PANEL / shape)
    size = columns * width, rows * (shape * width + _TITLE_HEIGHT)
    figure, axes = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    for ax in axes.flat:
        ax.set_axis_off()
    for ax, mode, value, error in zip(
        axes.flat, modes, modes.values, modes.error_estimates, strict=False
    ):
        peak = abs(mode.values).max()
        style = {"cmap": "RdBu_r", "vmin": -peak, "vmax": peak, "colorbar": False}
        style |= {"resolution": int(80 * width), "title": f"λ = {_known_digits(value, error)}"}
        plot_solution(mode, ax=ax, **style | options)
        if ax.get_legend():
            ax.get_legend().remove()
    return figure


def _known_digits(value: float, error: float) -> str:
    if abs(value) <= error:
        return "0"
    return f"{value:.{int(np.clip(np.log10(abs(value) / error), 2, _MOST_DIGITS))}g}"


def plot_against_time(
    run: Evolution,
    what: ArrayLike | Callable[[Solution], float],
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw u at a point, or any number that follows from a solution, at each time of a run.

    Parameters
    ----------
    run : Evolution
    what : (x, y), or function of a Solution
        As ``lambda u: u.flux("sink")``. Of an `Extremum`, the value is drawn.
    ax : matplotlib.axes.Axes, optional
    **options
        Passed to Matplotlib's ``plot``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if callable(what):
        answers = [what(solution) for solution in run]
        values, name = [getattr(each, "value", each) for each in answers], ""
    else:
        point = as_point(what, "The point to plot")
        values, name = [solution(*point) for solution in run], "u"
        if np.isnan(values[0]):
            raise ValueError(f"The point {_checks.place(point)} lies outside the domain.")
        options.setdefault("label", f"at {_checks.place(point)}")
    ax = axes_or_new(ax)
    options.setdefault("marker", "." if len(run) <= _MOST_MARKERS else "")
    ax.plot(run.times, values, **options)
    ax.set(xlabel="t", ylabel=ax.get_ylabel() or name)
    if "label" in options:
        for text in ax.legend().get_texts():
            plain(text)
    if not run.converged:
        ax.set_title(f"(cut short: {run.status})")
    return ax
