"""Problems with a known solution, derived with SymPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array, Field, MultiIndex
from ..geometry import Domain
from ..geometry.shapes import as_domain
from ..operators import Operator, laplacian
from .conditions import Dirichlet, Robin
from .equation import Problem


@dataclass(frozen=True)
class _KnownFlux(Robin):
    """A Robin condition whose `g` is the solution itself, from which the data follow."""

    gradient: tuple[Field, Field]

    def data(self, points: Array, normals: Array, name: str, finite: bool) -> Array:
        a, b, u, u_x, u_y = (
            _checks.sample(function, points, name, finite=finite)
            for function in (self.a, self.b, self.g, *self.gradient)
        )
        with np.errstate(invalid="ignore"):
            return a * u + b * (u_x * normals[:, 0] + u_y * normals[:, 1])


def manufactured(
    domain: Domain,
    u: Any,
    operator: Operator | Mapping[MultiIndex, Any] | None = None,
    boundary: Any = "dirichlet",
    *,
    name: str = "",
) -> Problem:
    """Build the problem whose exact solution is `u`.

    Parameters
    ----------
    domain : Domain
    u : SymPy expression or str
        In symbols named x and y. SymPy evaluates a string as Python, so pass only your own.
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

    x, y = sympy.symbols("x y", real=True)

    def expression(value: Any) -> Any:
        parsed = sympy.sympify(value)
        if not isinstance(parsed, sympy.Expr):
            raise TypeError(f"Expected a SymPy expression in x and y, not {value!r}.")
        others = sorted({str(symbol) for symbol in parsed.free_symbols} - {"x", "y"})
        if others:
            raise ValueError(f"{value} may depend on x and y only. Substitute values for {others}.")
        return parsed.xreplace({s: x if str(s) == "x" else y for s in parsed.free_symbols})

    def field(value: Any) -> Field:
        if callable(value) and not isinstance(value, sympy.Basic):
            return value
        parsed = expression(value)
        # Differentiating Abs leaves impulses, whose factors vanish if u is smooth enough.
        for impulse in parsed.atoms(sympy.DiracDelta):
            unknown, root = sympy.Dummy(), impulse.args[0]
            factor = parsed.xreplace({impulse: unknown}).diff(unknown)
            if len(impulse.args) > 1 or not _vanishes(factor, root):
                raise ValueError(f"u has a kink where {root} = 0, so f is not a function there.")
            parsed = parsed.xreplace({impulse: sympy.S.Zero})
        if not parsed.free_symbols:
            return _checks.field(parsed, str(value))
        # Seventeen digits, or a centre such as 1/3 + 5e6 would move when it is printed.
        exact = parsed.xreplace({c: sympy.Float(c, 17) for c in parsed.atoms(sympy.Float)})
        return sympy.lambdify((x, y), exact, ["scipy", "numpy"], cse=True)

    domain, u = as_domain(domain), expression(u)
    given = laplacian(2) if operator is None else operator
    terms = given.terms if isinstance(given, Operator) else given
    numeric = Operator({alpha: field(c) for alpha, c in terms.items()})
    if numeric.dimension != 2:
        raise ValueError("The operator's multi-indices must have length 2.")
    derivatives = {alpha: u.diff(x, alpha[0], y, alpha[1]) for alpha in numeric.terms}
    opaque = [
        a for a in derivatives if callable(terms[a]) and not isinstance(terms[a], sympy.Basic)
    ]
    f = field(sum(expression(terms[a]) * d for a, d in derivatives.items() if a not in opaque))
    for alpha in opaque:
        f = _plus_product(f, terms[alpha], field(derivatives[alpha]))
    exact = field(u)

    def condition(kind: Any) -> Robin:
        if kind == "dirichlet":
            return Dirichlet(exact)
        match ("robin", 0, 1) if kind == "neumann" else kind:
            case ("robin", a, b):
                return _KnownFlux(field(a), field(b), exact, (field(u.diff(x)), field(u.diff(y))))
        raise ValueError(f"A boundary is 'dirichlet', 'neumann' or ('robin', a, b), not {kind!r}.")

    if isinstance(boundary, Mapping):
        conditions: Any = {label: condition(kind) for label, kind in boundary.items()}
    else:
        conditions = condition("dirichlet" if boundary is None else boundary)
    return Problem(domain, f, conditions, operator=numeric, exact=exact, name=name)


def _vanishes(factor: Any, root: Any) -> bool:
    """Say whether a SymPy expression is zero wherever `root` is."""
    import sympy

    symbol = min(root.free_symbols, key=str)
    return all(factor.subs(symbol, zero).simplify() == 0 for zero in sympy.solve(root, symbol))


def _plus_product(*fields: Field) -> Callable[[Array, Array], Array]:
    def combined(x: Array, y: Array) -> Array:
        total, first, second = (f(x, y) if callable(f) else f for f in fields)
        return np.asarray(total + first * second)

    return combined
