"""Drawing a solution and its history."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ..solution import Level, Solution
from ._domain import draw_interfaces, frame
from ._fields import checked_window, paint, plot_nodal, scatter_nodes
from ._flow import plot_flow
from ._style import COLORS, axes_or_new, plain, tidy_ticks

KINDS = ("solution", "flux", "error", "indicator", "spacing", "nodes", "convergence")

_TITLES = {"error": "true error", "spacing": "node spacing"}
_STYLES: dict[str, dict[str, Any]] = {
    "solution": {"label": "u"},
    "error": {"decades": 3, "cmap": "magma"},
    "indicator": {"decades": 3, "cmap": "magma"},
    "spacing": {"decades": 30, "cmap": "viridis_r", "label": "h"},
}
_CAUSES = {
    "max_nodes": "node budget",
    "max_levels": "level limit",
    "max_seconds": "time limit",
}


def plot_solution(
    solution: Solution,
    what: str = "solution",
    ax: Axes | None = None,
    *,
    level: int | None = None,
    title: str | None = None,
    **options: Any,
) -> Axes:
    """Draw one view of a solution. If the run was cut short, the figure says so.

    Parameters
    ----------
    solution : Solution
    what : {"solution", "flux", "error", "indicator", "spacing", "nodes", "convergence"}
        The flux is drawn as the size of k grad u, with the lines along which -k grad u flows.
        The error is that at the nodes, and needs an exact solution.
    ax : matplotlib.axes.Axes, optional
    level : int, optional
        An index into ``solution.levels``. By default, the level that was returned.
    title : str, optional
    **options
        For maps and nodes, ``window=(xmin, ymin, xmax, ymax)`` zooms in. Maps also take
        ``cmap``, ``vmin``, ``vmax``, ``colorbar=False`` and ``resolution``, the pixels along
        a side. Nodes take the options of Matplotlib's ``scatter``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if what not in KINDS:
        raise ValueError(f"Cannot plot {what!r}. Choose one of: {', '.join(KINDS)}.")
    shown = _level(solution, level)
    if what == "error" and shown.error is None:
        raise ValueError("Plotting the error needs an exact solution. Plot 'indicator' instead.")
    if what in ("indicator", "convergence") and np.isnan(shown.indicator).all():
        raise ValueError(f"Plotting the {what} needs an estimate. Pass mu=1 to solve_on.")
    if what == "flux" and shown is not solution.level:
        raise ValueError("Only the level that was returned has a flux. Leave out level.")
    ax, name = axes_or_new(ax), _TITLES.get(what, what)
    if what == "convergence":
        _history(ax, solution, None if level is None else shown, **options)
    elif what == "nodes":
        _nodes(ax, solution, shown, **options)
        name = f"{len(shown.nodes):,} nodes"
    elif what == "flux":
        plot_flow(ax, solution, **options)
    else:
        _map(ax, solution, shown, what, options)
    if what != "convergence" and len(solution._pieces) > 1:
        draw_interfaces(ax, [piece.nodes.domain for piece in solution._pieces])
    if title is None:
        title = f"{solution.name}: {name}" if solution.name else name
    if not solution.converged:
        title += f"\n(cut short: {_CAUSES.get(solution.status, solution.status)})"
    plain(ax.set_title(title))
    return ax


def _level(solution: Solution, level: int | None) -> Level:
    count = len(solution.levels)
    if level is not None and level not in range(-count, count):
        raise ValueError(f"level must be from 0 to {count - 1}, not {level!r}.")
    return solution.level if level is None else solution.levels[int(level)]


def _map(ax: Axes, solution: Solution, level: Level, what: str, options: dict[str, Any]) -> None:
    returned = level is solution.level
    if what == "solution" and returned:
        limits = {"vmin": level.values.min(), "vmax": level.values.max()}
        options = _STYLES[what] | limits | options
        paint(ax, solution.domain, lambda points: solution(*points.T), **options)
        return
    values = level.values if what == "solution" else getattr(level, what)
    # The solution's own node set knows which face of a slit each node is on.
    nodes = solution._pieces[0].nodes if returned and len(solution._pieces) == 1 else level.nodes
    plot_nodal(solution.domain, nodes, values, ax=ax, **_STYLES[what] | options)


def _nodes(ax: Axes, solution: Solution, level: Level, window: Any = None, **style: Any) -> None:
    window = checked_window(window)
    x0, y0, x1, y1 = window or solution.domain.bounds
    scatter_nodes(ax, level.nodes, level.spacing, max(x1 - x0, y1 - y0), **style)
    frame(ax, solution.domain, window).set_linewidth(0.4)


def _history(ax: Axes, solution: Solution, marked: Level | None) -> None:
    levels = solution.levels
    counts = [len(level.nodes) for level in levels]
    name = "indicator" if solution.method == "adapt" else "estimate"
    largest = [level.indicator.max() for level in levels]
    ax.plot(counts, largest, "o-", color=COLORS["est"], label=name)
    errors = [np.nanmax(level.error) for level in levels if level.error is not None]
    if errors:
        ax.plot(counts, errors, "x-", color=COLORS["fe"], label="true error")
    if solution.tol is not None:
        ax.axhline(solution.tol, color="0.4", linestyle=":", label="tolerance")
    if marked is not None:
        ax.axvline(len(marked.nodes), color="0.85", linewidth=6, zorder=0)
    top = max([*largest, *errors, solution.tol or 0])
    ax.update_datalim([(counts[0], top / 10)])  # one level may end just under the tolerance
    ax.set_xscale("log")
    # A problem that is solved exactly has nothing to put on a logarithmic axis.
    ax.set_yscale("log" if top > 0 else "linear")
    ax.set(xlabel="nodes, level by level", ylabel="maximum over the nodes")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    tidy_ticks(ax.xaxis)
    ax.grid(True)
    key = ax.legend()
    if solution.tol is not None and top > 10 * solution.tol:
        # Falling curves leave the lower left corner free, but the tolerance's line runs through it.
        key.set_bbox_to_anchor((0, solution.tol, 1, top - solution.tol), ax.get_yaxis_transform())


def overview(
    solution: Solution, panels: Sequence[str] = ("solution", "nodes", "convergence")
) -> Figure:
    """Draw several views of a solution side by side.

    Parameters
    ----------
    solution : Solution
    panels : sequence of str
        Each is a `what` of `plot_solution`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    size = (3.5 * len(panels), 3.3)
    figure, axes = plt.subplots(1, len(panels), figsize=size, squeeze=False, layout="constrained")
    for ax, what in zip(axes.flat, panels, strict=True):
        plot_solution(solution, what, ax)
    return figure
