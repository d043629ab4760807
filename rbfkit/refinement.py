"""The paper's Algorithm 2: new nodes at the barycentres of local Delaunay triangles.

In 1D the triangles are intervals. In 3D, new nodes go to the midpoints of edges instead.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._types import Array
from .geometry import Domain, Solid
from .geometry.filling import settle, simplices
from .geometry.neighbors import Neighbors, distances
from .geometry.nodes import NodeSet, as_node_set
from .stencils.cloud import Cloud, delaunay_stars

__all__ = ["Refinement", "new_nodes", "refine", "triangulate"]

_SLIT = 1.99 * np.pi  # the least angle at the tip of a slit

# The rule in 3D. docs/method.md gives the effect of the room and of its grading.
_ROOM = 0.5  # of a marked node's spacing, which a new node keeps clear around it
_GRADING = 0.1  # the growth of that room with the distance from a marked node
_FULL = 0.7  # of a node's spacing: no point near it has this much room
_RING = 20  # enough nearest nodes to surround one
_SWEEPS = 8  # of the grading from ring to ring, which is further than it reaches


class Refinement(NamedTuple):
    """What Algorithm 2 adds to a node set: the `barycenters` and the `midpoints`.

    In 1D there are only intervals and their centres, and in 3D only `midpoints`.

    Attributes
    ----------
    triangles : (T, 3) integer array
        The triangles inside the domain that have a marked vertex.
    barycenters : (K, d) array
        Their perturbed barycentres, after merging.
    edges : (E, 2) integer array
        The boundary edges that are split.
    midpoints : (E, d) array
        The perturbed midpoints of those edges, projected onto the boundary.
    """

    triangles: Array
    barycenters: Array
    edges: Array
    midpoints: Array


def refine(
    domain: Domain | Solid,
    nodes: ArrayLike,
    marked: ArrayLike,
    *,
    seed: int = 0,
    patch: int = 100,
    vartheta: float = 1e-3,
    zeta: float = 0.25,
) -> Refinement:
    """Run Algorithm 2 once.

    Parameters
    ----------
    domain : Domain or Solid
    nodes : (N, d) array
    marked : (N,) boolean array, or node indices
    seed : int
    patch : int
        The nearest nodes that each local triangulation takes, the paper's n'.
    vartheta : float
        The size of the random perturbations, relative to the triangle or edge.
    zeta : float
        A boundary edge is split if it is at least this share of its triangle's perimeter.
        Like `patch`, it applies in the plane only.
    """
    node_set = as_node_set(domain, nodes)
    cloud = Cloud(domain, node_set.points, node_set.anchors())
    marked = np.arange(len(node_set))[np.asarray(marked, None if np.size(marked) else int)]
    rng = np.random.default_rng(seed)
    patch = _checks.integer(patch, "patch", 3)
    return new_nodes(node_set, cloud, np.atleast_1d(marked), rng, patch, vartheta, zeta)[1]


def new_nodes(
    nodes: NodeSet,
    cloud: Cloud,
    marked: Array,
    rng: np.random.Generator,
    patch: int = 100,
    vartheta: float = 1e-3,
    zeta: float = 0.25,
) -> tuple[NodeSet, Refinement]:
    """Return the nodes to add around the `marked` indices, and how they came about."""
    if cloud.domain.dimension == 1:
        return _split_intervals(nodes, marked, rng, vartheta)
    if cloud.domain.dimension == 3:
        return _split_edges(nodes, cloud, marked, rng, vartheta)
    triangles = _local_triangles(nodes, cloud, marked, patch)
    shares = 1 / 3 + vartheta * rng.uniform(-1, 1, (len(triangles), 2))
    first, sides = nodes.points[triangles[:, 0]], _sides(nodes.points, triangles)
    barycenters = first + np.einsum("tk,tkd->td", shares, sides)
    inside = nodes.domain.locate(barycenters)
    kept = inside.inside & (inside.distance > 4 * nodes.domain.rounding)
    triangles, barycenters = triangles[kept], barycenters[kept]
    barycenters = barycenters[_unmerged(nodes, cloud, triangles, barycenters)]
    edges = _boundary_edges_to_split(nodes, triangles, zeta)
    midpoints = _midpoints(nodes, edges, 0.5 + vartheta * rng.uniform(-1, 1, len(edges)))
    added = midpoints + NodeSet.interior(nodes.domain, barycenters)
    return added, Refinement(triangles, barycenters, edges, midpoints.points)


def _split_intervals(
    nodes: NodeSet, marked: Array, rng: np.random.Generator, vartheta: float
) -> tuple[NodeSet, Refinement]:
    intervals = simplices(nodes.domain, nodes.points)
    intervals = intervals[np.isin(intervals, marked).any(axis=1)]
    centers = _near_middles(nodes.points, intervals, rng, vartheta)
    step = Refinement(intervals, centers, intervals[:0], centers[:0])
    return NodeSet.interior(nodes.domain, centers), step


def _split_edges(
    nodes: NodeSet, cloud: Cloud, marked: Array, rng: np.random.Generator, vartheta: float
) -> tuple[NodeSet, Refinement]:
    """Add those midpoints of Delaunay edges that have room, the roomiest first."""
    points, solid = nodes.points, nodes.domain
    room, is_coarse = _graded_room(cloud, marked)
    tetrahedra = simplices(solid, points)
    tetrahedra = tetrahedra[is_coarse[tetrahedra].any(axis=1)]
    edges = np.sort(tetrahedra[:, list(combinations(range(4), 2))].reshape(-1, 2))
    edges = np.unique(edges[is_coarse[edges].any(axis=1)], axis=0)
    middles, needed = _near_middles(points, edges, rng, vartheta), room[edges].mean(axis=1)
    nearest = points[cloud.neighbors.nearest(1, middles)[:, 0]]
    order = np.argsort(needed / distances(middles, nearest))
    added = settle(solid, points, middles[order], needed[order])
    return NodeSet.in_solid(solid, added), Refinement(tetrahedra[:0], added[:0], edges[:0], added)


def _graded_room(cloud: Cloud, marked: Array) -> tuple[Array, Array]:
    """Return the room (N,) that a new node needs near each old one, and where there may be some."""
    own = np.arange(len(cloud))[:, None]
    rings = cloud.around(own[:, 0], _RING)
    rings = np.where(rings < 0, own, rings)
    gaps = distances(cloud.points[rings], cloud.points[own])
    spacing = gaps[:, 1:7].mean(axis=1)  # a cubic lattice has six nearest
    room = np.full(len(cloud), np.inf)
    room[marked] = _ROOM * spacing[marked]
    for _ in range(_SWEEPS):
        room = (room[rings] + _GRADING * gaps).min(axis=1)
    return room.clip(_ROOM * spacing, _FULL * spacing), room < _FULL * spacing


def _near_middles(points: Array, edges: Array, rng: np.random.Generator, vartheta: float) -> Array:
    starts, ends = points[edges[:, 0]], points[edges[:, 1]]
    moves = vartheta * distances(starts, ends)[:, None] * rng.uniform(-1, 1, starts.shape)
    return (starts + ends) / 2 + moves


def triangulate(nodes: NodeSet) -> Array:
    """Return counterclockwise triangles (T, 3) over the domain, for drawing."""
    cloud = Cloud(nodes.domain, nodes.points, nodes.anchors())
    # Along a slit, its tip may see either face or none. The nodes around find the triangles there.
    is_tip = nodes.on_boundary & (nodes.t == 0) & (nodes.domain.angles[nodes.curve] > _SLIT)
    ends = np.array(nodes.boundary_edges())
    centers = np.setdiff1d(np.arange(len(nodes)), ends[:, is_tip[ends].any(axis=0)])
    triangles = _local_triangles(nodes, cloud, centers, 100)
    triangles = triangles[nodes.domain.locate(nodes.points[triangles].mean(axis=1)).inside]
    return counterclockwise(nodes.points, triangles)


def counterclockwise(points: Array, triangles: Array) -> Array:
    """Return triangles (T, 3) on points (N, 2), with any clockwise ones turned."""
    clockwise = np.linalg.det(_sides(points, triangles)) < 0
    return np.where(clockwise[:, None], triangles[:, ::-1], triangles)


def _sides(points: Array, triangles: Array) -> Array:
    return points[triangles[:, 1:]] - points[triangles[:, :1]]


def _local_triangles(nodes: NodeSet, cloud: Cloud, marked: Array, patch: int) -> Array:
    """Collect each marked node's triangles, keeping one copy of those that several share."""
    patches = cloud.around(marked, min(patch, len(nodes)))
    rims = delaunay_stars(nodes.points, patches)
    owner, slot = np.nonzero(rims[:, :, 0])
    far_ends = patches[owner[:, None], rims[owner, slot]]
    triangles = np.sort(np.column_stack([marked[owner], far_ends]), axis=1)
    triangles = triangles[
        np.lexsort((triangles[:, 2], triangles[:, 0] * len(nodes) + triangles[:, 1]))
    ]
    return triangles[np.diff(triangles, axis=0, prepend=-1).any(axis=1)]


def _unmerged(nodes: NodeSet, cloud: Cloud, triangles: Array, barycenters: Array) -> Array:
    """Drop barycentres that crowd another or a node, as those of overlapping triangles may.

    The test is relative to each triangle, since no one tolerance suits every spacing.
    """
    if len(barycenters) < 2:
        return np.ones(len(barycenters), bool)
    reach = 0.2 * distances(nodes.points[triangles], barycenters[:, None]).min(axis=1)
    other = Neighbors(barycenters).nearest(2)
    other = np.where(other[:, 0] == np.arange(len(other)), other[:, 1], other[:, 0])
    crowds_other = distances(barycenters[other], barycenters) < np.minimum(reach, reach[other])
    node = cloud.neighbors.nearest(1, barycenters)[:, 0]
    crowds_node = distances(nodes.points[node], barycenters) < reach
    return ~(crowds_node | crowds_other & (other < np.arange(len(other))))


def _boundary_edges_to_split(nodes: NodeSet, triangles: Array, zeta: float) -> Array:
    """Find the sides that join consecutive boundary nodes and pass the zeta rule."""
    following, (edge, after) = np.full(len(nodes), -1), nodes.boundary_edges()
    following[edge] = after
    triangles = triangles[nodes.on_boundary[triangles].sum(axis=1) >= 2]
    starts, ends = triangles[:, [0, 1, 2, 1, 2, 0]], triangles[:, [1, 2, 0, 0, 1, 2]]
    lengths = distances(nodes.points[starts], nodes.points[ends])
    long_enough = lengths >= zeta * lengths[:, :3].sum(axis=1, keepdims=True)
    chosen = np.unique(starts[(following[starts] == ends) & long_enough])
    return np.column_stack([chosen, following[chosen]])


def _midpoints(nodes: NodeSet, edges: Array, shares: Array) -> NodeSet:
    start, end = nodes[edges[:, 0]], nodes[edges[:, 1]]
    last = np.where((end.curve == start.curve) & (end.t > start.t), end.t, 1.0)
    on_chord = start.points + shares[:, None] * (end.points - start.points)
    t = nodes.domain.project(on_chord, start.curve, start.t + shares * (last - start.t))
    margin = 0.1 * (last - start.t)
    return NodeSet.boundary(nodes.domain, start.curve, t.clip(start.t + margin, last - margin))
