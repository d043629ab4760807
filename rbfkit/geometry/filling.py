"""Placing nodes in a solid: many candidates, of which those with enough room are kept."""

from itertools import product

import numpy as np
import scipy  # which loads scipy.spatial, a slow import, on first use

from .. import _checks
from .._types import Array
from .primitives import Ball
from .solids import Solid

_JITTER = 0.15  # of the lattice's spacing, so that no stencil's nodes lie in a few planes
_ROOM = 0.7  # of that spacing, which the jitter leaves between two nodes
_ACROSS = 3.0  # spacings in the gap between two faces, as in the plane
_TURN_PER_NODE = 0.5  # radians, on a sphere
_GRADING = 0.3  # the growth of the spacing with the distance from a sphere
_JUST_UNDER = 0.999  # of a spacing, so that rounding halves no cell
_MOST_EXTRA = 1_000_000  # cells that thin parts may add to those asked for


def settle(solid: Solid, nodes: Array, candidates: Array, room: Array) -> Array:
    """Choose new nodes (K, d) among `candidates` (C, d) and their projections on the boundary.

    Each keeps its `room` (C,) clear of the others and of the old `nodes` (N, d). Corners choose
    first, then edges, faces and the interior, so the boundary is as fine as what lies beside it.
    """
    reach = room / _ROOM
    near = np.flatnonzero(abs(solid.height(candidates)) < reach)
    is_beside = solid.face_distances(candidates[near]) < reach[near, None]
    points, rooms, ranks = [], [], []
    for faces in solid.meetings:
        rows = near[is_beside[:, faces].all(axis=1)]
        feet = solid.project(faces, candidates[rows])
        is_there = solid.faces_at(feet)[:, faces].all(axis=1)
        points.append(feet[is_there])
        rooms.append(room[rows[is_there]])
        ranks.append(np.full(is_there.sum(), len(faces)))
    is_deep = solid.height(candidates) < -room / 2
    all_points = np.vstack([*points, candidates[is_deep]])
    all_rooms = np.concatenate([*rooms, room[is_deep]])
    all_ranks = np.concatenate([*ranks, np.zeros(is_deep.sum(), int)])
    order = np.argsort(-all_ranks, kind="stable")
    if len(nodes):
        order = order[scipy.spatial.KDTree(nodes).query(all_points[order])[0] > all_rooms[order]]
    return _thinned(all_points[order], all_rooms[order])


def _thinned(points: Array, room: Array) -> Array:
    """Keep each point (K, d) in turn, unless it lies in the room (K,) of one that is kept."""
    crowded = scipy.spatial.KDTree(points).query_ball_point(points, room, return_sorted=False)
    kept, dropped = [], set()
    for row, others in enumerate(crowded):
        if row not in dropped:
            kept.append(row)
            dropped.update(others)
    return points[kept]


def simplices(solid: Solid, nodes: Array) -> Array:
    """Return the Delaunay segments or tetrahedra (T, d + 1) of nodes (N, d) that lie in a solid."""
    if solid.dimension == 1:
        order = np.argsort(nodes[:, 0])
        cells = np.column_stack([order[:-1], order[1:]])
    else:
        cells = scipy.spatial.Delaunay((nodes - solid.bounds[:3]) / solid.size).simplices
        is_inverted = np.linalg.det(nodes[cells[:, 1:]] - nodes[cells[:, :1]]) < 0
        cells[is_inverted] = cells[is_inverted][:, [1, 0, 2, 3]]
    return cells[solid.height(nodes[cells].mean(axis=1)) < -solid.edge_width]


def _needed_spacing(solid: Solid, points: Array) -> Array:
    """Return the spacing (K,) at points (K, d) that resolves the solid's gaps and spheres."""
    apart = np.outer(solid.is_left, solid.is_left)
    for faces in solid.meetings:
        apart[np.ix_(faces, faces)] = False
    to_faces, spacing = solid.face_distances(points), np.full(len(points), np.inf)
    for face in np.flatnonzero(apart.any(axis=1)):
        gaps = to_faces[:, face] + to_faces[:, apart[face]].min(axis=1)
        spacing = np.minimum(spacing, gaps / _ACROSS)
    for shape in solid.shapes:
        if isinstance(shape, Ball):
            graded = _TURN_PER_NODE * shape.radius + _GRADING * abs(shape.height(points))
            spacing = np.minimum(spacing, graded)
    return spacing


def _lattice(solid: Solid, h: float, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Cover a solid with turned cubes of side h, halved where it needs finer ones.

    Returns their centres (K, d) and sides (K,).
    """
    d = solid.dimension
    turn = np.linalg.qr(rng.normal(size=(d, d)))[0]
    children = np.array(list(product((-0.25, 0.25), repeat=d))) @ turn
    middle = np.reshape(solid.bounds, (2, d)).mean(axis=0)
    cells = middle + h * rng.uniform(-0.5, 0.5, (1, d))
    side = h * 2 ** np.ceil(np.log2(2 * solid.size / h + 2))
    centers, sides = [], []
    while len(cells):
        cells = cells[solid.height(cells) < side]
        if len(cells) > 8 * count + _MOST_EXTRA:
            place = cells[_needed_spacing(solid, cells).argmin()]
            raise ValueError(
                f"The domain is too thin near {_checks.place(place)}: it would take over a million "
                "nodes to resolve. Widen the gap there, or let the shapes overlap."
            )
        is_fine = np.zeros(len(cells), bool)
        if side <= h:
            is_fine = side <= _needed_spacing(solid, cells)
        centers.append(cells[is_fine])
        sides.append(np.full(is_fine.sum(), side))
        cells, side = (cells[~is_fine, None] + side * children).reshape(-1, d), side / 2
    return np.vstack(centers[::-1]), np.concatenate(sides[::-1])


def _widest_spacing(solid: Solid, centers: Array) -> float:
    """Return the largest spacing that will do at any of the centres (K, d) in a solid."""
    return float(_needed_spacing(solid, centers[solid.height(centers) < 0]).max())


def fill(solid: Solid, count: int, seed: int) -> Array:
    """Return about `count` quasi-uniform nodes (N, d), or the fewest that resolve the solid."""
    d, attempts = solid.dimension, []
    extents = np.ptp(np.reshape(solid.bounds, (2, d)), axis=0)
    h = float((extents.prod() / count) ** (1 / d))
    for _ in range(12 if count < 20_000 else 3):
        rng = np.random.default_rng(seed)
        centers, sides = _lattice(solid, h, count, rng)
        if is_least := sides.max() < h:
            # Halving has overshot by up to 2**d, so start again from the spacing that is needed.
            h = _JUST_UNDER * _widest_spacing(solid, centers)
            centers, sides = _lattice(solid, h, count, rng)
        centers += _JITTER * sides[:, None] * rng.uniform(-1, 1, centers.shape)
        attempts.append(settle(solid, centers[:0], centers, _ROOM * sides))
        if abs(len(attempts[-1]) - count) <= 0.01 * count or is_least:
            break
        h *= (len(attempts[-1]) / count) ** (1 / d)
    return min(attempts, key=lambda nodes: abs(len(nodes) - count))
