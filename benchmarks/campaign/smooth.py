"""Families that their operator or condition makes hard: layers, resonance and Robin extremes."""

from math import pi, sqrt, tanh

import numpy as np
from numpy.random import Generator
from scipy import special

from .. import closed_forms as forms
from ..references.model import INSULATED, Model, held
from .drawing import Draw, Frame, layer_thickness, log_uniform, pick, star
from .limits import Difficulty

_WALLS = {"bottom": INSULATED, "top": INSULATED}
_ENDS = {"left": held(0), "right": held(0)}
_MESHABLE = 5  # how far below the limits a layer on a polygon may be, for its table's sake


def reaction_slab(rng: Generator, digits: float) -> Draw:
    """u - d**2 Lap u = 1 between two fixed ends."""
    frame, height, d = Frame.random(rng), rng.uniform(0.3, 1), layer_thickness(rng, digits)
    model = Model(frame.box(height), _WALLS | _ENDS, 1, frame.operator(-(d**2), reaction=1))
    exact = frame.field(lambda z: 1 - forms.cosh_ratio((z.real - 0.5) / d, 0.5 / d))
    integral = frame.scale**2 * height * (1 - 2 * d * tanh(0.5 / d))
    return Draw("slab", model, exact, Difficulty(d), integral=integral)


def reaction_disk(rng: Generator, digits: float) -> Draw:
    """The same on a disk, whose rim is fixed or takes in a given flux."""
    frame, d = Frame.random(rng), 2 * layer_thickness(rng, digits)
    ratio = special.i1e(1 / d) / special.i0e(1 / d)
    side = pick(rng, held(0), frame.robin(0, -ratio / d))
    model = Model(frame.disk(), {"rim": side}, 1, frame.operator(-(d**2), reaction=1))
    exact = frame.field(lambda z: forms.disk_layer(z, d))
    integral = frame.scale**2 * pi * (1 - 2 * d * ratio)
    return Draw("disk", model, exact, Difficulty(d / 2), integral=integral)


def reaction_hole(rng: Generator, digits: float) -> Draw:
    """A layer about a hole, of which the outer rim shows nothing."""
    frame, d, a = Frame.random(rng), 2 * layer_thickness(rng, digits), log_uniform(rng, 0.02, 0.5)

    def u(z: np.ndarray) -> np.ndarray:
        return special.k0e(abs(z) / d) / special.k0e(a / d) * np.exp((a - abs(z)) / d)

    domain = frame.disk(holes=[frame.disk(a, "hole")])
    sides = {"rim": held(float(u(1))), "hole": held(1)}
    model = Model(domain, sides, 0, frame.operator(d**2, reaction=-1))
    return Draw("hole", model, frame.field(u), Difficulty(d / 2))


def reaction_polygon(rng: Generator, digits: float) -> Draw:
    """Layers that meet in corners."""
    frame, share = Frame.random(rng, far=1), layer_thickness(rng, digits, _MESHABLE)
    domain = frame.polygon(star(rng, rng.integers(3, 7)))
    d = share * domain.size
    operator = frame.operator(-((d / frame.scale) ** 2), reaction=1)
    model = Model(domain, {"boundary": held(0)}, 1, operator, layer=d)
    return Draw("polygon", model, None, Difficulty(share))


def convection_channel(rng: Generator, digits: float) -> Draw:
    """e Lap u - u_s = -1 between insulated walls."""
    frame, height, e = Frame.random(rng), rng.uniform(0.3, 1), layer_thickness(rng, digits)
    model = Model(frame.box(height), _WALLS | _ENDS, -1, frame.operator(e, drift=-1))
    exact = frame.field(lambda z: z.real - 1 + np.expm1((z.real - 1) / e) / np.expm1(-1 / e))
    integral = frame.scale**2 * height * (-1 / np.expm1(-1 / e) - 0.5 - e)
    return Draw("channel", model, exact, Difficulty(e), integral=integral)


def convection_inflow(rng: Generator, digits: float) -> Draw:
    """A sine that is carried onto a cold side."""
    frame, height, e = Frame.random(rng), rng.uniform(0.5, 1), layer_thickness(rng, digits)
    root = sqrt(1 + (2 * e * pi / height) ** 2)
    slow = -2 * e * (pi / height) ** 2 / (1 + root)

    def u(z: np.ndarray) -> np.ndarray:
        layer = np.expm1(root * (z.real - 1) / e) / np.expm1(-root / e)
        return np.sin(pi * z.imag / height) * np.exp(slow * z.real) * layer

    sides = {"cold": held(0), "inflow": held(frame.field(lambda z: np.sin(pi * z.imag / height)))}
    domain = frame.box(height, ["cold", "cold", "cold", "inflow"])
    model = Model(domain, sides, 0, frame.operator(e, drift=-1))
    return Draw("inflow", model, frame.field(u), Difficulty(e))


def convection_box(rng: Generator, digits: float) -> Draw:
    """A uniform source in a flow at any angle, with layers that meet in corners."""
    frame, e = Frame.random(rng, far=1), layer_thickness(rng, digits, _MESHABLE)
    operator = frame.operator(e, drift=-np.exp(1j * pick(rng, 0, rng.uniform(0, pi / 2))))
    domain = frame.box(rng.uniform(0.5, 1), "cold")
    model = Model(domain, {"cold": held(0)}, -1, operator, layer=e * frame.scale)
    return Draw("box", model, None, Difficulty(e))


def anisotropic_mode(rng: Generator, digits: float) -> Draw:
    """u_ss + e u_tt = -sin(pi s), with layers along the direction of strong diffusion."""
    frame, height, d = Frame.random(rng), rng.uniform(0.4, 1), layer_thickness(rng, digits, 30)
    shape = pick(rng, np.sin, np.cos)

    def u(z: np.ndarray) -> np.ndarray:
        layers = forms.cosh_ratio((z.imag - height / 2) / d, height / 2 / d)
        return shape(pi * z.real) * (1 - layers)

    sides = {"layer": held(0), "end": held(0) if shape is np.sin else INSULATED}
    f = frame.field(lambda z: -(pi**2) * shape(pi * z.real))
    model = Model(
        frame.box(height, ["layer", "end"] * 2), sides, f, frame.operator(1, (pi * d) ** 2)
    )
    return Draw("mode", model, frame.field(u), Difficulty(d))


def anisotropic_box(rng: Generator, digits: float) -> Draw:
    """u_ss + e u_tt = -1, with u = 0 all round."""
    frame, d = Frame.random(rng, far=1), layer_thickness(rng, digits, _MESHABLE)
    domain, operator = frame.box(rng.uniform(0.4, 1), "cold"), frame.operator(1, (pi * d) ** 2)
    model = Model(domain, {"cold": held(0)}, -1, operator, layer=d * frame.scale / 4)
    return Draw("box", model, None, Difficulty(d))


def _detuned(rng: Generator, eigenvalue: float) -> float:
    return eigenvalue * (1 + pick(rng, -1, 1) * log_uniform(rng, 1e-6, 3e-2))


def _resonance(square: float, eigenvalues: np.ndarray) -> Difficulty:
    return Difficulty(magnification=square / abs(square - eigenvalues).min())


def helmholtz_disk(rng: Generator, digits: float) -> Draw:
    """Near a drum's eigenvalue, with data that excites that mode or only another one."""
    frame, zeros = Frame.random(rng), np.array([special.jn_zeros(n, 7) for n in range(20)])
    resonant = rng.integers(4)
    k = sqrt(_detuned(rng, zeros[resonant, rng.integers(4)] ** 2))
    n = pick(rng, resonant, resonant, 0)
    rim = frame.field(lambda z: (z**n).real) if n else 1
    exact = frame.field(
        lambda z: special.jv(n, k * abs(z)) / special.jv(n, k) * np.cos(n * np.angle(z))
    )
    model = Model(frame.disk(), {"rim": held(rim)}, 0, frame.operator(reaction=k**2))
    return Draw("disk", model, exact, _resonance(k**2, zeros**2))


def helmholtz_duct(rng: Generator, digits: float) -> Draw:
    """A uniform source between two fixed ends, near one of their standing waves."""
    frame, height = Frame.random(rng), rng.uniform(0.3, 1)
    k = sqrt(_detuned(rng, (pi * pick(rng, 1, 3, 5, 7)) ** 2))
    model = Model(frame.box(height), _WALLS | _ENDS, k**2, frame.operator(reaction=k**2))
    exact = frame.field(lambda z: 1 - np.cos(k * (z.real - 0.5)) / np.cos(k / 2))
    eigenvalues = pi**2 * (np.arange(1, 12)[:, None] ** 2 + (np.arange(12) / height) ** 2)
    integral = frame.scale**2 * height * (1 - 2 * np.tan(k / 2) / k)
    return Draw("duct", model, exact, _resonance(k**2, eigenvalues), integral=integral)


def _biot(rng: Generator) -> float:
    return log_uniform(rng, *pick(rng, (1e-5, 1e-1), (1e1, 1e9)))


def robin_disk(rng: Generator, digits: float) -> Draw:
    """A heated disk that is nearly insulated or nearly fixed, in uneven surroundings."""
    frame, biot, n = Frame.random(rng), _biot(rng), rng.integers(2, 9)
    side = frame.robin(biot, frame.field(lambda z: (biot + n) * (z**n).real))
    model = Model(frame.disk(), {"rim": side}, -4 / frame.scale**2)
    exact = frame.field(lambda z: 1 - abs(z) ** 2 + 2 / biot + (z**n).real)
    integral = frame.scale**2 * pi * (0.5 + 2 / biot)
    difficulty = Difficulty(magnification=1 / biot)
    return Draw("disk", model, exact, difficulty, fluxes={"rim": -4 * pi}, integral=integral)


def robin_fin(rng: Generator, digits: float) -> Draw:
    """A fin with a hot root. A large Biot number makes nearly a jump at the root's corners."""
    frame, biot = Frame.random(rng, far=1), log_uniform(rng, 1e-3, 1e5)
    domain = frame.box(rng.uniform(0.2, 1), ["cooled", "cooled", "cooled", "root"])
    model = Model(domain, {"cooled": frame.robin(biot, 0), "root": held(1)})
    return Draw("fin", model)


def robin_polygon(rng: Generator, digits: float) -> Draw:
    """A heated polygon with one extreme Biot number all round."""
    frame, biot = Frame.random(rng, far=1), _biot(rng)
    domain = frame.polygon(star(rng, rng.integers(3, 8)))
    model = Model(domain, {"boundary": frame.robin(biot, 0)}, -1 / frame.scale**2)
    return Draw("polygon", model, None, Difficulty(magnification=1 / biot))
