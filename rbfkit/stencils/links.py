"""Neighbours counted in steps from node to node, which stretching and turning leave alone."""

from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array
from ..geometry.neighbors import Neighbors, distances

_CONE = 0.5  # the cosine of the widest angle at which a node still lies in a given direction
_MOST_UNEVEN = 4  # opposite links differ by less than this, unless one of them crosses a hole
_MOST_STRETCHED = 1024  # the longest link over the shortest; it ends the search beside a lone curve


class Links:
    """Each node's next node in 2 d directions: on a grid, its neighbours along the grid lines.

    A node's links are found when a walk first reaches it. A missing link leads back to the node.
    """

    def __init__(self, neighbors: Neighbors) -> None:
        self.neighbors, self.nodes = neighbors, neighbors.points
        self._links = np.full((len(self.nodes), 2 * self.nodes.shape[1]), -1, np.int32)

    @cached_property
    def _tree(self) -> Any:
        """SciPy's search, since that of `Neighbors` is slow for lone probes far from the nodes."""
        from scipy.spatial import KDTree

        return KDTree(self.nodes)

    def nearest(self, n: int, centers: Array) -> Array:
        """Return the n nodes (K, n) fewest steps from each centre (K, d), nearest first, or -1."""
        stencils = np.full((len(centers), n), -1, np.int32)
        stencils[:, 0] = self.neighbors.nearest(1, centers)[:, 0]
        walking = np.arange(len(centers))
        while len(walking):
            known = stencils[walking]
            before = (known >= 0).sum(axis=1)
            known = known[:, : before.max()]
            linked = self._of(np.where(known < 0, known[:, :1], known)).reshape(len(known), -1)
            reached = _first_distinct(np.hstack([known, linked]))[:, :n]
            stencils[walking, : reached.shape[1]] = reached
            after = (reached >= 0).sum(axis=1)
            walking = walking[(before < after) & (after < n)]
        apart = np.where(stencils < 0, np.inf, distances(self.nodes[stencils], centers[:, None]))
        return np.take_along_axis(stencils, apart.argsort(axis=1), axis=1)

    def _of(self, nodes: Array) -> Array:
        new = np.unique(nodes[self._links[nodes, 0] < 0])
        if len(new):
            self._links[new] = self._find(new)
        return self._links[nodes]

    def _find(self, nodes: Array) -> Array:
        """Link to the nearest node, then to the nearest off that line, then off that plane."""
        origins, d = self.nodes[nodes], self.nodes.shape[1]
        ahead = self.neighbors.nearest(2, origins)[:, 1]
        gap = distances(self.nodes[ahead], origins)
        links, steps = [], np.zeros((len(nodes), d, d))
        for axis in range(d):
            steps[:, :, axis] = self.nodes[ahead] - origins
            frame, triangle = np.linalg.qr(steps)
            back = -np.sign(triangle[:, axis, axis, None]) * frame[:, :, axis]
            reach = _MOST_UNEVEN * distances(self.nodes[ahead], origins)
            links += [ahead, self._next(nodes, back[:, None], gap, reach)]
            if axis + 1 < d:
                across = frame[:, :, axis + 1 :].transpose(0, 2, 1)
                ahead = self._next(nodes, np.hstack([across, -across]), gap, _MOST_STRETCHED * gap)
        return np.column_stack(links)

    def _next(self, nodes: Array, directions: Array, start: Array, reach: Array) -> Array:
        """Probe along unit directions (K, J, d), twice as far each time, for the first node."""
        found, length, pending = nodes.copy(), start.copy(), np.arange(len(nodes))
        while len(pending := pending[length[pending] <= reach[pending]]):
            origins, ways = self.nodes[nodes[pending], None], directions[pending]
            probes = origins + length[pending, None, None] * ways
            met = self._tree.query(probes)[1]
            apart = distances(self.nodes[met], origins)
            in_cone = ((self.nodes[met] - origins) * ways).sum(axis=2) > _CONE * apart
            best, done = np.where(in_cone, apart, np.inf).argmin(axis=1), in_cone.any(axis=1)
            found[pending[done]] = met[done, best[done]]
            pending, length = pending[~done], 2 * length
        return found


def _first_distinct(lists: Array) -> Array:
    """Move each row's distinct nodes to its front, in their order, and fill up with -1."""
    order = np.argsort(lists, axis=1, kind="stable")
    first = np.empty(lists.shape, bool)
    changes = np.diff(np.take_along_axis(lists, order, axis=1), axis=1, prepend=-1) > 0
    np.put_along_axis(first, order, changes, axis=1)
    front = np.argsort(~first, axis=1, kind="stable")
    return np.take_along_axis(np.where(first, lists, -1), front, axis=1)
