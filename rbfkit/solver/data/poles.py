"""Finding the points at which f is unbounded, or far narrower than the scan's pitch."""

import numpy as np

from ... import _checks
from ..._types import Array
from ...problem import Problem

_WINDOW = np.stack(np.meshgrid(*[np.linspace(-1, 1, 9) + 0.0137] * 2), axis=-1).reshape(-1, 2)
_ZOOM = 4.0  # the next window holds the peak's four neighbours in this one
_GROWTH = 1.15  # of f over one zoom; r**-0.1 has it, and anything weaker needs no help


def find_poles(problem: Problem, starts: Array, pitch: float) -> Array:
    """Zoom in on f from each start (K, 2) for as long as it grows. Returns where it did (J, 2)."""
    domain, centers, width = problem.domain, starts.copy(), 1.5 * pitch
    heights, zooms = np.zeros(len(starts)), np.zeros(len(starts), int)
    active = np.arange(len(starts))
    while len(active) and width > domain.finest_spacing:
        points = centers[active, None] + width * _WINDOW
        inside = domain.locate(points.reshape(-1, 2)).inside.reshape(points.shape[:2])
        size = np.zeros(inside.shape)
        size[inside] = np.nan_to_num(
            abs(_checks.sample(problem.f, points[inside], "f", finite=False))
        )
        centers[active] = points[np.arange(len(active)), size.argmax(axis=1)]
        # The peak itself depends on how near a sample happens to fall, so take one beside it.
        height = np.sort(size, axis=1)[:, -6]
        grows = height > _GROWTH * heights[active]
        heights[active], active, width = height, active[grows], width / _ZOOM
        zooms[active] += 1
    poles = centers[zooms > 2]
    gaps = abs(poles[:, None] - poles).max(axis=2)
    return poles[~np.tril(gaps < 1e-3 * pitch, -1).any(axis=1)]
