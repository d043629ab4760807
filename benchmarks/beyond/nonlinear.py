"""Families of problems whose data depends on u."""

from collections.abc import Callable
from functools import partial

import numpy as np
import sympy as sp
from numpy.random import Generator

import rbfkit as rk

from ..formulas import x, y
from .judging import Trial, largest_error, tolerance
from .manufacturing import conditions, divergence, random_shape, u, wave

METHOD = (
    "tol is from 0.1 to 1e-7 of the change in u. The truth is a formula. Problems beyond the "
    "threshold of ignition have no solution: they are outside the limits, and must not converge. "
    "No guess is given, but for the upper branch of ignition."
)
_DIGITS = 7


def _trial(
    rng: Generator, problem: rk.Problem, truth: Callable | None, size: float, **options: object
) -> Trial:
    tol, digits = tolerance(rng, _DIGITS, size)

    def errors(solution: rk.Solution) -> tuple[float, float]:
        return largest_error(solution, truth), solution.error_estimate

    return Trial(partial(rk.solve, problem, tol, **options), errors if truth else None, tol, digits)


def ignition(rng: Generator) -> Trial:
    """Draw Bratu's problem on a disk, on either branch or beyond the fold at c = 2."""
    radius, size = 10 ** rng.uniform(-4, 4, 2)
    base, branch = size * rng.choice([0, 30]), rng.choice([-1, -1, 1, 0])
    c = 2 - 10 ** rng.uniform(-3, 0) if branch else 2 + 10 ** rng.uniform(-9, 0)
    f = -c * size / radius**2 * sp.exp((u - base) / size)
    problem = rk.Problem(rk.disk((0, 0), radius), f, rk.Dirichlet(base))
    if not branch:
        return _trial(rng, problem, None, size)
    b = (4 - c + branch * np.sqrt(16 - 8 * c)) / c

    def exact(x: np.ndarray, y: np.ndarray, b: float = b) -> np.ndarray:
        return base + 2 * size * np.log((1 + b) / (1 + b * (x**2 + y**2) / radius**2))

    options = {"guess": partial(exact, b=1.5 * b)} if branch > 0 else {}
    return _trial(rng, problem, exact, size, **options)


def reaction(rng: Generator) -> Trial:
    """Let f rise with u, and the walls radiate."""
    shape = random_shape(rng)
    exact, strength = 2 + wave(rng, shape), 10 ** rng.uniform(-1, 1.5) / shape.size**2
    sink = strength * [u**3, sp.exp(u), u**2 / (1 + u**2) + u / 10][rng.integers(3)]
    losses = [(0, sp.Integer(0)), (0, 10 ** rng.uniform(-2, 0) * u**4 / shape.size)]
    f = divergence(1, exact) + sink - sink.subs(u, exact)
    problem = rk.Problem(shape.domain, f, conditions(rng, shape, exact, 1, losses))
    return _trial(rng, problem, sp.lambdify([x, y], exact), 1.0)


def conductivity(rng: Generator) -> Trial:
    """Let k change up to thirtyfold with u, in kelvin, and with the place."""
    shape = random_shape(rng)
    exact = 500 + 200 * wave(rng, shape)
    k = [sp.exp(rng.uniform(-1.7, 1.7) * (u - 500) / 200), (u / 500) ** 3, 500 / u][rng.integers(3)]
    k *= 1 + rng.integers(2) * wave(rng, shape) / 3
    losses = [(1 / shape.size, sp.Integer(0)), (0, 1e-8 * u**4 / shape.size)]
    own = k.subs(u, exact)
    boundary = conditions(rng, shape, exact, own, losses)
    problem = rk.Problem(shape.domain, divergence(own, exact), boundary, conductivity=k)
    return _trial(rng, problem, sp.lambdify([x, y], exact), 200.0)


def corner(rng: Generator) -> Trial:
    """Draw a sector with k = exp(b u), whose integral over u is a singular harmonic function."""
    angle, b, is_held = np.pi * rng.uniform(0.6, 1.95), rng.uniform(-0.6, 2), rng.integers(2)
    power, radius = np.pi / angle, 10 ** rng.uniform(-3, 3)

    def exact(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        z = ((x + 1j * y) / radius) ** power
        return np.log1p(b * (z.real if is_held else (1 + z.imag) / 2)) / b

    domain = rk.sector((0, 0), radius, -angle / 2, angle / 2, ["side", "arc", "side"])
    boundary = {"side": rk.Dirichlet(0) if is_held else rk.Flux(0), "arc": rk.Dirichlet(exact)}
    problem = rk.Problem(domain, 0, boundary, conductivity=lambda u: np.exp(b * u))
    return _trial(rng, problem, exact, 1.0)


def materials(rng: Generator) -> Trial:
    """Draw a pipe or a ball of two materials, each with its own k(u), perhaps with a contact."""
    is_ball, inner, middle = bool(rng.integers(2)), rng.uniform(0.2, 0.4), rng.uniform(0.5, 0.8)
    (first, second), k = rng.uniform(-1.5, 1.5, 2), 10 ** rng.uniform(-1.5, 1.5)
    contact, flow = rng.choice([0, 0.3]) / max(k, 1), 0.1 * min(k, 1)

    def potential(r: np.ndarray) -> np.ndarray:
        return flow * (1 / r if is_ball else -np.log(r))

    def outside(r: np.ndarray) -> np.ndarray:
        return np.log1p(second * (potential(r) - potential(1.0))) / second

    within = outside(middle) + contact * flow / middle ** (1 + is_ball)

    def exact(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        r = np.hypot(x, y)
        rise = first * (potential(np.minimum(r, middle)) - potential(middle)) / k
        return np.where(r < middle, np.log(np.exp(first * within) + rise) / first, outside(r))

    domain = rk.disk(label="cold") - rk.disk(radius=inner, label="hot")
    boundary = {"cold": rk.Dirichlet(0), "hot": rk.Flux(flow / inner ** (1 + is_ball))}
    if is_ball:
        domain &= rk.rectangle((0, -2), (2, 2), ["axis"] * 4)
    core = rk.Region(rk.disk(radius=middle), lambda u: k * np.exp(first * u), resistance=contact)
    options = {"conductivity": lambda u: np.exp(second * u), "axisymmetric": is_ball}
    problem = rk.Problem(domain, 0, boundary, regions=[core], **options)
    return _trial(rng, problem, exact, float(exact(inner, 0)))


FAMILIES = {each.__name__: each for each in (ignition, reaction, conductivity, corner, materials)}
