"""Domains that are all thin, with a manufactured u whose features lie along and across them."""

import numpy as np
import sympy
from numpy.random import Generator

import rbfkit as rk

from ..campaign.drawing import log_uniform, pick
from .plies import THICKEST, Trial, in_plies

_THINNEST = 1e-4


def fin(rng: Generator) -> Trial:
    """A straight, tapered or wavy fin, with any condition on each face, a drift and a reaction."""
    width, shape = log_uniform(rng, _THINNEST, THICKEST), pick(rng, "straight", "tapered", "wavy")
    tilt, bend = pick(rng, 0.0, rng.uniform(-1, 1)), rng.uniform(0.03, 0.1) * (shape == "wavy")
    taper = rng.uniform(0.5, 2) * (shape != "straight")

    def height(x: object, depth: object, sin: object = np.sin) -> object:
        return tilt * x + bend * sin(5 * x) + depth * width * (1 + taper * x)

    def face(depth: int, label: str) -> rk.Line | rk.Parametric:
        if bend:
            return rk.Parametric(lambda x: (x, height(x, depth)), label=label)
        return rk.Line((0, height(0, depth)), (1, height(1, depth)), label)

    root, tip = (rk.Line((x, height(x, 1 - x)), (x, height(x, x)), "end") for x in (0, 1))
    domain = rk.Domain([face(0, "lower"), tip, face(1, "upper").reversed(), root])

    x, y = sympy.symbols("x y")
    depth = (y - height(x, 0, sympy.sin)) / (width * (1 + taper * x))
    frequency, narrow = log_uniform(rng, 3, 150), log_uniform(rng, 3e-3, 0.05)
    u = (
        sympy.sin(frequency * x + 1) / 4
        + sympy.exp(-(((x - rng.uniform(0.2, 0.8)) / narrow) ** 2)) / 2
    )
    robin = ("robin", log_uniform(rng, 0.1, 1 / width), 1)
    kinds = {
        label: pick(rng, "dirichlet", "neumann", "neumann", robin) for label in ("lower", "upper")
    }
    words = [shape, f"{width:.0e}", f"wave {frequency:.0f}", f"peak {narrow:.0e}"]
    if "dirichlet" in kinds.values():  # or so steep a profile would take a huge flux along
        u += sympy.sin(rng.uniform(0.5, 3) * depth + 4 * x) / 4
    operator = {(2, 0): 1, (0, 2): 1}
    if rng.random() < 0.4:
        speed = log_uniform(rng, 1, 100)
        operator |= {(1, 0): speed, (0, 1): speed * tilt}
        words.append(f"drift {speed:.0f}")
    if rng.random() < 0.4:
        operator[0, 0] = pick(rng, -log_uniform(rng, 1, 1e4), rng.uniform(1, 100))
        words.append(f"reaction {operator[0, 0]:.0f}")
    problem = rk.manufactured(domain, u, operator, kinds | {"end": "dirichlet"})
    words += [kind if isinstance(kind, str) else "robin" for kind in kinds.values()]

    shares, depths = in_plies(rng, np.array([0, 0.5, 1]))
    shares[::2] = rng.random(len(shares) // 2)
    points = shares + 1j * height(shares, depths)
    return Trial(words, problem, points, problem.exact(points.real, points.imag), {})
