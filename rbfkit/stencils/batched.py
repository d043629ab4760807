"""Weights and interpolants for any radial kernel, by batched NumPy solves, in any dimension.

Each stencil is shifted to its centre and divided by R, the distance to its farthest node.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import perm, prod

import numpy as np

from .. import _checks
from .._types import Array, MultiIndex
from ..errors import SingularSystemError
from ..operators import multi_indices
from .radial import Kernel

_WORST_CONDITION = 1e13  # rounding then changes the weights by up to about a thousandth
_DEPENDENT = 1e-10  # a monomial that comes this close to the span of the others lies in it
_ENTRIES = 500_000  # of the largest array of a batch, which bounds the memory


class FlatKernelError(SingularSystemError):
    """Rounding would decide a stencil's weights."""


class _Stencils:
    """S stencils, given by their nodes (S, n, d) and centres (S, d), and their kernel matrices."""

    def __init__(self, kernel: Kernel, nodes: Array, centers: Array) -> None:
        self.kernel, self.centers = kernel, centers
        offsets = nodes - centers[:, None]
        radius = np.linalg.norm(offsets, axis=2).max(axis=1)
        self.radius = np.where(radius > 0, radius, 1.0)
        self.nodes = offsets / self.radius[:, None, None]
        self._no_derivative = (0,) * nodes.shape[2]
        self.Phi = kernel.derivative(
            self._no_derivative, self.nodes[:, :, None] - self.nodes[:, None]
        )

    def basis(self, alpha: MultiIndex, m: int, points: Array, owner: Array) -> Array:
        """Return (K, n + M): the derivative `alpha` of the kernels, then of the monomials.

        Point k of `points` (K, d) takes the basis of stencil ``owner[k]``.
        """
        radius = self.radius[owner, None]
        x = (points - self.centers[owner]) / radius
        kernels = self.kernel.derivative(alpha, x[:, None] - self.nodes[owner])
        return np.hstack([kernels, _monomials(alpha, m, x)]) / radius ** sum(alpha)

    def solve(self, m: int, right: Array) -> tuple[Array, Array]:
        """Solve ``[[Phi, P], [P.T, 0]] x = right`` for x (S, n + M), by the null-space method.

        That keeps two failures apart. In both x is NaN: where the nodes do not determine a
        polynomial, and where the kernel is too flat, which the second result (S,) tells.
        """
        n, P = self.nodes.shape[1], _monomials(self._no_derivative, m, self.nodes)
        M, f, g = P.shape[2], right[:, :n, None], right[:, n:, None]
        if n < M:
            return np.full(right.shape, np.nan), np.zeros(len(right), bool)
        Q, triangle = np.linalg.qr(P, mode="complete")
        Y, Z, triangle = Q[:, :, :M], Q[:, :, M:], triangle[:, :M]  # P = Y triangle, P.T Z = 0
        singular = abs(triangle.diagonal(axis1=1, axis2=2)).min(axis=1) < _DEPENDENT
        reduced = Z.mT @ self.Phi @ Z
        smallest = abs(np.linalg.eigvalsh(reduced)).min(axis=1, initial=np.inf)
        flat = ~singular & (smallest * _WORST_CONDITION <= np.linalg.norm(self.Phi, axis=(1, 2)))
        failed = singular | flat
        # One singular matrix would fail the whole batch.
        triangle[failed], reduced[failed] = np.eye(M), np.eye(n - M)

        first = Y @ np.linalg.solve(triangle.mT, g)
        first += Z @ np.linalg.solve(reduced, Z.mT @ (f - self.Phi @ first))
        second = np.linalg.solve(triangle, Y.mT @ (f - self.Phi @ first))
        x = np.hstack([first, second])[:, :, 0]
        x[failed] = np.nan
        return x, flat


def _monomials(alpha: MultiIndex, m: int, x: Array) -> Array:
    """Return (..., M), the derivative `alpha` of the monomials up to degree m at x (..., d)."""
    indices = multi_indices(len(alpha), m)
    columns = np.array([prod(map(perm, beta, alpha)) for beta in indices], float)
    for axis, exponents in enumerate(np.maximum(np.subtract(indices, alpha), 0).T):
        powers = np.polynomial.polynomial.polyvander(x[..., axis], m)
        columns = columns * powers[..., exponents]
    return columns


def _batches(count: int, entries_of_each: int) -> Iterator[Array]:
    size = max(1, _ENTRIES // entries_of_each)
    for start in range(0, count, size):
        yield np.arange(start, min(start + size, count))


def weights(
    kernel: Kernel,
    nodes: Array,
    stencils: Array,
    centers: Array,
    targets: Array,
    coefficients: Mapping[MultiIndex, Array],
    degrees: Sequence[int],
) -> Array:
    """Return weights (degrees, K, n) at `targets` (K, d), of stencils (K, n) about `centers`.

    They are NaN where the nodes do not determine a polynomial. Raises `FlatKernelError`.
    """
    n, d = stencils.shape[1], nodes.shape[1]
    out = np.empty((len(degrees), len(stencils), n))
    for rows in _batches(len(stencils), n * n * d):
        local, own = _Stencils(kernel, nodes[stencils[rows]], centers[rows]), np.arange(len(rows))
        right = np.sum(
            [
                values[rows, None] * local.basis(alpha, degrees[-1], targets[rows], own)
                for alpha, values in coefficients.items()
            ],
            axis=0,
        )
        for place, m in enumerate(degrees):
            # The monomials of a lower degree come first among those of a higher one.
            solution, flat = local.solve(m, right[:, : n + len(multi_indices(d, m))])
            if flat.any():
                raise _too_flat(kernel, centers[rows[flat.argmax()]])
            out[place, rows] = solution[:, :n]
    return out


def _too_flat(kernel: Kernel, center: Array) -> FlatKernelError:
    return FlatKernelError(
        f"The kernel {kernel.formula} with shape={kernel.shape:g} is too flat for the stencil at "
        f"{_checks.place(center)}: rounding would decide its weights. Raise shape, lower n or m, "
        "or remove nodes that nearly coincide. A polynomial in r**2 is flat at any shape."
    )


def interpolate(
    kernel: Kernel,
    nodes: Array,
    stencils: Array,
    values: Array,
    targets: Array,
    counts: Array,
    m: int,
    alphas: Sequence[MultiIndex],
) -> Array:
    """Return (K, alphas) derivatives of the interpolants of `values` (S, n). NaN on failure.

    Stencil k is centred on its first node, and serves the next ``counts[k]`` of the targets.
    """
    n, d = stencils.shape[1], nodes.shape[1]
    right = np.pad(values, [(0, 0), (0, len(multi_indices(d, m)))])
    out, owners = np.empty((len(targets), len(alphas))), np.repeat(range(len(stencils)), counts)
    for rows in _batches(len(stencils), n * n * d):
        local = _Stencils(kernel, nodes[stencils[rows]], nodes[stencils[rows, 0]])
        amplitudes, _ = local.solve(m, right[rows])
        start, stop = np.searchsorted(owners, [rows[0], rows[-1] + 1])
        for batch in _batches(int(stop - start), n * d):
            served = start + batch
            owner = owners[served] - rows[0]
            for column, alpha in enumerate(alphas):
                basis = local.basis(alpha, m, targets[served], owner)
                out[served, column] = np.sum(basis * amplitudes[owner], axis=1)
    return out
