"""Singular functions about a point, which a polynomial stencil cannot follow."""

from collections.abc import Mapping

import numpy as np

from .._threads import over_rows
from .._types import Array, MultiIndex
from ..kernels import singular
from ..kernels.singular import Terms
from .weights import DERIVATIVES

VALUE = np.eye(1, len(DERIVATIVES))  # the table of u itself


def term_values(terms: Terms, points: Array, anchors: Array) -> Array:
    """Evaluate K terms at points (N, 2), giving (N, K). Their anchors tell a slit's faces apart."""
    return apply_to_terms(terms, points, anchors, VALUE)


def apply_to_terms(terms: Terms, points: Array, anchors: Array, table: Array) -> Array:
    """As `term_values`, under the operator whose coefficients are `table`, (N, 6) or (1, 6)."""
    out, order = np.empty((len(points), len(terms.a))), terms.delta.argsort()
    over_rows(singular.apply, len(points), terms, order, points, anchors, table, out, grain=1024)
    return out


def coefficient_table(coefficients: Mapping[MultiIndex, Array], count: int) -> Array:
    """Lay out an operator's coefficients (N,) as columns (N, 6), in the order of `DERIVATIVES`."""
    table = np.zeros((count, len(DERIVATIVES)))
    for alpha, values in coefficients.items():
        table[:, DERIVATIVES.index(alpha)] = values
    return table


def angles(terms: Terms, points: Array) -> Array:
    """Return the angles theta (...) of points (..., 2), from -pi to pi."""
    dx, dy = np.moveaxis(points - terms.origin, -1, 0)
    return np.angle(terms.frame[0] * dx + terms.frame[1] * dy)
