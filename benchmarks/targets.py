"""The smooth problems that the solvers are timed on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from . import formulas
from .formulas import Point, x, y
from .references.model import Model
from .sampling import around, front_points
from .verification import check_points

UNMESHED = 0.1  # of the points, which a peer may miss because they lie on a curved side

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Target:
    """An exact solution, the Laplacian's right-hand side, and the maximum error to reach."""

    name: str
    u: sp.Expr
    f: sp.Expr
    tol: float
    peaks: tuple[Point, ...]
    model: Model | None = None  # the domain and its conditions' a and b, if not the fixed square

    @cached_property
    def exact(self) -> Function:
        """Return u as a NumPy function."""
        return sp.lambdify((x, y), self.u, cse=True)

    @cached_property
    def source(self) -> Function:
        """Return f as a NumPy function."""
        return sp.lambdify((x, y), self.f, cse=True)

    @cached_property
    def points(self) -> np.ndarray:
        """Return the points (K, 2) on which all solvers are judged."""
        if self.model is not None:
            return check_points(self.model.domain, self.peaks, effort=0.3, nearest=1e-4)
        rng = np.random.default_rng(0)
        corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
        near = around(np.array([*corners, *self.peaks]), 1e-4, 0.3, 12_000, rng)
        inside = np.vstack([rng.random((20_000, 2)), near])
        inside = inside[((inside > 0) & (inside < 1)).all(axis=1)]
        t = np.linspace(0, 1, 1001)
        sides = [np.column_stack([t, np.full_like(t, side)]) for side in (0, 1)]
        return np.vstack([inside, *sides, *(side[:, ::-1] for side in sides)])

    def error(self, approximation: Function, unmeshed: float = 0) -> float:
        """Return the maximum error, as `largest_error` does."""
        px, py = self.points.T.copy()
        return largest_error(approximation(px, py) - self.exact(px, py), unmeshed)


def largest_error(errors: np.ndarray, unmeshed: float = 0) -> float:
    """Return the maximum error; infinite if more than the share `unmeshed` of them are NaN."""
    return float(np.nanmax(abs(errors))) if np.isnan(errors).mean() <= unmeshed else np.inf


def radial(
    name: str, profile: Callable[[sp.Expr], sp.Expr], centers: tuple[Point, ...], tol: float,
    peaks: tuple[Point, ...],
) -> Target:  # fmt: skip
    """Sum a function of s = r**2 over `centers`.

    The radial form of the Laplacian keeps f short, which favours the peers: they evaluate it at
    many quadrature points per unknown.
    """
    s = sp.Symbol("s", positive=True)
    u = profile(s)
    f = 4 * (s * u.diff(s, 2) + u.diff(s))
    shifts = [formulas.squared_distance(center) for center in centers]
    return Target(
        name,
        sum(u.subs(s, shift) for shift in shifts),
        sum(f.subs(s, shift) for shift in shifts),
        tol,
        peaks,
    )


def targets() -> list[Target]:
    """Return the paper's u1, u2 and u3, and the steep wave front of NIST problem 9."""
    peaks, center, radius = formulas.PAPER_PEAKS, formulas.FRONT_CENTER, formulas.FRONT_RADIUS
    front = front_points(center, radius, 0.07, 1.5)
    return [
        radial("u1", lambda s: 1 / (1 + 1000 * s), peaks, 1e-6, peaks),
        radial("u2", lambda s: sp.exp(-1000 * s), peaks, 1e-6, peaks),
        radial("u3", lambda s: sp.log(1000 * s) + 1, ((-0.01, -0.01),), 1e-6, ((0, 0),)),
        radial("front", lambda s: sp.atan(200 * (sp.sqrt(s) - radius)), (center,), 1e-4, front),
    ]
