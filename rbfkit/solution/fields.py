"""The function that a solution evaluates, in one piece for each material."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.nodes import NodeSet
from ..stencils.cloud import Cloud
from ..stencils.interpolant import Interpolant, owners
from ..stencils.patches import PatchedFunction, Singularity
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
        k at the nodes.
    leaks : (C,) array, or empty
        What the function's own flux through each curve is known to fall short by.
    """

    nodes: NodeSet
    region: int
    conductivity: Array
    leaks: Array = np.empty(0)

    @cached_property
    def cloud(self) -> Cloud:
        """The nodes, ready for searching."""
        return Cloud(self.nodes.domain, self.nodes.points, self.nodes.anchors())

    @abstractmethod
    def at(self, points: Array, eyes: Array, gradient: bool = False) -> Array:
        """Return (1, K) values, or (3, K) with the gradient, at points (K, 2) of the part.

        `eyes` (K, 2) are the points themselves, or on the boundary their anchors.
        """

    @abstractmethod
    def degrees(self) -> Array:
        """Return the polynomial degree (N,) around each node."""

    def singularities_at(self, eyes: Array) -> Iterator[list[Singularity]]:
        """Yield the singular terms that count at each of some boundary points' anchors (K, 2)."""
        return ([] for _ in eyes)

    def conductivity_at(self, points: Array, eyes: Array) -> Array:
        """Return k (K,) at points (K, 2) of the part."""
        if not np.ptp(self.conductivity):
            return np.full(len(points), self.conductivity[0])
        k = NodalPiece(self.nodes, self.conductivity, 0 * self.nodes.points, m=8, n=70, rho=7)
        return k.at(points, eyes)[0]

    def inside(
        self, points: Array, gradient: bool, slack: float | None = None
    ) -> tuple[Array, Array]:
        """Say which points (K, 2) lie within `slack` of the part, and evaluate as `at` does."""
        domain = self.nodes.domain
        inside, curve, t, _ = domain.locate(points, slack=slack)
        points, curve, t = points[inside], curve[inside], t[inside]
        if not len(points):
            return inside, np.empty((3 if gradient else 1, 0))
        eyes, near = points.copy(), curve >= 0
        eyes[near] = domain.anchors(curve[near], t[near])
        return inside, self.at(points, eyes, gradient)


@dataclass(eq=False)
class NodalPiece(Piece):
    """Values (N,) at nodes, interpolated on the stencil of the nearest; see `Interpolant`."""

    nodes: NodeSet
    values: Array
    drift: Array
    m: int
    n: int
    rho: int

    def __post_init__(self) -> None:
        self.region, self.conductivity = -1, np.ones(len(self.nodes))

    def at(self, points: Array, eyes: Array, gradient: bool = False) -> Array:
        shape = self.nodes.on_boundary, self.drift, self.m, self.n, self.rho
        nearest = owners(self.cloud, points, eyes)
        return Interpolant(self.cloud, *shape).evaluate(self.values, points, nearest, gradient).T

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

    def at(self, points: Array, eyes: Array, gradient: bool = False) -> Array:
        patches = self.patch[owners(self.cloud, points, eyes)]
        return self.function(points, eyes, patches, _VALUE_AND_GRADIENT[: 3 if gradient else 1])

    def degrees(self) -> Array:
        by_kind = [np.full(len(kind.stencils), kind.m) for kind in self.function.kinds]
        return np.concatenate(by_kind)[self.patch]

    def singularities_at(self, eyes: Array) -> Iterator[list[Singularity]]:
        by_patch = defaultdict(list)
        patches = self.patch[owners(self.cloud, eyes, eyes)]
        wanted = np.zeros(self.patch.max() + 1, bool)
        wanted[patches] = True
        for singularity in self.function.singularities:
            joined = singularity.patches[singularity.patches < len(wanted)]
            for patch in joined[wanted[joined]]:
                by_patch[patch].append(singularity)
        return (by_patch[patch] for patch in patches)


class StretchedPiece(Piece):
    """A piece that was solved in the coordinates ``matrix @ (x, y)``, seen from the user's."""

    def __init__(self, inner: PatchedPiece, matrix: Array, nodes: NodeSet) -> None:
        self.inner, self.matrix, self.nodes = inner, matrix, nodes
        self.region, self.conductivity = inner.region, inner.conductivity

    def at(self, points: Array, eyes: Array, gradient: bool = False) -> Array:
        result = self.inner.at(mapped(self.matrix, points), self._eyes(points, eyes), gradient)
        if gradient:
            result[1:] = self.matrix.T @ result[1:]
        return result

    def degrees(self) -> Array:
        return self.inner.degrees()

    def _eyes(self, points: Array, eyes: Array) -> Array:
        """Anchors lie within rounding of their wall, so they must be found again, not mapped."""
        inner_eyes, near = mapped(self.matrix, eyes), np.flatnonzero((points != eyes).any(axis=1))
        _, curve, t, _ = self.nodes.domain.locate(eyes[near])
        inner_eyes[near[curve >= 0]] = self.inner.nodes.domain.anchors(
            curve[curve >= 0], t[curve >= 0]
        )
        return inner_eyes

    def singularities_at(self, eyes: Array) -> Iterator[list[Singularity]]:
        inverse = np.linalg.inv(self.matrix)

        def unmapped(singularity: Singularity) -> Singularity:
            terms = singularity.terms
            origin, frame = mapped(inverse, terms.origin), terms.frame @ self.matrix
            return singularity._replace(terms=terms._replace(origin=origin, frame=frame))

        found = self.inner.singularities_at(self._eyes(np.nan * eyes, eyes))
        return ([unmapped(singularity) for singularity in each] for each in found)
