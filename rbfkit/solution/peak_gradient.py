"""The greatest size of the gradient, and how far off it may be."""

from typing import TYPE_CHECKING

import numpy as np

from .. import _checks
from .._types import Array
from ..geometry.nodes import NodeSet
from . import poles
from .extremes import Extremum, curves_of
from .gradient_error import gradient_errors
from .gradients import gradient_at, without_noise_terms
from .neighborhoods import RING, nodes_around
from .search import highest_inside, highest_on_curves
from .selection import Selection
from .steep_corners import NodalField, nodal_fields, steep_junctions

if TYPE_CHECKING:
    from .result import Solution

_SEARCH_SHARE = 0.01  # of the gradient's estimated error, which the search may add to it
_ROUNDING = 1e-12  # of the gradient; far from the origin, the rounding of the shape adds more
_RIVALS = 12  # nodes, the steepest, at which the true peak may lie instead


def peak_gradient(solution: "Solution", selection: Selection) -> Extremum:
    """Find the greatest size of the gradient, or warn of a point at which it is infinite."""
    for source in poles.sources(selection):
        _checks.warn(
            f"The gradient is infinite at the point source at {_checks.place(source.point)}. "
            "For a finite one, give the source its true size, as a Region or a hole.",
            RuntimeWarning,
        )
        return Extremum.at(source.point, np.inf)
    gradients = [gradient_at(piece, piece.nodes) for piece in solution._pieces]
    fields = nodal_fields(solution, np.hypot(*np.hstack(gradients)))
    pairs = zip(fields, steep_junctions(solution, fields), strict=True)
    chosen = [(field, steep) for field, steep in pairs if field.piece in selection.pieces]
    if (corner := _warn_of_corner(chosen, selection.label)) is not None:
        return Extremum.at(corner, np.inf)

    peaks = [_peak(field, steep, selection.label) for field, steep in chosen]
    highest = max(peaks, key=lambda peak: peak.value)
    upper = np.max([peak.value + peak.error_estimate for peak in peaks])
    return Extremum(highest.value, highest.point, float(upper - highest.value))


def _warn_of_corner(chosen: list[tuple[NodalField, Array]], label: str | None) -> Array | None:
    """Name the steepest of the junctions with an unbounded gradient, and return it (2,)."""
    corners: dict[tuple[float, ...], tuple[bool, float]] = {}  # whether u jumps, and its slope
    for (piece, _, slopes, _), steep in chosen:
        domain, curves = piece.nodes.domain, curves_of(piece, label)
        junctions = np.flatnonzero(steep & (curves | curves[domain.preceding]))
        if len(junctions):
            places = NodeSet.boundary(domain, junctions, np.zeros(len(junctions)))
            nearby = slopes[nodes_around(piece, places, RING)].max(axis=1)
            is_jump = poles.jumps(piece)[junctions]
            for point, jumps, slope in zip(places.points.tolist(), is_jump, nearby, strict=True):
                corners[tuple(point)] = max((jumps, slope), corners.get(tuple(point), (False, 0)))
    if not corners:
        return None
    point = max(corners, key=corners.__getitem__)
    others = f" (one of {len(corners):,} such points)" if len(corners) > 1 else ""
    remedy = (
        "Round the corner with a fillet of its true radius, on which the peak depends. Where two "
        "conditions meet on a side, let them meet at a right angle."
    )
    if corners[point][0]:
        remedy = "The Dirichlet data jumps there: let it change gradually."
    _checks.warn(
        f"The gradient is infinite at the corner {_checks.place(point)}{others}. {remedy}",
        RuntimeWarning,
    )
    return np.array(point)


def _peak(field: NodalField, steep: Array, label: str | None) -> Extremum:
    piece = without_noise_terms(field.piece, steep)
    nodes, curves = piece.nodes, curves_of(piece, label)

    def slopes(places: NodeSet) -> Array:
        return np.hypot(*gradient_at(piece, places))

    if label is None:
        rivals = nodes[np.argsort(-field.slopes)[:_RIVALS]]
    else:
        # A short curve may have no node of its own.
        on_label = np.flatnonzero(nodes.on_boundary & curves[nodes.curve])
        first = np.flatnonzero(curves)[:1]
        rivals = nodes[on_label[np.argsort(-field.slopes[on_label])[:_RIVALS]]]
        rivals = rivals if len(rivals) else NodeSet.boundary(nodes.domain, first, np.full(1, 0.5))
    heights, errors = slopes(rivals), gradient_errors(piece, field.errors, rivals)
    blur = max(_ROUNDING, nodes.domain.rounding / nodes.domain.size)
    accuracy = np.fmax(_SEARCH_SHARE * errors[0], blur * heights[0])

    summit = highest_on_curves(piece, slopes, curves, np.zeros(len(curves), bool), accuracy)
    if label is None:
        summit = highest_inside(piece, slopes, field.slopes, summit, accuracy)
    own_error = gradient_errors(piece, field.errors, summit.place)[0]
    error = np.maximum(own_error, np.max(heights + errors) - summit.height)
    return Extremum.at(summit.place.points[0], summit.height, error + accuracy)
