"""Problems with a known solution, derived with SymPy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array, Field, MultiIndex
from ..geometry import Domain, Solid
from ..geometry.solids import as_any_domain
from ..operators import Operator, laplacian, value_and_gradient
from .conditions import Dirichlet, Robin
from .equation import Problem


@dataclass(frozen=True)
class _KnownFlux(Robin):
    """A Robin condition whose `g` is the solution itself, from which the data follow."""

    gradient: tuple[Field, ...]
    inset: float  # how far inside to take the gradient, which may change branch on the boundary

    def data(self, points: Array, normals: Array, name: str, finite: bool) -> Array:
        def at(where: Array, field: Field) -> Array | float:
            return _checks.sample(field, where, name, finite=finite) if callable(field) else field

        within = points - self.inset * normals if self.inset else points
        u, slopes = at(points, self.g if self.a else 0.0), [at(within, f) for f in self.gradient]
        a, b = at(points, self.a), at(points, self.b)
        with np.errstate(invalid="ignore"):
            terms = [slope * n for slope, n in zip(slopes, normals.T, strict=True)]
            return a * u + b * np.sum(terms, axis=0)


def manufactured(
    domain: Domain | Solid,
    u: Any,
    operator: Operator | Mapping[MultiIndex, Any] | None = None,
    boundary: Any = "dirichlet",
    *,
    name: str = "",
) -> Problem:
    """Build the problem whose exact solution is `u`.

    Parameters
    ----------
    domain : Domain or Solid
    u : SymPy expression or str
        In symbols named x, y and z, as many as the domain has. SymPy evaluates a string as Python,
        so pass only your own. It may have branches (Piecewise, Abs, Max, ...) if it and its
        gradient are continuous.
    operator : Operator or dict, optional
        From multi-indices to numbers, functions or SymPy expressions. The Laplacian by default.
    boundary : kind, or dict from label to kind
        A kind is ``"dirichlet"``, ``"neumann"`` or ``("robin", a, b)``.
    name : str

    Examples
    --------
    >>> from rbfkit import disk
    >>> problem = manufactured(disk(), "x**2 * y", boundary=("robin", 1, 2))
    >>> problem.f(np.array([0.0]), np.array([0.5]))
    array([1.])
    """
    import sympy  # slow to import, and only needed here

    from .._checks.closed_forms import carried_out
    from . import kinks

    domain = as_any_domain(domain)
    d = domain.dimension
    symbols = {str(symbol): symbol for symbol in kinks.COORDINATES[:d]}
    names = _checks.COORDINATE_NAMES[d]

    def expression(value: Any) -> Any:
        parsed = sympy.sympify(value)
        if not isinstance(parsed, sympy.Expr):
            raise TypeError(f"Expected a SymPy expression in {names}, not {value!r}.")
        others = sorted({str(symbol) for symbol in parsed.free_symbols} - set(symbols))
        if others:
            raise ValueError(f"{value} may depend on {names} only. Substitute values for {others}.")
        return parsed.xreplace({s: symbols[str(s)] for s in parsed.free_symbols})

    def field(value: Any) -> Field:
        is_formula = isinstance(value, sympy.Basic) or not callable(value)
        return _checks.field(expression(value) if is_formula else value, "u or a coefficient")

    u = kinks.differentiable(carried_out(expression(u), "u"))
    kinks.require_smooth(u, domain)
    given = laplacian(d) if operator is None else operator
    terms = given.terms if isinstance(given, Operator) else given
    numeric = Operator({alpha: field(c) for alpha, c in terms.items()})
    if numeric.dimension != d:
        raise ValueError(f"The operator's multi-indices must have length {d}.")
    derivatives = {alpha: kinks.derivative(u, alpha) for alpha in numeric.terms}
    opaque = [
        a for a in derivatives if callable(terms[a]) and not isinstance(terms[a], sympy.Basic)
    ]
    f = field(sum(expression(terms[a]) * derivatives[a] for a in derivatives if a not in opaque))
    for alpha in opaque:
        f = _PlusProduct(f, numeric.terms[alpha], field(derivatives[alpha]))
    exact = field(u)

    def condition(kind: Any) -> Robin:
        if kind == "dirichlet":
            return Dirichlet(exact)
        match ("robin", 0, 1) if kind == "neumann" else kind:
            case ("robin", a, b):
                slopes = [field(kinks.derivative(u, alpha)) for alpha in value_and_gradient(d)[1:]]
                inset = kinks.hair(domain) if kinks.has_branches(u) else 0.0
                return _KnownFlux(field(a), field(b), exact, tuple(slopes), inset)
        raise ValueError(f"A boundary is 'dirichlet', 'neumann' or ('robin', a, b), not {kind!r}.")

    if isinstance(boundary, Mapping):
        conditions: Any = {label: condition(kind) for label, kind in boundary.items()}
    else:
        conditions = condition("dirichlet" if boundary is None else boundary)
    return Problem(domain, f, conditions, operator=numeric, exact=exact, name=name)


@dataclass(frozen=True)
class _PlusProduct:
    """The function ``total + first * second``, as a class so that it can be pickled."""

    total: Field
    first: Field
    second: Field

    def __call__(self, *coordinates: Array) -> Array:
        total, first, second = (
            f(*coordinates) if callable(f) else f for f in (self.total, self.first, self.second)
        )
        return np.asarray(total + first * second)
