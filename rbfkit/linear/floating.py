"""Linear solves that also serve a *floating* system, whose solution is free by a constant."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from .._types import Array
from ..collocation import Collocation
from .direct import NOISE
from .krylov import LinearSolver
from .products import Matrix

Pin = tuple[int, float] | None


def pin_of(system: Collocation) -> Pin:
    """Choose the row whose diagonal makes a floating matrix regular, and what to add to it."""
    rows, _, coefficients, _ = system.interior
    u_xx = (2, 0, 0)[: system.nodes.shape[1]]
    return rows[system.h[rows].argmax()], -4.0 * np.sign(coefficients[u_xx][0])


def pinned(pin: Pin, matrix: Matrix) -> Matrix:
    """Return the regular matrix that a pin makes of a floating one."""
    if pin is None:
        return matrix
    (row, weight), regular = pin, matrix.tocsr().copy()
    regular[row, row] += weight
    return regular


class FloatingSolver:
    """Solves ``A u = b``, or given a `pin`, ``A u + c unit_source = b`` with a constant c.

    `matrix` gives A by degree. The `preconditioners` must be those of the `pinned` matrices.
    """

    def __init__(
        self,
        matrix: Callable[[int], Matrix],
        preconditioners: Iterator[Any],
        unit_source: Array,
        pin: Pin,
        noise: float = NOISE,
    ) -> None:
        self._unit_source, self._pin = unit_source, pin
        self._matrix = cache(lambda m: pinned(pin, matrix(m)))
        self._responses: dict[int, Array] = {}
        self._linear = LinearSolver(preconditioners, noise)

    def solve(
        self, degrees: tuple[int, ...], sides: list[Array], accuracy: float, slack: float = 1.0
    ) -> tuple[list[Array], list[float]]:
        """Return u and c for each degree and right-hand side, as `LinearSolver` does."""
        matrices = [self._matrix(m) for m in degrees]
        systems = list(zip(matrices, sides, strict=True))
        if self._pin is None:
            return self._linear.solve(systems, accuracy, slack), [0.0] * len(degrees)
        if not self._responses:
            responses = self._linear.solve([(matrix, self._unit_source) for matrix in matrices])
            self._responses = dict(zip(degrees, responses, strict=True))
        # The multiple of the response that zeroes u at the pin also undoes the pinning.
        solutions, row = self._linear.solve(systems, accuracy, slack), self._pin[0]
        pairs = list(zip(solutions, [self._responses[m] for m in degrees], strict=True))
        return [y - y[row] / z[row] * z for y, z in pairs], [y[row] / z[row] for y, z in pairs]
