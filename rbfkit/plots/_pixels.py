"""The values that a map's pixels show."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from .._types import Array
from ..geometry import Domain

_UNSEEN = 1e-4  # of the range: a third difference this small leaves a cubic true to every colour


def pixel_values(
    domain: Domain, x: Array, y: Array, field: Callable[[Array], Array], is_smooth: bool
) -> Array:
    """Return a field (Y, X) on the grid of x (X,) and y (Y,), with NaN well outside the domain.

    One that `is_smooth` for the most part is evaluated at a quarter of the pixels, and then
    wherever cubics cannot fill in the rest.
    """
    x, y = np.meshgrid(x, y)
    inside, values = domain.contains(x, y), np.full(x.shape, np.nan)

    def evaluate(chosen: Array) -> None:
        if chosen.any():
            values[chosen] = field(np.column_stack([x[chosen], y[chosen]]))

    if is_smooth:
        is_even = np.zeros(x.shape, bool)
        is_even[::2, ::2] = True
        evaluate(inside & is_even)
        known = values[np.isfinite(values)]
        allowed = _UNSEEN * np.ptp(known) if len(known) else 0.0
        _fill_odd_rows(values[::2].T, allowed)
        _fill_odd_rows(values, allowed)
        values[~inside] = np.nan
    evaluate(inside & np.isnan(values))
    return _spread(values, inside) if inside.any() and not inside.all() else values


@np.errstate(invalid="ignore")
def _fill_odd_rows(values: Array, allowed: float) -> None:
    """Interpolate from the four nearest even rows, where their third differences are `allowed`."""
    even = values[::2]
    a, b, c, d = even[:-4], even[1:-3], even[2:-2], even[3:-1]
    # One difference alone is blind to a kink at its middle.
    is_small = abs(np.diff(even, 3, axis=0)) <= allowed
    is_cubic = is_small[:-1] & is_small[1:]
    values[3::2][: len(a)] = np.where(is_cubic, (9 * (b + c) - a - d) / 16, np.nan)


def _spread(values: Array, inside: Array) -> Array:
    """Colour the pixels that the boundary cuts as their neighbours, or it would be a staircase."""
    gap, nearest = ndimage.distance_transform_edt(~inside, return_indices=True)
    return np.where(gap < 2, values[tuple(nearest)], np.nan)
