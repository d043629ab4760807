"""The polyline that stands in for a domain's curves in searches and tests of validity."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from .._types import Array
from .curves import Curve, Line, Spline
from .neighbors import distances
from .precision import clearance

_SHORTEST_END = 1000  # clearances; the test of validity would turn a shorter segment round
_NEAR_AN_END = 1 / 64  # of a curve's parameter: within this, its breaks halve towards the end
_SAGITTAS_APART = 4  # then the nearest chord belongs to the curve whose side is in doubt
_DENT = 1.5  # sagittas, which a smooth segment stays within, and for which all searches allow
_MOST_CROWDED = 20_000  # segments; loops that need more run together, and are refused

PointOf = Callable[[Array, Array], Array]


def polyline(loops: list[list[Curve]], point: PointOf, by_curve: bool) -> tuple[Array, Array]:
    """Return each segment's curve (S,) and parameters (S, 2), in order along the loops.

    `point` takes curve indices (K,) and parameters (K,) to points (K, 2). Segments are halved
    where they come near another loop, or with `by_curve` near any other curve.
    """
    curves = [curve for loop in loops for curve in loop]
    if all(isinstance(curve, Line) for curve in curves):
        return np.arange(len(curves)), np.tile([0.0, 1.0], (len(curves), 1))
    breaks = [curve.breaks()[:-1] for curve in curves]
    owner, t = np.repeat(np.arange(len(curves)), list(map(len, breaks))), np.concatenate(breaks)
    starts = point(owner, t)
    least = clearance(starts)
    end = np.round(t)
    is_crammed = distances(starts, point(owner, end)) < _SHORTEST_END * least
    is_crammed &= (t > 0) & (abs(t - end) < _NEAR_AN_END)
    owner, t = owner[~is_crammed], t[~is_crammed]
    loop_of = np.repeat(np.arange(len(loops)), list(map(len, loops)))
    group = np.arange(len(curves)) if by_curve else loop_of
    while group[-1] > 0:
        span = _spans(owner, t)
        crowded = _near_another_group(curves, point, owner, span, group[owner], least)
        if not 0 < len(crowded) <= _MOST_CROWDED:
            break
        owner = np.insert(owner, crowded + 1, owner[crowded])
        t = np.insert(t, crowded + 1, span[crowded].mean(axis=1))
    return owner, _spans(owner, t)


def dents(curves: Sequence[Curve], owner: Array, span: Array) -> Array:
    """Return the sagittas (S,) that would cover what the middles of a spline's segments miss."""
    depths = np.zeros(len(owner))
    for number, curve in enumerate(curves):
        if isinstance(curve, Spline):
            own, t = np.flatnonzero(owner == number), curve.knots.clip(0, 1)
            segment = own[span[own, 0].searchsorted(t, "right") - 1]
            starts, ends, z = (curve.point(each) @ [1, 1j] for each in (*span[segment].T, t))
            np.maximum.at(depths, segment, abs(np.imag((z - starts) / np.sign(ends - starts))))
    return depths / _DENT


def _spans(owner: Array, t: Array) -> Array:
    is_last = np.diff(owner, append=-1) != 0
    return np.column_stack([t, np.where(is_last, 1.0, np.roll(t, -1))])


def _near_another_group(
    curves: list[Curve], point: PointOf, owner: Array, span: Array, group: Array, least: float
) -> Array:
    """List the segments whose curve strays from them by a good part of the way to another group."""
    starts, ends = point(owner, span[:, 0]), point(owner, span[:, 1])
    sagittas = distances(point(owner, span.mean(axis=1)), (starts + ends) / 2)
    reach = _SAGITTAS_APART * np.maximum(sagittas, dents(curves, owner, span))
    bulging = np.flatnonzero(reach > least)
    chords = shapely.linestrings(np.stack([starts, ends], axis=1))
    lower = np.minimum(starts, ends) - reach[:, None]
    upper = np.maximum(starts, ends) + reach[:, None]
    row, other = shapely.STRtree(chords).query(shapely.box(*lower[bulging].T, *upper[bulging].T))
    own = bulging[row]
    foreign = group[own] != group[other]
    own, other = own[foreign], other[foreign]
    return np.unique(own[shapely.distance(chords[own], chords[other]) < reach[own]])
