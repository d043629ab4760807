"""Problems in time, or nonlinear ones, whose data follows from a chosen solution."""

from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.random import Generator

import rbfkit as rk

from ..formulas import x, y
from ..random_problems import random_domain

t, u = sp.symbols("t u", real=True)


class Shape(NamedTuple):
    """A domain, its size, and coordinates that are of order one in it."""

    domain: rk.Domain
    size: float
    X: sp.Expr
    Y: sp.Expr


def random_shape(rng: Generator) -> Shape:
    domain, frame, _ = random_domain(rng)
    return Shape(domain, frame.scale, *frame.local(frame.origin))


def wave(rng: Generator, shape: Shape, phase: sp.Expr = 0) -> sp.Expr:
    a, b, c, d = rng.uniform(-3, 3, 4)
    return sp.sin(a * shape.X + b * shape.Y + phase + rng.uniform(0, 3)) * sp.cos(
        c * shape.X + d * shape.Y
    )


def divergence(k: sp.Expr, exact: sp.Expr) -> sp.Expr:
    return (k * exact.diff(x)).diff(x) + (k * exact.diff(y)).diff(y)


def conditions(rng: Generator, shape: Shape, exact: sp.Expr, k: sp.Expr, losses: list) -> dict:
    """Give each label the exact value, or the exact flux less one of some `losses` in u."""
    domain, boundary = shape.domain, {}
    for number, curve in enumerate(domain.curves):
        (normal,) = domain.normal(np.array([number]), np.array([0.5]))
        if isinstance(curve, rk.Arc):
            (middle,), center = domain.point(np.array([number]), np.array([0.5])), curve.center
            sign = np.sign(normal @ (middle - center)) / curve.radius
            normal = sign * (x - center[0]), sign * (y - center[1])
        is_alone = sum(other.label == curve.label for other in domain.curves) == 1
        if not (is_alone and isinstance(curve, rk.Line | rk.Arc)) or rng.random() < 0.4:
            boundary[curve.label] = rk.Dirichlet(exact)
            continue
        flux = k * (normal[0] * exact.diff(x) + normal[1] * exact.diff(y))
        a, loss = losses[rng.integers(len(losses))]
        boundary[curve.label] = rk.Flux(flux + a * exact + loss.subs(u, exact) - loss, a)
    return boundary
