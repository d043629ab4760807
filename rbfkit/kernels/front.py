"""Node placement by an advancing front (Slak and Kosec, SIAM J. Sci. Comput. 41, 2019)."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .jit import inlined, kernel, step
from .tree import STACK_SIZE, Tree, box_gap
from .walls import Walls, crossing, overlapping

_BUCKET = 12
_DEEPEST = 60
_NEARBY = 1024


class Cones(NamedTuple):
    """The spacing ``min(ceiling, h[j] + slope * max(0, |x - x[j]| - radius[j]))`` over all j.

    `h` and `radius` are in tree order. A cone of `box_h` and `box_radius` is nowhere higher than
    any of that box's cones, from the same centre.
    """

    tree: Tree
    h: Array
    radius: Array
    box_h: Array
    box_radius: Array
    slope: float
    ceiling: float


class Quadtree(NamedTuple):
    """The nodes placed so far. A cell has four children from ``child``, or a list of nodes.

    ``cell`` holds centre and half-width; ``head`` and ``following`` link a leaf's nodes.
    """

    cell: Array
    child: Array
    head: Array
    load: Array
    following: Array
    used: Array

    @classmethod
    def allocate(cls, boundary: Array, capacity: int) -> "Quadtree":
        """Make an empty tree around the boundary nodes."""
        cells = 2 * capacity + 4 * _DEEPEST
        lower, upper = boundary.min(axis=0), boundary.max(axis=0)
        cell = np.empty((cells, 3))
        cell[0] = *(lower + upper) / 2, (upper - lower).max()
        child, head, load = np.empty((3, cells), np.int32)
        child[0] = head[0] = load[0] = 0
        return cls(cell, child, head, load, np.empty(capacity, np.int32), np.ones(1, np.int64))


class Scratch(NamedTuple):
    """One thread's working arrays. `winner` (1,) is the cone that gave the last spacing."""

    stack: Array
    bounds: Array
    winner: Array
    nearby: Array
    found: Array

    @classmethod
    def allocate(cls, walls: int = 0) -> "Scratch":
        """Make room for a boundary of so many segments."""
        stack, bounds = np.empty(STACK_SIZE + 4 * _DEEPEST, np.int64), np.empty(STACK_SIZE)
        nearby, found = np.empty((_NEARBY, 2)), np.empty(walls, np.int64)
        return cls(stack, bounds, np.zeros(1, np.int64), nearby, found)


@inlined
def _cone(cones: Any, j: int, x: float, y: float) -> float:
    dx, dy = cones.tree.points[0, j] - x, cones.tree.points[1, j] - y
    return cones.h[j] + cones.slope * max(np.sqrt(dx * dx + dy * dy) - cones.radius[j], 0.0)


@inlined
def _bound(cones: Any, box: int, x: float, y: float) -> float:
    """No cone of the box is lower than this at (x, y)."""
    dx, dy = box_gap(cones.tree, box, 0, x), box_gap(cones.tree, box, 1, y)
    gap = np.sqrt(dx * dx + dy * dy) - cones.box_radius[box]
    return cones.box_h[box] + cones.slope * max(gap, 0.0)


@step
def _spacing(cones: Any, x: float, y: float, scratch: Any) -> float:
    """Branch and bound. The last winner, which seldom loses by much, rules out most boxes."""
    tree, stack, bounds, winner = cones.tree, scratch.stack, scratch.bounds, scratch.winner[0]
    best = min(cones.ceiling, _cone(cones, winner, x, y))
    stack[0], bounds[0], depth = 1, 0.0, 1
    while depth:
        depth -= 1
        box = stack[depth]
        if bounds[depth] >= best:
            continue
        if 2 * box < len(tree.start):
            left, right = _bound(cones, 2 * box, x, y), _bound(cones, 2 * box + 1, x, y)
            stack[depth], bounds[depth] = 2 * box + (left <= right), max(left, right)
            stack[depth + 1], bounds[depth + 1] = 2 * box + (left > right), min(left, right)
            depth += 2
            continue
        for j in range(tree.start[box], tree.stop[box]):
            h = _cone(cones, j, x, y)
            winner, best = j if h < best else winner, min(h, best)
    scratch.winner[0] = winner
    return best


@kernel
def spacing(
    start: int, stop: int, cones: Cones, points: Array, scratch: Scratch, out: Array
) -> None:
    """Evaluate the spacing at points."""
    for k in range(start, stop):
        out[k] = _spacing(cones, points[k, 0], points[k, 1], scratch)


@step
def _link(tree: Any, nodes: Any, k: int, cell: int) -> int:
    """Add node k to the leaf under `cell` that holds it, and return that leaf."""
    while tree.child[cell]:
        quadrant = (nodes[k, 0] > tree.cell[cell, 0]) + 2 * (nodes[k, 1] > tree.cell[cell, 1])
        cell = tree.child[cell] + quadrant
    tree.following[k], tree.head[cell] = tree.head[cell], k
    tree.load[cell] += 1
    return cell


@step
def _insert(tree: Any, nodes: Any, k: int) -> None:
    cell = _link(tree, nodes, k, 0)
    first, half = tree.used[0], tree.cell[cell, 2] / 2
    if tree.load[cell] <= _BUCKET or first + 4 > len(tree.child):
        return
    if half < tree.cell[0, 2] * 0.5**_DEEPEST:
        return
    tree.child[cell], tree.used[0] = first, first + 4
    for quadrant in range(4):
        tree.cell[first + quadrant, 0] = tree.cell[cell, 0] + (half if quadrant & 1 else -half)
        tree.cell[first + quadrant, 1] = tree.cell[cell, 1] + (half if quadrant & 2 else -half)
        tree.cell[first + quadrant, 2] = half
        tree.child[first + quadrant] = tree.head[first + quadrant] = tree.load[first + quadrant] = 0
    member = np.int64(tree.head[cell])
    for _ in range(tree.load[cell]):
        following = tree.following[member]
        _link(tree, nodes, member, cell)
        member = np.int64(following)


@step
def _around(tree: Any, nodes: Any, k: int, reach: float, stack: Any, nearby: Any) -> int:
    """Put the offsets of the other nodes within reach of node k in `nearby`, and count them."""
    x, y = nodes[k, 0], nodes[k, 1]
    count, depth = 0, 1
    stack[0] = 0
    while depth:
        depth -= 1
        cell = stack[depth]
        if tree.child[cell]:
            dx, dy = x - tree.cell[cell, 0], y - tree.cell[cell, 1]
            for quadrant in range(4):
                stack[depth] = tree.child[cell] + quadrant
                beside = (-dx if quadrant & 1 else dx) <= reach
                depth += beside & ((-dy if quadrant & 2 else dy) <= reach)
            continue
        member = tree.head[cell]
        for _ in range(tree.load[cell]):
            dx, dy = nodes[member, 0] - x, nodes[member, 1] - y
            nearby[count, 0], nearby[count, 1] = dx, dy
            count += (dx * dx + dy * dy < reach * reach) & (member != k) & (count < _NEARBY // 2)
            member = tree.following[member]
    return count


@kernel
def advance(
    nodes: Array,
    spacings: Array,
    viewpoints: Array,
    walls: Walls,
    cones: Cones,
    directions: Array,
    turns: Array,
    tree: Quadtree,
    scratch: Scratch,
) -> int:
    """Fill the domain behind the boundary nodes, which come first; -1 if `nodes` overflows.

    Each node in turn offers candidates on a randomly turned circle of its own spacing. One is
    kept if no node is nearer to it than that and no wall lies between. ``viewpoints`` are the
    boundary nodes moved just inside the walls. `spacings` receives each node's spacing.
    """
    stack, nearby, found = scratch.stack, scratch.nearby, scratch.found
    count = len(viewpoints)
    for k in range(count):
        _insert(tree, nodes, k)
    k = 0
    while k < count:
        x, y = nodes[k, 0], nodes[k, 1]
        h = spacings[k] = _spacing(cones, x, y, scratch)
        view_x, view_y = (viewpoints[k, 0], viewpoints[k, 1]) if k < len(viewpoints) else (x, y)
        crowd = _around(tree, nodes, k, 2 * h, stack, nearby)
        near_walls = overlapping(walls, x - h, y - h, x + h, y + h, found)
        cosine, sine = h * turns[k % len(turns), 0], h * turns[k % len(turns), 1]
        for c in range(len(directions)):
            dx = cosine * directions[c, 0] - sine * directions[c, 1]
            dy = sine * directions[c, 0] + cosine * directions[c, 1]
            free = True
            for i in range(crowd):
                free &= (nearby[i, 0] - dx) ** 2 + (nearby[i, 1] - dy) ** 2 > 0.9 * h * h
            for i in range(near_walls if free else 0):
                free &= crossing(walls.segments, found[i], view_x, view_y, x + dx, y + dy) > 1.0
            if free:
                if count == len(nodes):
                    return -1
                nodes[count, 0], nodes[count, 1] = x + dx, y + dy
                _insert(tree, nodes, count)
                nearby[crowd, 0], nearby[crowd, 1] = dx, dy
                count, crowd = count + 1, crowd + 1
        k += 1
    return count
