"""Drawing a solution and its history."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from .._types import Array
from ..solution import Level, Solution
from ._contours import checked_contours, draw_contours
from ._fields import paint, paint_nodal, scatter_nodes
from ._flow import plot_flow
from ._keywords import MAP, VIEW, check_keywords
from ._lines import draw_features, draw_key, frame
from ._solids import draw_solid
from ._style import COLORS, axes_or_new, set_title, tidy_ticks
from ._view import View

KINDS = ("solution", "flux", "error", "indicator", "spacing", "nodes", "convergence")

_TITLES = {"error": "true error", "spacing": "node spacing"}
_STYLES: dict[str, dict[str, Any]] = {
    "solution": {"label": "u"},
    "error": {"decades": 3, "cmap": "magma"},
    "indicator": {"decades": 3, "cmap": "magma"},
    "spacing": {"decades": 30, "cmap": "viridis_r", "label": "h"},
}
# What each kind knows beside ax, level and title, and the method of Axes that gets the rest.
_KEYWORDS: dict[str, tuple[tuple[str, ...], str | None]] = {
    "solution": (("contours", *MAP), "imshow"),
    "flux": (MAP, "imshow"),
    "error": ((*MAP, "decades"), "imshow"),
    "indicator": ((*MAP, "decades"), "imshow"),
    "spacing": ((*MAP, "decades"), "imshow"),
    "nodes": ((*VIEW, "color", "c", "s", "marker"), "scatter"),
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
        The solution takes ``contours``: a count of evenly spaced lines, or their values of u.
        For maps and nodes, ``window=(xmin, ymin, xmax, ymax)`` zooms in. A view that is over 8
        times as long as wide is stretched, and says so; ``aspect="equal"`` keeps it to scale,
        and a number draws a unit of y as so many of x. Maps also take ``cmap``, ``vmin``,
        ``vmax``, ``label``, ``colorbar=False`` and ``resolution``, the pixels along a side.
        Nodes take the options of Matplotlib's ``scatter``. In 3D a map is a slice, which
        ``x``, ``y`` or ``z`` places. In 1D it is a curve, and takes ``color`` and ``label``.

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
    name = f"{len(shown.nodes):,} nodes" if what == "nodes" else _TITLES.get(what, what)
    if what == "convergence":
        check_keywords(f"plot({what!r})", options, ("ax", "level", "title"))
        ax = axes_or_new(ax)
        _history(ax, solution, None if level is None else shown)
    elif solution.domain.dimension == 2:
        ax = _draw_map(solution, what, shown, ax, options)
    else:
        ax, plane = draw_solid(solution, what, shown, ax, _STYLES.get(what, {}), options)
        name += plane
    if title is None:
        title = f"{solution.name}: {name}" if solution.name else name
    if not solution.converged:
        title += f"\n(cut short: {_CAUSES.get(solution.status, solution.status)})"
    set_title(ax, title)
    return ax


def _draw_map(
    solution: Solution, what: str, shown: Level, ax: Axes | None, options: dict[str, Any]
) -> Axes:
    known, passed_to = _KEYWORDS[what]
    if what == "solution" and shown is not solution.level:
        known += ("decades",)
    check_keywords(f"plot({what!r})", options, ("ax", "level", "title", *known), passed_to)
    contours = options.pop("contours", None)
    if contours is not None:
        contours = checked_contours(contours)
        if shown is not solution.level:
            raise ValueError("Only the level that was returned has contours. Leave out level.")
    view = View.of(solution.domain, options.pop("window", None), options.pop("aspect", None))
    ax = axes_or_new(ax)
    if what == "nodes":
        scatter_nodes(ax, shown.nodes, shown.spacing, view, **options)
        frame(ax, solution.domain, view).set_linewidth(0.4)
    elif what == "flux":
        plot_flow(ax, solution, view, **options)
    elif what == "solution" and shown is solution.level:
        _values(ax, solution, view, contours, options)
    else:
        _nodal(ax, solution, view, shown, what, options)
    parts = [piece.nodes.domain for piece in solution._pieces]
    draw_key(ax, view, draw_features(ax, solution.domain, view, parts, solution.axisymmetric))
    if solution.axisymmetric:
        ax.set_xlabel("x (radius)")
    return ax


def _level(solution: Solution, level: int | None) -> Level:
    count = len(solution.levels)
    if level is not None and level not in range(-count, count):
        raise ValueError(f"level must be from 0 to {count - 1}, not {level!r}.")
    return solution.level if level is None else solution.levels[int(level)]


def _values(
    ax: Axes, solution: Solution, view: View, contours: int | Array | None, options: dict[str, Any]
) -> None:
    # A tiny region could hide between two pixels, and a narrow scale would show a cubic's error.
    is_smooth = len(solution._pieces) == 1 and not options.keys() & {"vmin", "vmax", "norm"}
    style: dict[str, Any] = _STYLES["solution"] | {"is_smooth": is_smooth}
    if not isinstance(options.get("norm"), Normalize):  # which has limits of its own
        style |= {"vmin": solution.values.min(), "vmax": solution.values.max()}
    image = paint(ax, solution.domain, view, lambda points: solution(*points.T), **style | options)
    if contours is not None:
        draw_contours(ax, image, solution.domain, view, contours)


def _nodal(
    ax: Axes, solution: Solution, view: View, level: Level, what: str, options: dict[str, Any]
) -> None:
    returned = level is solution.level
    values = level.values if what == "solution" else getattr(level, what)
    # The solution's own node set knows which face of a slit each node is on.
    nodes = solution._pieces[0].nodes if returned and len(solution._pieces) == 1 else level.nodes
    paint_nodal(ax, solution.domain, view, nodes, values, **_STYLES[what] | options)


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
        Each is a `what` of `plot_solution`. In 3D, slices pass through the finest node.

    Returns
    -------
    matplotlib.figure.Figure
    """
    size = (3.5 * len(panels), 3.3)
    figure, is_3d = plt.figure(figsize=size, layout="constrained"), solution.domain.dimension == 3
    finest = solution.nodes[solution.level.spacing.argmin()]
    for place, what in enumerate(panels, 1):
        projection = "3d" if is_3d and what == "nodes" else None
        ax = figure.add_subplot(1, len(panels), place, projection=projection)
        if is_3d and what not in ("nodes", "convergence"):
            plot_solution(solution, what, ax, z=finest[2])
        else:
            plot_solution(solution, what, ax)
    return figure
