"""How the rows of the inverse of G D fall off with distance, and the Green's function."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._types import Array
from .assembly import Discretization
from .geometry.curves import as_point

__all__ = ["Decay", "decay_curves", "green_rows", "green_square"]

# At its source, the five-point Laplacian's Green's function has the value that the true one has
# at this many spacings.
_CORE = np.exp(-np.euler_gamma) / np.sqrt(8)


class Decay(NamedTuple):
    """The largest, and the h-weighted mean, of normalised rows at J distances. Each is (J,)."""

    distance: Array
    maximum: Array
    mean: Array


def decay_curves(
    system: Discretization, rows: ArrayLike, entries: ArrayLike, distance: ArrayLike
) -> Decay:
    """Reduce rows of a matrix to the two curves of the paper's decay figure.

    Each row's absolute values are divided by their largest, and interpolated linearly against
    the distance from the row's node. Beyond the farthest node, a row counts as zero.

    Parameters
    ----------
    system : Discretization
    rows : (K,) integer array
        The nodes that the rows belong to.
    entries : (K, N) array
        The rows, as from ``system.inverse_rows(rows)`` or `green_rows`.
    distance : (J,) array

    Returns
    -------
    Decay
    """
    rows, sizes, distance = np.atleast_1d(rows), np.abs(entries), np.asarray(distance, float)
    if sizes.shape != (len(rows), len(system.nodes)):
        raise ValueError(
            f"entries must have shape {(len(rows), len(system.nodes))}, a row for each of rows "
            f"and a column for each node, not {sizes.shape}."
        )
    curves = np.empty((len(rows), len(distance)))
    for curve, row, size in zip(curves, rows, sizes, strict=True):
        reach = np.hypot(*(system.nodes - system.nodes[row]).T)
        order = reach.argsort()
        curve[:] = np.interp(distance, reach[order], size[order] / (size.max() or 1), right=0)
    return Decay(distance, curves.max(axis=0), np.average(curves, axis=0, weights=system.h[rows]))


def green_square(source: ArrayLike, points: ArrayLike) -> Array:
    """Evaluate g on the unit square, where -Laplacian g = delta and g = 0 on the boundary.

    Parameters
    ----------
    source : (2,) array
    points : (K, 2) array

    Returns
    -------
    (K,) array
        Infinite at the source.

    Examples
    --------
    >>> green_square((0.5, 0.5), [(0.75, 0.5)]).round(4)
    array([0.1216])
    """
    a, b = as_point(source, "source")
    x, y = _checks.point_array(points, "points", 2).T
    if min(a, b, x.min(), y.min()) < 0 or max(a, b, x.max(), y.max()) > 1:
        raise ValueError("The source and the points must lie in the unit square.")
    direct, mirrored = np.sin(np.pi / 2 * (x - a)) ** 2, np.sin(np.pi / 2 * (x + a)) ** 2

    def strip(height: float) -> Array:
        """The Green's function of the strip 0 < x < 1, times 4 pi, for a source at (a, height)."""
        along = np.sinh(np.pi / 2 * (y - height)) ** 2
        return np.log((along + mirrored) / (along + direct))

    # Images in the top and bottom shrink by exp(-2 pi) a pair, so these reach rounding error.
    with np.errstate(divide="ignore", invalid="ignore"):
        total = sum(strip(2 * k + b) - strip(2 * k - b) for k in range(-5, 7))
    return np.where((0 < a < 1) & (0 < b < 1), total / (4 * np.pi), 0.0)


def green_rows(system: Discretization, rows: ArrayLike) -> Array:
    """Sample the unit square's Green's function as the inverse of G D would.

    Parameters
    ----------
    system : Discretization
        On the unit square.
    rows : (K,) integer array

    Returns
    -------
    (K, N) array
        Row k has its source at node k, where the value is that of a grid with the same spacing.
    """
    if system.problem.domain.bounds != (0, 0, 1, 1) or not np.isclose(
        system.problem.domain.area, 1
    ):
        raise ValueError("The Green's function is known on the unit square only.")
    sampled = []
    for row in np.atleast_1d(rows):
        points, source = system.nodes.copy(), system.nodes[row]
        points[row, 0] += np.copysign(_CORE * system.h[row], 0.5 - source[0])
        sampled.append(green_square(source, points))
    return np.array(sampled)
