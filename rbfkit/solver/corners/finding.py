"""Finding a problem's singular points, and what kind each is."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._types import Array
from ...geometry.neighbors import Neighbors, distances
from ..data.ends import Ends
from ..model.material import Material
from .fans import Fan, FanData, sides_of
from .terms import NEAREST, Corner, Sector, Source, Term, in_material


def find_corners(
    materials: Sequence[Material], ends: Sequence[Ends], fans: dict[Fan, FanData]
) -> list[Corner]:
    """List the singular points among some fans, and the point sources."""
    sectors = [_junction_sectors(number, material) for number, material in enumerate(materials)]
    corners = []
    for fan, data in fans.items():
        own = [sectors[number][junction] for number, junction in fan.junctions]
        corner = _describe(materials, ends, fan, own, data)
        corners += [corner] if corner else []
    for number, material in enumerate(materials):
        corners += _source_corners(number, material, sectors[number])
    for number, material in enumerate(materials):
        _measure_room(material, *in_material(corners, number), corners)
    return corners


def _measure_room(material: Material, pairs: Array, anchors: Array, corners: list[Corner]) -> None:
    if not len(pairs):
        return
    domain, nearest = material.domain, Neighbors(anchors).nearest(min(NEAREST, len(anchors)))
    gaps = distances(anchors[nearest], anchors[:, None])
    apart = domain.visible(anchors, anchors, nearest) & (gaps > domain.finest_spacing)
    for number, room in zip(pairs[:, 0], np.where(apart, gaps, np.inf).min(axis=1), strict=True):
        corners[number].room = min(corners[number].room, room, domain.size)


def _leading_part(material: Material, points: Array) -> tuple[Array, Array, Array]:
    """Return the frames (K, 2) in which it is a Laplacian, its factors (K,), and their reach."""
    operator = material.operator_at(points)
    rates = operator.speed + operator.wavenumber + operator.decay_rate
    lengths = 1 / (rates + 1 / material.domain.size)
    if material.axisymmetric:  # whose coefficients on the axis itself are a limit
        return np.tile([1, 1j], (len(points), 1)), material.conductivity_at(points), lengths
    return operator.isotropic_frames(), operator.diffusion, lengths


def _mapped(frames: Array, vectors: Array) -> Array:
    return np.sum(frames * vectors, axis=-1)


def _junction_sectors(number: int, material: Material) -> list[Sector]:
    domain = material.domain
    every, zeros = np.arange(len(domain.curves)), np.zeros(len(domain.curves))
    anchors = domain.anchors(every, zeros)
    frames, _, lengths = _leading_part(material, anchors)
    leaving = _mapped(frames, domain.tangent(every, zeros))
    back = _mapped(frames, -domain.tangent(domain.preceding, zeros + 1))
    # The map keeps an angle on its side of pi, so the nearest choice of turns is the right one.
    angles = domain.angles + np.angle(back / leaving * np.exp(-1j * domain.angles))
    frames *= np.exp(-1j * (np.angle(leaving) + angles / 2))[:, None]
    columns = anchors, frames, angles, material.conductivity_at(anchors), lengths
    return [Sector(number, *row) for row in zip(every.tolist(), *columns, strict=True)]


def _describe(
    materials: Sequence[Material],
    ends: Sequence[Ends],
    fan: Fan,
    sectors: list[Sector],
    data: FanData,
) -> Corner | None:
    """Work out what kind of corner a fan makes. Returns None if u is smooth there."""
    sides = sides_of(materials, fan)
    if any(material.is_axis[curve] for material, curve in sides):
        return None  # the modes there are not those of a plane: grading does the work
    is_one_curve = all(side == other for side, other in zip(sides[::2], sides[1::2], strict=True))
    is_straight = all(abs(sector.angle - np.pi) < 1e-7 for sector in sectors)
    if is_one_curve and is_straight and not data.breaks:
        return None  # a closed curve has to begin somewhere
    point = sides[0][0].domain.junctions[sectors[0].junction]
    corner = Corner(
        point, sectors, jumps=data.jumps, powers=data.powers, logarithms=data.logarithms
    )
    corner.is_exact = all(material.domain.is_straight[curve] for material, curve in sides)
    corner.is_harmonic = all(material.is_harmonic for material, _ in sides)
    if fan.is_closed:
        return corner

    lengths, phases = [], []
    for end in (0, -1):
        (material, curve), own = sides[end], ends[sectors[end].material]
        a, b = own.a[end, curve], own.b[end, curve]
        lengths.append(abs(b / a) if a else np.inf)
        phases.append(_phase(material, curve, -end, sectors[end]) if b else 0.0)
        corner.is_exact &= not a * b
    corner.robin_lengths, corner.phases = (lengths[0], lengths[1]), (phases[0], phases[1])
    return corner if len(sectors) > 1 or corner.terms else None


def _phase(material: Material, curve: int, t: float, sector: Sector) -> float:
    """Return the angle from a side to its normal, which the frame may have made oblique."""
    place = np.array([curve]), np.array([t], float)
    directions = material.domain.tangent(*place), material.directions(*place)
    along, across = _mapped(sector.frame, np.vstack(directions))
    return float(np.angle(-across / along))


def _source_corners(number: int, material: Material, junctions: list[Sector]) -> Iterator[Corner]:
    """Yield each point source with its own term, and then with the terms that go with it."""
    domain = material.domain
    for place, source in enumerate(material.sources):
        point = np.array(source.point, float)
        (frame,), (factor,), (length,) = _leading_part(material, point[None])
        if material.axisymmetric and point[0] <= domain.rounding:
            # A point in space, whose -1 / r is the kernel's E at delta = -1, less a constant.
            sector = junctions[distances(domain.junctions, point).argmin()]
            term = Term(-1, 0, 0, -1.0, 0.0, np.array([1 / (4 * np.pi * factor * domain.size)]))
            sector = sector._replace(frame=frame / domain.size)
            yield Corner(point, [sector], source=Source(place, term))
            continue
        sector = Sector(number, -1, point, frame, 2 * np.pi, factor, length)
        girth = 2 * np.pi * point[0] if material.axisymmetric else 1
        term = Term(0, 0, 0, 0.0, 0.0, np.array([1 / (2 * np.pi * factor * girth)]))
        yield Corner(point, [sector], source=Source(place, term))
        if not material.is_harmonic:
            yield Corner(point, [sector], is_harmonic=False)
