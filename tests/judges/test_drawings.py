"""The drawings' truths are true, and each of their judges can fail."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest

import rbfkit as rk
from benchmarks import drawings
from benchmarks.campaign import running
from benchmarks.case import Run
from benchmarks.drawings import attempts, changes, loops, readings, record, solvable, truths
from benchmarks.drawings.description import REST, WHOLE, Drawing, Feature, Region, Source
from benchmarks.drawings.families import Statement, Trial
from benchmarks.drawings.terms import Pole, Sum, Wave
from benchmarks.references import table
from benchmarks.references.model import INSULATED, Side, held

TOL = 1e-3
SPOT = 0.4 + 0.3j
_SQUARE = loops.polygon([0, 1, 1 + 1j, 1j])
BAR = Drawing(
    tuple(map(rk.Line.labelled, _SQUARE, ["cold", "skin", "hot", "skin"])),
    {"cold": held(0), "hot": held(1), "skin": INSULATED},
    features=(Feature("speck", SPOT, 1e-6),),
)
LINEAR = solvable.Formula(
    np.imag, {"cold": -1, "hot": 1, "skin": 0}, {WHOLE: 0.5}, lambda z: abs(z) ** 0, 1.0
)
CHIP = Region("chip", loops.circle(0.6 + 0.6j, 0.2), 5.0, -3.0)
EVERY_CHANGE = changes.Frame(1e-7, 1e9, 1e-5, 300 - 40j, 100.0, 2.0, True)


def failures(formula=None, drawing=BAR, family="details", twin=None, **options):
    drawn = Trial(family, Statement(drawing, TOL, **options), formula, twin=twin)
    return " / ".join(attempts.judge("", drawn, 0, use_elements=False).run.failures)


def spoil(monkeypatch, method, change, when=lambda solution: True):
    """Add `change` of a method's arguments to what it returns."""
    sound = getattr(rk.Solution, method)

    def spoilt(solution, *arguments, **options):
        added = change(*arguments) if when(solution) and not options else 0
        return sound(solution, *arguments, **options) + added

    monkeypatch.setattr(rk.Solution, method, spoilt)


def speck(height):
    return lambda x, y: np.where(abs(x + 1j * y - SPOT) < 1e-6, height, 0)


@pytest.mark.parametrize(
    ("method", "change", "failure"),
    [
        ("__call__", speck(0.9 * TOL), None),
        ("__call__", speck(1.1 * TOL), "u is off the formula by 1.1 times"),
        ("__call__", speck(np.nan), "not finite"),
        ("__call__", speck(1), "the maximum principle"),
        ("__call__", lambda x, y: (y == 1) * 2 * TOL, "its Dirichlet data"),
        ("__call__", lambda x, y: TOL / 2, "differs from values"),
        ("flux", lambda label: (label == "skin") * 9 * TOL, None),
        ("flux", lambda label: (label == "skin") * 11 * TOL, "flux(skin)"),
        ("flux", lambda label: 6 * TOL, "the balance"),
        ("flux", lambda label: np.nan, "flux(hot)"),
        ("integral", lambda part: 0.9 * TOL, None),
        ("integral", lambda part: 1.1 * TOL, "integral over the domain"),
    ],
)
def test_each_kind_of_miss_is_noticed(monkeypatch, method, change, failure):
    spoil(monkeypatch, method, change)
    assert failure in failures(LINEAR) if failure else not failures(LINEAR)


def test_a_tighter_run_shows_errors_in_values_and_in_a_regions_integral(monkeypatch):
    spoil(monkeypatch, "__call__", speck(2 * TOL), lambda s: s.tol == TOL)
    spoil(monkeypatch, "integral", lambda part: (part == "chip") * TOL / 2, lambda s: s.tol == TOL)
    found = failures(drawing=replace(BAR, regions=(CHIP,)))
    assert "u is off the tighter run" in found and "from the speck" in found
    assert "integral over chip" in found and "integral over the domain" not in found


def test_a_fault_of_the_loaded_copy_is_noticed(monkeypatch):
    monkeypatch.setattr(readings, "reloaded", lambda solution: replace(solution, name="loaded"))
    spoil(monkeypatch, "__call__", speck(TOL / 2), lambda s: s.name == "loaded")
    spoil(monkeypatch, "flux", lambda label: 1, lambda s: s.name == "loaded")
    assert failures(LINEAR) == "saving and loading changes u by 0.5 tol"
    assert "flux(hot)" in failures(LINEAR, is_reloaded=True)


@pytest.mark.parametrize(("error", "is_trusted"), [(0.09, True), (0.11, True), (0.11, False)])
def test_a_run_that_stops_short_is_held_to_a_trusted_estimate(monkeypatch, error, is_trusted):
    monkeypatch.setattr(rk.Solution, "converged", False)
    monkeypatch.setattr(rk.Solution, "error_estimate", 0.1)
    monkeypatch.setattr(readings, "reloaded", lambda s: replace(s, estimate_is_trusted=is_trusted))
    spoil(monkeypatch, "__call__", speck(error))
    found = failures(LINEAR, is_reloaded=True)
    assert ("u is off the formula" in found) == (is_trusted and error > 0.1)


def test_a_run_that_outlasts_the_patience_stops_short():
    outcome = drawings.attempt(0, patience=-1)
    assert "interrupted" in outcome.run.reason and not outcome.run.failures
    assert not running.passed([outcome])


def test_twins_must_agree(monkeypatch):
    twin = Statement(BAR, TOL, changes.Frame(u=100))
    assert not failures(family="invariance", twin=twin)
    spoil(monkeypatch, "__call__", speck(300 * TOL), lambda s: s.tol > TOL)
    assert "u is off its twin" in failures(family="invariance", twin=twin)


def test_shares_must_add_up(monkeypatch):
    heated = replace(BAR, f=-2.0)
    assert not failures(drawing=heated, family="superposition")
    spoil(monkeypatch, "__call__", speck(3 * TOL))
    assert "the sum of its two shares" in failures(drawing=heated, family="superposition")


@pytest.mark.parametrize("drift", [0j, 3j])
def test_reciprocity_holds_only_without_drift(drift):
    grounded = replace(BAR, sides=BAR.sides | {"hot": held(0)}, drift=drift)
    here, there = (replace(grounded, sources=(Source(z, -1),)) for z in (SPOT, 0.6 + 0.7j))
    found = failures(drawing=here, family="reciprocity", twin=Statement(there, TOL))
    assert "its reciprocal" in found if drift else not found


@pytest.mark.parametrize(
    ("error", "is_refused"),
    [
        (ValueError("A layer near (0.5, -1e-07) is too thin."), True),
        (ValueError("The starting nodes exceed the node budget."), False),
        (IndexError("Index (3, 4) is out of bounds."), False),
    ],
)
def test_only_a_refusal_that_names_a_place_is_no_failure(monkeypatch, error, is_refused):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(rk, "solve", refuse)
    outcome = drawings.attempt(0)
    assert outcome.is_refused == is_refused == (not outcome.run.failures)
    assert str(error) in str(outcome)


@pytest.mark.parametrize(
    "traits",
    [
        {"regions": (CHIP,), "sources": (Source(0.2 + 0.7j, -1),), "drift": 2 + 1j},
        {"anisotropy": 0.3 + 0.4j, "f": -2.0},
        {"regions": (CHIP,), "sources": (Source(0.2 + 0.7j, -1),), "axisymmetric": True},
    ],
    ids=["plane", "anisotropic", "axisymmetric"],
)
@pytest.mark.filterwarnings("ignore:Flux and flux")
def test_a_frame_states_the_same_problem(traits):
    outline = changes.Frame(map=0.1).place(BAR).outline
    cooled = BAR.sides | {"skin": Side(2, 1, 1)}
    drawing = replace(BAR, outline=outline, sides=cooled, reaction=-4.0, **traits)
    frame = replace(EVERY_CHANGE, turn=0, map=300j) if drawing.axisymmetric else EVERY_CHANGE
    twin = Statement(changes.split_region(drawing) or drawing, TOL, frame)
    assert not failures(drawing=drawing, family="invariance", twin=twin)


def test_the_terms_have_the_derivatives_that_they_claim():
    terms = [
        Pole(2j, 0.7, 0),
        Pole(1, 1 + 2j, -2),
        Pole(0, 1j, 1),
        Wave(2 - 1j, 0.5, 1),
        Wave(0, 3),
    ]
    u, z, h = Sum(terms), np.array([0.3 + 0.4j]), 1e-5
    jet = u.jet(z)
    by_x, by_y = (
        type(jet)(*((a - b) / (2 * h) for a, b in zip(u.jet(z + d), u.jet(z - d), strict=True)))
        for d in (h, 1j * h)
    )
    assert jet.gradient == pytest.approx(by_x.value + 1j * by_y.value)
    assert jet.laplacian == pytest.approx(by_x.gradient.real + by_y.gradient.imag)
    assert jet.shear == pytest.approx(by_x.gradient + 1j * by_y.gradient)
    assert jet.value == pytest.approx(by_x.primitive.real + by_y.primitive.imag)


@pytest.mark.parametrize("seed", range(8))
def test_a_wells_formula_meets_its_data_and_has_the_known_flux(seed):
    drawing, formula = solvable.well(np.random.default_rng(seed))
    for curve in drawing.boundary:
        on_curve = formula.values(loops.at(curve, np.linspace(0, 1, 9)))
        assert on_curve == pytest.approx(drawing.sides[curve.label].g, abs=1e-8)
    [(_, center, radius)] = drawing.features
    flux = 2 * pi / np.arccosh((1 + radius**2 - abs(center) ** 2) / (2 * radius))
    assert formula.fluxes == pytest.approx({"well": flux, "rim": -flux}, rel=1e-8)


def test_measures_and_containment_follow_arcs_at_any_scale():
    radius = 1e-6
    near_rim = (1 - 2 * radius) * np.exp(0.3j)
    holes = (loops.circle(near_rim, radius), loops.circle(0.6 + 0.6j, 0.05))
    chip = CHIP._replace(loop=loops.circle(0.6 + 0.6j, 0.1))
    drawing = Drawing(loops.circle(0, 1), {}, holes, (chip,))
    rest, covered = pi * (0.99 - radius**2), pi * 0.0075
    expected = {WHOLE: rest + covered, REST: rest, "chip": covered}
    assert drawing.measures == pytest.approx(expected, abs=1e-13)
    assert loops.measure(chip.loop, axisymmetric=True) == pytest.approx(2 * pi * 0.6 * pi * 0.01)
    outwards = near_rim + radius * np.exp(0.3j) * np.array([-1.1, 0.9, 1.1, 1.9, 2.1])
    assert drawing.contains(outwards).tolist() == [True, False, True, True, False]


def test_the_elements_integrate_each_region(monkeypatch, tmp_path):
    pytest.importorskip("ngsolve")
    monkeypatch.setattr(table, "CACHE", tmp_path)
    slab = Region("slab", loops.polygon([0.5j, 1 + 0.5j, 1 + 1j, 1j]), 3.0)
    drawing = replace(BAR, regions=(slab,), features=())
    found = truths.element_table(drawing, 1e-4)
    integrals = truths.table_reading(drawing, found, found.values).integrals
    assert integrals == pytest.approx({WHOLE: 0.625, REST: 0.1875, "slab": 0.4375})


def test_a_number_always_draws_the_same_problem():
    (first, tol), (again, same), (other, _) = (drawings.problem(number) for number in (5, 5, 25))
    assert tol == same and first.domain.area == again.domain.area != other.domain.area


def test_the_numbers_draw_every_feature_and_invariance():
    trials = [drawings.trial(number) for number in range(400)]
    text = " ".join(str(drawn.statement.drawing) for drawn in trials)
    words = "slit notch groove dent tooth stairs fillet electrode patch region raster source"
    words += " hole anisotropy drift reaction axisymmetry k(x, 1e-06"
    assert [word for word in words.split() if word not in text] == []
    assert {drawn.invariance for drawn in trials} == {"", *record.INVARIANCES}


def test_the_page_counts_references_and_flags_costly_twins(monkeypatch, tmp_path):
    def attempt(number, seed):
        run = Run(f"{number} invariance", TOL, seed, [], 100, 1, 5e-4, 1e-4, True)
        change, ratio = [("turn", 1.1), ("turn", 0.3), ("looser tol", 0.3), ("looser tol", 3)][
            number
        ]
        return running.Outcome("invariance", 3, True, run, "formula", change, ratio)

    monkeypatch.setattr(running, "FULL", 4)
    assert replace(drawings.DRAWINGS, attempt=attempt).run(range(4), None, None, 1, tmp_path) == 0
    page = (tmp_path / "drawings.md").read_text()
    assert "--drawings 0 4" in page and "| formula | 4 |" in page
    assert "| turn | 2 | 0 | 0.30, 0.70, 1.10 | 1 |" in page
    assert "| looser tol | 2 | 0 | 0.30, 1.65, 3.00 | 3 |" in page
