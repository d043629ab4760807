"""Runs in time, against series, published values and conservation."""

import math

import numpy as np
import pytest
import sympy as sp
from domains import square
from scipy import special

import rbfkit as rk

D, N = rk.Dirichlet, rk.Neumann
X, Y = np.random.default_rng(0).uniform(0, 1, (2, 2000))
BAR = {"bottom": N(0), "top": N(0), "left": D(0)}


def evolved(problem, initial, times, tol, most=20_000, **options):
    run = rk.evolve(problem, initial, times, tol, max_nodes=most, **options)
    assert run.converged and run.error_estimates.max() <= run[0].tol
    return run


def cooling(x, t):
    """The slab from u = 1, with both faces at 0."""
    n = np.arange(1, 400, 2)[:, None] * np.pi
    return np.sum(4 / n * np.sin(n * x) * np.exp(-(n**2) * t), axis=0)


def test_a_quench_is_right_from_its_first_time_on():
    run = evolved(rk.Problem(square(), 0, D(0)), 1, [0, 1e-3, 0.1], 1e-4)
    assert run[0](X, Y) == pytest.approx(1, abs=1e-4)
    for t, state in zip(run.times[1:], run[1:], strict=True):
        assert state(X, Y) == pytest.approx(cooling(X, t) * cooling(Y, t), abs=1e-4)
    assert run[1](0.05, 0.5) == pytest.approx(0.73644752, abs=1e-4)


def test_a_plate_with_robin_sides_cools_as_published():
    plate = rk.Problem(rk.rectangle((-1, -1), (1, 1)), 0, rk.Robin(2, 1, 0))
    assert evolved(plate, 1, 0.5, 1e-6)[0](0, 0) == pytest.approx(0.43509643, abs=1e-6)


def test_nafems_t3():
    bar = rk.rectangle((0, 0), (0.1, 0.02), ["bottom", "right", "top", "left"])
    sides = BAR | {"right": D(lambda t: 100 * math.sin(math.pi * t / 40))}
    problem = rk.Problem(bar, 0, sides, conductivity=35, capacity=440.5 * 7200)
    assert evolved(problem, 0, [32], 1e-5)[0](0.08, 0.01) == pytest.approx(36.603116, abs=1e-5)


def test_a_pulse_between_two_outputs_is_felt():
    pulse = D(lambda x, y, t: np.where((t > 0.3) & (t <= 0.31), 1.0, 0.0) + 0 * x)
    run = evolved(
        rk.Problem(square(), 0, BAR | {"left": pulse, "right": pulse}), 0, [0.3, 0.35], 1e-5
    )
    assert run[0](X, Y) == pytest.approx(0, abs=1e-5)
    assert run[1](X, Y) == pytest.approx(cooling(X, 0.04) - cooling(X, 0.05), abs=1e-5)


def test_a_table_in_time_is_followed_through_its_kinks():
    times, power = [0, 1, 1.5, 4, 5], [0, 3, 1, 1, -2]
    problem = rk.Problem(rk.disk(), lambda t: -np.interp(t, times, power), N(0), capacity=2)
    run = evolved(problem, 300, [1.5, 5], 1e-6)
    assert [state(0.2, 0.3) for state in run] == pytest.approx([301.25, 302.25], abs=1e-6)


def test_a_formula_in_t_with_drift_and_growth_reports_its_true_error():
    x, y, t = sp.symbols("x y t")
    u = sp.exp(t) * sp.sin(3 * x - 5 * t) * sp.cos(y)
    f = u.diff(x, 2) + u.diff(y, 2) - 8 * u.diff(x) + 3 * u - (2 + x) * u.diff(t)
    operator = {(2, 0): 1, (0, 2): 1, (1, 0): -8, (0, 0): 3}
    problem = rk.Problem(square(), f, operator=operator, capacity=2 + x, exact=u)
    run = evolved(problem, u.subs(t, 0), np.linspace(0, 1, 5), 1e-5)
    assert 0 < max(state.error for state in run) < 1e-5


def test_a_mode_at_a_corner_only_decays():
    sector = rk.Problem(rk.sector((0, 0), 1, -0.75 * np.pi, 0.75 * np.pi), 0, D(0))
    modes = rk.modes(sector, 1, 1e-8)
    run = evolved(sector, modes[0], [0, 0.05], 1e-5)
    x, y = X / 2, Y - 0.5
    for t, state in zip(run.times, run, strict=True):
        assert state(x, y) == pytest.approx(np.exp(-modes.values[0] * t) * modes[0](x, y), abs=1e-5)


def test_a_hot_core_shares_its_heat_across_a_contact():
    core = rk.Region(rk.disk(radius=0.5), conductivity=4, capacity=3, resistance=0.2)
    problem = rk.Problem(rk.disk(), 0, N(0), regions=[core])
    run = evolved(problem, lambda x, y: 1.0 * (np.hypot(x, y) < 0.5), [0, 0.05, 20], 1e-4)
    for state in run:
        heat = 3 * state.integral(core) + state.integral(-1)
        assert heat == pytest.approx(0.75 * np.pi, abs=5e-4)
    assert run[2](X / 2, Y / 2) == pytest.approx(0.5, abs=1e-4)


def test_a_floating_strip_charges_up_to_its_steady_value():
    domain = rk.disk(label="rim", holes=[rk.Line((-0.1, 0.2), (0.5, 0), "strip")])
    problem = rk.Problem(
        domain, 0, {"rim": D(0), "strip": rk.Floating(2)}, conductivity=[[3, 1], [1, 2]]
    )
    run = evolved(problem, 0, [0.05, 9], 1e-5)
    assert run[0].flux("strip") == pytest.approx(2, abs=1e-4)
    assert run[1].mean("strip") == pytest.approx(rk.solve(problem, 1e-6).mean("strip"), abs=1e-5)


def test_a_well_draws_down_as_theis_found():
    well = rk.Problem(
        rk.disk(radius=1000),
        0,
        D(0),
        conductivity=50,
        capacity=1e-3,
        sources=rk.PointSource((0, 0), 500),
    )
    r = np.geomspace(0.1, 900, 50)
    theis = -500 / (4 * np.pi * 50) * special.exp1(r**2 * 1e-3 / (4 * 50 * 0.1))
    assert evolved(well, 0, 0.1, 1e-3)[0](r, 0) == pytest.approx(theis, abs=1e-3)


def test_a_thin_layer_delays_as_a_contact_does():
    sides, t = BAR | {"right": D(1)}, 1e-4
    layer = rk.Region(rk.rectangle((0.5, 0), (0.5 + t, 1)), conductivity=t)
    half = rk.Region(rk.rectangle((0, 0), (0.5, 1)), resistance=1)
    thin, contact = (
        evolved(rk.Problem(square(), 0, sides, regions=[r]), 0, 0.3, 1e-3) for r in (layer, half)
    )
    x = np.where(abs(X - 0.5) < 0.01, 0.2, X)
    assert thin[0](x, Y) == pytest.approx(contact[0](x, Y), abs=2e-3)


def test_a_slow_body_with_corners_stays_stable():
    """Heat crosses less than a spacing in the whole run."""
    domain, (x, y, t) = (
        rk.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]),
        sp.symbols("x y t"),
    )
    u = sp.sin(x + 2 * y - 9 * t)
    problem = rk.Problem(domain, -5 * u - 1e4 * u.diff(t), capacity=1e4, exact=u)
    assert evolved(problem, u.subs(t, 0), 2, 1e-4, 3000)[0].error < 1e-4


def test_rtol_is_a_share_of_the_range_over_all_times():
    run = evolved(rk.Problem(square(), 0, D(300)), 900, [0.02, 5], 1e-9, rtol=1e-4)
    assert run[1].tol == pytest.approx(1e-4 * 600 * cooling(0.5, 0.02)[0] ** 2, rel=0.02)


def test_a_run_that_misses_says_so_and_why():
    with pytest.warns(rk.ConvergenceWarning, match="initial value jumps"):
        step = lambda x, y: 1.0 * (x < 0.3)  # noqa: E731
        run = rk.evolve(rk.Problem(square(), 0, N(0)), step, 0.01, 1e-6, max_nodes=1500)
    assert run.status == "max_nodes" and not run[0].converged


def test_ctrl_c_keeps_the_last_level():
    def stop(level):
        raise KeyboardInterrupt

    with pytest.warns(rk.ConvergenceWarning):
        run = rk.evolve(rk.Problem(square(), 0, D(0)), 1, [0.1], 1e-9, progress=stop)
    assert run.status == "interrupted" and run[0](0.5, 0.5) == pytest.approx(0.22513835, abs=1e-5)


@pytest.mark.parametrize("times", [[], [0], [-1, 1], [2, 1], [1, 1], [1, np.nan], "1", [[1, 2]]])
def test_bad_times_are_named(times):
    with pytest.raises(ValueError, match="times must"):
        rk.evolve(rk.Problem(square(), 0, D(0)), 1, times)


def test_only_evolve_takes_time_and_it_takes_no_u():
    unsteady = rk.Problem(square(), lambda x, y, t: t, D(0))
    for solver in (rk.solve, rk.adapt, lambda problem, tol: rk.solve_many([problem], tol)):
        with pytest.raises(ValueError, match="rbfkit.evolve"):
            solver(unsteady, 0.1)
    with pytest.raises(ValueError, match="no nonlinear"):
        rk.evolve(rk.Problem(square(), lambda x, y, u: u, D(0)), 0, 1)
    with pytest.raises(ValueError, match="initial cannot depend on the time"):
        rk.evolve(unsteady, lambda x, y, t: t, 1)


def test_data_of_x_and_t_alone_is_pointed_out():
    with pytest.warns(UserWarning, match=r"write \(x, y, t\)"):
        rk.Problem(square(), lambda x, t: x * t, D(0))


def test_a_well_far_from_a_wall_that_stays_at_the_initial_head():
    transmissivity, storativity, pumped = 1e-2, 1e-4, 0.02
    aquifer = {"conductivity": transmissivity, "capacity": storativity}
    well = rk.PointSource((0, 0), pumped)
    problem = rk.Problem(rk.disk(radius=2e4), 0, D(35), sources=[well], **aquifer)
    sizes, r = [], np.geomspace(0.01, 1.5e4, 300)
    run = rk.evolve(problem, 35, 1, 1e-3, progress=lambda level: sizes.append(len(level.nodes)))
    theis = special.exp1(r**2 * storativity / 4 / transmissivity) / (4 * np.pi * transmissivity)
    assert run.converged and max(sizes) < 15_000  # 80,000 with a layer along the wall
    assert run[0](r, 0 * r) == pytest.approx(35 - pumped * theis, abs=1e-3)
