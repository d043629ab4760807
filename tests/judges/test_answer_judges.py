"""Each judge of the answers passes a sound one, and catches a spoilt one."""

from dataclasses import replace

import numpy as np
import pytest

import rbfkit as rk
from benchmarks.drawings import answers, loops, peaks, points
from benchmarks.drawings.description import Drawing, Region
from benchmarks.drawings.families import Statement, trial
from benchmarks.drawings.readings import Answer
from benchmarks.drawings.solvable import Formula
from benchmarks.drawings.terms import Pole, Sum, Wave
from benchmarks.references.model import INSULATED, held

TOL = 1e-3
SQUARE = loops.polygon([0, 1, 1 + 1j, 1j])
BAR = Drawing(
    tuple(map(rk.Line.labelled, SQUARE, ["cold", "skin", "hot", "skin"])),
    {"cold": held(0), "hot": held(1), "skin": INSULATED},
    regions=(Region("spot", loops.circle(0.6 + 0.6j, 0.2), 1.0),),
)
LINEAR = Formula(np.imag, {}, {}, lambda z: np.ones(np.shape(z)), 1.0)


@pytest.fixture(scope="module")
def score():
    answer, z = Answer.to(Statement(BAR, TOL), 0, np.inf), points.crowding(BAR)
    reading = answer.read(z, {})
    return lambda: answers.score(answer, reading, LINEAR, z)


def raised(extremum):
    return replace(extremum, value=extremum.value + 2 * TOL)


def test_sound_answers_pass(score):
    scores = score()
    assert not scores.failures and len(scores.misses) == 7 and scores.sharpness >= 1


@pytest.mark.parametrize(
    ("method", "spoil", "failure"),
    [
        ("min", raised, "max and min"),
        ("max", raised, "max(label)"),
        ("max_gradient", lambda peak: replace(raised(peak), error_estimate=1e-4), "max_gradient"),
        ("mean", lambda mean: mean + 2 * TOL, "mean(label)"),
        ("integral", lambda integral: integral + 2 * TOL, "integral(label, of)"),
        ("energy", lambda energy: energy + 11 * TOL, "energy"),
        ("energy", lambda energy: np.nan, "energy"),
        ("flux", lambda flux: flux + 11 * TOL, "flux(region)"),
        ("profile", lambda table: table.assign(u=table["u"] + 2 * TOL), "profile"),
    ],
)
def test_a_spoilt_answer_fails(score, monkeypatch, method, spoil, failure):
    sound = getattr(rk.Solution, method)
    monkeypatch.setattr(rk.Solution, method, lambda *a, **k: spoil(sound(*a, **k)))
    assert any(text.startswith(failure) for text in score().failures)


def test_the_true_peak_and_energy_of_a_formula():
    def hill(z):
        return -(abs(z - 0.31 - 0.77j) ** 2)

    assert peaks.in_drawing(hill, BAR, points.crowding(BAR), 0j) == pytest.approx(0, abs=1e-12)
    assert peaks.on_curves(hill, SQUARE) == pytest.approx(-(0.23**2), abs=1e-14)
    u = Sum([Pole(2 + 1j, 1 + 2j, -1), Wave(3 + 1j, 0.5, 0.2)])
    roots, weights = np.polynomial.legendre.leggauss(30)
    z = (roots[:, None] + 1) / 2 + 0.5j * (roots + 1)
    assert u.energy(SQUARE) == pytest.approx(weights @ u.slopes(z) ** 2 @ weights / 4, rel=1e-12)


def test_the_true_peak_beside_an_inclusion_in_an_even_field():
    drawn = trial(19976)
    drawing, k = drawn.statement.drawing, drawn.statement.drawing.regions[0].k
    rim = loops.at(drawing.regions[0].loop[0], np.linspace(0, 1, 50))
    peak = peaks.in_drawing(drawn.formula.slopes, drawing, rim, rim[0])
    assert peak == pytest.approx(2 * k / (k + 1), abs=1e-12)
