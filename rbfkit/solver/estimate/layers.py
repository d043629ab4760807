"""What the estimate does differently in the columns of a thin layer."""

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ...geometry.curves import Spline
from ...geometry.nodes import NodeSet
from ...geometry.places import as_places
from ...solution.fields import PatchedPiece
from ...stencils.columns import Columns
from ..space.sites import Sites
from ..system.operator import DiscreteOperator
from .seams import Seams

_FAR = 0.25  # widths between columns, at which the nearest scattered nodes are a width away
ASIDE = 0.4  # of the way to the next node or column, at which a probe lies
# The same for both probes of the column beside a mirror. The residual grows all the way there, and
# its mean with that on the other side left the estimate no margin.
_TO_MIRROR = 0.99
# Of the size of u: the residual that rounding the values leaves in a scaled row.
_NOISE = 4e-15
_NOISE_SHARE = 4e-4  # of what that would do with one sign: about thrice what the signed part shows


def between_columns(sites: Sites) -> NodeSet:
    """Return a place on either side of each node that has a column's patch."""
    points = [np.empty((0, 2))]
    for columns in sites.layers:
        for step in (-1, 1):
            t = _part_way(columns, columns.inner, step, ASIDE)
            for end in columns.mirrors:
                t[-end] = columns.t[-end] + _TO_MIRROR * (end - columns.t[-end])
            points.append(_across(columns, t))
    return as_places(sites.node_set.domain, np.vstack(points))


def at_knots(sites: Sites) -> tuple[NodeSet, Array]:
    """Return K places, and their lengths (K,), between the knots of the splines around a layer.

    Columns know the width only where they stand, and the knots crowd at any dent between them.
    """
    domain = sites.node_set.domain
    curves, t, lengths = [np.empty(0, int)], [np.empty(0)], [np.empty(0)]
    for curve in sorted({side for each in sites.layers for side in (each.curve, each.facing)}):
        if isinstance(spline := domain.curves[curve], Spline):
            knots = np.unique(spline.knots.clip(0, 1))
            curves.append(np.full(len(knots) - 1, curve))
            t.append((knots[1:] + knots[:-1]) / 2)
            lengths.append(np.diff(knots) * domain.speed(curves[-1], t[-1]))
    places = NodeSet.boundary(domain, np.concatenate(curves), np.concatenate(t))
    return places, np.concatenate(lengths)


def with_seams_of_columns(seams: Seams, sites: Sites) -> Seams:
    """Add a place at each depth between every two columns."""
    for columns in sites.layers:
        before = np.union1d(columns.inner, (columns.inner - 1) % len(columns.t))
        if not columns.is_closed:
            before = before[before < len(columns.t) - 1]
        after = (before + 1) % len(columns.t)
        t = _part_way(columns, before, 1, 0.5)
        places = as_places(sites.node_set.domain, _across(columns, t))
        cells = np.column_stack([columns.numbers[before].ravel(), columns.numbers[after].ravel()])
        # A chord would turn the slope across a curved layer into one along it.
        t = t.repeat(len(columns.depths))
        lengths = np.hypot(*(sites.nodes[cells[:, 1]] - sites.nodes[cells[:, 0]]).T)
        ways = lengths[:, None] * columns.domain.tangent(np.full(len(t), columns.curve), t)
        seams = Seams(
            seams.places + places, np.vstack([seams.cells, cells]), np.vstack([seams.across, ways])
        )
    return seams


def _part_way(columns: Columns, chosen: Array, step: int, share: float) -> Array:
    t, following = columns.t[chosen], (chosen[:, None] + step) % len(columns.t)
    return t + share * columns.offsets(following, t)[:, 0]


def _across(columns: Columns, t: Array) -> Array:
    """Return points (K Q, 2) at the depths of the nodes, at some parameters (K,)."""
    depths = columns.depths.copy()
    # f need not be finite on a side.
    depths[[0, -1]] += ASIDE * (depths[[1, -2]] - depths[[0, -1]])
    return columns.points(t.repeat(len(depths)), np.tile(depths, len(t)))


def last_term_across(pieces: Sequence[PatchedPiece]) -> float:
    """Return the largest of the last Chebyshev terms of u in the columns far from any end."""
    largest = 0.0
    for piece in pieces:
        for layer in piece.layers:
            is_far = layer.lengths > _FAR * np.hypot(*layer.spans.T)
            signs = (-1.0) ** np.arange(len(layer.depths))
            signs[[0, -1]] /= 2
            terms = piece.function.varying[layer.numbers[is_far]] @ signs / (len(signs) - 1)
            largest = max(largest, abs(terms).max(initial=0.0))
    return largest


def layer_widths(sites: Sites) -> Array:
    """Return the width (N,) of the layer at each node that has a column's patch, and else zero."""
    widths = np.zeros(len(sites.nodes))
    for layer in sites.layers:
        widths[layer.numbers[layer.inner]] = np.hypot(*layer.spans[layer.inner].T)[:, None]
    return widths


def less_rounding(sources: Array, sites: Sites, size: float) -> Array:
    """Take from scaled sources (P,) what is only noise in the columns, for a u of some `size`."""
    noise = np.pad(_NOISE * size * sites.in_columns, (0, len(sites.parents)))
    return sources - sources.clip(-noise, noise)


def rounding_floor(operator: DiscreteOperator, pieces: Sequence[PatchedPiece]) -> float:
    """Return the estimate that the noise in the columns makes by itself."""
    space = operator.space
    if not space.in_columns.any():
        return 0.0
    source = space.in_columns & (operator.mass[: len(space.in_columns)] != 0)
    (response,) = operator.responses(source.astype(float), accuracy=operator.slenderness)
    size = max(abs(piece.function.varying).max() for piece in pieces)
    return float(_NOISE_SHARE * _NOISE * size * abs(response).max())


def response_to_columns(
    operator: DiscreteOperator, size: Array, accuracy: float
) -> tuple[Array, Array]:
    """Bound the response (N,) to the columns' sources of some `size` (P,), and share it out (N,).

    What a source there does to u spans many decades, from a layer that its sides hold to one that
    carries it far along. No typical gain stands for both, so all of them are given one sign.
    """
    space = operator.space
    response = abs(operator.responses(size, accuracy)[0])
    weights = space.conductivity * space.aspect
    shares = np.sqrt(weights * abs(size[space.node_rows]) * response)  # the root of an energy
    return response, shares / (np.linalg.norm(shares) or 1.0)
