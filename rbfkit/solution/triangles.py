"""Triangles on a piece's nodes, for programs that need a mesh."""

import numpy as np

from .._types import Array
from ..geometry.nodes import NodeSet
from ..geometry.strips import end_wall
from ..refinement import counterclockwise, triangulate
from ..stencils.columns import Columns
from .fields import Piece
from .neighborhoods import even_plane


def triangles_of(piece: Piece, corners: NodeSet) -> Array:
    """Return counterclockwise triangles (T, 3) on the N nodes, and then on the bare `corners`."""
    solved = even_plane(piece)[0]
    nodes = solved.nodes + NodeSet.boundary(solved.nodes.domain, corners.curve, corners.t)
    is_between, found = np.zeros(len(nodes), bool), []
    for layer in solved.layers:
        columns = _with_ends(layer, corners, len(solved.nodes))
        is_between[columns[1:-1]] = True
        for end in (0, 1):
            is_between[columns[-end]] = layer.is_closed or end in layer.mirrors
        found.append(_between_columns(columns))
    if not is_between.all():
        scattered = triangulate(nodes)
        found.append(scattered[~is_between[scattered].any(axis=1)])
    return counterclockwise((piece.nodes + corners).points, np.vstack(found))


def _with_ends(layer: Columns, corners: NodeSet, first: int) -> Array:
    """Return the columns (C, Q), with a ring's first one again, or one of corners for a mirror.

    The corners are numbered from `first`.
    """
    columns, domain = list(layer.numbers), layer.domain
    if layer.is_closed:
        columns.append(columns[0])
    for end in layer.mirrors:
        wall = end_wall(domain, layer.curve, end)
        near, far = first + corners.curve.searchsorted([wall, domain.following[wall]])
        on_wall = np.where((layer.depths < 0.5) == bool(end), near, far)
        columns.insert(end * len(columns), on_wall)
    return np.array(columns)


def _between_columns(columns: Array) -> Array:
    """Cut each quadrilateral between columns (C, Q) in two, and drop halves that have no area."""
    before, after = columns[:-1], columns[1:]
    lower = np.stack([before[:, :-1], after[:, :-1], after[:, 1:]], axis=-1)
    upper = np.stack([before[:, :-1], after[:, 1:], before[:, 1:]], axis=-1)
    triangles = np.reshape([lower, upper], (-1, 3))
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
