"""Bad input raises a ValueError or TypeError that names the cause."""

import math
import warnings

import numpy as np
import pytest
import shapely
import sympy as sp
from domains import SQUARE, grid, plate, square
from scipy.interpolate import CubicSpline, RegularGridInterpolator

import rbfkit as rk

NODES = np.random.default_rng(0).random((100, 2))
ZERO = rk.Dirichlet(0)
X, N = sp.symbols("x n")


def refused(cause):
    return pytest.raises((ValueError, TypeError), match=cause)


def replaced(row, point):
    nodes = NODES.copy()
    nodes[row] = point
    return nodes


RUNS = {
    "solve": lambda problem, **options: rk.solve(problem, **options),
    "adapt": lambda problem, **options: rk.adapt(problem, **options),
    "solve_on": lambda problem, **options: rk.solve_on(problem, grid(11), **options),
}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rho": 4}, "rho must be odd"),
        ({"rho": 1}, "too rough"),
        ({"rho": -3}, "rho must be at least"),
        ({"rho": 7, "m": 2}, "m=2 is too low for rho=7"),
        ({"m": -1}, "m must be at least"),
        ({"m": 2.5}, "m must be an integer"),
        ({"n": 14}, "n=14 is below the (15|21) monomials"),
    ],
)
def test_the_parameters_of_the_method(options, cause):
    with refused(cause):
        rk.differentiation_matrix(NODES, rk.laplacian(2), **options)
    for method in ("adapt", "solve_on"):
        with refused(cause):
            RUNS[method](rk.gallery.u3(), **options)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        (replaced(71, NODES[17]), "(17 and 71|71 and 17) are duplicates"),
        (replaced(71, NODES[17] + 1e-15), "(17 and 71|71 and 17) are duplicates"),
        (replaced(42, np.nan), "finite.*row 42"),
        (replaced(42, np.inf), "finite.*row 42"),
        (NODES[:, :1] * [1, 0.3], r"nodes \(\d+, .*collinear"),
        (NODES[:20], "at least 30 nodes, not 20"),
        (NODES[:0], "at least 30 nodes, not 0"),
        (NODES.T, r"shape \(N, 2\)"),
        (NODES + 0j, "complex"),
        ([(0, 0), (1,)], "array of numbers"),
    ],
)
def test_nodes_for_weights(nodes, cause):
    with refused(cause):
        rk.differentiation_matrix(nodes, rk.laplacian(2))


def test_nodes_on_one_circle_cannot_carry_a_quadratic():
    angle = np.linspace(0, 6, 12)
    with pytest.raises(rk.SingularSystemError, match="degree 2"):
        rk.differentiation_matrix(np.c_[np.cos(angle), np.sin(angle)], rk.laplacian(2), m=2)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        (np.vstack([grid(11), grid(11)[60]]), "(60 and 121|121 and 60) are duplicates"),
        (np.vstack([grid(11), grid(11)[3]]), "(3 and 121|121 and 3) are duplicates"),
        (np.vstack([grid(11), (0.5, 1.01)]), "outside the domain; node 121"),
        (np.vstack([grid(11), (0.5, np.nan)]), "finite.*row 121"),
        (NODES, "No node lies on the boundary"),
        (grid(11)[np.isin(grid(11), [0, 1]).any(axis=1)], "All nodes lie on the boundary"),
        (grid(4), "needs at least"),
        (500, r"shape \(N, 2\)"),
    ],
)
def test_nodes_for_a_problem(nodes, cause):
    with refused(cause):
        rk.solve_on(rk.gallery.u3(), nodes)


@pytest.mark.parametrize("method", ["solve", "adapt"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tol": 0}, "tol must be positive"),
        ({"tol": -1e-3}, "tol must be positive"),
        ({"tol": np.nan}, "tol must be finite"),
        ({"tol": "1e-3"}, "tol must be a real number"),
        ({"mu": 0}, "mu must be at least 1"),
        ({"seed": -1}, "seed"),
        ({"max_levels": 0}, "max_levels"),
        ({"max_nodes": 0}, "max_nodes"),
    ],
)
def test_the_options_of_the_loop(method, options, cause):
    with refused(cause):
        RUNS[method](rk.gallery.u3(), **options)


@pytest.mark.parametrize("method", RUNS)
def test_something_other_than_a_problem(method):
    with refused("Expected a Problem"):
        RUNS[method](rk.gallery.u3)


@pytest.mark.parametrize(
    ("indicator", "cause"),
    [
        ("fe", "needs an exact solution"),
        ("residual", "Unknown indicator.*'est'"),
        (lambda state: 1.0, "one real number for each"),
        (lambda state: state.values * np.nan, r"not finite at \("),
    ],
)
def test_indicators(indicator, cause):
    with refused(cause):
        rk.adapt(rk.Problem(square(), 1, ZERO), indicator=indicator)


@pytest.mark.parametrize("role", ["f", "boundary data", "coefficient"])
@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x, y: math.log(x - 0.5), r"not finite at \(0"),
        (lambda x, y: 1 if x > 0.5 else None, "real numbers"),
        (lambda point: point[0], "one array per coordinate"),
        (lambda x, y: np.array([x, y]), "returned shape"),
        (lambda x, y: x[:, None], "returned shape"),
        (lambda x, y: x + 1j, "complex"),
        (lambda x, y: None, "real numbers"),
        (lambda x, y: np.sqrt(x - 0.5), r"not finite at \(0"),
        (np.inf, "finite"),
        (1j, "real number"),
        ("x + y", "real number or a function"),
        (sp.Symbol("k") * sp.Symbol("x"), r"Substitute values for \['k'\]"),
        (sp.Symbol("z"), "depends on z"),
        (sp.Symbol("x") > 0, "one real value"),
        (sp.DiracDelta(sp.Symbol("x")), "not a function"),
        (RegularGridInterpolator([[0, 0.5]] * 2, np.eye(2)), "Extend its data"),
        (sp.Integral(sp.sin(sp.sin(N)), (N, 0, X)), r"holds Integral\(sin.*no closed form.*quad"),
        (sp.Sum(sp.sin(N * X) / (N**3 + 1), (N, 1, sp.oo)), r"holds Sum\(.*no closed form.*limits"),
        (sp.Product(1 + X / (N**3 + 1), (N, 1, sp.oo)), r"holds Product\(.*no closed form"),
        (sp.Sum(sp.sin(N**2), (N, 0, sp.floor(9 * X))), r"holds Sum\(.*no closed form"),
        (CubicSpline([0, 1], [0, 1]), "one variable"),
    ],
)
def test_data_is_refused_when_the_problem_is_built(role, function, cause):
    with refused(cause):
        if role == "f":
            rk.Problem(square(), function, ZERO)
        elif role == "boundary data":
            rk.Problem(square(), 0, rk.Neumann(function))
        else:
            rk.Problem(square(), 0, ZERO, operator={(2, 0): 1, (0, 2): 1, (1, 0): function})


@pytest.mark.parametrize("method", ["adapt", "solve_on"])
def test_f_that_is_infinite_at_one_node(method):
    problem = rk.Problem(square(), lambda x, y: 1 / np.hypot(x - 0.5, y - 0.5), ZERO)
    with refused(r"f is not finite at \(0.5, 0.5\)"):
        RUNS[method](problem, **({"start": grid(11)} if method == "adapt" else {}))


def test_f_that_is_undefined_on_a_small_patch_is_refused_before_the_first_level():
    def f(x, y):
        return np.log(np.hypot(x - 0.31, y - 0.62) - 0.003)

    with refused(r"f is not finite at \(0.3\d+, 0.6\d+\)"):
        rk.solve(rk.Problem(square(), f, ZERO), progress=lambda _: pytest.fail("too late"))


@pytest.mark.parametrize(
    ("operator", "cause"),
    [
        ({(2, 0): 1, (0, 2): -1}, "not elliptic"),
        ({(2, 0): 1, (0, 1): -1}, "not elliptic"),
        ({(2, 0): 1, (1, 1): 2, (0, 2): 1}, "not elliptic"),
        ({(2, 0): lambda x, y: y - 0.1, (0, 2): 1}, r"not elliptic at \("),
        ({(1, 0): 1}, "second-order"),
        ({(4, 0): 1, (0, 4): 1}, "second-order"),
        (rk.laplacian(3), "2D"),
        ({(2, 0): 1, (2,): 1}, "one length"),
        ({(2, -1): 1}, "at least 0"),
        ({"xx": 1}, "tuple"),
        ({}, "at least one term"),
        ("laplacian", "dict"),
    ],
)
def test_operators(operator, cause):
    with refused(cause):
        rk.Problem(square(), 0, ZERO, operator=operator)


@pytest.mark.parametrize(
    ("boundary", "cause"),
    [
        (dict.fromkeys(["wall", "cold", "hot"], ZERO), r"No condition.*\['pipe'\].*'wall'"),
        (dict.fromkeys([*plate().labels, "lid"], ZERO), r"labelled \['lid'\].*'wall'.*'pipe'"),
        (None, "Dirichlet"),
        (0, "Dirichlet"),
        (rk.Dirichlet, "Dirichlet"),
        (rk.Robin(lambda x, y: 0 * x, 0, 1), "a = b = 0"),
    ],
)
def test_conditions(boundary, cause):
    with refused(cause):
        rk.Problem(plate(), 0, boundary)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: rk.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "self-intersecting"),
        (lambda: rk.polygon([(0, 0), (3, 2), (3, 0), (0, 1)]), r"self-intersecting.*near \("),
        (lambda: rk.polygon([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)]), "touches itself"),
        (lambda: rk.polygon([(0, 0), (1, 1), (2, 2)]), "no area"),
        (lambda: rk.polygon([(0, 0), (1, 1)]), "at least 3"),
        (lambda: rk.polygon([(0, 0), (1, 0), (0, np.nan)]), "finite"),
        (lambda: rk.polygon(SQUARE, ["a", "b"]), "2 labels for 4 edges"),
        (lambda: rk.polygon(SQUARE, [1, 2, 3, 4]), "string"),
        (lambda: rk.polygon(SQUARE, holes=[SQUARE]), "hole must be a domain"),
        (lambda: rk.polygon(SQUARE, holes=[rk.disk((3, 3))]), "Hole 0 lies outside"),
        (lambda: rk.polygon(SQUARE, holes=[rk.disk((1, 0.5), 0.1)]), "Hole 0.*crosses"),
        (lambda: rk.polygon(SQUARE, holes=[rk.disk((0.5, 0.2), 0.2)]), "Hole 0.*touches"),
        (lambda: rk.disk(holes=[rk.disk(radius=2)]), "Hole 0"),
        (lambda: rk.disk(holes=[rk.disk((x, 0), 0.3) for x in (0, 0.4)]), "0 and 1 overlap"),
        (lambda: rk.disk(holes=[rk.disk(radius=r) for r in (0.5, 0.2)]), "0 and 1 overlap"),
        (lambda: rk.disk(radius=-1), "radius must be positive"),
        (lambda: rk.disk(1), "pair"),
        (lambda: rk.sector((0, 0), 1, 0, 90), "radians"),
        (lambda: rk.Domain([rk.Line((0, 0), (1, 0)), rk.Line((1, 0), (1, 1))]), "not closed"),
        (lambda: rk.Domain(SQUARE), "use polygon"),
        (lambda: rk.Parametric(lambda t: (t, abs(t - 0.3))), "not smooth near t=0.(3|29)"),
        (lambda: rk.from_shapely(shapely.MultiPoint(SQUARE).buffer(0.1)), "MultiPolygon"),
        (lambda: rk.Problem(SQUARE, 0, ZERO), "Expected a domain"),
    ],
)
def test_domains(build, cause):
    with refused(cause):
        build()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rk.manufactured(square(), "k * x"), r"\['k'\]"),
        (lambda: rk.manufactured(square(), "Integral(sin(sin(t)), (t, 0, x))"), "u holds Integral"),
        (lambda: rk.manufactured(square(), "x", boundary="periodic"), "'neumann'"),
        (lambda: rk.solve(rk.gallery.u3(), resolve=[(1, 2, 3)]), "resolve"),
        (lambda: rk.gallery.u4(y0=(-0.1, 0.1)), "missing quadrant"),
        (lambda: rk.gallery.u4(reading="other"), "'prose' or 'printed'"),
        (lambda: rk.uniform_nodes(square(), 0), "count"),
    ],
)
def test_other_arguments(call, cause):
    with refused(cause):
        call()


@pytest.mark.parametrize("shape", [rk.disk, rk.ball])
def test_a_hole_without_nodes_is_not_passed_over(shape):
    hollow = shape() - shape(radius=0.3)
    nodes = rk.uniform_nodes(hollow, 1500)
    nodes = nodes[np.linalg.norm(nodes, axis=1) > 0.301]
    with pytest.raises(ValueError, match="No node lies on the boundary near"):
        rk.solve_on(rk.Problem(hollow, -1, rk.Dirichlet(0)), nodes)


def test_a_grid_that_stops_short_of_two_sides_is_told_so():
    nodes = np.reshape(np.meshgrid(*[np.arange(0, 1, 0.05)] * 2), (2, -1)).T
    problem = rk.Problem(rk.rectangle((0, 0), (1, 1), "wall"), -1, rk.Dirichlet(0))
    with pytest.raises(ValueError, match=r"No node lies on the boundary near \(1, 0.5\)"):
        rk.solve_on(problem, nodes)


@pytest.mark.parametrize("call", [rk.solve_on, rk.discretize])
@pytest.mark.parametrize("d", [2, 3])
def test_a_side_that_has_only_its_rim_of_nodes_is_warned_of(d, call):
    shape = rk.rectangle((0, 0), (1, 1), "wall") if d == 2 else rk.box((0, 0, 0), (1, 1, 1))
    nodes = np.reshape(np.meshgrid(*[np.linspace(0, 1, 21 if d == 2 else 11)] * d), (d, -1)).T
    is_lid = (nodes[:, -1] == 1) & (abs(nodes[:, :-1] - 0.5) < 0.49).all(axis=1)
    problem = rk.Problem(shape, -1, rk.Dirichlet(0))
    with pytest.warns(RuntimeWarning, match=r"no nodes for a long way around \(.*, 1\)"):
        call(problem, nodes[~is_lid], m=2)
    with warnings.catch_warnings(action="error"):
        call(problem, nodes, m=2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("d", [1, 2, 3])
def test_adapted_nodes_leave_no_gap_in_the_boundary(d):
    problem = rk.gallery.u3(d=d)
    adapted = rk.adapt(problem, 3e-2)
    assert rk.solve_on(problem, adapted.nodes).error < 1.0


def test_a_refinement_that_loses_a_side_is_warned_of():
    def without_the_lid(state, marked):
        x, y = grid(31).T
        return grid(31)[(y < 1) | (x == 0) | (x == 1)]

    problem = rk.manufactured(square(), "sin(pi * x) * sinh(pi * y)")
    with pytest.warns(RuntimeWarning, match="no nodes for a long way"):
        rk.adapt(problem, 1e-6, refine=without_the_lid, max_levels=2)
