"""The paper's four test problems, each with its exact solution.

Their data are functions of this module and not closures, so that the problems can be pickled.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._types import Array
from .geometry import Domain, Solid, box, interval, rectangle, sector
from .geometry.curves import as_point
from .problem import Dirichlet, Neumann, Problem

__all__ = ["PEAKS", "u1", "u2", "u3", "u4"]

PEAKS = ((0.66, 0.89), (0.74, 0.02), (0.09, 0.86), (0.24, 0.08))
"""The centres of the four peaks of u1 and u2."""

_PEAK_HEIGHTS = (0.31, 0.58, 0.77, 0.43)  # their z in 3D, which the paper does not give


def _unit_cube(d: int) -> Domain | Solid:
    if _checks.integer(d, "d", 1) > 3:
        raise ValueError(f"d must be 1, 2 or 3, not {d}.")
    if d == 2:
        return rectangle((0, 0), (1, 1))
    return interval(0, 1) if d == 1 else box((0, 0, 0), (1, 1, 1))


def _squared_distance(coordinates: Sequence[Array], center: Sequence[float]) -> Array:
    return np.asarray(sum((x - c) ** 2 for x, c in zip(coordinates, center, strict=False)))


def _sum_over_peaks(profile: Callable, a: float, factor: float, *coordinates: Array) -> Array:
    """Sum a profile of s = a r**2 over the peaks."""
    centers = [(x, y, z) for (x, y), z in zip(PEAKS, _PEAK_HEIGHTS, strict=True)]
    squares = (_squared_distance(coordinates, center) for center in centers)
    return factor * np.asarray(sum(profile(a * square) for square in squares))


def _four_peaks(
    name: str, a: float, d: int, profile: Callable, profile_laplacian: Callable
) -> Problem:
    a = _checks.positive(a, "a")
    return Problem(
        _unit_cube(d),
        f=partial(_sum_over_peaks, partial(profile_laplacian, d), a, 4 * a),
        exact=partial(_sum_over_peaks, profile, a, 1.0),
        name=name,
    )


def _rational(s: Array) -> Array:
    return 1 / (1 + s)


def _rational_laplacian(d: int, s: Array) -> Array:
    return ((2 - d / 2) * s - d / 2) / ((1 + s) ** 2 * (1 + s))


def u1(a: float = 1000.0, *, d: int = 2) -> Problem:
    """Four peaks ``1 / (1 + a r**2)`` on the unit square, with Dirichlet data.

    With d = 1 or 3 the domain is the unit interval or cube. The peaks keep their x, or gain a z.
    """
    return _four_peaks("u1", a, d, _rational, _rational_laplacian)


def _gaussian(s: Array) -> Array:
    return np.exp(-s)


def _gaussian_laplacian(d: int, s: Array) -> Array:
    return (s - d / 2) * np.exp(-s)


def u2(a: float = 1000.0, *, d: int = 2) -> Problem:
    """Four peaks ``exp(-a r**2)``, placed as those of `u1`."""
    return _four_peaks("u2", a, d, _gaussian, _gaussian_laplacian)


def _logarithm(a: float, *coordinates: Array) -> Array:
    return np.log(a * _squared_distance(coordinates, [-0.01] * 3)) + 1


def _logarithm_laplacian(*coordinates: Array) -> Array:
    return 2 * (len(coordinates) - 2) / _squared_distance(coordinates, [-0.01] * 3)


def u3(a: float = 1000.0, *, d: int = 2) -> Problem:
    """``log(a r**2) + 1`` on the unit square, with r measured from (-0.01, -0.01).

    With d = 1 or 3 the domain is the unit interval or cube, and f is not zero.
    """
    a, f = _checks.positive(a, "a"), 0.0 if d == 2 else _logarithm_laplacian
    return Problem(_unit_cube(d), f, exact=partial(_logarithm, a), name="u3")


@dataclass(frozen=True, eq=False)
class _Power:
    """``r**p sin(theta / 2)`` about a centre, its Laplacian, and its slope away from the origin."""

    p: float
    center: Array

    def _polar(self, x: Array, y: Array) -> tuple[Array, Array]:
        dx, dy = x - self.center[0], y - self.center[1]
        return np.hypot(dx, dy), np.arctan2(-dx - dy, dy - dx)  # the paper's rotation R

    def u(self, x: Array, y: Array) -> Array:
        r, theta = self._polar(x, y)
        return r**self.p * np.sin(theta / 2)

    def f(self, x: Array, y: Array) -> Array:
        r, theta = self._polar(x, y)
        return (self.p**2 - 0.25) * r ** (self.p - 2) * np.sin(theta / 2)

    def flux(self, x: Array, y: Array) -> Array:
        (r, theta), (dx, dy) = self._polar(x, y), (x - self.center[0], y - self.center[1])
        radial, angular = (x * dx + y * dy), (y * dx - x * dy)
        slope = self.p * np.sin(theta / 2) * radial + np.cos(theta / 2) / 2 * angular
        return r ** (self.p - 2) * slope / np.hypot(x, y)


def u4(
    varrho: float = 1.0, y0: ArrayLike = (0, 0), *, reading: str = "prose", half_plane: bool = True
) -> Problem:
    """``r**p sin(theta / 2)`` on the three-quarter disk of unit area.

    The arc has Neumann data and the two radii Dirichlet data. The paper's three cases are
    ``u4()``, ``u4(y0=(0.1 / 2**0.5, -0.1 / 2**0.5))`` and ``u4(varrho=3)``.

    Parameters
    ----------
    varrho : float
        Sets the exponent p, and so how smooth u is at y0.
    y0 : (x, y)
        The singular point: the corner, or a point of the missing quadrant.
    reading : {"prose", "printed"}
        The paper's prose describes p = varrho / 2, and its formula has p = varrho.
    half_plane : bool
        Use the paper's stencils, which keep the corner out of their interior.
    """
    if reading not in ("prose", "printed"):
        raise ValueError(f"reading must be 'prose' or 'printed', not {reading!r}.")
    p = _checks.positive(varrho, "varrho") / (2 if reading == "prose" else 1)
    center = as_point(y0, "y0")
    if center[0] < 0 or center[1] > 0:
        raise ValueError(
            f"y0={_checks.place(center)} puts the jump of u4 inside the domain. "
            "Choose a point of the missing quadrant: x >= 0 and y <= 0."
        )
    power = _Power(p, center)
    return Problem(
        sector((0, 0), np.sqrt(4 / (3 * np.pi)), 0, 1.5 * np.pi, ("radius", "arc", "radius")),
        f=0.0 if p == 0.5 else power.f,
        boundary={"radius": Dirichlet(power.u), "arc": Neumann(power.flux)},
        exact=power.u,
        name="u4",
        half_plane=(0, 0) if half_plane else None,
    )
