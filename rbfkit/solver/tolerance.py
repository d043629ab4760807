"""`solve`: a solution whose maximum error is within a tolerance, or the reason why not."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, loop
from .._types import Array
from ..errors import ConvergenceWarning
from ..geometry.nodes import NodeSet
from ..linear.state import State
from ..operators import monomial_count
from ..problem import Problem, require_problem
from ..progress import Progress
from ..solution import Solution
from ..stencils.rows import Scheme
from .estimation import Diagnosis, Estimator
from .forecast import Forecast
from .graded import GradedDiscretization
from .grading import SLOPE, Planner

_ROUNDING_FLOOR = 1e-12  # the least error worth aiming at, relative to the solution
_TIGHT = (5e-7, 3e-8)  # below each of these relative tolerances, one more degree repays its cost


class _ToleranceStrategy:
    """Stop on the estimate, and place fresh nodes according to where the error is made."""

    method, returns_best = "solve", True

    def __init__(
        self,
        problem: Problem,
        tol: float,
        m: int | None,
        mu: int,
        estimator: Estimator,
        seed: int,
        max_nodes: int,
    ) -> None:
        self.problem, self.tol, self.max_nodes = problem, tol, max_nodes
        self._chooses_degree, self._m, self._mu = m is None, m or 6, mu
        self._estimator, self._has_wedge = estimator, bool(problem.domain.angles.min() < 0.6)
        self._planner = Planner(problem, np.random.default_rng(seed), max_nodes)
        self._estimates: list[float] = []

    def start(self) -> NodeSet:
        forecast = Forecast(self.problem, self.tol, self._m, self._planner.ceiling)
        if self._raise_degree(self.tol, forecast.size):
            forecast = Forecast(self.problem, self.tol, self._m, self._planner.ceiling)
        slope = min(self._slope, forecast.slope)
        return self._planner.first_nodes(forecast, slope, meanwhile=self._estimator.scans)

    def _raise_degree(self, tol: float, size: float) -> bool:
        """Take the degree that suits a solution of this size, if it is higher, and say so."""
        suited = 6 + sum(bool(tol < tight * size) for tight in _TIGHT)
        suited -= self._has_wedge  # whose tip magnifies rounding errors the more at a high degree
        if not self._chooses_degree or suited <= self._m:
            return False
        self._m = suited
        return True

    @property
    def _slope(self) -> float:
        return SLOPE * 8 / max(self._m + self._mu, 8)

    def solve(self, nodes: NodeSet) -> State:
        # A smooth kernel on a small stencil is quicker and more accurate than r**3 on 2 M nodes.
        m, higher = self._m, self._m + self._mu
        n = max(int(1.35 * monomial_count(2, higher)), monomial_count(2, higher) + 10)
        h = self._planner.h
        rho = 3 if _is_drift_dominated(self.problem, nodes, h) else min(11, 2 * m + 1)
        scheme = Scheme((m, higher), n, rho, ghosts=True)
        system = GradedDiscretization(self.problem, nodes, scheme, graded=h)
        # A level that cannot yet meet the tolerance need not be solved to it.
        self._accuracy = 3e-3 * max([self.tol, *(1e-5 * value for value in self._estimates[-1:])])
        if self._has_wedge:
            self._accuracy /= 1000  # interpolation in a wedge magnifies what the iteration leaves
        return State(system, self._accuracy)

    def estimate(self, state: State) -> loop.Estimate:
        self._diagnosis = self._estimator(state)
        self._floor = _ROUNDING_FLOOR * float(abs(state.higher).max())
        error = self._diagnosis.error + 10 * self._accuracy + 0.1 * self._floor
        self._estimates.append(float(error.max()))
        if state.system.is_floating:
            _refuse_imbalance(state, self._diagnosis, max(self.tol, self._estimates[-1]))
        return loop.Estimate(state.higher, state.system.degrees[-1], error)

    def refine(self, state: State, indicator: Array) -> NodeSet:
        tol, variation = max(self.tol, self._floor), np.ptp(state.higher)
        live = self._live_nodes(state, indicator, tol)
        self._stop_at_rounding(tol)
        if indicator.max() < 0.03 * variation:
            self._raise_degree(tol, variation)
        return self._planner.next_nodes(state, self._diagnosis, live, tol, self._slope)

    def _live_nodes(self, state: State, indicator: Array, tol: float) -> Array:
        """Mask the surroundings of a point whose error the finest spacing has not cured."""
        h, finest = np.asarray(state.system.graded), self.problem.domain.finest_spacing
        stuck = (h < 2 * finest) & (indicator > tol)
        if not stuck.any():
            return np.ones(len(h), bool)
        reach = 1e6 * finest
        live = h > SLOPE * reach / 4
        if indicator[live].max() <= tol:
            place = _checks.place(state.nodes[np.where(stuck, indicator, 0).argmax()])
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
        if last <= tol or (flat and last < 1e3 * self._floor):
            best = min(self._estimates)
            raise loop.Stop(
                "rounding", f"Rounding error stops the estimate at {best:.0e}. Raise tol."
            )


def _is_drift_dominated(problem: Problem, nodes: NodeSet, h: Array) -> bool:
    """Say if drift outweighs diffusion over a spacing anywhere. Smooth kernels then blow up."""
    if not problem.operator.has_drift:
        return False
    c = problem.coefficients(nodes.points[~nodes.on_boundary])
    drift = np.hypot(c.get((1, 0), 0), c.get((0, 1), 0))
    return bool(np.any(drift * h[~nodes.on_boundary] > 2 * abs(c[2, 0] + c[0, 2])))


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
    domain = problem.domain
    curve = np.repeat(np.arange(len(domain.curves)), 7)
    if problem.conditions(curve, np.resize(np.linspace(0.07, 0.91, 7), len(curve))).a.any():
        return
    if (0, 0) in problem.operator.terms:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        # Any tolerance this loose gives the coarsest level, and a rough solution on it.
        scale = abs(solve(problem, 1e100, max_levels=1, progress=False).values).max()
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
    provided that no feature of the data is too narrow for the scan. Otherwise, and on Ctrl-C
    once a level is done, the best solution so far comes back with the `reason` and a
    `ConvergenceWarning`.

    Parameters
    ----------
    problem : Problem
    tol : float
        The absolute error allowed in u.
    m, mu : int, optional
        The solution has degree m + mu, and is compared with degree m. By default m is 6, or 7 or 8
        for tight tolerances.
    resolve : (K, 2) array
        Points near which the data may have features of any narrowness.
    scan : int
        How many samples of the data are searched for features that fall between the nodes.
        The default finds a peak whose width at half height is 0.2% of the square root of the area.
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
    estimator = Estimator(problem, tol, scan, points)
    strategy = _ToleranceStrategy(problem, tol, m, mu, estimator, seed, max_nodes)
    return loop.run(strategy, tol, max_levels, progress)
