"""Nearest neighbours in 1, 2 and 3 dimensions."""

import numpy as np

from ._threads import over_rows
from ._types import Array
from .kernels import tree as kd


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
        if n > len(self.points):
            raise ValueError(
                f"A stencil of n={n} nodes needs at least {n} nodes, not {len(self.points)}. "
                "Add nodes, or lower n or m."
            )
        if queries is None:
            queries, visit = self.points, self.tree.order
        else:
            queries = np.ascontiguousarray(queries, dtype=float)
            visit = np.arange(len(queries)) if ordered else kd.build(queries).order
        out = np.empty((len(queries), n), np.int32)

        def search(start: int, stop: int) -> None:
            kd.nearest(start, stop, kd.Scratch.allocate(self.tree), self.tree, queries, visit, out)

        over_rows(search, len(queries), grain=1 + 16_000 // n)
        return out


def distances(first: Array, second: Array) -> Array:
    """Return the distances between matching points (..., d)."""
    difference = first - second
    return np.sqrt(np.einsum("...d,...d->...", difference, difference))
