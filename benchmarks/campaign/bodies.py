"""Families with materials, point sources and an axis of revolution."""

from itertools import pairwise
from math import pi

import numpy as np
from numpy.random import Generator
from scipy import special

import rbfkit as rk

from .. import closed_forms as forms
from ..everyday import spherical_shell
from ..references.model import INSULATED, Material, Model, Side, held
from .drawing import Draw, Frame, log_uniform, pick, star
from .limits import Difficulty

_ACROSS = {"left": held(0), "right": held(1), "bottom": INSULATED, "top": INSULATED}


def _conductivities(rng: Generator, count: int) -> tuple[list[float], Difficulty]:
    """Draw materials that differ from each other, and from the surrounding 1, by up to 1e4."""
    lowest = pick(rng, 1e-4, 1e-2, 1)
    k = [log_uniform(rng, lowest, 1e4 * lowest) for _ in range(count)]
    return k, Difficulty(magnification=max(*k, 1) / min(*k, 1))


def _block(frame: Frame, low: complex, high: complex) -> rk.Domain:
    return frame.polygon([low, complex(high.real, low.imag), high, complex(low.real, high.imag)])


def nested_disks(rng: Generator, digits: float) -> Draw:
    """Up to three concentric materials in an uneven field."""
    frame, count, n = Frame.random(rng), rng.integers(1, 4), rng.integers(1, 4)
    k, difficulty = _conductivities(rng, count)
    radii = (np.arange(1, count + 1) + rng.uniform(-0.4, 0.4, count)) / (count + 1)
    materials = tuple(Material(frame.disk(r), c) for r, c in zip(radii, k, strict=True))[::-1]
    rim = held(frame.field(lambda z: (z**n).real))
    exact = frame.field(lambda z: forms.nested_disks(z, [*radii, 1], [*k, 1], n))
    model = Model(frame.disk(), {"rim": rim}, materials=materials)
    return Draw("nested", model, exact, difficulty, integral=0)


def laminate(rng: Generator, digits: float) -> Draw:
    """Touching slabs that reach the outline, with a film at one end."""
    frame, count, height = Frame.random(rng), rng.integers(1, 4), rng.uniform(0.3, 1)
    k, difficulty = _conductivities(rng, count)
    cuts = [*((np.arange(1, count + 1) + rng.uniform(-0.4, 0.4, count)) / (count + 1)), 1]
    slabs = [_block(frame, complex(a), b + 1j * height) for a, b in pairwise(cuts)]
    resistance = np.cumsum([0, *(np.diff([0, *cuts]) / [1, *k])])
    film = pick(rng, 0, resistance[-1] * log_uniform(rng, 0.01, 10))
    flow = 1 / (resistance[-1] + film)
    sides = _ACROSS | {"right": Side(1, film * frame.scale, 1)}
    model = Model(frame.box(height), sides, materials=tuple(map(Material, slabs, k)))
    exact = frame.field(lambda z: flow * np.interp(z.real, [0, *cuts], resistance))
    fluxes = {"left": -flow * height, "right": flow * height, "top": 0}
    integral = frame.scale**2 * height * flow * np.trapezoid(resistance, [0, *cuts])
    return Draw("laminate", model, exact, difficulty, fluxes=fluxes, integral=integral)


def checkerboard(rng: Generator, digits: float) -> Draw:
    """Two materials that touch at a point."""
    frame, exponent = Frame.random(rng), rng.uniform(0.15, 0.95)
    k = forms.checkerboard_contrast(exponent)
    exact = frame.field(lambda z: forms.checkerboard(z, exponent))
    materials = tuple(Material(_block(frame, 0j, end), k) for end in (1 + 1j, -1 - 1j))
    model = Model(_block(frame, -1 - 1j, 1 + 1j), {"boundary": held(exact)}, materials=materials)
    return Draw("checkerboard", model, exact, Difficulty(magnification=k, exponent=exponent))


def inclusion(rng: Generator, digits: float) -> Draw:
    """A polygon of another material, which may be heated."""
    frame, ([k], difficulty) = Frame.random(rng, far=1), _conductivities(rng, 1)
    shape = frame.polygon(0.5 + 0.5j + 0.4 * star(rng, rng.integers(3, 7)))
    material = Material(shape, k, pick(rng, 0, -10 * min(k, 1) / frame.scale**2))
    return Draw("inclusion", Model(frame.box(1), _ACROSS, materials=(material,)), None, difficulty)


def blocks(rng: Generator, digits: float) -> Draw:
    """Two blocks that share a side, afloat or standing on the outline."""
    frame, (k, difficulty) = Frame.random(rng, far=1), _conductivities(rng, 2)
    (a, b), middle = rng.uniform(0.1, 0.3, 2), rng.uniform(0.4, 0.6)
    floor, tops = 1j * pick(rng, 0, 0.25), 1j * np.array([0.6, pick(rng, 0.6, 0.8)])
    shapes = (
        _block(frame, a + floor, middle + tops[0]),
        _block(frame, middle + floor, 1 - b + tops[1]),
    )
    model = Model(frame.box(1), _ACROSS, materials=tuple(map(Material, shapes, k)))
    return Draw("blocks", model, None, difficulty)


def sources_in_disk(rng: Generator, digits: float) -> Draw:
    """Sources in a grounded disk, down to a thousandth of the radius from its rim."""
    frame, count = Frame.random(rng), rng.integers(1, 4)
    places = [(1 - log_uniform(rng, 1e-3, 1)) * 1j ** rng.uniform(0, 4) for _ in range(count)]
    pairs = list(zip(places, rng.uniform(0.5, 2, count) * [1, -0.2, 1][:count], strict=True))
    return Draw(
        "disk",
        Model(frame.disk(), {"rim": held(0)}),
        frame.field(lambda z: sum(q * forms.disk_green(z, at) for at, q in pairs)),
        sources=[(frame.point(at), q) for at, q in pairs],
        fluxes={"rim": sum(q for _, q in pairs)},
        integral=frame.scale**2 * sum(q * (abs(at) ** 2 - 1) / 4 for at, q in pairs),
    )


def sources_insulated(rng: Generator, digits: float) -> Draw:
    """A source in an insulated box, balanced by a sink or by a uniform f."""
    frame, height = Frame.random(rng), rng.uniform(0.5, 1.5)
    strengths = pick(rng, [1.0], [1.0, -1.0])
    places = [
        log_uniform(rng, 3e-3, 0.9) + 1j * height * rng.uniform(0.05, 0.95) for _ in strengths
    ]
    pairs = list(zip(places, strengths, strict=True))
    f = -sum(strengths) / (height * frame.scale**2)
    return Draw(
        "insulated",
        Model(frame.box(height, "wall"), {"wall": INSULATED}, f),
        frame.field(lambda z: sum(q * forms.insulated_green(z, at, height) for at, q in pairs)),
        sources=[(frame.point(at), q) for at, q in pairs],
        integral=0,
    )


def source_by_interface(rng: Generator, digits: float) -> Draw:
    """A source in either half of a grounded disk, near the diameter that parts two materials."""
    frame, ([k], difficulty) = Frame.random(rng), _conductivities(rng, 1)
    at = rng.uniform(-0.5, 0.5) + 1j * pick(rng, -1, 1) * log_uniform(rng, 3e-3, 0.6)
    own, other = (k, 1) if at.imag > 0 else (1, k)

    def u(z: np.ndarray) -> np.ndarray:
        mirrored = np.where(z.imag * at.imag > 0, np.conj(z), z)
        image = (own - other) / (own + other) * forms.disk_green(mirrored, at)
        return (forms.disk_green(z, at) + image) / own

    half = rk.Domain([frame.arc(0, pi, "arc"), rk.Line(frame.point(-1), frame.point(1))])
    model = Model(frame.disk(), {"rim": held(0)}, materials=(Material(half, k),))
    sources = [(frame.point(at), 1.0)]
    return Draw("interface", model, frame.field(u), difficulty, sources, fluxes={"rim": 1})


def _upright(rng: Generator) -> Frame:
    """Draw a frame that keeps the axis."""
    scale = log_uniform(rng, 1e-3, 1e3)
    return Frame(1j * scale * pick(rng, 0, rng.normal()), scale, 0)


def cylinder(rng: Generator, digits: float) -> Draw:
    """A Bessel mode on the lid of a can."""
    frame, height, a = _upright(rng), rng.uniform(0.4, 2), pick(rng, *special.jn_zeros(0, 4))
    exact = frame.field(
        lambda z: special.j0(a * z.real) * np.cosh(a * z.imag) / np.cosh(a * height)
    )
    sides = {"bottom": INSULATED, "right": held(0), "top": held(exact), "left": INSULATED}
    flux = frame.scale * 2 * pi * special.j1(a) * np.tanh(a * height)
    fluxes, integral = {"top": flux, "right": -flux}, flux * (frame.scale / a) ** 2
    model = Model(frame.box(height), sides, axisymmetric=True)
    return Draw("cylinder", model, exact, fluxes=fluxes, integral=integral)


def spheres(rng: Generator, digits: float) -> Draw:
    """Concentric spheres, one volt apart."""
    b = log_uniform(rng, 1e-3, 1e3)
    a = b * log_uniform(rng, 0.01, 0.9)
    sides = {"inner": held(1), "outer": held(0), "axis": INSULATED}
    flux = 4 * pi * a * b / (b - a)
    return Draw(
        "spheres",
        Model(spherical_shell(a, b), sides, axisymmetric=True),
        forms.of_xy(lambda z: a * (b / abs(z) - 1) / (b - a)),
        fluxes={"inner": flux, "outer": -flux},
        integral=2 * pi / 3 * a * (b - a) * (b + 2 * a),
    )


def charge_in_sphere(rng: Generator, digits: float) -> Draw:
    """A ring, or a point on the axis, in a grounded sphere. Kelvin's image cancels it there."""
    frame = _upright(rng)
    ring = rng.uniform(0.1, 0.9) * np.exp(1j * rng.uniform(-1.4, 1.4))
    at = pick(rng, ring, 1j * ring.imag)

    def u(z: np.ndarray) -> np.ndarray:
        return forms.ring_green(z, at) - forms.ring_green(z, 1 / np.conj(at)) / abs(at)

    axis = rk.Line(frame.point(1j), frame.point(-1j), "axis")
    domain = rk.Domain([frame.arc(-pi / 2, pi / 2, "rim"), axis])
    return Draw(
        "ring" if at.real else "point",
        Model(domain, {"rim": held(0), "axis": INSULATED}, axisymmetric=True),
        frame.field(u),
        sources=[(frame.point(at), frame.scale)],
        fluxes={"rim": frame.scale},
        integral=frame.scale**3 * (abs(at) ** 2 - 1) / 6,
    )


def stepped_shaft(rng: Generator, digits: float) -> Draw:
    """A solid or hollow shaft with a shoulder, held at its ends and perhaps cooled."""
    frame, (a, b), bore = _upright(rng), rng.uniform(0.3, 0.7, 2), pick(rng, 0, 0.15)
    vertices = [bore, 1, 1 + 1j * b, a + 1j * b, a + 1.2j, bore + 1.2j]
    domain = frame.polygon(vertices, ["foot", "skin", "skin", "skin", "head", "inside"])
    skin = pick(rng, INSULATED, frame.robin(log_uniform(rng, 0.1, 10), 0))
    sides = {"foot": held(0), "head": held(1), "skin": skin, "inside": INSULATED}
    return Draw("shaft", Model(domain, sides, axisymmetric=True))
