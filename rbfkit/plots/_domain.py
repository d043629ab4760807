"""Drawing a domain, with its labels."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from .._types import Array
from ..geometry import Domain, Solid
from ..geometry.shapes import as_domain
from ._lines import RING, UNSEEN, frame, outward, segments_of, small_holes, thin_gaps
from ._solids import plot_solid
from ._style import PALETTE, axes_or_new, plain
from ._view import View

_COLORS = (*PALETTE, "#882255", "#999933", "#332288", "#663300")
_REST = "0.6"  # for the labels that come after the colours have run out


def plot_domain(
    domain: Domain | Solid,
    ax: Axes | None = None,
    *,
    window: ArrayLike | None = None,
    aspect: float | str | None = None,
) -> Axes:
    """Draw a domain, with a colour for each of its first twelve boundary labels.

    Parameters
    ----------
    domain : Domain or Solid
    ax : matplotlib.axes.Axes, optional
    window, aspect : optional
        As in `plot_solution`, for a plane domain.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(domain, Solid):
        return plot_solid(domain, ax)
    domain = as_domain(domain)
    view, ax = View.of(domain, window, aspect), axes_or_new(ax)
    frame(ax, domain, view).set(fill=True, facecolor="0.94", edgecolor="none", zorder=0)
    labels = domain.label_index[domain.segment_curve]
    colors = np.array([*_COLORS, _REST])[np.minimum(labels, len(_COLORS))]
    segments = segments_of(domain)
    # Each face of a slit is drawn again on its own side, or one label would hide the other.
    faces, owner = thin_gaps(domain, view)
    faces -= UNSEEN / 2 * outward(segments, view)[owner, None]
    for ends, their_colors in ((segments, colors), (faces, colors[owner])):
        for color in (_REST, *_COLORS):
            _draw_segments(ax, ends[their_colors == color], color)
    holes = small_holes(domain, view)
    if len(holes):
        ax.scatter(*segments[holes, 0].T, edgecolors=colors[holes], zorder=3, **RING)
    _list_labels(ax, domain.labels)
    return ax


def _draw_segments(ax: Axes, segments: Array, color: str) -> None:
    """Draw segments (S, 2, 2) as one path, which is quick however many there are."""
    if not len(segments):
        return
    is_kept = np.ones((len(segments), 2), bool)
    is_kept[1:, 0] = (segments[1:, 0] != segments[:-1, 1]).any(axis=1)
    codes = np.tile([Path.MOVETO, Path.LINETO], (len(segments), 1))
    path = Path(segments[is_kept], codes[is_kept])
    style: dict[str, Any] = {"linewidth": 2.2, "capstyle": "round", "joinstyle": "round"}
    ax.add_artist(PathPatch(path, fill=False, color=color, zorder=2, **style))


def _list_labels(ax: Axes, labels: tuple[str, ...]) -> None:
    names = list(labels)
    if len(names) > len(_COLORS) + 1:
        names[len(_COLORS) :] = [f"{len(names) - len(_COLORS):,} more labels"]
    lines = [Line2D([], [], color=color, lw=2.2) for color in (*_COLORS, _REST)[: len(names)]]
    # Labels are set afterwards, because a legend may drop those that start with an underscore.
    legend = ax.legend(lines, ["-"] * len(lines), loc="upper left", bbox_to_anchor=(1, 1))
    for text, name in zip(legend.get_texts(), names, strict=True):
        plain(text).set_text(name)


def domain_png(domain: Domain) -> bytes:
    """Return a domain's picture, from a figure that pyplot never knows of, and so never shows."""
    figure, png = Figure(figsize=(4.8, 3.4)), io.BytesIO()
    plot_domain(domain, figure.add_subplot())
    figure.savefig(png, format="png", dpi=100, bbox_inches="tight")
    return png.getvalue()
