"""How far a solution's gradient may be off at a place.

An error in u that is the same all around harms the gradient only through a Robin condition. What
counts elsewhere is how much it changes from node to node, what u misses on a Dirichlet wall or an
interface, and how far the interpolants of neighbouring cells disagree.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..geometry.neighbors import distances
from ..geometry.nodes import NodeSet
from ..geometry.partition import INTERFACE
from ..geometry.places import as_places
from .curve_ends import End
from .fields import NodalPiece, Piece
from .neighborhoods import RING, cell_lengths, even_plane, nodes_around, rings

NEARBY = 24  # nodes, which reach three rows in from a wall
_ALONG_WALL = 12  # nodes, of which about five are on the wall
# The weights of those three, fitted to 1,148 peaks of drawings with a formula: 5 fall short, and
# the median is 9 times the error. A slope from one side magnifies what u misses on the wall.
_CHANGE, _WALL, _STEP = 0.6, 3.9, 2.7
_IN_A_CORNER = 5.0  # where stencils are one-sided twice; 3 falls short at the root of a fin
# Interpolated from nodes alone, the slopes along a wall share one bias, which none of the three
# shows. The error of `adapt` reached 3.6 times their sum.
_ONE_SIDED = 5.0


class NodalField(NamedTuple):
    """A piece, with u, the size of its gradient and its estimated error at the nodes, each (N,).

    `ends` (2, C, 6) holds the rows of `End` for its curves.
    """

    piece: Piece
    values: Array
    slopes: Array
    errors: Array
    ends: Array


def spacings(piece: Piece, nodes: Array) -> Array:
    """Return the spacing (K,) at some nodes (K,), in the direction in which it is least."""
    return np.asarray(rings(piece)[1][nodes] / np.linalg.norm(even_plane(piece)[1], 2))


def gradient_errors(field: NodalField, places: NodeSet, corners: Array) -> Array:
    """Estimate the gradient's error (K,) at K places.

    `corners` (J, 2) are the re-entrant ones, and those whose conditions leave the gradient open.
    """
    piece = field.piece
    nearby = nodes_around(piece, places, NEARBY)
    errors, spacing = field.errors[nearby], spacings(piece, nearby[:, 0])
    change = np.ptp(errors[:, :RING], axis=1)

    own = errors - errors.min(axis=1, keepdims=True)  # which is all of it at a held node
    is_held, rates = _walls(field, nearby, spacing)
    missed = (own * is_held)[:, :_ALONG_WALL].max(axis=1)

    from_nodes = (_CHANGE * change + _WALL * missed) / spacing
    from_nodes += (rates * errors)[:, :_ALONG_WALL].max(axis=1)
    # Along a thin layer, the nodes around all lie in one column, and show no change.
    solved, matrix = even_plane(piece)
    for layer in solved.layers:
        rows = np.flatnonzero(np.isin(nearby[:, 0], layer.numbers[layer.inner]))
        lengths = cell_lengths(piece)[nearby[rows, 0]] / np.linalg.norm(matrix, 2)
        from_nodes[rows] += _CHANGE * errors[rows].max(axis=1) / lengths
    gaps = distances(corners, places.points[:, None]).min(axis=1, initial=np.inf)
    from_nodes[gaps < spacing] *= _IN_A_CORNER
    nodes, rows = np.unique(nearby.ravel(), return_inverse=True)
    steps = _steps(piece, nodes)[rows].reshape(nearby.shape)
    margin = _ONE_SIDED if isinstance(piece, NodalPiece) else 1.0
    return np.asarray(margin * (from_nodes + _STEP * steps.max(axis=1)))


def _walls(field: NodalField, nearby: Array, spacing: Array) -> tuple[Array, Array]:
    """Return which of some nodes (K, J) are held, and the others' Robin rates, for spacings (K,).

    A stiff Robin condition holds u, as a neighbouring material does, and so may an unknown one.
    """
    nodes, curves = field.piece.nodes, field.piece.nodes.curve[nearby]
    ends = End(*np.moveaxis(field.ends[0, curves], -1, 0))
    is_free = np.isnan(ends.held) & (abs(ends.rate) * spacing[:, None] < 1)
    is_interface = np.isin(nodes.domain.labels, INTERFACE)[nodes.domain.label_index[curves]]
    on_wall, is_free = nodes.on_boundary[nearby], is_free & ~is_interface
    return on_wall & ~is_free, np.where(on_wall & is_free, abs(ends.rate), 0.0)


def _steps(piece: Piece, nodes: Array) -> Array:
    """Return the largest step (K,) in the gradient between the cells of nodes (K,) and the next."""
    points, domain = piece.nodes.anchors(), piece.nodes.domain  # each on its own face of a slit
    own, others = points[nodes, None], points[nodes_around(piece, piece.nodes[nodes], RING)]
    gaps = np.maximum(distances(own, others), domain.rounding)[..., None]
    middles, across = (own + others) / 2, domain.rounding * (others - own) / gaps
    sides = as_places(domain, np.reshape([middles - across, middles + across], (-1, 2)))
    gradients = piece.at(sides, gradient=True)[1:].reshape(2, 2, len(nodes), -1)
    return np.asarray(np.hypot(*(gradients[:, 1] - gradients[:, 0])).max(axis=1))
