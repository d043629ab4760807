"""The harmonic functions ``Re(A z**exponent)`` that fit a fan of sectors about a point.

Across a side between two sectors, u and k du/dn are continuous. So ``W = A z**exponent`` keeps its
real part there, and k times its imaginary part. Along a sector, W only turns.
"""

import cmath
import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ..._types import Array

Mode = tuple[float, Array]
"""An exponent, and the amplitude A (S,) in each sector, with theta = 0 on its bisector."""

_Fan = list[tuple[float, float]]
"""Each sector's angle, and its k over the next one's: plain numbers, which make a search quick."""

_LEAST = 1e-7  # a smaller exponent is the constant's zero, blurred by rounding
_TRIALS = 200  # exponents between two of the walls', among which the trace is highest
_ROOT = 1e-13  # the accuracy of a complex exponent
_DOUBLE = 1e-11  # a transfer matrix this near the identity has two modes


def open_modes(angles: Array, k: Array, phases: tuple[float, float], top: float) -> list[Mode]:
    """List the modes up to the exponent `top` between two walls.

    Each wall asks that ``Re(W exp(i phase))`` vanish: the phase is 0 for a Dirichlet condition,
    and pi / 2 for a normal derivative.
    """
    start, fan = np.pi / 2 - phases[0], _fan(angles, k)
    exponents = _wall_exponents(fan, start, np.pi / 2 - phases[1], top)
    if all(phases) and phases[0] - phases[1] > _LEAST * angles.sum():
        # Oblique derivatives have turned the constant into a power, which acts as a point source.
        exponents = exponents[1:]
    return [(e, np.array(_amplitudes(cmath.exp(1j * start), e, fan)[:-1])) for e in exponents]


def parted_modes(
    angles: Array, k: Array, phases: tuple[float, float] | None, is_parted: Array, top: float
) -> list[Mode]:
    """List the modes of a fan that has a contact resistance after the sectors marked (S,).

    Close enough to the point, a contact insulates, so each run of sectors has modes of its own.
    """
    order = np.roll(np.arange(len(k)), 0 if phases else -1 - is_parted.argmax())
    runs, modes = np.split(order, 1 + np.flatnonzero(is_parted[order][:-1])), []
    for run in runs:
        first = phases[0] if phases and run is runs[0] else np.pi / 2
        last = phases[1] if phases and run is runs[-1] else np.pi / 2
        for exponent, own in open_modes(angles[run], k[run], (first, last), top):
            amplitudes = np.zeros(len(k), complex)
            amplitudes[run] = own
            modes.append((exponent, amplitudes))
    return modes


def closed_modes(angles: Array, k: Array, top: float, growth: float = 1.0) -> list[Mode]:
    """List the modes up to the exponent `top` of sectors that fill the plane.

    Tensors can make the last frame measure a side as `growth` times what the first does. Some pairs
    of exponents are then complex, and those are left out.
    """
    fan = _fan(angles, k)

    def transfer(exponent: float) -> Array:
        ends = np.array([_amplitudes(start, exponent, fan)[-1] for start in (1, 1j)])
        return np.array([ends.real, ends.imag]) * growth**exponent - np.eye(2)

    trace, modes = partial(_trace, fan, growth), []
    for below, middle, above in _brackets(fan, top):
        if abs(transfer(middle)).max() < _DOUBLE:
            found = [(middle, 1), (middle, 1j)]
        elif trace(middle := _peak(trace, below, middle, above)) < -_DOUBLE:
            found = []
        else:
            roots = [_bisect(trace, end, middle) for end in (below, above)]
            found = [(e, complex(*np.linalg.svd(transfer(e))[2][-1])) for e in roots]
        modes += [(e, np.array(_amplitudes(start, e, fan)[:-1])) for e, start in found if e <= top]
        if above > top:
            break
    return modes


def complex_exponents(angles: Array, k: Array, top: float, growth: float) -> list[complex]:
    """List the exponents that `closed_modes` leaves out, with their conjugates."""
    from scipy.optimize import root_scalar  # slow to import, and seldom needed

    fan = _fan(angles, k)
    trace, continued = partial(_trace, fan, growth), partial(_complex_trace, fan, growth)
    found: list[complex] = []
    for below, middle, above in _brackets(fan, top):
        if (deficit := -trace(_peak(trace, below, middle, above))) > _DOUBLE:
            # The trace is about 2 cos(exponent * angle).
            guess = complex(middle, np.arccosh(1 + deficit / 2) / angles.sum())
            search = root_scalar(continued, x0=guess, xtol=_ROOT, method="secant")
            is_new = all(abs(search.root - each) > _LEAST for each in found)
            if search.converged and is_new and abs(search.root.imag) > _LEAST:
                found += [complex(search.root), complex(search.root).conjugate()]
    return [exponent for exponent in found if 0 < exponent.real <= top]


def _brackets(fan: _Fan, top: float) -> list[tuple[float, float, float]]:
    """List a bound below, between and above each pair of exponents of a closed fan.

    Every second exponent between Dirichlet walls lies between a pair of those (Hill's equation).
    """
    walls = _wall_exponents(fan, np.pi / 2, np.pi / 2, top + 2 + len(fan))
    return list(zip(walls[::2], walls[1::2], walls[2::2], strict=False))


def _trace(fan: _Fan, growth: float, exponent: float) -> float:
    return _complex_trace(fan, growth, exponent).real


def _complex_trace(fan: _Fan, growth: float, exponent: complex) -> complex:
    """Vanishes at the exponents whose modes close up around the point."""
    a, b, c, d = 1 + 0j, 0j, 0j, 1 + 0j  # the matrix that carries u and its flux round
    for angle, ratio in fan:
        cos, sin = cmath.cos(exponent * angle), cmath.sin(exponent * angle)
        a, c = cos * a - sin * c, ratio * (sin * a + cos * c)
        b, d = cos * b - sin * d, ratio * (sin * b + cos * d)
    return a + d - 2 * cmath.cosh(exponent * math.log(growth))


def _peak(trace: Callable[[float], float], below: float, middle: float, above: float) -> float:
    """Return an exponent between a pair of roots, or else where the two have met."""
    if trace(middle) >= -_DOUBLE:
        return middle
    return float(max(np.linspace(below, above, _TRIALS), key=trace))


def _fan(angles: Array, k: Array) -> _Fan:
    return list(zip(angles.tolist(), (k / np.roll(k, -1)).tolist(), strict=True))


def _amplitudes(start: complex, exponent: float, fan: _Fan) -> list[complex]:
    """Carry W round the fan. Returns it on each bisector, and last where the fan began."""
    values, W = [], complex(start)
    for angle, ratio in fan:
        half_turn = cmath.exp(0.5j * exponent * angle)
        values.append(W * half_turn)
        W = values[-1] * half_turn
        W = complex(W.real, ratio * W.imag)
    return [*values, W]


def _wall_exponents(fan: _Fan, start: float, end: float, top: float) -> list[float]:
    """Find where the argument of W, which grows with the exponent, comes to `end` modulo pi."""

    def argument(exponent: float) -> float:
        total = start + exponent * fan[0][0]
        for (_, ratio), (angle, _) in pairwise(fan):
            whole = math.pi * round(total / math.pi)
            total = whole + math.atan2(ratio * math.sin(total - whole), math.cos(total - whole))
            total += exponent * angle
        return total

    first, last = ((argument(e) - end) / np.pi for e in (_LEAST, top + _LEAST))
    targets = end + np.pi * np.arange(np.ceil(first), last)
    if len(fan) == 1:
        return list((targets - start) / fan[0][0])

    def excess(target: float, exponent: float) -> float:
        return argument(exponent) - target

    return [_bisect(partial(excess, target), 0, top + _LEAST) for target in targets.tolist()]


def _bisect(function: Callable[[float], float], negative: float, positive: float) -> float:
    """Unlike SciPy's root finders, this trusts the signs at the ends, where rounding may not."""
    for _ in range(52):
        middle = (negative + positive) / 2
        negative, positive = (middle, positive) if function(middle) < 0 else (negative, middle)
    return positive
