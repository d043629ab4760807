"""The rows and columns that singular terms add to a level's matrix.

Near a corner, ``u = smooth + sum of c_k S_k``. A row of G D errs on S_k by
``T = G D S - G L S``, so ``G D u - T c = G f`` is as accurate as it would be for the smooth part.
A least-squares fit of polynomials and the S_k to the nodes around the corner gives ``c = C u``.
Any c makes a consistent scheme: a poor term costs accuracy, which the estimate sees.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array
from ...stencils.singular import Terms, apply_to_terms
from ..space.enrichment import Enrichment, crosses_cut
from ..space.fitting import Samples
from ..space.rows import on_terms
from ..space.sites import Sites
from ..space.space import Space
from ..space.stencils import Weights
from .matrices import Block, from_blocks


class Border(NamedTuple):
    """What K unknowns add to P: the matrix becomes ``[[G D, -T], [-fit, coupling]]``.

    Attributes
    ----------
    errors : list of (P, K) sparse arrays
        T, for each degree.
    fit : (K, P) sparse array
    coupling : (K, K) sparse array
        The identity, plus what each fit makes of the terms of the corners around it.
    """

    errors: list[sparse.csr_array]
    fit: sparse.csr_array
    coupling: sparse.csr_array


def border_of(space: Space, weights: Sequence[Weights]) -> Border:
    """Apply each material's rows, and each corner's fit, to the singular terms."""
    size, count = space.starts[-1], space.size - space.starts[-1]
    rows = [_Rows(sites, own) for sites, own in zip(space.sites, weights, strict=True)]
    errors: list[list[Block]] = [[] for _ in weights[0].by_degree]
    for shares, fit, unknowns in space.enrichments:
        for material, terms, patches in shares:
            touched, by_degree = rows[material].errors(terms, patches)
            for blocks, error in zip(errors, by_degree, strict=True):
                blocks.append((space.starts[material] + touched, unknowns, error @ fit.mixing))
    fits = [
        (unknowns, space.starts[material] + samples.nodes, samples.on_nodes(fit.weights))
        for (_, fit, unknowns), material, samples in space.fitted_sectors()
    ]
    coupling = sparse.eye_array(count, format="csr") + from_blocks(_overlaps(space), count, count)
    by_degree = [from_blocks(blocks, size, count) for blocks in errors]
    return Border(by_degree, from_blocks(fits, count, size), coupling)


def _overlaps(space: Space) -> list[Block]:
    """A fit should see u less the terms of the other corners that join its nearest patch.

    A source's term is exact, so any patch will do. Left in, it spoils the ring around a hole.
    """
    has_sources = any(each.fit.source for each in space.enrichments)
    by_nearest = _Fits(space, nodes=slice(1))
    by_any = _Fits(space, nodes=slice(None)) if has_sources else by_nearest
    blocks = []
    for other in space.enrichments:
        fits = by_any if other.fit.source else by_nearest
        for material, terms, patches in other.shares:
            for own, samples in fits.on(material, patches):
                anchors = samples.anchors
                if own is not other and not crosses_cut(terms, anchors[:1], anchors[None]):
                    seen = own.fit.weights[:, samples.rows] @ samples.of(terms)
                    blocks.append((own.unknowns, other.unknowns, seen @ other.fit.mixing))
    return blocks


class _Fits:
    """A space's fits, sector by sector, filed under the patches of some of their `nodes`."""

    def __init__(self, space: Space, nodes: slice) -> None:
        self._fits: list[tuple[Enrichment, Samples]] = []
        self._numbers = defaultdict(list)
        self._has_fit = [np.zeros(len(patchwork.leaders), bool) for patchwork in space.patchworks]
        for own, material, samples in space.fitted_sectors():
            patches = space.patchworks[material].patch[samples.nodes[nodes]]
            patches = patches[patches < len(self._has_fit[material])]  # no columns
            for patch in set(patches.tolist()):
                self._numbers[material, patch].append(len(self._fits))
            self._has_fit[material][patches] = True
            self._fits.append((own, samples))

    def on(self, material: int, patches: Array) -> list[tuple[Enrichment, Samples]]:
        """List those under any of a material's patches (K,), each once."""
        numbers = set()
        for patch in patches[self._has_fit[material][patches]].tolist():
            numbers.update(self._numbers[material, patch])
        return [self._fits[number] for number in sorted(numbers)]


class _Rows:
    """One material's rows, with the operator that each stands for."""

    def __init__(self, sites: Sites, weights: Weights) -> None:
        self._cloud, self._by_degree = sites.cloud, weights.by_degree
        self._table, self._node = sites.row_operators()

    def errors(self, terms: Terms, patches: Array) -> tuple[Array, list[Array]]:
        """Return the rows (R,) of some patches, and each degree's errors (R, K) on the terms."""
        points, anchors = self._cloud.points, self._cloud.anchors
        touched, by_degree = on_terms(self._by_degree, patches, terms, points, anchors)
        nodes = self._node[touched]
        true = apply_to_terms(terms, points[nodes], anchors[nodes], self._table[touched])
        return touched, [applied - true for applied in by_degree]
