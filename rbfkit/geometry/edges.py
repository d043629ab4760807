"""The stretches of boundary between neighbouring nodes."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .._types import Array
from .nodes import NodeSet

_gauss_legendre = cache(np.polynomial.legendre.leggauss)
_ORDER = 8  # Gauss points on a span, and on each of its halves
_MOST_HALVINGS = 40  # of one span, which come to the rounding of t
_BUDGET = 20_000  # spans that may be halved in all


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


def integral_along(
    function: Callable[[NodeSet], Array], nodes: NodeSet, chosen: Array, tolerance: float
) -> tuple[float, float]:
    """Integrate a function of K places by length, along the `chosen` (C,) curves.

    The spans between the nodes are halved for as long as that changes the sum by more than the
    absolute `tolerance`. Returns the integral, and the last such change.
    """

    def gauss(curve: Array, start: Array, width: Array) -> Array:
        curve, (t, weights) = curve.repeat(_ORDER), gauss_points(start, width, _ORDER)
        values = function(NodeSet.on_curves(nodes.domain, curve, t))
        return (values * weights * nodes.domain.speed(curve, t)).reshape(-1, _ORDER).sum(axis=1)

    spans = boundary_spans(nodes)
    curve, start, width = (column[chosen[spans[0]]] for column in spans)
    whole, total, doubt, budget = gauss(curve, start, width), 0.0, 0.0, _BUDGET
    for halvings in range(1, _MOST_HALVINGS + 1):
        curve, width = curve.repeat(2), width.repeat(2) / 2
        start = np.column_stack([start, start + width[::2]]).ravel()
        halves = gauss(curve, start, width)
        changes = abs(halves[::2] + halves[1::2] - whole)
        # Spans that are done with may take half of what is left of the tolerance.
        is_open = changes > (tolerance - doubt) / (2 * len(changes))
        budget -= int(is_open.sum())
        if doubt + changes.sum() <= tolerance or budget < 0 or halvings == _MOST_HALVINGS:
            break
        doubt, is_open = doubt + changes[~is_open].sum(), is_open.repeat(2)
        total += halves[~is_open].sum()
        curve, start, width, whole = (each[is_open] for each in (curve, start, width, halves))
    return float(total + halves.sum()), float(doubt + changes.sum())
