"""The eigenvalues of a level that are nearest to a shift, with all copies of each."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import orth
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from ..._types import Array
from .mass import Pencil

_ROUGHLY = 1e-4  # the accuracy of the search for a copy that was missed
_MOST_RESTARTS = 1000  # where a few are usual
_DEPENDENT = 1e-8  # the two vectors of a complex pair have the same real and imaginary parts


def nearest_eigenvectors(
    pencil: Pencil, shift: float, count: int, accuracy: float
) -> tuple[Array, Array]:
    """Solve ``A x = -value M x`` for at least `count` values, to a relative accuracy.

    Returns the complex values (K,), and real vectors (K, size). The matrices are not symmetric,
    so a double value may come as a complex pair, whose vectors then span its plane.
    """
    solve, rng = pencil.shifted_inverse(-shift), np.random.default_rng(0)

    def inverse(x: Array) -> Array:
        return -solve(pencil.mass @ x)

    basis, wanted = np.empty((pencil.space.size, 0)), count
    while True:
        _, vectors = _largest_beside(inverse, basis, wanted, accuracy, rng)
        basis = orth(np.hstack([basis, vectors.real, vectors.imag]), _DEPENDENT)
        images = inverse(basis)
        inverses, mixing = np.linalg.eig(basis.T @ images)
        # One run of Arnoldi's method sees a multiple value again only through rounding.
        (left_out,), _ = _largest_beside(inverse, basis, 1, _ROUGHLY, rng)
        if abs(left_out) <= np.sort(abs(inverses))[-count]:
            break
        wanted = 1
    mixing = np.where(inverses.imag < 0, mixing.imag, mixing.real)
    return shift + 1 / inverses, (images @ mixing).T


def _largest_beside(
    apply: Callable[[Array], Array],
    basis: Array,
    count: int,
    accuracy: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the largest eigenpairs that an invariant, orthonormal `basis` (size, K) leaves."""

    def deflated(x: Array) -> Array:
        y = apply(x)
        return y - basis @ (basis.T @ y)

    start = deflated(rng.normal(size=len(basis)))
    start /= abs(start).max()
    # ARPACK's accuracy is absolute for values below 4e-11, so it must not see the user's units.
    unit = abs(deflated(start)).max()
    operator = LinearOperator((len(basis),) * 2, lambda x: deflated(x) / unit, dtype=float)
    try:
        values, vectors = eigs(operator, count, v0=start, tol=accuracy, maxiter=_MOST_RESTARTS)
    except ArpackNoConvergence:
        raise ValueError(
            "The eigenvalues lie too close together, for their distance from where the search "
            "began, to be told apart. Give near= a value close to those that you want."
        ) from None
    return unit * values, vectors
