"""How far a SciPy interpolator's data reach, and whether it was asked to go further."""

from typing import Any

import numpy as np

from .._types import Array


def data_box(interpolator: Any) -> Array:
    """Return the lower and the upper corner (2, d) of the box that an interpolator covers."""
    from scipy import interpolate  # slow to import, but loaded by whoever has an interpolator

    if hasattr(interpolator, "ev"):  # the bivariate splines, in the plane and on the sphere
        axes = interpolator.get_knots()
    elif isinstance(interpolator, interpolate.UnivariateSpline):
        axes = [interpolator.get_knots()]
    elif isinstance(interpolator, interpolate.RegularGridInterpolator):
        axes = interpolator.grid
    elif isinstance(interpolator, interpolate.BSpline):
        axes = [_base_interval(interpolator.t, interpolator.k)]
    elif isinstance(interpolator, interpolate.NdBSpline):
        axes = list(map(_base_interval, interpolator.t, interpolator.k))
    elif isinstance(interpolator, interpolate.NdPPoly):
        axes = interpolator.x
    elif isinstance(interpolator, interpolate.PPoly | interpolate.BPoly | interpolate.interp1d):
        axes = [interpolator.x]
    elif isinstance(interpolator, interpolate.RBFInterpolator):
        axes = interpolator.y.T
    elif isinstance(interpolator, interpolate.Rbf):
        axes = interpolator.xi
    else:
        points = interpolator.points
        if interpolator.scale is not None:  # made with rescale=True
            points = points * interpolator.scale + interpolator.offset
        axes = points.T
    return np.array([(np.min(axis), np.max(axis)) for axis in axes], float).T


def _base_interval(knots: Array, degree: int) -> Array:
    return knots[degree : len(knots) - degree]


def was_told_to_extend(interpolator: Any) -> bool:
    """Say whether an interpolator's values beyond its data are a choice, and no mere default.

    Where extrapolation is SciPy's default, as for CubicSpline, the two cannot be told apart.
    """
    from scipy import interpolate

    if isinstance(interpolator, interpolate.RegularGridInterpolator | interpolate.interp1d):
        return not interpolator.bounds_error
    if isinstance(interpolator, interpolate.UnivariateSpline):
        return interpolator.ext in (1, 3)  # zeros, or the value at the end
    if isinstance(interpolator, interpolate.Akima1DInterpolator):
        return bool(interpolator.extrapolate)
    if isinstance(
        interpolator, interpolate.LinearNDInterpolator | interpolate.CloughTocher2DInterpolator
    ):
        return True  # their fill value is NaN unless one was given
    scattered = interpolate.RBFInterpolator, interpolate.Rbf, interpolate.NearestNDInterpolator
    if isinstance(interpolator, scattered):
        return True  # they have no grid, and are chosen to fill a domain from a few soundings
    return getattr(interpolator, "extrapolate", None) == "periodic"
