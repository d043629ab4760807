"""Cutting a domain by regions into connected pieces, each a domain with true curves."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._types import Array
from .arrangement import GRAZING, Arrangement, refuse_specks
from .curves import Curve
from .domain import Domain, is_cut, trace
from .loops import OpenLoopError, Side, chained, curve_of, headings, joined
from .neighbors import distances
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
    refuse_specks(domain, "The domain", reach)
    for number, region in enumerate(regions):
        refuse_specks(region, f"Region {number}", reach)
    layout = Arrangement([domain, *regions], reach)
    sides = _sides(layout)
    _refuse_touching(layout, sides)
    _refuse_tangent_ends(layout, sides)
    try:
        loops = joined(layout, chained(layout, sides), keep_outer_seams=True)
    except OpenLoopError as error:
        raise _tangency(_graze_behind(layout, error.point)) from None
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


def _graze_behind(layout: Arrangement, dead_end: Array) -> Array:
    """Return the graze that may have made a dead end: at an edge's middle, it hides all of it."""
    for edge in layout.edges:
        if distances(layout.grazes, edge.middle).min(initial=np.inf) <= layout.reach:
            return edge.middle
    return dead_end


def _sides(layout: Arrangement) -> list[Side]:
    """Keep the sides in the domain of those edges that bound it or part two regions."""
    middles = np.array([edge.middle for edge in layout.edges])
    covered = np.array([domain.locate(middles).inside for domain in layout.domains]).T
    sides = []
    for edge, (along, against, _) in enumerate(layout.edges):
        around = set(np.flatnonzero(covered[edge]).tolist()) - {
            span.owner for span in along + against
        }
        # The uppermost domain on each side; domain 0 is the one being cut.
        left, right = (max(around | {0} | {s.owner for s in spans}) for spans in (along, against))
        for spans, top in ((along, left), (against, right)):
            sides += [Side(span, edge, top - 1) for span in spans if span.owner == 0]
        if 0 in around and left != right:
            top, below = max(left, right), min(left, right)
            span = next(span for span in along + against if span.owner == top)
            inner, outer = Side(span, edge, top - 1), Side(span.reversed(), edge, below - 1)
            inner.twin, outer.twin = outer, inner
            sides += [inner, outer]
    return sides


def _refuse_touching(layout: Arrangement, sides: list[Side]) -> None:
    """Refuse a graze between the insides of two distinct edges that are both in use."""
    edge_of = {span: n for n, edge in enumerate(layout.edges) for span in edge.along + edge.against}
    in_use = defaultdict(list)
    for span in (side.span for side in sides if side.span in edge_of):
        in_use[span.owner, span.curve].append(span)
    touching: dict[int, tuple[int, int]] = {}
    for owner, rows, curves, parameters in layout.feet(layout.grazes):
        # Tangent curves part quadratically, so a graze this near an end is that end's own.
        lengths = layout.domains[owner].lengths[curves]
        margins = np.sqrt(layout.reach / lengths)
        for row, curve, t, margin in zip(rows, curves, parameters, margins, strict=True):
            for span in in_use[owner, curve]:
                if span.t0 + margin < t < span.t1 - margin:
                    other, edge = touching.setdefault(row, (owner, edge_of[span]))
                    if other != owner and edge != edge_of[span]:
                        raise _tangency(layout.grazes[row])


def _refuse_tangent_ends(layout: Arrangement, sides: list[Side]) -> None:
    """Refuse two cusps that meet tip to tip. One alone is where a layer ends on a fillet."""
    onward, backward = headings(layout, sides).tolist()
    leaving = defaultdict(list)
    for side, heading in zip(sides, onward, strict=True):
        leaving[side.span.start].append((side, heading))
    cusps: dict[int, set[int]] = {}
    for side, back in zip(sides, backward, strict=True):
        for other, heading in leaving[side.span.end]:
            is_tangent = abs((back - heading) % (2 * np.pi) - np.pi) > np.pi - GRAZING
            if is_tangent and other is not side.twin and (side.twin or other.twin):
                edges = {side.edge, other.edge}
                if cusps.setdefault(side.span.end, edges) != edges:
                    raise _tangency(layout.vertices[side.span.end])


def _curves(layout: Arrangement, loops: list[list[Side]]) -> dict[Side, Curve]:
    curves: dict[Side, Curve] = {}
    for side in (side for loop in loops for side in loop):
        if not side.twin:
            curves[side] = curve_of(layout, side.span)
        elif side.twin in curves:
            curves[side] = curves[side.twin].reversed()
        else:
            curves[side] = curve_of(layout, side.span).labelled(INTERFACE)
    return curves


def _faces(loops: list[list[Side]], curves: dict[Side, Curve]) -> list[list[list[Side]]]:
    """Give each clockwise loop, as a hole, to the least outline of its region around it."""
    rings = [np.vstack([trace(curves[side])[:-1] for side in loop]) for loop in loops]
    areas = np.array([signed_area(ring) for ring in rings])
    areas[[is_cut([curves[side] for side in loop]) for loop in loops]] = 0.0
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
