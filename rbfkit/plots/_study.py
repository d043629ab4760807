"""Drawing a study: colour for the indicator and variant, marker for m, line style for mu."""

import textwrap
from itertools import cycle
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from .._wording import counted
from ._style import COLORS, LINES, MARKERS, OTHER_COLORS, plain

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {"nodes": "nodes", "error_ratio": "error ratio", "seconds": "seconds", "levels": "levels"}


def plot_study(
    table: "pd.DataFrame",
    quantity: str = "nodes",
    *,
    split: bool = True,
    caption: str = "",
) -> Figure:
    """Draw a quantity against the true error, with a column of panels for each case.

    A point is the median over the seeds of one tolerance, taken on the logarithmic axes, so that
    two seeds give their geometric mean. Its whiskers span the seeds. A run that stopped short of
    its tolerance is a hollow marker. Failed runs are counted on the panel.
    A case with no exact solution is drawn against its largest indicator.

    Parameters
    ----------
    table : pandas.DataFrame
        From `rbfkit.studies.run`.
    quantity : {"nodes", "error_ratio", "seconds", "levels"}
    split : bool
        Give each degree m its own row of panels.
    caption : str
        Written above the panels.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if quantity not in _LABELS:
        raise ValueError(f"Cannot plot {quantity!r}. Choose one of: {', '.join(_LABELS)}.")
    if quantity in ("error_ratio", "levels"):
        table = table[~table.method.str.startswith("uniform")]
    if table.empty:
        raise ValueError(f"The table has no runs with {quantity} to plot.")
    series = table.indicator.fillna(table.method)
    if "variant" in table:  # a table from an earlier release has none
        variant = table.variant.fillna("")
        series = series.where(variant == "", series + ", " + variant)
    # A store may hold several versions of a problem, or of the package.
    if "digest" in table:
        is_edited = table.digest.groupby([table.case, series]).transform("nunique") > 1
        series = series.mask(is_edited, series + ", " + table.digest.fillna(""))
    if "stale" in table and not table.stale.all():
        series = series.mask(table.stale, series + ", stale")
    # The method "solve" chooses its own degree, so its runs go in every row.
    table = table.assign(series=series, m=table.m.fillna(0), mu=table.mu.fillna(1))
    colors = {name: color for name, color in COLORS.items() if name in set(table.series)}
    colors |= zip(table.series[~table.series.isin(COLORS)].unique(), cycle(OTHER_COLORS))
    unknown = table.error.isna().groupby(table.case).all()
    if "error_estimate" in table:
        table["error"] = table.error.mask(table.case.map(unknown), table.error_estimate)
    cases, degrees = table.case.unique(), sorted(set(table.m) - {0})
    rows = degrees if split and degrees else [None]
    figure, axes = plt.subplots(
        len(rows),
        len(cases),
        figsize=(max(3.5 * len(cases), 7), 1.5 + 2.1 * len(rows)),
        sharex="col",
        sharey=True,
        squeeze=False,
        layout="constrained",
    )
    for row, m in zip(axes, rows, strict=True):
        for ax, case in zip(row, cases, strict=True):
            chosen = table[table.case == case]
            _panel(ax, chosen if m is None else chosen[chosen.m.isin([m, 0])], quantity, colors)
        row[0].set_ylabel(_LABELS[quantity] + ("" if m is None else f", m = {m}"))
    for top, bottom, case in zip(axes[0], axes[-1], cases, strict=True):
        plain(top.set_title(case))
        bottom.set_xlabel("largest indicator" if unknown[case] else "largest true error")
    if caption:
        lines = (
            textwrap.fill(line, round(13 * figure.get_figwidth())) for line in caption.split("\n")
        )
        plain(figure.suptitle("\n".join(lines), size=9.5))
    handles = _key(table, colors)
    for columns in range(11 if len(cases) > 2 and len(handles) <= 11 else 6, 0, -1):
        key = figure.legend(
            handles=handles, loc="outside lower center", ncols=columns, columnspacing=1.2
        )
        if columns == 1 or key.get_window_extent().width <= figure.bbox.width:
            break
        key.remove()
    # The height above allows for two lines of the key.
    figure.set_figheight(figure.get_figheight() + 0.2 * max(0, (len(handles) - 1) // columns - 1))
    return figure


def _panel(ax: Axes, runs: "pd.DataFrame", quantity: str, colors: dict[str, str]) -> None:
    ax.set(xscale="log", yscale="log")
    ax.xaxis.set_minor_formatter(NullFormatter())
    if quantity == "levels":
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.grid(True, color="0.92")
    if quantity == "error_ratio":
        ax.axhline(1, color="0.5", linewidth=0.8)
    for (series, m, mu), group in runs.groupby(["series", "m", "mu"]):
        style: dict[str, Any] = {"color": colors[series], "marker": MARKERS.get(m, "*"), "ms": 4.5}
        short = group[~group.complete & (group.status != "failed")]
        if len(short):
            x, y = short[["error", quantity]].to_numpy(float).T
            ax.plot(x, y, linestyle="none", markerfacecolor="none", mew=0.7, **style)
        if group.complete.any():
            (x, dx), (y, dy) = (_spread(group[group.complete], c) for c in ("error", quantity))
            ax.errorbar(x, y, dy, dx, ls=LINES.get(mu, ":"), lw=1.3, elinewidth=0.6, **style)
    if failed := (runs.status == "failed").sum():
        note = f"{failed} of {counted(len(runs), 'run')} failed"
        box = {"facecolor": "white", "alpha": 0.8}
        ax.text(0.03, 0.05, note, transform=ax.transAxes, size=8.5, bbox=box)


def _spread(runs: "pd.DataFrame", column: str) -> tuple[Any, Any]:
    """Return the medians (K,) over the seeds of each setting, and whisker lengths (2, K)."""
    setting = runs.tol.fillna(runs["count"].astype(float))
    logs = np.log(runs[column].astype(float).clip(lower=1e-300)).groupby(setting)
    low, middle, high = np.exp(logs.agg(["min", "median", "max"]).to_numpy().T)
    return middle, np.array([middle - low, high - middle])


def _key(table: "pd.DataFrame", colors: dict[str, str]) -> list[Line2D]:
    def entry(label: str, **style: Any) -> Line2D:
        style.setdefault("color", "0.35")
        return Line2D([], [], label=label, **style)

    symbols = {name: rf"$u_\mathrm{{{name}}}$" for name in ("est", "res", "ls", "fe")}
    key = []
    for series, color in colors.items():
        name, comma, variant = series.replace("$", r"\$").partition(", ")
        key.append(entry(symbols.get(name, name) + comma + variant, color=color, lw=3))
    key += [
        entry(f"m = {m}", marker=MARKERS.get(m, "*"), ls="none") for m in sorted(set(table.m) - {0})
    ]
    key += [entry(f"μ = {mu}", ls=LINES.get(mu, ":")) for mu in sorted(set(table.mu))]
    if not table.complete.all():
        key.append(entry("cut short", marker="o", ls="none", markerfacecolor="none"))
    return key


def plot_readings(table: "pd.DataFrame") -> Figure:
    """Draw the runs of `rbfkit.studies.reading_grid`, with a column for each varrho and reading."""
    groups = table.groupby(["varrho", "reading"], sort=False)
    size = (2.75 * len(groups), 5.2)
    figure, axes = plt.subplots(
        2, len(groups), figsize=size, sharex=True, sharey="row", squeeze=False
    )
    for column, ((varrho, reading), runs) in zip(axes.T, groups, strict=True):
        for ax, quantity in zip(column, ["nodes", "error_ratio"], strict=True):
            for (rule, complete), rows in runs.groupby(["half_plane", "complete"]):
                name, marker = ("half-plane", "^") if rule else ("nearest nodes", "X")
                color = COLORS["est"] if rule else "0.55"
                label = name if complete else f"{name}, cut short"
                style = {"color": color, "mfc": color if complete else "none", "label": label}
                ax.loglog(rows.error, rows[quantity].astype(float), marker, **style)
            ax.set(xlabel="largest true error", ylabel=_LABELS[quantity])
            ax.label_outer()
        column[0].set_title(f"ϱ = {varrho:g}, {reading}")
        column[1].axhline(1, color="0.5", linewidth=0.8)
    key = {line.get_label(): line for ax in axes[0] for line in ax.lines}
    figure.legend(key.values(), key.keys(), loc="outside lower center", ncols=len(key))
    return figure
