"""Square blocks of evenly spaced samples, cut to a domain."""

import numpy as np

from .._types import Array
from ..geometry import Domain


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
    cut, inside = wall >= 0, np.empty((len(firsts), side * side), bool)
    # As complex numbers, points are moved and selected several times faster.
    offsets = (lattice(side, side).reshape(-1, 2) * steps) @ [1, 1j]
    grid = (firsts[whole | cut] @ [1, 1j])[:, None] + offsets
    single, wall, _ = domain.screen(_as_points(grid[cut[whole | cut]]), clearance)
    inside[:] = whole[:, None]
    inside[cut] = (single & (wall < 0)).reshape(-1, side * side)
    return _as_points(grid[inside[whole | cut]]), inside.reshape(-1, side, side)


def _as_points(z: Array) -> Array:
    return z.view(float).reshape(-1, 2)
