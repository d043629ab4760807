"""Predicting the node spacing that will meet a tolerance."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._types import Array
from ..geometry.neighbors import distances
from ..geometry.nodes import NodeSet
from ..geometry.placement import place_nodes, spacing_for
from ..geometry.spacing import OverBudget, SpacingField, demands, shape_demands, split_boundary
from ..linear.state import State
from ..problem import Problem
from .estimation import Diagnosis, margin
from .forecast import Forecast

SLOPE = 0.12  # of the spacing, at degree 8; steeper grading makes stencils unstable
_STARTING_NODES = 600
_FINER, _COARSER = 4.0, 3.0  # the most that a spacing changes from one level to the next
_GROWTH, _LAST = 2.5, 3.0  # in nodes from one level to the next, and times more for the last
_AIM = 0.45  # the share of the tolerance that the last level is planned to reach


class Planner:
    """Places each level's nodes afresh, to a spacing predicted from the data or the last level."""

    def __init__(self, problem: Problem, rng: np.random.Generator, max_nodes: int) -> None:
        self._domain, self._rng, self._max_nodes = problem.domain, rng, max_nodes
        shape = shape_demands(self._domain, across=7.0, turn_per_node=0.3)
        self._shape = np.vstack([shape, _outflow_demands(problem, max_nodes)])
        self.ceiling = spacing_for(self._domain, min(_STARTING_NODES, 0.7 * max_nodes))
        self.field = self._coarsest = SpacingField(self._shape, SLOPE, self.ceiling)
        self._corners = _CornerGrading(problem)
        natural = ~problem.is_dirichlet()
        # Between two flux conditions, a re-entrant corner has no finite gradient to prescribe.
        self._bare = natural & natural[self._domain.preceding] & (self._domain.angles > 3.1416)
        self._misses, self._was_final, self._at_budget = 0, False, False

    def first_nodes(
        self, forecast: Forecast, slope: float, meanwhile: Callable[[], object]
    ) -> NodeSet:
        """Place the first level to the forecast, or to a coarser one if the budget is tight."""
        coarser = max(1.0, np.sqrt(forecast.count / (0.4 * self._max_nodes)))
        for factor in (coarser, 2 * coarser, 6 * coarser) if len(forecast.demands) else ():
            self._set_field(forecast.demands * [1, 1, factor, 1], slope)
            with suppress(OverBudget):
                return self.place(meanwhile)
        self.field = self._coarsest
        return self.place(meanwhile)

    def place(self, meanwhile: Callable[[], object] = lambda: None) -> NodeSet:
        """Place nodes to the present field, and keep the spacing `h` at each."""
        nodes, h = place_nodes(self._domain, self.field, self._rng, self._max_nodes, meanwhile)
        kept = ~(nodes.on_boundary & (nodes.t == 0) & self._bare[nodes.curve])
        self.h = h[kept]
        return nodes[kept]

    def next_nodes(
        self, state: State, diagnosis: Diagnosis, live: Array, tol: float, slope: float
    ) -> NodeSet:
        """Place the next level. The spacing stays as it is at nodes that are not `live`."""
        if self._at_budget:
            raise OverBudget
        if self._was_final:
            self._misses += 1
        system, domain, aim = state.system, self._domain, max(_AIM * 0.75**self._misses, 0.05) * tol
        h, order = self.h, system.degrees[0] + 1
        # The sign and size of the source are noisy from node to node.
        source = live * np.sqrt(np.mean((diagnosis.source**2)[system.nearby[:, :13]], axis=1))
        target = aim * np.linalg.norm(source) / self._spreading_error(state, diagnosis, live, tol)

        # A loose tolerance is met on barely adequate nodes, where errors fall far faster than
        # h**order. The first tries at it should then be short steps.
        is_loose = margin(tol, np.ptp(state.higher)) > 1.5
        target *= 4 if is_loose and self._misses < 3 else 1
        last = 1.3 if is_loose else _LAST

        # After a miss, what was good enough must not be drawn again at a coarser spacing.
        coarser = (_COARSER, 1.3, 1.0)[min(self._misses, 2)]
        at_corners, left_to_corners = self._plan_corners(state, diagnosis, aim, order, coarser)
        live = live & ~left_to_corners
        most = np.minimum(coarser, self._coarsest(state.nodes) / h)
        budget = 0.8 * self._max_nodes
        for _ in range(4):
            ratio, self._was_final = _equidistribute(
                live * source, order, target, most, budget, last
            )
            if self._was_final:
                # A local error that keeps missing is falling more slowly than a smooth one.
                rate = max(order - 2 * self._misses, 1.5)
                local = diagnosis.local[system.nearby[:, :7]].max(axis=1) + 1e-30 * aim
                ratio = np.minimum(ratio, np.maximum((0.7 * aim / local) ** (1 / rate), 1 / _FINER))
            ratio = np.where(live, ratio, 1.0)
            asked = [demands(state.nodes, ratio * h, h / 2), demands(domain.junctions, at_corners)]
            self._set_field(np.vstack(asked), slope)
            count = float(np.sum(ratio**-2))
            self._at_budget = count > 0.9 * budget
            try:
                return self.place()
            except OverBudget:
                budget = 0.7 * min(budget, count)
        raise OverBudget

    def _plan_corners(
        self, state: State, diagnosis: Diagnosis, aim: float, order: int, coarser: float
    ) -> tuple[Array, Array]:
        """Return the spacing (J,) at the junctions, and the nodes (N,) whose error it will cure."""
        junctions = self._domain.junctions
        before = self.field(junctions)
        after = self._corners(before, diagnosis.corners, 0.7 * aim, order)
        beside_jump = np.zeros(len(state.nodes), bool)
        for corner in np.flatnonzero(after < 0.02 * before):
            beside_jump |= distances(state.nodes, junctions[corner]) <= 12 * before[corner]
        return np.minimum(after, coarser * before), beside_jump

    def _spreading_error(
        self, state: State, diagnosis: Diagnosis, live: Array, tol: float
    ) -> float:
        """Return the error that the sources cause together, with the margin it will end on."""
        final_margin = max(margin(tol, np.ptp(state.higher)), min(diagnosis.least_margin, 1.5))
        error = final_margin * diagnosis.difference
        if self._was_final or error.max() < tol:
            # Earlier on this part is a poor guide, since it collapses once the data is resolved.
            error = error + diagnosis.response
        return max(float(error[live].max()), 1e-30 * tol)

    def _set_field(self, asked: Array, slope: float) -> None:
        size = self._domain.size
        # Steps of 2% keep rounding errors from changing the nodes.
        stepped = size * np.exp2(np.round(32 * np.log2(asked[:, 2] / size)) / 32)
        asked[:, 2] = np.maximum(stepped, self._domain.finest_spacing)
        self.field = SpacingField(np.vstack([asked, self._shape]), slope, self.ceiling)


def _outflow_demands(problem: Problem, max_nodes: int) -> Array:
    """Resolve the layer where drift runs into a Dirichlet boundary: unresolved, it pollutes all."""
    domain = problem.domain
    if not problem.operator.has_drift:
        return np.empty((0, 4))
    curve, span, length, _ = split_boundary(domain, lambda _, t: 0 * t + domain.perimeter / 400)
    t = span.mean(axis=1)
    points, normals = domain.point(curve, t), domain.normal(curve, t)
    c = problem.coefficients(points)
    drift = c.get((1, 0), 0) * normals[:, 0] + c.get((0, 1), 0) * normals[:, 1]
    outflow = -2 * drift / (c[2, 0] + c[0, 2])
    layer = (outflow > 0) & problem.is_dirichlet()[curve]
    affordable = 3 * length[layer].sum() / (SLOPE * min(max_nodes, 30_000))
    return demands(points[layer], np.maximum(2 / outflow[layer], affordable), length[layer] / 2)


def _equidistribute(
    source: Array, order: int, target: float, most: Array, budget: float, last: float
) -> tuple[Array, bool]:
    """Scale each spacing so that every node makes the same error, and little enough of it.

    Sources (N,) have random signs, so the error follows their root sum of squares, which should
    come to `target`. Each scales like ``h**order``, and a node becomes ``ratio**-2`` nodes.

    The nodes grow by at most `_GROWTH`, or `last` times that if it reaches the target.

    Returns the ratios (N,), each at most `most`, and whether they should reach the target.
    """
    peak = max(source.max(), 1e-6 * target)
    if peak == 0:
        return most, True
    source, target = np.maximum(source / peak, 1e-20), target / peak
    ideal = source ** (-1 / order)
    # Where `most` does not bind, a node's squared source becomes scale**(2 order - 2) times this.
    free, capped = (ideal**-2, (source * most ** (order - 1)) ** 2)

    def error(scale: float) -> float:
        return float(np.sqrt(np.minimum(scale ** (2 * order - 2) * free, capped).sum()))

    def ratio(scale: float) -> Array:
        return np.minimum(np.maximum(scale * ideal, 1 / _FINER), most)

    def count(scale: float) -> float:
        return float(np.sum(1 / ratio(scale) ** 2))

    wanted = _largest_scale(lambda scale: error(scale) <= target)
    # There is no use in making any node better than the worst one can become.
    scale, grown = max(wanted, 1 / _FINER), _GROWTH * len(source)
    if count(scale) > min(budget, (last if scale == wanted else 1) * grown):
        # Stop well short of the last level: one just before it costs as much, and also fails.
        short = max(count(wanted) / 4, 1.3 * len(source)) if wanted > 0.6 / _FINER else np.inf
        allowed = min(budget, grown, short)
        scale = _largest_scale(lambda scale: count(scale) >= allowed)
    return ratio(scale), scale == wanted


def _largest_scale(is_allowed: Callable[[float], bool]) -> float:
    """Bisect between 1/16 and 16, to about 1%."""
    low, high = -4.0, 4.0
    for _ in range(9):
        middle = (low + high) / 2
        low, high = (middle, high) if is_allowed(2.0**middle) else (low, middle)
    return 2.0**low


class _CornerGrading:
    """Chooses the spacing at each junction from the rate at which its error has been falling."""

    # An unresolved peak also looks singular, so a corner must stay so to earn a long jump.
    _JUMPS = np.array([1 / _FINER, 0.05, 1e-4])

    def __init__(self, problem: Problem) -> None:
        domain, is_dirichlet = problem.domain, problem.is_dirichlet()
        mixed = is_dirichlet != is_dirichlet[domain.preceding]
        # The Laplacian's leading exponent, which is the least rate to assume.
        self._least_rate = np.minimum(np.pi / np.maximum(domain.angles, 0.1) / (1 + mixed), 1.0)
        self._singular_for = np.zeros(len(mixed), int)
        self._history: list[tuple[Array, Array]] = []

    def __call__(self, h: Array, errors: Array, aim: float, order: int) -> Array:
        """Return the new spacing (J,), given the present one and the estimated errors."""
        errors, rate = np.maximum(errors, 1e-30 * aim), np.full(len(h), float(order))
        for old_h, old_errors in self._history:
            with np.errstate(all="ignore"):
                seen = np.log(errors / old_errors) / np.log(h / old_h)
            rate = np.where(h < 0.4 * old_h, np.clip(seen, self._least_rate, order), rate)
        self._history.append((h, errors))
        singular = rate < 2.5
        self._singular_for = np.where(singular, self._singular_for + 1, 0)
        ratio = (aim / errors) ** (1 / np.where(singular, rate, order))
        ratio = np.where(errors > 2 * aim, np.minimum(ratio, 0.35), ratio)
        return h * np.clip(ratio, self._JUMPS[self._singular_for.clip(max=2)], _COARSER)
