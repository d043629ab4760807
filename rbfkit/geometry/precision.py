"""The lengths below which geometry is lost, to a domain's size or to rounding."""

import numpy as np

from .. import _checks
from .._types import Array
from .curves import EPSILON

_CLEARANCE = 1e-11  # of a domain's size: boundaries closer than this touch
_NEGLIGIBLE = 10 * _CLEARANCE
_SMALLEST_SHAPE = 256  # roundings, which hold eight of the closest nodes


def rounding(points: Array) -> float:
    """Return a distance that covers the rounding errors in a shape with these points (K, 2)."""
    return 32 * EPSILON * float(max(np.ptp(points, axis=0).max(), abs(points).max()))


def clearance(points: Array) -> float:
    """Return the distance within which boundaries touch, in a shape with these points (K, 2)."""
    return max(_CLEARANCE * float(np.ptp(points, axis=0).max()), rounding(points))


def negligible_length(points: Array, size: float) -> float:
    """Return the distance within which two vertices are one, blurred by export or rounding."""
    return _NEGLIGIBLE * size + 64 * EPSILON * float(abs(points).max())


def smallest_shape(points: Array) -> float:
    """Return the least size that nodes can resolve at coordinates like these (K, 2)."""
    return _SMALLEST_SHAPE * rounding(points)


def require_resolvable(points: Array) -> None:
    """Refuse a shape whose points (K, 2) differ only in their last digits."""
    size, least = float(np.ptp(points, axis=0).max()), smallest_shape(points)
    if size <= least:
        raise ValueError(
            f"The shape at {_checks.place(points[0])} is too small for its coordinates: it is "
            f"{size:.2g} across, and rounding blurs all below {least:.2g} there. Enlarge it, "
            "leave it out, or move the origin close to it."
        )


def too_small(
    name: str, points: Array, length: float, least: float, measure: str = "across"
) -> ValueError:
    """Make the error for a hole or region, with the points (K, 2), that is lost in its domain."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return ValueError(
        f"{name}, at {_checks.place(middle)}, is too small: it is {length:.2g} "
        f"{measure}, and the domain's size and coordinates allow no less than {least:.2g}. "
        "Enlarge it, or leave it out. A PointSource can stand for a tiny heater or well."
    )
