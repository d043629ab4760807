"""The paper's refinement indicators. Each takes a `State` and gives one number for each node."""

from collections.abc import Callable

import numpy as np

from ._types import Array
from .geometry.neighbors import plane_slopes
from .linear.state import State

__all__ = [
    "BY_NAME",
    "Indicator",
    "error_ratio",
    "missing_exact",
    "u_est",
    "u_fe",
    "u_ls",
    "u_res",
    "u_res_unscaled",
]

Indicator = Callable[[State], Array]


def u_est(state: State) -> Array:
    """The error estimate: the difference between the solutions of degree m + mu and m."""
    return abs(state.higher - state.values)


def u_res(state: State) -> Array:
    """The residual of the degree m solution in the degree m + mu equations, scaled by G."""
    return abs(state.scaled_residual(solution=0, degree=-1))[: len(state.nodes)]


def u_res_unscaled(state: State) -> Array:
    """The residual as the paper prints it, without G."""
    return u_res(state) / state.system.G[: len(state.nodes)]


def u_ls(state: State, nearest: int = 6) -> Array:
    """The departure, over the `nearest` nodes, from the plane fitted to the whole stencil."""
    system, own = state.system, np.arange(len(state.nodes))[:, None]
    stencils = system.node_cloud.around(own[:, 0], system.scheme.n)
    stencils = np.where(stencils < 0, own, stencils)
    slopes, close = plane_slopes(state.nodes, state.values, stencils), stencils[:, :nearest]
    planar = np.einsum("knd,kd->kn", state.nodes[close] - state.nodes[own], slopes)
    return abs(state.values[close] - state.values[own] - planar).max(axis=1)


def u_fe(state: State) -> Array:
    """The true forward error: the ideal indicator, for problems with an exact solution."""
    if state.exact is None:
        raise missing_exact()
    return abs(state.exact - state.values)


def missing_exact() -> ValueError:
    """Explain why `u_fe` cannot be used."""
    return ValueError("The indicator 'fe' needs an exact solution. Pass exact= to Problem.")


BY_NAME: dict[str, Indicator] = {
    "est": u_est,
    "res": u_res,
    "res-unscaled": u_res_unscaled,
    "ls": u_ls,
    "fe": u_fe,
}


def error_ratio(error: Array, indicator: Array, tol: float) -> float:
    """Return the paper's error ratio, the largest ``error / max(tol, indicator)`` of any node."""
    return float(np.max(error / np.maximum(tol, indicator)))
