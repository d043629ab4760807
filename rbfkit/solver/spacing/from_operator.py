"""What the shape and the operator call for, where constant data shows nothing.

Like the forecast, this only saves levels: the estimate judges the first as it does any other.
"""

from functools import cached_property

import numpy as np

from ... import _checks
from ..._types import Array, MultiIndex
from ...geometry.curves import turn
from ...geometry.spacing import demands, split_boundary
from ...operators import row_scale
from ...problem import Part, Problem
from ..data.scan import varying_curves
from ..nodes.placing import SLOPE

_PIECES, _PIECE = 200, 8  # the fewest into which the boundary is cut, and the most spacings in one
# Each spacing is so many of its feature's lengths, at a tolerance as large as the feature.
_BEND, _WAVE, _LAYER = 0.45, 1.25, 1.2
RIM = 0.7  # one-sided stencils need this share of the spacing that centred ones do
_BEND_ORDER = 5  # below the degree, since errors along a bend have one sign and add up
_LEADING_EDGE = 10  # outflow thicknesses, within which a layer along the drift has not yet formed
_WIGGLES = 7  # outflow thicknesses: one-sided stencils on a coarser scale are unstable in a drift
_NONE = np.empty((0, 4))


class Foresight:
    """Guesses how much u varies, and from that the spacing at bends, in layers and for waves."""

    def __init__(self, problem: Problem, tol: float, max_nodes: int) -> None:
        self._problem, self._tol, self._max_nodes = problem, tol, max_nodes
        # The term 1 / x of a body of revolution looks like a drift, but makes no layer.
        has_lower_order = min(map(sum, problem.operator.terms)) < 2 and not problem.axisymmetric
        self._lower = problem.parts if has_lower_order else ()

    @property
    def size(self) -> float:
        """The `span`, or the tolerance if that is more."""
        return max(self.span, self._tol)

    @cached_property
    def span(self) -> float:
        """The range of u, from the values that the boundary holds and from what f adds to them."""
        domain, (curve, t, _) = self._problem.domain, _samples(self._problem)
        a, b, g, _ = self._problem.conditions(curve, t, finite=False)
        holds = (abs(a) * domain.size > abs(b)) & np.isfinite(g)
        held = g[holds] / a[holds]
        levels = np.array([held.min(), held.max()] if len(held) else [])
        sizes = list(np.diff(levels))
        for part in (part.problem for part in self._problem.parts):
            sizes.append(_driven_size(part, levels))
        return float(max(sizes))

    @cached_property
    def _wavenumbers(self) -> list[float]:
        return [
            np.sqrt(max(np.min(2 * c.get((0, 0), 0) / (c[2, 0] + c[0, 2])), 0))
            for c in (_wall_coefficients(part.problem) for part in self._lower)
        ]

    @property
    def pollution(self) -> float:
        """How much the errors of a wave add up on its way across the domain."""
        return max(max(self._wavenumbers, default=0) * self._problem.domain.size, 1) ** 2

    def around_bends(self, part: Problem) -> Array:
        """Return demands (K, 4) at holes, which mirror the flow around them into a pole inside."""
        domain = part.domain
        chosen = (~domain.is_straight & ~varying_curves(part))[domain.segment_curve]
        if domain.is_convex or not chosen.any():
            return _NONE
        curve, (first, last) = domain.segment_curve[chosen], domain.segment_t[chosen].T
        length = (last - first) * domain.speed(curve, (first + last) / 2)
        curvature = -turn(domain.tangent(curve, first), domain.tangent(curve, last)) / length
        hollow = curvature * domain.size > 1
        radius = 1 / curvature[hollow]
        pole = self.size * radius / self._problem.domain.size
        h = _BEND * radius * (self._tol / pole) ** (1 / _BEND_ORDER)
        return demands(domain.point(curve, (first + last) / 2)[hollow], h, length[hollow] / 2)

    def of_operator(self, degree: int) -> tuple[Array, float]:
        """Return the demands (K, 4) of lower-order terms, and about how many nodes they take."""
        asked, count = [_NONE], 0.0
        for part, wavenumber in zip(self._lower, self._wavenumbers, strict=True):
            domain, fineness = part.problem.domain, (self._tol / self.size) ** (1 / degree)
            asked.append(_along_layers(part, _LAYER * fineness, self._max_nodes))
            count += np.sum(2 * asked[-1][:, 3] / (SLOPE * asked[-1][:, 2]))
            if wavenumber:
                h = _WAVE * fineness / wavenumber
                asked.append(demands(domain.junctions[:1], h, 2 * domain.size))
                curve, t, length = _samples(part.problem)
                asked.append(demands(domain.point(curve, t), RIM * h, np.maximum(length / 2, h)))
                count += domain.area / h**2
        return np.vstack(asked), count


def _driven_size(part: Problem, levels: Array) -> float:
    """Guess how far f, and a term in u, move u from the `levels` (2,) or (0,) of the boundary."""
    has_reaction = (0, 0) in part.operator.terms
    if (callable(part.f) and not has_reaction) or (has_reaction and not len(levels)):
        return 0.0  # the forecast reads a function, and a constant that nothing holds is no range
    points = part.domain.anchors(*_samples(part)[:2])
    c, f = part.coefficients(points), _checks.sample(part.f, points, "f", finite=False)
    drive = np.max([abs(f - c[0, 0] * u) for u in levels], axis=0) if has_reaction else abs(f)
    scale = row_scale(c, part.domain.area / part.domain.perimeter).min()
    return float(np.median(np.nan_to_num(drive, posinf=0.0)) * scale)


def _along_layers(part: Part, share: float, max_nodes: int) -> Array:
    """Ask for a share of the layer's thickness at each wall that holds u to a constant."""
    problem, domain = part.problem, part.problem.domain
    walls = problem.is_dirichlet() & ~varying_curves(problem) & (part.twins[:, 0] < 0)
    finest = domain.lengths[walls].sum() / (SLOPE * max_nodes)

    def spacing(curve: Array, t: Array) -> Array:
        rate = np.maximum(walls[curve] * _decay_rates(problem, curve, t), 1 / domain.size)
        return np.maximum(share / rate, finest)

    curve, span, length, _ = split_boundary(
        domain, lambda curve, t: np.minimum(_PIECE * spacing(curve, t), domain.perimeter / _PIECES)
    )
    t = span.mean(axis=1)
    return demands(domain.point(curve, t), spacing(curve, t), length / 2)


def _decay_rates(part: Problem, curve: Array, t: Array) -> Array:
    """Return the rates (K,) at which a wall's pull on u dies away, like ``exp(-rate * depth)``."""
    domain = part.domain
    c, normals = part.coefficients(domain.anchors(curve, t)), domain.normal(curve, t)
    per_diffusion = -2 / (c[2, 0] + c[0, 2])
    x, y, reaction = (per_diffusion * c.get(alpha, 0) for alpha in [(1, 0), (0, 1), (0, 0)])
    out, along = x * normals[:, 0] + y * normals[:, 1], abs(x * normals[:, 1] - y * normals[:, 0])
    # A drift along the wall lets the layer grow as the root of the way that it has come.
    way = np.minimum(t, 1 - t) * domain.lengths[curve]
    damping = np.maximum(reaction, 0) + along**2 / (along * way + _LEADING_EDGE)
    return np.maximum(out / 2 + np.sqrt(out**2 / 4 + damping), np.hypot(x, y) / _WIGGLES)


def _wall_coefficients(part: Problem) -> dict[MultiIndex, Array]:
    return part.coefficients(part.domain.anchors(*_samples(part)[:2]))


def _samples(problem: Problem) -> tuple[Array, Array, Array]:
    """Return curves (K,), parameters and the length of boundary that each stands for."""
    domain = problem.domain
    curve, span, length, _ = split_boundary(domain, lambda _, t: 0 * t + domain.perimeter / _PIECES)
    return curve, span @ [0.5183, 0.4817], length
