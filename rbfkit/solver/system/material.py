"""One material's system in `solve`: the paper's equations on stencils that suit graded nodes."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from ..._types import Array
from ...collocation import Collocation
from ...geometry.neighbors import plane_slopes
from ...geometry.nodes import NodeSet
from ...kernels import groups
from ...kernels.sparse import measure_rows
from ...operators import first_order
from ...problem import BoundaryValues, Part, Problem
from ...stencils.cloud import Attempt, fallbacks, is_one_sided
from ...stencils.interpolant import LARGEST_LEBESGUE, LAST_RESORTS
from ...stencils.patches import Patches, first_numbers
from ...stencils.rows import Equations, Scheme, too_few_nodes
from ...stencils.weights import weights_by_degree
from .matrices import Patched, PatchRows

# The sizes of a scaled row of the Laplacian sum to about 30. Far more amplifies errors.
_LARGEST_ROW = 400.0
# Of that sum, a node's own weight is usually a third. At the rim of a shared stencil it can be next
# to nothing, or of the wrong sign, and one such row makes the system unstable.
_LEAST_OWN_SHARE = 0.05
_GROUP_SIZES = (10, 12, 8)  # nodes that share a stencil at each attempt; after these, none do
_ENLARGEMENTS = (1.35, 2.0, 2.7)  # the first serves every node beside the boundary, so it is lean
# Spacings by which a stencil moves against a strong drift. A row that sees mostly downwind nodes is
# unstable, and so is one that sees too few of them.
_UPWIND = 0.5
# An enlarged stencil leans as a half disc should. Beyond two rings from the boundary it is nearly
# a whole one, and may lean only this share of its radius: at 0.4, the members on its fine side see
# too few nodes behind them, and beside flux boundaries their rows make growing modes.
_FARTHEST_LEAN = 0.25
_TIP = 1.2 * np.pi  # beyond this angle, the ghosts of a corner's two sides come together
RING, TWO_RINGS = 7, 13  # a node with its nearest neighbours, and with the next ones too


class GradedDiscretization(Collocation):
    """Neighbouring nodes share a stencil, a *patch*, which leans towards sparser nodes.

    Both sides of an interface get rows for k du/dn, which `System` then joins. Only the side that
    leads, with the larger k, has ghost nodes.

    A new one has only its flux rows, which is all that a preconditioner needs. Call `complete`.

    Attributes
    ----------
    kinds : list of Patches
    rows : list of lists of PatchRows
        For each degree, the rows of G D on each of the kinds; the last kinds may have none.
    leaders : (patches,) array
        The node from which each patch's stencil was chosen.
    patch : (N,) array
        The patch on which the solution is evaluated around each node.
    feeds_u : bool
        Whether a term in u, inside or on the boundary, has the sign that allows a resonance.
    follows : (N,) array
        Which nodes lie on an interface, on the side that does not lead.
    """

    star_size = TWO_RINGS  # these nodes are so even that fewer hold all the Delaunay neighbours
    follows_half_plane = False
    ghost_gap = 0.55  # nearer ghosts cost no accuracy, and save a fifth of the iterations

    def __init__(self, part: Part, nodes: NodeSet, scheme: Scheme, spacing: Array) -> None:
        self.part, self.spacing = part, spacing
        following = (part.twins[:, 0] >= 0) & part.problem.is_dirichlet()
        self.follows = nodes.on_boundary & following[nodes.curve]
        self.kinds: list[Patches] = []
        self.rows: list[list[PatchRows]] = [[] for _ in scheme.degrees]
        self.leaders = np.empty(0, int)
        super().__init__(part.problem, nodes, scheme)
        self.f, c = self.right_side(part.problem), self.interior.coefficients
        self.feeds_u |= bool(np.any(c.get((0, 0), 0) * c[2, 0] > 0))
        self._weigh_fluxes()

    def _conditions(self, problem: Problem, edge: Array) -> BoundaryValues:
        conditions, follows = super()._conditions(problem, edge), self.follows[edge]
        if follows.any():
            conditions.a[follows] = 0.0
            conditions.b[follows] = self.problem.conductivity_at(self.nodes[edge[follows]])
        self.feeds_u = bool(np.any(conditions.a * conditions.b < 0))
        return conditions

    def _place_ghosts(self, natural: Array, normals: Array) -> None:
        # The condition's own direction may be oblique, but a ghost lies straight out.
        natural = natural[~self.follows[natural]]
        edge = self.node_set[natural]
        super()._place_ghosts(natural, self.problem.domain.normal(edge.curve, edge.t))

    def _weigh_fluxes(self) -> None:
        self._on_boundary = np.append(self.node_set.on_boundary, np.ones(len(self.parents), bool))
        rings = self._on_boundary[self.nearby[:, :TWO_RINGS].T]
        self._is_near_boundary: Array = np.logical_or.reduce(rings)
        self._solitary, self._upwind = self._beside_tips(), self._upwind_shifts()
        self._row_patch = np.full(len(self.cloud), -1)
        self._add_rows(self.flux)
        self._flux_kinds = list(self.rows[0])

    def flux_rows(self) -> sparse.csr_array:
        return Patched(self._flux_kinds, len(self.G)).tocsr()[self.flux.row]

    def complete(self) -> None:
        """Add the rows of the equation itself."""
        self._add_rows(self.interior)
        self._give_patches_to_fixed_nodes()

    def matrix(self, place: int) -> Patched:
        """Return G D for the degree at this place among the degrees."""
        return Patched(self.rows[place], len(self.G))

    def _add_rows(self, equations: Equations) -> None:
        for *patches, weights in self._patches(
            equations, self._attempts(self.degrees), _LARGEST_ROW
        ):
            for rows, of_degree in zip(self.rows, weights, strict=True):
                rows.append(PatchRows._make([*patches, of_degree]))

    def _beside_tips(self) -> Array:
        """Mask the nodes (N,) close to a re-entrant corner with ghosts, which share no stencil.

        Each sees another set of ghosts there, and on a neighbour's stencil may miss its own.
        """
        domain, beside = self.problem.domain, np.zeros(len(self.nodes), bool)
        fixes = self.problem.is_dirichlet()
        tips = domain.junctions[(domain.angles > _TIP) & ~(fixes & fixes[domain.preceding])]
        if len(tips):
            beside[self.node_cloud.neighbors.nearest(min(TWO_RINGS, len(beside)), tips)] = True
        return beside

    def _upwind_shifts(self) -> Array:
        """Return how many spacings (N, 2) each node's stencil moves against the drift."""
        shifts, (_, node, c, _) = np.zeros(self.nodes.shape), self.interior
        if self.problem.operator.has_drift:
            scale = self.spacing[node] / (c[2, 0] + c[0, 2]) / 2
            drift = np.column_stack([scale * c.get(alpha, 0) for alpha in [(1, 0), (0, 1)]])
            shifts[node] = _UPWIND * drift / np.sqrt(1 + np.sum(drift**2, 1, keepdims=True))
        return shifts

    def _attempts(self, degrees: Sequence[int]) -> Iterable[Attempt]:
        return fallbacks(degrees, self.scheme.n, self.scheme.rho, _ENLARGEMENTS)

    def _give_patches_to_fixed_nodes(self) -> None:
        """A Dirichlet node has no stencil, so it joins the nearest that suits, or else gets one."""
        self.patch = self._row_patch[: len(self.nodes)].copy()
        seekers, offers = self.fixed, self._row_patch[self.nearby[self.fixed, :RING]]
        while len(seekers):
            self.patch[seekers] = taken = offers[np.arange(len(offers)), (offers >= 0).argmax(1)]
            strays = np.zeros(len(seekers), bool)
            for first, (stencils, *_) in zip(first_numbers(self.kinds), self.kinds, strict=False):
                here = (taken >= first) & (taken < first + len(stencils))
                strays[here] = self._strays(seekers[here], stencils, taken[here] - first)
            offers[offers == taken[:, None]] = -1
            seekers, offers = seekers[strays], offers[strays]
        alone = self.fixed[self.patch[self.fixed] < 0]
        if len(alone):
            # The slope over a spacing, into the domain, shows how far values are magnified.
            inward = self.node_set[alone].inward()
            slope = first_order(np.zeros(len(alone)), np.ones(len(alone)), inward)
            attempts = [*self._attempts(self.degrees[-1:]), *LAST_RESORTS]
            self._patches(Equations(alone, alone, slope, self.h[alone]), attempts, LARGEST_LEBESGUE)
            self.patch[alone] = self._row_patch[alone]

    def _patches(
        self, equations: Equations, attempts: Iterable[Attempt], limit: float
    ) -> list[tuple[Array, ...]]:
        """Give each equation the first stencil whose scaled weights sum to less than `limit`.

        Returns the fields of `PatchRows` for each new kind, with the weights of all degrees.
        """
        found: list[tuple[Array, ...]] = []
        for attempt, (degrees, n, rho, lean) in enumerate(attempts):
            if not len(equations.row):
                break
            members, counts, stencils = self._stencils(equations.node, attempt, n, lean)
            tried, points = equations.take(members), self.cloud.points
            scaled = {alpha: tried.scale * c for alpha, c in tried.coefficients.items()}
            weights = weights_by_degree(
                points, stencils, points[tried.node], scaled, degrees, rho, counts
            )
            group, (sizes, own) = np.arange(len(counts)).repeat(counts), np.empty((2, len(members)))
            measure_rows(weights[-1], stencils, group, tried.node, sizes, own)
            good = sizes < (limit if degrees[-1] > 2 else np.inf)
            if attempt == 0 and (2, 0) in scaled and rho > 3:
                good &= -np.sign(scaled[2, 0]) * own > _LEAST_OWN_SHARE * sizes
            if not good.any():
                continue
            used, number = np.unique(group[good], return_inverse=True)
            self._row_patch[tried.row[good]] = len(self.leaders) + number
            self.kinds.append(Patches(stencils[used], degrees[-1], rho))
            self.leaders = np.append(self.leaders, tried.node[(np.cumsum(counts) - counts)[used]])
            starts = number.searchsorted(np.arange(len(used) + 1))
            places = np.flatnonzero(good)
            found.append((tried.row[good], starts, self.kinds[-1].stencils, places, weights))
            pending = np.ones(len(equations.row), bool)
            pending[members[good]] = False
            equations = equations.take(pending)
        if len(equations.row):
            raise too_few_nodes(self.cloud, equations)
        return found

    def _stencils(self, nodes: Array, attempt: int, n: int, lean: float) -> tuple[Array, ...]:
        """Group nodes (K,), and find each group's stencil if it has a suitable one of size n.

        Returns places in `nodes` group by group, the groups' sizes and their stencils.
        """
        size = _GROUP_SIZES[attempt] if attempt < len(_GROUP_SIZES) else 1
        members, counts = _gather_groups(
            nodes, self.nearby[:, : max(n // 3, 1)], size, self._solitary
        )
        members, counts, stencils = self._suitable(nodes, members, counts, attempt, n, lean)
        group = np.arange(len(counts)).repeat(counts)
        leads = np.diff(group, prepend=-1) > 0  # a stencil is its first member's own view already
        strays = self._strays(nodes[members], stencils, group) & ~leads
        if not strays.any():
            return members, counts, stencils
        kept = members[~strays], np.bincount(group[~strays]), stencils
        alone = self._suitable(nodes, members[strays], np.ones(strays.sum(), int), attempt, n, lean)
        return tuple(map(np.concatenate, zip(kept, alone, strict=True)))

    def _suitable(
        self, nodes: Array, members: Array, counts: Array, attempt: int, n: int, lean: float
    ) -> tuple[Array, Array, Array]:
        """Choose each group's stencil in sight of its first member, and drop those without one."""
        nodes, firsts = nodes[members], np.cumsum(counts) - counts
        leaders = nodes[firsts]
        slopes = plane_slopes(self.nodes, self.spacing, self.nearby[leaders, :TWO_RINGS])
        centers = np.add.reduceat(self.nodes.take(nodes, 0), firsts) / counts[:, None]
        if attempt > 0:
            is_deep = np.logical_or.reduceat(~self._is_near_boundary[nodes], firsts)
            shifts = lean * np.hypot(*slopes[is_deep].T) / np.sqrt(n / np.pi)  # in radii
            slopes[is_deep] /= np.maximum(shifts / _FARTHEST_LEAN, 1.0)[:, None]
        centers += self.spacing[leaders, None] * (lean * slopes + self._upwind[leaders])
        stencils = self.cloud.select(centers, self.cloud.anchors[leaders], n, ordered=True)
        suits = stencils[:, -1] >= 0
        if attempt == 0:
            suits &= ~is_one_sided(stencils, self._on_boundary)
        return members[suits.repeat(counts)], counts[suits], stencils[suits]

    def _strays(self, nodes: Array, stencils: Array, which: Array) -> Array:
        """Mask the nodes (K,) with a neighbour that their stencils, numbered `which` (K,), lack.

        A stencil chosen from round a corner may not see these, and would extrapolate to them.
        """
        strays = np.zeros(len(nodes), bool)
        if not self.problem.domain.is_convex:
            edge = np.flatnonzero(self._is_near_boundary[nodes])
            rings = self.nearby[nodes[edge], :TWO_RINGS]
            strays[edge] = ~(rings[:, :, None] == stencils[which[edge], None]).any(2).all(1)
        return strays


def _gather_groups(nodes: Array, nearby: Array, size: int, solitary: Array) -> tuple[Array, Array]:
    """Split the given nodes (K,) into compact groups, each seen whole by its first member.

    Returns places in `nodes` (K,), group by group, and the size of each group.
    """
    alone, free = np.flatnonzero(solitary[nodes]), np.full(len(nearby), -1)
    free[nodes] = np.where(solitary[nodes], -1, np.arange(len(nodes)))
    members, counts = np.empty((2, len(nodes) - len(alone)), np.int64)
    found = groups.gather(nodes, np.ascontiguousarray(nearby), size, free, members, counts)
    return np.append(members, alone), np.append(counts[:found], np.ones(len(alone), int))
