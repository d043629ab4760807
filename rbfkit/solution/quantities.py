"""Integrals of a solution over the domain."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._types import Array
from ..geometry.cells import cover
from ..geometry.edges import boundary_spans, gauss_points
from ..geometry.nodes import NodeSet
from ..geometry.places import as_places
from ..geometry.quadrature import integral_and_doubt, integrate
from .fields import Piece

_GAUSS = 6  # points on each edge, which give the measure of a curved domain to rounding
_TINY = float(np.finfo(float).tiny)


def integral(pieces: Sequence[Piece], axisymmetric: bool, accuracy: float) -> float:
    """Integrate u over some pieces, to within `accuracy` times their area or volume."""
    total = 0.0
    for piece in pieces:
        tolerance = accuracy * measure(piece.nodes, axisymmetric)
        total += integrate(partial(_weighted, piece, axisymmetric), piece.nodes, tolerance)
    return total


def mean(pieces: Sequence[Piece], axisymmetric: bool, accuracy: float) -> float:
    """Average u over some pieces."""
    total = sum(measure(piece.nodes, axisymmetric) for piece in pieces)
    return integral(pieces, axisymmetric, accuracy) / total


def centering_constant(pieces: Sequence[Piece], axisymmetric: bool, accuracy: float) -> float:
    """Return what gives u a mean of zero, to an accuracy or as nearly as its seams allow."""
    total, sizes = 0.0, [measure(piece.nodes, axisymmetric) for piece in pieces]
    for piece, size in zip(pieces, sizes, strict=True):
        u, tolerance = partial(_weighted, piece, axisymmetric), max(accuracy * size, _TINY)
        total += integral_and_doubt(u, piece.nodes, cover(piece.nodes), tolerance)[0]
    return -total / sum(sizes)


def _weighted(piece: Piece, axisymmetric: bool, points: Array) -> Array:
    return piece.at(as_places(piece.nodes.domain, points))[0] * girth(points, axisymmetric)


def girth(points: Array, axisymmetric: bool) -> Array:
    """Return the factor (K,) that takes areas and lengths at points (K, 2) to those of the body."""
    return 2 * np.pi * points[:, 0] if axisymmetric else np.ones(len(points))


def measure(nodes: NodeSet, axisymmetric: bool) -> float:
    """Return the area or the volume of the nodes' domain, by the divergence theorem."""
    domain, (curve, starts, widths) = nodes.domain, boundary_spans(nodes)
    curve, (t, weights) = curve.repeat(_GAUSS), gauss_points(starts, widths, _GAUSS)
    x, least = domain.point(curve, t)[:, 0], domain.bounds[0]
    primitive = (x - least) * (np.pi * (x + least) if axisymmetric else 1)
    return float(np.sum(weights * primitive * domain.velocity(curve, t)[:, 1]))
