"""Solving a strongly anisotropic problem in the coordinates in which it is isotropic.

On round stencils, the error in the strong direction's derivative swamps the weak one, and the
system loses its stability. Nodes that are even in the mapped plane are stretched in the user's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._types import Array, Field, MultiIndex
from ..geometry.linear_maps import mapped, mapped_domain
from ..geometry.nodes import NodeSet
from ..operators import Operator
from ..problem import BoundaryValues, Part, PointSource, Problem
from ..problem.materials import FLUX_SIDE, VALUE_SIDE
from ..solution.fields import PatchedPiece, Piece, StretchedPiece

_STRONG = 10.0  # the ratio of the diffusivities from which the map repays its thinner domain
_NODES_PER_ASPECT = 200  # of the budget; a thin strip takes 50 for each width of its length
_SECOND: tuple[MultiIndex, ...] = ((2, 0), (1, 1), (0, 2))
_FIRST: tuple[MultiIndex, ...] = ((1, 0), (0, 1))


def isotropic_map(problem: Problem, max_nodes: int) -> Array | None:
    """Return a matrix (2, 2) of determinant one that cures a strong anisotropy, or None."""
    terms, domain = problem.operator.terms, problem.domain
    if terms.get((1, 1)) is None and terms[2, 0] == terms[0, 2]:
        return None
    curve, t = np.divmod(np.linspace(0, len(domain.curves), 50, endpoint=False) + 0.0137, 1)
    c = problem.operator.coefficients(domain.point(curve.astype(int), t))
    xx, xy, yy = (c.get(alpha, 0 * t) for alpha in _SECOND)
    tensors = np.array([[xx, xy / 2], [xy / 2, yy]]).T / (xx + yy)[:, None, None]
    values, axes = np.linalg.eigh(tensors.mean(axis=0))
    aspect = min(np.sqrt(values[1] / values[0]), max_nodes / _NODES_PER_ASPECT)
    matrix = (axes * np.sqrt([aspect, 1 / aspect])) @ axes.T
    before, after = np.linalg.cond(tensors), np.linalg.cond(matrix @ tensors @ matrix)
    return matrix if before.max() > _STRONG * after.max() else None


@dataclass(frozen=True)
class _Combination:
    """A sum of factors times fields, as a function of the mapped coordinates."""

    inverse: Array
    summands: tuple[tuple[float, Field], ...]

    def __call__(self, x: Array, y: Array) -> Array:
        points = mapped(self.inverse, np.column_stack([x, y]))
        values = [k * _checks.sample(f, points, "The data", finite=False) for k, f in self.summands]
        return np.sum(values, axis=0)


class StretchedProblem(Problem):
    """A problem in the coordinates ``matrix @ (x, y)``.

    A condition's derivative keeps its direction, so its `normals` are oblique and not of length 1.
    """

    def __init__(self, original: Problem, matrix: Array) -> None:
        vars(self).update(vars(original))
        self.original, self.matrix, self._inverse = original, matrix, np.linalg.inv(matrix)
        self.domain = mapped_domain(matrix, original.domain)
        self._is_interface = np.isin(self.domain.labels, [FLUX_SIDE, VALUE_SIDE])[
            self.domain.label_index
        ]
        self.f, self.operator = self._combined([(1.0, original.f)]), self._mapped_operator()
        self.sources = tuple(
            PointSource(mapped(matrix, source.point), source.strength)
            for source in original.sources
        )
        self.parts = tuple(
            Part(self if part is original else StretchedProblem(part, matrix), region, twins)
            for part, region, twins in original.parts
        )

    def _combined(self, summands: list[tuple[float, Field]]) -> Field:
        if any(callable(field) for _, field in summands):
            return _Combination(self._inverse, tuple(summands))
        return sum(factor * field for factor, field in summands if not callable(field))

    def _mapped_operator(self) -> Operator:
        (a, b), (c, d) = self.matrix
        second = [
            [a * a, a * b, b * b],
            [2 * a * c, a * d + b * c, 2 * b * d],
            [c * c, c * d, d * d],
        ]
        terms, result = self.original.operator.terms, {}
        for alphas, table in ((_SECOND, second), (_FIRST, self.matrix), ([(0, 0)], [[1.0]])):
            for alpha, factors in zip(alphas, table, strict=True):
                pairs = zip(factors, alphas, strict=True)
                result[alpha] = self._combined(
                    [(k, terms[old]) for k, old in pairs if old in terms]
                )
        return Operator(result)

    def condition_normals(self, curve: Array, t: Array) -> Array:
        return self.conditions(curve, t, finite=False).normals

    def conditions(self, curve: Array, t: Array, *, finite: bool = True) -> BoundaryValues:
        a, b, g, normals = self.original.conditions(curve, t, finite=finite)
        directions = mapped(self.matrix, normals)
        # The whole gradient is continuous on an interface, so the plain normal serves there.
        is_interface = self._is_interface[curve]
        directions[is_interface] = self.domain.normal(curve[is_interface], t[is_interface])
        across = np.sum(directions * self.domain.normal(curve, t), axis=1)
        return BoundaryValues(a, b * across, g, directions / across[:, None])

    def flux_scale(self, places: NodeSet) -> Array:
        # A wall that the map shortens has more of the user's length, and a steeper slope too.
        scale, edge = np.ones(len(places)), places.on_boundary
        on_walls = places.curve[edge], places.t[edge]
        scale[edge] = (self.original.domain.speed(*on_walls) / self.domain.speed(*on_walls)) ** 2
        return scale

    def exact_values(self, points: Array) -> Array | None:
        return self.original.exact_values(mapped(self._inverse, points))


def users_pieces(problem: Problem, pieces: Sequence[PatchedPiece]) -> Sequence[Piece]:
    """Return the pieces of a problem's solution in the coordinates in which it was stated."""
    if not isinstance(problem, StretchedProblem):
        return pieces
    result = []
    for piece, part in zip(pieces, problem.original.parts, strict=True):
        domain, nodes, edge = part.problem.domain, piece.nodes, piece.nodes.on_boundary
        points = mapped(np.linalg.inv(problem.matrix), nodes.points)
        points[edge] = domain.point(nodes.curve[edge], nodes.t[edge])
        own = NodeSet(domain, points, nodes.curve, nodes.t)
        result.append(StretchedPiece(piece, problem.matrix, own))
    return result
