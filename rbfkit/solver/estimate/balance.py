"""Conservation: what flows out through the boundary is what the sources make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array
from ...geometry.nodes import NodeSet
from ...geometry.quadrature import integral_and_doubt
from ...linear.balance import diffusivity_of
from ...problem import Problem
from ...solution.quantities import girth, measure


class Supply(NamedTuple):
    """The net flux that f and the point sources call for, and its error from the quadrature."""

    net: float
    doubt: float


def supply(problem: Problem, nodes: Sequence[NodeSet], accuracy: float) -> Supply:
    """Integrate the sources of a problem with a diffusivity, on each part's nodes."""
    c = diffusivity_of(problem)
    net, doubt = sum(source.strength for source in problem.sources), 0.0
    for part, own in zip(problem.parts, nodes, strict=True):
        value, error = _integral_of_f(part.problem, own, abs(c) * accuracy / len(nodes))
        net, doubt = net + value, doubt + error
    return Supply(net / c, doubt / abs(c))


def _integral_of_f(part: Problem, nodes: NodeSet, accuracy: float) -> tuple[float, float]:
    if not callable(part.f):
        return (part.f * measure(nodes, part.axisymmetric) if part.f else 0.0), 0.0

    def weighted(points: Array) -> Array:
        f = _checks.sample(part.f, points, "f", finite=False)
        return np.where(np.isfinite(f), f, 0.0) * girth(points, part.axisymmetric)

    return integral_and_doubt(weighted, nodes, accuracy)
