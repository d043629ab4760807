"""Differences, unions and intersections of plane domains."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array
from .arrangement import GRAZING, Arrangement, refuse_specks
from .curves import Curve
from .domain import Domain, trace
from .loops import OpenLoopError, Side, chained, curve_of, joined
from .precision import clearance, negligible_length
from .shapes import as_domain
from .validity import signed_area

_NAMED = 3  # parts in a message


class _Operation(NamedTuple):
    """Which points a result keeps, the most that its size can be, and what to do if it fails."""

    keeps: Callable[[bool, bool], bool]
    size: Callable[[float, float], float]
    if_empty: str
    if_apart: str


_OPERATIONS = {
    "difference": _Operation(
        keeps=lambda first, second: first and not second,
        size=lambda first, second: first,
        if_empty="the second domain covers the first. Swap them, or make the second smaller",
        if_apart="Leave a bridge between them, or cut the first domain down to one of them with &",
    ),
    "union": _Operation(
        keeps=lambda first, second: first or second,
        size=max,
        if_empty="both domains are too thin. Widen them",
        if_apart="Join shapes in an order in which each overlaps the rest, or shares an edge",
    ),
    "intersection": _Operation(
        keeps=lambda first, second: first and second,
        size=min,
        if_empty="the domains do not overlap. Move one onto the other",
        if_apart="Make one of the domains smaller, so that they overlap in one place",
    ),
}


def combine(name: str, first: Domain, second: Any) -> Domain:
    """Return the "difference", "union" or "intersection" of two domains.

    Raises
    ------
    ValueError
        If the result is empty or in several parts, or has a feature too thin to trace.
    """
    operation, second = _OPERATIONS[name], as_domain(second)
    extremes = np.array([first.bounds, second.bounds])
    reach = negligible_length(extremes, 10 * operation.size(first.size, second.size))
    refuse_specks(first, "The first domain", reach)
    refuse_specks(second, "The second domain", reach)
    layout = Arrangement([first, second], reach)
    layout.cut_at_contacts()
    sides = _sides(layout, operation.keeps)
    if not sides:
        raise ValueError(
            f"The {name} is empty: {operation.if_empty}. Their bounds are "
            f"{_checks.place(first.bounds)} and {_checks.place(second.bounds)}."
        )
    try:
        chains = joined(layout, chained(layout, sides), keep_outer_seams=False)
    except OpenLoopError as error:
        raise _sliver(name, f"It is near {_checks.place(error.point)}.") from None
    loops = [[curve_of(layout, side.span) for side in chain] for chain in chains]
    areas = np.array([_area(loop) for loop in loops])
    order = np.argsort(areas <= 0, kind="stable")  # outlines, then holes
    if (areas > 0).sum() > 1:
        raise _apart(name, loops, areas)
    junctions = layout.vertices[[side.span.start for k in order for side in chains[k]]]
    try:
        return _with_cusps_parted(Domain.from_loops([loops[k] for k in order], junctions))
    except ValueError as error:
        raise _sliver(name, str(error)) from error


def _sides(layout: Arrangement, keeps: Callable[[bool, bool], bool]) -> list[Side]:
    """List the sides that bound the result. Of a shared edge, they are the first domain's."""
    middles = np.array([edge.middle for edge in layout.edges])
    covered = np.array([domain.locate(middles, slack=0.0).inside for domain in layout.domains]).T
    sides = []
    for edge, (along, against, _) in enumerate(layout.edges):
        on_left, on_right = (np.isin([0, 1], [s.owner for s in own]) for own in (along, against))
        around = covered[edge] & ~on_left & ~on_right
        left, right = keeps(*(around | on_left)), keeps(*(around | on_right))
        has_slit = on_left & on_right
        if left and right and has_slit.any() and not keeps(*around):
            owner = has_slit.argmax()
            faces = [next(s for s in own if s.owner == owner) for own in (along, against)]
            sides += [Side(face, edge) for face in faces]
        elif left != right:
            facing, behind = (along, against) if left else (against, along)
            spans = facing + [span.reversed() for span in behind]
            sides.append(Side(min(spans, key=lambda span: span.owner), edge))
    return sides


def _area(loop: list[Curve]) -> float:
    """Return the area within a loop: positive for an outline, and 0 for a crack."""
    coarse, fine = [], []
    for curve in loop:
        t = curve.breaks()
        coarse.append(curve.point(t))
        fine.append(curve.point(np.union1d(t, (t[1:] + t[:-1]) / 2)))
    # Extrapolated, as a crescent may be thinner than the gap between a curve and its chords.
    ring = np.vstack(fine)
    area = (4 * signed_area(ring) - signed_area(np.vstack(coarse))) / 3
    size = np.ptp(ring, axis=0).max()
    return area if abs(area) > size * clearance(ring) else 0.0


def _with_cusps_parted(domain: Domain) -> Domain:
    """Shorten cusps that meet tip to tip, by as much of them as is about a clearance wide.

    Where a hole touches a side or another hole, the two tips would else be one node twice.
    """
    _, place, counts = np.unique(domain.junctions, axis=0, return_inverse=True, return_counts=True)
    tips = np.flatnonzero((domain.angles < GRAZING) & (counts[place.ravel()] > 1))
    if not len(tips):
        return domain
    spans, junctions = np.tile([0.0, 1.0], (len(domain.curves), 1)), domain.junctions.copy()
    least = clearance(np.vstack(domain.rings))
    for tip in tips:
        pair = np.array([tip, domain.preceding[tip]])
        length = np.sqrt(least * domain.lengths[pair].min())  # as a cusp opens quadratically
        t = [0, 1] + np.array([length, -length]) / domain.speed(pair, np.array([0.0, 1.0]))
        spans[pair, [0, 1]] = t
        junctions[tip] = domain.point(pair, t)[domain.is_straight[pair].argmax()]
    pieces = (curve.piece(*span) for curve, span in zip(domain.curves, spans, strict=True))
    return Domain.from_loops([[next(pieces) for _ in loop] for loop in domain.loops], junctions)


def _apart(name: str, loops: list[list[Curve]], areas: Array) -> ValueError:
    parts = np.flatnonzero(areas > 0)
    descriptions = []
    for part in parts[np.argsort(areas[parts])][:_NAMED]:
        points = np.vstack([trace(curve) for curve in loops[part]])
        lower, upper = _checks.place(points.min(axis=0)), _checks.place(points.max(axis=0))
        descriptions.append(f"one from {lower} to {upper}")
    return ValueError(
        f"The {name} is disconnected: it has {len(parts)} parts that touch at points or not at "
        f"all, {', '.join(descriptions)}{', and more' if len(parts) > _NAMED else ''}. "
        f"{_OPERATIONS[name].if_apart}. Otherwise, give each part its own Problem or Region."
    )


def _sliver(name: str, detail: str) -> ValueError:
    return ValueError(
        f"The {name} has a sliver too thin to trace, where two boundaries almost touch. "
        f"Part them, or let them overlap. {detail}"
    )
