"""Shapely's shapes and points wherever ours are taken, and the debris that comes with them."""

import numpy as np
import pytest
import shapely
from domains import SLIT, SQUARE, square

import rbfkit as rk

pytestmark = pytest.mark.filterwarnings("error")
BOX, HOLE = shapely.Polygon(SQUARE), shapely.box(0.2, 0.2, 0.3, 0.4)
ZERO = rk.Dirichlet(0)


def labels_at(domain, points):
    return [domain.curves[k].label for k in domain.locate(np.array(points, float)).curve]


@pytest.mark.parametrize("origin", [(0, 0), (5e5, 5e6)])
def test_a_sliver_hole_is_dropped_and_the_other_holes_keep_their_labels(origin):
    rings = [(1e4, 1e4, 2e4, 2e4), (5e4, 3e4, 5.1e4, 3e4 + 1e-10), (7e4, 7e4, 8e4, 8e4)]
    outline, *holes = (
        shapely.box(*np.add(box, 2 * origin)).exterior for box in [(0, 0, 1e5, 1e5), *rings]
    )
    place = rf"\({origin[0] + 50500:.0f}, {origin[1] + 30000:.0f}\)"
    with pytest.warns(UserWarning, match=f"Dropped a sliver hole at {place}") as caught:
        domain = rk.from_shapely(shapely.Polygon(outline, holes), "coast", ["a", "sliver", "b"])
    assert [warning.filename for warning in caught] == [__file__]
    assert domain.labels == ("coast", "a", "b") and domain.area == pytest.approx(9.8e9)
    assert labels_at(domain, np.add(origin, [(1e4, 1.5e4), (7e4, 7.5e4)])) == ["a", "b"]


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6, 7])
def test_a_union_of_provinces_whose_borders_differ_by_rounding_is_their_country(seed):
    rng = np.random.default_rng(seed)
    country = shapely.box(5e5, 5e6, 6e5, 5.1e6)
    towns = shapely.MultiPoint(rng.uniform(country.bounds[:2], country.bounds[2:], (12, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(towns, extend_to=country))
    provinces = [shapely.segmentize(cell & country, rng.uniform(3e3, 2e4)) for cell in cells]
    with pytest.warns(UserWarning, match="Dropped"):
        domain = rk.from_shapely(shapely.union_all(provinces))
    assert len(domain.loops) == 1 and len(domain.corners) == 4
    assert domain.perimeter == pytest.approx(4e5)


SPIKES = {  # each leaves the right side of the square at y = 0.5
    "of no width": [(1, 0.5), (3, 0.5), (1, 0.5)],
    "sharp": [(1, 0.5), (3, 0.5), (1, 0.5 + 1e-13)],
    "blunt": [(1, 0.5), (3, 0.5), (3, 0.5 + 1e-13), (1, 0.5 + 1e-13)],
    "bent": [(1, 0.5), (2, 0.5), (3, 0.9), (2, 0.5 + 1e-13), (1.3, 0.5 + 1e-13), (1, 0.5 + 1e-13)],
    "crack": [(1, 0.5), (0.4, 0.5), (1, 0.5 + 1e-13)],
}


@pytest.mark.parametrize("name", SPIKES)
@pytest.mark.parametrize("first", range(7))
def test_a_spike_is_dropped_and_the_other_edges_keep_their_labels(name, first):
    vertices = [*SQUARE[:2], *SPIKES[name], *SQUARE[2:]]
    labels = ["a", "b", *["spike"] * (len(SPIKES[name]) - 1), "c", "d", "e"]
    shape = shapely.Polygon(np.roll(vertices, first, axis=0))
    with pytest.warns(UserWarning, match=r"Dropped a spike at \((3|0.4), 0.[59]\)"):
        domain = rk.from_shapely(shape, list(np.roll(labels, first)))
    assert domain.perimeter == pytest.approx(4)
    assert labels_at(domain, [(0.5, 0), (1, 0.2), (1, 0.8), (0.5, 1), (0, 0.5)]) == list("abcde")


def test_an_edge_that_overshoots_its_corner_keeps_its_label():
    with pytest.warns(UserWarning, match=r"spike at \(2, 0\)"):
        domain = rk.from_shapely(shapely.Polygon([(0, 0), (2, 0), *SQUARE[1:]]), list("axbcd"))
    assert labels_at(domain, [(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)]) == list("abcd")


def test_a_slit_that_was_drawn_is_kept():
    assert rk.from_shapely(shapely.Polygon(SLIT)).perimeter == rk.polygon(SLIT).perimeter


def test_a_hole_that_crosses_itself_is_a_mistake_and_no_debris():
    bow = [(0.2, 0.2), (0.4, 0.4), (0.4, 0.2), (0.2, 0.4)]
    with pytest.raises(ValueError, match="self-intersecting"):
        rk.from_shapely(shapely.Polygon(SQUARE, [bow]))


@pytest.mark.parametrize(
    "debris",
    [
        shapely.box(2, 0, 3, 1e-13),
        shapely.LineString([(2, 0), (3, 0)]),
        shapely.Point(2.5, 0),
        shapely.box(2, -1, 3, 1) - shapely.box(2 + 1e-13, -1 + 1e-13, 3 - 1e-13, 1 - 1e-13),
    ],
)
def test_parts_with_no_area_are_dropped(debris):
    with pytest.warns(UserWarning, match=r"Dropped a sliver at \(2.5, "):
        assert rk.from_shapely(shapely.GeometryCollection([debris, BOX])).bounds == (0, 0, 1, 1)
    with pytest.raises((ValueError, TypeError), match="Polygon"):
        rk.from_shapely(debris)


def test_a_multipolygon_of_one_part_is_that_part():
    whole, region = shapely.MultiPolygon([BOX - HOLE]), shapely.MultiPolygon([HOLE])
    assert rk.Problem(whole, 1, ZERO).domain.area == rk.polygon(whole).area == pytest.approx(0.98)
    assert rk.Region(region, 2).domain.area == pytest.approx(0.02)


CONSTRUCTORS = {
    "polygon": lambda holes: rk.polygon(SQUARE, holes=holes),
    "rectangle": lambda holes: rk.rectangle((0, 0), (1, 1), holes=holes),
    "disk": lambda holes: rk.disk(holes=holes),
    "sector": lambda holes: rk.sector((0, 0), 1, 0, 2, holes=holes),
    "from_shapely": lambda holes: rk.from_shapely(BOX, holes=holes),
    "Domain": lambda holes: rk.Domain(rk.Arc((0, 0), 1, 0, 2 * np.pi), holes),
}


@pytest.mark.parametrize("name", CONSTRUCTORS)
def test_shapely_holes(name):
    build, other = CONSTRUCTORS[name], shapely.box(0.5, 0.2, 0.6, 0.4)
    for holes in [HOLE, rk.from_shapely(other)], HOLE | other, [HOLE.exterior, other]:
        domain = build(holes)
        assert domain.area == pytest.approx(build([]).area - 0.04)
        assert labels_at(domain, [(0.2, 0.3)]) == ["hole"]
    with pytest.warns(UserWarning, match=r"sliver hole at \(0.55, 0.5\)"):
        assert len(build([shapely.box(0.5, 0.5, 0.6, 0.5 + 1e-13), HOLE]).loops) == 2


@pytest.mark.parametrize(
    ("hole", "cause"),
    [(shapely.Point(0.5, 0.5), "buffer"), (HOLE.buffer(0.05) - HOLE, "without holes")],
)
def test_shapes_that_are_no_holes(hole, cause):
    with pytest.raises(TypeError, match=cause):
        rk.polygon(SQUARE, holes=[hole])


def test_shapely_points():
    def solved(point, resolve):
        problem = rk.Problem(square(), 0, ZERO, sources=[rk.PointSource(point, -1)])
        return rk.solve(problem, 1e-2, resolve=resolve).values

    point, expected = shapely.Point(0.3, 0.4), solved((0.3, 0.4), [(0.3, 0.4)])
    for resolve in point, [point], shapely.MultiPoint([point]):
        assert np.array_equal(solved(point, resolve), expected)
    corners = list(shapely.points(SQUARE))
    assert rk.polygon(corners).area == rk.rectangle(corners[0], corners[2]).area == 1
    assert rk.disk(point, 2).bounds == rk.disk((0.3, 0.4), 2).bounds
    assert rk.sector(point, 2, 0, 1).area == pytest.approx(2)
    assert rk.Line(point, corners[0]).start.tolist() == [0.3, 0.4]
    with pytest.raises(ValueError, match="pair"):
        rk.PointSource(shapely.Point(), 1)
