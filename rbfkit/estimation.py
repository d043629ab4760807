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
_DEFECT_MARGIN, _CORNER_MARGIN = 2.0, 30.0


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
        error = _higher_error(state, difference, residual) + local + response
        corners, nearest = _corner_errors(state)
        np.maximum.at(error, nearest, error[nearest] + corners)
        return Diagnosis(error, difference, local, response, source, corners)


def margin(difference: Array | float, variation: Array | float) -> Array:
    """Bound the higher degree's error, as a multiple of the difference between the degrees.

    On barely adequate nodes the two errors are alike. The difference then falls like h**6 and
    their ratio like h**2, hence the cube root. The floor is for features that are faint.
    """
    return np.clip(25 * np.cbrt(difference / np.maximum(variation, 1e-100)), 0.5, 2.0)


def _higher_error(state: State, difference: Array, residual: Array) -> Array:
    """Apply the margin; what is made beside a node takes that of the resolution there."""
    around = np.ascontiguousarray(state.system.nearby[:, :13].T)
    made_here = residual.take(around[:7]).max(axis=0)
    here = margin(made_here, np.ptp(state.higher.take(around), axis=0))
    overall = margin(difference.max(), np.ptp(state.higher))
    return np.maximum(overall * difference, here * np.minimum(difference, 2 * made_here))


def _influence(system: Discretization) -> Array:
    """Weigh each node's source (N,): beside a Dirichlet boundary, little of it spreads."""
    fixed = np.zeros(len(system.nodes), bool)
    fixed[system.fixed] = True
    return np.where(fixed[system.nearby].any(axis=1), 0.25, 1.0)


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
    return _CORNER_MARGIN * misfit, stencils[:, 0]
