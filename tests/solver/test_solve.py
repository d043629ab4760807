"""`solve`: pure Neumann problems, features between the nodes, and honest stops."""

import math
import re
import warnings

import numpy as np
import pytest
from domains import plate, square

import rbfkit as rk
from benchmarks.verification import true_error

METHODS = {
    "solve": lambda problem: rk.solve(problem, 1e-4),
    "adapt": lambda problem: rk.adapt(problem, 1e-4),
    "solve_on": lambda problem: rk.solve_on(problem, rk.uniform_nodes(problem.domain, 1500), m=5),
}


def peak(center, width):
    """A Gaussian of unit height, whose full width at half height is `width`."""
    a = 4 * np.log(2) / width**2

    def s(x, y):
        return a * ((x - center[0]) ** 2 + (y - center[1]) ** 2)

    return rk.Problem(
        square(),
        f=lambda x, y: 4 * a * (s(x, y) - 1) * np.exp(-s(x, y)),
        exact=lambda x, y: np.exp(-s(x, y)),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("diffusivity", [1, -3])
def test_pure_neumann_gives_the_solution_of_zero_mean(method, diffusivity):
    operator = {(2, 0): diffusivity, (0, 2): diffusivity}
    problem = rk.manufactured(square(), "exp(x) * y**2", operator, "neumann")
    solution = METHODS[method](problem)
    expected = problem.exact(*solution.nodes.T) - (np.e - 1) / 3
    assert solution.converged
    assert abs(solution.values - expected).max() <= (1e-4 if method == "solve" else 3e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("f", "flux"), [(1, 0), (0, 1), (4.1, 1)])
def test_pure_neumann_data_must_balance(method, f, flux):
    with pytest.raises(ValueError, match="balance"):
        METHODS[method](rk.Problem(square(), f, rk.Neumann(flux)))


@pytest.mark.parametrize("method", METHODS)
def test_a_reaction_term_lifts_the_need_to_balance(method):
    problem = rk.Problem(square(), 6, rk.Neumann(0), operator={(2, 0): 1, (0, 2): 1, (0, 0): -2})
    assert METHODS[method](problem).values == pytest.approx(-3, abs=1e-4)


def test_a_balanced_source_too_narrow_for_the_first_nodes_is_not_refused():
    def f(x, y):
        return 2000 / np.pi * np.exp(-2000 * ((x - 0.4) ** 2 + (y - 0.55) ** 2))

    assert rk.solve(rk.Problem(square(), f, rk.Neumann(1 / 4)), 1e-3).converged


@pytest.mark.parametrize("seed", range(4))
def test_a_peak_of_the_documented_width_is_found(seed):
    center = tuple(np.random.default_rng(seed).uniform(0.05, 0.95, 2))
    problem = peak(center, 0.002)
    solution = rk.solve(problem, 1e-2, seed=seed)
    assert solution.converged
    assert true_error(solution, problem, [center]) <= 1e-2


@pytest.mark.parametrize("resolve", [(0.3137, 0.6211), [(0.9, 0.1), (0.3137, 0.6211)]])
def test_a_far_narrower_peak_is_found_where_the_user_points(resolve):
    problem = peak((0.3137, 0.6211), 1e-6)
    solution = rk.solve(problem, 1e-2, resolve=resolve)
    assert solution.converged
    assert true_error(solution, problem, [(0.3137, 0.6211)]) <= 1e-2


@pytest.mark.parametrize(("width", "resolve"), [(0.002, ()), (1e-6, [(0.4321, 0)])])
def test_a_narrow_bump_in_the_boundary_data_is_found(width, resolve):
    def bump(x, y):
        return np.exp(-4 * np.log(2) * ((x - 0.4321) ** 2 + y**2) / width**2)

    solution = rk.solve(rk.Problem(square(), 0, rk.Dirichlet(bump)), 1e-2, resolve=resolve)
    x = 0.4321 + width * np.linspace(-3, 3, 101)
    assert solution.converged
    assert abs(solution(x, 0) - bump(x, 0)).max() <= 1e-2


POLES = {"log": "log({} + 1e-4)", "cone": "sqrt({} + 1e-5)", "dipole": "(x - 0.43) / ({} + 1e-3)"}


@pytest.mark.parametrize("tol", [1e-4, 1e-6])
@pytest.mark.parametrize("name", POLES)
def test_steeply_graded_nodes_on_which_both_degrees_err_alike(name, tol):
    problem = rk.manufactured(square(), POLES[name].format("(x - 0.43)**2 + (y - 0.58)**2"))
    solution = rk.solve(problem, tol)
    assert solution.converged
    assert true_error(solution, problem, [(0.43, 0.58)]) <= solution.error_estimate


@pytest.mark.parametrize(("m", "seed"), [(None, 17), (None, 26), (5, 20), (5, 32), (5, 137)])
def test_a_pole_behind_a_robin_side_whose_sources_outweigh_the_inner_ones(m, seed):
    rng = np.random.default_rng(seed)
    gap, tol = round(10 ** rng.uniform(-2, -1), 3), 10 ** rng.uniform(-6, -3)
    u = f"log((x + {gap})**2 + (y - 0.4)**2) / 5"
    problem = rk.manufactured(square(), u, boundary=("robin", 20, 1))
    solution = rk.solve(problem, tol, m=m, seed=seed)
    assert solution.converged
    assert true_error(solution, problem) <= solution.error_estimate


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("u", "tol"),
    [
        ("4e-5 / ({} + 4e-5)", 2e-6),
        ("log({} + 0.008)", 4e-5),
        ("({})**0.29", 4e-3),
        ("({})**0.72", 1e-4),
    ],
)
def test_a_robin_boundary_spreads_what_a_narrow_source_leaves(u, tol, seed):
    center = tuple(np.random.default_rng(seed).uniform(0.1, 0.9, 2))
    squared = "(x - {})**2 + (y - {})**2".format(*center)
    problem = rk.manufactured(square(), u.format(squared), boundary=("robin", 1, 1))
    solution = rk.solve(problem, tol, seed=seed)
    assert solution.converged
    assert true_error(solution, problem, [center]) <= solution.error_estimate


@pytest.mark.parametrize(("tol", "degree"), [(1e-2, 8), (1e-6, 9), (1e-9, 10)])
def test_the_degree_rises_as_the_tolerance_tightens(tol, degree):
    problem = rk.gallery.u3()
    solution = rk.solve(problem, tol)
    assert solution.converged and solution.m == degree
    assert true_error(solution, problem) <= tol


def test_the_degree_can_be_chosen():
    problem = rk.gallery.u3()
    solution = rk.solve(problem, 1e-3, m=3, mu=2)
    assert solution.m == 5 and solution.converged
    assert true_error(solution, problem) <= 1e-3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("m", "mu"), [(2, 2), (3, 1), (5, 1)])
def test_low_and_adjacent_degrees_keep_the_promise(m, mu, seed):
    problem = rk.gallery.u2()
    solution = rk.solve(problem, 2e-3, m=m, mu=mu, seed=seed)
    assert solution.converged
    assert true_error(solution, problem) <= solution.error_estimate


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_estimate_does_not_depend_on_the_units_of_a_condition(factor):
    domain = rk.polygon([(0, 0), (1, 0), (0.2, 0.6)], labels=["a", "b", "c"])

    def solved(k):
        boundary = {"a": "neumann", "b": ("robin", 2 * k, k), "c": "dirichlet"}
        return rk.solve(rk.manufactured(domain, "sin(7*x + 1) * cos(5*y)", None, boundary), 1e-4)

    plain, scaled = solved(1), solved(factor)
    assert scaled.converged and np.array_equal(scaled.nodes, plain.nodes)
    assert scaled.error_estimate == pytest.approx(plain.error_estimate, rel=0.01)


def test_the_heated_plate_is_symmetric_bounded_and_consistent():
    conditions = {
        "hot": rk.Dirichlet(1),
        "cold": rk.Dirichlet(0),
        "wall": rk.Neumann(0),
        "pipe": rk.Robin(2, 1, 0),
    }
    coarse, fine = (rk.solve(rk.Problem(plate(), 0, conditions), tol) for tol in (1e-4, 1e-6))
    x, y = fine.nodes.T
    assert coarse.converged and fine.converged
    assert abs(coarse(x, y) - fine.values).max() <= 1e-4
    assert abs(fine(x, 1 - y) - fine.values).max() <= 2e-6
    assert fine.values.min() >= -1e-6 and fine.values.max() <= 1 + 1e-6


def test_a_tolerance_below_rounding_ends_early_with_an_accurate_solution():
    problem = rk.manufactured(square(), "sin(x + 2*y)")
    with pytest.warns(rk.ConvergenceWarning, match="[Rr]ounding"):
        solution = rk.solve(problem, 1e-17)
    assert not solution.converged and solution.status == "rounding"
    assert len(solution.nodes) < 20_000
    assert true_error(solution, problem) <= 1e-11


@pytest.mark.parametrize(
    ("corner", "size"), [((0, 0), 1), ((5e5, 5.4e6), 30), ((5e5, 5.4e6), 0.3), ((5e5, 5.4e6), 2e-3)]
)
def test_a_point_that_no_spacing_cures_is_named_and_the_rest_is_solved(corner, size):
    def u(x, y):  # harmonic and continuous, but steeper than any power
        z = (x - corner[0] + 1j * (y - corner[1])) / size
        return np.real(1 / np.log(z / 9 + 1e-300))

    domain = rk.rectangle(corner, np.add(corner, size))
    with pytest.warns(rk.ConvergenceWarning, match="closest nodes that rounding allows"):
        solution = rk.solve(rk.Problem(domain, 0, rk.Dirichlet(u)), 1e-2)
    assert solution.status == "stalled"
    assert f"near ({corner[0]:.0f}, {corner[1]:.0f})" in solution.reason
    assert ("move the origin" in solution.reason) == any(corner)

    reach = float(re.search(r"Beyond (\S+)", solution.reason)[1])
    assert reach < 0.15 * size
    z = np.outer(np.geomspace(reach, size, 50), np.exp(1j * np.linspace(0.01, 1.56, 20))).ravel()
    x, y = corner[0] + z.real, corner[1] + z.imag
    assert abs(solution(x, y) - u(x, y)).max() <= 1e-2


def test_a_run_that_stops_unresolved_does_not_flatter_itself():
    thin = {(2, 0): -1e-9, (0, 2): -1e-9, (0, 0): 1}
    with pytest.warns(rk.ConvergenceWarning, match="only a guess"):
        solution = rk.solve(
            rk.Problem(rk.disk(), 1, rk.Dirichlet(0), operator=thin), 0.1, max_nodes=3000
        )
    error = abs(solution(1 - np.geomspace(1e-3, 1, 200), 0) - 1).max()
    assert not solution.estimate_is_trusted and solution.error_estimate > error > 0.1


def test_a_scalar_function_is_sampled_less_and_solved_alike():
    calls = []

    def f(x, y):
        calls.append(x)
        return math.sin(3 * x) if y > -1 else 0

    plain = rk.solve(rk.Problem(square(), lambda x, y: np.sin(3 * x), rk.Dirichlet(0)), 1e-6)
    with warnings.catch_warnings(action="ignore", category=rk.SlowFunctionWarning):
        solution = rk.solve(rk.Problem(square(), f, rk.Dirichlet(0)), 1e-6)
    assert len(calls) < 60_000
    assert abs(solution(*plain.nodes.T) - plain.values).max() <= 2e-6


def test_a_lower_degree_is_mentioned_once():
    needle = rk.polygon([(0, 0), (1, 0), (1, 0.02)])
    with pytest.warns(rk.DegreeWarning, match=r"lowered at \d+ nodes") as caught:
        assert rk.solve(rk.Problem(needle, -1, rk.Dirichlet(0)), 1e-6).converged
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore::rbfkit.DegreeWarning")
def test_a_wedge_that_passes_for_a_resonance_names_a_remedy_that_works(monkeypatch):
    def solved(inner):
        wedge = rk.sector((0, 0), 1, 0, np.radians(3))
        wedge = wedge - rk.disk((0, 0), inner, "cut") if inner else wedge
        sides = dict.fromkeys(wedge.labels, rk.Neumann(0)) | {"arc": rk.Dirichlet(1)}
        return rk.solve(rk.Problem(wedge, 0, sides, operator={(2, 0): 1, (0, 2): 1, (0, 0): 9}))

    assert solved(0.05).converged
    monkeypatch.setattr("rbfkit.solver.guards.AGREED", 0)  # or they might agree by chance
    with pytest.warns(rk.ConvergenceWarning, match="cut off the wedge's tip"):
        solved(0)


def test_a_resonant_problem_is_never_called_converged():
    operator = {(2, 0): 1, (0, 2): 1, (0, 0): 2 * np.pi**2}
    problem = rk.Problem(square(), 1, rk.Dirichlet(0), operator=operator)
    with pytest.warns(rk.ConvergenceWarning):
        assert not rk.solve(problem, 1e-3, max_nodes=3000).converged


@pytest.mark.parametrize("d", [1, 3])
def test_other_dimensions_are_sent_to_adapt(d):
    with pytest.raises(ValueError, match=rf"{d}D.*rbfkit\.adapt"):
        rk.solve(rk.gallery.u1(d=d))
