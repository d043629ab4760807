"""Solving a strongly anisotropic problem in the coordinates in which it is isotropic.

On round stencils, the error in the strong direction's derivative swamps the weak one, and the
system loses its stability. Nodes that are even in the mapped plane are stretched in the user's.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ... import _checks
from ..._types import Array, Field, MultiIndex
from ...geometry.linear_maps import mapped, mapped_domain
from ...geometry.nodes import NodeSet
from ...problem import BoundaryValues, Part, PointSource
from ...solution.fields import PatchedPiece, StretchedPiece
from .material import Material

_STRONG = 10.0  # the ratio of the diffusivities from which the map repays its thinner domain
_NODES_PER_ASPECT = 200  # of the budget; a thin strip takes 50 for each width of its length


def isotropic_map(materials: Sequence[Material], max_nodes: int) -> Array | None:
    """Return a matrix (2, 2) of determinant one that cures a strong anisotropy, or None."""
    tensors = np.vstack([material.walls.operator.A for material in materials])
    tensors /= np.trace(tensors, axis1=1, axis2=2)[:, None, None]
    if not (tensors - np.eye(2) / 2).any():
        return None
    values, axes = np.linalg.eigh(tensors.mean(axis=0))
    aspect = min(np.sqrt(values[1] / values[0]), max_nodes / _NODES_PER_ASPECT)
    matrix = (axes * np.sqrt([aspect, 1 / aspect])) @ axes.T
    before, after = np.linalg.cond(tensors), np.linalg.cond(matrix @ tensors @ matrix)
    return matrix if before.max() > _STRONG * after.max() else None


class StretchedMaterial(Material):
    """A material in the coordinates ``matrix @ (x, y)``.

    A condition's derivative keeps its direction, so its `normals` are oblique and not of length 1.
    """

    def __init__(self, part: Part, matrix: Array) -> None:
        super().__init__(part)
        self._stated, self._matrix, self._inverse = Material(part), matrix, np.linalg.inv(matrix)
        self.domain = mapped_domain(matrix, self.domain)
        self.functions = {name: partial(self._sample, f) for name, f in self.functions.items()}
        self.f = partial(self._sample, self.f) if callable(self.f) else self.f
        self.sources = tuple(PointSource(mapped(matrix, s.point), s.strength) for s in self.sources)

    @property
    def stated(self) -> Material:
        return self._stated

    def _sample(self, function: Field, x: Array, y: Array) -> Array:
        points = mapped(self._inverse, np.column_stack([x, y]))
        return _checks.sample(function, points, "The data", finite=False)

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        return self.stated.operator_at(mapped(self._inverse, points)).mapped(self._matrix).terms()

    def conductivity_at(self, points: Array) -> Array:
        return self.stated.conductivity_at(mapped(self._inverse, points))

    def conditions(self, curve: Array, t: Array, *, finite: bool = True) -> BoundaryValues:
        a, b, g, _ = self.stated.conditions(curve, t, finite=finite)
        normals = self.domain.normal(curve, t)
        # The whole gradient is continuous on an interface, so the plain normal serves there.
        is_outer = self.is_outer[curve, None]
        directions = np.where(is_outer, self.directions(curve, t), normals)
        outward = np.sum(directions * normals, axis=1)
        return BoundaryValues(a, b * outward, g, directions / outward[:, None])

    def directions(self, curve: Array, t: Array) -> Array:
        return mapped(self._matrix, self.stated.directions(curve, t))

    def flux_scale(self, places: NodeSet) -> Array:
        # A wall that the map shortens has more of the user's length, and a steeper slope too.
        scale, edge = np.ones(len(places)), places.on_boundary
        on_walls = places.curve[edge], places.t[edge]
        scale[edge] = (self.stated.domain.speed(*on_walls) / self.domain.speed(*on_walls)) ** 2
        return scale

    def unstretched(self, piece: PatchedPiece) -> StretchedPiece:
        """Return a function on this material in the user's coordinates."""
        domain, nodes, edge = self.stated.domain, piece.nodes, piece.nodes.on_boundary
        points = mapped(self._inverse, nodes.points)
        points[edge] = domain.point(nodes.curve[edge], nodes.t[edge])
        return StretchedPiece(piece, self._matrix, NodeSet(domain, points, nodes.curve, nodes.t))
