"""Newton's method on one level's nodes, damped by Deuflhard's test of natural monotonicity.

A step is measured by the next one on the same factors, so the test needs no norm of residuals.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array, Field
from ..errors import SingularSystemError
from ..geometry.nodes import NodeSet
from ..problem import Problem
from ..solution.fields import PatchedPiece
from ..stencils.singular import VALUE
from .conductors import Conductors
from .model.compiling import Model
from .model.linearized import Linearized, State, UndefinedError
from .system.load import load_of
from .system.operator import DiscreteOperator
from .system.solved import solve_load

_MOST_OPERATORS = 30
_SHORTEST = 1e-3  # of a whole step, or of the size of u if that is less, as after a cold start
_QUICK = 0.1  # steps that shrink by this keep their factors
# Of the range of u. A kink in the data keeps the steps from shrinking below the level's own error,
# whereas they grow if there is no solution.
STUCK_SHARE = 0.01
_CREEPING = 0.9  # of the step on the last operator; even at a threshold, each one halves it
_LEAST_SCALE = 1e-4  # of the size of u, for a function that has hardly any range


class Iterate(NamedTuple):
    """A sum of functions with weights. Each is given by material, and may be on other nodes."""

    weights: Sequence[float]
    functions: Sequence[Sequence[PatchedPiece] | Field]
    values: Array  # at the present nodes

    def plus(self, weight: float, other: "Iterate", own_weight: float = 1.0) -> "Iterate":
        """Return a combination of this and another."""
        weights = [own_weight * each for each in self.weights] + [weight * w for w in other.weights]
        kept = np.flatnonzero(weights)
        functions = [*self.functions, *other.functions]
        values = own_weight * self.values + weight * other.values
        return Iterate([weights[k] for k in kept], [functions[k] for k in kept], values)

    def apply(self, model: Model, number: int, tables: Array, places: NodeSet) -> Array:
        """Apply F operators at K places of a material. A guess counts as having no slope."""
        total = np.zeros((len(tables), len(places)))
        for weight, function in zip(self.weights, self.functions, strict=True):
            if isinstance(function, Sequence):
                total += weight * function[number].applied(tables, places)
            else:
                points = model.materials[number].stated_points(places.points)
                total += weight * tables[..., 0] * _checks.sample(function, points, "guess")
        return total

    def on(self, model: Model, nodes: Sequence[NodeSet]) -> "Iterate":
        """Return this function with its values at each material's nodes."""
        values = [self.apply(model, k, VALUE[None], own)[0] for k, own in enumerate(nodes)]
        return self._replace(values=np.concatenate(values))


class Outcome(NamedTuple):
    """The last operator, the state that it is `about`, the one reached, and the step to that."""

    operator: DiscreteOperator
    about: list[State]
    at: Iterate
    step: float


class Newton:
    """Iterates on a nonlinear `problem`, whose `model` is frozen at any u.

    `span` is a guess at the range of u, and `accuracy` gives the step at which to stop, for values.
    """

    def __init__(
        self, problem: Problem, model: Model, span: float, accuracy: Callable[[Array], float]
    ) -> None:
        self._problem, self._model, self._span, self._accuracy = problem, model, span, accuracy

    def states(self, iterate: Iterate) -> list[State]:
        """Return a function as each material sees it."""
        size = _LEAST_SCALE * abs(iterate.values).max()
        scale = float(max(np.ptp(iterate.values) or self._span, size)) or 1.0
        numbers = range(len(self._model.materials))
        return [State(partial(iterate.apply, self._model, k), scale, {}) for k in numbers]

    def linearized(self, about: list[State], at: Iterate) -> Model:
        """Return the linear problem of the step from one state, with the derivative at another."""
        each = zip(self._model.materials, about, self.states(at), strict=True)
        materials: list[Any] = [Linearized(own, self._problem, *states) for own, *states in each]
        return self._model._replace(materials=materials)

    def target(self, operator: DiscreteOperator, about: list[State], at: Iterate) -> Iterate:
        """Return where a whole step leads."""
        model, accuracy = self.linearized(about, at), _QUICK * self._accuracy(at.values)
        if model.floating:
            model = model.holding(Conductors(operator, model).values)
        solved = solve_load(operator, load_of(operator, model), accuracy)
        return Iterate([1.0], [solved.pieces], solved.values)

    def iterate(self, discretize: Callable[[Model], DiscreteOperator], at: Iterate) -> Outcome:
        """Step until the steps are within the accuracy, or they no longer shrink."""
        before = np.inf
        for _ in range(_MOST_OPERATORS):
            about = self.states(at)
            operator = discretize(self.linearized(about, at))
            if operator.is_floating:
                raise _not_held(at)
            try:
                target, shrinks = self.target(operator, about, at), True
            except SingularSystemError:
                if self._model.has_dirichlet_side:
                    raise
                raise _not_held(at) from None
            step = distance(at, target)
            if _CREEPING * before < step <= STUCK_SHARE * np.ptp(at.values):
                break
            before = step
            while shrinks:
                step = distance(at, target)
                if step <= self._accuracy(target.values):
                    return Outcome(operator, about, target, step)
                if (taken := self._damped(operator, about, at, target)) is None:
                    return Outcome(operator, about, at, step)
                at, target = taken
                shrinks = distance(at, target) < _QUICK * step
        return Outcome(operator, about, at, step)

    def _damped(
        self, operator: DiscreteOperator, about: list[State], at: Iterate, target: Iterate
    ) -> tuple[Iterate, Iterate] | None:
        """Go as near to a target as shortens the next step. Returns the state and its target."""
        step, damping = distance(at, target), 1.0
        shortest = _SHORTEST * min(step, abs(at.values).max() or step)
        while damping * step > shortest:
            trial = at.plus(damping, target, 1 - damping)
            try:
                following = self.target(operator, about, trial)
                shrinks = distance(trial, following) / step
            except UndefinedError:
                shrinks = np.inf
            if shrinks <= 1 - damping / 4:
                return trial, following
            # The part of the next step that is not linear grows with the square of this one.
            damping *= np.clip(damping / (2 * (shrinks - 1 + damping)), 0.1, 0.5)
        return None


def _not_held(at: Iterate) -> UndefinedError:
    return UndefinedError(
        f"Near u = {np.mean(at.values):.6g}, no side and no term holds u firmly enough to fix it. "
        "If gains and losses balance at no u, there is no solution."
    )


def distance(first: Iterate, second: Iterate) -> float:
    """Return the largest difference at any node."""
    return float(abs(first.values - second.values).max())
