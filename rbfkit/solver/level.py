"""One level of `solve`: a load solved on an operator, and the estimate of its error."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import loop
from .._types import Array
from ..linear.balance import imbalance
from .accuracy import UNKNOWN, Accuracy
from .conductors import Conductors
from .data.scan import Scan
from .estimate.fluxes import check_fluxes
from .estimate.layers import rounding_floor
from .estimate.probes import place_probes
from .estimate.value_error import Diagnosis, diagnose
from .model.compiling import Model
from .system.load import load_of
from .system.operator import DiscreteOperator
from .system.solved import Solved, solve_load

ROUGHLY_RESOLVED = 0.03  # an estimate below this share of the range shows what the range is
_WEDGE_CARE = 1e-3  # in a sharp tip, interpolation magnifies rounding and iteration errors
_ITERATION_SHARE = 3e-3  # of the tolerance, left to the linear solver
_ITERATION_ALLOWANCE = 10 * _ITERATION_SHARE  # and to its error, which it only estimates
_ROUNDING_FLOOR = 1e-12  # the least error worth aiming at, relative to the solution


class Outlook(NamedTuple):
    """What the data, and any levels so far, have shown.

    Attributes
    ----------
    tol, span : float
        The absolute tolerance, and the range of u.
    gain : float
        How much the problem magnifies a residual.
    estimates : tuple of float
        Each level's, of the values until only the fluxes are left.
    """

    tol: float
    span: float
    gain: float = 1.0
    estimates: tuple[float, ...] = ()


class Level(NamedTuple):
    """A level's operator and answer, and the `outlook` after it.

    `exact` (N,) is the true solution if it is known, and `floor` the least error worth aiming at.
    """

    system: DiscreteOperator
    exact: Array | None
    estimate: loop.Estimate
    diagnosis: Diagnosis
    outlook: Outlook
    floor: float


def solve_level(
    operator: DiscreteOperator,
    model: Model,
    scans: Callable[[float], Sequence[Scan]],
    accuracy: Accuracy,
    outlook: Outlook,
) -> Level:
    """Solve for a model's data, and test the answer. `scans` gives the scans for a tolerance."""
    # The space keeps its probes. Placed now, they fill the wait for the operator's factors.
    for number, scan in enumerate(scans(outlook.tol)):
        place_probes(operator.space, number, scan)
    if not model.floating:
        return _solve(operator, model, scans, accuracy, outlook)
    conductors = Conductors(operator, model)
    outlook = outlook._replace(gain=max(outlook.gain, conductors.gain))
    held = model.holding(conductors.corrected(_iteration_accuracy(operator, model, outlook)))
    return _solve(operator, held, scans, accuracy, outlook, conductors)


def _solve(
    operator: DiscreteOperator,
    model: Model,
    scans: Callable[[float], Sequence[Scan]],
    accuracy: Accuracy,
    outlook: Outlook,
    conductors: Conductors | None = None,
) -> Level:
    goal, load = _iteration_goal(outlook), load_of(operator, model)
    solved = solve_load(operator, load, _iteration_accuracy(operator, model, outlook))
    u, pieces = solved.values, model.stated(solved.pieces)
    nodes = np.vstack([piece.nodes.points for piece in pieces])
    tol = accuracy.bound(model.problem, nodes, u)

    diagnosis = diagnose(operator, solved, model, scans(tol), tol)
    if conductors and (drift := conductors.drift(solved, diagnosis.of_fluxes)):
        diagnosis = diagnosis.with_fluxes(drift)._replace(error=diagnosis.error + drift)
    span, floor = float(np.ptp(u)), least_error(u) + rounding_floor(operator, solved.pieces)
    if operator.is_floating:
        _refuse_imbalance(operator, solved, diagnosis, max(tol, goal, floor))
    error = diagnosis.error + 0.1 * floor + _ITERATION_ALLOWANCE * goal
    fluxes = check_fluxes(model, operator, solved, pieces, diagnosis, tol)

    values_pass = bool(error.max() <= tol)
    is_trusted, degree = diagnosis.is_trusted or values_pass, operator.scheme.degrees[-1]
    estimate = loop.Estimate(u, degree, error, pieces, is_trusted, *fluxes)
    estimates = *outlook.estimates, estimate.worst if values_pass else float(error.max())
    gain = max(diagnosis.gain, conductors.gain) if conductors else diagnosis.gain
    outlook = Outlook(tol, span, gain, estimates)
    exact = model.problem.exact_values(nodes)
    if exact is not None and operator.is_floating:
        exact = u + operator.centered(exact - u)
    return Level(operator, exact, estimate, diagnosis, outlook, floor)


def least_error(u: Array) -> float:
    """Return the least error worth aiming at."""
    # A large constant is solved for apart, so it costs only its own last digits.
    span, size = float(np.ptp(u)), float(abs(u).max())
    return _ROUNDING_FLOOR * float(np.clip(1e3 * span, size / 100, size))


def _iteration_accuracy(operator: DiscreteOperator, model: Model, outlook: Outlook) -> float:
    care = (_WEDGE_CARE if model.has_wedge else 1) / max(operator.contrast, outlook.gain)
    return _ITERATION_SHARE * care * _iteration_goal(outlook)


def _iteration_goal(outlook: Outlook) -> float:
    """Return the error that the linear solves are measured against."""
    if outlook.tol == UNKNOWN:
        return 0.0
    return min(outlook.tol, ROUGHLY_RESOLVED * outlook.span or np.inf)  # or no estimate is trusted


def _refuse_imbalance(
    operator: DiscreteOperator, solved: Solved, diagnosis: Diagnosis, harmless: float
) -> None:
    """Refuse pure Neumann data whose excess matters, and is no error of the discretisation."""
    low, high = solved.imbalance
    reach = operator.mass.sum()  # a uniform source c moves the solution by about c times this
    doubt = 30 * diagnosis.error.max() + 10 * abs(high - low) * reach + diagnosis.near.sum()
    if abs(high) * reach > doubt + harmless:
        raise imbalance(high)
