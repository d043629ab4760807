"""Functions of position in everyday forms give the values of their clean forms."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from domains import grid, square
from scipy import interpolate

import rbfkit as rk
from rbfkit._checks import SlowFunctionWarning, field, fields, is_scalar, sample

pytestmark = pytest.mark.filterwarnings("ignore::rbfkit._checks.SlowFunctionWarning")
POINTS = np.random.default_rng(0).random((50, 2))
X, Y = sp.symbols("x y")
AXES = np.linspace(0, 1, 5), np.linspace(0, 1, 7)
NODES = np.stack(np.meshgrid(*AXES, indexing="ij"), axis=-1)
TABLE = NODES @ [1, 2]
DATA = NODES.reshape(-1, 2), TABLE.ravel()


def step(x, y):
    return -5 / 11 if x * x + y * y < 0.1 else 0


def clean_step(x, y):
    return np.where(x * x + y * y < 0.1, -5 / 11, 0)


STEPS = np.vectorize(step)
SLOW = {
    "math": (lambda x, y: math.sin(x) + y, lambda x, y: np.sin(x) + y),
    "if": (step, clean_step),
    "max": (lambda x, y: max(x, y), np.maximum),
    "vectorize": (STEPS, clean_step),
    "vectorize within": (lambda x, y: 2.0 * STEPS(x, y + 0), lambda x, y: 2 * clean_step(x, y)),
    "frompyfunc": (np.frompyfunc(step, 2, 1), clean_step),
    "norm": (lambda x, y: np.linalg.norm([x, y]), np.hypot),
    "norm within": (lambda x, y: x * np.linalg.norm([x, y]), lambda x, y: x * np.hypot(x, y)),
    "norm in an if": (lambda x, y: -5 / 11 if np.linalg.norm([x, y]) ** 2 < 0.1 else 0, clean_step),
    "subs": (lambda x, y: (X * Y).subs({X: x, Y: y}), np.multiply),
}
PLANES = {
    "expression": X + 2 * Y,
    "assumptions": sp.Symbol("x", positive=True) + 2 * sp.Symbol("y", real=True),
    "Lambda": sp.Lambda((Y, X), Y + 2 * X),
    "Poly": sp.Poly(X + 2 * Y),
    "Derivative": sp.Derivative(X**2 / 2 + 2 * X * Y, X),
    "grid": interpolate.RegularGridInterpolator(AXES, TABLE),
    "spline": interpolate.RectBivariateSpline(*AXES, TABLE),
    "triangles": interpolate.LinearNDInterpolator(*DATA),
    "RBF": interpolate.RBFInterpolator(*DATA),
}


@pytest.mark.parametrize("name", SLOW)
@pytest.mark.parametrize("count", [1, 2, 50])
def test_scalar_functions(name, count):
    given, clean = SLOW[name]
    assert sample(field(given, "f"), POINTS[:count], "f") == pytest.approx(clean(*POINTS[:count].T))
    assert is_scalar(given, POINTS) or name in ("vectorize", "frompyfunc")


@pytest.mark.parametrize("given", [1.0, lambda x, y: 1, clean_step, np.hypot, X * Y])
def test_functions_of_arrays_are_not_slow(given):
    assert not is_scalar(field(given, "f"), POINTS)


@pytest.mark.parametrize("name", PLANES)
def test_expressions_and_interpolators_before_and_after_pickling(name):
    given = field(PLANES[name], "f")
    assert sample(given, POINTS, "f") == pytest.approx(POINTS @ [1, 2])
    assert sample(pickle.loads(pickle.dumps(given)), POINTS, "f") == pytest.approx(POINTS @ [1, 2])


@pytest.mark.parametrize("seed", range(20))
def test_powers_keep_their_place_in_a_formula(seed):
    rng, formula = np.random.default_rng(seed), X
    for _ in range(4):
        a, b = (base ** int(rng.integers(-7, 8)) for base in (X, Y))
        joined = [a - formula * b, a / formula / b, formula**-3 + a, sp.Mod(formula, b) + a, 2**-a]
        formula = joined[rng.integers(5)] + Y**3
    expected = float(formula.subs({X: 0.93, Y: 1.07}))
    assert field(formula, "f")(0.93, 1.07) == pytest.approx(expected, rel=1e-11)


def test_a_table_reaches_as_far_as_rounding_does():
    points = np.array([(1 + 1e-15, -1e-17), (1.01, 0)])
    values = sample(field(PLANES["grid"], "f"), points, "f", finite=False)
    assert values == pytest.approx([1, np.nan], nan_ok=True)


def test_a_function_may_return_values_that_were_computed_before():
    values = POINTS[:, 0] ** 2
    assert np.array_equal(sample(lambda x, y: values, POINTS, "f"), values)


def test_every_role_in_a_problem_and_one_mention_of_arrays():
    fields._mention_arrays.cache_clear()
    with pytest.warns(SlowFunctionWarning, match="np.where") as caught:
        operator = {(2, 0): 1 + X, (0, 2): 1, (1, 0): lambda x, y: math.cos(y)}
        boundary = rk.Dirichlet(PLANES["grid"])
        problem = rk.Problem(square(), lambda x, y: math.cos(y), boundary, operator=operator)
        solution = rk.solve_on(problem, grid(11))
    assert solution.values == pytest.approx(grid(11) @ [1, 2], abs=1e-8)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_vectorized_source_whose_first_value_is_an_integer():
    f = np.vectorize(lambda x, y: -5 / 11 if x * x + y * y < 4 else 0)
    problem = rk.Problem(rk.disk(radius=3), f, rk.Robin(7, 11, 0))
    solution = rk.solve_on(problem, rk.uniform_nodes(problem.domain, 1500))
    assert solution(0, 0) == pytest.approx(1.29934, abs=0.05)


def test_a_curve_given_by_scalar_functions():
    curve = rk.Parametric(lambda t: (math.cos(2 * math.pi * t), math.sin(2 * math.pi * t)))
    assert rk.Domain([curve]).area == pytest.approx(np.pi, rel=1e-3)


@pytest.mark.parametrize("u", ["exp((x - 1) / 0.001)", "3 * x * exp((x + y - 2) / 0.001)"])
def test_a_boundary_layer_that_sympy_splits_into_huge_factors(u):
    x, y = np.array([0.2, 0.999, 1]), np.ones(3)
    problem = rk.manufactured(rk.rectangle((0, 0), (1, 1)), u)
    assert problem.exact(x, y) == pytest.approx(eval(u, {"exp": np.exp, "x": x, "y": y}), rel=1e-9)
    assert np.isfinite(problem.f(x, y)).all()
