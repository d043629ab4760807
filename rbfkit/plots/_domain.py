"""Drawing a domain's boundary."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..geometry import Domain
from ..geometry.shapes import as_domain
from ._style import INK, PALETTE, axes_or_new, plain

Window = tuple[float, float, float, float]


def outline(domain: Domain) -> Path:
    """Return the boundary as one path. Holes run clockwise, so filling it leaves them out."""
    rings = (Path(np.vstack([ring, ring[:1]]), closed=True) for ring in domain.rings)
    return Path.make_compound_path(*rings)


def frame(ax: Axes, domain: Domain, window: Window | None = None) -> PathPatch:
    """Draw the boundary as a thin line, fit the axes to it or to `window`, and return it."""
    edge = PathPatch(outline(domain), fill=False, edgecolor=INK, linewidth=0.8, zorder=3)
    ax.add_artist(edge)
    x0, y0, x1, y1 = domain.bounds if window is None else window
    pad = 0.02 * domain.size if window is None else 0.0
    ax.set(xlim=(x0 - pad, x1 + pad), ylim=(y0 - pad, y1 + pad), xlabel="x", ylabel="y")
    ax.set_aspect("equal")
    ax.locator_params(nbins=4)
    return edge


def draw_interfaces(ax: Axes, parts: Sequence[Domain]) -> None:
    """Outline the materials, in a line that shows on dark and on light colours."""
    path = Path.make_compound_path(*map(outline, parts))
    for color, width in (("white", 1.3), (INK, 0.5)):
        ax.add_artist(PathPatch(path, fill=False, edgecolor=color, linewidth=width, zorder=2.5))


def plot_domain(domain: Domain, ax: Axes | None = None) -> Axes:
    """Draw a domain, with a colour for each boundary label.

    Parameters
    ----------
    domain : Domain
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    domain, ax = as_domain(domain), axes_or_new(ax)
    frame(ax, domain).set(fill=True, facecolor="0.94", edgecolor="none", zorder=0)
    parts = []
    for label, color in zip(domain.labels, cycle(PALETTE)):
        traces = [curve.point(curve.breaks()) for curve in domain.curves if curve.label == label]
        parts.append(ax.add_collection(LineCollection(traces, colors=color, linewidths=2.2)))
    # Labels are set afterwards, because a legend may drop those that start with an underscore.
    legend = ax.legend(parts, ["-"] * len(parts), loc="upper left", bbox_to_anchor=(1, 1))
    for text, label in zip(legend.get_texts(), domain.labels, strict=True):
        plain(text).set_text(label)
    return ax
