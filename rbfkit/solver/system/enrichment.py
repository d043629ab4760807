"""Singular terms as further unknowns of a level.

Near a corner, ``u = smooth + sum of c_k S_k``. A row of G D errs on S_k by
``T = G D S - G L S``, so ``G D u - T c = G f`` is as accurate as it would be for the smooth part.
A least-squares fit of polynomials and the S_k to the nodes around the corner gives ``c = C u``.
Any c makes a consistent scheme: a poor term costs accuracy, which the estimate sees.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array
from ...geometry.neighbors import Neighbors, distances
from ...stencils.patches import Singularity, by_kind, distinct, first_numbers, members
from ...stencils.singular import Terms, angles, apply_to_terms, coefficient_table, term_values
from ..corners.terms import NEAREST, Corner, in_part
from .fitting import Fit, Samples, fit_terms
from .material import GradedDiscretization

# The highest exponent of a corner's terms: where corners crowd, fewer terms do better, and those
# near the lower degree only disturb it.
_ROOM_PER_EXPONENT, _ALWAYS, _BELOW_DEGREE = 2.0, 1.6, 3.5
_FIT_ABOVE = 3  # the degree of the fit's polynomials, above that exponent
_REACHES = (3.0, 8.0)  # in stencil radii
_WIDEST = 12  # spacings, the radius of a stencil beside the boundary
_WIDEST_VIEW = 1.3 * np.pi  # a stencil that turns farther about a corner crosses the branch cut
_TINY = 1e-300  # stands for a source of no strength

_Dense = tuple[Array, Array, Array]  # rows, columns and values


class _Share(NamedTuple):
    """A corner's terms in one part, and the patches that they join."""

    part: int
    terms: Terms
    patches: Array


class _Group(NamedTuple):
    """One corner's terms, their fit, and their places among the singular unknowns."""

    shares: list[_Share]
    fit: Fit
    unknowns: Array

    def coefficients(self, c: Array) -> Array:
        """Return the terms' coefficients. A source's is exact, whatever the iteration left."""
        return self.fit.mixing @ (c[self.unknowns] if self.fit.samples else self.fit.known)


class Enrichment:
    """The border that K singular unknowns add to a system of P.

    The system becomes ``[[G D, -T], [-fit, coupling]] [u, c] = [G f, known]``.

    Attributes
    ----------
    errors : list of (P, K) sparse arrays
        T, for each degree.
    fit : (K, P) sparse array
    coupling : (K, K) sparse array
        The identity, plus what each fit makes of the terms of the corners around it.
    known : (K,) array
        What the data adds to each fit. For a point source, it is the term's whole size.
    """

    def __init__(
        self,
        systems: Sequence[GradedDiscretization],
        corners: Sequence[Corner],
        spacings: Array,
        noise: float,
    ) -> None:
        self._noise = noise
        self._systems, self._m = systems, systems[0].degrees[-1]
        self._starts = np.cumsum([0, *(len(system.G) for system in systems)])
        chosen = [
            (corner.seen_at(h), h)
            for corner, h in zip(corners, spacings, strict=True)
            if corner.known or (corner.has_room(h) and corner.seen_at(h).terms)
        ]
        # Beyond so many of its radii from a corner, a stencil errs too little to need the terms.
        reach = np.clip(1.15 * max(noise, 1e-12) ** (-1 / (self._m + 1)), *_REACHES)
        reaches = [_reaches(s, p, chosen, reach) for p, s in enumerate(systems)]
        self._groups: list[_Group] = []
        count = 0
        for number, (corner, h) in enumerate(chosen):
            patches = [reaches[s.part][number, place] for place, s in enumerate(corner.sectors)]
            if found := self._fitted(corner, h, patches):
                self._groups.append(_Group(*found, count + np.arange(len(found[1].known))))
                count += len(found[1].known)
        self.known = np.concatenate([[], *(group.fit.known for group in self._groups)])
        self.errors, self.fit, self.coupling = self._errors(), self._fit(), self._coupling()

    def singularities(self, part: int, c: Array) -> list[Singularity]:
        """Return the terms in a part, with the coefficients that the unknowns c (K,) give them."""
        return [
            Singularity(share.terms, group.coefficients(c), share.patches)
            for group in self._groups
            for share in group.shares
            if share.part == part
        ]

    def _fitted(
        self, corner: Corner, h: float, reaches: list[Array]
    ) -> tuple[list[_Share], Fit] | None:
        """Choose a corner's terms for the spacing h there, and fit them."""
        top = min(
            max(corner.room / h / _ROOM_PER_EXPONENT, _ALWAYS),
            max(self._m - _BELOW_DEGREE, _ALWAYS),
        )
        chosen = [term for term in corner.terms if term.exponent <= top]
        chosen, length = ([corner.known], 1.0) if corner.known else (chosen, h)
        if not (chosen and all(map(len, reaches))):
            return None
        terms = [corner.in_sector(place, chosen, length) for place in range(len(reaches))]
        if corner.known:
            size = abs(corner.known.amplitude) + _TINY  # every unknown is in units of u
            fit: Fit | None = Fit([], 1 / size[:, None], np.empty((1, 0)), size)
        else:
            fit = fit_terms(
                self._systems, corner, terms, h, min(self._m, int(top) + _FIT_ABOVE), self._noise
            )
        if fit is None or not len(fit.known):
            return None
        return [
            _Share(sector.part, own, _clear_of_the_cut(self._systems[sector.part], own, patches))
            for sector, own, patches in zip(corner.sectors, terms, reaches, strict=True)
        ], fit

    def _errors(self) -> list[sparse.csr_array]:
        by_part = [_Rows(system) for system in self._systems] if self._groups else []
        blocks: list[list[_Dense]] = [[] for _ in self._systems[0].degrees]
        for shares, fit, unknowns in self._groups:
            for part, terms, patches in shares:
                rows, errors = by_part[part].errors(terms, patches)
                for found, error in zip(blocks, errors @ fit.mixing, strict=True):
                    found.append((self._starts[part] + rows, unknowns, error))
        return [_from_blocks(found, self._starts[-1], len(self.known)) for found in blocks]

    def _fit(self) -> sparse.csr_array:
        blocks = [
            (unknowns, self._starts[share.part] + each.nodes, each.on_nodes(fit.weights))
            for shares, fit, unknowns in self._groups
            for share, each in zip(shares, fit.samples, strict=False)
        ]
        return _from_blocks(blocks, len(self.known), self._starts[-1])

    def _coupling(self) -> sparse.csr_array:
        """A fit should see u less the terms of the other corners that join its nearest patch."""
        fits_at: dict[tuple[int, int], list[tuple[_Group, Samples]]] = defaultdict(list)
        is_home = [np.zeros(len(system.leaders), bool) for system in self._systems]
        for group in self._groups:
            for share, samples in zip(group.shares, group.fit.samples, strict=False):
                home = self._systems[share.part].patch[samples.nodes[0]]
                fits_at[share.part, home].append((group, samples))
                is_home[share.part][home] = True
        blocks = []
        for other in self._groups:
            for part, terms, patches in other.shares:
                homes = patches[is_home[part][patches]]
                for group, samples in chain.from_iterable(fits_at[part, home] for home in homes):
                    if group is other or _crosses_cut(terms, samples.eyes[:1], samples.eyes[None]):
                        continue
                    seen = group.fit.weights[:, samples.rows] @ samples.of(terms)
                    blocks.append((group.unknowns, other.unknowns, seen @ other.fit.mixing))
        count = len(self.known)
        return sparse.eye_array(count, format="csr") + _from_blocks(blocks, count, count)


def _reaches(
    system: GradedDiscretization, part: int, chosen: list[tuple[Corner, float]], reach: float
) -> dict[tuple[int, int], Array]:
    """List, for each corner and sector in a part, the patches near enough to need its terms."""
    corners = [corner for corner, _ in chosen]
    pairs, eyes = in_part(corners, part)
    if not len(pairs):
        return {}
    # A line of sight along a slit would graze its tip, so both of its ends stand off the wall.
    points = np.array([corners[number].point for number in pairs[:, 0]])
    eyes, leaders = points + 1000 * (eyes - points), system.cloud.anchors[system.leaders]
    on_wall = system.leaders[system.node_set.on_boundary[system.leaders]]
    inward = system.h[on_wall, None] * system.node_set[on_wall].inward()
    leaders[system.node_set.on_boundary[system.leaders]] += inward / 100
    rims = np.concatenate([kind.stencils[:, -2:] for kind in system.kinds])
    radii = distances(system.cloud.points[rims], leaders[:, None]).max(axis=1)
    nearest = Neighbors(eyes).nearest(min(NEAREST, len(eyes)), leaders, ordered=True)
    # Far beyond a corner's extent, its terms would only spread the noise of their fit.
    limits = [np.inf if c.known else max(2 * c.extent(h), reach * _WIDEST * h) for c, h in chosen]
    limits = np.minimum(np.array(limits)[pairs[nearest, 0]], reach * radii[:, None])
    near = distances(eyes[nearest], leaders[:, None]) < limits
    tested = np.flatnonzero(near.any(axis=1))
    candidates = np.where(near, nearest, nearest[:, :1])[tested]
    near[tested] &= system.problem.domain.visible(leaders[tested], eyes, candidates)
    patches, reached = np.nonzero(near)[0], nearest[near]
    cuts = np.cumsum(np.bincount(reached, minlength=len(pairs)))[:-1]
    lists = np.split(patches[np.argsort(reached, kind="stable")], cuts)
    return dict(zip(map(tuple, pairs.tolist()), lists, strict=True))


def _crosses_cut(terms: Terms, eyes: Array, anchors: Array) -> Array:
    """Find the sets of points (K, n, 2), each seen from an eye (K, 2), that the cut divides."""
    turns = abs(angles(terms, anchors) - angles(terms, eyes)[:, None])
    return np.asarray(terms.twist.any() & (turns > _WIDEST_VIEW).any(axis=1))


def _clear_of_the_cut(system: GradedDiscretization, terms: Terms, patches: Array) -> Array:
    """Keep the patches on whose stencils the terms are continuous."""
    anchors, firsts = system.cloud.anchors, first_numbers(system.kinds)
    kept = np.ones(len(patches), bool)
    if not system.problem.domain.is_convex:
        eyes = anchors[system.leaders[patches]]
        # Only from well round the corner can a stencil turn so far.
        suspects = np.flatnonzero(abs(angles(terms, eyes)) > _WIDEST_VIEW - np.pi)
        done = 0
        for kind, at in by_kind(firsts, patches[suspects]):
            these, done = suspects[done : done + len(at)], done + len(at)
            kept[these] = ~_crosses_cut(
                terms, eyes[these], anchors[system.kinds[kind].stencils[at]]
            )
    return patches[kept]


class _Rows:
    """A system's rows, with the operator that each stands for."""

    def __init__(self, system: GradedDiscretization) -> None:
        self._system, size = system, len(system.G)
        self._firsts = first_numbers(system.kinds[: len(system.rows[0])])
        self._table, self._node = coefficient_table({}, size), np.zeros(size, int)
        for row, node, coefficients, scale in (system.interior, system.flux):
            self._table[row] = scale[:, None] * coefficient_table(coefficients, len(row))
            self._node[row] = node
        self._scratch = np.empty(size, int)

    def errors(self, terms: Terms, patches: Array) -> tuple[Array, Array]:
        """Return the rows (R,) of some patches, and their errors (degrees, R, K) on the terms."""
        system, chosen = self._system, by_kind(self._firsts, patches)
        if not chosen:
            return np.empty(0, int), np.empty((len(system.degrees), 0, len(terms.a)))
        kinds = [(system.rows[0][kind], at) for kind, at in chosen]
        rows = np.concatenate([kind.rows[members(kind.starts, at)] for kind, at in kinds])
        used = np.concatenate([kind.stencils[at].ravel() for kind, at in kinds])
        used, nodes = distinct(used, self._scratch), self._node[rows]
        points, eyes = system.cloud.points, system.cloud.anchors
        values, applied = np.empty((2, len(points), len(terms.a)))
        values[used] = term_values(terms, points[used], eyes[used])
        true = apply_to_terms(terms, points[nodes], eyes[nodes], self._table[rows])
        errors = []
        for of_degree in system.rows:
            for kind, at in chosen:
                of_degree[kind].multiply(at, values, applied)
            errors.append(applied[rows] - true)
        return rows, np.array(errors)


def _from_blocks(blocks: list[_Dense], *shape: int) -> sparse.csr_array:
    """Sum dense blocks, each given with its rows and columns."""
    if not blocks:
        return sparse.csr_array(shape)
    rows = np.concatenate([rows.repeat(len(columns)) for rows, columns, _ in blocks])
    columns = np.concatenate([np.tile(columns, len(rows)) for rows, columns, _ in blocks])
    values = np.concatenate([values.ravel() for *_, values in blocks])
    return sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)
