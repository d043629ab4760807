"""Families of problems for `evolve`."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy as sp
from numpy.random import Generator

import rbfkit as rk

from ..formulas import x, y
from .judging import Trial, largest_error, tolerance
from .manufacturing import Shape, conditions, divergence, random_shape, t, wave
from .separable import random_body

METHOD = (
    "Up to four times are asked for, with tol from 0.1 to 1e-6 of the change in u. The truth is a "
    "manufactured solution, or the modes of a layered body, from a spectral solution across its "
    "layers. Each time is compared at the nodes and at 2,000 points between them."
)
_DIGITS = 6


def _trial(
    rng: Generator, run: Callable[..., rk.Evolution], truths: Sequence[Callable], size: float
) -> Trial:
    tol, digits = tolerance(rng, _DIGITS, size)

    def errors(evolution: rk.Evolution) -> tuple[float, float]:
        worst = max(largest_error(*pair) for pair in zip(evolution, truths, strict=True))
        return worst, float(evolution.error_estimates.max())

    return Trial(partial(run, tol), errors, tol, digits)


def quench(rng: Generator, kind: str) -> Trial:
    """Put a hot body into a bath."""
    body, size = random_body(rng, kind, is_open=True), 10 ** rng.uniform(-3, 3)
    times = body.unit_time * np.sort(10 ** rng.uniform(-2.3, 0.5, rng.integers(1, 5)))
    bath = size * rng.choice([0, 30])
    truths = [lambda x, y, u=u: bath + size * u(x, y) for u in body.cooling(times)]
    return _trial(rng, partial(rk.evolve, body.problem(bath), bath + size, times), truths, size)


def switched(rng: Generator) -> Trial:
    """Switch the bath on, and later off again, between the times that are asked for."""
    body = random_body(rng, rng.choice(["slab", "cylinder"]), is_open=True)
    on, first, off, last = body.unit_time * np.cumsum(10 ** rng.uniform(-1.7, -0.3, 4))
    early, long, short = body.cooling(np.array([first - on, last - on, last - off]))
    truths = [lambda x, y: 1 - early(x, y), lambda x, y: short(x, y) - long(x, y)]
    problem = body.problem(lambda t: float(on < t < off))
    return _trial(rng, partial(rk.evolve, problem, 0, [first, last]), truths, 1.0)


def _manufactured(rng: Generator, shape: Shape, exact: sp.Expr, lower: dict) -> Trial:
    """State a problem whose solution, for t from 0 to 1, is of order one."""
    k = 1 + wave(rng, shape) / 2 if rng.random() < 0.25 else sp.Integer(1)
    capacity = (
        10 ** rng.uniform(-1, 1.5) / shape.size**2 * (1 + rng.integers(2) * wave(rng, shape) / 2)
    )
    f = divergence(k, exact) - capacity * exact.diff(t)
    f += sum(c * exact.diff(x, i, y, j) for (i, j), c in lower.items())
    boundary = conditions(
        rng, shape, exact, k, [(0, sp.Integer(0)), (3 / shape.size, sp.Integer(0))]
    )
    options = {"conductivity": k, "capacity": capacity, "operator": {(2, 0): 1, (0, 2): 1} | lower}
    times = np.unique([*rng.uniform(0.02, 1, rng.integers(1, 4)), *[0.0] * rng.integers(2)])
    run = partial(
        rk.evolve, rk.Problem(shape.domain, f, boundary, **options), exact.subs(t, 0), times
    )
    truths = [partial(sp.lambdify([x, y, t], exact), t=each) for each in times]
    return _trial(rng, run, truths, 1.0)


def travelling(rng: Generator) -> Trial:
    """Send a wave through a drift, with a reaction of either sign."""
    shape = random_shape(rng)
    exact = wave(rng, shape, rng.uniform(-12, 12) * t) * sp.exp(rng.uniform(-2, 0.5) * t)
    drift = rng.uniform(-1, 1, 2) * rng.choice([0, 3, 20]) / shape.size
    lower = {(1, 0): drift[0], (0, 1): drift[1], (0, 0): rng.choice([0, -10, 0.5]) / shape.size**2}
    return _manufactured(rng, shape, exact, lower)


def spot(rng: Generator) -> Trial:
    """Move a spot across the domain, or flash it for a moment."""
    shape, (start, way) = random_shape(rng), rng.uniform(-0.5, 0.5, (2, 2))
    is_flash = rng.random() < 0.5
    center = start + way * (0 if is_flash else t)
    squared = (shape.X - center[0]) ** 2 + (shape.Y - center[1]) ** 2
    exact = sp.exp(-(10 ** rng.uniform(1, 2)) * squared) + wave(rng, shape) / 5
    if is_flash:
        exact *= sp.exp(-(((t - rng.uniform(0.1, 0.9)) / 10 ** rng.uniform(-1.7, -0.7)) ** 2))
    return _manufactured(rng, shape, exact, {})


FAMILIES = {kind: partial(quench, kind=kind) for kind in ("slab", "cylinder", "sector")}
FAMILIES |= {"switched": switched, "travelling": travelling, "spot": spot}
