"""Functions of z whose derivatives are known, and their fluxes and integrals on any drawing."""

from collections.abc import Callable, Sequence
from math import pi
from typing import NamedTuple

import numpy as np

from . import loops
from .loops import Curve

Array = np.ndarray


class Jet(NamedTuple):
    """A function at some points. Vectors are complex."""

    value: Array
    gradient: Array
    laplacian: Array
    shear: Array  # u_xx - u_yy + 2i u_xy
    primitive: Array  # a vector field whose divergence is the function


class Pole(NamedTuple):
    """The real part of ``amplitude * (z - center)**power``, or of its logarithm at power 0."""

    center: complex
    amplitude: complex
    power: int

    def jet(self, z: Array) -> Jet:
        """Differentiate at points (K,)."""
        w, a, n = z - self.center, self.amplitude, self.power
        if n == 0:
            value = a * np.log(abs(w))
            return Jet(value, np.conj(a / w), 0, np.conj(-2 * a / w**2), w * (value - a / 2) / 2)
        analytic = a * w**n
        shear = 2 * n * (n - 1) * a * w ** (n - 2) if n != 1 else 0
        gradient, primitive = np.conj(n * a * w ** (n - 1)), np.conj(analytic) * w / 2
        return Jet(analytic.real, gradient, 0, np.conj(shear), primitive)


class Wave(NamedTuple):
    """The function ``amplitude * cos(vector . (x, y) + phase)``; a constant if the vector is 0."""

    vector: complex
    amplitude: float
    phase: float = 0.0

    def jet(self, z: Array) -> Jet:
        """Differentiate at points (K,)."""
        p, angle = self.vector, (np.conj(self.vector) * z).real + self.phase
        cos, sin = self.amplitude * np.cos(angle), self.amplitude * np.sin(angle)
        primitive = sin / np.conj(p) if p else cos * z.real
        return Jet(cos, -p * sin, -(abs(p) ** 2) * cos, -(p**2) * cos, primitive)


class Sum(NamedTuple):
    """A sum of terms."""

    terms: Sequence[Pole | Wave]

    def jet(self, z: Array) -> Jet:
        """Differentiate at points (K,)."""
        jets = [term.jet(z) for term in self.terms]
        return Jet(*(sum(parts) for parts in zip(*jets, strict=True)))

    def __call__(self, z: Array) -> Array:
        return self.jet(z).value

    def slopes(self, z: Array) -> Array:
        """Return the size of the gradient at points (K,)."""
        return abs(self.jet(z).gradient)

    def energy(self, boundary: Sequence[Curve]) -> float:
        """Integrate the squared gradient to the left of some curves. One term may be a wave."""
        waves = [term for term in self.terms if isinstance(term, Wave) and term.vector]
        harmonic = Sum([Wave(0, 0.0), *(term for term in self.terms if term not in waves)])
        total = 0.0
        for curve in boundary:  # by Green's identity, all but the wave's own square
            z, normal_ds = self._rule(curve)
            jet = harmonic.jet(z)
            total += np.sum((2 * self(z) - jet.value) * dot(jet.gradient, normal_ds))
        if waves:
            ((vector, amplitude, phase),) = waves
            mean = abs(amplitude * vector) ** 2 / 2
            total += Sum([Wave(0, mean), Wave(2 * vector, -mean, 2 * phase)]).integral(boundary)
        return float(total)

    def integral(self, boundary: Sequence[Curve]) -> float:
        """Integrate over the plane area that lies to the left of some curves."""
        total = 0.0
        for curve in boundary:
            z, normal_ds = self._rule(curve)
            total += np.sum(dot(self.jet(z).primitive, normal_ds))
        return float(total)

    def flows(self, curve: Curve, k: Callable[[Array], Array], axisymmetric: bool) -> Array:
        """Return the shares of the flux that leaves through a curve, at its Gauss points."""
        z, normal_ds = self._rule(curve)
        girth = 2 * pi * z.real if axisymmetric else 1
        return girth * k(z) * dot(self.jet(z).gradient, normal_ds)

    def _rule(self, curve: Curve) -> tuple[Array, Array]:
        """Return Gauss points and weighted normals, on panels shorter than the way to a pole."""
        poles = [term.center for term in self.terms if isinstance(term, Pole) and term.power <= 0]
        cuts = np.linspace(0, 1, 5)
        while True:
            middles = (cuts[1:] + cuts[:-1]) / 2
            gaps = abs(loops.at(curve, middles)[:, None] - poles).min(axis=1, initial=np.inf)
            too_long = np.diff(cuts) * loops.length(curve) > gaps
            if not too_long.any():
                break
            cuts = np.union1d(cuts, middles[too_long])
        roots, weights = _GAUSS
        t = middles[:, None] + np.outer(np.diff(cuts), roots / 2)
        normal_ds = -1j * loops.velocity(curve, t) * np.outer(np.diff(cuts), weights / 2)
        return loops.at(curve, t).ravel(), normal_ds.ravel()


_GAUSS = np.polynomial.legendre.leggauss(12)


def dot(first: Array, second: Array) -> Array:
    """Multiply two vectors."""
    return (np.conj(first) * second).real
