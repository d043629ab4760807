"""SciPy's interpolators at and beyond their data, and SymPy's sums, products and integrals."""

import pickle

import numpy as np
import pytest
import sympy as sp
from domains import grid, square
from scipy import interpolate, special

import rbfkit as rk

AXIS = np.linspace(0, 1, 9)
POINTS = np.stack(np.meshgrid(AXIS, AXIS, indexing="ij"), axis=-1).reshape(-1, 2)
VALUES = POINTS @ [1, 2]
TABLE = VALUES.reshape(9, 9)
KNOTS = np.array([0.0, 0, 1, 1])
WIDE = rk.rectangle((0, 0), (2, 1))
IN_THE_PLANE = {
    "rect": interpolate.RectBivariateSpline(AXIS, AXIS, TABLE),
    "smooth": interpolate.SmoothBivariateSpline(*POINTS.T, VALUES),
    "least squares": interpolate.LSQBivariateSpline(*POINTS.T, VALUES, [0.5], [0.5]),
    "grid": interpolate.RegularGridInterpolator((AXIS, AXIS), TABLE),
    "B-spline": interpolate.NdBSpline((KNOTS, KNOTS), np.array([[0.0, 2], [1, 3]]), 1),
    "pieces": interpolate.NdPPoly(np.reshape([0.0, 1, 2, 0], (2, 2, 1, 1)), ([0, 1], [0, 1])),
    "triangles": interpolate.LinearNDInterpolator(POINTS, VALUES, rescale=True),
    "cubic triangles": interpolate.CloughTocher2DInterpolator(POINTS, VALUES),
}


@pytest.mark.parametrize("name", IN_THE_PLANE)
def test_a_table_ends_with_its_data_but_for_rounding(name):
    table = IN_THE_PLANE[name]
    with pytest.raises(ValueError, match=rf"not finite at \(.*{type(table).__name__}.*Extend"):
        rk.Problem(WIDE, 0, rk.Dirichlet(table))
    rounded = rk.rectangle((-1e-9, 0), (1 + 5e-8, 1))
    f = rk.Problem(rounded, table, rk.Dirichlet(table)).f
    assert f([-1e-9, 0.5, 1 + 5e-8], [0, 0.25, 1]) == pytest.approx([0, 1, 3], abs=1e-5)


def test_rounding_is_no_excuse_for_half_a_table_at_map_coordinates():
    table = interpolate.RectBivariateSpline(5e5 + AXIS, 5e6 + AXIS, TABLE)
    with pytest.raises(ValueError, match="Extend its data"):
        rk.Problem(rk.rectangle((5e5, 5e6), (5e5 + 1, 5e6 + 1.5)), table, rk.Dirichlet(0))


@pytest.mark.parametrize("kind", [interpolate.RBFInterpolator, interpolate.NearestNDInterpolator])
def test_scattered_soundings_serve_the_whole_domain(kind):
    points = np.random.default_rng(0).uniform(0.4, 0.6, (30, 2))
    table = kind(points, points @ [1, 2])
    assert rk.Problem(square(), table, rk.Dirichlet(0)).f(1, 1) == pytest.approx(table([(1, 1)])[0])


def test_a_spline_that_just_covers_the_domain_serves_as_a_conductivity():
    k = interpolate.RectBivariateSpline(AXIS, AXIS, 1 + TABLE)
    problem = rk.Problem(square(), 1, rk.Dirichlet(lambda x, y: x), conductivity=k)
    assert rk.solve(problem, 1e-5)(0.3, 0.6) == pytest.approx(0.3, abs=1e-5)


@pytest.mark.parametrize(
    ("table", "beyond"),
    [
        (interpolate.RegularGridInterpolator((AXIS, AXIS), TABLE, "linear", False, 7), 7),
        (interpolate.RegularGridInterpolator((AXIS, AXIS), TABLE, "linear", False, None), 2.5),
        (interpolate.LinearNDInterpolator(POINTS, VALUES, fill_value=7), 7),
        (interpolate.RectBivariateSpline(AXIS, AXIS, TABLE, bbox=[0, 2, 0, 1]), 2.5),
        (IN_THE_PLANE["rect"].ev, 2),
    ],
)
def test_what_was_asked_for_beyond_the_data_is_kept(table, beyond):
    assert rk.Problem(WIDE, table, rk.Dirichlet(0)).f(1.5, 0.5) == pytest.approx(beyond)


def coefficient_at(x, table):
    nodes = np.linspace(0, x, 20)
    return rk.differentiation_matrix(nodes, {(1,): table}).dot(nodes)[-1]


@pytest.mark.parametrize(
    "make",
    [
        interpolate.CubicSpline,
        interpolate.PchipInterpolator,
        interpolate.Akima1DInterpolator,
        interpolate.make_interp_spline,
        interpolate.UnivariateSpline,
        interpolate.interp1d,
    ],
)
def test_tables_of_one_variable_end_with_their_data(make):
    assert coefficient_at(1 + 1e-12, make(AXIS, 1 + AXIS)) == pytest.approx(2)
    with pytest.raises(ValueError, match="Extend its data"):
        coefficient_at(1.5, make(AXIS, 1 + AXIS))


@pytest.mark.parametrize(
    ("table", "beyond"),
    [
        (interpolate.UnivariateSpline(AXIS, 1 + AXIS, ext="const"), 2),
        (interpolate.interp1d(AXIS, 1 + AXIS, fill_value="extrapolate"), 2.5),
        (interpolate.Akima1DInterpolator(AXIS, 1 + AXIS, extrapolate=True), 2.5),
        (interpolate.CubicSpline(AXIS, 1 + AXIS, extrapolate="periodic"), 1.5),
    ],
)
def test_tables_of_one_variable_extend_when_asked(table, beyond):
    assert coefficient_at(1.5, table) == pytest.approx(beyond)


X, Y, N, K, T = sp.symbols("x y n k t")
SERIES = {
    "Fourier": (
        sp.Sum(sp.sin(N * X) * sp.exp(-N * Y) / N**2, (N, 1, 500)),
        lambda x, y: sum(np.sin(n * x) * np.exp(-n * y) / n**2 for n in range(1, 501)),
    ),
    "Taylor": (sp.Sum((-X) ** N / sp.factorial(N), (N, 0, 30)), lambda x, y: np.exp(-x)),
    "triangle": (
        sp.Sum(X**K * Y**N, (K, 0, N), (N, 0, 2)),
        lambda x, y: 1 + (1 + x) * y + (1 + x + x * x) * y * y,
    ),
    "branch at zero": (
        sp.Sum(sp.Piecewise((X, sp.Eq(N, 0)), (Y / N, True)), (N, 0, 2)),
        lambda x, y: x + 1.5 * y,
    ),
    "backwards": (sp.Sum(N * X, (N, 4, 1)), lambda x, y: -5 * x),
    "product": (sp.Product(X + N * Y, (N, 1, 2)), lambda x, y: (x + y) * (x + 2 * y)),
    "infinite": (sp.Sum(X**N / sp.factorial(N), (N, 0, sp.oo)), lambda x, y: np.exp(x)),
    "geometric": (sp.Sum((X / 2) ** N, (N, 0, sp.oo)), lambda x, y: 2 / (2 - x)),
    "integral": (sp.Integral(sp.cos(T), (T, 0, X)), lambda x, y: np.sin(x)),
    "a number with no closed form": (
        X * sp.Integral(sp.exp(sp.cos(T)), (T, 0, sp.pi)),
        lambda x, y: x * np.pi * special.i0(1),
    ),
}


@pytest.mark.filterwarnings("ignore:.*encountered in divide")  # in the branch that is not taken
@pytest.mark.parametrize("name", SERIES)
def test_series_and_integrals_as_data(name):
    given, expected = SERIES[name]
    f = rk.Problem(square(), given, rk.Dirichlet(given)).f
    for copy in f, pickle.loads(pickle.dumps(f)):
        assert copy(*POINTS.T) == pytest.approx(expected(*POINTS.T), abs=1e-12)


def test_a_series_of_numbers_is_a_number():
    assert rk.Problem(square(), sp.Product(N, (N, 1, 4)), rk.Dirichlet(0)).f == 24


@pytest.mark.parametrize(
    ("u", "terms"),
    [
        ("Sum(sin(n*x) * y**n, (n, 1, 2))", "sin(x)*y + sin(2*x)*y**2"),
        ("Product(x + n*y, (n, 0, 2))", "x * (x + y) * (x + 2*y)"),
        ("Sum(Abs(x - n/3)**3, (n, 1, 2))", "Abs(x - 1/3)**3 + Abs(x - 2/3)**3"),
        ("Sum(x**n / factorial(n), (n, 0, oo))", "exp(x)"),
        ("Sum(x**n * y, (n, 0, 3))", "(1 + x + x**2 + x**3) * y"),
    ],
)
def test_a_manufactured_series_is_the_problem_of_its_terms(u, terms):
    given, plain = (rk.manufactured(square(), v, boundary=("robin", 1, 2)) for v in (u, terms))
    data = [rk.discretize(problem, grid(11), ghosts=True).f for problem in (given, plain)]
    assert data[0] == pytest.approx(data[1])


def test_a_kink_in_one_term_of_a_sum_is_found():
    with pytest.raises(ValueError, match="kink"):
        rk.manufactured(square(), "Sum(Abs(x - n/2), (n, 1, 5))")


def test_a_conductivity_may_wrap_a_table_that_ends_with_the_domain():
    table = interpolate.RegularGridInterpolator((AXIS, AXIS), np.tile(AXIS, (9, 1)))
    sides = {"bottom": rk.Dirichlet(0), "top": rk.Dirichlet(1)}
    sides |= dict.fromkeys(["left", "right"], rk.Flux(0))
    problem = rk.Problem(square(), 0, sides, conductivity=lambda x, y: np.exp(table((x, y))))
    assert rk.solve(problem, 1e-6).flux("top") == pytest.approx(1 / (1 - np.exp(-1)), abs=1e-5)


def test_a_gap_in_a_table_is_not_blamed_on_its_extent():
    table = interpolate.RegularGridInterpolator((AXIS, AXIS), np.where(TABLE == 1.5, np.nan, 1))
    with pytest.raises(ValueError, match="has no data there"):
        rk.solve(rk.Problem(square(), table, rk.Dirichlet(0)))


def test_masked_values_are_no_numbers():
    def f(x, y):
        return np.ma.masked_values(np.where(abs(x - 0.5) < 0.1, -9999.0, 1), -9999)

    with pytest.raises(ValueError, match="f is not finite"):
        rk.solve(rk.Problem(square(), f, rk.Dirichlet(0)))
