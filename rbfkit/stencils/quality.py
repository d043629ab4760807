"""Telling ill-conditioned stencils from sound ones, by what their weights get wrong."""

from collections.abc import Mapping

import numpy as np

from .._types import Array, MultiIndex
from ..geometry.neighbors import distances

SOUND = 3.0  # the worst defect among uniformly random points is about 2, and the usual one 0.05
USABLE = 30.0  # up to this, the nearest nodes serve better than a lower degree would
_MODEST_WEIGHTS = 20.0  # rows that sum to less are sound; skipping them keeps the test cheap
_LARGEST_WEIGHTS = 1e12  # rows that sum to more leave too few digits, however well they cancel
_TURNS = (0.4, 1.3, 2.0, 2.6)  # t in the directions (cos t, cos 2t, ...), which miss grid lines


def defects(
    nodes: Array,
    stencils: Array,
    centers: Array,
    coefficients: Mapping[MultiIndex, Array],
    weights: Array,
    m: int,
) -> Array:
    """Return the error (K,) of each row of weights (K, n) on the two degrees above m.

    Each stencil lists its farthest node last. Errors and weights are relative to the operator's
    size at a spacing of radius / (m + 1), so that one limit serves all degrees. Large weights
    alone are no fault: those of two close nodes cancel. The result is infinite for a singular
    stencil, and 0 for modest weights.
    """
    d = nodes.shape[1]
    order = max(map(sum, coefficients))

    def size(radius: Array, rows: Array | slice) -> Array:
        terms = (abs(c[rows]) * ((m + 1) / radius) ** sum(a) for a, c in coefficients.items())
        return np.asarray(sum(terms))

    # Not a matrix product: that would wake BLAS's threads, which then spin on our cores.
    total, out = abs(weights).sum(axis=1), np.zeros(len(stencils))
    reach = distances(nodes[stencils[:, -1]], centers)
    modest = _MODEST_WEIGHTS * size(np.where(reach > 0, reach, 1.0), slice(None))
    rows = np.flatnonzero(np.isfinite(total) & (total > modest))
    offsets = nodes[stencils[rows]] - centers[rows, None]
    radius = reach[rows]
    directions = np.cos(np.outer(np.arange(1, d + 1), _TURNS))
    along = offsets @ (directions / np.linalg.norm(directions, axis=0)) / radius[:, None, None]
    moments = weights[rows, :, None] * along
    for _ in range(max(m, order)):
        moments *= along
    error = np.maximum(abs(moments.sum(axis=1)), abs((moments * along).sum(axis=1))).max(axis=1)
    out[rows] = ((m + 1) * error + total[rows] / _LARGEST_WEIGHTS) / size(radius, rows)
    return np.where(np.isfinite(total), out, np.inf)
