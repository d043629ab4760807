"""The points at which curves meet, and what the data does at each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..data.ends import Ends
from ..model.material import Material
from .terms import STRAIGHT, Logarithms

_LEAST_KINK = 1e-3  # of the slope, which is read no more accurately
_PERSISTS = 0.9  # the share of a step that is left far closer in, if it is a true one
_UNSETTLED = 0.1  # of a side's change between its two samples; smooth data has a thousandth left


class Fan(NamedTuple):
    """The (material, junction) pairs at one point, counterclockwise, and whether they ring it."""

    junctions: tuple[tuple[int, int], ...]
    is_closed: bool


class FanData(NamedTuple):
    """Whether the boundary data `breaks` there in any way. The rest is as in a `Corner`."""

    logarithms: Logarithms
    breaks: bool = False
    jumps: bool = False
    powers: tuple[float, ...] = ()


def read_fans(
    materials: Sequence[Material], ends: Sequence[Ends], noise: float = 0.0
) -> dict[Fan, FanData]:
    """Find every point at which curves meet, and read the data there. `noise` in u is no jump."""
    return {fan: _read(materials, ends, fan, noise) for fan in _fans(materials)}


def sides_of(materials: Sequence[Material], fan: Fan) -> list[tuple[Material, int]]:
    """List the curve that leaves each of a fan's junctions, and then the one that arrives."""
    sides = []
    for number, junction in fan.junctions:
        material = materials[number]
        sides += [(material, junction), (material, material.domain.preceding[junction])]
    return sides


def _fans(materials: Sequence[Material]) -> Iterator[Fan]:
    every = [(k, j) for k, material in enumerate(materials) for j in range(len(material.is_outer))]
    seen: set[tuple[int, int]] = set()
    # An open fan must begin on the outline, so those junctions go first.
    for start in sorted(every, key=lambda pair: not materials[pair[0]].is_outer[pair[1]]):
        junctions, (number, junction) = [], start
        while number >= 0 and (number, junction) not in seen:
            junctions.append((number, junction))
            seen.add((number, junction))
            arriving = materials[number].domain.preceding[junction]
            number, junction = materials[number].links.across[arriving].tolist()
        if junctions:
            yield Fan(tuple(junctions), number >= 0)


def _read(materials: Sequence[Material], ends: Sequence[Ends], fan: Fan, noise: float) -> FanData:
    sides = sides_of(materials, fan)
    data = [material.f for material, _ in sides]
    if not fan.is_closed:
        data += [material.loads[curve] for material, curve in (sides[0], sides[-1])]
    logarithms = Logarithms.LIKELY if any(data) else Logarithms.NONE
    logarithms = Logarithms.POSSIBLE if any(map(callable, data)) else logarithms
    if fan.is_closed:
        return FanData(logarithms)

    first, last = (ends[fan.junctions[end][0]].at(end, sides[end][1]) for end in (0, -1))
    gives_u = not (first.b or last.b)
    # From one sector to the next, u rises by the jump of a periodic side.
    rise = sum(material.links.jump[curve] for material, curve in sides[2::2])
    step = _step(first, last, rise, noise) if gives_u else _step(first, last)
    has_kink = _has_kink(first, last)
    powers = tuple(sorted(float(end.power) for end in (first, last) if np.isfinite(end.power)))
    # On a straight side, a step in the flux or a kink in any data is sure to cause a logarithm.
    material, junction = sides[0]
    is_straight = abs(material.domain.angles[junction] - np.pi) < STRAIGHT
    if logarithms and is_straight and (has_kink or (step and first.b and last.b)):
        logarithms = Logarithms.LIKELY
    has_contact = any(material.links.resistance[curve] for material, curve in sides)
    jumps = bool(step and gives_u and not has_contact)
    if jumps and all(materials[k].domain.is_cusp[j] for k, j in fan.junctions):
        raise ValueError(
            f"At {_checks.place(material.stated.domain.junctions[junction])}, two sides touch in a "
            f"cusp, but their values differ by {step:.3g}. Leave a gap between them, or cut off "
            "the tip with a side that is insulated."
        )
    if any(material.links.is_periodic[curve] for material, curve in sides):
        point = _checks.place(material.stated.domain.junctions[junction])
        conductors = {int(material.floats[curve]) for material, curve in (sides[0], sides[-1])}
        if conductors != {-1} and gives_u and (jumps or len(conductors) > 1):
            raise ValueError(
                f"At {point}, a floating side meets another conductor across a periodic side, or "
                "itself across a jump. Draw the cell so that the whole conductor lies inside it."
            )
        if jumps:
            raise ValueError(
                f"At {point}, the Dirichlet data differs by {step:.3g} from what the periodic side "
                "and its jump ask. Make them agree or, if the data is meant to jump, draw the cell "
                "with that point inside a side."
            )
    return FanData(logarithms, bool(step or has_kink or powers), jumps, powers)


def _step(first: Ends, last: Ends, rise: float = 0.0, noise: float = 0.0) -> float:
    """Return the step in the data where two sides meet, or 0 if that is in doubt."""
    far, step = abs(first.closing + rise - last.closing)
    # Two sides may rise alike as far as their outer samples, and then `far` shows nothing.
    closing = np.array([first.closing, last.closing])
    doubt = max(_UNSETTLED * abs(np.diff(closing)).max(), 1e-13 * abs(closing).max()) + noise
    return float(step) if step > max(_PERSISTS * far, doubt) else 0.0


def _has_kink(first: Ends, last: Ends) -> bool:
    far, near = abs(first.slopes + last.slopes)
    least = _LEAST_KINK * np.abs([first.slopes, last.slopes]).max()
    return bool(near > max(_PERSISTS * far, least))
