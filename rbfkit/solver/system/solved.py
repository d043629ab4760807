"""The function that solves a level's system for one load."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...solution.fields import PatchedPiece
from ...solution.quantities import mean
from .operator import DiscreteOperator

_OFFSET = 1000.0  # times its range, from which the size of u costs digits


class Solved(NamedTuple):
    """The higher degree's solution, and how the lower degree differs from it.

    Attributes
    ----------
    pieces : list of PatchedPiece
        The function, as users will evaluate it.
    values : (N,) array
        Its values at the nodes.
    difference : (N,) array
        How far the lower degree's values are from these.
    imbalance : list of float
        For a pure Neumann problem, the constant that each degree had to take from f.
    """

    pieces: list[PatchedPiece]
    values: Array
    difference: Array
    imbalance: list[float]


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
        offset = -mean(space.function(higher), axisymmetric, accuracy * operator.contrast)
    difference = abs(operator.centered((higher - lower)[space.node_rows]))
    values = higher[space.node_rows] + offset
    return Solved(space.function(higher, offset), values, difference, imbalance)
