"""Formulas with branches: their derivatives, and whether the branches join smoothly."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import sympy

from .. import _checks
from .._checks.adapters import Formula
from .._checks.closed_forms import written_out
from .._types import Array
from ..geometry import Domain, Solid
from ..operators import value_and_gradient

COORDINATES = sympy.symbols("x y z", real=True)
_STARTS = 2000  # points from which the search for a seam sets out
_NEWTON_STEPS = 100  # enough for the slow approach to a triple root, or to a tiny circle
_WIDER = 1000.0  # across a gap this much wider, a continuous function changes more
_NEGLIGIBLE = 1e-9  # a jump this small, relative to the function, is rounding


class _Step(sympy.Function):
    """Stands in for a function that is constant between its jumps, and so has no slope."""

    def _eval_derivative(self, symbol: Any) -> Any:
        return sympy.S.Zero


class _Abs(sympy.Function):
    """Stands in for Abs, whose argument SymPy cannot always tell to be real."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.sign(self.args[0], evaluate=False)


def differentiable(u: Any) -> Any:
    """Write out the series in u, unless SymPy can differentiate them as they stand.

    It would miss the branches of single terms, and make n x**n / x of x**n, which fails at 0.
    """
    has_powers = any(not p.exp.is_number and p.base.has(*COORDINATES) for p in u.atoms(sympy.Pow))
    return written_out(u) if has_powers or u.has(sympy.Product) or switches(u) else u


def derivative(u: Any, alpha: tuple[int, ...]) -> Any:
    """Differentiate an expression in the coordinates within each branch, ignoring any jumps."""
    orders = list(zip(COORDINATES, alpha, strict=False))
    steps = (sympy.sign, sympy.Heaviside, sympy.floor, sympy.ceiling)
    if not u.has(sympy.Abs, sympy.Max, sympy.Min, sympy.Mod, sympy.frac, *steps):
        return u.diff(*orders)
    u = _with_floors(u)
    for symbol in [symbol for symbol, order in orders for _ in range(order)]:
        u = u.replace(lambda e: isinstance(e, steps), _Step)
        u = u.replace(
            lambda e: isinstance(e, sympy.Abs) and not e.has(sympy.I), lambda e: _Abs(*e.args)
        )
        u = u.diff(symbol).replace(_Abs, sympy.Abs).replace(_Step, lambda step: step)
    return u


def _with_floors(u: Any) -> Any:
    u = u.replace(sympy.Mod, lambda a, b: a - b * sympy.floor(a / b))
    return u.replace(sympy.frac, lambda a: a - sympy.floor(a))


def switches(u: Any) -> list[Any]:
    """List the expressions at whose change of sign u passes to another branch."""
    found = []
    for part in sympy.preorder_traversal(_with_floors(u)):
        if isinstance(part, sympy.Abs | sympy.sign | sympy.Heaviside | sympy.atan2):
            found.append(part.args[0])
        elif isinstance(part, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge | sympy.Max | sympy.Min):
            found += [first - second for first, second in combinations(part.args, 2)]
        elif isinstance(part, sympy.floor | sympy.ceiling):
            found.append(sympy.sin(sympy.pi * part.args[0]))
    return [s for s in dict.fromkeys(found) if s.free_symbols and not s.has(sympy.I)]


def has_branches(u: Any) -> bool:
    """Say whether u has branches other than those of atan2, whose gradient has none."""
    return bool(switches(u.replace(sympy.atan2, sympy.Function("angle"))))


def hair(domain: Domain | Solid) -> float:
    """Return a distance that is too small to matter, and too large to be lost in rounding."""
    return max(1e-12 * domain.size, 16 * float(np.spacing(np.abs(domain.bounds).max())))


def require_smooth(u: Any, domain: Domain | Solid) -> None:
    """Refuse a u that jumps, or whose gradient does, where its branches meet in the domain."""
    if not switches(u):
        return
    d, rng = domain.dimension, np.random.default_rng(0)
    starts = rng.uniform(domain.bounds[:d], domain.bounds[d:], (_STARTS, d))
    inner, gap = starts[domain.locate(starts).inside], hair(domain)
    parts = [Formula(derivative(u, alpha), "u") for alpha in value_and_gradient(d)]
    with np.errstate(all="ignore"):
        for switch in switches(u):
            points, normals = _seam(switch, starts, gap, domain)
            for fault, these in (("jump", parts[:1]), ("kink", parts[1:])):
                for point in _jumps(these, points, gap * normals, -gap * normals, inner):
                    raise ValueError(
                        f"u has a {fault} where {switch} = 0, as at {_checks.place(point)}, so f "
                        "is not a function there. u and its gradient must be continuous."
                    )
        # A branch cut of atan2 may lie along a slit, whose two faces then differ by design.
        if not u.has(sympy.atan2):
            if isinstance(domain, Solid):
                curve, t, _ = domain.sample_boundary(rng.random((3, d - 1)))
            else:
                curve = np.repeat(np.arange(len(domain.curves)), 3)
                t = np.resize([0.21, 0.47, 0.83], len(curve))
            inward = -gap * domain.normal(curve, t)
            for point in _jumps(parts[:1], domain.point(curve, t), inward, 0 * inward, inner):
                raise ValueError(
                    f"u has a jump at the boundary, as at {_checks.place(point)}. Its value "
                    "there must be its limit from inside."
                )


def _values(formula: Formula, points: Array) -> Array:
    return _checks.sample(formula, points, "u", finite=False)


def _seam(switch: Any, points: Array, gap: float, domain: Domain | Solid) -> tuple[Array, Array]:
    """Find points (K, d) within the domain where `switch` changes sign, and its unit normals."""
    level, d = Formula(switch, "u"), domain.dimension
    slopes = [Formula(derivative(switch, alpha), "u") for alpha in value_and_gradient(d)[1:]]
    normals = np.zeros_like(points)
    for _ in range(_NEWTON_STEPS):
        gradient = np.column_stack([_values(slope, points) for slope in slopes])
        steepness = np.hypot.reduce(abs(gradient), axis=1)
        step = _values(level, points) / steepness
        moving = np.isfinite(step * steepness)
        normals[moving] = gradient[moving] / steepness[moving, None]
        points = points - np.where(moving, step, 0.0)[:, None] * normals
        if not (abs(step) > gap / _WIDER).any():
            break
    crossing = np.sign(_values(level, points + gap * normals)) * np.sign(
        _values(level, points - gap * normals)
    )
    near = (points >= domain.bounds[:d]).all(axis=1) & (points <= domain.bounds[d:]).all(axis=1)
    points, normals = points[near & (crossing < 0)], normals[near & (crossing < 0)]
    inside, _, _, distance = domain.locate(points, 2 * _WIDER * gap)
    inside &= distance > 2 * _WIDER * gap
    return points[inside], normals[inside]


def _jumps(
    formulas: list[Formula], points: Array, ahead: Array, behind: Array, inner: Array
) -> Iterator[Array]:
    """Yield the points whose two sides differ, by an amount that does not shrink with the gap."""

    def change(factor: float) -> Array:
        ends = points + factor * ahead, points + factor * behind
        return np.max([abs(_values(f, ends[0]) - _values(f, ends[1])) for f in formulas], axis=0)

    sizes = np.abs([_values(formula, inner) for formula in formulas])
    rounding = _NEGLIGIBLE * sizes[np.isfinite(sizes)].max(initial=0.0)
    yield from points[change(1.0) > np.maximum(change(_WIDER) / 2, rounding)]
