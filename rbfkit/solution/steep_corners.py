"""The junctions at which the gradient is unbounded.

The shape and the conditions allow that at many a corner where the data does not cause it: u = x is
bounded on any outline. So the solution decides. Where a corner has singular terms, their
coefficients do. Where it has none, as when corners crowd, the nodal values around it do.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._types import Array
from ..geometry.neighbors import Neighbors, distances
from ..geometry.nodes import NodeSet
from ..operators import multi_indices
from ..stencils.patches import Singularity
from . import poles
from .fields import Piece
from .neighborhoods import RING, even_plane, nodes_around

if TYPE_CHECKING:
    from .result import Solution

# Angles, exponents and relative conductivities that differ by less are equal: far from the origin,
# rounding bends a smooth junction by nearly so much.
_SAME = 1e-4
_NOISE = 10.0  # times the estimated error: a term that is larger is surely there
# A field that excites a corner brings a term of about the change in u over a spacing, times what
# its exponent lacks of 1. Between these shares of that, the local error decides.
_VANISHED, _EXCITED = 0.1, 0.7
_SQUARE_LACK = 1 / 3  # at a re-entrant right angle, which r log r is taken to resemble
_FITTED, _DEGREE = 40, 5  # the nodes around a corner without terms, and their polynomial
_FLAT = 0.01  # of the range of u over the size of the domain
_ROUGH = 1e-3  # a misfit above this share of their range shows that u is not smooth
_BROKEN = 0.03  # and above this, that the data jumps


class Sector(NamedTuple):
    """One piece's side of a junction.

    Attributes
    ----------
    piece, junction : int
    nodes : (K,) int array
        The nearest ones of the piece.
    terms : Singularity or None
    """

    piece: int
    junction: int
    nodes: Array
    terms: Singularity | None


class NodalField(NamedTuple):
    """A piece, with u, the size of its gradient and its estimated error at the nodes, each (N,)."""

    piece: Piece
    values: Array
    slopes: Array
    errors: Array


def nodal_fields(solution: "Solution", slopes: Array) -> list[NodalField]:
    """Share out the returned level among the pieces, with the size of its gradient (N,)."""
    cuts = np.cumsum([len(piece.nodes) for piece in solution._pieces])[:-1]
    columns = [np.split(each, cuts) for each in (solution.values, slopes, solution.level.indicator)]
    return [NodalField(*row) for row in zip(solution._pieces, *columns, strict=True)]


def steep_junctions(solution: "Solution", fields: Sequence[NodalField]) -> list[Array]:
    """Mask the junctions (C,) of each piece at which the gradient is unbounded."""
    masks = [np.zeros(len(field.piece.nodes.domain.curves), bool) for field in fields]
    if np.ptp(solution.values) <= solution._rounding:
        return masks
    plain = _plain_labels(solution, fields)
    for fan in _fans(fields):
        if all(_is_noise(solution, fields[sector.piece], sector.nodes[:RING]) for sector in fan):
            is_steep = False
        elif any(sector.terms for sector in fan):
            is_steep = _has_steep_term(fields, fan)
        else:
            walls = _walls(solution, fields, fan)
            is_plain = plain.issuperset(walls)
            is_steep = _looks_steep(fields, fan, walls, is_plain, solution.axisymmetric)
        for sector in fan:
            masks[sector.piece][sector.junction] = is_steep
    return masks


def is_steep_term(singularity: Singularity) -> Array:
    """Mask the terms (K,) whose gradient is unbounded: powers below 1, and r log r."""
    return np.asarray(poles.exponents(singularity.terms) < 1 + _SAME)


def _is_noise(solution: "Solution", field: NodalField, nodes: Array) -> bool:
    """Say whether u has died away at some nodes (K,), so that their values show only its error."""
    # Around a tiny feature u varies by less than its error too, but there it is not flat.
    is_flat = field.slopes[nodes].max() < _FLAT * solution._span / solution.domain.size
    return bool(is_flat and np.ptp(field.values[nodes]) < field.errors[nodes].max())


def _fans(fields: Sequence[NodalField]) -> list[list[Sector]]:
    """Group the sectors that meet at each point."""
    fans = defaultdict(list)
    for number, (piece, *_) in enumerate(fields):
        domain = piece.nodes.domain
        every = np.arange(len(domain.curves))
        around = nodes_around(piece, NodeSet.boundary(domain, every, 0.0 * every), _FITTED)
        found, terms = poles.singularities(piece), {}
        if found:
            origins = np.array([each.terms.origin for each in found])
            nearest = Neighbors(origins).nearest(1, domain.junctions)[:, 0]
            is_own = distances(origins[nearest], domain.junctions) <= domain.finest_spacing
            terms = {junction: found[nearest[junction]] for junction in every[is_own].tolist()}
        for junction, point in enumerate(domain.junctions.tolist()):
            sector = Sector(number, junction, around[junction], terms.get(junction))
            fans[tuple(point)].append(sector)
    groups = []
    for fan in fans.values():
        # The two faces of a slit share their points, and nothing else.
        is_slit = len(fan) > 1 and all(sector.piece == fan[0].piece for sector in fan)
        groups += [[sector] for sector in fan] if is_slit else [fan]
    return groups


def _walls(solution: "Solution", fields: Sequence[NodalField], fan: list[Sector]) -> list[str]:
    """List the labels of the sides of a fan that are no interfaces."""
    labels = []
    for sector in fan:
        domain = fields[sector.piece].piece.nodes.domain
        for side in (sector.junction, domain.preceding[sector.junction]):
            labels.append(domain.curves[side].label)
    return [label for label in labels if label in solution.domain.labels]


def _plain_labels(solution: "Solution", fields: Sequence[NodalField]) -> set[str]:
    """Find the labels that are insulated, or held at one value. No data there can cancel a term."""
    plain = {label for label, flux in solution._fluxes.items() if flux.value == 0}
    values = defaultdict(list)
    for piece, u, *_ in fields:
        nodes, domain = piece.nodes, piece.nodes.domain
        edge = np.flatnonzero(nodes.on_boundary)
        for index, value in zip(domain.label_index[nodes.curve[edge]], u[edge], strict=True):
            values[domain.labels[index]].append(value)
    for label, held in values.items():
        if len(held) >= RING and np.ptp(held) <= solution._rounding:
            plain.add(label)
    return plain


def _has_steep_term(fields: Sequence[NodalField], fan: list[Sector]) -> bool:
    """Say whether an unbounded term stands out from the field around it, or from the error."""
    size = change = lack = error = local_error = 0.0
    for number, _, nodes, singularity in fan:
        if singularity is None or not (steep := is_steep_term(singularity)).any():
            continue
        terms, coefficients, _ = singularity
        exponent = poles.exponents(terms).min()
        if exponent <= 0:  # a jump in the data
            return True
        lack = 1 - exponent
        # The terms' unit of length is the spacing, so their coefficients are in units of u.
        size = max(size, abs(terms.amplitude * coefficients)[steep].max())
        spacing = 1 / np.sqrt(abs((np.conj(terms.frame[0]) * terms.frame[1]).imag))
        change = max(change, spacing * np.median(fields[number].slopes[nodes]))
        error = np.fmax(error, fields[number].errors[nodes].max())
        local_error = np.fmax(local_error, np.ptp(fields[number].errors[nodes]))
    if size > _NOISE * error > 0:
        return True
    if lack < _SAME:  # r log r, which is too near a polynomial for the nodes to tell
        return bool(size > _EXCITED * _SQUARE_LACK * change)
    # A fit can make up a term where nodes are few, so their values must bear it out.
    notable = np.clip(local_error, _VANISHED * lack * change, _EXCITED * lack * change)
    return bool(size > notable and _misfit(fields, fan) > _ROUGH * lack / _SQUARE_LACK)


def _looks_steep(
    fields: Sequence[NodalField],
    fan: list[Sector],
    walls: list[str],
    is_plain: bool,
    axisymmetric: bool,
) -> bool:
    """Judge a junction without terms by its shape, and by whether u is smooth at its nodes."""
    domains = [fields[sector.piece].piece.nodes.domain for sector in fan]
    angles = np.array([d.angles[s.junction] for d, s in zip(domains, fan, strict=True)])
    k = np.array([fields[s.piece].piece.conductivity[s.nodes[0]] for s in fan])
    materials_meet = np.ptp(k) > _SAME * k.max() and abs(angles - np.pi).max() > _SAME
    opening = angles.sum() if walls else 0.0
    if axisymmetric and domains[0].junctions[fan[0].junction, 0] <= domains[0].edge_width:
        # The body's tip is a cone. A blunt one is smooth, and so is u about an insulated one.
        if opening < np.pi / 2 + _SAME and not materials_meet:
            return False
    elif opening > np.pi + _SAME:
        return is_plain or _misfit(fields, fan) > _ROUGH
    elif materials_meet and angles.max() > np.pi + _SAME:
        return _misfit(fields, fan) > _ROUGH
    elif not materials_meet and len(set(walls)) < 2:
        return False
    # Here it depends on the kinds of the conditions, which a solution does not keep.
    slopes = [fields[sector.piece].slopes[sector.nodes] for sector in fan]
    rises = any(each[:RING].mean() > each.mean() for each in slopes)
    is_wide = materials_meet or opening > np.pi / 2 + _SAME
    return rises and _misfit(fields, fan) > (_ROUGH if is_wide else _BROKEN)


def _misfit(fields: Sequence[NodalField], fan: list[Sector]) -> float:
    """Return how far u is from a polynomial in each sector, as a share of its range there."""
    misfit = span = 0.0
    for sector in fan:
        piece, values, *_ = fields[sector.piece]
        points, u = even_plane(piece)[0].nodes.points[sector.nodes], values[sector.nodes]
        offsets, u = points - points.mean(axis=0), u - u.mean()
        offsets /= abs(offsets).max()
        monomials = np.prod(offsets[:, None] ** np.array(multi_indices(2, _DEGREE)), axis=2)
        fitted = monomials @ np.linalg.lstsq(monomials, u)[0]
        misfit, span = max(misfit, abs(u - fitted).max()), max(span, np.ptp(u))
    return misfit / span if span else 0.0
