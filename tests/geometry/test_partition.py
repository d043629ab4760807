"""Pieces of curves, split domains and partitions, against Shapely and exact areas."""

import numpy as np
import pytest
import shapely
from domains import SLIT, ellipse, every_curve, plate, square

import rbfkit as rk
from rbfkit.geometry.partition import INTERFACE, partition

T = np.linspace(0, 1, 9)
box = rk.rectangle


@pytest.mark.parametrize("span", [(0, 1), (0, 0.3), (0.41, 0.4101), (0.9, 0.2), (0.5, 1)])
def test_a_piece_maps_its_parameter_affinely(span):
    t0, t1 = span
    for curve in every_curve().curves:
        piece = curve.piece(t0, t1)
        assert isinstance(curve, type(piece)) and piece.label == curve.label
        assert piece.point(T) == pytest.approx(curve.point(t0 + T * (t1 - t0)), abs=1e-14)
        assert piece.reversed().point(1 - T) == pytest.approx(piece.point(T), abs=1e-14)


def test_a_split_domain_gains_only_junctions():
    domain, curve, t = (
        every_curve(),
        np.array([2, 0, 2, 4, 2, 1]),
        np.r_[0.7, 0.5, 0.2, 0.3, 0.7, 1],
    )
    split = domain.split(curve, t)
    expected = np.vstack([domain.junctions, domain.point(curve, t)])
    assert set(map(tuple, split.junctions)) == set(map(tuple, expected))
    assert len(split.curves) == 9 and split.labels == domain.labels
    assert split.area == pytest.approx(domain.area)
    assert len(domain.split([], []).curves) == 5


def checked(domain, regions):
    """Partition, and test the pieces at random points and against each other."""
    pieces = partition(domain, regions)
    x, y = np.random.default_rng(0).uniform(domain.bounds[:2], domain.bounds[2:], (500, 2)).T
    expected = np.full(500, -1)
    for number, region in enumerate(regions):
        expected[region.contains(x, y)] = number
    holders = np.array([piece.domain.contains(x, y) for piece in pieces])
    assert np.array_equal(holders.sum(axis=0), domain.contains(x, y))
    assert sum(piece.domain.area for piece in pieces) == pytest.approx(domain.area)
    for number, (shape, region, twins) in enumerate(pieces):
        assert (expected[holders[number]] == region).all()
        for curve, (other, twin) in enumerate(twins):
            assert (shape.curves[curve].label == INTERFACE) == (other >= 0)
            if other >= 0:
                assert tuple(pieces[other].twins[twin]) == (number, curve)
                here = shape.point(np.full(9, curve), T)
                there = pieces[other].domain.point(np.full(9, twin), 1 - T)
                assert np.array_equal(here[[0, -1]], there[[0, -1]])
                assert here == pytest.approx(there, abs=shape.rounding)
    return pieces


def quarter(k, radius=1):
    return rk.sector((0, 0), radius, k * np.pi / 2, (k + 1) * np.pi / 2)


CASES = {  # the domain, the regions, and each piece's region and count of curves
    "layer": (square(), [box((0.5, 0), (1, 1))], [(-1, 4), (0, 4)]),
    "clipped": (square(), [box((0.5, -1), (2, 2))], [(-1, 4), (0, 4)]),
    "all": (square(), [square()], [(0, 4)]),
    "band": (square(), [box((0.4, -1), (0.6, 2))], [(-1, 4), (-1, 4), (0, 4)]),
    "nested": (rk.disk(), [rk.disk(radius=r) for r in (0.6, 0.3)], [(-1, 2), (0, 2), (1, 1)]),
    "ring": (
        rk.disk(),
        [rk.disk(radius=0.6, holes=[rk.disk(radius=0.3)])],
        [(-1, 1), (-1, 2), (0, 2)],
    ),
    "seam": (square(), [rk.disk((0, 0.5), 0.3)], [(-1, 6), (0, 2)]),
    "hidden": (square(), [box((0.6, 0), (0.7, 0.3)), box((0.5, 0), (1, 1))], [(-1, 4), (1, 4)]),
    "tee": (square(), [box((0, 0), (1, 0.5)), box((0, 0.5), (0.3, 1))], [(-1, 4), (0, 5), (1, 4)]),
    "checkerboard": (
        square(),
        [box((0, 0), (0.5, 0.5)), box((0.5, 0.5), (1, 1))],
        [(-1, 4), (-1, 4), (0, 4), (1, 4)],
    ),
    "inner corners": (
        square(),
        [box((0.2, 0.2), (0.5, 0.5)), box((0.5, 0.5), (0.8, 0.8))],
        [(-1, 12), (0, 4), (1, 4)],
    ),
    "tip": (square(), [rk.polygon([(0.5, 0), (0.7, 0.4), (0.3, 0.4)])], [(-1, 8), (0, 3)]),
    "shared arcs": (rk.disk(), [quarter(0), quarter(1)], [(-1, 3), (0, 3), (1, 3)]),
    "filled hole's rim": (
        plate(),
        [rk.disk((1, 0.5), 0.3, holes=[rk.disk((1, 0.5), 0.2)])],
        [(-1, 5), (0, 2)],
    ),
    "through a hole": (plate(), [box((1, -1), (3, 2))], [(-1, 6), (0, 7)]),
    "lens": (square(), [rk.disk((x, 0.5), 0.2) for x in (0.4, 0.6)], [(-1, 6), (0, 2), (1, 2)]),
    "splines": (ellipse(), [rk.disk(radius=1.5)], [(-1, 2), (-1, 3), (0, 4)]),
    "spline on arc": (
        rk.disk(),
        [
            rk.Domain(
                [
                    rk.Parametric(lambda t: (np.cos(t**2), np.sin(t**2)), 1, 1.5),
                    rk.Line((np.cos(2.25), np.sin(2.25)), (np.cos(1), np.sin(1))),
                ]
            )
        ],
        [(-1, 3), (0, 2)],
    ),
    "across a slit": (rk.polygon(SLIT), [box((-1, 0.7), (2, 2))], [(-1, 7), (0, 4), (0, 4)]),
    "along a slit": (rk.polygon(SLIT), [box((0.5, 0), (1, 1))], [(-1, 5), (0, 5)]),
    "slit region": (box((-1, -1), (2, 2)), [rk.polygon(SLIT)], [(-1, 9), (0, 5)]),
    "rounded": (
        square(),
        [box((0, 1e-13), (0.1 + 0.2, 1)), box((0.3, 0), (1, 1))],
        [(0, 4), (1, 4)],
    ),
    "far off": (box((5e6, 0), (5e6 + 1, 1)), [rk.disk((5e6, 0), 0.5)], [(-1, 5), (0, 3)]),
}


@pytest.mark.parametrize("name", CASES)
def test_pieces_have_no_needless_junctions(name):
    domain, regions, expected = CASES[name]
    pieces = checked(domain, regions)
    assert sorted((piece.region, len(piece.twins)) for piece in pieces) == expected


@pytest.mark.parametrize("seed", range(10))
def test_boxes_on_a_lattice_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(-1, 6, (6, 2))
    corners = np.hstack([lower, lower + rng.integers(1, 4, (6, 2))])
    free = shapely.box(0, 0, 6, 6) - shapely.box(2, 2, 3, 3)
    pieces = checked(rk.from_shapely(free), [box(c[:2], c[2:]) for c in corners])
    for region in range(5, -2, -1):
        own = free & shapely.box(*corners[region]) if region >= 0 else free
        areas = sorted(part.area for part in shapely.get_parts(own) if part.area)
        assert sorted(p.domain.area for p in pieces if p.region == region) == pytest.approx(areas)
        free -= shapely.box(*corners[region])


@pytest.mark.parametrize("seed", range(4))
def test_random_curved_regions(seed):
    rng = np.random.default_rng(seed)
    centers = rng.uniform((0, 0), (2, 1), (4, 2))
    regions = [rk.disk(center, rng.uniform(0.2, 0.6)) for center in centers[:2]]
    regions.append(rk.sector(centers[2], 0.7, *np.sort(rng.uniform(0, 6, 2))))
    x, y = centers[3]
    oval = rk.Parametric(lambda t: (x + 0.6 * np.cos(t), y + 0.3 * np.sin(t)), 0, 2 * np.pi)
    assert len(checked(every_curve(), [*regions, rk.Domain(oval)])) > 4


@pytest.mark.parametrize(
    "regions",
    [
        [rk.disk((0.5, 0.2), 0.2)],
        [rk.disk((0.8, 0.5), 0.2)],
        [rk.disk((0.3, 0.3), 0.1), rk.disk((0.48, 0.54), 0.2)],
        [rk.disk((0.5, 0.5), 0.3), rk.disk((0.56, 0.58), 0.2)],
    ],
)
def test_tangential_contact_is_refused(regions):
    with pytest.raises(ValueError, match=r"tangentially near \("):
        partition(square(), regions)


def test_a_pipe_that_rests_on_a_layer_is_refused_at_the_place_where_it_does():
    regions = [
        rk.Region(rk.rectangle((0, 0), (0.15, 0.05)), 2),
        rk.Region(rk.disk((0.075, 0.058), 0.008), 3),
    ]
    with pytest.raises(ValueError, match=r"tangentially near \(0.075, 0.05\)"):
        rk.Problem(rk.rectangle((0, 0), (0.15, 0.13)), -1, rk.Dirichlet(0), regions=regions)
