"""The junctions at which the gradient is unbounded, and its limit at the others.

The data alone settles it where it jumps, has no slope, or contradicts itself. Otherwise it takes a
corner whose shape and conditions allow a power of r below 1, and a solution that has some of it:
u = x is bounded on any outline. A bounded gradient tends to what the conditions ask, so the
solution has such a power if it misses that by more than its error.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._types import Array
from ..geometry.neighbors import Neighbors, distances
from ..geometry.nodes import NodeSet
from ..operators import multi_indices
from . import poles
from .curve_ends import guess_ends
from .fans import Fan, Limit, find_fans
from .gradient_error import NEARBY, NodalField, spacings
from .gradients import gradient_at, is_steep_term
from .neighborhoods import RING, even_plane, junction_places, nodes_around

if TYPE_CHECKING:
    from .result import Solution

# What follows was measured at some 3,000 corners that allow a low power, under smooth solutions.
# Times the error of u. By noise, a term's coefficient passed the first in 2 of 1,150 drawings, and
# reached half of the second.
_LIKELY, _CERTAIN = 3.0, 10.0
_MISS = 100.0  # times the change in that error over a spacing: the gradient missed by 55 times it
_GROSS = 0.4  # of the slope around, whatever the estimate says: the miss reached 0.36 of it
_RISE = 1.2  # towards a corner, over two spacings; r**(2/3) gives 1.35
# A polynomial misses a low power by this share of its range. Without that test, 5% of smooth
# solutions in older files would pass for singular.
_FITTED, _DEGREE, _ROUGH = 40, 5, 1e-3
# Of the range of u over the size of the domain. Where u has died away, a slope below the first may
# be all error. The second is rounding.
_FAINT, _NONE = 0.03, 1e-6
_STIFF = 3.0  # Robin lengths in a spacing, from about which `solve` takes a wall for held
_NO_MARGIN = 5.0  # the estimate of `solve` is about so many times its error; an indicator is not


class Corners(NamedTuple):
    """The verdicts (C,) on a piece's junctions.

    Attributes
    ----------
    is_steep, jumps : boolean arrays
        Whether the gradient is unbounded, and whether that is because the Dirichlet data jumps.
    is_doubtful : boolean array
        Whether it only seems so, by signs that the error of u could have made.
    limits, errors : arrays
        The size of a bounded gradient and its error, if the conditions fix it. Otherwise NaN.
    """

    is_steep: Array
    jumps: Array
    is_doubtful: Array
    limits: Array
    errors: Array


class _Evidence(NamedTuple):
    """What the solution shows at some junctions, each (K,).

    Attributes
    ----------
    u, gradient, spacing
        There. The gradient is u_x + i u_y, without the unbounded terms.
    slope, inner_slope, inner_gradient
        The median size of the gradient around, that at the nearest nodes, and their mean gradient.
    error, error_change
        The largest estimated error of u around, and how much it varies.
    term
        The largest coefficient of an unbounded term, in units of u. It is infinite at a jump.
    """

    u: Array
    gradient: Array
    spacing: Array
    slope: Array
    inner_slope: Array
    inner_gradient: Array
    error: Array
    error_change: Array
    term: Array


def nodal_fields(solution: "Solution", slopes: Array) -> list[NodalField]:
    """Share out the returned level among the pieces, with the size of its gradient (N,)."""
    pieces = solution._pieces
    cuts = np.cumsum([len(piece.nodes) for piece in pieces])[:-1]
    margin = 1 if solution.method in ("solve", "evolve") else _NO_MARGIN
    errors = margin * solution.level.indicator
    columns = [np.split(each, cuts) for each in (solution.values, slopes, errors)]
    ends = solution._ends or [
        guess_ends(piece, u, solution._rounding)
        for piece, u in zip(pieces, columns[0], strict=True)
    ]
    return [NodalField(*row) for row in zip(pieces, *columns, ends, strict=True)]


def steep_junctions(solution: "Solution", fields: Sequence[NodalField]) -> list[Array]:
    """Mask the junctions (C,) of each piece at which the gradient is unbounded."""
    return [corners.is_steep for corners in judge_corners(solution, fields)]


def judge_corners(solution: "Solution", fields: Sequence[NodalField]) -> list[Corners]:
    """Judge the junctions of each piece."""
    by_piece = [_evidence(field) for field in fields]
    firsts = np.cumsum([0, *(len(each.u) for each in by_piece)])
    every = _Evidence(*map(np.concatenate, zip(*by_piece, strict=True)))
    is_steep, jumps, is_doubtful = np.zeros((3, firsts[-1]), bool)
    limits, errors = np.full((2, firsts[-1]), np.nan)
    usual = solution._span / solution.domain.size
    is_constant = np.ptp(solution.values) <= solution._rounding
    ends = [field.ends for field in fields]
    fans = [] if is_constant else find_fans(solution._pieces, ends, solution.domain.labels)
    for fan in fans:
        rows = [firsts[sector.piece] + sector.junction for sector in fan.sectors]
        seen = _Evidence(*(column[rows] for column in every))
        allows_low_power = seen.term.any() if fan.joins_tensors else fan.has_low_power
        # Beyond b / a of the corner, a stiff Robin wall has the powers of a held one.
        may_level_off = _is_stiff(fan, seen)
        if may_level_off and allows_low_power:
            may_level_off = not _is_lopsided(fan, fields)
        allows_low_power |= may_level_off and seen.term.any()
        if fan.jumps or np.isinf(seen.term).any():
            is_steep[rows] = jumps[rows] = True
        elif not fan.is_known:
            # An older file has only the look of u to go by, and a smooth wave may rise as well.
            looks_steep = allows_low_power and _rises(seen, usual) and _is_rough(fan, fields)
            is_steep[rows] = _has_term(seen) or looks_steep
            is_doubtful[rows] = not _has_term(seen, _CERTAIN)
        elif any(np.isinf(wall.slope_error) for wall in fan.walls):
            is_steep[rows] = True
        else:
            # A solution without an estimate is taken to be roughly right.
            u_error = np.nan_to_num(seen.error.max(), nan=_FAINT * solution._span)
            limit = fan.limit(seen.u[0], u_error, seen.gradient, _NONE * usual)
            if not limit.exists:
                is_steep[rows] = True
            elif allows_low_power and _has_low_power(fan, fields, limit, seen, usual):
                is_steep[rows] = True
                is_plain = _has_term(seen, _CERTAIN) or _misses(limit, seen, usual)
                is_doubtful[rows] = may_level_off or not is_plain
            elif limit.is_unique:
                limits[rows], errors[rows] = abs(limit.gradients), limit.error
    verdicts = is_steep, jumps, is_doubtful, limits, errors
    columns = [np.split(column, firsts[1:-1]) for column in verdicts]
    return [Corners(*row) for row in zip(*columns, strict=True)]


def _has_low_power(
    fan: Fan, fields: Sequence[NodalField], limit: Limit, seen: _Evidence, usual: float
) -> bool:
    """Say whether the solution has a power below 1, at a corner that allows one."""
    # Data that is too steep for the nodes makes the gradient fall short of its limit, too.
    swing, highest = max([wall.swing for wall in fan.walls], default=0), abs(limit.gradients).max()
    if highest > seen.slope.max() and swing > _GROSS * highest:
        return False
    if _misses(limit, seen, usual):
        return True
    # A gross miss counts whatever the estimate says, if the nodes around bear it out.
    miss = min(abs(limit.gradients - each).max() for each in (seen.gradient, seen.inner_gradient))
    if miss - limit.error > max(_GROSS * seen.slope.max(), _FAINT * usual):
        return True
    if _has_term(seen):
        return True
    if any(wall.rate for wall in fan.walls) and not swing:
        # A Robin condition bends to the solution, whose slope then rises with a low power or
        # without. Under constant data only a symmetry can cancel one, if the nodes can show that.
        may_have_one = _is_stiff(fan, seen) or _is_lopsided(fan, fields)
        is_felt = (seen.inner_slope > _FAINT * usual) & (_rise(seen) > seen.error)
        return bool(may_have_one and is_felt.any())
    # The conditions ask little at the tip of a slit, so there a rise is taken for a low power,
    # unless it is more than one could make that the estimate allows.
    is_smooth_rise = (_rise(seen) > _MISS * seen.error).all()
    return not (limit.is_unique or is_smooth_rise) and _rises(seen, usual)


def _misses(limit: Limit, seen: _Evidence, usual: float) -> bool:
    """Say whether the gradient is farther from its limit than the error of u can explain."""
    miss = abs(limit.gradients - seen.gradient).max() - limit.error
    return bool(miss > _MISS * (seen.error_change / seen.spacing).max() + _NONE * usual)


def _has_term(seen: _Evidence, margin: float = _LIKELY) -> bool:
    return bool(seen.term.max() > margin * seen.error.max())


def _rises(seen: _Evidence, usual: float) -> bool:
    return bool((seen.inner_slope > np.maximum(_RISE * seen.slope, _FAINT * usual)).any())


def _rise(seen: _Evidence) -> Array:
    """Return what the slope's rise towards the corner adds to u (K,) over a spacing."""
    return np.asarray((seen.inner_slope - seen.slope) * seen.spacing)


def _is_stiff(fan: Fan, seen: _Evidence) -> bool:
    """Say whether the nodes are too far apart to tell a Robin wall from a held one."""
    return any(abs(wall.rate) * seen.spacing.min() > _STIFF for wall in fan.walls)


def _is_lopsided(fan: Fan, fields: Sequence[NodalField]) -> bool:
    """Say whether u differs beside a corner's two walls, at equal distances from it."""
    first, last = fan.sectors[0], fan.sectors[-1]
    ahead, behind = fields[first.piece], fields[last.piece]
    leaving, arriving = first.junction, behind.piece.nodes.domain.preceding[last.junction]
    lengths = ahead.piece.nodes.domain.lengths[leaving], behind.piece.nodes.domain.lengths[arriving]
    steps = min(lengths) * np.linspace(0.1, 0.9, 9)
    # On a stiff wall itself, u is nearly the ambient value whatever goes on inside.
    at_first = _beside(ahead, leaving, steps / lengths[0], steps / 4)
    at_last = _beside(behind, arriving, 1 - steps / lengths[1], steps / 4)
    return bool(np.any(abs(at_first - at_last) > max(ahead.errors.max(), behind.errors.max())))


def _beside(field: NodalField, curve: int, t: Array, depths: Array) -> Array:
    """Return u (K,) at some depths behind places on a curve, or NaN beyond the piece."""
    wall = NodeSet.boundary(field.piece.nodes.domain, np.full(len(t), curve), t)
    is_inside, values = field.piece.inside(wall.points + depths[:, None] * wall.inward(), False)
    u = np.full(len(t), np.nan)
    u[is_inside] = values[0]
    return u


def _is_rough(fan: Fan, fields: Sequence[NodalField]) -> bool:
    """Say whether u is far from a polynomial at the nodes of some sector."""
    for sector in fan.sectors:
        piece, values, *_ = fields[sector.piece]
        corner = junction_places(piece)[np.array([sector.junction])]
        nodes = nodes_around(piece, corner, _FITTED)[0]
        points, u = even_plane(piece)[0].nodes.points[nodes], values[nodes] - values[nodes].mean()
        offsets = points - points.mean(axis=0)
        offsets /= abs(offsets).max()
        monomials = np.prod(offsets[:, None] ** np.array(multi_indices(2, _DEGREE)), axis=2)
        fitted = monomials @ np.linalg.lstsq(monomials, u)[0]
        if abs(u - fitted).max() > _ROUGH * np.ptp(u):
            return True
    return False


def _evidence(field: NodalField) -> _Evidence:
    piece, places = field.piece, junction_places(field.piece)
    nearby = nodes_around(piece, places, NEARBY)
    inner = gradient_at(piece, piece.nodes[nearby[:, :RING].ravel()]).reshape(2, len(places), -1)
    return _Evidence(
        u=piece.at(places)[0],
        gradient=np.array([1, 1j]) @ gradient_at(piece, places),
        spacing=spacings(piece, nearby[:, 0]),
        slope=np.median(field.slopes[nearby], axis=1),
        inner_slope=np.median(field.slopes[nearby[:, :RING]], axis=1),
        inner_gradient=np.array([1, 1j]) @ inner.mean(axis=2),
        error=field.errors[nearby].max(axis=1),
        error_change=np.ptp(field.errors[nearby], axis=1),
        term=np.where(poles.jumps(piece), np.inf, _steep_terms(field)),
    )


def _steep_terms(field: NodalField) -> Array:
    """Return the largest coefficient (C,) of an unbounded term at each junction, or 0."""
    domain, found = field.piece.nodes.domain, poles.singularities(field.piece)
    if not found:
        return np.zeros(len(domain.curves))
    # The terms' unit of length is the spacing, so their coefficients are in units of u.
    sizes = np.array([abs(t.amplitude * c)[is_steep_term(t)].max(initial=0) for t, c, _ in found])
    origins = np.array([each.terms.origin for each in found])
    nearest = Neighbors(origins).nearest(1, domain.junctions)[:, 0]
    is_own = distances(origins[nearest], domain.junctions) <= domain.finest_spacing
    return np.asarray(sizes[nearest] * is_own)
