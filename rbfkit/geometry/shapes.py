"""Ready-made domains."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from .curves import Arc, Line, as_point
from .debris import Debris
from .domain import Domain, listed
from .fillets import Fillets, filleted
from .precision import negligible_length, require_resolvable

Labels = str | Sequence[str] | None
Holes = Sequence[Domain | shapely.Geometry]


def _one_each(labels: Labels, count: int) -> list[str]:
    if labels is None or isinstance(labels, str):
        return ["boundary" if labels is None else labels] * count
    if len(labels) != count:
        raise ValueError(f"Got {len(labels)} labels for {count} edges. Give one for each, or one.")
    return list(labels)


def polygon(
    vertices: ArrayLike,
    labels: Labels = None,
    holes: Holes = (),
    *,
    label: str | None = None,
    fillets: Fillets | None = None,
) -> Domain:
    """Make a polygon.

    Parameters
    ----------
    vertices : (K, 2) array, or a Shapely polygon
        In either orientation; repeating the first at the end is optional. To cut a slit, run
        in to its tip and back along the same line. Consecutive vertices within 1e-10 of the
        polygon's size count as one.
    labels : str or sequence of str, optional
        Label i names the edge from vertex i to vertex i + 1. All are "boundary" by default.
    holes : sequence of Domain or shapely.Polygon
        The edges of a Shapely polygon are labelled "hole".
    label : str, optional
        One label for every edge, as in `disk`.
    fillets : dict, optional
        Vertices to round with an arc, convex or re-entrant: ``{2: 0.1}`` gives vertex 2, counted
        from 0, the radius 0.1. The arc at vertex i takes label i, that of the edge that leaves
        it, or its own with ``{2: (0.1, "fillet")}``. A radius of 0 leaves the vertex sharp.

    Examples
    --------
    >>> polygon([(0, 0), (2, 0), (0, 1)], labels=["floor", "roof", "wall"]).area
    1.0
    """
    if label is not None and labels is not None:
        raise ValueError("Give label or labels, not both.")
    labels = labels if label is None else label
    if isinstance(vertices, shapely.Geometry):
        if fillets:
            raise TypeError("Fillets need numbered vertices. Give the shape's exterior.coords.")
        return from_shapely(vertices, labels, holes=holes)
    points = _checks.point_array(vertices, "vertices", 2)
    starts, names = _edges(points, labels)
    if fillets is None:
        return _joined(starts, names, holes)
    # A repeated vertex is one with the next, and the last may repeat the first.
    is_edge = _is_edge(points)
    places = (np.cumsum(is_edge) - is_edge) % len(starts)
    return filleted(starts, names, listed(holes), fillets, places)


def _is_edge(starts: Array) -> Array:
    """Say which vertices (K, 2) are distinct from the next."""
    steps = np.hypot(*(np.roll(starts, -1, axis=0) - starts).T)
    return steps > negligible_length(starts, np.ptp(starts, 0).max())


def _edges(starts: Array, labels: Labels) -> tuple[Array, list[str]]:
    """Return the start (K, 2) and the label of each edge between two distinct vertices."""
    if len(np.unique(starts, axis=0)) < 3:
        raise ValueError("A polygon needs at least 3 distinct vertices.")
    require_resolvable(starts)
    is_edge = _is_edge(starts)
    if is_edge.sum() < 3:
        least = negligible_length(starts, np.ptp(starts, 0).max())
        raise ValueError(
            f"The polygon at {_checks.place(starts[0])} is too thin: vertices within {least:.2g} "
            "count as one, which leaves fewer than 3. Widen it, or leave it out."
        )
    # The labels may count the edges between repeated vertices, or skip them.
    if labels is None or isinstance(labels, str) or len(labels) == is_edge.sum():
        names = _one_each(labels, is_edge.sum())
    else:
        closed = not is_edge[-1] and ((starts[-1] == starts[0]).all() or len(labels) != len(starts))
        names = list(compress(_one_each(labels, len(starts) - closed), is_edge))
    return starts[is_edge], names


def _joined(starts: Array, names: list[str], holes: Holes = ()) -> Domain:
    return Domain(list(map(Line.unchecked, starts, np.roll(starts, -1, axis=0), names)), holes)


def rectangle(
    lower: ArrayLike, upper: ArrayLike, labels: Labels = None, holes: Holes = ()
) -> Domain:
    """Make the rectangle between two corners (x, y). Labels run bottom, right, top, left."""
    corners = np.sort([as_point(lower, "lower"), as_point(upper, "upper")], axis=0)
    require_resolvable(corners)
    (x0, y0), (x1, y1) = corners
    return polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], labels, holes)


def disk(
    center: ArrayLike = (0, 0),
    radius: float = 1.0,
    label: str = "boundary",
    holes: Holes = (),
) -> Domain:
    """Make the disk about `center`, a pair (x, y)."""
    return Domain(Arc(center, radius, 0, 2 * np.pi, label), holes)


def sector(
    center: ArrayLike,
    radius: float,
    start: float,
    stop: float,
    labels: Labels = ("start", "arc", "stop"),
    holes: Holes = (),
) -> Domain:
    """Make the sector from the angle `start` to `stop`, in radians.

    The labels name the radius at `start`, the arc and the radius at `stop`.
    """
    first, middle, last = _one_each(labels, 3)
    arc = Arc(center, radius, start, stop, middle)
    ends = arc.point([0, 1])
    require_resolvable(np.vstack([arc.center, ends]))
    return Domain([Line(center, ends[0], first), arc, Line(ends[1], center, last)], holes)


def from_shapely(
    shape: Any, labels: Labels = None, hole_labels: Labels = "hole", holes: Holes = ()
) -> Domain:
    """Convert a Shapely polygon.

    Unions and intersections leave debris: holes, parts, spikes and cracks that are thinner than
    1e-10 of the whole. These are dropped, with a warning that says where. A slit whose faces
    coincide exactly is kept.

    Parameters
    ----------
    shape : shapely.Polygon
        Or a MultiPolygon or GeometryCollection with one polygon in it.
    labels : str or sequence of str, optional
        For the edges of its exterior, as in `polygon`. They count the edges of debris too.
    hole_labels : str or sequence of str
        One label for all of its interior rings, or one for each, debris included.
    holes : sequence of Domain or shapely.Polygon
        Further holes.
    """
    if not isinstance(shape, shapely.Geometry) or not shapely.length(shape):
        raise TypeError(f"Expected one non-empty Shapely Polygon, not {type(shape).__name__}.")
    points = _checks.point_array(shapely.get_coordinates(shape), "vertices", 2)
    require_resolvable(points)
    debris = Debris(negligible_length(points, np.ptp(points, axis=0).max()))
    parts = debris.polygons(shape)
    if not parts:
        raise ValueError(
            f"The {shape.geom_type} at {_checks.place(points[0])} encloses no area, or none that "
            f"is wider than {debris.width:.2g}. Give a Polygon, as its buffer method makes."
        )
    if len(parts) > 1:
        raise TypeError(
            f"Expected one Shapely Polygon, not a {shape.geom_type} of {len(parts)}. "
            "Solve on each part separately, or make a Region of each."
        )
    domain = _cleaned(parts[0], labels, hole_labels, holes, debris)
    debris.report()
    return domain


def _cleaned(
    shape: shapely.Polygon, labels: Labels, hole_labels: Labels, holes: Holes, debris: Debris
) -> Domain:
    """Convert a polygon that is no sliver itself."""
    inner = []
    for ring, name in zip(
        shape.interiors, _one_each(hole_labels, len(shape.interiors)), strict=True
    ):
        for hole in debris.polygons(ring, "sliver hole"):
            inner.append(_joined(*_ring_edges(hole, name, debris, is_hole=True)))
    outline = _ring_edges(shape, labels, debris, is_hole=False)
    return _joined(*outline, [*inner, *listed(holes)])


def _ring_edges(
    shape: shapely.Polygon, labels: Labels, debris: Debris, is_hole: bool
) -> tuple[Array, list[str]]:
    starts, names = _edges(shapely.get_coordinates(shape.exterior), labels)
    starts, kept = debris.without_spikes(starts, is_hole)
    return starts, [names[edge] for edge in kept]


def shapely_holes(shape: shapely.Geometry, width: float) -> list[Domain]:
    """Make a hole, labelled "hole", of each part of a shape that is wider than `width`."""
    if shapely.get_dimensions(shape) < 2 and not isinstance(shape, shapely.LinearRing):
        raise TypeError(
            f"A hole must enclose an area, unlike a {shape.geom_type}. Use its buffer method."
        )
    debris, holes = Debris(width), []
    for part in debris.polygons(shape, "sliver hole"):
        if any(debris.polygons(ring) for ring in part.interiors):
            raise TypeError("A hole must be a polygon without holes. Give its exterior alone.")
        holes.append(_joined(*_ring_edges(part, "hole", debris, is_hole=True)))
    debris.report()
    return holes


def as_domain(domain: Any) -> Domain:
    """Accept a domain or a Shapely polygon."""
    if isinstance(domain, shapely.Geometry):
        return from_shapely(domain)
    if not isinstance(domain, Domain):
        raise TypeError(
            f"Expected a domain, not {type(domain).__name__}. Make one with rbfkit.polygon, "
            "rbfkit.disk or rbfkit.Domain."
        )
    return domain
