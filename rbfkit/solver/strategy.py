"""The steps of `solve`, for the loop that it shares with the paper's method."""

from functools import cached_property

import numpy as np

from .. import _checks, loop
from .._threads import in_background
from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.nodes import NodeSet
from ..linear.balance import imbalance
from ..operators import monomial_count
from ..problem import Problem
from ..stencils.rows import Scheme
from .accuracy import UNKNOWN, Accuracy
from .corners.finding import find_corners
from .data.breaks import split_at_breaks
from .data.ends import read_ends
from .data.scan import Scanner, boundary_samples
from .estimate.fluxes import check_fluxes
from .estimate.probes import Probes
from .estimate.value_error import Diagnosis, diagnose
from .nodes.placing import SLOPE, Layout, Placer
from .spacing.from_data import Forecast
from .spacing.from_estimate import Grader
from .spacing.from_operator import Foresight
from .stretching import StretchedProblem, isotropic_map, users_pieces
from .system.level import System
from .system.solved import Solved

NODES_PER_VERTEX = 10  # the least that a vertex costs: its own, and the grading behind it
_DEGREE = 6  # the lower of the two, by default
_NODES_PER_MONOMIAL = 1.27  # in a stencil; more are slower, and no more accurate
_SMOOTHEST = 15  # kernel exponent; a higher one is no more accurate for its cost
_TIGHT = (1e-4, 3e-8)  # below each of these relative tolerances, one more degree repays its cost
_ROUGHLY_RESOLVED = 0.03  # an estimate below this share of the range shows what the range is
_WEDGE = 0.6  # radians: in a sharper tip, interpolation magnifies rounding and iteration errors
_WEDGE_CARE = 1e-3
_HIDDEN_GAIN = 1e6  # an iteration sees a resonant mode only once its residual is down to the mode's
_ITERATION_SHARE = 3e-3  # of the tolerance, left to the linear solver
_ITERATION_ALLOWANCE = 10 * _ITERATION_SHARE  # and to its error, which it only estimates
_LARGEST_STEP = 1e-5  # by which one level can reduce the estimate of the one before
# Of the range. With more, a loose tolerance drops a corner's leading terms, which costs nodes and
# spoils the gradient. With less, needless ones double the error in a strong drift.
_LOUDEST_NOISE = 1e-3
_ROUNDING_FLOOR = 1e-12  # the least error worth aiming at, relative to the solution


class ToleranceStrategy:
    """Stop on the estimate, and place fresh nodes according to where the error is made."""

    method, returns_best = "solve", True

    def __init__(
        self,
        problem: Problem,
        accuracy: Accuracy,
        m: int | None,
        mu: int,
        scan: int,
        resolve: Array,
        seed: int,
        max_nodes: int,
    ) -> None:
        self.problem, self._accuracy, self.max_nodes = problem, accuracy, max_nodes
        self._chooses_degree, self._m, self._mu = m is None, m or _DEGREE, mu
        self.tol = tol = accuracy.first_bound(problem, self._m)
        spare = max_nodes // NODES_PER_VERTEX - sum(len(part.twins) for part in problem.parts)
        self._stated = problem = split_at_breaks(problem, boundary_samples(scan), tol, spare)
        if (matrix := isotropic_map(problem, max_nodes)) is not None:
            problem, resolve = StretchedProblem(problem, matrix), mapped(matrix, resolve)
        self._working, self._materials = problem, [part.problem for part in problem.parts]
        self._has_wedge = min(part.domain.angles.min() for part in self._materials) < _WEDGE
        self._ends = [read_ends(part) for part in self._materials]
        corners = find_corners(problem.parts, self._ends)
        self._placer = Placer(problem, corners, np.random.default_rng(seed), max_nodes)
        self._scanner = Scanner(problem, scan, resolve, tol)
        self._foresight = Foresight(problem, tol, max_nodes)
        self._estimates: list[float] = []
        self._gain, self._range = 1.0, np.inf  # until the data or a level has shown them
        self._span = 0.0  # the range, even if it is below tol

    @cached_property
    def _grader(self) -> Grader:
        poles = np.vstack([scan.poles for scan in self._scanner.interiors()])
        return Grader(self._working, self._placer, poles)

    def start(self) -> Layout:
        self._raise_degree(self.tol, self._foresight.size)
        forecasts = self._forecasts()
        self._span = max(self._foresight.span, *(forecast.size for forecast in forecasts))
        size = max(self._span, self.tol)
        # With no side to hold u, residuals are magnified by a gain that only a level can show.
        if size > self.tol and self._working.is_dirichlet().any():
            self._range = size
        if self._raise_degree(self.tol, size):
            forecasts = self._forecasts()
        asked, count = self._foresight.of_operator(self._m + self._mu)
        asked = np.vstack([asked, *(forecast.demands for forecast in forecasts)])
        slope = min(self._slope, *(forecast.slope for forecast in forecasts))
        count += sum(forecast.count for forecast in forecasts)
        scans = self._scanner.interiors, self._scanner.boundaries
        return self._placer.first(asked, count, slope, scans)

    def _forecasts(self) -> list[Forecast]:
        settings = self.tol, self._m, self._placer.ceiling
        return [
            Forecast(part, *settings, np.isfinite(ends.power), self._foresight)
            for part, ends in zip(self._materials, self._ends, strict=True)
        ]

    def _raise_degree(self, tol: float, size: float) -> bool:
        """Take the degree that suits a solution of this size, if it is higher, and say so."""
        size *= self._foresight.pollution
        suited = _DEGREE + sum(bool(tol < tight * size) for tight in _TIGHT) - self._has_wedge
        if not self._chooses_degree or suited <= self._m:
            return False
        self._m = int(suited)
        return True

    @property
    def _slope(self) -> float:
        return SLOPE * 8 / max(self._m + self._mu, 8)

    def solve(self, layout: Layout) -> Solved:
        # A smooth kernel on a small stencil is quicker and more accurate than r**3 on 2 M nodes.
        m, monomials = self._m, monomial_count(2, self._m + self._mu)
        n = max(int(_NODES_PER_MONOMIAL * monomials), monomials + 10)
        drifts = any(map(_is_drift_dominated, self._materials, layout.nodes, layout.spacing))
        rho = 3 if drifts else min(_SMOOTHEST, 2 * m + 1)
        scheme = Scheme((m, m + self._mu), n, rho, ghosts=True)
        system = System(self._working, layout, scheme)
        probes = self._probe(system)
        system.weigh()
        # What follows leaves a core idle.
        self._place(probes, system)
        system.enrich(min(self.tol / self._range / max(self._gain, 1), _LOUDEST_NOISE))
        gain = max(system.contrast, self._gain, _HIDDEN_GAIN * system.may_resonate)
        care = (_WEDGE_CARE if self._has_wedge else 1) / gain
        self._goal = self._iteration_goal()
        level = Solved(system, _ITERATION_SHARE * care * self._goal)
        self.tol = self._accuracy.bound(self._working, level.nodes, level.higher)
        if self._scanner.tighten(self.tol):
            self._place(self._probe(system), system)
        return level

    def _probe(self, system: System) -> list[Probes]:
        scans = self._scanner.interiors(), self._scanner.boundaries()
        return list(map(Probes, system.parts, *scans))

    def _place(self, probes: list[Probes], system: System) -> None:
        placing = map(Probes.place, probes, system.parts)
        self._probes, self._placed = probes, in_background(lambda: list(placing))

    def _iteration_goal(self) -> float:
        """Return the error that the linear solves are measured against."""
        if self.tol == UNKNOWN:
            return 0.0
        goal = min(self.tol, _ROUGHLY_RESOLVED * self._span or np.inf)  # or no estimate is trusted
        # A level that cannot yet meet the tolerance need not be solved to it.
        return max([goal, *(_LARGEST_STEP * value for value in self._estimates[-1:])])

    def estimate(self, level: Solved) -> loop.Estimate:
        diagnosis = diagnose(level, self._probes, self._placed.result(), self.tol)
        u = level.higher
        self._gain, self._span = diagnosis.gain, float(np.ptp(u))
        self._range = max(self._span, self.tol)
        # A large constant is solved for apart, so it costs only its own last digits.
        size = float(abs(u).max())
        self._floor = _ROUNDING_FLOOR * float(np.clip(1e3 * np.ptp(u), size / 100, size))
        if level.system.is_floating:
            self._refuse_imbalance(level, diagnosis)
        error = diagnosis.error + 0.1 * self._floor + _ITERATION_ALLOWANCE * self._goal
        self._pieces = users_pieces(self._working, level.pieces)
        fluxes = check_fluxes(self._stated, level, self._pieces, diagnosis, self.tol)
        self._diagnosis, self._flux_error = diagnosis, fluxes.error
        # The rate of progress is that of the values, until only the fluxes are left.
        self._estimates.append(max(float(error.max()), fluxes.error * (error.max() <= self.tol)))
        is_trusted = diagnosis.is_trusted or bool(error.max() <= self.tol)
        degree = level.system.scheme.degrees[-1]
        return loop.Estimate(u, degree, error, self._pieces, is_trusted, *fluxes)

    def refine(self, level: Solved, indicator: Array) -> Layout:
        if not self._diagnosis.is_trusted:  # the range may be as large as the error
            self.tol = max(self.tol, self._accuracy.relative * _ROUGHLY_RESOLVED * indicator.max())
        tol = max(self.tol, self._floor)
        live = self._live_nodes(level.system.spacing, indicator, tol)
        self._stop_at_rounding(tol)
        if indicator.max() < _ROUGHLY_RESOLVED * self._range:
            self._raise_degree(tol, self._range)
        diagnosis = self._diagnosis.with_fluxes(self._flux_error)
        return self._grader.next_level(level.system, diagnosis, live, tol, self._slope)

    def _live_nodes(self, h: Array, indicator: Array, tol: float) -> Array:
        """Mask the surroundings of a point whose error the finest spacing has not cured."""
        finest = self._working.domain.finest_spacing
        stuck = (h < 2 * finest) & (indicator > tol)
        if not stuck.any():
            return np.ones(len(h), bool)
        reach = 1e6 * finest
        live = h > SLOPE * reach / 4
        if indicator[live].max() <= tol:
            nodes = np.vstack([piece.nodes.points for piece in self._pieces])
            raise loop.Stop(
                "stalled",
                f"The error near {_checks.place(nodes[np.where(stuck, indicator, 0).argmax()])} "
                "stays above tol on the closest nodes that rounding allows: the singularity there "
                f"is too strong. Beyond {reach:.0e} of such points, the estimate is within tol.",
            )
        return live

    def _stop_at_rounding(self, tol: float) -> None:
        *earlier, last = self._estimates
        flat = len(earlier) > 2 and min(earlier[-1], last) > 0.7 * min(earlier[:-1])
        # Residuals at the level of rounding can be magnified into errors far above it.
        if last <= tol or (flat and self._diagnosis.near.max() < 100 * self._floor):
            best = min(self._estimates)
            raise loop.Stop(
                "rounding", f"Rounding error stops the estimate at {best:.0e}. Raise tol."
            )

    def _refuse_imbalance(self, level: Solved, diagnosis: Diagnosis) -> None:
        """Refuse pure Neumann data whose excess matters, and is no error of the discretisation."""
        low, high = level.imbalance
        # A uniform source c moves the solution by about c times this.
        reach = level.system.unit_source.sum()
        doubt = 30 * diagnosis.error.max() + 10 * abs(high - low) * reach + diagnosis.near.sum()
        if abs(high) * reach > doubt + max(self.tol, self._goal, self._floor):
            raise imbalance(high)


def _is_drift_dominated(problem: Problem, nodes: NodeSet, h: Array) -> bool:
    """Say if drift outweighs diffusion over a spacing anywhere. Smooth kernels then blow up."""
    if not problem.operator.has_drift:
        return False
    c = problem.coefficients(nodes.points[~nodes.on_boundary])
    drift = np.hypot(c.get((1, 0), 0), c.get((0, 1), 0))
    return bool(np.any(drift * h[~nodes.on_boundary] > 2 * abs(c[2, 0] + c[0, 2])))
