"""`solve_many`: problems that differ only in their data share nodes and factors."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..errors import ConvergenceWarning
from ..problem import Problem
from ..progress import Progress
from ..solution import Solution
from .corners.fans import Fan, FanData
from .data.samples import lattice
from .level import Level, Outlook
from .model.material import OFF_CENTER, Material
from .preparing import Prepared, prepare
from .settings import DEFAULT_TOL, Settings, checked_settings
from .strategy import Plan, ToleranceStrategy
from .system.operator import DiscreteOperator
from .tolerance import require_steady, run

# Times tol. From nodes that do worse, refining costs more than starting anew. New nodes aim up to
# as much lower, for the sake of problems with larger data: that saves up to 30% of the time.
_NEAR_MISS = 10.0
_MOST_MISSES = 3  # in a row, after which a group is solved apart: each costs 0.4 of a solve
_COMPARED = 32  # points along each side of a material's box, at which operators must be equal


def solve_many(
    problems: Iterable[Problem],
    tol: float = DEFAULT_TOL,
    *,
    rtol: float | None = None,
    m: int | None = None,
    mu: int = 2,
    resolve: ArrayLike = (),
    scan: int = 200_000,
    seed: int = 0,
    max_nodes: int = 200_000,
    max_levels: int = 40,
    progress: Progress = None,
) -> list[Solution]:
    """Solve several problems, each with the promise and the arguments of `solve`.

    Of problems that differ only in f, in g and in the strengths of their sources, each tries the
    nodes and factors of the one before, and keeps them unless it misses the tolerance there.
    All others are solved apart, and so are those whose data jumps or has kinks in other places.

    Returns
    -------
    list of Solution
        In the order of the problems. After Ctrl-C, it ends with the last one that has a solution.

    Examples
    --------
    >>> from rbfkit import Dirichlet, Problem, disk
    >>> loads = [Problem(disk(), f, Dirichlet(0)) for f in (-4, -8)]
    >>> [round(float(u(0, 0)), 6) for u in solve_many(loads, 1e-7)]
    [1.0, 2.0]
    """
    if not isinstance(problems, Iterable):
        raise TypeError(f"problems must be a list of Problems, not {type(problems).__name__}.")
    settings = checked_settings(tol, rtol, m, mu, resolve, scan, seed, max_nodes, max_levels)
    problems = list(problems)
    for problem in problems:
        require_steady(problem)
        if problem.variables:
            raise ValueError(
                "solve_many takes no problem whose data depends on u. Call solve for each, with "
                "the solution before as its guess."
            )
    waiting = [prepare(problem, settings) for problem in problems]
    keys = [_all_but_the_data(prepared) for prepared in waiting]
    fans = _fans_for_all(waiting, keys)
    widest: dict[Hashable, float] = defaultdict(float)
    for prepared, key in zip(waiting, keys, strict=True):
        widest[key] = max(widest[key], prepared.sampled.span)
    operators: dict[Hashable, DiscreteOperator] = {}
    misses: dict[Hashable, int] = defaultdict(int)
    solutions: list[Solution] = []
    count = len(waiting)
    with suppress(KeyboardInterrupt):
        while waiting and not (solutions and solutions[-1].status == "interrupted"):
            key, prepared = keys.pop(0), waiting.pop(0)  # which frees its samples afterwards
            prepared = prepared._replace(fans=fans[key])
            strategy = _Sharing(prepared, settings, operators.pop(key, None), widest[key])
            solutions.append(run(strategy, progress))
            misses[key] = misses[key] + 1 if strategy.started_anew else 0
            if strategy.operator is not None and key in keys and misses[key] <= _MOST_MISSES:
                operators[key] = strategy.operator
    if count and not solutions:
        raise KeyboardInterrupt
    if len(solutions) < count:
        message = f"Interrupted: the list holds the first {len(solutions)} of {count} solutions."
        _checks.warn(message, ConvergenceWarning)
    return solutions


class _Sharing(ToleranceStrategy):
    """Tries the `operator` of an earlier problem first, and leaves its own last one there.

    `widest` is the largest range of u among the problems that may take that over.
    """

    def __init__(
        self,
        prepared: Prepared,
        settings: Settings,
        operator: DiscreteOperator | None,
        widest: float,
    ) -> None:
        super().__init__(prepared, settings)
        self.operator, self.started_anew, self._widest = operator, False, widest

    def start(self) -> Plan | Level:  # type: ignore[override]
        if self.operator is not None:
            level = self.solve_on(self.operator, self.first_outlook)
            may_refine = self.settings.max_levels > 1
            if level.estimate.worst <= (_NEAR_MISS if may_refine else 1) * self.tol:
                return level
        self.started_anew = True
        tol, span, _, _ = self.first_outlook
        if span:
            least_share = self.settings.accuracy.first_bound(self._widest) / self._widest
            tol = max(least_share * span, tol / _NEAR_MISS)
        return self.forecast(tol)

    def solve(self, plan: Plan | Level) -> Level:
        return plan if isinstance(plan, Level) else super().solve(plan)

    def solve_on(self, operator: DiscreteOperator, outlook: Outlook) -> Level:
        self.operator = operator
        return super().solve_on(operator, outlook)


def _all_but_the_data(prepared: Prepared) -> Hashable:
    """Describe a problem's shape, operator, kinds of condition and singular points."""
    materials = tuple(map(_description, prepared.sampled.model.materials))
    return materials, tuple((data.jumps, data.powers) for data in prepared.fans.values())


def _description(material: Material) -> Hashable:
    domain, (edge, _, on_walls) = material.domain, material.walls
    lower, upper = np.reshape(domain.bounds, (2, 2))
    shares = (lattice(_COMPARED, _COMPARED).reshape(-1, 2) + OFF_CENTER) / _COMPARED
    points = lower + (upper - lower) * shares
    inside = material.operator_at(points[domain.locate(points).inside])
    a, b, _, directions = material.conditions(edge.curve, edge.t, finite=False)
    sources = np.array([source.point for source in material.sources])
    arrays = (
        domain.junctions,
        edge.points,
        material.links.across,
        material.links.resistance,
        material.floats,
        directions,
        on_walls.table,
        inside.table,
        a,
        b,
        sources,
    )
    labels = tuple(curve.label for curve in domain.curves)
    mirrors = tuple(strip.mirrors for strip in material.strips)  # which only a g of zero makes
    kinds = labels, mirrors, material.region, material.axisymmetric
    return *kinds, *(each.tobytes() for each in arrays)


def _fans_for_all(
    problems: list[Prepared], keys: list[Hashable]
) -> dict[Hashable, dict[Fan, FanData]]:
    """Give the corners of each group the terms that any of its problems needs."""
    merged: dict[Hashable, dict[Fan, FanData]] = defaultdict(dict)
    for prepared, key in zip(problems, keys, strict=True):
        for fan, data in prepared.fans.items():
            other = merged[key].get(fan, data)
            logarithms = max(data.logarithms, other.logarithms)
            merged[key][fan] = data._replace(
                logarithms=logarithms, breaks=data.breaks or other.breaks
            )
    return merged
