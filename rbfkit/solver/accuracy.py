"""The accuracy that a user asks for, absolute or relative to the range of u."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..geometry.neighbors import Neighbors, distances
from ..problem import Problem

UNKNOWN = 1e100  # a tolerance that asks for nothing, until a level has shown the range
_SOURCE_CLEARANCE = 0.01  # of the domain's size: u is unbounded at a source, so its range ends here
_CONSTANT = 1e-12  # of the size of u: a smaller range is rounding, and u is a constant
_CONSTANT_BOUND = 1e-10  # of that size, to which a constant is found
_SMALLEST = 1e-300  # the bound on u = 0


class Accuracy(NamedTuple):
    """An absolute and a relative tolerance, of which the looser counts. Either may be zero."""

    absolute: float
    relative: float

    def first_bound(self, span: float) -> float:
        """Return the absolute tolerance for a guess at the range, before any level is solved."""
        return max(self.absolute, self.relative * span) or UNKNOWN

    def bound(self, problem: Problem, nodes: Array, u: Array) -> float:
        """Return the absolute tolerance for values (N,) at nodes (N, 2)."""
        if not self.relative:
            return self.absolute
        if problem.sources:
            sources = np.array([source.point for source in problem.sources])
            gaps = distances(sources[Neighbors(sources).nearest(1, nodes)[:, 0]], nodes)
            u = u[gaps >= min(_SOURCE_CLEARANCE * problem.domain.size, gaps.max() / 2)]
        span, size = float(np.ptp(u)), float(abs(u).max())
        if span <= _CONSTANT * size:
            return max(self.absolute, _CONSTANT_BOUND * size, _SMALLEST)
        # The computed range may exceed the true one by twice the error.
        return max(self.absolute, self.relative * span / (1 + 2 * self.relative))
