"""Reading the coefficients of singular terms from the nodes around a corner, by least squares.

Each sector is fitted by a polynomial plus the terms. Terms that do not meet the equation and the
conditions by themselves could, on the nodes alone, mimic an infinite solution and make the system
singular. For those, the equation and the conditions join the fit, closer in than any node.

Each sector's rows are weighted by its k. A good conductor has a nearly constant u, and a misfit
that strays into it from a poor neighbour would be a large source there.
"""

from collections.abc import Iterator, Sequence
from math import perm
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array
from ...geometry.neighbors import distances
from ...operators import first_order, monomial_count, multi_indices
from ...problem import Problem
from ...stencils.singular import Terms, apply_to_terms, coefficient_table
from ...stencils.weights import DERIVATIVES
from ..corners.terms import Corner
from .material import GradedDiscretization

_NODES_PER_UNKNOWN = 2  # more reach too far, and mistake the smooth part for singular terms
_EQUATION_WEIGHT = 30.0  # beside a nodal value's; from 10 to 100 do alike
_NEGLIGIBLE = 0.03  # of the tolerance: terms that are expected to matter less only add noise
_SMALLEST_MISFIT = 1e-11  # a combination of terms this near a polynomial is left to the stencils
_RADII = np.geomspace(0.03, 3, 8)  # in spacings, at which the equation and conditions are sampled
_RAYS = 6  # in each sector


class Samples(NamedTuple):
    """What a fit knows in one sector: operators (R, 6) at points (R, 2), and their rows (R,).

    The first are the weighted values at the `nodes`. Rows on an interface belong to two sectors.
    """

    nodes: Array
    points: Array
    eyes: Array
    table: Array
    rows: Array

    def of(self, terms: Terms) -> Array:
        """Return what the operators make (R, K) of some terms."""
        return apply_to_terms(terms, self.points, self.eyes, self.table)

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
    known : (J,) array
        What f and the boundary data add to them.
    """

    samples: list[Samples]
    mixing: Array
    weights: Array
    known: Array


class _Block(NamedTuple):
    """Scaled operators with their right-hand side. Blocks of one `name` share their rows."""

    name: tuple
    points: Array
    eyes: Array
    table: Array
    data: Array


def fit_terms(
    systems: Sequence[GradedDiscretization],
    corner: Corner,
    terms: list[Terms],
    h: float,
    m: int,
    noise: float,
) -> Fit | None:
    """Fit each sector's terms beside polynomials of degree m. Returns None on too few nodes.

    h is the spacing at the corner, and `noise` the tolerance relative to the range of u.
    """
    wanted = _NODES_PER_UNKNOWN * (monomial_count(2, m) + len(terms[0].a) // len(terms))
    samples, rows, data = [], {}, np.empty(0)
    for place, sector in enumerate(corner.sectors):
        cloud = systems[sector.part].node_cloud
        (nodes,) = cloud.select(corner.point[None], sector.eye[None], wanted)
        if nodes[-1] < 0:
            return None
        identity = coefficient_table({(0, 0): np.full(wanted, _weight(corner, place))}, wanted)
        blocks = [_Block((place,), cloud.points[nodes], cloud.anchors[nodes], identity, 0 * nodes)]
        if not corner.fits_on_nodes:
            blocks += _equations(systems[sector.part], corner, place, h)
        for block in blocks:
            if block.name not in rows:
                rows[block.name] = len(data) + np.arange(len(block.data))
                data = np.append(data, block.data)
        points, eyes, table = (np.vstack(column) for column in list(zip(*blocks, strict=True))[1:4])
        places = np.concatenate([rows[block.name] for block in blocks])
        samples.append(Samples(nodes, points, eyes, table, places))

    values = np.zeros((len(data), len(terms[0].a)))
    polynomials = np.zeros((len(data), len(samples), monomial_count(2, m)))
    for place, (each, own) in enumerate(zip(samples, terms, strict=True)):
        values[each.rows] += each.of(own)
        polynomials[each.rows, place] = _of_monomials(each, m)
    basis = np.linalg.qr(polynomials.reshape(len(data), -1))[0]

    def misfit(columns: Array) -> Array:
        return columns - basis @ (basis.T @ columns)

    # A term is expected to be as large as u only as far out as the next corner.
    radius = distances(samples[0].points, corner.point).max()
    exponents = terms[0].a + terms[0].b + terms[0].delta
    sizes = np.linalg.norm(values, axis=0) * max(corner.extent(h) / radius, 1) ** exponents
    directions, scales, combinations = np.linalg.svd(misfit(values / sizes), full_matrices=False)
    kept = scales > max(_SMALLEST_MISFIT, _NEGLIGIBLE * noise)
    # A small misfit has magnified its rounding errors, polynomials among them.
    weights = misfit(directions[:, kept]).T
    mixing = combinations[kept].T / scales[kept] / sizes[:, None]

    # Whatever the weighting, each unknown must be in units of u.
    weighting = np.zeros(len(data))
    for place, each in enumerate(samples):
        weighting[each.rows[: len(each.nodes)]] = _weight(corner, place)
    on_nodes = np.linalg.norm(weights[:, weighting > 0], axis=1)
    units = np.linalg.norm(weights * weighting, axis=1) / on_nodes
    weights /= units[:, None]
    return Fit(samples, mixing * units, weights, weights @ data)


def _weight(corner: Corner, place: int) -> float:
    """Return the weight of a sector's rows: its k, over the largest."""
    k = [abs(sector.conductivity) for sector in corner.sectors]
    return k[place % len(k)] / max(k)


def _of_monomials(samples: Samples, m: int) -> Array:
    """Apply the operators to the monomials of the scaled coordinates, giving (R, M)."""
    centered = samples.points - samples.points[: len(samples.nodes)].mean(axis=0)
    radius = abs(centered).max()
    x, y = (np.vander(axis, m + 1, True) for axis in centered.T / radius)
    i, j = np.transpose(multi_indices(2, m))
    total = np.zeros((len(x), len(i)))
    for (p, q), coefficient in zip(DERIVATIVES, samples.table.T, strict=True):
        if coefficient.any():
            falling = np.array([perm(a, p) * perm(b, q) for a, b in zip(i, j, strict=True)])
            total += np.outer(coefficient / radius ** (p + q), falling) * x[:, i - p] * y[:, j - q]
    return total


def _equations(system: GradedDiscretization, corner: Corner, place: int, h: float) -> list[_Block]:
    """Sample one sector's equation, and the conditions on its sides."""
    problem, sector = system.problem, corner.sectors[place]
    turns = sector.angle * ((np.arange(_RAYS) + 0.5) / _RAYS - 0.5)
    z = h * np.outer(_RADII, np.exp(1j * turns)).ravel()
    offsets = np.linalg.solve([sector.frame.real, sector.frame.imag], [z.real, z.imag]).T
    inside = problem.domain.locate(corner.point + offsets).inside
    points, r = corner.point + offsets[inside], abs(z[inside])
    c = problem.coefficients(points)
    weight = _EQUATION_WEIGHT * _weight(corner, place)
    scale = weight / np.sum([abs(v) / r ** sum(alpha) for alpha, v in c.items()], axis=0)
    table, f = coefficient_table(c, len(points)), _checks.sample(problem.f, points, "f")
    blocks = [_Block((place, "inside"), points, points, scale[:, None] * table, scale * f)]
    return blocks + list(_sides(problem, corner, place, h)) if sector.junction >= 0 else blocks


def _sides(problem: Problem, corner: Corner, place: int, h: float) -> Iterator[_Block]:
    domain, sector, count = problem.domain, corner.sectors[place], len(corner.sectors)
    weight = _EQUATION_WEIGHT * _weight(corner, place)
    for end, side in enumerate([sector.junction, domain.preceding[sector.junction]]):
        r = _RADII * min(h, domain.lengths[side] / (2 * _RADII[-1]))
        curve, t = np.full(len(r), side), abs(end - r / domain.lengths[side])
        points, eyes = domain.point(curve, t), domain.anchors(curve, t)
        a, b, g, normals = problem.conditions(curve, t)

        if corner.phases is not None and place + end in (0, count):
            scale = weight / (abs(a) + abs(b) / r)
            conditions = {(place, end): (scale * a, scale * b, scale * g)}
        else:
            # Two sectors add to each of these rows: the jump in u, and the sum of outward fluxes.
            across, zero = place + 2 * end - 1, np.zeros(len(r))
            poorer = min(weight, _EQUATION_WEIGHT * _weight(corner, across))
            k = weight * problem.conductivity_at(points) / sector.conductivity
            conditions = {
                ((place + end) % count, -1): (zero + poorer * (2 * end - 1), zero, zero),
                ((place + end) % count, -2): (zero, k * r, zero),
            }
        for name, (a, b, g) in conditions.items():
            yield _Block(
                name, points, eyes, coefficient_table(first_order(a, b, normals), len(r)), g
            )
