"""Solving a strongly anisotropic problem in the coordinates in which it is isotropic.

On round stencils, the error in the strong direction's derivative swamps the weak one, and the
system loses its stability. Nodes that are even in the mapped plane are stretched in the user's.
"""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ... import _checks
from ..._types import Array, Field, MultiIndex
from ...geometry.curves import EPSILON
from ...geometry.linear_maps import mapped, mapped_domain
from ...geometry.nodes import NodeSet
from ...problem import BoundaryValues, PointSource
from ...problem.conductivity import ExpandedOperator
from ...solution.fields import PatchedPiece, StretchedPiece
from .material import Material, oblique

# The map repays its thinner domain from this ratio of the diffusivities, if it lowers the worst
# one so many times. Of 40 drawings with differing tensors, 8 then take over 3 s, and else 21.
_STRONG, _GAIN = 10.0, 4.0
_LEAST_SHARE = 0.05  # of the area: for the sake of one foil, the map made holes 5 times as dear
_NODES_PER_ASPECT = 200  # of the budget; a thin strip takes 50 for each width of its length


def isotropic_map(materials: Sequence[Material], max_nodes: int) -> Array | None:
    """Return a matrix (2, 2) of determinant one that eases a strong anisotropy, or None."""
    by_material = [_tensors(material) for material in materials]
    is_strong = [_ratios(tensors).max() > _STRONG for tensors in by_material]
    areas = np.array([material.domain.area for material in materials])
    if areas[is_strong].sum() < _LEAST_SHARE * areas.sum():
        return None
    tensors = np.vstack(by_material)
    values, axes = np.linalg.eigh(tensors)
    logarithms = (axes * np.log(values / values[:, ::-1])[:, None] / 2) @ axes.mT
    # Halfway between the extremes, tensors that differ a hundredfold are each tenfold.
    middle = (logarithms.min(axis=0) + logarithms.max(axis=0)) / 2
    if materials[0].axisymmetric:  # the axis must stay where it is
        middle *= np.eye(2)
    (_, half), axes = np.linalg.eigh(middle)
    aspect = min(np.exp(half), max_nodes / _NODES_PER_ASPECT)
    matrix = (axes * np.sqrt([aspect, 1 / aspect])) @ axes.T
    before, after = _ratios(tensors).max(), _ratios(matrix @ tensors @ matrix).max()
    return matrix if before > _GAIN * after else None


def _tensors(material: Material) -> Array:
    """Return the leading part (K, 2, 2) along the walls, scaled to a trace of one."""
    edge, _, operator = material.walls
    tensors = operator.A[~material.is_axis[edge.curve]]  # where that of u_xx holds a limit too
    return np.asarray(tensors / np.trace(tensors, axis1=1, axis2=2)[:, None, None])


def _ratios(tensors: Array) -> Array:
    """Return the larger diffusivity (K,) over the smaller, 17 times as fast as `linalg.cond`."""
    mean = (tensors[:, 0, 0] + tensors[:, 1, 1]) / 2
    half_gap = np.hypot(tensors[:, 0, 0] - mean, tensors[:, 0, 1])
    return np.asarray((mean + half_gap) / np.maximum(mean - half_gap, EPSILON * mean))


class StretchedMaterial(Material):
    """A material in the coordinates ``matrix @ (x, y)``.

    A condition's derivative keeps its direction, so its `normals` are oblique and not of length 1.
    """

    def __init__(self, stated: Material, matrix: Array) -> None:
        vars(self).update(vars(stated))
        vars(self).pop("walls", None)
        self._stated, self._matrix, self._inverse = stated, matrix, np.linalg.inv(matrix)
        self.domain = mapped_domain(matrix, self.domain)
        self.functions = {name: partial(self._sample, f) for name, f in self.functions.items()}
        self.f = partial(self._sample, self.f) if callable(self.f) else self.f
        # Within one operator, the whole gradient is continuous, so a link may take any normal.
        has_k = isinstance(self._problem.operator, ExpandedOperator) or self._problem.has_own_flux
        self._is_smooth = ~self.is_outer & (self.links.resistance == 0) & (not has_k)
        self.sources = tuple(PointSource(mapped(matrix, s.point), s.strength) for s in self.sources)

    @property
    def stated(self) -> Material:
        return self._stated

    def holding(self, values: Array) -> Material:
        held = copy.copy(self)
        held._stated = self._stated.holding(values)
        return held

    def restated(self, change: Callable[[Any], Any]) -> Material:
        restated = copy.copy(self)
        restated._stated = self._stated.restated(change)
        vars(restated).pop("walls", None)
        return restated

    def stated_points(self, points: Array) -> Array:
        return mapped(self._inverse, points)

    def _sample(self, function: Field, x: Array, y: Array) -> Array:
        points = self.stated_points(np.column_stack([x, y]))
        return _checks.sample(function, points, "The data", finite=False)

    def fronts(self, name: str, starts: Array, ends: Array) -> tuple[Array, Array]:
        points, areas = self.stated.fronts(name, *map(self.stated_points, (starts, ends)))
        return mapped(self._matrix, points), areas

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        return self.stated.operator_at(self.stated_points(points)).mapped(self._matrix).terms()

    def conditions(self, curve: Array, t: Array, *, finite: bool = True) -> BoundaryValues:
        a, b, g, directions = self.stated.conditions(curve, t, finite=finite)
        normals = self.domain.normal(curve, t)
        directions = np.where(
            self._is_smooth[curve, None], normals, mapped(self._matrix, directions)
        )
        outward, directions = oblique(directions, normals)
        return BoundaryValues(a, b * outward, g, directions)

    def conormals(self, curve: Array, t: Array) -> Array:
        return mapped(self._matrix, self.stated.conormals(curve, t))

    def link_conormals(self, curve: Array, t: Array) -> Array:
        return np.where(
            self._is_smooth[curve, None], self.domain.normal(curve, t), self.conormals(curve, t)
        )

    def unstretched(self, piece: PatchedPiece) -> StretchedPiece:
        domain, nodes, edge = self.stated.domain, piece.nodes, piece.nodes.on_boundary
        points = mapped(self._inverse, nodes.points)
        points[edge] = domain.point(nodes.curve[edge], nodes.t[edge])
        return StretchedPiece(piece, self._matrix, NodeSet(domain, points, nodes.curve, nodes.t))
