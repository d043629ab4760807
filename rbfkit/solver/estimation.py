"""The error estimate of `solve`: the paper's, and checks for what it cannot see."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..assembly import Discretization
from ..linear.state import State
from ..problem import Problem
from . import scan, singularities
from .defects import CELL_EFFECT, boundary_defect, interior_defect

# docs/solve.md explains these margins.
_TYPICAL_MARGIN, _DEFECT_MARGIN, _NEXT_DEGREE_MARGIN = 1.5, 2.0, 4.0
_GENTLE_SLOPE = 0.052  # of the spacing, at which the two degrees may err alike


class Diagnosis(NamedTuple):
    """Where the error is, and where it is made.

    Attributes
    ----------
    error : (N,) array
        The estimated error around each node, margins included.
    difference : (N,) array
        The paper's estimate, or its typical size where that is larger; widened if mu is 1.
    local, response : (N,) arrays
        The parts of `error` that come of defects beside the node, and of defects anywhere.
    source : (N,) array
        The error made around each node, which scales like h**(m + 1).
    corners : (J,) array
        The estimated error at each junction of the boundary.
    least_margin : float
        The margin on `difference` that the grading calls for.
    """

    error: Array
    difference: Array
    local: Array
    response: Array
    source: Array
    corners: Array
    least_margin: float


class Estimator:
    """Estimates the maximum error of the higher-degree solution, between the nodes too."""

    def __init__(self, problem: Problem, tol: float, samples: int, resolve: Array) -> None:
        self._tol, self._tracking = tol, True
        self.scans = cache(partial(scan.scan, problem, samples, resolve, tol))

    def __call__(self, state: State) -> Diagnosis:
        system, count = state.system, len(state.nodes)
        difference = abs(state.higher - state.values)
        residual = abs(state.scaled_residual(solution=-1, degree=0))
        residual[system.parents] += residual[count:]
        residual = residual[:count]
        around = np.ascontiguousarray(system.nearby[:, :13].T)
        made_here = residual.take(around[:7]).max(axis=0)
        variation = np.maximum(np.ptp(state.higher.take(around), axis=0), 1e-100)
        suspects = singularities.suspects(system, residual * np.cbrt(made_here / variation))

        local, response, unseen = np.zeros((3, count))
        # A level that has plainly failed needs no checks, unless they are tracking a feature.
        if self._tracking or difference.max() < 20 * self._tol or system.is_floating:
            local, response, unseen = self._defects(state, suspects, difference.max())
            self._tracking = max(local.max(), response.max()) > 15 * difference.max()
        spreading = _influence(system) * residual
        source, least_margin = spreading + local, _grading_margin(system, spreading)

        overall = float(margin(difference.max(), np.ptp(state.higher)).clip(least_margin))
        typical = _typical_error(state, np.hypot(_TYPICAL_MARGIN * residual, unseen / overall))
        # Degrees one apart may err at the same order, and then differ by less than either errs.
        widening = _NEXT_DEGREE_MARGIN if np.ptp(system.degrees) == 1 else 1.0
        difference = widening * np.maximum(difference, typical)
        # What is made beside a node takes the margin that the resolution there calls for.
        beside = margin(made_here, variation) * np.minimum(difference, 1.4 * widening * made_here)

        local, response = _DEFECT_MARGIN * local, _DEFECT_MARGIN * response
        local[suspects] += singularities.inner_errors(state, suspects, unseen)
        error = np.maximum(overall * difference, beside) + local + response
        corners, nearest = singularities.corner_errors(state)
        np.maximum.at(error, nearest, error[nearest] + corners)
        return Diagnosis(error, difference, local, response, source, corners, least_margin)

    def _defects(
        self, state: State, suspects: Array, difference: float
    ) -> tuple[Array, Array, Array]:
        """Return the error (N,) of the defects beside each node, and of all defects together.

        The third array is the size of each node's inner defect, as a scaled source.
        """
        interior, boundary = self.scans()
        comparing = None if interior is None else interior_defect(state, interior, suspects)
        local, missed = boundary_defect(state, *boundary)
        unseen = np.zeros(len(local))
        if comparing is not None:
            inner = comparing.result()
            local, missed = local + inner.local, missed + inner.source
            unseen = inner.local / CELL_EFFECT
        response = state.response(missed, 0.03 * max(self._tol, difference, local.max()))
        return local, abs(response), unseen


def margin(difference: Array | float, variation: Array | float) -> Array:
    """Bound the higher degree's error, as a multiple of the difference between the degrees.

    On barely adequate nodes the two errors are alike. The difference then falls like h**6 and
    their ratio like h**2, hence the cube root. The floor is for features that are faint.
    """
    return np.clip(25 * np.cbrt(difference / np.maximum(variation, 1e-100)), 0.7, 2.0)


def _typical_error(state: State, source: Array) -> Array:
    """Return the error (N,) that sources of these sizes (N,) make if their signs are random.

    With its actual signs a source may cancel by chance, at one degree and not at the other. Here
    the root sum of squares acts instead, shared out as the squares are.
    """
    rows, shares = state.system.interior.row, np.zeros(len(state.system.G))
    total = float(np.linalg.norm(source[rows]))
    if total == 0:
        return np.zeros(len(source))
    shares[rows] = (source[rows] / total) ** 2
    return total * abs(state.response(shares, 0.005))


def _grading_margin(system: Discretization, source: Array) -> float:
    """Bound the same ratio by the slope of the spacing at the sources (N,) of the error.

    On steeply graded nodes a stencil reaches half way to the feature that they resolve. A higher
    degree gains little there, however small the error is. It gains much on the boundary's enlarged
    stencils, whose large sources must not hide the slope at the others.
    """
    squared_slopes = np.sum(system.drift**2, axis=1) / np.asarray(system.graded) ** 2
    is_centred = np.diff(system.shared_matrix().indptr)[: len(source)] == system.scheme.n
    typical = [
        np.average(squared_slopes, weights=(part / part.max()) ** 2)
        for part in (source, source * is_centred)
        if part.any()
    ]
    return min(float(max(typical, default=0)) / _GENTLE_SLOPE**2, 3.0)


def _influence(system: Discretization) -> Array:
    """Weigh each node's source (N,): beside a Dirichlet boundary, little of it spreads."""
    fixed = np.zeros(len(system.nodes), bool)
    fixed[system.fixed] = True
    return np.where(fixed[system.nearby].any(axis=1), 0.25, 1.0)
