"""Choosing the singular terms of a level, and the patches that they join."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.neighbors import Neighbors, distances
from ...stencils.patches import by_batch, first_numbers
from ...stencils.singular import Terms, angles
from ..corners.holes import round_holes
from ..corners.terms import NEAREST, Corner, in_material
from ..nodes.placing import Layout
from .fitting import Fit, fit_poles, fit_terms, source_fit
from .sites import Sites
from .stencils import Patchwork

# The highest exponent of a corner's terms: where corners crowd, fewer terms do better, and those
# near the lower degree only disturb it.
_ROOM_PER_EXPONENT, _ALWAYS, _BELOW_DEGREE = 2.0, 1.6, 3.5
_FIT_ABOVE = 3  # the degree of the fit's polynomials, above that exponent
_REACHES = (3.0, 8.0)  # in stencil radii
_POLE_REACH = 2.0  # times that, since poles are steeper: at 1, an array has 15 times the error
_WIDEST = 12  # spacings, the radius of a stencil beside the boundary
_WIDEST_VIEW = 1.3 * np.pi  # a stencil that turns farther about a corner crosses the branch cut


class Share(NamedTuple):
    """A corner's terms in one material, and the patches that they join."""

    material: int
    terms: Terms
    patches: Array


class Enrichment(NamedTuple):
    """A corner's or a hole's terms, sector by sector, their fit, and their unknowns."""

    shares: list[Share]
    fit: Fit
    unknowns: Array


def enrich(
    layout: Layout, sites: Sequence[Sites], patchworks: Sequence[Patchwork], noise: float
) -> list[Enrichment]:
    """Give corners and round holes the terms that matter, to `noise` times the range of u."""
    # Beyond so many of its radii from a corner, a stencil errs too little to need the terms.
    reach = np.clip(1.15 * max(noise, 1e-12) ** (-1 / (sites[0].degrees[-1] + 1)), *_REACHES)
    found = list(_of_corners(layout, sites, patchworks, noise, reach))
    for material, (own, patchwork) in enumerate(zip(sites, patchworks, strict=True)):
        found += _of_holes(material, own, patchwork, noise, reach)
    enrichments, count = [], 0
    for shares, fit in found:
        enrichments.append(Enrichment(shares, fit, count + np.arange(len(fit.weights))))
        count += len(fit.weights)
    return enrichments


def _of_corners(
    layout: Layout,
    sites: Sequence[Sites],
    patchworks: Sequence[Patchwork],
    noise: float,
    reach: float,
) -> Iterator[tuple[list[Share], Fit]]:
    corners, spacings = [], []
    for corner, h in zip(layout.corners, layout.at_corners, strict=True):
        seen = corner.seen_at(h)
        if seen.source or (seen.has_room(h) and seen.terms):
            corners.append(seen)
            spacings.append(h)
    reached: dict[tuple[int, int], Array] = {}
    for material, patchwork in enumerate(patchworks):
        reached |= _reached(sites[material], patchwork, material, corners, spacings, reach)

    for number, (corner, h) in enumerate(zip(corners, spacings, strict=True)):
        patches = [reached[number, place] for place in range(len(corner.sectors))]
        found = _fitted(sites, corner, h, noise) if all(map(len, patches)) else None
        if found is None:
            continue
        (terms, fit), shares = found, []
        for sector, own, near in zip(corner.sectors, terms, patches, strict=True):
            clear = _clear_of_the_cut(
                sites[sector.material], patchworks[sector.material], own, near
            )
            shares.append(Share(sector.material, own, clear))
        yield shares, fit


def _of_holes(
    material: int, sites: Sites, patchwork: Patchwork, noise: float, reach: float
) -> Iterator[tuple[list[Share], Fit]]:
    holes = round_holes(sites.material)
    if not holes:
        return
    poles = np.array([hole.shape.center for hole in holes])
    to_foci = np.array([hole.shape.eccentricity * hole.shape.radius for hole in holes])
    centers = sites.nodes[patchwork.leaders]
    nearest = Neighbors(poles).nearest(min(NEAREST, len(poles)), centers, ordered=True)
    limits = _POLE_REACH * reach * _stencil_radii(sites, patchwork, centers)
    near = distances(poles[nearest], centers[:, None]) < limits[:, None] + to_foci[nearest]
    for hole, patches in zip(holes, _by_point(nearest, near, len(holes)), strict=True):
        fit = fit_poles(sites, hole, noise) if len(patches) else None
        if fit is not None and len(fit.weights):
            yield [Share(material, hole.terms(), patches)], fit


def _fitted(
    sites: Sequence[Sites], corner: Corner, h: float, noise: float
) -> tuple[list[Terms], Fit] | None:
    """Choose a corner's terms in each sector for the spacing h there, and fit them."""
    if corner.source:
        places = range(len(corner.sectors))
        own = [corner.in_sector(place, [corner.source.term], 1.0) for place in places]
        return own, source_fit(corner)
    m = sites[0].degrees[-1]
    top = max(min(corner.room / h / _ROOM_PER_EXPONENT, m - _BELOW_DEGREE), _ALWAYS)
    # A small material may have too few nodes to fit so many.
    while chosen := [term for term in corner.terms if term.exponent <= top]:
        terms = [corner.in_sector(place, chosen, h) for place in range(len(corner.sectors))]
        fit = fit_terms(sites, corner, terms, h, min(m, int(top) + _FIT_ABOVE), noise)
        if fit is not None:
            return (terms, fit) if len(fit.weights) else None
        top -= 1
    return None


def _reached(
    sites: Sites,
    patchwork: Patchwork,
    material: int,
    corners: list[Corner],
    spacings: list[float],
    reach: float,
) -> dict[tuple[int, int], Array]:
    """List, for each corner and sector in a material, the patches near enough to need its terms."""
    pairs, anchors = in_material(corners, material)
    if not len(pairs):
        return {}
    # A line of sight along a slit would graze its tip, so both of its ends stand off the wall.
    # The way to an anchor is only a few roundings long, so it cannot give the direction.
    sectors = [corners[number].sectors[place] for number, place in pairs]
    points = np.array([sector.point for sector in sectors])
    inward = sites.material.domain.bisectors[[sector.junction for sector in sectors]]
    tips = points + 1000 * distances(anchors, points)[:, None] * inward
    centers = sites.cloud.anchors[patchwork.leaders]
    is_on_wall = sites.node_set.on_boundary[patchwork.leaders]
    on_wall = patchwork.leaders[is_on_wall]
    centers[is_on_wall] += sites.h[on_wall, None] * sites.node_set[on_wall].inward() / 100

    radii = _stencil_radii(sites, patchwork, centers)
    nearest = Neighbors(tips).nearest(min(NEAREST, len(tips)), centers, ordered=True)
    # Far beyond a corner's extent, its terms would only spread the noise of their fit.
    limits = np.full(len(corners), np.inf)
    for number, (corner, h) in enumerate(zip(corners, spacings, strict=True)):
        if not corner.source:
            limits[number] = max(2 * corner.extent(h), reach * _WIDEST * h)
    # Along a tensor's strong axis, a term is as steep as it would be so many times nearer.
    frames = np.array([sector.frame for sector in sectors])
    stretches = np.linalg.cond(np.stack([frames.real, frames.imag], axis=1))
    limits = np.minimum(limits[pairs[nearest, 0]], reach * radii[:, None]) * stretches[nearest]
    # From the points themselves, since the finest patches lie nearer to them than the tips do.
    near = distances(points[nearest], centers[:, None]) < limits
    tested = np.flatnonzero(near.any(axis=1))
    candidates = np.where(near, nearest, nearest[:, :1])[tested]
    near[tested] &= sites.material.domain.visible(centers[tested], tips, candidates)

    lists = _by_point(nearest, near, len(pairs))
    return dict(zip(map(tuple, pairs.tolist()), lists, strict=True))


def _stencil_radii(sites: Sites, patchwork: Patchwork, centers: Array) -> Array:
    rims = np.concatenate([batch.stencils[:, -2:] for batch in patchwork.batches])
    return np.asarray(distances(sites.cloud.points[rims], centers[:, None]).max(axis=1))


def _by_point(nearest: Array, near: Array, count: int) -> list[Array]:
    """List the patches of `count` points, given each patch's nearest (K, J) and those it takes."""
    patches, reached = np.nonzero(near)[0], nearest[near]
    cuts = np.cumsum(np.bincount(reached, minlength=count))[:-1]
    return np.split(patches[np.argsort(reached, kind="stable")], cuts)


def crosses_cut(terms: Terms, centers: Array, anchors: Array) -> Array:
    """Mask the sets of points (K, n, 2), each seen from a centre (K, 2), that the cut divides."""
    turns = abs(angles(terms, anchors) - angles(terms, centers)[:, None])
    has_cut = np.any((terms.twist != 0) & (terms.exponents() >= 0))  # a pole has none
    return np.asarray(has_cut & (turns > _WIDEST_VIEW).any(axis=1))


def _clear_of_the_cut(sites: Sites, patchwork: Patchwork, terms: Terms, patches: Array) -> Array:
    """Keep the patches on whose stencils the terms are continuous."""
    if sites.material.domain.is_convex:
        return patches
    anchors, firsts = sites.cloud.anchors, first_numbers(patchwork.batches)
    # Only from well round the corner can a stencil turn so far.
    turns = abs(angles(terms, anchors[patchwork.leaders[patches]]))
    for batch, at in by_batch(firsts, patches[turns > _WIDEST_VIEW - np.pi]):
        suspects, stencils = firsts[batch] + at, patchwork.batches[batch].stencils[at]
        is_cut = crosses_cut(terms, anchors[patchwork.leaders[suspects]], anchors[stencils])
        patches = np.setdiff1d(patches, suspects[is_cut], assume_unique=True)
    return patches
