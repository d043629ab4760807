"""What the families share: a random frame, and the form of their problems."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import log10, pi

import numpy as np
from numpy.random import Generator

import rbfkit as rk

from ..formulas import Point
from ..references.model import Model, Side
from .limits import Difficulty, thinnest_layer

_BEYOND = 0.12  # the share of layers that are drawn too thin, to see whether `solve` notices


@dataclass(frozen=True)
class Draw:
    """A problem and its truth: `exact` if there is a formula, or else a table of the model."""

    kind: str
    model: Model
    exact: Callable | None = None
    difficulty: Difficulty = Difficulty()
    sources: Sequence[tuple[Point, float]] = ()  # places and strengths
    jumps: Sequence[Point] = ()
    peaks: Sequence[Point] = ()
    fluxes: Mapping[str, float] = field(default_factory=dict)
    integral: float | None = None

    def problem(self) -> rk.Problem:
        """State the problem."""
        sources = [rk.PointSource(place, strength=strength) for place, strength in self.sources]
        return self.model.problem(self.exact, **({"sources": sources} if sources else {}))


@dataclass(frozen=True)
class Frame:
    """Turns, scales and moves a problem that is written at unit size in z = s + it."""

    origin: complex
    scale: float
    turn: float

    @classmethod
    def random(cls, rng: Generator, far: float = 30) -> "Frame":
        """Draw a frame up to `far` sizes from the origin. Many users' shapes are not turned."""
        scale = log_uniform(rng, 1e-3, 1e3)
        origin = scale * rng.choice([0, 1, far]) * complex(*rng.normal(size=2))
        return cls(origin, scale, rng.uniform(0, 2 * pi) * (rng.random() < 0.7))

    def point(self, z: complex) -> Point:
        """Place one point."""
        z = self.origin + self.scale * np.exp(1j * self.turn) * z
        return float(z.real), float(z.imag)

    def field(self, u: Callable[[np.ndarray], np.ndarray]) -> Callable:
        """Place a function of z."""
        back = np.exp(-1j * self.turn) / self.scale
        return lambda x, y: u((x + 1j * y - self.origin) * back)

    def polygon(self, vertices: Sequence[complex], labels: object = None) -> rk.Domain:
        """Place a polygon."""
        return rk.polygon([self.point(z) for z in vertices], labels)

    def box(self, height: float, labels: object = ("bottom", "right", "top", "left")) -> rk.Domain:
        """Place (0, 1) x (0, height)."""
        return self.polygon([0, 1, 1 + 1j * height, 1j * height], labels)

    def arc(self, start: float, stop: float, label: str) -> rk.Arc:
        """Place an arc of the unit circle."""
        return rk.Arc(self.point(0), self.scale, self.turn + start, self.turn + stop, label)

    def disk(
        self, radius: float = 1, label: str = "rim", center: complex = 0, holes: Sequence = ()
    ) -> rk.Domain:
        """Place a disk."""
        return rk.disk(self.point(center), radius * self.scale, label, holes)

    def robin(self, a: float, g: object) -> Side:
        """Place the condition a u + du/dn = g."""
        return Side(a, self.scale, g)

    def operator(
        self, along: float = 1, across: float | None = None, drift: complex = 0, reaction: float = 0
    ) -> dict[tuple[int, int], float]:
        """Place ``along u_ss + across u_tt + drift . grad u + reaction u``."""
        across = along if across is None else across
        cos, sin, excess = np.cos(self.turn), np.sin(self.turn), along - across
        drift = drift * self.scale * np.exp(1j * self.turn)
        return {
            (2, 0): self.scale**2 * (across + excess * cos**2),
            (1, 1): self.scale**2 * 2 * excess * cos * sin,
            (0, 2): self.scale**2 * (across + excess * sin**2),
            (1, 0): drift.real,
            (0, 1): drift.imag,
            (0, 0): reaction,
        }


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """Draw a number with as much chance in each decade."""
    return float(10 ** rng.uniform(log10(low), log10(high)))


def pick(rng: Generator, *choices: object) -> object:
    """Draw one of the choices."""
    return choices[rng.integers(len(choices))]


def layer_thickness(rng: Generator, digits: float, beyond: float = 300) -> float:
    """Draw a share of the domain's size: mostly within the limits, else up to `beyond` below."""
    thinnest = thinnest_layer(digits)
    if rng.random() < _BEYOND:
        return log_uniform(rng, thinnest / beyond, thinnest)
    return log_uniform(rng, thinnest, 0.1)


def star(rng: Generator, count: int) -> np.ndarray:
    """Draw the vertices (count,) of a polygon about 0 that holds the disk of radius 1/8."""
    angles = 2 * pi * (np.arange(count) + rng.uniform(-0.15, 0.15, count)) / count
    return rng.uniform(0.45, 1, count) * np.exp(1j * angles)
