"""The loop that `adapt` and `solve` share: solve, estimate, refine."""

import warnings
from time import perf_counter
from typing import NamedTuple, Protocol

from ._threads import serial_blas
from ._types import Array
from .errors import ConvergenceWarning, SingularSystemError
from .geometry.nodes import NodeSet
from .geometry.spacing import OverBudget
from .linear.state import State
from .progress import Progress, reporter
from .solution import Level, Solution


class Stop(Exception):
    """Refinement cannot help. The arguments are the status and the reason."""


class Estimate(NamedTuple):
    """A level's answer: its values (N,), their degree, and the indicator (N,)."""

    values: Array
    degree: int
    indicator: Array


class Strategy(Protocol):
    """The replaceable parts of the loop."""

    method: str
    returns_best: bool
    max_nodes: int

    def start(self) -> NodeSet:
        """Place the first nodes."""

    def solve(self, nodes: NodeSet) -> State:
        """Solve on a level's nodes."""

    def estimate(self, state: State) -> Estimate:
        """Choose the values to return, and compute the indicator."""

    def refine(self, state: State, indicator: Array) -> NodeSet:
        """Place the next nodes, or raise OverBudget or Stop."""


def record(state: State, estimate: Estimate, since: float) -> Level:
    """Keep what users may want of a level, and none of its matrices."""
    error = None if state.exact is None else abs(state.exact - estimate.values)
    spacing, seconds = state.system.h, perf_counter() - since
    return Level(state.nodes, estimate.values, spacing, estimate.indicator, error, seconds)


def describe(state: State, estimate: Estimate) -> dict:
    """Return the fields of a `Solution` that depend on which level is returned."""
    system = state.system
    return {
        "_node_set": system.node_set,
        "_drift": system.drift,
        "m": estimate.degree,
        "n": system.scheme.n,
        "rho": system.scheme.rho,
        "unknowns": len(system.cloud),
        "name": state.problem.name,
    }


def run(strategy: Strategy, tol: float, max_levels: int, progress: Progress) -> Solution:
    """Refine until the indicator is at most `tol` at every node, or something says stop."""
    history: list[tuple[Level, dict]] = []
    with serial_blas(), reporter(progress, strategy.method, tol) as report:
        try:
            since, nodes = perf_counter(), strategy.start()
            while True:
                state = strategy.solve(nodes)
                estimate = strategy.estimate(state)
                history.append((record(state, estimate, since), describe(state, estimate)))
                report(history[-1][0])
                if estimate.indicator.max() <= tol:
                    raise Stop("converged", f"Converged: the indicator is within tol={tol:.3g}.")
                if len(history) == max_levels:
                    raise Stop("max_levels", f"Reached max_levels={max_levels}. Raise it or tol.")
                since = perf_counter()
                nodes = strategy.refine(state, estimate.indicator)
                del state
        except Stop as stop:
            status, reason = stop.args
        except OverBudget:
            budget = f"the node budget, max_nodes={strategy.max_nodes:,}"
            if not history:
                raise ValueError(f"The starting nodes exceed {budget}. Raise it.") from None
            status, reason = "max_nodes", f"The next level would exceed {budget}. Raise it or tol."
        except SingularSystemError:
            if not history:
                raise
            status = "singular"
            reason = (
                "The next level's system is singular, as happens in a very thin wedge or where "
                "the spacing changes abruptly. Try another seed, or a lower m."
            )
        except KeyboardInterrupt:
            if not history:
                raise
            status, reason = "interrupted", "The run was interrupted."
    levels = tuple(level for level, _ in history)
    returned = len(levels) - 1
    if strategy.returns_best and status != "stalled":
        # Estimates scatter, so an earlier level must be clearly better to displace a later one.
        estimates = [level.indicator.max() for level in levels]
        returned = max(k for k, value in enumerate(estimates) if value <= 2 * min(estimates))
    solution = Solution(
        _returned=returned,
        levels=levels,
        status=status,
        reason=reason,
        tol=tol,
        method=strategy.method,
        **history[returned][1],
    )
    if not solution.converged:
        message = f"Missed tol={tol:.3g}, at an estimate of {solution.error_estimate:.2g}. {reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return solution
