"""Queries against a set of directed segments that have the domain on their left."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .jit import inlined, kernel, step

# Two crossed walls whose normals differ by less than about 50 degrees are a gentle bulge of one
# boundary, across which a solution continues smoothly. Anything more is a hole, notch or slit.
_SAME_SIDE = 0.65


class Walls(NamedTuple):
    """Segments (S, 4) as x0, y0, x1, y1, under a complete binary tree of bounding boxes.

    Points within `run` of each other have much the same few segments about them.
    """

    segments: Array
    boxes: Array
    run: float


def build(starts: Array, ends: Array) -> Walls:
    """Index segments, which should come in order along the boundary."""
    leaves = 1 << max(0, len(starts) - 1).bit_length()
    boxes = np.tile([np.inf, np.inf, -np.inf, -np.inf], (2 * leaves, 1))
    boxes[leaves : leaves + len(starts)] = np.hstack(
        [np.minimum(starts, ends), np.maximum(starts, ends)]
    )
    while leaves > 1:
        left, right = boxes[leaves : 2 * leaves : 2], boxes[leaves + 1 : 2 * leaves : 2]
        boxes[leaves // 2 : leaves, :2] = np.minimum(left, right)[:, :2]
        boxes[leaves // 2 : leaves, 2:] = np.maximum(left, right)[:, 2:]
        leaves //= 2
    run = min(3 * np.median(abs(ends - starts).sum(axis=1)), np.ptp(starts, axis=0).sum() / 16)
    return Walls(np.hstack([starts, ends]), boxes, float(run))


@step
def overlapping(walls: Any, x0: float, y0: float, x1: float, y1: float, found: Any) -> int:
    """List in `found` the segments whose boxes meet the given one, and count them."""
    boxes, leaves = walls.boxes, len(walls.boxes) // 2
    box, count = 1, 0
    while box:
        if boxes[box, 0] <= x1 and boxes[box, 2] >= x0 and boxes[box, 1] <= y1:  # noqa: SIM102
            if boxes[box, 3] >= y0:
                if box < leaves:
                    box *= 2
                    continue
                found[count] = box - leaves
                count += 1
        while box & 1:
            box >>= 1
        box += box > 0
    return count


@step
def crossing(segments: Any, s: int, px: float, py: float, qx: float, qy: float) -> float:
    """The fraction of the way from p to q at which segment s is crossed, or infinity."""
    ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
    side_p = _side(ax, ay, bx, by, px, py)
    side_q = _side(ax, ay, bx, by, qx, qy)
    if (side_p > 0) == (side_q > 0):
        return np.inf
    if (_side(px, py, qx, qy, ax, ay) > 0) == (_side(px, py, qx, qy, bx, by) > 0):
        return np.inf
    return side_p / (side_p - side_q)


@step
def _side(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> float:
    """Positive when (x, y) is left of a -> b. Accurate near either end of a long segment."""
    return (ax - x) * (by - y) - (ay - y) * (bx - x)


@inlined
def _is_enclosed(segments: Any, found: Any, count: int, x: float, y: float) -> bool:
    """Count the crossings of a ray to the right."""
    enclosed = False
    for i in range(count):
        s = found[i]
        ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
        enclosed ^= ((ay > y) != (by > y)) & ((_side(ax, ay, bx, by, x, y) > 0) == (by > ay))
    return enclosed


@kernel
def locate(
    start: int,
    stop: int,
    walls: Walls,
    points: Array,
    reach: float,
    rounding: float,
    found: Array,
    inside: Array,
    closest: Array,
    fraction: Array,
) -> None:
    """Find if each point is enclosed, and its closest segment within reach (or -1).

    Points that follow each other closely, as on a grid, share one search of the tree.
    """
    segments, end = walls.segments, start
    while end < stop:
        first, end = end, end + 1
        x0 = x1 = points[first, 0]
        y0 = y1 = points[first, 1]
        while end < stop:
            x, y = points[end, 0], points[end, 1]
            if not abs(x - points[first, 0]) + abs(y - points[first, 1]) < walls.run:
                break
            x0, y0, x1, y1, end = min(x0, x), min(y0, y), max(x1, x), max(y1, y), end + 1
        count = overlapping(walls, x0, y0, np.inf, y1, found)
        for k in range(first, end):
            inside[k] = _is_enclosed(segments, found, count, points[k, 0], points[k, 1])
        count = overlapping(walls, x0 - reach, y0 - reach, x1 + reach, y1 + reach, found)
        for k in range(first, end):
            x, y, closest[k], best = points[k, 0], points[k, 1], -1, reach
            for i in range(count):
                s = found[i]
                ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
                if max(min(ax, bx) - x, x - max(ax, bx), min(ay, by) - y, y - max(ay, by)) > best:
                    continue
                dx, dy = bx - ax, by - ay
                t = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
                distance = np.sqrt((ax + t * dx - x) ** 2 + (ay + t * dy - y) ** 2)
                # The two faces of a slit are equally near: prefer the one that faces the point.
                distance += rounding * (_side(ax, ay, bx, by, x, y) < 0)
                if distance < best:
                    best, closest[k], fraction[k] = distance, s, t


@kernel
def first_crossings(
    walls: Walls, starts: Array, ends: Array, found: Array, segment: Array, fraction: Array
) -> None:
    """Find where each path first meets a wall; `fraction` comes filled with infinity."""
    for k in range(len(starts)):
        px, py, qx, qy = starts[k, 0], starts[k, 1], ends[k, 0], ends[k, 1]
        for i in range(
            overlapping(walls, min(px, qx), min(py, qy), max(px, qx), max(py, qy), found)
        ):
            s, at = found[i], walls.segments
            t = crossing(at, s, px, py, qx, qy)
            # Of the two faces of a slit, only the one that faces the path is met.
            if t < fraction[k] and _side(at[s, 0], at[s, 1], at[s, 2], at[s, 3], px, py) > 0:
                fraction[k], segment[k] = t, s


@step
def _blocked(
    segments: Any, found: Any, count: int, px: float, py: float, qx: float, qy: float
) -> bool:
    first_x, first_y, crossed = 0.0, 0.0, False
    for i in range(count):
        s = found[i]
        if crossing(segments, s, px, py, qx, qy) <= 1.0:
            dx, dy = segments[s, 2] - segments[s, 0], segments[s, 3] - segments[s, 1]
            length = np.sqrt(dx * dx + dy * dy)
            if not crossed:
                first_x, first_y, crossed = dx / length, dy / length, True
            elif first_x * dx + first_y * dy < _SAME_SIDE * length:
                return True
    return False


@kernel
def mark_visible(
    start: int,
    stop: int,
    walls: Walls,
    eyes: Array,
    anchors: Array,
    candidates: Array,
    found: Array,
    visible: Array,
) -> None:
    """Clear ``visible[k, j]`` where a hole, notch or slit hides candidate j from eye k."""
    for k in range(start, stop):
        x, y = eyes[k, 0], eyes[k, 1]
        x0, y0, x1, y1 = x, y, x, y
        for j in range(candidates.shape[1]):
            qx, qy = anchors[candidates[k, j], 0], anchors[candidates[k, j], 1]
            x0, y0, x1, y1 = min(x0, qx), min(y0, qy), max(x1, qx), max(y1, qy)
        count = overlapping(walls, x0, y0, x1, y1, found)
        if count > 1:
            for j in range(candidates.shape[1]):
                qx, qy = anchors[candidates[k, j], 0], anchors[candidates[k, j], 1]
                if _blocked(walls.segments, found, count, x, y, qx, qy):
                    visible[k, j] = False
