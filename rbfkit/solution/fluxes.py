"""Integrating k du/dn along the boundary, singular corners included."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._types import Array
from ..geometry.edges import boundary_spans, gauss_points
from ..geometry.nodes import NodeSet
from ..stencils.patches import Singularity
from ..stencils.singular import apply_to_terms
from .fields import Piece
from .quantities import girth

_FULL_ACCURACY = 1e-11  # relative, of the quadrature; beyond it the gradient's own rounding shows
# The digits that a Gauss point gains within so many half edges of a singular corner, and elsewhere.
_BESIDE, _DIGITS_BESIDE, _DIGITS_AFAR = 5, 1.5, 3.0
_REGULAR = 0.95  # from this exponent on, one point serves for so short a tip
_DEEP = 1e-100  # so near a corner that each singular term is a pure power
_CANCELLED = 0.01  # of one side's infinite flux at a jump: a smaller net is the fit's error


class LabelFlux(NamedTuple):
    """The flux through a label, and what a user should be warned of when asking for it."""

    value: float
    warning: str = ""


class CurveFluxes(NamedTuple):
    """The flux through each curve of a piece.

    Attributes
    ----------
    finite : (C,) array
    gross : (C,) array
        The integral of the flux's size, in which nothing cancels.
    divergences : list of (curve, point, factor)
        At a jump in the Dirichlet data, the factor of an infinite logarithm.
    """

    finite: Array
    gross: Array
    divergences: list[tuple[int, tuple[float, ...], float]]


Density = Callable[[NodeSet, Array], tuple[Array, Array]]
"""From K places on the boundary and the spacing (K,) there, to k (K,) and du/dn (K,)."""


class _Tips(NamedTuple):
    """The stretches left at some ends of curves: their curves, ends (0 or 1) and signed widths."""

    curve: Array
    end: Array
    width: Array


def gradient_fluxes(piece: Piece, chosen: Array, axisymmetric: bool) -> CurveFluxes:
    """Integrate over the `chosen` (C,) curves, knowing nothing but the piece itself."""

    def density(edge: NodeSet, _: Array) -> tuple[Array, Array]:
        conormals = piece.conducted(edge, edge.domain.normal(edge.curve, edge.t))
        return piece.conductivity_at(edge), piece.slopes(edge, conormals)

    return curve_fluxes(piece, chosen, density, axisymmetric, accuracy=0.0)


def curve_fluxes(
    piece: Piece, chosen: Array, density: Density, axisymmetric: bool, accuracy: float
) -> CurveFluxes:
    """Integrate a density over the `chosen` (C,) curves, to a relative accuracy."""
    domain, count = piece.nodes.domain, len(chosen)
    if not chosen.any():
        return CurveFluxes(np.zeros(count), np.zeros(count), [])
    ends = _ends(piece, chosen)
    own_terms = _own_terms(piece, ends)
    is_singular = np.array([bool(terms) for terms in own_terms])
    curve, t, weights, spacing, tips = _graded_rule(piece, chosen, is_singular, accuracy)

    edge = NodeSet.on_curves(piece.nodes.domain, curve, t)
    k, slope = density(edge, spacing)
    k = k * girth(edge.points, axisymmetric)
    shares = weights * domain.speed(curve, t) * k * slope
    finite, gross = np.bincount(curve, shares, count), np.bincount(curve, abs(shares), count)

    divergences = []
    at_tips = k[len(k) - len(tips.curve) :]  # the rule's last points are the tips' inner ends
    for tip, missed, factor in _over_tips(piece, tips, own_terms):
        finite[tips.curve[tip]] += at_tips[tip] * missed
        if factor:
            corner = tuple(ends.points[is_singular][tip])
            divergences.append((int(tips.curve[tip]), corner, float(at_tips[tip] * factor)))
    return CurveFluxes(finite, gross, divergences)


def label_flux(pieces: Sequence[Piece], fluxes: Sequence[CurveFluxes], label: str) -> LabelFlux:
    """Add up the pieces' fluxes through the curves with a label."""
    total = 0.0
    factors: dict[tuple[float, ...], list[float]] = defaultdict(list)
    for piece, (finite, _, divergences) in zip(pieces, fluxes, strict=True):
        chosen = labelled(piece, label)
        total += finite[chosen].sum()
        for curve, corner, factor in divergences:
            if chosen[curve]:
                factors[corner].append(factor)
    # What flows in on one side of a jump flows out on the other, and both may have this label.
    infinite = {p: sum(f) for p, f in factors.items() if abs(sum(f)) > _CANCELLED * abs(f[0])}
    if not infinite:
        return LabelFlux(float(total))
    return LabelFlux(
        sum(float(np.sign(factor) * np.inf) for factor in infinite.values()),
        f"The flux through {label!r} is infinite, since the Dirichlet data jumps at "
        f"{_checks.place(next(iter(infinite)))}. Part the two values by an insulated gap.",
    )


def labelled(piece: Piece, label: str) -> Array:
    """Mask the curves (C,) of a piece that have a label."""
    domain = piece.nodes.domain
    if label not in domain.labels:
        return np.zeros(len(domain.curves), bool)
    return np.asarray(domain.label_index == domain.labels.index(label))


def boundary_rule(piece: Piece, chosen: Array) -> tuple[NodeSet, Array]:
    """Return K places on the `chosen` (C,) curves, and weights (K,) that integrate u by length."""
    is_singular = np.array([bool(terms) for terms in _own_terms(piece, _ends(piece, chosen))])
    curve, t, weights, _, _ = _graded_rule(piece, chosen, is_singular, accuracy=0.0)
    domain = piece.nodes.domain
    return NodeSet.on_curves(domain, curve, t), weights * domain.speed(curve, t)


def flux_in_tips(piece: Piece, chosen: Array, axisymmetric: bool) -> Array | float:
    """Return what `boundary_rule` misses of the flux where the gradient is unbounded.

    Only the singular terms count. If their coefficients are those (K, J) of J functions, the
    result is (J,).
    """
    own_terms = _own_terms(piece, _ends(piece, chosen))
    is_singular = np.array([bool(terms) for terms in own_terms])
    *_, tips = _graded_rule(piece, chosen, is_singular, accuracy=0.0)
    inner_ends = NodeSet.on_curves(piece.nodes.domain, tips.curve, tips.end + tips.width)
    k = piece.conductivity_at(inner_ends) * girth(inner_ends.points, axisymmetric)
    return sum(k[tip] * missed for tip, missed, _ in _over_tips(piece, tips, own_terms))


def _ends(piece: Piece, chosen: Array) -> NodeSet:
    """Return the start of each of the `chosen` (C,) curves, and then the end of each."""
    curves = np.flatnonzero(chosen)
    return NodeSet.on_curves(
        piece.nodes.domain, np.tile(curves, 2), np.repeat([0.0, 1.0], len(curves))
    )


def _own_terms(piece: Piece, ends: NodeSet) -> list[list[Singularity]]:
    """List the singular terms that are centred on each of some ends of curves."""
    reach, own = piece.nodes.domain.finest_spacing, []
    for (x, y), present in zip(ends.points.tolist(), piece.singularities_at(ends), strict=True):
        gaps = [abs(complex(*each.terms.origin) - complex(x, y)) for each in present]
        own.append([each for each, gap in zip(present, gaps, strict=True) if gap <= reach])
    return own


def _graded_rule(
    piece: Piece, chosen: Array, is_singular: Array, accuracy: float
) -> tuple[Array, Array, Array, Array, _Tips]:
    """Build a rule on the chosen curves that is Gaussian in log r towards their singular ends.

    `is_singular` has an entry for the start of each chosen curve, and then for each one's end.
    Returns the points' curves, t, weights in t and node spacings, and the tips that are left.
    """
    # One span carries a tenth of the flux at most.
    domain, digits = piece.nodes.domain, -np.log10(np.clip(10 * accuracy, _FULL_ACCURACY, 1e-2))
    curve, t, width = boundary_spans(piece.nodes)
    curve, t, width = (values[chosen[curve]] for values in (curve, t, width))
    # A node's cell ends halfway along an edge, and there the function may change its patch.
    curve, t, width = curve.repeat(2), np.ravel([t, t + width / 2], "F"), width.repeat(2) / 2
    firsts = np.flatnonzero(t == 0)
    lasts = np.append(firsts[1:], len(t)) - 1
    graded = np.append(firsts, lasts)[is_singular]
    end = np.repeat([0.0, 1.0], len(firsts))[is_singular]

    beside = np.isin(np.arange(len(t)), graded[:, None] + np.arange(-_BESIDE, _BESIDE + 1))
    rules = []
    for plain, gain in (
        (np.setdiff1d(np.flatnonzero(beside), graded), _DIGITS_BESIDE),
        (np.flatnonzero(~beside), _DIGITS_AFAR),
    ):
        order = max(int(np.ceil(digits / gain)), 2)
        rules.append((plain.repeat(order), *gauss_points(t[plain], width[plain], order)))

    # A tip of this share of its span adds no more than the error allowed, once its singular terms
    # are integrated exactly. The rest takes a point for each factor of e.
    least = np.minimum(1000 * domain.rounding / domain.lengths[curve[graded]], width[graded])
    tips, inward = np.maximum(10**-digits * width[graded], least), 1 - 2 * end
    count = int(np.ceil(digits * np.log(10)))
    log_r, log_weights = gauss_points(np.log(tips), np.log(width[graded] / tips), count)
    r = np.exp(log_r)
    shares = (r * log_weights).reshape(-1, count)
    sums = np.maximum(shares.sum(axis=1), np.finfo(float).tiny)
    shares *= ((width[graded] - tips) / sums)[:, None]  # so that a constant comes out exactly

    rules.append(
        (graded.repeat(count), end.repeat(count) + inward.repeat(count) * r, shares.ravel())
    )
    rules.append((graded, end + inward * tips, tips))

    spans, at, weights = (np.concatenate(column) for column in zip(*rules, strict=True))
    spacing = 2 * width[spans] * domain.lengths[curve[spans]]
    return curve[spans], at, weights, spacing, _Tips(curve[graded], end, inward * tips)


def _over_tips(
    piece: Piece, tips: _Tips, own_terms: list[list[Singularity]]
) -> Iterator[tuple[int, Array, Array]]:
    """Yield the number of a tip, and `_over_tip`, for each singularity at one."""
    along = tips.width[:, None] * piece.nodes.domain.velocity(tips.curve, tips.end)
    outward = np.sign(tips.width)[:, None] * along[:, ::-1] * [1, -1]
    conormals = piece.conducted(
        NodeSet.on_curves(piece.nodes.domain, tips.curve, tips.end), outward
    )
    for tip, singularities in enumerate(terms for terms in own_terms if terms):
        for singularity in singularities:
            yield tip, *_over_tip(singularity, along[tip], outward[tip], conormals[tip])


def _over_tip(
    singularity: Singularity, along: Array, outward: Array, conormal: Array
) -> tuple[Array, Array]:
    """Integrate each term's flux over k, ``size * r**(e - 1)``, from its origin to `along` (2,).

    Returns what one point at the far end misses of this, and at e = 0 the factor of the infinite
    logarithm. The `outward` normal (2,) and the `conormal` are as long as the tip.
    """
    terms, coefficients, _ = singularity
    e = terms.exponents()
    strong = ((e > 0) | terms.is_angle()) & (e < _REGULAR)  # a source's flux is all radial
    if not strong.any():
        return np.zeros(()), np.zeros(())
    normal = np.array([[0, *conormal, 0, 0, 0]])
    local, side = terms._replace(origin=np.zeros(2)), _DEEP * along[None]
    anchor = side - 1e-3 * _DEEP * outward
    # Each term's flux over the tip, were it everywhere as at the far end.
    e, flat = (terms.a + terms.b + terms.delta)[strong], apply_to_terms(local, side, anchor, normal)
    if np.iscomplexobj(e):  # the flux swings with log r, so its phase counts too
        turned = local._replace(amplitude=-1j * local.amplitude)
        flat = flat + 1j * apply_to_terms(turned, side, anchor, normal)
    flat = flat[0, strong] * _DEEP ** (1 - e)
    whole = np.where(e == 0, np.log(np.hypot(*along)), 1 / np.where(e == 0, 1, e))
    missed, factor = np.real([flat * (whole - 1), flat * (e == 0)]) @ coefficients[strong]
    return missed, factor
