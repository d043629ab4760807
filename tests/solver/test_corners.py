"""Singular points: their exponents, what the data says of them, and solutions beside them."""

import numpy as np
import pytest
from domains import SQUARE, square
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import rbfkit as rk
from benchmarks.campaign.bodies import stepped_shaft
from benchmarks.closed_forms import checkerboard_contrast
from benchmarks.everyday import L_SHAPE, coast
from benchmarks.verification import true_error
from rbfkit.solver.corners.modes import closed_modes, open_modes
from rbfkit.solver.data.ends import read_ends
from rbfkit.solver.model.compiling import compile_model

SEEDED = settings(max_examples=25, derandomize=True, deadline=None)


@pytest.mark.parametrize("angle", [1.0, np.pi, 1.5 * np.pi, 2 * np.pi])
@pytest.mark.parametrize(
    ("phases", "first"), [((0, 0), 1), ((np.pi / 2, np.pi / 2), 1), ((0, np.pi / 2), 0.5)]
)
def test_the_exponents_of_one_material(angle, phases, first):
    exponents = [e for e, _ in open_modes(np.array([angle]), np.ones(1), phases, 7.9)]
    assert exponents == pytest.approx(np.arange(first * np.pi / angle, 7.9, np.pi / angle))


@pytest.mark.parametrize("exponent", [0.1, 0.5, 0.9])
def test_the_exponent_of_kelloggs_checkerboard(exponent):
    k = np.array([checkerboard_contrast(exponent), 1] * 2)
    assert closed_modes(np.full(4, np.pi / 2), k, 1)[0][0] == pytest.approx(exponent)


@SEEDED
@given(st.integers(0, 10**6), st.integers(2, 5))
def test_every_mode_keeps_u_and_its_flux_continuous(seed, count):
    rng = np.random.default_rng(seed)
    angles, k = 2 * np.pi * rng.dirichlet(np.full(count, 3)), 10 ** rng.uniform(-2, 2, count)
    modes = closed_modes(angles, k, 4)
    assert len(modes) >= 4
    for exponent, amplitude in modes:
        leaving, entering = (amplitude * np.exp(0.5j * s * exponent * angles) for s in (1, -1))
        size = abs(amplitude).max()
        assert leaving.real == pytest.approx(np.roll(entering.real, -1), abs=1e-6 * size)
        flux = k * leaving.imag - np.roll(k * entering.imag, -1)
        assert abs(flux).max() <= 1e-6 * size * k.max()


@SEEDED
@given(st.floats(0.1, 2.8).filter(lambda power: abs(power - round(power)) > 0.02))
def test_a_power_is_read_from_the_data(power):
    # Nearer to 3, rounding hides the power, and grading has to do its work.
    data = rk.Dirichlet(lambda x, y: np.cos(x) + np.hypot(x, y) ** power)
    powers = read_ends(
        compile_model(rk.Problem(rk.polygon(SQUARE), 0, data), 10**5).materials[0]
    ).power
    assert powers[0, 0] == pytest.approx(power, abs=3e-3)
    assert np.isnan(powers[0, 1:]).all()


@pytest.mark.parametrize("turns", [0.3, 0.499, 0.501, 0.8, 1])
@pytest.mark.parametrize("insulated", [False, True])
def test_any_angle_costs_no_more_than_a_smooth_problem(turns, insulated):
    angle = 2 * np.pi * turns
    exponent = np.pi / angle / (1 + insulated)

    def u(x, y):
        z = (x + 1j * y) * np.exp(-0.5j * angle)
        return abs(z) ** exponent * np.sin(exponent * (np.angle(z) + angle / 2))

    tip = (np.cos(angle), np.sin(angle))
    sides = [
        rk.Line((0, 0), (1, 0), "first"),
        rk.Arc((0, 0), 1, 0, angle, "rim"),
        rk.Line(tip, (0, 0), "last"),
    ]
    conditions = {"first": rk.Dirichlet(0), "last": rk.Neumann(0) if insulated else rk.Dirichlet(0)}
    # On a full turn, the formula cannot tell the two faces apart.
    rim = rk.Dirichlet(lambda x, y: u(x, y + 1e-300))
    solution = rk.solve(rk.Problem(rk.Domain(sides), 0, conditions | {"rim": rim}), 1e-6)
    z = np.outer(np.geomspace(1e-9, 0.99, 40), np.exp(1j * angle * np.linspace(0.001, 0.999, 25)))
    assert solution.converged and len(solution.nodes) < 2000
    assert abs(solution(z.real, z.imag) - u(z.real, z.imag)).max() <= 1e-6
    z = z[5:-5]
    slope = np.hypot(*solution.gradient(z.real, z.imag))
    assert slope == pytest.approx(exponent * abs(z) ** (exponent - 1), rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("turns", [0.3, 0.75, 0.95])
@pytest.mark.parametrize(("reaction", "bessel"), [(-4, special.iv), (4, special.jv)])
def test_a_constant_reaction_needs_no_grading_at_a_corner(turns, reaction, bessel):
    angle = 2 * np.pi * turns

    def u(x, y):
        theta = np.angle((x + 1j * y) * np.exp(-0.5j * angle)) + angle / 2
        return bessel(np.pi / angle, 2 * np.hypot(x, y)) * np.sin(np.pi * theta / angle)

    sides = [
        rk.Line((0, 0), (1, 0), "ray"),
        rk.Arc((0, 0), 1, 0, angle, "rim"),
        rk.Line((np.cos(angle), np.sin(angle)), (0, 0), "ray"),
    ]
    conditions = {"ray": rk.Dirichlet(0), "rim": rk.Dirichlet(u)}
    operator = {(2, 0): 1, (0, 2): 1, (0, 0): reaction}
    problem = rk.Problem(rk.Domain(sides), 0, conditions, operator=operator, exact=u)
    solution = rk.solve(problem, 1e-8)
    z = np.outer(np.geomspace(1e-9, 0.99, 40), np.exp(1j * angle * np.linspace(0.001, 0.999, 25)))
    assert solution.converged and abs(solution(z.real, z.imag) - u(z.real, z.imag)).max() <= 1e-8
    assert np.sum(np.hypot(*solution.nodes.T) < 0.15) < 100


def test_a_reaction_makes_logarithms_of_a_constant_wall_value():
    """A fin, against its Fourier series."""
    fin = rk.Problem(square(), 0, rk.Dirichlet(1), operator={(2, 0): 1, (0, 2): 1, (0, 0): -4})
    solution, (x, y) = rk.solve(fin, 1e-7), np.geomspace([0.002, 0.004], 0.5, 20).T
    waves = np.pi * np.arange(1, 20_000, 2)[:, None]
    rates = np.hypot(waves, 2)
    across = (np.exp(-rates * y) + np.exp(-rates * (1 - y))) / (1 + np.exp(-rates))
    series = np.sum(16 / (waves * rates**2) * np.sin(waves * x) * across, axis=0)
    assert solution(x, y) == pytest.approx(np.cosh(2 * x - 1) / np.cosh(1) + series, abs=1e-7)
    assert solution.converged and len(solution.nodes) < 1200


def test_a_material_with_few_nodes_keeps_the_leading_terms(coarse_corners):
    core = rk.Region(rk.rectangle((0.3, 0.3), (0.7, 0.7)), conductivity=5)
    operator = {(2, 0): 1, (0, 2): 1, (0, 0): -10}
    solution = rk.solve(rk.Problem(square(), 0, rk.Dirichlet(1), operator=operator, regions=[core]))
    first = solution.levels[0]
    assert len(first.nodes) < 800 and abs(first.values - solution(*first.nodes.T)).max() < 1e-4


def test_the_published_value_on_the_l_shape():
    problem = rk.Problem(rk.polygon(L_SHAPE), 0, rk.Dirichlet(lambda x, y: x**2))
    assert rk.solve(problem, 5e-10)(0.99, 0.99) == pytest.approx(1.0267919261073, abs=5e-10)


def test_data_that_jumps_in_the_middle_of_a_curve():
    def u(x, y):
        return 0.5 + np.arctan2(2 * x, np.maximum(1 - x**2 - y**2, 0)) / np.pi

    problem = rk.Problem(rk.disk(), 0, rk.Dirichlet(lambda x, y: 1.0 * (x > 0)), exact=u)
    solution = rk.solve(problem, 1e-6)
    assert solution.converged and len(solution.nodes) < 3000
    assert (
        true_error(solution, problem, singular=[(0, 1), (0, -1)], effort=0.2, resolution=1e-7)
        <= 1e-6
    )


def test_the_exact_solution_gives_nothing_away():
    told = rk.gallery.u4()
    untold = rk.Problem(told.domain, told.f, told.boundary)
    assert np.array_equal(rk.solve(told, 1e-6).values, rk.solve(untold, 1e-6).values)


@pytest.mark.parametrize("seed", [0, 1])
def test_on_a_rough_outline_the_function_passes_through_every_node(seed):
    problem = rk.Problem(rk.polygon(coast(150)), -1, rk.Dirichlet(0))
    solution = rk.solve(problem, 3e-3, seed=seed)
    assert solution(*solution.nodes.T) == pytest.approx(solution.values, abs=1e-9)


def test_too_many_vertices_are_refused_at_once():
    with pytest.raises(ValueError, match="300 vertices.*Simplify"):
        rk.solve(rk.Problem(rk.polygon(coast(300)), -1, rk.Dirichlet(0)), max_nodes=2000)


def test_the_corner_terms_of_a_nearly_insulated_body_allow_for_its_gain():
    shape, a = rk.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]), 1e-5
    solution = rk.solve(rk.Problem(shape, -1, rk.Robin(a, 1, 0)), 3e-4, seed=1, max_levels=3)
    assert solution.converged
    # All of the source leaves through the six sides, as a times u.
    side, t = np.repeat(np.arange(6), 400), np.tile(np.arange(0.5, 400) / 400, 6)
    mean = np.average(solution(*shape.point(side, t).T), weights=shape.lengths[side])
    assert mean == pytest.approx(shape.area / shape.perimeter / a, abs=3e-4)


@pytest.mark.parametrize(("shaft", "tol", "seed"), [(0, 3e-7, 0), (12, 1e-7, 0), (14, 3e-7, 1)])
def test_the_estimate_sees_patches_disagree_at_a_corner_without_a_node(shaft, tol, seed):
    problem = stepped_shaft(np.random.default_rng(shaft), 7).problem()
    radii = problem.domain.size * np.geomspace(1e-6, 0.03, 30)
    around = np.outer(radii, np.exp(1j * np.pi * np.linspace(0.51, 1.99, 30)))
    z = problem.domain.junctions[3] @ [1, 1j] + around
    solution, finer = rk.solve(problem, tol, seed=seed), rk.solve(problem, tol / 100)
    assert solution.converged and finer.converged
    assert abs(solution(z.real, z.imag) - finer(z.real, z.imag)).max() <= solution.error_estimate


@pytest.mark.parametrize("offset", [0, 3, 1000])
@pytest.mark.parametrize(("a", "b"), [(1, 1.5), (0.02, 0.03), (0.07, 0.21), (1, 4)])
def test_data_that_rises_alike_along_two_unequal_sides_does_not_jump(a, b, offset):
    def u(x, y):
        return (x - offset) / a + (y - offset) / b

    corner = np.array([offset, offset])
    plate = rk.rectangle(corner, corner + (a, b), ["bottom", "right", "top", "left"])
    solution = rk.solve(rk.Problem(plate, 0, rk.Dirichlet(u)), 1e-6)
    assert solution.flux("top") == pytest.approx(a / b, rel=1e-4)
    assert solution.flux("left") == pytest.approx(-b / a, rel=1e-4)


@pytest.mark.parametrize("center", [0, 0.3, 1000])
@pytest.mark.parametrize("f", [-4, lambda x, y: 0 * x - 4], ids=["number", "function"])
@pytest.mark.parametrize(
    "kind",
    [rk.Dirichlet, lambda g: rk.Robin(1e6, 1e-9, lambda x, y: 1e6 * g(x, y))],
    ids=["held", "stiff"],
)
def test_a_formula_that_vanishes_on_the_rim_has_no_jumps_in_its_rounding(center, f, kind):
    def u(x, y):
        return 1 - (x - center) ** 2 - y**2

    solution = rk.solve(rk.Problem(rk.disk((center, 0), 1), f, kind(u), exact=u), 1e-6)
    assert solution.converged and solution.error < 1e-6 and len(solution.nodes) < 1000
    assert solution.flux("boundary") == pytest.approx(-4 * np.pi, rel=1e-5)


def test_a_tiny_jump_beside_a_large_load_is_still_one():
    lid = rk.Dirichlet(lambda x, y: 1e-8 * (x > 0.4))
    plate = rk.rectangle((0, 0), (1, 1), ["wall", "wall", "lid", "wall"])
    solution = rk.solve(rk.Problem(plate, -10, {"wall": rk.Dirichlet(0), "lid": lid}), 1e-9)
    assert solution.converged
    assert solution(0.4, 1 - 1e-12) == pytest.approx(5e-9, abs=1e-9)
