"""Regions and point sources, and how they are shared among a problem's parts."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array, Field
from ..geometry import Domain
from ..geometry.curves import as_point
from ..geometry.neighbors import distances
from ..geometry.partition import INTERFACE, Piece, contact_distance, partition
from ..geometry.shapes import as_domain
from .conditions import Robin
from .conductivity import as_conductivity
from .dependence import require_only
from .periodic import join_periods, split_at


@dataclass(frozen=True, eq=False)
class Region:
    """An area with its own conductivity, right-hand side or capacity.

    Parameters
    ----------
    domain : Domain or shapely.Polygon
        Its labels are ignored.
    conductivity, f, capacity : optional
        As in a `Problem`, and the problem's own by default, also where this region covers another.
    name : str
    resistance : float
        The contact resistance of its outline, wherever that parts two materials, also across
        a periodic side: u jumps there by the resistance times the flux density.
    """

    domain: Domain
    conductivity: Any = None
    f: Field | None = None
    name: str = ""
    resistance: float = 0.0
    capacity: Field | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "domain", as_domain(self.domain))
        object.__setattr__(self, "name", str(self.name))
        if self.conductivity is not None:
            k = as_conductivity(self.conductivity, self.domain)
            object.__setattr__(self, "conductivity", k)
        object.__setattr__(self, "resistance", _checks.real(self.resistance, "resistance"))
        if self.resistance < 0:
            raise ValueError(f"A contact resistance must not be negative, as {self.resistance} is.")
        if self.f is not None:
            object.__setattr__(self, "f", _checks.field(self.f, "A region's f"))
        if self.capacity is not None:
            object.__setattr__(self, "capacity", as_capacity(self.capacity))

    def with_fields(self, change: Callable[[Any], Any]) -> "Region":
        """Return this region with its f and conductivity passed through a function."""
        f, k = change(self.f), change(self.conductivity)
        return (
            self if f is self.f and k is self.conductivity else replace(self, f=f, conductivity=k)
        )


def as_capacity(value: Field) -> Field:
    """Return `value` if it is a positive number or a function of position."""
    capacity = _checks.field(value, "The capacity")
    require_only("", capacity, "The capacity")
    return capacity if callable(capacity) else _checks.positive(capacity, "The capacity")


@dataclass(frozen=True, eq=False)
class PointSource:
    """The term ``strength * delta`` at `point`, a pair (x, y) or a Shapely point, added to f.

    The equation has no minus sign, so a heater has a negative strength. In an axisymmetric
    problem the strength is the total over the ring, or the point of the axis, that it stands for.
    """

    point: Any
    strength: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "point", as_point(self.point, "A source's point"))
        object.__setattr__(self, "strength", _checks.real(self.strength, "A source's strength"))


def tuple_of(kind: type, given: Any, name: str) -> tuple[Any, ...]:
    """Accept one item of a kind, or several."""
    items = tuple(given) if isinstance(given, Iterable) else (given,)
    for item in items:
        if not isinstance(item, kind):
            raise TypeError(f"Each of {name} must be an rbfkit.{kind.__name__}, not {item!r}.")
    return items


def cut(
    domain: Domain,
    regions: Sequence[Region],
    sources: Sequence[PointSource],
    boundary: Mapping[str, Robin],
) -> list[Piece]:
    """Partition a domain, with a junction at each source on a curve, and join periodic sides."""
    points = np.reshape([source.point for source in sources], (-1, 2))
    shapes = [domain, *(region.domain for region in regions)]
    domain, *shapes = [split_at(shape, points) for shape in shapes] if sources else shapes
    if INTERFACE in domain.labels:
        raise ValueError(f"The label {INTERFACE!r} is reserved. Choose another.")
    pieces = partition(domain, shapes)
    _require_shares(domain, regions, pieces)
    return join_periods(domain, shapes, pieces, boundary)


def _require_shares(domain: Domain, regions: Sequence[Region], pieces: list[Piece]) -> None:
    for number in sorted(set(range(len(regions))) - {piece.region for piece in pieces}):
        region = regions[number]
        title = f"Region {number}" + (f" ({region.name!r})" if region.name else "")
        if all(piece.region < 0 for piece in partition(domain, [region.domain])):
            raise ValueError(
                f"{title} lies outside the domain, or overlaps it by less than "
                f"{contact_distance(domain):.2g}: its bounds are {region.domain.bounds}, and the "
                f"domain's are {domain.bounds}. Move it inside, or remove it."
            )
        warnings.warn(
            f"{title} has no effect, as later regions cover it. List inner regions last.",
            stacklevel=6,
        )


def share_sources(sources: Sequence[PointSource], pieces: list[Piece]) -> list[list[PointSource]]:
    """Give each source to the first piece that holds it, exactly at any junction that it is on."""
    points = np.reshape([source.point for source in sources], (-1, 2))
    shares, homeless = [], np.ones(len(points), bool)
    for domain, _, _ in pieces:
        reach, own = contact_distance(domain), []
        inside, _, _, distance = domain.locate(points, reach)
        for row in np.flatnonzero(homeless & (inside | (distance <= reach))).tolist():
            point = _at_junction(domain, points[row]) if distance[row] <= reach else points[row]
            own.append(PointSource(point, sources[row].strength))
            homeless[row] = False
        shares.append(own)
    if homeless.any():
        raise ValueError(
            f"The source at {_checks.place(points[homeless.argmax()])} lies outside the domain. "
            "Move it inside, or remove it."
        )
    return shares


def _at_junction(domain: Domain, point: Array) -> Array:
    """Return the junction (2,) that a source is on. On a cut, only a tip has a single one."""
    nearest = distances(domain.junctions, point).argmin()
    junction = domain.junctions[nearest]
    behind = junction - contact_distance(domain) * domain.bisectors[nearest]
    if domain.angles[nearest] < 2 * np.pi and domain.locate(behind[None]).inside[0]:
        raise ValueError(
            f"The source at {_checks.place(point)} lies on a cut, and could feed either face. Move "
            "it a little to one side, or put one on each."
        )
    return np.asarray(junction)
