"""Domains, against Shapely and exact curves."""

import numpy as np
import pytest
import shapely
from domains import L_SHAPE, POLYGONS, SLIT, SQUARE, ellipse, every_curve, plate

import rbfkit as rk


def labels_at(domain, points):
    return [domain.curves[k].label for k in domain.locate(np.array(points, float)).curve]


@pytest.mark.parametrize("name", POLYGONS)
def test_containment_agrees_with_shapely(name):
    shape = POLYGONS[name]
    domain = rk.from_shapely(shape)
    scattered = np.random.default_rng(0).uniform(-1.2, 1.2, (20_000, 2))
    # Points level with a vertex are the hard ones for a crossing count.
    ticks = np.union1d(shapely.get_coordinates(shape), np.arange(-12, 13) / 8)
    for x, y in (scattered.T, np.meshgrid(ticks, ticks)):
        assert np.array_equal(domain.contains(x, y), shapely.intersects_xy(shape, x, y))
    assert domain.area == pytest.approx(shape.area)
    assert domain.bounds == shape.bounds


@pytest.mark.parametrize("seed", range(5))
def test_containment_in_random_stars(seed):
    rng = np.random.default_rng(seed)
    z = rng.uniform(0.1, 1, 200) * np.exp(1j * np.sort(rng.uniform(0, 2 * np.pi, 200)))
    vertices, (x, y) = np.column_stack([z.real, z.imag]), rng.uniform(-1, 1, (2, 5000))
    expected = shapely.intersects_xy(shapely.Polygon(vertices), x, y)
    assert np.array_equal(rk.polygon(vertices).contains(x, y), expected)


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-10])
def test_containment_follows_the_true_curves(gap):
    angle = np.linspace(0, 2 * np.pi, 1001)
    circle = np.array([np.cos(angle), np.sin(angle)])
    ring = rk.disk(radius=2, holes=[rk.disk(radius=1)])
    for radius, inside in [(1 - gap, 0), (1, 1), (1 + gap, 1), (2 - gap, 1), (2, 1), (2 + gap, 0)]:
        assert (ring.contains(*(radius * circle)) == inside).all()
    for factor, inside in [(1 - gap, 1), (1, 1), (1 + gap, 0)]:
        assert (ellipse().contains(*(factor * circle * [[2], [1]])) == inside).all()


def test_contains_broadcasts_and_takes_odd_points():
    disk = rk.disk()
    assert disk.contains(0, 0) and not disk.contains(1, 1)
    assert disk.contains([[0], [2]], [0, 0.5, 3]).tolist() == [[True, True, False], [False] * 3]
    assert disk.contains([], []).shape == (0,)
    assert not disk.contains([np.nan, np.inf, 1e300], 0).any()


def test_areas():
    assert plate().area == pytest.approx(2 - np.pi * 0.2**2)
    assert ellipse().area == pytest.approx(2 * np.pi)
    assert every_curve().area == pytest.approx(2 + np.pi / 8 + 0.8 / np.pi - np.pi / 16)
    assert rk.sector((1, 2), 3, 2, -1).area == pytest.approx(13.5)
    assert rk.sector((0, 0), 1, 0, 2 * np.pi).area == pytest.approx(np.pi)
    assert rk.polygon(SLIT).area == pytest.approx(1)
    assert rk.rectangle((5e6 + 2, 1), (5e6, 0)).area == pytest.approx(2)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("wrap", [list, np.array, shapely.Polygon])
def test_label_i_names_the_edge_from_vertex_i(wrap, direction, closed):
    vertices = L_SHAPE[::direction]
    domain = rk.polygon(wrap(vertices + vertices[:1] * closed), labels=list("abcdef"))
    middles = (np.array(vertices) + np.roll(vertices, -1, axis=0)) / 2
    assert labels_at(domain, middles) == list("abcdef")
    assert domain.area == pytest.approx(3)


def test_the_labels_of_ready_made_shapes():
    box = rk.rectangle((1, 1), (-1, -1), labels=["bottom", "right", "top", "left"])
    assert labels_at(box, [(0, -1), (1, 0), (0, 1), (-1, 0)]) == ["bottom", "right", "top", "left"]
    quarter = rk.sector((0, 0), 1, np.pi / 2, 0)
    assert labels_at(quarter, [(0, 0.5), (0.6, 0.8), (0.5, 0)]) == ["start", "arc", "stop"]
    holed = rk.from_shapely(POLYGONS["thin hole"], "outer", "inner")
    assert labels_at(holed, [(0.5, 0), (0.5, 0.49)]) == ["outer", "inner"]


def test_corners_are_bends_and_changes_of_label():
    domain = rk.polygon([(0, 0), (0.3, 0), (0.6, 0), *SQUARE[1:]], list("aabbbb"))
    assert set(map(tuple, domain.corners)) == {*SQUARE, (0.6, 0)}
    assert len(rk.disk().corners) == len(ellipse().corners) == 0


@pytest.mark.parametrize("stop", [2 * np.pi, -2 * np.pi])
def test_normals_point_out_of_the_domain_and_into_holes(stop):
    outline = rk.Parametric(lambda t: (2 * np.cos(t), np.sin(t)), 0, stop)
    domain, t = rk.Domain(outline, holes=[rk.disk(radius=0.5)]), np.linspace(0, 1, 50)
    for curve, gradient in [(0, [1 / 4, 1]), (1, [-1, -1])]:
        expected = domain.point(np.full(50, curve), t) * gradient
        expected /= np.linalg.norm(expected, axis=1, keepdims=True)
        assert domain.normal(np.full(50, curve), t) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("wrap", [np.array, shapely.Polygon])
@pytest.mark.parametrize("offset", [(7e-15, 0), (-7e-15, 7e-15), (0, -1e-12)])
@pytest.mark.parametrize("place", range(4))
def test_vertices_that_differ_by_rounding_count_as_one(place, offset, wrap):
    vertices = np.insert(np.array(SQUARE, float), place + 1, np.add(SQUARE[place], offset), axis=0)
    for labels in list("abcd"), [*"abcd"[:place], "speck", *"abcd"[place:]]:
        domain = rk.polygon(wrap(vertices), labels)
        assert labels_at(domain, [(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)]) == list("abcd")
        assert len(domain.curves) == 4
    chain = rk.Domain(list(map(rk.Line, vertices, np.roll(vertices, -1, axis=0), labels)))
    assert chain.labels == tuple("abcd")
    holed = rk.from_shapely(shapely.Polygon([(-2, -2), (4, -2), (0, 6)], [vertices]))
    assert len(holed.curves) == 7 and holed.area == pytest.approx(23)


def test_a_closing_vertex_may_miss_the_first_by_rounding():
    for labels in "abcd", "abcde":
        assert rk.polygon([*SQUARE, (7e-15, -7e-15)], list(labels)).labels == tuple("abcd")
