"""Choosing stencils that stay within the domain."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._threads import over_rows
from .._types import Array
from ..geometry.neighbors import Neighbors, distances
from ..geometry.protocol import AnyDomain
from ..kernels import star
from ..operators import monomial_count

ENLARGEMENTS = (1.45, 2.0, 2.7)
_FARTHEST_SEARCH = 32  # candidates tried for each place in a stencil
_MOST_TRIANGLES = 24  # at one node; six is usual


class Cloud:
    """The points (P, d) that stencils draw on: the nodes, then any ghost nodes.

    `anchors` stand in for them in lines of sight; a ghost shares that of its boundary node.
    """

    def __init__(
        self, domain: AnyDomain, points: Array, anchors: Array, half_plane: Array | None = None
    ) -> None:
        self.domain, self.points, self.anchors = domain, points, anchors
        self.half_plane = half_plane
        self.neighbors = Neighbors(points)
        self._rank = np.empty(len(points), np.int32)
        self._rank[self.neighbors.tree.order] = np.arange(len(points))

    def unrestricted(self) -> "Cloud":
        """Return this cloud without the half-plane rule."""
        return self if self.half_plane is None else Cloud(self.domain, self.points, self.anchors)

    def __len__(self) -> int:
        return len(self.points)

    def around(self, rows: Array, n: int, shift: Array | None = None) -> Array:
        """Return the stencils (K, n) of the given points, about centres moved by `shift` (K, d)."""
        order = np.argsort(self._rank[rows], kind="stable")
        centers, eyes = self.points.take(rows[order], 0), self.anchors.take(rows[order], 0)
        centers += 0 if shift is None else shift.take(order, 0)
        stencils = np.empty((len(rows), n), np.int32)
        stencils[order] = self.select(centers, eyes, n, ordered=True)
        return stencils

    def select(self, centers: Array, eyes: Array, n: int, *, ordered: bool = False) -> Array:
        """Return the n nearest admissible points to each centre (K, d), padded with -1."""
        if n <= len(self) and self.domain.is_convex and self.half_plane is None:
            return self.neighbors.nearest(n, centers, ordered=ordered)
        return self._select_among(n, centers, eyes, n, ordered)

    def _select_among(
        self, width: int, centers: Array, eyes: Array, n: int, ordered: bool
    ) -> Array:
        """Choose from the nearest `width` points, and look farther where too few are admissible."""
        candidates = self.neighbors.nearest(min(width, len(self)), centers, ordered=ordered)
        allowed = self._admissible(centers, eyes, candidates)
        is_last = width >= min(len(self), _FARTHEST_SEARCH * max(n, 30))
        if width == n and not is_last:
            stencils, short = candidates, np.unique(np.flatnonzero(~allowed) // n)
        else:
            first = np.argsort(~allowed, axis=1, kind="stable")[:, :n]
            stencils = np.full((len(centers), n), -1, np.int32)
            stencils[:, : first.shape[1]] = np.take_along_axis(
                np.where(allowed, candidates, -1), first, axis=1
            )
            short = np.flatnonzero(stencils[:, -1] < 0)
        if len(short) and not is_last:
            stencils[short] = self._select_among(2 * width, centers[short], eyes[short], n, ordered)
        return stencils

    def _admissible(self, centers: Array, eyes: Array, candidates: Array) -> Array:
        allowed = self.domain.visible(eyes, self.anchors, candidates)
        if self.half_plane is not None:
            offsets = self.points - self.half_plane
            allowed &= np.einsum("knd,kd->kn", offsets[candidates], centers - self.half_plane) >= 0
        if self._twins is not None:
            rows = np.flatnonzero((allowed & (self._twins >= 0)[candidates]).any(axis=1))
            names = np.where(allowed[rows], candidates[rows], -1).astype(np.int64)
            offset = (len(self) + 2) * np.arange(len(rows))[:, None]
            twins = np.where(self._twins >= 0, self._twins, -2)[candidates[rows]]
            allowed[rows] &= ~np.isin(twins + offset, names + offset, kind="sort")
        return allowed

    @cached_property
    def _twins(self) -> Array | None:
        """For each point, an earlier one that it nearly coincides with, or -1.

        Such pairs lie on the two faces of a slit, or are a ghost and a point across a gap.
        From beyond the tip both are in sight, and a stencil must take only one.
        """
        if self.domain.is_convex or len(self) < 6:
            return None
        # Only a boundary node or a ghost has a separate anchor, and can be so close to another.
        index = np.flatnonzero((self.anchors != self.points).any(axis=1))
        nearest = self.neighbors.nearest(6, self.points[index])
        other = np.where(nearest[:, 0] == index, nearest[:, 1], nearest[:, 0])
        gap, reach = distances(self.points[[other, nearest[:, 5]]], self.points[index])
        twins = np.full(len(self), -1)
        twins[index] = np.where((gap < 0.25 * reach) & (other < index), other, -1)
        # Graded nodes can be this close on one side of the boundary, and then both are needed.
        pairs = np.flatnonzero(twins >= 0)
        seen = self.domain.visible(
            self.anchors[pairs], self.anchors, twins[pairs, None].astype(np.int32)
        )
        twins[pairs[seen[:, 0]]] = -1
        return twins if (twins >= 0).any() else None


def is_one_sided(stencils: Array, on_boundary: Array) -> Array:
    """Find the stencils (K, n) that the boundary cuts short."""
    return np.asarray(on_boundary[stencils[:, : 1 + int(0.35 * stencils.shape[1])]].any(axis=1))


def is_in_wedge(stencils: Array, on_boundary: Array) -> Array:
    """Find the stencils (K, n) whose nearest nodes lie mostly on the boundary."""
    return np.asarray(on_boundary[stencils[:, :16]].mean(axis=1) > 0.55)


class Attempt(NamedTuple):
    """A kind of stencil to try.

    On graded nodes the n nearest lie mostly on the denser side, which near a boundary costs
    accuracy and then stability. A disc whose centre is moved by ``lean * h * grad h`` reaches
    about equally many spacings in every direction.
    """

    degrees: list[int]
    n: int
    rho: int
    lean: float


def fallbacks(
    degrees: Sequence[int],
    n: int,
    rho: int,
    enlargements: Sequence[float] = ENLARGEMENTS,
    d: int = 2,
) -> Iterator[Attempt]:
    """Yield the stencils to try in turn: larger ones, then ones of lower degree.

    Rougher kernels come with them, since their weights are smaller and stay local.
    """
    yield Attempt(list(degrees), n, rho, n / 4)
    for factor, roughest in zip(enlargements, (7, 3, 3), strict=True):
        # These serve half discs, whose squared radius is twice as large.
        yield Attempt(list(degrees), int(factor * n), min(rho, roughest), factor * n / 3)
    tops = range(degrees[-1] - 1, 1, -1)
    # Large stencils serve the tip of a wedge, and small ones a node that sees few others.
    for top, size in [(top, 2 * n) for top in tops] + [(t, 2 * monomial_count(d, t)) for t in tops]:
        lowered = [max(m - (degrees[-1] - top), min(m, 2)) for m in degrees]
        yield Attempt(lowered, size, 3, 0.0)
    yield Attempt([min(m, 2) for m in degrees], monomial_count(d, 2) + 2, 3, 0.0)


def delaunay_stars(points: Array, patches: Array) -> Array:
    """Return the far edges (K, T, 2) of the triangles at each patch's first node.

    An edge is a pair of places in the patch (K, n); rows that are not needed hold 0.
    """
    rims = np.zeros((len(patches), _MOST_TRIANGLES, 2), np.int16)

    def wrap(start: int, stop: int) -> None:
        star.stars(start, stop, points, patches, np.empty((patches.shape[1], 2)), rims)

    over_rows(wrap, len(patches), grain=1024)
    return rims
