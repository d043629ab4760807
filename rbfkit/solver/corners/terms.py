"""A point at which a solution is singular, and the functions that describe it there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...stencils.singular import Terms
from .modes import Mode, closed_modes, complex_exponents, open_modes, parted_modes

_HIGHEST = 8.0  # exponent: beyond it, a polynomial does as well
_HIGHEST_COMPANION = 4.0  # they multiply with the exponent, and grading does the rest for less
_HIGHEST_PRODUCT = 2.5  # of modes, where k depends on u
_MOST_TERMS = 24  # for each sector; more cannot be told apart on the nodes of one fit
_CUSP = 0.05  # radians: a sector this sharp has no modes below `_HIGHEST`, and little room to fit
_SMOOTH_ANGLE = 0.4 * np.pi  # below it, modes between flux conditions have second derivatives
_LEAST_ROOM = 2.0  # spacings to the next corner, below which a corner gets no terms
_STRONG = 0.45  # on nodes, a lower power looks much like the unbounded r**-exponent
STIFF = 0.25  # spacings: a Robin length or a contact that is thinner acts as none
STRAIGHT = 1e-7  # radians from pi, within which two curves meet without a corner
NEAREST = 8  # singular points whose terms one patch may carry


class Logarithms(IntEnum):
    """Whether f and the boundary data put logarithms into u at a corner. Only data can."""

    NONE = 0  # there is no data but Dirichlet constants that solve the equation
    POSSIBLE = 1  # a function may well come from a smooth u
    LIKELY = 2


class Term(NamedTuple):
    """One function that behaves like ``r**exponent``; see `kernels.singular`.

    `amplitude` (S,) has an entry for each sector.
    """

    exponent: float
    a: int
    b: int
    delta: complex
    twist: float
    amplitude: Array


class Source(NamedTuple):
    """A point source's material, its number there, and its own term at a strength of one."""

    material: int
    number: int
    term: Term


class Sector(NamedTuple):
    """One material's share of the surroundings of a singular point.

    `junction` is -1 inside the material. Across a periodic side, each sector has its own `point`.
    `frame` (2,) maps offsets to the complex coordinate in which the operator's leading part is a
    Laplacian, with the sector's bisector on the real axis. Beyond `length`, the lower-order terms
    outweigh that part. `scales` (2,) holds the lengths in the frame of a unit along the first
    side, and along the last.
    """

    material: int
    junction: int
    point: Array
    anchor: Array
    frame: Array
    angle: float
    conductivity: float
    length: float
    scales: Array


def growth(sectors: Sequence[Sector]) -> float:
    """Return by what factor a length grows on its way through the frames, once around a point."""
    return float(sectors[-1].scales[1] / sectors[0].scales[0])


@dataclass(eq=False)
class Corner:
    """A singular point: a vertex, a meeting of materials, or a point source.

    Attributes
    ----------
    sectors : list of Sector
        Counterclockwise.
    phases : pair of floats, or None
        The conditions on the first and last side, as `open_modes` takes them.
    robin_lengths : pair of floats
        Their b / a, beyond which a Robin condition acts as a Dirichlet one.
    contacts : tuple of float
        After each sector, the thickness of it that has the resistance of any contact there.
    jumps : bool
        Whether the Dirichlet data jumps here.
    powers : tuple of float
        Exponents that the boundary data puts into u.
    is_exact, is_harmonic : bool
        Whether the modes meet the conditions on both sides exactly, and solve the equation exactly.
    is_helmholtz : bool
        Whether they lack at most a constant reaction.
    is_quasilinear : bool
        Whether k depends on u.
    logarithms : Logarithms
    source : Source or None
    room : float
        The distance to the next singular point in sight.
    """

    sectors: list[Sector]
    phases: tuple[float, float] | None = None
    robin_lengths: tuple[float, float] = (np.inf, np.inf)
    contacts: tuple[float, ...] = ()
    jumps: bool = False
    powers: tuple[float, ...] = ()
    is_exact: bool = True
    is_harmonic: bool = True
    is_helmholtz: bool = True
    is_quasilinear: bool = False
    logarithms: Logarithms = Logarithms.LIKELY
    source: Source | None = None
    room: float = np.inf
    # A fit samples the equation on so many rays in each sector, at so many spacings from the point.
    rays, radii = 6, np.geomspace(0.03, 3, 8)

    @property
    def point(self) -> Array:
        """Where the first sector has it."""
        return self.sectors[0].point

    def hidden_length(self, h: float) -> float:
        """Return the longest Robin length or contact that a spacing h takes for none, or 0."""
        lengths = (*self.robin_lengths, *self.contacts)
        return max([length for length in lengths if length < STIFF * h], default=0.0)

    def seen_at(self, h: float) -> "Corner":
        """Return the corner as nodes of spacing h see it."""
        seen = self
        if any(0 < length < STIFF * h for length in self.contacts):
            seen = replace(seen, contacts=tuple(c * (c >= STIFF * h) for c in self.contacts))
        stiff = [0 < length < STIFF * h for length in self.robin_lengths]
        if self.phases is None or not any(stiff):
            return seen
        first, last = np.where(stiff, 0.0, self.phases)
        return replace(seen, phases=(first, last), is_exact=True)

    @cached_property
    def terms(self) -> list[Term]:
        """The functions whose coefficients are to be found, by rising exponent."""
        if self.sectors[0].junction < 0:
            found = [] if self.source or self.is_harmonic else list(_source_companions())
        elif self.source or (min(each.angle for each in self.sectors) < _CUSP and not self.jumps):
            found = []
        else:
            found = self._terms_of_vertex()
        found.sort(key=lambda term: term.exponent)
        most = _MOST_TERMS * len(self.sectors)
        limit = found[most].exponent - 1e-6 if len(found) > most else np.inf
        return [term for term in found if term.exponent < limit]

    def _terms_of_vertex(self) -> list[Term]:
        """List the modes, and what the equation and the conditions add to them."""
        modes = self._modes()
        found = [_power(exponent, 0, amplitude) for exponent, amplitude in modes]
        fractional = [term.exponent for term in found if term.delta]
        if not self.logarithms and (self._are_modes_exact or self._is_separable):
            found = [term for term in found if term.delta or not term.exponent]
        if self._is_separable:
            found += _bessel_series(found)
        else:
            exponents = [exponent for exponent, _ in modes]
            if any(self.contacts):  # across which a step in u drives a flux, as a mode would
                exponents.append(0.0)
            found += self._companions(exponents)
        if self.is_quasilinear:
            found += self._products(fractional)
        return found

    @property
    def _are_modes_exact(self) -> bool:
        return self.is_exact and self.is_harmonic and not any(self.contacts)

    @property
    def _is_separable(self) -> bool:
        """Whether the modes lack only one constant reaction, which keeps their angular parts."""
        is_plain = self.is_exact and len(self.sectors) == 1 and not self.powers
        return is_plain and self.is_helmholtz and not self.is_harmonic

    @cached_property
    def _spirals(self) -> list[complex]:
        """The complex exponents, which only differing tensors have."""
        if self.phases is not None or any(self.contacts) or np.isclose(growth(self.sectors), 1):
            return []
        angles, k = np.array([(s.angle, s.conductivity) for s in self.sectors]).T
        return complex_exponents(angles, k, _HIGHEST, growth(self.sectors))

    def _modes(self) -> list[Mode]:
        angles, k = np.array([(s.angle, s.conductivity) for s in self.sectors]).T
        if any(self.contacts):
            return parted_modes(angles, k, self.phases, np.array(self.contacts) > 0, _HIGHEST)
        if self.phases is None:
            return closed_modes(angles, k, _HIGHEST, growth(self.sectors))
        modes = open_modes(angles, k, self.phases, _HIGHEST)
        # Across a jump, u rises with the angle: more slowly in a better conductor.
        return [(0.0, -1j * k.min() / k), *modes] if self.jumps else modes

    def _companions(self, exponents: list[float]) -> Iterator[Term]:
        """Yield the terms that curved sides, Robin conditions, lower orders and the data add.

        They are ``z**(e - b) conj(z)**b``, where e exceeds a mode's exponent by a whole number.
        Their amplitudes are left free in each sector, as are those of complex exponents themselves.
        """
        # A drift raises a term by one power of r, and a reaction by two. Each adds one to b.
        rise = 2 if self.is_helmholtz else 1
        stride = rise if self.is_exact and not any(self.contacts) else 1
        starts: list[tuple[complex, int, int]] = [(power, 0, 1) for power in self.powers]
        if not self._are_modes_exact:
            starts += [(exponent, stride, stride) for exponent in (*exponents, *self._spirals)]
        wanted = {(exponent, 0): exponent for exponent in self._spirals}
        for exponent, first, stride in starts:
            stop = int(np.ceil(_HIGHEST_COMPANION - exponent.real - 1e-6))
            for step in range(first, stop, stride):
                for b in range(1 if self.is_harmonic else step // rise + 1):
                    wanted[np.round(exponent + step, 9), b] = exponent + step
        for (_, b), exponent in wanted.items():
            for amplitude in np.kron(np.eye(len(self.sectors)), [[1], [1j]]):
                yield _power(exponent, b, amplitude)

    def _products(self, exponents: list[float]) -> Iterator[Term]:
        """Yield what k(u) makes of two or three modes: u is a smooth function of a harmonic one."""
        wanted = set()
        for count in (2, 3):
            for factors in combinations_with_replacement([e for e in exponents if e > 0], count):
                if (total := sum(factors)) >= _HIGHEST_PRODUCT:
                    continue
                for signs in product((1, -1), repeat=count):
                    twist = abs(np.dot(signs, factors)) / total
                    wanted.add((round(total, 12), round(twist, 12)))
        for exponent, twist in sorted(wanted):
            parts = np.array([[1], [1j]] if twist else [[1 + 0j]])
            for amplitude in np.kron(np.eye(len(self.sectors)), parts):
                yield Term(exponent, 0, 0, exponent, twist, amplitude)

    def in_sector(self, place: int, terms: Sequence[Term], length: float) -> Terms:
        """Lay out some terms for one sector, with lengths measured in units of `length`."""
        _, a, b, delta, twist, amplitude = map(np.array, zip(*terms, strict=True))
        frame, amplitude = self.sectors[place].frame / length, amplitude[:, place].astype(complex)
        return Terms(self.sectors[place].point, frame, a, b, delta, twist, amplitude)

    @property
    def fits_on_nodes(self) -> bool:
        """Whether nodal values alone fix its terms: all are modes, and none is nearly a pole."""
        has_others = self.powers or self._spirals or self.may_be_smooth
        only_modes = self._are_modes_exact and not has_others
        return only_modes and not any(0 < term.exponent < _STRONG for term in self.terms)

    @property
    def may_be_smooth(self) -> bool:
        """Whether its only terms would be logarithms, which varying data may or may not cause."""
        if self.logarithms != Logarithms.POSSIBLE or len(self.sectors) > 1:
            return False
        return self.phases is not None and self.has_only_logarithms

    @property
    def has_only_logarithms(self) -> bool:
        """Whether all of its powers are whole."""
        is_plain = not (self.source or self.jumps or self.powers)
        return is_plain and not any(term.delta for term in self.terms)

    def extent(self, h: float) -> float:
        """Return how far out the terms can describe u, for nodes of spacing h."""
        felt = [length for length in (*self.robin_lengths, *self.contacts) if length >= STIFF * h]
        return min(self.room, self.sectors[0].length, *felt)

    def has_room(self, h: float) -> bool:
        """Say whether nodes of spacing h can tell this corner from the next."""
        return self.room > _LEAST_ROOM * h

    @property
    def holds_a_node(self) -> bool:
        """Whether the point can take an equation, on one value or on finite derivatives."""
        if self.phases is None or len(self.sectors) > 1 or self.jumps or self.source:
            return False
        return 0 in self.phases or (self.sectors[0].angle < _SMOOTH_ANGLE and not self.powers)


def _power(exponent: complex, b: int, amplitude: Array) -> Term:
    """Make ``z**(exponent - b) conj(z)**b`` less a monomial: at a whole exponent, a logarithm."""
    power = exponent - b
    a = 0 if abs(power) < 1e-9 else max(round(power.real), 1)
    return Term(exponent.real, a, b, power - a if abs(power - a) > 1e-9 else 0.0, 1.0, amplitude)


def _bessel_series(modes: Sequence[Term]) -> list[Term]:
    """Return the modes times r**2, r**4 and so on, of which a reaction makes Bessel functions."""
    series = []
    for mode in modes:
        for b in range(1, int(np.ceil((_HIGHEST - mode.exponent) / 2))):
            series.append(_power(mode.exponent + 2 * b, b, mode.amplitude))
    return series


def _source_companions() -> Iterator[Term]:
    """Yield the monomials times log r, which lower orders make of a source's logarithm."""
    for exponent in range(1, int(_HIGHEST_COMPANION) + 1):
        for b in range(exponent // 2 + 1):
            for amplitude in (1, 1j) if 2 * b < exponent else (1,):
                yield Term(exponent, exponent - b, b, 0.0, 0.0, np.array([amplitude]))


def in_material(corners: Sequence[Corner], material: int) -> tuple[Array, Array]:
    """Return the pairs (K, 2) of a corner and its sector in a material, and their anchors."""
    pairs = [
        (number, place)
        for number, corner in enumerate(corners)
        for place, sector in enumerate(corner.sectors)
        if sector.material == material
    ]
    anchors = [corners[number].sectors[place].anchor for number, place in pairs]
    return np.array(pairs, int).reshape(-1, 2), np.array(anchors).reshape(-1, 2)
