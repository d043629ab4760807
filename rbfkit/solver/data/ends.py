"""How the boundary data behaves towards each end of each curve: its limit, and any power law."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.curves import EPSILON
from ..model.material import Material

_HALVINGS = np.arange(4, 40)  # the data is sampled at t = 2**-4, 2**-5, ... from an end
_SLOPES = [6, 11]  # the places among these at which the slope is taken
_REMOVED = 4  # powers of t that differences remove, from the constant up
_AGREEMENT = 2e-3  # between the exponents read at neighbouring scales


class Ends(NamedTuple):
    """Arrays (2, J, ...), for the start and the end of each curve.

    Attributes
    ----------
    a, b : (2, J) arrays
        The condition's coefficients there.
    closing : (2, J, 2) array
        Its data close to the end, and a thousand times closer; for a Dirichlet condition, u.
    power : (2, J) array
        The exponent of the power of r that the data puts into u, or NaN if it looks smooth.
    slopes : (2, J, 2) array
        The data's slope away from the end, close to it and 32 times closer; 0 if within rounding.
    """

    a: Array
    b: Array
    closing: Array
    power: Array
    slopes: Array

    def at(self, end: int, curve: int) -> "Ends":
        """Pick the start (0) or the end (-1) of one curve."""
        return Ends(*(values[end, curve] for values in self))


def read_ends(material: Material) -> Ends:
    """Sample the conditions ever closer to the ends of the curves."""
    domain, count = material.domain, len(material.domain.curves)
    varies = material.varies
    halvings = _HALVINGS if varies.any() else _HALVINGS[:1]
    # Nearer than this, rounding may put a sample on the other side of a jump.
    least = np.minimum(64 * domain.rounding / domain.lengths, 1e-4)
    t = np.maximum(0.5**halvings, least[:, None])
    curve = np.broadcast_to(np.arange(count)[:, None], (2, *t.shape))
    data = material.conditions(curve.ravel(), np.ravel([t, 1 - t]), finite=False)
    a, b, g = (values.reshape(curve.shape) for values in data[:3])
    with np.errstate(all="ignore"):
        g = np.where(b == 0, g / a, g)
        far = np.maximum((t > 1000 * t[:, -1:]).sum(axis=1) - 1, 0)
        closing = np.stack([g[:, np.arange(count), far], g[..., -1]], axis=-1)
        power, slopes = np.full((2, count), np.nan), np.zeros((2, count, 2))
        if varies.any():
            blur = domain.rounding / 32 / (t * domain.lengths[:, None])
            blur = np.where(t > least[:, None], blur, np.inf)
            power = _exponents(g, blur) + (b[..., -1] != 0)
            rises = g[..., _SLOPES] - g[..., -1:]
            noise = 1000 * EPSILON * abs(g[..., -1:]) + 1000 * abs(rises) * blur[:, _SLOPES]
            runs = (t[:, _SLOPES] - t[:, -1:]) * domain.lengths[:, None]
            slopes = np.where(abs(rises) > noise, rises / runs, 0.0)
    return Ends(a[..., -1], b[..., -1], closing, np.where(power > 0.01, power, np.nan), slopes)


def _exponents(g: Array, blur: Array) -> Array:
    """Read p from samples (..., S) of ``polynomial + c t**p`` at halving t; NaN if c is zero.

    `blur` is the relative rounding error of each t.
    """
    noise = EPSILON * abs(g[..., 1:]) + 2 * abs(np.diff(g)) * blur[..., 1:]
    g = g[..., 1:]
    for power in range(_REMOVED):
        g = 2**power * g[..., 1:] - g[..., :-1]
        noise = 2**power * noise[..., 1:] + noise[..., :-1]
    p = np.log2(g[..., :-1] / g[..., 1:])
    change = abs(np.diff(p))
    doubt = np.maximum(change[..., :-1], change[..., 1:]) + (noise / abs(g))[..., 3:]
    doubt = np.where(np.isfinite(doubt) & (p[..., 2:] < _REMOVED - 0.5), doubt, np.inf)
    best = doubt.argmin(axis=-1)[..., None]
    found = np.take_along_axis(p[..., 2:], best, axis=-1)[..., 0]
    return np.where(doubt.min(axis=-1) < _AGREEMENT, found, np.nan)
