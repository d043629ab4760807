"""The steps of `solve`, for the loop that it shares with the paper's method."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _checks, loop
from .._types import Array
from ..geometry import Domain
from ..geometry.linear_maps import mapped
from ..geometry.neighbors import Neighbors, distances
from .corners.finding import find_corners
from .data.breaks import advice_on_jumps
from .data.scan import Scan, scan
from .level import ROUGHLY_RESOLVED, Level, Outlook, solve_level
from .model.compiling import Model
from .nodes.placing import Layout, Placer, steepest_slope
from .preparing import Prepared
from .settings import Settings
from .spacing.first import first_layout
from .spacing.from_estimate import Grader
from .spacing.from_operator import pollution
from .system.operator import DiscreteOperator, discretize

DEGREE = 6  # the lower of the two, by default
_TIGHT = (1e-4, 3e-8)  # below each of these relative tolerances, one more degree repays its cost
# Of the range. With more, a loose tolerance drops a corner's leading terms, which costs nodes and
# spoils the gradient. With less, needless ones double the error in a strong drift.
_LOUDEST_NOISE = 1e-3
_STALE = 0.1  # what a scan thins away is below a hundredth of tol, so tol may fall this far
AT_FINEST = 2.0  # finest spacings, below which the nodes can come no closer
# Around a point that cannot be cured, so many finest spacings are given up, over which its error
# dies away. Far from the origin that would be all of a small drawing, so it is at most this share.
_SURROUNDINGS, _WIDEST_SURROUNDINGS = 1e6, 0.1


class Plan(NamedTuple):
    """The next level's nodes and degrees, and what is known before it."""

    layout: Layout
    degrees: tuple[int, int]
    outlook: Outlook


class ToleranceStrategy:
    """Stop on the estimate, and place fresh nodes according to where the error is made."""

    method, tol_name, returns_best, has_given_nodes = "solve", "tol", True, False

    def __init__(self, prepared: Prepared, settings: Settings) -> None:
        self.problem, self._sampled, self._fans = prepared
        self.settings, self.max_nodes = settings, settings.max_nodes
        # The first sets the nodes, and the second is solved. They differ by any shift.
        self._model, self.model = self._sampled.model, self._sampled.model.restated()
        self.tol = settings.accuracy.first_bound(self._sampled.span)
        self._scanned: tuple[float, list[Scan]] = np.inf, []

    @cached_property
    def _placer(self) -> Placer:
        corners = find_corners(self._model.materials, self._sampled.ends, self._fans)
        return Placer(self._model, corners, self.settings.seed, self.max_nodes, self._lasting())

    def _lasting(self) -> Array:
        """Return the demands (K, 4) that every level must meet, beside those of the shape."""
        return np.empty((0, 4))

    @cached_property
    def _grader(self) -> Grader:
        poles = np.vstack([each.poles for each in self._scans(self.tol)])
        return Grader(self._model, self._placer, poles)

    def _scans(self, tol: float) -> list[Scan]:
        """Return each material's scan, made anew if the last was for a far looser tolerance."""
        if tol < _STALE * self._scanned[0]:
            sampled, resolve = self._sampled, mapped(self._model.matrix, self.settings.resolve)
            samples = zip(self._model.materials, sampled.grids, sampled.traces, strict=True)
            self._scanned = tol, [scan(*of_material, resolve, tol) for of_material in samples]
        return self._scanned[1]

    @property
    def first_outlook(self) -> Outlook:
        """What the data alone suggests."""
        span = self._sampled.span
        return Outlook(self.settings.accuracy.first_bound(span), span)

    def start(self) -> Plan:
        return self.forecast(self.first_outlook.tol)

    def forecast(self, tol: float) -> Plan:
        """Plan a first level that should meet this tolerance."""
        degrees = self._degrees(tol, self._sampled.span, DEGREE)
        layout = first_layout(self._sampled, self._placer, degrees, tol)
        return Plan(layout, degrees, self.first_outlook)

    def _degrees(self, tol: float, span: float, least: int) -> tuple[int, int]:
        """Return the degrees that suit a solution of this range, unless the user chose them."""
        size = max(span, tol) * pollution(self._model)
        suited = DEGREE + sum(bool(tol < tight * size) for tight in _TIGHT)
        if self._model.has_wedge:
            suited -= 1
        m = self.settings.m or max(suited, least)
        return m, m + self.settings.mu

    def solve(self, plan: Plan) -> Level:
        return self.solve_on(self._discretize(self.model, plan), plan.outlook)

    def _discretize(self, model: Model, plan: Plan) -> DiscreteOperator:
        tol, span, gain, estimates = plan.outlook
        noise = min(tol / max(span, tol) / max(gain, 1), _LOUDEST_NOISE)
        # With no side to hold u, residuals are magnified by a gain that only a level can show.
        if not (estimates or (self._model.has_dirichlet_side and span > tol)):
            noise = 0.0
        return discretize(model, plan.layout, plan.degrees, noise)

    def solve_on(self, operator: DiscreteOperator, outlook: Outlook) -> Level:
        """Solve a level on an operator of this problem, or of one that differs only in its data."""
        level = solve_level(operator, self.model, self._scans, self.settings.accuracy, outlook)
        self.tol = level.outlook.tol
        return level

    def advice_on_data(self) -> str:
        """Return a sentence on what in the data may have made a run stop short, if anything."""
        return advice_on_jumps(self.problem)

    def estimate(self, level: Level) -> loop.Estimate:
        return level.estimate

    def refine(self, level: Level, indicator: Array) -> Plan:
        space, outlook, worst = level.system.space, level.outlook, float(indicator.max())
        if not level.diagnosis.is_trusted:  # the range may be as large as the error
            least = self.settings.accuracy.relative * ROUGHLY_RESOLVED * worst
            outlook = outlook._replace(tol=max(outlook.tol, least))
        tol = max(outlook.tol, level.floor)
        live = _live_nodes(level, self._model.domain, tol)
        _stop_at_rounding(level, tol, self.tol_name)
        span = outlook.span if worst < ROUGHLY_RESOLVED * max(outlook.span, tol) else 0.0
        degrees = self._degrees(tol, span, space.degrees[0])
        diagnosis = level.diagnosis.with_fluxes(level.estimate.flux_error)
        layout = self._grader.next_level(space, diagnosis, live, tol, steepest_slope(degrees[1]))
        return Plan(layout, degrees, outlook)


def _live_nodes(level: Level, domain: Domain, tol: float) -> Array:
    """Mask out the surroundings of a point whose error the finest spacing has not cured."""
    h, indicator = level.system.space.spacing, level.estimate.indicator
    stuck = (h < AT_FINEST * domain.finest_spacing) & (indicator > tol)
    if not stuck.any():
        return np.ones(len(h), bool)
    nodes = np.vstack([piece.nodes.points for piece in level.estimate.pieces])
    reach = min(_SURROUNDINGS * domain.finest_spacing, _WIDEST_SURROUNDINGS * domain.size)
    nearest = Neighbors(nodes[stuck]).nearest(1, nodes)[:, 0]
    live = distances(nodes, nodes[stuck][nearest]) > reach
    if indicator[live].max(initial=0.0) > tol:
        return live
    raise loop.Stop(
        "stalled",
        f"The error near {_checks.place(nodes[stuck][indicator[stuck].argmax()])} stays above tol "
        "on the closest nodes that rounding allows: the singularity there is too strong. Beyond "
        f"{reach:.0e} of such points, the estimate is within tol.",
    )


def _stop_at_rounding(level: Level, tol: float, tol_name: str) -> None:
    *earlier, last = estimates = level.outlook.estimates
    is_flat = len(earlier) > 2 and min(earlier[-1], last) > 0.7 * min(earlier[:-1])
    # Residuals at the level of rounding can be magnified into errors far above it.
    made = max(level.diagnosis.near.max(), level.diagnosis.source.max())
    if not (last <= tol or (is_flat and made < 100 * level.floor)):
        return
    reason = f"Rounding error stops the estimate at {min(estimates):.0e}. Raise {tol_name}."
    if level.system.may_resonate and not level.diagnosis.is_trusted:
        reason = (
            "Only rounding error is left, but the two degrees disagree on how much the problem "
            "magnifies it, as near a resonance or in a thin wedge with flux conditions. Change the "
            "term in u, or cut off the wedge's tip."
        )
    raise loop.Stop("rounding", reason)
