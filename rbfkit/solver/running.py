"""Running a strategy's levels, with advice for a run that stops short."""

from functools import partial

import numpy as np

from .. import _checks, loop
from ..errors import SingularSystemError
from ..progress import Progress
from ..solution import Solution
from .model.compiling import Model
from .strategy import AT_FINEST, ToleranceStrategy

_FAR_OFF = 100.0  # sizes of the drawing from the origin, which cost its coordinates two digits
_THIN = np.radians(10)  # a tip from which flux conditions may make the system singular
_INSULATING = 1e10  # a contrast in k from which rounding may leave an island's value undetermined


def run_levels(strategy: ToleranceStrategy, progress: Progress) -> Solution:
    """Refine level by level, until the tolerance is met or something says stop."""
    advice = partial(_advice, strategy)
    try:
        return loop.run(strategy, strategy.settings.max_levels, progress, advice, strategy.tol_name)
    except SingularSystemError:
        k = [each.conductivity_at(each.walls.places.anchors()) for each in strategy.model.materials]
        if (contrast := max(map(np.max, k)) / min(map(np.min, k))) < _INSULATING:
            if at_tip := _advice_on_tips(strategy.model):
                raise SingularSystemError(f"The system is singular.{at_tip}") from None
            raise
        raise SingularSystemError(
            f"The system is singular to rounding, since k varies by a factor of {contrast:.0e}. "
            "Cut the best conductors out as holes, each with a Floating or Dirichlet condition, "
            "or the worst ones with Flux(0)."
        ) from None


def _advice(strategy: ToleranceStrategy, solution: Solution) -> str:
    """Say what else is known of a run that stopped short."""
    advice, domain = "", strategy.problem.domain
    is_far_off = np.abs(domain.bounds).max() > _FAR_OFF * domain.size
    is_at_finest = solution.level.spacing.min() < AT_FINEST * domain.finest_spacing
    if is_far_off and (is_at_finest or solution.status == "rounding"):
        advice += " So far out, the coordinates lose digits: move the origin to the drawing."
    if not solution.estimate_is_trusted:
        advice += " Features are unresolved, so the estimate is only a guess at the error."
    if solution.status == "singular":
        advice += _advice_on_tips(strategy.model)
    if solution.status != "interrupted":
        advice += strategy.advice_on_data()
    return advice


def _advice_on_tips(model: Model) -> str:
    """Name a thin tip between two sides that do not hold u, if there is one."""
    for material in model.materials:
        domain, is_held = material.domain, material.is_dirichlet() & material.is_outer
        is_free = (domain.angles < _THIN) & ~is_held & ~is_held[domain.preceding]
        if is_free.any():
            point = _checks.place(material.stated.domain.junctions[is_free.argmax()])
            return (
                f" A likely cause is the thin tip at {point}, where neither side holds u. Cut it "
                "off or, where two shapes touch, leave a small gap or let them overlap."
            )
    return ""
