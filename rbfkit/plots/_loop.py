"""Figures of the adaptive loop at work, for notebooks 04 and 05."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

from .._types import Array
from ..geometry import Domain
from ..refinement import Refinement
from ..solution import Level, Solution
from ._solution import plot_solution
from ._style import BLUE, GREEN, ORANGE, plain


def _tolerance(solution: Solution) -> float:
    if solution.tol is None:
        raise ValueError("This figure needs a run with a tolerance, from adapt or solve.")
    return solution.tol


def _marked(solution: Solution, level: Level) -> Array:
    """Older files and runs of `solve` hold no marks."""
    return level.indicator > _tolerance(solution) if level.marked is None else level.marked


def plot_estimate(solution: Solution) -> Figure:
    """Draw a run's estimate beside its true error, as maps and node by node."""
    tol, last = _tolerance(solution), solution.level
    figure, axes = plt.subplots(1, 3, figsize=(10.8, 3.3))
    titles = {"indicator": "estimate, on the last level", "error": "true error"}
    for ax, (what, title) in zip(axes, titles.items(), strict=False):
        plot_solution(solution, what, ax, title=title, vmin=tol / 300, vmax=2 * tol)
    axes[2].loglog(last.error, last.indicator, ".", markersize=1, alpha=0.3)
    ends = (tol / 300, 3 * max(solution.error or 0, tol))
    axes[2].loglog(ends, ends, "k:")
    axes[2].set(xlim=ends, ylim=ends, xlabel="true error", ylabel="estimate", title="node by node")
    return figure


def plot_refinement(
    domain: Domain, nodes: Array, marked: Array, step: Refinement, example: int
) -> Figure:
    """Draw the stages of Algorithm 2.

    Parameters
    ----------
    domain : Domain
    nodes : (N, 2) array
    marked : (N,) boolean array
    step : Refinement
        From `rbfkit.refinement.refine`.
    example : int
        The node whose local triangulation is shown.
    """
    patch = np.hypot(*(nodes - nodes[example]).T).argsort()[:100]
    local = patch[Delaunay(nodes[patch]).simplices]
    titles = ["marked nodes", "one local triangulation", "barycentres, midpoints", "the next level"]
    figure, axes = plt.subplots(1, 4, figsize=(11, 3.1))
    for ax, title in zip(axes, titles, strict=True):
        ax.fill(*domain.rings[0].T, color="0.95")
        ax.plot(*nodes.T, "k.", markersize=3, zorder=3)
        ax.set(aspect="equal", title=title)
        ax.set_axis_off()
    axes[0].plot(*nodes[marked].T, "o", color=ORANGE, zorder=4)
    axes[1].triplot(*nodes.T, local, color="0.7", linewidth=0.6)
    axes[1].triplot(*nodes.T, local[(local == example).any(axis=1)], color=ORANGE)
    axes[2].triplot(*nodes.T, step.triangles, color=ORANGE, linewidth=0.8)
    axes[2].plot(*step.barycenters.T, ".", color=BLUE)
    axes[2].plot(*step.midpoints.T, "s", color=GREEN, markersize=4, zorder=4)
    axes[3].plot(*np.vstack([step.barycenters, step.midpoints]).T, "k.", markersize=3)
    return figure


def plot_level(solution: Solution, level: int) -> Figure:
    """Draw one level of a run: the marked nodes, the indicator, and its place in the history."""
    marked = _marked(solution, solution.levels[level])
    figure, axes = plt.subplots(1, 3, figsize=(10.5, 3.3))
    title = f"level {level}: {marked.mean():.0%} marked (orange)"
    colors = np.where(marked, ORANGE, "0.2")
    plot_solution(solution, "nodes", axes[0], level=level, title=title, c=colors)
    plot_solution(solution, "indicator", axes[1], level=level)
    plot_solution(solution, "convergence", axes[2], level=level)
    return figure


def plot_spacings(rows: Sequence[Mapping[str, Solution]]) -> Figure:
    """Draw the final spacing of runs on the unit square, on one scale, in rows of named runs."""
    shape = len(rows), len(rows[0])
    figure, axes = plt.subplots(*shape, figsize=(2.8 * shape[1], 3.1 * shape[0]), squeeze=False)
    for panels, runs in zip(axes, rows, strict=True):
        for ax, (name, run) in zip(panels, runs.items(), strict=True):
            title, last = f"{name}, m = {run.m}", ax is panels[-1]
            plot_solution(run, "spacing", ax, title=title, vmin=1e-3, vmax=0.04, colorbar=last)
            ax.label_outer()
    return figure


def plot_side_by_side(runs: Mapping[str, Solution], title: str = "") -> Figure:
    """Draw a column for each named run: its nodes above, and its history below."""
    figure, axes = plt.subplots(
        2,
        len(runs),
        figsize=(2.8 * len(runs), 5.9),
        sharey="row",
        squeeze=False,
        layout="constrained",
    )
    for (top, bottom), (name, run) in zip(axes.T, runs.items(), strict=True):
        plot_solution(run, "nodes", top, title=f"{name}: {len(run.nodes):,} nodes")
        ratio = "" if run.error_ratio is None else f"error ratio {run.error_ratio:.2g}"
        plot_solution(run, "convergence", bottom)
        bottom.set_title(ratio)
        bottom.get_legend().remove()
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    key = {line.get_label(): line for ax in axes[1] for line in ax.lines}
    figure.legend(key.values(), key.keys(), loc="outside lower center", ncols=len(key))
    if title:
        plain(figure.suptitle(title))
    return figure


def plot_marking(marking: Solution, everywhere: Solution, uniform: Sequence[float]) -> Figure:
    """Draw a run's error beside that of marking every node, and the share that it marks.

    `uniform` holds the errors of quasi-uniform nodes, as many as each level of `everywhere` has.
    """
    figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.5))
    ours, blind = marking.history(), everywhere.history()
    label = "marked by the estimate" + ("" if marking.converged else " (cut short)")
    left.loglog(ours.nodes, ours.error, "o-", color=BLUE, label=label)
    left.loglog(blind.nodes, blind.error, "o:", color="0.55", label="every node marked")
    left.loglog(blind.nodes, uniform, "o-", color="k", label="quasi-uniform nodes")
    title = f"{marking.name} at m = {marking.m}, level by level"
    left.set(xlabel="nodes", ylabel="largest true error", title=title)
    left.legend()
    share = [100 * _marked(marking, level).mean() for level in marking.levels]
    right.semilogx(ours.nodes, share, "o-", color=BLUE)
    right.set(xlabel="nodes", ylabel="nodes marked, %", ylim=(0, 100), title="how local is it?")
    return figure
