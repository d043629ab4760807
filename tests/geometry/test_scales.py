"""Geometry in any unit of length and at map coordinates, and features far below its size."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfkit as rk

MAP = np.array([5e5, 5e6])
UNITS = st.floats(-12, 12).map(lambda exponent: (10**exponent, np.zeros(2)))
ON_A_MAP = st.floats(-1, 5).map(lambda exponent: (10**exponent, MAP))
SEEDED = settings(max_examples=25, derandomize=True, deadline=None, database=None)


def drawing(seed, unit, origin):
    """A turned domain with a slit, each kind of curve and holes, and regions that cut it."""
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, 2 * np.pi)

    def at(x, y):
        z = unit * (x + 1j * np.asarray(y)) * np.exp(1j * angle)
        return np.array([origin[0] + z.real, origin[1] + z.imag])

    path = [(0, 1), (0, 0), (0.02, 0), (0.5, 0), (0.5, 0.3), (0.5, 0.29), (0.5, 0), (2, 0)]
    curves = [rk.Line(at(*a), at(*b)) for a, b in zip(path, path[1:], strict=False)]
    curves.append(rk.Arc(at(2, 0.5), unit / 2, angle - np.pi / 2, angle + np.pi / 2))
    curves.append(rk.Parametric(lambda x: at(x, 1 + 0.1 * np.sin(np.pi * x) ** 2), 2, 0))
    radius = unit * 10 ** rng.uniform(-3, -1)
    holes = [rk.disk(at(1, 0.5), radius), rk.sector(at(1.5, 0.5), radius, 1, 5)]
    x, y = rng.uniform((0.7, 0.1), (1.9, 0.9))
    regions = [
        rk.polygon([at(0, 0), at(x, 0), at(x, y), at(0, y)]),
        rk.disk(at(*rng.uniform((0, 0), (2, 1))), unit * rng.uniform(0.05, 0.6)),
        rk.sector(at(2, 0.5), unit / 2, angle, angle + 1),
    ]
    points = at(*rng.uniform((-0.1, -0.1), (2.6, 1.2), (500, 2)).T)
    return rk.Domain(curves, holes), regions, points


@SEEDED
@given(st.integers(0, 10**6), UNITS | ON_A_MAP)
def test_a_domain_is_the_same_in_any_frame(seed, frame):
    (plain, _, points), (moved, _, images) = drawing(seed, 1, (0, 0)), drawing(seed, *frame)
    assert moved.area / frame[0] ** 2 == pytest.approx(plain.area)
    assert np.array_equal(moved.is_corner, plain.is_corner)
    assert moved.angles == pytest.approx(plain.angles, abs=1e-3)
    assert np.array_equal(moved.contains(*images), plain.contains(*points))
    curve = np.repeat(np.arange(len(moved.curves)), 5)
    t = np.resize([0.01, 0.3, 0.5, 0.77, 0.99], len(curve))
    edge, step = moved.point(curve, t), 1e-5 * frame[0] * moved.normal(curve, t)
    assert moved.contains(*edge.T).all() and moved.contains(*(edge - step).T).all()
    expected = plain.contains(*(plain.point(curve, t) + 1e-5 * plain.normal(curve, t)).T)
    assert np.array_equal(moved.contains(*(edge + step).T), expected)


@SEEDED
@given(st.integers(0, 10**6), UNITS | ON_A_MAP)
def test_regions_cut_the_same_pieces_in_any_frame(seed, frame):
    def pieces(unit, origin):
        domain, shapes, _ = drawing(seed, unit, origin)
        problem = rk.Problem(domain, 0, rk.Dirichlet(0), regions=list(map(rk.Region, shapes)))
        parts = problem.parts
        return sorted((p.region, len(p.twins), p.problem.domain.area / unit**2) for p in parts)

    assert np.array(pieces(*frame)) == pytest.approx(np.array(pieces(1, (0, 0))), abs=1e-6)


@SEEDED
@given(st.floats(0, 6), UNITS | ON_A_MAP)
def test_a_cusp_is_valid_in_any_frame(angle, frame):
    unit, origin = frame
    up, bottom = unit * np.array([-np.sin(angle), np.cos(angle)]), angle - np.pi / 2
    outer = rk.Arc(origin + up, unit, bottom, bottom + np.pi)
    inner = rk.Arc(origin + 0.7 * up, 0.7 * unit, bottom + np.pi, bottom)
    horn = rk.Domain([outer, rk.Line(origin + 2 * up, origin + 1.4 * up), inner])
    assert horn.area / unit**2 == pytest.approx(np.pi / 2 * (1 - 0.7**2))


@pytest.mark.parametrize("origin", [(-0.5, -0.5), (0, 0), MAP], ids=["centred", "near", "map"])
@pytest.mark.parametrize("role", ["region", "hole"])
@pytest.mark.parametrize("form", ["round", "square"])
def test_a_tiny_shape_is_solved_or_called_too_small(origin, role, form):
    middle = np.add(origin, 0.5)

    def problem(r):
        shape = rk.disk(middle, r) if form == "round" else rk.rectangle(middle - r, middle + r)
        domain = rk.rectangle(origin, middle + 0.5, holes=[shape] * (role == "hole"))
        regions = [rk.Region(shape, 5)] * (role == "region")
        return rk.Problem(domain, 0, rk.Dirichlet(lambda x, y: x - middle[0]), regions=regions)

    last = 5 if origin is MAP else {"region": 8, "hole": 11}[role]
    solution = rk.solve(problem(10.0**-last), 1e-3)
    assert solution.converged and solution(*(middle + 0.2)) == pytest.approx(0.2, abs=1e-3)
    # A hole of 1e-12 is on the edge: a round one is solved, and a square one may stall.
    for exponent in range(last + 1 + (last == 11), 17):
        with pytest.raises(ValueError, match=r"at \(.*is too small.*Enlarge it"):
            problem(1 / 1.01 * 10.0**-exponent)


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        (lambda: rk.rectangle(MAP - 1, MAP + 1e-7), "piece that the regions cut off.*too small"),
        (lambda: rk.rectangle(MAP - 1, MAP + 1e-8), "overlaps it by less than"),
        (lambda: rk.rectangle(MAP + 0.5, MAP + (0.6, 0.5 + 1e-8)), "too thin"),
    ],
)
def test_regions_that_leave_a_speck(region, cause):
    with pytest.raises(ValueError, match=cause):
        rk.Problem(rk.rectangle(MAP, MAP + 1), 0, rk.Dirichlet(0), regions=[rk.Region(region())])


def ring_around(center, radii):
    z = complex(*center) + np.outer(radii, np.exp(1j * np.linspace(0, 6.28, 101))).ravel()
    return z.real, z.imag


@pytest.mark.parametrize("radius", [0.1, 1e-3])
@pytest.mark.parametrize("where", ["alone", "by the outline", "by a large hole"])
def test_contains_beside_a_small_hole_in_a_large_domain(radius, where):
    # The angle is that of the middle of a chord, where a polyline strays most from its circle.
    reach = {"alone": 2000, "by the outline": 3000 - 2 * radius}.get(where, 1000 + 2 * radius)
    center = reach * np.array([np.cos(np.pi * 41 / 256), np.sin(np.pi * 41 / 256)])
    domain = rk.disk(radius=3000, holes=[rk.disk(radius=1000), rk.disk(center, radius)])
    x, y = ring_around(center, radius * np.r_[0.1, 0.9999, 1.0001, np.geomspace(1.01, 900, 90)])
    from_hole, r = np.hypot(x - center[0], y - center[1]) - radius, np.hypot(x, y)
    assert np.array_equal(domain.contains(x, y), (from_hole > 0) & (r > 1000) & (r < 3000))
    found = domain.locate(np.column_stack([x, y]), reach=1)
    beside = found.curve == 2
    assert found.distance[beside] == pytest.approx(abs(from_hole[beside]), abs=1e-3 * radius)


def test_a_small_region_between_the_outline_and_its_chord():
    well = rk.disk(2999.9 * np.array([np.cos(np.pi * 41 / 256), np.sin(np.pi * 41 / 256)]), 0.01)
    problem = rk.Problem(rk.disk(radius=3000), 0, rk.Dirichlet(0), regions=[rk.Region(well, 2)])
    assert [len(part.problem.domain.loops) for part in problem.parts] == [2, 1]
