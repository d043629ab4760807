"""Chaining chosen sides of an arrangement's edges into closed loops."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from .._types import Array
from .arrangement import Arrangement, Span
from .curves import Arc, Curve, Line
from .domain import groups

_LOOK_AHEAD = (
    1 / 64
)  # of the shortest side at a vertex: curves have parted there, and not met again


@dataclass(eq=False)
class Side:
    """One side of the edge numbered `edge`: a span directed to have its `region` on the left."""

    span: Span
    edge: int
    region: int = 0
    twin: "Side | None" = None


class OpenLoopError(ValueError):
    """The sides come to a dead end at `point`, as a crossing near it was missed."""

    def __init__(self, point: Array) -> None:
        super().__init__(point)
        self.point = point


def headings(layout: Arrangement, sides: list[Side], ahead: float = 0.0) -> Array:
    """Return the angles (2, S) at which the sides lead away from their starts and their ends.

    Each is taken at a distance from its vertex: the share `ahead` of the shortest side there.
    """
    spans = (side.span for side in sides)
    owners, curves, t0, t1, starts, ends = map(np.array, zip(*spans, strict=True))
    shortest, angles = np.full(len(layout.vertices), np.inf), np.empty((2, len(sides)))
    for owner, rows in groups(owners):
        lengths = abs(t1 - t0)[rows] * layout.domains[owner].lengths[curves[rows]]
        for vertex in (starts, ends):
            np.minimum.at(shortest, vertex[rows], lengths)
    for owner, rows in groups(owners):
        domain, curve = layout.domains[owner], curves[rows]
        for angle, vertex, t, far in zip(angles, (starts, ends), (t0, t1), (t1, t0), strict=True):
            way = (far - t)[rows]
            speed = np.maximum(domain.speed(curve, t[rows]), domain.lengths[curve] * _LOOK_AHEAD)
            step = np.minimum(ahead * shortest[vertex[rows]] / speed, abs(way) / 2)
            x, y = domain.tangent(curve, t[rows] + np.sign(way) * step).T * np.sign(way)
            angle[rows] = np.arctan2(y, x)
    return angles


def chained(layout: Arrangement, sides: list[Side]) -> list[list[Side]]:
    """Chain the sides into closed loops, by the sharpest left turn at each vertex."""
    onward, backward = headings(layout, sides, _LOOK_AHEAD).tolist()
    leaving = defaultdict(list)
    for side, heading in zip(sides, onward, strict=True):
        leaving[side.span.start].append((side, heading))
    following = {}
    for side, back in zip(sides, backward, strict=True):
        angles = {}
        for other, heading in leaving[side.span.end]:
            is_way_back = other.edge == side.edge and other is not side
            angles[other] = 2 * np.pi if is_way_back else (back - heading) % (2 * np.pi)
        if angles:
            following[side] = min(angles, key=angles.__getitem__)
    loops = []
    for first in sides:
        loop, side = [], first
        while side in following and side.region == first.region:
            loop.append(side)
            side = following.pop(side)
        if side is not first:
            raise OpenLoopError(layout.vertices[side.span.start])
        loops += [loop] if loop else []
    return loops


def joined(
    layout: Arrangement, loops: list[list[Side]], keep_outer_seams: bool
) -> list[list[Side]]:
    """Undo the cuts at vertices where nothing meets, such as those of covered regions.

    A circle's seam, where its parameter starts, is such a cut too, unless it is kept.
    """
    before = {side: loop[k - 1] for loop in loops for k, side in enumerate(loop)}
    outer_starts = Counter(side.span.start for side in before if not side.twin)

    def continues(side: Side, over_seam: bool) -> bool:
        last, span = before[side], side.span
        if last.span[:2] != span[:2]:
            return False
        over_seam &= isinstance(layout.domains[span.owner].curves[span.curve], Arc)
        if side.twin and last.twin:
            is_alone = before[last.twin] is side.twin
        else:
            is_alone = outer_starts[span.start] == 1
            over_seam &= not keep_outer_seams
        return is_alone and (last.span.t1 == span.t0 or over_seam)

    runs: dict[Side, list[Side]] = {}
    heads = []
    for loop in loops:
        # A whole circle keeps the junction at its seam, and a part of one has no use for it.
        over_seam = not all(continues(side, True) for side in loop)
        starts = [k for k, side in enumerate(loop) if not continues(side, over_seam)]
        twice = loop + loop
        for start, stop in zip(starts, [*starts[1:], starts[0] + len(loop)], strict=True):
            runs[loop[start]] = twice[start:stop]
        heads.append([loop[start] for start in starts])
    for head, run in runs.items():
        last = run[-1]
        seams = round(sum(s.span.t1 - s.span.t0 for s in run) - (last.span.t1 - head.span.t0))
        head.span = head.span._replace(t1=last.span.t1 + seams, end=last.span.end)
        head.twin = last.twin
    return heads


def curve_of(layout: Arrangement, span: Span) -> Curve:
    """Return a span as a curve of its own, with the label of the whole."""
    whole = layout.domains[span.owner].curves[span.curve]
    if isinstance(whole, Line):
        return Line.unchecked(layout.vertices[span.start], layout.vertices[span.end], whole.label)
    return whole.piece(span.t0, span.t1)
