"""Keeping those samples of the data at which something may hide between the nodes."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry import Domain
from ...geometry.neighbors import Neighbors, distances
from ...geometry.nodes import NodeSet
from ...geometry.places import as_places
from ...geometry.spacing import split_boundary
from ...geometry.strips import Strip, points_on
from ...problem.conductivity import Conductivity
from ..kernels.blocks import misfits
from ..model.coefficients import condition_stiffness
from ..model.material import OFF_CENTER, F, Material
from .fronts import find_fronts
from .poles import find_poles
from .samples import BLOCK, Grid, Trace

_KEPT = np.array([2, 7, 13])  # the rows and columns kept of a block on which the data is smooth
# The same where only coefficients vary, which count as smooth only on the scale of several blocks.
# A k that depends on u is not one of these: its samples say nothing of its features.
_KEPT_OF_COEFFICIENTS = np.array([7])
_DIFFERENCES = np.diff(np.eye(BLOCK), 9)  # of a row: what a polynomial of degree 8 leaves of it
_HARMLESS = 1e-2  # of tol: what the data that is thinned away may do to u
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_MOST_IN_STRIP = 20_000  # samples, which are not thinned


class Scan(NamedTuple):
    """Places in one material at which to test a solution, whatever its nodes.

    Attributes
    ----------
    inner, edge : NodeSet
        I inside, and J on the boundary.
    area, gap : (I,) arrays
        The area that each stands for, and its distance from a pole that it surrounds.
    lengths : (J,) array
    poles : (P, 2) array
        Those of f, and the points that the user asked to resolve.
    """

    inner: NodeSet
    area: Array
    gap: Array
    edge: NodeSet
    lengths: Array
    poles: Array


def scan(material: Material, grid: Grid | None, trace: Trace, resolve: Array, tol: float) -> Scan:
    """Thin the samples where the data is smooth, and add more at fronts, poles and `resolve`."""
    domain = material.domain
    edge, lengths, rough_ends = _along_boundary(domain, trace, tol)
    # Two kinks within a step of the trace make one vertex, and what lies between must be seen.
    if len(centers := np.vstack([resolve, rough_ends])) and len(edge):
        closer, their_lengths = _towards(material, centers, lengths.min())
        edge, lengths = edge + closer, np.append(lengths, their_lengths)
    if grid is None:
        none, nowhere = np.empty(0), np.empty((0, 2))
        return Scan(NodeSet.interior(domain, nowhere), none, none, edge, lengths, nowhere)

    inside = grid.marks[grid.marks.any(axis=(2, 3))]
    is_plain = _plain_samples(material, grid, inside, tol)
    has_only_coefficients = F not in grid.values and not material.is_quasilinear
    few = _KEPT_OF_COEFFICIENTS if has_only_coefficients else _KEPT
    kept, counts = _thinned(inside, is_plain, few)
    points, area = grid.points.take(kept, axis=0), counts * grid.steps.prod()
    lines = []
    # A grid that is spread over its box may miss a slanted or curved layer altogether.
    if grid.steps.max() > grid.pitch:
        for strip in material.strips:
            samples, their_area, middles = _in_strip(domain, strip, grid.pitch)
            points, area = np.vstack([points, samples]), np.append(area, their_area)
            lines.append(middles)
    for name, function in material.stated.functions.items():
        if isinstance(function, Conductivity):
            fronts, their_area = find_fronts(material, name, grid, resolve, lines)
            points, area = np.vstack([points, fronts]), np.append(area, their_area)
    if F in grid.values:
        is_rough = np.any(inside & ~is_plain, axis=(1, 2))
        resolve = np.vstack([resolve, find_poles(material, grid, inside, is_rough)])
    winding, their_area, gap = spirals(domain, resolve, 8 * grid.steps.max())
    inner = as_places(domain, np.vstack([points, winding]))
    gap = np.append(np.full(len(points), np.inf), gap)
    return Scan(inner, np.append(area, their_area), gap, edge, lengths, resolve)


def around(material: Material, centers: Array) -> NodeSet:
    """Return places at every scale about some points (K, 2), inside and on varying conditions."""
    domain = material.domain
    if not len(centers):
        return NodeSet.interior(domain, centers)
    winding, _, _ = spirals(domain, centers, domain.size / BLOCK)
    edge, _ = _towards(material, centers, domain.size / BLOCK**2)
    return NodeSet.interior(domain, winding) + edge


def _in_strip(domain: Domain, strip: Strip, pitch: float) -> tuple[Array, Array, Array]:
    """Return samples (K, 2) at all depths of a strip, their areas (K,), and its middle (K, 2)."""
    length = domain.lengths[strip.curve] * np.ptp(strip.t)
    count = min(int(length * max(pitch, strip.widths.mean()) / pitch**2) + 1, _MOST_IN_STRIP)
    t = strip.t[0] + np.ptp(strip.t) * (np.arange(count) + OFF_CENTER) / count
    starts = points_on(domain, strip.curve, t)
    spans = points_on(domain, strip.facing, strip.across(domain, t)) - starts
    depths = (OFF_CENTER + _GOLDEN_ANGLE / (2 * np.pi) * np.arange(count)) % 1
    return starts + depths[:, None] * spans, length / count * np.hypot(*spans.T), starts + spans / 2


def _counts(marks: Array) -> Array:
    return marks.view(np.uint8).sum(axis=(1, 2), dtype=np.uint16).astype(int)


def _plain_samples(material: Material, grid: Grid, inside: Array, tol: float) -> Array:
    """Mask the samples (B, S, S) on which polynomials fit the data so well that nothing can hide.

    Each lies in a window, along x or y, that is all inside; and no window of its block is rough.
    """
    smooth, misfit, covered = np.ones(len(inside), bool), np.empty(len(inside)), inside.copy()
    counts = _counts(inside)
    for name, values in grid.values.items():
        misfits(inside, values, np.trim_zeros(_DIFFERENCES[:, 0]).copy(), misfit, covered)
        if name == F:
            diffusion = abs(material.operator_at(grid.points[:: BLOCK**2 + 1]).diffusion)
            smooth &= misfit * grid.steps.prod() <= _HARMLESS * tol * diffusion.min(initial=np.inf)
        else:
            sizes = np.add.reduceat(abs(values), np.cumsum(counts) - counts)
            smooth &= misfit <= _noise(material.domain) * sizes
    covered[~smooth] = False
    return covered


def _noise(domain: Domain) -> float:
    """Return the relative misfit of a smooth coefficient, mostly from rounding its coordinates."""
    return 1e-10 + 100 * domain.rounding / domain.size


def _thinned(inside: Array, plain: Array, lines: Array) -> tuple[Array, Array]:
    """Let a few samples stand for the plain ones. Returns those kept (K,), and for how many."""
    few = np.zeros((BLOCK, BLOCK), bool)
    few[np.ix_(lines, lines)] = True
    shares = _counts(plain) / np.maximum(_counts(plain & few), 1)
    kept = inside & (few | ~plain)
    return np.flatnonzero(kept[inside]), np.where(plain[kept], shares.repeat(_counts(kept)), 1.0)


def spirals(
    domain: Domain, centers: Array, radius: float, innermost: float = 0.0
) -> tuple[Array, Array, Array]:
    """Wind inwards to each centre (C, 2), sampling every scale down to the `innermost` alike.

    Returns the points (K, 2) in the domain, the area that each stands for, and its radius (K,).
    """
    shrink = 0.02
    turns = np.arange(int(np.log(radius / max(innermost, domain.finest_spacing)) / shrink))
    r, angle = radius * np.exp(-shrink * turns), _GOLDEN_ANGLE * turns + 0.1
    offsets = r[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    points = (centers[:, None] + offsets).reshape(-1, 2)
    where = domain.locate(points)
    kept = where.inside & (where.distance > domain.finest_spacing)
    r = np.tile(r, len(centers))[kept]
    return points[kept], 2 * np.pi * shrink * r**2, r


def _along_boundary(domain: Domain, trace: Trace, tol: float) -> tuple[NodeSet, Array, Array]:
    """Let a few samples stand for each smooth run.

    Returns those kept, their lengths, and the ends (E, 2) of curves at which the data is rough.
    """
    lengths = (trace.step * domain.speed(trace.curve, trace.t)).reshape(-1, BLOCK)
    a, b, g = values = np.reshape([trace.a, trace.b, trace.g], (3, -1, BLOCK))
    with np.errstate(invalid="ignore"):
        off_a, off_b, off_g = abs(values @ _DIFFERENCES).sum(axis=2)
    smooth = off_g <= _HARMLESS * tol * condition_stiffness(a, b, lengths).min(axis=1)
    smooth &= off_a <= _noise(domain) * abs(a).sum(axis=1)
    smooth &= off_b <= _noise(domain) * abs(b).sum(axis=1)
    lengths[smooth] *= np.isin(np.arange(BLOCK), _KEPT) * BLOCK / len(_KEPT)
    kept = (lengths > 0).ravel() & trace.is_inner()
    edge = NodeSet.boundary(domain, trace.curve[kept], trace.t[kept])
    ends = ~smooth.repeat(BLOCK) & ~trace.is_inner()
    return edge, lengths.ravel()[kept], domain.point(trace.curve[ends], trace.t[ends].round())


def _towards(material: Material, centers: Array, pitch: float) -> tuple[NodeSet, Array]:
    """Sample the varying conditions ever more finely than `pitch` towards some points (K, 2)."""
    domain, neighbors = material.domain, Neighbors(centers)

    def spacing(curve: Array, t: Array) -> Array:
        points = domain.point(curve, t)
        gaps = distances(points, centers[neighbors.nearest(1, points)[:, 0]])
        return np.where(material.varies[curve], 0.2 * gaps + 1e4 * domain.finest_spacing, np.inf)

    curve, span, lengths, _ = split_boundary(domain, spacing)
    kept = material.varies[curve] & (lengths < BLOCK * pitch)
    t = span[kept] @ [1 - OFF_CENTER, OFF_CENTER]
    return NodeSet.boundary(domain, curve[kept], t), lengths[kept]
