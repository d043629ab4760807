"""Reading the coefficients of singular terms from the nodes around a corner, by least squares.

Each sector is fitted by a polynomial plus the terms. Terms that do not meet the equation and the
conditions by themselves could, on the nodes alone, mimic an infinite solution and make the system
singular. For those, the equation and the conditions join the fit, closer in than any node.

Each sector's rows are weighted by the root of its k, as in the energy. A good conductor has a
nearly constant u, and a misfit that strays into it from a poor neighbour would be a large source
there. With k itself, its own small errors would swamp the neighbour's terms, and cost a tenth more.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from math import perm
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.neighbors import distances
from ...geometry.nodes import NodeSet
from ...operators import monomial_count, multi_indices
from ...stencils.singular import Terms, apply_to_terms, coefficient_table
from ...stencils.weights import DERIVATIVES
from ..corners.holes import RoundHole
from ..corners.terms import Corner, Source
from ..model.coefficients import condition_stiffness, first_order_table
from ..model.compiling import WEDGE
from ..model.material import Material
from .sites import Sites

_NODES_PER_UNKNOWN = 2  # more reach too far, and mistake the smooth part for singular terms
_EQUATION_WEIGHT = 30.0  # beside a nodal value's; from 10 to 100 do alike
_NEGLIGIBLE = 0.03  # of the tolerance: terms that are expected to matter less only add noise
_SMALLEST_MISFIT = 1e-11  # a combination of terms this near a polynomial is left to the stencils
# On a thin ring a polynomial passes for a pole: out to 1.3 radii, some errors were 40 times larger.
_RING, _RING_NODES_PER_UNKNOWN = 2.0, 3


class Samples(NamedTuple):
    """What a fit knows in one sector: operators (R, 6) at some places, and their rows (R,).

    The first are the weighted values at the `nodes`. Rows on an interface belong to two sectors.
    A row's right-hand side is its `data_scale` times f inside, or times g on the boundary.
    """

    nodes: Array
    places: NodeSet
    anchors: Array
    table: Array
    data_scale: Array
    rows: Array

    def of(self, terms: Terms) -> Array:
        """Return what the operators make (R, K) of some terms."""
        return apply_to_terms(terms, self.places.points, self.anchors, self.table)

    def on_nodes(self, weights: Array) -> Array:
        """Return what weights (J, rows) on a fit's rows take (J, nodes) from the nodal values."""
        count = len(self.nodes)
        return weights[:, self.rows[:count]] * self.table[:count, 0]


class Fit(NamedTuple):
    """K terms, recombined into J unknowns that the samples tell apart, each in units of u.

    Attributes
    ----------
    samples : list of Samples
    mixing : (K, J) array
        Takes the unknowns to the terms' coefficients.
    weights : (J, rows) array
        Takes the rows to the unknowns.
    source : Source or None
        A point source, whose strength is the only row.
    """

    samples: list[Samples]
    mixing: Array
    weights: Array
    source: Source | None = None


class _Block(NamedTuple):
    """Some of a sector's samples. Blocks of one `name` share their rows."""

    name: tuple
    places: NodeSet
    table: Array
    data_scale: Array


def source_fit(corner: Corner) -> Fit:
    """Return the fit of a point source, whose coefficient is its strength."""
    assert corner.source is not None
    size = abs(corner.source.term.amplitude)[:1, None]
    return Fit([], 1 / size, size, corner.source)


def fit_terms(
    sites: Sequence[Sites], corner: Corner, terms: list[Terms], h: float, m: int, noise: float
) -> Fit | None:
    """Fit each sector's terms beside polynomials of degree m. Returns None on too few nodes.

    h is the spacing at the corner, and `noise` the tolerance relative to the range of u.
    """
    count, monomials = len(terms[0].a), monomial_count(2, m)
    samples = _samples(sites, corner, h, _NODES_PER_UNKNOWN * (monomials + count // len(terms)))
    if samples is None:
        return None
    weights = [_weight(corner, place) for place in range(len(samples))]
    # A term is expected to be as large as u only as far out as the next corner.
    radius = distances(samples[0].places.points, corner.point).max()
    growth = max(corner.extent(h) / radius, 1) ** terms[0].exponents()
    if corner.is_quasilinear:
        noise = 0.0  # products of modes may far exceed u, and cancel
    if len(corner.sectors) > 1 and min(sector.angle for sector in corner.sectors) < WEDGE:
        noise = 0.0  # along a thin tip a polynomial passes for a term, but has another flux
    return _least_squares(samples, terms, weights, m, growth, noise)


def fit_poles(sites: Sites, hole: RoundHole, noise: float) -> Fit | None:
    """Fit a round hole's terms on a ring of nodes around it. Returns None on too few nodes."""
    m, terms, gaps = sites.degrees[0], hole.terms(), distances(sites.nodes, hole.shape.center)
    least = _RING_NODES_PER_UNKNOWN * (monomial_count(2, m) + len(terms.a))
    count = max(least, int(np.sum(gaps < min(_RING * hole.shape.radius, hole.room))))
    if count >= len(gaps):
        return None
    nodes = np.argpartition(gaps, count)[:count]
    nodes = nodes[gaps[nodes].argsort(kind="stable")][:: max(count // (2 * least), 1)]
    places, count = sites.node_set[nodes], len(nodes)
    identity = coefficient_table({(0, 0): np.ones(count)}, count)
    samples = Samples(nodes, places, places.anchors(), identity, np.zeros(count), np.arange(count))
    return _least_squares([samples], [terms], [1.0], m, 1.0, noise)


def _least_squares(
    samples: list[Samples],
    terms: list[Terms],
    of_sectors: list[float],
    m: int,
    growth: Array | float,
    noise: float,
) -> Fit:
    """Fit with weights `of_sectors`, and terms that become `growth` times larger farther out."""
    count, monomials = len(terms[0].a), monomial_count(2, m)
    rows = 1 + max(each.rows.max() for each in samples)
    values, polynomials = np.zeros((rows, count)), np.zeros((rows, len(samples), monomials))
    weighting = np.zeros(rows)  # of the nodal values
    for place, (each, own) in enumerate(zip(samples, terms, strict=True)):
        values[each.rows] += each.of(own)
        polynomials[each.rows, place] = _of_monomials(each, m)
        weighting[each.rows[: len(each.nodes)]] = of_sectors[place]
    basis = np.linalg.qr(polynomials.reshape(rows, -1))[0]

    def misfit(columns: Array) -> Array:
        return columns - basis @ (basis.T @ columns)

    sizes = np.linalg.norm(values, axis=0) * growth
    directions, scales, combinations = np.linalg.svd(misfit(values / sizes), full_matrices=False)
    kept = scales > max(_SMALLEST_MISFIT, _NEGLIGIBLE * noise)
    # A small misfit has magnified its rounding errors, polynomials among them.
    weights = misfit(directions[:, kept]).T
    mixing = combinations[kept].T / scales[kept] / sizes[:, None]

    # Whatever the weighting, each unknown must be in units of u.
    on_nodes = np.linalg.norm(weights[:, weighting > 0], axis=1)
    units = np.linalg.norm(weights * weighting, axis=1) / on_nodes
    return Fit(samples, mixing * units, weights / units[:, None])


def _samples(sites: Sequence[Sites], corner: Corner, h: float, count: int) -> list[Samples] | None:
    """Gather `count` nodes in each sector and, if the terms need them, equations too."""
    samples, rows, total = [], {}, 0
    for place, sector in enumerate(corner.sectors):
        own = sites[sector.material]
        (nodes,) = own.node_cloud.select(sector.point[None], sector.anchor[None], count)
        if nodes[-1] < 0:
            return None
        identity = coefficient_table({(0, 0): np.full(count, _weight(corner, place))}, count)
        blocks = [_Block((place,), own.node_set[nodes], identity, np.zeros(count))]
        if not corner.fits_on_nodes:
            blocks.append(_equation(own.material, corner, place, h))
            blocks += _sides(own.material, corner, place, h) if sector.junction >= 0 else []
        for block in blocks:
            if block.name not in rows:
                rows[block.name] = total + np.arange(len(block.table))
                total += len(block.table)
        places = NodeSet.joined([block.places for block in blocks])
        table = np.vstack([block.table for block in blocks])
        data_scale = np.concatenate([block.data_scale for block in blocks])
        own_rows = np.concatenate([rows[block.name] for block in blocks])
        samples.append(Samples(nodes, places, places.anchors(), table, data_scale, own_rows))
    return samples


def _weight(corner: Corner, place: int) -> float:
    """Return the weight of a sector's rows: the root of its k over the largest."""
    k = [abs(sector.conductivity) for sector in corner.sectors]
    return float(np.sqrt(k[place % len(k)] / max(k)))


def _of_monomials(samples: Samples, m: int) -> Array:
    """Apply the operators to the monomials of the scaled coordinates, giving (R, M)."""
    points = samples.places.points
    centered = points - points[: len(samples.nodes)].mean(axis=0)
    radius = abs(centered).max()
    x, y = (np.vander(axis, m + 1, True) for axis in centered.T / radius)
    total = np.zeros((len(x), monomial_count(2, m)))
    for (p, q), coefficient in zip(DERIVATIVES, samples.table.T, strict=True):
        if len(rows := np.flatnonzero(coefficient)):
            factors, i, j = _differentiated(m, p, q)
            scaled = x[rows] * (coefficient[rows, None] / radius ** (p + q))
            total[rows] += factors * scaled.take(i, 1) * y[rows].take(j, 1)
    return total


@cache
def _differentiated(m: int, p: int, q: int) -> tuple[Array, Array, Array]:
    """Return the factors (M,) and the powers of x and y of the monomials' (p, q)th derivatives."""
    powers = multi_indices(2, m)
    i, j = np.transpose(powers)
    return np.array([perm(a, p) * perm(b, q) for a, b in powers]), i - p, j - q


def _equation(material: Material, corner: Corner, place: int, h: float) -> _Block:
    """Sample one sector's equation along some rays."""
    sector = corner.sectors[place]
    turns = sector.angle * ((np.arange(corner.rays) + 0.5) / corner.rays - 0.5)
    z = h * np.outer(corner.radii, np.exp(1j * turns)).ravel()
    offsets = np.linalg.solve([sector.frame.real, sector.frame.imag], [z.real, z.imag]).T
    inside = material.domain.locate(sector.point + offsets).inside
    places = NodeSet.interior(material.domain, sector.point + offsets[inside])
    operator = material.operator_on(places)
    scale = _EQUATION_WEIGHT * _weight(corner, place) / operator.stiffness(abs(z[inside])) / 2
    return _Block((place, "inside"), places, scale[:, None] * operator.table, scale)


def _sides(material: Material, corner: Corner, place: int, h: float) -> Iterator[_Block]:
    """Sample the conditions on the two sides of a sector."""
    domain, sector, count = material.domain, corner.sectors[place], len(corner.sectors)
    weight = _EQUATION_WEIGHT * _weight(corner, place)
    for end, side in enumerate([sector.junction, domain.preceding[sector.junction]]):
        r = corner.radii * min(h, domain.lengths[side] / (2 * corner.radii[-1]))
        edge = NodeSet.boundary(domain, np.full(len(r), side), abs(end - r / domain.lengths[side]))
        a, b, _, normals = material.conditions(edge.curve, edge.t)
        if corner.phases is not None and place + end in (0, count):
            scale = weight / condition_stiffness(a, b, r)
            table = first_order_table(scale * a, scale * b, normals)
            yield _Block((place, f"side {end}"), edge, table, scale)
            continue
        # Two sectors add to each of these rows: the jump in u, and the sum of outward fluxes.
        sign, link = 2 * end - 1, (place + end) % count
        flux = material.link_flux(edge.curve, edge.t)
        k = sector.conductivity, corner.sectors[(place + sign) % count].conductivity
        resistance, poorer = material.links.resistance[side], min(k)
        beside = _EQUATION_WEIGHT * _weight(corner, place + sign)
        scale = sign * min(weight, beside) / (1 + resistance * poorer / r)
        # The resistance acts on the poorer conductor's flux, as it does in the level's own rows.
        if material.links.follows[side]:
            table = first_order_table(scale * a, scale * b, normals)
            yield _Block((link, "jump"), edge, table, scale)
        else:
            yield _Block((link, "jump"), edge, first_order_table(scale, 0, normals), 0 * r)
        table = first_order_table(0, max(weight, beside) * r / max(k) * flux.b, flux.normals)
        yield _Block((link, "flux"), edge, table, 0 * r)
