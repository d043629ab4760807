"""The paper's four test problems, each with its exact solution.

Their data are functions of this module and not closures, so that the problems can be pickled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._types import Array
from .geometry import rectangle, sector
from .geometry.curves import as_point
from .problem import Dirichlet, Neumann, Problem

__all__ = ["PEAKS", "u1", "u2", "u3", "u4"]

PEAKS = ((0.66, 0.89), (0.74, 0.02), (0.09, 0.86), (0.24, 0.08))
"""The centres of the four peaks of u1 and u2."""


def _sum_over_peaks(profile: Callable, a: float, factor: float, x: Array, y: Array) -> Array:
    """Sum a profile of s = a r**2 over the peaks."""
    squares = ((x - px) ** 2 + (y - py) ** 2 for px, py in PEAKS)
    return factor * np.asarray(sum(profile(a * square) for square in squares))


def _four_peaks(name: str, a: float, profile: Callable, profile_laplacian: Callable) -> Problem:
    a = _checks.positive(a, "a")
    return Problem(
        rectangle((0, 0), (1, 1)),
        f=partial(_sum_over_peaks, profile_laplacian, a, 4 * a),
        exact=partial(_sum_over_peaks, profile, a, 1.0),
        name=name,
    )


def _rational(s: Array) -> Array:
    return 1 / (1 + s)


def _rational_laplacian(s: Array) -> Array:
    return (s - 1) / ((1 + s) ** 2 * (1 + s))


def u1(a: float = 1000.0) -> Problem:
    """Four peaks ``1 / (1 + a r**2)`` on the unit square, with Dirichlet data."""
    return _four_peaks("u1", a, _rational, _rational_laplacian)


def _gaussian(s: Array) -> Array:
    return np.exp(-s)


def _gaussian_laplacian(s: Array) -> Array:
    return (s - 1) * np.exp(-s)


def u2(a: float = 1000.0) -> Problem:
    """Four peaks ``exp(-a r**2)`` on the unit square, with Dirichlet data."""
    return _four_peaks("u2", a, _gaussian, _gaussian_laplacian)


def _logarithm(a: float, x: Array, y: Array) -> Array:
    return np.log(a * ((x + 0.01) ** 2 + (y + 0.01) ** 2)) + 1


def u3(a: float = 1000.0) -> Problem:
    """``log(a r**2) + 1`` on the unit square, with r measured from (-0.01, -0.01)."""
    a = _checks.positive(a, "a")
    return Problem(rectangle((0, 0), (1, 1)), exact=partial(_logarithm, a), name="u3")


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
