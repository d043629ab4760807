"""Short pulses in time. An insulated body keeps their heat, so its integral must show them all."""

import numpy as np
import pytest
from domains import square

import rbfkit as rk

INSULATED = rk.Flux(0)


def during(t, start, stop):
    return 1.0 * ((t > start) & (t < stop))


def heat(problem, times, tol, **options):
    run = rk.evolve(problem, 0, times, tol, max_nodes=20_000, **options)
    assert run.converged
    return [state.integral() for state in run]


@pytest.mark.parametrize(
    "start", [0.9, *(pytest.param(t, marks=pytest.mark.sweep) for t in (0.07, 0.52))]
)
def test_a_pulse_on_a_small_patch(start):
    def flux(x, y, t):
        return 1e4 * np.exp(-(((x - 0.613) / 0.004) ** 2)) * during(t, start, start + 0.01)

    sides = {"bottom": rk.Flux(flux), "top": INSULATED, "left": INSULATED, "right": INSULATED}
    assert heat(rk.Problem(square(), 0, sides), 1, 1e-3) == pytest.approx([0.708982], abs=1e-3)


@pytest.mark.parametrize(
    ("width", "resolve"), [(5e-3, ()), pytest.param(1e-4, [(0.31, 0.62)], marks=pytest.mark.sweep)]
)
def test_a_pulse_on_a_spot_beside_a_slow_change(width, resolve):
    def f(x, y, t):
        spot = np.exp(-((x - 0.31) ** 2 + (y - 0.62) ** 2) / width**2) / (np.pi * width**2)
        return -2 * t - 50 * spot * during(t, 0.42, 0.44)

    found = heat(rk.Problem(square(), f, INSULATED), 1, 1e-2, resolve=resolve)
    assert found == pytest.approx([2], abs=1e-2)


def test_a_flame_at_the_start_of_a_long_run():
    problem = rk.Problem(square(), lambda x, y, t: -2 * x * during(t, 10, 25), INSULATED)
    assert heat(problem, [15, 25, 14400], 1e-3) == pytest.approx([5, 15, 15], abs=1e-3)


def test_a_pulse_that_only_an_output_points_to():
    problem = rk.Problem(square(), lambda t: -1e5 * during(t, 0.5, 0.50002), INSULATED)
    assert heat(problem, [0.50001, 1], 1e-3) == pytest.approx([1, 2], abs=1e-3)


def test_every_pulse_of_a_train_counts():
    """Each is shorter than the first scan's step, and their period is a multiple of it."""

    def f(x, y, t):
        return -50 * (1 + 0 * x) * during(t % 0.1, 0.031, 0.033)

    assert heat(rk.Problem(square(), f, INSULATED), 1, 1e-3) == pytest.approx([1], abs=1e-3)


def test_a_vectorized_function_of_time():
    f = np.vectorize(lambda t: 0 if t < 0.5 else -0.5)
    assert heat(rk.Problem(square(), f, INSULATED), 1, 1e-3) == pytest.approx([0.25], abs=1e-3)


@pytest.mark.parametrize(
    ("start", "length", "asked", "end"),
    [(3600, 3e-3, 0.5, 7200), (86400, 0.05, 0, 2e5), (0, 1e-5, 0.5, 1e6)],
    ids=["late", "from an output on", "at the start of a long run"],
)
def test_a_pulse_of_under_a_millionth_of_the_run_that_includes_an_output(start, length, asked, end):
    def f(t):
        return -1 / length * (start <= t < start + length)

    problem = rk.Problem(square(), f, INSULATED, conductivity=1e-2)
    assert heat(problem, [start + asked * length, end], 1e-3) == pytest.approx([asked, 1], abs=1e-3)


def test_a_flux_that_is_unbounded_at_the_start_is_refused_and_a_capped_one_is_not():
    def problem(flux):
        sides = dict.fromkeys(["top", "left", "right"], INSULATED)
        return rk.Problem(square(), 0, sides | {"bottom": rk.Flux(flux)})

    with pytest.raises(ValueError, match="without bound towards t = 0. Cap it"):
        rk.evolve(problem(lambda t: t**-0.5), 0, 1, 1e-3)
    capped = problem(lambda t: np.maximum(t, 1e-3) ** -0.5)
    assert heat(capped, 1, 1e-3) == pytest.approx([2 - 1e-3**0.5], abs=1e-3)


def test_an_output_that_rounding_has_put_just_after_a_jump_is_named():
    problem = rk.Problem(square(), 0, rk.Dirichlet(lambda t: 1.0 * (t > 0.3)))
    with pytest.warns(rk.ConvergenceWarning, match="0.300000012 is only 1e-08 after a jump"):
        rk.evolve(problem, 0, np.float32([0.1, 0.3, 1]), 1e-3, max_levels=1)
