"""One problem for each number: its family, its tolerance and its truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import log10

import numpy as np
from numpy.random import Generator

from ..case import MARGIN, Case
from ..random_problems import random_problem
from ..references.table import cached
from . import bodies, corners, smooth
from .drawing import Draw, log_uniform
from .limits import BUDGET, LOOSEST, TIGHTEST, Difficulty

_EFFORT = 0.08  # about 5,000 points beside the nodes
_SPARE_DIGITS = 2  # that a table aims at, beyond the tolerance
_STEEPEST_FRONT = 1 / 80  # the thickness of a random problem's front, as a share of the size

Kind = Callable[[Generator, float], Draw]

# Each family takes its kinds in turn. The manufactured problems come from `random_problem`.
FAMILIES: dict[str, tuple[Kind, ...]] = {
    "reaction": (
        smooth.reaction_slab,
        smooth.reaction_disk,
        smooth.reaction_hole,
        smooth.reaction_polygon,
    ),
    "convection": (smooth.convection_channel, smooth.convection_inflow, smooth.convection_box),
    "anisotropy": (smooth.anisotropic_mode, smooth.anisotropic_box, smooth.anisotropic_mode),
    "resonance": (smooth.helmholtz_disk, smooth.helmholtz_duct),
    "robin": (smooth.robin_disk, smooth.robin_fin, smooth.robin_polygon),
    "wedges": (corners.wedge, corners.slit, corners.wedge),
    "polygons": (
        corners.torsion,
        corners.mixed,
        corners.split_sides,
        corners.holed,
        corners.curved,
        corners.other_operator,
    ),
    "jumps": (
        corners.hot_lid,
        corners.hot_arc,
        corners.hot_sector,
        corners.jump_at_vertex,
        corners.jump_in_side,
    ),
    "powers": (corners.power_at_vertex, corners.power_on_rim, corners.power_at_vertex),
    "materials": (
        bodies.nested_disks,
        bodies.laminate,
        bodies.inclusion,
        bodies.blocks,
        bodies.checkerboard,
    ),
    "sources": (bodies.sources_in_disk, bodies.sources_insulated, bodies.source_by_interface),
    "axisymmetry": (bodies.cylinder, bodies.spheres, bodies.charge_in_sphere, bodies.stepped_shaft),
    "manufactured": (),
}


@dataclass(frozen=True)
class Trial:
    """A case with one tolerance, which is 10**-digits of the solution's range."""

    case: Case
    digits: float
    within_limits: bool


def family_of(number: int) -> str:
    """Return the name of a number's family."""
    return list(FAMILIES)[number % len(FAMILIES)]


def trial(number: int) -> Trial:
    """Draw the problem of this number. It needs NGSolve if it has no formula and is not cached."""
    family, rng = family_of(number), np.random.default_rng(number)
    digits = -log10(log_uniform(rng, TIGHTEST, LOOSEST))
    if kinds := FAMILIES[family]:
        draw = kinds[number // len(FAMILIES) % len(kinds)](rng, digits)
        case, difficulty = _case(f"{number} {family}: {draw.kind}", draw, digits), draw.difficulty
    else:
        problem, _, peaks = random_problem(number)
        case = Case(f"{number} {family}", lambda: problem, (), peaks)
        difficulty = Difficulty(_STEEPEST_FRONT) if peaks else Difficulty()
    low, high = case.extremes()
    size, span = max(-low, high), high - low
    # Two tables may share a rounding error, which their difference then does not show.
    accuracy = max(case.table().accuracy if case.table else 0, _rounding(size, difficulty))
    # Never ask for more than the truth can judge.
    tol = float(f"{max(span * 10**-digits, 1.1 * MARGIN * accuracy):.1e}")
    digits = -log10(tol / span)
    case = replace(case, tolerances=(tol,), must_converge=False, max_nodes=BUDGET, effort=_EFFORT)
    return Trial(case, digits, difficulty.is_within_limits(digits, size / span))


def _rounding(size: float, difficulty: Difficulty) -> float:
    """Bound what the rounding of the problem's own numbers does to its solution."""
    return 10 * np.finfo(float).eps * size * max(difficulty.magnification, 1)


def _case(name: str, draw: Draw, digits: float) -> Case:
    table = None if draw.exact else cached(draw.model, digits + _SPARE_DIGITS)
    return Case(
        name,
        draw.problem,
        (),
        tuple(draw.peaks),
        table=table and (lambda: table),
        singular=(*draw.jumps, *(place for place, _ in draw.sources)),
        inner=draw.model.inner,
        fluxes=draw.fluxes,
        integral=draw.integral,
    )
