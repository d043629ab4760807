"""Solving ``M u' = A u - load`` over a long step, for a load that is a polynomial in time.

With the powers of t as further unknowns the system is homogeneous, and its solution a matrix
exponential. Arnoldi's method on ``(rate M - A)**-1 M`` finds that in a few dozen solves with one
set of factors, however stiff it is (van den Eshof and Hochbruck, SIAM J. Sci. Comput. 27, 2006).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, schur, solve_sylvester

from ..._types import Array
from .mass import Pencil

_MOST_VECTORS, _TESTED_EVERY = 80, 4
_INSTANT = 1e-7  # a mode that is this much quicker than the rate has died at any time that matters
_ROUNDING = 1e-12  # of the solution's size


class States(NamedTuple):
    """The unknowns, and then the powers of t, at K times: arrays (K, size + D).

    Attributes
    ----------
    values, slopes
        The state and its derivative.
    means
        Its mean over the time that follows, with the weight ``exp(-rate * delay)``.
    """

    values: Array
    slopes: Array
    means: Array


class Step:
    """The solution over a step of some `length`, to about an `accuracy` from the time `first` on.

    Parameters
    ----------
    pencil : Pencil
    rate : float
        The shift of the factors. Eight over the length is about the best.
    length, first, accuracy : float
    start : (size,) array
        The load of ``f = capacity * u`` at the start, where u need not meet any condition.
    loads : (D, size) array
        The load's coefficients of the powers of ``t / length``.

    Attributes
    ----------
    first_mean : (size + D,) array
        As in `States`, from the start.
    error : float
        How much the last few vectors changed the solution.
    is_accurate : bool
    """

    def __init__(
        self,
        pencil: Pencil,
        rate: float,
        length: float,
        first: float,
        accuracy: float,
        start: Array,
        loads: Array,
    ) -> None:
        solve, size, count = pencil.shifted_inverse(rate), len(start), len(loads)
        derivative = np.diag(np.arange(1, count), -1) / length
        averaging = np.linalg.inv(np.eye(count) - derivative / rate)

        def mean(mass: Array, powers: Array) -> Array:
            powers = averaging @ powers
            return np.append(solve(powers @ loads - rate * mass), powers)

        self._rate, self.first_mean = rate, mean(start, np.eye(count)[0])
        # The powers count as much as u does, in any units.
        self._units = np.ones(size + count)
        self._units[size:] = 1 / (np.linalg.norm(self.first_mean[:size]) or 1.0)
        self._norm = np.linalg.norm(self.first_mean / self._units)
        basis = np.empty((_MOST_VECTORS + 1, size + count))
        basis[0] = self.first_mean / self._units / self._norm
        hessenberg, before = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS)), np.array(np.inf)
        for k in range(1, _MOST_VECTORS + 1):
            state = basis[k - 1] * self._units
            vector = mean(pencil.mass @ state[:size], state[size:]) / self._units
            for _ in range(2):
                shares = basis[:k] @ vector
                hessenberg[:k, k - 1] += shares
                vector -= shares @ basis[:k]
            hessenberg[k, k - 1] = np.linalg.norm(vector)
            is_exact = hessenberg[k, k - 1] < _ROUNDING / 100
            if is_exact or k % _TESTED_EVERY == 0:
                self._project(basis[:k], hessenberg[:k, :k])
                u = self.at(np.array([first, length])).values[:, pencil.space.node_rows]
                self.error = 0.0 if is_exact else float(abs(u - before).max())
                self.is_accurate = self.error <= max(accuracy, _ROUNDING * abs(u).max())
                if self.is_accurate:
                    break
                before = u
            basis[k] = vector / hessenberg[k, k - 1]

    def _project(self, basis: Array, hessenberg: Array) -> None:
        """Keep the modes of the small matrix that can be those of a diffusion."""

        def is_kept(real: float, imaginary: float) -> bool:
            # Near zero lie the very stiff modes, and the spurious ones of the corners' fits.
            square = real**2 + imaginary**2
            return square > _INSTANT**2 and (real > square or square > 1 / 4)

        triangle, turn, count = schur(hessenberg, sort=is_kept)
        kept, self._start = triangle[:count, :count], self._norm * turn[0, :count]
        if 0 < count < len(triangle):
            coupling = solve_sylvester(kept, -triangle[count:, count:], triangle[:count, count:])
            self._start = self._start + coupling @ (self._norm * turn[0, count:])
        self._inverse = np.linalg.inv(kept)
        self._generator = self._rate * (np.eye(count) - self._inverse)
        self._turn, self._basis = turn[:, :count], basis

    def at(self, times: Array) -> States:
        """Return the states at some times (K,) after the start."""
        with np.errstate(all="ignore"):
            means = expm(times[:, None, None] * self._generator) @ self._start
            values = means @ self._inverse.T
            small = values, values @ self._generator.T, means
            return States(*((each @ self._turn.T) @ self._basis * self._units for each in small))
