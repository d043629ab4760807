"""Point sources on the axis of a body of revolution, against formulas."""

import numpy as np
import pytest
from scipy.special import erfc

import rbfkit as rk

CYLINDER = rk.rectangle((0, 0), (1, 1), ["face", "far", "far", "axis"])
BALL = rk.sector((0, 0), 1, -np.pi / 2, np.pi / 2, ["axis", "skin", "axis"])


def heated(domain, sides, heights, **options):
    sources = [rk.PointSource((0, y), -power) for y, power in heights.items()]
    return rk.Problem(domain, 0, sides, axisymmetric=True, sources=sources, **options)


def error_around(solution, exact, height):
    r, angle = np.geomspace(1e-5, 0.35, 20)[:, None], np.linspace(-1.56, 1.56, 31)
    x, y = (r * np.cos(angle)).ravel(), (height + r * np.sin(angle)).ravel()
    inside = solution.domain.contains(x, y)
    return abs(solution(x[inside], y[inside]) - exact(x[inside], y[inside])).max()


@pytest.mark.parametrize(("c", "tol"), [(0.16, 1e-5), (1, 1e-4), (5, 1e-3)])
@pytest.mark.parametrize("kind", ["reaction", "drift", "conductivity"])
def test_lower_orders_keep_the_promise_right_up_to_the_source(kind, c, tol):
    options, lean = {
        "reaction": ({"operator": {(2, 0): 1, (0, 2): 1, (0, 0): -(c**2)}}, 0),
        "drift": ({"operator": {(2, 0): 1, (0, 2): 1, (0, 1): 2 * c}}, c),
        "conductivity": ({"conductivity": lambda x, y: np.exp(2 * c * (y - 0.4))}, c),
    }[kind]

    def exact(x, y):
        r = np.hypot(x, y - 0.4)
        return np.exp(-c * r - lean * (y - 0.4)) / (4 * np.pi * r)

    sides = dict.fromkeys(["face", "far"], rk.Dirichlet(exact))
    solution = rk.solve(heated(CYLINDER, sides, {0.4: 1}, **options), tol, max_nodes=5000)
    assert solution.converged
    assert error_around(solution, exact, 0.4) <= tol


@pytest.mark.parametrize(("h", "tol"), [(0.01, 1e-3), (1, 1e-5), (20, 1e-2)])
def test_a_heater_on_a_cooled_face(h, tol):
    step, depths = 0.1, np.exp(np.arange(-35, 12, 0.1))

    def exact(x, y):
        images = depths * np.exp(-h * depths) / np.hypot(x[:, None], y[:, None] + depths)
        return (1 / np.hypot(x, y) - h * step * images.sum(axis=1)) / (2 * np.pi)

    sides = {"far": rk.Dirichlet(exact), "face": rk.Convection(h, 0)}
    solution = rk.solve(heated(CYLINDER, sides, {0: 1}), tol, max_nodes=5000)
    assert solution.converged
    assert error_around(solution, exact, 0) <= tol
    assert solution.flux("face") + solution.flux("far") == pytest.approx(-1, abs=10 * tol)
    with pytest.warns(RuntimeWarning, match="point source"):
        assert solution.max().value == np.inf
    assert np.isfinite(solution.min().value)


def test_a_ball_between_two_electrodes():
    def of_top(x, y):
        r = np.hypot(x, 1 - y)
        return (2 / r - np.log(r + 1 - y)) / (4 * np.pi)

    problem = heated(BALL, {"skin": rk.Flux(0)}, {1: 1, -1: -1})
    solution = rk.solve(problem, rtol=1e-5, max_nodes=5000)
    assert solution.converged
    assert error_around(solution, lambda x, y: of_top(x, y) - of_top(x, -y), 1) <= solution.tol


def test_a_heater_that_is_switched_on():
    def exact(x, y):
        r = np.hypot(x, y - 0.5)
        return erfc(r / (2 * np.sqrt(0.003))) / (4 * np.pi * r)

    sides = dict.fromkeys(["face", "far"], rk.Dirichlet(0))
    run = rk.evolve(heated(CYLINDER, sides, {0.5: 1}), 0, [0.003], 1e-4)
    assert run.converged
    assert error_around(run[0], exact, 0.5) <= 1e-4


def test_a_source_at_the_end_of_the_axis_lies_on_it():
    solution = rk.solve(heated(CYLINDER, {"face": rk.Flux(0), "far": rk.Dirichlet(0)}, {0: 1}))
    with pytest.warns(RuntimeWarning, match="point source"):
        assert solution.mean("axis") == np.inf


def test_the_estimate_sees_the_error_at_a_source_in_a_strong_drift():
    def exact(x, y):
        r = np.hypot(x, y)
        return np.exp(9 * (y - r)) / (4 * np.pi * r)

    pipe, sides = (
        rk.rectangle((0, -1), (1, 1), [*["far"] * 3, "axis"]),
        {"far": rk.Dirichlet(exact)},
    )
    solution = rk.solve(heated(pipe, sides, {0: 1}, conductivity=1, operator={(0, 1): -18}), 2e-4)
    assert error_around(solution, exact, 0) <= solution.error_estimate <= 2e-4
