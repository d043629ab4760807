"""The tables, and the verdicts that rest on them."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest

import rbfkit as rk
from benchmarks import closed_forms, everyday
from benchmarks.campaign import FAMILIES, bodies, smooth, trial
from benchmarks.campaign.limits import Difficulty
from benchmarks.campaign.running import Outcome, passed, summary
from benchmarks.case import MARGIN, Case, Run, check
from benchmarks.references.model import Model, held
from benchmarks.references.table import load, tabulate


@pytest.mark.parametrize("case", [c for c in everyday.EVERYDAY if c.table], ids=lambda c: c.name)
def test_each_table_is_current_and_can_judge_its_tolerances(case):
    table = case.table()
    assert MARGIN * table.accuracy <= min(case.tolerances)
    assert table.flux_accuracy < 0.01 * min(case.tolerances) and len(table.values) >= 1500


def test_a_table_of_another_problem_is_refused():
    with pytest.raises(ValueError, match="out of date"):
        load(everyday.TABLES / "comb.npz", everyday.torsion(everyday.L_SHAPE))


def test_the_tables_have_the_known_values():
    assert 1 / everyday.table("l-resistor").fluxes["high"] == pytest.approx(2.5585231, abs=1e-7)
    assert everyday.table("strip").fluxes["high"] == pytest.approx(24.40083, abs=1e-5)
    assert everyday.table("capacitor").fluxes["high"] == pytest.approx(6.48870, abs=1e-5)
    assert everyday.table("square-torsion").integral == pytest.approx(0.03514425374, abs=1e-11)


def test_the_motz_table_has_the_published_singularity_and_reaches_it():
    table = everyday.table("motz")
    z = table.points @ [1, 1j]
    near = abs(z) < 1e-5
    assert abs(z).min() < 3e-7
    leading = 401.1624537452 / 500 * np.sqrt(z[near].real + 1j * abs(z[near].imag)).real
    assert table.values[near] == pytest.approx(leading, abs=2e-8)


def test_the_elements_agree_with_a_formula_on_curved_materials():
    pytest.importorskip("ngsolve")
    table = tabulate(everyday.round_inclusion(30), 7)
    exact = closed_forms.of_xy(lambda z: closed_forms.nested_disks(z, (0.5, 1), (30, 1)))
    assert table.error(exact) <= table.accuracy < 1e-6


@pytest.mark.parametrize(
    "kind",
    [smooth.reaction_disk, smooth.convection_channel, bodies.laminate, bodies.spheres],
)
def test_the_elements_agree_with_the_formulas_of_other_equations(kind):
    pytest.importorskip("ngsolve")
    draw = kind(np.random.default_rng(1), 14)  # so many digits keep the layers thick
    table = tabulate(draw.model, 6)
    assert table.error(draw.exact) <= max(table.accuracy, 1e-9) < 1e-4
    assert table.integral == pytest.approx(draw.integral, rel=1e-6)
    for label, flux in draw.fluxes.items():
        assert table.fluxes[label] == pytest.approx(flux, rel=1e-6)


def test_the_elements_take_a_mixed_derivative():
    pytest.importorskip("ngsolve")

    def u(x, y):
        return x * y + x * x

    model = Model(rk.disk(), {"boundary": held(u)}, 4.7, {(2, 0): 2, (1, 1): 0.7, (0, 2): 1})
    assert tabulate(model, 5).error(u) < 1e-6


class Imitation:
    """Torsion of the unit disk, with errors of a chosen size."""

    converged, reason, error_estimate, estimate_is_trusted = True, "", 1e-4, True
    nodes, values = np.array([[0.0, 0], [1, 0]]), np.array([0.25, 0])

    def __init__(self, layer=0.0, flux=0.0, integral=0.0):
        self.layer, self.flux, self.integral = layer, lambda _: flux - pi, lambda: integral + pi / 8

    def __call__(self, x, y):
        depth = abs(1 - np.hypot(x, y)) / 1e-5
        return (1 - x**2 - y**2) / 4 + self.layer * depth * np.exp(1 - depth)


@pytest.mark.parametrize(
    ("errors", "failure"),
    [
        ({"layer": 9e-4, "flux": 0.12, "integral": 3e-3}, None),
        ({"layer": 1.1e-3}, "claims a tolerance"),
        ({"flux": 0.13}, "flux is off"),
        ({"flux": np.nan}, "flux is off"),
        ({"integral": 3.3e-3}, "integral is off"),
    ],
)
def test_each_kind_of_miss_is_noticed(monkeypatch, errors, failure):
    problem = rk.Problem(rk.disk(), -1, exact=lambda x, y: (1 - x**2 - y**2) / 4)
    truth = {"fluxes": {"boundary": -pi}, "integral": pi / 8, "effort": 0.08}
    monkeypatch.setattr(rk, "solve", lambda *_, **__: Imitation(**errors))
    monkeypatch.setattr("benchmarks.case.reloaded", lambda solution: solution)
    failures = check(Case("disk", lambda: problem, (), **truth), 1e-3).failures
    assert [text.startswith(failure) for text in failures] == ([True] if failure else [])


def test_the_campaign_fails_on_a_false_claim_or_too_few_converged():
    good = Run("run", 1e-3, 0, [], 100, 1, 5e-4, 1e-4, True)
    short = replace(good, converged=False, trusted=True, error=1.5e-3)
    false = replace(good, error=2e-3, failures=["claims a tolerance"])

    def outcomes(*runs, within=True):
        return [Outcome("robin", 3, within, run) for run in runs]

    assert passed(outcomes(*[good] * 19, short) + outcomes(short, within=False))
    assert not passed(outcomes(*[good] * 18, short))
    assert not passed(outcomes(*[good] * 99) + outcomes(false, within=False))
    table = summary(outcomes(good, short, false))
    assert "| robin | 3 | 2 | 1 |" in table and "2 of 3" in table and "| 3 in 1 |" in table


def test_the_limits():
    assert Difficulty(layer=0.01).is_within_limits(6, 1)
    assert not Difficulty(layer=0.01).is_within_limits(7, 1)
    assert not Difficulty(magnification=1e4).is_within_limits(8, 1)
    assert not Difficulty().is_within_limits(8, 1e4)
    assert not Difficulty(exponent=0.2).is_within_limits(1, 1)


def test_a_number_always_draws_the_same_problem():
    first, again, other = (trial(number) for number in (0, 0, len(FAMILIES)))
    assert first.case.tolerances == again.case.tolerances != other.case.tolerances
    assert first.case.build().domain.bounds == again.case.build().domain.bounds
