"""Colour maps over a domain.

Fields are sampled on a grid of pixels and clipped to the boundary. Triangles would bridge
notches and slits, and cannot be built at all once the spacing spans many decades.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, PowerNorm
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from ..geometry import Domain
from ..geometry.neighbors import Neighbors, distances
from ..geometry.nodes import NodeSet, as_node_set
from ..stencils.cloud import Cloud
from ._keywords import MAP, check_keywords
from ._lines import draw_features, draw_key, frame
from ._pixels import pixel_values
from ._screen import default_resolution
from ._style import INK, axes_or_new, plain, tidy_ticks
from ._view import SpacedTicks, View

_BAR_WIDTH = 0.045  # of the side of a square map
_BAR_HEIGHT = 0.25  # at least, of a map's width
_BEYOND = 0.02  # of a bar's length: a peak between the nodes, which set its ends, gets no arrow
_ARROWS = {
    (False, False): None,
    (True, False): "min",
    (False, True): "max",
    (True, True): "both",
}


def paint(
    ax: Axes,
    domain: Domain,
    view: View,
    field: Callable[[Array], Array],
    *,
    is_smooth: bool = False,
    is_open_above: bool = False,
    label: str = "",
    resolution: int | None = None,
    colorbar: bool = True,
    **style: Any,
) -> AxesImage:
    """Show a function from points (K, 2) inside the domain to values (K,).

    The colour bar ends in an arrow where the values go beyond it, or may if `is_open_above`.
    """
    if resolution is None:
        resolution = default_resolution(ax)
    resolution = _checks.integer(resolution, "resolution", 2)
    x0, y0, x1, y1 = view.window
    stretch = np.sqrt(np.clip(view.shape, 1 / 16, 16))
    x, y = centers(x0, x1, resolution * stretch), centers(y0, y1, resolution / stretch)
    values = pixel_values(domain, x, y, field, is_smooth)
    image = ax.imshow(
        values, origin="lower", extent=(x0, x1, y0, y1), interpolation="nearest", **style
    )
    image.set_clip_path(frame(ax, domain, view))
    if colorbar:
        # An inset keeps the bar beside the map, whatever the domain's shape.
        width = _BAR_WIDTH / (stretch if view.shape > 1 else view.shape)
        height = max(1, _BAR_HEIGHT / ax.get_data_ratio() / view.aspect)
        place = ax.inset_axes((1 + width, (1 - height) / 2, width, height))
        low, high = image.get_clim()
        margin = _BEYOND * (high - low)
        is_below, is_above = np.any(values < low - margin), np.any(values > high + margin)
        ends = _ARROWS[bool(is_below), bool(is_above or is_open_above)]
        bar = ax.figure.colorbar(image, cax=place, extend=ends)
        plain(bar.ax.set_ylabel(label))
        tidy_ticks(bar.ax.yaxis)
        if isinstance(image.norm, PowerNorm):  # which crowds even ticks at one end
            bar.locator = SpacedTicks()
    return image


def centers(low: float, high: float, count: float) -> Array:
    """Return the middles of equal pixels from `low` to `high`."""
    count = int(np.ceil(count))
    return low + (high - low) * (np.arange(count) + 0.5) / count


def spacing_of(points: Array) -> Array:
    """Return each point's distance (N,) to its nearest neighbour."""
    return distances(points, points[Neighbors(points).nearest(2)[:, 1]])


def scatter_nodes(ax: Axes, points: Array, spacing: Array, view: View, **style: Any) -> None:
    """Draw nodes as dots that shrink with their spacing."""
    size = np.sqrt(view.units.prod())
    diameter = np.clip(10 * np.sqrt(spacing / size), 0.5, 3.5)
    if "c" not in style:
        style.setdefault("color", INK)
    style = {"s": diameter**2, "linewidths": 0, "zorder": 4} | style
    ax.scatter(points[:, 0], points[:, 1], **style)


def plot_nodal(
    domain: Domain,
    nodes: ArrayLike | NodeSet,
    values: ArrayLike,
    *,
    ax: Axes | None = None,
    label: str = "",
    decades: float | None = None,
    **options: Any,
) -> Axes:
    """Colour each point of a domain by the value at the nearest node in sight.

    Parameters
    ----------
    domain : Domain
    nodes : (N, 2) array
    values : (N,) array
    ax : matplotlib.axes.Axes, optional
    label : str
        For the colour bar.
    decades : float, optional
        Show absolute values on a logarithmic scale, at most so many decades deep.
    **options
        ``window``, ``aspect``, ``resolution``, ``colorbar``, ``cmap``, ``vmin`` and ``vmax``,
        as in `plot_solution`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if domain.dimension != 2:
        raise ValueError("plot_nodal draws in the plane. In 1D and 3D, use Solution.plot.")
    check_keywords("plot_nodal", options, ("ax", *MAP, "decades"), "imshow")
    view = View.of(domain, options.pop("window", None), options.pop("aspect", None))
    ax = paint_nodal(ax, domain, view, nodes, values, label=label, decades=decades, **options)
    draw_key(ax, view, draw_features(ax, domain, view))
    return ax


def paint_nodal(
    ax: Axes | None,
    domain: Domain,
    view: View,
    nodes: ArrayLike | NodeSet,
    values: ArrayLike,
    *,
    decades: float | None = None,
    **options: Any,
) -> Axes:
    """Draw the colours of `plot_nodal`, on new axes if `ax` is None."""
    node_set, values = as_node_set(domain, nodes), np.asarray(values, float)
    if values.shape != (len(node_set),):
        raise ValueError(f"Got values of shape {values.shape} for {len(node_set)} nodes.")
    limits = options.pop("vmin", None), options.pop("vmax", None)
    norm = color_scale(values, decades, *limits)
    if "norm" in options:
        raise TypeError("A map of values at nodes takes vmin, vmax and decades, and no norm.")
    if decades is not None:
        values = np.maximum(abs(values), norm.inverse(0.0))  # zero has no logarithm
    ax, cloud = axes_or_new(ax), Cloud(domain, node_set.points, node_set.anchors())

    def nearest(points: Array) -> Array:
        owners = cloud.select(points, points, 1)[:, 0]
        return np.where(owners < 0, np.nan, values[owners])

    image = paint(ax, domain, view, nearest, norm=norm, **options)
    # Nodes closer than a pixel often hold the extreme values, so they are drawn as dots.
    x0, y0, x1, y1 = view.window
    pixel = np.sqrt((x1 - x0) * (y1 - y0) / np.prod(image.get_size()))
    spacing = spacing_of(node_set.points)
    hidden = np.flatnonzero(spacing < pixel)
    hidden = hidden[np.argsort(-spacing[hidden])]
    x, y = node_set.points[hidden].T
    ax.scatter(x, y, 1.5, values[hidden], norm=norm, cmap=image.get_cmap(), lw=0, zorder=4)
    return ax


def color_scale(
    values: Array, decades: float | None, low: float | None, high: float | None
) -> Normalize:
    """Take the limits from the nodes, since the pixels may miss the extremes."""
    values = values[np.isfinite(values)]
    if not len(values):
        raise ValueError("None of the values is finite, so there is nothing to draw.")
    if decades is None:
        return Normalize(
            values.min() if low is None else low, values.max() if high is None else high
        )
    if high is None:
        high = float(abs(values).max()) or 1e-16
    if low is None:
        low = min(max(abs(values).min(), high / 10**decades), high / 10)
    return LogNorm(low, high)
