"""The sparse solver returns a solution or raises, whatever its preconditioner does."""

import sys

import numpy as np
import pytest
from domains import plate, square
from scipy import sparse
from scipy.sparse.linalg import splu

import rbfkit as rk
from rbfkit.linear import direct, krylov, preconditioning
from rbfkit.linear.multigrid import multigrid

SIDE = 40


@pytest.fixture(scope="module")
def matrix():
    line = sparse.diags_array([-1.1, 2, -0.9], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
    return sparse.csr_array(sparse.kronsum(line, line))


@pytest.fixture(scope="module")
def x():
    return 1 + np.random.default_rng(0).random(SIDE**2)


def solved(matrix, b, preconditioners, **options):
    return krylov.LinearSolver(iter(preconditioners)).solve([(matrix, b)], **options)[0]


FAULTY = {
    "none": lambda r: r,
    "zero": lambda r: 0 * r,
    "NaN": lambda r: np.nan * r,
    "tiny": lambda r: 1e-20 * r,
    "huge": lambda r: 1e200 * r,
    "blind to half": lambda r: r * (np.arange(len(r)) % 2),
    "rank one": lambda r: np.full(len(r), r.mean()),
    "scrambled": lambda r: np.roll(r, 777),
}


@pytest.mark.parametrize("accuracy", [0, 1e-6])
@pytest.mark.parametrize("fault", FAULTY)
def test_a_stalled_iteration_never_passes_as_a_solution(matrix, x, fault, accuracy):
    computed = solved(matrix, matrix @ x, [FAULTY[fault]], accuracy=accuracy)
    assert abs(computed - x).max() <= max(10 * accuracy, 1e-10)


def test_a_good_preconditioner_needs_no_direct_solve(matrix, x, monkeypatch):
    good = splu((matrix + 0.01 * sparse.eye_array(SIDE**2)).tocsc()).solve
    monkeypatch.setattr(direct, "splu", lambda *_, **__: pytest.fail("fell back"))
    assert solved(matrix, matrix @ x, [FAULTY["zero"], good]) == pytest.approx(x, abs=1e-10)


@pytest.mark.parametrize("size", [0, 1, 1e6])
def test_the_start_from_another_systems_solution_does_not_change_the_answer(matrix, x, size):
    systems = [(matrix, matrix @ x), (matrix, size * matrix @ x)]
    computed, _ = krylov.LinearSolver(iter([multigrid(matrix)])).solve(systems)
    assert computed == pytest.approx(x, abs=1e-10)


@pytest.mark.parametrize("preconditioners", [[], [FAULTY["none"]]], ids=["direct", "iterative"])
@pytest.mark.parametrize("fault", ["empty row", "constant null vector"])
def test_a_singular_system_never_returns_numbers(matrix, x, fault, preconditioners):
    if fault == "empty row":
        singular = sparse.diags_array(1.0 * (np.arange(len(x)) != 5)) @ matrix
    else:
        singular = matrix - sparse.diags_array(matrix.sum(axis=1))
    with pytest.raises(rk.SingularSystemError):
        solved(sparse.csr_array(singular), x, preconditioners)


def test_a_robin_condition_that_admits_a_linear_solution_is_singular():
    # u = x satisfies the homogeneous problem.
    problem = rk.Problem(rk.disk(), lambda x, y: x, rk.Robin(-1, 1, 0))
    with pytest.raises(rk.SingularSystemError):
        rk.solve_on(problem, rk.uniform_nodes(problem.domain, 500))


def test_a_pure_neumann_matrix_has_no_inverse_rows():
    system = rk.discretize(rk.Problem(square(), 0, rk.Neumann(0)), rk.uniform_nodes(square(), 200))
    with pytest.raises(rk.SingularSystemError):
        system.inverse_rows([0])


@pytest.mark.parametrize("boundary", ["dirichlet", ("robin", 1, 1), "neumann"])
def test_multigrid_gives_the_solution_that_factors_give(boundary, monkeypatch):
    problem = rk.manufactured(plate(), "sin(3*x) * exp(y)", boundary=boundary)
    nodes = rk.uniform_nodes(plate(), 5000)
    factored = rk.solve_on(problem, nodes)
    monkeypatch.setattr(preconditioning, "MULTIGRID_FROM", 400)
    assert rk.solve_on(problem, nodes).values == pytest.approx(factored.values, abs=1e-8)


@pytest.fixture
def factored(monkeypatch):
    """The number of entries in each matrix that is factored."""
    sizes = []
    monkeypatch.setattr(direct, "splu", lambda A, **how: sizes.append(A.nnz) or splu(A, **how))
    return sizes


@pytest.mark.parametrize("multigrid_from", [400, 10**9], ids=["multigrid", "factors"])
@pytest.mark.parametrize(("m", "mu"), [(2, 0), (3, 1), (4, 2)])
def test_one_sided_flux_rows_need_no_direct_solve(m, mu, multigrid_from, factored, monkeypatch):
    monkeypatch.setattr(preconditioning, "MULTIGRID_FROM", multigrid_from)
    problem = rk.gallery.u4()
    everywhere = {"indicator": lambda state: np.ones(len(state.nodes)), "max_levels": 4}
    with pytest.warns(rk.ConvergenceWarning):
        ragged = rk.adapt(problem, **everywhere).nodes
    system = rk.discretize(problem, ragged, m, mu=mu)
    factored.clear()
    state = rk.State(system)
    assert max(factored) < 0.8 * system.GD().nnz
    for degree, values in zip(system.degrees, state.unknowns, strict=True):
        truth = splu(system.GD(degree).tocsc()).solve(system.G * system.f)
        assert values == pytest.approx(truth, abs=1e-9)


def test_waves_go_to_the_factors_at_a_size_where_poisson_takes_multigrid(monkeypatch):
    built = []
    monkeypatch.setattr("rbfkit.solver.system.preconditioning._MULTIGRID_FROM", 400)
    monkeypatch.setattr(preconditioning, "multigrid", lambda *A: built.append(A) or multigrid(*A))
    helmholtz = rk.Operator({(2, 0): 1, (0, 2): 1, (0, 0): 30})
    waves = rk.Problem(square(), 1, rk.Dirichlet(0), operator=helmholtz)
    assert rk.solve(waves, 1e-2).converged
    assert not built
    assert rk.solve(rk.Problem(square(), 1, rk.Dirichlet(0)), 1e-2).converged
    assert built


def test_without_pyamg_the_low_order_matrix_is_factored(factored, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyamg", None)
    monkeypatch.setattr(preconditioning, "MULTIGRID_FROM", 400)
    problem = rk.Problem(square(), 4, exact=lambda x, y: x**2 + y**2)
    assert rk.solve_on(problem, rk.uniform_nodes(square(), 1000)).error < 1e-10
    assert len(factored) == 1
    assert factored[0] < 8 * 1000


def test_slack_spares_the_lower_degree_alone(matrix, x):
    lower = sparse.csr_array(matrix + 1e-3 * sparse.eye_array(SIDE**2))
    rough = splu((matrix + 1e-1 * sparse.eye_array(SIDE**2)).tocsc()).solve
    systems = [(lower, lower @ (x + 1)), (matrix, matrix @ x)]
    low, high = krylov.LinearSolver(iter([rough])).solve(systems, 1e-9, slack=1e5)
    assert abs(high - x).max() < 1e-8 < abs(low - x - 1).max() < 1e-3
