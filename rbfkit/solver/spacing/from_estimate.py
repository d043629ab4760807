"""Predicting the node spacing that will meet a tolerance."""

from collections.abc import Callable

import numpy as np

from ..._types import Array
from ...geometry.neighbors import Neighbors, distances
from ...geometry.spacing import OverBudget, demands
from ..estimate.value_error import Diagnosis
from ..model.compiling import Model
from ..nodes.placing import Layout, Placer
from ..space.sites import RING, TWO_RINGS
from ..space.space import Space

_FINER = 4.0  # the most that a spacing shrinks from one level to the next, away from a vertex
_COARSER = (3.0, 1.3, 1.0)  # and grows, by misses so far: what was good enough must stay so
_GROWTH, _LAST = 2.5, 3.0  # in nodes from one level to the next, and times more for the last
_AIM, _AIM_AFTER_MISS, _LEAST_AIM = 0.45, 0.75, 0.05  # the share of tol that a last level plans on
_CAUTION = 1.2  # a long step falls short, so plan on this power of the gain that is needed
_NEAR_SHARE = 0.7  # of that aim, for the error that a node's own cell makes
_ACROSS_SHARE = 0.01  # of tol: a flux condition magnifies a column's last term up to tenfold
_BUDGET_SHARE = 0.8  # a count of nodes is predicted only so well


class Grader:
    """Predicts each level's spacing from where the last one made its error."""

    def __init__(self, model: Model, placer: Placer, poles: Array) -> None:
        self._placer, self._vertices = placer, _VertexGrading(model, poles)
        self._misses, self._was_final, self._at_budget = 0, False, False

    def next_level(
        self, space: Space, diagnosis: Diagnosis, live: Array, tol: float, slope: float
    ) -> Layout:
        """Place the next level. The spacing stays as it is at nodes that are not `live` (N,)."""
        if self._at_budget:
            raise OverBudget
        if self._was_final:
            self._misses += 1
        if diagnosis.across > _ACROSS_SHARE * tol and self._placer.fill_columns():
            live = live & ~space.in_columns[space.node_rows]  # closer ones would not have helped
        aim = tol * max(_AIM * _AIM_AFTER_MISS**self._misses, _LEAST_AIM)
        h, order = space.spacing, space.degrees[-1] + 1
        coarser = _COARSER[min(self._misses, len(_COARSER) - 1)]
        most = np.minimum(coarser, self._placer.coarsest(space.nodes) / h)

        # The sign and size of the source are noisy from node to node.
        source = live * np.sqrt(np.mean((diagnosis.source**2)[space.nearby[:, :TWO_RINGS]], axis=1))
        gain = max(diagnosis.far[live].max(initial=0.0) / aim, 1e-30)
        target = np.linalg.norm(source) / gain ** (_CAUTION if gain > 1 else 1)
        at_vertices, left_to_them = self._vertices(
            space, diagnosis.near, _NEAR_SHARE * aim, coarser
        )
        live = live & ~left_to_them
        # A local error that keeps missing is falling more slowly than a smooth one.
        near = diagnosis.near[space.nearby[:, :RING]].max(axis=1) + 1e-30 * aim
        enough = (_NEAR_SHARE * aim / near) ** (1 / max(order - 2 * self._misses, 1.5))

        budget = _BUDGET_SHARE * self._placer.max_nodes
        for _ in range(4):
            ratio, self._was_final = _equidistribute(live * source, order, target, most, budget)
            if self._was_final:
                ratio = np.minimum(ratio, np.maximum(enough, 1 / _FINER))
            ratio = np.where(live, ratio, 1.0)
            count = float(np.sum(ratio**-2))
            self._at_budget = count > 0.9 * budget
            try:
                asked = np.vstack([demands(space.nodes, ratio * h, h / 2), at_vertices])
                return self._placer.place(asked, slope)
            except OverBudget:
                budget = 0.7 * min(budget, count)
        raise OverBudget


def _equidistribute(
    source: Array, order: int, target: float, most: Array, budget: float
) -> tuple[Array, bool]:
    """Scale each spacing so that every node makes the same error, and little enough of it.

    Sources (N,) have random signs, so the error follows their root sum of squares, which should
    come to `target`. Each scales like ``h**order``, and a node becomes ``ratio**-2`` nodes.

    The nodes grow by at most `_GROWTH`, or `_LAST` times that if it reaches the target.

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
    if count(scale) > min(budget, (_LAST if scale == wanted else 1) * grown):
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


class _VertexGrading:
    """Chooses the spacing at each vertex and source from the rate at which its error has fallen."""

    # An unresolved peak also looks singular, so a vertex must stay so to earn a long jump.
    _JUMPS = np.array([1 / _FINER, 0.1, 0.015])
    _SLOWEST, _SINGULAR = 0.25, 2.5  # rates: the least to assume, and the most at a singularity
    _STEADY = 0.1  # an error that the nodes make changes by more when they are placed anew
    _SURROUNDINGS = 12  # spacings within which a long jump's own grading cures the error

    def __init__(self, model: Model, poles: Array) -> None:
        points = [poles]
        for material in model.materials:
            points += [material.domain.junctions, *(source.point for source in material.sources)]
        self._points = np.unique(np.vstack(points), axis=0)
        self._singular_for = np.zeros(len(self._points), int)
        self._history: list[tuple[Array, Array]] = []

    def __call__(
        self, space: Space, near: Array, aim: float, coarser: float
    ) -> tuple[Array, Array]:
        """Return demands (K, 4) that bring errors `near` (N,) to `aim`, and the nodes they cure."""
        around = Neighbors(space.nodes).nearest(RING, self._points)
        h = space.layout.field(self._points)
        errors = np.maximum(near[around].max(axis=1), 1e-30 * aim)
        order = space.degrees[0] + 1
        rate = np.full(len(h), float(order))
        for old_h, old_errors in self._history:
            with np.errstate(all="ignore"):
                seen = np.log(errors / old_errors) / np.log(h / old_h)
            rate = np.where(h < 0.4 * old_h, np.clip(seen, self._SLOWEST, order), rate)
        has_stayed = np.zeros(len(h), bool)
        if self._history:
            has_stayed = abs(np.log(errors / self._history[-1][1])) < self._STEADY
        self._history.append((h, errors))
        singular = rate < self._SINGULAR
        self._singular_for = np.where(singular, self._singular_for + 1, 0)
        ratio = (aim / errors) ** (1 / rate)
        ratio = np.clip(ratio, self._JUMPS[self._singular_for.clip(max=2)], coarser)
        # What a stiff side's terms miss stays the same until the nodes resolve its length.
        hidden = self._hidden_lengths(space.layout) * (has_stayed & (errors > 2 * aim))
        ratio = np.where(hidden > 0, np.minimum(ratio, hidden / h), ratio)
        cured = np.zeros(len(space.nodes), bool)
        for vertex in np.flatnonzero(ratio < 0.02):
            cured |= distances(space.nodes, self._points[vertex]) <= self._SURROUNDINGS * h[vertex]
        return demands(self._points, ratio * h), cured

    def _hidden_lengths(self, layout: Layout) -> Array:
        lengths = np.zeros(len(self._points))
        for corner, h in zip(layout.corners, layout.at_corners, strict=True):
            if length := corner.hidden_length(h):
                lengths[distances(self._points, corner.point).argmin()] = length
        return lengths
