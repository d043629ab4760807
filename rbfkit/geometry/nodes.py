"""Node sets: points that know where on the boundary they lie."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from . import Domain, Solid
from .neighbors import Neighbors, distances
from .protocol import AnyDomain

_BARE_SPACINGS = 5.0  # the longest curve that may go without a node


@dataclass(frozen=True)
class NodeSet:
    """Points (N, d) in a domain, with each one's boundary curve (-1 inside) and parameter.

    A node where two curves meet belongs to the one that starts there, with t = 0. In a solid,
    `curve` is a face and t repeats the points; the methods after `anchors` are for the plane.
    """

    domain: Any  # a Domain or a Solid
    points: Array
    curve: Array
    t: Array

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Array) -> "NodeSet":
        return NodeSet(self.domain, self.points[rows], self.curve[rows], self.t[rows])

    def __add__(self, other: "NodeSet") -> "NodeSet":
        return NodeSet.joined([self, other])

    @classmethod
    def joined(cls, sets: Sequence["NodeSet"]) -> "NodeSet":
        """Put some sets of one domain together, in order."""
        columns = zip(*((each.points, each.curve, each.t) for each in sets), strict=True)
        return cls(sets[0].domain, *map(np.concatenate, columns))

    @classmethod
    def interior(cls, domain: Domain | Solid, points: Array) -> "NodeSet":
        """Make nodes of points (N, d) strictly inside the domain."""
        t = points if isinstance(domain, Solid) else np.zeros(len(points))
        return cls(domain, points, np.full(len(points), -1), t)

    @classmethod
    def in_solid(cls, solid: Solid, points: Array) -> "NodeSet":
        """Make nodes of points (N, d) that lie inside a solid, or exactly on its boundary."""
        return cls(solid, points, solid.locate(points).curve, points)

    @classmethod
    def boundary(cls, domain: Domain, curve: Array, t: Array) -> "NodeSet":
        """Make nodes at the given curves (N,) and parameters (N,)."""
        curve, t = np.where(t == 1, domain.following[curve], curve), np.where(t == 1, 0.0, t)
        return cls.on_curves(domain, curve, t)

    @classmethod
    def on_curves(cls, domain: Domain, curve: Array, t: Array) -> "NodeSet":
        """As `boundary`, but a place at t = 1 keeps its own curve, and so its condition."""
        return cls(domain, domain.point(curve, t), curve, t)

    @property
    def on_boundary(self) -> Array:
        """Which nodes lie on the boundary, shape (N,)."""
        return self.curve >= 0

    def anchors(self) -> Array:
        """Return the points (N, d) between which lines of sight are tested."""
        anchors, edge = self.points.copy(), np.flatnonzero(self.on_boundary)
        anchors[edge] = self.domain.anchors(self.curve[edge], self.t[edge])
        return anchors

    def inward(self) -> Array:
        """Return unit vectors (N, 2) into the domain, for nodes that all lie on the boundary."""
        normals = self.domain.normal(self.curve, self.t)
        return np.where(self.t[:, None] == 0, self.domain.bisectors[self.curve], -normals)

    def bare_junctions(self) -> "NodeSet":
        """Return the junctions that have no node, as a singular point may not."""
        every = np.arange(len(self.domain.curves))
        bare = np.setdiff1d(every, self.curve[self.on_boundary & (self.t == 0)])
        return NodeSet.boundary(self.domain, bare, np.zeros(len(bare)))

    def boundary_edges(self) -> tuple[Array, Array]:
        """Return each boundary node in order along the boundary, and the node that follows it."""
        edge = np.flatnonzero(self.on_boundary)
        edge = edge[np.lexsort((self.t[edge], self.curve[edge]))]
        loop_ends = np.cumsum([len(loop) for loop in self.domain.loops])
        loops = np.split(edge, np.searchsorted(self.curve[edge], loop_ends[:-1]))
        return edge, np.concatenate([np.roll(loop, -1) for loop in loops])


def as_node_set(domain: Domain | Solid, points: ArrayLike | NodeSet) -> NodeSet:
    """Find which of a user's points (N, d) lie on the boundary, and refuse any outside."""
    if isinstance(points, NodeSet):
        if points.domain is domain:
            return points
        points = points.points
    points = _checks.point_array(points, "nodes", domain.dimension)
    if len(points) < 3:
        raise ValueError(f"Got {len(points)} nodes. Make enough with rbfkit.uniform_nodes.")
    slack = 1e-7 * domain.size  # admits coordinates that went through single precision or text
    if isinstance(domain, Solid):
        return _in_solid(domain, points, slack)
    return _in_plane(domain, points, slack)


def _in_solid(solid: Solid, points: Array, slack: float) -> NodeSet:
    """Move the points that miss the boundary by less than `slack` onto it."""
    # Graded nodes may come closer than the slack without being on the boundary.
    allowed = 1e-3 * distances(points, points[Neighbors(points).nearest(3)[:, 2]])
    on_faces = solid.faces_at(points, slack)
    on_faces[solid.faces_at(points).any(axis=1) | (abs(solid.height(points)) > allowed)] = False
    for faces in np.unique(on_faces[on_faces.any(axis=1)], axis=0):
        rows = (on_faces == faces).all(axis=1)
        points[rows] = solid.project(np.flatnonzero(faces).tolist(), points[rows])
    _require_inside(points, solid.locate(points).inside)
    faces = np.flatnonzero(solid.faces_at(points).any(axis=0))
    _require_every_label(solid, faces)
    _require_every_cavity(solid, faces)
    return NodeSet.in_solid(solid, points)


def _in_plane(domain: Domain, points: Array, slack: float) -> NodeSet:
    inside, curve, t, distance = domain.locate(points, slack)
    near = np.flatnonzero(distance <= slack + domain.rounding)
    if len(near) > 3:
        # Graded nodes may come closer than the slack without being on the boundary.
        gaps = distances(points[near, None], points[near][Neighbors(points[near]).nearest(3)])
        allowed = np.minimum(slack, 1e-3 * gaps[:, 2]) + domain.rounding
        for junction, end in ((curve[near], 0.0), (domain.following[curve[near]], 1.0)):
            at = distances(points[near], domain.junctions[junction]) <= allowed
            t[near[at & (abs(t[near] - end) < 0.5)]] = end
        near = near[distance[near] <= allowed]
    inside[near] = True
    _require_inside(points, inside)
    nodes = NodeSet.interior(domain, points)
    edge = NodeSet.boundary(domain, curve[near], t[near])
    nodes.curve[near], nodes.t[near] = edge.curve, edge.t
    nodes = _split_slits(nodes)
    _require_every_label(domain, nodes.curve[nodes.on_boundary])
    _require_every_side(nodes)
    return nodes


def _require_inside(points: Array, inside: Array) -> None:
    if not inside.all():
        first, names = np.flatnonzero(~inside)[0], ", ".join("xyz"[: points.shape[1]])
        raise ValueError(
            f"{np.count_nonzero(~inside)} nodes lie outside the domain; node {first} is at "
            f"{_checks.place(points[first])}. Keep those where domain.contains({names}) is true. "
            "Nodes on the boundary must lie on it to seven digits."
        )


def _require_every_label(domain: AnyDomain, sides: Array) -> None:
    covered = set(domain.label_index[sides].tolist())
    bare = [label for index, label in enumerate(domain.labels) if index not in covered]
    if bare:
        raise ValueError(
            f"No node lies on the boundary labelled {bare}, so its condition cannot be imposed. "
            "Add boundary nodes, or use rbfkit.uniform_nodes."
        )


def _require_every_side(nodes: NodeSet) -> None:
    """Refuse a hole without nodes, and such a curve unless it is short enough to do without."""
    domain = nodes.domain
    every = np.arange(len(domain.curves))
    is_bare = ~np.isin(every, nodes.curve)
    if not is_bare.any():
        return
    middles = domain.point(every, np.full(len(every), 0.5))
    loop = np.repeat(np.arange(len(domain.loops)), [len(curves) for curves in domain.loops])
    is_lost = ~np.isin(loop, loop[~is_bare])
    is_lost |= is_bare & (domain.lengths > _BARE_SPACINGS * _spacing_near(middles, nodes.points))
    if is_lost.any():
        raise _bare_boundary(middles[is_lost.argmax()])


def _require_every_cavity(solid: Solid, covered: Array) -> None:
    """Refuse a shape without a node on any of its faces, since it would have no effect."""
    shape_of = np.repeat(np.arange(len(solid.shapes)), [len(s.labels) for s in solid.shapes])
    meetings = [set(shape_of[list(faces)].tolist()) for faces in solid.meetings]
    for number in np.setdiff1d(shape_of[solid.is_left], shape_of[covered]):
        # A shape that meets another may have left too little of a face for a node.
        if not any(number in shapes and len(shapes) > 1 for shapes in meetings):
            raise _bare_boundary((solid.shapes[number].lower + solid.shapes[number].upper) / 2)


def _spacing_near(places: Array, points: Array) -> Array:
    """Return the spacing (K,) of the points (N, d) that lie nearest to some places (K, d)."""
    neighbors = Neighbors(points)
    nearest = points[neighbors.nearest(1, places)[:, 0]]
    return distances(nearest, points[neighbors.nearest(3, nearest)[:, 2]])


def _bare_boundary(point: Array) -> ValueError:
    return ValueError(
        f"No node lies on the boundary near {_checks.place(point)}, so its condition cannot be "
        "imposed. Add boundary nodes, or use rbfkit.uniform_nodes."
    )


def _split_slits(nodes: NodeSet) -> NodeSet:
    """Give each face of a slit its own copy of a node there, adding the copy if it is missing."""
    domain, edge = nodes.domain, np.flatnonzero(nodes.on_boundary)
    if not (domain.angles > 2 * np.pi - 1e-7).any() or len(edge) < 2:
        return nodes
    own = nodes[edge]
    # An anchor's mirror image lies in the domain only across a slit.
    mirrors = 2 * own.points - own.anchors()
    at_junction = own.t == 0
    tangents = domain.tangent(own.curve, own.t)
    for sides in (tangents, -domain.tangent(domain.preceding[own.curve], np.ones(len(own)))):
        offset = own.anchors() - own.points
        reflected = own.points + 2 * np.sum(offset * sides, 1)[:, None] * sides - offset
        opposite = domain.locate(reflected).curve
        facing = at_junction & (opposite != own.curve) & (opposite != domain.preceding[own.curve])
        mirrors[facing] = reflected[facing]
    across = domain.locate(mirrors)
    t = domain.project(own.points, across.curve, across.t)
    twins = NodeSet.boundary(domain, across.curve, np.where(at_junction, t.round(), t))
    on_slit = (across.curve >= 0) & (twins.curve != own.curve)
    on_slit &= distances(twins.points, own.points) <= 4 * domain.rounding
    pairs = np.sort(Neighbors(own.points).nearest(2), axis=1)
    paired = distances(*own.points[pairs.T]) <= 4 * domain.rounding
    second = on_slit & paired & (pairs[:, 1] == np.arange(len(own)))
    second &= own.curve[pairs[:, 0]] == own.curve
    nodes.curve[edge[second]], nodes.t[edge[second]] = twins.curve[second], twins.t[second]
    return nodes + twins[on_slit & ~paired]
