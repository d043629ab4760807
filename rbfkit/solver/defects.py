"""What a level misses between its nodes: of the boundary conditions, and of the equation's data."""

from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._threads import in_background
from .._types import Array, MultiIndex
from ..assembly import Discretization
from ..geometry.nodes import NodeSet
from ..linear.state import State
from ..operators import monomial_count
from ..problem import Problem
from ..stencils.cloud import Cloud, is_in_wedge
from ..stencils.interpolant import Interpolant
from ..stencils.weights import weights_by_degree
from . import scan
from .graded import gather_groups

# A defect spread over one cell moves u there by about this much, in units of G times its mean.
CELL_EFFECT, _EDGE_EFFECT = 0.12, 0.3
_UNKNOWN = 1e100  # stands for a defect that could not be computed, which must not pass as small


class Defect(NamedTuple):
    """A defect as an error (N,) around each node, and as a signed, scaled source (P,)."""

    local: Array
    source: Array


def boundary_defect(state: State, scanned: NodeSet, scanned_lengths: Array) -> Defect:
    """Test the solution, as users will evaluate it, on and just inside the boundary."""
    system, count = state.system, len(state.nodes)
    between, lengths = _between_boundary_nodes(system.node_set, state.problem)
    samples, lengths = between + scanned, np.concatenate([lengths, scanned_lengths])
    a, b, g, normals = state.problem.conditions(samples.curve, samples.t)
    m, n, rho = system.degrees[-1], system.scheme.n, system.scheme.rho
    interpolant = Interpolant(
        system.node_cloud, system.node_set.on_boundary, system.drift, m, n, rho
    )
    inner = _just_inside(system)
    points, eyes = np.vstack([samples.points, inner]), np.vstack([samples.anchors(), inner])
    owners = interpolant.owners(points, eyes, ordered=True)
    u = interpolant.evaluate(state.higher, points, owners, gradient=bool(b.any()))
    (u, u_inner), (owners, inner_owners) = (np.split(v, [len(samples)]) for v in (u, owners))

    # Just inside, there is nothing to compare with but an interpolant of another make.
    rival = replace(interpolant, m=m - 1, n=int(0.8 * n), rho=min(rho, 5), fallback_rho=1)
    gap = abs(rival.evaluate(state.higher, inner, inner_owners)[:, 0] - u_inner[:, 0])
    # The rival is usually the worse of the two, but in a wedge they are alike.
    in_wedge = is_in_wedge(system.nearby[inner_owners], system.node_set.on_boundary)
    share = np.where(in_wedge, 2.0, 0.5)
    local, source = np.zeros(count), np.zeros(len(system.G))
    np.maximum.at(local, inner_owners, np.nan_to_num(gap * share, nan=_UNKNOWN))

    flux = np.sum(u[:, 1:] * normals, axis=1) if b.any() else 0.0
    defect = np.nan_to_num(g - a * u[:, 0] - b * flux, nan=_UNKNOWN)
    np.maximum.at(local, owners[b == 0], abs(defect[b == 0] / a[b == 0]))
    if b.any():
        owners, defect, lengths, a, b = (v[b != 0] for v in (owners, defect, lengths, a, b))
        # Each sample takes its own scale: the conditions that meet at a corner may differ in units.
        scaled = defect / (abs(a) + abs(b) / system.h[owners])
        local += _EDGE_EFFECT * _cell_means(owners, abs(scaled), lengths, count)
        source[system.flux.row] = _cell_means(owners, scaled, lengths, count)[system.flux.node]
    return Defect(local, source)


def interior_defect(state: State, scanned: scan.Samples, suspects: Array) -> Future[Defect]:
    """Compare f and the coefficients, finely sampled, with their interpolants from the nodes.

    The nodes in `suspects` are probed on all sides. Once the data is sampled, the rest is done in
    the background.
    """
    probes, beside = _between_nodes(state, suspects)
    at_nodes = scan.evaluate(state.problem, state.nodes[state.system.interior.node])
    area = state.system.h[beside] ** 2 / 2
    probed = scan.Samples(probes, area, scan.evaluate(state.problem, probes))
    return in_background(lambda: _compare_data(state, at_nodes, scanned, probed, beside))


def _compare_data(
    state: State, at_nodes: scan.Data, scanned: scan.Samples, probed: scan.Samples, beside: Array
) -> Defect:
    """Interpolate the data to the scan's samples, and to the probes `beside` (K,) their nodes."""
    system, count = state.system, len(state.nodes)
    # Data on a Dirichlet boundary is never used, and may be singular there.
    rows, scale = system.interior.node, system.interior.scale
    cloud = Cloud(state.problem.domain, state.nodes[rows], system.node_cloud.anchors[rows])
    outermost = system.node_set.on_boundary[system.nearby[rows, :5]].max(axis=1)
    # A rougher interpolant's own error, sampled unevenly, would pass for a source that is missed.
    m = system.degrees[0]
    n, rho = monomial_count(2, m) + 4 * m, min(2 * m + 1, 13)
    interpolant = Interpolant(cloud, outermost, system.drift[rows], m, n, rho)

    points = np.vstack([scanned.points, probed.points])
    area = np.concatenate([scanned.area, probed.area])
    owners = interpolant.owners(scanned.points, scanned.points, ordered=True)
    owners = np.concatenate([owners, np.searchsorted(rows, beside)])
    defect, hubs = np.zeros(len(points)), _hubs(system, outermost)[owners]
    for key, values in at_nodes.items():
        true = np.concatenate([scanned.data[key], probed.data[key]])
        gap = true - interpolant.evaluate(values, points, hubs)[:, 0]
        defect += gap if key is None else -gap * _derivative(state, key)[owners]
    defect = np.nan_to_num(defect, nan=_UNKNOWN)

    # Cells with samples stand in for those around them that have none.
    sampled = np.zeros(count, bool)
    sampled[rows[owners]] = True
    share = np.maximum(sampled[system.nearby[rows]].mean(axis=1), 0.1)
    local, source = np.zeros(count), np.zeros(len(system.G))
    local[rows] = CELL_EFFECT * scale * _cell_means(owners, abs(defect), area, len(rows))
    source[rows] = scale * _cell_means(owners, defect, area, len(rows)) / share
    return Defect(local, source)


def _hubs(system: Discretization, alone: Array) -> Array:
    """Name for each equation's node (K,) a close one, whose stencil can serve it too."""
    hubs, sharing = np.arange(len(alone)), np.flatnonzero(~alone)
    close = np.ascontiguousarray(system.nearby[:, :7])
    members, counts = gather_groups(system.interior.node[sharing], close, 7)
    hubs[sharing[members]] = sharing[members[np.cumsum(counts) - counts]].repeat(counts)
    return hubs


def _cell_means(owners: Array, values: Array, weights: Array, count: int) -> Array:
    totals = np.bincount(owners, weights, count)
    return np.bincount(owners, values * weights, count) / np.where(totals > 0, totals, 1.0)


def _between_boundary_nodes(nodes: NodeSet, problem: Problem) -> tuple[NodeSet, Array]:
    """Return points along every boundary edge, and the length that each stands for."""
    start, end = _edges(nodes)
    width = np.where((end.curve == start.curve) & (end.t > start.t), end.t, 1.0) - start.t
    edge, share = np.repeat(np.arange(len(start)), 3), np.tile([0.2, 0.49, 0.8], len(start))
    # Beside a corner, the interpolant strays most very near it.
    fixed = problem.is_dirichlet()[start.curve]
    for beside, shares in ((start.t == 0, [1e-3, 0.03]), (end.t == 0, [0.97, 0.999])):
        extra = np.flatnonzero(beside & fixed)
        edge, share = (
            np.append(edge, np.repeat(extra, 2)),
            np.append(share, np.tile(shares, len(extra))),
        )
    samples = NodeSet.boundary(nodes.domain, start.curve[edge], start.t[edge] + share * width[edge])
    return samples, np.hypot(*(end.points - start.points).T)[edge] / 3


def _edges(nodes: NodeSet) -> tuple[NodeSet, NodeSet]:
    """Return the two ends of every boundary edge, counting junctions that hold no node."""
    bare = np.setdiff1d(np.arange(len(nodes.domain.curves)), nodes.curve[nodes.t == 0])
    edge = nodes[nodes.on_boundary] + NodeSet.boundary(nodes.domain, bare, np.zeros(len(bare)))
    start, end = edge.boundary_edges()
    return edge[start], edge[end]


def _just_inside(system: Discretization) -> Array:
    """Return a point just inside each boundary node, where interpolation is at its worst."""
    nodes, domain = system.node_set, system.problem.domain
    edge = nodes[nodes.on_boundary]
    points = edge.points + system.h[nodes.on_boundary, None] / 3 * edge.inward()
    return points[domain.locate(points).inside]


def _between_nodes(state: State, suspects: Array) -> tuple[Array, Array]:
    """Return two points near every fourth inner node and six near each suspect, and their nodes."""
    nearby = state.system.nearby
    inner = np.flatnonzero(~state.system.node_set.on_boundary)[::4]
    beside = np.concatenate([inner.repeat(2), suspects.repeat(6)])
    # The fourth and fifth neighbours lie in no set direction, and are in sight.
    towards = np.concatenate([nearby[inner, 4:6].ravel(), nearby[suspects, 1:7].ravel()])
    probes = state.nodes[beside] + 0.4 * (state.nodes[towards] - state.nodes[beside])
    if state.problem.domain.is_convex:
        return probes, beside
    inside = state.problem.domain.locate(probes).inside
    return probes[inside], beside[inside]


def _derivative(state: State, alpha: MultiIndex) -> Array:
    """Roughly differentiate the solution at the nodes where the equation holds."""
    system = state.system
    nodes = system.interior.node
    stencils = np.ascontiguousarray(system.nearby[nodes])
    coefficients = {alpha: np.ones(len(nodes))}
    (weights,) = weights_by_degree(state.nodes, stencils, state.nodes[nodes], coefficients, [2], 3)
    return np.nan_to_num(np.sum(weights * state.higher[stencils], axis=1))
