"""The checks on a reading. Each gives the least error that would explain what it sees."""

from dataclasses import dataclass, field
from math import inf, nan

import numpy as np

from ..case import MARGIN, reloading_failures
from . import points as sampling
from .description import REST, WHOLE, Drawing
from .readings import Answer, Reading


@dataclass
class Verdict:
    """What is found wrong with the answers to one drawing, as the checks go by."""

    drawing: Drawing
    points: np.ndarray  # (K,), at which every reading has its values
    clearance: float  # that a judged point keeps from vertices and sources
    failures: list[str] = field(default_factory=list)
    error: float = 0.0
    flux_miss: float = nan  # the error as a share of what is allowed; NaN if not judged
    integral_miss: float = nan

    def on_its_own(self, answer: Answer, reading: Reading) -> None:
        """Make the checks that need no reference."""
        self.failures += answer.failures
        if (missing := ~np.isfinite(reading.values)).any():
            where = self._place(self.points[missing][0])
            self.failures.append(f"not finite at {missing.sum()} points, such as {where}")
        self._nodes(answer)
        self._held_sides(answer)
        self._maximum_principle(answer.statement.drawing, reading)
        self._balance(answer.statement.drawing, reading)
        placed = answer.statement.frame.point(self.points)
        copied = answer.original(answer.copy(placed.real, placed.imag))
        self.failures += reloading_failures(reading.values, copied, answer.statement.tol)

    def against(self, reading: Reading, truth: Reading, name: str) -> None:
        """Compare with a reference, allowing for the reference's own error."""
        gaps = abs(reading.values - truth.values) - truth.bound
        self.values(gaps, self.points, reading.bound, name)
        for label in reading.fluxes:
            if label in truth.fluxes:
                gap = abs(reading.fluxes[label] - truth.fluxes[label])
                both = f"{reading.fluxes[label]:.6g} against {truth.fluxes[label]:.6g} of {name}"
                self._flux(gap, reading.flux_bound + truth.flux_bound, f"flux({label}), {both},")
        for part in reading.integrals:
            if part in truth.integrals:
                gap = abs(reading.integrals[part] - truth.integrals[part])
                miss = _share(gap, (reading.bound + truth.bound) * self.drawing.measures[part])
                self.integral_miss = float(np.fmax(self.integral_miss, miss))
                if miss > 1:
                    self.failures.append(
                        f"integral over {part} is off {name} by {miss:.3g} times what is allowed"
                    )

    def values(self, errors: np.ndarray, z: np.ndarray, bound: float, name: str) -> None:
        """Note the errors (K,) at points (K,). NaN stands for a point that was not judged."""
        errors = np.nan_to_num(errors, nan=0.0, posinf=inf)
        worst = errors.max(initial=0.0)
        self.error = max(self.error, float(worst))
        if worst > bound:
            self.failures.append(
                f"u is off {name} by {worst / bound:.3g} times what it claims, "
                f"at {self._place(z[errors.argmax()])}"
            )

    def _flux(self, gap: float, allowed: float, what: str) -> None:
        miss = _share(gap, allowed)
        self.flux_miss = float(np.fmax(self.flux_miss, miss))
        if miss > 1:
            self.failures.append(f"{what} is off by {miss:.3g} times what is allowed")

    def _nodes(self, answer: Answer) -> None:
        """Calling the solution at its nodes must give its `values`, far within the tolerance."""
        solution, nodes = answer.solution, answer.nodes
        judged = sampling.has_one_value(answer.statement.drawing, nodes, self.clearance)
        called = solution(*solution.nodes[judged].T)
        gaps = np.nan_to_num(abs(called - solution.values[judged]), nan=inf, posinf=inf)
        share = gaps.max() / answer.statement.frame.u / min(answer.bound, np.finfo(float).max)
        if share > 1 / MARGIN:
            self.failures.append(
                f"solution(x, y) differs from values by {share:.3g} times what it claims, "
                f"at the node {self._place(nodes[judged][gaps.argmax()])}"
            )

    def _held_sides(self, answer: Answer) -> None:
        drawing = answer.statement.drawing
        z, labels = sampling.on_edges(drawing)
        given = np.full(len(z), nan)
        for label, (_, b, g) in drawing.sides.items():
            if not b:
                given[labels == label] = g(z[labels == label]) if callable(g) else g
        judged = np.isfinite(given) & sampling.has_one_value(drawing, z, self.clearance)
        errors = abs(answer(z[judged]) - given[judged])
        self.values(errors, z[judged], answer.bound, "its Dirichlet data")

    def _maximum_principle(self, drawing: Drawing, reading: Reading) -> None:
        low, high = extremes(drawing)
        beyond = np.maximum(low - reading.values, reading.values - high)
        self.values(beyond, self.points, reading.bound, "the maximum principle")

    def _balance(self, drawing: Drawing, reading: Reading) -> None:
        """Fluxes must add up to the sources. With drift or anisotropy, `flux` is not all."""
        if not reading.fluxes or drawing.drift or drawing.anisotropy or callable(drawing.f):
            return
        measures = self.drawing.measures
        loads = {REST: drawing.f} | {region.name: region.f for region in drawing.regions}
        supply = sum(f * measures.get(part, measures[WHOLE]) for part, f in loads.items())
        supply += sum(source.strength for source in drawing.sources)
        supply -= drawing.reaction * reading.integrals[WHOLE]
        allowed = reading.flux_bound + abs(drawing.reaction) * reading.bound * measures[WHOLE]
        total = sum(reading.fluxes.values())
        what = f"the balance, {total:.6g} in fluxes against {supply:.6g} in sources,"
        self._flux(abs(total - supply), allowed, what)

    def _place(self, z: complex) -> str:
        """Name a point in the drawing's own frame, and the feature at whose scale it lies."""
        text = f"({z.real:.8g}, {z.imag:.8g})"
        if not self.drawing.features:
            return text
        feature = min(self.drawing.features, key=lambda f: max(abs(z - f.place), f.size))
        return f"{text}, {abs(z - feature.place) / feature.size:.2g} sizes from the {feature.name}"


def extremes(drawing: Drawing) -> tuple[float, float]:
    """Return the bounds on u that the maximum principle gives; infinite where it gives none."""
    sides = drawing.sides.values()
    if callable(drawing.f) or any(callable(side.g) for side in sides):
        return -inf, inf
    levels = [side.g / side.a for side in sides if side.a] + [0.0] * bool(drawing.reaction)
    heating = [-drawing.f, *(-region.f for region in drawing.regions)]
    heating += [-source.strength for source in drawing.sources]
    heating += [side.g for side in sides if not side.a]
    return -inf if min(heating) < 0 else min(levels), inf if max(heating) > 0 else max(levels)


def _share(gap: float, allowed: float) -> float:
    if gap == 0:
        return 0.0
    return float(gap / allowed) if np.isfinite(gap) and allowed > 0 else inf
