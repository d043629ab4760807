"""The table that sets solutions beside the exact one."""

import pytest

import rbfkit as rk
from rbfkit import studies


def test_the_error_between_the_nodes_counts():
    problem = rk.gallery.u2(a=1e5)
    (row,) = studies.compare(problem, [rk.adapt(problem, 1e-3)]).to_dict("records")
    assert row["error at nodes"] < 1e-3 and row["error"] > 0.1


def test_it_needs_an_exact_solution():
    with pytest.raises(ValueError, match="exact"):
        studies.compare(rk.Problem(rk.disk(), 1, rk.Dirichlet(0)), [])


def test_the_free_constant_of_a_pure_neumann_problem_is_no_error():
    problem = rk.manufactured(rk.rectangle((0, 0), (1, 1)), "exp(x) * cos(2 * y)", None, "neumann")
    options = {"ghosts": True, "max_nodes": 5000}
    solutions = [rk.solve(problem, 1e-4), rk.adapt(problem, 1e-4, indicator="fe", **options)]
    assert all(solution.converged and solution.error < 1e-4 for solution in solutions)
    assert (studies.compare(problem, solutions).error < 3e-4).all()
