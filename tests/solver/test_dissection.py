"""Nested dissection, against SuperLU and known solutions."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from rbfkit.errors import SingularSystemError
from rbfkit.linear import direct
from rbfkit.solver.system.dissection import exact_inverse, rough_inverse


def neighbourly(points, rng, wide=0):
    """Random rows on six neighbours, or on forty in some, with a dominant diagonal."""
    count = len(points)
    nearest = KDTree(points).query(points, [*range(1, min(41, count) + 1)])[1]
    lengths = np.where(rng.permutation(count) < wide, 41, 7)
    rows, places = np.nonzero(np.arange(nearest.shape[1]) < lengths[:, None])
    links = sparse.csr_array((rng.uniform(-1, 0.2, len(rows)), (rows, nearest[rows, places])))
    links.resize(count, count)
    return sparse.csr_array(links + sparse.diags_array(abs(links).sum(axis=1) + 0.1))


@pytest.fixture
def fallbacks(monkeypatch):
    calls, superlu = [], direct.factorize
    monkeypatch.setattr(direct, "factorize", lambda matrix: calls.append(matrix) or superlu(matrix))
    return calls


CLOUDS = {
    "even": lambda rng, count: rng.random((count, 2)),
    "graded": lambda rng, count: rng.normal(size=(count, 2)) * 1e-6 ** rng.random((count, 1)),
    "islands": lambda rng, count: rng.random((count, 2)) + 9 * rng.integers(0, 3, (count, 2)),
    "twins": lambda rng, count: rng.random((count, 2)).repeat(2, 0)[:count],
}


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize("count", [3, 13, 25, 49, 300, 3000])
def test_it_agrees_with_superlu(cloud, count, fallbacks):
    rng = np.random.default_rng(count)
    points = CLOUDS[cloud](rng, count)
    matrix, b = neighbourly(points, rng, wide=count // 30), rng.normal(size=count)
    expected, given = spsolve(matrix.tocsc(), b), b.copy()
    assert abs(rough_inverse(matrix, points)(given) - expected).max() < 1e-5 * abs(expected).max()
    assert (given == b).all()
    assert not fallbacks


def test_a_solve_is_linear_to_double_precision():
    rng = np.random.default_rng(0)
    points, (a, b) = rng.random((500, 2)), rng.normal(size=(2, 500))
    solve = rough_inverse(neighbourly(points, rng), points)
    assert abs(solve(a + 3 * b) - solve(a) - 3 * solve(b)).max() < 1e-13


def test_a_matrix_that_needs_row_exchanges_goes_to_superlu(fallbacks):
    rng = np.random.default_rng(0)
    points, x = rng.random((100, 2)).repeat(2, 0), rng.normal(size=200)
    matrix = sparse.kron(sparse.eye_array(100), [[0, 1.0], [2, 0]], format="csr")
    assert rough_inverse(matrix, points)(matrix @ x) == pytest.approx(x)
    assert len(fallbacks) == 1


def test_links_that_ignore_the_points_go_to_superlu(fallbacks):
    rng = np.random.default_rng(0)
    matrix, x = neighbourly(rng.random((3000, 2)), rng), rng.normal(size=3000)
    assert rough_inverse(matrix, rng.random((3000, 2)))(matrix @ x) == pytest.approx(x)
    assert len(fallbacks) == 1


def test_a_singular_matrix_is_refused():
    with pytest.raises(SingularSystemError):
        rough_inverse(sparse.csr_array(np.ones((3, 3))), np.eye(3, 2))


def bordered(points, rng, hubs):
    """A matrix whose last few unknowns are each linked with half of the others, both ways."""
    matrix = neighbourly(points, rng).tolil()
    for hub in range(len(points) - hubs, len(points)):
        reached = rng.permutation(len(points) - hubs)[::2]
        matrix[hub, reached], matrix[reached, hub] = rng.normal(size=(2, len(reached))) / 100
    return matrix.tocsr(), np.arange(len(points)) >= len(points) - hubs


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize("count", [13, 300, 3000])
def test_the_exact_inverse_keeps_all_digits_for_several_loads(cloud, count, fallbacks):
    rng = np.random.default_rng(count)
    points, x = CLOUDS[cloud](rng, count), rng.normal(size=(count, 3))
    matrix, is_hub = bordered(points, rng, hubs=3)
    solve = exact_inverse(matrix, points, is_hub)
    assert abs(solve(matrix @ x) - x).max() < 1e-12
    assert abs(solve(matrix @ x[:, 0]) - x[:, 0]).max() < 1e-12
    assert not fallbacks


@pytest.mark.parametrize(("pivot", "expected_fallbacks"), [(1e-6, 0), (1e-30, 1), (0.0, 1)])
def test_small_pivots_cost_the_exact_inverse_no_digits(pivot, expected_fallbacks, fallbacks):
    rng = np.random.default_rng(0)
    points, x = rng.random((128, 2)).repeat(2, 0), rng.normal(size=256)
    matrix = sparse.kron(sparse.eye_array(128), [[pivot, 1.3], [2.1, pivot]], format="csr")
    solve = exact_inverse(matrix, points, np.zeros(256, bool))
    assert abs(solve(matrix @ x) - x).max() < 1e-13
    assert len(fallbacks) == expected_fallbacks
