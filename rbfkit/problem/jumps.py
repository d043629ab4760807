"""Finding where a user's function jumps, and telling that from a steep or singular stretch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array, Field
from ..geometry import Domain
from ..geometry.partition import contact_distance

Along = Callable[[Array, Array], Array]
"""Values (K, F) of F functions, on paths (K,) at parameters (K,); not finite where unknown."""

STEPS = 8  # a block has this many intervals, which become the next round's blocks
_SEVENTH_DIFFERENCES = np.diff(np.eye(STEPS + 1), 7)
_LEAST_JUMP = 1e-7  # of a function's range
_MOST_BLOCKS = 2048  # followed in one round, which bounds the work on noise
_HIDDEN = 3.0  # a stretch so much steeper than the first samples show may lie wholly between them
_LINES, _BLOCKS_A_LINE = 64, 12  # across a domain in each direction


class Changes(NamedTuple):
    """Where a function changes abruptly along some segments.

    Attributes
    ----------
    jumps : (J, 2) array
    fronts : (K, 2) array
        The middles of stretches that are far steeper than the segment's first samples show.
    widths, rises, pitches : (K,) arrays
        Each one's length, the function's change over it, and the step between those samples.
    """

    jumps: Array
    fronts: Array
    widths: Array
    rises: Array
    pitches: Array


def find_jump(function: Field, domain: Domain, name: str = "The function") -> Array | None:
    """Return a point (2,) at which a function of (x, y) jumps inside a domain, or None.

    The search follows a grid of lines, so it can miss a patch under 1/64 of the domain's extent.
    """
    if not callable(function):
        return None
    # A line that ended on the boundary would be followed towards it, at three times the cost.
    inset = 2 * contact_distance(domain)
    lower = np.add(domain.bounds[:2], inset)
    extent = np.subtract(domain.bounds[2:], inset) - lower
    across = (np.arange(_LINES) + 0.47) / _LINES  # off centre, to avoid lines of symmetry
    directions = np.eye(2).repeat(_LINES, axis=0)
    starts = lower + extent * (1 - directions) * np.tile(across, 2)[:, None]
    ends = starts + extent * directions
    jumps = find_changes(function, domain, starts, ends, _BLOCKS_A_LINE, name).jumps
    return jumps[0] if len(jumps) else None


def find_changes(
    function: Field, domain: Domain, starts: Array, ends: Array, blocks: int, name: str
) -> Changes:
    """Search segments (S, 2), each in so many blocks, as far as they lie inside a domain."""
    margin, chords = contact_distance(domain), ends - starts
    lengths, every = np.hypot(*chords.T), np.arange(len(starts))

    def place(segment: Array, t: Array) -> Array:
        return starts[segment] + t[:, None] * chords[segment]

    def along(segment: Array, t: Array) -> Array:
        points = place(segment, t)
        where = domain.locate(points, margin)
        inside, values = where.inside & (where.distance > margin), np.full((len(t), 1), np.nan)
        values[inside, 0] = _checks.sample(function, points[inside], name, finite=False)
        return values

    counts = np.full(len(every), blocks)
    found = _zoom(along, every, counts, domain.rounding / lengths, 0 * every, 2)
    segment, low, high, rises = found.fronts
    segment = segment.astype(int)
    fronts, widths = place(segment, (low + high) / 2), (high - low) * lengths[segment]
    pitches = lengths[segment] / (blocks * STEPS)
    return Changes(place(found.paths, found.t), fronts, widths, rises, pitches)


def rough_blocks(values: Array) -> Array:
    """List the blocks of even samples (B, 9) that no polynomial fits, or that lack some samples."""
    (least,), misfits = _least_jumps(values[None]), _misfits(values)
    suspects = np.flatnonzero(~(misfits <= least))
    return suspects[~np.isnan(values[suspects]).all(axis=1)]


def boundary_jumps(problem: Any, samples: int = 4000) -> tuple[Array, Array]:
    """Find the places strictly inside curves where a problem's boundary data a, b or g jumps.

    Parameters
    ----------
    problem : Problem
    samples : int
        How many points are tried at first. A pulse that fits between two of them is missed.

    Returns
    -------
    curve, t : (K,) arrays
        In order along the boundary, and located to rounding.
    """
    domain, conditions = problem.domain, map(problem.boundary.get, problem.domain.labels)
    varies = np.array([callable(c.a) or callable(c.b) or callable(c.g) for c in conditions])
    margins = contact_distance(domain) / domain.lengths
    curves = np.flatnonzero(varies[domain.label_index] & ~problem.is_axis & (margins < 0.25))
    if not len(curves):
        return curves, np.empty(0)

    def along(curve: Array, t: Array) -> Array:
        return np.array(problem.conditions(curve, t, finite=False)[:3]).T

    lengths = domain.lengths[curves]
    blocks = np.ceil(samples / (STEPS + 1) * lengths / domain.perimeter).astype(int)
    found = _zoom(along, curves, blocks, domain.rounding / lengths, margins[curves], 0)
    return found.paths, found.t


class _Found(NamedTuple):
    """The jumps' paths and t, and in rows (4, K) each front's path, first t, last t and rise."""

    paths: Array
    t: Array
    fronts: Array


def _zoom(
    along: Along, paths: Array, blocks: Array, rounding: Array, margin: Array, edge_rounds: int
) -> _Found:
    """Zoom in on the blocks where no polynomial fits, until one does or a jump is left.

    Each path (P,) has its count of blocks, the rounding of its t, and a margin at both ends.
    Blocks whose values are partly unknown are followed for `edge_rounds` rounds.
    """
    row = np.repeat(np.arange(len(paths)), blocks)
    place = np.arange(len(row)) - (np.cumsum(blocks) - blocks)[row]
    low, high = (margin[row] + ((1 - 2 * margin) / blocks)[row] * (place + k) for k in (0, 1))
    least, seen = None, np.zeros(len(paths))  # the steepest slope among each path's first samples
    found, fronts = [np.empty((3, 0))], [np.empty((4, 0))]
    while len(row):
        # Neighbours share their ends exactly, or a jump could fall between them.
        t, width = np.linspace(low, high, STEPS + 1, axis=1), high - low
        values = along(np.repeat(paths[row], STEPS + 1), t.ravel()).T.reshape(-1, *t.shape)
        values = np.where(np.isfinite(values), values, np.nan)
        if least is None:
            least = _least_jumps(values)
            np.fmax.at(seen, row, np.fmax.reduce(abs(np.diff(values[0])), axis=1) * STEPS / width)
        rises = abs(values[..., -1] - values[..., 0])
        # On a steep front, the rounding of the points themselves shows in the values.
        noise = 4 * rises * rounding[row] / width
        roughness = (_misfits(values) / (least[:, None] + noise)).max(axis=0)
        rough = np.flatnonzero(roughness > 1)
        rough = rough[np.argsort(-roughness[rough])[:_MOST_BLOCKS]]
        is_front = rises[0] > np.maximum(_HIDDEN * seen[row] * width, least[0])
        is_front[rough] = False  # it is followed further
        fronts.append(np.array([paths[row], low, high, rises[0]])[:, is_front])
        narrow = width[rough] < 256 * rounding[row[rough]]
        found.append(np.array([row, low, high])[:, rough[narrow]])
        rough = rough[~narrow]
        if edge_rounds > 0:
            unknown = np.isnan(values[0])
            rough = np.r_[rough, np.flatnonzero(unknown.any(axis=1) & ~unknown.all(axis=1))]
            edge_rounds -= 1
        row, low, high = np.repeat(row[rough], STEPS), t[rough, :-1].ravel(), t[rough, 1:].ravel()
    rows, low, high = np.hstack(found)
    row = rows.astype(int)
    if least is None or not len(row):
        return _Found(row, low, np.hstack(fronts))
    t = _bisect(along, paths[row], low, high, least)
    order = np.lexsort((t, row))
    row, t = row[order], t[order]
    fresh = (np.diff(row, prepend=-1) > 0) | (np.diff(t, prepend=0) > 512 * rounding[row])
    fresh &= _is_step(along, paths[row], t, rounding[row], least)
    return _Found(paths[row[fresh]], t[fresh], np.hstack(fronts))


def _misfits(values: Array) -> Array:
    """Return what a polynomial of degree 6 leaves (...) of blocks of samples (..., 9)."""
    differences = abs(values @ _SEVENTH_DIFFERENCES)
    return np.maximum(differences[..., 0], differences[..., 1])


def _least_jumps(values: Array) -> Array:
    """Return the size (F,) below which a step in each function's values (F, B, 9) is ignored."""
    least = np.full(len(values), 1e-150)
    for index, middles in enumerate(values[:, :, STEPS // 2]):
        known = middles[~np.isnan(middles)]
        if len(known):
            # Data that was computed in single precision is a staircase.
            is_single = (known.clip(-1e38, 1e38).astype(np.float32) == known).all()
            precision = 1e-5 if is_single else 1e-12
            least[index] += _LEAST_JUMP * np.ptp(known) + precision * abs(known).max()
    return least


def _bisect(along: Along, path: Array, low: Array, high: Array, least: Array) -> Array:
    """Narrow brackets of up to 256 roundings, each to its half with the greater change."""
    for _ in range(16):
        t = np.array([low, (low + high) / 2, high])
        values = along(np.tile(path, 3), t.ravel()).reshape(3, len(path), -1)
        with np.errstate(all="ignore"):
            first, second = (abs(np.diff(values, axis=0)) / least).max(axis=-1)
        low, high = np.where(first > second, t[:2], t[1:])
    return high


def _is_step(along: Along, path: Array, t: Array, rounding: Array, least: Array) -> Array:
    """Say where a function is level on both sides of its change, as no front or pole is."""
    nearby = t + np.outer([-1000, -1, 1, 1000], rounding)
    values = along(np.tile(path, 4), nearby.clip(0, 1).ravel()).reshape(4, len(path), -1)
    with np.errstate(invalid="ignore"):
        before, across, after = abs(np.diff(values, axis=0))
        return ((across > least) & (before + after < 0.1 * across)).any(axis=1)
