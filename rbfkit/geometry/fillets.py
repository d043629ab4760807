"""Polygons whose vertices are rounded by arcs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array
from .curves import Arc, Curve, Line, turn
from .domain import Domain
from .neighbors import distances
from .precision import negligible_length

Fillets = Mapping[int, float | tuple[float, str]]

_BISECTIONS = 14  # for the largest radii that clear the other edges, to 1e-4 of those asked for


class _Fillet(NamedTuple):
    number: int  # of the vertex, as the user counts
    radius: float
    label: str


def filleted(
    starts: Array, names: list[str], holes: list[Any], fillets: Fillets, places: Array
) -> Domain:
    """Round the polygon whose edges have the starts (K, 2) and the labels `names`.

    `places` holds the row in `starts` of each vertex that `fillets` may name.
    """
    outline = _Outline(starts, names, _read(fillets, names, places))
    outline.require_room()
    try:
        return Domain(outline.curves(), holes)
    except ValueError as error:
        Domain(outline.curves(scale=0.0), holes)  # raises if the fillets are not to blame
        scale = _largest_scale(outline, holes)
        raise _misfit(
            list(outline.fillets.values()), scale, "clear of other edges and holes"
        ) from error


def _read(fillets: Fillets, names: list[str], places: Array) -> dict[int, _Fillet]:
    """Check the user's fillets, and key them by the edges that leave them."""
    if not isinstance(fillets, Mapping):
        raise TypeError(
            f"fillets must map vertex numbers to radii, as in {{2: 0.1}}, not {fillets!r}."
        )
    found: dict[int, _Fillet] = {}
    for key, value in fillets.items():
        number = _checks.integer(key, "A fillet's vertex number", 0)
        if number >= len(places):
            raise ValueError(
                f"There is no vertex {number} to round. They count from 0 to {len(places) - 1}."
            )
        place = int(places[number])
        is_pair = isinstance(value, tuple | list) and len(value) == 2
        given: Any = value if is_pair else (value, names[place])
        radius = _checks.real(given[0], f"The radius at vertex {number}")
        if radius < 0:
            raise ValueError(f"The radius at vertex {number} must be 0 or more, not {radius}.")
        if found.setdefault(place, _Fillet(number, radius, given[1]))[1:] != (radius, given[1]):
            raise ValueError(
                f"Vertices {found[place].number} and {number} are one point. Give it one fillet."
            )
    return {place: fillet for place, fillet in found.items() if fillet.radius > 0}


class _Outline:
    """A polygon and its fillets. A setback is the length that a fillet takes of either edge."""

    def __init__(self, starts: Array, names: list[str], fillets: dict[int, _Fillet]) -> None:
        self.starts, self.names, self.fillets = starts, names, fillets
        self.ends = np.roll(starts, -1, axis=0)
        self.lengths = distances(starts, self.ends)
        self.directions = (self.ends - starts) / self.lengths[:, None]
        self.bends = turn(np.roll(self.directions, 1, axis=0), self.directions)
        self.least = negligible_length(starts, np.ptp(starts, axis=0).max())
        self.setbacks = np.zeros(len(starts))
        for place, fillet in fillets.items():
            self.setbacks[place] = fillet.radius * np.tan(abs(self.bends[place]) / 2)

    def require_room(self) -> None:
        """Refuse fillets that take more of an edge than there is, or are lost in rounding."""
        for number, radius, _ in self.fillets.values():
            if radius <= self.least:
                raise ValueError(
                    f"The fillet at vertex {number} is too small: the polygon's size and "
                    f"coordinates allow no radius below {self.least:.2g}. Enlarge it, or "
                    "leave it out."
                )
        taken = self.setbacks + np.roll(self.setbacks, -1)
        edge = int(np.argmax(taken / (self.lengths + self.least)))
        if taken[edge] > self.lengths[edge] + self.least:
            ends = (edge, (edge + 1) % len(taken))
            fillets = [self.fillets[place] for place in ends if place in self.fillets]
            scale = self.lengths[edge] / taken[edge]
            scale *= scale * max(fillet.radius for fillet in fillets) > self.least
            start, end = _checks.place(self.starts[edge]), _checks.place(self.ends[edge])
            raise _misfit(fillets, scale, f"on the edge from {start} to {end}")

    def curves(self, scale: float = 1.0) -> list[Curve]:
        """Return the arcs and lines in order, with every radius multiplied by `scale`."""
        setbacks = scale * self.setbacks
        firsts = self.starts + setbacks[:, None] * self.directions
        lasts = self.ends - np.roll(setbacks, -1)[:, None] * self.directions
        curves: list[Curve] = []
        for edge, bend in enumerate(self.bends):
            if 2 * setbacks[edge] > self.least:  # a vertex on a straight side needs no arc
                _, radius, label = self.fillets[edge]
                x, y = self.directions[edge]
                inward = np.sign(bend) * np.array([-y, x])
                center, stop = firsts[edge] + scale * radius * inward, np.arctan2(*-inward[::-1])
                curves.append(Arc(center, scale * radius, stop - bend, stop, label))
            if np.hypot(*(lasts[edge] - firsts[edge])) > self.least:
                curves.append(Line.unchecked(firsts[edge], lasts[edge], self.names[edge]))
        return curves


def _largest_scale(outline: _Outline, holes: list[Any]) -> float:
    """Find by bisection how much of the radii leaves a valid domain."""
    fits, fails = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (fits + fails) / 2
        try:
            Domain(outline.curves(middle), holes)
            fits = middle
        except ValueError:
            fails = middle
    return fits


def _misfit(fillets: list[_Fillet], scale: float, where: str) -> ValueError:
    """Make the error for fillets that fit only when their radii are multiplied by `scale`."""
    numbers = ", ".join(str(fillet.number) for fillet in fillets)
    # With fewer digits, the radius might be refused in turn, or leave a speck of the edge.
    radii = ", ".join(f"{scale * fillet.radius:.12g}" for fillet in fillets)
    if len(fillets) == 1:
        fault = f"The fillet at vertex {numbers} does not fit {where}."
        remedy = f"The largest radius that does is {radii}."
    else:
        fault = f"The fillets at vertices {numbers} do not fit {where}."
        remedy = f"The largest radii that do, in the same ratio, are {radii}."
    return ValueError(f"{fault} {remedy if scale else 'Leave a vertex this sharp as it is.'}")
