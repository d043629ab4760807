"""The spacing field, quasi-uniform nodes and the paper's starting nodes."""

import numpy as np
import pytest
import shapely
from domains import POLYGONS, ellipse, every_curve, plate, square
from scipy.spatial import KDTree

import rbfkit as rk
from benchmarks.verification import check_points
from rbfkit.geometry.spacing import SpacingField, demands

DOMAINS = [square, rk.disk, plate, ellipse, every_curve]


@pytest.mark.parametrize("count", [1, 13, 2000])
@pytest.mark.parametrize("slope", [0.01, 0.3])
def test_the_spacing_is_the_lowest_of_all_the_cones(count, slope):
    rng = np.random.default_rng(count)
    centers, points = rng.random((count, 2)), rng.uniform(-0.5, 1.5, (3000, 2))
    h, radius = 10 ** rng.uniform(-6, 0, count), 0.02 * rng.random(count)
    gaps = np.linalg.norm(points[:, None] - centers, axis=2) - radius
    lowest = np.minimum((h + slope * gaps.clip(0)).min(axis=1), 0.1)
    field = SpacingField(demands(centers, h, radius), slope, ceiling=0.1)
    assert field(points) == pytest.approx(lowest, rel=1e-9)


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("count", [1000, pytest.param(25_000, marks=pytest.mark.sweep)])
def test_uniform_nodes_are_as_many_as_asked_apart_and_leave_no_gap(domain, count):
    domain = domain()
    nodes, h = rk.uniform_nodes(domain, count), np.sqrt(domain.area / count)
    tree = KDTree(nodes)
    assert len(nodes) == pytest.approx(count, rel=0.02)
    assert domain.contains(*nodes.T).all()
    assert tree.query(nodes, 2)[0][:, 1].min() > 0.5 * h
    assert tree.query(check_points(domain))[0].max() < 1.2 * h


@pytest.mark.parametrize("place", [rk.uniform_nodes, rk.starting_nodes])
@pytest.mark.parametrize("name", POLYGONS)
def test_nodes_lie_in_the_polygon_and_on_every_vertex(name, place):
    shape = POLYGONS[name]
    nodes = place(shape, 300, seed=1)
    assert shapely.intersects_xy(shape, nodes).all()
    assert set(map(tuple, shapely.get_coordinates(shape))) <= set(map(tuple, nodes))
    assert len(np.unique(nodes, axis=0)) == len(nodes)


@pytest.mark.parametrize("place", [rk.uniform_nodes, rk.starting_nodes])
def test_nodes_are_exactly_on_a_circle_or_well_inside_it(place):
    depth = 1 - np.hypot(*place(rk.disk(), 500, seed=1).T)
    on_circle = abs(depth) < 1e-15
    assert on_circle.sum() > 50 and depth[~on_circle].min() > 0.02


def test_a_seed_perturbs_the_starting_nodes_by_a_hundredth():
    first, again, other = (rk.starting_nodes(square(), seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert len(first) == pytest.approx(120, rel=0.05)
    assert 0.01 < np.hypot(*(first - other).T).max() <= 0.02 + 1e-12


def test_adapt_starts_from_the_starting_nodes():
    problem = rk.gallery.u4()
    start = rk.adapt(problem, tol=10, seed=5).nodes
    assert np.array_equal(start, rk.starting_nodes(problem.domain, seed=5))
