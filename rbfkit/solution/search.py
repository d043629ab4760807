"""The highest point of a function on a piece, between the nodes too.

Every stretch of boundary and every node's cell that might hold it is searched, on a pattern that
shrinks. A search is given up once the pattern's curvature shows that it cannot win.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..geometry.edges import boundary_spans
from ..geometry.linear_maps import mapped
from ..geometry.nodes import NodeSet
from ..geometry.places import as_places, find_places
from ..stencils.columns import Columns
from .fields import Piece
from .neighborhoods import even_plane, rings

Height = Callable[[NodeSet], Array]
"""From K places of a piece to the values (K,) that are to be maximised."""

_MOST_ROUNDS = 24  # each halves the pattern at least, and so quarters what a smooth peak hides
_MOST_SEARCHES = 400  # more are alike only on a plateau or a level ridge, where any will do
_LINE = np.linspace(-1, 1, 5)
_SQUARE = np.stack(np.meshgrid([-1.0, 0, 1], [-1.0, 0, 1], indexing="ij"), axis=-1).reshape(9, 2)
_FLATTEST = 1e-9  # a curvature below this share of the other one is rounding


class Summit(NamedTuple):
    """The greatest height found so far, and its one place."""

    height: float
    place: NodeSet

    def or_higher(self, heights: Array, places: NodeSet) -> "Summit":
        """Return the highest of this and of K places with their heights (K,)."""
        if not len(heights) or heights.max() <= self.height:
            return self
        return Summit(float(heights.max()), places[np.array([heights.argmax()])])


def highest_on_curves(
    piece: Piece, height: Height, chosen: Array, is_open: Array, accuracy: float
) -> Summit:
    """Search the `chosen` (C,) curves, but stay just clear of the junctions that are open (C,)."""
    domain = piece.nodes.domain
    # Halfway in digits between rounding and the curve's length, neither shows in the height.
    margin = np.sqrt(np.spacing(abs(domain.junctions).max()) / domain.lengths)
    first, last = margin * is_open, 1 - margin * is_open[domain.following]
    curve, start, width = boundary_spans(piece.nodes)
    kept = chosen[curve]
    curve, middle, reach = curve[kept], (start + width / 2)[kept], width[kept] / 2
    summit = Summit(-np.inf, piece.nodes[np.array([0])])
    for _ in range(_MOST_ROUNDS):
        low, high = np.clip([middle - reach, middle + reach], first[curve], last[curve])
        t = low[:, None] + np.outer(high - low, (_LINE + 1) / 2)
        on = curve.repeat(len(_LINE))
        places = NodeSet.on_curves(domain, on, t.ravel())
        heights = height(places).reshape(t.shape)
        summit = summit.or_higher(heights.ravel(), places)
        bulge = abs(np.diff(heights, 2)).max(axis=1)
        live = _contenders(heights.max(axis=1) + bulge, summit.height + accuracy)
        if not len(live):
            break
        curve, middle, reach = curve[live], t[live, heights[live].argmax(axis=1)], reach[live] / 2
    return summit


def highest_inside(
    piece: Piece, height: Height, at_nodes: Array, summit: Summit, accuracy: float
) -> Summit:
    """Search a piece for a peak above the `summit` of its boundary, from heights at nodes (N,)."""
    inner = np.flatnonzero(~piece.nodes.on_boundary)
    summit = summit.or_higher(at_nodes[inner], piece.nodes[inner])
    ring, spacing = rings(piece)
    live = _contenders(at_nodes + np.ptp(at_nodes[ring], axis=1), summit.height + accuracy)
    solved, matrix = even_plane(piece)
    starts, to_user = (piece.nodes.points[live], spacing[live, None]), np.linalg.inv(matrix)
    summit = _climb(height, partial(_clear_places, piece), *starts, to_user, summit, accuracy)
    for layer in solved.layers:
        # Here the pattern lies along the layer and across it, in t and the depth.
        heights = at_nodes[layer.numbers]
        hopes = heights + np.abs(np.gradient(heights)).sum(axis=0)
        live = _contenders(hopes.ravel(), summit.height + accuracy)
        columns, places = np.divmod(live, len(layer.depths))
        centers = np.column_stack([layer.t[columns], layer.depths[places]])
        spacing = np.column_stack([layer.steps[columns], np.gradient(layer.depths)[places]])
        locate = partial(_places_in_layer, piece, layer, to_user)
        summit = _climb(height, locate, centers, spacing, np.eye(2), summit, accuracy)
    return summit


def _clear_places(piece: Piece, points: Array) -> tuple[Array, NodeSet]:
    inside, places = find_places(piece.nodes.domain, points, slack=0.0)
    # The boundary has had its own search, which knows the points to stay clear of.
    inside[inside] = ~places.on_boundary
    return inside, places[~places.on_boundary]


def _places_in_layer(
    piece: Piece, layer: Columns, to_user: Array, coordinates: Array
) -> tuple[Array, NodeSet]:
    t, depths = coordinates.T
    inside = layer.spans_over(t) & (depths > 0) & (depths < 1)
    points = layer.points(t[inside], depths[inside])
    return inside, as_places(piece.nodes.domain, mapped(to_user, points))


def _climb(
    height: Height,
    locate: Callable[[Array], tuple[Array, NodeSet]],
    centers: Array,
    spacing: Array,
    to_user: Array,
    summit: Summit,
    accuracy: float,
) -> Summit:
    """Search within a `spacing` of each centre (K, 2). `locate` masks and places such points."""

    def try_points(points: Array) -> Array:
        nonlocal summit
        inside, places = locate(points.reshape(-1, 2))
        heights = np.full(len(inside), -np.inf)
        if len(places):
            heights[inside] = height(places)
            summit = summit.or_higher(heights[inside], places)
        return heights.reshape(points.shape[:-1])

    for halvings in range(1, _MOST_ROUNDS):
        if not len(centers):
            break
        step = spacing / 2**halvings
        points = centers[:, None] + step[:, None] * mapped(to_user, _SQUARE)
        heights = try_points(points)
        best = heights.argmax(axis=1)
        tops, moved = heights.max(axis=1), points[np.arange(len(best)), best]

        # The pattern alone would stall on a ridge that runs askew to it.
        whole = np.flatnonzero(np.isfinite(heights).all(axis=1))
        leaps = step[whole] * _newton_steps(heights[whole], 2**halvings)
        targets = centers[whole] + mapped(to_user, leaps)
        reached = try_points(targets)
        gains = reached > tops[whole]
        tops[whole[gains]], moved[whole[gains]] = reached[gains], targets[gains]

        live = _contenders(tops + _bulges(heights), summit.height + accuracy)
        centers, spacing = moved[live], spacing[live]
    return summit


def _contenders(hopes: Array, to_beat: float) -> Array:
    """List the searches whose `hopes` (K,) are high enough."""
    live = np.flatnonzero(hopes > to_beat)
    return live[np.argsort(-hopes[live], kind="stable")[:_MOST_SEARCHES]]


def _bulges(heights: Array) -> Array:
    """Return how far a peak may rise (K,) above square patterns (K, 9), which are -inf outside."""
    square = np.where(np.isfinite(heights), heights, np.nan).reshape(-1, 3, 3)
    diagonals = square[:, [[0, 1, 2], [0, 1, 2]], [[0, 1, 2], [2, 1, 0]]]
    lines = np.concatenate([square, square.transpose(0, 2, 1), diagonals], axis=1)
    bends = np.fmax.reduce(abs(np.diff(lines, 2)), axis=(1, 2))
    spread = np.fmax.reduce(square, axis=(1, 2)) - np.fmin.reduce(square, axis=(1, 2))
    return np.nan_to_num(np.where(np.isnan(bends), spread, bends))


def _newton_steps(heights: Array, longest: float) -> Array:
    """Return the steps (K, 2) to the tops of the quadratics through square patterns (K, 9)."""
    u = heights.reshape(-1, 3, 3)
    slope = np.column_stack([u[:, 2, 1] - u[:, 0, 1], u[:, 1, 2] - u[:, 1, 0]]) / 2
    xx, yy = np.diff(u[:, :, 1], 2)[:, 0], np.diff(u[:, 1], 2)[:, 0]
    xy = (u[:, 2, 2] - u[:, 2, 0] - u[:, 0, 2] + u[:, 0, 0]) / 4
    curvatures, axes = np.linalg.eigh(np.array([[xx, xy], [xy, yy]]).transpose(2, 0, 1))
    rises = np.einsum("kda,kd->ka", axes, slope)
    # Along an axis that has no top nearby, go uphill as far as is allowed.
    falls = np.maximum(-curvatures, abs(rises) / longest)
    falls = np.maximum(falls, _FLATTEST * falls.max(axis=1, keepdims=True, initial=0))
    along = np.divide(rises, falls, out=np.zeros_like(rises), where=falls > 0)
    return np.einsum("kda,ka->kd", axes, along)
