"""The function that a solution evaluates, in one piece for each material."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.nodes import NodeSet
from ..geometry.places import as_places, find_places
from ..stencils.cloud import Cloud
from ..stencils.columns import Columns, LayeredCloud
from ..stencils.interpolant import Interpolant, owners
from ..stencils.patches import PatchedFunction, Singularity
from ..stencils.radial import Kernel
from ..stencils.weights import DERIVATIVES

_VALUE_AND_GRADIENT = np.eye(3, len(DERIVATIVES))[:, None]


class Piece(ABC):
    """The solution on one connected part of the domain.

    Attributes
    ----------
    nodes : NodeSet
    region : int
        The part's place among the problem's regions, or -1.
    conductivity : (N,) array
        k at the nodes, or a tensor's geometric mean.
    anisotropy : (N, 2, 2) array or None
        The tensor over that mean, in the user's coordinates.
    """

    nodes: NodeSet
    region: int
    conductivity: Array
    anisotropy: Array | None = None

    @property
    def layers(self) -> Sequence[Columns]:
        """The columns among the nodes, if the piece was solved in these coordinates."""
        return ()

    @cached_property
    def cloud(self) -> Cloud:
        """The nodes, ready for searching."""
        if self.layers:
            return LayeredCloud(self.nodes, self.layers)
        return Cloud(self.nodes.domain, self.nodes.points, self.nodes.anchors())

    @abstractmethod
    def at(self, places: NodeSet, gradient: bool = False) -> Array:
        """Return (1, K) values, or (1 + d, K) with the gradient, at K places of the part."""

    def slopes(self, places: NodeSet, directions: Array) -> Array:
        """Return the derivatives (K,) along some directions (K, 2), at K places of the part."""
        return np.asarray(np.sum(self.at(places, gradient=True)[1:] * directions.T, axis=0))

    @abstractmethod
    def degrees(self) -> Array:
        """Return the polynomial degree (N,) around each node."""

    def singularities_at(self, edge: NodeSet) -> list[list[Singularity]]:
        """List the singular terms that count at each of some places on the boundary."""
        return [[] for _ in range(len(edge))]

    def conductivity_at(self, places: NodeSet) -> Array:
        """Interpolate k (K,) at K places of the part, by its logarithm, which keeps it positive."""
        if not np.ptp(self.conductivity):
            return np.full(len(places), self.conductivity[0])
        return np.exp(self._interpolated(np.log(self.conductivity), places))

    def conducted(self, places: NodeSet, vectors: Array) -> Array:
        """Multiply vectors (K, 2) at K places by any `anisotropy` there."""
        if self.anisotropy is None:
            return vectors
        entries = self.anisotropy[:, 0, 0], self.anisotropy[:, 0, 1], self.anisotropy[:, 1, 1]
        xx, xy, yy = (self._interpolated(entry, places) for entry in entries)
        x, y = vectors.T
        return np.column_stack([xx * x + xy * y, xy * x + yy * y])

    def _interpolated(self, values: Array, places: NodeSet) -> Array:
        if not np.ptp(values):
            return np.full(len(places), values[0])
        result, is_left = np.empty(len(places)), np.ones(len(places), bool)
        for layer in self.layers:
            rows = layer.holds(places.points, places.anchors())
            if len(points := places.points[rows]):
                tables = _VALUE_AND_GRADIENT[:1].repeat(len(rows), axis=1)
                result[rows] = layer.apply(values, points, layer.nearest(points), tables)[0]
                is_left[rows] = False
        if is_left.any():
            scattered = NodalPiece(self.nodes, values, 0 * self.nodes.points, m=8, n=70, rho=7)
            result[is_left] = scattered.at(places[is_left])[0]
        return result

    def inside(
        self, points: Array, gradient: bool, slack: float | None = None
    ) -> tuple[Array, Array]:
        """Say which points (K, d) lie within `slack` of the part, and evaluate as `at` does."""
        inside, places = find_places(self.nodes.domain, points, slack)
        if not len(places):
            return inside, np.empty((1 + points.shape[1] if gradient else 1, 0))
        return inside, self.at(places, gradient)


@dataclass(eq=False)
class NodalPiece(Piece):
    """Values (N,) at nodes, interpolated on the stencil of the nearest; see `Interpolant`."""

    nodes: NodeSet
    values: Array
    drift: Array
    m: int
    n: int
    rho: int
    kernel: Kernel | None = None

    def __post_init__(self) -> None:
        self.region, self.conductivity = -1, np.ones(len(self.nodes))

    def at(self, places: NodeSet, gradient: bool = False) -> Array:
        shape = self.nodes.on_boundary, self.drift, self.m, self.n, self.rho
        nearest = owners(self.cloud, places.points, places.anchors())
        interpolant = Interpolant(self.cloud, *shape, self.kernel)
        return interpolant.evaluate(self.values, places.points, nearest, gradient).T

    def degrees(self) -> Array:
        return np.full(len(self.nodes), self.m)


@dataclass(eq=False)
class PatchedPiece(Piece):
    """A point takes the patch of the nearest node in sight.

    `patch` (N,) numbers each node's patch, and `parents` lists the node of each ghost.
    """

    nodes: NodeSet
    function: PatchedFunction
    patch: Array
    parents: Array
    region: int
    conductivity: Array
    anisotropy: Array | None = None

    @property
    def layers(self) -> Sequence[Columns]:
        return self.function.layers

    def at(self, places: NodeSet, gradient: bool = False) -> Array:
        return self.applied(_VALUE_AND_GRADIENT[: 3 if gradient else 1], places)

    def slopes(self, places: NodeSet, directions: Array) -> Array:
        table = directions @ _VALUE_AND_GRADIENT[1:, 0]  # one operator costs a third of three
        return self.applied(table[None], places)[0]

    def applied(self, tables: Array, places: NodeSet, cells: Array | None = None) -> Array:
        """Apply F operators at K places, by default in their own cells, giving (F, K)."""
        anchors = places.anchors()
        cells = owners(self.cloud, places.points, anchors) if cells is None else cells
        return self.function(places.points, anchors, self.patch[cells], tables)

    def degrees(self) -> Array:
        by_batch = [np.full(len(batch.stencils), batch.m) for batch in self.function.batches]
        by_batch += [np.full(len(layer.numbers), layer.m) for layer in self.layers]
        return np.concatenate(by_batch)[self.patch]

    def singularities_at(self, edge: NodeSet) -> list[list[Singularity]]:
        if not self.function.singularities:
            return super().singularities_at(edge)
        by_patch = defaultdict(list)
        patches = self.patch[owners(self.cloud, edge.points, edge.anchors())]
        wanted = np.zeros(self.patch.max() + 1, bool)
        wanted[patches] = True
        for singularity in self.function.singularities:
            joined = singularity.patches[singularity.patches < len(wanted)]
            for patch in joined[wanted[joined]].tolist():
                by_patch[patch].append(singularity)
        return [by_patch[patch] for patch in patches.tolist()]


class StretchedPiece(Piece):
    """A piece that was solved in the coordinates ``matrix @ (x, y)``, seen from the user's."""

    def __init__(self, inner: PatchedPiece, matrix: Array, nodes: NodeSet) -> None:
        self.inner, self.matrix, self.nodes = inner, matrix, nodes
        self.region, self.conductivity = inner.region, inner.conductivity
        self.anisotropy = inner.anisotropy

    def at(self, places: NodeSet, gradient: bool = False) -> Array:
        result = self.inner.at(self._mapped(places), gradient)
        if gradient:
            result[1:] = self.matrix.T @ result[1:]
        return result

    def degrees(self) -> Array:
        return self.inner.degrees()

    def _interpolated(self, values: Array, places: NodeSet) -> Array:
        if self.inner.layers:
            return self.inner._interpolated(values, self._mapped(places))
        return super()._interpolated(values, places)

    def _mapped(self, places: NodeSet) -> NodeSet:
        """The two domains share their curves' parameters, but each has its own polyline."""
        inner = as_places(self.inner.nodes.domain, mapped(self.matrix, places.points))
        edge = places.on_boundary
        inner.curve[edge], inner.t[edge] = places.curve[edge], places.t[edge]
        return inner

    def singularities_at(self, edge: NodeSet) -> list[list[Singularity]]:
        inverse = np.linalg.inv(self.matrix)

        def unmapped(singularity: Singularity) -> Singularity:
            terms = singularity.terms
            origin, frame = mapped(inverse, terms.origin), terms.frame @ self.matrix
            return singularity._replace(terms=terms._replace(origin=origin, frame=frame))

        found = self.inner.singularities_at(self._mapped(edge))
        return [[unmapped(singularity) for singularity in each] for each in found]
