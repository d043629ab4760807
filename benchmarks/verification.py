"""The true error of a solution, measured where it is likely to be largest."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

import rbfkit as rk

from .formulas import Point
from .sampling import NEAREST, around

SPREAD = 20_000
_ULPS = 4  # by which the coordinates of a point of a turned and moved shape are in doubt


def true_error(
    solution: rk.Solution,
    problem: rk.Problem,
    peaks: Sequence[Point] = (),
    *,
    singular: Sequence[Point] = (),
    inner: Sequence[rk.Domain] = (),
    effort: float = 1.0,
    resolution: float | None = None,
) -> float:
    """Return the maximum error at the nodes and at over 20,000 other points of the domain.

    A solution that is not finite at one of them has an infinite error.

    Parameters
    ----------
    solution, problem
    peaks : (K, 2) array
        Points crowd towards these, and towards corners.
    singular : (K, 2) array
        Jumps and sources. Points crowd towards them, but stay `NEAREST` of the size away.
    inner : sequence of Domain
        Regions, whose edges are searched like the boundary.
    effort : float
        Scales the number of points.
    resolution : float, optional
        Leave out points where rounding the coordinates moves the exact solution by more.
    """
    domain, rng = problem.domain, np.random.default_rng(0)
    gaps = _inside(domain, between(solution.nodes, round(10_000 * effort), rng))
    others = np.vstack([check_points(domain, [*peaks, *singular], inner, effort), gaps])
    points = np.vstack([solution.nodes, others])
    with np.errstate(all="ignore"):
        values = np.concatenate([solution.values, solution(*others.T)])
    judged = away_from(singular, points, NEAREST * domain.size)
    points, values = points[judged], values[judged]
    exact = problem.exact(*points.T)
    if not np.isfinite(exact).all():
        raise ValueError("The exact solution is not finite everywhere in the domain.")
    errors = np.abs(values - exact)
    if not np.isfinite(errors).all():
        return np.inf
    if resolution is not None:
        doubted = np.flatnonzero(errors > resolution)
        errors[doubted[_wobble(problem.exact, points[doubted], domain) > resolution]] = 0
    return float(errors.max())


def away_from(centers: Sequence[Point], points: np.ndarray, distance: float) -> np.ndarray:
    """Say which points (K, 2) are at least `distance` from every centre."""
    if not len(centers):
        return np.ones(len(points), bool)
    return KDTree(centers).query(points)[0] >= distance


def check_points(
    domain: rk.Domain,
    peaks: Sequence[Point] = (),
    inner: Sequence[rk.Domain] = (),
    effort: float = 1.0,
    nearest: float = 1e-10,
) -> np.ndarray:
    """Return points (K, 2) all over the domain, on its boundary, and near corners and peaks."""
    rng = np.random.default_rng(1)
    low, high = np.reshape(domain.bounds, (2, 2))
    size, count, crowd = domain.size, round(SPREAD * effort), round(8000 * effort)
    spread = np.empty((0, 2))
    while len(spread) < count:
        spread = np.vstack([spread, _inside(domain, rng.uniform(low, high, (count, 2)))])
    summits = np.reshape(peaks, (-1, 2))
    corners = np.vstack([shape.corners for shape in (domain, *inner)])
    near = [
        summits,
        around(summits, NEAREST * size, 1e-5 * size, crowd // 4, rng),
        around(summits, 1e-5 * size, 0.2 * size, crowd, rng),
        around(corners, nearest * size, 0.2 * size, 2 * crowd, rng),
        corners,
        *(_along_edges(shape, domain, effort, rng) for shape in inner),
    ]
    boundary = _along_edges(domain, domain, effort, rng)
    return np.vstack([spread[:count], _inside(domain, np.vstack(near)), boundary])


def _along_edges(
    shape: rk.Domain, domain: rk.Domain, effort: float, rng: np.random.Generator
) -> np.ndarray:
    """Return points on each curve, crowding towards its ends, and in a thin layer beside it."""
    curves = len(shape.curves)
    each = -(-round(6000 * effort) // curves)
    curve = np.repeat(np.arange(curves), each)
    t, ends = rng.random(len(curve)), 10 ** rng.uniform(-9, -1, len(curve))
    t = np.choose(rng.choice(3, len(curve), p=(0.7, 0.15, 0.15)), [t, ends, 1 - ends])
    points, normal = shape.point(curve, t), domain.size * shape.normal(curve, t)
    offset = normal * 10 ** rng.uniform(-7, -1.5, (len(t), 1))
    layer = _inside(domain, np.vstack([points + offset, points - offset]))
    # With the shape on both sides, a point lies on a slit and has no single value.
    left, right = (shape.contains(*(points + s * normal).T) for s in (1e-7, -1e-7))
    return np.vstack([points[~(left & right)], layer])


def between(nodes: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return points in the gaps between nodes, which reach the finest parts of any node set."""
    chosen = nodes[rng.integers(len(nodes), size=count)]
    gaps = KDTree(nodes).query(chosen, 2)[0][:, 1:]
    angles = rng.uniform(0, 2 * np.pi, len(chosen))
    return chosen + 0.55 * gaps * np.column_stack([np.cos(angles), np.sin(angles)])


def _wobble(exact: Callable, points: np.ndarray, domain: rk.Domain) -> np.ndarray:
    """Return how far the exact solution moves when the points (K, 2) move by rounding."""
    step = _ULPS * np.finfo(float).eps * np.abs(domain.bounds).max()
    moves = [(0, 0), (step, 0), (-step, 0), (0, step), (0, -step)]
    return np.ptp([exact(*(points + move).T) for move in moves], axis=0) / 2


def _inside(domain: rk.Domain, points: np.ndarray) -> np.ndarray:
    return points[domain.contains(*points.T)]
