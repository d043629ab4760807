"""One connected piece of one material, as the solver sees it."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array, Field, MultiIndex
from ...geometry.nodes import NodeSet
from ...geometry.spacing import split_boundary
from ...geometry.strips import SQUARE, Strip, end_wall, find_strips, is_cut_square
from ...problem import BoundaryValues, Floating, Flux, Part, Problem, Robin
from ...problem.conductivity import Conductivity, ExpandedOperator
from ...problem.dependence import Frozen
from ...problem.tensor import Tensor, geometric_mean
from ...solution.fields import PatchedPiece, Piece
from ...solution.quantities import girth
from .coefficients import Coefficients
from .links import Links

F, CONDUCTIVITY, CAPACITY = "f", "The conductivity", "The capacity"
OFF_CENTER = 0.4817  # of a step, so that no sample lands on a round number, as singular data may
WALL_STRETCHES = 200  # the fewest into which a boundary is cut, to read the operator along it
_WEAK_DRIFT = 2.0  # a Péclet number of a strip's length; that of a body of revolution is often 1


class Walls(NamedTuple):
    """A few points along the boundary, the length (K,) that each stands for, and the operator."""

    places: NodeSet
    lengths: Array
    operator: Coefficients


class Shift(NamedTuple):
    """The term ``rate * capacity * (u - initial)``, which is added to L u.

    It makes a steady problem that needs the nodes of a mode, or of a step in time.
    """

    rate: float = 0.0
    initial: Field = 0.0


UNSHIFTED = Shift()


class Material:
    """A domain with one smooth equation ``L u = f``, and a condition on each of its C curves.

    Attributes
    ----------
    domain, f, sources, is_axis, axisymmetric
        As in a `Problem`.
    region : int
        Its place among the problem's regions, or -1.
    links : Links
    is_outer, has_label : (C,) arrays
        Which curves are walls, with no link, and which are walls or periodic sides.
    floats : (C,) array
        The number of each curve's floating conductor, or -1.
    is_given : (C,) array
        Which are walls whose data is known: those that do not float.
    varies : (C,) array
        Which conditions hold a function.
    loads : list
        What each condition adds to u, beyond a constant that solves the equation by itself.
    functions : dict
        Those of f, k and the coefficients that are functions, by the names that messages use.
    is_helmholtz, is_harmonic : bool
        Whether the operator's terms are constant with no drift, and with no reaction either.
    is_quasilinear : bool
        Whether k depends on u.
    """

    def __init__(
        self, part: Part, links: Links, floating: Sequence[str] = (), shift: Shift = UNSHIFTED
    ) -> None:
        self._problem = problem = part.problem
        self.domain, self.f, self.sources = problem.domain, problem.f, problem.sources
        self.is_axis, self.axisymmetric = problem.is_axis, problem.axisymmetric
        self.region, self.half_plane, self.links = part.region, problem.half_plane, links
        self.is_outer = links.across[:, 0] < 0
        self.has_label = self.is_outer | links.is_periodic
        self.varies = varying_curves(problem)
        labels = [curve.label for curve in self.domain.curves]
        self.floats = np.array(
            [floating.index(each) if each in floating else -1 for each in labels]
        )
        self.floats[self.is_axis] = -1
        self.is_given = self.is_outer & (self.floats < 0)
        conditions = [problem.boundary[label] for label in labels]
        self.functions = _functions(problem)
        self.is_helmholtz = _is_helmholtz(problem, shift)
        has_reaction = (0, 0) in problem.operator.terms or bool(shift.rate)
        self.is_harmonic = self.is_helmholtz and not has_reaction
        self.loads = [_load(condition, has_reaction) for condition in conditions]
        k = problem.conductivity
        self.is_quasilinear = isinstance(k, Conductivity) and isinstance(k.function, Frozen)
        self._rate = shift.rate
        if shift.rate:
            self.f = _ShiftedSource(problem, shift).simplified()
            shifted = {F: self.f, CAPACITY: problem.capacity}
            self.functions |= {name: field for name, field in shifted.items() if callable(field)}
        self._tensor = problem.conductivity if isinstance(problem.conductivity, Tensor) else None
        is_flux = np.array([isinstance(each, Flux) for each in conditions]) & ~self.is_axis
        self._takes_flux = ~self.is_outer | (is_flux & (self._tensor is not None))
        self._added = links.jump * links.follows  # to each curve's g

    def holding(self, values: Array) -> "Material":
        """Return this material with the floating conductors at the given values (K,)."""
        held = copy.copy(self)
        held._added = np.where(self.floats >= 0, values[self.floats], self._added)
        return held

    def restated(self, change: Callable[[Any], Any]) -> "Material":
        """Return this material without any shift, and with its data passed through a function."""
        restated = copy.copy(self)
        restated._problem = self._problem.with_fields(change)
        restated.f, restated._rate = restated._problem.f, 0.0
        vars(restated).pop("walls", None)
        return restated

    def unstretched(self, piece: PatchedPiece) -> Piece:
        """Return a function on this material in the user's coordinates."""
        return piece

    @property
    def stated(self) -> "Material":
        """This material in the user's coordinates."""
        return self

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        """Return the operator's terms (K,) at points (K, 2), with k and any axis written out."""
        terms = self._problem.coefficients(points)
        if self._rate:
            terms[0, 0] = terms.get((0, 0), 0.0) + self._rate * self.capacity_at(points)
        return terms

    def operator_at(self, points: Array) -> Coefficients:
        """Return the operator at points (K, 2)."""
        return Coefficients.of(self.coefficients(points))

    # Unlike points, places know their side of a slit, which matters to a `Linearized` material.

    def operator_on(self, places: NodeSet) -> Coefficients:
        """Return the operator at K places."""
        return self.operator_at(places.points)

    def f_on(self, places: NodeSet) -> Array:
        """Return f (K,) at K places."""
        return _checks.sample(self.stated.f, self.stated_points(places.points), F)

    def conductivity_on(self, places: NodeSet) -> Array:
        """Return k (K,) at K places, or a tensor's geometric mean."""
        return self.conductivity_at(places.points)

    def capacity_at(self, points: Array) -> Array:
        """Return the capacity (K,) at points (K, 2)."""
        points = self.stated_points(points)
        values = _checks.sample(self._problem.capacity, points, CAPACITY)
        if (values <= 0).any():
            place = _checks.place(points[values.argmin()])
            raise ValueError(f"{CAPACITY} must be positive, but is {values.min():.6g} at {place}.")
        return values

    def stated_points(self, points: Array) -> Array:
        """Return points (K, 2) in the user's coordinates."""
        return points

    def conductivity_at(self, points: Array) -> Array:
        """Return k (K,) at points (K, 2), or a tensor's geometric mean."""
        return self._problem.conductivity_at(self.stated_points(points))

    def anisotropy_at(self, points: Array) -> Array | None:
        """Return any tensor k over that mean (K, 2, 2), in the user's coordinates."""
        if self._tensor is None:
            return None
        matrices = self._tensor.at(self.stated_points(points))
        return matrices / geometric_mean(matrices)[:, None, None]

    def fronts(self, name: str, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Search segments as `Conductivity.fronts` does, for one of the `functions` that is k's."""
        k = self.functions[name]
        assert isinstance(k, Conductivity)
        return k.fronts(starts, ends)

    def is_dirichlet(self) -> Array:
        """Mask the curves (C,) on which a condition or a neighbour sets the value of u."""
        return self._problem.is_dirichlet() | (self.links.follows & (self.links.resistance == 0))

    def conditions(self, curve: Array, t: Array, *, finite: bool = True) -> BoundaryValues:
        """Return the conditions at curves (K,) and parameters (K,).

        On a link, they lack what the other side adds to g. A tensor makes a flux's `normals`
        oblique, with a normal component of one.
        """
        a, b, g, normals = self._problem.conditions(curve, t, finite=finite)
        follows, rows = self.links.follows[curve], np.flatnonzero(self._takes_flux[curve])
        a[follows], b[follows] = 1.0, self.links.resistance[curve[follows]]
        if len(rows):
            outward, normals[rows] = oblique(self.conormals(curve[rows], t[rows]), normals[rows])
            b[rows] *= outward
        return BoundaryValues(a, b, g + self._added[curve], normals)

    def conormals(self, curve: Array, t: Array) -> Array:
        """Return the vectors (K, 2) whose product with the gradient is the user's flux density."""
        points, normals = self.domain.point(curve, t), self.domain.normal(curve, t)
        if self._tensor is None:
            return self.conductivity_at(points)[:, None] * normals
        return np.asarray(np.einsum("kij,kj->ki", self._tensor.at(points), normals))

    def link_conormals(self, curve: Array, t: Array) -> Array:
        """Return the vectors (K, 2) whose products with the gradient cancel across a link."""
        return self.conormals(curve, t)

    def link_flux(self, curve: Array, t: Array) -> BoundaryValues:
        """Return what flows out at K places of links, as ``a u + b du/dn - g``."""
        b, normals = oblique(self.link_conormals(curve, t), self.domain.normal(curve, t))
        return BoundaryValues(np.zeros(len(t)), b, np.zeros(len(t)), normals)

    def girth_at(self, points: Array) -> Array:
        """Return what takes (K,) areas and lengths at points (K, 2) to those of the body."""
        return girth(self.stated_points(points), self.axisymmetric)

    def flux_scale(self, places: NodeSet) -> Array:
        """Return what takes (K,) k du/dn times a length, in this plane, to the body's flux."""
        scale, edge = self.girth_at(places.points), places.on_boundary
        if self._tensor or self.stated is not self:
            on_walls = places.curve[edge], places.t[edge]
            outward, _ = oblique(self.conormals(*on_walls), self.domain.normal(*on_walls))
            lengthening = self.stated.domain.speed(*on_walls) / self.domain.speed(*on_walls)
            scale[edge] *= lengthening * outward / self.conductivity_at(places.points[edge])
        return scale

    @cached_property
    def strips(self) -> list[Strip]:
        """The stretches in which this material is a thin layer."""
        strips = []
        for strip in find_strips(self.domain):
            mirrors = tuple(end for end in (0, 1) if self._is_mirror(strip, end))
            strips.append(strip._replace(mirrors=mirrors))
        return strips

    def _is_mirror(self, strip: Strip, end: int) -> bool:
        """Say whether a strip ends at an insulated wall, in which it mirrors, at its t = 0 or 1."""
        wall = end_wall(self.domain, strip.curve, end)
        # A function or a drift may give u a slope along the strip, which it loses just at the wall.
        if self.functions or self.varies[[wall, strip.curve, strip.facing]].any():
            return False
        if not (self.is_outer[wall] and is_cut_square(self.domain, strip, end)):
            return False
        places = np.full(3, wall), np.linspace(0, 1, 3)
        velocity = self.operator_at(self.domain.anchors(*places)).velocity
        drift = np.sum(velocity * self.domain.normal(*places), axis=1) * ~self.is_axis[wall]
        if abs(drift).max() * self.domain.lengths[strip.curve] > _WEAK_DRIFT:
            return False
        a, _, g, directions = self.conditions(*places, finite=False)
        slant = np.sum(directions * self.domain.tangent(*places), axis=1)
        return not (a.any() or g.any() or abs(slant).max() > SQUARE)

    @cached_property
    def walls(self) -> Walls:
        """The operator along the boundary, which is where it makes layers."""
        longest = self.domain.perimeter / WALL_STRETCHES
        curve, span, lengths, _ = split_boundary(self.domain, lambda _, t: np.full(len(t), longest))
        places = NodeSet.boundary(self.domain, curve, span @ [1 - OFF_CENTER, OFF_CENTER])
        return Walls(places, lengths, self.operator_at(places.anchors()))


def oblique(directions: Array, normals: Array) -> tuple[Array, Array]:
    """Return the normal components (K,) of some directions (K, 2), and those divided by them."""
    outward = np.sum(directions * normals, axis=1)
    return outward, directions / outward[:, None]


def _is_helmholtz(problem: Problem, shift: Shift) -> bool:
    if "u" in problem.variables or (shift.rate and callable(problem.capacity)):
        return False
    return all(sum(alpha) != 1 and not callable(c) for alpha, c in problem.operator.terms.items())


def _load(condition: Robin, has_reaction: bool) -> Field:
    """A reaction makes a source of a constant value of u, also of one that is yet to be found."""
    if condition.b != 0 or callable(condition.g):
        return condition.g
    if not has_reaction:
        return 0.0
    return 1.0 if isinstance(condition, Floating) else condition.g


def varying_curves(problem: Problem) -> Array:
    """Mask the curves (C,) on which a function gives any of the condition's a, b and g."""
    varies = {label: any(map(callable, (c.a, c.b, c.g))) for label, c in problem.boundary.items()}
    return np.array([varies[curve.label] for curve in problem.domain.curves]) & ~problem.is_axis


class _ShiftedSource:
    """The function ``f + rate * capacity * initial``."""

    takes_arrays = True

    def __init__(self, problem: Problem, shift: Shift) -> None:
        self._rate = shift.rate
        self._fields = {F: problem.f, CAPACITY: problem.capacity, "initial": shift.initial}

    def __call__(self, x: Array, y: Array) -> Array:
        sample = partial(_checks.sample, points=np.column_stack([x, y]), finite=False)
        f, capacity, initial = (sample(field, name=name) for name, field in self._fields.items())
        return f + self._rate * capacity * initial

    def simplified(self) -> Field:
        """Return it as a number, if it is one."""
        varies = any(map(callable, self._fields.values()))
        return self if varies else float(self(np.zeros(1), np.zeros(1))[0])


def _functions(problem: Problem) -> dict[str, Field]:
    operator = problem.operator
    terms = operator.given.terms if isinstance(operator, ExpandedOperator) else operator.terms
    k = problem.conductivity
    fields = {F: problem.f} | (k.entries if isinstance(k, Tensor) else {CONDUCTIVITY: k})
    for alpha, coefficient in terms.items():
        if all(coefficient is not field for field in fields.values()):
            fields[f"The coefficient of {alpha}"] = coefficient
    return {name: field for name, field in fields.items() if callable(field)}
