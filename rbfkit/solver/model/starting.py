"""The constant from which Newton's method starts, if the user gives no guess."""

from functools import partial

import numpy as np

from ... import _checks
from ..._types import Array
from ...geometry.nodes import NodeSet
from ...problem import Floating, Flux, Problem
from ...problem.dependence import sample_at, variables_of
from ...solution.quantities import girth
from .material import OFF_CENTER

# Of u, between which a balance is sought. A density of carriers in SI units is near 1e21.
_SIZES = 10.0 ** np.r_[-30:-9, -9:9:0.5, 9:31]
_ALONG = (np.arange(5) + OFF_CENTER) / 5  # the parameters at which each curve is sampled


def starting_value(problem: Problem) -> float:
    """Return the mean of the Dirichlet data, or else the u at which gains and losses balance.

    Zero would not do: a body that only radiates loses nothing there, nor begins to.
    """
    from scipy.optimize import brentq  # slow to import, and no linear problem needs it

    domain, held = problem.domain, []
    edge = _along(problem)
    for index, label in enumerate(domain.labels):
        condition = problem.boundary[label]
        if condition.b == 0 and not isinstance(condition, Floating):
            points = edge.points[domain.label_index[edge.curve] == index]
            g, a = (
                _checks.sample(each, points, label, finite=False)
                for each in (condition.g, condition.a)
            )
            held += [*(g / a)[np.isfinite(g)]]
    if held:
        return float(np.mean(held))
    # A conductivity of one stands in for all that depends on u, since only the shapes are needed.
    shapes = problem.with_fields(lambda field: 1.0 if variables_of(field) else field)
    gain = partial(_gain, problem, shapes)
    for sign in (1, -1):
        values = np.sort(sign * np.append(0, _SIZES))
        gains = np.array([gain(u) for u in values])
        falls = np.flatnonzero((gains[:-1] >= 0) & (gains[1:] < 0) & np.isfinite(np.diff(gains)))
        if len(falls):
            first = falls[0 if sign > 0 else -1]
            return float(brentq(gain, *values[first : first + 2], xtol=_SIZES[0], rtol=1e-3))
    return 0.0


def _along(problem: Problem) -> NodeSet:
    curves = np.arange(len(problem.domain.curves))
    return NodeSet.boundary(
        problem.domain, curves.repeat(len(_ALONG)), np.tile(_ALONG, len(curves))
    )


@np.errstate(all="ignore")
def _gain(problem: Problem, shapes: Problem, u: float) -> float:
    """Return roughly what flows into a body at a uniform u, less what f takes from it."""
    sign = np.sign(_checks.sample(problem.operator.terms[2, 0], problem.domain.junctions, "L")[0])
    total = -sign * sum(source.strength for source in problem.sources)
    for part, region, twins in shapes.parts:
        domain, edge = part.domain, _along(part)
        points, around = edge.anchors(), girth(edge.points, problem.axisymmetric)
        f = problem.regions[region].f if region >= 0 else None
        taken = sample_at(problem.f if f is None else f, points, "f", u=u)
        taken -= u * _checks.sample(problem.operator.terms.get((0, 0), 0.0), points, "L")
        total -= sign * domain.area * np.mean(around * taken)
        lengths = around * domain.lengths[edge.curve] / len(_ALONG)
        for index, label in enumerate(domain.labels):
            rows = (domain.label_index[edge.curve] == index) & (twins[edge.curve, 0] < 0)
            if rows.any():
                total += lengths[rows] @ _inflow(problem, part, label, edge.points[rows], u)
    return float(total)


def _inflow(problem: Problem, part: Problem, label: str, points: Array, u: float) -> Array:
    condition = problem.boundary[label]
    if isinstance(condition, Floating):
        return np.zeros(len(points))
    a, b, g = (
        sample_at(each, points, label, u=u) for each in (condition.a, condition.b, condition.g)
    )
    k = 1.0 if isinstance(condition, Flux) else part.conductivity_at(points)
    return np.asarray(k * (g - a * u) / b)
