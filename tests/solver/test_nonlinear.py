"""Data that depends on u, against formulas and Kirchhoff's transform."""

import numpy as np
import pytest
import sympy as sp
from domains import square

import rbfkit as rk
from rbfkit.solver import newton, strategy

D, N = rk.Dirichlet, rk.Neumann
X, Y = np.random.default_rng(0).uniform(0, 1, (2, 1000))
SIGMA = 5.67e-8
BAR = {"bottom": N(0), "top": N(0), "left": D(0), "right": D(1)}


def solved(problem, tol, **options):
    solution = rk.solve(problem, tol, max_nodes=20_000, **options)
    assert solution.converged
    return solution


def bratu(c):
    return rk.Problem(rk.disk(), lambda x, y, u: -c * np.exp(u), D(0))


def test_nafems_t2():
    bar = rk.rectangle((0, 0), (0.1, 0.02), ["bottom", "right", "top", "left"])
    sides = BAR | {"left": D(1000), "right": rk.Flux(lambda u: 0.98 * SIGMA * (300**4 - u**4))}
    solution = solved(rk.Problem(bar, 0, sides, conductivity=55.6), 1e-5)
    assert solution(0.1, 0.01) == pytest.approx(927.00761, abs=1e-5)
    assert solution.flux("right") == pytest.approx(-55.6 * 729.9239 * 0.02, rel=1e-6)


@pytest.mark.parametrize("is_linear", [False, True])
def test_a_floating_side_where_only_a_reaction_inside_holds_u(is_linear):
    def bump(x, y):
        return 1e12 * np.maximum(0.04 - (np.hypot(x, y) - 0.75) ** 2, 0) ** 8

    def f(x, y, u):
        return 4 + u**3 - (1 + x**2 + y**2) ** 3

    ring = rk.disk(label="rim") - rk.disk((0, 0), 0.5, "core")
    sides = {"rim": N(2), "core": rk.Floating(flux=-np.pi)}
    problem = rk.Problem(ring, f, sides)
    if is_linear:
        operator = {(2, 0): 1, (0, 2): 1, (0, 0): lambda x, y: -bump(x, y)}
        problem = rk.Problem(
            ring, lambda x, y: 4 - bump(x, y) * (1 + x**2 + y**2), sides, operator=operator
        )
    solution = solved(problem, 1e-4)
    assert solution.values == pytest.approx(1 + np.sum(solution.nodes**2, axis=1), abs=1e-4)


def test_the_guess_chooses_the_branch():
    assert solved(bratu(1), 1e-8)(0, 0) == pytest.approx(0.31669437, abs=1e-8)
    hot = solved(bratu(1), 1e-5, guess=lambda x, y: 4 * (1 - np.hypot(x, y)))
    assert hot(0, 0) == pytest.approx(2 * np.log(4 + np.sqrt(8)), abs=1e-5)
    assert solved(bratu(1.2), 1e-3, guess=hot)(0, 0) > 3


@pytest.mark.parametrize(("c", "tol"), [(3, 10), (2 + 1e-11, 0.1)])
def test_beyond_the_threshold_no_run_converges(c, tol):
    with pytest.warns(rk.ConvergenceWarning, match="found no solution"):
        solution = rk.solve(bratu(c), tol, max_nodes=2000)
    assert solution.status == "diverged" and not solution.estimate_is_trusted


def test_a_body_that_only_radiates_needs_no_guess():
    half = rk.sector((0, 0), 0.5, -np.pi / 2, np.pi / 2, ["axis", "skin", "axis"])
    skin = {"skin": rk.Convection(lambda u: SIGMA * u**3, 0)}
    ball = rk.Problem(half, -6000, skin, conductivity=2, axisymmetric=True)
    assert solved(ball, 1e-4)(0, 0) == pytest.approx((1000 / SIGMA) ** 0.25 + 125, abs=1e-4)
    with pytest.raises(ValueError, match="no side and no term holds u.*guess"):
        rk.solve(rk.Problem(rk.disk(), -1, rk.Flux(lambda u: -(np.maximum(u, 0) ** 4))), guess=-5)


def test_k_of_u_has_the_flux_and_energy_of_its_transform():
    problem = rk.Problem(square(), 0, BAR, conductivity=1 + 3 * sp.Symbol("u"))
    solution = solved(problem, 1e-6)
    assert solution(X, Y) == pytest.approx((np.sqrt(1 + 15 * X) - 1) / 3, abs=1e-6)
    assert [solution.flux("right"), solution.energy()] == pytest.approx([2.5, 2.5], rel=1e-5)


def test_k_from_a_table():
    k = lambda u: np.interp(u, [0, 0.5, 1], [1, 1, 1.2])  # noqa: E731
    solution = solved(rk.Problem(square(), 0, BAR, conductivity=k), 1e-3)
    assert solution(0.2, 0.5) == pytest.approx(0.21, abs=1e-3)


@pytest.mark.sweep
def test_k_of_u_at_a_corner():
    domain = rk.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    linear = solved(rk.Problem(domain, -5, D(0)), 1e-7)
    solution = solved(rk.Problem(domain, -5, D(0), conductivity=lambda u: 1 + 3 * u), 1e-5)
    expected = (np.sqrt(1 + 6 * linear(*solution.nodes.T)) - 1) / 3
    assert solution.values == pytest.approx(expected, abs=1e-5) and len(solution.nodes) < 10_000


def test_each_face_of_a_slit_sees_its_own_u():
    """A reaction that is linear in u has an operator to compare with."""
    domain = rk.rectangle(
        (0, 0), (1, 1), list(BAR), holes=[rk.Line((0.5, 0.2), (0.5, 0.8), "crack")]
    )
    sides = {"bottom": D(0), "top": D(1), "left": N(0), "right": N(0), "crack": rk.Robin(1, 1, 0)}
    linear = solved(rk.Problem(domain, 0, sides, operator={(2, 0): 1, (0, 2): 1, (0, 0): -9}), 1e-4)
    sides["crack"] = rk.Flux(lambda u: -u)
    nonlinear = solved(rk.Problem(domain, lambda u: 9 * u, sides), 1e-4)
    assert nonlinear(X, Y) == pytest.approx(linear(X, Y), abs=2e-4)


def test_a_floating_wire_in_a_nonlinear_medium():
    cable = rk.disk(label="shield") - rk.disk(radius=0.3, label="wire")
    sides = {"shield": D(0), "wire": rk.Floating(flux=2 * np.pi)}
    solution = solved(rk.Problem(cable, 0, sides, conductivity=lambda u: np.exp(u)), 1e-4)
    assert solution.mean("wire") == pytest.approx(np.log(1 - np.log(0.3)), abs=1e-4)


def test_a_thin_layer_whose_k_depends_on_u():
    t = 1e-4
    layer = rk.Region(rk.rectangle((0.5, 0), (0.5 + t, 1)), lambda u: t * (1 + 2 * u))
    solution = solved(rk.Problem(square(), 0, BAR, regions=[layer]), 1e-4)
    assert solution.flux("right") == pytest.approx(2 / 3, abs=1e-3)


def test_a_strong_anisotropy_with_a_sink():
    x, y, u = sp.symbols("x y u")
    exact = sp.sin(x + 3 * y)
    problem = rk.Problem(
        square(),
        -109 * exact + 50 * (u**3 - exact**3),
        conductivity=[[100, 0], [0, 1]],
        exact=exact,
    )
    assert solved(problem, 1e-5).error < 1e-5


def test_a_default_keeps_a_function_one_of_position():
    for f in (lambda x, y, t=4, u=1: -t * u + 0 * x, lambda u, t: -4 + 0 * u):
        problem = rk.Problem(rk.disk(), f, D(0))
        assert not problem.variables and solved(problem, 1e-6)(0, 0) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boundary": D(lambda x, y, u: u)}, "data g cannot depend on the solution"),
        ({"boundary": rk.Convection(lambda t: t, 0)}, "a or h, cannot depend on the time"),
        ({"boundary": rk.Robin(1, lambda u: u, 0)}, "factor b cannot"),
        ({"conductivity": lambda x, y, t: 1 + t}, "conductivity cannot depend on the time"),
        ({"conductivity": [[lambda u: u, 0], [0, 1]]}, "xx entry cannot"),
        ({"capacity": lambda u: u}, "capacity cannot"),
        ({"operator": {(2, 0): 1, (0, 2): 1, (0, 0): sp.Symbol("u")}}, r"\(0, 0\) cannot"),
        ({"conductivity": lambda u: u}, "At the start, u = 0.*must be positive"),
        (
            {"conductivity": lambda u: 1 + u, "sources": rk.PointSource((0.5, 0.5), 1)},
            "point source",
        ),
    ],
)
def test_what_is_not_supported_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        rk.solve(rk.Problem(square(), **{"boundary": D(0)} | options))


def test_the_papers_method_and_solve_many_refuse_it():
    with pytest.raises(ValueError, match="depends on t or u. Use rbfkit.solve"):
        rk.adapt(bratu(1), 0.1)
    with pytest.raises(ValueError, match="Call solve for each"):
        rk.solve_many([bratu(1)])


def glowing_plate(heating):
    skin = rk.Flux(lambda u: -SIGMA * u**4)
    return rk.Problem(rk.disk(radius=0.05), -heating, skin, conductivity=200)


@pytest.mark.parametrize("guess", [3, 20, 1e4])
def test_radiation_is_found_from_far_away(guess):
    solution = solved(glowing_plate(1e5), 1e-3, guess=guess)
    assert solution(0.05, 0) == pytest.approx((2500 / SIGMA) ** 0.25, abs=1e-3)


@pytest.mark.parametrize(("heating", "guess"), [(1e5, 0.1), (-1e5, None)])
def test_a_start_at_which_nothing_holds_u_is_named(heating, guess):
    with pytest.raises(ValueError, match="holds u firmly.*Give a guess"):
        rk.solve(glowing_plate(heating), 1e-3, guess=guess)


@pytest.mark.parametrize("density", [1e-15, 1e21])
def test_generation_and_recombination_balance_in_any_units(density):
    wafer = rk.Problem(
        rk.disk(radius=1e-3),
        lambda u: 1e5 * (u * u / density - density),
        rk.Flux(0),
        conductivity=3e-3,
    )
    solution = rk.solve(wafer, rtol=1e-4)
    assert solution.converged and solution(0, 0) == pytest.approx(density, rel=1e-4, abs=0)


@pytest.mark.filterwarnings("ignore::rbfkit.ConvergenceWarning")
def test_steps_that_a_jump_keeps_from_shrinking_end_early_and_lose_nothing(monkeypatch):
    problem = rk.Problem(square(), lambda u: 2.0 * (u > 0.4), BAR)
    built, discretize = [], strategy.discretize
    monkeypatch.setattr(strategy, "discretize", lambda *a: built.append(a) or discretize(*a))

    def first_levels():
        built.clear()
        runs = [rk.solve(problem, 1e-4, seed=seed, max_levels=1) for seed in range(3)]
        return len(built), max(run.error_estimate for run in runs)

    operators, estimate = first_levels()
    monkeypatch.setattr(newton, "_CREEPING", np.inf)
    unchecked, least_estimate = first_levels()
    assert operators < unchecked and estimate < 1.2 * least_estimate
