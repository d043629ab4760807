"""Drawing the flow of a solution, -k grad u."""

from functools import partial
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from .._types import Array
from ..geometry.places import find_places
from ..solution import Solution
from ._fields import paint
from ._lines import thin_gaps, touched
from ._style import BLUE
from ._view import View

_GRID = 160  # samples along a side, between which the lines are traced
_SHOWN = 0.995  # the quantile at which the colours end: at a corner or a source there is no limit
_FAINT = 1e-4  # of that, below which the flow gets no lines, as in an insulator
_ROUNDING = 1e-12  # of its size: a u with no more range is constant, and its gradient is noise


def plot_flow(ax: Axes, solution: Solution, view: View, **options: Any) -> None:
    """Colour the size of the flow, and trace its lines. The options are those of `paint`."""
    flow, limits = partial(_flow, solution), (options.pop("vmin", 0), options.pop("vmax", None))
    norm = PowerNorm(0.5, vmin=limits[0])
    style: dict[str, Any] = {"label": "|k grad u|", "cmap": "YlOrBr", "norm": norm}
    style["is_open_above"] = True  # also for a foil that lies between two rows of pixels
    image = paint(
        ax, solution.domain, view, lambda points: np.hypot(*flow(points)), **style | options
    )
    sizes: Array = np.ma.asarray(image.get_array()).compressed()
    if not sizes.any():
        image.set_clim(limits[0], limits[1] or 1.0)
        return
    usual = np.quantile(sizes[sizes > 0], _SHOWN)
    image.set_clim(limits[0], limits[1] or usual)
    x0, x1, y0, y1 = image.get_extent()
    x, y = np.meshgrid(np.linspace(x0, x1, _GRID), np.linspace(y0, y1, _GRID))
    along = np.ma.masked_invalid(flow(np.column_stack([x.ravel(), y.ravel()])))
    along[:, np.hypot(*along.filled(0.0)) < _FAINT * usual] = np.ma.masked
    # Samples on the two sides of a slit must not be blended.
    slits, _ = thin_gaps(solution.domain, view)
    along[:, touched(slits, view, x[0], y[:, 0]).ravel()] = np.ma.masked
    ranges = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    stretch = np.sqrt(np.clip(view.shape, 1 / 4, 4))
    density = 0.8 * stretch, 0.8 / stretch
    style = {"density": density, "color": BLUE, "linewidth": 0.6, "arrowsize": 0.6}
    lines = ax.streamplot(x, y, *along.reshape(2, *x.shape), **style).lines
    if len(slits):
        lines.set_segments(_cut(lines.get_segments(), slits))
    ax.set(**ranges)


def _cut(lines: list[Array], slits: Array) -> list[Array]:
    """Break lines (K, 2) wherever a step of the tracing has leapt over a segment (S, 2, 2)."""
    walls, parts = shapely.multilinestrings(slits), []
    shapely.prepare(walls)
    for line in lines:
        steps = shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1))
        parts += np.split(line, 1 + np.flatnonzero(shapely.intersects(walls, steps)))
    return parts


def _flow(solution: Solution, points: Array) -> Array:
    """Return -k grad u (2, K) at points (K, 2), or NaN outside the domain."""
    flow = np.full((2, len(points)), np.nan)
    varies = np.ptp(solution.values) > _ROUNDING * abs(solution.values).max()
    for piece in solution._pieces:
        inside, places = find_places(piece.nodes.domain, points)
        if len(places):
            gradients = piece.at(places, gradient=True)[1:].T * varies
            flow[:, inside] = -piece.conductivity_at(places) * piece.conducted(places, gradients).T
    return flow
