"""The greatest size of the gradient, and how far off it may be."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array
from ..geometry.nodes import NodeSet
from . import poles
from .curve_ends import End
from .extremes import Extremum, curves_of
from .gradient_error import NodalField, gradient_errors
from .gradients import gradient_at, without_noise_terms
from .neighborhoods import RING, junction_places, nodes_around
from .search import highest_inside, highest_on_curves
from .selection import Selection
from .steep_corners import Corners, judge_corners, nodal_fields

if TYPE_CHECKING:
    from .result import Solution

_SEARCH_SHARE = 0.01  # of the gradient's estimated error, which the search may add to it
_ROUNDING = 1e-12  # of the gradient; far from the origin, the rounding of the shape adds more
_RIVALS = 12  # nodes, the steepest, at which the true peak may lie instead


class _Peak(NamedTuple):
    """One piece's greatest slope, its point (2,), and the bounds on the true one."""

    value: float
    point: Array
    low: float
    high: float


class _SteepCorner(NamedTuple):
    """A point with an unbounded gradient. They compare by how plainly they have one."""

    jumps: bool
    is_sure: bool
    slope: float
    point: tuple[float, ...]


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
    pairs = zip(fields, judge_corners(solution, fields), strict=True)
    chosen = [(field, corners) for field, corners in pairs if field.piece in selection.pieces]
    if steep := [corner for pair in chosen for corner in _steep_corners(*pair, selection.label)]:
        return _infinite_peak(steep)

    peaks = [_peak(field, corners, selection.label) for field, corners in chosen]
    value, point, *_ = max(peaks, key=lambda peak: peak.value)
    low, high = np.max([(peak.low, peak.high) for peak in peaks], axis=0)
    # An error in a conductor's value hardly changes from node to node, but scales the gradient.
    scaled = value * max(map(_error_of_conductors, fields)) / (solution._span or 1.0)
    return Extremum.at(point, value, np.maximum(value - low, high - value) + scaled)


def _error_of_conductors(field: NodalField) -> float:
    """Return the most by which u may be off on a side of constant value, such as a floating one."""
    ends = End(*np.moveaxis(field.ends, -1, 0))
    is_level = ~np.isnan(ends.held) & (ends.slope == 0)
    return float(np.where(is_level, ends.held_error, 0.0).max())


def _steep_corners(field: NodalField, verdicts: Corners, label: str | None) -> list[_SteepCorner]:
    """List a piece's junctions with an unbounded gradient, on a label or anywhere."""
    piece, curves = field.piece, curves_of(field.piece, label)
    junctions = verdicts.is_steep & (curves | curves[piece.nodes.domain.preceding])
    if not junctions.any():
        return []
    places = junction_places(piece)[junctions]
    slopes = field.slopes[nodes_around(piece, places, RING)].max(axis=1)
    jumps, is_sure = verdicts.jumps[junctions], ~verdicts.is_doubtful[junctions]
    points = [tuple(point) for point in places.points.tolist()]
    return [_SteepCorner(*row) for row in zip(jumps, is_sure, slopes, points, strict=True)]


def _infinite_peak(corners: list[_SteepCorner]) -> Extremum:
    """Name the plainest of some corners in a warning."""
    corner, count = max(corners), len({each.point for each in corners})
    others = f" (one of {count:,} such points)" if count > 1 else ""
    remedy = (
        "Round the corner with a fillet of its true radius, on which the peak depends. Where two "
        "conditions meet, they may cause it at any angle: ask about a label or region away from it."
    )
    if corner.jumps:
        remedy = "The Dirichlet data jumps there: let it change gradually."
    if not corner.is_sure:
        remedy += " The solution is too rough there to be sure of this: a lower tol will tell."
    _checks.warn(
        f"The gradient is infinite at the corner {_checks.place(corner.point)}{others}. {remedy}",
        RuntimeWarning,
    )
    return Extremum.at(np.array(corner.point), np.inf, 0.0 if corner.is_sure else np.inf)


def _peak(field: NodalField, corners: Corners, label: str | None) -> _Peak:
    piece = without_noise_terms(field.piece, corners.is_steep)
    field, domain, curves = field._replace(piece=piece), piece.nodes.domain, curves_of(piece, label)

    def slopes(places: NodeSet) -> Array:
        return np.hypot(*gradient_at(piece, places))

    rivals = _rivals(field, corners, curves, label is None)
    is_open = np.isnan(corners.limits) | (domain.angles > np.pi)
    open_corners = domain.junctions[domain.is_corner & is_open]
    errors = gradient_errors(field, rivals, open_corners)
    blur = max(_ROUNDING, domain.rounding / domain.size)
    accuracy = np.fmax(_SEARCH_SHARE * errors[0], blur * slopes(rivals)[0])
    summit = highest_on_curves(piece, slopes, curves, np.zeros(len(curves), bool), accuracy)
    if label is None:
        summit = highest_inside(piece, slopes, field.slopes, summit, accuracy)
    places = summit.place + rivals
    heights = slopes(places)
    errors = np.append(gradient_errors(field, summit.place, open_corners), errors)

    # At most corners the conditions give the gradient better than the nodes do.
    junctions = np.where(places.t == 1, domain.following[places.curve], places.curve)
    is_corner = places.on_boundary & (places.t % 1 == 0)
    limits, doubts = corners.limits[junctions], corners.errors[junctions]
    is_better = is_corner & (doubts < errors + abs(limits - heights))
    # Data that the nodes cannot follow may be steeper still beside the corner.
    unresolved = np.maximum(limits - heights - errors, 0)
    best = np.where(is_better, limits, heights)
    errors = np.where(is_better, doubts + unresolved + blur * limits, errors + accuracy)

    values = np.maximum(heights, best)
    top = values.argmax()
    return _Peak(values[top], places.points[top], np.max(best - errors), np.max(best + errors))


def _rivals(field: NodalField, corners: Corners, curves: Array, is_whole: bool) -> NodeSet:
    """List where the true peak may lie: the steepest nodes by falling slope, and one corner."""
    nodes = field.piece.nodes
    rows = np.flatnonzero(is_whole | (nodes.on_boundary & curves[nodes.curve]))
    steepest = nodes[rows[np.argsort(-field.slopes[rows])[:_RIVALS]]]
    # A short curve may have no node of its own, but it has ends.
    ends = np.flatnonzero(curves | curves[nodes.domain.preceding])
    least = np.nan_to_num(corners.limits - corners.errors, nan=-np.inf)
    return steepest + junction_places(field.piece)[ends[[least[ends].argmax()]]]
