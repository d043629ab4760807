"""The spacing at which a drift makes no growing modes, which only a run in time would follow.

A steady solve does not mind them, but `evolve` would magnify its errors without end.
"""

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ...geometry.spacing import demands
from ..data.samples import empty_grid
from ..model.material import Material
from ..nodes.placing import SLOPE

# The largest Péclet numbers of a spacing that were stable in a channel, a periodic cell, a disk and
# a ring, at degrees 8 and 10. At twice these, errors grow by up to a quarter in a spacing.
_AT_HELD_WALLS = 4.0  # and at links, where one side is held by the other
_THROUGH_FLUX_WALLS = 20.0
_ANYWHERE = 100.0
_SAMPLES = 2000
_AFFORDABLE = 0.5  # of the budget


def stable_demands(materials: Sequence[Material], max_nodes: int) -> Array:
    """Return the demands (K, 4) that the budget can meet. A short run may do without the others."""
    asked, spare = [np.empty((0, 4))], _AFFORDABLE * max_nodes
    for demands_of in (_at_walls, _inside):
        own, counts = zip(*map(demands_of, materials), strict=True)
        if sum(counts) < spare:
            asked += own
            spare -= sum(counts)
    return np.vstack(asked)


def _at_walls(material: Material) -> tuple[Array, float]:
    """Return demands (K, 4), and about how many nodes they take."""
    edge, lengths, operator = material.walls
    is_held = (material.is_dirichlet() | ~material.is_outer)[edge.curve]
    through = abs(np.sum(operator.velocity * edge.inward(), axis=1))
    density = np.where(is_held, operator.speed / _AT_HELD_WALLS, through / _THROUGH_FLUX_WALLS)
    density[material.is_axis[edge.curve]] = 0.0  # where 1 / x only looks like a drift
    asks = density > 0
    asked = demands(edge.points[asks], 1 / density[asks], lengths[asks] / 2)
    return asked, float(lengths @ density / SLOPE)


def _inside(material: Material) -> tuple[Array, float]:
    grid = empty_grid(material.domain, _SAMPLES)
    density = material.operator_at(grid.points).speed / _ANYWHERE
    asks = density > 0
    asked = demands(grid.points[asks], 1 / density[asks], grid.steps.max())
    return asked, float(grid.steps.prod() * np.sum(density**2))
