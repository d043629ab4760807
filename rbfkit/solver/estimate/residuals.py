"""What the solution, as users will evaluate it, leaves of the equation and its conditions."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...problem import Problem
from ...solution.fields import PatchedPiece
from ..system.material import RING, GradedDiscretization
from ..system.solved import Solved
from .probes import Placed, Probes

# A unit source on a disk of one cell raises its centre by h**2 over this, and a unit flux on one
# edge raises it by h over this.
_CELL_STIFFNESS, _EDGE_STIFFNESS = 8.0, 3.0
# The Green's function rises linearly from a Dirichlet wall, so the half cell on the wall is felt
# this much less than the next cell in.
_BESIDE_WALL = 0.25
_LEAK_DEPTH = 1 / 3  # of an edge: the residual dies away from the wall like a parabola
AROUND_CORNER = 3  # cells that meet at a corner without a node: one on each side, and one between
_VALUE = np.eye(6)[None, :1]  # the table of the operator that gives u itself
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
    leaks : (C,) array
        What they take from the flux through each curve, in its own units.
    """

    local: Array
    signed: Array
    size: Array
    leaks: Array


_Effects = tuple[Array, Array, Array]  # local, signed and size, of one kind of residual


def residuals(level: Solved, part: int, probes: Probes, placed: Placed) -> Residuals:
    """Test a part's piece between its nodes."""
    system, piece = level.system.parts[part], level.pieces[part]
    g = probes.conditions.g + _across_interfaces(level, part, probes)
    (applied,) = piece.apply(placed.table[None], probes.places.points, placed.eyes, placed.cell)
    left = np.nan_to_num(np.append(probes.f - level.imbalance[-1], g) - applied, nan=_UNKNOWN)
    inside = _of_equation(system, probes, placed, left[: len(probes.f)])
    outside = _of_conditions(system, probes, placed, left[len(probes.f) :])
    seams = _of_seams(system, piece)
    local, signed, size = (a + b + c for a, b, c in zip(inside, outside, seams, strict=True))
    return Residuals(local, signed, size, _leaks(system.problem, probes, left))


def _of_seams(system: GradedDiscretization, piece: PatchedPiece) -> _Effects:
    """Measure how far the patches disagree at each corner without a node.

    Each extrapolates a whole spacing to get there, and no residual within a cell shows the step.
    A step in the slope comes with it, which is a source of about that size and of unknown sign.
    """
    bare, steps = system.node_set.bare_junctions(), np.zeros(len(system.nodes))
    if len(bare):
        corners = bare.anchors()
        around = system.node_cloud.select(corners, corners, AROUND_CORNER)
        around = np.where(around < 0, around.max(axis=1, keepdims=True), around)
        points = corners.repeat(AROUND_CORNER, axis=0)
        u = piece.apply(_VALUE, points, points, around.ravel()).reshape(around.shape)
        np.maximum.at(steps, around, np.ptp(u, axis=1, keepdims=True))
    (signed, size), (row, node, c, _) = np.zeros((2, len(system.G))), system.interior
    size[row] = -np.sign(c[2, 0]) * steps[node]
    return steps, signed, size


def _leaks(problem: Problem, probes: Probes, left: Array) -> Array:
    """Integrate the residuals beside Dirichlet walls, where they spoil du/dn and hardly move u."""
    wall, count = probes.wall, len(probes.wall.places)
    left, c = left[:count], {alpha: c[:count] for alpha, c in probes.coefficients.items()}
    x, y = wall.along.T
    lengths = np.hypot(x, y)
    diffusion = (c[2, 0] * y**2 - c.get((1, 1), 0) * x * y + c[0, 2] * x**2) / lengths**2
    k = problem.conductivity_at(wall.places.points) * problem.flux_scale(wall.middles)
    flux = k * _LEAK_DEPTH * lengths**2 * left / diffusion
    return (
        np.bincount(wall.middles.curve, flux, len(problem.domain.curves)) * problem.is_dirichlet()
    )


def _of_equation(
    system: GradedDiscretization, probes: Probes, placed: Placed, left: Array
) -> _Effects:
    cell, c = placed.cell[: len(left)], probes.coefficients
    count, h = len(system.nodes), system.h[cell]
    diffusion = np.sqrt(c[2, 0] * c[0, 2] - c.get((1, 1), 0) ** 2 / 4)
    drift, reaction = np.hypot(c.get((1, 0), 0), c.get((0, 1), 0)), abs(c.get((0, 0), 0))

    def effect(width: Array) -> Array:
        return abs(left) / (_CELL_STIFFNESS * diffusion / width**2 + drift / width + reaction)

    area = np.minimum(placed.area, h**2)
    # At a pole, what lies close to it counts with the logarithm of the Green's function.
    nearness = 1 + _CELL_STIFFNESS / (2 * np.pi) * np.log(np.maximum(h / probes.gap, 1))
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
    return local, signed, -np.sign(c[2, 0][0]) * size


def _of_conditions(
    system: GradedDiscretization, probes: Probes, placed: Placed, left: Array
) -> _Effects:
    cell, lengths, (a, b, _, _) = placed.cell[len(probes.f) :], probes.lengths, probes.conditions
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
    return local, signed, size


def _across_interfaces(level: Solved, part: int, probes: Probes) -> Array:
    """Return the data (K,) that neighbours set: their u where we follow, their flux otherwise."""
    edge, (_, b, _, normals) = probes.edge, probes.conditions
    data, (across, curve) = np.zeros(len(edge)), level.problem.parts[part].twins[edge.curve].T
    for other in np.unique(across[across >= 0]):
        here, piece = across == other, level.pieces[other]
        twins = NodeSet(piece.nodes.domain, edge.points[here], curve[here], 1 - edge.t[here])
        u, *gradient = piece.at(twins, gradient=True)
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
