"""SymPy expressions and SciPy interpolators, as functions of one array per coordinate."""

import math
import sys
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from .extents import data_box, was_told_to_extend
from .values import place

_COORDINATES, _STATE = "xyz", "tu"
_LOW_POWER = 6
_TABLE_ROUNDING = float(np.finfo(np.float32).eps)  # a table's axes may come from a float32 file
_MOST_ROUNDING = 0.01  # of a table's width, which at map coordinates may be below that rounding
_BIVARIATE = (
    "BivariateSpline",
    "RectSphereBivariateSpline",
    "SmoothSphereBivariateSpline",
    "LSQSphereBivariateSpline",
)
_OF_POINTS = (
    "RegularGridInterpolator",
    "RBFInterpolator",
    "LinearNDInterpolator",
    "NearestNDInterpolator",
    "CloughTocher2DInterpolator",
    "NdBSpline",
    "NdPPoly",
)
_OF_ONE_VARIABLE = ("PPoly", "BPoly", "BSpline", "UnivariateSpline", "interp1d")


def _is_a(value: Any, module: str, *classes: str) -> bool:
    """As isinstance, without a slow import: no object exists of a module that is not loaded."""
    loaded = sys.modules.get(module)
    return any(isinstance(value, getattr(loaded, name, ())) for name in classes)


def is_symbolic(value: Any) -> bool:
    """Say whether a value is a SymPy object."""
    return _is_a(value, "sympy", "Basic")


def _printer() -> Any:
    """Return lambdify's own printer, but for low powers, sums and products."""
    from sympy.printing.numpy import SciPyPrinter

    class Printer(SciPyPrinter):
        def _print_Pow(self, power: Any, rational: bool = False) -> str:
            # NumPy's low powers take ten times as long as their products.
            base, exponent = power.args
            if not (base.is_Symbol and exponent.is_Integer and 2 <= abs(exponent) <= _LOW_POWER):
                return str(super()._print_Pow(power, rational))
            product = "*".join([self._print(base)] * abs(int(exponent)))
            return f"({product})" if exponent > 0 else f"(1/({product}))"

        def _print_Sum(self, series: Any) -> str:
            return f"{self._module_format('builtins.sum')}({self._terms(series)})"

        def _print_Product(self, series: Any) -> str:
            return f"{self._module_format('math.prod')}({self._terms(series)})"

        def _terms(self, series: Any) -> str:
            # The indices are NumPy's floats, which may be divided by when they are zero.
            code, arange = self._print(series.function), self._module_format("numpy.arange")
            for limit in reversed(series.limits):
                index, first, last = map(self._print, limit)
                code += f" for {index} in {arange}({first}, {last} + 0.5)"
            return code

    return Printer(
        {"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True}
    )


class Formula:
    """A SymPy expression in symbols named x, y, z, t and u. It is compiled on first use."""

    def __init__(self, expression: Any, name: str) -> None:
        import sympy
        from sympy.core.function import AppliedUndef

        from .closed_forms import carried_out

        self.symbols, self.name = sympy.symbols(list(_COORDINATES + _STATE), real=True), name
        if isinstance(expression, sympy.Lambda):
            expression = expression(*self.symbols[: len(expression.variables)])
        elif isinstance(expression, sympy.Poly):
            expression = expression.as_expr()
        if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
            raise TypeError(f"{name} must be an expression with one real value, not {expression}.")
        by_name = {str(symbol): symbol for symbol in self.symbols}
        unknown = {*map(str, expression.free_symbols | expression.atoms(AppliedUndef))}
        if others := sorted(unknown - by_name.keys()):
            raise ValueError(
                f"{name} may depend only on the coordinates x, y and z, and on t and u. "
                f"Substitute values for {others}."
            )
        expression = expression.xreplace({s: by_name[str(s)] for s in expression.free_symbols})
        expression = carried_out(expression, name)
        if expression.has(sympy.DiracDelta):
            raise ValueError(f"{name} holds a DiracDelta, which is not a function.")
        self.expression = expression
        names = set(map(str, expression.free_symbols))
        self.dimension = max((_COORDINATES.find(name) + 1 for name in names), default=0)
        self.state_variables = frozenset(names & set(_STATE))

    @cached_property
    def _compiled(self) -> Callable[..., Any]:
        import sympy

        # Seventeen digits, or a centre such as 1/3 + 5e6 would move when it is printed.
        digits = {c: sympy.Float(c, 17) for c in self.expression.atoms(sympy.Float)}
        state = [symbol for symbol in self.symbols if str(symbol) in self.state_variables]
        arguments, exact = self.symbols[: self.dimension] + state, self.expression.xreplace(digits)
        # A common subexpression would be taken out of the loop that defines its index.
        has_loops = exact.has(sympy.Sum, sympy.Product)
        modules = [{"sum": sum, "prod": math.prod}, "scipy", "numpy"]
        return sympy.lambdify(arguments, exact, modules, _printer(), cse=not has_loops)

    def __call__(self, *coordinates: ArrayLike, **state: ArrayLike) -> Any:
        if missing := sorted(self.state_variables - state.keys()):
            raise ValueError(f"{self.name} cannot depend on {missing} here. Substitute values.")
        if len(coordinates) < self.dimension:
            raise ValueError(
                f"{self.name} depends on {_COORDINATES[self.dimension - 1]}, "
                f"but the points are in {len(coordinates)}D."
            )
        arrays = [np.asarray(c, float) for c in coordinates]
        if len({array.shape for array in arrays}) > 1:
            arrays = list(np.broadcast_arrays(*arrays))
        try:
            values = self._compiled(*arrays[: self.dimension], **state)
        except (NameError, NotImplementedError) as error:
            raise TypeError(
                f"{self.name} holds something that NumPy and SciPy cannot evaluate ({error}). "
                "Pass a Python function in its place."
            ) from None
        # Some of SciPy's special functions, such as lambertw, always return a complex type.
        return values if np.iscomplexobj(values) and np.any(values.imag) else np.real(values)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_compiled"}

    def __repr__(self) -> str:
        return f"Formula({self.expression})"


class Table:
    """A SciPy interpolator. Beyond its data it gives NaN, unless it was told what to give."""

    def __init__(self, interpolator: Any, name: str) -> None:
        self.interpolator, self.name = interpolator, name
        self.box = data_box(interpolator)

    @staticmethod
    def accepts(value: Any) -> bool:
        """Say whether a value is an interpolator. Each of these has its own way to be called."""
        return _is_a(value, "scipy.interpolate", "Rbf", *_BIVARIATE, *_OF_POINTS, *_OF_ONE_VARIABLE)

    def __call__(self, *coordinates: ArrayLike) -> Array:
        arrays = np.broadcast_arrays(*coordinates)
        points = np.column_stack([array.ravel() for array in arrays]).astype(float)
        try:
            values = self._at(points)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{self.name} is a {type(self.interpolator).__name__} that does not take "
                f"these points in {len(arrays)}D: {error}"
            ) from None
        if values.size != len(points):
            raise ValueError(f"{self.name} must interpolate one value per point, not several.")
        return values.reshape(arrays[0].shape)

    def _at(self, points: Array) -> Array:
        low, high = self.box
        if len(low) == 1 and points.shape[1] > 1:
            raise ValueError(
                "it has one variable. Say which, as in lambda x, y: table(x), or lambda t: "
                "table(t) for the time, or lambda u: table(u) for the solution."
            )
        if len(low) != points.shape[1]:
            raise ValueError(f"it is in {len(low)}D.")
        columns = zip(points.T, low, high, strict=True)
        if all(((first <= column) & (column <= last)).all() for column, first, last in columns):
            return self._interpolate(points)
        # Forgive points that rounding has put just outside, as on a side of the domain.
        rounding = _TABLE_ROUNDING * np.maximum(-low, high)
        clipped = points.clip(low, high)
        excess = abs(points - clipped)
        inside = (excess <= np.minimum(rounding, _MOST_ROUNDING * (high - low))).all(axis=1)
        if was_told_to_extend(self.interpolator):
            return self._interpolate(np.where(inside[:, None], clipped, points))
        return np.where(inside, self._interpolate(clipped).T, np.nan).T

    def _interpolate(self, points: Array) -> Array:
        if _is_a(self.interpolator, "scipy.interpolate", *_BIVARIATE):
            return self.interpolator.ev(*points.T)
        if _is_a(self.interpolator, "scipy.interpolate", *_OF_POINTS):
            return self.interpolator(points)
        return self.interpolator(*points.T)

    def advice(self, point: Array) -> str:
        """Say what to do about a point (d,) at which there is no value."""
        if np.array_equal(point, point.clip(*self.box)):
            return f"The {type(self.interpolator).__name__} has no data there. Fill that gap"
        low, high = map(place, self.box)
        return (
            f"The {type(self.interpolator).__name__} reaches from {low} to {high} at most. Extend "
            "its data to there, call it from a function of your own if it is meant to extrapolate"
        )
