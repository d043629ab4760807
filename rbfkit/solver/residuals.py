"""What the solution, as users will evaluate it, leaves of the equation and its conditions."""

from typing import NamedTuple

import numpy as np

from .. import _checks
from .._types import Array, MultiIndex
from ..geometry import Domain
from ..geometry.edges import boundary_spans
from ..geometry.nodes import NodeSet
from ..operators import first_order
from ..problem import Problem
from ..stencils.interpolant import owners
from ..stencils.singular import coefficient_table
from .graded import RING, GradedDiscretization
from .scan import Scan
from .solved import Solved

# A unit source on a disk of one cell raises its centre by h**2 over this, and a unit flux on one
# edge raises it by h over this.
_CELL_STIFFNESS, _EDGE_STIFFNESS = 8.0, 3.0
_PROBE_WEIGHT = 1 / 8  # of a cell: where the scan has samples too, they count for more
_WALL_GAP = 0.07  # of an edge; on the boundary itself, f need not be finite
# The Green's function rises linearly from a Dirichlet wall, so the half cell on the wall is felt
# this much less than the next cell in.
_BESIDE_WALL = 0.25
_LEAK_DEPTH = 1 / 3  # of an edge: the residual dies away from the wall like a parabola
_UNKNOWN = 1e100  # stands for a residual that could not be computed, which must not pass as small


class Residuals(NamedTuple):
    """A part's residuals, in units of u.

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


class _Wall(NamedTuple):
    """Points (K, 2) beside edges of the boundary, with each edge's curve (K,) and vector (K, 2)."""

    points: Array
    curve: Array
    along: Array


def residuals(level: Solved, part: int, scan: Scan) -> tuple[Residuals, Array]:
    """Test a part's piece between its nodes.

    The second result (C,) is what they take from the flux through each curve.
    """
    system = level.system.parts[part]
    spans = boundary_spans(system.node_set)
    edge, lengths = _along_boundary(system.problem.domain, *spans)
    wall = _beside_the_wall(system.problem.domain, *spans)
    edge, lengths = edge + scan.edge, np.concatenate([lengths, scan.lengths])
    probes, beside = _between_nodes(system)
    loose, edge_eyes = np.vstack([wall.points, scan.points]), edge.anchors()
    cloud, inner = system.node_cloud, len(probes) + len(loose)
    points = np.vstack([probes, loose, edge.points])
    eyes = np.vstack([points[:inner], edge_eyes])
    cell = np.append(
        beside, owners(cloud, points[len(probes) :], eyes[len(probes) :], ordered=True)
    )

    problem, own = system.problem, inner - len(scan.points)
    f = np.append(_checks.sample(problem.f, points[:own], "f"), scan.f)
    c = problem.coefficients(points[:inner])
    a, b, g, normals = problem.conditions(edge.curve, edge.t)
    g = g + _across_interfaces(level, part, edge, b, normals)
    condition = first_order(a, b, normals)
    table = np.vstack([coefficient_table(c, inner), coefficient_table(condition, len(edge))])
    (applied,) = level.pieces[part].function(points, eyes, system.patch[cell], table[None])
    left = np.nan_to_num(np.append(f - level.imbalance[-1], g) - applied, nan=_UNKNOWN)

    area = np.append(_PROBE_WEIGHT * system.h[cell[:own]] ** 2, scan.area)
    gap = np.append(np.full(own, np.inf), scan.gap)
    inside = _of_equation(system, left[:inner], cell[:inner], area, gap, c)
    outside = _of_conditions(system, left[inner:], cell[inner:], lengths, a, b)
    at_wall = slice(len(probes), own)
    beside_wall = {alpha: values[at_wall] for alpha, values in c.items()}
    leaks = _leaks(problem, wall, left[at_wall], beside_wall)
    return Residuals(*map(np.add, inside, outside)), leaks


def _leaks(problem: Problem, wall: _Wall, left: Array, c: dict[MultiIndex, Array]) -> Array:
    """Integrate the residuals beside Dirichlet walls, where they spoil du/dn and hardly move u."""
    x, y = wall.along.T
    lengths = np.hypot(x, y)
    diffusion = (c[2, 0] * y**2 - c.get((1, 1), 0) * x * y + c[0, 2] * x**2) / lengths**2
    flux = problem.conductivity_at(wall.points) * _LEAK_DEPTH * lengths**2 * left / diffusion
    flux *= 2 * np.pi * wall.points[:, 0] if problem.axisymmetric else 1
    return np.bincount(wall.curve, flux, len(problem.domain.curves)) * problem.is_dirichlet()


def _of_equation(
    system: GradedDiscretization,
    left: Array,
    cell: Array,
    area: Array,
    gap: Array,
    c: dict[MultiIndex, Array],
) -> Residuals:
    count, h = len(system.nodes), system.h[cell]
    diffusion = np.sqrt(c[2, 0] * c[0, 2] - c.get((1, 1), 0) ** 2 / 4)
    drift, reaction = np.hypot(c.get((1, 0), 0), c.get((0, 1), 0)), abs(c.get((0, 0), 0))

    def effect(width: Array) -> Array:
        return abs(left) / (_CELL_STIFFNESS * diffusion / width**2 + drift / width + reaction)

    area = np.minimum(area, h**2)
    # At a pole, what lies close to it counts with the logarithm of the Green's function.
    nearness = 1 + _CELL_STIFFNESS / (2 * np.pi) * np.log(np.maximum(h / gap, 1))
    local = _cell_means(cell, effect(h) * nearness, area, count)
    np.maximum.at(local, cell, effect(np.sqrt(area)))

    # A node without an equation hands its cell to a neighbour that has one.
    scale = np.zeros(count)
    scale[system.interior.row] = system.interior.scale
    ring = system.nearby[:, :RING]
    row = ring[np.arange(count), (scale[ring] > 0).argmax(axis=1)][cell]
    felt = np.ones(count)
    felt[system.fixed] = _BESIDE_WALL
    source = left * felt[cell] * scale[row]
    signed, size = (_cell_means(row, v, area, len(system.G)) for v in (source, abs(source)))
    return Residuals(local, signed, -np.sign(c[2, 0][0]) * size)


def _of_conditions(
    system: GradedDiscretization, left: Array, cell: Array, lengths: Array, a: Array, b: Array
) -> Residuals:
    count, h, fixes = len(system.nodes), system.h[cell], b == 0
    local, (signed, size) = np.zeros(count), np.zeros((2, len(system.G)))
    np.maximum.at(local, cell[fixes], abs(left[fixes] / a[fixes]))
    left, cell, lengths, a, b, h = (v[~fixes] for v in (left, cell, lengths, a, b, h))
    # Each sample takes its own scale: the conditions that meet at a corner may differ in units.
    effect = abs(left) / (abs(a) + _EDGE_STIFFNESS * abs(b) / h)
    local += _cell_means(cell, effect, lengths, count)
    stiff = abs(a) > _EDGE_STIFFNESS * abs(b) / h  # nearly a Dirichlet condition
    np.maximum.at(local, cell[stiff], effect[stiff])
    scaled = left / (abs(a) + abs(b) / h)
    leads = ~system.follows[system.flux.node]
    rows, nodes = system.flux.row[leads], system.flux.node[leads]
    signed[rows] = _cell_means(cell, scaled, lengths, count)[nodes]
    size[rows] = _cell_means(cell, np.copysign(scaled, b), lengths, count)[nodes]
    return Residuals(local, signed, size)


def _across_interfaces(level: Solved, part: int, edge: NodeSet, b: Array, normals: Array) -> Array:
    """Return the data (K,) that neighbours set: their u where we follow, their flux otherwise."""
    data, (across, curve) = np.zeros(len(edge)), level.problem.parts[part].twins[edge.curve].T
    for other in np.unique(across[across >= 0]):
        here, piece = across == other, level.pieces[other]
        eyes = piece.nodes.domain.anchors(curve[here], 1 - edge.t[here])
        u, *gradient = piece.at(edge.points[here], eyes, gradient=True)
        own, k = (
            level.problem.parts[p].problem.conductivity_at(edge.points[here]) for p in (part, other)
        )
        data[here] = np.where(
            b[here] == 0, u, b[here] * k / own * np.sum(normals[here].T * gradient, axis=0)
        )
    return data


def _cell_means(cells: Array, values: Array, weights: Array, count: int) -> Array:
    totals = np.bincount(cells, weights, count)
    return np.bincount(cells, values * weights, count) / np.where(totals > 0, totals, 1.0)


def _along_boundary(domain: Domain, curve: Array, t: Array, width: Array) -> tuple[NodeSet, Array]:
    """Return points along every boundary edge, and the length that each stands for."""
    shares, weights = [0.17, 0.49, 0.83], [1 / 3] * 3
    edge = np.repeat(np.arange(len(t)), 3)
    share, weight = np.tile(shares, len(t)), np.tile(weights, len(t))
    # Beside a corner, the solution strays most very near it.
    for at_corner, near in ((t == 0, [1e-3, 0.03]), (t + width > 1 - 1e-15, [0.999, 0.97])):
        extra = np.flatnonzero(at_corner)
        edge, share = np.append(edge, extra.repeat(2)), np.append(share, np.tile(near, len(extra)))
        weight = np.append(weight, np.tile([5e-3, 0.07], len(extra)))
    samples = NodeSet.boundary(domain, curve[edge], t[edge] + share * width[edge])
    speed = np.hypot(*domain.velocity(curve, t + width / 2).T)
    return samples, weight * (speed * width)[edge]


def _beside_the_wall(domain: Domain, curve: Array, t: Array, width: Array) -> _Wall:
    """Return a point just inside the middle of each edge, where a thin layer would hide."""
    middle = t + width / 2
    along = width[:, None] * domain.velocity(curve, middle)
    points = domain.point(curve, middle) + _WALL_GAP * along[:, ::-1] * [-1, 1]
    inside = domain.locate(points).inside
    return _Wall(points[inside], curve[inside], along[inside])


def _between_nodes(system: GradedDiscretization) -> tuple[Array, Array]:
    """Return two points in the cell of every node, and their nodes."""
    # The second and fifth neighbours lie in no set direction, and are in sight.
    beside, towards = np.arange(len(system.nodes)).repeat(2), system.nearby[:, [2, 5]].ravel()
    on_boundary, nodes = system.node_set.on_boundary, system.nodes
    kept = ~(on_boundary[beside] & on_boundary[towards])
    beside, towards = beside[kept], towards[kept]
    probes = nodes[beside] + 0.4 * (nodes[towards] - nodes[beside])
    kept = np.ones(len(probes), bool)
    if not system.problem.domain.is_convex:
        doubtful = on_boundary[system.nearby[beside, :RING]].any(axis=1)
        kept[doubtful] = system.problem.domain.locate(probes[doubtful]).inside
    return probes[kept], beside[kept]
