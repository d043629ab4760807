"""Finding a problem's singular points, and what kind each is."""

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ...geometry.neighbors import Neighbors, distances
from ..data.ends import Ends
from ..model.material import Material
from .axis import AxisCorner
from .fans import Fan, FanData, sides_of
from .frames import in_frames, leading_part, wall_phase
from .sources import source_on_sides, sources_inside
from .terms import NEAREST, STRAIGHT, Corner, Sector, in_material


def find_corners(
    materials: Sequence[Material], ends: Sequence[Ends], fans: dict[Fan, FanData]
) -> list[Corner]:
    """List the singular points among some fans, and the point sources."""
    sectors = [_junction_sectors(number, material) for number, material in enumerate(materials)]
    at_junctions = {}
    for number, material in enumerate(materials):
        for place, source in enumerate(material.sources):
            gaps = distances(material.domain.junctions, np.array(source.point))
            if len(there := np.flatnonzero(gaps <= material.domain.finest_spacing)):
                at_junctions[number, place] = number, int(there[0])
    corners: list[Corner] = []
    around: dict[tuple[int, int], tuple[Fan, list[Sector]]] = {}
    for fan, data in fans.items():
        own = _aligned([sectors[number][junction] for number, junction in fan.junctions])
        if has_source := not set(fan.junctions).isdisjoint(at_junctions.values()):
            around |= dict.fromkeys(fan.junctions, (fan, own))
            data = data._replace(breaks=True)
        if corner := _describe(materials, ends, fan, own, data, has_source):
            corners.append(corner)
    for number, material in enumerate(materials):
        for place in range(len(material.sources)):
            if (number, place) in at_junctions:
                fan, own = around[at_junctions[number, place]]
                corners.append(source_on_sides(materials, (number, place), fan, own))
            else:
                corners += sources_inside(material, (number, place))
    for number, material in enumerate(materials):
        _measure_room(material, *in_material(corners, number), corners)
    return corners


def _measure_room(material: Material, pairs: Array, anchors: Array, corners: list[Corner]) -> None:
    if not len(pairs):
        return
    domain, nearest = material.domain, Neighbors(anchors).nearest(min(NEAREST, len(anchors)))
    gaps = distances(anchors[nearest], anchors[:, None])
    # The two tips of a cut are not in sight of each other, and yet each ends the other's terms.
    own = np.array([corners[number].sectors[place].junction for number, place in pairs])
    ends = np.column_stack([domain.preceding[own], domain.following[own]])
    is_joined = (own[nearest, None] == ends[:, None]).any(axis=2) & (own[:, None] >= 0)
    apart = (domain.visible(anchors, anchors, nearest) | is_joined) & (gaps > domain.finest_spacing)
    for number, room in zip(pairs[:, 0], np.where(apart, gaps, np.inf).min(axis=1), strict=True):
        corners[number].room = min(corners[number].room, room, domain.size)


def _junction_sectors(number: int, material: Material) -> list[Sector]:
    domain = material.domain
    every, zeros = np.arange(len(domain.curves)), np.zeros(len(domain.curves))
    anchors = domain.anchors(every, zeros)
    frames, _, lengths = leading_part(material, anchors)
    leaving = in_frames(frames, domain.tangent(every, zeros))
    back = in_frames(frames, -domain.tangent(domain.preceding, zeros + 1))
    # The map keeps an angle on its side of pi, so the nearest choice of turns is the right one.
    angles = domain.angles + np.angle(back / leaving * np.exp(-1j * domain.angles))
    frames *= np.exp(-1j * (np.angle(leaving) + angles / 2))[:, None]
    k, scales = material.conductivity_at(anchors), abs(np.column_stack([leaving, back]))
    columns = domain.junctions, anchors, frames, angles, k, lengths, scales
    return [Sector(number, *row) for row in zip(every.tolist(), *columns, strict=True)]


def _aligned(sectors: list[Sector]) -> list[Sector]:
    """Scale each sector's frame to measure the side that it shares as the sector before does."""
    aligned = sectors[:1]
    for sector in sectors[1:]:
        factor = aligned[-1].scales[1] / sector.scales[0]
        aligned.append(sector._replace(frame=factor * sector.frame, scales=factor * sector.scales))
    return aligned


def _describe(
    materials: Sequence[Material],
    ends: Sequence[Ends],
    fan: Fan,
    sectors: list[Sector],
    data: FanData,
    has_source: bool,
) -> Corner | None:
    """Work out what kind of corner a fan makes. Returns None if u is smooth there."""
    sides = sides_of(materials, fan)
    is_on_axis = any(material.is_axis[curve] for material, curve in sides)
    if is_on_axis and not has_source:
        return None  # the modes there are not those of a plane: grading does the work
    is_one_curve = all(side == other for side, other in zip(sides[::2], sides[1::2], strict=True))
    is_straight = all(abs(sector.angle - np.pi) < STRAIGHT for sector in sectors)
    if is_one_curve and is_straight and not data.breaks:
        return None  # a closed curve has to begin somewhere
    kind = AxisCorner if is_on_axis else Corner
    corner = kind(sectors, jumps=data.jumps, powers=data.powers, logarithms=data.logarithms)
    corner.is_exact = all(material.domain.is_straight[curve] for material, curve in sides)
    corner.is_harmonic = all(material.is_harmonic for material, _ in sides)
    corner.is_helmholtz = all(material.is_helmholtz for material, _ in sides)
    corner.is_quasilinear = any(material.is_quasilinear for material, _ in sides)
    resistances = np.array([material.links.resistance[curve] for material, curve in sides[1::2]])
    if resistances.any():
        k = np.array([sector.conductivity for sector in sectors])
        corner.contacts = tuple(resistances * np.minimum(k, np.roll(k, -1)))
    if not fan.is_closed:
        _read_walls(corner, sides, ends)
    if has_source and not (corner.is_exact and corner.is_harmonic):
        corner.powers += (1.0,)  # curved sides and lower orders make r log r of its logarithm
    elif is_on_axis:
        return None  # 1 / r leaves nothing of the equation and the conditions
    return corner if fan.is_closed or len(sectors) > 1 or corner.terms else None


def _read_walls(corner: Corner, sides: list[tuple[Material, int]], ends: Sequence[Ends]) -> None:
    """Enter the conditions on the first and last side of a corner that lies on the outline."""
    sectors, lengths, phases = corner.sectors, [], []
    for end in (0, -1):
        (material, curve), own = sides[end], ends[sectors[end].material]
        a, b = own.a[end, curve], own.b[end, curve]
        lengths.append(abs(b / a) if a else np.inf)
        phases.append(wall_phase(material, curve, -end, sectors[end]) if b else 0.0)
        corner.is_exact &= not a * b
    corner.robin_lengths, corner.phases = (lengths[0], lengths[1]), (phases[0], phases[1])
