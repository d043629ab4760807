"""What a function, as users will evaluate it, leaves of the equation and its conditions."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...problem import BoundaryValues
from ..model.coefficients import Coefficients, condition_stiffness
from ..model.compiling import Model
from ..model.material import Material
from ..space.sites import RING, Sites
from ..space.space import Space
from ..system.solved import Solved
from .layers import layer_widths, less_rounding
from .probes import Inside, OffWalls, OnEdge, Probes
from .seams import Seams
from .testing import Tests, tests_of

# A unit source on a disk of one cell raises its centre by h**2 over this, and a unit flux on one
# edge raises it by h over this.
CELL_STIFFNESS, _EDGE_STIFFNESS = 8.0, 3.0
# The Green's function rises linearly from a Dirichlet wall, so the half cell on the wall is felt
# this much less than the next cell in.
_BESIDE_WALL = 0.25
_WALL_DEPTH = 1 / 3  # of an edge: the residual dies away from the wall like a parabola
_UNKNOWN = 1e100  # stands for a residual that could not be computed, which must not pass as small


class Effects(NamedTuple):
    """What some residuals do to u.

    Attributes
    ----------
    local : (N,) array
        The error that they make within each node's own cell.
    signed, size : (P,) arrays
        Their mean and mean size on each cell, as scaled sources in the rows. `size` takes the
        sign that raises u.
    """

    local: Array
    signed: Array
    size: Array


class Residuals(NamedTuple):
    """One material's `Effects`, and the flux (C,) that the residuals take from each curve."""

    effects: Effects
    lost_flux: Array


def residuals(space: Space, solved: Solved, model: Model, number: int, probes: Probes) -> Residuals:
    """Test a function on the material of this number, against a model's data."""
    material = model.materials[number]
    tests = tests_of(material, probes)
    # They take one call, since most of its cost is in factoring each patch.
    applied = solved.apply("residuals", number, tests.table, tests.places, tests.cells)
    left = tests.data(material) - applied
    left[: len(probes.inside.cell)] -= solved.imbalance[-1]
    for other, rows, places, table, g in tests.across(model, number):
        left[rows] += g + solved.apply(f"across {number}", other, table, places)
    left = np.nan_to_num(left, nan=_UNKNOWN)
    lost = lost_flux(material, probes.off_walls, tests.operator, left)
    size = float(abs(solved.pieces[number].function.varying).max())
    return Residuals(effects(space.sites[number], tests, left, size), lost)


def effects(sites: Sites, tests: Tests, left: Array, size: float = 0.0) -> Effects:
    """Return what it does to u that a function of some `size` leaves so much (R,) of the tests."""
    inside, on_edge, seams = tests.probes[:3]
    of_equation, of_conditions, jumps = tests.split(left)
    each = [
        _of_equation(sites, inside, tests.operator, of_equation),
        _of_conditions(sites, on_edge, tests.conditions, of_conditions),
    ]
    each = [part._replace(size=less_rounding(part.size, sites, size)) for part in each]
    each.append(_of_seams(sites, seams, jumps))
    return Effects(*(np.sum(parts, axis=0) for parts in zip(*each, strict=True)))


def _of_equation(sites: Sites, probes: Inside, operator: Coefficients, left: Array) -> Effects:
    cell, count = probes.cell, len(sites.nodes)
    h = sites.h[cell]
    area = np.minimum(probes.area, h**2)

    def effect(width: Array) -> Array:
        return abs(left) / operator.stiffness(width / np.sqrt(CELL_STIFFNESS))

    # At a pole, what lies close to it counts with the logarithm of the Green's function.
    nearness = 1 + CELL_STIFFNESS / (2 * np.pi) * np.log(np.maximum(h / probes.gap, 1))
    local = _cell_means(cell, effect(h) * nearness, area, count)
    np.maximum.at(local, cell, effect(np.sqrt(area)))

    # A node without an equation hands its cell to a neighbour that has one.
    scale, ring = sites.unit_source[:count], sites.nearby[:, :RING]
    row = ring[np.arange(count), (scale[ring] > 0).argmax(axis=1)][cell]
    felt = np.ones(count)
    felt[sites.fixed] = _BESIDE_WALL
    source = left * felt[cell] * scale[row]
    signed, size = (_cell_means(row, v, area, len(sites.G)) for v in (source, abs(source)))
    return Effects(local, signed, -np.sign(sites.operator.diffusion[0]) * size)


def _of_conditions(
    sites: Sites, probes: OnEdge, conditions: BoundaryValues, left: Array
) -> Effects:
    (_, cell, lengths), (a, b, _, _) = probes, conditions
    count, h = len(sites.nodes), sites.h[cell]
    # Each sample takes its own scale: the conditions that meet at a corner may differ in units.
    effect = abs(left) / condition_stiffness(a, _EDGE_STIFFNESS * b, h)
    lengths = np.where(b == 0, 0.0, lengths)
    local = _cell_means(cell, effect, lengths, count)
    is_held = abs(a) > _EDGE_STIFFNESS * abs(b) / h  # a Dirichlet condition, or nearly one
    # On the face of a thin layer, any residual acts through the whole width.
    across = _EDGE_STIFFNESS * layer_widths(sites)[cell]
    # Over a stretch much shorter than b / a, a condition lets u follow only a little.
    width = np.where(b == 0, h, np.minimum(np.maximum(h, across), _EDGE_STIFFNESS * lengths))
    counts_alone = is_held | (across > 0)
    alone = abs(left) / condition_stiffness(a, _EDGE_STIFFNESS * b, width)
    np.maximum.at(local, cell[counts_alone], alone[counts_alone])

    source, (rows, nodes, _, _) = left / condition_stiffness(a, b, h), sites.flux
    is_felt = ~sites.material.is_dirichlet()[sites.node_set.curve[nodes]]
    rows, nodes = rows[is_felt], nodes[is_felt]
    signed, size = np.zeros((2, len(sites.G)))
    signed[rows] = _cell_means(cell, source, lengths, count)[nodes]
    size[rows] = _cell_means(cell, np.copysign(source, b), lengths, count)[nodes]
    return Effects(local, signed, size)


def _of_seams(sites: Sites, seams: Seams, jumps: Array) -> Effects:
    """A step in u is an error on one side or the other, and a step in its slope is a source."""
    (step, kink), (local, sources) = abs(jumps), np.zeros((2, len(sites.nodes)))
    np.maximum.at(local, seams.cells, step[:, None])
    np.maximum.at(sources, seams.cells, np.maximum(step, kink)[:, None])
    sources /= sites.aspect**2  # they span a cell's length, and its row is scaled to its width
    signed, size = np.zeros((2, len(sites.G)))
    size[sites.interior.row] = -np.sign(sites.operator.diffusion) * sources[sites.interior.node]
    return Effects(local, signed, size)


def lost_flux(material: Material, probes: OffWalls, operator: Coefficients, left: Array) -> Array:
    """Integrate the residuals beside Dirichlet walls, where they spoil du/dn and hardly move u."""
    _, middles, lengths = probes
    beside = slice(len(middles))
    diffusion = operator[beside].across(middles.inward())
    k = material.conductivity_on(middles) * material.flux_scale(middles)
    flux = k * _WALL_DEPTH * lengths**2 * left[beside] / diffusion
    return np.bincount(middles.curve, flux, len(material.is_outer)) * material.is_dirichlet()


def _cell_means(cells: Array, values: Array, weights: Array, count: int) -> Array:
    totals = np.bincount(cells, weights, count)
    return np.bincount(cells, values * weights, count) / np.where(totals > 0, totals, 1.0)
