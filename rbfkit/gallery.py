"""The paper's four test problems, each with its exact solution."""

from collections.abc import Callable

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


def _four_peaks(name: str, a: float, profile: Callable, profile_laplacian: Callable) -> Problem:
    """Sum a profile of s = a r**2 over the peaks."""
    a = _checks.positive(a, "a")

    def total(function: Callable, x: Array, y: Array) -> Array:
        return np.asarray(sum(function(a * ((x - px) ** 2 + (y - py) ** 2)) for px, py in PEAKS))

    return Problem(
        rectangle((0, 0), (1, 1)),
        f=lambda x, y: 4 * a * total(profile_laplacian, x, y),
        exact=lambda x, y: total(profile, x, y),
        name=name,
    )


def u1(a: float = 1000.0) -> Problem:
    """Four peaks ``1 / (1 + a r**2)`` on the unit square, with Dirichlet data."""
    return _four_peaks("u1", a, lambda s: 1 / (1 + s), lambda s: (s - 1) / ((1 + s) ** 2 * (1 + s)))


def u2(a: float = 1000.0) -> Problem:
    """Four peaks ``exp(-a r**2)`` on the unit square, with Dirichlet data."""
    return _four_peaks("u2", a, lambda s: np.exp(-s), lambda s: (s - 1) * np.exp(-s))


def u3(a: float = 1000.0) -> Problem:
    """``log(a r**2) + 1`` on the unit square, with r measured from (-0.01, -0.01)."""
    a = _checks.positive(a, "a")
    return Problem(
        rectangle((0, 0), (1, 1)),
        exact=lambda x, y: np.log(a * ((x + 0.01) ** 2 + (y + 0.01) ** 2)) + 1,
        name="u3",
    )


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

    def polar(x: Array, y: Array) -> tuple[Array, Array]:
        dx, dy = x - center[0], y - center[1]
        return np.hypot(dx, dy), np.arctan2(-dx - dy, dy - dx)  # the paper's rotation R

    def u(x: Array, y: Array) -> Array:
        r, theta = polar(x, y)
        return r**p * np.sin(theta / 2)

    def f(x: Array, y: Array) -> Array:
        r, theta = polar(x, y)
        return (p**2 - 0.25) * r ** (p - 2) * np.sin(theta / 2)

    def flux(x: Array, y: Array) -> Array:
        (r, theta), (dx, dy) = polar(x, y), (x - center[0], y - center[1])
        radial, angular = (x * dx + y * dy), (y * dx - x * dy)
        slope = p * np.sin(theta / 2) * radial + np.cos(theta / 2) / 2 * angular
        return r ** (p - 2) * slope / np.hypot(x, y)

    return Problem(
        sector((0, 0), np.sqrt(4 / (3 * np.pi)), 0, 1.5 * np.pi, ("radius", "arc", "radius")),
        f=0.0 if p == 0.5 else f,
        boundary={"radius": Dirichlet(u), "arc": Neumann(flux)},
        exact=u,
        name="u4",
        half_plane=(0, 0) if half_plane else None,
    )
