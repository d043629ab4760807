"""The inverse of a sparse matrix, by nested dissection (George, SIAM J. Numer. Anal. 10, 1973).

SuperLU orders by the graph alone and may exchange rows. With the boxes of a k-d tree for the order
and no exchanges, it all takes about half as long, or a third with factors in single precision.
"""

from functools import partial

import numpy as np
from scipy import sparse

from ..._types import Array
from ...kernels import tree
from ...kernels.lanes import LANES, storage
from ...linear import direct
from ...linear.krylov import Preconditioner
from ..kernels import dissection
from ..kernels.dissection import Entries, Fronts

# Multiplications over the entries to the power 1.5, usually 2 to 6; more where the boxes cut many
# links. Timings of usual cases, extrapolated, put SuperLU and its order from the graph ahead here.
_MOST_WORK = 20
_SOUND = 1e-2  # the largest error of a rough trial solve, in which rounding or a tiny pivot shows
_STABLE = 1e-13  # of its terms, the largest residual of an exact one; SuperLU's is seldom larger
_WIDE = 20  # entries: no star has more, so such a row is a flux row on its whole stencil


def rough_inverse(matrix: sparse.csr_array, points: Array) -> Preconditioner:
    """Return a preconditioner: the solve with a low-order matrix (P, P) on some points (P, 2)."""
    solve = _dissect(matrix, points, np.diff(matrix.indptr) > _WIDE, np.float32)
    trial = np.linspace(1, 2, len(points))
    if solve is not None and abs(solve(matrix @ trial) - trial).max() < _SOUND:
        return solve
    return direct.inverse(matrix)


def exact_inverse(matrix: sparse.csr_array, points: Array, is_hub: Array) -> Preconditioner:
    """Return the solve with a matrix (P, P), for loads (P,) or (P, K), to rounding error.

    It links neighbouring points (P, 2), but for some hubs (P,), which may reach many others.
    """
    solve = _dissect(matrix, points, is_hub, np.float64)
    if solve is not None:
        trial = np.linspace(1, 2, len(points))
        load, terms = matrix @ trial, abs(matrix) @ trial
        # Without exchanges, one matrix in five loses digits, which a second step wins back.
        for candidate in (solve, partial(_refined, matrix, solve)):
            if np.all(abs(matrix @ candidate(load) - load) <= _STABLE * terms):
                return candidate
    return direct.factorize(matrix).solve


def _refined(matrix: sparse.csr_array, solve: Preconditioner, b: Array) -> Array:
    x = solve(b)
    return x + solve(b - matrix @ x)


def _dissect(
    matrix: sparse.csr_array, points: Array, is_hub: Array, precision: type
) -> Preconditioner | None:
    """Return the solve with a matrix's factors, unless they would take too long."""
    leaf, depth = _leaves(points)
    rows = np.arange(len(points), dtype=np.int32).repeat(np.diff(matrix.indptr))
    heights, front = _number_fronts(leaf, _separator_heights(matrix, rows, leaf, is_hub), depth)
    entries = _by_front(matrix, rows, front, len(heights))
    fronts = _fronts(heights, front, entries)
    widths = np.diff(fronts.starts)
    if fronts.pivots @ widths.astype(float) ** 2 > _MOST_WORK * matrix.nnz**1.5:
        return None
    factors = _factors(fronts, entries, heights, len(points), precision)
    return partial(_solve, fronts, factors, widths.max())


def _leaves(points: Array) -> tuple[Array, int]:
    """Number each point's leaf (P,) from left to right, and return the depth of the leaves."""
    boxes = tree.build(points)
    # The tree's own leaves are so small that padding them would cost more than they save.
    depth = max(len(boxes.start).bit_length() - 3, 0)
    level, leaf = slice(2**depth, 2 ** (depth + 1)), np.empty(len(points), np.int32)
    leaf[boxes.order] = np.arange(2**depth).repeat(boxes.stop[level] - boxes.start[level])
    return leaf, depth


def _separator_heights(matrix: sparse.csr_array, rows: Array, leaf: Array, is_hub: Array) -> Array:
    """Raise one end of each link between leaves to the box that holds both. Returns (P,)."""
    apart = leaf.take(rows) ^ leaf.take(matrix.indices)
    cut = np.flatnonzero(apart)
    first, second = rows[cut], matrix.indices[cut]
    # A hub goes up itself, which spares all the unknowns that it reaches.
    rank = leaf + len(leaf) * is_hub
    highest = np.zeros(len(leaf), np.int32)
    np.maximum.at(highest, np.where(rank[first] > rank[second], first, second), apart[cut])
    return _bit_length(highest)


def _number_fronts(leaf: Array, height: Array, depth: int) -> tuple[Array, Array]:
    """Order the boxes by their last leaf and then their height, which puts children first.

    Returns the height of each one (F,), and the number (P,) of the one that holds each unknown.
    """
    lasts = np.arange(2**depth)
    ending = _bit_length(lasts ^ (lasts + 1))  # how many boxes end with each leaf
    firsts = np.cumsum(ending) - ending
    heights = np.arange(ending.sum()) - firsts.repeat(ending)
    front = firsts[leaf | ((1 << height) - 1)] + height
    return heights, front.astype(np.min_scalar_type(len(heights)))  # short keys sort in one pass


def _by_front(matrix: sparse.csr_array, rows: Array, front: Array, count: int) -> Entries:
    order, starts = _grouped(np.minimum(front.take(rows), front.take(matrix.indices)), count)
    columns = matrix.indices.take(order).astype(np.int32, copy=False)
    return Entries(rows.take(order), columns, matrix.data.take(order), starts)


def _fronts(heights: Array, front: Array, entries: Entries) -> Fronts:
    count = len(heights)
    children = np.arange(count)[:, None] - np.column_stack([2**heights, np.ones(count, int)])
    children[heights == 0] = -1
    # An entry brings a member to at most one front of each height. Unused pages cost nothing.
    room = len(front) + (heights[-1] + 1) * len(entries.rows) + 2 * LANES * count
    fronts = Fronts(np.empty(room, np.int32), np.zeros(count + 1, int), 0 * heights, children)
    order, cuts = _grouped(front, count)
    marks = np.zeros(len(front) + 1, np.int32)
    dissection.find_members(fronts, order.astype(np.int32), cuts, entries, marks)
    return fronts._replace(members=fronts.members[: fronts.starts[-1]].astype(np.uint32))


def _factors(fronts: Fronts, entries: Entries, heights: Array, size: int, precision: type) -> Array:
    # At most two fronts of one height wait for their parent, so each height has two slots.
    widths, slots = np.diff(fronts.starts), 2 * heights
    slots[fronts.children[heights > 0, 0]] += 1
    room = np.zeros(slots.max() + 2, int)
    np.maximum.at(room, slots + 1, widths**2 // LANES)
    tops, work = np.cumsum(room)[slots], storage(room.sum(), 1)
    factors = storage(fronts.pivots @ (2 * widths - fronts.pivots) // LANES, 1, precision)
    dissection.eliminate(fronts, entries, tops, work, np.empty(size + 1, np.uint32), factors)
    return factors


def _solve(fronts: Fronts, factors: Array, widest: int, b: Array) -> Array:
    if b.ndim == 2:
        return np.column_stack([_solve(fronts, factors, widest, column) for column in b.T])
    x = np.append(b, 0.0)
    dissection.substitute(fronts, factors, storage(2, widest // LANES), x)
    return x[:-1]


def _bit_length(numbers: Array) -> Array:
    return np.asarray(np.frexp(numbers)[1])


def _grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """Return the order that sorts keys below `count`, and where (count + 1,) each one begins."""
    sizes = np.bincount(keys, minlength=count)
    return np.argsort(keys, kind="stable"), np.append(0, np.cumsum(sizes))
