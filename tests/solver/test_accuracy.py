"""A quick part of `make accuracy`: each case at its loosest tolerance, and random problems."""

import dataclasses

import numpy as np
import pytest

import rbfkit as rk
from benchmarks.accuracy import check, random_case
from benchmarks.campaign.families import trial
from benchmarks.everyday import CORNERS, MATERIALS, SILENT
from benchmarks.suite import CASES
from benchmarks.verification import true_error

BY_NAME = {case.name: case for case in CASES}


@pytest.mark.parametrize("name", [case.name for case in CASES if case.must_converge])
def test_converges_within_the_tolerance(name):
    case = BY_NAME[name]
    assert check(case, max(case.tolerances)).failures == []


@pytest.mark.parametrize("name", [case.name for case in CASES if not case.must_converge])
def test_never_claims_a_tolerance_that_it_missed(name):
    case = dataclasses.replace(BY_NAME[name], max_nodes=6_000)
    assert check(case, max(case.tolerances)).failures == []


@pytest.mark.parametrize("name", ["u3", "holes and Robin data", "pure Neumann"])
def test_tight_tolerances(name):
    case = BY_NAME[name]
    assert check(case, min(case.tolerances)).failures == []


@pytest.mark.parametrize("name", ["u1", "u2"])
@pytest.mark.parametrize(("tol", "cap"), [(1e-3, 8_000), (1e-6, 35_000)])
def test_the_promise_is_not_bought_with_waste(name, tol, cap):
    run = check(BY_NAME[name], tol)
    assert run.failures == [] and run.nodes <= cap


@pytest.mark.parametrize("seed", range(8))
def test_random_problems(seed):
    case = random_case(seed)
    assert check(case, case.tolerances[0]).failures == []


LONG = ("e=1e-06", "e=1e-07", "layer on a disk", "coast of 1,000", "capacitor")


@pytest.mark.filterwarnings("ignore::rbfkit.SlowFunctionWarning")
@pytest.mark.parametrize(
    ("case", "tol"),
    [
        pytest.param(
            case,
            tol,
            id=f"{case.name}, {tol}",
            marks=[pytest.mark.sweep] * case.name.endswith(LONG),
        )
        for case in SILENT + CORNERS + MATERIALS
        for tol in case.tolerances
    ],
)
def test_everyday_problems_with_their_caps_fluxes_and_integrals(case, tol):
    assert check(dataclasses.replace(case, effort=0.2), tol).failures == []


@pytest.mark.parametrize("number", [1264, 1602, 1849])
def test_a_resonant_mode_that_leaves_almost_no_residual(number):
    case = trial(number).case  # a few millionths off an eigenvalue, at a loose tolerance
    run = check(case, case.tolerances[0])
    assert run.converged and run.error <= run.estimate


def test_the_measure_sees_an_error_between_the_nodes():
    domain = rk.disk()
    solution = rk.solve(rk.Problem(domain, exact=0), 1e-3)
    spike = rk.Problem(domain, exact=lambda x, y: np.exp(-1e9 * ((x - 0.3) ** 2 + y**2)))
    assert true_error(solution, spike, [(0.3, 0)]) == pytest.approx(1)
