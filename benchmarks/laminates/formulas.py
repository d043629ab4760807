"""Flat and round stacks, whose solution is carried from ply to ply by a formula."""

from functools import partial
from math import pi

import numpy as np
from numpy.random import Generator

import rbfkit as rk

from ..campaign.drawing import log_uniform, pick
from .plies import Ply, Trial, corners, grain, in_plies, of_xy, polygon, thin_plies

Array = np.ndarray


def _contacts(plies: list[Ply]) -> Array:
    """Return the resistance (P,) below each ply."""
    own = np.array([ply.resistance for ply in plies])
    return np.append(0, own[1:] + own[:-1])


class FlatStack:
    """``u = Re(U(y) exp(2 pi i x)) + slope * x + V(y)`` in plies stacked upwards from y = 0.

    `start` gives U and its flux there, up to a factor. V rises from 0 to about 1.
    """

    def __init__(self, plies: list[Ply], slope: float, start: tuple[complex, complex]) -> None:
        self.faces = np.cumsum([0, *(ply.thickness for ply in plies)])
        (_, self._shear), (_, self._across) = np.transpose([ply.k for ply in plies], (1, 2, 0))
        self._admittance = 2 * pi * np.sqrt(np.linalg.det([ply.k for ply in plies]))
        contacts, thicknesses = _contacts(plies), np.diff(self.faces)
        self.slope, self.flow = slope, 1 / (contacts.sum() + np.sum(thicknesses / self._across))
        self.flow = min(self.flow, 10 * self._across.max())
        self._rises = (self.flow - self._shear * slope) / self._across
        self._levels = np.cumsum(
            self.flow * contacts + np.append(0, (self._rises * thicknesses)[:-1])
        )
        self._waves = np.zeros((2, len(plies)), complex)
        (value, flux), largest = start, abs(start[0])
        for ply, contact in enumerate(contacts):
            self._waves[:, ply] = value + contact * flux, flux
            value, flux = self._wave(ply, thicknesses[ply])
            largest = max(largest, abs(value), abs(self._waves[0, ply]))
        self._waves /= 2 * largest

    def _wave(self, ply: Array | int, height: Array) -> tuple[Array, Array]:
        (value, flux), admittance = self._waves[:, ply], self._admittance[ply]
        growth = admittance / self._across[ply] * height
        phase = np.exp(-2j * pi * self._shear[ply] / self._across[ply] * height)
        cosh, sinh = phase * np.cosh(growth), phase * np.sinh(growth)
        return value * cosh + flux / admittance * sinh, flux * cosh + value * admittance * sinh

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """Return u and the flux density upwards."""
        ply = np.searchsorted(self.faces[1:-1], z.imag)
        height = z.imag - self.faces[ply]
        value, flux = (np.real(each * np.exp(2j * pi * z.real)) for each in self._wave(ply, height))
        even = self.slope * z.real + self._levels[ply] + self._rises[ply] * height
        return value + even, flux + self.flow


def flat(rng: Generator) -> Trial:
    """Thin plies between two slabs, on one, or alone, at any angle."""
    slabs = [[Ply(rng.uniform(0.1, 0.4), grain(rng, 0.3))] * (rng.random() < 0.75) for _ in "ab"]
    plies = [*slabs[0], *thin_plies(rng, 3), *slabs[1]]
    is_periodic, turn = rng.random() < 0.7, pick(rng, 1 + 0j, 1j ** rng.uniform(0, 4))
    bottom = pick(rng, "held", "flux", "floating" if is_periodic else "flux")
    slope = 0.0 if bottom == "floating" else rng.uniform(-0.5, 0.5)
    start = (1j ** rng.uniform(0, 4), rng.uniform(-3, 3))
    stack = FlatStack(plies, slope, (0, 1 + 1j) if bottom == "floating" else start)

    def u(z: Array) -> Array:
        return stack(z / turn)[0]

    def robin(a: float, outward: int, z: Array) -> Array:
        return a * u(z) + outward * stack(z / turn)[1]

    held, film = rk.Dirichlet(of_xy(u)), log_uniform(rng, 1, 100)
    lower = {"held": held, "flux": rk.Flux(of_xy(partial(robin, 0, -1)))}
    sides = {
        "bottom": lower.get(bottom, rk.Floating(-stack.flow)),
        "top": pick(rng, held, rk.Flux(of_xy(partial(robin, film, 1)), a=film)),
    }
    sides |= {"right": rk.Periodic("left", slope)} if is_periodic else {"right": held, "left": held}
    cuts, faces = [], stack.faces
    if slabs[1] and rng.random() < 0.3:  # a conductor that is held at what u is anyway
        ends = turn * (np.array([0.3, 0.6]) + 1j * (faces[-2] + pick(rng, 0.02, 0.05)))
        cuts, sides["cut"] = [rk.Line(*ends.view(float).reshape(2, 2), "cut")], held
    labels = ["bottom", "right", "top", "left"]
    domain = polygon(turn * corners(0, 1, 0, faces[-1]), labels, holes=cuts)
    regions = []
    for ply, low, high in zip(plies, faces, faces[1:], strict=False):
        shape = polygon(turn * corners(-1, 2, low, high))
        regions.append(rk.Region(shape, ply.conductivity(turn), resistance=ply.resistance))

    shares, heights = in_plies(rng, faces)
    points = turn * (shares + 1j * heights)
    words = [
        *map(str, plies),
        f"{bottom} bottom",
        *["periodic"] * is_periodic,
        *["cut"] * len(cuts),
    ]
    fluxes = {"bottom": -stack.flow, "top": stack.flow}
    return Trial(words, rk.Problem(domain, 0, sides, regions=regions), points, u(points), fluxes)


class RoundStack:
    """``u = y (a + b / r**p) + V(r)`` in rings (p = 2) or shells (p = 3) about a `core`.

    The first ply fills the core if that is "solid". Only from a "floating" one does anything flow.
    """

    def __init__(self, plies: list[Ply], radius: float, core: str, p: int) -> None:
        self.faces, self._p = radius + np.cumsum([0, *(ply.thickness for ply in plies)]), p
        self._k, contacts = np.array([ply.k[0, 0] for ply in plies]), _contacts(plies)
        inner, outer, girth = self.faces[:-1], self.faces[1:], 2 * (p - 1) * pi
        drops = (self._radial(outer) - self._radial(inner)) / self._k
        steps = contacts / inner ** (p - 1)
        self._flow = (core == "floating") * min(1 / (drops.sum() + steps.sum()), 10.0)
        self.outflow = girth * self._flow
        self._levels = self._flow * np.cumsum(steps + np.append(0, drops[:-1]))
        starts = {"solid": (radius, self._k[0]), "floating": (0, 1), "insulated": (1, 0)}
        (value, flux), factors, largest = starts[core], [], 0.0
        for k, contact, low, high in zip(self._k, contacts, inner, outer, strict=True):
            factors.append(np.linalg.solve(self._modes(low, k), [value + contact * flux, flux]))
            value, flux = self._modes(high, k) @ factors[-1]
            largest = max(largest, abs(value))
        self._factors = np.array(factors) / (2 * largest)
        self._factors[0, 1] *= core != "solid"

    def _radial(self, r: Array) -> Array:
        return np.log(r) if self._p == 2 else -1 / r

    def _modes(self, r: float, k: float) -> Array:
        return np.array([[r, r ** (1 - self._p)], [k, k * (1 - self._p) * r**-self._p]])

    def __call__(self, z: Array) -> Array:
        r = np.maximum(abs(z), 1e-3)
        ply = np.searchsorted(self.faces[1:-1], r)
        a, b = np.moveaxis(self._factors[ply], -1, 0)
        rise = self._flow * (self._radial(r) - self._radial(self.faces[ply])) / self._k[ply]
        return z.imag * (a + b / r**self._p) + self._levels[ply] + rise


def round_(rng: Generator) -> Trial:
    """Coats on a fibre, a ball or a hole, in a matrix or bare."""
    core, axisymmetric = pick(rng, "solid", "floating", "insulated"), rng.random() < 0.4
    inner = [Ply(0.1, log_uniform(rng, 0.1, 10) * np.eye(2))] * (
        core == "solid" or rng.random() < 0.5
    )
    outer = [Ply(rng.uniform(0.2, 0.5), np.eye(2))] * (rng.random() < 0.7)
    plies = [*inner, *thin_plies(rng, 3, tensors=0), *outer]
    stack = RoundStack(plies, rng.uniform(0.1, 0.4), core, 2 + axisymmetric)
    faces = stack.faces
    hole = [] if core == "solid" else [rk.disk(radius=faces[0], label="core")]
    domain = rk.disk(radius=faces[-1], label="rim", holes=hole)
    if axisymmetric:
        domain &= polygon(corners(0, 2, -2, 2), "axis")
    sides = {"rim": rk.Dirichlet(of_xy(stack))}
    if hole:
        sides["core"] = rk.Floating(-stack.outflow) if core == "floating" else rk.Flux(0)
    regions = []
    for ply, radius, contact in zip(plies, faces[1:], [*_contacts(plies)[1:], 0], strict=True):
        regions.insert(0, rk.Region(rk.disk(radius=radius), ply.conductivity(), resistance=contact))
    problem = rk.Problem(domain, 0, sides, regions=regions, axisymmetric=axisymmetric)

    shares, radii = in_plies(rng, faces)
    points = radii * (-1j * (-1 + 0j) ** shares if axisymmetric else 1j ** (4 * shares))
    words = [*map(str, plies), f"{core} core", *["axisymmetric"] * axisymmetric]
    fluxes = {"rim": stack.outflow} if stack.outflow else {}
    return Trial(words, problem, points, stack(points), fluxes)
