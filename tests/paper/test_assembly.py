"""The global system, and `solve_on` with a user's nodes."""

import numpy as np
import pytest
import shapely
from domains import NOTCH, POLYGONS, SLIT, every_curve, grid, plate, square
from scipy.spatial import KDTree

import rbfkit as rk

MIXED = {"bottom": "dirichlet", "right": "neumann", "top": ("robin", 2, 3), "left": "dirichlet"}
CUBIC = "x**3 - 2*x*y**2 + y + 1"


@pytest.fixture(scope="module")
def nodes():
    return rk.starting_nodes(square(), 300)


@pytest.fixture(scope="module")
def problem():
    return rk.manufactured(square(), "sin(2*x) * exp(y)", boundary=MIXED)


def test_each_kind_of_row_with_its_data_and_scaling(problem, nodes):
    system = rk.discretize(problem, nodes)
    x, y = nodes.T
    u, h = np.sin(2 * x) * np.exp(y), KDTree(nodes).query(nodes, 2)[0][:, 1]
    between = (nodes > 0) & (nodes < 1)
    kinds = [
        (between.all(axis=1), {(2, 0): 1, (0, 2): 1}, -3 * u, h**2),
        ((x == 0) | (y == 0), {(0, 0): 1}, u, h**0),
        ((x == 1) & between[:, 1], {(1, 0): 1}, 2 * np.cos(2 * x) * np.exp(y), h),
        ((y == 1) & between[:, 0], {(0, 0): 2, (0, 1): 3}, 5 * u, h / (2 * h + 3)),
    ]
    assert system.h == pytest.approx(h)
    for rows, operator, f, G in kinds:
        expected = rk.differentiation_matrix(nodes, operator).toarray()[rows]
        assert rows.any()
        np.testing.assert_allclose(system.D().toarray()[rows], expected, atol=1e-6)
        assert system.f[rows] == pytest.approx(f[rows])
        assert system.G[rows] == pytest.approx(G[rows])
    np.testing.assert_allclose(system.GD().toarray(), system.G[:, None] * system.D().toarray())


@pytest.mark.parametrize(
    ("m", "mu", "rho"), [(1, 1, 3), (2, 2, 3), (4, 1, 3), (4, 2, 7), (6, 2, 9)]
)
def test_two_degrees_together_equal_each_alone(problem, nodes, m, mu, rho):
    together = rk.discretize(problem, nodes, m, mu=mu, rho=rho)
    for degree in (m, m + mu):
        alone = rk.discretize(problem, nodes, degree, n=(m + mu + 1) * (m + mu + 2), rho=rho).GD()
        assert abs(together.GD(degree) - alone).max() <= 1e-7 * abs(alone).max()


def test_changing_a_returned_matrix_leaves_the_system_alone(problem, nodes):
    system = rk.discretize(problem, nodes, mu=1)
    before = system.GD(5).toarray()
    system.GD(4).sort_indices()
    system.GD(5).data[:] = 0
    assert np.array_equal(system.GD(5).toarray(), before)


@pytest.mark.parametrize("ghosts", [False, True])
def test_inverse_rows_and_the_solution_against_dense_algebra(problem, nodes, ghosts):
    system = rk.discretize(problem, nodes, mu=1, ghosts=ghosts)
    for m in (5, 4):
        inverse = np.linalg.inv(system.GD(m).toarray())
        assert system.inverse_rows([0, 150, 7], m) == pytest.approx(inverse[[0, 150, 7]], abs=1e-8)
    solution = rk.solve_on(problem, nodes, mu=1, ghosts=ghosts)
    assert (len(inverse) > len(nodes)) == ghosts
    assert solution.values == pytest.approx(inverse[: len(nodes)] @ (system.G * system.f), abs=1e-9)


@pytest.mark.parametrize("ghosts", [False, True])
def test_a_polynomial_is_solved_exactly_with_every_curve_and_condition(ghosts):
    domain = every_curve()
    kinds = {"floor": "dirichlet", "cap": "neumann", "roof": ("robin", "1 + x", 2)}
    kinds |= {"wall": ("robin", 3, 0), "hole": "neumann"}
    operator = {(2, 0): "2 + y", (1, 1): 0.5, (0, 2): 1, (1, 0): lambda x, y: -y, (0, 0): -1}
    problem = rk.manufactured(domain, CUBIC, operator, kinds)
    solution = rk.solve_on(problem, rk.uniform_nodes(domain, 600), m=3, ghosts=ghosts)
    x, y = solution.nodes.T
    assert solution.values == pytest.approx(x**3 - 2 * x * y**2 + y + 1, abs=1e-8)


@pytest.mark.parametrize("m", [2, 4, 6])
def test_the_error_falls_at_least_like_h_to_the_m_minus_one(problem, m):
    coarse, fine = (rk.solve_on(problem, rk.uniform_nodes(square(), N), m) for N in (250, 4000))
    assert fine.error < coarse.error / 4 ** (m - 1)


@pytest.mark.parametrize("name", ["L", "notch", "thin hole"])
@pytest.mark.parametrize("m", [2, 6])
def test_no_stencil_reaches_across_a_gap(name, m):
    shape = POLYGONS[name]
    system = rk.discretize(rk.Problem(shape, exact=0), rk.uniform_nodes(shape, 500), m)
    links = shapely.linestrings(system.nodes[np.transpose(system.D().nonzero())])
    allowed = shape.buffer(1e-9)
    shapely.prepare(allowed)
    assert shapely.covers(allowed, links).all()


@pytest.mark.parametrize("vertices", [NOTCH, SLIT], ids=["notch", "slit"])
def test_an_insulating_cut_keeps_its_two_sides_apart(vertices):
    def u(x, y):
        return np.sqrt(0.5 - y + 1j * (x - 0.5)).imag

    cut = len(vertices) - 5
    # At the mouth of the cut, u has two values. So the top is given its flux instead.
    domain = rk.polygon(vertices, ["held", "held", "top", *["cut"] * cut, "top", "held"])
    conditions = {
        "held": rk.Dirichlet(u),
        "top": rk.Neumann(lambda x, y: -(0.5 / np.sqrt(0.5 - y + 1j * (x - 0.5))).imag),
        "cut": rk.Neumann(0),
    }
    solution = rk.solve(rk.Problem(domain, 0, conditions), 5e-2)
    x, y = np.meshgrid([0.49, 0.4989, 0.5011, 0.51], np.linspace(0.6, 1, 20))
    assert solution.converged
    assert solution(x, y) == pytest.approx(u(x, y), abs=0.05)


def test_no_stencil_reaches_across_a_slit():
    domain = rk.polygon(SLIT)
    system = rk.discretize(rk.Problem(domain, exact=0), rk.uniform_nodes(domain, 500), 6)
    links = shapely.linestrings(system.nodes[np.transpose(system.D().nonzero())])
    assert not shapely.crosses(links, shapely.LineString([(0.5, 0.5 + 1e-9), (0.5, 1)])).any()


def test_a_users_nodes_on_a_slit_get_twins():
    problem = rk.Problem(rk.polygon(SLIT), exact=1)
    solution = rk.solve_on(problem, grid(21))
    assert np.array_equal(solution.nodes[:441], grid(21))
    assert sorted(map(tuple, solution.nodes[441:])) == [
        pytest.approx((0.5, y)) for y in np.linspace(0.55, 1, 10)
    ]


@pytest.mark.parametrize("m", [3, 4, 6])
@pytest.mark.parametrize("boundary", ["dirichlet", MIXED], ids=["Dirichlet", "mixed"])
def test_a_regular_grid_keeps_its_order(boundary, m):
    nodes = np.random.default_rng(0).permutation(grid(21))
    solution = rk.solve_on(rk.manufactured(square(), CUBIC, boundary=boundary), nodes, m)
    assert np.array_equal(solution.nodes, nodes)
    assert solution.error < 1e-8


def test_a_grid_of_integers_with_unequal_steps():
    nodes = [(x, y) for x in range(0, 61, 3) for y in range(21)]
    problem = rk.Problem(rk.rectangle((0, 0), (60, 20)), 4, exact=lambda x, y: x**2 + y**2)
    assert rk.solve_on(problem, nodes).error < 1e-7


@pytest.mark.parametrize(
    "convert",
    [np.ndarray.tolist, np.float32, lambda nodes: nodes.round(7)],
    ids=["list", "float32", "seven decimals"],
)
def test_nodes_that_went_through_a_file_still_find_a_curved_boundary(convert):
    problem = rk.manufactured(plate(), CUBIC, boundary=("robin", 1, 1))
    assert rk.solve_on(problem, convert(rk.uniform_nodes(plate(), 800))).error < 1e-5


def test_a_grid_masked_by_a_hole_with_points_added_on_the_hole():
    domain, angle = plate(), np.linspace(0, 2 * np.pi, 30, endpoint=False)
    lattice = np.vstack([grid(25), grid(25)[grid(25)[:, 0] > 0] + (1, 0)])
    rim = (1, 0.5) + 0.2 * np.column_stack([np.cos(angle), np.sin(angle)])
    nodes = np.vstack([lattice[domain.contains(*lattice.T)], rim])
    assert rk.solve_on(rk.manufactured(domain, "sin(x) * exp(2*y)"), nodes).error < 1e-3


@pytest.mark.parametrize("half_plane", [True, False])
def test_the_half_plane_stencils_of_u4(half_plane):
    problem = rk.gallery.u4(half_plane=half_plane)
    nodes = rk.starting_nodes(problem.domain, 300)
    rows, columns = rk.discretize(problem, nodes).D().nonzero()
    assert (np.sum(nodes[rows] * nodes[columns], axis=1).min() >= 0) == half_plane


def growth_rate(condition, seed, ghosts):
    """The largest real part of an eigenvalue of u_t = Lap u, with the conditions eliminated."""
    nodes = rk.uniform_nodes(square(), 300, seed=seed)
    system = rk.discretize(rk.Problem(square(), 0, condition), nodes, ghosts=ghosts)
    D, free, bound = system.D().toarray(), system.interior.row, system.flux.row
    extension = np.linalg.solve(D[np.ix_(bound, bound)], -D[np.ix_(bound, free)])
    return np.linalg.eigvals(D[np.ix_(free, free)] + D[np.ix_(free, bound)] @ extension).real.max()


# For Robin(2, 1, 0) the slowest mode is a product of cos(k (x - 1/2)), where k tan(k / 2) = 2.
@pytest.mark.parametrize(
    ("condition", "exact"), [(rk.Robin(2, 1, 0), -2 * 1.7206672**2), (rk.Neumann(0), 0)]
)
def test_time_steps_need_ghosts_beside_flux_conditions(condition, exact):
    assert max(growth_rate(condition, seed, ghosts=False) for seed in range(4)) > 100
    for seed in range(4):
        assert growth_rate(condition, seed, ghosts=True) == pytest.approx(exact, abs=1e-2)
