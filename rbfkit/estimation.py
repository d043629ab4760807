"""The error estimate of `solve`: the paper's, and checks for what it cannot see."""

from typing import NamedTuple

import numpy as np

from . import scan
from ._types import Array
from .assembly import Discretization
from .defects import boundary_defect, interior_defect
from .operators import monomial_count, multi_indices
from .problem import Problem
from .state import State

# docs/solve.md explains these margins.
_DEFECT_MARGIN, _SINGULAR_MARGIN = 2.0, 20.0
_SUSPECTS = 16  # inner nodes tested for a singularity


class Diagnosis(NamedTuple):
    """Where the error is, and where it is made.

    Attributes
    ----------
    error : (N,) array
        The estimated error around each node, margins included.
    difference : (N,) array
        The paper's estimate.
    local, response : (N,) arrays
        The parts of `error` that come of defects beside the node, and of defects anywhere.
    source : (N,) array
        The error made around each node, which scales like h**(m + 1).
    corners : (J,) array
        The estimated error at each junction of the boundary.
    """

    error: Array
    difference: Array
    local: Array
    response: Array
    source: Array
    corners: Array


class Estimator:
    """Estimates the maximum error of the higher-degree solution, between the nodes too."""

    def __init__(self, problem: Problem, tol: float, samples: int, resolve: Array) -> None:
        self._tol, self._interior = tol, None
        if scan.variable_data(problem):
            self._interior = scan.scan_interior(problem, samples, resolve, tol)
        self._boundary = scan.scan_boundary(problem, int(20 * np.sqrt(samples)), resolve)

    def __call__(self, state: State) -> Diagnosis:
        system, count = state.system, len(state.nodes)
        difference = abs(state.higher - state.values)
        residual = abs(state.scaled_residual(solution=-1, degree=0))
        residual[system.parents] += residual[count:]
        residual = residual[:count]

        local, missed = boundary_defect(state, *self._boundary)
        if self._interior is not None:
            inner = interior_defect(state, self._interior)
            local, missed = local + inner.local, missed + inner.source
        accuracy = 0.03 * max(self._tol, difference.max(), local.max())
        response = abs(state.response(missed, accuracy))
        source = _influence(system) * residual + local

        local, response = _DEFECT_MARGIN * local, _DEFECT_MARGIN * response
        around = np.ascontiguousarray(system.nearby[:, :13].T)
        made_here = residual.take(around[:7]).max(axis=0)
        variation = np.ptp(state.higher.take(around), axis=0)
        # What is made beside a node takes the margin that the resolution there calls for.
        error = np.maximum(
            margin(difference.max(), np.ptp(state.higher)) * difference,
            margin(made_here, variation) * np.minimum(difference, 2 * made_here),
        )

        domain, inner = state.problem.domain, ~system.node_set.on_boundary[around].any(axis=0)
        roughness = inner * (residual + local) * np.cbrt(made_here / np.maximum(variation, 1e-100))
        suspects = np.argpartition(roughness, -_SUSPECTS)[-_SUSPECTS:]
        suspects = suspects[inner[suspects]]
        eyes = domain.anchors(np.arange(len(domain.curves)), np.zeros(len(domain.curves)))
        centers = [
            np.vstack([points, state.nodes[suspects]]) for points in (domain.junctions, eyes)
        ]
        singular, nearest = _singular_errors(state, *centers)
        corners = singular[: len(eyes)]
        local[suspects] += singular[len(eyes) :]
        error += local + response
        np.maximum.at(error, nearest[: len(eyes)], error[nearest[: len(eyes)]] + corners)
        return Diagnosis(error, difference, local, response, source, corners)


def margin(difference: Array | float, variation: Array | float) -> Array:
    """Bound the higher degree's error, as a multiple of the difference between the degrees.

    On barely adequate nodes the two errors are alike. The difference then falls like h**6 and
    their ratio like h**2, hence the cube root. The floor is for features that are faint.
    """
    return np.clip(25 * np.cbrt(difference / np.maximum(variation, 1e-100)), 0.5, 2.0)


def _influence(system: Discretization) -> Array:
    """Weigh each node's source (N,): beside a Dirichlet boundary, little of it spreads."""
    fixed = np.zeros(len(system.nodes), bool)
    fixed[system.fixed] = True
    return np.where(fixed[system.nearby].any(axis=1), 0.25, 1.0)


def _singular_errors(state: State, centers: Array, eyes: Array) -> tuple[Array, Array]:
    """Estimate the error of a singularity at each centre (K, 2), and name the nearest node.

    At a singularity both degrees make the same error, which is proportional to how far the
    solution there is from any polynomial. Where the solution is smooth that distance is tiny.
    """
    m = state.system.degrees[-1]
    stencils = state.system.node_cloud.select(centers, eyes, 2 * monomial_count(2, m))
    stencils = np.where(stencils < 0, stencils[:, :1], stencils)
    offsets = state.nodes[stencils] - centers[:, None]
    offsets -= offsets.mean(axis=1, keepdims=True)
    powers = (offsets / abs(offsets).max(axis=(1, 2), keepdims=True))[..., None] ** np.arange(m + 1)
    i, j = np.transpose(multi_indices(2, m))
    basis = np.linalg.qr(powers[:, :, 0, i] * powers[:, :, 1, j])[0]
    u = (state.higher[stencils] - state.higher[stencils[:, :1]])[..., None]
    misfit = abs(u - basis @ (basis.transpose(0, 2, 1) @ u)).max(axis=(1, 2))
    return _SINGULAR_MARGIN * misfit, stencils[:, 0]
