"""The part of the plane that a map shows: its scales, and ticks that fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from ..geometry import Domain

Window = tuple[float, float, float, float]

_SLENDER = 8  # a map of this many widths to its length is the last that can be read to scale
_READABLE = 4  # a more slender one is stretched to this, or less
_MARGIN = 0.02  # of the longer side, so that the axes' lines stay off the boundary
_MOST_BINS = 5
_DIGIT_WIDTH = 0.65  # in font sizes


class View(NamedTuple):
    """A window (xmin, ymin, xmax, ymax), where a unit of y is drawn as `aspect` units of x."""

    window: Window
    aspect: float
    is_zoomed: bool
    fills_axes: bool

    @classmethod
    def of(
        cls, domain: Domain, window: ArrayLike | None = None, aspect: float | str | None = None
    ) -> "View":
        """Check a user's `window` and `aspect`. By default, only a sliver is stretched."""
        x0, y0, x1, y1 = corners = domain.bounds if window is None else checked_window(window)
        shape = (x1 - x0) / (y1 - y0)
        if aspect is None:
            ratio = _stretch(shape) / _stretch(1 / shape)
        elif not isinstance(aspect, str):
            ratio = _checks.positive(aspect, "aspect")
        elif aspect in ("equal", "auto"):
            ratio = 1.0 if aspect == "equal" else shape
        else:
            raise ValueError(f"aspect must be 'equal', 'auto' or a number, not {aspect!r}.")
        return cls(corners, ratio, window is not None, aspect == "auto")

    @property
    def shape(self) -> float:
        """The width over the height, as drawn."""
        x0, y0, x1, y1 = self.window
        return (x1 - x0) / (y1 - y0) / self.aspect

    @property
    def units(self) -> Array:
        """The lengths (2,) in x and in y that are drawn as long as the map's longer side."""
        x0, y0, x1, y1 = self.window
        longer = max(x1 - x0, (y1 - y0) * self.aspect)
        return np.array([longer, longer / self.aspect])

    def apply(self, ax: Axes) -> None:
        """Set the limits, scales and ticks of the axes."""
        x0, y0, x1, y1 = self.window
        dx, dy = (0, 0) if self.is_zoomed else _MARGIN * self.units
        ax.set(xlim=(x0 - dx, x1 + dx), ylim=(y0 - dy, y1 + dy), xlabel="x", ylabel="y")
        ax.set_aspect("auto" if self.fills_axes else self.aspect)
        for axis in (ax.xaxis, ax.yaxis):
            if axis.get_scale() == "linear":
                axis.set_major_locator(SpacedTicks())
                _write_in_full(axis)
        if ax.get_aspect() != 1 and not any(isinstance(text, _ScaleNote) for text in ax.texts):
            ax.add_artist(_ScaleNote(ax)).set_clip_on(False)


def checked_window(window: ArrayLike) -> Window:
    corners = np.asarray(window, float)
    if corners.shape != (4,) or not np.isfinite(corners).all() or any(corners[:2] >= corners[2:]):
        raise ValueError(f"window must be (xmin, ymin, xmax, ymax), not {window!r}.")
    x0, y0, x1, y1 = corners.tolist()
    return x0, y0, x1, y1


def _stretch(slenderness: float) -> float:
    """Return a round factor for the short side of a map that is so many times as long as wide."""
    if slenderness <= _SLENDER:
        return 1.0
    least = slenderness / _READABLE
    factors = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 3, 5, 10, 20])
    return float(factors[factors >= least][0])


def _write_in_full(axis: Axis) -> None:
    """Label map coordinates as 5403000, where Matplotlib would put 3000 and "+5.4e6"."""
    formatter = ScalarFormatter(useOffset=False)
    formatter.set_powerlimits((-5, 9))
    axis.set_major_formatter(formatter)


class SpacedTicks(MaxNLocator):
    """As many round ticks as have room for their labels, when the axes are drawn."""

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        slack = 1e-10 * (high - low)  # Matplotlib's own, for a tick at a limit
        is_x = axis.axis_name == "x"
        to_pixels = axis.axes.get_xaxis_transform() if is_x else axis.axes.get_yaxis_transform()
        font = axis.majorTicks[0].label1.get_size() * axis.figure.dpi / 72
        for bins in range(_MOST_BINS, 0, -1):
            self.set_params(nbins=bins, steps=[1, 2, 2.5, 5, 10])
            ticks = [t for t in self.tick_values(low, high) if low - slack <= t <= high + slack]
            if len(ticks) < 2:
                break
            places = to_pixels.transform(np.column_stack([ticks, ticks]))[:, 0 if is_x else 1]
            letters = max(map(len, axis.get_major_formatter().format_ticks(ticks)))
            needed = font * (_DIGIT_WIDTH * letters + 1 if is_x else 1.8)
            if abs(np.diff(places)).min() >= needed:
                return ticks
        return ticks[:1]


class _ScaleNote(Annotation):
    """A line under the axes that tells their scales, and stays true if the user changes those."""

    def __init__(self, ax: Axes) -> None:
        place: dict[str, Any] = {"xycoords": ax.xaxis.label, "textcoords": "offset points"}
        super().__init__("", (0.5, 0), (0, -2), ha="center", va="top", size="small", **place)

    def get_text(self) -> str:
        aspect = self.axes.get_aspect() if isinstance(self.axes, Axes) else 1.0
        if isinstance(aspect, str):
            return "not to scale"
        if aspect == 1:
            return ""
        name, factor = ("y", aspect) if aspect > 1 else ("x", 1 / aspect)
        return f"not to scale: {name} is stretched {factor:,.6g} times"
