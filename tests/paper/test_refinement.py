"""Algorithm 2 against SciPy's Delaunay triangulation."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from domains import POLYGONS, grid, square
from scipy.spatial import Delaunay, KDTree

import rbfkit as rk
from rbfkit.refinement import refine


def as_set(rows):
    return {frozenset(row) for row in np.asarray(rows).tolist()}


def refined(domain, nodes, marked, **options):
    step = refine(domain, nodes, marked, **options)
    return np.vstack([nodes, step.barycenters, step.midpoints])


def graded_nodes(domain, levels):
    """Refine ever closer to the origin."""
    nodes = rk.starting_nodes(domain, 150)
    for level in range(levels):
        nodes = refined(domain, nodes, np.hypot(*nodes.T) < 0.5 * 0.6**level, seed=level)
    return nodes


def local_triangles(nodes, marked):
    for patch in KDTree(nodes).query(nodes[marked], 100)[1]:
        simplices = Delaunay(nodes[patch] - nodes[patch[0]]).simplices
        yield from patch[simplices[(simplices == 0).any(axis=1)]]


@pytest.mark.parametrize("domain", [square, rk.disk])
@pytest.mark.parametrize("levels", [0, 4])
def test_the_triangles_are_those_of_the_100_nearest_nodes(domain, levels):
    nodes = graded_nodes(domain(), levels)
    marked = np.arange(0, len(nodes), 3)
    expected = as_set(list(local_triangles(nodes, marked)))
    assert as_set(refine(domain(), nodes, marked).triangles) == expected


def test_each_triangle_gets_one_slightly_perturbed_barycentre():
    nodes = rk.starting_nodes(square())
    step = refine(square(), nodes, np.ones(len(nodes), bool))
    corners = nodes[step.triangles]
    sides = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    shares = np.linalg.solve(sides, (step.barycenters - corners[:, 0])[..., None])
    assert 0.9e-3 < abs(shares - 1 / 3).max() <= 1e-3
    assert abs(np.linalg.det(sides)).sum() / 2 == pytest.approx(1)


@pytest.mark.parametrize("zeta", [0.25, 0.33])
def test_the_zeta_rule_picks_the_boundary_edges(zeta):
    nodes = graded_nodes(square(), 2)
    step, expected = refine(square(), nodes, np.arange(0, len(nodes), 2), zeta=zeta), []
    for triangle in step.triangles:
        lengths = {(a, b): np.hypot(*(nodes[a] - nodes[b])) for a, b in combinations(triangle, 2)}
        for (a, b), length in lengths.items():
            on_one_side = ((nodes[a] == nodes[b]) & np.isin(nodes[a], [0, 1])).any()
            if on_one_side and length >= zeta * sum(lengths.values()):
                expected.append((a, b))
    assert expected and as_set(step.edges) == as_set(expected)
    assert step.midpoints == pytest.approx(nodes[step.edges].mean(axis=1), abs=2e-4)


@pytest.mark.parametrize("name", POLYGONS)
def test_new_nodes_are_inside_apart_and_on_the_boundary(name):
    shape = POLYGONS[name]
    domain = rk.from_shapely(shape)
    nodes = rk.starting_nodes(domain)
    for seed in range(2):
        step = refine(domain, nodes, np.arange(len(nodes)), seed=seed)
        assert shapely.contains_xy(shape, step.barycenters).all()
        assert shapely.intersects_xy(shape.boundary, step.midpoints).all() and len(step.midpoints)
        assert shapely.covers(shape.buffer(1e-9), shapely.polygons(nodes[step.triangles])).all()
        spacing = KDTree(nodes).query(nodes, 2)[0][:, 1].min()
        nodes = np.vstack([nodes, step.barycenters, step.midpoints])
        assert KDTree(nodes).query(nodes, 2)[0][:, 1].min() > 0.1 * spacing


def test_midpoints_are_projected_onto_curved_boundaries():
    ring = rk.disk(radius=2, holes=[rk.disk(radius=1)])
    nodes = rk.starting_nodes(ring)
    step = refine(ring, nodes, np.arange(len(nodes)))
    assert set(np.hypot(*step.midpoints.T).round(14)) == {1, 2}
    assert (abs(np.hypot(*step.barycenters.T) - 1.5) < 0.5).all()


def test_merging_works_across_many_decades():
    domain = rk.gallery.u4().domain
    nodes = rk.starting_nodes(domain)
    for seed in range(40):
        nodes = refined(domain, nodes, np.argsort(np.hypot(*nodes.T))[:4], seed=seed)
    gaps = KDTree(nodes).query(nodes, 2)[0][:, 1]
    assert gaps.min() < 1e-8
    assert (gaps > 0.01 * np.hypot(*nodes.T)).all()


def test_the_ties_of_a_regular_grid_leave_no_crowded_nodes():
    nodes = refined(square(), grid(11), np.arange(121))
    assert len(nodes) >= 121 + 200
    assert KDTree(nodes).query(nodes, 2)[0][:, 1].min() > 0.01


@pytest.mark.parametrize("marked", [[], np.zeros(121, bool)], ids=["indices", "mask"])
def test_nothing_marked_adds_nothing(marked):
    assert len(refined(square(), grid(11), marked)) == 121
