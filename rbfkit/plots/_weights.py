"""Figures of one stencil and its weights, for notebook 01."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._types import Array
from ..interpolation import cardinal_functions
from ._style import MARKERS

if TYPE_CHECKING:
    import pandas as pd


def plot_stencil(stencil: Array, weights: Array, m: int, j: int) -> Figure:
    """Draw two cardinal functions of a stencil, and its weights for the Laplacian.

    Parameters
    ----------
    stencil : (n, 2) array
        Ordered by distance from the first node.
    weights : (n,) array
    m : int
    j : int
        The node, counted from 1, whose cardinal function is drawn beside that of the centre.
    """
    scaled = weights * np.sum((stencil[1] - stencil[0]) ** 2)
    figure, axes = plt.subplots(1, 3, figsize=(10.5, 3.2), sharex=True, sharey=True)
    _cardinal(axes[0], stencil, m, 0)
    _cardinal(axes[1], stencil, m, j - 1)
    limits = {"vmin": -4, "vmax": 4, "cmap": "RdBu_r"}
    dots = axes[2].scatter(*stencil.T, c=scaled, s=20 + 60 * abs(scaled), ec="0.3", **limits)
    figure.colorbar(dots, shrink=0.7, extend="both")
    axes[2].set_title(f"weights $h^2 w_j$: m = {m}, n = {len(stencil)}")
    for ax in axes:
        ax.set(aspect="equal", xlabel="x", ylabel="y")
    return figure


def _cardinal(ax: Axes, stencil: Array, m: int, j: int) -> None:
    reach = np.hypot(*(stencil[-1] - stencil[0]))
    radius, angle = np.meshgrid(np.linspace(0, reach, 30), np.linspace(0, 2 * np.pi, 80))
    x, y = stencil[0, 0] + radius * np.cos(angle), stencil[0, 1] + radius * np.sin(angle)
    psi = cardinal_functions(stencil, np.column_stack([x.ravel(), y.ravel()]), m=m)[:, j]
    levels = np.linspace(-1.05, 1.05, 22)
    filled = ax.contourf(x, y, psi.reshape(x.shape), levels, cmap="RdBu_r", extend="both")
    ax.plot(*stencil.T, "k.", *stencil[j], "wo", markeredgecolor="k")
    ax.figure.colorbar(filled, ticks=[-1, 0, 1], shrink=0.7)
    ax.set_title(rf"cardinal function $\psi_{{{j + 1}}}$")


def plot_scaling(table: "pd.DataFrame") -> Figure:
    """Draw the columns `size` (of the weights) and `error` against `h`, for each `m`."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6))
    for m, rows in table.groupby("m"):
        style = {"marker": MARKERS.get(m, "*"), "label": f"m = {m}"}
        left.loglog(rows.h, rows["size"], **style)
        right.loglog(rows.h, rows.error, **style)
    h = table.h.unique()
    left.loglog(h, 3 / h**2, ":", color="0.4", label="$h^{-2}$")
    right.loglog(h, 1e-15 / h**2, ":", color="0.4")
    left.set(xlabel="spacing h", ylabel=r"$\sum_j |w_j|$", title="size of the weights")
    right.set(xlabel="spacing h", ylabel="|r|", title="truncation error, and rounding (dotted)")
    left.legend()
    return figure


def plot_conditioning(table: "pd.DataFrame") -> Figure:
    """Draw the condition numbers in the columns `scaled` and `raw` against `h`, for each `m`."""
    figure, ax = plt.subplots(figsize=(6.5, 3.6))
    for m, rows in table.groupby("m"):
        marker = MARKERS.get(m, "*")
        (line,) = ax.loglog(rows.h, rows.scaled, marker=marker, label=f"m = {m}, scaled")
        ax.loglog(rows.h, rows.raw, ":", marker=marker, color=line.get_color(), label="unscaled")
    ax.set(xlabel="spacing h", ylabel="condition number of S")
    figure.legend(loc="outside right upper")
    return figure
