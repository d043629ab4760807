"""Checks that closed polylines bound one domain."""

import re

import numpy as np
import shapely

from .. import _checks
from .._types import Array
from .curves import turn
from .neighbors import distances

_CUSP_REACH = 10.0  # a cusp opens quadratically: to hundreds of clearances, at this reach


def signed_area(ring: Array) -> float:
    """Return the area within a closed polyline (K, 2), positive if counterclockwise."""
    x, y = (ring - ring[0]).T
    return float(np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) / 2)


def shifted_left(ring: Array, distance: float, is_tip: Array | bool = False) -> Array:
    """Move a ring into the domain, which parts the faces of a slit and makes contacts cross.

    `is_tip` (K,) marks vertices known to be the tips of slits, whichever way rounding bends them.
    """
    leaving = np.roll(ring, -1, axis=0) - ring
    leaving /= np.hypot(*leaving.T)[:, None]
    arriving = np.roll(leaving, 1, axis=0)
    bend = turn(arriving, leaving)[:, None]
    before, after = arriving[:, ::-1] * [-1, 1], leaving[:, ::-1] * [-1, 1]
    mitre = (before + after) / np.maximum(1 + np.cos(bend), 1e-300)
    bevelled = (bend < -np.pi / 2) | (bend > np.pi - 1e-9) | np.reshape(is_tip, (-1, 1))
    pairs = [ring + distance * np.where(bevelled, side, mitre) for side in (before, after)]
    return np.stack(pairs, axis=1).reshape(-1, 2)


def _within(ring: Array, angles: Array, clearance: float) -> shapely.Polygon:
    """Return the polygon a clearance inside a ring (K, 2) with the given interior angles (K,)."""
    kept = np.ones(len(ring), bool)
    if (angles == 0).any():
        # The sides of a cusp are closer than the clearance for a while, so its tip is left out.
        steps = distances(ring, np.roll(ring, -1, axis=0))
        travelled, perimeter = np.cumsum(steps) - steps, steps.sum()
        reach = min(_CUSP_REACH * np.sqrt(clearance * perimeter), perimeter / 100)
        for at_cusp in travelled[angles == 0]:
            apart = abs(travelled - at_cusp)
            kept &= np.minimum(apart, perimeter - apart) > reach
        kept[kept] = distances(ring[kept], np.roll(ring[kept], 1, axis=0)) > clearance
    return shapely.Polygon(shifted_left(ring[kept], clearance, angles[kept] == 2 * np.pi))


def require_valid(rings: list[Array], angles: list[Array], clearance: float) -> None:
    """Refuse crossings and misplaced holes.

    Each ring (K, 2) has the domain on its left, and the interior `angles` (K,) at its vertices.
    """
    origin = rings[0][0]
    pairs = zip(rings, angles, strict=True)
    outline, *holes = (_within(ring - origin, own, clearance) for ring, own in pairs)
    for number, shape in enumerate([outline, *holes]):
        if not shape.is_valid:
            found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(shape))
            where = (
                f" near {_checks.place(origin + np.array(found.groups(), float))}" if found else ""
            )
            name = f"Hole {number - 1}" if number else "The boundary"
            raise ValueError(
                f"{name} is self-intersecting: it crosses or touches itself{where}. "
                "List the vertices or curves in order around it."
            )
    shapely.prepare(outline)
    for number, hole in enumerate(holes):
        if not outline.contains_properly(hole):
            raise ValueError(
                f"Hole {number} lies outside the domain, or touches or crosses its boundary, near "
                f"{_meeting(hole, outline.exterior, origin)}. Move it inside or, for a notch, cut "
                "it away by domain - hole."
            )
    if holes:
        for first, second in shapely.STRtree(holes).query(holes, predicate="intersects").T:
            if first < second:
                raise ValueError(
                    f"Holes {first} and {second} overlap or touch near "
                    f"{_meeting(holes[first], holes[second], origin)}. Part them, or merge them "
                    "by a | b."
                )


def _meeting(hole: shapely.Polygon, other: shapely.Geometry, origin: Array) -> str:
    """Name the point of a hole's edge that is nearest to another shape."""
    link = shapely.shortest_line(hole.exterior, other)
    return _checks.place(origin + shapely.get_coordinates(link)[0])
