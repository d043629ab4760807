"""The error estimate of `solve`: the paper's, and three checks for what it cannot see."""

from typing import NamedTuple

import numpy as np

from . import scan
from ._types import Array, MultiIndex
from .interpolant import Interpolant
from .interpolation import weights_by_degree
from .nodes import NodeSet
from .operators import monomial_count, multi_indices
from .problem import Problem
from .state import State
from .stencils import Cloud

# Margins on each part. docs/solve.md says how they were chosen.
DIFFERENCE, DATA, CORNER = 1.5, 2.0, 30.0


class Defect(NamedTuple):
    """Data that the nodes miss: its size (N,) as an error at each node, and a signed source (P,)."""

    local: Array
    source: Array


class Diagnosis(NamedTuple):
    """Where the error is, and where it is made.

    Attributes
    ----------
    error : (N,) array
        The estimated error around each node, margins included.
    spread : (N,) array
        The part of it that has travelled from elsewhere.
    source : (N,) array
        The error made around each node, which scales like h**(m + 1).
    local : (N,) array
        The part of `error` that comes of data missed near the node.
    corners : (J,) array
        The estimated error at each junction of the boundary.
    corner_nodes : (J,) array
    """

    error: Array
    spread: Array
    source: Array
    local: Array
    corners: Array
    corner_nodes: Array


class Estimator:
    """Estimates the maximum error of the higher-degree solution, between the nodes too."""

    def __init__(self, problem: Problem, tol: float, samples: int, resolve: Array) -> None:
        self.problem, self.tol = problem, tol
        self._interior = None
        if scan.variable_data(problem):
            self._interior = scan.scan_interior(problem, samples, resolve, tol)
        self._boundary = scan.scan_boundary(problem, int(20 * np.sqrt(samples)), resolve)

    def __call__(self, state: State) -> Diagnosis:
        system, count = state.system, len(state.nodes)
        difference = abs(state.higher - state.values)
        defects = [self._boundary_defect(state), self._interior_defect(state)]
        local, missed = (sum(parts) for parts in zip(*defects, strict=True))
        accuracy = 0.03 * max(self.tol, difference.max(), local.max())
        spread = DIFFERENCE * difference + DATA * abs(state.response(missed, accuracy))
        residual = state.scaled_residual(solution=-1, degree=0)
        source = abs(residual[:count])
        source[system.parents] += abs(residual[count:])
        corners, corner_nodes = _corner_errors(state)
        error = spread + DATA * local
        np.maximum.at(error, corner_nodes, error[corner_nodes] + corners)
        return Diagnosis(error, spread, source + local, DATA * local, corners, corner_nodes)

    def _boundary_defect(self, state: State) -> Defect:
        """Test the solution, as users will evaluate it, against the conditions between nodes."""
        system, count = state.system, len(state.nodes)
        between, lengths = _between_boundary_nodes(system.node_set, self.problem)
        samples = between + self._boundary[0]
        lengths = np.concatenate([lengths, self._boundary[1]])
        a, b, g, normals = self.problem.conditions(samples.curve, samples.t)
        interpolant = Interpolant(system.node_cloud, system.degrees[-1], system.scheme.n)
        owners = interpolant.owners(samples.points, samples.anchors(), ordered=True)
        u = interpolant.evaluate(state.higher, samples.points, owners, gradient=bool(b.any()))
        flux = np.sum(u[:, 1:] * normals, axis=1) if b.any() else 0.0
        defect = np.nan_to_num(g - a * u[:, 0] - b * flux, nan=1e100)
        local, source = np.zeros(count), np.zeros(len(system.G))
        np.maximum.at(local, owners[b == 0], abs(defect[b == 0] / a[b == 0]))
        if b.any():
            owners, defect, lengths, a, b = (v[b != 0] for v in (owners, defect, lengths, a, b))
            scaled = abs(defect) / (abs(a) + abs(b) / system.h[owners])
            local += 0.3 * _cell_means(owners, scaled, lengths, count)
            signed = _cell_means(owners, defect, lengths, count)
            source[system.flux.row] = system.flux.scale * signed[system.flux.node]
        return Defect(local, source)

    def _interior_defect(self, state: State) -> Defect:
        """Compare f and the coefficients, finely sampled, with what the nodes know of them."""
        system, count = state.system, len(state.nodes)
        local, source = np.zeros(count), np.zeros(len(system.G))
        if self._interior is None:
            return Defect(local, source)
        # Data on a Dirichlet boundary is never used, and may be singular there.
        rows, m = system.interior.node, system.degrees[0] - 1
        cloud = Cloud(self.problem.domain, state.nodes[rows], system.node_cloud.anchors[rows])
        interpolant = Interpolant(cloud, m, int(1.6 * monomial_count(2, m)))
        probes, probe_area = _between_nodes(state)
        points = np.vstack([self._interior.points, probes])
        area = np.concatenate([self._interior.area, probe_area])
        owners = interpolant.owners(points, points, ordered=True)
        at_nodes, at_probes = (scan.evaluate(self.problem, p) for p in (cloud.points, probes))
        defect = np.zeros(len(points))
        for key, values in at_nodes.items():
            true = np.concatenate([self._interior.data[key], at_probes[key]])
            gap = true - interpolant.evaluate(values, points, owners)[:, 0]
            defect += gap if key is None else -gap * _derivative(state, key)[owners]
        defect = np.nan_to_num(defect, nan=1e100)
        local[rows] = 0.5 * system.interior.scale * _cell_means(owners, abs(defect), area, len(rows))
        source[rows] = system.interior.scale * _cell_means(owners, defect, area, len(rows))
        return Defect(local, source)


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
        edge, share = np.append(edge, np.repeat(extra, 2)), np.append(share, np.tile(shares, len(extra)))
    samples = NodeSet.boundary(nodes.domain, start.curve[edge], start.t[edge] + share * width[edge])
    return samples, np.hypot(*(end.points - start.points).T)[edge] / 3


def _edges(nodes: NodeSet) -> tuple[NodeSet, NodeSet]:
    """Return the two ends of every boundary edge, counting junctions that hold no node."""
    bare = np.setdiff1d(np.arange(len(nodes.domain.curves)), nodes.curve[nodes.t == 0])
    edge = nodes[nodes.on_boundary] + NodeSet.boundary(nodes.domain, bare, np.zeros(len(bare)))
    start, end = edge.boundary_edges()
    return edge[start], edge[end]


def _between_nodes(state: State) -> tuple[Array, Array]:
    """Return two points near each inner node, and the area that each stands for."""
    system = state.system
    inner = np.flatnonzero(~system.node_set.on_boundary)
    centers = state.nodes[inner, None]
    # The fourth and fifth neighbours lie in no set direction, and are in sight.
    probes = centers + 0.4 * (state.nodes[system.nearby[inner, 4:6]] - centers)
    probes, area = probes.reshape(-1, 2), np.repeat(system.h[inner] ** 2 / 2, 2)
    if state.problem.domain.is_convex:
        return probes, area
    inside = state.problem.domain.locate(probes).inside
    return probes[inside], area[inside]


def _derivative(state: State, alpha: MultiIndex) -> Array:
    """Roughly differentiate the solution at the nodes where the equation holds."""
    system = state.system
    nodes = system.interior.node
    stencils = np.ascontiguousarray(system.nearby[nodes])
    coefficients = {alpha: np.ones(len(nodes))}
    (weights,) = weights_by_degree(state.nodes, stencils, state.nodes[nodes], coefficients, [2], 3)
    return np.nan_to_num(np.sum(weights * state.higher[stencils], axis=1))


def _corner_errors(state: State) -> tuple[Array, Array]:
    """Estimate the error at each junction, and name the node nearest to it.

    At a singularity both degrees make the same error, which is proportional to how far the
    solution there is from any polynomial. Where the solution is smooth that distance is tiny.
    """
    system, domain = state.system, state.problem.domain
    m, every = system.degrees[-1], np.arange(len(domain.curves))
    eyes = domain.anchors(every, np.zeros(len(every)))
    stencils = system.node_cloud.select(domain.junctions, eyes, 2 * monomial_count(2, m))
    stencils = np.where(stencils < 0, stencils[:, :1], stencils)
    offsets = state.nodes[stencils] - domain.junctions[:, None]
    offsets -= offsets.mean(axis=1, keepdims=True)
    powers = (offsets / abs(offsets).max(axis=(1, 2), keepdims=True))[..., None] ** np.arange(m + 1)
    i, j = np.transpose(multi_indices(2, m))
    basis = np.linalg.qr(powers[:, :, 0, i] * powers[:, :, 1, j])[0]
    u = (state.higher[stencils] - state.higher[stencils[:, :1]])[..., None]
    misfit = abs(u - basis @ (basis.transpose(0, 2, 1) @ u)).max(axis=(1, 2))
    return CORNER * misfit, stencils[:, 0]
