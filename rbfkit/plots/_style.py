"""The look that all figures share."""

import io
import math
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    LogFormatter,
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
)

# The palette of Okabe and Ito, whose colours stay apart under the common colour blindnesses.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
RED, SKY, YELLOW, BLACK = "#D55E00", "#56B4E9", "#F0E442", "#000000"
PALETTE = (BLUE, ORANGE, GREEN, PINK, RED, SKY, BLACK, YELLOW)
INK = "#333333"

COLORS = {"est": BLUE, "res": ORANGE, "ls": GREEN, "fe": PINK, "uniform": BLACK, "solve": RED}
"""The colour of each indicator, and of the methods that have none."""
COLORS["uniform-wide"] = "#888888"

# For a user's indicators and variants.
OTHER_COLORS = ("#882255", SKY, "#999933", "#332288", "#44AA99", "#CC6677", "#117733", "#AA4499")

MARKERS = {1: "v", 2: "o", 3: "s", 4: "^", 5: "P", 6: "D", 7: "<", 8: "p", 9: ">", 10: "h"}
"""The marker of each degree m."""

LINES = {1: "-", 2: "--", 3: "-."}

# Journals refuse Matplotlib's Type 3 fonts; 42 is TrueType. An SVG carries its glyphs' outlines.
_FOR_PRINT: Any = {
    "pdf.fonttype": 42,
    "pdf.use14corefonts": False,
    "svg.fonttype": "path",
    "svg.hashsalt": "rbfkit",
}
# With that salt and no date, the same figure gives the same file.
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def use_style() -> None:
    """Give all later Matplotlib figures the look of the notebooks."""
    plt.rcParams.update(
        {
            "axes.prop_cycle": plt.cycler(color=PALETTE),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10.5,
            "figure.constrained_layout.use": True,
            "figure.figsize": (6.0, 4.0),
            "figure.titlesize": 11.5,
            "font.size": 9.5,
            "grid.color": "0.9",
            "legend.fontsize": 9,
            "legend.frameon": False,
            "lines.markersize": 5,
        }
    )


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is None:
        return plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return ax


def plain(text: Any) -> Any:
    """Stop a Matplotlib text from reading a user's dollar signs as mathematics."""
    text.set(parse_math=False, usetex=False)
    return text


def set_title(ax: Axes, title: str) -> None:
    """Title axes with plain text, at a fixed height unless something may be in its way.

    To find the height, Matplotlib measures every tick again: a sixth of the time of a figure.
    """
    is_clear = ax.name == "rectilinear" and ax.xaxis.get_ticks_position() == "bottom"
    if is_clear:
        for each in (ax, *ax.child_axes):
            formatter = each.yaxis.get_major_formatter()
            formatter.set_locs(list(each.yaxis.get_majorticklocs()))
            is_clear &= not formatter.get_offset()  # as "1e-6", above the axis
    plain(ax.set_title(title, y=1.0 if is_clear else None))


def tidy_ticks(axis: Axis) -> None:
    """Give a short logarithmic axis a few labels, where Matplotlib gives one or a crowd."""
    if axis.get_scale() != "log":
        return
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if high < 100 * low:
        if high > 12 * low:
            axis.set_major_locator(LogLocator(subs=(1, 3)))
        elif high > 5 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        else:  # fewer than two of those may be in view, and Matplotlib then puts up to nine
            axis.set_major_locator(MaxNLocator(nbins=3, steps=[1, 2, 5, 10]))
        if isinstance(axis.get_major_formatter(), LogFormatter):
            axis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf)))


def prepare(figure: Figure) -> None:
    """Put the last touches to a figure's ticks and layout, before it is drawn."""
    for ax in figure.axes:
        tidy_ticks(ax.xaxis)
        tidy_ticks(ax.yaxis)
    layout = figure.get_layout_engine()
    if layout and any(ax.get_aspect() != "auto" and ax.get_legend() for ax in figure.axes):
        layout.execute(figure)  # one pass leaves such a map too tall, and cuts off its title


def render(figure: Figure, dpi: float, kind: str = "png") -> bytes:
    """Return a figure as "png", "pdf" or "svg", and close it."""
    content = io.BytesIO()
    try:
        prepare(figure)
        with plt.rc_context(_FOR_PRINT):
            figure.savefig(content, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    finally:
        plt.close(figure)
    return content.getvalue()
