"""The first level of `solve`, which is placed from the data alone."""

import numpy as np
import pytest
from domains import SLIT, square

import rbfkit as rk
from benchmarks import everyday
from rbfkit.solver.data.sampled import SampledModel
from rbfkit.solver.spacing.from_data import Aim, along_boundary, over_interior

CEILING = 0.05


def demands(problem, tol):
    sampled, aim = SampledModel(problem, 200_000, 10**5), Aim(tol, 8, CEILING)
    (material,), (trace,), (grid,) = sampled.model.materials, sampled.traces, sampled.grids
    of_g = along_boundary(material, trace, material.varies, aim)
    return np.vstack([of_g, over_interior(material, grid, aim)[0]]) if grid else of_g


@pytest.mark.parametrize("name", ["u1", "u2", "u3"])
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_the_first_level_of_a_smooth_problem_lands_near_the_tolerance(name, tol):
    solution = rk.solve(getattr(rk.gallery, name)(), tol)
    assert solution.converged and len(solution.levels) <= 2
    assert tol / 30 < solution.levels[0].indicator.max() < 3 * tol


def test_a_front_that_needs_nodes_closer_than_the_scan_takes_one_level():
    problem = rk.manufactured(square(), "atan(67 * ((x - 0.5)**2 + (y - 0.5)**2 - 0.1))")
    solution = rk.solve(problem, 1e-4, scan=10_000)
    assert solution.converged and len(solution.levels) == 1
    assert solution.level.spacing.min() < 0.005 and solution.error < 1e-4


def test_data_that_steepens_towards_a_corner_is_foreseen():
    estimates = [
        rk.solve(rk.gallery.u3(), 1e-6, seed=seed).levels[0].indicator.max() for seed in range(3)
    ]
    assert max(estimates) < 1e-6


@pytest.mark.parametrize("domain", [square(), rk.disk()], ids=["square", "disk"])
def test_gentle_data_asks_for_nothing(domain):
    assert not len(demands(rk.manufactured(domain, "x**3 + y"), 1e-6))


def test_the_rounding_of_map_coordinates_asks_for_nothing():
    def u(x, y):
        return np.exp((5e6 - y) / 100) * np.cos((x - 5e5) / 100)

    plot = rk.rectangle((5e5, 5e6), (5e5 + 100, 5e6 + 100))
    solution = rk.solve(rk.Problem(plot, 0, rk.Dirichlet(u), exact=u), 1e-8)
    assert solution.converged and solution.error < 1e-8 and len(solution.nodes) < 1000


@pytest.mark.parametrize(("k", "tol"), [(20, 1e-6), (20, 1e-8), (60, 1e-4)])
@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 4, 2])
def test_the_spacing_for_a_wave_follows_from_its_eighth_derivative(k, tol, angle):
    def f(x, y):
        return k**2 * np.sin(k * (x * np.cos(angle) + y * np.sin(angle)))

    problem = rk.Problem(square(), f, rk.Dirichlet(0))
    x, y, h, _ = demands(problem, tol).T
    central = np.maximum(abs(x - 0.5), abs(y - 0.5)) < 0.3
    # The derivative that f hides adds 5/7 to the squared norm of those that it shows.
    expected = (6.3 * tol / np.sqrt(12 / 7)) ** (1 / 8) / k
    assert h[central].min() == pytest.approx(expected, rel=0.05)


def test_no_difference_is_taken_across_a_slit():
    def finest_along_the_jump(domain):
        problem = rk.Problem(domain, lambda x, y: np.arctan2(x - 0.5, 0.5 - y), rk.Dirichlet(0))
        _, y, h, _ = demands(problem, 1e-5).T
        return h[(y > 0.75) & (y < 1)].min(initial=CEILING)  # corners ask for more anyway

    assert finest_along_the_jump(square()) < CEILING / 10
    assert finest_along_the_jump(rk.polygon(SLIT)) > CEILING / 3


def test_data_is_not_sampled_outside_the_domain():
    def f(x, y):
        assert (np.hypot(x, y) <= 1 + 1e-12).all()
        return np.sin(20 * x)

    assert len(demands(rk.Problem(rk.disk(), f, rk.Dirichlet(f)), 1e-6))


@pytest.mark.parametrize("max_nodes", [150, 1000, 5000])
def test_a_forecast_beyond_the_budget_still_gives_a_solution(max_nodes):
    with pytest.warns(rk.ConvergenceWarning, match="max_nodes"):
        solution = rk.solve(rk.gallery.u2(a=1e4), 1e-9, max_nodes=max_nodes)
    assert max(len(level.nodes) for level in solution.levels) <= max_nodes


def layer(operator):
    return rk.Problem(square(), -1, rk.Dirichlet(0), operator=operator)


FORESEEN = {
    "hole": rk.Problem(rk.disk(holes=[rk.disk((0.3, 0.1), 0.15)]), -20, rk.Dirichlet(0)),
    "reaction layer": layer({(2, 0): 1e-3, (0, 2): 1e-3, (0, 0): -1}),
    "outflow layer": layer({(2, 0): 0.02, (0, 2): 0.02, (1, 0): -0.6, (0, 1): 0.8}),
    "waves": rk.Problem(
        rk.disk(), 0, rk.Dirichlet(1), operator={(2, 0): 1, (0, 2): 1, (0, 0): 260}
    ),
}


@pytest.mark.parametrize("name", FORESEEN)
def test_constant_data_takes_few_levels(name):
    solution = rk.solve(FORESEEN[name], 1e-4)
    assert solution.converged and len(solution.levels) <= 3
    assert 1 / 3 < len(solution.levels[0].nodes) / len(solution.nodes) < 3


@pytest.mark.parametrize("name", ["comb", "square-inclusion", "strip", "64-gon"])
def test_the_first_level_resolves_the_images_of_corners(name):
    solution = rk.solve(everyday.TABULATED[name][0]().problem(), 1e-6, max_levels=2)
    assert solution.converged and everyday.table(name).error(solution) < 1e-6
    assert 1e-8 < solution.levels[0].indicator.max() < 1e-5  # without them, 90 times tol and more


@pytest.mark.parametrize(("radius", "k"), [(1, 1), (1e-5, 400), (3e4, 1e-6)])
def test_the_first_level_resolves_the_image_of_a_source_in_any_units(radius, k):
    source = rk.PointSource((0.9 * radius, 0), strength=k)
    disk = rk.disk((0, 0), radius)
    solution = rk.solve(
        rk.Problem(disk, 0, rk.Dirichlet(0), conductivity=k, sources=[source]), 1e-7
    )
    assert solution(0, 0) == pytest.approx(np.log(0.9) / (2 * np.pi), abs=1e-7)
    assert 1e-9 < solution.levels[0].indicator.max() < 1e-6


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
def test_data_that_cancels_the_image_of_a_corner_takes_no_nodes_for_it(tol):
    solution = rk.solve(rk.gallery.u4(), tol)
    assert solution.converged and len(solution.nodes) < 650


def test_a_ring_source_is_spread_over_its_girth():
    def first_nodes(radius):
        ring = rk.PointSource((radius + 0.5, 0.1), strength=radius)
        section = rk.rectangle((radius, 0), (radius + 1, 1))
        problem = rk.Problem(section, 0, rk.Dirichlet(0), sources=[ring], axisymmetric=True)
        return len(rk.solve(problem, 1e-5).levels[0].nodes)

    assert first_nodes(1e4) == pytest.approx(first_nodes(10), rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_the_first_level_sizes_its_singular_terms_by_the_data(seed):
    solution = rk.solve(rk.gallery.u4(varrho=3), 1e-4, seed=seed)
    assert solution.converged
    assert len(solution.nodes) < 2500  # with every term kept, their noise takes up to 10,000


def test_the_reaction_layer_of_a_pellet_is_foreseen():
    ball = rk.disk(label="skin") & rk.rectangle((0, -2), (2, 2), "axis")
    reaction = {(2, 0): 1, (0, 2): 1, (0, 0): -(30**2)}
    problem = rk.Problem(ball, 0, {"skin": rk.Dirichlet(1)}, operator=reaction, axisymmetric=True)
    solution = rk.solve(problem, 1e-4)
    assert solution.converged and len(solution.levels) <= 2
    assert solution(0.9, 0) == pytest.approx(np.sinh(27) / np.sinh(30) / 0.9, abs=1e-4)


@pytest.mark.parametrize("condition", [rk.Dirichlet(0.2), rk.Flux(0)])
def test_a_small_square_hole_is_foreseen(condition):
    plate = rk.rectangle((0, 0), (1, 1), holes=[rk.rectangle((0.6, 0.5), (0.63, 0.53), "hole")])
    sides = {"boundary": rk.Dirichlet(lambda x, y: y), "hole": condition}
    assert len(rk.solve(rk.Problem(plate, 0, sides), 1e-2).levels) == 1
