"""The first level of `solve`, which is placed from the data alone."""

import numpy as np
import pytest
from domains import SLIT, square

import rbfkit as rk
from rbfkit.solver.forecast import Forecast

CEILING = 0.05


@pytest.mark.parametrize("name", ["u1", "u2", "u3"])
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_the_first_level_of_a_smooth_problem_lands_near_the_tolerance(name, tol):
    solution = rk.solve(getattr(rk.gallery, name)(), tol)
    assert solution.converged and len(solution.levels) <= 2
    assert tol / 30 < solution.levels[0].indicator.max() < 3 * tol


@pytest.mark.parametrize("domain", [square(), rk.disk()], ids=["square", "disk"])
def test_gentle_data_asks_for_nothing(domain):
    assert not len(Forecast(rk.manufactured(domain, "x**3 + y"), 1e-6, 6, CEILING).demands)


@pytest.mark.parametrize(("k", "tol"), [(20, 1e-6), (20, 1e-8), (60, 1e-4)])
@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 4, 2])
def test_the_spacing_for_a_wave_follows_from_its_eighth_derivative(k, tol, angle):
    def f(x, y):
        return k**2 * np.sin(k * (x * np.cos(angle) + y * np.sin(angle)))

    problem = rk.Problem(square(), f, rk.Dirichlet(0))
    x, y, h, _ = Forecast(problem, tol, 6, CEILING).demands.T
    central = np.maximum(abs(x - 0.5), abs(y - 0.5)) < 0.3
    assert h[central].min() == pytest.approx((2 * tol) ** (1 / 8) / k, rel=0.05)


def test_no_difference_is_taken_across_a_slit():
    def finest_along_the_jump(domain):
        problem = rk.Problem(domain, lambda x, y: np.arctan2(x - 0.5, 0.5 - y), rk.Dirichlet(0))
        _, y, h, _ = Forecast(problem, 1e-5, 6, CEILING).demands.T
        return h[y > 0.75].min(initial=CEILING)

    assert finest_along_the_jump(square()) < CEILING / 10
    assert finest_along_the_jump(rk.polygon(SLIT)) > CEILING / 3


def test_data_is_not_sampled_outside_the_domain():
    def f(x, y):
        assert (np.hypot(x, y) <= 1 + 1e-12).all()
        return np.sin(20 * x)

    assert len(Forecast(rk.Problem(rk.disk(), f, rk.Dirichlet(f)), 1e-6, 6, CEILING).demands)


@pytest.mark.parametrize("max_nodes", [150, 1000, 5000])
def test_a_forecast_beyond_the_budget_still_gives_a_solution(max_nodes):
    with pytest.warns(rk.ConvergenceWarning, match="max_nodes"):
        solution = rk.solve(rk.gallery.u2(a=1e4), 1e-9, max_nodes=max_nodes)
    assert max(len(level.nodes) for level in solution.levels) <= max_nodes
