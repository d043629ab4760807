"""The axis x = 0 of a body of revolution."""

import numpy as np

from .. import _checks
from .._types import Array
from ..geometry import Domain


def on_axis(x: Array, domain: Domain) -> Array:
    """Say which radii (K,) are zero, to the precision with which the domain knows its edge."""
    return abs(x) <= domain.rounding + 1e-12 * domain.size


def axis_curves(domain: Domain) -> Array:
    """Say which curves (C,) lie along the axis, and refuse a domain that crosses it."""
    curve, (first, last) = domain.segment_curve, domain.segment_t.T
    start, middle, end = (domain.point(curve, t)[:, 0] for t in (first, (first + last) / 2, last))
    # A curve may cross between two points of its polyline: try the lowest of each parabola too.
    bend = 4 * (start + end - 2 * middle)
    lowest = (0.5 + (start - end) / np.where(bend > 0, bend, np.inf)).clip(0, 1)
    points = np.vstack([*domain.rings, domain.point(curve, first + lowest * (last - first))])
    leftmost = points[points[:, 0].argmin()]
    if leftmost[0] < 0 and not on_axis(leftmost[0], domain):
        raise ValueError(
            f"An axisymmetric domain must lie in x >= 0, as x is the radius, but this one reaches "
            f"{_checks.place(leftmost)}. Give only the half of the section right of the axis."
        )
    return np.bincount(curve, ~(on_axis(start, domain) & on_axis(end, domain))) == 0
