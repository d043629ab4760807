"""Integrals of a solution: of u over the domain, and of its flux through the boundary."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from .. import _checks
from .._types import Array
from ..geometry.edges import boundary_spans
from ..geometry.quadrature import integrate
from ..stencils.singular import apply_to_terms
from .fields import Piece

_GAUSS = 6  # points on each edge; beside a corner they leave 1e-9 of an inverse square root
_HALVINGS = 26  # of the edge at a corner; the singular terms give the rest in closed form
_REGULAR = 0.95  # from this exponent on, one point serves for so short a tip
_DEEP = 1e-100  # so near a corner that each singular term is a pure power


def integral(pieces: Sequence[Piece], axisymmetric: bool, accuracy: float) -> float:
    """Integrate u over some pieces, to within `accuracy` times their area or volume."""

    def over(piece: Piece) -> float:
        def weighted(points: Array) -> Array:
            return piece.at(points, points)[0] * _girth(points, axisymmetric)

        return integrate(weighted, piece.nodes, accuracy * _measure(piece, axisymmetric))

    return sum(map(over, pieces))


def mean(pieces: Sequence[Piece], axisymmetric: bool, accuracy: float) -> float:
    """Average u over some pieces."""
    total = sum(_measure(piece, axisymmetric) for piece in pieces)
    return integral(pieces, axisymmetric, accuracy) / total


def _girth(points: Array, axisymmetric: bool) -> Array:
    return 2 * np.pi * points[:, 0] if axisymmetric else np.ones(len(points))


def _measure(piece: Piece, axisymmetric: bool) -> float:
    """Return the area or the volume, by the divergence theorem."""
    domain = piece.nodes.domain
    curve, t, weights = _gauss(*boundary_spans(piece.nodes))
    x = domain.point(curve, t)[:, 0]
    primitive = np.pi * x**2 if axisymmetric else x - domain.bounds[0]
    return float(np.sum(weights * primitive * domain.velocity(curve, t)[:, 1]))


def _gauss(curve: Array, t: Array, width: Array) -> tuple[Array, Array, Array]:
    """Spread Gauss points over stretches of curves. Returns their curves, t and weights in t."""
    x, weights = np.polynomial.legendre.leggauss(_GAUSS)
    at = t[:, None] + width[:, None] * (x + 1) / 2
    return curve.repeat(_GAUSS), at.ravel(), np.outer(abs(width), weights / 2).ravel()


def flux(pieces: Sequence[Piece], label: str, axisymmetric: bool) -> tuple[float, str]:
    """Integrate k du/dn over a label. The text says why, if the result is not finite."""
    total = 0.0
    divergences: dict[tuple[float, ...], list[float]] = defaultdict(list)
    for piece in pieces:
        domain = piece.nodes.domain
        chosen = np.array([curve.label == label for curve in domain.curves])
        if not chosen.any():
            continue
        (curve, t, weights), (ends, end_t, tips) = _graded_rule(piece, chosen)
        points, eyes = domain.point(curve, t), domain.anchors(curve, t)
        slope = np.sum(piece.at(points, eyes, True)[1:] * domain.normal(curve, t).T, axis=0)
        density = piece.conductivity_at(points, eyes) * _girth(points, axisymmetric)
        total += np.sum(weights * domain.speed(curve, t) * density * slope)
        total += np.sum(piece.leaks[chosen[: len(piece.leaks)]])
        # The rule's last points are the inner ends of the tips.
        at_tips = zip(ends, end_t, tips, density[-len(tips) :], strict=True)
        for point, finite, divergence in _singular_tips(piece, eyes[-len(tips) :], at_tips):
            total += finite
            divergences[tuple(point)] += [divergence] if divergence else []
    # What flows in on one side of a jump flows out on the other, and both may have this label.
    infinite = {p: sum(d) for p, d in divergences.items() if d and abs(sum(d)) > abs(d[0]) / 100}
    if not infinite:
        return float(total), ""
    reason = (
        f"The flux through {label!r} is infinite, since the Dirichlet data jumps at "
        f"{_checks.place(next(iter(infinite)))}. Part the two values by an insulated gap."
    )
    return sum(float(np.sign(divergence) * np.inf) for divergence in infinite.values()), reason


def _graded_rule(piece: Piece, chosen: Array) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """Build a rule along the chosen curves that halves its way towards their ends.

    Returns its curves, t and weights; and the curve, t and width of the tip left at each end.
    """
    domain = piece.nodes.domain
    curve, t, width = boundary_spans(piece.nodes)
    curve, t, width = (values[chosen[curve]] for values in (curve, t, width))
    curve, t, width = (
        curve.repeat(2),
        (t + np.outer([0, 0.5], width)).T.ravel(),
        width.repeat(2) / 2,
    )
    first, last = t == 0, np.append(t[1:] == 0, True)
    ends, end_t = np.append(curve[first], curve[last]), np.repeat([0.0, 1.0], first.sum())
    inward = np.append(width[first], -width[last])
    least = np.minimum(1000 * domain.rounding / domain.lengths[ends], abs(inward))
    cuts = np.sign(inward) * np.maximum(
        np.outer(0.5 ** np.arange(_HALVINGS + 1), abs(inward)), least
    )
    halved = np.tile(ends, _HALVINGS), (end_t + cuts[1:]).ravel(), -np.diff(cuts, axis=0).ravel()
    plain = _gauss(*(values[~first & ~last] for values in (curve, t, width)))
    rule = zip(plain, _gauss(*halved), (ends, end_t + cuts[-1], abs(cuts[-1])), strict=True)
    return tuple(map(np.concatenate, rule)), (ends, end_t, cuts[-1])


def _singular_tips(
    piece: Piece, eyes: Array, tips: Iterator[tuple[int, float, float, float]]
) -> Iterator[tuple[Array, float, float]]:
    """Add what one point misses of each term's flux, ``size * r**(e - 1)``, over a tip.

    Yields the corner, the finite part, and at e = 0 the factor of the infinite logarithm.
    """
    domain = piece.nodes.domain
    for present, (curve, t, width, density) in zip(piece.singularities_at(eyes), tips, strict=True):
        corner = domain.junctions[domain.following[curve] if t else curve]
        for terms, coefficients, _ in present:
            e = terms.a + terms.b + terms.delta
            strong = (e >= 0) & (e < _REGULAR)
            if not strong.any() or abs(terms.origin - corner).max() > domain.finest_spacing:
                continue
            along = width * domain.velocity(np.array([curve]), np.array([t]))
            normal = np.sign(width) * np.array([[0, along[0, 1], -along[0, 0], 0, 0, 0]])
            local, side = terms._replace(origin=np.zeros(2)), _DEEP * along
            eye = side - 1e-3 * _DEEP * normal[:, 1:3]
            # Each term's flux over the tip, were it everywhere as at the tip's inner end.
            flat = apply_to_terms(local, side, eye, normal)[0, strong] * _DEEP ** (1 - e[strong])
            flat, e = flat * density * coefficients[strong], e[strong]
            whole = np.where(e > 0, 1 / np.maximum(e, _DEEP), np.log(np.hypot(*along[0])))
            yield corner, float(flat @ (whole - 1)), float(flat[e == 0].sum())
