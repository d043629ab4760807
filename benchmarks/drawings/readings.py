"""What a user reads from a solution, carried back to the drawing's own units."""

import time
from dataclasses import dataclass, field
from math import inf

import numpy as np

import rbfkit as rk

from ..case import SOURCE_CLEARANCE, flux_allowance, promised_error, reloaded, timed_solve
from ..verification import away_from
from .description import REST, WHOLE
from .families import Statement
from .points import columns

_CANCELLED = 0.1  # net fluxes below this share of what flows in count as cancelling


@dataclass(frozen=True)
class Reading:
    """Values at a run's points, fluxes and integrals, and how far each may be from the truth."""

    values: np.ndarray  # (K,); NaN where a reference does not reach
    fluxes: dict[str, float] = field(default_factory=dict)  # by label
    integrals: dict[str, float] = field(default_factory=dict)  # by part
    bound: float = 0.0  # on the error of a value, and of a mean
    flux_bound: float = 0.0

    def __add__(self, other: "Reading") -> "Reading":
        return Reading(
            self.values + other.values,
            _added(self.fluxes, other.fluxes),
            _added(self.integrals, other.integrals),
            self.bound + other.bound,
            self.flux_bound + other.flux_bound,
        )


def _added(first: dict[str, float], second: dict[str, float]) -> dict[str, float]:
    return {key: first[key] + second[key] for key in first if key in second}


@dataclass(frozen=True)
class Answer:
    """A statement and its solution."""

    statement: Statement
    solution: rk.Solution  # the one that is judged
    copy: rk.Solution  # the same, before or after it was saved and loaded
    seconds: float
    failures: list[str]  # in how the run ended

    @classmethod
    def to(cls, statement: Statement, seed: int, patience: float) -> "Answer":
        """Solve a statement, but start no level after `patience` seconds of the processor."""
        deadline = time.process_time() + patience

        def interrupt_if_late(level: rk.Level) -> None:
            if time.process_time() > deadline:
                raise KeyboardInterrupt

        options = {"seed": seed + statement.seed, "max_nodes": statement.budget}
        solution, seconds, failures = timed_solve(
            *statement.arguments(), progress=interrupt_if_late, **options
        )
        copy = reloaded(solution)
        if statement.is_reloaded:
            solution, copy = copy, solution
        return cls(statement, solution, copy, seconds, failures)

    @property
    def nodes(self) -> np.ndarray:
        """The nodes (N,), in the drawing."""
        return self.statement.frame.original(self.solution.nodes @ [1, 1j])

    @property
    def bound(self) -> float:
        """The error that the solution promises; infinite if it promises nothing."""
        frame = self.statement.frame
        return promised_error(self.solution, self.statement.tol * frame.u) / frame.u

    def original(self, values: np.ndarray) -> np.ndarray:
        """Carry values of u back."""
        return values / self.statement.frame.u - self.statement.frame.offset

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """Evaluate at points (K,) of the drawing."""
        placed = self.statement.frame.point(z)
        return self.original(self.solution(placed.real, placed.imag))

    def read(self, points: np.ndarray, measures: dict[str, float], inflow: float = 0) -> Reading:
        """Read all that has a promise: values at points (K,), and integrals over these parts."""
        drawing, frame, solution = self.statement.drawing, self.statement.frame, self.solution
        values, integrals = self(points), {}
        if self.bound < inf:
            unit = frame.u * frame.length ** (2 + drawing.axisymmetric)
            for part, measure in measures.items():
                integral = solution.integral({WHOLE: None, REST: -1}.get(part, part))
                integrals[part] = integral / unit - frame.offset * measure
        if not solution.converged:
            return Reading(values, {}, integrals, self.bound)
        # An anisotropic operator holds k itself, and `flux` then takes k as 1.
        unit = frame.flux_unit(drawing.axisymmetric) / (frame.k if drawing.anisotropy else 1)
        fluxes = {label: solution.flux(label) / unit for label in drawing.sides}
        largest = max(map(abs, [*fluxes.values(), *(q for _, q in drawing.sources)]))
        if largest < _CANCELLED * inflow:
            largest = inflow
        allowed = flux_allowance(self.bound, self.span, largest) if self.span else 0.0
        return Reading(values, fluxes, integrals, self.bound, allowed)

    @property
    def span(self) -> float:
        """The range of u at the nodes, so that a wild value between them tightens no check."""
        drawing = self.statement.drawing
        places = columns(np.array([source.place for source in drawing.sources], complex))
        clear = away_from(places, columns(self.nodes), SOURCE_CLEARANCE)
        return float(np.ptp(self.original(self.solution.values[clear])))
