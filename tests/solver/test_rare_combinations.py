"""Features in rare combinations, against formulas, and rare ways to stop."""

import numpy as np
import pytest

import rbfkit as rk
from benchmarks.verification import check_points
from rbfkit.solver.data.intervals import Interval, cut_at_pulses

L = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]


def box(width, height):
    return rk.rectangle((0, 0), (width, height), labels=["bottom", "right", "top", "left"])


def worst_error(solution, u):
    x, y = np.vstack([solution.nodes, check_points(solution.domain, effort=0.04)]).T
    return abs(solution(x, y) - u(x, y)).max()


def test_k_of_u_at_an_inner_corner_is_the_linear_problem_transformed():
    domain = rk.polygon(L)
    linear = rk.solve(rk.Problem(domain, -4, rk.Dirichlet(0)), 1e-8)
    problem = rk.Problem(domain, -4, rk.Dirichlet(0), conductivity=lambda x, y, u: 1 + 2 * u)
    solution = rk.solve(problem, 1e-6)
    assert solution.converged
    assert worst_error(solution, lambda x, y: np.sqrt(0.25 + linear(x, y)) - 0.5) <= 1e-6


def test_k_of_u_in_a_rod_that_holds_its_axis():
    rod = box(1, 2)
    ends = rk.Neumann(0)
    problem = rk.Problem(
        rod,
        -4,
        {"right": rk.Dirichlet(0), "top": ends, "bottom": ends},
        conductivity=lambda x, y, u: 1 + 2 * u,
        axisymmetric=True,
    )
    solution = rk.solve(problem, 1e-6)
    assert solution.converged
    assert worst_error(solution, lambda r, z: np.sqrt(1.25 - r**2) - 0.5) <= 1e-6


def test_a_root_of_u_is_differentiated_from_the_side_on_which_it_exists():
    def u(x, y):
        return 2 * x - x**2

    def f(x, y, u):
        return -2 + u**1.5 - abs(2 * x - x**2) ** 1.5

    walls = {"left": rk.Dirichlet(1e-4), "right": rk.Neumann(0)}
    walls |= {"top": rk.Neumann(0), "bottom": rk.Neumann(0)}
    solution = rk.solve(rk.Problem(box(1, 1), f, walls), 1e-4)
    assert solution.converged and worst_error(solution, u) <= 2e-4


def test_a_floating_side_under_strong_anisotropy():
    walls = {"left": rk.Dirichlet(0), "right": rk.Floating(3.0)}
    walls |= {"top": rk.Flux(0), "bottom": rk.Flux(0)}
    k = [[200, 0], [0, 1]]
    solution = rk.solve(rk.Problem(box(2, 1), 0, walls, conductivity=k), 1e-8)
    assert solution.converged and worst_error(solution, lambda x, y: 3 * x / 200) <= 1e-8


def test_a_thin_front_in_a_strongly_anisotropic_k():
    def resistivity(x, y):
        return (1 + 5 / np.cosh(np.minimum(abs(x - 0.4) / 0.01, 300)) ** 2) / 50

    def u(x, y):
        return (x + 0.05 * (np.tanh((x - 0.4) / 0.01) + 1)) / 1.1

    walls = {"left": rk.Dirichlet(0), "right": rk.Dirichlet(1)}
    walls |= {"top": rk.Flux(0), "bottom": rk.Flux(0)}
    k = [[lambda x, y: 1 / resistivity(x, y), 0], [0, 0.5]]
    problem = rk.Problem(box(1, 0.02), 0, walls, conductivity=k)
    solution = rk.solve(problem, 1e-4)
    assert solution.converged and worst_error(solution, u) <= 1e-4


def test_the_modes_of_a_slanted_foil():
    turn = np.exp(0.7j)
    corners = (turn * np.array([0, 1, 1 + 1e-4j, 1e-4j])).view(float).reshape(-1, 2)
    found = rk.modes(rk.Problem(rk.polygon(corners), 0, rk.Neumann(0)), 3, 1e-4)
    assert found.values == pytest.approx([0, np.pi**2, 4 * np.pi**2], rel=1e-4, abs=1e-3)


def test_a_foil_along_a_periodic_side():
    foil = rk.Region(rk.rectangle((0, 0), (1e-3, 1)), conductivity=1e-3)
    walls = {"left": rk.Periodic("right", jump=1.0), "top": rk.Neumann(0), "bottom": rk.Neumann(0)}
    solution = rk.solve(rk.Problem(box(1, 1), 0, walls, regions=[foil]), 1e-6)
    assert solution.converged
    assert abs(solution.flux("right")) == pytest.approx(1 / 1.999, rel=1e-5)


def test_a_pulse_that_a_strong_drift_carries_far():
    def u(x, y, t):
        spread = 0.01 + 4 * 0.002 * t
        return np.sqrt(0.01 / spread) * np.exp(-((x - 0.5 - t) ** 2) / spread)

    operator = {(2, 0): 0.002, (0, 2): 0.002, (1, 0): -1}
    walls = {"left": rk.Dirichlet(0), "right": rk.Neumann(0)}
    walls |= {"top": rk.Neumann(0), "bottom": rk.Neumann(0)}
    problem = rk.Problem(box(5, 0.2), 0, walls, operator=operator)
    (state,) = rk.evolve(problem, lambda x, y: u(x, y, 0), [3.0], 1e-3)
    assert state.converged and worst_error(state, lambda x, y: u(x, y, 3.0)) <= 1e-3


def test_growth_without_bound_is_refused_before_it_overflows():
    operator = {(2, 0): 1, (0, 2): 1, (0, 0): 100}
    problem = rk.Problem(rk.disk(), 0, rk.Neumann(0), operator=operator)
    with pytest.raises(ValueError, match=r"u grows beyond 1e\+100 by t = 2\.3"):
        rk.evolve(problem, 1, [10], rtol=1e-2)


def test_the_mean_along_an_axis_with_a_source_on_it_is_infinite():
    source = rk.PointSource((0, 0.5), -1)
    walls = dict.fromkeys(("right", "top", "bottom"), rk.Dirichlet(0))
    problem = rk.Problem(box(1, 1), 0, walls, sources=[source], axisymmetric=True)
    with pytest.warns(RuntimeWarning, match="a point source lies on it"):
        assert rk.solve(problem, 1e-3).mean("left") == np.inf


def test_data_that_no_interval_of_time_can_follow_is_refused_early():
    times = []

    def mains(x, y, t):
        times.append(t)
        return np.sin(100 * np.pi * t)

    with pytest.raises(ValueError, match="too rough in time"):
        rk.evolve(rk.Problem(rk.disk(), 0, rk.Dirichlet(mains)), 0, [3600], 1e-3)
    assert len(times) < 30_000


def test_a_short_burst_is_not_taken_for_data_that_is_rough_throughout():
    def burst(t):
        return np.array([np.sin(2e4 * t) * np.exp(-((t / 0.004) ** 2))])

    found = cut_at_pulses(burst, [Interval(0.0, 1.0)], np.array([1.0]), 200, 1e-6)
    assert len(found) > 50 and found[-1].stop == 1 and found[-1].start < 0.02


@pytest.mark.parametrize(("heat", "tol", "status"), [(1, 1e-9, "max_nodes"), (9, 1e-4, "diverged")])
def test_a_tight_budget_does_not_hide_that_a_pile_ignites(heat, tol, status):
    problem = rk.Problem(rk.polygon(L), lambda x, y, u: -heat * np.exp(u), rk.Dirichlet(0))
    with pytest.warns(rk.ConvergenceWarning):
        assert rk.solve(problem, tol, max_nodes=700).status == status
