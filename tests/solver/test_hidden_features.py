"""Features of k and of the boundary data that fall between the nodes."""

import numpy as np
import pytest
from domains import square

import rbfkit as rk

BAR = {
    "bottom": rk.Dirichlet(0),
    "top": rk.Dirichlet(1),
    "left": rk.Neumann(0),
    "right": rk.Neumann(0),
}


def bar(k):
    return rk.Problem(square(), 0, BAR, conductivity=k)


def spot(center, radius):
    return lambda x, y: np.where(np.hypot(x - center[0], y - center[1]) < radius, 0.01, 1 + x)


JUMPS = {
    "band": lambda x, y: np.where((y > 0.501) & (y < 0.506), 0.01, 1),
    "faint band": lambda x, y: np.exp(x) + 1e-4 * (abs(x - 0.3035) < 0.0015),
    "front of no width": lambda x, y: 2 + np.tanh((y - 0.5) / 1e-10),
} | {
    f"spot {seed}": spot(np.random.default_rng(seed).uniform(0.01, 0.99, 2), 0.002)
    for seed in range(5)
}


@pytest.mark.parametrize("kind", JUMPS)
def test_a_narrow_jump_in_k_is_refused(kind):
    with pytest.raises(ValueError, match="conductivity jumps near.*Region"):
        rk.solve(bar(JUMPS[kind]), 1e-4)


def test_resolve_finds_a_spot_in_k_below_the_scans_pitch():
    with pytest.raises(ValueError, match=r"jumps near \(0\.3"):
        rk.solve(bar(spot((0.31, 0.4), 1e-5)), 1e-4, resolve=[(0.31, 0.4)])


@pytest.mark.parametrize("width", [1e-4, 1e-6])
def test_a_smooth_front_in_k_between_the_samples_is_not_passed_over(width):
    with pytest.warns(rk.ConvergenceWarning):
        solution = rk.solve(bar(lambda x, y: 2 + np.tanh((y - 0.5) / width)), 1e-2, max_levels=1)
    assert solution.error_estimate > abs(solution(0.5, 0.5) - 0.75)


@pytest.mark.parametrize(
    "rounded", [lambda k: k.astype(np.float32), lambda k: k.round(9)], ids=["single", "nine digits"]
)
def test_a_k_with_few_digits_keeps_its_slope(rounded):
    solution = rk.solve(bar(lambda x, y: rounded(1 + y / 10)), 1e-4, scan=5000)
    assert solution.converged
    assert solution(0.5, 0.5) == pytest.approx(np.log(1.05) / np.log(1.1), abs=1e-4)
    assert solution.flux("top") == pytest.approx(0.1 / np.log(1.1), rel=1e-3)


@pytest.mark.parametrize("inside", [np.less, np.less_equal])
@pytest.mark.parametrize("own", [None, 5])
def test_a_k_that_jumps_exactly_on_a_regions_edge(inside, own):
    band = rk.Region(rk.rectangle((0, 0.25), (1, 0.75)), conductivity=own)

    def k(x, y):
        return np.where(inside(abs(y - 0.5), 0.25), 5.0, 1.0)

    solution = rk.solve(rk.Problem(square(), 0, BAR, conductivity=k, regions=[band]), 1e-4)
    assert solution(0.5, 0.25) == pytest.approx(5 / 12, abs=1e-4)
    assert solution.flux("top") == pytest.approx(5 / 3, rel=1e-3)


def test_a_k_that_jumps_exactly_on_a_round_regions_edge():
    def k(x, y):
        return np.where(np.hypot(x, y) < 0.5, 3.0, 1.0)

    core = rk.Region(rk.disk((0, 0), 0.5))
    rim = rk.Dirichlet(lambda x, y: x * (1 - 0.5 * 0.25))
    solution = rk.solve(rk.Problem(rk.disk(), 0, rim, conductivity=k, regions=[core]), 1e-4)
    assert solution(0.4, 0.1) == pytest.approx(0.2, abs=1e-4)


def test_k_is_scanned_once():
    asked = []

    def k(x, y):
        asked.append(np.size(x))
        return 1 + x

    problem = bar(k)
    asked.clear()
    assert rk.solve(problem, 1e-3).flux("top") == pytest.approx(1.5, rel=1e-2)
    assert 200_000 <= sum(asked) <= 600_000


def table_on_the_bottom(x, values):
    """Return the problem and its solution, which is a sine series."""
    sides = dict.fromkeys(BAR, rk.Dirichlet(0))
    sides["bottom"] = rk.Dirichlet(lambda s, _: np.interp(s, x, values))
    wave = np.pi * np.arange(1, 20_000)
    bends = np.diff(np.diff(values) / np.diff(x))
    amplitudes = -2 * np.sin(np.outer(wave, x[1:-1])) @ bends / wave**2

    def exact(s, y):
        decay = np.exp(-np.outer(y, wave)) * np.expm1(-2 * np.outer(1 - y, wave))
        return (np.sin(np.outer(s, wave)) * decay) @ (amplitudes / np.expm1(-2 * wave))

    return rk.Problem(square(), 0, sides), exact


@pytest.mark.parametrize(("count", "tol", "most"), [(100, 1e-2, 10_000), (7, 1e-7, 6_000)])
def test_a_kink_in_dirichlet_data_is_a_vertex(count, tol, most):
    rng = np.random.default_rng(0)
    values = np.r_[0, rng.random(count - 2), 0]
    problem, exact = table_on_the_bottom(np.linspace(0, 1, count), values)
    solution = rk.solve(problem, tol)
    x, y = rng.random(200), np.geomspace(1e-3, 1, 200)
    assert solution.converged and len(solution.nodes) <= most
    assert solution(x, y) == pytest.approx(exact(x, y), abs=tol)


def test_a_fine_table_of_smooth_data_costs_nothing_at_a_loose_tolerance():
    x = np.linspace(0, 1, 2000)
    problem, _ = table_on_the_bottom(x, np.sin(np.pi * x))
    solution = rk.solve(problem, 1e-3)
    assert len(solution.nodes) < 1000
    assert solution(0.5, 0.5) == pytest.approx(np.sinh(np.pi / 2) / np.sinh(np.pi), abs=1e-3)


@pytest.mark.parametrize(("power", "tol"), [(1, 1e-6), (0.5, 1e-4)])
def test_a_kink_or_a_power_law_in_the_middle_of_a_curve(power, tol):
    def exact(x, y):
        z = 1 - (x + 1j * y) * np.exp(-2j)
        return np.real(z**power) if power < 1 else np.imag(z * np.log(z + (z == 0)))

    solution = rk.solve(rk.Problem(rk.disk(), 0, rk.Dirichlet(exact)), tol)
    z = np.exp(2j) * (1 - np.geomspace(1e-6, 1, 100) * np.exp(0.5j))
    assert solution.converged and len(solution.nodes) < 3000
    assert solution(z.real, z.imag) == pytest.approx(exact(z.real, z.imag), abs=tol)


def test_a_band_of_k_that_meets_a_wall_with_a_flux_condition():
    def k(x, y):
        return 1 / (1 + np.exp(-(((y - 0.503) / 0.005) ** 2)))

    sides = BAR | {"left": rk.Flux(0), "right": rk.Flux(0)}
    solution = rk.solve(rk.Problem(square(), 0, sides, conductivity=k), 1e-3)
    assert solution.converged
    assert solution(0, 0.25) == pytest.approx(0.25 / (1 + 0.005 * np.sqrt(np.pi)), abs=1e-3)


@pytest.mark.parametrize(("start", "width", "tol"), [(0.4, 3e-5, 1e-5), (0.55, 2e-5, 2e-6)])
def test_a_step_in_the_flux_that_is_written_as_a_short_ramp(start, width, tol):
    heater = rk.Flux(lambda x, y: np.interp(x, [start, start + width], [0, 1]))
    sides = BAR | {"bottom": heater, "top": rk.Dirichlet(0)}
    solution = rk.solve(rk.Problem(square(), 0, sides), tol)
    power, waves = 1 - start - width / 2, np.pi * np.arange(1, 400_000)
    series = 2 * (np.cos(waves * (start + width)) - np.cos(waves * start)) / (width * waves**3)
    exact = power + np.sum(series * np.cos(waves * start) * np.tanh(waves))
    assert solution.converged
    assert solution(start, 0) == pytest.approx(exact, abs=tol)
    assert solution.mean() == pytest.approx(power / 2, abs=tol)


ROUNDED = {
    "decimals": lambda x, y: np.round(20 + x * y, 6),
    "single precision": lambda x, y: np.float32(293.15 + x * y) - np.float64(273.15),
}


@pytest.mark.parametrize("g", ROUNDED.values(), ids=ROUNDED)
def test_the_steps_of_rounded_data_are_no_vertices(g):
    solution = rk.solve(rk.Problem(square(), 0, rk.Dirichlet(g)), 1e-2, max_nodes=5000)
    assert solution.converged
    assert solution(0.3, 0.6) == pytest.approx(20.18, abs=1e-2)


def test_a_run_that_stops_short_points_to_kinks_in_k():
    kinked = bar(lambda x, y: np.interp(y, [0, 0.3, 1], [1, 3, 1]))
    with pytest.warns(rk.ConvergenceWarning, match="use a spline"):
        rk.solve(kinked, 1e-7, max_nodes=3000)


def test_many_large_jumps_in_h_are_vertices_even_with_no_ambient():
    stripes = rk.Convection(lambda x, y: 1 + 20 * (np.floor(120 * x) % 2), 0)
    solution = rk.solve(rk.Problem(square(), 0, BAR | {"bottom": stripes}), 1e-4, max_nodes=30_000)
    assert solution.converged
    assert solution.flux("top") == pytest.approx(11 / 12, rel=0.01)  # as with the mean of h
