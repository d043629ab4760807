"""A level of `solve` with its solutions, like the paper's `State`."""

from functools import cached_property, partial

import numpy as np

from ..._types import Array
from ...linear.floating import FloatingSolver
from ...linear.products import times
from ...solution.fields import PatchedPiece
from ...solution.quantities import mean
from ...stencils.patches import PatchedFunction
from .level import System

_LOWER_SLACK = 20.0  # the lower degree gives no values, only the least part of the estimate
_OFFSET = 1000.0  # times its range, from which the size of u costs digits


class Solved:
    """A level's solutions at both degrees.

    Attributes
    ----------
    values, higher : (N,) arrays
    pieces : list of PatchedPiece
        The higher degree's solution, as users will evaluate it.
    imbalance : list of float
        For a pure Neumann problem, the constant that each degree had to take from f.
    """

    def __init__(self, system: System, accuracy: float) -> None:
        self.system, self.problem, self.nodes = system, system.problem, system.nodes
        self._solver = FloatingSolver(
            system.matrices.__getitem__, system.preconditioners(), system.unit_source, system.pin
        )
        degrees = system.scheme.degrees
        solve = partial(self._solver.solve, degrees, accuracy=accuracy, slack=_LOWER_SLACK)
        self.unknowns, self.imbalance = solve([system.right] * 2)
        self._right, self._offset, u = system.right, 0.0, self.unknowns[-1][system.node_rows]
        if not system.is_floating and abs(u[0]) > _OFFSET * np.ptp(u):
            # The rows' rounding errors act on the constant too, so solve again without it.
            self._right, self._offset = system.right - u[0] * system.of_constant(), u[0]
            self.unknowns, _ = solve([self._right] * 2)
        if system.is_floating:
            self._remove_mean(accuracy)
        self.values, self.higher = (u[system.node_rows] + self._offset for u in self.unknowns)
        self.pieces = self._pieces()

    def _remove_mean(self, accuracy: float) -> None:
        low, high = (u[: len(self.system.G)] for u in self.unknowns)
        high -= mean(self._pieces(), self.problem.axisymmetric, accuracy)
        low -= self._rough_mean((low - high)[self.system.node_rows])

    def _rough_mean(self, values: Array) -> float:
        return float(np.average(values, weights=self.system.h**2))

    def _pieces(self) -> list[PatchedPiece]:
        system, pieces = self.system, []
        *values, c = np.split(self.unknowns[-1], system.starts[1:])
        for number, (part, u) in enumerate(zip(system.parts, values, strict=True)):
            singular = system.enrichment.singularities(number, c)
            function = PatchedFunction(
                part.cloud.points, part.cloud.anchors, u, part.kinds, singular, self._offset
            )
            k = system.conductivity[number]
            piece = PatchedPiece(
                part.node_set, function, part.patch, part.parents, part.part.region, k
            )
            piece.cloud = part.node_cloud
            pieces.append(piece)
        return pieces

    def responses(self, source: Array, accuracy: float, degrees: int = 1) -> list[Array]:
        """Return the changes (N,) that a scaled source (P,) makes, at the highest `degrees`."""
        right = np.concatenate([source, 0 * self.system.enrichment.known])
        chosen = self.system.scheme.degrees[-degrees:]
        changes = self._solver.solve(chosen, [right] * degrees, accuracy)[0]
        changes = [change[self.system.node_rows] for change in changes]
        return [u - self.system.is_floating * self._rough_mean(u) for u in changes]

    def lower_residual(self) -> Array:
        """Return what the lower degree's rows (N,) make of the higher degree's solution."""
        system = self.system
        right = self._right - self.imbalance[-1] * system.unit_source
        residual = abs(times(system.matrices[system.scheme.degrees[0]], self.unknowns[-1]) - right)
        for start, part in zip(system.starts, system.parts, strict=False):
            residual[start + part.parents] += residual[start + len(part.nodes) :][
                : len(part.parents)
            ]
        return residual[system.node_rows]

    @cached_property
    def exact(self) -> Array | None:
        """The true solution (N,) at the nodes, if it is known."""
        return self.problem.exact_values(self.nodes)
