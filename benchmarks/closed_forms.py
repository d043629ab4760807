"""Classical solutions, as functions of z = x + iy, that are accurate to rounding everywhere."""

from collections.abc import Callable, Sequence
from math import ceil, pi

import numpy as np
from scipy import special

Array = np.ndarray
_DECAYED = 40  # an image whose influence is below exp(-40) is left out


def of_xy(u: Callable[[Array], Array]) -> Callable[[Array, Array], Array]:
    """Turn a function of z into one of x and y."""
    return lambda x, y: u(x + 1j * y)


def cosh_ratio(s: Array, half: float) -> Array:
    """Return cosh(s) / cosh(half) without overflow."""
    return (np.exp(s - half) + np.exp(-s - half)) / (1 + np.exp(-2 * half))


def disk_layer(z: Array, thickness: float) -> Array:
    """Solve u - thickness**2 Lap u = 1 on the unit disk, with u = 0 on the rim."""
    s, rim = abs(z) / thickness, 1 / thickness
    return 1 - special.i0e(s) / special.i0e(rim) * np.exp(s - rim)


def hot_lid(z: Array, height: float) -> Array:
    """Solve Laplace's equation on (0, 1) x (0, height), with u = 1 on top and 0 elsewhere."""
    across = np.sin(pi * np.minimum(z.real, 1 - z.real))
    return (2 / pi) * sum(
        sign * np.arctan2(across, np.sinh(pi * ((2 * n + 1) * height - sign * z.imag)))
        for n in range(ceil(_DECAYED / (2 * pi * height)))
        for sign in (1, -1)
    )


def disk_green(z: Array, source: complex) -> Array:
    """Solve Lap u = delta on the unit disk, with u = 0 on the rim."""
    return np.log(abs(z - source) / abs(1 - np.conj(source) * z)) / (2 * pi)


def insulated_green(z: Array, source: complex, height: float) -> Array:
    """Solve Lap u = delta - 1 / height on (0, 1) x (0, height), insulated, with zero mean."""
    y, y0, reach = z.imag, source.imag, ceil(_DECAYED / (2 * pi * height))
    u = np.maximum(y, y0) - (y**2 + y0**2) / (2 * height) - height / 3
    for image in (source, -source, np.conj(source), -np.conj(source)):
        for n in range(-reach, reach + 1):
            # A row of images along x, less its mean over x, which the first line holds.
            offset = z - image - 2j * n * height
            decay = np.expm1(-pi * abs(offset.imag))
            square = decay**2 + 4 * (1 + decay) * np.sin(pi * offset.real / 2) ** 2
            u = u + np.log(square) / (4 * pi)
    return u


def ring_green(z: Array, source: complex) -> Array:
    """Solve Lap u = a ring of total strength 1 in space; x is the radius, and may be 0."""
    far = abs(z + np.conj(source))
    return -special.ellipkm1((abs(z - source) / far) ** 2) / (2 * pi**2 * far)


def nested_disks(z: Array, radii: Sequence[float], k: Sequence[float], mode: int = 1) -> Array:
    """Solve div(k grad u) = 0 on the unit disk, with u = cos(mode theta) on the rim.

    The `radii` rise to 1, and k[i] holds just inside radii[i].
    """
    growing, decaying = [1.0], [0.0]
    for radius, inside, outside in zip(radii[:-1], k[:-1], k[1:], strict=True):
        a, b = growing[-1], decaying[-1] / radius ** (2 * mode)
        value, slope = a + b, (a - b) * inside / outside
        growing.append((value + slope) / 2)
        decaying.append((value - slope) / 2 * radius ** (2 * mode))
    ring, r = np.searchsorted(radii[:-1], abs(z)), np.maximum(abs(z), radii[0])
    profile = np.take(growing, ring) + np.take(decaying, ring) / r ** (2 * mode)
    return profile * (z**mode).real / (growing[-1] + decaying[-1])


def heated_core(z: Array, core: float, rim: float) -> Array:
    """Solve Lap u = -1 for r < core and 0 beyond, with u = 0 at r = rim."""
    r = abs(z)
    return core**2 / 2 * np.log(rim / np.maximum(r, core)) + np.maximum(core**2 - r**2, 0) / 4


def checkerboard_contrast(exponent: float) -> float:
    """Return the k of the first and third quadrants for which `checkerboard` is a solution."""
    return 1 / np.tan(pi * exponent / 4) ** 2


def checkerboard(z: Array, exponent: float) -> Array:
    """Return Kellogg's solution r**exponent mu(theta), for k = 1 in the other two quadrants."""
    theta = np.angle(z) % (2 * pi)
    quadrant = np.minimum(theta // (pi / 2), 3)
    phase, edge = exponent * (theta - (quadrant + 0.5) * pi / 2), exponent * pi / 4
    mu = np.where(quadrant % 2, np.cos(edge) * np.sin(phase), -np.sin(edge) * np.cos(phase))
    return abs(z) ** exponent * np.where(quadrant < 2, mu, -mu)
