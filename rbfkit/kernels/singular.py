"""Singular functions of a complex coordinate z, and operators applied to them.

Each is ``Re(A X E)``, with ``X = z**a * conj(z)**b`` for whole a and b, and
``E = (exp(delta L) - 1) / delta``, which is L at delta = 0. L is ``log r + i twist theta``.
Delta is real, except where two tensors meet.

With ``Y = exp(delta L)``, the operator ``z d/dz`` takes ``X (p E + q Y)`` to another function of
that form, and so does its conjugate. That gives every derivative from one exponential.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .jit import inlined, kernel

_ROUNDING = 2e-15


class Terms(NamedTuple):
    """K functions about one point; z is ``frame[0] * dx + frame[1] * dy``. The powers are (K,).

    With a `focus`, z is then taken through Joukowski's map, which makes circles of the ellipses
    whose foci are at z = focus and z = -focus.
    """

    origin: Array
    frame: Array
    a: Array
    b: Array
    delta: Array
    twist: Array
    amplitude: Array
    focus: float = 0.0

    def exponents(self) -> Array:
        """Return the power of r (K,) that each behaves like."""
        return self.a + self.b + self.delta.real

    def is_angle(self) -> Array:
        """Mask those (K,) that are theta itself, as at a jump in the Dirichlet data."""
        return np.asarray((self.a + self.b == 0) & (self.delta == 0) & (self.twist != 0))


@inlined
def _growth(log_r: float, angle: float, delta: complex) -> complex:
    """Return E, in a form in which a small delta loses no digits."""
    if delta == 0:
        return complex(log_r, angle)
    power = delta * complex(log_r, angle)
    grown, half = np.expm1(power.real), power.imag / 2
    sine = np.sin(half)
    return (grown + 2 * (1 + grown) * sine * complex(-sine, np.cos(half))) * (1 / delta)


@inlined
def _pole(inverse: complex, order: int) -> complex:
    """Return E for ``delta = -order`` and a twist of 1, which needs no exponential."""
    power = inverse
    for _ in range(order - 1):
        power *= inverse
    return (1 - power) * (1 / order)


@inlined
def _joukowski(z: complex, anchor: complex, focus: float) -> tuple[complex, complex, complex]:
    """Return the map and its first two derivatives, continued from the anchor's side of the cut."""
    root = np.sqrt(z - focus) * np.sqrt(z + focus)
    if anchor != z and (np.sqrt(anchor - focus) * np.sqrt(anchor + focus) / root).real < 0:
        root = -root
    mapped = (z + root) / 2
    return mapped, mapped / root, -(focus**2) / (2 * root * root * root)


@kernel
def apply(
    start: int,
    stop: int,
    terms: Terms,
    order: Array,
    points: Array,
    anchors: Array,
    c: Array,
    out: Array,
) -> None:
    """Fill ``out[i, k]`` with an operator applied to term k at point i; zero at the origin.

    The columns of c, or its one row, are the coefficients of u, u_x, u_y, u_xx, u_xy and u_yy.
    A point takes the branch of theta that is nearest to the angle of its anchor. Terms that follow
    each other in `order` (K,) and have one delta share their exponential.
    """
    p, q, x0, y0 = terms.frame[0], terms.frame[1], terms.origin[0], terms.origin[1]
    for i in range(start, stop):
        z = p * (points[i, 0] - x0) + q * (points[i, 1] - y0)
        anchor = p * (anchors[i, 0] - x0) + q * (anchors[i, 1] - y0)
        # The operator in terms of d/dz and its conjugate.
        row = min(i, len(c) - 1)
        first = c[row, 1] * p + c[row, 2] * q
        second = c[row, 3] * (p * p) + c[row, 4] * (p * q) + c[row, 5] * (q * q)
        mixed = (c[row, 3] * p + c[row, 4] * q) * p.conjugate() + c[row, 5] * q * q.conjugate()
        if abs(second.real) + abs(second.imag) < _ROUNDING * abs(mixed.real):
            second = 0j
        if terms.focus:
            z, slope, bend = _joukowski(z, anchor, terms.focus)
            anchor, first = z, first * slope + second * bend
            second, mixed = second * slope * slope, mixed * slope * slope.conjugate()
        square = z.real * z.real + z.imag * z.imag
        if square == 0:
            for k in range(out.shape[1]):
                out[i, k] = 0.0
            continue
        log_r, theta = np.log(square) / 2, np.arctan2(z.imag, z.real)
        if anchor != z:
            theta += (
                2 * np.pi * np.rint((np.arctan2(anchor.imag, anchor.real) - theta) / (2 * np.pi))
            )
        # And in terms of z d/dz.
        inverse = z.conjugate() * (1 / square)
        first, second = first * inverse, second * inverse * inverse
        both, first = 2 * mixed.real / square, first - second
        has_derivatives = first != 0 or second != 0 or both != 0
        E, delta_of_E, twist_of_E = 0j, np.inf, np.inf
        for k in order:
            a, b, delta, twist = terms.a[k], terms.b[k], terms.delta[k], terms.twist[k]
            on_E, on_Y = complex(c[row, 0]), 0j
            if has_derivatives:
                u, w = (1 + twist) / 2, (1 - twist) / 2
                on_E += a * (first + a * second) + a * b * both
                on_E += b * (first + b * second).conjugate()
                on_Y = u * (first + (2 * a + delta * u) * second)
                on_Y += w * (first.conjugate() + (2 * b + delta * w) * second.conjugate())
                on_Y += (a * w + b * u + delta * u * w) * both
            if on_E == 0 and on_Y == 0:  # the Laplacian of a harmonic term, which is the usual case
                out[i, k] = 0.0
                continue
            X = terms.amplitude[k]
            for _ in range(a):
                X *= z
            for _ in range(b):
                X *= z.conjugate()
            if abs(delta - delta_of_E) > _ROUNDING or twist != twist_of_E:
                delta_of_E, twist_of_E = delta, twist
                if twist == 1 and delta.real <= -1 and delta == int(delta.real):
                    E = _pole(inverse, -int(delta.real))
                else:
                    E = _growth(log_r, twist * theta, delta)
            out[i, k] = (X * (on_E * E + on_Y * (1 + delta * E))).real
