"""Jumps and kinks in the data. On the boundary each becomes a vertex, which gets singular terms."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import _checks
from ..._types import Array, Field
from ...geometry.curves import EPSILON
from ...problem import Problem
from ...problem.jumps import boundary_jumps, find_jump
from ..model.coefficients import condition_stiffness
from ..model.material import varying_curves
from .samples import REACH, Trace, even_samples

_ROUGH = 1e-7  # of the data's range: a smaller eighth difference hides no break
_ISOLATED = 4  # samples on each side of a kink's own, at which the data must be far smoother
_LESSER = 0.01  # of tol: once a curve is cut, such kinks would upset the nodes on its short pieces
_STAIRCASE = 100  # more jumps may come of rounding the data, and the lesser ones get no vertex
_BESIDE = 100  # roundings from a jump, at which a sample is surely on one side
_ZOOM = 8  # a fourth difference shrinks by this at a kink, and by its fourth power on smooth data
_FASTEST_DECAY = 100.0  # between those two
_WINDOW = np.linspace(-2, 2, 4 * _ZOOM + 1)


def is_rough(trace: Trace, size: float, noise: float) -> bool:
    """Say whether samples of the boundary data may hide a jump or a kink.

    `size` is the domain's, and `noise` a step in u that rounding alone may make.
    """
    values = np.array([trace.a, trace.b, trace.g])
    if not (values.size and np.isfinite(values).all()):
        return bool(values.size)
    differences = abs(np.diff(values, 8))
    differences[-1] -= noise * condition_stiffness(trace.a, trace.b, REACH * size)[4:-4]
    differences = differences[:, trace.curve[:-8] == trace.curve[8:]].max(axis=1)
    least = _ROUGH * np.ptp(values, axis=1) + 1e-12 * abs(values).max(axis=1)
    return bool(np.any(differences > least))


def split_at_breaks(problem: Problem, samples: int, tol: float, most: int) -> Problem:
    """Return the problem with a junction at each jump and kink of its boundary data.

    The boundary data is searched at about so many `samples`. If there are more kinks than `most`,
    they are left to the grading.
    """
    if not varying_curves(problem).any():  # only k can have made a condition rough
        return problem
    problem = _split(problem, *_jumps(problem, samples, tol))
    curve, t = _kinks(problem, max(samples, 2 * _ISOLATED * most), tol)
    return _split(problem, curve, t) if len(curve) <= most else problem


def advice_on_jumps(problem: Problem, initial: Field = 0.0) -> str:
    """Return a sentence on a jump or kink within a material, which only a Region can follow."""
    for part in problem.parts:
        for name, field in (("The initial value", initial), ("f", part.problem.f)):
            if (jump := find_jump(field, part.problem.domain)) is not None:
                return (
                    f" {name} jumps near {_checks.place(jump)}: state that area as a Region, "
                    "and the nodes will follow its edge."
                )
    if any(callable(part.problem.conductivity) for part in problem.parts):
        return (
            " If the conductivity has kinks, as a linearly interpolated table has, use a spline, "
            "or state each smooth part as a Region."
        )
    return ""


def _split(problem: Problem, curve: Array, t: Array) -> Problem:
    return problem.split(curve, t) if len(curve) else problem


def _in_units_of_u(problem: Problem, curve: Array, t: Array) -> Array:
    a, b, g, _ = problem.conditions(curve, t, finite=False)
    stiffness = condition_stiffness(a, b, REACH * problem.domain.size)
    return np.where(np.isfinite(g), g, np.nan) / stiffness


def _jumps(problem: Problem, samples: int, tol: float) -> tuple[Array, Array]:
    """Return the curves (K,) and parameters of the jumps, but for the steps of rounded data."""
    curve, t = boundary_jumps(problem, samples)
    if len(curve) <= _STAIRCASE:
        return curve, t
    aside = _BESIDE * problem.domain.rounding / problem.domain.lengths[curve]
    before, after = (problem.conditions(curve, t + way * aside, finite=False) for way in (-1, 1))
    stiffness = condition_stiffness(before.a, before.b, REACH * problem.domain.size)
    is_lesser = abs(after.g - before.g) < _LESSER * tol * stiffness
    is_lesser &= np.isclose(after.a, before.a, atol=0) & np.isclose(after.b, before.b, atol=0)
    return curve[~is_lesser], t[~is_lesser]


def _kinks(problem: Problem, samples: int, tol: float) -> tuple[Array, Array]:
    """Return the curves (K,) and parameters of the kinks that would cost more than a vertex."""
    domain = problem.domain
    curve, t, step = even_samples(problem.domain, varying_curves(problem), samples)
    values = _in_units_of_u(problem, curve, t)
    noise = 1000 * EPSILON * np.nanmax(abs(values))
    bends = np.pad(abs(np.diff(values, 4)), 2)
    around = sliding_window_view(np.pad(bends, _ISOLATED), 2 * _ISOLATED + 1)
    ends = np.pad(curve, _ISOLATED + 2, constant_values=-1)
    is_peak = (around.argmax(axis=1) == _ISOLATED) & (bends > noise)
    is_peak &= around[:, [0, -1]].max(axis=1) < bends / 2
    is_peak &= ends[: len(curve)] == ends[-len(curve) :]
    curve, t, step, bends = (each[is_peak] for each in (curve, t, step, bends))

    gaps = np.where(np.diff(curve) == 0, np.diff(t), np.inf)
    room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))[: len(t)]
    room = np.minimum(room, REACH * domain.size / domain.lengths[curve])
    # A fourth difference is about twice the change of slope over a step. That change, times the
    # room to the next kink, is what the kink costs in accuracy.
    cost = bends / (2 * step) * room
    a, b, _, _ = problem.conditions(curve, t, finite=False)
    reach, width = REACH * domain.size, room * domain.lengths[curve]
    cost *= condition_stiffness(a, b, reach) / condition_stiffness(a, b, width)
    is_cut = np.isin(curve, curve[cost > tol])
    matters = is_cut & (cost > _LESSER * tol)
    return _locate(problem, curve[matters], t[matters], step[matters], bends[matters], noise)


def _locate(
    problem: Problem, curve: Array, t: Array, step: Array, bends: Array, noise: float
) -> tuple[Array, Array]:
    """Zoom in on each bend until rounding hides it. Keep those that never became smooth."""
    finest = problem.domain.rounding / problem.domain.lengths[curve]
    is_kink, rows = np.ones(len(t), bool), np.arange(len(t))
    while len(rows := rows[(bends[rows] > noise) & (step[rows] > _ZOOM * finest[rows])]):
        window = t[rows, None] + step[rows, None] * _WINDOW
        values = _in_units_of_u(problem, curve[rows].repeat(len(_WINDOW)), window.ravel())
        closer = abs(np.diff(values.reshape(window.shape), 4))
        is_kink[rows] = closer.max(axis=1) > bends[rows] / _FASTEST_DECAY
        t[rows] = window[np.arange(len(rows)), 2 + closer.argmax(axis=1)]
        bends[rows], step[rows] = closer.max(axis=1), step[rows] / _ZOOM
        rows = rows[is_kink[rows]]
    return curve[is_kink], t[is_kink]
