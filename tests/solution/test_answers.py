"""Extremes, means, integrals, energy, a region's flux and profiles, against formulas."""

from math import pi
from pathlib import Path

import numpy as np
import pytest

import rbfkit as rk

pytestmark = pytest.mark.filterwarnings("error")

DATA = Path(__file__).parents[1] / "data"
SQUARE = rk.rectangle((0, 0), (1, 1), ["cold", "right", "hot", "left"])
BAR = {"cold": rk.Dirichlet(0), "hot": rk.Dirichlet(1), "left": rk.Flux(0), "right": rk.Flux(0)}
HILL = "exp(-(x - 0.313)**2 - 2 * (y - 0.577)**2)"
# A narrow crest along a slanted line, which rises very gently to 1 at (0.513, 0.4539).
RIDGE = "cos(4 * (y - 0.3 * x - 0.3)) - (x - 0.513)**2 / 300"
ANISOTROPIC = {(2, 0): 1, (1, 1): 0.1, (0, 2): 0.01}


@pytest.fixture(scope="module")
def slabs():
    """u = 1.5 y below the middle, and the flux is 1.5. The upper slab is named like a label."""
    upper = rk.Region(rk.rectangle((0, 0.5), (1, 1)), conductivity=3, name="hot")
    return rk.solve(rk.Problem(SQUARE, 0, BAR, regions=[upper]), 1e-7)


@pytest.mark.parametrize("operator", [None, ANISOTROPIC])
def test_extremes_between_the_nodes(operator):
    solution = rk.solve(rk.manufactured(SQUARE, HILL, operator), 1e-7)
    top = solution.max()
    assert solution.values.max() < 1 - 1e-6
    assert abs(float(top) - 1) <= top.error_estimate <= 1e-7
    assert top.point == pytest.approx((0.313, 0.577), abs=1e-3)
    assert solution.max("left").value == pytest.approx(np.exp(-(0.313**2)), abs=1e-7)
    assert solution.min().point == (1, 0)


def test_the_top_of_a_slanted_ridge():
    solution = rk.solve(rk.manufactured(SQUARE, RIDGE), 1e-9)
    assert solution.max().value == pytest.approx(1, abs=1e-9)


def test_a_name_keeps_its_released_meaning(slabs):
    assert slabs.flux(label="hot") == pytest.approx(1.5, abs=1e-6)
    assert slabs.integral(region="hot") == pytest.approx(0.875 / 2, abs=1e-7)
    assert slabs.mean("hot") == pytest.approx(0.875, abs=1e-7)
    assert slabs.min("hot").value == pytest.approx(0.75, abs=1e-7)
    assert slabs.max(-1).value == pytest.approx(0.75, abs=1e-7)
    assert slabs.flux(0) == pytest.approx(0, abs=1e-6)


def test_a_label_across_materials(slabs):
    assert slabs.mean("left") == pytest.approx(0.625, abs=1e-7)
    assert slabs.integral("left", of=lambda x, y, u: u * y) == pytest.approx(19 / 48, abs=1e-7)


def test_an_integrand_and_the_energy(slabs):
    assert slabs.integral(-1, of=lambda x, y, u: x * u**2) == pytest.approx(3 / 64, abs=1e-7)
    assert slabs.integral(of=lambda x, y, u: 1) == pytest.approx(1, abs=1e-9)
    assert slabs.energy() == pytest.approx(1.5, abs=1e-6)


@pytest.mark.parametrize("method", ["max", "min", "mean", "integral", "flux", "max_gradient"])
def test_an_unknown_name_lists_the_known(slabs, method):
    with pytest.raises(ValueError, match=r"'top'.*'cold', 'right', 'hot', 'left'.*\['hot'\]"):
        getattr(slabs, method)("top")


def test_bad_input(slabs):
    with pytest.raises(TypeError, match="label, a region or None"):
        slabs.max((0.5, 0.5))
    with pytest.raises(TypeError, match=r"function of \(x, y, u\)"):
        slabs.integral(of=2)
    with pytest.raises(ValueError, match="not finite at"):
        slabs.integral(of=lambda x, y, u: np.log(u - 0.5))
    with pytest.raises(ValueError, match="count"):
        slabs.profile((0, 0), (1, 1), count=1)


def test_a_profile(slabs):
    table = slabs.profile((0.3, -0.25), (0.3, 1), count=11)
    assert list(table) == ["distance", *slabs.to_dataframe()]
    assert np.allclose(table["distance"], np.linspace(0, 1.25, 11))
    assert table.loc[:1, "u":].isna().all(axis=None)
    inside = table[2:]
    assert np.allclose(inside["u"], np.interp(inside["y"], [0, 0.5, 1], [0, 0.75, 1]), atol=1e-7)
    assert np.allclose(table["u_y"][[3, 9]], [1.5, 0.5]) and list(table["region"][[3, 9]]) == [
        -1,
        0,
    ]


@pytest.mark.parametrize("angle", [1.5 * pi, 1.95 * pi])
def test_the_energy_beside_a_singular_corner(angle):
    """u = r**e sin(e theta) on a sector, with e down to 0.26, has the energy pi / 4."""
    e, end = pi / 2 / angle, (np.cos(angle), np.sin(angle))
    sides = [rk.Line((0, 0), (1, 0), "held"), rk.Arc((0, 0), 1, 0, angle, "rim")]
    conditions = {
        "held": rk.Dirichlet(0),
        "rim": rk.Dirichlet(lambda x, y: np.sin(e * (np.arctan2(y, x) % (2 * pi)))),
        "free": rk.Neumann(0),
    }
    sector = rk.Domain([*sides, rk.Line(end, (0, 0), "free")])
    solution = rk.solve(rk.Problem(sector, 0, conditions), 1e-7)
    assert solution.energy() == pytest.approx(pi / 4, rel=1e-6)
    assert solution.mean("free") == pytest.approx(1 / (1 + e), abs=1e-7)


def test_a_checkerboard_has_the_geometric_mean_of_its_conductivities():
    """Keller's theorem. At the centre, u goes like r**0.13."""
    black = [rk.rectangle((0, 0), (0.5, 0.5)), rk.rectangle((0.5, 0.5), (1, 1))]
    regions = [rk.Region(square, conductivity=100) for square in black]
    solution = rk.solve(rk.Problem(SQUARE, 0, BAR, regions=regions), 1e-5)
    assert solution.energy() == pytest.approx(10, rel=1e-4)
    assert solution.flux(regions[0]) == pytest.approx(0, abs=1e-3)


def test_the_energy_at_a_corner_between_arcs_is_the_flux_times_the_voltage():
    rise = np.arccos(0.6)
    lens = [
        rk.Arc((-0.6, 0), 1, -rise, rise, "in"),
        rk.Arc((0.6, 0), 1, pi - rise, pi + rise, "in"),
    ]
    domain = rk.disk((0, 0), 2, label="out", holes=[rk.Domain(lens)])
    sides = {"in": rk.Dirichlet(2), "out": rk.Dirichlet(0)}
    solution = rk.solve(rk.Problem(domain, 0, sides, conductivity=lambda x, y: 3 + x), 1e-5)
    assert solution.energy() == pytest.approx(2 * solution.flux("in"), rel=5e-5)


@pytest.mark.parametrize("k", [1e-3, 1e3])
def test_the_flux_around_a_region_is_what_it_makes(k):
    chip = rk.Region(rk.rectangle((0.2, 0), (0.6, 0.3)), conductivity=k, f=-5, name="chip")
    solution = rk.solve(rk.Problem(SQUARE, 0, BAR, regions=[chip]), 1e-5)
    allowed = 1e-4 / np.ptp(solution.values) * abs(solution.flux("cold"))
    assert solution.flux("chip") == pytest.approx(-0.6, abs=allowed)
    assert solution.flux(-1) == pytest.approx(0, abs=allowed)


def test_a_ball():
    """u = 1 - r**2."""
    half = rk.Domain([rk.Arc((0, 0), 1, -pi / 2, pi / 2, "skin"), rk.Line((0, 1), (0, -1), "axis")])
    core = rk.Region(rk.disk((0, 0), 0.5), name="core")
    problem = rk.Problem(half, -6, {"skin": rk.Dirichlet(0)}, regions=[core], axisymmetric=True)
    solution = rk.solve(problem, 1e-6)
    assert solution.max().value == pytest.approx(1, abs=1e-6)
    assert solution.mean() == pytest.approx(0.4, abs=1e-6)
    assert solution.mean("axis") == pytest.approx(2 / 3, abs=1e-6)
    assert solution.integral("skin", of=lambda x, y, u: 1) == pytest.approx(4 * pi)
    assert solution.energy() == pytest.approx(16 * pi / 5, rel=1e-5)
    assert solution.flux("core") == pytest.approx(-pi, rel=1e-5)
    assert solution.max_gradient("core").value == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_a_point_source(axisymmetric):
    place, sides = (0.0 if axisymmetric else 0.4, 0.5), BAR | {"hot": rk.Dirichlet(0)}
    source = rk.PointSource(place, -1)
    problem = rk.Problem(SQUARE, 0, sides, sources=[source], axisymmetric=axisymmetric)
    solution = rk.solve(problem, 1e-4)
    for answer in (solution.max, solution.max_gradient, solution.energy):
        with pytest.warns(RuntimeWarning, match=r"infinite.*point source at \(0(\.4)?, 0\.5\)"):
            assert float(answer()) == np.inf
    assert solution.min().value == pytest.approx(0, abs=1e-4)
    assert solution.max("right").value == pytest.approx(solution(1, 0.5), abs=1e-4)
    assert solution.profile(place, (1, 1))["u"][0] == np.inf


def test_the_first_format():
    solution = rk.load(DATA / "solution_v1.npz")
    rim = np.vstack([curve.point(np.linspace(0, 1, 4001)) for curve in solution.domain.curves])
    x, y = rim.T
    assert solution.min().value == pytest.approx(min(np.sin(x) * np.exp(y / 2)), abs=1e-5)
    slopes = np.exp(y / 2) * np.hypot(np.cos(x), np.sin(x) / 2)
    assert solution.max_gradient().value == pytest.approx(slopes.max(), abs=1e-3)
    squared = solution.integral(of=lambda x, y, u: np.exp(y) - 0.75 * u**2)
    assert solution.energy() == pytest.approx(squared, rel=1e-4)


@pytest.mark.parametrize("version", [2, 3])
def test_saved_solutions_with_a_jump_and_with_anisotropy(version):
    lid = rk.load(DATA / f"solution_v{version}_materials.npz")
    assert lid.max("cold").value == pytest.approx(0, abs=1e-4)
    assert lid.min("lid").value == pytest.approx(1, abs=1e-4)
    assert lid.max().value == pytest.approx(1, abs=1e-4)
    assert lid.mean("right") == pytest.approx(1 / 4, abs=1e-4)
    assert lid.flux("right") == pytest.approx(0, abs=3e-3)
    for answer in (lid.energy, lid.max_gradient):
        with pytest.warns(RuntimeWarning, match="Dirichlet data jumps"):
            assert float(answer()) == np.inf

    wave = rk.load(DATA / f"solution_v{version}_stretched.npz")
    x, y = rk.Arc((0, 0), 1, 0, 2 * pi).point(np.linspace(0, 1, 4001)).T
    assert wave.max().value == pytest.approx(max(np.sin(x) * np.exp(y / 2)), abs=1e-4)
    peak = wave.max_gradient()
    assert abs(peak.value - np.exp(0.5)) <= peak.error_estimate < 0.01


def test_the_energy_under_strong_anisotropy_takes_k_as_one():
    solution = rk.solve(rk.manufactured(SQUARE, "x**2 + 3 * y", ANISOTROPIC), 1e-6)
    with pytest.warns(RuntimeWarning, match="not the operator"):
        assert solution.energy() == pytest.approx(4 / 3 + 9, rel=1e-5)


def test_the_papers_methods():
    problem = rk.manufactured(SQUARE, HILL)
    adapted, fixed = rk.adapt(problem, 1e-4), rk.solve_on(problem, rk.uniform_nodes(SQUARE, 900))
    for solution in (adapted, fixed):
        assert solution.max().value == pytest.approx(1, abs=2 * solution.error)
        assert solution.max_gradient().value == pytest.approx(2 / np.sqrt(np.e), rel=1e-2)
    assert np.isnan(fixed.max_gradient().error_estimate)


def test_two_regions_with_the_same_area_and_bounds_are_told_apart(tmp_path):
    lower = rk.Region(rk.polygon([(0, 0), (1, 0), (1, 1)]), f=-1)
    upper = rk.Region(rk.polygon([(0, 0), (1, 1), (0, 1)]), f=-3)
    rk.solve(rk.Problem(SQUARE, 0, BAR, regions=[lower, upper]), 1e-4).save(tmp_path / "u.npz")
    solution = rk.load(tmp_path / "u.npz")
    assert [solution.flux(lower), solution.flux(upper)] == pytest.approx([-0.5, -1.5], abs=2e-3)
    with pytest.raises(ValueError, match="same area and bounds. Give its number"):
        solution.mean(rk.Region(rk.polygon([(0, 0), (1, 0), (0, 1)])))


@pytest.mark.parametrize("width", [1e-2, 1e-3])
def test_an_integral_along_a_label_follows_a_narrow_weight(slabs, width):
    def weighted(x, y, u):
        return u * np.exp(-(((y - 0.4) / width) ** 2)) / (width * np.sqrt(pi))

    assert slabs.integral("left", of=weighted) == pytest.approx(0.6, abs=1e-7)


def test_an_integral_along_a_label_says_when_it_is_in_doubt(slabs):
    with pytest.warns(rk.ConvergenceWarning, match="too rough"):
        slabs.integral("left", of=lambda x, y, u: np.sin(1e9 * y))


@pytest.mark.parametrize("of", [lambda u: u, lambda u, x, y: u])
def test_an_integrand_takes_u_last(slabs, of):
    with pytest.raises(TypeError, match=r"\(x, y, u\) in that order"):
        slabs.integral(of=of)


def test_the_noise_of_u_on_a_grounded_side_raises_no_doubt(slabs):
    assert slabs.integral("cold", of=lambda x, y, u: u**2) == pytest.approx(0, abs=1e-14)
