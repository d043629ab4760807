"""Local interpolation by a kernel and polynomials, and the RBF-FD weights that follow from it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _checks
from ._types import Array, Field, MultiIndex
from .geometry.neighbors import Neighbors, distances
from .operators import Operator, as_operator, multi_indices
from .stencils import batched
from .stencils.basis import check_basis, check_kernel
from .stencils.repair import sound_matrix
from .stencils.weights import (
    duplicate_nodes,
    interpolate_by_stencil,
    require_distinct,
    require_weights,
    rows_to_matrix,
    singular_stencil,
    weights_by_degree,
)

__all__ = [
    "cardinal_functions",
    "differentiation_matrix",
    "duplicate_nodes",
    "interpolate_by_stencil",
    "require_distinct",
    "rows_to_matrix",
    "saddle_matrix",
    "singular_stencil",
    "stencil_weights",
    "weights_by_degree",
]


def differentiation_matrix(
    nodes: ArrayLike,
    operator: Operator | Mapping[MultiIndex, Field],
    m: int = 4,
    *,
    n: int | None = None,
    rho: int = 3,
    kernel: Any = None,
    shape: float | None = None,
    at: ArrayLike | None = None,
) -> sparse.csr_array:
    """Build the sparse matrix that takes values at `nodes` to ``L u`` at the points `at`.

    A stencil holds the n nearest nodes. Where those are ill-conditioned, as on a stretched grid,
    others are chosen. Where no choice supports degree m, it is lowered, with a `DegreeWarning`.

    Parameters
    ----------
    nodes : (N, d) array
        Distinct points in 1, 2 or 3 dimensions.
    operator : Operator
        The operator L. The zero multi-index alone gives interpolation.
    m : int
        Polynomials up to this degree are differentiated exactly.
    n : int, optional
        Nodes in a stencil. By default twice the monomials, and more where those are too few.
    rho : int
        The odd exponent of the kernel ``r**rho``; above the operator's order.
    kernel : {"gaussian", "multiquadric", "inverse-multiquadric"} or SymPy expression, optional
        Replaces ``r**rho``. An expression is in r, and the Gaussian is ``exp(-r**2)``.
    shape : float, optional
        That r is `shape` (2 by default) times the distance over R, the distance from a stencil's
        centre to its farthest node. So low a one that rounding decides the weights is refused.
    at : (K, d) array, optional
        Where to evaluate. The nodes by default.

    Returns
    -------
    (K, N) scipy.sparse.csr_array

    Examples
    --------
    >>> x = np.arange(5.0)
    >>> differentiation_matrix(x, Operator({(2,): 1}), m=2, n=3).toarray()[2].round(9) + 0
    array([ 0.,  1., -2.,  1.,  0.])
    """
    operator = as_operator(operator)
    d = operator.dimension
    nodes = _checks.point_array(nodes, "nodes", d)
    rho, kernel = check_kernel(m, rho, kernel, shape, operator.order)
    may_grow, n = n is None, check_basis(d, m, n, rho, operator.order)
    neighbors = Neighbors(nodes)
    if at is None:
        centers, stencils = nodes, neighbors.nearest(n)
    else:
        centers = _checks.point_array(at, "at", d)
        stencils = neighbors.nearest(n, centers)
    if len(nodes) > 1:
        require_distinct(nodes, stencils if at is None and n > 1 else neighbors.nearest(2))
    coefficients = operator.coefficients(centers)
    return sound_matrix(neighbors, stencils, centers, coefficients, m, rho, may_grow, kernel)


def stencil_weights(
    nodes: ArrayLike,
    stencils: ArrayLike,
    centers: ArrayLike,
    operator: Operator | Mapping[MultiIndex, Field],
    *,
    m: int = 4,
    rho: int = 3,
    kernel: Any = None,
    shape: float | None = None,
) -> Array:
    """Compute RBF-FD weights on stencils of your own choosing.

    Parameters
    ----------
    nodes : (N, d) array
    stencils : (K, n) integer array
        Row k lists the nodes of stencil k.
    centers : (K, d) array
        Where each stencil approximates the operator.
    operator, m, rho, kernel, shape
        As in `differentiation_matrix`.

    Returns
    -------
    (K, n) array
    """
    operator = as_operator(operator)
    d = operator.dimension
    nodes = _checks.point_array(nodes, "nodes", d)
    centers = _checks.point_array(centers, "centers", d)
    stencils = np.asarray(stencils)
    if stencils.dtype.kind not in "iu" or stencils.ndim != 2 or len(stencils) != len(centers):
        raise ValueError(f"stencils must be an integer array of shape ({len(centers)}, n).")
    if stencils.size and not 0 <= stencils.min() <= stencils.max() < len(nodes):
        raise ValueError(f"stencils must hold node indices from 0 to {len(nodes) - 1}.")
    rho, kernel = check_kernel(m, rho, kernel, shape, operator.order)
    check_basis(d, m, stencils.shape[1], rho, operator.order)
    coefficients = operator.coefficients(centers)
    (weights,) = weights_by_degree(nodes, stencils, centers, coefficients, [m], rho, kernel=kernel)
    require_weights(weights, nodes, stencils, centers, m)
    return weights


def cardinal_functions(
    stencil: ArrayLike,
    points: ArrayLike,
    *,
    m: int = 4,
    rho: int = 3,
    kernel: Any = None,
    shape: float | None = None,
) -> Array:
    """Evaluate the cardinal functions of one stencil.

    Parameters
    ----------
    stencil : (n, d) array
        The stencil's nodes. The first is its centre.
    points : (K, d) array
    m, rho, kernel, shape
        As in `differentiation_matrix`.

    Returns
    -------
    (K, n) array
        Column j is the interpolant of 1 at node j and 0 at the others.
    """
    stencil = _checks.point_array(stencil, "stencil", 1 if np.ndim(stencil) == 1 else None)
    n, d = stencil.shape
    points = _checks.point_array(points, "points", d)
    everything = np.broadcast_to(np.arange(n), (len(points), n))
    rho, kernel = check_kernel(m, rho, kernel, shape)
    check_basis(d, m, n, rho)
    identity = {(0,) * d: np.ones(len(points))}
    if kernel is None:
        (psi,) = weights_by_degree(stencil, everything, points, identity, [m], rho)
    else:  # one centre for all points, or each would have a kernel of another width
        centers = stencil[everything[:, 0]]
        (psi,) = batched.weights(kernel, stencil, everything, centers, points, identity, [m])
    require_weights(psi, stencil, everything, points, m)
    return psi


def saddle_matrix(
    stencil: ArrayLike,
    *,
    m: int = 4,
    rho: int = 3,
    kernel: Any = None,
    shape: float | None = None,
    scaled: bool = True,
) -> Array:
    """Return the paper's matrix ``[[Phi, P], [P.T, 0]]``, shifted to the stencil's first node.

    Parameters
    ----------
    stencil : (n, d) array
    m, rho, kernel, shape
        As in `differentiation_matrix`.
    scaled : bool
        Measure lengths in h, the distance from the first node to its nearest neighbour.

    Returns
    -------
    (n + M, n + M) array
    """
    stencil = _checks.point_array(stencil, "stencil", 1 if np.ndim(stencil) == 1 else None)
    n, d = stencil.shape
    rho, kernel = check_kernel(m, rho, kernel, shape)
    check_basis(d, m, n, rho)
    x = stencil - stencil[0]
    if scaled and n > 1:
        require_distinct(stencil, Neighbors(stencil).nearest(2))
        x /= distances(x[1:], x[0]).min()
    P = np.prod(x[:, None] ** np.array(multi_indices(d, m)), axis=2)
    if kernel is None:
        Phi = distances(x[:, None], x) ** rho
    else:
        Phi = kernel.derivative((0,) * d, (x[:, None] - x) / (distances(x, x[0]).max() or 1.0))
    return np.block([[Phi, P], [P.T, np.zeros((P.shape[1],) * 2)]])
