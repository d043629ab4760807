"""Figures that are only seen on a screen, as under a slider, and so can be drawn more quickly."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ._style import prepare

_DPI = 100
_RESOLUTION = 400  # pixels along a side of a map, which are enough for print
_ON_SCREEN = ContextVar("on_screen", default=False)


@contextmanager
def for_the_screen() -> Iterator[None]:
    """Give the maps that are made within no more pixels than `screen_png` will show."""
    token = _ON_SCREEN.set(True)
    try:
        yield
    finally:
        _ON_SCREEN.reset(token)


def default_resolution(ax: Axes) -> int:
    """Return the pixels along a side of a square map on these axes."""
    if not _ON_SCREEN.get():
        return _RESOLUTION
    shown = (ax.bbox.width * ax.bbox.height) ** 0.5 * _DPI / ax.figure.dpi
    return min(_RESOLUTION, 2 + int(shown))


def screen_png(figure: Figure) -> bytes:
    """Return a figure as PNG, and close it. Logarithmic axes lose their minor ticks."""
    content = io.BytesIO()
    try:
        figure.set_dpi(_DPI)
        for ax in figure.axes:
            for axis in (ax.xaxis, ax.yaxis):
                if axis.get_scale() == "log":  # these ticks can take a third of the time
                    axis.set_minor_locator(NullLocator())
        prepare(figure)
        FigureCanvasAgg(figure).print_png(content)  # `savefig` would draw it twice
    finally:
        plt.close(figure)
    return content.getvalue()
