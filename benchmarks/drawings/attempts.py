"""Solving and judging one number."""

import re
import traceback
import warnings
from dataclasses import dataclass, field
from math import inf, log10, nan
from pathlib import Path

import numpy as np

from ..campaign.limits import Difficulty
from ..campaign.running import Outcome
from ..case import MARGIN, Run
from . import points as sampling
from . import truths
from .answers import Scores, score
from .changes import EPSILON
from .families import Statement, Trial, family_of, trial, without_boundary_data, without_loads
from .judges import Verdict
from .readings import Answer, Reading

FORMULA, ELEMENTS, TIGHT_RUN, RELATED_RUNS = "formula", "NGSolve", "tighter run", "related runs"
NO_TRUTH = "no reference"
_NEAREST = 1e-10  # that a point comes to a vertex or a source
_PLACE = re.compile(r"\(-?[\d.]+(e[-+]?\d+)?, -?[\d.]+(e[-+]?\d+)?\)")


@dataclass(frozen=True)
class ScoredOutcome(Outcome):
    """The outcome of a run that gave a solution, and how its answers did."""

    scores: Scores = field(default_factory=Scores)

    def __str__(self) -> str:
        text, sharpness = super().__str__(), self.scores.sharpness
        return text if np.isnan(sharpness) else f"{text}  gradient's estimate x{sharpness:.2g}"


def attempt(
    number: int, seed: int = 0, use_elements: bool = True, patience: float = inf
) -> Outcome:
    """Draw, solve and judge. An exception is a failure, unless it refuses and names a place.

    A solve is interrupted once it has had `patience` seconds, and then counts as stopped short.
    """
    family = family_of(number)
    name, tol = f"{number} {family}", nan
    try:
        drawn = trial(number)
        name, tol = f"{name}: {_describe(drawn)}", drawn.statement.tol
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return judge(name, drawn, seed, use_elements and truths.has_elements(), patience)
    except Exception as error:
        if isinstance(error, ValueError) and _PLACE.search(str(error)):
            run = Run(name, tol, seed, [], reason=f"refused: {error}")
            return Outcome(family, -log10(tol), False, run, is_refused=True)
        last = traceback.extract_tb(error.__traceback__)[-1]
        failure = f"{type(error).__name__} in {Path(last.filename).name}:{last.lineno}: {error}"
        return Outcome(family, -log10(tol), True, Run(name, tol, seed, [failure]))


def _describe(drawn: Trial) -> str:
    text = str(drawn.statement.drawing)
    if drawn.statement.is_reloaded:
        text += " [reloaded]"
    if frame := str(drawn.statement.frame):
        text += f" [{frame}]"
    if drawn.invariance:
        text += f" [twin: {str(drawn.twin.frame) or drawn.invariance}]"
    return text


def judge(name: str, drawn: Trial, seed: int, use_elements: bool, patience: float = inf) -> Outcome:
    """Solve a trial, and hold it against its best reference and against any twin."""
    hearing = _Hearing(drawn, seed, use_elements, patience)
    verdict, answer, reading = hearing.verdict, hearing.answer, hearing.reading
    kind, truth = hearing.reference()
    if truth is not None:
        verdict.against(reading, truth, f"the {kind}")
    scores = score(answer, reading, drawn.formula, verdict.points)
    verdict.failures += scores.failures
    node_ratio = nan
    if drawn.family == "reciprocity":
        hearing.reciprocity()
    elif drawn.family == "superposition":
        hearing.superposition()
    elif drawn.twin is not None:
        node_ratio = hearing.invariance(truth, kind)

    statement, solution = drawn.statement, answer.solution
    run = Run(
        name,
        statement.tol,
        seed,
        verdict.failures,
        len(solution.nodes),
        answer.seconds,
        solution.error_estimate / statement.frame.u,
        verdict.error,
        solution.converged,
        solution.reason,
        solution.estimate_is_trusted,
        verdict.flux_miss,
        verdict.integral_miss,
        error_is_measured=kind in (FORMULA, ELEMENTS, TIGHT_RUN),
    )
    digits = -log10(statement.tol)
    difficulty = Difficulty(magnification=statement.drawing.contrast)
    within_limits = difficulty.is_within_limits(digits, 1 + statement.frame.offset)
    return ScoredOutcome(
        drawn.family, digits, within_limits, run, kind, drawn.invariance, node_ratio, scores=scores
    )


class _Hearing:
    """A trial's first answer, and the further solves that it is compared with."""

    def __init__(self, drawn: Trial, seed: int, use_elements: bool, patience: float) -> None:
        self.drawn, self.seed, self.patience = drawn, seed, patience
        drawing, tol = drawn.statement.drawing, drawn.statement.tol
        self.answer = Answer.to(drawn.statement, seed, patience)
        self.table = None
        if use_elements and drawn.formula is None:
            self.table = truths.element_table(drawing, tol)
        points = sampling.crowding(drawing) if self.table is None else self.table.points @ [1, 1j]
        points = np.concatenate([points, sampling.among(drawing, self.answer.nodes)])
        # Nearer to a singular point than this, the rounding of the coordinates would show in u.
        far = max(abs(s.frame.map) for s in (drawn.statement, drawn.twin) if s is not None)
        clearance = max(_NEAREST, MARGIN * EPSILON * (1 + far) / tol)
        self.is_judged = sampling.has_one_value(drawing, points, clearance)
        if drawn.twin is not None:
            self.is_judged &= sampling.has_one_value(drawn.twin.drawing, points, clearance)
        self.verdict = Verdict(drawing, points[self.is_judged], clearance)
        self.reading = self._read(self.answer)
        self.verdict.on_its_own(self.answer, self.reading)

    def _read(self, answer: Answer) -> Reading:
        inflow = self.drawn.formula.inflow if self.drawn.formula else 0.0
        return answer.read(self.verdict.points, self.verdict.drawing.measures, inflow)

    def _other(self, statement: Statement, name: str) -> tuple[Answer, Reading]:
        """Solve another statement, which must pass the checks that need no reference."""
        answer = Answer.to(statement, self.seed, self.patience)
        reading = self._read(answer)
        verdict = self._aside()
        verdict.on_its_own(answer, reading)
        self._adopt(verdict, name)
        return answer, reading

    def _aside(self) -> Verdict:
        return Verdict(self.verdict.drawing, self.verdict.points, self.verdict.clearance)

    def _adopt(self, verdict: Verdict, name: str) -> None:
        self.verdict.failures += [f"{name}: {failure}" for failure in verdict.failures]

    def reference(self) -> tuple[str, Reading | None]:
        """Return the most independent truth that there is, and its kind."""
        drawn, statement = self.drawn, self.drawn.statement
        if formula := drawn.formula:
            values = formula.values(self.verdict.points)
            return FORMULA, Reading(values, formula.fluxes, formula.integrals)
        if self.table is not None:
            values = np.full(len(self.is_judged), nan)
            values[: len(self.table.values)] = self.table.values
            values = values[self.is_judged]
            return ELEMENTS, truths.table_reading(statement.drawing, self.table, values)
        if drawn.twin is not None or drawn.family == "superposition":
            return RELATED_RUNS, None
        if not self.answer.solution.converged:  # a tighter run would stop as well
            return NO_TRUTH, None
        _, tight = self._other(truths.tighter(statement), "the tighter run")
        # One that stopped short may still show a gross error, but does not count as a reference.
        return TIGHT_RUN if MARGIN * tight.bound <= self.reading.bound else NO_TRUTH, tight

    def superposition(self) -> None:
        """The responses to the boundary data and to the loads add up to the whole."""
        drawing, tol = self.drawn.statement.drawing, self.drawn.statement.tol / 2
        _, held = self._other(Statement(without_loads(drawing), tol), "without loads")
        _, loaded = self._other(Statement(without_boundary_data(drawing), tol), "loads alone")
        self.verdict.against(self.reading, held + loaded, "the sum of its two shares")

    def invariance(self, truth: Reading | None, kind: str) -> float:
        """Compare with the twin. Returns its nodes over the first run's, if either converged."""
        twin, reading = self._other(self.drawn.twin, "the twin")
        verdict = self._aside()
        if truth is not None:
            verdict.against(reading, truth, f"the {kind}")
        self._adopt(verdict, "the twin")
        self.verdict.against(self.reading, reading, "its twin")
        first, second = self.answer.solution, twin.solution
        if first.converged != second.converged:  # the one that stopped would have taken more
            return np.inf if first.converged else 0.0
        return len(second.nodes) / len(first.nodes) if first.converged else nan

    def reciprocity(self) -> None:
        """A source at one point gives at another what a source there gives at the first."""
        twin, _ = self._other(self.drawn.twin, "the twin")
        here, there = (
            np.array([a.statement.drawing.sources[0].place]) for a in (self.answer, twin)
        )
        gap = abs(self.answer(there) - twin(here)) - twin.bound
        self.verdict.values(gap, there, self.answer.bound, "its reciprocal")
