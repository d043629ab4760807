"""A material whose data depends on u, as one step of Newton's method sees it.

Write the equation and its conditions as ``F(u) = 0``, with the derivative J. The step from z is the
linear problem ``J(v) u = J(v) z - F(z)``, where v is z, or an earlier state whose factors still do.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ... import _checks
from ..._types import Array, Field
from ...geometry.nodes import NodeSet
from ...problem import BoundaryValues, Flux, Problem
from ...problem.axis import on_axis
from ...problem.dependence import sample_at, variables_of
from ...stencils.singular import VALUE
from .coefficients import Coefficients
from .material import CONDUCTIVITY, F, Material

# Steps of differences, as shares of the domain's size and of the range of u. Those of k are part of
# the equation, and good to 1e-11. That of J need not be so exact, and is wider for tables' kinks.
_STEP_IN_X, _STEP_IN_U, _STEP_OF_J = 1e-5, 1e-4, 1e-3
_OFFSETS = np.array([1, -1, 2, -2])  # of a difference of fourth order

Result = TypeVar("Result")


class UndefinedError(ValueError):
    """The data has no usable value at some value of u."""


class State(NamedTuple):
    """A function on one material, and a `scale` of its values.

    `apply` takes F tables (F, K, 6) or (F, 1, 6) and K places, and returns (F, K).
    """

    apply: Callable[[Array, NodeSet], Array]
    scale: float
    known: dict[tuple[str, bytes], Any]

    def recall(self, work: Callable[[NodeSet], Result], places: NodeSet) -> Result:
        """Do some work only once at the same places, for all the steps and loads that share it."""
        key = work.__name__, places.points.tobytes() + places.curve.tobytes()
        if key not in self.known:
            self.known[key] = work(places)
        return cast(Result, self.known[key])


class Linearized:
    """A `Material`, frozen at any u, with the `problem`'s own dependence on u put back.

    Its operator is J(`about`), and its data that of the step from `at`. What it does not replace
    is the frozen material's.
    """

    def __init__(self, material: Material, problem: Problem, about: State, at: State) -> None:
        self._material, self._problem, self._about, self._at = material, problem, about, at
        region = problem.regions[material.region] if material.region >= 0 else problem
        self._f = problem.f if region.f is None else region.f
        self._k: Any = problem.conductivity if region.conductivity is None else region.conductivity
        self._has_k = "u" in variables_of(self._k)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._material, name)

    def holding(self, values: Array) -> "Linearized":
        return Linearized(self._material.holding(values), self._problem, self._about, self._at)

    def operator_on(self, places: NodeSet) -> Coefficients:
        return self._about.recall(self._derivative, places)

    def _derivative(self, places: NodeSet) -> Coefficients:
        frozen = self._material.operator_on(places).table
        if not self._has_k:
            (v,) = self._about.apply(VALUE[None], places)
            reaction = -self._slope_of_j(lambda u: self._sample(self._f, F, places, u), v)
            return Coefficients(frozen + np.outer(reaction, VALUE))
        laplacian, table = self._laplacian(places), self._lower_orders(places)
        v, *gradient, bend = self._about.apply(self._derivatives(laplacian), places)
        slopes = np.transpose(gradient)
        of_x, of_u = self._slopes_of_k(places, v)
        table += self._conductivity(places, v)[:, None] * laplacian
        table[:, 1:3] += of_x + 2 * of_u[:, None] * slopes
        table[:, 0] += self._slope_of_j(lambda u: self._excess(places, u, slopes, bend), v)
        self._require_finite(table.sum(axis=1), CONDUCTIVITY, places, v)
        return Coefficients(table)

    def f_on(self, places: NodeSet) -> Array:
        return self._at.recall(self._source, places).copy()

    def _source(self, places: NodeSet) -> Array:
        added = self.operator_on(places).table
        if self._has_k:
            added = added - self._lower_orders(places)
            tables = np.concatenate([self._derivatives(self._laplacian(places)), added[None]])
            z, *gradient, bend, of_z = self._at.apply(tables, places)
            self._conductivity(places, z)
            f = of_z - self._excess(places, z, np.transpose(gradient), bend)
        else:
            added = added - self._material.operator_on(places).table
            (z,) = self._at.apply(VALUE[None], places)
            f = self._sample(self._f, F, places, z) + added[:, 0] * z
        self._require_finite(f, F, places, z)
        return f

    def conductivity_on(self, places: NodeSet) -> Array:
        if not self._has_k:
            return self._material.conductivity_on(places)
        return self._conductivity(places, self._at.recall(self._value, places))

    def _value(self, places: NodeSet) -> Array:
        return self._at.apply(VALUE[None], places)[0]

    def conormals(self, curve: Array, t: Array) -> Array:
        places = self._places(curve, t)
        growth = self.conductivity_on(places) / self._material.conductivity_on(places)
        return growth[:, None] * self._material.conormals(curve, t)

    def conditions(self, curve: Array, t: Array, *, finite: bool = True) -> BoundaryValues:
        frozen = self._material.conditions(curve, t, finite=finite)
        values, domain = BoundaryValues(*map(copy.copy, frozen)), self._material.domain
        is_natural = (frozen.b != 0) & ~self._material.is_axis[curve]
        for index in np.unique(domain.label_index[curve[is_natural]]):
            rows = np.flatnonzero(is_natural & (domain.label_index[curve] == index))
            is_wall = self._material.is_outer[curve[rows[0]]]
            condition = self._problem.boundary[domain.labels[index]] if is_wall else None
            own = BoundaryValues(*(each[rows] for each in frozen))
            a, b, g, _ = self._linearized(self._places(curve[rows], t[rows]), own, condition)
            values.a[rows], values.b[rows], values.g[rows] = a, b, g
        return values

    def link_flux(self, curve: Array, t: Array) -> BoundaryValues:
        return self._linearized(self._places(curve, t), self._material.link_flux(curve, t), None)

    def _linearized(self, places: NodeSet, frozen: BoundaryValues, given: Any) -> BoundaryValues:
        """Linearize a wall's `given` condition, or a link's flux if that is None."""
        takes_k = self._has_k and (given is None or isinstance(given, Flux))
        has_u = given is not None and bool(variables_of(given.a) | variables_of(given.g))
        if not (takes_k or has_u):
            return frozen
        name = f"The condition on {places.domain.curves[places.curve[0]].label!r}"

        def factor(u: Array) -> Array:
            """That of du/dn."""
            k = self._sample(self._k, CONDUCTIVITY, places, u) if takes_k else 1.0
            return frozen.b * k / (self._material.conductivity_on(places) if takes_k else 1.0)

        def excess(u: Array, slope: Array) -> Array:
            a, g = frozen.a, frozen.g
            if has_u:
                a, g = (self._sample(field, name, places, u) for field in (given.a, given.g))
            return a * u + factor(u) * slope - g

        tables = np.zeros((2, len(places), 6))
        tables[0, :, 0] = 1.0
        if takes_k:
            tables[1, :, 1:3] = frozen.normals
        (v, of_v), (z, of_z) = self._about.apply(tables, places), self._at.apply(tables, places)
        a, b = self._slope_of_j(lambda u: excess(u, of_v), v), factor(v)
        g = a * z + b * of_z - excess(z, of_z)
        self._require_finite(g, name, places, z)
        return BoundaryValues(a, b, g, frozen.normals)

    def _excess(self, places: NodeSet, u: Array, slopes: Array, bend: Array) -> Array:
        """Return ``div(k grad u) - f`` (K,), given u, its gradient (K, 2) and its Laplacian."""
        of_x, of_u = self._slopes_of_k(places, u)
        k, f = self._sample(self._k, CONDUCTIVITY, places, u), self._sample(self._f, F, places, u)
        return k * bend + np.sum((of_x + of_u[:, None] * slopes) * slopes, axis=1) - f

    def _slopes_of_k(self, places: NodeSet, u: Array) -> tuple[Array, Array]:
        """Return its derivatives by x and y (K, 2), and by u (K,)."""
        size, scale = places.domain.size, self._about.scale
        # A power of two adds exactly, even to a map's coordinates.
        steps = np.exp2(np.floor(np.log2([_STEP_IN_X * size] * 2 + [_STEP_IN_U * scale])))
        moves = np.diag(steps)[:, None] * _OFFSETS[:, None]
        moved = (np.column_stack([places.points, u]) + moves[:, :, None]).reshape(-1, 3)
        k = sample_at(self._k, moved[:, :2], CONDUCTIVITY, u=moved[:, 2]).reshape(3, 4, -1)
        slopes = (8 * (k[:, 0] - k[:, 1]) - (k[:, 2] - k[:, 3])) / (12 * steps[:, None])
        return slopes[:2].T, slopes[2]

    def _slope_of_j(self, function: Callable[[Array], Array], v: Array) -> Array:
        """Differentiate by u, from one side where the data ends, as a root's does at zero."""
        step = _STEP_OF_J * self._about.scale
        with np.errstate(all="ignore"):
            below, above = function(v - step), function(v + step)
            slope = (above - below) / (2 * step)
            if not np.isfinite(slope).all():
                here = function(v)
                one_sided = np.where(np.isfinite(above), above - here, here - below) / step
                slope = np.where(np.isfinite(slope), slope, one_sided)
        return np.where(np.isfinite(slope), slope, 0.0)

    def _laplacian(self, places: NodeSet) -> Array:
        """Return its table (K, 6), in the plane or about the axis."""
        table = np.zeros((len(places), 6))
        table[:, [3, 5]] = 1.0
        if self._problem.axisymmetric:
            is_on_axis = on_axis(places.points[:, 0], places.domain)
            table[:, 1] = 1 / np.where(is_on_axis, np.inf, places.points[:, 0])
            table[:, 3] += is_on_axis
        return table

    def _lower_orders(self, places: NodeSet) -> Array:
        table = Coefficients.of(self._problem.operator.coefficients(places.points)).table
        table[:, 3:] = 0.0
        return table

    @staticmethod
    def _derivatives(laplacian: Array) -> Array:
        """Return the tables (4, K, 6) of u, its gradient and its Laplacian."""
        return np.concatenate([np.eye(3, 6)[:, None].repeat(len(laplacian), 1), laplacian[None]])

    def _conductivity(self, places: NodeSet, u: Array) -> Array:
        k = self._sample(self._k, CONDUCTIVITY, places, u)
        self._require_finite(np.where(k > 0, k, np.nan), CONDUCTIVITY, places, u)
        return k

    def _places(self, curve: Array, t: Array) -> NodeSet:
        return NodeSet.on_curves(self._material.domain, curve, t)

    def _sample(self, field: Field, name: str, places: NodeSet, u: Array) -> Array:
        return sample_at(field, self._material.stated_points(places.points), name, u=u)

    def _require_finite(self, values: Array, name: str, places: NodeSet, u: Array) -> None:
        if not np.isfinite(values).all():
            first = np.isfinite(values).argmin()
            place = _checks.place(self._material.stated_points(places.points[[first]])[0])
            fault = "positive and smooth" if name == CONDUCTIVITY else "finite"
            raise UndefinedError(f"{name} is not {fault} at {place}, for u = {u[first]:.6g}.")
