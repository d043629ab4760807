"""Time to a tolerance on seeded smooth problems, to which nothing was tuned."""

from dataclasses import replace
from functools import partial
from math import pi

import numpy as np
import sympy as sp
from numpy.random import Generator

import rbfkit as rk

from .campaign.drawing import log_uniform, pick, star
from .contest import contest, mean_ratio, our_attempt, problem_rows, summary
from .formulas import x, y
from .peers import with_ngsolve
from .peers.race import contestant
from .references.model import INSULATED, Model, Side, held
from .report import Result, Row
from .sampling import front_points
from .targets import Target, radial

BASE_SEED = 20_000  # change it after tuning on these problems, so that they are unseen again
COUNT = 8
TOL = 1e-6


def run() -> Result:
    """Tune NGSolve's adaptive loop to each problem, then let the two take turns."""
    data = {}
    for target in map(draw, range(BASE_SEED, BASE_SEED + COUNT)):
        solvers = contest(
            {
                "rbfkit": partial(our_attempt, partial(problem, target), TOL, target.error),
                "NGSolve": contestant(with_ngsolve, target, with_ngsolve.WIDER_SETTINGS),
            }
        )
        data[target.name] = {"tol": TOL, "solvers": solvers}
        print(f"  {target.name}: {summary(solvers)}", flush=True)
    ratio = mean_ratio(data, "seconds", "rbfkit", "NGSolve", "times as long")
    mean = Row("Unseen problems against NGSolve", *ratio, must=3, goal=1, lower_is_better=True)
    return Result([mean, *problem_rows(data)], data)


def draw(seed: int) -> Target:
    """Draw a wave with peaks or a front. Eight seeds in a row give each shape with each."""
    rng = np.random.default_rng(seed)
    shape, feature = _SHAPES[seed % 4], (_peaks, _front)[seed // 4 % 2]
    domain = shape(rng)
    candidates = rng.uniform(*np.reshape(domain.bounds, (2, 2)), (200, 2))
    target = feature(rng, candidates[domain.contains(*candidates.T)].tolist())
    a, b = rng.uniform(-6, 6, 2).tolist()
    wave = sp.sin(a * x + b * y + rng.uniform(0, pi)) / 2
    sides = {
        label: pick(rng, held(0), INSULATED, Side(rng.uniform(0.5, 5), 1, 0))
        for label in domain.labels
    }
    sides[domain.labels[0]] = held(0)
    sides[domain.labels[-1]] = pick(rng, INSULATED, Side(1, 1, 0))
    return replace(
        target,
        name=f"{shape.__name__[1:]} with {target.name} (seed {seed})",
        u=target.u + wave,
        f=target.f - (a**2 + b**2) * wave,
        model=Model(domain, sides),
    )


def problem(target: Target) -> rk.Problem:
    """State a drawn target for rbfkit."""
    sides = target.model.sides.items()
    kinds = {label: ("robin", a, b) if b else "dirichlet" for label, (a, b, _) in sides}
    return rk.manufactured(target.model.domain, target.u, boundary=kinds)


def _polygon(rng: Generator) -> rk.Domain:
    z = star(rng, rng.integers(5, 9))
    return rk.polygon(np.column_stack([z.real, z.imag]), [f"side{k}" for k in range(len(z))])


def _plate(rng: Generator) -> rk.Domain:
    holes = [
        rk.disk((center, rng.uniform(0.4, 0.6)), rng.uniform(0.1, 0.25), f"hole{k}")
        for k, center in enumerate((0.5, 1.4))
    ]
    return rk.rectangle((0, 0), (2, 1), ["bottom", "right", "top", "left"], holes)


def _ellipse(rng: Generator) -> rk.Domain:
    b = rng.uniform(0.5, 0.9)
    rim = rk.Parametric(lambda t: (np.cos(t), b * np.sin(t)), 0, 2 * pi, "rim")
    return rk.Domain(rim, [rk.disk((rng.uniform(-0.3, 0.3), 0), rng.uniform(0.1, 0.25), "bore")])


def _sector(rng: Generator) -> rk.Domain:
    return rk.sector((0, 0), 1, 0, pi * rng.uniform(0.4, 1.6))


_SHAPES = (_polygon, _plate, _ellipse, _sector)


def _peaks(rng: Generator, inside: list) -> Target:
    centers, a = tuple(map(tuple, inside[: rng.integers(1, 4)])), log_uniform(rng, 50, 2000)
    profile = pick(rng, lambda s: sp.exp(-a * s), lambda s: 1 / (1 + a * s))
    return radial("peaks", profile, centers, TOL, centers)


def _front(rng: Generator, inside: list) -> Target:
    radius, steepness = rng.uniform(0.4, 1), rng.uniform(8, 30)
    center = (inside[0][0] + radius, inside[0][1])

    def profile(s: sp.Expr) -> sp.Expr:
        return sp.atan(steepness * (s - radius**2) / (2 * radius)) / 2

    return radial("a front", profile, (center,), TOL, front_points(center, radius, 0, 2 * pi))
