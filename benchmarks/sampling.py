"""Points that crowd towards the places where an error is likely to hide."""

import numpy as np

from .formulas import Point

NEAREST = 1e-7  # of the size: how closely a jump, a source or a tabulated vertex is approached


def around(
    centers: np.ndarray, nearest: float, farthest: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Share about `count` points among `centers` (K, 2), as many in each decade of distance."""
    shape = (len(centers), -(-count // max(len(centers), 1)))
    offsets = np.exp(
        rng.uniform(np.log(nearest), np.log(farthest), shape) + 2j * np.pi * rng.random(shape)
    )
    return (centers[:, None] + np.stack([offsets.real, offsets.imag], axis=-1)).reshape(-1, 2)


def front_points(
    center: Point, radius: float, start: float, stop: float, count: int = 60
) -> tuple[Point, ...]:
    """Return points along a circular front, to serve as its peaks."""
    return tuple(
        (center[0] + radius * np.cos(angle), center[1] + radius * np.sin(angle))
        for angle in np.linspace(start, stop, count)
    )


def jittered_grid(count: int) -> np.ndarray:
    """Return `count` scattered nodes in the unit square, row by row, which suits every library."""
    side = int(np.ceil(np.sqrt(count)))
    cells = np.indices((side, side)).reshape(2, -1).T[:count]
    return (cells + np.random.default_rng(0).uniform(0.2, 0.8, cells.shape)) / side
