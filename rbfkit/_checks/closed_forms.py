"""Carrying out the integrals, derivatives and infinite series in a SymPy expression."""

from contextlib import suppress
from typing import Any

import sympy

SERIES = (sympy.Sum, sympy.Product)
_LARGEST_POWER = 100  # of e, in a factor that is left as it is


def carried_out(expression: Any, name: str) -> Any:
    """Return an equal expression with no operation pending but finite sums and products."""
    expression = expression.replace(_is_pending, _closed_form)
    for part in sympy.preorder_traversal(expression):
        if isinstance(part, (sympy.Integral, *SERIES)) and _is_pending(part):
            remedy = (
                "Pass a Python function that computes it, as with scipy.integrate.quad."
                if isinstance(part, sympy.Integral)
                else "Give it whole numbers as limits, so that it has finitely many terms."
            )
            raise ValueError(f"{name} holds {part}, for which SymPy finds no closed form. {remedy}")
    return _within_range(expression)


def _is_pending(part: Any) -> bool:
    if isinstance(part, SERIES):
        return not _is_a_loop(part)
    return isinstance(part, sympy.Integral | sympy.Derivative)


def _is_a_loop(series: Any) -> bool:
    """Say whether a sum or product counts upwards between limits that are alike at all points."""
    for _, first, last in series.limits:
        count = last - first + 1
        if {"x", "y", "z"} & set(map(str, first.free_symbols | last.free_symbols)):
            return False
        if count.has(sympy.oo, -sympy.oo) or count.is_negative:
            return False
    return True


def _closed_form(pending: Any) -> Any:
    if isinstance(pending, sympy.Integral) and pending.is_number:
        # Quadrature takes a moment, where the search for a closed form may take minutes.
        with suppress(sympy.PrecisionExhausted):
            return pending.evalf(17, strict=True)
    result = pending.doit()
    if result.is_number and result.has(sympy.Integral, *SERIES):
        return result.evalf(17)

    def undefined_where_pending(*branches: Any) -> Any:
        """A series may have a closed form only where it converges."""
        return sympy.Piecewise(*(b for b in branches if not b.expr.find(_is_pending)))

    closed = result.replace(sympy.Piecewise, undefined_where_pending)
    return pending if closed is sympy.nan else closed


def _within_range(expression: Any) -> Any:
    """Undo the split of exp(1000.0 * x - 1000.0) into two factors that no float can hold."""

    def is_split(part: Any) -> bool:
        return bool(part.is_Mul and part.args[0].is_Float and part.has(sympy.exp))

    def joined(product: Any) -> Any:
        factor, *others = product.args
        powers = [each.exp for each in others if isinstance(each, sympy.exp)]
        shift = sympy.floor(sympy.log(abs(factor)))  # whole, so that it is not split off again
        if not powers or abs(shift) < _LARGEST_POWER:
            return product
        rest = sympy.Mul(*(each for each in others if not isinstance(each, sympy.exp)))
        return factor * sympy.exp(-shift).evalf(20) * rest * sympy.exp(sum(powers) + shift)

    return expression.replace(is_split, joined)


def written_out(expression: Any) -> Any:
    """Replace each finite sum and product by its terms."""
    if isinstance(expression, SERIES):
        *inner, (index, first, last) = expression.limits
        term = expression.func(expression.function, *inner) if inner else expression.function
        terms = [written_out(term.subs(index, first + k)) for k in range(last - first + 1)]
        return sympy.Add(*terms) if isinstance(expression, sympy.Sum) else sympy.Mul(*terms)
    if not expression.has(*SERIES):
        return expression
    return expression.func(*map(written_out, expression.args))
