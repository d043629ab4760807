"""The points between the nodes at which a function is tested."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.edges import boundary_spans
from ...geometry.nodes import NodeSet
from ...geometry.places import as_places, find_places
from ...problem.axis import on_axis
from ...stencils.interpolant import owners
from ..corners.terms import STIFF
from ..data.scan import Scan, spirals
from ..model.material import Material
from ..space.sites import Sites
from ..space.space import Space
from .layers import ASIDE, at_knots, between_columns, with_seams_of_columns
from .seams import Seams, find_seams

_PROBE_WEIGHT = 1 / 8  # of a cell: where the scan has samples too, they count for more
_WALL_GAP = 0.07  # of an edge; on the boundary itself, f need not be finite
# In Robin lengths, how far from a stiff end a probe lies, and the length that it stands for. From
# 95 to 340 degrees, the error there was at most 0.72 of the estimate, and 0.82 at half the weight.
_STIFF_GAP, _STIFF_WEIGHT = 0.01, 0.5
_RUNGS = 40  # of the ladder on which that length is read, about a factor of two apart
_INNERMOST = 0.01  # of a spacing from a source on the axis; closer in, its terms are all of u


class Inside(NamedTuple):
    """I probes of the equation, with each one's node, area and gap (I,), as in the scan."""

    places: NodeSet
    cell: Array
    area: Array
    gap: Array


class OnEdge(NamedTuple):
    """J probes of the conditions, with each one's node (J,) and the length that it stands for."""

    places: NodeSet
    cell: Array
    lengths: Array


class OffWalls(NamedTuple):
    """K `places` just off the `middles` of some edges of the boundary, and their lengths (K,)."""

    places: NodeSet
    middles: NodeSet
    lengths: Array


class Probes(NamedTuple):
    """One material's probes. Each belongs to the node that a user's point there would take.

    Those `off_walls` are also the first `inside`.
    """

    inside: Inside
    on_edge: OnEdge
    seams: Seams
    off_walls: OffWalls


def place_probes(space: Space, number: int, scan: Scan) -> Probes:
    """Probe a material beside every node, along every edge, on the seams, and at its scan."""
    given = scan.inner.points, scan.edge.points, scan.area, scan.lengths
    work = partial(_probes, space.sites[number], space.patchworks[number].patch, scan)
    return space.memo.recall(("probes", number), given, work)


def place_off_walls(sites: Sites) -> OffWalls:
    """Probe a material just inside its boundary, where a thin layer would hide."""
    domain, (curve, t, width) = sites.node_set.domain, boundary_spans(sites.node_set)
    middles = NodeSet.boundary(domain, curve, t + width / 2)
    lengths = width * domain.speed(curve, middles.t)
    off_wall = middles.points + _WALL_GAP * lengths[:, None] * middles.inward()
    is_inside = np.ones(len(t), bool)
    for layer in sites.layers:  # whose own probes are nearer to the wall than these
        is_inside[layer.holds(middles.points, middles.anchors())] = False
    is_inside[is_inside], places = find_places(domain, off_wall[is_inside])
    return OffWalls(places, middles[is_inside], lengths[is_inside])


def _probes(sites: Sites, patch: Array, scan: Scan) -> Probes:
    off_walls = place_off_walls(sites)
    own = off_walls.places + _between_nodes(sites) + between_columns(sites)
    at_sources, their_area, gap = _around_axis_sources(sites)
    places = own + at_sources + scan.inner
    cell = owners(sites.node_cloud, places.points, places.anchors(), ordered=True)
    area = np.concatenate([_PROBE_WEIGHT * sites.h[cell[: len(own)]] ** 2, their_area, scan.area])
    inside = Inside(places, cell, area, np.concatenate([np.full(len(own), np.inf), gap, scan.gap]))

    on_walls = [_along_edges(sites.node_set), _at_stiff_ends(sites), at_knots(sites)]
    edges, lengths = zip(*on_walls, (scan.edge, scan.lengths), strict=True)
    edge = NodeSet.joined(edges)
    cell = owners(sites.node_cloud, edge.points, edge.anchors(), ordered=True)
    on_edge = OnEdge(edge, cell, np.concatenate(lengths))
    seams = with_seams_of_columns(find_seams(sites, patch), sites)
    return Probes(inside, on_edge, seams, off_walls)


def _around_axis_sources(sites: Sites) -> tuple[NodeSet, Array, Array]:
    """Return K places, their areas and their gaps (K,), in the cells around sources on the axis.

    There is no node at such a source, and what its terms leave of the equation peaks there.
    """
    material, domain = sites.material, sites.node_set.domain
    points = np.reshape([source.point for source in material.sources], (-1, 2))
    points = points[material.axisymmetric & on_axis(points[:, 0], domain)]
    if not len(points):
        return NodeSet.interior(domain, points), np.empty(0), np.empty(0)
    h = sites.spacing[sites.node_cloud.neighbors.nearest(1, points)[:, 0]]
    found = [
        spirals(domain, point[None], own, _INNERMOST * own)
        for point, own in zip(points, h, strict=True)
    ]
    places, area, gap = map(np.concatenate, zip(*found, strict=True))
    return as_places(domain, places), area, gap


def _along_edges(nodes: NodeSet) -> tuple[NodeSet, Array]:
    """Return points along every boundary edge, and the length that each stands for."""
    domain, (curve, t, width) = nodes.domain, boundary_spans(nodes)
    lengths = width * domain.speed(curve, t + width / 2)
    edge = np.repeat(np.arange(len(t)), 3)
    share, weight = np.tile([0.17, 0.49, 0.83], len(t)), np.full(len(edge), 1 / 3)
    # Beside a corner, the solution strays most very near it.
    for at_corner, near in ((t == 0, [1e-3, 0.03]), (t + width > 1 - 1e-15, [0.999, 0.97])):
        extra = np.flatnonzero(at_corner)
        edge, share = np.append(edge, extra.repeat(2)), np.append(share, np.tile(near, len(extra)))
        weight = np.append(weight, np.tile([5e-3, 0.07], len(extra)))
    samples = NodeSet.boundary(domain, curve[edge], t[edge] + share * width[edge])
    return samples, weight * lengths[edge]


def _at_stiff_ends(sites: Sites) -> tuple[NodeSet, Array]:
    """Return K places and their lengths (K,), at the ends of stiff Robin sides and good contacts.

    The terms there are those of a held side, or of a perfect contact. But u levels off within b / a
    of the corner, and misses them by all that they change over that length.
    """
    domain, material = sites.node_set.domain, sites.material
    curve, end = np.divmod(np.arange(2 * len(domain.curves)), 2)
    h = sites.spacing[sites.node_cloud.neighbors.nearest(1, domain.point(curve, end))[:, 0]]
    reach = STIFF * np.minimum(h, domain.lengths[curve])
    lengths = _robin_lengths(material, curve, end, reach[:, None])[:, 0]
    is_stiff = (lengths > 0) & (lengths < reach)
    curve, end, reach = curve[is_stiff], end[is_stiff], reach[is_stiff]
    if not len(curve):
        return NodeSet.boundary(domain, curve, reach), reach
    # If b / a varies, what counts is how far from the end it exceeds the distance.
    gaps = np.geomspace(domain.rounding, reach, _RUNGS, axis=1)
    lengths = np.fmin(_robin_lengths(material, curve, end, gaps), gaps).max(axis=1)
    t = abs(end - np.maximum(_STIFF_GAP * lengths, domain.rounding) / domain.lengths[curve])
    return NodeSet.boundary(domain, curve, t), _STIFF_WEIGHT * lengths


def _robin_lengths(material: Material, curve: Array, end: Array, gaps: Array) -> Array:
    """Return b / a (K, J) at some gaps (K, J) from one end (K,) of each of some curves (K,)."""
    t = abs(end[:, None] - gaps / material.domain.lengths[curve, None])
    a, b, _, _ = material.conditions(curve.repeat(t.shape[1]), t.ravel(), finite=False)
    with np.errstate(all="ignore"):
        return np.asarray(abs(b / a).reshape(t.shape))


def _between_nodes(sites: Sites) -> NodeSet:
    """Return two places beside every node."""
    # The second and fifth neighbours lie in no set direction, and are in sight.
    beside, towards = np.arange(len(sites.nodes)).repeat(2), sites.nearby[:, [2, 5]].ravel()
    kept = ~(sites.node_set.on_boundary[beside] & sites.node_set.on_boundary[towards])
    start, end = sites.nodes.take(beside[kept], 0), sites.nodes.take(towards[kept], 0)
    return find_places(sites.node_set.domain, start + ASIDE * (end - start))[1]
