"""The neighbour search against SciPy's."""

import numpy as np
import pytest
from domains import grid
from scipy.spatial import KDTree

from rbfkit.geometry.neighbors import Neighbors

CLOUDS = {
    "random": lambda rng, d: rng.random((3000, d)),
    "ties": lambda rng, d: np.round(60 * grid({1: 61, 2: 31, 3: 11}[d], d)),
    "duplicates": lambda rng, d: np.repeat(rng.random((40, d)), 25, axis=0),
    "all alike": lambda rng, d: np.ones((100, d)),
    "twelve decades": lambda rng, d: (
        rng.normal(size=(3000, d)) * np.logspace(-12, 0, 3000)[:, None]
    ),
    "on a line": lambda rng, d: rng.random((500, 1)) * np.eye(d)[0],
    "far from the origin": lambda rng, d: 1e9 + rng.random((500, d)),
}


def assert_nearest(points, queries, found):
    """Compare distances, since either of two tied points is right."""
    expected = KDTree(points).query(queries, range(1, found.shape[1] + 1))[0]
    distances = np.linalg.norm(points[found] - queries[:, None], axis=2)
    np.testing.assert_allclose(distances, expected, rtol=1e-12)
    assert np.diff(np.sort(found, axis=1), axis=1).all()


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("cloud", CLOUDS)
def test_the_nearest_points_in_order(cloud, d):
    rng = np.random.default_rng(0)
    points = CLOUDS[cloud](rng, d)
    queries = points[::7] + rng.normal(size=points[::7].shape) * rng.choice([0, 1e-6, 50], (1, d))
    search = Neighbors(points)
    for n in (1, 30, 61):
        assert_nearest(points, points, search.nearest(n))
        assert_nearest(points, queries, search.nearest(n, queries))
        assert_nearest(points, queries, search.nearest(n, queries, ordered=True))


@pytest.mark.parametrize("count", [1, 2, 17, 300])
def test_every_point_can_be_asked_for(count):
    points = np.random.default_rng(0).random((count, 2))
    assert_nearest(points, points, Neighbors(points).nearest(count))
