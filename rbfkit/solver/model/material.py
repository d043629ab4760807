"""One connected piece of one material, as the solver sees it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._types import Array, Field, MultiIndex
from ...geometry.nodes import NodeSet
from ...geometry.spacing import split_boundary
from ...problem import BoundaryValues, Part, Problem
from ...problem.conductivity import ExpandedOperator
from ...solution.quantities import girth
from .coefficients import Coefficients

F, CONDUCTIVITY = "f", "The conductivity"
OFF_CENTER = 0.4817  # of a step, so that no sample lands on a round number, as singular data may
WALL_STRETCHES = 200  # the fewest into which a boundary is cut, to read the operator along it


class Walls(NamedTuple):
    """A few points along the boundary, the length (K,) that each stands for, and the operator."""

    places: NodeSet
    lengths: Array
    operator: Coefficients


class Material:
    """A domain with one smooth equation ``L u = f``, and a condition on each of its C curves.

    Attributes
    ----------
    domain, f, sources, is_axis, axisymmetric
        As in a `Problem`.
    region : int
        Its place among the problem's regions, or -1.
    across : (C, 2) array
        The material and the curve on the other side of each curve, or -1 on the outline. The
        parameter t on this side is 1 - t on that one.
    is_outer, follows : (C,) arrays
        Which curves are no interface, and on which a better conductor sets the value of u.
    varies : (C,) array
        Which conditions hold a function.
    loads : list
        Each condition's g, but 0 for a constant value of u, which adds nothing but itself.
    functions : dict
        Those of f, k and the coefficients that are functions, by the names that messages use.
    is_harmonic : bool
        Whether the operator has only second-order terms, and these are constant.
    """

    def __init__(self, part: Part) -> None:
        self._problem = problem = part.problem
        self.domain, self.f, self.sources = problem.domain, problem.f, problem.sources
        self.is_axis, self.axisymmetric = problem.is_axis, problem.axisymmetric
        self.half_plane = problem.half_plane
        self.region, self.across = part.region, part.twins
        self.is_outer = self.across[:, 0] < 0
        self.follows = ~self.is_outer & problem.is_dirichlet()
        self.varies = varying_curves(problem)
        conditions = [problem.boundary[curve.label] for curve in self.domain.curves]
        self.loads = [c.g if c.b != 0 or callable(c.g) else 0.0 for c in conditions]
        self.functions = _functions(problem)
        terms = problem.operator.terms.items()
        self.is_harmonic = all(sum(alpha) == 2 and not callable(c) for alpha, c in terms)

    @property
    def stated(self) -> "Material":
        """This material in the user's coordinates."""
        return self

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        """Return the operator's terms (K,) at points (K, 2), with k and any axis written out."""
        return self._problem.coefficients(points)

    def operator_at(self, points: Array) -> Coefficients:
        """Return the operator at points (K, 2)."""
        return Coefficients.of(self.coefficients(points))

    def conductivity_at(self, points: Array) -> Array:
        """Return k (K,) at points (K, 2)."""
        return self._problem.conductivity_at(points)

    def is_dirichlet(self) -> Array:
        """Mask the curves (C,) on which a condition or a neighbour sets the value of u."""
        return self._problem.is_dirichlet()

    def conditions(self, curve: Array, t: Array, *, finite: bool = True) -> BoundaryValues:
        """Return the conditions at curves (K,) and parameters (K,). An interface has g = 0."""
        return self._problem.conditions(curve, t, finite=finite)

    def directions(self, curve: Array, t: Array) -> Array:
        """Return the vectors (K, 2) that give the derivative along the user's outward normal."""
        return self.domain.normal(curve, t)

    def flux_scale(self, places: NodeSet) -> Array:
        """Return what takes (K,) k du/dn times a length, in this plane, to the body's flux."""
        return girth(places.points, self.axisymmetric)

    @cached_property
    def walls(self) -> Walls:
        """The operator along the boundary, which is where it makes layers."""
        longest = self.domain.perimeter / WALL_STRETCHES
        curve, span, lengths, _ = split_boundary(self.domain, lambda _, t: np.full(len(t), longest))
        places = NodeSet.boundary(self.domain, curve, span @ [1 - OFF_CENTER, OFF_CENTER])
        return Walls(places, lengths, self.operator_at(places.anchors()))


def varying_curves(problem: Problem) -> Array:
    """Mask the curves (C,) on which a function gives any of the condition's a, b and g."""
    varies = {label: any(map(callable, (c.a, c.b, c.g))) for label, c in problem.boundary.items()}
    return np.array([varies[curve.label] for curve in problem.domain.curves]) & ~problem.is_axis


def _functions(problem: Problem) -> dict[str, Field]:
    operator = problem.operator
    terms = operator.given.terms if isinstance(operator, ExpandedOperator) else operator.terms
    fields = {F: problem.f, CONDUCTIVITY: problem.conductivity}
    for alpha, coefficient in terms.items():
        if all(coefficient is not field for field in fields.values()):
            fields[f"The coefficient of {alpha}"] = coefficient
    return {name: field for name, field in fields.items() if callable(field)}
