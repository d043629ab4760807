"""Adaptive high-order elements in NGSolve."""

import operator
from collections.abc import Generator
from functools import cache, partial, reduce

import ngsolve as ng
import numpy as np
import sympy as sp
from netgen.csg import unit_cube
from netgen.geom2d import unit_square

from ..formulas import x, y, z
from ..references.elements import Outline, Setting, evaluate, outline
from ..references.model import Side, held
from ..targets import Function, Target

# The best of a wider search, over theta from 0.003 to 0.3 and start from 0.1 to 0.5. Neither jump
# terms in the indicator nor marking by the tolerance gave a consistent gain.
SETTINGS = [
    {"order": order, "theta": theta, "start": start, "bisections": bisections}
    for order in (8, 6, 4)
    for theta, start, bisections in [(0.01, 0.25, 2), (0.1, 0.25, 1), (0.1, 0.5, 2), (0.05, 0.2, 2)]
]
# A solution without sharp features is quickest on a few elements of a higher order.
WIDER_SETTINGS = SETTINGS + [
    {"order": order, "theta": theta, "start": start, "bisections": 2}
    for order in (8, 10, 12)
    for theta, start in [(0.03, 0.5), (0.03, 0.25), (0.03, 0.12)]
]
SOLID_SETTINGS = [
    {"order": order, "theta": theta, "start": start, "bisections": 2}
    for order in (5, 4, 3, 6)
    for theta, start in [(0.2, 0.25), (0.2, 0.5), (0.5, 0.5)]
]


def levels(
    target: Target, order: int, theta: float, start: float, bisections: int
) -> Generator[tuple[int, Function], None, None]:
    """Refine where the indicator exceeds `theta` times its maximum, from elements `start` wide."""
    exact, f = _compiled(target.u), _compiled(target.f)
    if target.model is None:
        sides, is_curved = {".*": held(0)}, False
        shape = unit_cube if target.u.has(z) else unit_square
        mesh = ng.Mesh(shape.GenerateMesh(maxh=start))
    else:
        drawn = _outline(target)
        sides, is_curved = target.model.sides, drawn.is_curved
        mesh = drawn.mesh(Setting(order, 0, start))
    fixed = "|".join(label for label, side in sides.items() if not side.b)
    natural = [(label, side, _data(target.u, side)) for label, side in sides.items() if side.b]
    with ng.TaskManager():
        while True:
            solution = _solve(ng.H1(mesh, order=order, dirichlet=fixed), f, exact, fixed, natural)
            yield solution.space.ndof, partial(evaluate, solution)
            eta = _indicator(solution, f, order)
            _mark(mesh, eta > theta * eta.max())
            mesh.Refine(onlyonce=bisections == 1)
            if is_curved:
                mesh.Curve(order)


def _mark(mesh: ng.Mesh, marked: np.ndarray) -> None:
    if mesh.dim == 2:
        mesh.ngmesh.Elements2D().NumPy()["refine"] = marked
    else:
        mesh.ngmesh.Elements3D().NumPy()["refine"] = marked
        mesh.ngmesh.Elements2D().NumPy()["refine"] = False  # or the whole surface is split


_OUTLINES: dict[str, Outline] = {}


def _outline(target: Target) -> Outline:
    """Translate a domain once, which keeps that off the clock. Smooth corners need no rings."""
    if target.name not in _OUTLINES:
        _OUTLINES[target.name] = outline(target.model, Setting(order=1, digits=0))
    return _OUTLINES[target.name]


@cache
def _data(u: sp.Expr, side: Side) -> ng.CoefficientFunction:
    """Return g / b for the condition a u + b du/dn = g."""
    gradient = ng.CF((_coefficient(u.diff(x)), _coefficient(u.diff(y))))
    return (side.a / side.b * _coefficient(u) + gradient * ng.specialcf.normal(2)).Compile()


def _solve(
    space: ng.H1,
    f: ng.CoefficientFunction,
    exact: ng.CoefficientFunction,
    fixed: str,
    natural: list[tuple[str, Side, ng.CoefficientFunction]],
) -> ng.GridFunction:
    """Solve with the unknowns inside each element condensed out."""
    u, v = space.TnT()
    stiffness, source = ng.grad(u) * ng.grad(v) * ng.dx, -f * v * ng.dx
    for label, side, data in natural:
        source += data * v * ng.ds(label)
        if side.a:
            stiffness += side.a / side.b * u * v * ng.ds(label)
    a = ng.BilinearForm(stiffness, symmetric=True, condense=True).Assemble()
    load = ng.LinearForm(source).Assemble().vec
    solution = ng.GridFunction(space)
    solution.Set(exact, definedon=space.mesh.Boundaries(fixed), dual=True, bonus_intorder=4)
    load.data += a.harmonic_extension_trans * load
    load.data -= a.mat * solution.vec
    solution.vec.data += a.mat.Inverse(space.FreeDofs(True), "sparsecholesky") * load
    solution.vec.data += a.harmonic_extension * solution.vec
    solution.vec.data += a.inner_solve * load
    return solution


def _indicator(solution: ng.GridFunction, f: ng.CoefficientFunction, order: int) -> np.ndarray:
    """Return h times the L2 norm of the residual, by element; in 3D, the root of h times it."""
    h = ng.specialcf.mesh_size
    weight = h if solution.space.mesh.dim == 2 else ng.sqrt(h)
    residual = weight * (f - ng.Trace(solution.Operator("hesse")))
    squares = ng.Integrate(
        (residual * residual).Compile(), solution.space.mesh, order=2 * order, element_wise=True
    )
    return np.sqrt(squares.NumPy())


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
        return {x: ng.x, y: ng.y, z: ng.z}[expression]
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
