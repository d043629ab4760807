"""Weights on stretched, turned, rounded and flat sets of points, against exact derivatives."""

import numpy as np
import pytest
from domains import grid, square
from scipy.spatial import KDTree

import rbfkit as rk
from rbfkit.interpolation import stencil_weights
from rbfkit.stencils.lowering import DegreeWarning, note_lowered, warns_of_lowering

pytestmark = pytest.mark.filterwarnings("error")
TURN = np.array([[np.cos(0.3), np.sin(0.3)], [-np.sin(0.3), np.cos(0.3)]])


def tensor(*axes):
    axes = [np.linspace(0, 1, axis) if np.isscalar(axis) else axis for axis in axes]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def polar(radii, count):
    r, angle = tensor(radii, 2 * np.pi * np.arange(count) / count).T
    return np.column_stack([r * np.cos(angle), r * np.sin(angle)])


def error(points, axis, **options):
    """The relative error in a first derivative of the product of sin 3 x_i."""
    x = np.asarray(points, float)
    alpha = tuple(int(a == axis) for a in range(x.shape[1]))
    exact = np.where(alpha, 3 * np.cos(3 * x), np.sin(3 * x)).prod(axis=1)
    D = rk.differentiation_matrix(points, {alpha: 1}, **options)
    return abs(D @ np.sin(3 * x).prod(axis=1) - exact).max() / abs(exact).max()


GRIDS = {
    "turned": tensor(20, 40) @ TURN,
    "float32": np.float32(tensor(20, 40) @ TURN),
    "six decimals": (tensor(20, 40) @ TURN).round(6),
    "20 by 200": tensor(20, 200),
    "aspect 20, float32": np.float32(tensor(20, np.arange(30) / 380) @ TURN),
    "aspect 200": tensor(20, np.arange(30) / 3800) @ TURN,
    "sheared": tensor(20, np.arange(30) / 200) @ [[1, 0.7], [0, 1]],
    "boundary layer": tensor(20, 1.15 ** np.arange(25) / 100),
    "polar": np.vstack([(0, 0), polar(np.arange(1, 9) / 20, 128)]),
    "annulus": polar(np.linspace(0.4, 0.45, 15), 48),
}


@pytest.mark.parametrize("name", GRIDS)
def test_grids_work_with_the_defaults(name):
    assert max(error(GRIDS[name], axis) for axis in (0, 1)) < 2e-3


def test_a_stretched_grid_keeps_its_fine_resolution():
    points = tensor(20, np.arange(30) / 380)
    u = np.sin(3 * points[:, 0]) * np.sin(60 * points[:, 1])
    D = rk.differentiation_matrix(points, rk.laplacian(2))
    assert D @ u == pytest.approx(-3609 * u, abs=0.02 * 3609)


def test_a_given_stencil_size_is_kept_between_the_nodes_too():
    points = GRIDS["aspect 20, float32"].astype(float)
    at = (points[:-31] + points[31:])[::30] / 2
    D = rk.differentiation_matrix(points, {(0, 0): 1}, n=36, at=at)
    assert (np.diff(D.indptr) == 36).all()
    assert D @ np.sin(3 * points[:, 0]) == pytest.approx(np.sin(3 * at[:, 0]), abs=1e-5)


@pytest.mark.parametrize(("d", "m", "n"), [(1, 4, 10), (2, 2, 12), (2, 4, 30), (3, 2, 20)])
def test_random_points_keep_their_nearest_nodes(d, m, n):
    points = np.random.default_rng(d + m).random((1000, d))
    nearest = KDTree(points).query(points, n)[1]
    D = rk.differentiation_matrix(points, rk.laplacian(d), m)
    expected = stencil_weights(points, nearest, points, rk.laplacian(d), m=m)
    assert np.array_equal(D.data, expected.ravel())


def test_four_planes_carry_a_cubic_and_say_so():
    points = tensor(np.arange(12) * 0.04, np.arange(12) * 0.04, np.arange(4) * 0.3)
    points[:, 2] += np.random.default_rng(0).normal(0, 1e-6, len(points))
    with pytest.warns(DegreeWarning, match=r"at 5\d\d points, from 4 to as low as 3") as caught:
        D = rk.differentiation_matrix(points, {(0, 0, 1): 1})
    assert [warning.filename for warning in caught] == [__file__]
    x, y, z = points.T
    assert D @ np.sin(x + y + z) == pytest.approx(np.cos(x + y + z), abs=0.1)


def test_a_rounded_line_is_refused():
    points = np.float32(np.linspace(0, 1, 500)[:, None] * TURN[0])
    with pytest.raises(rk.SingularSystemError, match=r"nodes \(\d+, .*collinear"):
        rk.differentiation_matrix(points, rk.laplacian(2))


def test_nested_calls_warn_once_and_count_each_point_once():
    @warns_of_lowering
    def level(count):
        note_lowered(grid(3)[:count], 5, 6 - count)

    with pytest.warns(DegreeWarning, match="at 3 points, from 5 to as low as 3") as caught:
        warns_of_lowering(lambda: [level(2), level(3)])()
    assert len(caught) == 1


def test_a_lower_degree_in_a_problem_is_reported():
    # Behind the long wall lies a pocket with too few nodes for a stencil of degree 6.
    wall = [(0.85, 1), (0.85, 0.11), (0.81, 0.11), (0.81, 1)]
    domain = rk.polygon([(0, 0), (1, 0), (1, 1), *wall, (0, 1)])
    with pytest.warns(DegreeWarning, match=r"at \d+ points?, from 6") as caught:
        rk.solve_on(rk.Problem(domain, 1, rk.Dirichlet(0)), rk.uniform_nodes(domain, 120), 6)
    assert len(caught) == 1
    rk.solve_on(rk.Problem(square(), 1, rk.Dirichlet(0)), grid(11))
