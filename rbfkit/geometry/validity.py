"""Checks that closed polylines bound one domain."""

import re

import numpy as np
import shapely

from .. import _checks
from .._types import Array
from .curves import turn


def signed_area(ring: Array) -> float:
    """Return the area within a closed polyline (K, 2), positive if counterclockwise."""
    x, y = (ring - ring[0]).T
    return float(np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) / 2)


def shifted_left(ring: Array, distance: float) -> Array:
    """Move a ring into the domain, which parts the faces of a slit and makes contacts cross."""
    leaving = np.roll(ring, -1, axis=0) - ring
    leaving /= np.hypot(*leaving.T)[:, None]
    arriving = np.roll(leaving, 1, axis=0)
    bend = turn(arriving, leaving)[:, None]
    before, after = arriving[:, ::-1] * [-1, 1], leaving[:, ::-1] * [-1, 1]
    mitre = (before + after) / np.maximum(1 + np.cos(bend), 1e-300)
    bevelled = (bend < -np.pi / 2) | (bend > np.pi - 1e-9)
    pairs = [ring + distance * np.where(bevelled, side, mitre) for side in (before, after)]
    return np.stack(pairs, axis=1).reshape(-1, 2)


def require_valid(rings: list[Array], clearance: float) -> None:
    """Refuse crossings and misplaced holes. Each ring has the domain on its left."""
    origin = rings[0][0]
    outline, *holes = (shapely.Polygon(shifted_left(r - origin, clearance)) for r in rings)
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
                f"Hole {number} lies outside the domain, or touches or crosses its boundary. "
                "Move it inside, or make it a part of the outer boundary."
            )
    if holes:
        for first, second in shapely.STRtree(holes).query(holes, predicate="intersects").T:
            if first < second:
                raise ValueError(
                    f"Holes {first} and {second} overlap or touch. Part them, or merge them."
                )
