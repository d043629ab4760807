"""What `adapt` and `solve` share: budgets, Ctrl-C, seeds, threads and the progress display."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rbfkit as rk

both = pytest.mark.parametrize("method", [rk.adapt, rk.solve])
TORSION = rk.Problem(rk.gallery.u4().domain, -1, rk.Dirichlet(0))  # many levels, at a low degree


@both
def test_the_node_budget_is_never_exceeded(method):
    with pytest.warns(rk.ConvergenceWarning, match="max_nodes") as caught:
        solution = method(rk.gallery.u1(), 1e-7, max_nodes=2000)
    assert not solution.converged and solution.status == "max_nodes"
    assert "max_nodes" in solution.reason
    assert max(len(level.nodes) for level in solution.levels) <= 2000
    assert solution.error_estimate > 1e-7 and np.isfinite(solution.values).all()
    assert [warning.filename for warning in caught] == [__file__]


@both
def test_the_level_budget(method):
    with pytest.warns(rk.ConvergenceWarning, match="max_levels"):
        solution = method(TORSION, 1e-7, m=2, max_levels=2)
    assert not solution.converged and solution.status == "max_levels"
    assert len(solution.levels) == 2


def test_starting_nodes_over_the_budget_are_refused_before_they_are_made():
    with pytest.raises(ValueError, match="max_nodes"):
        rk.adapt(rk.gallery.u1(), start=10**11, max_nodes=1000)


@both
def test_a_converged_run_is_silent(method, capsys):
    method(rk.gallery.u3(), 1e-2)  # may say that it compiles
    capsys.readouterr()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solution = method(rk.gallery.u3(), 1e-2)
    assert solution.status == "converged" and solution.error_estimate <= 1e-2
    assert capsys.readouterr() == ("", "")


@both
def test_ctrl_c_between_levels_returns_a_solution(method):
    seen = []

    def interrupt(level):
        seen.append(level)
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.warns(rk.ConvergenceWarning, match="interrupted"):
        solution = method(TORSION, 1e-7, m=2, progress=interrupt)
    assert not solution.converged and solution.status == "interrupted"
    assert list(solution.levels) == seen
    assert np.isfinite(solution(0.25, 0.25))


@both
def test_ctrl_c_within_a_level_returns_the_one_before(method):
    seen = []

    def f(x, y):
        if seen:
            raise KeyboardInterrupt
        return 100 + x

    with pytest.warns(rk.ConvergenceWarning, match="interrupted"):
        solution = method(
            rk.Problem(rk.gallery.u4().domain, f, rk.Dirichlet(0)), progress=seen.append
        )
    assert len(solution.levels) == 1
    assert np.array_equal(solution.values, seen[0].values)


@both
def test_ctrl_c_before_any_solution_propagates(method):
    def f(x, y):
        raise KeyboardInterrupt

    problem = rk.gallery.u1()
    problem.f = f
    with pytest.raises(KeyboardInterrupt):
        method(problem)


@both
def test_the_seed_decides_the_nodes(method):
    first, again, other = (method(rk.gallery.u3(), 1e-2, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.nodes, again.nodes) and np.array_equal(first.values, again.values)
    assert not np.array_equal(first.nodes, other.nodes)


FINGERPRINTS = """
import hashlib, rbfkit as rk
for method, tol in [(rk.adapt, 1e-2), (rk.solve, 1e-3)]:
    for problem in [rk.gallery.u2(a=200), rk.gallery.u4()]:
        print(hashlib.sha256(method(problem, tol, seed=3).nodes.tobytes()).hexdigest())
"""


def test_the_nodes_do_not_depend_on_the_thread_count():
    def fingerprints(threads):
        names = ["NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"]
        environment = os.environ | dict.fromkeys(names, threads)
        return subprocess.check_output(
            [sys.executable, "-c", FINGERPRINTS], env=environment
        ).split()

    serial = fingerprints("1")
    assert len(set(serial)) == 4
    assert fingerprints("2") == serial


@both
def test_the_users_functions_run_on_the_callers_thread(method, two_threads):
    threads = set()

    def watched(function):
        return lambda *arguments: threads.add(threading.get_ident()) or function(*arguments)

    f, g, c = (watched(lambda x, y, k=k: 2 + np.sin(k * x + y)) for k in (9, 5, 1))
    method(rk.Problem(rk.disk(), f, rk.Robin(c, 1, g), operator={(2, 0): c, (0, 2): c}), 1e-3)
    assert threads == {threading.get_ident()}


def test_solves_on_more_threads_than_cores_agree_with_a_lone_one(two_threads):
    def values(_):
        return rk.solve(rk.gallery.u3(), 1e-6).values

    with ThreadPoolExecutor(6) as pool:
        assert all(np.array_equal(each, values(0)) for each in pool.map(values, range(6)))


@both
def test_the_progress_line_in_a_terminal(method, capsys):
    solution = method(rk.gallery.u3(), 1e-3, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and method.__name__ in err
    for level in solution.levels:
        assert f"{len(level.nodes):,} nodes" in err


def test_the_progress_line_in_a_notebook_updates_one_output(monkeypatch):
    outputs = []

    class Output(list):
        def update(self, content, **options):
            self.append(content)

    def display(content, **options):
        outputs.append(Output())
        return outputs[-1]

    monkeypatch.setattr("IPython.display.display", display)
    monkeypatch.setattr("rbfkit.progress._is_in_a_kernel", lambda: True)
    solution = rk.adapt(rk.gallery.u3(), 1e-3, progress=True)
    (output,) = outputs
    assert f"{len(solution.nodes):,} nodes" in output[-1]["text/plain"]
