"""How far a solution's gradient may be off at a place.

An error in u that is the same all around does the gradient no harm. What counts is how much the
error changes from node to node, which the change in its estimate shows.
"""

import numpy as np

from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.neighbors import Neighbors, distances
from ..geometry.nodes import NodeSet
from ..stencils.weights import DERIVATIVES
from .fields import PatchedPiece, Piece
from .gradients import magnifications
from .neighborhoods import RING, even_plane, nodes_around, rings

_NEARBY = 24  # nodes, which reach three rows in from a wall
# On a wall that few nodes resolve, the true error reaches about 3 times that change over a spacing.
_MARGIN = 3.5
_IN_A_CORNER = 5.0  # where two conditions meet; at the root of a fin, the error is 4 times more
_GRADIENT = np.eye(3, len(DERIVATIVES))[1:, None]


def gradient_errors(piece: Piece, errors: Array, places: NodeSet) -> Array:
    """Estimate the gradient's error (K,) at K places, from that of u at the nodes (N,)."""
    nearby = nodes_around(piece, places, _NEARBY)
    spacing = rings(piece)[1][nearby[:, 0]] / np.linalg.norm(even_plane(piece)[1], 2)
    from_nodes = _MARGIN * np.ptp(errors[nearby], axis=1) / spacing
    domain = piece.nodes.domain
    corners = domain.junctions[domain.label_index != domain.label_index[domain.preceding]]
    if len(corners):
        gaps = distances(corners[Neighbors(corners).nearest(1, places.points)[:, 0]], places.points)
        from_nodes *= np.where(gaps < 2 * spacing, _IN_A_CORNER, 1)
    from_patches = _disagreement(piece, places, nearby[:, :RING])
    return (from_nodes + from_patches) * magnifications(piece, places)


def _disagreement(piece: Piece, places: NodeSet, nodes: Array) -> Array:
    """Return by how much (K,) the patches of some nodes (K, n) differ on the gradient's size."""
    solved, matrix = even_plane(piece)
    if not isinstance(solved, PatchedPiece):
        return np.zeros(len(places))
    own = NodeSet(solved.nodes.domain, mapped(matrix, places.points), places.curve, places.t)
    own = own[np.arange(len(own)).repeat(nodes.shape[1])]
    gradients = matrix.T @ solved.apply(_GRADIENT, own.points, own.anchors(), nodes.ravel())
    sizes = np.hypot(*gradients).reshape(nodes.shape)
    return abs(sizes - sizes[:, :1]).max(axis=1)
