"""Linear differential operators, written with multi-indices as in the paper."""

from collections.abc import Mapping
from itertools import product
from math import comb

import numpy as np

from . import _checks
from ._types import Array, Field, MultiIndex

__all__ = [
    "Operator",
    "as_operator",
    "first_order",
    "laplacian",
    "monomial_count",
    "multi_indices",
    "row_scale",
]


class Operator:
    """The operator ``L u = sum of c_alpha(x) * d^alpha u``.

    Parameters
    ----------
    terms : mapping
        From multi-indices of length d to coefficients. A coefficient is a number, a function
        of the d coordinates, a SymPy expression in x, y and z, or a SciPy interpolator.

    Examples
    --------
    >>> Operator({(2, 0): 1, (0, 2): 1, (1, 0): lambda x, y: -y}).order
    2
    """

    def __init__(self, terms: Mapping[MultiIndex, Field]) -> None:
        if not isinstance(terms, Mapping):
            raise TypeError("An operator is a dict from multi-indices to coefficients.")
        self.terms: dict[MultiIndex, Field] = {}
        for alpha, given in terms.items():
            if not isinstance(alpha, tuple):
                raise TypeError(f"A multi-index is a tuple such as (2, 0), not {alpha!r}.")
            index = tuple(_checks.integer(k, f"Each entry of {alpha}", 0) for k in alpha)
            coefficient = _checks.field(given, f"The coefficient of {alpha}")
            if callable(coefficient) or coefficient != 0:
                self.terms[index] = coefficient
        if not self.terms:
            raise ValueError("An operator needs at least one term that is not zero.")
        if {len(alpha) for alpha in terms} not in ({1}, {2}, {3}):
            raise ValueError(f"Multi-indices must share one length, 1, 2 or 3, not {list(terms)}.")

    @property
    def dimension(self) -> int:
        """The number of coordinates, d."""
        return len(next(iter(self.terms)))

    @property
    def order(self) -> int:
        """The order of the highest derivative."""
        return max(sum(alpha) for alpha in self.terms)

    @property
    def has_drift(self) -> bool:
        """Whether there is a first derivative among the terms."""
        return any(sum(alpha) == 1 for alpha in self.terms)

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        """Evaluate each coefficient at `points` (N, d), giving arrays of shape (N,)."""
        return {
            alpha: _checks.sample(coefficient, points, f"The coefficient of {alpha}")
            for alpha, coefficient in self.terms.items()
        }

    def __repr__(self) -> str:
        terms = (f"{alpha}: {'function' if callable(c) else c}" for alpha, c in self.terms.items())
        return f"Operator({{{', '.join(terms)}}})"


def laplacian(d: int = 2) -> Operator:
    """Return the Laplacian in `d` dimensions, with no minus sign."""
    d = _checks.integer(d, "d", 1)
    return Operator({tuple(row): 1 for row in (2 * np.eye(d, dtype=int)).tolist()})


def as_operator(operator: Operator | Mapping[MultiIndex, Field]) -> Operator:
    """Accept an operator or the dict that describes one."""
    return operator if isinstance(operator, Operator) else Operator(operator)


def row_scale(coefficients: Mapping[MultiIndex, Array], h: Array | float) -> Array:
    """Return the paper's G (K,) for an operator at spacing h: h**2 for the Laplacian."""
    d = len(next(iter(coefficients)))
    share = {a: 1 / d if 2 in a else 0.0 for a in coefficients if sum(a) == 2}
    sizes = [share.get(a, 1.0) * abs(c) / h ** sum(a) for a, c in coefficients.items()]
    return 1 / sum(sizes[1:], sizes[0])


def first_order(a: Array, b: Array, directions: Array) -> dict[MultiIndex, Array]:
    """Return the coefficients of ``a u + b du/dn``, for a and b (N,) and directions n (N, d)."""
    value, *slopes = value_and_gradient(directions.shape[1])
    return {value: a} | {alpha: b * n for alpha, n in zip(slopes, directions.T, strict=True)}


def value_and_gradient(d: int) -> list[MultiIndex]:
    """List the multi-indices of u and of its first derivatives, in the order of the axes."""
    return [tuple(row) for row in np.eye(d + 1, d, -1, dtype=int).tolist()]


def leading_matrices(coefficients: Mapping[MultiIndex, Array]) -> Array:
    """Return the symmetric matrices (K, d, d) of an operator's second-order coefficients (K,)."""
    first, values = next(iter(coefficients.items()))
    matrices = np.zeros((len(values), len(first), len(first)))
    for alpha, values in coefficients.items():
        if sum(alpha) == 2:
            i, j = np.repeat(np.arange(len(alpha)), alpha)
            matrices[:, i, j] = matrices[:, j, i] = values if i == j else values / 2
    return matrices


def monomial_count(d: int, m: int) -> int:
    """Return M(d, m), the number of monomials in `d` variables up to degree `m`."""
    return comb(m + d, d)


def multi_indices(d: int, m: int) -> list[MultiIndex]:
    """List the multi-indices of length `d` up to order `m`: by order, then lexicographically."""
    return sorted((a for a in product(range(m + 1), repeat=d) if sum(a) <= m), key=sum)
