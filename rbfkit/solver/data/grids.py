"""Square blocks of evenly spaced samples, cut to a domain."""

import numpy as np

from ..._types import Array
from ...geometry import Domain
from ...kernels.blocks import marked_points


def lattice(rows: float, columns: float) -> Array:
    """Return the integer points (rows, columns, 2)."""
    return np.moveaxis(np.indices((int(rows), int(columns))), 0, -1)


def blocks_inside(
    domain: Domain, firsts: Array, steps: Array, side: int, clearance: float = 0.0
) -> tuple[Array, Array]:
    """Find the samples that lie inside by more than `clearance`, in blocks from `firsts` (B, 2).

    Returns them (K, 2), block by block, and their mask (B, side, side). They are tested one by one
    only in blocks that the boundary comes near.
    """
    diagonal = (side - 1) * steps
    whole, wall, _ = domain.screen(firsts + diagonal / 2, 0.51 * np.hypot(*diagonal) + clearance)
    cut, inside = wall >= 0, np.ones((len(firsts), side, side), bool)
    single, wall, _ = domain.screen(_samples(firsts[cut], steps, inside[cut]), clearance)
    inside[~whole] = False
    inside[cut] = (single & (wall < 0)).reshape(-1, side, side)
    return _samples(firsts, steps, inside), inside


def _samples(firsts: Array, steps: Array, marks: Array) -> Array:
    points = np.empty((np.count_nonzero(marks) + 1, 2))
    marked_points(np.ascontiguousarray(firsts), steps, marks, points)
    return points[:-1]
