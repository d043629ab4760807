"""The error at corners and at singular points of the data, which both degrees share."""

import numpy as np

from .._types import Array
from ..assembly import Discretization
from ..linear.state import State
from ..operators import monomial_count, multi_indices

_CORNER_MARGIN, _INNER_MARGIN = 20.0, 160.0  # docs/solve.md lists all the margins
_SUSPECTS = 16  # by each of two rankings


def corner_errors(state: State) -> tuple[Array, Array]:
    """Estimate the error at each junction, and name the node nearest to it."""
    domain, m = state.problem.domain, state.system.degrees[-1]
    eyes = domain.anchors(np.arange(len(domain.curves)), np.zeros(len(domain.curves)))
    stencils = state.system.node_cloud.select(domain.junctions, eyes, 2 * monomial_count(2, m))
    return _CORNER_MARGIN * _misfit(state, stencils, m), stencils[:, 0]


def suspects(system: Discretization, unresolved: Array) -> Array:
    """Name the inner nodes that are the most `unresolved` (N,), or the sharpest peaks of f."""
    inner = ~system.node_set.on_boundary
    size = abs(system.f[: len(inner)]) * inner
    around = size.take(system.nearby[:, :7].T)
    peaks = system.G[: len(inner)] * (size - around.mean(axis=0)) * (size == around.max(axis=0))
    chosen = np.unique(np.argsort([unresolved * inner, peaks])[:, -_SUSPECTS:])
    return chosen[inner[chosen]]


def inner_errors(state: State, nodes: Array, unseen: Array) -> Array:
    """Estimate the error (K,) of a singularity beside each of the given nodes.

    `unseen` (N,) is the scaled size of what each node misses of the data.
    """
    stencils = state.system.node_cloud.around(nodes, 30)
    misfit = np.maximum(_misfit(state, stencils, 4), 1e-100)
    variation = np.maximum(np.ptp(state.higher[stencils], axis=1), 1e-100)
    # A smooth solution is far closer than this to a quartic, and its data is well interpolated.
    rough_solution = np.minimum(misfit / (0.02 * variation), 1.0)
    rough_data = np.minimum(unseen[stencils[:, :7]].max(axis=1) / misfit, 1.0)
    # Corners have their own test.
    is_inner = ~state.system.node_set.on_boundary[stencils[:, :13]].any(axis=1)
    return _INNER_MARGIN * misfit * (rough_solution * rough_data) ** 2 * is_inner


def _misfit(state: State, stencils: Array, m: int) -> Array:
    """Measure how far the solution on each stencil (K, n) is from any polynomial of degree m.

    At a singularity both degrees make the same error, which is proportional to this distance.
    """
    stencils = np.where(stencils < 0, stencils[:, :1], stencils)
    offsets = state.nodes[stencils] - state.nodes[stencils[:, :1]]
    offsets -= offsets.mean(axis=1, keepdims=True)
    powers = (offsets / abs(offsets).max(axis=(1, 2), keepdims=True))[..., None] ** np.arange(m + 1)
    i, j = np.transpose(multi_indices(2, m))
    basis = np.linalg.qr(powers[:, :, 0, i] * powers[:, :, 1, j])[0]
    u = (state.higher[stencils] - state.higher[stencils[:, :1]])[..., None]
    return abs(u - basis @ (basis.transpose(0, 2, 1) @ u)).max(axis=(1, 2))
