"""Sampling each of the user's functions once: on a fine grid inside, and along the boundary.

Every search for a feature starts from these samples, and takes more only where they show one.
"""

from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array
from ...geometry import Domain
from ...problem.conductivity import Conductivity, positive_values
from ..kernels.blocks import marked_points
from ..model.material import CONDUCTIVITY, OFF_CENTER, Material

BLOCK = 16  # samples along the side of a block of the grid, and in a run along the boundary
# Of the domain's size: about the coarsest spacing, over which a varying flux is taken to act.
REACH = 0.04
_SCALAR_SHARE = 0.1  # of the samples, for a function that costs a Python loop


class Grid(NamedTuple):
    """A material's functions at those of the points ``origin + steps * (i, j)`` that lie in it.

    Attributes
    ----------
    origin, steps : (2,) arrays
    marks : (X, Y, BLOCK, BLOCK) array
        Which points lie inside, block by block.
    points : (K, 2) array
        Those, in the order of the marks.
    values : dict of (K,) arrays
        By the names in `Material.functions`.
    pitch : float
        The step asked for. The `steps` are longer in a material that fills little of its box.
    """

    origin: Array
    steps: Array
    marks: Array
    points: Array
    values: dict[str, Array]
    pitch: float

    def image(self, name: str) -> Array:
        """Return one function's values by (i, j), with NaN outside."""
        blocks = np.full(self.marks.shape, np.nan)
        blocks[self.marks] = self.values[name]
        return blocks.swapaxes(1, 2).reshape(BLOCK * len(blocks), -1)


class Trace(NamedTuple):
    """The conditions (K,) at even steps in t, from end to end of each curve on which they vary."""

    curve: Array
    t: Array
    step: Array
    a: Array
    b: Array
    g: Array

    def is_inner(self) -> Array:
        """Mask the samples (K,) that are not at the end of a curve, where data may be singular."""
        return (self.t > self.step / 2) & (self.t < 1 - self.step / 2)


def boundary_samples(count: int) -> int:
    """Return how many samples of the boundary go with `count` inside: about five to a pitch."""
    return int(20 * count**0.5)


def sample_boundary(material: Material, count: int) -> Trace:
    """Sample the varying conditions, as finely as `count` samples of the whole boundary would."""
    curve, t, step = even_samples(material.domain, material.varies, count)
    a, b, g, _ = material.conditions(curve, t, finite=False)
    return Trace(curve, t, step, a, b, g)


def even_samples(domain: Domain, chosen: Array, count: int) -> tuple[Array, Array, Array]:
    """Return curves (K,), parameters and their steps, in whole runs on the `chosen` (C,) curves."""
    counts = BLOCK * np.ceil(count / BLOCK * domain.lengths / domain.perimeter).astype(int)
    curve = np.repeat(np.arange(len(counts)), counts * chosen)
    place, last = np.arange(len(curve)) - np.searchsorted(curve, curve), counts[curve] - 1
    # The ends themselves belong to the corners.
    margin = np.minimum(1e-9 * domain.size / domain.lengths, 0.01)[curve]
    step = (1 - 2 * margin) / last
    return curve, margin + place * step, step


def sample_interior(material: Material, count: float) -> Grid | None:
    """Sample a material's functions, if it has any, at about `count` points."""
    if not material.functions:
        return None
    count *= _SCALAR_SHARE if _takes_single_points(material) else 1
    grid = empty_grid(material.domain, count)
    for name, function in material.functions.items():
        if name == CONDUCTIVITY:
            grid.values[name] = positive_values(function, grid.points)
        else:
            grid.values[name] = _checks.sample(function, grid.points, name)
    return grid


def empty_grid(domain: Domain, count: float) -> Grid:
    """Return a grid of about `count` points inside a domain, with no values yet."""
    extent = np.subtract(domain.bounds[2:], domain.bounds[:2])
    pitch = np.sqrt(max(domain.area, extent.prod() / 16) / (count + 1))
    blocks = np.ceil(extent / (BLOCK * pitch)).astype(int)
    steps = extent / (BLOCK * blocks)
    origin = domain.bounds[:2] + OFF_CENTER * steps
    firsts = origin + BLOCK * steps * lattice(*blocks).reshape(-1, 2)
    points, marks = blocks_inside(domain, firsts, steps, BLOCK)
    marks = marks.reshape(*blocks, BLOCK, BLOCK)
    return Grid(origin, steps, marks, points, {}, np.sqrt(domain.area / (count + 1)))


def _takes_single_points(material: Material) -> bool:
    stated = material.stated
    trial = stated.domain.anchors(np.zeros(10, int), np.linspace(0.1, 0.9, 10))
    given = [f.function if isinstance(f, Conductivity) else f for f in stated.functions.values()]
    return any(_checks.is_scalar(function, trial) for function in given)


def lattice(rows: float, columns: float) -> Array:
    """Return the integer points (rows, columns, 2)."""
    return np.moveaxis(np.indices((int(rows), int(columns))), 0, -1)


def blocks_inside(
    domain: Domain, firsts: Array, steps: Array, side: int, clearance: float = 0.0
) -> tuple[Array, Array]:
    """Find the samples that lie inside by some clearance, in blocks that begin at `firsts` (B, 2).

    Returns them (K, 2), block by block, and their mask (B, side, side). They are tested one by one
    only in blocks that the boundary comes near.
    """
    diagonal = (side - 1) * steps
    whole, wall, _ = domain.screen(firsts + diagonal / 2, 0.51 * np.hypot(*diagonal) + clearance)
    cut, inside = wall >= 0, np.ones((len(firsts), side, side), bool)
    single, wall, _ = domain.screen(_marked(firsts[cut], steps, inside[cut]), clearance)
    inside[~whole] = False
    inside[cut] = (single & (wall < 0)).reshape(-1, side, side)
    return _marked(firsts, steps, inside), inside


def _marked(firsts: Array, steps: Array, marks: Array) -> Array:
    points = np.empty((np.count_nonzero(marks) + 1, 2))
    marked_points(np.ascontiguousarray(firsts), steps, marks, points)
    return points[:-1]
