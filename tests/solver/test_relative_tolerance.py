"""`rtol`: a tolerance as a share of the range of u."""

import numpy as np
import pytest
from domains import square

import rbfkit as rk

pytestmark = pytest.mark.filterwarnings("error")
R = np.geomspace(1, 10, 50)


def coax(volts, offset=0):
    domain = rk.disk((0, 0), 10, "shield", [rk.disk((0, 0), 1, "core")])
    sides = {"shield": rk.Dirichlet(offset), "core": rk.Dirichlet(offset + volts)}
    return rk.Problem(domain, 0, sides)


@pytest.mark.parametrize(("volts", "offset"), [(1e5, 0), (1e-6, 0), (1e-3, 293)])
def test_the_bound_follows_the_range_and_the_cost_does_not(volts, offset):
    solution = rk.solve(coax(volts, offset), rtol=1e-5)
    assert solution.converged and solution.tol == pytest.approx(1e-5 * volts, rel=1e-3)
    assert solution(R, 0) - offset == pytest.approx(volts * (1 - np.log10(R)), abs=solution.tol)
    assert len(solution.nodes) <= 1.5 * len(rk.solve(coax(1), 1e-5).nodes)


def test_the_looser_of_the_two_counts():
    assert rk.solve(coax(100), 1.0, rtol=1e-4).tol == 1.0
    assert rk.solve(coax(100), 1e-6, rtol=1e-4).tol == pytest.approx(1e-2, rel=1e-3)
    assert rk.solve(coax(1e-3), 1e-6, rtol=1e-4).tol == 1e-6


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_a_range_that_no_dirichlet_data_shows(size):
    sides = {"bottom": rk.Dirichlet(0), "top": rk.Neumann(lambda x, y: size * np.cos(np.pi * x))}
    sides |= dict.fromkeys(["left", "right"], rk.Neumann(0))
    solution = rk.solve(rk.Problem(square(), 0, sides), rtol=1e-6)
    top = size * np.tanh(np.pi) / np.pi
    assert solution.tol == pytest.approx(2e-6 * top, rel=1e-3)
    assert solution(0, 1) == pytest.approx(top, abs=solution.tol)


def test_the_range_ends_short_of_a_point_source():
    problem = rk.Problem(
        rk.disk(), 0, rk.Dirichlet(0), sources=[rk.PointSource((0, 0), -2 * np.pi)]
    )
    solution = rk.solve(problem, rtol=1e-6)
    assert 1e-6 * np.log(10) < solution.tol <= 1e-6 * np.log(50)
    assert solution(0.5, 0) == pytest.approx(np.log(2), abs=solution.tol)


@pytest.mark.parametrize("width", [0.02, 0.002])
def test_a_peak_that_is_all_of_the_range(width):
    u = f"1000 * exp(-4 * log(2) * ((x - 0.3137)**2 + (y - 0.6211)**2) / {width}**2)"
    problem = rk.manufactured(square(), u)
    solution = rk.solve(problem, rtol=1e-3)
    assert solution.tol == pytest.approx(1, rel=0.05)
    assert solution(0.3137, 0.6211) == pytest.approx(1000, abs=solution.tol)
    assert len(solution.nodes) <= 2 * len(rk.solve(problem, 1.0).nodes)


@pytest.mark.parametrize("value", [0, 5, -3e8])
def test_a_constant_has_no_range(value):
    solution = rk.solve(rk.Problem(square(), 0, rk.Dirichlet(value)), rtol=1e-4)
    assert solution.converged and len(solution.levels) == 1
    assert solution(0.3, 0.4) == pytest.approx(value, rel=1e-10)


def test_a_tolerance_below_rounding_says_so():
    with pytest.warns(rk.ConvergenceWarning, match="Rounding"):
        solution = rk.solve(rk.Problem(rk.disk(), -4, rk.Dirichlet(0)), rtol=1e-17)
    assert solution.tol == pytest.approx(1e-17, rel=0.01)


@pytest.mark.parametrize("rtol", [0, -1e-3, 1, np.nan, "1e-3"])
def test_a_bad_rtol_is_named(rtol):
    with pytest.raises((TypeError, ValueError), match="rtol"):
        rk.solve(coax(1), rtol=rtol)


def test_nodes_that_crowd_at_a_source_do_not_widen_the_range():
    ground = rk.rectangle((0, 0), (1, 1), ["surface", "far", "far", "far"])
    sides, electrode = {"surface": rk.Flux(0), "far": rk.Dirichlet(0)}, (0.4, 1e-6)
    problem = rk.Problem(ground, 0, sides, sources=[rk.PointSource(electrode, 1)])
    solution = rk.solve(problem, rtol=1e-3)
    is_clear = np.hypot(*(solution.nodes - electrode).T) >= 0.01
    assert is_clear.mean() < 0.5
    assert solution.tol <= 1e-3 * np.ptp(solution.values[is_clear])
