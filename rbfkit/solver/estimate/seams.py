"""Where patches meet. A function is discontinuous there, which no residual within a cell shows."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...geometry.places import find_places
from ..space.sites import RING, Sites

_AROUND_CORNER = 3  # cells that meet at a corner without a node: one on each side, and one between


class Seams(NamedTuple):
    """K places, each with two `cells` (K, 2), and the way (K, 2) from one's node to the other's."""

    places: NodeSet
    cells: Array
    across: Array


def find_seams(sites: Sites, patch: Array) -> Seams:
    """Return a place on the rim of each node's patch (N,), and every corner without a node."""
    ring, on_boundary = sites.nearby[:, :RING], sites.node_set.on_boundary
    # Between two nodes of the boundary the conditions test both patches, each on its own face.
    is_rim = (patch[ring] != patch[:, None]) & ~(on_boundary[ring] & on_boundary[:, None])
    other = ring[np.arange(len(ring)), is_rim.argmax(axis=1)]
    nodes = np.flatnonzero(patch[other] > patch)
    cells = np.column_stack([nodes, other[nodes]])
    first, second = sites.nodes[cells.T]
    is_inside, places = find_places(sites.node_set.domain, (first + second) / 2)
    seams = Seams(places, cells[is_inside], (second - first)[is_inside])

    # Each patch extrapolates a whole spacing to such a corner, where the slope may be infinite.
    bare = sites.node_set.bare_junctions()
    if not len(bare):
        return seams
    anchors = bare.anchors()
    around = sites.node_cloud.select(anchors, anchors, _AROUND_CORNER)
    around = np.where(around < 0, around.max(axis=1, keepdims=True), around)
    pairs = np.column_stack([around.ravel(), np.roll(around, 1, axis=1).ravel()])
    corners = NodeSet(bare.domain, anchors, bare.curve, bare.t)
    corners = corners[np.arange(len(bare)).repeat(_AROUND_CORNER)]
    across = np.vstack([seams.across, np.zeros(pairs.shape)])
    return Seams(seams.places + corners, np.vstack([seams.cells, pairs]), across)
