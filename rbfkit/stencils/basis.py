"""The basis r**rho plus monomials, and its derivatives, as tables for the compiled kernel."""

from collections import defaultdict
from functools import cache
from math import perm, prod
from typing import Any

import numpy as np

from .. import _checks
from .._types import MultiIndex
from ..kernels.saddle import Basis, Derivatives
from ..operators import monomial_count, multi_indices
from .radial import Kernel, as_kernel


def check_kernel(
    m: int, rho: int, kernel: Any, shape: float | None, order: int = 0
) -> tuple[int, Kernel | None]:
    """Return rho, and the kernel that replaces r**rho, if any.

    Beside another kernel, rho is the lowest that suits the order, and serves to judge stencils.
    """
    checked = as_kernel(kernel, shape, order)
    if checked is None:
        return rho, None
    if rho != 3:
        raise ValueError(f"Give rho={rho} or a kernel, not both: the kernel replaces r**rho.")
    rho = order + 1 + order % 2
    if _checks.integer(m, "m", 0) < rho // 2:
        raise ValueError(f"m={m} is too low for an operator of order {order}. Use m >= {order}.")
    return rho, checked


def check_basis(d: int, m: int, n: int | None, rho: int, order: int = 0) -> int:
    """Refuse parameters that cannot work, and return the stencil size (2 M by default)."""
    m, rho = _checks.integer(m, "m", 0), _checks.integer(rho, "rho", 1)
    if rho % 2 == 0:
        raise ValueError(f"rho must be odd, not {rho}: an even power of r is just a polynomial.")
    if rho <= order:
        raise ValueError(
            f"The kernel r^{rho} is too rough for an operator of order {order}. "
            f"Use rho >= {order + 1 + order % 2}."
        )
    if m < rho // 2:
        raise ValueError(f"m={m} is too low for rho={rho}. Use m >= {rho // 2}, or a lower rho.")
    M = monomial_count(d, m)
    if n is None:
        return 2 * M
    if _checks.integer(n, "n", 1) < M:
        raise ValueError(
            f"n={n} is below the {M} monomials of degree {m} in {d}D. "
            f"Use n >= {M}; {2 * M} is usual."
        )
    return int(n)


def _shifted(alpha: MultiIndex, axis: int, by: int) -> MultiIndex:
    return tuple(k + by * (a == axis) for a, k in enumerate(alpha))


@cache
def basis(d: int, m: int, rho: int) -> Basis:
    """Describe each monomial as an earlier one times a coordinate."""
    indices = multi_indices(d, m)
    parent, axis = [0], [0]
    for alpha in indices[1:]:
        axis.append(int(np.flatnonzero(alpha)[0]))
        parent.append(indices.index(_shifted(alpha, axis[-1], -1)))
    return Basis(int(rho), np.array(parent), np.array(axis))


def _kernel_derivative(alpha: MultiIndex, rho: int) -> dict[tuple[MultiIndex, int], float]:
    """Differentiate r**rho. The result maps (beta, p) to the factor of x**beta * r**p."""
    terms: dict[tuple[MultiIndex, int], float] = {((0,) * len(alpha), rho): 1.0}
    for axis in np.repeat(range(len(alpha)), alpha):
        derived: dict[tuple[MultiIndex, int], float] = defaultdict(float)
        for (beta, p), factor in terms.items():
            derived[_shifted(beta, axis, 1), p - 2] += p * factor
            if beta[axis]:
                derived[_shifted(beta, axis, -1), p] += beta[axis] * factor
        terms = derived
    return terms


@cache
def derivatives(alphas: tuple[MultiIndex, ...], m: int, rho: int) -> Derivatives:
    """Tabulate the derivatives `alphas` of the kernel and the monomials."""
    indices = multi_indices(len(alphas[0]), m)
    terms = [
        (t, factor, beta, p)
        for t, alpha in enumerate(alphas)
        for (beta, p), factor in _kernel_derivative(alpha, rho).items()
    ]
    terms.sort(key=lambda term: -term[-1])
    falling = np.array([[prod(map(perm, beta, alpha)) for beta in indices] for alpha in alphas])
    lowered = np.zeros_like(falling)
    for t, c in zip(*np.nonzero(falling), strict=True):
        lowered[t, c] = indices.index(tuple(np.subtract(indices[c], alphas[t])))
    return Derivatives(
        np.array([sum(alpha) for alpha in alphas]),
        lowered,
        falling.astype(float),
        *(np.array(column) for column in zip(*terms, strict=True)),
    )
