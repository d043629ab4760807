"""`solve`: a solution whose maximum error is within a tolerance, or the reason why not."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, grading, loop
from ._threads import serial_blas
from ._types import Array
from .assembly import Discretization
from .errors import ConvergenceWarning
from .estimation import Diagnosis, Estimator
from .interpolant import Interpolant
from .nodes import NodeSet
from .operators import monomial_count
from .placement import place_nodes, spacing_for
from .problem import Problem, require_problem
from .progress import Progress
from .rows import Scheme
from .solution import Solution
from .spacing import OverBudget, SpacingField, demands, shape_demands
from .state import State

SLOPE = 0.14  # of the spacing; steeper grading makes stencils of high degree lopsided
STARTING_NODES = 600
AIM = 0.45  # share of the tolerance that a level is planned to reach
NFACTOR=1.75
ROUNDING_FLOOR = 1e-12  # the least error worth aiming at, relative to the solution


class _ToleranceStrategy:
    """Stop on the estimate, and place fresh nodes according to where the error is made."""

    method, returns_best = "solve", True

    def __init__(
        self, problem: Problem, tol: float, m: int | None, mu: int, estimator: Estimator, seed: int, max_nodes: int
    ) -> None:
        self.problem, self.tol, self.max_nodes = problem, tol, max_nodes
        self._fixed_m, self._m, self._mu = m, m or 6, mu
        self._estimator, self._rng = estimator, np.random.default_rng(seed)
        domain, is_dirichlet = problem.domain, problem.is_dirichlet()
        self._shape = shape_demands(domain, across=7.0, turn_per_node=0.3)
        self._ceiling = spacing_for(domain, min(STARTING_NODES, 0.7 * max_nodes))
        self._coarsest = self._field = SpacingField(self._shape, SLOPE, self._ceiling)
        self._corners = grading.CornerGrading(domain, is_dirichlet)
        # The flux has no value at such a corner, and may be infinite.
        self._bare = ~is_dirichlet & ~is_dirichlet[domain.preceding] & (domain.angles > np.pi + 1e-6)
        self._aim, self._was_final, self._at_budget = AIM, False, False
        self._estimates: list[float] = []
        self._last: tuple[Interpolant, Array] | None = None

    def start(self) -> NodeSet:
        return self._place()

    def _place(self) -> NodeSet:
        nodes = place_nodes(self.problem.domain, self._field, self._rng, self.max_nodes)
        return nodes[~(nodes.on_boundary & (nodes.t == 0) & self._bare[nodes.curve])]

    def solve(self, nodes: NodeSet) -> State:
        m, higher = self._m, self._m + self._mu
        n = int(NFACTOR * monomial_count(2, higher))
        system = Discretization(self.problem, nodes, Scheme((m, higher), n, ghosts=True, tuned=True))
        return State(system, 1e-3 * self.tol)

    def estimate(self, state: State) -> loop.Estimate:
        self._diagnosis = self._estimator(state)
        self._scale = float(abs(state.higher).max())
        error = self._diagnosis.error + 0.1 * ROUNDING_FLOOR * self._scale
        if state.system.is_floating:
            _refuse_imbalance(state, self._diagnosis, max(self.tol, float(error.max())))
        self._estimates.append(float(error.max()))
        return loop.Estimate(state.higher, state.system.degrees[-1], error)

    def refine(self, state: State, indicator: Array) -> NodeSet:
        domain, diagnosis = self.problem.domain, self._diagnosis
        tol = max(self.tol, ROUNDING_FLOOR * self._scale)
        h = self._field(state.nodes)
        live = self._live_nodes(state, h, indicator, tol)
        self._stop_at_rounding(tol)
        if self._at_budget:
            raise OverBudget
        if self._was_final:
            self._aim = max(0.75 * self._aim, 0.05)
        aim, order = self._aim * tol, self._m + 1
        if self._fixed_m is None and len(self._estimates) == 1 and tol < HIGH * self._scale:
            self._m = 8
        source = grading.smoothed(diagnosis.source, state.system.nearby) * live
        reduction = aim / max((diagnosis.spread + diagnosis.local)[live].max(), 1e-300)
        at_corners = self._corners(self._field(domain.junctions), diagnosis.corners, aim, order)
        largest, budget = self._coarsest(state.nodes), 0.8 * self.max_nodes
        for _ in range(4):
            spacing, self._was_final = grading.predict(h, source, order, reduction, largest, budget)
            spacing = np.where(live, spacing, h)
            asked = np.vstack([demands(state.nodes, spacing, 0.5 * h), demands(domain.junctions, at_corners)])
            asked[:, 2] = np.maximum(_quantized(asked[:, 2] / domain.size) * domain.size, domain.finest_spacing)
            self._field = SpacingField(np.vstack([asked, self._shape]), SLOPE, self._ceiling)
            self._at_budget = np.sum((h / spacing) ** 2) > 0.9 * budget
            try:
                return self._place()
            except OverBudget:
                budget = 0.7 * min(budget, float(np.sum((h / spacing) ** 2)))
        raise OverBudget

    def _live_nodes(self, state: State, h: Array, indicator: Array, tol: float) -> Array:
        """Mask the surroundings of a point whose error the finest spacing has not cured."""
        finest = self.problem.domain.finest_spacing
        stuck = (h < 2 * finest) & (indicator > tol)
        if not stuck.any():
            return np.ones(len(h), bool)
        live = h > 1e4 * finest
        if indicator[live].max() <= tol:
            place = _checks.place(state.nodes[np.where(stuck, indicator, 0).argmax()])
            reach = 1e4 * finest / SLOPE
            raise loop.Stop(
                "stalled",
                f"The error near {place} stays above tol on the closest nodes that rounding "
                "allows: the data jumps there, or the singularity is too strong. Beyond "
                f"{reach:.0e} of such points, the estimate is within tol.",
            )
        return live

    def _stop_at_rounding(self, tol: float) -> None:
        *earlier, last = self._estimates
        flat = len(earlier) > 2 and min(earlier[-1], last) > 0.7 * min(earlier[:-1])
        if last <= tol or (flat and last < 1e3 * ROUNDING_FLOOR * self._scale):
            raise loop.Stop(
                "rounding",
                f"Rounding error stops the estimate at about {min(self._estimates):.0e}. Raise tol.",
            )

HIGH=3e-8

def _quantized(h: Array) -> Array:
    """Round spacings to steps of 2%, so that rounding errors seldom change the nodes."""
    return np.exp2(np.round(32 * np.log2(h)) / 32)


def _refuse_imbalance(state: State, diagnosis: Diagnosis, error: float) -> None:
    """Refuse pure Neumann data that leaves a source over which discretisation cannot explain."""
    low, high = state.imbalance
    # A uniform source c moves the solution by about c times this.
    reach = state.system.interior.scale.sum()
    doubt = 30 * error + 10 * abs(high - low) * reach + diagnosis.local.sum()
    if abs(high) * reach > doubt:
        raise ValueError(
            "With only Neumann conditions the data must balance: the integral of f must equal "
            f"the flux through the boundary. Here f is too large by about {high:.3g} on average. "
            "Subtract that from f, or give a part of the boundary a Dirichlet or Robin condition."
        )


def require_balance(problem: Problem) -> None:
    """Refuse a pure Neumann problem whose data is out of balance by more than about 0.3%."""
    if any(condition.a != 0 and not callable(condition.a) for condition in problem.boundary.values()):
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        scale = abs(solve(problem, 1e-12, max_levels=1, progress=False).values).max()
        if scale > 0:
            solve(problem, 1e-4 * scale, max_levels=6, progress=False)


def solve(
    problem: Problem,
    tol: float = 1e-6,
    *,
    m: int | None = None,
    mu: int = 2,
    resolve: ArrayLike = (),
    scan: int = 200_000,
    seed: int = 0,
    max_nodes: int = 200_000,
    max_levels: int = 40,
    progress: Progress = None,
) -> Solution:
    """Solve a problem to a tolerance, choosing the degree and the nodes.

    If the result says `converged`, its maximum error over the whole domain is at most `tol`,
    provided that no feature of the data is too narrow for the scan. Otherwise, and on Ctrl-C,
    the best solution so far comes back with the `reason` and a `ConvergenceWarning`.

    Parameters
    ----------
    problem : Problem
    tol : float
        The absolute error allowed in u.
    m, mu : int, optional
        The solution has degree m + mu, and is compared with degree m. By default m is 6, or 8
        for tight tolerances.
    resolve : (K, 2) array
        Points near which the data may have features of any narrowness.
    scan : int
        How many samples of the data are searched for features that fall between the nodes.
        The default finds a peak whose width is 0.2% of the square root of the area.
    seed : int
    max_nodes, max_levels : int
    progress : bool or callable, optional
        As in `adapt`.

    Examples
    --------
    >>> from rbfkit import Dirichlet, Problem, disk
    >>> solution = solve(Problem(disk(), f=-4, boundary=Dirichlet(0)), tol=1e-8)
    >>> round(float(solution(0.5, 0)), 8)
    0.75
    """
    require_problem(problem)
    tol, mu = _checks.positive(tol, "tol"), _checks.integer(mu, "mu", 1)
    m = None if m is None else _checks.integer(m, "m", 2)
    seed, scan = _checks.integer(seed, "seed", 0), _checks.integer(scan, "scan", 1000)
    max_nodes = _checks.integer(max_nodes, "max_nodes", 100)
    max_levels = _checks.integer(max_levels, "max_levels", 1)
    points = np.empty((0, 2))
    if np.size(resolve):
        points = _checks.point_array(np.atleast_2d(resolve), "resolve", 2)
    with serial_blas():
        estimator = Estimator(problem, tol, scan, points)
    strategy = _ToleranceStrategy(problem, tol, m, mu, estimator, seed, max_nodes)
    return loop.run(strategy, tol, max_levels, progress)
