"""Covering a domain exactly by four-sided cells of about the size that a node set resolves.

A polygon is inscribed in the domain. Boxes of a few nodes each tile it, and those that its edge
cuts are triangulated. The slivers between the polygon and the curves are cells with a curved side.
"""

from typing import NamedTuple

import numpy as np
import shapely

from .._types import Array
from .domain import Domain
from .nodes import NodeSet
from .validity import shifted_left

_NODES_A_BOX, _NODES_A_SPAN = 16, 12  # so that a cell is at most about six spacings wide
_MOST_CHANGE = 0.2  # of a curve's velocity, between a span's middle and its ends
_MOST_HALVINGS = 20  # of a span; only the tip of a cusp needs them all
_SLIT_WIDTH = 1e-13  # of the domain's size; Shapely would close a slit of no width


class Cells(NamedTuple):
    """Images of the unit square of (u, v), ruled from the side v = 0 to the side v = 1.

    `corners` (K, 2, 2, 2) is indexed by v, u and the coordinate; a triangle repeats one. Where
    `curve` (K,) is not -1, the side v = 0 follows that curve over `span` (K, 2).
    """

    corners: Array
    curve: Array
    span: Array


def cover(node_set: NodeSet) -> Cells:
    """Return cells that fill the nodes' domain without overlap."""
    domain, origin = node_set.domain, node_set.domain.junctions[0]
    curve, span, tents = _inscribe(node_set)
    straight = _tile(_polygon(domain, curve, tents - origin), node_set.points - origin) + origin
    curved = ~domain.is_straight[curve]
    curve, span, tents = np.repeat(curve[curved], 2), span[curved], tents[curved]
    halves = [[0, 1], [1, 2]]
    span = np.linspace(span[:, 0], span[:, 1], 3, axis=1)[:, halves].reshape(-1, 2)
    on_curve = domain.point(np.repeat(curve, 2), span.ravel()).reshape(-1, 2, 2)
    slivers = np.stack([on_curve, tents[:, halves].reshape(-1, 2, 2)], axis=1)
    return Cells(
        np.concatenate([straight, slivers]),
        np.r_[np.full(len(straight), -1), curve],
        np.vstack([np.zeros((len(straight), 2)), span]),
    )


def _inscribe(node_set: NodeSet) -> tuple[Array, Array, Array]:
    """Cut the boundary into spans: their curves (S,), parameters (S, 2) and tents (S, 3, 2)."""
    domain, edge = node_set.domain, node_set[node_set.boundary_edges()[0][::_NODES_A_SPAN]]
    edge = edge[~domain.is_straight[edge.curve] & (edge.t > 0)]
    curve = np.r_[np.arange(len(domain.curves)), edge.curve]
    t = np.r_[np.zeros(len(domain.curves)), edge.t]
    for _ in range(_MOST_HALVINGS):
        order = np.lexsort((t, curve))
        owner, t = curve[order], t[order]
        span = np.column_stack([t, np.where(np.diff(owner, append=-1), 1, np.roll(t, -1))])
        tents, is_coarse = _tents(domain, owner, span)
        curved = ~domain.is_straight[owner]
        if curved.any() and not is_coarse.any():
            # In a thin shell, the two sides' tents can pass each other without crossing.
            is_coarse[curved] = ~domain.locate(tents[curved, 1]).inside
            lines = shapely.linestrings(tents)
            is_coarse[shapely.STRtree(lines).query(lines, "crosses")[0]] = True
        is_coarse &= curved
        if not is_coarse.any():
            break
        curve, t = np.r_[owner, owner[is_coarse]], np.r_[t, span[is_coarse].mean(axis=1)]
    return owner, span, tents


def _tents(domain: Domain, curve: Array, span: Array) -> tuple[Array, Array]:
    """Return each span's start, an apex that clears its bulge, and its end; and if it is coarse."""
    start, end = (domain.point(curve, t) @ [1, 1j] for t in span.T)
    t = np.linspace(span[:, 0], span[:, 1], 7, axis=1)
    velocity = (domain.velocity(np.repeat(curve, 7), t.ravel()) @ [1, 1j]).reshape(t.shape)
    is_coarse = abs(velocity - velocity[:, 3:4]).max(axis=1) > _MOST_CHANGE * abs(velocity[:, 3])
    slopes = np.tan(np.angle(velocity * np.conj(end - start)[:, None]))
    # The sides of the tent are a fifth steeper than the curve ever rises into the domain.
    rise = 1.2 * np.maximum(slopes[:, :4].max(axis=1), -slopes[:, 3:].min(axis=1)).clip(0, 1)
    tents = np.column_stack([start, start + (end - start) * (1 + 1j * rise) / 2, end])
    return np.stack([tents.real, tents.imag], axis=-1), is_coarse


def _polygon(domain: Domain, curve: Array, tents: Array) -> shapely.Geometry:
    is_vertex = np.column_stack([np.ones(len(curve), bool), ~domain.is_straight[curve]])
    firsts = np.cumsum([len(loop) for loop in domain.loops])[:-1]
    owners = np.repeat(curve, is_vertex.sum(axis=1))
    rings = np.split(tents[:, :2][is_vertex], np.searchsorted(owners, firsts))
    if min(map(len, rings)) > 2 and (polygon := shapely.Polygon(rings[0], rings[1:])).is_valid:
        return polygon
    outline, *holes = (shifted_left(ring, _SLIT_WIDTH * domain.size) for ring in rings)
    return shapely.make_valid(shapely.Polygon(outline, holes), method="structure")


def _tile(polygon: shapely.Geometry, points: Array) -> Array:
    """Halve boxes until each holds few points, and return the corners of the polygon's cells."""
    boxes, home = np.reshape(polygon.bounds, (1, 2, 2)), np.zeros(len(points), int)
    shapes = np.array([polygon])  # the polygon's share of each box, or None for all of it
    smallest, cells = 1e-12 * np.ptp(boxes[0], axis=0).max(), []
    while len(boxes):
        extents, is_cut = boxes[:, 1] - boxes[:, 0], ~shapely.is_missing(shapes)
        crowded = np.bincount(home, minlength=len(boxes)) > _NODES_A_BOX
        crowded &= extents.max(axis=1) > smallest
        cells += [_box_corners(boxes[~crowded & ~is_cut]), _triangles(shapes[~crowded & is_cut])]
        points, home = points[crowded[home]], (np.cumsum(crowded) - 1)[home[crowded[home]]]
        boxes, axis = boxes[crowded], extents[crowded].argmax(axis=1)
        rows = np.arange(len(boxes))
        middle = boxes[rows, :, axis].mean(axis=1)
        home = 2 * home + (points[np.arange(len(points)), axis[home]] > middle[home])
        boxes, shapes = np.repeat(boxes, 2, axis=0), np.repeat(shapes[crowded], 2)
        boxes[2 * rows, 1, axis] = boxes[2 * rows + 1, 0, axis] = middle
        cut = np.flatnonzero(~shapely.is_missing(shapes))
        frames = shapely.box(*boxes[cut].reshape(-1, 4).T)
        is_full = shapely.covers(shapes[cut], frames)
        shapes[cut[is_full]] = None
        shapes[cut[~is_full]] = _areas(shapely.intersection(shapes[cut], frames)[~is_full])
    return np.concatenate(cells)


def _areas(shapes: Array) -> Array:
    """Drop the lines and points that an intersection leaves where edges coincide."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    is_area = shapely.area(parts) > 0
    areas = np.full(len(shapes), shapely.MultiPolygon())
    if is_area.any():
        shapely.multipolygons(parts[is_area], indices=owner[is_area], out=areas)
    return areas


def _box_corners(boxes: Array) -> Array:
    return np.stack(np.broadcast_arrays(boxes[:, None, :, 0], boxes[:, :, None, 1]), axis=-1)


def _triangles(shapes: Array) -> Array:
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shapes))
    vertices = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    return vertices[:, [[0, 1], [2, 2]]]
