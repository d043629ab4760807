"""Figures that set `solve` beside the paper's method."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._types import Array
from ..solution import Solution
from ._fields import plot_nodal
from ._style import COLORS, plain

if TYPE_CHECKING:
    import pandas as pd

    from ..assembly import Discretization

_METHODS = {
    "uniform": {"color": COLORS["uniform"], "marker": "o"},
    "adapt": {"color": COLORS["est"], "marker": "^"},
    "solve": {"color": COLORS["solve"], "marker": "p"},
}


def plot_methods(table: "pd.DataFrame", costs: Sequence[str] = ("nodes", "seconds")) -> Figure:
    """Draw each cost against the error for a table from `studies.compare`, problem by problem."""
    problems = table.groupby("problem", sort=False)
    shape, size = (len(costs), len(problems)), (3.7 * len(problems), 0.8 + 2.6 * len(costs))
    figure, axes = plt.subplots(*shape, figsize=size, sharex="col", sharey="row", squeeze=False)
    for column, (name, runs) in zip(axes.T, problems, strict=True):
        for ax, cost in zip(column, costs, strict=True):
            for method, rows in runs.groupby("method"):
                done, style = rows.status.isin(["converged", "fixed"]), _METHODS[method]
                ax.loglog(rows.error[done], rows[cost][done], label=method, **style)
                ax.loglog(rows.error[~done], rows[cost][~done], ls="none", mfc="none", **style)
            ax.set(xlabel="largest error anywhere", ylabel=cost)
            ax.label_outer()
        plain(column[0].set_title(name))
    handles = axes[0, 0].get_legend_handles_labels()[0]
    note = None if table.status.isin(["converged", "fixed"]).all() else "hollow: cut short"
    figure.legend(handles=handles, loc="outside lower center", ncols=3, title=note)
    return figure


def plot_bystanders(
    system: "Discretization", estimate: Array, source: Array, marked: Array, makers: Array
) -> Figure:
    """Draw an estimate (N,) and its source, and the nodes that each of the two picks out."""
    figure, axes = plt.subplots(1, 3, figsize=(10.8, 3.4))
    for ax, values, title in zip(
        axes, [estimate, source], ["estimate", "its source"], strict=False
    ):
        plot_nodal(system.problem.domain, system.nodes, values, ax=ax, decades=3, cmap="magma")
        ax.set_title(title)
    axes[2].plot(*system.nodes[marked].T, ".", color=COLORS["res"], markersize=1.5)
    axes[2].plot(*system.nodes[makers].T, "k.", markersize=1.5)
    axes[2].set(aspect="equal", xlabel="x", xlim=axes[0].get_xlim(), ylim=axes[0].get_ylim())
    axes[2].set_title("marked (orange), source (black)")
    return figure


def plot_portraits(solutions: Mapping[str, Solution]) -> Figure:
    """Draw node sets on black, by title, coloured by their spacing relative to the domain."""
    size = (4 * len(solutions), 4.6)
    figure, axes = plt.subplots(1, len(solutions), figsize=size, facecolor="#0d1117", squeeze=False)
    for ax, (title, solution) in zip(axes.flat, solutions.items(), strict=True):
        h = solution.level.spacing / solution.domain.size
        dots = np.clip(220 * h, 0.85, 5.5) ** 2
        ax.scatter(
            *solution.nodes.T, dots, np.log10(h), vmin=-2.6, vmax=-0.9, lw=0, cmap="plasma_r"
        )
        ax.set_title(title + ("" if solution.converged else ", cut short"), color="w", size=12)
        ax.set(aspect="equal", anchor="S", xmargin=0.02, ymargin=0.02)
        ax.set_axis_off()
    return figure
