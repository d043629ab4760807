"""The true error of a solution, measured where it is likely to be largest."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

import rbfkit as rk

from .formulas import Point
from .sampling import around

SPREAD = 20_000


def true_error(solution: rk.Solution, problem: rk.Problem, peaks: Sequence[Point] = ()) -> float:
    """Return the maximum error at the nodes and at over 20,000 other points of the domain.

    A solution that is not finite at one of them has an infinite error.
    """
    rng = np.random.default_rng(0)
    between = _inside(problem.domain, _between(solution.nodes, rng))
    others = np.vstack([check_points(problem.domain, peaks), between])
    exact = problem.exact(*np.vstack([solution.nodes, others]).T)
    if not np.isfinite(exact).all():
        raise ValueError("The exact solution is not finite everywhere in the domain.")
    errors = np.abs(np.concatenate([solution.values, solution(*others.T)]) - exact)
    return float(errors.max()) if np.isfinite(errors).all() else np.inf


def check_points(domain: rk.Domain, peaks: Sequence[Point] = ()) -> np.ndarray:
    """Return points (K, 2) all over the domain, on its boundary, and near corners and peaks."""
    rng = np.random.default_rng(1)
    low, high = np.reshape(domain.bounds, (2, 2))
    size = float((high - low).max())
    spread = np.empty((0, 2))
    while len(spread) < SPREAD:
        spread = np.vstack([spread, _inside(domain, rng.uniform(low, high, (SPREAD, 2)))])
    summits = np.reshape(peaks, (-1, 2))
    near = [
        summits,
        around(summits, 1e-5 * size, 0.2 * size, 8000, rng),
        around(domain.corners, 1e-10 * size, 0.2 * size, 8000, rng),
    ]
    boundary = _along_boundary(domain, size, rng)
    return np.vstack([spread[:SPREAD], _inside(domain, np.vstack(near)), domain.corners, boundary])


def _along_boundary(domain: rk.Domain, size: float, rng: np.random.Generator) -> np.ndarray:
    """Return points on each curve, crowding towards its ends, and in a thin layer beside it."""
    ends = np.geomspace(1e-9, 0.1, 50)
    t = np.concatenate([ends, 1 - ends, rng.random(max(200, 4000 // len(domain.curves)))])
    parts = []
    for curve in domain.curves:
        points = curve.point(t)
        tangent = curve.point(np.minimum(t + 1e-4, 1)) - curve.point(np.maximum(t - 1e-4, 0))
        normal = tangent[:, ::-1] * (1, -1) / np.hypot(*tangent.T)[:, None]
        # With the domain on both sides, a point lies on a slit and has no single value.
        left, right = (domain.contains(*(points + s * size * normal).T) for s in (1e-7, -1e-7))
        offset = size * normal * 10 ** rng.uniform(-7, -1.5, (len(t), 1))
        layer = _inside(domain, np.vstack([points + offset, points - offset]))
        parts += [points[~(left & right)], layer]
    return np.vstack(parts)


def _between(nodes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return points in the gaps between nodes, which reach the finest parts of any node set."""
    chosen = nodes[rng.integers(len(nodes), size=10_000)]
    gaps = KDTree(nodes).query(chosen, 2)[0][:, 1:]
    angles = rng.uniform(0, 2 * np.pi, len(chosen))
    return chosen + 0.55 * gaps * np.column_stack([np.cos(angles), np.sin(angles)])


def _inside(domain: rk.Domain, points: np.ndarray) -> np.ndarray:
    return points[domain.contains(*points.T)]
