"""Drifts under which coarse or shared stencils make growing modes."""

import numpy as np
import pytest
from scipy import special

import rbfkit as rk

X, Y = np.random.default_rng(0).random((2, 2000))
SPIN = {(1, 0): lambda x, y: y, (0, 1): lambda x, y: -x}


def carried_wave(diffusivity, times, **options):
    def u(x, y, t):
        decay = np.exp(-20 * np.pi**2 * diffusivity * t)
        return 1 + decay * np.sin(2 * np.pi * (x - t)) * np.cos(4 * np.pi * y)

    cell = rk.rectangle((0, 0), (1, 0.5), ["bottom", "right", "top", "left"])
    sides = {"right": rk.Periodic("left"), "top": rk.Periodic("bottom")}
    drift = rk.Operator({(1, 0): -1})
    problem = rk.Problem(cell, 0, sides, conductivity=diffusivity, operator=drift)
    return rk.evolve(problem, lambda x, y: u(x, y, 0), times, 1e-4, **options), u


def test_a_wave_goes_round_a_periodic_cell_ten_times():
    run, u = carried_wave(1e-3, [0.3, 10])
    assert run.converged
    for t, state in zip(run.times, run, strict=True):
        assert state(X, Y / 2) == pytest.approx(u(X, Y / 2, t), abs=1e-4)


def test_steps_that_blow_up_are_not_blamed_on_the_problem():
    with pytest.raises(ValueError, match="too strong for the nodes. Raise max_nodes"):
        carried_wave(1e-4, 10, max_nodes=2000)


def test_a_pattern_turns_with_a_disk_sixteen_times():
    wavenumber = special.jnp_zeros(2, 1)[0]

    def u(x, y, t=0):
        turned = np.cos(2 * (np.arctan2(y, x) - t)) * np.exp(-1e-4 * wavenumber**2 * t)
        return special.jv(2, wavenumber * np.hypot(x, y)) * turned

    problem = rk.Problem(rk.disk(), 0, rk.Flux(0), conductivity=1e-4, operator=rk.Operator(SPIN))
    run = rk.evolve(problem, u, [1, 10, 100], 1e-4)
    assert run.converged
    assert run[-1](0.7 * X, 0.7 * Y) == pytest.approx(u(0.7 * X, 0.7 * Y, 100), abs=1e-4)


def test_the_materials_share_one_budget_for_a_stable_spacing():
    gel = rk.rectangle((0, 0), (0.01, 0.002), ["wall", "wall", "wall", "inlet"])
    bands = [rk.rectangle((0.002 * k, 0), (0.002 * (k + 1), 0.002)) for k in (1, 2, 3)]
    regions = [rk.Region(band, 1.01e-9) for band in bands]
    sides = {"inlet": rk.Dirichlet(lambda t: t), "wall": rk.Flux(0)}
    drift = rk.Operator({(1, 0): -5e-4})
    problem = rk.Problem(gel, -1, sides, conductivity=1e-9, operator=drift, regions=regions)
    run = rk.evolve(problem, 0, 0.5, 1e-2, max_nodes=20_000)
    assert run.converged and run[0].values == pytest.approx(0.5, abs=1e-2)


@pytest.mark.sweep
def test_a_steady_source_in_a_swirl():
    def f(x, y):
        return -np.exp(-100 * ((x - 0.4) ** 2 + y**2))

    operator = rk.Operator(SPIN | {(0, 0): -0.1})
    problem = rk.Problem(rk.disk(), f, rk.Dirichlet(0), conductivity=1e-4, operator=operator)
    solution = rk.solve(problem, 1e-4, max_nodes=80_000)
    assert solution.converged
    # Next to nothing reaches the wall, so the decay takes all that the source gives.
    assert 0.1 * solution.integral() == pytest.approx(np.pi / 100, abs=1e-4)
