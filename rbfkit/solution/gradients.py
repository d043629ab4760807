"""The gradient up to the corners at which it is bounded, where singular terms need care."""

import copy
from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.neighbors import Neighbors, distances
from ..geometry.nodes import NodeSet
from ..stencils.patches import PatchedFunction, Singularity
from . import poles
from .fields import PatchedPiece, Piece, StretchedPiece
from .neighborhoods import even_plane
from .steep_corners import is_steep_term


def without_noise_terms(piece: Piece, steep: Array) -> Piece:
    """Drop the unbounded terms of the junctions that are not `steep` (C,): they are only noise."""
    solved, matrix = even_plane(piece)
    if not isinstance(solved, PatchedPiece):
        return piece
    function, domain = solved.function, solved.nodes.domain
    kept, has_noise = [], False
    for singularity in function.singularities:
        is_here = distances(domain.junctions, singularity.terms.origin) <= domain.finest_spacing
        is_noise = is_steep_term(singularity) & (poles.exponents(singularity.terms) > 0)
        is_noise &= is_here.any() and not steep[is_here].any()
        has_noise |= bool(is_noise.any())
        kept.append(singularity._replace(coefficients=singularity.coefficients * ~is_noise))
    if not has_noise:
        return piece
    cleaned, offset = copy.copy(solved), float(np.median(function.values))
    cleaned.function = PatchedFunction(
        function.points, function.anchors, function.values - offset, function.batches, kept, offset
    )
    return cleaned if solved is piece else StretchedPiece(cleaned, matrix, piece.nodes)


def gradient_at(piece: Piece, places: NodeSet) -> Array:
    """Return the gradient (2, K), with its limit at a corner where the terms' is finite."""
    gradient = piece.at(places, gradient=True)[1:]
    # At its origin a term counts as zero, but (z**(1 + delta) - z) / delta has a slope there.
    for place, (terms, coefficients, _), has_slope in _sloping_terms(piece, places):
        factors = (terms.amplitude * coefficients)[has_slope] / terms.delta[has_slope]
        gradient[:, place] -= (factors.sum() * terms.frame).real
    return gradient


def magnifications(piece: Piece, places: NodeSet) -> Array:
    """Return the factor (K,) by which taking such a limit magnifies the error."""
    factors = np.ones(len(places))
    for place, (terms, _, _), has_slope in _sloping_terms(piece, places):
        factors[place] = 1 / terms.delta[has_slope].min()
    return factors


def _sloping_terms(piece: Piece, places: NodeSet) -> Iterator[tuple[int, Singularity, Array]]:
    """Yield each place that is a singular corner, its terms, and which are just above r**1."""
    found = poles.singularities(piece)
    ends = np.flatnonzero(places.on_boundary & (places.t % 1 == 0))
    if not (found and len(ends)):
        return
    solved, matrix = even_plane(piece)
    origins = np.array([each.terms.origin for each in poles.singularities(solved)])
    corners = mapped(matrix, places.points[ends])
    nearest = Neighbors(origins).nearest(1, corners)[:, 0]
    for place, corner, number in zip(ends.tolist(), corners, nearest, strict=True):
        terms = found[number].terms
        has_slope = (terms.a == 1) & (terms.b == 0) & ~is_steep_term(found[number])
        if has_slope.any() and (corner == origins[number]).all():
            yield place, found[number], has_slope
