"""Choosing one material's stencils, and their weights.

Neighbouring nodes share a stencil, a *patch*, which leans towards sparser nodes. Whether a stencil
will do shows only in its weights, so the patches and the rows are found together.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.neighbors import plane_slopes
from ...linear.products import Matrix
from ...operators import first_order
from ...stencils.cloud import Attempt, fallbacks, is_one_sided
from ...stencils.interpolant import LARGEST_LEBESGUE, LAST_RESORTS
from ...stencils.patches import Patches, first_numbers
from ...stencils.rows import Equations, Scheme, too_few_nodes
from ...stencils.weights import weights_by_degree
from ..kernels import groups
from ..kernels.rows import measure_rows
from .layers import ColumnRows, Layered, column_rows
from .rows import Patched, PatchRows
from .sites import TWO_RINGS, Sites

# The sizes of a scaled row of the Laplacian sum to about 30. Far more amplifies errors.
_LARGEST_ROW = 400.0
# A node's own weight is usually a third of its row. At the rim of a shared stencil it can be next
# to nothing, or of the wrong sign, and one such row makes the system unstable.
_LEAST_OWN_SHARE = 0.05
# An enlarged stencil leans as a half disc should. Beyond two rings from the boundary it is nearly
# a whole one, and may lean only this share of its radius: at 0.4, the members on its fine side see
# too few nodes behind them, and beside flux boundaries their rows make growing modes.
_FARTHEST_LEAN = 0.25
_GROUP = 10  # nodes that share a stencil
# Spacings by which a stencil moves against a strong drift. A row that sees mostly downwind nodes is
# unstable, and so is one that sees too few of them.
_UPWIND = 0.5
# The Péclet number of a spacing beyond which no stencil is shared. From 25, shared ones make
# growing modes on graded nodes.
_SHARED_PECLET = 15.0
_TIP = 1.2 * np.pi  # beyond this angle, the ghosts of a corner's two sides come together


class Patchwork(NamedTuple):
    """One material's patches, which are numbered through the `batches` and then its columns.

    Attributes
    ----------
    batches : list of Patches
    leaders : (patches,) array
        The node from which each patch's stencil was chosen.
    patch : (N,) array
        The patch on which a function is evaluated around each node.
    """

    batches: list[Patches]
    leaders: Array
    patch: Array


class Weights(NamedTuple):
    """For each degree, the rows of G D on each batch. The first `of_fluxes` hold conditions.

    The rows `in_columns`, also by degree, are those of thin layers, if there are any.
    """

    by_degree: list[list[PatchRows]]
    of_fluxes: int
    in_columns: list[ColumnRows]

    def matrix(self, place: int, size: int) -> Matrix:
        """Return all rows (size, size) of the degree in this place."""
        rest = Patched(self.by_degree[place], size)
        return Layered(rest, self.in_columns[place]) if self.in_columns else rest


class _Groups(NamedTuple):
    """Places (K,) among some nodes, group by group, with each group's size and stencil."""

    members: Array
    counts: Array
    stencils: Array


def choose_stencils(sites: Sites, scheme: Scheme) -> tuple[Patchwork, Weights]:
    """Give every row the first stencil on the ladder of attempts whose weights are sound."""
    in_columns = [column_rows(sites, m) for m in scheme.degrees if sites.layers]
    sites = sites.without_columns()
    chooser = _Chooser(sites)
    ladder = list(fallbacks(scheme.degrees, scheme.n, scheme.rho))
    flux = chooser.weigh(sites.flux, ladder, _LARGEST_ROW)
    interior = chooser.weigh(sites.interior, ladder, _LARGEST_ROW)
    by_degree = [[rows[k] for rows in (*flux, *interior)] for k in range(len(scheme.degrees))]

    # A Dirichlet node has no row, so it joins a neighbour's patch, or else gets one of its own.
    alone = chooser.join_neighbors(sites.fixed)
    inward = sites.node_set[alone].inward()
    # The slope over a spacing, into the domain, shows how far values are magnified.
    slope = first_order(np.zeros(len(alone)), np.ones(len(alone)), inward)
    ladder = [attempt._replace(degrees=attempt.degrees[-1:]) for attempt in ladder]
    equations = Equations(alone, alone, slope, sites.h[alone])
    chooser.weigh(equations, [*ladder, *LAST_RESORTS], LARGEST_LEBESGUE)
    patch, first = chooser.patch[: len(sites.nodes)], len(chooser.leaders)
    for layer in sites.layers:
        patch[layer.numbers[layer.inner]] = first + layer.inner[:, None]
        first += len(layer.numbers)
    patchwork = Patchwork(chooser.batches, chooser.leaders, patch)
    return patchwork, Weights(by_degree, len(flux), in_columns)


class _Chooser:
    """The patches so far, with the `patch` (P,) of each row that has one."""

    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        self.batches: list[Patches] = []
        self.leaders, self.patch = np.empty(0, int), np.full(len(sites.cloud), -1)
        ghosts = np.ones(len(sites.parents), bool)
        self._on_boundary = np.append(sites.node_set.on_boundary, ghosts)
        rings = self._on_boundary[sites.nearby[:, :TWO_RINGS].T]
        self._is_near_boundary: Array = np.logical_or.reduce(rings)
        peclet = _peclet_vectors(sites)
        self._solitary = _beside_tips(sites) | (np.hypot(*peclet.T) > _SHARED_PECLET)
        self._upwind = _upwind_shifts(peclet)

    def weigh(
        self, equations: Equations, ladder: Iterable[Attempt], limit: float
    ) -> list[list[PatchRows]]:
        """Find patches on which the scaled weights sum to less than `limit`.

        Returns each new batch's rows, degree by degree.
        """
        found, points = [], self._sites.cloud.points
        for rung, attempt in enumerate(ladder):
            if not len(equations.row):
                break
            degrees, rho = attempt.degrees, attempt.rho
            members, counts, stencils = self._stencils(equations.node, rung, attempt)
            tried, group = equations.take(members), np.arange(len(counts)).repeat(counts)
            scaled = {alpha: tried.scale * c for alpha, c in tried.coefficients.items()}
            centers = points[tried.node]
            weights = weights_by_degree(points, stencils, centers, scaled, degrees, rho, counts)

            sizes, own = np.empty((2, len(members)))
            measure_rows(weights[-1], stencils, group, tried.node, sizes, own)
            is_sound = sizes < (limit if degrees[-1] > 2 else np.inf)
            if rung == 0 and (2, 0) in scaled and rho > 3:
                is_sound &= -np.sign(scaled[2, 0]) * own > _LEAST_OWN_SHARE * sizes
            sound = np.flatnonzero(is_sound)
            if not len(sound):
                continue

            used, number = np.unique(group[sound], return_inverse=True)
            self.patch[tried.row[sound]] = len(self.leaders) + number
            self.leaders = np.append(self.leaders, tried.node[group.searchsorted(used)])
            self.batches.append(Patches(stencils[used], degrees[-1], rho))
            starts = number.searchsorted(np.arange(len(used) + 1))
            layout = tried.row[sound], starts, self.batches[-1].stencils, sound
            found.append([PatchRows(*layout, of_degree) for of_degree in weights])
            equations = equations.take(np.flatnonzero(self.patch[equations.row] < 0))
        if len(equations.row):
            raise too_few_nodes(self._sites.cloud, equations)
        return found

    def join_neighbors(self, nodes: Array) -> Array:
        """Give nodes (K,) the nearest patch that suits them, and return those without one."""
        seekers, offers = nodes, self.patch[self._sites.nearby[nodes, :TWO_RINGS]]
        firsts = first_numbers(self.batches)
        while len(seekers):
            taken = offers[np.arange(len(offers)), (offers >= 0).argmax(axis=1)]
            self.patch[seekers], strays = taken, np.zeros(len(seekers), bool)
            for first, batch in zip(firsts, self.batches, strict=False):
                here = (taken >= first) & (taken < first + len(batch.stencils))
                strays[here] = self._strays(seekers[here], batch.stencils, taken[here] - first)
            offers[offers == taken[:, None]] = -1
            seekers, offers = seekers[strays], offers[strays]
        return nodes[self.patch[nodes] < 0]

    def _stencils(self, nodes: Array, rung: int, attempt: Attempt) -> _Groups:
        """Group nodes (K,), and keep the groups that have a stencil which suits every member."""
        nearby = self._sites.nearby[:, : max(attempt.n // 3, 1)]
        members, counts = _gather_groups(nodes, nearby, self._solitary)
        members, counts, stencils = self._select(nodes, members, counts, rung, attempt)
        group = np.arange(len(counts)).repeat(counts)
        leads = np.diff(group, prepend=-1) > 0  # a stencil is its first member's own view already
        strays = self._strays(nodes[members], stencils, group) & ~leads
        if not strays.any():
            return _Groups(members, counts, stencils)
        alone = self._select(nodes, members[strays], np.ones(strays.sum(), int), rung, attempt)
        return _Groups(
            np.append(members[~strays], alone.members),
            np.append(np.bincount(group[~strays]), alone.counts),
            np.vstack([stencils, alone.stencils]),
        )

    def _select(
        self, nodes: Array, members: Array, counts: Array, rung: int, attempt: Attempt
    ) -> _Groups:
        """Choose each group's stencil in sight of its first member, and drop those without one."""
        sites, n, lean = self._sites, attempt.n, attempt.lean
        nodes, firsts = nodes[members], np.cumsum(counts) - counts
        leaders = nodes[firsts]
        slopes = plane_slopes(sites.nodes, sites.spacing, sites.nearby[leaders, :TWO_RINGS])
        centers = np.add.reduceat(sites.nodes.take(nodes, 0), firsts) / counts[:, None]
        if rung > 0:
            is_deep = np.logical_or.reduceat(~self._is_near_boundary[nodes], firsts)
            shifts = lean * np.hypot(*slopes[is_deep].T) / np.sqrt(n / np.pi)  # in radii
            slopes[is_deep] /= np.maximum(shifts / _FARTHEST_LEAN, 1.0)[:, None]
        centers += sites.spacing[leaders, None] * (lean * slopes + self._upwind[leaders])
        stencils = sites.cloud.select(centers, sites.cloud.anchors[leaders], n, ordered=True)
        suits = stencils[:, -1] >= 0
        if rung == 0:
            suits &= ~is_one_sided(stencils, self._on_boundary)
        return _Groups(members[suits.repeat(counts)], counts[suits], stencils[suits])

    def _strays(self, nodes: Array, stencils: Array, which: Array) -> Array:
        """Mask the nodes (K,) with a neighbour that their stencils, numbered `which` (K,), lack.

        A stencil chosen from round a corner may not see these, and would extrapolate to them.
        """
        strays = np.zeros(len(nodes), bool)
        if not self._sites.material.domain.is_convex:
            edge = np.flatnonzero(self._is_near_boundary[nodes])
            rings = self._sites.nearby[nodes[edge], :TWO_RINGS]
            is_held = (rings[:, :, None] == stencils[which[edge], None]).any(axis=2)
            strays[edge] = ~is_held.all(axis=1)
        return strays


def _beside_tips(sites: Sites) -> Array:
    """Mask the nodes (N,) close to a re-entrant corner with ghosts, which share no stencil.

    Each sees another set of ghosts there, and on a neighbour's stencil may miss its own.
    """
    domain, fixes = sites.material.domain, sites.material.is_dirichlet()
    tips = domain.junctions[(domain.angles > _TIP) & ~(fixes & fixes[domain.preceding])]
    beside = np.zeros(len(sites.nodes), bool)
    if len(tips):
        beside[sites.node_cloud.neighbors.nearest(min(TWO_RINGS, len(beside)), tips)] = True
    return beside


def _peclet_vectors(sites: Sites) -> Array:
    """Return the flow (N, 2) times the spacing, or zero at a node with no equation."""
    peclet, node = np.zeros(sites.nodes.shape), sites.interior.node
    peclet[node] = sites.operator.velocity * sites.spacing[node, None]
    return peclet


def _upwind_shifts(peclet: Array) -> Array:
    """Return how many spacings (N, 2) each node's stencil moves against the drift."""
    scaled = peclet / 4
    return np.asarray(-_UPWIND * scaled / np.sqrt(1 + np.sum(scaled**2, axis=1, keepdims=True)))


def _gather_groups(nodes: Array, nearby: Array, solitary: Array) -> tuple[Array, Array]:
    """Split the given nodes (K,) into compact groups, each seen whole by its first member.

    Returns places in `nodes` (K,), group by group, and the size of each group.
    """
    alone, free = np.flatnonzero(solitary[nodes]), np.full(len(nearby), -1)
    free[nodes] = np.where(solitary[nodes], -1, np.arange(len(nodes)))
    members, counts = np.empty((2, len(nodes) - len(alone)), np.int64)
    found = groups.gather(nodes, np.ascontiguousarray(nearby), _GROUP, free, members, counts)
    return np.append(members, alone), np.append(counts[:found], np.ones(len(alone), int))
