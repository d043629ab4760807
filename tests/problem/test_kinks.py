"""Manufactured solutions with branches, against finite differences."""

import pickle

import numpy as np
import pytest
from domains import square

import rbfkit as rk

CENTRED = rk.rectangle((-1, -1), (1, 1))
POINTS = np.random.default_rng(0).uniform(-0.95, 0.95, (40, 2))


@pytest.mark.parametrize(
    ("u", "fault"),
    [
        ("Piecewise((x, x > 0), (0, True))", "kink"),
        ("Piecewise((1, x + y > 0.3), (0, True))", "jump"),
        ("Piecewise((1e-6 - x**2 - y**2, x**2 + y**2 < 1e-6), (0, True))", "kink"),
        ("Abs(x + cos(x))", "kink"),
        ("sin(5 * x) + 1e-4 * Abs(y)", "kink"),
        ("x * Heaviside(x)", "kink"),
        ("Max(x, y**2)", "kink"),
        ("Mod(x, 0.7)", "jump"),
        ("atan2(y, x - 2)", "jump"),
        ("Heaviside(x + 1)", "jump at the boundary"),
    ],
)
def test_branches_that_do_not_join_are_refused(u, fault):
    with pytest.raises(ValueError, match=f"u has a {fault}"):
        rk.manufactured(CENTRED, u)


@pytest.mark.parametrize(
    "u",
    [
        "x**4 * Heaviside(x)",
        "Abs(log(x + 2))**5",
        "Abs(x + cos(x))**5",
        "x * Abs(x)",
        "Abs(x - 2) * y**2",
        "Max(0, 0.5 - x**2 - y**2)**3",
        "Piecewise((x**3, x > 0), (0, True))",
        "sin(pi * frac(2 * x))**4",
        "atan2(y, x + 2) * x",
    ],
)
def test_branches_that_join_give_the_right_source(u):
    problem, (x, y), h = rk.manufactured(CENTRED, u, boundary="neumann"), POINTS.T, 1e-4
    around = sum(problem.exact(x + a, y + b) for a, b in [(h, 0), (-h, 0), (0, h), (0, -h)])
    laplacian = (around - 4 * problem.exact(x, y)) / h**2
    assert problem.f(x, y) == pytest.approx(laplacian, abs=1e-4, rel=1e-4)


@pytest.mark.parametrize("u", ["Abs(x)", "Piecewise((x, x > 0), (0, True))"])
def test_a_kink_along_the_boundary_takes_its_flux_from_inside(u):
    problem = rk.manufactured(square(), u, boundary="neumann")
    values = problem.conditions(np.arange(4), np.full(4, 0.5))
    assert values.g == pytest.approx(values.normals[:, 0])


def test_a_manufactured_problem_survives_pickling():
    operator = {(2, 0): "2 + x", (0, 2): 1, (1, 0): np.hypot}
    problem = rk.manufactured(CENTRED, "x**3 * y", operator, ("robin", "2 + y", 1))
    copy, (x, y) = pickle.loads(pickle.dumps(problem)), POINTS.T
    assert copy.f(x, y) == pytest.approx((2 + x) * 6 * x * y + np.hypot(x, y) * 3 * x**2 * y)
    where = np.arange(4), np.full(4, 0.3)
    assert np.array_equal(copy.conditions(*where).g, problem.conditions(*where).g)
