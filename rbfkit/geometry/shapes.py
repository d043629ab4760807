"""Ready-made domains."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import _checks
from .curves import Arc, Line, as_point
from .domain import Domain, negligible_length

Labels = str | Sequence[str] | None


def _one_each(labels: Labels, count: int) -> list[str]:
    if labels is None or isinstance(labels, str):
        return ["boundary" if labels is None else labels] * count
    if len(labels) != count:
        raise ValueError(f"Got {len(labels)} labels for {count} edges. Give one for each, or one.")
    return list(labels)


def polygon(
    vertices: ArrayLike,
    labels: Labels = None,
    holes: Sequence[Domain] = (),
    *,
    label: str | None = None,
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
    holes : sequence of Domain
    label : str, optional
        One label for every edge, as in `disk`.

    Examples
    --------
    >>> polygon([(0, 0), (2, 0), (0, 1)], labels=["floor", "roof", "wall"]).area
    1.0
    """
    if label is not None and labels is not None:
        raise ValueError("Give label or labels, not both.")
    labels = labels if label is None else label
    if isinstance(vertices, shapely.Geometry):
        return from_shapely(vertices, labels, holes=holes)
    starts = _checks.point_array(vertices, "vertices", 2)
    steps = np.hypot(*(np.roll(starts, -1, axis=0) - starts).T)
    is_edge = steps > (negligible_length(starts, np.ptp(starts, 0).max()) if len(starts) else 0)
    if is_edge.sum() < 3:
        raise ValueError("A polygon needs at least 3 distinct vertices.")
    # The labels may count the edges between repeated vertices, or skip them.
    if labels is None or isinstance(labels, str) or len(labels) == is_edge.sum():
        names = _one_each(labels, is_edge.sum())
    else:
        closed = not is_edge[-1] and (steps[-1] == 0 or len(labels) != len(starts))
        names = list(compress(_one_each(labels, len(starts) - closed), is_edge))
    starts = starts[is_edge]
    return Domain(list(map(Line.unchecked, starts, np.roll(starts, -1, axis=0), names)), holes)


def rectangle(
    lower: ArrayLike, upper: ArrayLike, labels: Labels = None, holes: Sequence[Domain] = ()
) -> Domain:
    """Make the rectangle between two corners (x, y). Labels run bottom, right, top, left."""
    (x0, y0), (x1, y1) = np.sort([as_point(lower, "lower"), as_point(upper, "upper")], axis=0)
    return polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], labels, holes)


def disk(
    center: ArrayLike = (0, 0),
    radius: float = 1.0,
    label: str = "boundary",
    holes: Sequence[Domain] = (),
) -> Domain:
    """Make the disk about `center`, a pair (x, y)."""
    return Domain(Arc(center, radius, 0, 2 * np.pi, label), holes)


def sector(
    center: ArrayLike,
    radius: float,
    start: float,
    stop: float,
    labels: Labels = ("start", "arc", "stop"),
    holes: Sequence[Domain] = (),
) -> Domain:
    """Make the sector from the angle `start` to `stop`, in radians.

    The labels name the radius at `start`, the arc and the radius at `stop`.
    """
    first, middle, last = _one_each(labels, 3)
    arc = Arc(center, radius, start, stop, middle)
    ends = arc.point([0, 1])
    return Domain([Line(center, ends[0], first), arc, Line(ends[1], center, last)], holes)


def from_shapely(
    shape: Any, labels: Labels = None, hole_labels: Labels = "hole", holes: Sequence[Domain] = ()
) -> Domain:
    """Convert a Shapely polygon.

    Parameters
    ----------
    shape : shapely.Polygon
    labels : str or sequence of str, optional
        For the edges of its exterior, as in `polygon`.
    hole_labels : str or sequence of str
        One label for all of its interior rings, or one for each.
    holes : sequence of Domain
        Further holes.
    """
    if not isinstance(shape, shapely.Polygon) or shape.is_empty:
        raise TypeError(
            f"Expected one non-empty Shapely Polygon, not {type(shape).__name__}. "
            "Solve on each part of a MultiPolygon separately."
        )
    rings = zip(shape.interiors, _one_each(hole_labels, len(shape.interiors)), strict=True)
    inner = [polygon(shapely.get_coordinates(ring), name) for ring, name in rings]
    return polygon(shapely.get_coordinates(shape.exterior), labels, [*inner, *holes])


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
