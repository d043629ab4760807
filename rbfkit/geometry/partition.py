"""Cutting a domain by regions into connected pieces, each a domain with true curves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._types import Array
from .arrangement import GRAZING, Arrangement, Span
from .curves import Arc, Curve, Line
from .domain import Domain, groups, trace
from .precision import negligible_length, too_small
from .validity import signed_area

INTERFACE = "<interface>"


class Piece(NamedTuple):
    """A connected domain within one region, or within none if `region` is -1.

    `twins` (C, 2) holds the piece and the curve across each curve, or -1 on the outer boundary.
    """

    domain: Domain
    region: int
    twins: Array


@dataclass(eq=False)
class _Side:
    """One side of an edge: a span that is directed to have its `region` on the left."""

    span: Span
    region: int
    twin: "_Side | None" = None


def contact_distance(domain: Domain) -> float:
    """Return the distance within which a point counts as lying on a curve of the domain."""
    return negligible_length(domain.junctions, 10 * domain.size)


def partition(domain: Domain, regions: Sequence[Domain]) -> list[Piece]:
    """Cut a domain by regions, of which a later one covers an earlier one.

    Returns
    -------
    list of Piece
        In order of region. Outer curves keep their labels. An interface has the label
        `INTERFACE`, and runs in opposite directions in its two pieces, whose junctions agree
        to the last bit.

    Raises
    ------
    ValueError
        If boundaries touch tangentially, or leave a gap too thin to trace, or if a region or
        hole is too small to be told from a point or a line.
    """
    if not regions:
        return [Piece(domain, -1, np.full((len(domain.curves), 2), -1))]
    reach = contact_distance(domain)
    _refuse_specks(domain, "The domain", reach)
    for number, region in enumerate(regions):
        _refuse_specks(region, f"Region {number}", reach)
    layout = Arrangement([domain, *regions], reach)
    sides = _sides(layout)
    _refuse_touching(layout, sides)
    loops = _joined(layout, _loops(layout, sides))
    curves = _curves(layout, loops)
    faces = sorted(_faces(loops, curves), key=lambda face: face[0][0].region)
    members = [[side for loop in face for side in loop] for face in faces]
    places = {side: (i, j) for i, own in enumerate(members) for j, side in enumerate(own)}
    pieces = []
    for face, own in zip(faces, members, strict=True):
        junctions = layout.vertices[[side.span.start for side in own]]
        shape = _traced([[curves[side] for side in loop] for loop in face], junctions)
        if shape.size < domain.finest_spacing:
            name = "A piece that the regions cut off"
            raise too_small(name, shape.rings[0], shape.size, domain.finest_spacing)
        twins = np.array([places[side.twin] if side.twin else (-1, -1) for side in own])
        pieces.append(Piece(shape, own[0].region, twins))
    return pieces


def _refuse_specks(shape: Domain, title: str, reach: float) -> None:
    """Refuse an outline or hole that would vanish when points within `reach` are merged."""
    lengths = np.split(shape.lengths, np.cumsum([len(loop) for loop in shape.loops])[:-1])
    for number, (ring, sides) in enumerate(zip(shape.rings, lengths, strict=True)):
        name = f"Hole {number - 1} of {title.lower()}" if number else title
        mean_width = 2 * abs(signed_area(ring)) / sides.sum()
        if mean_width <= reach:
            raise too_small(name, ring, mean_width, reach, "wide on average")
        if sides.min() <= reach and sides[sides <= reach].sum() > sides.sum() / 2:
            raise too_small(name, ring, np.median(sides), reach, "from vertex to vertex")


def _traced(loops: list[list[Curve]], junctions: Array | None = None) -> Domain:
    try:
        return Domain.from_loops(loops, junctions)
    except ValueError as error:
        raise ValueError(
            "The regions leave a sliver too thin to trace, where two boundaries almost touch. "
            f"Part them, or let them overlap. In the piece with the sliver: {error}"
        ) from error


def _tangency(point: Array) -> ValueError:
    return ValueError(
        f"A region touches another boundary tangentially near {_checks.place(point)}, which "
        "leaves a gap of no width. Part them, or let them cross at an angle."
    )


def _sides(layout: Arrangement) -> list[_Side]:
    """Keep the sides in the domain of those edges that bound it or part two regions."""
    middles = np.array([edge.middle for edge in layout.edges])
    covered = np.array([domain.locate(middles).inside for domain in layout.domains]).T
    sides = []
    for (along, against, _), covering in zip(layout.edges, covered, strict=True):
        around = set(np.flatnonzero(covering).tolist()) - {span.owner for span in along + against}
        # The uppermost domain on each side; domain 0 is the one being cut.
        left, right = (max(around | {0} | {s.owner for s in spans}) for spans in (along, against))
        for spans, top in ((along, left), (against, right)):
            sides += [_Side(span, top - 1) for span in spans if span.owner == 0]
        if 0 in around and left != right:
            top, below = max(left, right), min(left, right)
            span = next(span for span in along + against if span.owner == top)
            back = span._replace(t0=span.t1, t1=span.t0, start=span.end, end=span.start)
            inner, outer = _Side(span, top - 1), _Side(back, below - 1)
            inner.twin, outer.twin = outer, inner
            sides += [inner, outer]
    return sides


def _refuse_touching(layout: Arrangement, sides: list[_Side]) -> None:
    """Refuse a graze between the insides of two distinct edges that are both in use."""
    edge_of = {span: n for n, edge in enumerate(layout.edges) for span in edge.along + edge.against}
    in_use = defaultdict(list)
    for span in (side.span for side in sides if side.span in edge_of):
        in_use[span.owner, span.curve].append(span)
    touching: dict[int, tuple[int, int]] = {}
    for owner, rows, curves, parameters in layout.feet(layout.grazes):
        margins = 4 * layout.reach / layout.domains[owner].lengths[curves]
        for row, curve, t, margin in zip(rows, curves, parameters, margins, strict=True):
            for span in in_use[owner, curve]:
                if span.t0 + margin < t < span.t1 - margin:
                    other, edge = touching.setdefault(row, (owner, edge_of[span]))
                    if other != owner and edge != edge_of[span]:
                        raise _tangency(layout.grazes[row])


def _loops(layout: Arrangement, sides: list[_Side]) -> list[list[_Side]]:
    """Chain the sides into closed loops, by the sharpest left turn at each vertex."""
    owners, curves, t0, t1, *_ = map(np.array, zip(*(side.span for side in sides), strict=True))
    headings = np.empty((2, len(sides)))  # away from each side's start, and away from its end
    for owner, rows in groups(owners):
        for heading, t, far in zip(headings, (t0, t1), (t1, t0), strict=True):
            x, y = layout.domains[owner].tangent(curves[rows], t[rows]).T * np.sign(far - t)[rows]
            heading[rows] = np.arctan2(y, x)
    leaving = defaultdict(list)
    for side, heading in zip(sides, headings[0].tolist(), strict=True):
        leaving[side.span.start].append((side, heading))
    following = {}
    for side, back in zip(sides, headings[1].tolist(), strict=True):
        angles = {}
        for other, heading in leaving[side.span.end]:
            angles[other] = (back - heading) % (2 * np.pi)
            if abs(angles[other] - np.pi) > np.pi - GRAZING:
                if other is not side.twin and (side.twin or other.twin):
                    raise _tangency(layout.vertices[side.span.end])
                # The way back is the last choice. The domain knows its own slits and cusps.
                outline = layout.domains[0]
                is_next = not side.twin and outline.following[side.span.curve] == other.span.curve
                is_next = is_next and side.span.t1 == 1
                angles[other] = outline.angles[other.span.curve] if is_next else 2 * np.pi
        if angles:
            following[side] = min(angles, key=angles.__getitem__)
    loops = []
    for first in sides:
        loop, side = [], first
        while side in following and side.region == first.region:
            loop.append(side)
            side = following.pop(side)
        if side is not first:  # a crossing was missed, as it was tangential
            raise _tangency(layout.vertices[side.span.start])
        loops += [loop] if loop else []
    return loops


def _joined(layout: Arrangement, loops: list[list[_Side]]) -> list[list[_Side]]:
    """Undo the cuts at vertices where nothing meets, such as those of covered regions."""
    before = {side: loop[k - 1] for loop in loops for k, side in enumerate(loop)}

    def continues(side: _Side, over_seam: bool) -> bool:
        last, span = before[side], side.span
        if last.span[:2] != span[:2]:
            return False
        if not (side.twin and last.twin):
            return last.span.t1 == span.t0
        is_circle = isinstance(layout.domains[span.owner].curves[span.curve], Arc)
        return before[last.twin] is side.twin and (
            last.span.t1 == span.t0 or (over_seam and is_circle)
        )

    runs: dict[_Side, list[_Side]] = {}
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


def _curves(layout: Arrangement, loops: list[list[_Side]]) -> dict[_Side, Curve]:
    curves: dict[_Side, Curve] = {}
    for side in (side for loop in loops for side in loop):
        owner, index, t0, t1, start, end = side.span
        whole = layout.domains[owner].curves[index]
        label = INTERFACE if side.twin else whole.label
        if side.twin and side.twin in curves:
            curves[side] = curves[side.twin].reversed()
        elif isinstance(whole, Line):
            curves[side] = Line.unchecked(layout.vertices[start], layout.vertices[end], label)
        else:
            curves[side] = whole.piece(t0, t1).labelled(label)
    return curves


def _faces(loops: list[list[_Side]], curves: dict[_Side, Curve]) -> list[list[list[_Side]]]:
    """Give each clockwise loop, as a hole, to the least outline of its region around it."""
    rings = [np.vstack([trace(curves[side])[:-1] for side in loop]) for loop in loops]
    areas = np.array([signed_area(ring) for ring in rings])
    faces = {k: [loops[k]] for k in np.flatnonzero(areas > 0)}

    @cache
    def outline(k: int) -> Domain:
        """A polyline would not do: a small hole may lie between a curve and its chord."""
        return _traced([[curves[side] for side in loops[k]]])

    for hole in np.flatnonzero(areas <= 0):
        side = loops[hole][0]
        x, y = curves[side].point(0.5)[0]
        alike = (k for k in faces if loops[k][0].region == side.region)
        around = [k for k in alike if outline(k).contains(x, y)]
        if not around:
            raise _tangency(np.array([x, y]))
        faces[min(around, key=areas.__getitem__)].append(loops[hole])
    return list(faces.values())
