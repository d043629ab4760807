"""What joins each curve to the one across it: an interface, a contact or a period.

All three are one law. Across the link the fluxes cancel, and on the side that *follows*
``u + resistance * flux = u across + jump``. The better conductor leads, which keeps high
contrasts stable.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.partition import contact_distance
from ...problem import Part, Periodic, Problem

_TIE = 1e-12  # the two middles of a link differ by rounding, which must not break a tie


class Links(NamedTuple):
    """Arrays (C, ...) for one material's curves.

    Attributes
    ----------
    across : (C, 2) array
        The material and the curve on the other side, or -1 at a wall. The parameter t on this
        side is 1 - t on that one.
    follows : (C,) array
    resistance, jump : (C,) arrays
        The resistance is the same on both sides, and the jump has opposite signs.
    is_periodic : (C,) array
    """

    across: Array
    follows: Array
    resistance: Array
    jump: Array
    is_periodic: Array


def find_links(problem: Problem) -> list[Links]:
    """Return the links of each of a problem's parts."""
    middles = [_middles(part) for part in problem.parts]
    k = [part.problem.conductivity_at(at) for part, at in zip(problem.parts, middles, strict=True)]
    outlines = [_resistances(problem, points) for points in middles]
    links = []
    for number, (own, region, across) in enumerate(problem.parts):
        conditions = [own.boundary[curve.label] for curve in own.domain.curves]
        is_periodic = np.array([isinstance(each, Periodic) for each in conditions])
        jump = np.array([each.jump if isinstance(each, Periodic) else 0.0 for each in conditions])
        follows, resistance = np.zeros(len(across), bool), np.zeros(len(across))
        for curve in np.flatnonzero(across[:, 0] >= 0):
            other, twin = across[curve]
            contrast = np.log(k[other][twin] / k[number][curve])
            is_later = (other, twin) < (number, curve)
            follows[curve] = contrast > 0 if abs(contrast) > _TIE else is_later
            # A region that meets itself across a period has no outline there.
            if problem.parts[other].region != region:
                resistance[curve] = outlines[number][curve]
                resistance[curve] += outlines[other][twin] if is_periodic[curve] else 0.0
        links.append(Links(across, follows, resistance, jump, is_periodic))
    return links


def _middles(part: Part) -> Array:
    curves = np.arange(len(part.twins))
    return part.problem.domain.point(curves, np.full(len(curves), 0.5))


def _resistances(problem: Problem, points: Array) -> Array:
    """Add up the resistances (K,) of the regions on whose outlines some points (K, 2) lie."""
    reach, total = contact_distance(problem.domain), np.zeros(len(points))
    for region in problem.regions:
        if region.resistance:
            total += region.resistance * (region.domain.locate(points, reach).distance <= reach)
    return total
