"""`evolve`: diffusion in time, to a tolerance at each time that is asked for."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, loop
from .._types import Array, Field
from ..problem import Problem
from ..problem.dependence import frozen, require_only
from ..progress import Progress
from ..solution import Evolution
from . import guards
from .accuracy import UNKNOWN
from .blending import blended
from .data.breaks import advice_on_jumps
from .data.intervals import Interval
from .data.times import require_bounded_start
from .estimate.value_error import Diagnosis, is_resolved
from .level import ROUGHLY_RESOLVED, Level, Outlook, least_error
from .marching import March
from .model.material import Shift
from .preparing import prepare
from .running import run_levels
from .settings import DEFAULT_TOL, Settings, checked_settings
from .space.space import Space
from .spacing.from_drift import stable_demands
from .strategy import ToleranceStrategy
from .system.operator import DiscreteOperator
from .unsteady import MAX_NODES, require_forward, require_unsteady, solution_of

# A quench's layer is steeper than that of one implicit step to the same time. With a step that is
# half as long, the forecast saves a twentieth of the work, and with a quarter it saves less.
_FORECAST_STEP = 0.5
_JUST_AFTER = 1e-4  # of its time: an output so soon after a jump is to blame if a run stops short
_TIME_SHARE = 1e-3  # of the tolerance: a digit more in time costs only a few more solves


def evolve(
    problem: Problem,
    initial: Field,
    times: ArrayLike,
    tol: float = DEFAULT_TOL,
    *,
    rtol: float | None = None,
    m: int | None = None,
    mu: int = 2,
    resolve: ArrayLike = (),
    scan: int = 200_000,
    seed: int = 0,
    max_nodes: int = MAX_NODES,
    max_levels: int = 40,
    progress: Progress = None,
) -> Evolution:
    """Solve ``capacity * u_t = L u - f`` from t = 0, choosing the nodes and the steps.

    If the result says `converged`, the error of u, in space and time together, is at most `tol`
    over the whole domain at each of the times.

    Parameters
    ----------
    problem : Problem
        Its f and its conditions' g may have a parameter t.
    initial : number, function of (x, y) or Solution
        It need not meet the conditions.
    times : (K,) array
        Rising, and none below zero. The earliest after zero sets the finest spacing.
    tol : float
    rtol : float, optional
        A share of the range of u over all the times.
    m, mu, resolve, scan, seed, max_nodes, max_levels, progress
        As in `solve`. Each level is a whole run.

    Examples
    --------
    >>> from rbfkit import Dirichlet, Problem, disk
    >>> run = evolve(Problem(disk(), 0, Dirichlet(0)), initial=1, times=[0.1, 0.2], tol=1e-5)
    >>> round(float(run[1](0, 0)), 4)
    0.5015
    """
    require_unsteady(problem, "evolve")
    settings = checked_settings(tol, rtol, m, mu, resolve, scan, seed, max_nodes, max_levels)
    initial, times = _checks.field(initial, "initial"), _checked_times(times)
    require_only("", initial, "initial")
    strategy = TimeStrategy(problem, initial, times, settings)
    run = run_levels(strategy, progress)
    space, outputs = strategy.found[run._returned]
    solutions = []
    for t, (unknowns, error) in zip(times, outputs, strict=True):
        now = strategy.problem.with_fields(partial(frozen, times=[t]))
        model = strategy.model._replace(problem=now)
        state = solution_of(run, model, space, unknowns, error, f"t = {t:g}")
        solutions.append(loop.with_ends(state, now) if problem.variables else state)
    return Evolution(solutions, times)


def _checked_times(given: ArrayLike) -> Array:
    times = np.atleast_1d(given)
    if times.dtype.kind not in "iuf" or times.ndim != 1 or not np.isfinite(times).all():
        raise ValueError(f"times must be a number or a list of finite numbers, not {given!r}.")
    if not len(times) or times[0] < 0 or times[-1] <= 0 or np.any(np.diff(times) <= 0):
        raise ValueError(
            "times must rise, start at zero or later, and end after zero, since a run starts at "
            f"t = 0. These are {np.array2string(times, threshold=8)}."
        )
    return times.astype(float)


class TimeStrategy(ToleranceStrategy):
    """Refines for the worst of all times. Its forecast is for one short implicit step."""

    method = "evolve"

    def __init__(self, problem: Problem, initial: Field, times: Array, settings: Settings) -> None:
        self._initial, self._times = initial, times
        shift = Shift(-1 / (_FORECAST_STEP * times[times > 0][0]), initial)
        super().__init__(prepare(blended(problem, times, settings), settings, shift), settings)
        require_forward(self._model, "evolve")
        require_bounded_start(self.model, times[-1])
        self._intervals = [Interval(0.0, times[-1])]
        self.found: list[tuple[Space, list[tuple[Array, Array]]]] = []

    def advice_on_data(self) -> str:
        advice = advice_on_jumps(self.problem, self._initial)
        for start in (each.start for each in self._intervals if each.is_abrupt):
            following = self._times[self._times > start][0]
            if following - start < _JUST_AFTER * following:
                return advice + (
                    f" The time {following:.9g} is only {following - start:.1g} after a jump in "
                    "the data, which takes very close nodes. Move it to the jump, or farther on."
                )
        return advice

    def _lasting(self) -> Array:
        if not self.problem.operator.has_drift:
            return super()._lasting()
        return stable_demands(self._model.materials, self.max_nodes)

    def solve_on(self, operator: DiscreteOperator, outlook: Outlook) -> Level:
        space, scans = operator.space, self._scans(outlook.tol)
        goal = min(outlook.tol, ROUGHLY_RESOLVED * outlook.span or np.inf)
        accuracy = 0.0 if outlook.tol == UNKNOWN else _TIME_SHARE * goal
        march = March(operator, self.model, scans, self._initial, self._times, accuracy)
        self._intervals = march.intervals(self._intervals, self.settings.scan)
        unknowns, near, far = map(np.array, zip(*march.outputs(self._intervals), strict=True))

        u, pieces = unknowns[:, space.node_rows], self.model.stated(space.function(unknowns[-1]))
        nodes = np.vstack([piece.nodes.points for piece in pieces])
        self.tol = self.settings.accuracy.bound(
            self.problem, np.tile(nodes, (len(u), 1)), u.ravel()
        )
        errors, floor = near + far, least_error(u)
        is_trusted = is_resolved(errors, u)
        errors = (1 if is_trusted else guards.DOUBT) * errors + floor
        self.found.append((space, list(zip(unknowns, errors, strict=True))))

        error, near = errors.max(axis=0), near.max(axis=0)
        diagnosis = Diagnosis(
            error, near, far.max(axis=0), march.carried.source + near, 1.0, is_trusted
        )
        is_trusted |= bool(error.max() <= self.tol)
        estimate = loop.Estimate(u[-1], space.degrees[-1], error, pieces, is_trusted)
        outlook = Outlook(self.tol, float(np.ptp(u)), 1.0, (*outlook.estimates, estimate.worst))
        return Level(operator, None, estimate, diagnosis, outlook, floor)
