"""Multifrontal elimination (Duff and Reid, ACM TOMS 9, 1983) on a binary tree of separators.

A *front* is the dense matrix of one separator's unknowns, its pivots, and of the later unknowns
that they touch, its border. It holds the transpose, ``[[A, B], [C, D]]``, which Gauss-Jordan steps
turn into ``[[inv(A), inv(A) B], [-C inv(A), D - C inv(A) B]]``. The last block goes to the parent.
A solve is then only products with the others, in which no sum waits for another.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ...kernels.jit import kernel, step
from ...kernels.lanes import LANES, pack, packed

_BLOCK = 4  # pivots that one pass over a front eliminates; it divides LANES


class Fronts(NamedTuple):
    """The fronts, children before parents. Front f has ``members[starts[f]:starts[f + 1]]``.

    Its ``pivots[f]`` come first. They and the border are each padded to whole packs with a spare
    unknown, which follows the true ones. `children` (F, 2) is -1 at a leaf.
    """

    members: Array
    starts: Array
    pivots: Array
    children: Array


class Entries(NamedTuple):
    """A matrix's entries. Those of front f, the first to need them, begin at ``starts[f]``."""

    rows: Array
    columns: Array
    values: Array
    starts: Array


@step
def _admit(members: Any, count: int, unknowns: Any, first: int, stop: int, marks: Any) -> int:
    """Append those of ``unknowns[first:stop]`` that lack the spare one's mark, and mark them."""
    for k in range(first, stop):
        members[count] = unknowns[k]
        count += marks[unknowns[k]] < marks[-1]
        marks[unknowns[k]] = max(marks[unknowns[k]], marks[-1])
    return count


@step
def _pad(members: Any, count: int, spare: int) -> int:
    while count % LANES:
        members[count], count = spare, count + 1
    return count


@kernel
def find_members(fronts: Fronts, order: Array, cuts: Array, entries: Entries, marks: Array) -> None:
    """Fill the fronts, whose pivots are ``order[cuts[f]:cuts[f + 1]]``. `marks` comes as zeros."""
    members, starts, pivots, children = fronts
    count, spare = 0, len(order)
    for f in range(len(pivots)):
        marks[spare] = f + 1
        count = _pad(members, _admit(members, count, order, cuts[f], cuts[f + 1], marks), spare)
        pivots[f], first, stop = count - starts[f], entries.starts[f], entries.starts[f + 1]
        count = _admit(members, count, entries.rows, first, stop, marks)
        count = _admit(members, count, entries.columns, first, stop, marks)
        for side in range(2 * (children[f, 0] >= 0)):
            child = children[f, side]
            first, stop = starts[child] + pivots[child], starts[child + 1]
            count = _admit(members, count, members, first, stop, marks)
        starts[f + 1] = count = _pad(members, count, spare)


@step
def _inherit(F: Any, top: int, packs: int, given: int, fronts: Any, child: int, place: Any) -> None:
    """Add the last block of a child, which begins at the pack `given`, to the front at `top`."""
    first, width = fronts.starts[child], fronts.starts[child + 1] - fronts.starts[child]
    count, members = fronts.pivots[child], fronts.members
    for i in range(count, width):
        row, own = top + place[members[np.uint64(first + i)]] * packs, given + i * width // LANES
        for j in range(count, width):
            F[row, 0, place[members[np.uint64(first + j)]]] += F[own, 0, j]


@step
def _sweep(F: Any, top: int, packs: int, k: int) -> None:
    """Eliminate a block of pivots from k on. The front's rows, of so many packs, begin at `top`."""
    for p in range(k, k + _BLOCK):
        own = top + p * packs
        inverse, F[own, 0, p] = 1.0 / F[own, 0, p], 1.0
        for j in range(packs):
            F[own, j] *= inverse
        for row in range(top + k * packs, top + (k + _BLOCK) * packs, packs):
            if row != own:
                factor, F[row, 0, p] = F[row, 0, p], 0.0
                for j in range(packs):
                    F[row, j] -= factor * F[own, j]
    p0 = top + k * packs
    p1, p2, p3 = p0 + packs, p0 + 2 * packs, p0 + 3 * packs
    for row in range(top, top + LANES * packs * packs, packs):
        a, b, c, d = F[row, 0, k], F[row, 0, k + 1], F[row, 0, k + 2], F[row, 0, k + 3]
        if p0 <= row <= p3 or not abs(a) + abs(b) + abs(c) + abs(d):
            continue
        F[row, 0, k] = F[row, 0, k + 1] = F[row, 0, k + 2] = F[row, 0, k + 3] = 0.0
        for j in range(packs):
            F[row, j] = F[row, j] - a * F[p0, j] - b * F[p1, j] - c * F[p2, j] - d * F[p3, j]


@step
def _keep(F: Any, top: int, stride: int, rows: int, packs: int, kept: Any, used: int) -> None:
    """Copy a block into the factors from `used` on, in the order in which `_combine` reads it."""
    for j in range(packs):
        for i in range(rows):
            kept[used + j * rows + i, 0] = F[top + i * stride, j]


@kernel
def eliminate(
    fronts: Fronts, entries: Entries, tops: Array, work: Array, place: Array, factors: Array
) -> None:
    """Fill the `factors`. Front f lies in `work` from the pack ``tops[f]`` until its parent ends.

    Both are columns of packs. `place` has room for each unknown and the spare one.
    """
    members, starts, pivots, children = fronts
    F, kept, spare = packed(work), packed(factors), len(place) - 1
    # Blocks for the way up fill the factors from the start, and those for the way back from the
    # end. A solve then reads straight through them, which the processor can foresee.
    up, down = 0, len(factors)
    for f in range(len(pivots)):
        top, width, count = tops[f], starts[f + 1] - starts[f], pivots[f]
        packs = width // LANES
        for j in range(width * packs):
            F[top, j] = 0.0
        for i in range(width):
            place[members[starts[f] + i]] = i
            F[top + i * packs, 0, i] = 1.0 * (members[starts[f] + i] == spare and i < count)
        place[spare] = 0  # its entries are zeros, which may go anywhere within the front
        for k in range(entries.starts[f], entries.starts[f + 1]):
            row = top + place[entries.columns[k]] * packs
            F[row, 0, place[entries.rows[k]]] += entries.values[k]
        for side in range(2 * (children[f, 0] >= 0)):
            _inherit(F, top, packs, tops[children[f, side]], fronts, children[f, side], place)
        for k in range(0, count, _BLOCK):
            _sweep(F, top, packs, k)
        _keep(F, top, packs, count, packs, kept, up)
        up, down = up + count * packs, down - (width - count) * count // LANES
        _keep(F, top + count * packs, packs, width - count, count // LANES, kept, down)


@step
def _combine(kept: Any, used: int, v: Any, first: int, stop: int, packs: int) -> int:
    """Put in row 1 of v the sum of a kept block's rows, times the numbers first:stop of row 0."""
    for j in range(packs):
        even = odd = pack(0.0)
        for i in range(first, stop, 2):
            even += v[0, 0, i] * kept[used, 0]
            odd += v[0, 0, i + 1] * kept[used, 1]
            used += 2
        v[1, j] = even + odd
    return used


@kernel
def substitute(fronts: Fronts, factors: Array, vectors: Array, x: Array) -> None:
    """Overwrite a right-hand side, followed by a spare zero, with the solution."""
    members, starts, pivots, _ = fronts
    kept, v, used = packed(factors), packed(vectors), 0
    for f in range(len(pivots)):
        first, width, count = starts[f], starts[f + 1] - starts[f], pivots[f]
        for i in range(count):
            v[0, 0, i] = x[members[np.uint64(first + i)]]
        used = _combine(kept, used, v, 0, count, width // LANES)
        for i in range(count):
            x[members[np.uint64(first + i)]] = v[1, 0, i]
        for i in range(count, width):
            x[members[np.uint64(first + i)]] -= v[1, 0, i]
    for f in range(len(pivots) - 1, -1, -1):
        first, width, count = starts[f], starts[f + 1] - starts[f], pivots[f]
        for i in range(count, width):
            v[0, 0, i] = x[members[np.uint64(first + i)]]
        used = _combine(kept, used, v, count, width, count // LANES)
        for i in range(count):
            x[members[np.uint64(first + i)]] += v[1, 0, i]
