"""The sectors that meet at a junction, and what the conditions there ask of a bounded gradient.

A gradient that has a limit in each sector meets one linear equation for each wall, and two for each
interface. That is as many equations as unknowns, so at most corners they fix the limit. They are
dependent just where r**1 is one of the corner's own powers, as on a smooth side.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Array
from .curve_ends import End
from .fields import Piece
from .neighborhoods import junction_places

# Angles, exponents and relative conductivities that differ by less are equal: far from the origin,
# rounding bends a smooth junction by nearly so much.
SAME = 1e-4


class Sector(NamedTuple):
    """One piece's side of a junction, counterclockwise from `first` to `last`.

    Attributes
    ----------
    piece, junction : int
    angle, conductivity : float
    first, last : complex
        The directions of its sides, away from the junction.
    conormals : pair of complex
        The normals on their left, times any anisotropy.
    labels : pair of str
    walls : pair of End or None
        The conditions on those sides. An interface has None.
    """

    piece: int
    junction: int
    angle: float
    conductivity: float
    first: complex
    last: complex
    conormals: tuple[complex, complex]
    labels: tuple[str, str]
    walls: tuple[End | None, End | None]


class Limit(NamedTuple):
    """The gradients (S,), as u_x + i u_y, that meet a fan's equations.

    Attributes
    ----------
    gradients : (S,) complex array
    error : float
        What the errors of the data make of them.
    is_unique : bool
    exists : bool
        False if the equations contradict each other, which puts r log r into u.
    """

    gradients: Array
    error: float
    is_unique: bool
    exists: bool


@dataclass
class Fan:
    """Sectors in counterclockwise order: from wall to wall, or all around a point."""

    sectors: list[Sector]

    @property
    def changes_label(self) -> bool:
        """Whether the first and the last side differ in their labels."""
        return self.sectors[0].labels[0] != self.sectors[-1].labels[1]

    @cached_property
    def walls(self) -> list[End]:
        """The conditions on the first and the last side, unless these are one interface."""
        return [wall for sector in self.sectors for wall in sector.walls if wall is not None]

    @property
    def is_known(self) -> bool:
        """Whether the solution has kept its conditions."""
        return not any(np.isnan(wall.slope_error) for wall in self.walls)

    @property
    def joins_tensors(self) -> bool:
        """Whether it has an interface, and any anisotropy. `has_low_power` is then only a guess."""
        is_oblique = any(abs(each.conormals[0] - 1j * each.first) > SAME for each in self.sectors)
        return is_oblique and len(self.sectors) > 1

    @property
    def jumps(self) -> bool:
        """Whether the Dirichlet data jumps."""
        if not self.walls:
            return False
        first, last = self.walls[0], self.walls[-1]
        return abs(first.held - last.held) > first.held_error + last.held_error

    @property
    def has_low_power(self) -> bool:
        """Whether the shape and the kinds of condition allow a power of r below 1.

        By Sturm's comparison they do if the phase of a linear function turns farther across the
        fan than that of the lowest power must. That holds for cones and for anisotropy too.
        """
        if not self.walls:
            return bool(np.linalg.svd(self._matrix, compute_uv=False)[-1] > SAME)
        held = [not np.isnan(wall.held) for wall in self.walls]
        if not self.is_known:  # two labels may differ in kind, which allows the lowest power
            held = [True, not self.changes_label]
        start = np.pi / 2 * held[0]
        phase, before = start, self.sectors[0].conductivity
        for sector in self.sectors:
            whole = np.pi * round(phase / np.pi)
            along, across = np.cos(phase - whole), np.sin(phase - whole)
            phase = whole + np.arctan2(across * before / sector.conductivity, along) + sector.angle
            before = sector.conductivity
        return bool(phase - start > (np.pi if held[0] == held[-1] else np.pi / 2) + SAME)

    @cached_property
    def _matrix(self) -> Array:
        """The equations (2 S, 2 S): first those of the walls, then those of the interfaces."""
        count = len(self.sectors)
        one, rows = np.eye(count), []
        for end, wall in zip((0, -1), self.walls, strict=False):
            along = self.sectors[-1].last if end else self.sectors[0].first
            outward = along * (1j if end else -1j)
            rows.append(one[end] * (outward if np.isnan(wall.held) else along))
        for own in range(count - bool(self.walls)):
            other, along = (own + 1) % count, self.sectors[own].last
            k, other_k = self.sectors[own].conductivity, self.sectors[other].conductivity
            rows.append((one[own] - one[other]) * along)
            flux = k * self.sectors[own].conormals[1] * one[own]
            flux -= other_k * self.sectors[other].conormals[0] * one[other]
            rows.append(flux / max(k, other_k))
        return np.array(rows).view(float)

    def limit(self, u: float, u_error: float, computed: Array, least: float) -> Limit:
        """Solve the equations, as near to the `computed` gradients (S,) as they leave open.

        A Robin condition needs u there, and its error. A slope below `least` counts as none.
        """
        for wall in self.walls:
            if not np.isnan(wall.held):
                u, u_error = wall.held, 0.0
        slopes, rates, errors = np.zeros((3, len(self._matrix)))
        for row, wall in enumerate(self.walls):
            slopes[row], rates[row], errors[row] = wall.slope, wall.rate, wall.slope_error
        left, sizes, right = np.linalg.svd(self._matrix)
        residuals = left.T @ (slopes - rates * u - self._matrix @ computed.view(float))
        doubts = abs(left.T) @ errors + abs(left.T @ rates) * u_error
        fixes = sizes > SAME
        change = (residuals[fixes] / sizes[fixes]) @ right[fixes]
        allowed = doubts + 2 * SAME * abs(computed).max() + least
        exists = bool((abs(residuals) <= allowed)[~fixes].all())
        error = float(np.linalg.norm(doubts[fixes] / sizes[fixes]))
        return Limit(computed + change.view(complex), error, bool(fixes.all()), exists)


def find_fans(pieces: Sequence[Piece], ends: Sequence[Array], labels: Sequence[str]) -> list[Fan]:
    """Group the pieces' junctions. `ends` is as from `read_ends`, and `labels` name the walls."""
    by_point = defaultdict(list)
    for number, (piece, table) in enumerate(zip(pieces, ends, strict=True)):
        points = piece.nodes.domain.junctions.tolist()
        for point, sector in zip(points, _sectors(number, piece, table, labels), strict=True):
            by_point[tuple(point)].append(sector)
    fans = []
    for waiting in by_point.values():
        # The two faces of a slit share their points, so a point may have several fans.
        waiting.sort(key=lambda sector: sector.walls[0] is None)
        while waiting:
            chain = [waiting.pop(0)]
            while waiting and chain[-1].walls[1] is None:
                turns = [abs(sector.first - chain[-1].last) for sector in waiting]
                chain.append(waiting.pop(int(np.argmin(turns))))
            fans.append(Fan(chain))
    return fans


def _sectors(number: int, piece: Piece, ends: Array, labels: Sequence[str]) -> list[Sector]:
    domain = piece.nodes.domain
    corners = junction_places(piece)
    first = domain.tangent(corners.curve, corners.t) @ [1, 1j]
    last = -domain.tangent(domain.preceding, corners.t + 1) @ [1, 1j]
    k = piece.conductivity_at(corners)
    normals = (np.column_stack([-side.imag, side.real]) for side in (first, last))
    of_first, of_last = (piece.conducted(corners, each) @ [1, 1j] for each in normals)
    is_wall = np.isin(domain.labels, labels)[domain.label_index]
    is_wall |= np.isinf(ends[0, :, End._fields.index("rate")])
    sectors = []
    for own, before in enumerate(domain.preceding.tolist()):
        walls = (
            End(*ends[0, own]) if is_wall[own] else None,
            End(*ends[1, before]) if is_wall[before] else None,
        )
        shape = domain.angles[own], k[own], first[own], last[own]
        names = domain.curves[own].label, domain.curves[before].label
        sectors.append(Sector(number, own, *shape, (of_first[own], of_last[own]), names, walls))
    return sectors
