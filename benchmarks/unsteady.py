"""Time to a tolerance for ten modes and for a quench, against graded finite elements."""

from functools import partial
from typing import Any

import numpy as np

import rbfkit as rk

from .beyond.spectrum import L_SHAPE, OF_L
from .contest import contest, mean_ratio, summary, timed_call
from .peers import graded_ngsolve, unsteady_ngsolve
from .references import elements
from .references.model import Model, held
from .report import Result, Row

COUNT, RTOL = 10, 1e-8
TIMES, TOL = (0.01, 0.03, 0.1), 1e-4
_FINE = elements.Setting(order=12, digits=11)
_POINTS = np.random.default_rng(0).beta(0.5, 0.5, (2, 4000)).clip(1e-7, 1 - 1e-7)


def run() -> Result:
    """Tune NGSolve to each problem, then let the two take turns."""
    data, rows = {"modes": _modes(), "quench": _quench()}, []
    for name, title in (("modes", "Ten modes to 1e-8"), ("quench", "A quench to 1e-4")):
        ratio, unit, _ = mean_ratio(
            {name: data[name]}, "seconds", "rbfkit", "NGSolve", "times as long"
        )
        detail = summary(data[name]["solvers"])
        rows.append(
            Row(f"{title} against NGSolve", ratio, unit, detail, 5, 1, lower_is_better=True)
        )
    return Result(rows, data)


def _modes() -> dict[str, Any]:
    model = Model(rk.polygon(L_SHAPE), {"boundary": held(0)})
    truth = unsteady_ngsolve.modes(
        COUNT, 1e-14, model, _FINE, elements.outline(model, _FINE)
    ).values
    known = [*OF_L, 5 * np.pi**2, 5 * np.pi**2]  # the eighth and ninth are those of a unit square
    if not np.allclose([*truth[: len(OF_L)], *truth[7:9]], known, rtol=RTOL / 20, atol=0):
        raise RuntimeError(f"The reference misses the published eigenvalues: {truth}.")

    def error(found: Any) -> float:
        return float(abs(found.values / truth - 1).max())

    ours = partial(timed_call, partial(rk.modes, count=COUNT, rtol=RTOL), model.problem, error)
    theirs = graded_ngsolve.contestant(
        model, RTOL, error, partial(unsteady_ngsolve.modes, COUNT, RTOL)
    )
    return {"tol": RTOL, "solvers": contest({"rbfkit": ours, "NGSolve": theirs})}


def _quench() -> dict[str, Any]:
    model = Model(rk.rectangle((0, 0), (1, 1)), {"boundary": held(0)})
    waves = np.pi * np.arange(1, 60, 2)
    slabs = np.sin(_POINTS[..., None] * waves) * 4 / waves @ np.exp(-np.outer(waves**2, TIMES))
    truth = slabs.prod(axis=0).T

    def our_error(run: rk.Evolution) -> float:
        return float(abs([state(*_POINTS) for state in run] - truth).max())

    def their_error(run: unsteady_ngsolve.Quench) -> float:
        return float(abs([elements.evaluate(each, *_POINTS) for each in run.states] - truth).max())

    quench = partial(rk.evolve, initial=1, times=TIMES, tol=TOL)
    ours = partial(timed_call, quench, model.problem, our_error)
    theirs = graded_ngsolve.contestant(
        model, TOL, their_error, partial(unsteady_ngsolve.quench, TIMES)
    )
    return {"tol": TOL, "solvers": contest({"rbfkit": ours, "NGSolve": theirs})}
