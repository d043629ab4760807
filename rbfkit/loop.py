"""The loop that `adapt` and `solve` share: solve, estimate, refine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import numpy as np

from . import _checks
from ._threads import serial_blas
from ._types import Array
from .errors import ConvergenceWarning, SingularSystemError
from .geometry.spacing import OverBudget
from .linear.state import State
from .problem import Problem
from .progress import Progress, reporter
from .solution import Level, Solution
from .solution.curve_ends import read_ends
from .solution.fields import NodalPiece, Piece
from .solution.fluxes import LabelFlux
from .solution.selection import RegionTag
from .stencils.batched import FlatKernelError


class Stop(Exception):
    """Refinement cannot help. The arguments are the status and the reason."""


class Estimate(NamedTuple):
    """A level's answer: its values (N,), their degree, and the indicator (N,).

    Without `pieces`, the values are interpolated between the nodes on plain stencils. If there are
    `fluxes` by label, their `flux_error`, scaled like the indicator, must meet the tolerance too.
    `marked` (N,) is for a strategy that marks nodes.
    """

    values: Array
    degree: int
    indicator: Array
    pieces: Sequence[Piece] = ()
    is_trusted: bool = False
    fluxes: Mapping[str, LabelFlux] = {}
    flux_error: float = 0.0
    marked: Array | None = None

    @property
    def worst(self) -> float:
        """What is compared with the tolerance."""
        return float(np.maximum(self.indicator.max(), self.flux_error))


class Strategy(Protocol):
    """The replaceable parts of the loop. Nodes and states are its own, shaped like the paper's.

    Its `tol` may change from level to level, as a relative one does.
    """

    problem: Problem
    tol: float
    method: str
    returns_best: bool
    max_nodes: int

    @property
    def has_given_nodes(self) -> bool:
        """Whether the user places the nodes, and so should be told what is wrong with them."""

    def start(self) -> Any:
        """Place the first nodes."""

    def solve(self, nodes: Any) -> Any:
        """Solve on a level's nodes."""

    def estimate(self, state: Any) -> Estimate:
        """Choose the values to return, and compute the indicator."""

    def refine(self, state: Any, indicator: Array) -> Any:
        """Place the next nodes, or raise OverBudget or Stop."""


def record(state: State, estimate: Estimate, since: float) -> Level:
    """Keep what users may want of a level, and none of its matrices."""
    error = None if state.exact is None else abs(state.exact - estimate.values)
    spacing, seconds = state.system.h, perf_counter() - since
    nodes = [piece.nodes.points for piece in estimate.pieces] or [state.nodes]
    fields = estimate.values, spacing, estimate.indicator, error
    return Level(np.concatenate(nodes), *fields, seconds, estimate.marked)


def describe(problem: Problem, state: State, estimate: Estimate) -> dict:
    """Return the fields of a `Solution` that depend on which level is returned."""
    system, pieces = state.system, tuple(estimate.pieces)
    kernel = system.scheme.kernel
    if not pieces:
        shape = 0 * state.nodes, estimate.degree, system.scheme.n, system.scheme.rho
        pieces = (NodalPiece(system.node_set, estimate.values, *shape, kernel),)
    return {
        "domain": problem.domain,
        "_pieces": pieces,
        "_fluxes": estimate.fluxes,
        "_regions": tuple(map(RegionTag.of, problem.regions)),
        "axisymmetric": problem.axisymmetric,
        "estimate_is_trusted": estimate.is_trusted,
        "m": estimate.degree,
        "n": system.scheme.n,
        "rho": system.scheme.rho,
        "kernel": kernel and kernel.formula,
        "shape": kernel and kernel.shape,
        "unknowns": len(system.G),
        "name": problem.name,
    }


def with_ends(solution: Solution, problem: Problem) -> Solution:
    """Let a solution keep what its problem's conditions ask at the ends of the curves."""
    if problem.domain.dimension != 2:
        return solution
    shared_error = float(solution.level.indicator.min())
    ends = read_ends(problem, solution._pieces, solution.values, shared_error)
    return replace(solution, _ends=ends)


def run(
    strategy: Strategy,
    max_levels: int,
    progress: Progress,
    advice: Callable[[Solution], str] = lambda _: "",
    tol_name: str = "tol",
) -> Solution:
    """Refine until the indicator is within the tolerance at every node, or something says stop.

    `advice` adds to the reason why a run stopped short.
    """
    history: list[tuple[Level, dict]] = []
    worst: list[float] = []
    with serial_blas(), reporter(progress, strategy.method) as report:
        try:
            since, nodes = perf_counter(), strategy.start()
            while True:
                state = strategy.solve(nodes)
                estimate, tol = strategy.estimate(state), strategy.tol
                worst.append(estimate.worst)
                history.append(
                    (record(state, estimate, since), describe(strategy.problem, state, estimate))
                )
                try:
                    report(history[-1][0], tol)
                except Stop:
                    if estimate.worst > tol:  # a limit on time must not hide a success
                        raise
                if estimate.worst <= tol:
                    raise Stop(
                        "converged", f"Converged: the indicator is within {tol_name}={tol:.3g}."
                    )
                if len(history) == max_levels:
                    raise Stop(
                        "max_levels", f"Reached max_levels={max_levels}. Raise it or {tol_name}."
                    )
                since = perf_counter()
                nodes = strategy.refine(state, estimate.indicator)
                del state
        except Stop as stop:
            status, reason = stop.args
        except OverBudget:
            budget = f"the node budget, max_nodes={strategy.max_nodes:,}"
            if not history:
                raise ValueError(f"The starting nodes exceed {budget}. Raise it.") from None
            status = "max_nodes"
            reason = f"The next level would exceed {budget}. Raise it or {tol_name}."
        except SingularSystemError as error:
            if not history:
                raise
            status = "singular"
            reason = (
                "The next level's system is singular, as happens in a very thin wedge or where "
                "the spacing changes abruptly. Try another seed, or a lower m."
            )
            if isinstance(error, FlatKernelError) or strategy.has_given_nodes:
                reason = f"The next level cannot be solved. {error}"
        except KeyboardInterrupt:
            if not history:
                raise
            status, reason = "interrupted", "The run was interrupted."
    levels = tuple(level for level, _ in history)
    returned = len(levels) - 1
    if strategy.returns_best and status != "stalled":
        # Estimates scatter, so an earlier level must be clearly better to displace a later one.
        worst = worst[: len(levels)]
        returned = max(k for k, value in enumerate(worst) if value <= 2 * min(worst))
    solution = Solution(
        _returned=returned,
        levels=levels,
        status=status,
        reason=reason,
        tol=tol,
        method=strategy.method,
        **history[returned][1],
    )
    solution = with_ends(solution, strategy.problem)
    if not solution.converged:
        missed = f"Missed {tol_name}={tol:.3g}, at an estimate of {solution.error_estimate:.2g}."
        if solution.error_estimate <= tol < worst[returned]:
            missed = f"Missed the accuracy of the fluxes at tol={tol:.3g}."
            reason += (
                " The values are within tol, but the fluxes may be off, or out of balance, by "
                f"{worst[returned] / tol:.2g} times what is promised."
            )
        solution = replace(solution, reason=reason + advice(solution))
        _checks.warn(f"{missed} {solution.reason}", ConvergenceWarning)
    return solution
