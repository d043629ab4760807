"""Lines of equal u, over a colour map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from .. import _checks
from .._types import Array
from ..geometry import Domain
from ._fields import centers
from ._lines import segments_of, touched
from ._view import View

_MOST = 1000  # more lines than a map has pixels
_FLAT = 1e-10  # a range of u that is this small beside u itself is rounding
_LUMINANCE = np.array([0.299, 0.587, 0.114, 0])  # of red, green, blue and opacity


def checked_contours(contours: Any) -> int | Array:
    """Return a count, or rising levels (K,)."""
    wanted = f"contours must be a count or a list of values of u, not {contours!r}."
    try:
        levels = np.asarray(contours, float)
    except (TypeError, ValueError):
        raise TypeError(wanted) from None
    if levels.ndim > 1 or not np.isfinite(levels).all():
        raise ValueError(wanted)
    if levels.ndim == 1:
        return np.unique(levels)
    if np.asarray(contours).dtype.kind not in "iu":
        raise TypeError(wanted)
    if levels > _MOST:
        raise ValueError(f"contours must be at most {_MOST}. For one level, give [{contours}].")
    return _checks.integer(int(levels), "contours", 0)


def draw_contours(
    ax: Axes, image: AxesImage, domain: Domain, view: View, contours: int | Array
) -> None:
    """Trace levels through the pixels of a map, and mark them on its colour bar.

    A count gives levels that cut the range of the colours, or what is in view of it, evenly.
    """
    values: np.ma.MaskedArray = np.ma.masked_invalid(np.ma.asarray(image.get_array()))
    if min(values.shape) < 2:
        return
    x0, y0, x1, y1 = view.window
    x, y = centers(x0, x1, values.shape[1]), centers(y0, y1, values.shape[0])
    # Between pixels on two sides of a slit, u would seem to take every value of its jump.
    unused = touched(segments_of(domain), view, x, y) | ~domain.contains(*np.meshgrid(x, y))
    values = np.ma.masked_where(unused, values)
    if not values.count() or values.max() - values.min() <= _FLAT * abs(values).max():
        return
    if isinstance(contours, int):
        low, high = image.get_clim()
        if view.is_zoomed:
            low, high = np.clip([values.min(), values.max()], low, high)
        contours = np.unique(np.linspace(low, high, contours + 2)[1:-1])
    if not len(contours):
        return
    is_dark = image.to_rgba(contours) @ _LUMINANCE < 0.5
    colors = np.where(is_dark, "white", "black").tolist()
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.contour(x, y, values, contours, colors=colors, linewidths=0.6, linestyles="solid")
    ax.set(**limits)
    if image.colorbar is not None:
        low, high = image.get_clim()
        for level, color in zip(contours, colors, strict=True):
            if low <= level <= high:
                image.colorbar.ax.axhline(level, color=color, linewidth=0.6)
