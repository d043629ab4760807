"""Seeded random problems of the same kinds as the suite, so that nothing is tuned to its list."""

from dataclasses import dataclass
from math import pi

import numpy as np
import sympy as sp
from numpy.random import Generator

import rbfkit as rk
from rbfkit.geometry import Curve

from .formulas import Point, corner_singularity, x, y
from .sampling import front_points


@dataclass(frozen=True)
class _Frame:
    """Places shapes and solutions, which are drawn at unit size about the origin."""

    origin: Point
    scale: float
    turn: float

    def place(self, z: complex) -> Point:
        """Shift, scale and turn a point, or an array of them."""
        z = self.scale * np.exp(1j * self.turn) * z
        return self.origin[0] + z.real, self.origin[1] + z.imag

    def local(self, center: Point) -> tuple[sp.Expr, sp.Expr]:
        """Return the coordinates from `center` in units of the scale."""
        return (x - center[0]) / self.scale, (y - center[1]) / self.scale


@dataclass(frozen=True)
class _Outline:
    """An outer boundary; given an `opening`, its first and last curves meet at the origin."""

    curves: list[Curve]
    opening: float | None = None


def random_domain(rng: Generator) -> tuple[rk.Domain, _Frame, _Outline]:
    """Return a shape with up to two holes, at any scale and place."""
    scale = _short(10 ** rng.uniform(-3, 3))
    origin = scale * rng.choice([0, 1, 30]) * rng.normal(size=2)
    frame = _Frame((_short(origin[0]), _short(origin[1])), scale, rng.uniform(0, 2 * pi))
    shapes = (_star, _l_shape, _sector, _disk, _blob)
    outline = shapes[rng.integers(len(shapes))](rng, frame)
    return rk.Domain(outline.curves, holes=_holes(rng, rk.Domain(outline.curves))), frame, outline


def random_problem(seed: int) -> tuple[rk.Problem, float, tuple[Point, ...]]:
    """Return a well-posed problem with an exact solution, a tolerance, and the solution's peaks."""
    rng = np.random.default_rng(seed)
    domain, frame, outline = random_domain(rng)
    scale = frame.scale
    boundary = _conditions(rng, sorted(domain.labels), scale)

    u, peaks, operator = _wave(rng, frame), (), None
    if outline.opening is not None and rng.random() < 0.6:
        # Harmonic, and given by its values along the wedge: other data would be unbounded.
        exponent = pi / outline.opening if rng.random() < 0.6 else rng.uniform(0.55, 1.6)
        singular = corner_singularity(frame.origin, frame.turn, outline.opening, exponent)
        u += singular / scale**exponent
        boundary |= {outline.curves[k].label: "dirichlet" for k in (0, -1)}
        digits = rng.uniform(2, 4.5)
    else:
        if rng.random() < 0.75:
            feature, peaks = (_peaks if rng.random() < 0.55 else _front)(rng, frame, domain)
            u += feature
        if rng.random() < 0.5:
            operator = _operator(rng, frame)
        digits = rng.uniform(2, 6)
    problem = rk.manufactured(domain, u, operator=operator, boundary=boundary)
    return problem, _short(10**-digits), peaks


def _short(value: float) -> float:
    """Round to two digits, so that a failing problem is easy to write down."""
    return float(f"{value:.1e}")


def _polygon(frame: _Frame, vertices: list[complex]) -> list[Curve]:
    points = [frame.place(z) for z in vertices]
    return [
        rk.Line(a, b, label=f"edge{k}")
        for k, (a, b) in enumerate(zip(points, points[1:] + points[:1], strict=True))
    ]


def _star(rng: Generator, frame: _Frame) -> _Outline:
    count = 2 * rng.integers(3, 7)
    angles = 2 * pi * (np.arange(count) + rng.uniform(-0.25, 0.25, count)) / count
    radii = np.where(
        np.arange(count) % 2, rng.uniform(0.4, 0.7, count), rng.uniform(0.9, 1.1, count)
    )
    return _Outline(_polygon(frame, list(radii * np.exp(1j * angles))))


def _l_shape(rng: Generator, frame: _Frame) -> _Outline:
    right, top, left, bottom = rng.uniform(0.4, 1, 4) * (1, 1j, -1, -1j)
    vertices = [0, right, right + top, left + top, left + bottom, bottom]
    return _Outline(_polygon(frame, vertices), 3 * pi / 2)


def _sector(rng: Generator, frame: _Frame) -> _Outline:
    opening = pi * rng.uniform(0.3, 1.8)
    curves = [
        rk.Line(frame.origin, frame.place(1), label="start"),
        rk.Arc(frame.origin, frame.scale, frame.turn, frame.turn + opening, label="arc"),
        rk.Line(frame.place(np.exp(1j * opening)), frame.origin, label="stop"),
    ]
    return _Outline(curves, opening)


def _disk(rng: Generator, frame: _Frame) -> _Outline:
    """Split the circle in two, so that the condition may change along a smooth boundary."""
    cuts = frame.turn + np.array([0, rng.uniform(1, 5), 2 * pi])
    return _Outline(
        [rk.Arc(frame.origin, frame.scale, cuts[k], cuts[k + 1], label=f"arc{k}") for k in (0, 1)]
    )


def _blob(rng: Generator, frame: _Frame) -> _Outline:
    lobes = rng.choice(np.arange(2, 7), 2, replace=False)
    ripples = list(zip(rng.uniform(0.05, 0.18, 2), lobes, rng.uniform(0, 2 * pi, 2), strict=True))

    def point(t: float) -> Point:
        radius = 1 + sum(depth * np.cos(k * t + phase) for depth, k, phase in ripples)
        return frame.place(radius * np.exp(1j * t))

    return _Outline([rk.Parametric(point, 0, 2 * pi, label="rim")])


def _interior_points(rng: Generator, domain: rk.Domain, count: int) -> np.ndarray:
    points = rng.uniform(*np.reshape(domain.bounds, (2, 2)), (100 * count, 2))
    return points[domain.contains(*points.T)][:count]


def _holes(rng: Generator, domain: rk.Domain) -> list[rk.Domain]:
    """Put up to two disks or regular polygons where there is room."""
    holes = []
    walls = np.vstack([curve.point(np.linspace(0, 1, 400)) for curve in domain.curves])
    candidates = _interior_points(rng, domain, 8)
    room = np.linalg.norm(candidates[:, None] - walls, axis=2).min(axis=1)
    for k in range(rng.integers(3)):
        center, radius = candidates[room.argmax()], room.max() * rng.uniform(0.25, 0.7)
        if radius <= 0:
            break
        room = np.minimum(room, np.linalg.norm(candidates - center, axis=1) - radius)
        if rng.random() < 0.7:
            holes.append(rk.disk(tuple(center), radius, label=f"hole{k}"))
        else:
            sides = rng.integers(3, 7)
            angles = 2 * pi * (np.arange(sides) + rng.random()) / sides
            vertices = center + radius * np.column_stack([np.cos(angles), np.sin(angles)])
            holes.append(rk.polygon(vertices, labels=[f"hole{k}"] * sides))
    return holes


def _conditions(rng: Generator, labels: list[str], scale: float) -> dict[str, str | tuple]:
    """Mix conditions; Robin coefficients share a sign, and some part fixes the constant."""
    if rng.random() < 0.25:
        return dict.fromkeys(labels, "dirichlet")

    def draw(choices: int) -> str | tuple:
        robin = ("robin", rng.uniform(0.5, 5), scale * rng.uniform(0.2, 2))
        return ("dirichlet", robin, "neumann")[rng.integers(choices)]

    anchor = labels[rng.integers(len(labels))]
    return {label: draw(2 if label == anchor else 3) for label in labels}


def _operator(rng: Generator, frame: _Frame) -> dict[tuple[int, int], sp.Expr]:
    """Draw elliptic diffusion, drift, and a reaction whose sign keeps the maximum principle."""
    s, t = frame.local(frame.origin)

    def varying() -> sp.Expr:
        return sp.sin(rng.uniform(-2, 2) * s + rng.uniform(-2, 2) * t + rng.uniform(0, 2 * pi))

    return {
        (2, 0): rng.uniform(1, 3) * (1 + 0.3 * varying()),
        (0, 2): rng.uniform(1, 3) * (1 + 0.3 * varying()),
        (1, 1): 0.7 * varying(),
        (1, 0): rng.uniform(0, 4) / frame.scale * varying(),
        (0, 1): rng.uniform(0, 4) / frame.scale * varying(),
        (0, 0): -rng.uniform(0, 5) / frame.scale**2 * (1 + varying()),
    }


def _wave(rng: Generator, frame: _Frame) -> sp.Expr:
    s, t = frame.local(frame.origin)
    a, b, c, d = rng.uniform(-1, 1, 4) * rng.choice([2, 8])
    return rng.uniform(0.3, 1) * sp.sin(a * s + b * t + rng.uniform(0, pi)) * sp.cos(c * s + d * t)


def _peaks(rng: Generator, frame: _Frame, domain: rk.Domain) -> tuple[sp.Expr, tuple[Point, ...]]:
    centers = tuple(map(tuple, _interior_points(rng, domain, rng.integers(1, 4)).tolist()))
    u = sp.Integer(0)
    for center in centers:
        s, t = frame.local(center)
        squared = 10 ** rng.uniform(1.5, 4) * (s**2 + t**2)
        u += rng.choice([-1, 1]) * (sp.exp(-squared) if rng.random() < 0.5 else 1 / (1 + squared))
    return u, centers


def _front(rng: Generator, frame: _Frame, domain: rk.Domain) -> tuple[sp.Expr, tuple[Point, ...]]:
    """Draw a circular front through a point of the domain."""
    radius, direction = rng.uniform(0.3, 1.5), rng.uniform(0, 2 * pi)
    away = radius * frame.scale * np.array([np.cos(direction), np.sin(direction)])
    center = tuple((_interior_points(rng, domain, 1)[0] + away).tolist())
    s, t = frame.local(center)
    # Unlike r - radius, this has no cone at a centre inside the domain.
    distance = (s**2 + t**2 - radius**2) / (2 * radius)
    peaks = front_points(center, radius * frame.scale, 0, 2 * pi)
    return sp.atan(rng.uniform(5, 40) * distance) / 2, peaks
