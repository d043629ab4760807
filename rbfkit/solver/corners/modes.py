"""The harmonic functions ``Re(A z**exponent)`` that fit a fan of sectors about a point.

Across a side between two sectors, u and k du/dn are continuous. So ``W = A z**exponent`` keeps its
real part there, and k times its imaginary part. Along a sector, W only turns.
"""

import cmath
import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..._types import Array

Mode = tuple[float, Array]
"""An exponent, and the amplitude A (S,) in each sector, with theta = 0 on its bisector."""

_Fan = list[tuple[float, float]]
"""Each sector's angle, and its k over the next one's: plain numbers, which make a search quick."""

_LEAST = 1e-7  # a smaller exponent is the constant's zero, blurred by rounding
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


def closed_modes(angles: Array, k: Array, top: float) -> list[Mode]:
    """List the modes up to the exponent `top` of sectors that fill the plane."""

    fan = _fan(angles, k)

    def transfer(exponent: float) -> Array:
        ends = np.array([_amplitudes(start, exponent, fan)[-1] for start in (1, 1j)])
        return np.array([ends.real, ends.imag]) - np.eye(2)

    def trace(exponent: float) -> float:
        return _amplitudes(1, exponent, fan)[-1].real + _amplitudes(1j, exponent, fan)[-1].imag - 2

    # Every second exponent between Dirichlet walls lies between a pair of ours (Hill's equation).
    walls = _wall_exponents(fan, np.pi / 2, np.pi / 2, top + 2 + len(angles))
    modes = []
    for below, middle, above in zip(walls[::2], walls[1::2], walls[2::2], strict=False):
        if abs(transfer(middle)).max() < _DOUBLE:
            found = [(middle, 1), (middle, 1j)]
        else:
            roots = [_bisect(trace, end, middle) for end in (below, above)]
            found = [(e, complex(*np.linalg.svd(transfer(e))[2][-1])) for e in roots]
        modes += [(e, np.array(_amplitudes(start, e, fan)[:-1])) for e, start in found if e <= top]
        if above > top:
            break
    return modes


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
    return [_bisect(lambda e, t=t: argument(e) - t, 0, top + _LEAST) for t in targets.tolist()]  # type: ignore[misc]


def _bisect(function: Callable[[float], float], negative: float, positive: float) -> float:
    """Unlike SciPy's root finders, this trusts the signs at the ends, where rounding may not."""
    for _ in range(52):
        middle = (negative + positive) / 2
        negative, positive = (middle, positive) if function(middle) < 0 else (negative, middle)
    return positive
