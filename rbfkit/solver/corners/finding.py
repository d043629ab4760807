"""Finding a problem's singular points, and what kind each is."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._types import Array
from ...geometry.neighbors import Neighbors, distances
from ...problem import Part, Problem
from ..data.ends import Ends
from .terms import NEAREST, Corner, Sector, Term, in_part

_LEAST_KINK = 1e-3  # of the slope, which is read no more accurately


def find_corners(parts: Sequence[Part], ends: Sequence[Ends]) -> list[Corner]:
    """List the singular points of a problem. Junctions at which u is smooth are left out."""
    sectors = [_junction_sectors(number, part.problem) for number, part in enumerate(parts)]
    corners = []
    for fan, is_closed in _fans(parts):
        corner = _describe(parts, [sectors[part][j] for part, j in fan], is_closed, ends)
        corners += [corner] if corner else []
    for number, part in enumerate(parts):
        corners += _source_corners(number, part.problem, sectors[number])
    for number, part in enumerate(parts):
        _measure_room(part.problem, *in_part(corners, number), corners)
    return corners


def _measure_room(problem: Problem, pairs: Array, eyes: Array, corners: list[Corner]) -> None:
    if not len(pairs):
        return
    nearest = Neighbors(eyes).nearest(min(NEAREST, len(eyes)))
    gaps = distances(eyes[nearest], eyes[:, None])
    apart = problem.domain.visible(eyes, eyes, nearest) & (gaps > problem.domain.finest_spacing)
    for number, room in zip(pairs[:, 0], np.where(apart, gaps, np.inf).min(axis=1), strict=True):
        corners[number].room = min(corners[number].room, room, problem.domain.size)


def _fans(parts: Sequence[Part]) -> Iterator[tuple[list[tuple[int, int]], bool]]:
    """Yield the (part, junction) pairs that meet at each point, and whether they surround it."""
    every = [(p, j) for p, part in enumerate(parts) for j in range(len(part.twins))]
    seen: set[tuple[int, int]] = set()
    for start in sorted(every, key=lambda pair: parts[pair[0]].twins[pair[1], 0] >= 0):
        fan, (part, junction) = [], start
        while part >= 0 and (part, junction) not in seen:
            fan.append((part, junction))
            seen.add((part, junction))
            arriving = parts[part].problem.domain.preceding[junction]
            part, junction = parts[part].twins[arriving].tolist()
        if fan:
            yield fan, part >= 0


def _isotropic_frames(problem: Problem, points: Array) -> tuple[Array, Array]:
    """Return maps (K, 2) that keep areas and make the leading part c times a Laplacian, and c."""
    if problem.axisymmetric:  # whose coefficients on the axis itself are a limit
        return np.tile([1, 1j], (len(points), 1)), problem.conductivity_at(points)
    c = problem.coefficients(points)
    xx, xy, yy = c[2, 0], c.get((1, 1), 0 * c[2, 0]) / 2, c[0, 2]
    size = np.sign(xx) * np.sqrt(xx * yy - xy**2)
    stretch = np.sqrt(yy / size)
    return np.column_stack([stretch + 0j, (1j - xy / size) / stretch]), size


def _lengths(problem: Problem, points: Array) -> Array:
    c = problem.coefficients(points)
    drift, reaction = np.hypot(c.get((1, 0), 0), c.get((0, 1), 0)), np.abs(c.get((0, 0), 0))
    rate = drift / abs(c[2, 0]) + np.sqrt(reaction / abs(c[2, 0]))
    return 1 / (np.asarray(rate) + 1 / problem.domain.size)


def _mapped(frames: Array, vectors: Array) -> Array:
    return np.sum(frames * vectors, axis=-1)


def _junction_sectors(number: int, problem: Problem) -> list[Sector]:
    domain = problem.domain
    every, zeros = np.arange(len(domain.curves)), np.zeros(len(domain.curves))
    eyes = domain.anchors(every, zeros)
    frames, _ = _isotropic_frames(problem, eyes)
    leaving = _mapped(frames, domain.tangent(every, zeros))
    back = _mapped(frames, -domain.tangent(domain.preceding, zeros + 1))
    # The map keeps an angle on its side of pi, so the nearest choice of turns is the right one.
    angles = domain.angles + np.angle(back / leaving * np.exp(-1j * domain.angles))
    frames *= np.exp(-1j * (np.angle(leaving) + angles / 2))[:, None]
    columns = eyes, frames, angles, problem.conductivity_at(eyes), _lengths(problem, eyes)
    return [Sector(number, *row) for row in zip(every.tolist(), *columns, strict=True)]


def _describe(
    parts: Sequence[Part], sectors: list[Sector], is_closed: bool, ends: Sequence[Ends]
) -> Corner | None:
    """Work out what kind of corner some sectors make. Returns None if they make none."""
    problems = [parts[sector.part].problem for sector in sectors]
    sides = [
        (problem, curve)
        for problem, sector in zip(problems, sectors, strict=True)
        for curve in (sector.junction, problem.domain.preceding[sector.junction])
    ]
    if any(problem.is_axis[curve] for problem, curve in sides):
        return None  # the modes there are not those of a plane: grading does the work
    corner = Corner(problems[0].domain.junctions[sectors[0].junction], sectors)
    corner.is_exact = all(problem.domain.is_straight[curve] for problem, curve in sides)
    corner.is_harmonic = all(map(_is_harmonic, problems))
    is_seam = all(side == other for side, other in zip(sides[::2], sides[1::2], strict=True))
    is_seam &= all(abs(sector.angle - np.pi) < 1e-7 for sector in sectors)
    data = [problem.f for problem in problems]
    for problem, curve in () if is_closed else (sides[0], sides[-1]):
        condition = problem.boundary[problem.domain.curves[curve].label]
        data += [condition.g] if condition.b != 0 or callable(condition.g) else []
    corner.data = "varying" if any(map(callable, data)) else "constant" if any(data) else "none"
    if is_closed:
        return None if is_seam else corner

    walls = [(ends[sectors[e].part], e, sides[e][1]) for e in (0, -1)]
    a, b, closing, powers, slopes = (
        np.array([each[k][end, curve] for each, end, curve in walls])
        for k in range(len(Ends._fields))
    )
    gaps = closing[0] - closing[1]
    differs = abs(gaps[1]) > max(0.9 * abs(gaps[0]), 1e-13 * abs(closing).max())
    corner.jumps, corner.powers = differs and not b.any(), sorted(powers[np.isfinite(powers)])
    with np.errstate(divide="ignore"):
        corner.slips = tuple(abs(b / a))
    corner.is_exact &= not (a * b).any()
    corner.phases = (
        _phase(*sides[0], 0.0, sectors[0]) if b[0] else 0.0,
        _phase(*sides[-1], 1.0, sectors[-1]) if b[1] else 0.0,
    )
    # On a straight side, a step in the flux or a kink in any data is sure to cause a logarithm.
    bends = abs(slopes.sum(axis=0))
    has_kink = bends[1] > max(0.9 * bends[0], _LEAST_KINK * abs(slopes).max())
    is_straight = abs(sectors[0].angle - np.pi) < 1e-7
    if is_straight and corner.data == "varying" and (has_kink or (differs and b.all())):
        corner.data = "constant"
    if is_seam and not (differs or has_kink or corner.powers):
        return None
    return corner if len(sectors) > 1 or corner.terms else None


def _phase(problem: Problem, curve: int, t: float, sector: Sector) -> float:
    """Return the angle from a side to its normal, which the frame may have made oblique."""
    place = np.array([curve]), np.array([t])
    directions = problem.domain.tangent(*place), problem.condition_normals(*place)
    along, across = _mapped(sector.frame, np.vstack(directions))
    return float(np.angle(-across / along))


def _is_harmonic(problem: Problem) -> bool:
    return all(sum(alpha) == 2 and not callable(c) for alpha, c in problem.operator.terms.items())


def _source_corners(number: int, problem: Problem, junctions: list[Sector]) -> Iterator[Corner]:
    """Yield each point source with its own term, and then with the terms that go with it."""
    for source in problem.sources:
        point, strength = np.array(source.point, float), source.strength
        (frame,), (size,) = _isotropic_frames(problem, point[None])
        sector = Sector(number, -1, point, frame, 2 * np.pi, size, *_lengths(problem, point[None]))
        if problem.axisymmetric and point[0] <= problem.domain.rounding:
            # A point in space, whose -1 / r is the kernel's E at delta = -1, less a constant.
            gaps = distances(problem.domain.junctions, point)
            sector = junctions[gaps.argmin()]._replace(frame=frame / problem.domain.size)
            strength /= problem.domain.size
            term = Term(-1, 0, 0, -1.0, 0.0, np.array([strength / (4 * np.pi * size)]))
            yield Corner(point, [sector], known=term)
            continue
        strength /= 2 * np.pi * point[0] if problem.axisymmetric else 1
        term = Term(0, 0, 0, 0.0, 0.0, np.array([strength / (2 * np.pi * size)]))
        yield Corner(point, [sector], known=term)
        if not _is_harmonic(problem):
            yield Corner(point, [sector], is_harmonic=False)
