"""Strips: the stretches of a domain in which two curves run side by side, far longer than wide."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..kernels import walls
from .curves import Spline
from .domain import Domain, groups
from .neighbors import Neighbors, distances

_LEAST_ASPECT = 40.0  # widths along a strip, from which columns about halve its nodes
# Radians between its sides. At 0.05, two disks that almost touch take 1.75 times the nodes.
_STEEPEST_TAPER = 0.3
MARGIN = 2.0  # widths that are left out at each end, where u is not yet smooth across
SLACK = 0.02  # of a width, within which a point beside a strip lies on its side
THINNEST = 1e-7  # of the domain's size: a narrower gap is a slip of the drawing
LEAST_ROUNDINGS = 1e5  # across a strip, so that a point's depth keeps six digits
_SAGITTAS = 3.0  # across a strip, or the polylines of its sides do not tell them apart
_TRIALS = 400  # rays along the whole boundary, which find the curves that may bound a strip
_LEAST_CUTS = 32  # of such a curve, to follow the width
_SMOOTH = 1e-9  # of a ring's velocity, by which it may differ at its two ends
SQUARE = 1e-10  # radians from a right angle: columns would leave such a share of u unaccounted for
_NEWTON_STEPS = 4
_MOST_PASSES = 16  # of a spiral, within the distance from one column to the next


class Strip(NamedTuple):
    """A stretch of a `curve`, whose inward normals meet the curve `facing` it.

    Those at the rising parameters `t` (K,) meet it at `facing_t` (K,), after `widths` (K,). If the
    strip `is_closed`, the two curves are rings that begin side by side, and it need have no ends.
    Nor need it have one at its `mirrors`: the ends of its curve, t = 0 or 1, at which an insulated
    wall cuts it off at right angles.
    """

    curve: int
    facing: int
    t: Array
    facing_t: Array
    widths: Array
    is_closed: bool = False
    mirrors: tuple[int, ...] = ()

    @property
    def reach(self) -> Array:
        """The first and last parameter (2,) at which it may take columns."""
        ends = (0, 1) if self.is_closed else self.mirrors
        return np.array([end if end in ends else self.t[-end] for end in (0, 1)], float)

    def across(self, domain: Domain, t: Array) -> Array:
        """Return the parameters (K,) at which the normals at t (K,) meet the facing curve."""
        return _meet(domain, self.curve, t, self.facing, np.interp(t, self.t, self.facing_t))

    def back(self, domain: Domain, facing_t: Array) -> Array:
        """Undo `across`."""
        guess = np.interp(-facing_t, -self.facing_t, self.t)
        return feet(domain, self.curve, points_on(domain, self.facing, facing_t), guess)


def points_on(domain: Domain, curve: int, t: Array) -> Array:
    """Return the points (K, 2) of one curve at parameters (K,)."""
    return domain.point(np.full(len(t), curve), t)


def end_wall(domain: Domain, curve: int, end: int) -> int:
    """Return the curve that meets another at its t = 0 or 1."""
    return int((domain.following if end else domain.preceding)[curve])


def is_cut_square(domain: Domain, strip: Strip, end: int) -> bool:
    """Say whether one straight wall closes a strip at right angles, at its curve's t = 0 or 1."""
    wall = end_wall(domain, strip.curve, end)
    if wall != end_wall(domain, strip.facing, 1 - end) or not domain.is_straight[wall]:
        return False
    gap = distances(*points_on(domain, strip.curve, np.array([end, strip.t[-end]])))
    angles = domain.angles[[wall, domain.following[wall]]]
    return bool(gap < 2 * MARGIN * strip.widths[-end] and abs(angles - np.pi / 2).max() < SQUARE)


def feet(domain: Domain, curve: int, points: Array, t: Array) -> Array:
    """Improve parameters (K,) to those of the normals through points (K, 2) close to a curve."""
    on = np.full(len(t), curve)
    for _ in range(1 if domain.is_straight[curve] else _NEWTON_STEPS):
        offsets, velocity = points - domain.point(on, t), domain.velocity(on, t)
        squares = np.sum(velocity**2, axis=1)
        slopes = squares - np.sum(offsets * domain.curves[curve].acceleration(t), axis=1)
        t = t + np.sum(offsets * velocity, axis=1) / np.maximum(slopes, squares / 2)
        t = t % 1 if domain.following[curve] == curve else t.clip(0, 1)
    return t


def between(
    domain: Domain, curve: int, t: Array, widths: Array, points: Array, slack: float = 0.0
) -> Array:
    """List the points (K, 2) between a curve's first and last normals at t (S,), of some widths.

    Those within `slack` times the width of either side count too.
    """
    starts = points_on(domain, curve, t)
    reach = distances(starts[1:], starts[:-1]).max() + widths.max()
    lower, upper = starts.min(axis=0) - reach, starts.max(axis=0) + reach
    rows = np.flatnonzero(((points > lower) & (points < upper)).all(axis=1))
    if not len(rows):
        return rows
    nearest = nearest_normals(domain, curve, t, widths, points[rows])
    is_near = distances(starts[nearest], points[rows]) < reach
    rows = rows[is_near]
    foot = np.full(len(rows), curve), feet(domain, curve, points[rows], t[nearest[is_near]])
    depths = np.sum((domain.point(*foot) - points[rows]) * domain.normal(*foot), axis=1)
    depths /= np.interp(foot[1], t, widths)
    is_across = (depths >= -slack) & (depths <= 1 + slack)
    return rows[is_across & (foot[1] >= t[0]) & (foot[1] <= t[-1])]


def nearest_normals(domain: Domain, curve: int, t: Array, widths: Array, points: Array) -> Array:
    """Return the nearest (K,) to points (K, 2) of a curve's normals at t (S,), of some widths.

    A spiral or a hairpin passes a point several times, and only the closest pass counts.
    """

    def middles_at(at: Array) -> Array:
        on, halves = np.full(len(at), curve), np.interp(at, t, widths) / 2
        return np.asarray(domain.point(on, at) - halves[:, None] * domain.normal(on, at))

    middles = middles_at(t)
    neighbors = Neighbors(middles)
    if not (isinstance(domain.curves[curve], Spline) and _passes_itself(neighbors)):
        return neighbors.nearest(1, points)[:, 0]
    nearest = neighbors.nearest(min(2 * _MOST_PASSES, len(t)), points)
    before, own, after = (
        distances(middles[(nearest + step).clip(0, len(t) - 1)], points[:, None])
        for step in (-1, 0, 1)
    )
    rows, passes = np.nonzero((own <= before) & (own <= after))
    foot = feet(domain, curve, points[rows], t[nearest[rows, passes]])
    gaps = np.full(nearest.shape, np.inf)
    gaps[rows, passes] = distances(middles_at(foot), points[rows])
    # The two ends of a ring are one pass, and must not be told apart by rounding.
    is_closest = gaps <= gaps.min(axis=1, keepdims=True) + SLACK * widths.min()
    return nearest[np.arange(len(points)), is_closest.argmax(axis=1)]


def _passes_itself(samples: Neighbors) -> bool:
    """Say whether any of a curve's samples has close neighbours from far along the curve."""
    count = len(samples.points)
    steps = abs(samples.nearest(min(4, count)) - np.arange(count)[:, None])
    return bool(np.minimum(steps, count - steps).max() > 4)


def outside(domain: Domain, strips: Sequence[Strip], rows: Array) -> Array:
    """Keep the rows (K, ...) that begin with a point in none of the strips, nor on their sides."""
    for strip in strips:
        t = np.r_[strip.reach[0], strip.t[1:-1], strip.reach[1]]
        inside = between(domain, strip.curve, t, strip.widths, rows[:, :2], SLACK)
        rows = np.delete(rows, inside, axis=0)
    return rows


def find_strips(domain: Domain) -> list[Strip]:
    """List a domain's strips, less their margins. Each ends where one of its curves does."""
    counts = 1 + (_TRIALS * domain.lengths / domain.perimeter).astype(int)
    curve = np.arange(len(counts)).repeat(counts)
    t = (np.arange(len(curve)) - np.searchsorted(curve, curve) + 0.5) / counts[curve]
    # Where two bends almost touch, the strip is short, and their polylines have been refined.
    is_bent = ~domain.is_straight[domain.segment_curve]
    curve = np.append(curve, domain.segment_curve[is_bent])
    t = np.append(t, domain.segment_t[is_bent].mean(axis=1))
    facing, _ = _look_across(domain, curve, t)
    suspects = np.unique(np.minimum(curve, facing)[facing >= 0])
    return [strip for each in suspects.tolist() for strip in _along(domain, each)]


def _along(domain: Domain, curve: int) -> Iterator[Strip]:
    """Yield the strips that begin on a curve, which is the earlier of their two."""
    cuts = _cuts(domain, curve)
    middles = (cuts[1:] + cuts[:-1]) / 2
    facing, guesses = _look_across(domain, np.full(len(middles), curve), middles)
    facing[(facing < curve) | ((facing == curve) & (guesses < middles))] = -1
    # The parameter across falls, but for where a ring that faces the curve begins again.
    begins = (np.diff(facing, prepend=-1) != 0) | (np.diff(guesses, prepend=0) > 1 / 2)
    for _, rows in groups(np.cumsum(begins)):
        other = int(facing[rows[0]])
        if other < 0:
            continue
        t = cuts[rows[0] : rows[-1] + 2]
        whole = _measured(domain, curve, t, other, np.interp(t, middles[rows], guesses[rows]))
        steps = np.diff(t) * domain.speed(np.full(len(rows), curve), middles[rows])
        way = np.append(0, np.cumsum(2 * steps / (whole.widths[1:] + whole.widths[:-1])))
        if way[-1] >= _LEAST_ASPECT:
            first, last = np.interp([MARGIN, way[-1] - MARGIN], way, t)
            t = np.r_[first, t[(t > first) & (t < last)], last]
            strip = _measured(domain, curve, t, other, whole.across(domain, t))
            is_whole = len(rows) == len(middles)
            yield strip._replace(is_closed=is_whole and _begin_together(domain, curve, other))


def _begin_together(domain: Domain, curve: int, facing: int) -> bool:
    """Say whether two curves close up smoothly, each on itself, across from each other."""
    both = np.array([curve, facing])
    if (domain.following[both] != both).any():
        return False
    starts, ends = (domain.velocity(both, np.full(2, t)) for t in (0.0, 1.0))
    offset = (domain.junctions[facing] - domain.junctions[curve]) @ starts[0]
    is_smooth = abs(starts - ends).max() < _SMOOTH * abs(starts).max()
    return bool(is_smooth and abs(offset) < domain.finest_spacing * np.hypot(*starts[0]))


def _cuts(domain: Domain, curve: int) -> Array:
    """Return parameters between which a curve's normals all meet one segment of the polyline."""
    is_own, vertices = domain.segment_curve == curve, np.vstack(domain.rings)
    breaks, others = domain.segment_t[is_own, 0], vertices[~is_own]
    cuts = [breaks, np.linspace(0, 1, _LEAST_CUTS + 1)]
    if len(others):
        t = feet(
            domain, curve, others, breaks[Neighbors(vertices[is_own]).nearest(1, others)[:, 0]]
        )
        gaps = distances(points_on(domain, curve, t), others)
        cuts.append(t[gaps < 2 * domain.lengths[curve] / _LEAST_ASPECT])
    t = np.unique(np.concatenate(cuts))
    return t[np.diff(t, prepend=-1) * domain.lengths[curve] > domain.finest_spacing]


def _look_across(domain: Domain, curve: Array, t: Array) -> tuple[Array, Array]:
    """Return the curve (K,) close across from each boundary point, or -1, and about where (K,)."""
    own = np.searchsorted(domain.segment_curve + domain.segment_t[:, 0] / 2, curve + t / 2) - 1
    inward, reach = -domain.normal(curve, t), domain.lengths[curve] / _LEAST_ASPECT
    depth = 1.5 * domain.sagittas[own] + domain.rounding  # which clears the curve's own chord
    starts = domain.point(curve, t) + depth[:, None] * inward
    segment, fraction = np.zeros(len(t), np.int64), np.full(len(t), np.inf)
    found = np.empty(len(domain.segment_curve), np.int64)
    ends = starts + reach[:, None] * inward
    walls.first_crossings(domain.walls, starts, ends, found, segment, fraction)

    facing, facing_t = np.full(len(t), -1), np.zeros(len(t))
    rows = np.flatnonzero(np.isfinite(fraction))
    curve, segment, travelled = curve[rows], segment[rows], (reach * fraction)[rows]
    other, hits = domain.segment_curve[segment], starts[rows] + travelled[:, None] * inward[rows]
    facing_t[rows] = domain.project(hits, other, domain.segment_t[segment].mean(axis=1))
    taper = np.sum(domain.tangent(other, facing_t[rows]) * inward[rows], axis=1)
    thinnest = max(THINNEST * domain.size, LEAST_ROUNDINGS * domain.rounding)
    sagittas = np.maximum(domain.sagittas[own[rows]], domain.sagittas[segment])
    is_strip = abs(taper) < _STEEPEST_TAPER
    is_strip &= depth[rows] + travelled > np.maximum(thinnest, _SAGITTAS * sagittas)
    # Two curves that meet make a wedge or a cusp, whose tip no margin would leave out.
    is_wedge = (other == domain.following[curve]) | (other == domain.preceding[curve])
    facing[rows] = np.where(is_strip & ~(is_wedge & (other != curve)), other, -1)
    return facing, facing_t


def _meet(domain: Domain, curve: int, t: Array, facing: int, guess: Array) -> Array:
    """Improve the parameters (K,) at which a curve's normals at t (K,) meet a facing curve."""
    own, other = np.full(len(t), curve), np.full(len(t), facing)
    starts, tangents = domain.point(own, t), domain.tangent(own, t)
    for _ in range(1 if domain.is_straight[facing] else _NEWTON_STEPS):
        missed = np.sum((domain.point(other, guess) - starts) * tangents, axis=1)
        guess = (guess - missed / np.sum(domain.velocity(other, guess) * tangents, 1)).clip(0, 1)
    return guess


def _measured(domain: Domain, curve: int, t: Array, facing: int, guess: Array) -> Strip:
    facing_t = _meet(domain, curve, t, facing, guess)
    widths = distances(points_on(domain, curve, t), points_on(domain, facing, facing_t))
    return Strip(curve, facing, t, facing_t, widths)
