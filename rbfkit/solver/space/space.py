"""All that it takes to make a function of a level's unknowns."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._types import Array
from ...solution.fields import PatchedPiece
from ...stencils.patches import PatchedFunction, Singularity
from ..nodes.placing import Layout
from .enrichment import Enrichment
from .fitting import Samples
from .memo import Memo
from .sites import Sites
from .stencils import Patchwork


class Space:
    """Nodes, patches and singular terms, material by material.

    The unknowns are each material's nodes and ghosts in turn, P in all, and then those of the
    corners. Arrays (N, ...) run through the materials' nodes in turn.

    Attributes
    ----------
    starts, node_starts : (materials + 1,) arrays
        Where each material's unknowns begin, and its nodes.
    node_rows : (N,) array
        The unknown of each node.
    in_columns : (P,) array
        Which unknowns take the stencil of a column across a thin layer.
    size : int
        How many unknowns there are, with those of the corners.
    degrees, nodes, h, spacing, aspect, conductivity, nearby
        As in `Sites`.
    memo : Memo
    """

    def __init__(
        self,
        layout: Layout,
        sites: Sequence[Sites],
        patchworks: Sequence[Patchwork],
        enrichments: Sequence[Enrichment],
    ) -> None:
        self.layout, self.sites, self.degrees = layout, sites, sites[0].degrees
        self.patchworks, self.enrichments = patchworks, enrichments
        self.starts = np.cumsum([0, *(len(each.cloud) for each in sites)])
        self.node_starts = np.cumsum([0, *(len(each.nodes) for each in sites)])
        self.size = self.starts[-1] + sum(len(each.unknowns) for each in enrichments)
        self.nodes = np.vstack([each.nodes for each in sites])
        self.memo = Memo()
        self.h = np.concatenate([each.h for each in sites])
        self.spacing = np.concatenate(layout.spacing)
        self.aspect = np.concatenate([each.aspect for each in sites])
        self.conductivity = np.concatenate([each.conductivity for each in sites])
        rows, nearby = [], []
        for start, node_start, each in zip(self.starts, self.node_starts, sites, strict=False):
            rows.append(start + np.arange(len(each.nodes)))
            nearby.append(node_start + each.nearby)
        self.node_rows, self.nearby = np.concatenate(rows), np.vstack(nearby)
        self.in_columns = np.zeros(self.starts[-1], bool)
        self.in_columns[self.node_rows] = np.concatenate([each.in_columns for each in sites])

    def by_material(self, nodal: Array) -> list[Array]:
        """Split an array (N, ...) among the materials."""
        return np.split(nodal, self.node_starts[1:-1])

    def fitted_sectors(self) -> Iterator[tuple[Enrichment, int, Samples]]:
        """Yield each sector in which terms are fitted, with its material. A source has no fit."""
        for enrichment in self.enrichments:
            for share, samples in zip(enrichment.shares, enrichment.fit.samples, strict=False):
                yield enrichment, share.material, samples

    @cached_property
    def points(self) -> Array:
        """Where each unknown lies (size, 2). Those of a corner lie at that corner."""
        points = [sites.cloud.points for sites in self.sites]
        for shares, _, unknowns in self.enrichments:
            points.append(np.tile(shares[0].terms.origin, (len(unknowns), 1)))
        return np.vstack(points)

    @cached_property
    def blank(self) -> list[PatchedPiece]:
        """The function zero, which has the patches of all others."""
        return self.function(np.zeros(self.size))

    def function(self, unknowns: Array, offset: float = 0.0) -> list[PatchedPiece]:
        """Return the function with these unknowns (size,), plus a constant, on each material.

        Unknowns (size, J) give the singular terms of J functions at once, but no values.
        """
        *values, of_corners = np.split(unknowns, self.starts[1:])
        singularities: list[list[Singularity]] = [[] for _ in self.sites]
        for enrichment in self.enrichments:
            coefficients = enrichment.fit.mixing @ of_corners[enrichment.unknowns]
            for material, terms, patches in enrichment.shares:
                singularities[material].append(Singularity(terms, coefficients, patches))
        pieces = []
        for number, (sites, patchwork) in enumerate(zip(self.sites, self.patchworks, strict=True)):
            points, anchors = sites.cloud.points, sites.cloud.anchors
            parts = patchwork.batches, singularities[number], offset, sites.layers
            function = PatchedFunction(points, anchors, values[number], *parts)
            region, k = sites.material.region, sites.conductivity
            piece = PatchedPiece(
                sites.node_set,
                function,
                patchwork.patch,
                sites.parents,
                region,
                k,
                sites.anisotropy,
            )
            piece.cloud = sites.node_cloud
            pieces.append(piece)
        return pieces
