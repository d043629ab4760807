"""The steps of `solve` for data that depends on u: Newton's method on each level."""

from dataclasses import replace
from functools import partial

import numpy as np

from .. import _checks, loop
from .._types import Array, Field
from ..problem import Problem
from ..problem.dependence import frozen, require_only, variables_of
from ..problem.tensor import Tensor
from ..solution.fields import PatchedPiece
from . import guards
from .accuracy import UNKNOWN
from .level import ROUGHLY_RESOLVED, Level, least_error, solve_level
from .model.linearized import UndefinedError
from .model.starting import starting_value
from .newton import STUCK_SHARE, Iterate, Newton, Outcome, distance
from .preparing import prepare
from .settings import Settings
from .strategy import Plan, ToleranceStrategy

_STEP_SHARE = 0.01  # of the tolerance, at which the steps end
_MOST_FAILURES = 3  # levels without a solution: the first may only be too coarse
_NOT_FOUND = (
    "Newton's method found no solution. There may be none, as beyond a threshold of ignition. If "
    "there is one, give a nearby problem's solution as the guess."
)


class NewtonStrategy(ToleranceStrategy):
    """Starts each level from the one before, and estimates on the problem linearized there."""

    def __init__(self, problem: Problem, guess: Field | None, settings: Settings) -> None:
        _require_supported(problem)
        guess = starting_value(problem) if guess is None else _checks.field(guess, "guess")
        require_only("", guess, "guess")
        typical = float(np.mean(_checks.sample(guess, _middles(problem), "guess")))
        try:
            prepared = prepare(problem.with_fields(partial(frozen, u=typical)), settings)
        except ValueError as error:
            raise ValueError(
                f"At the start, u = {typical:.6g}, which guess sets: {error}"
            ) from None
        super().__init__(prepared, settings)
        self._nonlinear, self._start = problem, Iterate([1.0], [guess], np.empty(0))
        self._failures, self._has_failed = 0, False

    def solve(self, plan: Plan) -> Level:
        try:
            return self._solve(plan)
        except UndefinedError as error:
            message = f"{error} Give a guess that is nearer to the solution."
            if plan.outlook.estimates:
                raise loop.Stop("diverged", message) from None
            raise ValueError(message) from None

    def _solve(self, plan: Plan) -> Level:
        nodes = np.vstack([own.points for own in plan.layout.nodes])
        goal = partial(self._goal, self._model.materials[0].stated_points(nodes))
        newton = Newton(
            self._nonlinear, self._model, plan.outlook.span, lambda u: _STEP_SHARE * goal(u)
        )
        start = self._start.on(self._model, plan.layout.nodes)
        found = newton.iterate(partial(self._discretize, plan=plan), start)

        model, u = newton.linearized(found.about, found.at), found.at.values
        outlook = plan.outlook._replace(span=float(np.ptp(u)))
        if outlook.tol == UNKNOWN:
            outlook = outlook._replace(tol=goal(u))
        level = solve_level(found.operator, model, self._scans, self.settings.accuracy, outlook)
        self.tol, error = level.outlook.tol, level.estimate.indicator + found.step
        self._has_failed = found.step > max(STUCK_SHARE * np.ptp(u), goal(u))
        if not self._has_failed:
            self._start = found.at
            if error.max() <= self.tol:
                self._has_failed = not _is_single_root(newton, found, error.max())
        if self._has_failed:
            self._failures += 1

        # The operator's k is that of an earlier step.
        pieces = [
            replace(piece, conductivity=material.conductivity_on(piece.nodes))
            if isinstance(piece, PatchedPiece)
            else piece
            for material, piece in zip(model.materials, level.estimate.pieces, strict=True)
        ]
        least = 2 * self.tol if self._has_failed else 0.0
        estimate = level.estimate._replace(
            indicator=np.maximum(error, least),
            pieces=pieces,
            is_trusted=level.estimate.is_trusted and not self._has_failed,
        )
        diagnosis = level.diagnosis._replace(
            far=np.maximum(level.diagnosis.far + found.step, least)
        )
        outlook = level.outlook._replace(estimates=(*plan.outlook.estimates, estimate.worst))
        return level._replace(estimate=estimate, diagnosis=diagnosis, outlook=outlook)

    def _goal(self, nodes: Array, u: Array) -> float:
        """Return the error that the steps are measured against. No loose tol may pass a stall."""
        tol = self.settings.accuracy.bound(self.problem, nodes, u)
        return max(min(tol, ROUGHLY_RESOLVED * np.ptp(u)), least_error(u) / _STEP_SHARE)

    def refine(self, level: Level, indicator: Array) -> Plan:
        if self._has_failed and self._failures >= _MOST_FAILURES:
            raise loop.Stop("diverged", _NOT_FOUND)
        try:
            return super().refine(level, indicator)
        except (loop.Stop, loop.OverBudget):
            if self._has_failed:
                raise loop.Stop("diverged", _NOT_FOUND) from None
            raise


def _is_single_root(newton: Newton, found: Outcome, error: float) -> bool:
    """Say whether the problem is nearly linear over the error, as Kantorovich's theorem asks.

    Close to a threshold, the nodes may have a solution where the problem itself has none.
    """
    operator, about, at, step = found
    (_, slowest), _ = operator.solve(operator.mass, 0.01 * abs(operator.mass).max())
    values = slowest[operator.space.node_rows]
    reach = max(error, 4 * step)
    direction = Iterate([1.0], [operator.space.function(slowest)], values)
    try:
        returned = newton.target(operator, about, at.plus(reach / abs(values).max(), direction))
    except UndefinedError:
        return True  # the data ends there, and no other solution can be near
    return distance(returned, at) <= guards.NEARLY_LINEAR * reach


def _middles(problem: Problem) -> Array:
    curves = np.arange(len(problem.domain.curves))
    return problem.domain.anchors(curves, np.full(len(curves), 0.5))


def _require_supported(problem: Problem) -> None:
    conductivities = [problem.conductivity, *(region.conductivity for region in problem.regions)]
    if any(map(variables_of, conductivities)):
        if any(isinstance(k, Tensor) for k in conductivities):
            raise ValueError(
                "A conductivity that depends on u cannot stand beside a tensor. Make both scalar."
            )
        if problem.sources:
            raise ValueError(
                "A conductivity that depends on u cannot stand beside a point source, where u is "
                "infinite. Spread the source over a small Region."
            )
