"""Placing nodes in a domain: to a spacing field, quasi-uniformly, or as the paper starts."""

import numpy as np

from .. import _checks
from .._types import Array
from ..kernels import front, tree, walls
from . import Domain, Solid
from .filling import fill
from .neighbors import Neighbors, distances
from .nodes import NodeSet, as_node_set
from .solids import as_any_domain
from .spacing import OverBudget, SpacingField, shape_demands, split_boundary

DENSITY = 0.95  # nodes that the front places in a square of one spacing
_CANDIDATES = 18
_NUDGE = 1e-10  # of an edge, into the domain: less than the angle of the thinnest valid spike
_NO_BUDGET = 2**31 - 1
_NO_SEEDS = np.empty((0, 2))


def _directions(angles: Array) -> Array:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def boundary_nodes(
    domain: Domain, field: SpacingField, budget: int, split: Array | bool = False
) -> NodeSet:
    """Put a node at every junction, and share out the integral of 1 / h along each curve.

    Curved sides, and those marked `split` (J,), get at least one more.
    """
    curve, span, length, h = split_boundary(
        domain, lambda curve, t: field(domain.point(curve, t)), 8 * budget
    )
    shares = length / h
    totals = np.bincount(curve, shares)
    counts = np.maximum(np.ceil(totals - 0.3), 1 + (~domain.is_straight | split)).astype(int)
    if counts.sum() > budget:
        raise OverBudget
    owner = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
    before = np.cumsum(shares) - shares
    wanted = before[np.searchsorted(curve, owner)] + place * (totals / counts)[owner]
    piece = np.searchsorted(before, wanted, side="right") - 1
    fraction = (wanted - before[piece]) / shares[piece]
    return NodeSet.boundary(domain, owner, span[piece, 0] + fraction * np.diff(span[piece]).ravel())


def place_nodes(
    edge: NodeSet,
    field: SpacingField,
    rng: np.random.Generator,
    budget: int,
    seeds: Array = _NO_SEEDS,
) -> tuple[NodeSet, Array]:
    """Fill a domain from its boundary nodes, and order all so that neighbours stay together.

    Returns the nodes and the spacing (N,) at each. Raises OverBudget as soon as more than
    `budget` nodes would be needed. Room is left for any `seeds` (K, 2), which are not returned.
    """
    domain = edge.domain
    _, following = edge.boundary_edges()
    outline = walls.build(edge.points, edge.points[following])
    nudge = np.maximum(_NUDGE * distances(edge.points, edge.points[following]), domain.rounding)
    viewpoints = edge.points + nudge[:, None] * edge.inward()
    # A cusp has no inward direction, but the triangle on its two neighbours is inside.
    tips = np.flatnonzero((edge.t == 0) & (domain.angles[edge.curve] < 0.1))
    triangles = edge.points[[tips, following[tips], np.argsort(following)[tips]]]
    viewpoints[tips] = triangles.mean(axis=0)
    viewpoints, given = np.vstack([viewpoints, seeds]), np.vstack([edge.points, seeds])
    circle = _directions(2 * np.pi * np.arange(_CANDIDATES) / _CANDIDATES)
    turns = _directions(rng.uniform(0, 2 * np.pi, 4099))
    count, capacity = -1, 0
    while count < 0:
        if capacity == budget or len(given) > budget:
            raise OverBudget
        capacity = min(budget, max(4 * capacity, 2**22, len(given)))
        points, h = np.empty((capacity, 2)), np.empty(capacity)
        points[: len(given)] = given
        cells = front.Quadtree.allocate(edge.points, capacity)
        scratch = front.Scratch.allocate(len(edge))
        count = front.advance(
            points, h, viewpoints, outline, field.cones, circle, turns, cells, scratch
        )
    inner = len(given) + np.flatnonzero(domain.locate(points[len(given) : count]).inside)
    nodes = edge + NodeSet.interior(domain, points[inner])
    order = tree.build(nodes.points).order
    return nodes[order], np.concatenate([h[: len(edge)], h[inner]])[order]


def spacing_for(domain: Domain, count: float) -> float:
    """Return the uniform spacing that gives about `count` nodes, those on the boundary too."""
    rim = domain.perimeter / 2
    return float((rim + np.sqrt(rim**2 + 4 * count * DENSITY * domain.area)) / (2 * count))


def _quasi_uniform(domain: Domain | Solid, count: int, seed: int) -> NodeSet:
    if isinstance(domain, Solid):
        points = fill(domain, count, seed)
        return as_node_set(domain, points[tree.build(points).order])
    shape = shape_demands(domain, across=3.0, turn_per_node=0.6)
    h, attempts = spacing_for(domain, count), []
    for _ in range(12 if count < 20_000 else 3):
        field = SpacingField(shape, 0.3, h)
        edge, rng = boundary_nodes(domain, field, _NO_BUDGET), np.random.default_rng(seed)
        attempts.append(place_nodes(edge, field, rng, _NO_BUDGET)[0])
        if abs(len(attempts[-1]) - count) <= 0.01 * count:
            break
        h *= np.sqrt(len(attempts[-1]) / count)
    return min(attempts, key=lambda nodes: abs(len(nodes) - count))


def uniform_nodes(domain: Domain | Solid, count: int, *, seed: int = 0) -> Array:
    """Scatter quasi-uniform nodes over a domain, its boundary and its corners.

    Parameters
    ----------
    domain : Domain or Solid
    count : int
        How many, met to about 1%. The spacing shrinks near any feature of the boundary that
        is too small for it, so an intricate domain has a least count.
    seed : int

    Returns
    -------
    (N, d) array
    """
    count, seed = _checks.integer(count, "count", 3), _checks.integer(seed, "seed", 0)
    return _quasi_uniform(as_any_domain(domain), count, seed).points


def perturbed_start(domain: Domain | Solid, count: int, rng: np.random.Generator) -> NodeSet:
    """Move quasi-uniform nodes as the paper does: by 0.01 in a domain of unit area."""
    if isinstance(domain, Solid):  # whose nodes are perturbed already
        return _quasi_uniform(domain, count, seed=int(rng.integers(2**32)))
    nodes = _quasi_uniform(domain, count, seed=0)
    gaps = distances(nodes.points, nodes.points[Neighbors(nodes.points).nearest(2)[:, 1]])
    reach = np.minimum(0.01 * np.sqrt(domain.area), 0.15 * gaps)
    moves = reach[:, None] * _directions(rng.uniform(0, 2 * np.pi, len(nodes)))
    edge, inner = nodes[nodes.on_boundary], ~nodes.on_boundary
    speed = domain.speed(edge.curve, edge.t)
    slides = np.sign(moves[~inner, 0]) * reach[~inner] / np.maximum(speed, 1e-300)
    t = np.where(edge.t == 0, 0.0, edge.t + slides)
    moved = nodes.points[inner] + moves[inner]
    return NodeSet.boundary(domain, edge.curve, t) + NodeSet.interior(domain, moved)


def starting_nodes(domain: Domain | Solid, count: int = 120, *, seed: int = 0) -> Array:
    """Return the nodes (N, d) from which `adapt` starts: quasi-uniform, then perturbed.

    Corners stay where they are, and other boundary nodes slide along the boundary.
    """
    count, seed = _checks.integer(count, "count", 3), _checks.integer(seed, "seed", 0)
    return perturbed_start(as_any_domain(domain), count, np.random.default_rng(seed)).points
