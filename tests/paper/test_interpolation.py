"""Cardinal functions and weights, against algebra, a dense solve and SciPy."""

import tracemalloc
from itertools import product
from math import comb, perm, prod

import numpy as np
import pytest
import sympy as sp
from domains import grid
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.stats import qmc

import rbfkit as rk
from rbfkit.interpolation import (
    cardinal_functions,
    saddle_matrix,
    stencil_weights,
    weights_by_degree,
)

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def exponents(d, m):
    return sorted((a for a in product(range(m + 1), repeat=d) if sum(a) <= m), key=sum)


def scattered(count, d, seed=0):
    """Well separated points in [-1, 1]**d."""
    return 2 * qmc.Halton(d, seed=seed).random(count) - 1


def stencil(d, m, seed=0):
    return scattered(2 * comb(m + d, d), d, seed)


def weights(nodes, center, operator, m, rho):
    return stencil_weights(nodes, [range(len(nodes))], [center], operator, m=m, rho=rho)[0]


def monomials(points, m):
    return np.prod(points[:, None] ** np.array(exponents(points.shape[1], m)), axis=2)


def differentiated_monomials(point, alpha, m):
    return [
        prod(perm(b, a) * x ** max(b - a, 0) for x, a, b in zip(point, alpha, beta, strict=True))
        for beta in exponents(len(alpha), m)
    ]


def papers_matrix(nodes, m, rho):
    P = monomials(nodes, m)
    return np.block([[cdist(nodes, nodes) ** rho, P], [P.T, np.zeros((P.shape[1],) * 2)]])


@st.composite
def settings_of_the_method(draw):
    d, rho = draw(st.integers(1, 3)), draw(st.sampled_from([1, 3, 5, 7, 9]))
    m = draw(st.integers(rho // 2, 5))
    alpha = draw(st.sampled_from(exponents(d, min(rho - 1, m, 4))))
    return stencil(d, m, draw(st.integers(0, 1000))), alpha, m, rho


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("m", range(11))
def test_the_cardinal_property(d, m):
    nodes = stencil(d, m)
    for rho in {1, min(2 * m + 1, 3), min(2 * m + 1, 9)}:
        values = cardinal_functions(nodes, nodes[:16], m=m, rho=rho)
        rounding = 10 * np.finfo(float).eps * np.linalg.cond(papers_matrix(nodes, m, rho), 1)
        assert abs(values - np.eye(len(nodes))[:16]).max() <= min(rounding, 1e-5)


@quick
@given(settings_of_the_method(), st.floats(-0.9, 0.9))
def test_polynomials_are_differentiated_exactly(setting, coordinate):
    nodes, alpha, m, rho = setting
    center = np.full(len(alpha), coordinate)
    w = weights(nodes, center, {alpha: 1}, m, rho)
    expected = differentiated_monomials(center, alpha, m)
    assert w @ monomials(nodes, m) == pytest.approx(expected, abs=1e-11 * abs(w).sum())


@quick
@given(settings_of_the_method(), st.floats(-12, 12), st.floats(-1000, 1000))
def test_weights_are_invariant_under_shift_and_scale(setting, decades, shift):
    nodes, alpha, m, rho = setting
    moved = 10**decades * (nodes + shift)
    before, after = (weights(x, x[0], {alpha: 1}, m, rho) for x in (nodes, moved))
    assert after * 10 ** (decades * sum(alpha)) == pytest.approx(
        before, abs=1e-6 * max(abs(before))
    )


@pytest.mark.parametrize(("d", "m"), [(1, 10), (2, 8), (2, 10), (3, 7)])
def test_high_degrees_reproduce_polynomials(d, m):
    nodes, alpha = stencil(d, m), (2,) + (0,) * (d - 1)
    w = weights(nodes, np.full(d, 0.1), {alpha: 1}, m, 3)
    expected = differentiated_monomials(np.full(d, 0.1), alpha, m)
    assert w @ monomials(nodes, m) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("alpha", "m", "rho"),
    [
        ((0,), 0, 1),
        ((2,), 1, 3),
        ((4,), 4, 5),
        ((0, 0), 1, 1),
        ((2, 0), 1, 3),
        ((0, 1), 3, 3),
        ((1, 1), 4, 3),
        ((2, 1), 5, 7),
        ((2, 2), 4, 9),
        ((0, 0, 2), 2, 3),
        ((1, 1, 1), 3, 5),
    ],
)
def test_weights_equal_a_dense_solve_of_the_papers_system(alpha, m, rho):
    d = len(alpha)
    nodes, center, x = stencil(d, m), np.full(d, 0.123), sp.symbols(f"x:{d}")
    kernel = sp.sqrt(sum(c**2 for c in x)) ** rho
    derivative = kernel.diff(*zip(x, alpha, strict=True))
    side = [*sp.lambdify(x, derivative)(*(center - nodes).T)]
    side += differentiated_monomials(center, alpha, m)
    expected = np.linalg.solve(papers_matrix(nodes, m, rho), side)[: len(nodes)]
    computed = weights(nodes, center, {alpha: 1}, m, rho)
    assert computed == pytest.approx(expected, abs=1e-8 * max(abs(expected)))


def test_the_saddle_matrix_is_shifted_and_scaled():
    nodes = 5 + 0.01 * stencil(2, 3)
    offsets = nodes - nodes[0]
    h = np.linalg.norm(offsets[1:], axis=1).min()
    assert saddle_matrix(nodes, m=3) == pytest.approx(papers_matrix(offsets / h, 3, 3))
    assert saddle_matrix(nodes, m=3, scaled=False) == pytest.approx(papers_matrix(offsets, 3, 3))


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize(
    ("kernel", "rho", "m"), [("linear", 1, 0), ("cubic", 3, 1), ("cubic", 3, 4), ("quintic", 5, 3)]
)
def test_interpolation_agrees_with_scipy(d, kernel, rho, m):
    nodes, points = scattered(300, d), scattered(37, d, seed=1)
    values, n = np.random.default_rng(0).normal(size=300), 2 * comb(m + d, d) + 1
    theirs = RBFInterpolator(nodes, values, neighbors=n, kernel=kernel, degree=m)
    ours = rk.differentiation_matrix(nodes, {(0,) * d: 1}, m, n=n, rho=rho, at=points)
    assert ours @ values == pytest.approx(theirs(points), abs=1e-6)


@pytest.mark.parametrize(
    ("order", "expected"),
    [(1, [1, -8, 0, 8, -1]), (2, [-1, 16, -30, 16, -1]), (4, [12, -48, 72, -48, 12])],
)
def test_the_classical_five_point_formulas(order, expected):
    D = rk.differentiation_matrix([0, 1, 2, 3, 4], {(order,): 1}, m=4, n=5, rho=5)
    assert 12 * D.toarray()[2] == pytest.approx(expected, abs=1e-9)


def test_the_classical_laplacian_in_the_plane():
    nodes = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)]
    assert weights(nodes, (0, 0), rk.laplacian(2), 2, 3) == pytest.approx([-4, 1, 1, 1, 1, 0])


@pytest.mark.parametrize("alpha", [(0,), (2,), (0, 0), (1, 0), (1, 1), (0, 2), (0, 1, 0)])
@pytest.mark.parametrize("m", [2, 3, 5])
def test_the_truncation_error_has_order_m_plus_one_minus_alpha(alpha, m):
    d = len(alpha)
    waves = np.random.default_rng(0).normal(size=(20, d))
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)

    def error(h):
        nodes = h * stencil(d, m)
        w = weights(nodes, np.zeros(d), {alpha: 1}, m, 3)
        return abs(w @ np.exp(1j * nodes @ waves.T) - np.prod((1j * waves) ** alpha, axis=1)).max()

    assert np.log2(error(0.2) / error(0.1)) == pytest.approx(m + 1 - sum(alpha), abs=0.1)


def test_variable_coefficients_are_taken_at_the_evaluation_points():
    nodes, points = scattered(400, 3), scattered(50, 3, seed=1)
    terms = {(2, 0, 0): lambda x, y, z: 1 + y, (0, 1, 1): -3, (0, 0, 0): lambda x, y, z: np.sin(z)}
    D = rk.differentiation_matrix(nodes, rk.Operator(terms), m=3, at=points)
    x, y, z = points.T
    expected = (1 + y) * 6 * x - 3 * x + np.sin(z) * (x**3 + x * y * z)
    assert D.shape == (50, 400) and D.format == "csr"
    assert D @ (nodes[:, 0] ** 3 + nodes.prod(axis=1)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("count", [30, 33, 3001])
def test_each_row_is_that_of_its_nearest_nodes_alone(count):
    nodes = scattered(count, 2)
    D = rk.differentiation_matrix(nodes, rk.laplacian(2))
    for row in (0, count // 2, count - 1):
        near = KDTree(nodes).query(nodes[row], 30)[1]
        expected = np.zeros(count)
        expected[near] = weights(nodes[near], nodes[row], rk.laplacian(2), 4, 3)
        assert D[[row]].toarray()[0] == pytest.approx(expected, abs=1e-8 * max(abs(expected)))


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.float32,
        np.int32,
        np.asfortranarray,
        lambda x: np.broadcast_to(x, x.shape),
    ],
    ids=["list", "float32", "integers", "Fortran order", "read-only"],
)
def test_a_regular_grid_in_any_form(convert):
    nodes = np.round(8 * grid(9))
    D = rk.differentiation_matrix(convert(nodes), rk.laplacian(2), m=np.int64(2))
    assert D @ (nodes**2).sum(axis=1) == pytest.approx(4)


@pytest.mark.parametrize(("d", "m"), [(2, 3), (2, 4), (2, 6), (3, 2), (3, 4)])
def test_a_regular_grid_with_the_default_stencil_size(d, m):
    nodes = grid(12, d)
    D = rk.differentiation_matrix(nodes, rk.laplacian(d), m=m)
    assert D @ (nodes**2).sum(axis=1) == pytest.approx(2 * d)


def test_no_evaluation_points_give_an_empty_matrix():
    D = rk.differentiation_matrix(scattered(50, 2), rk.laplacian(2), at=np.empty((0, 2)))
    assert D.shape == (0, 50)


@quick
@given(st.lists(st.integers(1, 6), min_size=1, max_size=11), st.integers(0, 999))
def test_a_shared_stencil_gives_each_centre_the_weights_of_a_dense_solve(counts, seed):
    rng, nodes = np.random.default_rng(seed), scattered(200, 2)
    hubs = rng.uniform(-0.5, 0.5, (len(counts), 2))
    stencils = KDTree(nodes).query(hubs, 24)[1]
    centers = hubs.repeat(counts, axis=0) + rng.uniform(-0.1, 0.1, (sum(counts), 2))
    c = rng.uniform(1, 2, len(centers))
    shared = weights_by_degree(nodes, stencils, centers, {(2, 0): c, (0, 2): c}, [2, 4], 5, counts)
    for k, stencil in enumerate(stencils.repeat(counts, axis=0)):
        x = nodes[stencil] - centers[k]
        for m, weights in zip([2, 4], shared[:, k], strict=True):
            P = np.prod(x[:, None] ** np.array(exponents(2, m)), axis=2)
            matrix = np.block([[cdist(x, x) ** 5, P], [P.T, np.zeros((P.shape[1],) * 2)]])
            on_monomials = [2 * (alpha in [(2, 0), (0, 2)]) for alpha in exponents(2, m)]
            laplacians = np.concatenate([25 * np.hypot(*x.T) ** 3, on_monomials])
            expected = c[k] * np.linalg.solve(matrix, laplacians)[:24]
            assert weights == pytest.approx(expected, abs=1e-7 * abs(expected).max())


def test_a_stencil_serves_thousands_of_centres_in_little_more_memory_than_their_weights():
    nodes, counts = scattered(200, 2), np.array([3, 3000, 129])
    stencils = KDTree(nodes).query(nodes[:3], 24)[1]
    centers = nodes[:3].repeat(counts, axis=0)
    centers += np.random.default_rng(0).uniform(-0.05, 0.05, centers.shape)
    slope = {(1, 0): np.ones(len(centers))}
    apart = weights_by_degree(nodes, stencils.repeat(counts, axis=0), centers, slope, [3], 5)
    tracemalloc.start()
    shared = weights_by_degree(nodes, stencils, centers, slope, [3], 5, counts)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert abs(shared - apart).max() < 1e-9 * abs(apart).max()
    assert peak < 20 * shared.nbytes
