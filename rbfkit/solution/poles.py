"""The points at which u has no value: point sources, and jumps in the Dirichlet data."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.neighbors import distances
from ..stencils.patches import Singularity
from .fields import PatchedPiece, Piece
from .fluxes import labelled
from .neighborhoods import even_plane
from .selection import Selection


class Source(NamedTuple):
    """A point source's place (2,), and the infinity that u tends to there."""

    point: Array
    limit: float


def singularities(piece: Piece) -> list[Singularity]:
    """List a piece's singular terms, in the user's coordinates."""
    solved, matrix = even_plane(piece)
    if not isinstance(solved, PatchedPiece):
        return []
    if solved is piece:
        return list(solved.function.singularities)
    found, inverse = [], np.linalg.inv(matrix)
    for terms, coefficients, patches in solved.function.singularities:
        terms = terms._replace(origin=mapped(inverse, terms.origin), frame=terms.frame @ matrix)
        found.append(Singularity(terms, coefficients, patches))
    return found


def sources(selection: Selection) -> list[Source]:
    """List the point sources in some pieces, or on a label, as they may be on the axis."""
    found = []
    for piece in selection.pieces:
        strengths: dict[tuple[float, ...], float] = defaultdict(float)
        for terms, coefficients, _ in singularities(piece):
            # A source's term stands alone, unlike the logarithm of a hole or among its companions.
            if len(terms.a) == 1 and terms.exponents()[0] <= 0 and terms.twist[0] == 0:
                strengths[tuple(terms.origin)] += terms.amplitude[0].real * coefficients[0]
        for origin, strength in strengths.items():
            point = np.array(origin)
            if strength and (selection.label is None or _is_on(piece, selection.label, point)):
                found.append(Source(point, float(-np.sign(strength) * np.inf)))
    return found


def _is_on(piece: Piece, label: str, point: Array) -> bool:
    """Say whether a source lies on a label, where it is always a junction of two curves."""
    domain, is_labelled = piece.nodes.domain, labelled(piece, label)
    is_there = distances(domain.junctions, point) <= domain.finest_spacing
    return bool(np.any(is_there & (is_labelled | is_labelled[domain.preceding])))


def jumps(piece: Piece) -> Array:
    """Mask the junctions (C,) of a piece at which the Dirichlet data jumps."""
    domain = piece.nodes.domain
    is_jump = np.zeros(len(domain.curves), bool)
    for terms, _, _ in singularities(piece):
        if terms.is_angle().any():
            is_jump |= distances(domain.junctions, terms.origin) <= domain.finest_spacing
    return is_jump
