"""The stretches of boundary between neighbouring nodes."""

from functools import cache

import numpy as np

from .._types import Array
from .nodes import NodeSet

_gauss_legendre = cache(np.polynomial.legendre.leggauss)


def boundary_spans(nodes: NodeSet) -> tuple[Array, Array, Array]:
    """Cut the boundary at its nodes and junctions. Returns each edge's curve, first t and width."""
    every, edge = np.arange(len(nodes.domain.curves)), nodes.on_boundary & (nodes.t > 0)
    curve, t = np.append(every, nodes.curve[edge]), np.append(0.0 * every, nodes.t[edge])
    order = np.lexsort((t, curve))
    curve, t = curve[order], t[order]
    ends = np.roll(t, -1)
    return curve, t, np.where(ends > 0, ends, 1.0) - t


def gauss_points(starts: Array, widths: Array, order: int) -> tuple[Array, Array]:
    """Return Gauss points and their weights, both (K * order,), on K intervals of either sense."""
    roots, weights = _gauss_legendre(order)
    points = starts[:, None] + widths[:, None] * (roots + 1) / 2
    return points.ravel(), np.outer(abs(widths), weights / 2).ravel()
