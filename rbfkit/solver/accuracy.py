"""The accuracy that a user asks for, absolute or relative to the range of u."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..geometry.neighbors import Neighbors, distances
from ..geometry.placement import spacing_for
from ..problem import Problem
from .nodes.placing import STARTING_NODES
from .spacing.from_data import Forecast
from .spacing.from_operator import Foresight

UNKNOWN = 1e100  # a tolerance that asks for nothing, until a level has shown the range
_SOURCE_CLEARANCE = 0.01  # of the domain's size: u is unbounded at a source, so its range ends here
_CONSTANT = 1e-12  # of the size of u: a smaller range is rounding, and u is a constant
_CONSTANT_BOUND = 1e-10  # of that size, to which a constant is found
_SMALLEST = 1e-300  # the bound on u = 0


class Accuracy(NamedTuple):
    """An absolute and a relative tolerance, of which the looser counts. Either may be zero."""

    absolute: float
    relative: float

    def first_bound(self, problem: Problem, m: int) -> float:
        """Guess the absolute tolerance from the data, before any level is solved."""
        if not self.relative:
            return self.absolute
        return max(self.absolute, self.relative * _guess_range(problem, m)) or UNKNOWN

    def bound(self, problem: Problem, nodes: Array, u: Array) -> float:
        """Return the absolute tolerance for values (N,) at nodes (N, 2)."""
        if not self.relative:
            return self.absolute
        if problem.sources:
            sources = np.array([source.point for source in problem.sources])
            gaps = distances(sources[Neighbors(sources).nearest(1, nodes)[:, 0]], nodes)
            u = u[gaps >= min(_SOURCE_CLEARANCE * problem.domain.size, np.median(gaps))]
        span, size = float(np.ptp(u)), float(abs(u).max())
        if span <= _CONSTANT * size:
            return max(self.absolute, _CONSTANT_BOUND * size, _SMALLEST)
        # The computed range may exceed the true one by twice the error.
        return max(self.absolute, self.relative * span / (1 + 2 * self.relative))


def _guess_range(problem: Problem, m: int) -> float:
    """Return the range that the data suggests, or 0 if it shows none."""
    ceiling, span = spacing_for(problem.domain, STARTING_NODES), 0.0
    while True:
        tol = span or UNKNOWN
        foresight = Foresight(problem, tol, STARTING_NODES)
        sizes = [foresight.span]
        for part, _, twins in problem.parts:
            no_powers = np.zeros((2, len(twins)), bool)
            sizes.append(Forecast(part, tol, m, ceiling, no_powers, foresight).size)
        # Coarse samples may show only the foot of a peak, which finer ones then follow upwards.
        if not max(sizes) > 2 * span:
            return span
        span = max(sizes)
