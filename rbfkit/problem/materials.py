"""Regions and point sources, and how they are shared among a problem's parts."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array, Field
from ..geometry import Domain
from ..geometry.curves import as_point
from ..geometry.neighbors import distances
from ..geometry.partition import INTERFACE, Piece, contact_distance, partition
from ..geometry.shapes import as_domain
from .axis import on_axis
from .conductivity import as_conductivity

FLUX_SIDE, VALUE_SIDE = "<interface: flux>", "<interface: value>"


@dataclass(frozen=True, eq=False)
class Region:
    """An area with its own conductivity or right-hand side.

    Parameters
    ----------
    domain : Domain or shapely.Polygon
        Its labels are ignored.
    conductivity, f : number or function of (x, y), optional
        The problem's own by default, also where this region covers another.
    name : str
    """

    domain: Domain
    conductivity: Field | None = None
    f: Field | None = None
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "domain", as_domain(self.domain))
        object.__setattr__(self, "name", str(self.name))
        if self.conductivity is not None:
            object.__setattr__(self, "conductivity", as_conductivity(self.conductivity))
        if self.f is not None:
            object.__setattr__(self, "f", _checks.field(self.f, "A region's f"))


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


def cut(domain: Domain, regions: Sequence[Region]) -> list[Piece]:
    """Partition a domain, and check that each region has a share of it."""
    reserved = {INTERFACE, FLUX_SIDE, VALUE_SIDE} & set(domain.labels)
    if reserved:
        raise ValueError(f"The labels {sorted(reserved)} are reserved. Choose others.")
    pieces = partition(domain, [region.domain for region in regions])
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
            stacklevel=5,
        )
    return pieces


def interface_labels(pieces: list[Piece], conductivities: list[Field]) -> list[list[str]]:
    """Label each piece's curves. The better conductor takes the flux, and its twin the value."""
    middles = []
    for piece, k in zip(pieces, conductivities, strict=True):
        curve = np.arange(len(piece.twins))
        points = piece.domain.point(curve, np.full(len(curve), 0.5))
        middles.append(_checks.sample(k, points, "The conductivity"))
    labels = [[curve.label for curve in piece.domain.curves] for piece in pieces]
    for part, piece in enumerate(pieces):
        for own in np.flatnonzero(piece.twins[:, 0] > part):
            other, twin = piece.twins[own]
            # The two middles differ by rounding, which must not break a tie.
            leads = middles[part][own] >= middles[other][twin] * (1 - 1e-12)
            sides = (FLUX_SIDE, VALUE_SIDE) if leads else (VALUE_SIDE, FLUX_SIDE)
            labels[part][own], labels[other][twin] = sides
    return labels


def share_sources(
    sources: Sequence[PointSource], pieces: list[Piece], axes: list[Array]
) -> list[tuple[PointSource, ...]]:
    """Give each source to the piece that holds it. `axes` marks each one's curves on the axis."""
    points = np.reshape([source.point for source in sources], (-1, 2))
    shares, homeless = [], np.ones(len(points), bool)
    for (domain, _, twins), is_axis in zip(pieces, axes, strict=True):
        reach = contact_distance(domain)
        inside, curve, _, distance = domain.locate(points, reach)
        for row in np.flatnonzero(distance <= reach):
            # Of the axis, only the ends touch another side.
            meeting = np.flatnonzero(distances(domain.junctions, points[row]) <= reach)
            touched = np.r_[curve[row], meeting, domain.preceding[meeting]]
            if not is_axis[touched].all():
                where = "an interface" if (twins[touched] >= 0).any() else "the boundary"
                raise ValueError(
                    f"The source at {_checks.place(points[row])} lies on {where}. Move it "
                    "inside one material."
                )
        points[inside & is_axis.any() & on_axis(points[:, 0], domain), 0] = 0.0
        rows = np.flatnonzero(inside).tolist()
        shares.append(tuple(PointSource(points[row], sources[row].strength) for row in rows))
        homeless &= ~inside
    if homeless.any():
        raise ValueError(
            f"The source at {_checks.place(points[homeless.argmax()])} lies outside the domain. "
            "Move it inside, or remove it."
        )
    return shares
