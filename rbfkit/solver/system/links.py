"""The rows that join the two sides of each link."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array
from ...geometry.neighbors import Neighbors
from ...linear.products import Matrix
from ..space.space import Space
from .matrices import Coupled


class Joints(NamedTuple):
    """Two matrices (P, P), for pairs of nodes at which a side follows a leading one.

    `summing` adds the follower's flux row to the leader's, and leaves in its place what the
    resistance makes of it. To that, `equating` adds the follower's value less the leader's. Each
    material's unknowns begin at its entry in `starts`.
    """

    starts: Array
    summing: sparse.csr_array
    equating: sparse.csr_array

    def join(self, blocks: Sequence[Matrix]) -> Matrix:
        """Return the matrix of the whole, from those of the materials."""
        return Coupled(blocks, *self) if self.equating.nnz else blocks[0]


def joints_of(space: Space, scales: Array) -> Joints:
    """Pair the nodes on each link. `scales` (P,) are those of the rows."""
    (follower, own_row, leader, flux_row), resistance = _pairs(space)

    def entries(values: Array, rows: Array, columns: Array) -> sparse.csr_array:
        places = rows.astype(np.int32), columns.astype(np.int32)
        return sparse.csr_array((values, places), (len(scales),) * 2)

    # The jump over the resistance, beside the change of u over one spacing.
    ratio, kept, every = resistance / scales[own_row], np.ones(len(scales)), np.arange(len(scales))
    kept[own_row], tied = ratio / (1 + ratio), 1 / (1 + ratio)
    moved = entries(scales[flux_row] / scales[own_row], flux_row, own_row)
    equated = entries(tied, own_row, follower) - entries(tied, own_row, leader)
    return Joints(space.starts, entries(kept, every, every) + moved, equated)


def _pairs(space: Space) -> tuple[Array, Array]:
    """Return each follower's unknown and flux row and its leader's (4, K), and the resistance."""
    pairs, resistances = [np.empty((4, 0), int)], [np.empty(0)]
    for start, sites in zip(space.starts, space.sites, strict=False):
        links, follows = sites.material.links, sites.follows[sites.flux.node]
        nodes, rows = sites.flux.node[follows], sites.flux.row[follows]
        curve, t = sites.node_set.curve[nodes], sites.node_set.t[nodes]
        materials, twins = links.across[curve].T
        for other in np.unique(materials):
            flux, here = space.sites[other].flux, materials == other
            edge = space.sites[other].node_set[flux.node]
            facing = np.flatnonzero(np.isin(edge.curve, twins[here]))
            images = edge.domain.point(twins[here], 1 - t[here])
            match = facing[Neighbors(edge.points[facing]).nearest(1, images)[:, 0]]
            leading = space.starts[other] + np.array([flux.node[match], flux.row[match]])
            pairs.append(np.vstack([start + nodes[here], start + rows[here], leading]))
            resistances.append(links.resistance[curve[here]])
    return np.hstack(pairs), np.concatenate(resistances)
