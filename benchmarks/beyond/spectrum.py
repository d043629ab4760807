"""Families of problems for `modes`, with all their low eigenvalues."""

from functools import partial
from math import pi

import numpy as np
from numpy.random import Generator

import rbfkit as rk

from .judging import Trial, tolerance
from .separable import random_body

METHOD = (
    "Up to 12 eigenvalues are asked for, the lowest or those near a value, with rtol from 0.1 to "
    "1e-8. The truth is a formula, a published value, or a spectral solution across layers. The "
    "lists are compared in order, so a missing or spurious value is an error. Errors and estimates "
    "are relative."
)
_MOST, _KNOWN = 12, 40
L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
DRUM = [(-1, -1), (1, -1), (1, -3), (3, -1), (3, 1), (-1, 1), (-1, 3), (-3, 1)]
# Trefethen and Betcke (2006), and Driscoll (1997).
OF_L = [9.6397238440, 15.1972519265, 2 * pi**2, 29.521481114, 31.912635957]
OF_DRUM = [2.5379439998, 3.6555097135, 5.1755593562, 6.5375574438, 7.2480778626]


def _trial(rng: Generator, problem: rk.Problem, known: np.ndarray, most_digits: float = 8) -> Trial:
    count, near = rng.integers(1, min(_MOST, len(known)) + 1), None
    rtol, digits = tolerance(rng, most_digits)
    is_zero = abs(known) < 1e-9 * known[-1]
    sizes, chosen = np.where(is_zero, known[1], abs(known)), np.arange(count)
    if len(known) == _KNOWN and rng.random() < 0.3:
        near = known[rng.integers(15)] * rng.choice([1, rng.uniform(0.9, 1.1)])
        order = np.argsort(abs(known - near), kind="stable")
        last, following = abs(known - near)[order[count - 1 : count + 1]]
        if following - last > 4 * rtol * known[order[count]]:  # or either would be right
            chosen = np.sort(order[:count])
        else:
            near = None

    def errors(modes: rk.Modes) -> tuple[float, float]:
        both = abs(modes.values - known[chosen]), modes.error_estimates
        return tuple(float(np.max(each / sizes[chosen])) for each in both)

    return Trial(partial(rk.modes, problem, int(count), rtol, near=near), errors, rtol, digits)


def layered(rng: Generator, kind: str) -> Trial:
    body = random_body(rng, kind)
    return _trial(rng, body.problem(), body.eigenvalues(_KNOWN))


def published(rng: Generator) -> Trial:
    """Shear a known drum, and give it the tensor that makes it sound the same."""
    vertices, values = [(L_SHAPE, OF_L), (DRUM, OF_DRUM)][rng.integers(2)]
    matrix = 10 ** rng.uniform(-4, 4) * (np.eye(2) + rng.uniform(-0.4, 0.4, (2, 2)))
    domain, reaction = rk.polygon(np.array(vertices) @ matrix.T), rng.choice([0, -20, 1])
    options = {
        "conductivity": matrix @ matrix.T,
        "operator": {(2, 0): 1, (0, 2): 1, (0, 0): reaction},
    }
    return _trial(
        rng, rk.Problem(domain, 0, rk.Dirichlet(0), **options), np.array(values) - reaction, 7.5
    )


def multiple(rng: Generator) -> Trial:
    """Draw an equilateral triangle or a periodic cell, whose values are up to eightfold."""
    size, (i, j) = 10 ** rng.uniform(-4, 4), np.indices((25, 25)).reshape(2, -1)
    if rng.random() < 0.5:
        width = rng.choice([1, rng.uniform(0.5, 2)])
        domain = rk.rectangle((0, 0), (size * width, size), ["bottom", "right", "top", "left"])
        sides = {"right": rk.Periodic("left", 1), "top": rk.Periodic("bottom")}
        values = 4 * pi**2 * (((i - 12) / width) ** 2 + (j - 12) ** 2)
    else:
        corners = size * np.exp(1j * (rng.uniform(0, pi) + 2 * pi * np.arange(3) / 3)) / np.sqrt(3)
        domain, is_held = rk.polygon(np.column_stack([corners.real, corners.imag])), rng.integers(2)
        sides, i, j = rk.Dirichlet(1) if is_held else rk.Neumann(0), i + is_held, j + is_held
        values = 16 * pi**2 / 9 * (i**2 + i * j + j**2)
    return _trial(rng, rk.Problem(domain, 0, sides), np.sort(values)[:_KNOWN] / size**2)


def well(rng: Generator) -> Trial:
    """Draw a harmonic oscillator, whose walls are too far out to matter."""
    first, second = 1.0, rng.choice([1, rng.uniform(1, 2)])
    operator = {(2, 0): 1, (0, 2): 1, (0, 0): lambda x, y: -((first * x) ** 2) - (second * y) ** 2}
    i, j = np.indices((20, 20)).reshape(2, -1)
    values = np.sort(first * (2 * i + 1) + second * (2 * j + 1))[:_MOST]
    domain = rk.disk(rng.uniform(-1, 1, 2), rng.uniform(9, 12))
    return _trial(rng, rk.Problem(domain, 0, rk.Dirichlet(0), operator=operator), values)


FAMILIES = {kind: partial(layered, kind=kind) for kind in ("slab", "cylinder", "sector")}
FAMILIES |= {"published": published, "multiple": multiple, "well": well}
