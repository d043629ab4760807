"""The rows that join one side to another, as the two sides of an interface are joined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array
from ...geometry.neighbors import Neighbors
from ...linear.products import Matrix
from ..space.space import Space
from .matrices import Coupled


class Links(NamedTuple):
    """Two matrices (P, P), for pairs of nodes at which a material follows a leading one.

    `summing` adds the follower's flux row to the leader's, and `equating` gives the follower the
    leader's value in its place. Each material's unknowns begin at its entry in `starts`.
    """

    starts: Array
    summing: sparse.csr_array
    equating: sparse.csr_array

    def join(self, blocks: Sequence[Matrix]) -> Matrix:
        """Return the matrix of the whole, from those of the materials."""
        return Coupled(blocks, *self) if self.equating.nnz else blocks[0]


def links_of(space: Space, scales: Array) -> Links:
    """Pair the nodes on each interface. `scales` (P,) are those of the rows."""
    follower, leader, flux_row = _pairs(space)

    def entries(values: Array | float, rows: Array, columns: Array) -> sparse.csr_array:
        places = rows.astype(np.int32), columns.astype(np.int32)
        return sparse.csr_array((values * np.ones(len(rows)), places), (len(scales),) * 2)

    kept = np.delete(np.arange(len(scales)), follower)
    moved = entries(scales[flux_row] / scales[follower], flux_row, follower)
    equated = entries(1, follower, follower) - entries(1, follower, leader)
    return Links(space.starts, entries(1, kept, kept) + moved, equated)


def _pairs(space: Space) -> Array:
    """Return rows (3, K): each follower's unknown, its leader's, and the leader's flux row."""
    pairs = [np.empty((3, 0), int)]
    for start, sites in zip(space.starts, space.sites, strict=False):
        followers = np.flatnonzero(sites.follows)
        materials, curves = sites.material.across[sites.node_set.curve[followers]].T
        for other in np.unique(materials):
            flux, here = space.sites[other].flux, followers[materials == other]
            edge = space.sites[other].node_set[flux.node]
            facing = np.flatnonzero(np.isin(edge.curve, curves[materials == other]))
            match = facing[Neighbors(edge.points[facing]).nearest(1, sites.nodes[here])[:, 0]]
            leading = space.starts[other] + np.array([flux.node[match], flux.row[match]])
            pairs.append(np.vstack([start + here, leading]))
    return np.hstack(pairs)
