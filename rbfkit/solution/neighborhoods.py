"""The nodes around a place, in the plane in which a piece's nodes are evenly spaced."""

import numpy as np

from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.neighbors import distances
from ..geometry.nodes import NodeSet
from .fields import Piece, StretchedPiece

RING = 7  # a node and its nearest neighbours


def even_plane(piece: Piece) -> tuple[Piece, Array]:
    """Return a piece as it was solved, and the matrix (2, 2) from the user's coordinates to its."""
    if isinstance(piece, StretchedPiece):
        return piece.inner, piece.matrix
    return piece, np.eye(2)


def nodes_around(piece: Piece, places: NodeSet, count: int) -> Array:
    """Return the nearest nodes (K, count) in sight of K places. If too few, the nearest repeats."""
    solved, matrix = even_plane(piece)
    own = NodeSet(solved.nodes.domain, mapped(matrix, places.points), places.curve, places.t)
    found = solved.cloud.select(own.points, own.anchors(), min(count, len(piece.nodes)))
    blind = found[:, 0] < 0
    if blind.any():
        found[blind, 0] = solved.cloud.neighbors.nearest(1, own.points[blind])[:, 0]
    return np.where(found < 0, found[:, :1], found)


def rings(piece: Piece) -> tuple[Array, Array]:
    """Return each node with its neighbours (N, RING), and their mean distance (N,) from it."""
    solved = even_plane(piece)[0]
    points = solved.nodes.points
    ring = solved.cloud.neighbors.nearest(min(RING, len(points)))
    return ring, distances(points[ring[:, 1:]], points[:, None]).mean(axis=1)


def cell_lengths(piece: Piece) -> Array:
    """Return the spacing (N,) of `rings`, but along any thin layer, where that is across it."""
    lengths = rings(piece)[1]
    for layer in even_plane(piece)[0].layers:
        lengths[layer.numbers[layer.inner]] = layer.lengths[layer.inner, None]
    return lengths


def junction_places(piece: Piece) -> NodeSet:
    """Return the start of each curve of a piece, which need not be a node."""
    domain = piece.nodes.domain
    count = len(domain.curves)
    return NodeSet.boundary(domain, np.arange(count), np.zeros(count))
