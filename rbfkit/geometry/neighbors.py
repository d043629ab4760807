"""Nearest neighbours in 1, 2 and 3 dimensions."""

import numpy as np

from .._threads import over_rows
from .._types import Array
from ..kernels import tree as kd

_FEW = 61  # a prime, so that samples this far apart do not keep to the ends of a grid's rows
_NEAR = 0.02  # of the extent of some points


class Neighbors:
    """A search structure over points (N, d)."""

    def __init__(self, points: Array) -> None:
        self.points = np.ascontiguousarray(points, dtype=float)
        self.tree = kd.build(self.points)

    def nearest(self, n: int, queries: Array | None = None, *, ordered: bool = False) -> Array:
        """Return the indices (K, n) of the points nearest to each query, nearest first.

        `queries` (K, d) defaults to the points themselves. The search is quickest when each
        query lies near the one before; `ordered` says that they already do.
        """
        require_enough(len(self.points), n)
        if queries is None:
            queries, visit = self.points, self.tree.order
        else:
            queries = np.ascontiguousarray(queries, dtype=float)
            ordered = ordered or (n == 1 and _follow_each_other(queries))
            visit = np.arange(len(queries)) if ordered else kd.build(queries).order
        # Each search starts from the last one's radius, which for fewer points is too erratic.
        width, kernel = (1, kd.closest) if n == 1 else (max(n, 4), kd.nearest)
        out = np.empty((len(queries), min(width, len(self.points))), np.int32)

        def search(start: int, stop: int) -> None:
            kernel(start, stop, kd.Scratch.allocate(self.tree), self.tree, queries, visit, out)

        over_rows(search, len(queries), grain=1 + 16_000 // max(n, 4))
        return np.ascontiguousarray(out[:, :n])


def _follow_each_other(points: Array) -> bool:
    """Say if most points (K, d) lie near the one before, as on a grid: sorting would not pay."""
    if len(points) <= _FEW:
        return True
    some, following = points[:-1:_FEW], points[1::_FEW]
    return bool(np.median(distances(some, following)) <= _NEAR * np.ptp(some, axis=0).max())


def require_enough(count: int, n: int) -> None:
    """Refuse a stencil size n above the `count` of nodes."""
    if n > count:
        raise ValueError(
            f"A stencil of n={n} nodes needs at least {n} nodes, not {count}. "
            "Add nodes, or lower n or m."
        )


def distances(first: Array, second: Array) -> Array:
    """Return the distances between matching points (..., d)."""
    difference = first - second
    return np.sqrt(np.einsum("...d,...d->...", difference, difference))


def plane_slopes(points: Array, values: Array, stencils: Array) -> Array:
    """Return the gradients (K, d) of the least-squares planes through values on stencils (K, n)."""
    if points.shape[1] != 2:
        offsets = points[stencils] - points[stencils].mean(axis=1, keepdims=True)
        moments = np.einsum("knd,kn->kd", offsets, values[stencils] - values[stencils[:, :1]])
        return np.einsum("kde,ke->kd", np.linalg.pinv(offsets.mT @ offsets), moments)
    # In the plane, the closed form is several times as quick.
    columns = np.ascontiguousarray(stencils.T)
    x, y, u = (np.ascontiguousarray(field).take(columns) for field in (*points.T, values))
    x, y, u = (field - field.mean(axis=0) for field in (x, y, u))
    pairs = (x, x), (x, y), (y, y), (x, u), (y, u)
    xx, xy, yy, xu, yu = (np.einsum("nk,nk->k", *pair) for pair in pairs)
    determinant = np.maximum(xx * yy - xy**2, 1e-9 * (xx + yy) ** 2)
    return np.column_stack([yy * xu - xy * yu, xx * yu - xy * xu]) / determinant[:, None]
