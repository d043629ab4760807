"""Figures of the global system, its error and its inverse, for notebooks 02 and 03."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._types import Array
from .._wording import counted
from ..assembly import Discretization
from ..solution import Solution
from ._fields import plot_nodal
from ._style import COLORS, MARKERS

if TYPE_CHECKING:
    import pandas as pd

    from ..decay import Decay


def plot_matrix(system: Discretization) -> Figure:
    """Draw the pattern of D, and the size of each node's row."""
    D = system.D()
    order = reverse_cuthill_mckee((abs(D) + abs(D.T)).tocsr(), symmetric_mode=True)
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.9))
    left.spy(D[order][:, order], markersize=0.4)
    left.set(title="nonzeros of D, in a banded order", xlabel="column", ylabel="row")
    left.xaxis.tick_bottom()
    sizes = abs(D).sum(axis=1)[: len(system.nodes)]
    dots = right.scatter(*system.nodes.T, c=sizes, norm="log", s=22)
    figure.colorbar(dots, label="sum of the row's absolute values")
    right.set(aspect="equal", title="three kinds of row", xlabel="x", ylabel="y")
    return figure


def plot_maps(system: Discretization, maps: Mapping[str, Array], **options: Any) -> Figure:
    """Draw values (N,) at a system's nodes side by side, by title, with `plot_nodal`'s options."""
    figure, axes = plt.subplots(1, len(maps), figsize=(4.2 * len(maps), 3.5), squeeze=False)
    for ax, (title, values) in zip(axes.flat, maps.items(), strict=True):
        plot_nodal(system.problem.domain, system.nodes, values, ax=ax, **options)
        ax.set_title(title)
    return figure


def plot_orders(tables: Mapping[str, "pd.DataFrame"]) -> Figure:
    """Draw `error` against `nodes` for each `m`, with the fitted order: a panel for each title."""
    size = (4.75 * len(tables), 4.2)
    figure, axes = plt.subplots(1, len(tables), figsize=size, sharey=True, squeeze=False)
    for ax, (title, runs) in zip(axes.flat, tables.items(), strict=True):
        for m, rows in runs.groupby("m"):
            order = -2 * np.polyfit(np.log(rows.nodes), np.log(rows.error), 1)[0]
            label = f"m = {m}: order {order:.1f} in h"
            ax.loglog(rows.nodes, rows.error, marker=MARKERS.get(m, "*"), label=label)
        ax.set(title=title, xlabel="nodes", ylabel="largest error")
        ax.legend(loc="lower left", fontsize=8)
    return figure


def plot_decay(
    results: Mapping[tuple[int, str], tuple[Solution, Sequence["Decay"], "Decay"]],
) -> Figure:
    """Draw the paper's Figure 2.

    Parameters
    ----------
    results : mapping
        From (m, problem's name), with each m's problems together, to the adaptive run, the curves
        of each of its levels, and those of the Green's function.
    """
    rows = len({m for m, _ in results})
    shape, size = (rows, len(results) // rows), (10.5, 0.6 + 3 * rows)
    figure, axes = plt.subplots(*shape, figsize=size, sharex=True, sharey=True, squeeze=False)
    for ax, ((m, name), (run, curves, green)) in zip(axes.flat, results.items(), strict=True):
        shades = plt.get_cmap("Blues")(np.linspace(1, 0.35, len(curves)))
        for (distance, maximum, mean), shade in zip(curves, shades, strict=True):
            ax.semilogy(distance, maximum, "--", distance, mean, "-", color=shade, lw=1.1)
        ax.semilogy(green.distance, green.mean, ":", color=COLORS["solve"], lw=2.5)
        ending = "" if run.converged else " (cut short)"
        ax.set(title=f"{name}, m = {m}: {counted(len(curves), 'level')}{ending}", ylim=(5e-4, 1.3))
        ax.set(xlabel="distance χ", ylabel="normalised entry")
        ax.label_outer()
    lines = [*ax.lines[:2], ax.lines[-1]]
    labels = [
        "maximum (darker is earlier)",
        "weighted mean",
        "Green's function, mean on the last level",
    ]
    figure.legend(lines, labels, loc="outside lower center", ncols=3)
    return figure


def plot_reach(distance: Array, panels: Mapping[str, Mapping[str, Array]]) -> Figure:
    """Draw labelled curves (J,) against `distance` (J,), by title. Each panel's last is theory."""
    size = (4.5 * len(panels), 3.5)
    figure, axes = plt.subplots(1, len(panels), figsize=size, sharey=True, squeeze=False)
    for ax, (title, curves) in zip(axes.flat, panels.items(), strict=True):
        styles = [".-"] * (len(curves) - 1) + ["k:"]
        for (label, curve), style in zip(curves.items(), styles, strict=True):
            ax.semilogy(distance, curve, style, label=label)
        ax.set(title=title, xlabel="distance χ from the centre", ylabel="normalised entry")
        ax.legend()
    return figure
