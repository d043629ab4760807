"""The gradient up to the corners at which it is bounded, where singular terms need care."""

import copy
from typing import Any

import numpy as np

from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.neighbors import distances
from ..geometry.nodes import NodeSet
from . import poles
from .fans import SAME
from .fields import Piece, StretchedPiece
from .neighborhoods import even_plane


def is_steep_term(terms: Any) -> Array:
    """Mask a corner's terms (K,) whose gradient is unbounded: powers below 1, and r log r."""
    return np.asarray(terms.exponents() < 1 + SAME)


def gradient_at(piece: Piece, places: NodeSet) -> Array:
    """Return the gradient (2, K), with its limit at a corner where the terms' is finite."""
    return np.asarray(piece.at(places, gradient=True)[1:] + left_out(piece, places.points))


def left_out(piece: Piece, points: Array) -> Array:
    """Return the finite part (2, K) of the terms' gradient, at those points that are corners.

    At its origin a term counts as zero, but (z**(1 + delta) - z) / delta has a slope there.
    """
    gradients, found = np.zeros((2, len(points))), poles.singularities(piece)
    if not (found and len(points)):
        return gradients
    solved, matrix = even_plane(piece)
    origins = np.array([each.terms.origin for each in poles.singularities(solved)])
    own = mapped(matrix, points)
    rows = np.flatnonzero(np.isin(own[:, 0], origins[:, 0]))
    for row in rows.tolist():
        # The two faces of a slit share their points, and either will do.
        if len(there := np.flatnonzero((origins == own[row]).all(axis=1))):
            terms, coefficients, _ = found[there[0]]
            slopes = (terms.a == 1) & (terms.b == 0) & ~is_steep_term(terms)
            factors = (terms.amplitude * coefficients)[slopes] / terms.delta[slopes]
            gradients[:, row] = -(factors.sum() * terms.frame).real
    return gradients


def without_noise_terms(piece: Piece, steep: Array) -> Piece:
    """Drop the unbounded terms of the junctions that are not `steep` (C,): they are only noise."""
    solved, matrix = even_plane(piece)
    domain, kept, has_noise = solved.nodes.domain, [], False
    for singularity in poles.singularities(solved):
        is_here = distances(domain.junctions, singularity.terms.origin) <= domain.finest_spacing
        is_noise = is_steep_term(singularity.terms) & (singularity.terms.exponents() > 0)
        is_noise &= is_here.any() and not steep[is_here].any()
        has_noise |= bool(is_noise.any())
        kept.append(singularity._replace(coefficients=singularity.coefficients * ~is_noise))
    if not has_noise:
        return piece
    cleaned: Any = copy.copy(solved)  # only a piece of patches has terms
    function, offset = cleaned.function, float(np.median(cleaned.function.values))
    sites = function.points, function.anchors, function.values - offset
    cleaned.function = type(function)(*sites, function.batches, kept, offset, function.layers)
    return cleaned if solved is piece else StretchedPiece(cleaned, matrix, piece.nodes)
