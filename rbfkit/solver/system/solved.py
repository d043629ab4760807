"""The function that solves a level's system for one load."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...solution.fields import PatchedPiece
from ...solution.quantities import centering_constant
from ..space.evaluation import evaluation
from ..space.space import Space
from .operator import DiscreteOperator

# Times its range, from which the size of u costs digits. At 300, as in kelvin, a contrast of 1,000
# stops a solve to 1e-7 of the range.
_OFFSET = 30.0


class Solved(NamedTuple):
    """The higher degree's solution, and how the lower degree differs from it.

    Attributes
    ----------
    space, unknowns, offset
        As `Space.function` takes them.
    pieces : list of PatchedPiece
        That function, as users will evaluate it.
    values : (N,) array
        Its values at the nodes.
    difference : (N,) array
        How far the lower degree's values are from these.
    imbalance : list of float
        For a pure Neumann problem, the constant that each degree had to take from f.
    """

    space: Space
    unknowns: Array
    offset: float
    pieces: list[PatchedPiece]
    values: Array
    difference: Array
    imbalance: list[float]

    def apply(
        self, name: str, number: int, table: Array, places: NodeSet, cells: Array | None = None
    ) -> Array:
        """Apply a table (K, 6) at K places of a material, by default in their own cells.

        Weights cost more than interpolating once, so they wait until the request of this `name`
        is the same as the last on this space.
        """
        memo, given = self.space.memo, [table, places.points, places.curve]
        if not memo.is_repeated((name, number), given):
            return self.pieces[number].applied(table[None], places, cells)[0]
        weigh = partial(evaluation, self.space, number, places, table, cells)
        matrix = memo.recall((name, number, "weights"), given, weigh)
        return matrix @ self.unknowns + self.offset * table[:, 0]


def solve_load(operator: DiscreteOperator, load: Array, accuracy: float) -> Solved:
    """Solve at both degrees, to an absolute accuracy. A floating solution gets a mean of zero."""
    space = operator.space
    (lower, higher), imbalance = operator.solve(load, accuracy)
    offset, u = 0.0, higher[space.node_rows]
    if not operator.is_floating and abs(u[0]) > _OFFSET * np.ptp(u):
        # The rows' rounding errors act on the constant too, so solve again without it.
        operator.forget_last()
        offset, load = u[0], load - u[0] * operator.of_constant()
        (lower, higher), _ = operator.solve(load, accuracy)
    for enrichment in space.enrichments:
        if enrichment.fit.source is not None:  # its strength is exact, whatever the iteration left
            own = space.starts[-1] + enrichment.unknowns
            higher[own] = load[own]
    if operator.is_floating:
        axisymmetric = space.sites[0].material.axisymmetric
        offset = centering_constant(
            space.function(higher), axisymmetric, accuracy * operator.contrast
        )
    difference = abs(operator.centered((higher - lower)[space.node_rows]))
    values = higher[space.node_rows] + offset
    pieces = space.function(higher, offset)
    return Solved(space, higher, offset, pieces, values, difference, imbalance)
