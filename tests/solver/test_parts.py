"""The solver's coefficients, space, operator, load and estimate, each by itself."""

import numpy as np
import pytest
from domains import square

import rbfkit as rk
from rbfkit.geometry.nodes import NodeSet
from rbfkit.solver.corners.fans import read_fans
from rbfkit.solver.corners.finding import find_corners
from rbfkit.solver.data.sampled import SampledModel
from rbfkit.solver.data.scan import scan
from rbfkit.solver.estimate.value_error import diagnose
from rbfkit.solver.model.coefficients import Coefficients
from rbfkit.solver.nodes.placing import Placer
from rbfkit.solver.system.load import load_of
from rbfkit.solver.system.operator import discretize
from rbfkit.solver.system.solved import Solved, solve_load

L_SHAPE = rk.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
POINTS = np.random.default_rng(0).uniform(0.01, 0.99, (500, 2))


def sampled(problem):
    return SampledModel(problem, 20_000, 10**5)


def operator_of(problem, h=0.04):
    data = sampled(problem)
    materials = data.model.materials
    corners = find_corners(materials, data.ends, read_fans(materials, data.ends))
    placer = Placer(data.model, corners, 0, 10**5, np.empty((0, 4)))
    layout = placer.place(np.array([[0, 0, h, 10.0]]), 0.1)
    return discretize(data.model, layout, (6, 8), 0.0)


def values(piece, points=POINTS):
    return piece.at(NodeSet.interior(piece.nodes.domain, points))[0]


@pytest.fixture(scope="module")
def held():
    return operator_of(rk.Problem(square(), 0, rk.Dirichlet(0)))


@pytest.mark.parametrize("units", [1, -1, 1e-9])
def test_rates_do_not_depend_on_the_sign_or_units_of_the_equation(units):
    terms = {(2, 0): 8, (0, 2): 2, (1, 0): -12, (0, 1): 16, (0, 0): np.array([36, -100])}
    operator = Coefficients.of({alpha: units * c * np.ones(2) for alpha, c in terms.items()})
    assert operator.velocity == pytest.approx(np.array([[3, -4]] * 2))
    assert operator.wavenumber == pytest.approx([3, 0])
    assert operator.decay_rate == pytest.approx([0, 5])


def test_a_mapped_operator_gives_the_same_on_the_mapped_function():
    rng = np.random.default_rng(0)
    operator, matrix = Coefficients(rng.normal(size=(5, 6))), rng.normal(size=(2, 2))
    wave = rng.normal(size=2)  # u = exp(wave . matrix x)

    def symbol(operator, k):
        return operator.table @ [1, k[0], k[1], k[0] ** 2, k[0] * k[1], k[1] ** 2]

    assert symbol(operator.mapped(matrix), wave) == pytest.approx(symbol(operator, wave @ matrix))


def test_a_space_holds_the_polynomials_of_its_degree(held):
    def u(points):
        return (points[:, 0] - 0.3 * points[:, 1]) ** 8

    (piece,) = held.space.function(u(held.space.sites[0].cloud.points), offset=2.0)
    assert values(piece) == pytest.approx(u(POINTS) + 2, abs=1e-11)


def test_stored_weights_give_what_interpolation_does():
    space = operator_of(rk.Problem(L_SHAPE, 1, rk.Neumann(0)), 0.08).space
    rng, places = np.random.default_rng(0), NodeSet.interior(L_SHAPE, POINTS)
    table = rng.normal(size=(len(POINTS), 6))
    for request in range(4):
        table = table + (request == 3)  # which must not be answered from the store
        unknowns = rng.normal(size=space.size)
        pieces = space.function(unknowns, offset=1e3)
        (direct,) = pieces[0].applied(table[None], places, None)
        solved = Solved(space, unknowns, 1e3, pieces, None, None, [])
        assert solved.apply("test", 0, table, places) == pytest.approx(
            direct, abs=1e-7 * abs(direct).max()
        )


def test_an_operator_and_its_mass_have_the_eigenvalues_of_the_square(held):
    matrix = held.matrices[8].tocsr().toarray()
    inverses = np.linalg.eigvals(np.linalg.solve(matrix, np.diag(held.mass)))
    lowest = np.sort(-1 / inverses[np.argsort(-abs(inverses))[:4]].real)
    assert lowest == pytest.approx(np.pi**2 * np.array([2, 5, 5, 8]), rel=1e-5)


@pytest.mark.parametrize("u", ["sin(2*x) * exp(y)", "x**3 * y", "cos(x + y)"])
def test_one_operator_serves_any_load_as_a_dense_solve_does(held, u):
    problem = rk.manufactured(square(), u)
    load = load_of(held, sampled(problem).model)
    solved = solve_load(held, load, 1e-11)
    dense = np.linalg.solve(held.matrices[8].tocsr().toarray(), load)
    assert solved.values == pytest.approx(dense[held.space.node_rows], abs=1e-9)
    assert values(solved.pieces[0]) == pytest.approx(problem.exact(*POINTS.T), abs=1e-7)


def test_a_load_is_linear_in_the_data_at_corners_interfaces_and_sources():
    def problem(f, g, strength):
        return rk.Problem(
            L_SHAPE,
            f,
            rk.Robin(1, 1, g),
            regions=[rk.Region(rk.rectangle((0, 0), (1, 1)), 5)],
            sources=[rk.PointSource((1.5, 0.5), strength)],
        )

    operator = operator_of(problem(1, 1, 1), 0.1)
    f, g, source, whole = (
        load_of(operator, sampled(problem(*data)).model) for data in [*np.eye(3), (2, -3, 5)]
    )
    corners = slice(operator.space.starts[-1], None)
    assert f[corners].any() and g[corners].any() and source[corners].any()
    assert whole == pytest.approx(2 * f - 3 * g + 5 * source, abs=1e-12)


def estimate(operator, problem, unknowns):
    """Judge a function that no solve has made."""
    data, none = sampled(problem), np.zeros(len(operator.h))
    scans = [scan(*data.model.materials, *data.grids, *data.traces, np.empty((0, 2)), 1e-6)]
    space = operator.space
    function = Solved(space, unknowns, 0.0, space.function(unknowns), unknowns, none, [0.0, 0.0])
    return diagnose(operator, function, data.model, scans, 1e-6).error.max()


FAULTS = {
    "smooth": lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y),
    "harmonic": lambda x, y: x * y,
    "narrow": lambda x, y: np.exp(-200 * ((x - 0.4) ** 2 + (y - 0.6) ** 2)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_estimate_measures_a_known_error(held, fault):
    problem, points = rk.manufactured(square(), "x**2 + y**3"), held.space.nodes
    exact = problem.exact(*points.T)
    assert estimate(held, problem, exact) < 1e-10
    assert 1e-4 < estimate(held, problem, exact + 1e-4 * FAULTS[fault](*points.T)) < 1e-3
