"""Points of a domain, told where they stand: clear of the boundary, or on it."""

import numpy as np

from .._types import Array
from .domain import Domain
from .neighbors import distances
from .nodes import NodeSet


def find_places(domain: Domain, points: Array, slack: float | None = None) -> tuple[Array, NodeSet]:
    """Say which points (K, 2) lie in a domain or within `slack` of it, and place those.

    Lines of sight end at the polyline that stands in for the curves. A point that this may have
    shut out is placed on the boundary, and so looks from its anchor there. It keeps its position.

    Returns
    -------
    inside : (K,) bool array
    places : NodeSet
        The points that are inside, in order.
    """
    slack = domain.edge_width if slack is None else slack
    inside, curve, t, distance = domain.locate(points, slack=slack)
    near = np.flatnonzero(inside & (curve >= 0))
    feet, anchors = domain.point(curve[near], t[near]), domain.anchors(curve[near], t[near])
    is_clear = distance[near] > 2 * distances(feet, anchors) + slack
    curve[near[is_clear]] = -1
    return inside, NodeSet(domain, points[inside], curve[inside], t[inside])


def as_places(domain: Domain, points: Array) -> NodeSet:
    """Place points (K, 2) that are known to lie in a domain, up to rounding."""
    inside, found = find_places(domain, points)
    places = NodeSet.interior(domain, points)
    places.curve[inside], places.t[inside] = found.curve, found.t
    return places
