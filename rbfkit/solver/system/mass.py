"""What the capacity adds to a level, in ``capacity * u_t = L u - f``."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...linear.direct import factorize
from ..model.compiling import Model
from ..space.evaluation import evaluation
from ..space.sites import Sites
from ..space.space import Space
from .dissection import exact_inverse
from .matrices import Block, from_blocks
from .operator import DiscreteOperator
from .ties import ties_of

_KEPT_FACTORS = 3  # each takes about five times the memory of the matrix
# Unknowns. With more, the dense fronts outgrow the cache: at 50,000, SuperLU is twice as quick.
_DISSECTION_UP_TO = 25_000


class Pencil:
    """A level's matrix A of the higher degree, and its mass M, so that ``M u_t = A u - load``.

    `mass` (size, size) takes a function's unknowns to the load of ``f = capacity * u``. The
    corners' fits sample f between the nodes, so their rows of it are not diagonal. Without those,
    an eigenvalue of the L-shape loses three digits. `diffusivities` (N,) are the diffusion over
    the capacity.
    """

    def __init__(self, operator: DiscreteOperator, model: Model) -> None:
        self.space = space = operator.space
        self.ties = ties_of(operator, model)
        self._matrix = operator.matrices[space.degrees[-1]].tocsr() + self.ties.matrix
        self.shifted_inverse = lru_cache(_KEPT_FACTORS)(self._shifted_inverse)
        self.diffusivities = np.concatenate([*map(_diffusivities, space.sites)])
        self._fit_rates = _fit_rates(space, self.diffusivities)
        self._sources, self.mass = [], sparse.csr_array((space.size, space.size))
        for number, (start, sites) in enumerate(zip(space.starts, space.sites, strict=False)):
            rows, nodes, _, scale = sites.interior
            in_fits, of_fits = _fitted_sources(space, number)
            places = sites.node_set[nodes] + in_fits
            at_nodes = sparse.eye_array(space.size, format="csr")[start + rows]
            loading = sparse.hstack([at_nodes.T * scale, of_fits], format="csr")
            loading = loading @ sparse.diags_array(sites.material.capacity_at(places.points))
            at_fits = evaluation(space, number, in_fits).tocsr()
            self.mass += loading @ sparse.vstack([at_nodes, at_fits])
            self._sources.append((places, loading))

    def load_of(self, u: Callable[[int, NodeSet], Array]) -> Array:
        """Return the load (size,) of ``f = capacity * u``, given u at a material's places."""
        loads = [loading @ u(k, places) for k, (places, loading) in enumerate(self._sources)]
        return np.sum(loads, axis=0)

    def _shifted_inverse(self, rate: float) -> Callable[[Array], Array]:
        """Return the solve with ``A - rate * M``, without the terms of corners too coarse for it.

        A fit's rows of M make spurious modes, which grow at 8 times its `_fit_rates` or faster.
        """
        is_kept = self._fit_rates >= rate
        kept, dropped = (sparse.diags_array(each.astype(float)) for each in (is_kept, ~is_kept))
        solve = self._inverse((kept @ (self._matrix - rate * self.mass) + dropped).tocsr())
        return lambda load: solve(kept @ load)

    def _inverse(self, matrix: sparse.csr_array) -> Callable[[Array], Array]:
        space = self.space
        if space.size > _DISSECTION_UP_TO or space.in_columns.any():  # a layer needs pivots
            return factorize(matrix).solve
        is_hub = np.arange(space.size) >= space.starts[-1]
        is_hub[self.ties.leaders] = True
        return exact_inverse(matrix, space.points, is_hub)


def _fit_rates(space: Space, diffusivities: Array) -> Array:
    """Return (size,) the rate at which heat crosses a spacing at each corner; else infinity."""
    rates = np.full(space.size, np.inf)
    of_nodes = space.by_material(diffusivities / space.spacing**2)
    for (_, _, unknowns), material, samples in space.fitted_sectors():
        rows = space.starts[-1] + unknowns
        rates[rows] = np.minimum(rates[rows], of_nodes[material][samples.nodes[0]])
    return rates


def _diffusivities(sites: Sites) -> Array:
    factor = np.mean(sites.operator.diffusion / sites.conductivity[sites.interior.node])
    return factor * sites.conductivity / sites.material.capacity_at(sites.nodes)


def _fitted_sources(space: Space, number: int) -> tuple[NodeSet, sparse.csr_array]:
    """Return the K places of a material at which fits read f, and the load (size, K) of that."""
    places, count = [space.sites[number].node_set[np.empty(0, int)]], 0
    blocks: list[Block] = []
    for (_, fit, unknowns), material, samples in space.fitted_sectors():
        if material == number:
            reads_f = (samples.data_scale != 0) & ~samples.places.on_boundary
            weights = fit.weights[:, samples.rows[reads_f]] * samples.data_scale[reads_f]
            columns = count + np.arange(weights.shape[1])
            blocks.append((space.starts[-1] + unknowns, columns, weights))
            places.append(samples.places[reads_f])
            count += len(columns)
    return NodeSet.joined(places), from_blocks(blocks, space.size, count)


def fastest_growth(space: Space) -> float:
    """Bound the rate at which u can grow without data. It is negative if u must decay."""
    inside, at_walls = -np.inf, 0.0
    for sites in space.sites:
        material, domain = sites.material, sites.material.domain
        capacity = material.capacity_at(sites.nodes[sites.interior.node])
        inside = max(inside, np.max(sites.operator.c / capacity))
        edge = sites.node_set[sites.flux.node]
        a, b, _, _ = material.conditions(edge.curve, edge.t, finite=False)
        feed = np.max(-a[b != 0] / b[b != 0], initial=0.0)
        # A wall that feeds u does so fastest in a sharp corner, or in a thin part.
        sharpness = 1 / np.sin(np.clip(domain.angles.min(), 0.01, np.pi) / 2)
        rate = (feed * sharpness) ** 2 + feed * domain.perimeter / domain.area
        at_walls = max(at_walls, 2 * rate * _diffusivities(sites).max())
    return float(inside + at_walls)
