"""The system of `solve`: the paper's equations on stencils that suit graded nodes."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..assembly import Discretization
from ..geometry.neighbors import plane_slopes
from ..kernels import groups
from ..stencils.cloud import Cloud, fallbacks, is_one_sided
from ..stencils.rows import Block, Equations, Scheme, too_few_nodes
from ..stencils.weights import weights_by_degree

# The sizes of a scaled row of the Laplacian sum to about 30. Far more amplifies errors.
_LARGEST_ROW = 400.0
_GROUP_SIZES = (4, 8, 8)  # nodes that share a stencil at each attempt; after these, none do


class GradedDiscretization(Discretization):
    """Neighbouring nodes share a stencil, which leans towards sparser nodes."""

    star_size = 13  # these nodes are so even that fewer hold all the Delaunay neighbours
    follows_half_plane = False

    def _blocks(self, previous: Discretization | None) -> list[Block]:
        graded = np.asarray(self.graded)
        self.drift = graded[:, None] * plane_slopes(self.nodes, graded, self.nearby[:, :13])
        on_boundary = np.concatenate([self.node_set.on_boundary, np.ones(len(self.parents), bool)])
        on_flux = on_boundary.copy()
        on_flux[self.fixed] = False
        tuning = Tuning(on_boundary, on_flux, self.drift, self.nearby)
        interior, flux = (
            tuned_rows(self.cloud, equations, self.scheme, tuning)
            for equations in (self.interior, self.flux)
        )
        return interior + flux


class Tuning(NamedTuple):
    """What tuned stencils need to know of the nodes and ghosts.

    `on_boundary` and `on_flux` (P,) mark all boundary points, and those of Neumann and Robin
    boundaries. `drift` (N, 2) is the spacing h times its gradient, and `nearby` (N, k) lists each
    node's nearest in sight.
    """

    on_boundary: Array
    on_flux: Array
    drift: Array
    nearby: Array


def tuned_rows(cloud: Cloud, equations: Equations, scheme: Scheme, tuning: Tuning) -> list[Block]:
    """Compute weights on leaning stencils, each shared by a group of neighbouring nodes."""
    blocks: list[Block] = []
    attempts = fallbacks(scheme.degrees, scheme.n, scheme.rho)
    for attempt, (degrees, n, rho, lean) in enumerate(attempts):
        if not len(equations.row):
            return blocks
        size = _GROUP_SIZES[attempt] if attempt < len(_GROUP_SIZES) else 1
        # At the rim of its stencil a node would get too little weight itself, which is unstable.
        close = np.ascontiguousarray(tuning.nearby[:, : n // 3])
        members, counts = gather_groups(equations.node, close, size)
        nodes, firsts = equations.node[members], np.cumsum(counts) - counts
        leaning = cloud.points[nodes] + lean * tuning.drift[nodes]
        centers = np.add.reduceat(leaning, firsts) / counts[:, None]
        stencils = cloud.select(centers, cloud.anchors[nodes[firsts]], n, ordered=True)
        trying = stencils[:, -1] >= 0
        if attempt < 2:
            trying &= ~is_one_sided(stencils, tuning.on_flux if attempt else tuning.on_boundary)
        members, stencils, counts = members[trying.repeat(counts)], stencils[trying], counts[trying]
        tried = equations.take(members)
        weights = weights_by_degree(
            cloud.points,
            stencils,
            cloud.points[tried.node],
            tried.coefficients,
            degrees,
            rho,
            counts,
        )
        largest = _LARGEST_ROW if degrees[-1] > 2 else np.inf
        good = np.abs(weights[-1]).sum(axis=1) * tried.scale < largest
        blocks.append(Block(tried.row, stencils.repeat(counts, axis=0), weights).take(good))
        pending = np.ones(len(equations.row), bool)
        pending[members[good]] = False
        equations = equations.take(pending)
    if len(equations.row):
        raise too_few_nodes(cloud, equations)
    return blocks


def gather_groups(nodes: Array, nearby: Array, size: int) -> tuple[Array, Array]:
    """Split the given nodes (K,) into compact groups, each seen whole by its first member.

    Returns places in `nodes` (K,), group by group, and the size of each group.
    """
    free = np.full(len(nearby), -1)
    free[nodes] = np.arange(len(nodes))
    members, counts = np.empty((2, len(nodes)), np.int64)
    found = groups.gather(nodes, nearby, size, free, members, counts)
    return members, counts[:found]
