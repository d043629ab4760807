"""Adaptive high-order elements in NGSolve."""

import operator
from collections.abc import Generator
from functools import cache, partial, reduce

import ngsolve as ng
import numpy as np
import sympy as sp
from netgen.geom2d import unit_square

from ..formulas import x, y
from ..targets import Function, Target

# The best of a wider search, over theta from 0.003 to 0.3 and start from 0.1 to 0.5. Neither jump
# terms in the indicator nor marking by the tolerance gave a consistent gain.
SETTINGS = [
    {"order": order, "theta": theta, "start": start, "bisections": bisections}
    for order in (8, 6, 4)
    for theta, start, bisections in [(0.01, 0.25, 2), (0.1, 0.25, 1), (0.1, 0.5, 2), (0.05, 0.2, 2)]
]


def levels(
    target: Target, order: int, theta: float, start: float, bisections: int
) -> Generator[tuple[int, Function], None, None]:
    """Refine where the indicator exceeds `theta` times its maximum, from elements `start` wide."""
    exact, f = _compiled(target.u), _compiled(target.f)
    mesh = ng.Mesh(unit_square.GenerateMesh(maxh=start))
    with ng.TaskManager():
        while True:
            solution = _solve(ng.H1(mesh, order=order, dirichlet=".*"), f, exact)
            yield solution.space.ndof, partial(_evaluate, solution)
            eta = _indicator(solution, f, order)
            mesh.ngmesh.Elements2D().NumPy()["refine"] = eta > theta * eta.max()
            mesh.Refine(onlyonce=bisections == 1)


def _solve(
    space: ng.H1, f: ng.CoefficientFunction, boundary: ng.CoefficientFunction
) -> ng.GridFunction:
    """Solve with the unknowns inside each element condensed out."""
    u, v = space.TnT()
    a = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True, condense=True).Assemble()
    load = ng.LinearForm(-f * v * ng.dx).Assemble().vec
    solution = ng.GridFunction(space)
    solution.Set(boundary, ng.BND, dual=True, bonus_intorder=4)
    load.data += a.harmonic_extension_trans * load
    load.data -= a.mat * solution.vec
    solution.vec.data += a.mat.Inverse(space.FreeDofs(True), "sparsecholesky") * load
    solution.vec.data += a.harmonic_extension * solution.vec
    solution.vec.data += a.inner_solve * load
    return solution


def _indicator(solution: ng.GridFunction, f: ng.CoefficientFunction, order: int) -> np.ndarray:
    """Return h times the L2 norm of the residual, by element."""
    residual = ng.specialcf.mesh_size * (f - ng.Trace(solution.Operator("hesse")))
    squares = ng.Integrate(
        (residual * residual).Compile(), solution.space.mesh, order=2 * order, element_wise=True
    )
    return np.sqrt(squares.NumPy())


def _evaluate(solution: ng.GridFunction, px: np.ndarray, py: np.ndarray) -> np.ndarray:
    return solution(solution.space.mesh(px, py)).ravel()


@cache
def _compiled(expression: sp.Expr) -> ng.CoefficientFunction:
    """Compile to NGSolve's own instructions; going on to C++ made no solve quicker."""
    return _coefficient(expression).Compile()


@cache
def _coefficient(expression: sp.Expr) -> ng.CoefficientFunction:
    """Translate from SymPy. Thanks to the cache, a repeated term is evaluated only once."""
    if expression.is_number:
        return ng.CoefficientFunction(float(expression))
    if expression.is_Symbol:
        return {x: ng.x, y: ng.y}[expression]
    if expression.is_Pow:
        return _power(_coefficient(expression.base), expression.exp)
    arguments = [_coefficient(argument) for argument in expression.args]
    if expression.is_Add or expression.is_Mul:
        return reduce(operator.add if expression.is_Add else operator.mul, arguments)
    return getattr(ng, expression.func.__name__)(*arguments)


def _power(base: ng.CoefficientFunction, exponent: sp.Expr) -> ng.CoefficientFunction:
    """Multiply out whole and half powers, because a general power is slow."""
    if exponent.is_Integer:
        product = reduce(operator.mul, [base] * abs(int(exponent)))
        return product if exponent > 0 else 1 / product
    if (2 * exponent).is_Integer:
        return _power(ng.sqrt(base), 2 * exponent)
    return base ** float(exponent)
