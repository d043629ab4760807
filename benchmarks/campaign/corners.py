"""Families with singular points on the boundary: corners, jumps and power laws."""

from dataclasses import replace
from math import ceil, pi

import numpy as np
from numpy.random import Generator
from scipy.special import zeta

import rbfkit as rk

from .. import closed_forms as forms
from ..references.model import INSULATED, Model, Side, held
from .drawing import Draw, Frame, log_uniform, pick, star
from .limits import Difficulty


def _opening(rng: Generator, widest: float = 1.95) -> float:
    """Draw any angle, or one at or near those where the singular functions change their form."""
    special = pi * pick(rng, 0.5, 1, 1.5)
    near = special + pick(rng, -1, 1) * log_uniform(rng, 1e-5, 0.1)
    return pick(rng, special, near, *(pi * rng.uniform(0.1, widest, 3)))


def _wedge(rng: Generator, frame: Frame, opening: float) -> rk.Domain:
    """Draw a polygon with a vertex at 0, whose side "start" runs along the real axis."""
    count = ceil(opening / 1.3)
    rim = rng.uniform(0.7, 1, count + 1) * np.exp(1j * np.linspace(0, opening, count + 1))
    if opening == 2 * pi:
        rim[-1] = rim[0]
    return frame.polygon([0, *rim], ["start", *["far"] * count, "stop"])


def _angle(z: np.ndarray, opening: float) -> np.ndarray:
    """Return the angle from the real axis, with its cut outside the wedge."""
    return np.angle(z * np.exp(-0.5j * opening)) + opening / 2


def wedge(rng: Generator, digits: float, opening: float | None = None) -> Draw:
    """A corner's own singular functions, between sides that are fixed at 0 or insulated."""
    frame, opening = Frame.random(rng), opening or _opening(rng)
    start, stop = (pick(rng, held(0), INSULATED) for _ in range(2))
    exponents = (np.arange(1, 4) - (start != stop) / 2) * pi / opening
    weights, shape = [1, *rng.uniform(-0.5, 0.5, 2)], np.cos if start.b else np.sin

    def u(z: np.ndarray) -> np.ndarray:
        terms = zip(weights, exponents, strict=True)
        return sum(c * abs(z) ** p * shape(p * _angle(z, opening)) for c, p in terms)

    exact = frame.field(u)
    domain = _wedge(rng, frame, opening)
    model = Model(domain, {"start": start, "stop": stop, "far": held(exact)})
    return Draw(f"{opening / pi:.3g} pi", model, exact, Difficulty(exponent=exponents[0]))


def slit(rng: Generator, digits: float) -> Draw:
    """The tip of a slit, with any pair of conditions on its faces."""
    draw = wedge(rng, digits, 2 * pi)
    domain, exact = draw.model.domain, draw.exact
    # At the mouth the faces differ, so each side beside it takes its data from just inside.
    curves, sides = list(domain.curves), dict(draw.model.sides)
    for index, label in [(1, "above"), (-2, "below")]:
        line = curves[index]
        curves[index] = rk.Line(line.start, line.end, label)
        sides[label] = held(_from_within(exact, line, domain.rounding))
    model = Model(rk.Domain(curves), sides)
    return replace(draw, kind="slit", model=model, jumps=[tuple(curves[1].start)])


def _from_within(u: object, line: rk.Line, step: float) -> object:
    """Return u on a line, with points that lie within rounding of an end moved off it."""
    chord, margin = line.end - line.start, step / np.hypot(*(line.end - line.start))

    def g(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        t = ((x - line.start[0]) * chord[0] + (y - line.start[1]) * chord[1]) / (chord @ chord)
        t = np.clip(t, margin, 1 - margin)
        return u(line.start[0] + t * chord[0], line.start[1] + t * chord[1])

    return g


def _mixed(rng: Generator, frame: Frame, domain: rk.Domain) -> dict[str, Side]:
    """Give each label a condition. The fixed ones share one linear function, so u never jumps."""
    (x0, y0), (a, b) = frame.point(0), rng.normal(size=2) / frame.scale
    fixed = held(pick(rng, 0, 0, lambda x, y: a * (x - x0) + b * (y - y0)))

    def draw() -> Side:
        robin = frame.robin(log_uniform(rng, 0.1, 30), rng.normal())
        return pick(rng, fixed, fixed, INSULATED, frame.robin(0, rng.normal()), robin)

    return {label: draw() for label in domain.labels} | {domain.labels[0]: fixed}


def _outline(frame: Frame, vertices: np.ndarray, holes: tuple = ()) -> rk.Domain:
    labels = [f"side{k}" for k in range(len(vertices))]
    return rk.polygon([frame.point(z) for z in vertices], labels, holes)


def _heated(kind: str, rng: Generator, frame: Frame, domain: rk.Domain) -> Draw:
    return Draw(kind, Model(domain, _mixed(rng, frame, domain), -4 / frame.scale**2))


def torsion(rng: Generator, digits: float) -> Draw:
    """Lap u = -1 with u = 0, on a star or on steps, whose right angles bring logarithms."""
    frame = Frame.random(rng, far=1)
    a, b, c, d = rng.uniform(0.2, 0.45, 4)
    steps = [0, 1, 1 + 1j * a, 1 - b + 1j * a, 1 - b + 1j * (1 - d), c + 1j * (1 - d), c + 1j, 1j]
    domain = frame.polygon(pick(rng, star(rng, rng.integers(3, 13)), steps))
    return Draw("torsion", Model(domain, {"boundary": held(0)}, -1))


def mixed(rng: Generator, digits: float) -> Draw:
    """Any pair of conditions at any angle."""
    frame = Frame.random(rng, far=1)
    return _heated("mixed", rng, frame, _outline(frame, star(rng, rng.integers(3, 9))))


def split_sides(rng: Generator, digits: float) -> Draw:
    """A rectangle whose condition changes along its sides."""
    frame, top, (a, b) = (
        Frame.random(rng, far=1),
        1j * rng.uniform(0.3, 1),
        rng.uniform(0.1, 0.9, 2),
    )
    return _heated("split sides", rng, frame, _outline(frame, [0, a, 1, 1 + top, b + top, top]))


def holed(rng: Generator, digits: float) -> Draw:
    """A plate with a polygonal hole and a round one."""
    frame = Frame.random(rng, far=1)
    holes = (
        frame.polygon(0.35 * star(rng, rng.integers(3, 6)) * 1j ** rng.uniform(0, 4) - 0.5, "slot"),
        frame.disk(rng.uniform(0.05, 0.35), "bore", 0.5),
    )
    corners = np.array([-1 - 0.5j, 1 - 0.5j, 1 + 0.5j, -1 + 0.5j])
    return _heated("holes", rng, frame, _outline(frame, corners, holes))


def curved(rng: Generator, digits: float) -> Draw:
    """Corners between arcs that bulge in or out."""
    frame, count = Frame.random(rng, far=1), rng.integers(4, 7)
    angles = 2 * pi * (np.arange(count) + rng.uniform(-0.15, 0.15, count)) / count
    vertices = [complex(*frame.point(z)) for z in np.exp(1j * angles)]
    arcs = []
    for k, (a, b) in enumerate(zip(vertices, np.roll(vertices, -1), strict=True)):
        half = pick(rng, -0.4, 1.4, 1.4) * rng.uniform(0.3, 1)  # of the angle that the arc spans
        center = (a + b) / 2 + 0.5j * (b - a) / np.tan(half)
        start, middle = np.angle(a - center), (center.real, center.imag)
        arcs.append(rk.Arc(middle, abs(a - center), start, start + 2 * half, f"arc{k}"))
    return _heated("curved", rng, frame, rk.Domain(arcs))


def other_operator(rng: Generator, digits: float) -> Draw:
    """Drift and reaction on a polygon, with mixed conditions or with anisotropy."""
    frame = Frame.random(rng, far=1)
    domain, across = (
        _outline(frame, star(rng, rng.integers(3, 8))),
        pick(rng, 1, rng.uniform(0.1, 1)),
    )
    sides = _mixed(rng, frame, domain) if across == 1 else dict.fromkeys(domain.labels, held(0))
    operator = frame.operator(1, across, complex(*rng.normal(size=2)), -rng.uniform(0, 10))
    return Draw("operator", Model(domain, sides, -4, operator))


def hot_lid(rng: Generator, digits: float) -> Draw:
    """A rectangle with one hot side."""
    frame, height, hot = Frame.random(rng), rng.uniform(0.4, 2), log_uniform(rng, 0.1, 100)
    domain = frame.box(height, ["cold", "cold", "lid", "cold"])
    model = Model(domain, {"cold": held(0), "lid": held(hot)})
    exact = frame.field(lambda z: hot * forms.hot_lid(z, height))
    odd = np.arange(1, 100, 2)
    deficit = np.sum((1 - np.tanh(odd * pi * height / 2)) / odd**3)
    integral = frame.scale**2 * hot * 8 / pi**3 * (7 / 8 * zeta(3) - deficit)
    jumps = [frame.point(1j * height), frame.point(1 + 1j * height)]
    return Draw("lid", model, exact, jumps=jumps, integral=integral)


def hot_arc(rng: Generator, digits: float) -> Draw:
    """A disk with one hot arc: as two labels, or as one function that jumps in mid-curve."""
    frame, half = Frame.random(rng), rng.uniform(0.2, 2.5)
    ends = np.exp(1j * half), np.exp(-1j * half)

    def u(z: np.ndarray) -> np.ndarray:
        return (half + np.angle(1 - z * ends[1]) - np.angle(1 - z * ends[0])) / pi

    if rng.random() < 0.5:
        domain = rk.Domain([frame.arc(-half, half, "hot"), frame.arc(half, 2 * pi - half, "cold")])
        kind, sides = "arcs", {"hot": held(1), "cold": held(0)}
    else:
        step = frame.field(lambda z: 1.0 * (abs(np.angle(z)) < half))
        kind, domain, sides = "mid-arc", frame.disk(), {"rim": held(step)}
    jumps, integral = [frame.point(z) for z in ends], frame.scale**2 * half
    return Draw(kind, Model(domain, sides), frame.field(u), jumps=jumps, integral=integral)


def hot_sector(rng: Generator, digits: float) -> Draw:
    """A sector with a hot arc: two jumps beside a curve, and a singular apex."""
    frame, opening = Frame.random(rng), _opening(rng)

    def u(z: np.ndarray) -> np.ndarray:
        w = (abs(z) ** (pi / opening)) * np.exp(1j * pi * _angle(z, opening) / opening)
        return 2 / pi * (np.angle(1 + w) - np.angle(1 - w))

    span, labels = (frame.turn, frame.turn + opening), ["cold", "hot", "cold"]
    domain = rk.sector(frame.point(0), frame.scale, *span, labels)
    jumps = [frame.point(1), frame.point(np.exp(1j * opening))]
    model = Model(domain, {"cold": held(0), "hot": held(1)})
    return Draw("sector", model, frame.field(u), jumps=jumps)


def jump_at_vertex(rng: Generator, digits: float) -> Draw:
    """Sides at 0 and 1 that meet at any angle."""
    frame, opening = Frame.random(rng), _opening(rng)
    exact = frame.field(lambda z: _angle(z, opening) / opening)
    sides = {"start": held(0), "stop": held(1), "far": held(exact)}
    return Draw("vertex", Model(_wedge(rng, frame, opening), sides), exact, jumps=[frame.point(0)])


def jump_in_side(rng: Generator, digits: float) -> Draw:
    """A step in the data of one straight side."""
    frame, at = Frame.random(rng), rng.uniform(0.1, 0.9)
    exact = frame.field(lambda z: _angle(z - at, pi) / pi)
    sides = {"step": held(frame.field(lambda z: 1.0 * (z.real < at))), "far": held(exact)}
    domain = frame.box(rng.uniform(0.4, 1), ["step", "far", "far", "far"])
    return Draw("mid-side", Model(domain, sides), exact, jumps=[frame.point(at)])


def power_at_vertex(rng: Generator, digits: float) -> Draw:
    """Data r**p on the sides of a corner, with p unrelated to its angle."""
    frame, opening = Frame.random(rng), _opening(rng)
    p, phase = pick(rng, 0.5, *rng.uniform(0.2, 2.5, 3)), rng.uniform(0, pi)
    exact = frame.field(lambda z: abs(z) ** p * np.sin(p * _angle(z, opening) + phase))

    def along(theta: float) -> Side:
        return held(frame.field(lambda z: abs(z) ** p * np.sin(p * theta + phase)))

    sides = {"start": along(0), "stop": along(opening), "far": held(exact)}
    model = Model(_wedge(rng, frame, opening), sides)
    return Draw(f"r^{p:.2f}", model, exact, Difficulty(exponent=p))


def power_on_rim(rng: Generator, digits: float) -> Draw:
    """Data with a power law at a point of a circle, which is a vertex or lies in mid-curve."""
    frame, p = Frame.random(rng), rng.uniform(0.3, 2.5)
    exact = frame.field(lambda z: abs(1 - z) ** p * np.cos(p * np.angle(1 - z)))
    arcs = [frame.arc(0, pi, "upper"), frame.arc(pi, 2 * pi, "lower")]
    kind, domain = pick(rng, ("arcs", rk.Domain(arcs)), ("mid-arc", frame.disk()))
    model = Model(domain, dict.fromkeys(domain.labels, held(exact)))
    options = {"peaks": [frame.point(1)], "integral": pi * frame.scale**2}
    return Draw(f"{kind} r^{p:.2f}", model, exact, Difficulty(exponent=p), **options)
