"""Layered rectangles, cylinders and sectors, whose modes follow from one dimension.

Across the layers the truth is a Galerkin solution on elements of high degree, and along them a
sine or a cosine. It shares no code with rbfkit.
"""

from dataclasses import dataclass
from itertools import count, pairwise
from math import inf, pi

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh

import rbfkit as rk

_DEGREE, _PIECES = 16, 4  # of the elements, and their number in a layer
_TOWARDS_TIP = 26  # more at a sector's tip, where 14 leave 2e-7 of an eigenvalue under r**0.26
_NODES = np.r_[-1, legendre.Legendre.basis(_DEGREE).deriv().roots(), 1]
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))
_ROOTS, _WEIGHTS = legendre.leggauss(2 * _DEGREE)
_VALUES = legendre.legvander(_ROOTS, _DEGREE) @ _TO_SERIES
_SLOPES = legendre.legvander(_ROOTS, _DEGREE - 1) @ legendre.legder(_TO_SERIES)
_FADED = 32.0  # e-folds


@dataclass(frozen=True)
class Body:
    """Layers between `edges` in x or r, over a `height` in y or in the angle, at unit size.

    `ends` are the heat transfer coefficients at the first and the last edge, and `sides` at the two
    others, which are 0 or infinite. `contact` is the resistance at the first inner edge.
    """

    kind: str  # "slab", "cylinder" or "sector"
    edges: np.ndarray
    k: np.ndarray
    capacity: np.ndarray
    contact: float
    ends: tuple[float, float]
    height: float
    sides: tuple[float, float]
    length: float  # the units of length, k and capacity in which it is stated
    unit_k: float
    unit_capacity: float

    @property
    def unit_time(self) -> float:
        return self.length**2 * self.unit_capacity / self.unit_k

    def problem(self, ambient: object = 0.0) -> rk.Problem:
        """State it in its units, with all that is not insulated held to an ambient value."""
        regions = []
        for layer in range(len(self.k) - 1, 0, -1):
            resistance = self.contact * self.length / self.unit_k * (layer == 1)
            k, capacity = (
                self.unit_k * self.k[layer - 1],
                self.unit_capacity * self.capacity[layer - 1],
            )
            shape = self._inside(self.edges[layer])
            regions.append(rk.Region(shape, k, resistance=resistance, capacity=capacity))
        boundary = {}
        for label, h in zip(("first", "last", "low", "high"), self.ends + self.sides, strict=True):
            cooled = (
                rk.Convection(h * self.unit_k / self.length, ambient) if 0 < h < inf else rk.Flux(0)
            )
            boundary[label] = rk.Dirichlet(ambient) if h == inf else cooled
        if self.kind == "sector":
            del boundary["first"]
            domain = rk.sector((0, 0), self.length, 0, self.height, ["low", "last", "high"])
        else:
            corners = self.length * np.array([(self.edges[0], 0), (1, self.height)])
            domain = rk.rectangle(*corners, ["low", "last", "high", "first"])
        units = {
            "conductivity": self.unit_k * self.k[-1],
            "capacity": self.unit_capacity * self.capacity[-1],
        }
        is_round = self.kind == "cylinder"
        return rk.Problem(domain, 0, boundary, regions=regions, axisymmetric=is_round, **units)

    def _inside(self, edge: float) -> rk.Domain:
        if self.kind == "sector":
            return rk.disk((0, 0), self.length * edge)
        return rk.rectangle(*self.length * np.array([(-1, -1), (edge, self.height + 1)]))

    def wavenumber(self, n: int) -> float:
        """Return that of the mode n along the layers."""
        return (n + sum(h == inf for h in self.sides) / 2) * pi / self.height

    def eigenvalues(self, number: int) -> np.ndarray:
        """Return so many of the lowest, in its units."""
        values, rod = np.full(number, inf), _Rod(self)
        for n in count():
            own = rod.modes(self.wavenumber(n))[0][:number]
            if own[0] > values[-1]:
                return values / self.unit_time
            values = np.sort(np.append(values, own))[:number]
        raise AssertionError

    def cooling(self, times: np.ndarray) -> list:
        """Return u(x, y) at each of some times after zero, from u = 1 and with an ambient of 0."""
        rod, times, series = _Rod(self), times / self.unit_time, []
        phase = pi / 2 * (self.sides[0] == inf)
        for n in count():
            q = self.wavenumber(n)
            share = (
                2 * (np.sin(q * self.height - phase) + np.sin(phase)) / (q * self.height)
                if q
                else 1
            )
            if abs(share) > 1e-12:
                values, modes, loads = rod.modes(q)
                series.append((q, modes * (share * loads) @ np.exp(-np.outer(values, times))))
            if not any(self.sides) or (abs(share) > 1e-12 and values[0] * times.min() > _FADED):
                break

        def at(step: int):
            def u(x: np.ndarray, y: np.ndarray) -> np.ndarray:
                x, y = x / self.length, y / self.length
                if self.kind == "sector":
                    x, y = np.hypot(x, y), (np.arctan2(y, x) + 1e-13) % (2 * pi)
                profiles = rod.evaluate(np.column_stack([own[:, step] for _, own in series]), x)
                return np.sum(
                    profiles * np.cos(np.outer(y, [q for q, _ in series]) - phase), axis=1
                )

            return u

        return [at(step) for step in range(len(times))]


class _Rod:
    """The problem across a body's layers."""

    def __init__(self, body: Body) -> None:
        cuts = np.unique([np.linspace(*pair, _PIECES + 1) for pair in pairwise(body.edges)])
        if body.kind == "sector":
            cuts = np.unique([*cuts, *cuts[1] * 0.2 ** np.arange(1, _TOWARDS_TIP)])
        layer = np.searchsorted(body.edges, cuts[:-1], side="right") - 1
        is_parted = (layer > 0) * (
            body.contact > 0
        )  # those beyond the contact have their own u there
        self._cuts, self._body = cuts, body
        self._unknowns = (_DEGREE * np.arange(len(layer)) + is_parted)[:, None] + np.arange(
            _DEGREE + 1
        )
        size = self._unknowns[-1, -1] + 1
        self._stiffness, self._along, self._mass = np.zeros((3, size, size))
        power = body.kind != "slab"
        for own, (left, right), number in zip(self._unknowns, pairwise(cuts), layer, strict=True):
            half, block = (right - left) / 2, np.ix_(own, own)
            x = left + half * (_ROOTS + 1)
            weights = half * _WEIGHTS * x**power
            self._stiffness[block] += body.k[number] * _SLOPES.T * weights @ _SLOPES / half**2
            along = weights / x**2 if body.kind == "sector" else weights
            self._along[block] += body.k[number] * _VALUES.T * along @ _VALUES
            self._mass[block] += body.capacity[number] * _VALUES.T * weights @ _VALUES
        if is_parted.any():
            pair = self._unknowns[is_parted.argmax(), 0] + np.array([-1, 0])
            self._stiffness[np.ix_(pair, pair)] += (
                body.edges[1] ** power / body.contact * (2 * np.eye(2) - 1)
            )
        self._is_free = np.ones(size, bool)
        for end, h in zip((0, -1), body.ends, strict=True):
            self._is_free[end] = h < inf
            self._stiffness[end, end] += h * cuts[end] ** power if h < inf else 0

    def modes(self, q: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the eigenvalues, the orthonormal modes in columns, and their shares of u = 1."""
        is_free = self._is_free.copy()
        is_free[0] &= not (self._body.kind == "sector" and q)
        block = np.ix_(is_free, is_free)
        # The largest inverses keep all their digits.
        inverses, vectors = eigh(
            self._mass[block], (self._stiffness + q**2 * self._along + self._mass)[block]
        )
        kept = np.flatnonzero(inverses > 1e-8 * inverses[-1])[::-1]
        modes = np.zeros((len(is_free), len(kept)))
        modes[is_free] = vectors[:, kept] / np.sqrt(inverses[kept])
        return 1 / inverses[kept] - 1, modes, self._mass.sum(axis=0) @ modes

    def evaluate(self, columns: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Return some functions (K, F) at points (K,)."""
        element = (np.searchsorted(self._cuts, x) - 1).clip(0, len(self._unknowns) - 1)
        local = 2 * (x - self._cuts[element]) / np.diff(self._cuts)[element] - 1
        basis = legendre.legvander(local.clip(-1, 1), _DEGREE) @ _TO_SERIES
        return np.einsum("kj,kjf->kf", basis, columns[self._unknowns[element]])


def random_body(rng: np.random.Generator, kind: str, is_open: bool = False) -> Body:
    """Draw up to three layers with contrasts to 30, in units over twelve decades.

    An open body is not insulated at its last edge.
    """
    layers = rng.integers(1, 4)
    first = rng.choice([0, 0.3]) if kind == "cylinder" else 0.0
    edges = first + (1 - first) * np.cumsum([0, *rng.dirichlet(np.full(layers, 8))])
    edges[-1] = 1.0

    def transfer(least: int = 0) -> float:
        return [0.0, inf, 10 ** rng.uniform(-1, 2)][rng.integers(least, 3)]

    ends = transfer() if kind == "slab" or first else 0.0, transfer(int(is_open))
    sides = tuple(rng.choice([0.0, inf], 2).tolist())
    height = pi * rng.uniform(0.3, 1.95) if kind == "sector" else 10 ** rng.uniform(-0.7, 0.3)
    k, capacity = 10 ** rng.uniform(-0.75, 0.75, layers), 10 ** rng.uniform(-0.5, 0.5, layers)
    contact = 10 ** rng.uniform(-1.5, 0) * (rng.random() < 0.3 and layers > 1)
    units = 10 ** rng.uniform(-6, 6, 3)
    return Body(kind, edges, k, capacity, contact, ends, height, sides, *units)
