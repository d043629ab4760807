"""Linear solves that also serve a *floating* system, whose solution is free by a constant."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array
from ..assembly import Discretization
from .krylov import LinearSolver

Adjust = Callable[[sparse.csr_array], sparse.csr_array]


def pin_of(system: Discretization) -> tuple[int, float]:
    """Choose the row whose diagonal makes a floating matrix regular, and what to add to it."""
    rows, _, coefficients, _ = system.interior
    return rows[system.h[rows].argmax()], -4.0 * np.sign(coefficients[2, 0][0])


class FloatingSolver:
    """Solves ``A u = b``, or given a `pin`, ``A u + c unit_source = b`` with a constant c.

    `matrix` gives A by degree. `preconditioners` must pass its matrices through its argument.
    """

    def __init__(
        self,
        matrix: Callable[[int], sparse.csr_array],
        preconditioners: Callable[[Adjust], Iterator[Any]],
        unit_source: Array,
        pin: tuple[int, float] | None,
    ) -> None:
        self.unit_source, self._matrix, self._pin = unit_source, matrix, pin
        self._responses: dict[int, Array] = {}
        self._linear = LinearSolver(preconditioners(self._pinned))

    def _pinned(self, matrix: sparse.csr_array) -> sparse.csr_array:
        if self._pin is None:
            return matrix
        (row, weight), matrix = self._pin, matrix.copy()
        matrix[row, row] += weight
        return matrix

    def solve(
        self, degrees: tuple[int, ...], sides: list[Array], accuracy: float
    ) -> tuple[list[Array], list[float]]:
        """Return u and c for each degree and right-hand side."""
        matrices = [self._pinned(self._matrix(m)) for m in degrees]
        systems = list(zip(matrices, sides, strict=True))
        if self._pin is None:
            return self._linear.solve(systems, accuracy), [0.0] * len(degrees)
        if not self._responses:
            responses = self._linear.solve([(matrix, self.unit_source) for matrix in matrices])
            self._responses = dict(zip(degrees, responses, strict=True))
        # The multiple of the response that zeroes u at the pin also undoes the pinning.
        solutions, row = self._linear.solve(systems, accuracy), self._pin[0]
        pairs = list(zip(solutions, [self._responses[m] for m in degrees], strict=True))
        return [y - y[row] / z[row] * z for y, z in pairs], [y[row] / z[row] for y, z in pairs]
