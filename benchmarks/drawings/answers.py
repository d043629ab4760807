"""Judging the numbers that a solution gives in one call: extremes, means, energy and the like."""

from dataclasses import dataclass, field
from math import inf, isnan, nan

import numpy as np

from ..case import FLUX_ALLOWANCE, MARGIN
from . import loops, peaks
from .description import Drawing
from .readings import Answer, Reading
from .solvable import Formula

GROSS = 3  # times its estimate: an error of the peak gradient that is no mere bad luck
AT_SOURCE = "max_gradient at a source"
_PANELS, _GAUSS = 16, np.polynomial.legendre.leggauss(8)
_PROFILE_POINTS = 25


@dataclass
class Scores:
    """How the answers of one run did.

    Attributes
    ----------
    misses : dict
        Each kind of answer's error, as a share of what is allowed.
    sharpness : float
        The peak gradient's estimated error over its true one. It is NaN if not judged, and 0 if
        a bounded gradient was called infinite for certain.
    is_in_doubt : bool
        Whether it was called infinite with an infinite error, which covers it but says nothing.
    """

    misses: dict[str, float] = field(default_factory=dict)
    sharpness: float = nan
    is_in_doubt: bool = False

    def note(self, kind: str, value: float, truth: float, allowed: float) -> None:
        """Keep the worst miss of a kind. Equal infinities agree."""
        miss = 0.0 if value == truth else abs(value - truth) / allowed
        self.misses[kind] = max(self.misses.get(kind, 0.0), inf if isnan(miss) else miss)

    @property
    def failures(self) -> list[str]:
        """What was plainly wrong."""
        found = [
            f"{kind} is off by {miss:.3g} times what is allowed"
            for kind, miss in self.misses.items()
            if miss > 1
        ]
        if 0 < self.sharpness < 1 / GROSS:
            found.append(f"max_gradient is off by {1 / self.sharpness:.3g} times its estimate")
        return found


def score(answer: Answer, reading: Reading, formula: Formula | None, points: np.ndarray) -> Scores:
    """Judge a converged solution's answers, given the points (K,) that crowd its features."""
    scores, drawing = Scores(), answer.statement.drawing
    if not answer.solution.converged:
        return scores
    _region_fluxes(scores, answer, reading.flux_bound)
    if formula is not None:
        label = min(drawing.sides, key=lambda name: sum(map(loops.length, _curves(drawing, name))))
        _extremes(scores, answer, formula, points, label)
        _peak_gradient(scores, answer, formula, points, label)
        _along_label(scores, answer, formula, label)
        _energy(scores, answer, formula)
        _profile(scores, answer, formula, points)
    return scores


def _curves(drawing: Drawing, label: str) -> list[loops.Curve]:
    return [curve for curve in drawing.boundary if curve.label == label]


def _region_fluxes(scores: Scores, answer: Answer, allowed: float) -> None:
    """What leaves a region is what its f and its sources make, whatever the drawing."""
    drawing, frame = answer.statement.drawing, answer.statement.frame
    if drawing.drift or drawing.reaction or drawing.anisotropy or not allowed:
        return
    supply = {region.name: region.f * drawing.measures[region.name] for region in drawing.regions}
    for place, strength in drawing.sources:
        around = [region.name for region in drawing.regions if loops.encloses(region.loop, place)]
        if around:
            supply[around[-1]] += strength
    for name, made in supply.items():
        flux = answer.solution.flux(name) / frame.flux_unit(drawing.axisymmetric)
        scores.note("flux(region)", flux, made, allowed)


def _extremes(
    scores: Scores, answer: Answer, formula: Formula, points: np.ndarray, label: str
) -> None:
    drawing, frame, solution = answer.statement.drawing, answer.statement.frame, answer.solution
    for sign, find in ((1, solution.max), (-1, solution.min)):

        def height(z: np.ndarray, sign: int = sign) -> np.ndarray:
            return sign * formula.values(z)

        found = find()
        if any(sign * strength < 0 for _, strength in drawing.sources):
            truth = inf
        else:
            truth = peaks.in_drawing(height, drawing, points, frame.original(complex(*found.point)))
        scores.note("max and min", sign * answer.original(found.value), truth, answer.bound)
    highest = peaks.on_curves(formula.values, _curves(drawing, label))
    scores.note("max(label)", answer.original(solution.max(label).value), highest, answer.bound)


def _peak_gradient(
    scores: Scores, answer: Answer, formula: Formula, points: np.ndarray, label: str
) -> None:
    """Judge it over the drawing or, if a source makes that infinite, over a label."""
    drawing, frame = answer.statement.drawing, answer.statement.frame
    found = answer.solution.max_gradient()
    if drawing.sources:
        scores.note(AT_SOURCE, found.value, inf, 1.0)
        found = answer.solution.max_gradient(label)
        truth = peaks.on_curves(formula.slopes, _curves(drawing, label))
    else:
        hint = frame.original(complex(*found.point))
        truth = peaks.in_drawing(formula.slopes, drawing, points, hint)
    error = abs(found.value - truth * frame.u / frame.length)
    scores.is_in_doubt = found.error_estimate == inf
    scores.sharpness = found.error_estimate / error if error and not scores.is_in_doubt else inf


def _along_label(scores: Scores, answer: Answer, formula: Formula, label: str) -> None:
    """Judge the means of u and of its square, unless a plain Gauss rule cannot."""
    drawing, solution = answer.statement.drawing, answer.solution
    rough, (mean, mean_square) = (
        _means(drawing, formula, label, n) for n in (_PANELS, 2 * _PANELS)
    )
    if not MARGIN * abs(rough[0] - mean) <= answer.bound:
        return
    scores.note("mean(label)", answer.original(solution.mean(label)), mean, answer.bound)
    square = solution.integral(label, of=lambda x, y, u: answer.original(u) ** 2)
    size = solution.integral(label, of=lambda x, y, u: 1)
    allowed = answer.bound * (2 * np.sqrt(mean_square) + answer.bound)
    scores.note("integral(label, of)", square / size, mean_square, allowed)


def _means(drawing: Drawing, formula: Formula, label: str, panels: int) -> tuple[float, float]:
    """Return the means of u and of its square over a label; NaN on the axis."""
    t = ((np.arange(panels)[:, None] + (_GAUSS[0] + 1) / 2) / panels).ravel()
    curves = _curves(drawing, label)
    z = np.concatenate([loops.at(curve, t) for curve in curves])
    weights = np.concatenate([loops.length(c) * np.tile(_GAUSS[1], panels) for c in curves])
    weights *= z.real if drawing.axisymmetric else 1
    if not weights.any():
        return nan, nan
    u = formula.values(z)
    return np.average(u, weights=weights), np.average(u**2, weights=weights)


def _energy(scores: Scores, answer: Answer, formula: Formula) -> None:
    drawing, frame = answer.statement.drawing, answer.statement.frame
    if not isnan(formula.energy):
        energy = answer.solution.energy() / frame.flux_unit(drawing.axisymmetric) / frame.u
        allowed = FLUX_ALLOWANCE * answer.bound / answer.span * formula.energy
        scores.note("energy", energy, formula.energy, allowed)


def _profile(scores: Scores, answer: Answer, formula: Formula, points: np.ndarray) -> None:
    frame = answer.statement.frame
    start, end = (loops.pair(frame.point(z)) for z in points[:2])
    table = answer.solution.profile(start, end, _PROFILE_POINTS)
    z = np.linspace(*points[:2], _PROFILE_POINTS)
    inside = answer.statement.drawing.contains(z)
    errors = abs(answer.original(table["u"].to_numpy()[inside]) - formula.values(z[inside]))
    scores.note("profile", errors.max(), 0.0, answer.bound)
