"""Adaptive integration over a domain, at the resolution of a node set."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from .. import _checks
from .._types import Array
from ..errors import ConvergenceWarning
from .cells import Cells, cover
from .domain import Domain
from .nodes import NodeSet

_ORDER = 8  # Gauss points in each direction of a cell: exact to degree 15
_ROOTS, _WEIGHTS = legendre.leggauss(_ORDER)
# From values at the roots to orthonormal Legendre coefficients, of which the first is the mean.
_TO_SERIES = legendre.legvander(_ROOTS, _ORDER - 1) * np.sqrt(2 * np.arange(_ORDER) + 1)
_TO_SERIES *= _WEIGHTS[:, None] / 2
_BUDGET_A_NODE, _LEAST_BUDGET = 12, 200_000  # evaluations for refining; a pole takes about 20,000
_WORST_SHARE = 0.1  # a round halves the patches whose error is at least this share of the largest
_CAUTION = 4  # on the errors of halved patches: a singularity can hide between Gauss points
# With no estimate to make, so few give the norm of a mode to far less than the mode's own error.
_FIXED_ORDER = 5
_BATCH = 4096  # patches evaluated at once, which bounds the memory


def integrate(function: Callable[[Array], Array], node_set: NodeSet, tolerance: float) -> float:
    """Integrate a function over the domain of a node set.

    Parameters
    ----------
    function : callable
        From points (K, 2), all strictly inside the domain, to values (K,). The nodes must
        resolve it, except at a few integrable singularities.
    node_set : NodeSet
    tolerance : float
        The absolute error allowed.

    Warns
    -----
    ConvergenceWarning
        If the function is too rough or noisy to reach the tolerance with a bounded effort.
    """
    value, doubt = integral_and_doubt(function, node_set, cover(node_set), tolerance)
    warn_of_doubt(doubt, tolerance)
    return value


def warn_of_doubt(doubt: float, tolerance: float) -> None:
    """Say so if the estimated error of an integral is above its tolerance."""
    if doubt > tolerance:
        _checks.warn(
            f"The integral may be off by {doubt:.1e}, above the tolerance {tolerance:.1e}: the "
            "integrand is too rough or noisy. Ask for less, or solve more accurately.",
            ConvergenceWarning,
        )


def integral_and_doubt(
    function: Callable[[Array], Array], node_set: NodeSet, cells: Cells, tolerance: float
) -> tuple[float, float]:
    """As `integrate` on the nodes' `cover`, but return the estimated error too, and do not warn."""
    tolerance = _checks.positive(tolerance, "tolerance")
    domain = node_set.domain

    def measure(cell: Array, patch: Array) -> Array:
        batches = (slice(k, k + _BATCH) for k in range(0, len(cell), _BATCH))
        return np.vstack([_measure(function, domain, cells, cell[b], patch[b]) for b in batches])

    # A patch is a rectangle in its cell's unit square: a range of u and a range of v.
    cell = np.arange(len(cells.curve))
    patch = np.tile([0.0, 1.0], (len(cell), 2, 1))
    results = measure(cell, patch)
    budget = (_LEAST_BUDGET + _BUDGET_A_NODE * len(node_set)) // (2 * _ORDER**2)
    while budget and results[:, 1:].sum() > tolerance:
        errors = results[:, 1:].sum(axis=1)
        worst = np.flatnonzero(errors >= _WORST_SHARE * errors.max())
        worst = worst[np.argsort(-errors[worst])[:budget]]
        budget -= len(worst)
        rows, direction = np.arange(len(worst)), results[worst, 1:].argmax(axis=1)
        lower, upper = patch[worst], patch[worst]
        lower[rows, direction, 1] = upper[rows, direction, 0] = patch[worst, direction].mean(axis=1)
        halves = measure(np.tile(cell[worst], 2), np.concatenate([lower, upper]))
        halves[:, 1:] *= _CAUTION
        patch[worst], results[worst] = lower, halves[: len(worst)]
        cell, patch = np.r_[cell, cell[worst]], np.concatenate([patch, upper])
        results = np.vstack([results, halves[len(worst) :]])
    doubt = np.linalg.norm(results[:, 1:])  # what is left is noise, which adds in squares
    return float(results[:, 0].sum()), float(doubt)


def fixed_rule(node_set: NodeSet) -> tuple[Array, Array]:
    """Return points (K, 2) and weights (K,) that integrate whatever some nodes resolve."""
    cells = cover(node_set)
    every, (roots, weights) = np.arange(len(cells.curve)), legendre.leggauss(_FIXED_ORDER)
    whole = np.tile([0.0, 1.0], (len(every), 2, 1))
    points, jacobian = _map(node_set.domain, cells, every, whole, roots)
    return points, (jacobian * np.outer(weights, weights) / 4).ravel()


def _measure(
    function: Callable[[Array], Array], domain: Domain, cells: Cells, cell: Array, patch: Array
) -> Array:
    """Return each patch's integral, and its errors in the directions u and v, as (K, 3)."""
    points, jacobian = _map(domain, cells, cell, patch, _ROOTS)
    where = domain.locate(points)
    # Only cells as thin as rounding have points that fail this.
    inside = where.inside & (where.distance > domain.rounding + 1e-12 * domain.size)
    values = np.zeros(len(points))
    if inside.any():
        values[inside] = function(points[inside])
    if not np.isfinite(values).all():
        place = _checks.place(points[np.isfinite(values).argmin()])
        raise ValueError(f"The integrand is not finite at {place}.")
    series = _TO_SERIES.T @ (values.reshape(jacobian.shape) * jacobian) @ _TO_SERIES
    errors = []
    for other_axis in (1, 2):
        power = np.sum(series**2, axis=other_axis)
        pairs = power[:, 2::2] + power[:, 3::2] + 1e-300  # as symmetry may cancel every other term
        # The rule first errs at degree 16. The slower of the last two decays is trusted up to 11.
        decay = (pairs[:, 1:] / np.maximum(pairs[:, :-1], pairs[:, 1:])).max(axis=1)
        errors.append(np.sqrt(np.maximum(pairs[:, 2], decay * pairs[:, 1])) * decay)
    return np.column_stack([series[:, 0, 0], *errors])


def _map(
    domain: Domain, cells: Cells, cell: Array, patch: Array, roots: Array
) -> tuple[Array, Array]:
    """Return patches' points (K Q Q, 2) at some roots (Q,), and the Jacobians (K, Q, Q) by v, u."""
    widths, order = patch[..., 1] - patch[..., 0], len(roots)
    u, v = (patch[..., :1] + widths[..., None] * ((roots + 1) / 2)).transpose(1, 0, 2)
    corners = cells.corners[cell] @ [1, 1j]
    slopes = np.repeat(corners[..., 1:] - corners[..., :1], order, axis=-1)
    sides = corners[..., :1] + slopes * u[:, None]
    curved = np.flatnonzero(cells.curve[cell] >= 0)
    first, last = cells.span[cell[curved]].T[..., None]
    on = np.repeat(cells.curve[cell[curved]], order), (first + (last - first) * u[curved]).ravel()
    sides[curved, 0] = (domain.point(*on) @ [1, 1j]).reshape(-1, order)
    slopes[curved, 0] = (domain.velocity(*on) @ [1, 1j]).reshape(-1, order) * (last - first)
    by_v = sides[:, 1:] - sides[:, :1]
    by_u = slopes[:, :1] + v[..., None] * (slopes[:, 1:] - slopes[:, :1])
    points = (sides[:, :1] + v[..., None] * by_v).ravel()
    jacobian = abs((np.conj(by_u) * by_v).imag) * widths.prod(axis=1)[:, None, None]
    return np.column_stack([points.real, points.imag]), jacobian
