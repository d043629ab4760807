"""The greatest value of a formula on a drawing, by zooming in on grids."""

from collections.abc import Callable, Sequence

import numpy as np

from . import loops
from .description import Drawing
from .loops import Curve

Function = Callable[[np.ndarray], np.ndarray]

_ALONG, _ZOOMS = 65, 5  # points on a curve; each zoom is 32 times closer
_NEARLY = 0.05  # of the range: a curve whose first samples stay further below the top is left
_SQUARE = (np.linspace(-1, 1, 9)[:, None] + 1j * np.linspace(-1, 1, 9)).ravel()
_HALVINGS = 18


def on_curves(function: Function, curves: Sequence[Curve]) -> float:
    """Return the greatest value along some curves."""
    first = np.linspace(0, 1, _ALONG)
    coarse = function(np.array([loops.at(curve, first) for curve in curves]))
    best = coarse.max()
    for curve, values in zip(curves, coarse, strict=True):
        if values.max() < coarse.max() - _NEARLY * np.ptp(coarse):
            continue
        # The ends of a circle are neighbours, and a curve may have several humps.
        around = np.pad(values, 1, constant_values=-np.inf)
        humps = np.flatnonzero((values >= around[:-2]) & (values >= around[2:]))
        centers, reach = first[humps], 1 / (_ALONG - 1)
        for _ in range(_ZOOMS):
            t = np.clip(centers[:, None] + reach * np.linspace(-1, 1, _ALONG), 0, 1)
            zoomed = function(loops.at(curve, t))
            centers, reach = t[np.arange(len(t)), zoomed.argmax(axis=1)], 2 * reach / (_ALONG - 1)
            best = max(best, zoomed.max())
    return float(best)


def in_drawing(function: Function, drawing: Drawing, points: np.ndarray, hint: complex) -> float:
    """Return the greatest value, from points (K,) in the drawing and a place that is claimed."""
    best, values = on_curves(function, drawing.curves), function(points)
    for center in (points[values.argmax()], hint):
        reach = 0.05
        # Only a peak within the drawing needs finding, and there no edge stops the zoom.
        for _ in range(_HALVINGS):
            grid = center + reach * _SQUARE
            with np.errstate(all="ignore"):
                center, reach = grid[np.nanargmax(function(grid))], reach / 2
        peak = function(np.array([center]))[0]
        if peak > best and drawing.contains(np.array([center]))[0]:
            best = peak
    return float(max(best, values.max()))
