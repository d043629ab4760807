"""`modes`: eigenvalues to a relative tolerance, with their modes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, loop
from .._types import Array
from ..problem import Problem
from ..progress import Progress
from ..solution import Modes
from .data.samples import empty_grid
from .estimate.eigenvalue_error import ModeError, ModeTester
from .estimate.residual_map import ResidualMap
from .estimate.value_error import Diagnosis
from .level import Level, Outlook
from .model.compiling import Model, compile_model
from .model.material import Shift
from .preparing import prepare
from .running import run_levels
from .settings import DEFAULT_TOL, Settings, checked_settings
from .space.normalizing import normalized
from .space.space import Space
from .spacing.first import first_layout_of_modes
from .strategy import DEGREE, Plan, ToleranceStrategy
from .system.eigenvectors import nearest_eigenvectors
from .system.mass import Pencil, fastest_growth
from .system.operator import DiscreteOperator
from .unsteady import MAX_NODES, require_forward, require_unsteady, solution_of

_SPARE = 2  # eigenvalues beyond those wanted, which show that none of them belongs among these
_ROUGH = 0.03  # the relative error beyond which an estimate of first order says little
_OFF = 0.0137  # of the mean gap: a shift that is an eigenvalue would drown all the others
_ITERATION_SHARE = 1e-3  # of the tolerance, left to Arnoldi's method
_SEPARATING = 1e-6  # and of this, so that close modes come apart at a loose tolerance too
_ROUNDING = 1e-12  # of an eigenvalue's distance from the shift, which a tiny one is far below
_ABOVE_ROUNDING = 10.0  # times that: the least error worth aiming at
_ZERO = 1e-9  # of the next: an eigenvalue that cannot be told from zero by this counts as zero
_LEAST_NODES = 20  # for each mode
_GAP_SAMPLES = 2000  # in each material
_OBLIQUE = 1e-8  # radians, between a condition's derivative and the flux


def modes(
    problem: Problem,
    count: int = 6,
    rtol: float = 1e-6,
    *,
    near: float | None = None,
    m: int | None = None,
    mu: int = 2,
    resolve: ArrayLike = (),
    scan: int = 200_000,
    seed: int = 0,
    max_nodes: int = MAX_NODES,
    max_levels: int = 40,
    progress: Progress = None,
) -> Modes:
    """Find eigenvalues of ``L u = -value * capacity * u``, each within a relative tolerance.

    f, the sources and the boundary data count as zero. The problem must be self-adjoint.

    Parameters
    ----------
    problem : Problem
    count : int
        How many, with their multiplicity.
    rtol : float
        The error allowed as a share of each eigenvalue, or of the next if that one is zero.
    near : float, optional
        Find those nearest to this value, in place of the lowest.
    m, mu, resolve, scan, seed, max_nodes, max_levels, progress
        As in `solve`. The indicator of a level is the largest relative error.

    Examples
    --------
    >>> from rbfkit import Dirichlet, Problem, disk
    >>> modes(Problem(disk(), 0, Dirichlet(0)), 3).values.round(3).tolist()
    [5.783, 14.682, 14.682]
    """
    require_unsteady(problem, "modes")
    if _checks.positive(rtol, "rtol") >= 1:
        raise ValueError(f"rtol is a share of each eigenvalue, so it must be below 1, not {rtol}.")
    settings = checked_settings(
        DEFAULT_TOL, rtol, m, mu, resolve, scan, seed, max_nodes, max_levels
    )
    count = _checks.integer(count, "count", 1)
    near = None if near is None else _checks.real(near, "near")
    strategy = ModeStrategy(problem.without_data(), count, near, settings)
    run = run_levels(strategy, progress)
    space, values, errors, vectors, of_modes = strategy.found[run._returned]
    vectors, scales = normalized(space, vectors)
    run = replace(run, estimate_is_trusted=False)  # the modes' own estimates are only a guide
    solutions = []
    for number, unknowns in enumerate(vectors):
        error = scales[number] * of_modes[number]
        mode = solution_of(run, strategy.model, space, unknowns, error, f"mode {number}")
        solutions.append(loop.with_ends(mode, strategy.problem))
    return Modes(solutions, values, errors)


class _Found(NamedTuple):
    """A level's eigenvalues and their errors (K,), its modes (K, size), and their errors (K, N)."""

    space: Space
    values: Array
    errors: Array
    vectors: Array
    of_modes: Array


class ModeStrategy(ToleranceStrategy):
    """Refines for the eigenvalue that misses most. All levels' errors are relative ones."""

    method, tol_name = "modes", "rtol"

    def __init__(
        self, problem: Problem, count: int, near: float | None, settings: Settings
    ) -> None:
        model = compile_model(problem, settings.max_nodes)
        require_forward(model, "modes")
        _require_self_adjoint(model)
        self._count, self._near, self._gap = count, near, _mean_gap(model)
        width = count * self._gap
        highest = width if near is None else max(near + width / 2, self._gap)
        if (needed := _LEAST_NODES * highest / self._gap) > settings.max_nodes:
            raise ValueError(
                f"Modes so high need over {needed:,.0f} nodes, and the budget is max_nodes="
                f"{settings.max_nodes:,}. Ask for fewer or lower ones, or raise it."
            )
        super().__init__(prepare(problem, settings, Shift(highest)), settings)
        self.tol = settings.accuracy.relative
        self.found: list[_Found] = []

    def start(self) -> Plan:
        degrees = self._degrees(self.tol, 1.0, DEGREE)
        layout = first_layout_of_modes(self._model, self._placer, degrees[1], self.tol)
        return Plan(layout, degrees, Outlook(self.tol, 1.0))

    def solve_on(self, operator: DiscreteOperator, outlook: Outlook) -> Level:
        space, pencil = operator.space, Pencil(operator, self.model)
        lowest = -fastest_growth(space) - self._gap / 4
        shift = lowest if self._near is None else max(self._near - _OFF * self._gap, lowest)
        accuracy = _ITERATION_SHARE * min(self.tol, _SEPARATING)
        values, vectors = nearest_eigenvectors(pencil, shift, self._count + _SPARE, accuracy)
        center = shift if self._near is None else self._near
        order = np.argsort(abs(values - center))
        values, vectors = values[order], vectors[order]

        tester = ModeTester(pencil, ResidualMap(pencil, self.model, self._scans(self.tol)), shift)
        tested = [tester(*pair) for pair in zip(values, vectors, strict=True)]
        rounding = _ROUNDING * abs(values - shift)
        errors = np.array([each.error for each in tested]) + rounding
        allowed = self._allowed(values.real, errors, center, operator.is_free)
        diagnosis = _diagnosis(tested, self.tol * errors / allowed)

        wanted = np.argsort(values.real[: self._count])
        of_modes = np.array([tested[k].of_mode for k in wanted])
        self.found.append(
            _Found(space, values.real[wanted], errors[wanted], vectors[wanted], of_modes)
        )
        pieces = self.model.stated(space.function(vectors[0]))
        estimate = loop.Estimate(
            vectors[0, space.node_rows], space.degrees[-1], diagnosis.error, pieces, True
        )
        outlook = outlook._replace(estimates=(*outlook.estimates, estimate.worst))
        floor = _ABOVE_ROUNDING * self.tol * float(np.max(rounding / allowed))
        return Level(operator, None, estimate, diagnosis, outlook, floor)

    def _allowed(self, values: Array, errors: Array, center: float, is_free: bool) -> Array:
        """Return the errors (K,) that will do, for values in the order of their distance."""
        is_zero = abs(values) <= errors
        following = abs(values[~is_zero]).min(initial=abs(values).max())
        sizes, shares = np.where(is_zero, following, abs(values)), np.full(len(values), self.tol)
        # Only a constant's value is known to be zero. Any other may just be small.
        is_doubtful = is_zero.copy()
        is_doubtful[abs(values).argmin()] &= not is_free
        shares[is_doubtful] = min(self.tol, _ZERO)
        # A spare one need only stay behind the last that is wanted.
        behind = abs(values - center) - abs(values[self._count - 1] - center)
        return np.minimum(np.maximum(shares * sizes, behind), _ROUGH * sizes)


def _diagnosis(tested: list[ModeError], errors: Array) -> Diagnosis:
    """Say where the eigenvalues' errors (K,) are made."""
    shares = np.array([each.shares for each in tested])
    shares *= (errors / (np.linalg.norm(shares, axis=1) + 1e-300))[:, None]
    return Diagnosis.of_number(errors.max(), shares.max(axis=0))


def _mean_gap(model: Model) -> float:
    """Return the mean distance from one eigenvalue to the next, by Weyl's law."""
    density = 0.0
    for material in model.materials:
        points = empty_grid(material.domain, _GAP_SAMPLES).points
        if not len(points):  # in a thin layer
            points = material.walls.places.anchors()
        slowness = material.capacity_at(points) / material.operator_at(points).diffusion
        density += material.domain.area * slowness.mean() / (4 * np.pi)
    return float(1 / density)


def _require_self_adjoint(model: Model) -> None:
    operator, refusal = model.problem.operator, "modes needs a self-adjoint problem"
    if operator.has_drift:
        raise ValueError(f"{refusal}, and this operator has first-order terms. Leave them out.")
    if any(callable(c) for alpha, c in operator.terms.items() if sum(alpha) == 2):
        raise ValueError(
            f"{refusal}, and this operator's second-order coefficients vary. State them as the "
            "conductivity, or divide by them and state that as the capacity."
        )
    for material in model.materials:
        edge, _, on_walls = material.walls
        _, b, _, directions = material.conditions(edge.curve, edge.t, finite=False)
        fluxes = np.einsum("kij,kj->ki", on_walls.A, material.domain.normal(edge.curve, edge.t))
        turns = np.angle((directions @ [1, 1j]) / (fluxes @ [1, 1j]))
        is_wall = (material.is_outer | (material.links.resistance > 0))[edge.curve] & (b != 0)
        if len(oblique := edge.curve[is_wall & (abs(turns) > _OBLIQUE)]):
            label = material.domain.curves[oblique[0]].label
            raise ValueError(
                f"{refusal}, and the condition on {label!r} takes du/dn, which is not the flux of "
                "this anisotropic operator. State the anisotropy as a tensor conductivity, and the "
                "condition as a Flux."
            )
