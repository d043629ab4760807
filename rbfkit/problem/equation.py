"""Boundary value problems: an equation, a domain and its boundary conditions."""

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array, Field, MultiIndex
from ..geometry import Domain, Solid
from ..geometry.curves import as_point
from ..geometry.domain import groups
from ..geometry.partition import INTERFACE
from ..geometry.solids import as_any_domain
from ..operators import Operator, as_operator, laplacian, leading_matrices
from .axis import axis_curves
from .conditions import BoundaryValues, Dirichlet, Floating, Flux, Neumann, Periodic, Robin
from .conductivity import (
    ExpandedOperator,
    as_conductivity,
    positive_values,
    require_moderate,
    within,
)
from .dependence import require_only, variables_of
from .jumps import find_jump
from .materials import (
    PointSource,
    Region,
    as_capacity,
    cut,
    share_sources,
    tuple_of,
)
from .periodic import with_partners
from .tensor import Tensor

_ON_AXIS = Neumann(0)
FOREIGN_FLUX = (
    "Flux and flux() use k du/dn, with k = 1 here, and not the operator. So they are not the flux "
    "that the equation conserves, and do not balance f and the sources. If the second-order terms "
    "are a multiple of the Laplacian, give their factor as the conductivity."
)


class Part(NamedTuple):
    """A connected piece of a problem, of one material.

    Attributes
    ----------
    problem : Problem
        On the piece's own domain. Its operator has the conductivity and the axisymmetry written
        out, and its conditions a scalar k. Its interfaces hold the placeholder ``du/dn = 0``.
    region : int
        The index into the whole problem's `regions`, or -1 outside them all.
    twins : (C, 2) int array
        The part and the curve across each interface or periodic side, and else (-1, -1).
        Parameter t on a curve is 1 - t on its twin.
    """

    problem: "Problem"
    region: int
    twins: Array


class Problem:
    """The equation ``L u = f + sum of strength * delta`` on a domain, with boundary conditions.

    L is ``div(k grad u)`` plus any lower-order terms, or else any elliptic `operator`.

    Parameters
    ----------
    domain : Domain, shapely.Polygon or Solid
        In a solid, functions take x, or (x, y, z), and the keywords from `conductivity` to
        `axisymmetric` do not apply.
    f : number or function of (x, y)
        A function may also have a parameter `t`, for `evolve`, or `u`, which makes the problem
        nonlinear. So may those of a condition, and the conductivity may have `u`.
    boundary : condition, or dict from label to condition
        Each is a `Dirichlet`, `Neumann`, `Robin`, `Flux`, `Convection`, `Floating` or
        `Periodic`. The default is ``u = exact`` if that is given.
    operator : Operator, optional
        A second-order elliptic L. The Laplacian, with no minus sign, by default. With a
        conductivity or axisymmetry, it gives the first- and zero-order terms, alone or beside
        a plain Laplacian.
    conductivity : positive number, smooth function of (x, y) or 2 by 2 matrix, optional
        k outside the regions; 1 by default. A matrix holds numbers or functions, or a function
        returns it. It must be symmetric and positive definite.
    capacity : positive number or function of (x, y)
        The factor of u_t in `evolve`, and of the eigenvalue in `modes`, outside the regions.
    regions : sequence of Region
        Each is clipped to the domain, and a later one covers an earlier one.
    sources : sequence of PointSource
    axisymmetric : bool
        Solve in the body of revolution about x = 0, so that x is the radius. A side on the
        axis has ``du/dn = 0`` whatever its label, and needs no entry in `boundary`.
    exact : number or function of (x, y), optional
        The true solution, for reporting errors.
    name : str
        Shown in summaries and plots.
    half_plane : (x, y), optional
        A singular point that `adapt` and `solve_on` keep out of every stencil's interior, as
        the paper does for u4.

    Attributes
    ----------
    is_plain : bool
        Whether there are no regions, sources, conductivity, axisymmetry, or periodic or floating
        sides. Otherwise only the problems in `parts` have k and the axis in their `operator`.
    variables : frozenset of str
        Those of "t" and "u" on which any of the data depends. Such a problem is not plain.
    is_axis : (C,) bool array
        Which of the domain's curves lie on the axis of an axisymmetric problem.

    Examples
    --------
    >>> from rbfkit import disk
    >>> membrane = Problem(disk((0, 0), 1), f=-1, boundary=Dirichlet(0))
    """

    def __init__(
        self,
        domain: Domain | Solid,
        f: Field = 0.0,
        boundary: Robin | Mapping[str, Robin] | None = None,
        *,
        operator: Operator | Mapping[MultiIndex, Field] | None = None,
        conductivity: Any = None,
        capacity: Field = 1.0,
        regions: Sequence[Region] = (),
        sources: Sequence[PointSource] = (),
        axisymmetric: bool = False,
        exact: Field | None = None,
        name: str = "",
        half_plane: ArrayLike | None = None,
    ) -> None:
        domain = as_any_domain(domain)
        self.conductivity = 1.0 if conductivity is None else as_conductivity(conductivity, domain)
        given = boundary.values() if isinstance(boundary, Mapping) else [boundary]
        self._joins_sides = any(isinstance(each, Floating | Periodic) for each in given)
        self.regions = tuple_of(Region, regions, "regions")
        self.sources = tuple_of(PointSource, sources, "sources")
        if not isinstance(axisymmetric, bool | np.bool_):
            raise TypeError(f"axisymmetric must be True or False, not {axisymmetric!r}.")
        self.axisymmetric = bool(axisymmetric)
        self.capacity, self.variables = as_capacity(capacity), frozenset[str]()
        self.is_plain, self._is_part = not self._features(), False
        if isinstance(domain, Solid):
            self._require_plain_solid(domain, half_plane)
        self._set_domain(domain)
        self.f = _checks.field(f, "f")
        self.exact = None if exact is None else _checks.field(exact, "exact")
        if boundary is None and self.exact is not None:
            boundary = Dirichlet(self.exact)
        self.boundary = _conditions_by_label(boundary, self.domain.labels, self._axis_labels())
        self.operator = self._checked_operator(operator, conductivity is not None)
        self.name = str(name)
        self.half_plane = None if half_plane is None else as_point(half_plane, "half_plane")
        self._require_insulated_conductors()
        if domain.dimension == 2:
            self.variables = self._checked_variables()
            self.is_plain = not self._features()
        for part in () if self.variables else self.parts:  # or else the solver freezes it first
            part.problem._try_data()
        self._warn_of_leading_jumps()
        has_flux = any(isinstance(condition, Flux) for condition in self.boundary.values())
        if (has_flux or self.sources) and not self.has_own_flux:
            _checks.warn(FOREIGN_FLUX, UserWarning)

    @property
    def has_own_flux(self) -> bool:
        """Whether k du/dn is the flux that the equation conserves, up to its sign."""
        plain = laplacian(self.domain.dimension).terms
        return any(_leading(self.operator) == dict.fromkeys(plain, sign) for sign in (1, -1))

    def _features(self) -> list[str]:
        present = {
            "regions": self.regions,
            "point sources": self.sources,
            "a conductivity": self.conductivity != 1,
            "axisymmetry": self.axisymmetric,
            "periodic or floating sides": self._joins_sides,
            "data that depends on t or u": self.variables,
        }
        return [name for name, value in present.items() if value]

    def _checked_variables(self) -> frozenset[str]:
        """Return what the data depends on, and refuse a dependence that no solver takes."""
        fields: list[tuple[Any, str, str]] = [(self.exact, "t", "exact")]
        for alpha, coefficient in self.operator.terms.items():
            fields.append((coefficient, "", f"The coefficient of {alpha}"))
        for owner in (self, *self.regions):
            fields += [(owner.f, "tu", "f"), (owner.conductivity, "u", "The conductivity")]
            if isinstance(owner.conductivity, Tensor):
                fields += [(k, "", name) for name, k in owner.conductivity.entries.items()]
        for label, condition in self.boundary.items():
            of_flux, name = "u" * (condition.b != 0), f"On {label!r}, the"
            fields.append((condition.a, of_flux, f"{name} factor of u, a or h,"))
            fields.append((condition.b, "", f"{name} factor b"))
            fields.append((condition.g, "t" + of_flux, f"{name} data g"))
        for field, allowed, name in fields:
            require_only(allowed, field, name)
        return frozenset().union(*(variables_of(field) for field, _, _ in fields))

    def with_fields(self, change: Callable[[Any], Any]) -> "Problem":
        """Return this problem with all that may depend on t or u passed through a function."""
        changed = copy.copy(self)
        changed.f, changed.exact = change(self.f), change(self.exact)
        changed.conductivity = change(self.conductivity)
        changed.regions = tuple(region.with_fields(change) for region in self.regions)
        changed.boundary = {label: c.with_fields(change) for label, c in self.boundary.items()}
        if "parts" in vars(self):  # which are dear to cut again
            parts = [
                part._replace(
                    problem=changed if part.problem is self else part.problem.with_fields(change)
                )
                for part in self.parts
            ]
            vars(changed)["parts"] = tuple(parts)
        return changed

    def without_data(self) -> "Problem":
        """Return this problem with no f, no sources, and conditions that ask for zero."""
        bare = self._on(self.domain)
        bare.f, bare.sources, bare.exact, bare.variables = 0.0, (), None, frozenset()
        bare.regions = tuple(replace(region, f=None) for region in self.regions)
        bare.boundary = {label: each.without_data() for label, each in self.boundary.items()}
        return bare

    def _require_plain_solid(self, solid: Solid, half_plane: ArrayLike | None) -> None:
        if features := self._features() + ["a half_plane"] * (half_plane is not None):
            raise ValueError(
                f"A problem in {solid.dimension}D cannot have {' or '.join(features)}. Write a "
                "conductivity k into the operator, and into the conditions as Robin(a, k, g)."
            )

    def _set_domain(self, domain: Any) -> None:
        self.domain = domain
        self.is_axis = (
            axis_curves(domain) if self.axisymmetric else np.zeros(len(domain.label_index), bool)
        )

    def _on(self, domain: Domain) -> "Problem":
        problem = copy.copy(self)
        vars(problem).pop("parts", None)
        problem._set_domain(domain)
        return problem

    def _axis_labels(self) -> set[str]:
        """Return the labels that only the axis carries."""
        labels, elsewhere = self.domain.labels, self.domain.label_index[~self.is_axis]
        return set(labels) - {labels[index] for index in np.unique(elsewhere)}

    def _checked_operator(self, given: Any, names_conductivity: bool) -> Operator:
        d = self.domain.dimension
        operator, plain = laplacian(d) if given is None else as_operator(given), laplacian(d).terms
        fits = operator.dimension == d
        if fits and operator.order < 2 and (names_conductivity or not self.is_plain):
            operator = Operator(plain | operator.terms)
        if not fits or operator.order != 2:
            raise ValueError(
                f"A problem needs a second-order elliptic operator in {d}D, not {operator}."
            )
        conductivities = [self.conductivity, *(region.conductivity for region in self.regions)]
        sets_leading = self.axisymmetric or any(k not in (None, 1) for k in conductivities)
        if sets_leading and _leading(operator) != plain:
            raise ValueError(
                "With a conductivity or axisymmetry the leading part is div(k grad u), so the "
                f"operator may only add first- and zero-order terms, unlike {operator}. Leave "
                "out its second-order terms, and put their factor in the conductivity."
            )
        return operator

    def _require_insulated_conductors(self) -> None:
        """Refuse a floating side that touches another whose value is set: the flux is infinite."""
        floats = [isinstance(self.boundary[label], Floating) for label in self.domain.labels]
        if not any(floats):
            return
        index, before, fixes = self.domain.label_index, self.domain.preceding, self.is_dirichlet()
        is_floating = np.array(floats)[index]
        touches = (is_floating | is_floating[before]) & fixes & fixes[before]
        if len(shorted := np.flatnonzero(touches & (index != index[before]))):
            curve = shorted[0]
            first, second = (self.domain.curves[each].label for each in (before[curve], curve))
            raise ValueError(
                f"A floating side touches another conductor: {first!r} meets {second!r} at "
                f"{_checks.place(self.domain.junctions[curve])}. Part them by an insulated gap, or "
                "give them one label."
            )

    def _warn_of_leading_jumps(self) -> None:
        if isinstance(self.domain, Solid):
            return
        for coefficient in {id(c): c for c in _leading(self.operator).values()}.values():
            jump = find_jump(coefficient, self.domain)
            if jump is not None:
                warnings.warn(
                    f"A leading coefficient of the operator jumps near {_checks.place(jump)}. "
                    "The equation solved is k (u_xx + u_yy) + ... = f, with du/dn continuous "
                    "there, and not div(k grad u) = f, with the flux k du/dn continuous. For "
                    "materials, use regions=[rbfkit.Region(shape, conductivity=k)].",
                    stacklevel=3,
                )
                return

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        """The connected pieces of one material each. A plain problem is its own only part."""
        if self.is_plain or self._is_part:
            return (Part(self, -1, np.full((len(self.domain.label_index), 2), -1)),)
        pieces = cut(self.domain, self.regions, self.sources, self.boundary)
        problems = [self._on(piece.domain) for piece in pieces]
        shares = share_sources(self.sources, pieces)
        for problem, piece, sources in zip(problems, pieces, shares, strict=True):
            problem._take_material(self.regions[piece.region] if piece.region >= 0 else None)
            problem.sources = tuple(sources)
            problem._write_out()
        return tuple(Part(p, q.region, q.twins) for p, q in zip(problems, pieces, strict=True))

    def _take_material(self, region: Region | None) -> None:
        """Turn a copy of the whole problem into that of a part."""
        self.regions, self._is_part = (), True
        if region is not None and region.f is not None:
            self.f = region.f
        if region is not None and region.conductivity is not None:
            self.conductivity = region.conductivity
        if region is not None and region.capacity is not None:
            self.capacity = region.capacity
        self.conductivity = within(self.conductivity, self.domain)

    def _write_out(self) -> None:
        """Put a part's conductivity and axisymmetry into its operator and conditions."""
        k = self.conductivity
        if k != 1 or self.axisymmetric:
            self.operator = ExpandedOperator(self.operator, k, self.domain, self.axisymmetric)
        known = self.boundary | {INTERFACE: Neumann(0)}
        known |= dict.fromkeys(self._axis_labels(), _ON_AXIS)
        self.boundary = {label: known[label] for label in self.domain.labels}
        for label, condition in self.boundary.items():
            if isinstance(condition, Flux) and not isinstance(k, Tensor):
                self.boundary[label] = Robin(condition.a, k, condition.g)

    def split(self, curve: ArrayLike, t: ArrayLike) -> "Problem":
        """Return the same problem with new junctions at curves (K,) and parameters (K,)."""
        return self._on(self.domain.split(curve, t))

    def require_plain(self, method_name: str) -> None:
        """Refuse, on behalf of the named method, a problem that only `solve` can handle."""
        if not self.is_plain:
            solver = "evolve" if "t" in self.variables else "solve"
            raise ValueError(
                f"{method_name} cannot handle a problem with "
                f"{' and '.join(self._features() or ['regions'])}. Use rbfkit.{solver}."
            )

    def _try_data(self) -> None:
        """Evaluate everything on a few points, so that mistakes show before the long work."""
        domain, rng = self.domain, np.random.default_rng(0)
        d = domain.dimension
        if isinstance(domain, Solid):
            curve, t, _ = domain.sample_boundary(rng.random((7, d - 1)))
        else:
            curve = np.repeat(np.arange(len(domain.curves)), 7)
            t = rng.uniform(0.05, 0.95, len(curve))
        self.conditions(curve, t)
        scattered = rng.uniform(domain.bounds[:d], domain.bounds[d:], (997, d))
        inner = scattered[domain.locate(scattered).inside]
        points = np.vstack([inner, domain.point(curve, t)[::7]])
        _checks.sample(self.f, inner, "f")
        self.conductivity_at(points)
        if isinstance(self.operator, ExpandedOperator):  # the gradient of k is dear to try
            self.operator.given.coefficients(inner)
        else:
            self.coefficients(inner)
        self.exact_values(points)

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        """Evaluate the operator's coefficients at points (K, d), and check that it is elliptic."""
        values = self.operator.coefficients(points)
        if points.shape[1] != 2:
            _require_definite(leading_matrices(values), points)
            return values
        xx, xy, yy = (
            values.get(alpha, np.zeros(len(points))) for alpha in [(2, 0), (1, 1), (0, 2)]
        )
        require_moderate(np.maximum(abs(xx), abs(yy)), points, "The operator's second-order part")
        failed = (4 * xx * yy <= xy**2) | (np.sign(xx) != np.sign(xx[:1]))
        if failed.any():
            raise ValueError(
                f"The operator is not elliptic at {_checks.place(points[failed.argmax()])}. "
                "The coefficients of (2, 0) and (0, 2) must keep one sign throughout, and four "
                "times their product must exceed the square of the coefficient of (1, 1)."
            )
        return values

    def conductivity_at(self, points: Array) -> Array:
        """Return k (K,) at points (K, 2), or a tensor's geometric mean; on a link, either's."""
        if len(self.parts) == 1:
            return positive_values(self.parts[0].problem.conductivity, points)
        values = np.full(len(points), np.nan)
        for part in self.parts:
            inside = part.problem.domain.locate(points).inside
            values[inside] = part.problem.conductivity_at(points[inside])
        return values

    def exact_values(self, points: Array) -> Array | None:
        """Return the exact solution (K,) at points (K, d), or None if it is unknown."""
        if self.exact is None:
            return None
        return _checks.sample(self.exact, points, "exact", finite=False)

    def is_dirichlet(self) -> Array:
        """Say for each of the domain's curves whether it fixes the value of u."""
        fixes = np.array([self.boundary[label].b == 0 for label in self.domain.labels])
        return fixes[self.domain.label_index] & ~self.is_axis

    def condition_normals(self, curve: Array, t: Array) -> Array:
        """Return the directions (K, 2) in which the conditions take their derivative."""
        return self.domain.normal(curve, t)

    def conditions(self, curve: Array, t: Array, *, finite: bool = True) -> BoundaryValues:
        """Evaluate the conditions at boundary points named by curves (K,) and parameters (K,)."""
        points, normals = self.domain.point(curve, t), self.domain.normal(curve, t)
        a, b, g = np.empty((3, len(curve)))
        for index, here in groups(
            np.where(self.is_axis[curve], -1, self.domain.label_index[curve])
        ):
            label = self.domain.labels[index]
            condition = self.boundary[label] if index >= 0 else _ON_AXIS
            name = f"The boundary data on {label!r}"
            own = points.take(here, 0)
            a[here] = _checks.sample(condition.a, own, name + " (a)")
            b[here] = _checks.sample(condition.b, own, name + " (b)")
            g[here] = condition.data(own, normals.take(here, 0), name, finite)
        void = (a == 0) & (b == 0)
        if void.any():
            raise ValueError(
                f"The Robin condition has a = b = 0 at {_checks.place(points[void.argmax()])}. "
                "One of them must differ from zero everywhere."
            )
        return BoundaryValues(a, b, g, normals)

    def __repr__(self) -> str:
        kinds = {label: type(condition).__name__ for label, condition in self.boundary.items()}
        return f"<Problem {self.name!r}: {self.operator}, boundary {kinds}>"


def _leading(operator: Operator) -> dict[MultiIndex, Field]:
    return {alpha: c for alpha, c in operator.terms.items() if sum(alpha) == 2}


def _require_definite(matrices: Array, points: Array) -> None:
    """Refuse second-order coefficients (K, d, d) at points (K, d) that are not elliptic."""
    require_moderate(abs(matrices).max(axis=(1, 2)), points, "The operator's second-order part")
    failed = np.linalg.eigvalsh(np.sign(matrices[:1, :1, :1]) * matrices)[:, 0] <= 0
    if failed.any():
        raise ValueError(
            f"The operator is not elliptic at {_checks.place(points[failed.argmax()])}. The matrix "
            "of its second-order coefficients, with half of each mixed one on either side of the "
            "diagonal, must be definite and keep its sign throughout."
        )


def _conditions_by_label(
    boundary: Any, labels: tuple[str, ...], axis_labels: set[str]
) -> dict[str, Robin]:
    if not isinstance(boundary, Mapping):
        boundary = {label: boundary for label in labels if label not in axis_labels}
    boundary = dict.fromkeys(axis_labels, _ON_AXIS) | with_partners(boundary, labels)
    known = set(labels)
    missing = [label for label in labels if label not in boundary]
    unknown = [label for label in boundary if label not in known]
    faults = [f"No condition is given for {missing}."] if missing else []
    faults += [f"No part of the boundary is labelled {unknown}."] if unknown else []
    if faults:
        raise ValueError(f"{' '.join(faults)} The domain's labels are {list(labels)}.")
    for label, condition in boundary.items():
        if not isinstance(condition, Robin):
            raise TypeError(
                f"The boundary condition on {label!r} must be Dirichlet(g), Neumann(g), "
                f"Robin(a, b, g), Flux(g, a), Convection(h, ambient), Floating(flux) or "
                f"Periodic(label, jump), not {condition!r}."
            )
        if label in axis_labels and (
            condition.a != 0 or condition.g != 0 or isinstance(condition, Periodic)
        ):
            raise ValueError(
                f"The side labelled {label!r} is the axis, where symmetry requires Neumann(0). "
                "Leave its condition out, or move the side to x > 0 to model a thin wire. For an "
                "azimuthal field A, which vanishes there, solve for u = x A in the plane: leave "
                "out axisymmetric, and give the conductivity 1 / x and the f of A's equation."
            )
    return {label: boundary[label] for label in labels}


def require_problem(problem: Any) -> None:
    """Refuse anything but a problem."""
    if not isinstance(problem, Problem):
        raise TypeError(
            f"Expected a Problem, such as rbfkit.gallery.u1(), not {type(problem).__name__}."
        )
