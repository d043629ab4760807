"""Finding the points at which f is unbounded, or far narrower than the scan's pitch."""

import numpy as np

from ... import _checks
from ..._types import Array
from ..model.material import F, Material
from .samples import BLOCK, Grid

_WINDOW = np.stack(np.meshgrid(*[np.linspace(-1, 1, 9) + 0.0137] * 2), axis=-1).reshape(-1, 2)
_SUSPECTS = 64  # peaks of f that are searched for a pole
_SHARP = 0.1  # the least share of its height that such a peak loses within a sample or two
_ZOOM = 4.0  # the next window holds the peak's four neighbours in this one
_GROWTH = 1.15  # of f over one zoom; r**-0.1 has it, and anything weaker needs no help


def find_poles(material: Material, grid: Grid, inside: Array, is_rough: Array) -> Array:
    """Zoom in on the sharpest peaks of f for as long as it grows. Returns where it did (J, 2).

    `inside` (B, S, S) marks the grid's blocks that have samples, and only the rough ones count.
    """
    domain, pitch = material.domain, grid.steps.max()
    centers, width = grid.points[_sharpest(grid.values[F], inside, is_rough)], 1.5 * pitch
    heights, zooms = np.zeros(len(centers)), np.zeros(len(centers), int)
    active = np.arange(len(centers))
    while len(active) and width > domain.finest_spacing:
        points = centers[active, None] + width * _WINDOW
        kept = domain.locate(points.reshape(-1, 2)).inside.reshape(points.shape[:2])
        size = np.zeros(kept.shape)
        size[kept] = np.nan_to_num(abs(_checks.sample(material.f, points[kept], F, finite=False)))
        centers[active] = points[np.arange(len(active)), size.argmax(axis=1)]
        # The peak itself depends on how near a sample happens to fall, so take one beside it.
        height = np.sort(size, axis=1)[:, -6]
        grows = height > _GROWTH * heights[active]
        heights[active], active, width = height, active[grows], width / _ZOOM
        zooms[active] += 1
    poles = centers[zooms > 2]
    gaps = abs(poles[:, None] - poles).max(axis=2)
    return poles[~np.tril(gaps < 1e-3 * pitch, -1).any(axis=1)]


def _sharpest(f: Array, inside: Array, is_rough: Array) -> Array:
    """Number the samples at the sharpest peaks of f, at most one in each rough block."""
    marks = inside.reshape(-1, BLOCK**2)
    counts, marks = np.count_nonzero(marks, axis=1), marks[is_rough]
    numbers = (np.cumsum(counts) - counts)[is_rough, None] + np.cumsum(marks, axis=1) - 1
    heights = np.where(marks, abs(f[numbers]), 0)
    ranked = np.sort(heights, axis=1)
    relief = ranked[:, -1] - ranked[:, -6]
    blocks = np.argsort(-relief)[:_SUSPECTS]
    blocks = blocks[relief[blocks] > _SHARP * ranked[blocks, -1]]
    return numbers[blocks, heights[blocks].argmax(axis=1)]
