"""Eigenvalues and modes, against formulas and published values."""

import numpy as np
import pytest
from domains import square
from scipy import optimize, special
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import rbfkit as rk
from benchmarks.beyond.spectrum import DRUM, L_SHAPE, OF_DRUM, OF_L

D, N = rk.Dirichlet, rk.Neumann
X, Y = np.random.default_rng(0).uniform(0, 1, (2, 500))
TWIN = [(1, 1), (-1, 1), (-1, 3), (-3, 3), (-3, 1), (1, -3), (1, -1), (3, -1)]
OF_SQUARE = np.sort([np.pi**2 * (i**2 + j**2) for i in range(1, 30) for j in range(1, 30)])


def found(problem, expected, rtol, most=20_000, **options):
    modes = rk.modes(problem, len(expected), rtol, **options)
    sizes = np.where(np.equal(expected, 0), expected[-1], np.abs(expected))
    assert modes.converged and len(modes.nodes) <= most
    assert np.all(abs(modes.values - expected) <= rtol * sizes)
    return modes


@pytest.fixture(scope="module")
def of_square():
    return found(rk.Problem(square(), 7, D(3), capacity=4), OF_SQUARE[:4] / 4, 1e-6)


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.sweep) for k in (1, 2))])
def test_the_l_shape_has_its_published_values(seed):
    domain = rk.polygon(L_SHAPE)
    found(rk.Problem(domain, 0, D(0)), OF_L, 1e-8, 2_500, seed=seed)
    free = [0, 1.475621824, 3.534031367, np.pi**2, np.pi**2]
    found(rk.Problem(domain, 0, N(0)), free, 1e-8, 2_500, seed=seed)


@pytest.mark.sweep
@pytest.mark.parametrize("vertices", [DRUM, TWIN])
def test_two_drums_sound_alike(vertices):
    found(rk.Problem(rk.polygon(vertices), 0, D(0)), OF_DRUM, 1e-8, 10_000)


@pytest.mark.sweep
def test_none_of_a_hundred_is_missing():
    found(rk.Problem(square(), 0, D(0)), OF_SQUARE[:100], 1e-4)


def test_a_mode_is_normalised_and_its_first_lobe_positive(of_square):
    assert of_square[0](X, Y) == pytest.approx(np.sin(np.pi * X) * np.sin(np.pi * Y), abs=1e-6)
    last = np.sin(2 * np.pi * X) * np.sin(2 * np.pi * Y)
    assert of_square[3](X, Y) == pytest.approx(last, abs=1e-5)
    assert of_square[0].flux("left") == pytest.approx(-2, abs=1e-5)
    assert of_square[3].energy() == pytest.approx(of_square.values[3], rel=1e-4)


def test_a_double_value_has_orthogonal_modes(of_square):
    product = of_square[1].integral(of=lambda x, y, u: u * of_square[2](x, y))
    assert abs(product) < 1e-7
    assert of_square[2].integral(of=lambda x, y, u: 4 * u**2) == pytest.approx(1, abs=1e-6)


def test_an_eightfold_value_keeps_all_its_copies():
    sides = {"right": rk.Periodic("left", jump=1), "top": rk.Periodic("bottom")}
    found(rk.Problem(square(), 0, sides), [20 * np.pi**2] * 8, 1e-3, near=20 * np.pi**2)


def test_values_near_a_number_come_in_rising_order():
    found(rk.Problem(square(), 0, D(0)), OF_SQUARE[8:13], 1e-5, near=18.2 * np.pi**2)


def test_a_wall_that_feeds_u_makes_negative_values():
    rate = optimize.brentq(lambda s: s * np.tanh(s / 2) - 6, 1, 10)
    found(rk.Problem(square(), 0, rk.Robin(-6, 1, 0)), [-2 * rate**2], 1e-5)


@pytest.mark.parametrize(("side", "k"), [(1e-9, 1e6), (1e6, 1e-12)])
def test_values_of_any_size_take_the_same_few_nodes(side, k):
    problem = rk.Problem(rk.rectangle((0, 0), (side, side)), 0, D(0), conductivity=k)
    found(problem, OF_SQUARE[:10] * k / side**2, 1e-5, 1500)


def test_a_ball_in_real_units():
    half = rk.sector((0, 0), 2e-6, -np.pi / 2, np.pi / 2, ["axis", "skin", "axis"])
    ball = rk.Problem(half, 0, {"skin": D(0)}, axisymmetric=True, conductivity=148, capacity=1.6e6)
    zeros = np.array([np.pi, optimize.brentq(lambda s: special.spherical_jn(1, s), 4, 5)])
    modes = found(ball, zeros**2 * 148 / 1.6e6 / 4e-12, 1e-6)
    assert modes[1].integral(of=lambda x, y, u: 1.6e6 * u**2) == pytest.approx(1, abs=1e-5)


def test_a_thin_heavy_layer_acts_as_a_mass():
    t, sides = 1e-3, {"bottom": D(0), "top": N(0), "left": N(0), "right": N(0)}
    skin = rk.Region(rk.rectangle((0, 1 - t), (1, 1)), capacity=900)
    root = optimize.brentq(lambda s: 1 / np.tan(s * (1 - t)) - 30 * np.tan(30 * s * t), 0.1, 1.5)
    found(rk.Problem(square(), 0, sides, regions=[skin]), [root**2], 1e-5, 10_000)


def test_a_floating_core_is_insulated_for_round_modes_and_held_for_the_others():
    ring = rk.disk(label="rim") - rk.disk(radius=0.4, label="core")

    def cross(s, n, of_core):
        return special.jv(n, s) * special.yv(of_core, 0.4 * s) - special.yv(n, s) * special.jv(
            of_core, 0.4 * s
        )

    roots = [optimize.brentq(cross, 2, 6, args=(n, 1)) for n in (0, 1, 1)]
    found(rk.Problem(ring, 0, {"rim": D(0), "core": rk.Floating(3)}), np.square(roots), 1e-6)


def test_a_run_that_misses_says_so():
    with pytest.warns(rk.ConvergenceWarning, match="Missed rtol=1e-10"):
        modes = rk.modes(rk.Problem(rk.polygon(L_SHAPE), 0, D(0)), 2, 1e-10, max_nodes=700)
    assert modes.status == "max_nodes" and not modes[0].converged
    assert np.all(abs(modes.values - OF_L[:2]) < modes.error_estimates)


def test_ctrl_c_keeps_the_last_level():
    def stop(level):
        raise KeyboardInterrupt

    with pytest.warns(rk.ConvergenceWarning):
        modes = rk.modes(rk.Problem(rk.polygon(L_SHAPE), 0, D(0)), 1, 1e-9, progress=stop)
    assert modes.status == "interrupted" and modes.values[0] == pytest.approx(OF_L[0], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"operator": {(2, 0): 1, (0, 2): 1, (1, 0): 1}}, "first-order"),
        ({"operator": {(2, 0): lambda x, y: 1 + x, (0, 2): 1}}, "coefficients vary"),
        ({"operator": {(2, 0): -1, (0, 2): -1}}, "no minus sign"),
        ({"conductivity": [[3, 1], [1, 2]], "boundary": N(0)}, "as a Flux"),
        ({"f": lambda x, y, u: u}, "no nonlinear"),
        ({"capacity": lambda x, y: x - 0.5}, "capacity must be positive"),
    ],
)
def test_what_has_no_such_modes_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        rk.modes(rk.Problem(square(), **{"boundary": D(0)} | options))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"count": 0}, "count"), ({"rtol": 1}, "below 1"), ({"near": 1e9}, "so high")],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        rk.modes(rk.Problem(square(), 0, D(0)), **options)


def test_a_capacity_that_all_but_vanishes_at_the_wall():
    """The round modes solve an equation in r, which is shot from the centre."""

    def at_the_wall(value):
        def slopes(r, state):
            return state[1] / r, -value * r * np.exp(-30 * r**2) * state[0]

        return solve_ivp(slopes, (1e-9, 1), [1, 0], rtol=1e-10, atol=1e-12).y[0, -1]

    problem = rk.Problem(rk.disk(), 0, D(0), capacity=lambda x, y: np.exp(-30 * (x**2 + y**2)))
    found = rk.modes(problem, 3, 1e-5)
    assert found.converged
    assert found.values[0] == pytest.approx(brentq(at_the_wall, 10, 100), rel=1e-5)


def test_floating_blocks_are_the_limit_of_good_conductors_that_hold_no_heat():
    blocks = [rk.rectangle((0.2, 0.2), (0.5, 0.4), "a"), rk.rectangle((0.4, 0.6), (0.7, 0.7), "b")]
    frame = rk.rectangle((0, 0), (1, 1), holes=blocks)
    sides = {"boundary": D(0), "a": rk.Floating(), "b": rk.Floating()}
    regions = [rk.Region(block, 1e6, capacity=1e-6) for block in blocks]
    filled = rk.modes(rk.Problem(square(), 0, D(0), regions=regions), 3, 1e-4)
    found(rk.Problem(frame, 0, sides), filled.values, 2e-4)


def test_a_slow_cooling_rate_stops_at_once_on_rounding():
    side, k, capacity, h = 0.01, 400, 3.45e6, 0.1
    block = rk.rectangle((0, 0), (side, side), ["wall", "cooled", "wall", "wall"])
    sides = {"wall": rk.Flux(0), "cooled": rk.Convection(h, 0)}
    with pytest.warns(rk.ConvergenceWarning, match="Rounding error .* Raise rtol"):
        found = rk.modes(rk.Problem(block, 0, sides, conductivity=k, capacity=capacity), 3, 1e-8)
    assert found.status == "rounding" and len(found.nodes) < 2000
    exact = h / (capacity * side) * (1 - h * side / k / 3)  # to second order in the Biot number
    assert found.values[0] == pytest.approx(exact, abs=found.error_estimates[0])


def test_modes_far_from_the_origin_that_stop_on_rounding_say_to_move_it():
    with pytest.warns(rk.ConvergenceWarning, match="move the origin"):
        rk.modes(rk.Problem(rk.disk((5e5, 5.4e6), 30), 0, rk.Dirichlet(0)), 1, 1e-13)
