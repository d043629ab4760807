"""The spacing that the shape and the operator call for, where constant data shows nothing."""

import numpy as np

from ... import _checks
from ..._types import Array
from ...geometry.curves import turn
from ...geometry.spacing import demands, split_boundary
from ..corners.holes import round_holes
from ..model.compiling import Model
from ..model.material import WALL_STRETCHES, F, Material
from ..nodes.placing import SLOPE

# Each spacing is so many of its feature's lengths, at a tolerance as large as the feature.
_BEND, _WAVE, _LAYER = 0.45, 1.25, 1.2
RIM = 0.7  # one-sided stencils need this share of the spacing that centred ones do
# Radii. A wall mirrors a hole's poles, and has no terms for those: with no limit, the worst of 20
# seeds erred there 8 times as much as the median.
_COARSEST_EASED = 0.3
_BEND_ORDER = 5  # below the degree, since errors along a bend have one sign and add up
_LEADING_EDGE = 10  # outflow thicknesses, within which a layer along the drift has not yet formed
_WIGGLES = 7  # outflow thicknesses: one-sided stencils on a coarser scale are unstable in a drift
_THICK = 2.0  # e-folds across the domain, below which a layer asks for no more than the shape does
_PIECE = 8  # the most spacings that one demand spans


def pollution(model: Model) -> float:
    """Return how much the errors of a wave add up on its way across the domain."""
    wavenumber = max(material.walls.operator.wavenumber.min() for material in model.materials)
    return float(max(wavenumber * model.domain.size, 1) ** 2)


def around_bends(material: Material, size: float, rtol: float) -> tuple[Array, float]:
    """Return demands (K, 4) at holes, which mirror the flow around them into a pole inside.

    `size` is that of the whole domain, and `rtol` the tolerance over the range of u. The second
    result is the least factor by which a round hole's terms ease that, at any of these places.
    """
    domain = material.domain
    chosen = (~domain.is_straight & ~material.varies)[domain.segment_curve]
    curve, (first, last) = domain.segment_curve[chosen], domain.segment_t[chosen].T
    length = (last - first) * domain.speed(curve, (first + last) / 2)
    curvature = -turn(domain.tangent(curve, first), domain.tangent(curve, last)) / length
    hollow = curvature * domain.size > 1
    radius = 1 / curvature[hollow]
    eased = np.ones(len(domain.curves))
    for hole in round_holes(material):
        eased[hole.curves] = hole.gain
    plain = _BEND * (rtol * size / radius) ** (1 / _BEND_ORDER)
    with_terms = np.minimum(plain * eased[curve[hollow]] ** (1 / _BEND_ORDER), _COARSEST_EASED)
    h = radius * np.maximum(plain, with_terms)
    asked = demands(domain.point(curve, (first + last) / 2)[hollow], h, length[hollow] / 2)
    return asked, float(eased[curve[hollow]].min(initial=np.inf))


def around_polygons(material: Material, size: float, rtol: float) -> Array:
    """Return demands (K, 4) at the straight sides of holes and cuts, as if those were round.

    With only the node or two on each side that their shape asks for, they cost two more levels.
    """
    domain = material.domain
    loops = np.repeat(np.arange(len(domain.loops)), [len(loop) for loop in domain.loops])
    curve = np.flatnonzero((loops > 0) & domain.is_straight & material.is_outer)
    radius = np.bincount(loops, domain.lengths)[loops[curve]] / (2 * np.pi)
    # One that holds u is felt from afar, however small it is.
    plain = _BEND * (rtol * size / radius) ** (1 / _BEND_ORDER) * ~material.is_dirichlet()[curve]
    middles = domain.point(curve, np.full(len(curve), 0.5))
    return demands(middles, radius * np.maximum(plain, _COARSEST_EASED), domain.lengths[curve] / 2)


def for_waves(material: Material, fineness: float) -> tuple[Array, float]:
    """Return the demands (K, 4) of any waves, and about how many nodes they take."""
    domain, (edge, lengths, operator) = material.domain, material.walls
    if not operator.wavenumber.all():
        return np.empty((0, 4)), 0.0
    h = _WAVE * fineness / operator.wavenumber.min()
    everywhere = demands(domain.junctions[:1], h, 2 * domain.size)
    along_rim = demands(edge.points, RIM * h, np.maximum(lengths / 2, h))
    return np.vstack([everywhere, along_rim]), domain.area / h**2


def along_layers(
    material: Material, fineness: float, tol: float, max_nodes: int
) -> tuple[Array, float]:
    """Return the demands (K, 4) of layers at walls of constant u, and about how many nodes."""
    domain, operator = material.domain, material.walls.operator
    # The term 1 / x of a body of revolution looks like a drift, but makes no layer.
    speed = 0.0 if material.axisymmetric else operator.speed
    if np.max(speed + operator.decay_rate) * domain.size < _THICK:
        return np.empty((0, 4)), 0.0
    is_held = material.is_dirichlet() & ~material.varies & material.is_outer
    is_held &= ~_is_at_rest(material, tol)
    finest = domain.lengths[is_held].sum() / (SLOPE * max_nodes)

    def spacing(curve: Array, t: Array) -> Array:
        rate = np.maximum(is_held[curve] * _decay_rates(material, curve, t), 1 / domain.size)
        return np.maximum(_LAYER * fineness / rate, finest)

    def longest(curve: Array, t: Array) -> Array:
        return np.minimum(_PIECE * spacing(curve, t), domain.perimeter / WALL_STRETCHES)

    curve, span, lengths, _ = split_boundary(domain, longest)
    t = span.mean(axis=1)
    h = spacing(curve, t)
    return demands(domain.point(curve, t), h, lengths / 2), float(np.sum(lengths / (SLOPE * h)))


def _is_at_rest(material: Material, tol: float) -> Array:
    """Mask the curves (C,) whose u is what the reaction alone would make, so that no layer forms.

    In `evolve`, these are the walls that stay at the initial value.
    """
    edge, _, operator = material.walls
    a, _, g, _ = material.conditions(edge.curve, edge.t, finite=False)
    f = _checks.sample(material.f, edge.anchors(), F, finite=False)
    rests = abs(operator.c * g - a * f) < abs(operator.c * a) * tol
    rests &= material.axisymmetric | (operator.speed == 0)
    return np.bincount(edge.curve, ~rests, len(material.domain.curves)) == 0


def _decay_rates(material: Material, curve: Array, t: Array) -> Array:
    """Return the rates (K,) at which a wall's pull on u dies away, like ``exp(-rate * depth)``."""
    domain = material.domain
    operator = material.operator_at(domain.anchors(curve, t))
    if material.axisymmetric:
        return operator.decay_rate
    out = np.sum(operator.velocity * domain.normal(curve, t), axis=1)
    along = abs(np.sum(operator.velocity * domain.tangent(curve, t), axis=1))
    # A drift along the wall lets the layer grow as the root of the way that it has come.
    way = np.minimum(t, 1 - t) * domain.lengths[curve]
    damping = operator.decay_rate**2 + along**2 / (along * way + _LEADING_EDGE)
    return np.maximum(out / 2 + np.sqrt(out**2 / 4 + damping), operator.speed / _WIGGLES)
