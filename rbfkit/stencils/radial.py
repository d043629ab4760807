"""Radial kernels other than r**rho: reading a user's choice, and its derivatives.

SymPy is slow to import, so it is loaded only when such a kernel is used.
"""

import ast
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array, MultiIndex

NAMED = {
    "gaussian": "exp(-r**2)",
    "multiquadric": "sqrt(1 + r**2)",
    "inverse-multiquadric": "1 / sqrt(1 + r**2)",
}
DEFAULT_SHAPE = 2.0
_ORIGIN = 1e-8  # below this r, formulas that divide by r lose more digits than their limit does
_ARITHMETIC = (
    *(ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.Tuple),
    *(ast.operator, ast.unaryop, ast.cmpop, ast.Load),
)


@dataclass(frozen=True)
class Kernel:
    """The kernel phi(shape * r), where r is in units of a stencil's radius.

    `formula` is a key of `NAMED`, or the text of phi in r.
    """

    formula: str
    shape: float

    def derivative(self, alpha: MultiIndex, offsets: Array) -> Array:
        """Evaluate the derivative `alpha` at offsets (..., d) from the kernel's centre."""
        x = self.shape * offsets
        r = np.sqrt(np.einsum("...d,...d->...", x, x))
        at_origin = r < _ORIGIN
        r[at_origin] = 1.0  # any harmless value: the limit replaces the result
        total, limit = np.zeros(r.shape), 0.0
        for (beta, k), factor in _chain_rule(alpha).items():
            monomial = np.prod(x**beta, axis=-1) if any(beta) else 1.0
            with np.errstate(all="ignore"):
                total += factor * monomial * _reduced_derivative(self.formula, k)(r)
            if not any(beta):
                limit = factor * _at_zero(self.formula, 2 * k) / prod(range(1, 2 * k, 2))
        total[at_origin] = limit
        if not np.isfinite(total).all():
            raise ValueError(
                f"The kernel {self.formula} or a derivative of it is not finite at "
                f"r = {r[~np.isfinite(total)][0]:.3g}. It must be, from 0 to twice the shape."
            )
        return self.shape ** sum(alpha) * total


def as_kernel(kernel: Any, shape: float | None, order: int = 0) -> Kernel | None:
    """Check a user's `kernel` and `shape` for an operator of some order. None is r**rho."""
    if isinstance(kernel, Kernel):
        return kernel
    if kernel is None:
        if shape is not None:
            raise ValueError("r**rho has no shape. Give a kernel too, such as kernel='gaussian'.")
        return None
    formula = formula_of(kernel)
    for k in range(order + 1):
        value = _at_zero(formula, k)
        # An odd derivative that does not vanish at r = 0 is the tip of a cone.
        if not np.isfinite(value) or (k % 2 == 1 and abs(value) > _ORIGIN):
            raise ValueError(
                f"The kernel {formula} is too rough at r = 0 for an operator of order {order}. "
                "Use a smoother one."
            )
    return Kernel(formula, DEFAULT_SHAPE if shape is None else _checks.positive(shape, "shape"))


def formula_of(kernel: Any) -> str:
    """Return a kernel's name, or else the text of its expression, which can be stored."""
    if isinstance(kernel, str) and kernel in NAMED:
        return str(kernel)
    text = str(kernel).strip()
    _expression(text)
    return text


@cache
def _expression(formula: str) -> Any:
    """Parse a formula. It may come from a saved file, so it may hold only mathematics."""
    import sympy

    text, r = NAMED.get(formula, formula), sympy.Symbol("r", positive=True)
    names = {"r", "pi", "E", *sympy.functions.__all__}

    def is_mathematics(node: ast.AST) -> bool:
        if isinstance(node, ast.Name):
            return node.id in names
        if isinstance(node, ast.Constant):
            return isinstance(node.value, int | float)
        return isinstance(node, _ARITHMETIC)

    try:
        if all(map(is_mathematics, ast.walk(ast.parse(text, mode="eval")))):
            phi = sympy.sympify(text, {"r": r})
            if isinstance(phi, sympy.Expr) and phi.free_symbols == {r}:
                # Branches differentiate cleanly, where these would give Dirac deltas.
                steps = sympy.Max, sympy.Min, sympy.Abs, sympy.Heaviside, sympy.sign
                return phi.rewrite(*steps, sympy.Piecewise)
    except (SyntaxError, TypeError, ValueError):
        pass
    raise ValueError(
        f"kernel must be one of {', '.join(map(repr, NAMED))} or a SymPy expression in r alone, "
        f"such as (1 + r) * exp(-r), not {formula!r}."
    )


@cache
def _reduced_derivative(formula: str, k: int) -> Callable[[Array], Array]:
    """Return F_k, which is (1/r d/dr)**k phi, as a function of r > 0."""
    import sympy

    reduced = _expression(formula)
    (r,) = reduced.free_symbols
    for _ in range(k):
        reduced = reduced.diff(r) / r
    return sympy.lambdify(r, reduced, ["scipy", "numpy"], cse=True)


@cache
def _at_zero(formula: str, k: int) -> float:
    """Return the limit of phi's derivative k as r falls to 0, or NaN if there is none."""
    import sympy

    phi = _expression(formula)
    (r,) = phi.free_symbols

    def innermost(*branches: Any) -> Any:
        return next((value for value, where in branches if where.subs(r, _ORIGIN)), sympy.nan)

    derivative = phi.replace(sympy.Piecewise, innermost).diff(r, k)
    limit = derivative.subs(r, 0)
    if not limit.is_finite:  # as for r**4 log(r). A limit can be slow, so it comes second
        limit = sympy.limit(derivative, r, 0, "+")
    return float(limit) if limit.is_real and limit.is_comparable else np.nan


@cache
def _chain_rule(alpha: MultiIndex) -> dict[tuple[MultiIndex, int], float]:
    """Differentiate phi(|x|). The result maps (beta, k) to the factor of x**beta * F_k(|x|)."""
    terms: dict[tuple[MultiIndex, int], float] = {((0,) * len(alpha), 0): 1.0}
    for axis in np.repeat(range(len(alpha)), alpha):
        derived: dict[tuple[MultiIndex, int], float] = defaultdict(float)
        for (beta, k), factor in terms.items():
            before, power, after = beta[:axis], beta[axis], beta[axis + 1 :]
            derived[(*before, power + 1, *after), k + 1] += factor
            if power:
                derived[(*before, power - 1, *after), k] += power * factor
        terms = derived
    return terms
