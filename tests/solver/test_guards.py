"""Each number in `solver/guards.py` has a problem that is right with it, and wrong without."""

import numpy as np
import pytest
from domains import square
from test_parts import FAULTS, estimate, operator_of

import rbfkit as rk
from benchmarks import drawings
from benchmarks.beyond import evolution
from benchmarks.campaign.families import trial
from benchmarks.verification import check_points
from rbfkit.solver import guards, level, spectrum
from rbfkit.solver.system.operator import DiscreteOperator

pytestmark = pytest.mark.filterwarnings("ignore::rbfkit.ConvergenceWarning")


def first_level(problem, tol, **options):
    """Return the solution on the first nodes, and its diagnosis."""
    found, diagnose = [], level.diagnose
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(level, "diagnose", lambda *given: found.append(diagnose(*given)) or found[0])
        return rk.solve(problem, tol, max_levels=1, **options), found[0]


def drawn(number):
    statement = drawings.trial(number).statement
    return statement.drawing.problem(), statement.tol


def values_of(problem, tol):
    points = check_points(problem.domain, effort=0.04, nearest=1e-6).T
    truth = rk.solve(problem, tol / 20)(*points)

    def is_covered():
        solution, diagnosis = first_level(problem, tol)
        return abs(solution(*points) - truth).max() <= diagnosis.error.max()

    return is_covered


def fluxes_of(problem, tol):
    truth = rk.solve(problem, tol / 20, max_nodes=20_000)

    def is_covered():
        solution, diagnosis = first_level(problem, tol)
        errors = [abs(solution.flux(label) - truth.flux(label)) for label in problem.domain.labels]
        return max(errors) <= diagnosis.of_fluxes.error

    return is_covered


def assert_needed(is_right, guard, without):
    assert is_right()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(guards, guard, without)
        assert not is_right()


@pytest.mark.parametrize(("guard", "number"), [("LOCAL", 273), ("SCATTERED", 226)])
def test_a_part_of_the_estimate_of_the_values(guard, number, coarse_corners):
    assert_needed(values_of(*drawn(number)), guard, 0)


def test_the_signed_response_shows_a_smooth_error():
    operator, zero = (
        operator_of(rk.Problem(square(), 0, rk.Dirichlet(0))),
        rk.manufactured(square(), "0"),
    )
    error = FAULTS["smooth"](*operator.space.nodes.T) / 1e4
    assert_needed(lambda: estimate(operator, zero, error) >= error.max(), "SIGNED", 0)


def test_only_the_other_degree_shows_a_matrix_that_hides_its_own_error(monkeypatch):
    build = DiscreteOperator._matrix

    def spoiled(operator, weights, place):
        return build(operator, weights, place).tocsr() * (1, 100)[place]

    def is_covered():
        solution, diagnosis = first_level(rk.Problem(rk.disk(), -4, rk.Dirichlet(0)), 1e-3)
        return abs(solution(0, 0) - 1) <= diagnosis.error.max()

    monkeypatch.setattr(DiscreteOperator, "_matrix", spoiled)
    assert_needed(is_covered, "DIFFERENCE", 0)


@pytest.mark.parametrize(("guard", "number"), [("FLUX_SIGNED", 68), ("FLUX_SCATTERED", 29)])
def test_a_part_of_the_estimate_of_the_fluxes(guard, number, coarse_corners):
    assert_needed(fluxes_of(*drawn(number)), guard, 0)


@pytest.mark.parametrize(
    ("guard", "without", "number"), [("AGREED", np.inf, 939), ("DOUBT", 1, 328)]
)
def test_near_a_resonance(guard, without, number):
    case = trial(number).case

    def is_covered():
        solution, _ = first_level(case.build(), case.tolerances[0])
        return solution.error <= solution.error_estimate

    assert_needed(is_covered, guard, without)


def test_a_peak_between_the_nodes_is_not_trusted():
    def is_doubted():
        return not first_level(rk.gallery.u2(a=1e6), 30)[1].is_trusted

    assert_needed(is_doubted, "RESOLVED", np.inf)


def test_the_signed_residual_shows_a_wrong_eigenvalue(monkeypatch):
    find = spectrum.nearest_eigenvectors

    def spoiled(*given):
        values, vectors = find(*given)
        return 1.001 * values, vectors

    def is_noticed():
        drum = rk.Problem(square(), 0, rk.Dirichlet(0))
        return not rk.modes(drum, 1, 9e-4, max_levels=1).converged

    monkeypatch.setattr(spectrum, "nearest_eigenvectors", spoiled)
    assert_needed(is_noticed, "MODE_SIGNED", 0)


def test_the_signed_residual_of_a_mode_may_cancel():
    truth = np.pi**2 * np.array([2, 5, 5, 8, 10, 10, 13, 13, 17, 17])

    def is_covered():
        drum = rk.Problem(square(), 0, rk.Dirichlet(0))
        runs = [rk.modes(drum, 10, 1e-3, seed=seed) for seed in range(3)]
        return all((abs(run.values - truth) <= run.error_estimates).all() for run in runs)

    assert_needed(is_covered, "MODE_SCATTERED", 0)


def test_the_error_lingers_where_a_front_has_passed_the_end_of_a_contact():
    quench = evolution.quench(np.random.default_rng(141), "slab")

    def is_covered():
        runs = (quench.errors(quench.solve(seed=seed)) for seed in (28, 16, 29))
        return all(error <= estimate for error, estimate in runs)

    assert_needed(is_covered, "SHORTLY_BEFORE", 1)


def test_just_beyond_a_threshold_the_nodes_have_a_solution():
    pile = rk.Problem(rk.disk(), lambda u: -(2 + 1e-9) * np.exp(u), rk.Dirichlet(0))
    assert_needed(lambda: not rk.solve(pile, 0.1, max_levels=1).converged, "NEARLY_LINEAR", np.inf)
