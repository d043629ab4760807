"""Rounded vertices, against formulas and Shapely's buffers."""

import re

import numpy as np
import pytest
import shapely
from domains import L_SHAPE, SLIT, SQUARE

import rbfkit as rk

SPANDREL = 1 - np.pi / 4  # the area between a right angle and its fillet of radius 1


@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (1e-6, 1e-6), ((5e5, 5e6), 100)])
@pytest.mark.parametrize("way", [1, -1])
def test_convex_fillets_take_area_and_reentrant_ones_add_it(origin, unit, way):
    vertices = np.add(origin, unit * np.array(L_SHAPE))[::way]
    inner, outer = (0, 3) if way == 1 else (5, 2)
    domain = rk.polygon(vertices, fillets={inner: 0.25 * unit, outer: 0.5 * unit})
    assert domain.area / unit**2 == pytest.approx(3 + SPANDREL * (0.25**2 - 0.5**2), abs=1e-8)
    assert len(domain.corners) == 4


@pytest.mark.parametrize("seed", range(8))
def test_random_stars_agree_with_shapely(seed):
    rng, radius = np.random.default_rng(seed), 0.03
    z = rng.uniform(0.5, 1, 9) * np.exp(2j * np.pi * (np.arange(9) + rng.uniform(0, 0.4, 9)) / 9)
    vertices = np.column_stack([z.real, z.imag])[:: rng.choice([1, -1])]
    domain = rk.polygon(vertices, fillets=dict.fromkeys(range(9), radius))
    truth = shapely.Polygon(vertices)
    for distance in (radius, -2 * radius, radius):
        truth = truth.buffer(distance, quad_segs=256)
    assert domain.area == pytest.approx(truth.area, abs=1e-5)
    assert domain.perimeter == pytest.approx(truth.length, abs=1e-3)
    assert len(domain.corners) == 0


def test_an_arc_takes_the_label_of_its_vertex_or_its_own():
    domain = rk.polygon(SQUARE, list("abcd"), fillets={0: 0.1, 2: (0.2, "round"), 3: 0})
    assert [curve.label for curve in domain.curves] == ["a", "a", "b", "round", "c", "d"]
    assert domain.curves[3].center == pytest.approx([0.8, 0.8])


def test_vertices_count_as_they_were_given():
    vertices = [(0, 0), (0.5, 0), (1, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    domain = rk.polygon(vertices, fillets={1: 5, 4: 0.2, 6: 0.1})
    centers = [curve.center for curve in domain.curves if isinstance(curve, rk.Arc)]
    assert np.allclose(centers, [(0.1, 0.1), (0.8, 0.8)])
    everywhere = rk.polygon(vertices, fillets=dict.fromkeys(range(7), 0.1))
    assert everywhere.area == pytest.approx(1 - 4 * SPANDREL * 0.1**2)


def test_fillets_may_use_up_their_edges_or_be_tiny():
    circle = rk.polygon(SQUARE, fillets=dict.fromkeys(range(4), 0.5))
    assert len(circle.curves) == 4 and circle.area == pytest.approx(np.pi / 4)
    tiny = rk.polygon(SQUARE, fillets={0: 1e-7})
    assert tiny.contains([2e-8, 4e-8], [2e-8, 4e-8]).tolist() == [False, True]


THIN_L = [(0, 0), (1, 0), (1, 0.1), (0.1, 0.1), (0.1, 1), (0, 1)]


@pytest.mark.parametrize(
    ("vertices", "holes", "fillets", "largest"),
    [
        ([(0, 0), (2, 0), (0, 1)], [], {1: 1}, [2 * np.tan(np.arctan(0.5) / 2)]),
        (L_SHAPE, [], {0: 3}, [1]),
        (SQUARE, [], {0: 0.3, 1: 0.9}, [0.25, 0.75]),
        (THIN_L, [], {0: 0.8}, [0.1 * (2 + np.sqrt(2))]),
        (SQUARE, [rk.disk((0.1, 0.1), 0.05)], {0: 0.9}, [0.05 + 0.05 * (2 + np.sqrt(2))]),
    ],
)
def test_a_misfit_is_refused_with_the_largest_radius_that_fits(vertices, holes, fillets, largest):
    with pytest.raises(ValueError, match="not fit") as refusal:
        rk.polygon(vertices, holes=holes, fillets=fillets)
    radii = list(map(float, re.search(r"(is|are) (.*)\.$", str(refusal.value))[2].split(",")))
    assert radii == pytest.approx(largest, rel=1e-3)
    domain = rk.polygon(vertices, holes=holes, fillets=dict(zip(fillets, radii, strict=True)))
    arcs = [curve for curve in domain.loops[0] if isinstance(curve, rk.Arc)]
    assert [arc.radius for arc in arcs] == radii


@pytest.mark.parametrize(
    ("vertices", "fillets", "error", "message"),
    [
        (SQUARE, 0.1, TypeError, "map vertex numbers to radii"),
        (SQUARE, {4: 0.1}, ValueError, "no vertex 4.*0 to 3"),
        (SQUARE, {-1: 0.1}, ValueError, "at least 0"),
        (SQUARE, {(0, 0): 0.1}, TypeError, "vertex number must be an integer"),
        (SQUARE, {0: -0.1}, ValueError, "0 or more"),
        (SQUARE, {0: np.nan}, ValueError, "finite"),
        (SQUARE, {0: (0.1, 2)}, TypeError, "label must be a string"),
        (SQUARE, {0: 1e-12}, ValueError, "too small"),
        ([*SQUARE, (0, 0)], {0: 0.1, 4: 0.2}, ValueError, "0 and 4 are one point"),
        (SLIT, {4: 0.1}, ValueError, "Leave a vertex this sharp"),
        ([(0, 0), (2, 2), (2, 0), (0, 1)], {0: 0.01}, ValueError, "self-intersecting"),
        (shapely.Polygon(SQUARE), {0: 0.1}, TypeError, "exterior.coords"),
    ],
)
def test_bad_fillets_are_named(vertices, fillets, error, message):
    with pytest.raises(error, match=message):
        rk.polygon(vertices, fillets=fillets)


def test_a_fully_rounded_square_twists_as_a_disk_does():
    circle = rk.polygon(SQUARE, fillets=dict.fromkeys(range(4), 0.5))
    solution = rk.solve(rk.Problem(circle, -4, rk.Dirichlet(0)), 1e-6)
    assert solution(0.5, 0.5) == pytest.approx(0.25, abs=1e-6)
    assert solution.max_gradient().value == pytest.approx(1, rel=1e-4)


def test_a_fillet_bounds_the_gradient_at_a_reentrant_corner():
    peaks = []
    for radius in (1e-3, 8e-3):
        domain = rk.polygon(L_SHAPE, fillets={0: (radius, "fillet")})
        peaks.append(
            rk.solve(rk.Problem(domain, -1, rk.Dirichlet(0)), 1e-5).max_gradient("fillet").value
        )
    # Beside the sharp corner, the gradient goes as the distance to the power -1/3.
    assert peaks[0] / peaks[1] == pytest.approx(2, rel=0.01)
