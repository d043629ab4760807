"""What a function, as users will evaluate it, leaves of the equation and its conditions."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array
from ...geometry.nodes import NodeSet
from ...problem import BoundaryValues
from ...solution.fields import PatchedPiece
from ..model.coefficients import Coefficients, first_order_table
from ..model.material import F, Material
from ..space.sites import RING, Sites
from ..space.space import Space
from ..system.solved import Solved
from .probes import Inside, OnEdge, Probes
from .seams import Seams

# A unit source on a disk of one cell raises its centre by h**2 over this, and a unit flux on one
# edge raises it by h over this.
_CELL_STIFFNESS, _EDGE_STIFFNESS = 8.0, 3.0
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


def residuals(
    space: Space, solved: Solved, number: int, material: Material, probes: Probes
) -> Residuals:
    """Test a function on the material of this number, against that material's own data."""
    sites, inner, edge = space.sites[number], probes.inside.places, probes.on_edge.places
    operator, conditions = (
        material.operator_at(inner.points),
        material.conditions(edge.curve, edge.t),
    )
    f = _checks.sample(material.f, inner.points, F) - solved.imbalance[-1]
    g = conditions.g + _across_links(space, solved.pieces, number, edge)
    apply = partial(space.reader.apply, ("residuals", number), solved.pieces[number])
    of_equation, of_conditions, jumps = _applied(apply, probes, operator, conditions)
    left = np.nan_to_num(f - of_equation, nan=_UNKNOWN)
    effects = [
        _of_equation(sites, probes.inside, operator, left),
        _of_conditions(
            sites, probes.on_edge, conditions, np.nan_to_num(g - of_conditions, nan=_UNKNOWN)
        ),
        _of_seams(sites, probes.seams, np.nan_to_num(jumps, nan=_UNKNOWN)),
    ]
    total = Effects(*(np.sum(each, axis=0) for each in zip(*effects, strict=True)))
    return Residuals(total, _lost_flux(material, probes, operator, left))


def _applied(
    apply: Callable[[Array, NodeSet, Array], Array],
    probes: Probes,
    operator: Coefficients,
    conditions: BoundaryValues,
) -> tuple[Array, Array, Array]:
    """Return L u (I,), the conditions' left sides (J,), and the jumps (2, K) in u and its slope.

    They take one call, since most of its cost is in factoring each patch.
    """
    inside, on_edge, seams = probes[:3]
    tests = [
        (inside.places, inside.cell, operator.table),
        (
            on_edge.places,
            on_edge.cell,
            first_order_table(conditions.a, conditions.b, conditions.normals),
        ),
    ]
    for a, b in ((1, 0), (0, 1)):
        table = first_order_table(a, b, seams.across)
        tests += [(seams.places, cells, table) for cells in seams.cells.T]
    places, cells, tables = zip(*tests, strict=True)
    applied = apply(np.vstack(tables), NodeSet.joined(places), np.concatenate(cells))
    of_equation, of_conditions, on_seams = np.split(
        applied, np.cumsum([len(cells[0]), len(cells[1])])
    )
    on_seams = on_seams.reshape(2, 2, -1)
    return of_equation, of_conditions, on_seams[:, 0] - on_seams[:, 1]


def _of_equation(sites: Sites, probes: Inside, operator: Coefficients, left: Array) -> Effects:
    cell, count = probes.cell, len(sites.nodes)
    h = sites.h[cell]
    area = np.minimum(probes.area, h**2)

    def effect(width: Array) -> Array:
        return abs(left) / operator.stiffness(width / np.sqrt(_CELL_STIFFNESS))

    # At a pole, what lies close to it counts with the logarithm of the Green's function.
    nearness = 1 + _CELL_STIFFNESS / (2 * np.pi) * np.log(np.maximum(h / probes.gap, 1))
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
    effect = abs(left) / (abs(a) + _EDGE_STIFFNESS * abs(b) / h)
    lengths = np.where(b == 0, 0.0, lengths)
    local = _cell_means(cell, effect, lengths, count)
    is_held = abs(a) > _EDGE_STIFFNESS * abs(b) / h  # a Dirichlet condition, or nearly one
    # Over a stretch much shorter than b / a, even such a condition lets u follow only a little.
    width = np.where(b == 0, h, np.minimum(h, _EDGE_STIFFNESS * lengths))
    alone = abs(left) / (abs(a) + _EDGE_STIFFNESS * abs(b) / width)
    np.maximum.at(local, cell[is_held], alone[is_held])

    source, (rows, nodes, _, _) = left / (abs(a) + abs(b) / h), sites.flux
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
    signed, size = np.zeros((2, len(sites.G)))
    size[sites.interior.row] = -np.sign(sites.operator.diffusion) * sources[sites.interior.node]
    return Effects(local, signed, size)


def _lost_flux(material: Material, probes: Probes, operator: Coefficients, left: Array) -> Array:
    """Integrate the residuals beside Dirichlet walls, where they spoil du/dn and hardly move u."""
    inside, _, _, middles, lengths = probes
    beside = slice(len(middles))
    diffusion = operator[beside].across(middles.inward())
    k = material.conductivity_at(inside.places.points[beside]) * material.flux_scale(middles)
    flux = k * _WALL_DEPTH * lengths**2 * left[beside] / diffusion
    return np.bincount(middles.curve, flux, len(material.is_outer)) * material.is_dirichlet()


def _across_links(
    space: Space, pieces: Sequence[PatchedPiece], number: int, edge: NodeSet
) -> Array:
    """Return the data (J,) that neighbours set: their u where we follow, and else their inflow."""
    links, data = space.sites[number].material.links, np.zeros(len(edge))
    across, curve = links.across[edge.curve].T
    for other in np.unique(across[across >= 0]):
        here, material = across == other, space.sites[other].material
        places, follows = (curve[here], 1 - edge.t[here]), links.follows[edge.curve[here]]
        facing = NodeSet(material.domain, material.domain.point(*places), *places)
        table = first_order_table(follows, follows - 1.0, material.link_conormals(*places))
        data[here] = space.reader.apply(("across", number, other), pieces[other], table, facing)
    return data


def _cell_means(cells: Array, values: Array, weights: Array, count: int) -> Array:
    totals = np.bincount(cells, weights, count)
    return np.bincount(cells, values * weights, count) / np.where(totals > 0, totals, 1.0)
