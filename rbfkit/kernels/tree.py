"""A k-d tree for the searches that dominate once the weights are cheap.

SciPy's tree keeps a heap per query, which costs more than a stencil's weights. Here queries
that lie together share one list of candidates, and each picks from it by a counting sort.
"""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .jit import inlined, kernel, step

LEAF_SIZE = 12
STACK_SIZE = 128
_BINS = 256


class Tree(NamedTuple):
    """A complete binary tree: box b has children 2b and 2b + 1, and the root is box 1.

    Box b holds ``points[:, start[b]:stop[b]]``, which are the rows ``order[start[b]:stop[b]]``
    of the original array.
    """

    points: Array
    order: Array
    start: Array
    stop: Array
    lower: Array
    upper: Array


def build(points: Array) -> Tree:
    """Build the tree of points (N, d)."""
    count, d = points.shape
    boxes = 2 << max(0, (count - 1) // LEAF_SIZE).bit_length()
    ranges, corners = np.zeros((2, boxes), np.int64), np.empty((2, boxes, d))
    tree = Tree(np.array(points.T, order="C"), np.arange(count), *ranges, *corners)
    tree.stop[1] = count
    _split_boxes(tree)
    return tree


@kernel
def _split_boxes(tree: Tree) -> None:
    for box in range(1, len(tree.start)):
        start, stop = tree.start[box], tree.stop[box]
        widest, width = 0, -1.0
        for a in range(len(tree.points)):
            lower, upper = np.inf, -np.inf
            for i in range(np.uint64(start), np.uint64(stop)):
                x = tree.points[a, i]
                lower, upper = x if x < lower else lower, x if x > upper else upper  # noqa: FURB136
            tree.lower[box, a], tree.upper[box, a] = lower, upper
            if upper - lower > width:
                widest, width = a, upper - lower
        if 2 * box < len(tree.start):
            middle = (start + stop) // 2
            _partition(tree.points, tree.order, widest, start, stop - 1, middle)
            tree.start[2 * box], tree.stop[2 * box] = start, middle
            tree.start[2 * box + 1], tree.stop[2 * box + 1] = middle, stop


@step
def _partition(points: Any, order: Any, axis: int, left: int, right: int, rank: int) -> None:
    """Hoare's selection: put the point of the given rank along `axis` in its place."""
    while left < right:
        pivot, i, j = points[axis, rank], left, right
        while i <= j:
            while points[axis, np.uint64(i)] < pivot:
                i += 1
            while points[axis, np.uint64(j)] > pivot:
                j -= 1
            if i <= j:
                p, q = np.uint64(i), np.uint64(j)
                order[p], order[q] = order[q], order[p]
                for a in range(len(points)):
                    points[a, p], points[a, q] = points[a, q], points[a, p]
                i, j = i + 1, j - 1
        if j < rank:
            left = i
        if rank < i:
            right = j


@inlined
def box_gap(tree: Any, box: int, axis: int, coordinate: float) -> float:
    """Return how far a coordinate lies outside a box, along one axis."""
    return max(tree.lower[box, axis] - coordinate, coordinate - tree.upper[box, axis], 0.0)


@inlined
def _box_distance(tree: Any, box: int, queries: Any, k: int) -> float:
    """The squared distance from query k to a box."""
    total = 0.0
    for a in range(queries.shape[1]):
        gap = box_gap(tree, box, a, queries[k, a])
        total += gap * gap
    return total


@inlined
def _point_distance(tree: Any, i: int, queries: Any, k: int) -> float:
    """The squared distance from query k to the tree's point i."""
    total = 0.0
    for a in range(queries.shape[1]):
        total += (tree.points[a, i] - queries[k, a]) ** 2
    return total


@step
def _distance(queries: Any, k: int, other: int) -> float:
    total = 0.0
    for a in range(queries.shape[1]):
        total += (queries[k, a] - queries[other, a]) ** 2
    return np.sqrt(total)


@step
def _home_radius(tree: Any, queries: Any, k: int, n: int) -> float:
    """A radius around query k that surely holds n points: that of the nearest full enough box."""
    box = 1
    while 2 * box < len(tree.start) and tree.stop[2 * box] - tree.start[2 * box] >= n:
        left, right = 2 * box, 2 * box + 1
        closer = _box_distance(tree, left, queries, k) <= _box_distance(tree, right, queries, k)
        box = left if closer else right
    total = 0.0
    for a in range(queries.shape[1]):
        total += max(queries[k, a] - tree.lower[box, a], tree.upper[box, a] - queries[k, a]) ** 2
    return np.sqrt(total)


@step
def _collect(tree: Any, queries: Any, k: int, reach: float, pool: Any, ids: Any, stack: Any) -> Any:
    """Copy the points within `reach` of query k into the pool, and count them."""
    points, d = tree.points, len(pool)
    # The first and last axes are written out, since a loop over so few slows a large search by 8%.
    # In one dimension they are the same axis, and count half each.
    first, last, share = queries[k, 0], queries[k, d - 1], 0.5 if d == 1 else 1.0
    count, depth = np.uint64(0), 1
    stack[0] = 1
    while depth:
        depth -= 1
        box = stack[depth]
        if _box_distance(tree, box, queries, k) > reach * reach:
            continue
        if 4 * box < len(tree.start):
            stack[depth], stack[depth + 1] = 2 * box + 1, 2 * box
            depth += 2
            continue
        for i in range(np.uint64(tree.start[box]), np.uint64(tree.stop[box])):
            total = share * ((points[0, i] - first) ** 2 + (points[d - 1, i] - last) ** 2)
            for a in range(1, d - 1):
                total += (points[a, i] - queries[k, a]) ** 2
            ids[count] = i
            count += np.uint64(total <= reach * reach)
    for a in range(d):
        for j in range(count):
            pool[a, j] = points[a, ids[j]]
    for j in range(count):
        ids[j] = tree.order[ids[j]]
    return np.int64(count)


@step
def _sort_nearest(
    squares: Any, ids: Any, count: int, limit: float, n: int, bins: Any, kept: Any, ranked: Any
) -> int:
    """Rank the candidates with squares <= limit, ties by id; return how many there are."""
    inside = 0
    for i in range(count):
        kept[inside] = i
        inside += squares[i] <= limit
    if inside < n:
        return inside
    used = min(2 * inside, _BINS - 1)
    scale = used / limit if limit > 0 else 0.0
    for b in range(used + 2):
        bins[b] = 0
    for i in range(inside):
        bins[np.uint32(squares[kept[i]] * scale) + np.uint32(1)] += 1
    for b in range(1, used + 1):
        bins[b] += bins[b - 1]
    for i in range(inside):
        own = np.uint32(squares[kept[i]] * scale)
        ranked[bins[own]] = kept[i]
        bins[own] += 1
    # Only neighbours within a bin can still be out of order.
    for i in range(1, bins[np.uint32(squares[ranked[n - 1]] * scale)]):
        moved, j = ranked[i], i
        while j and (
            squares[ranked[j - 1]] > squares[moved]
            or (squares[ranked[j - 1]] == squares[moved] and ids[ranked[j - 1]] > ids[moved])
        ):
            ranked[j] = ranked[j - 1]
            j -= 1
        ranked[j] = moved
    return inside


class Scratch(NamedTuple):
    """One thread's working arrays. Pages that no search touches cost no memory."""

    pool: Array
    squares: Array
    ids: Array
    kept: Array
    ranked: Array
    bins: Array
    stack: Array

    @classmethod
    def allocate(cls, tree: Tree) -> "Scratch":
        """Make room for the worst case, in which every point is a candidate."""
        d, size = tree.points.shape[0], tree.points.shape[1] + 1
        ids, kept, ranked = np.empty((3, size), np.uint32)
        bins, stack = np.empty(_BINS + 1, np.uint32), np.empty(STACK_SIZE, np.int64)
        return cls(np.empty((d, size)), np.empty(size), ids, kept, ranked, bins, stack)


@kernel
def nearest(
    start: int, stop: int, scratch: Scratch, tree: Tree, queries: Array, visit: Array, out: Array
) -> None:
    """Fill ``out[k]`` with the points nearest to query k, for k in ``visit[start:stop]``."""
    pool, squares, ids, kept, ranked, bins, stack = scratch
    n = out.shape[1]
    hub, reach, count = visit[start], -1.0, 0  # the pool holds all points within reach of the hub
    previous, radius = hub, np.inf
    for turn in range(start, stop):
        k = visit[turn]
        moved = _distance(queries, k, previous)
        certain = radius + moved  # by the triangle inequality
        if turn == start or moved >= 2 * radius:
            certain = min(certain, _home_radius(tree, queries, k, n))
        # The last radius is usually right, and a tight guess leaves less to sort.
        guess = min((1 + 1.5 / np.sqrt(n) ** 1.5) * radius, certain)
        while True:
            guess *= 1 + 1e-12
            if guess + _distance(queries, k, hub) > reach:
                hub, reach = k, (1.1 + 4 / np.sqrt(n)) * guess
                count = _collect(tree, queries, k, reach * (1 + 1e-12), pool, ids, stack)
            for i in range(count):
                squares[i] = 0.0
            for a in range(len(pool)):
                coordinate = queries[k, a]
                for i in range(count):
                    squares[i] += (pool[a, i] - coordinate) ** 2
            if _sort_nearest(squares, ids, count, guess * guess, n, bins, kept, ranked) >= n:
                break
            guess = min(max(1.25 * guess, 0.25 * certain), max(certain, guess))
        for j in range(n):
            out[k, j] = ids[ranked[j]]
        previous, radius = k, np.sqrt(squares[ranked[n - 1]])
        if reach > (3 + 8 / np.sqrt(n)) * radius:
            reach = -1.0  # the points have become denser: a smaller pool will be quicker


@inlined
def _holds_ball(tree: Any, box: int, queries: Any, k: int, square: float) -> bool:
    """Say whether the ball of this squared radius around query k is strictly within a box."""
    margin = np.inf
    for a in range(queries.shape[1]):
        margin = min(margin, queries[k, a] - tree.lower[box, a], tree.upper[box, a] - queries[k, a])
    return margin > 0 and margin * margin > square


@kernel
def closest(
    start: int, stop: int, scratch: Scratch, tree: Tree, queries: Array, visit: Array, out: Array
) -> None:
    """Do as `nearest` does for one point each, searching outwards from the last answer's leaf."""
    stack, winner, leaf = scratch.stack, 0, len(tree.start) // 2
    for turn in range(start, stop):
        k = visit[turn]
        best, searched, stack[0], depth = np.inf, leaf, leaf, 1
        while depth:
            depth -= 1
            box = stack[depth]
            if _box_distance(tree, box, queries, k) > best:
                pass
            elif 2 * box < len(tree.start):
                left = _box_distance(tree, 2 * box, queries, k)
                is_left = left <= _box_distance(tree, 2 * box + 1, queries, k)
                stack[depth], stack[depth + 1] = 2 * box + is_left, 2 * box + 1 - is_left
                depth += 2
            else:
                for i in range(tree.start[box], tree.stop[box]):
                    square = _point_distance(tree, i, queries, k)
                    if square < best or (square == best and tree.order[i] < tree.order[winner]):
                        best, winner, leaf = square, i, box
            if not depth and searched > 1 and not _holds_ball(tree, searched, queries, k, best):
                stack[0], depth, searched = searched ^ 1, 1, searched // 2
        out[k, 0] = tree.order[winner]
