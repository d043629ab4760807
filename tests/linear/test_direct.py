"""SuperLU's factors solve, and its failures are told apart."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import rbfkit as rk
from rbfkit.linear import direct


@pytest.mark.parametrize("diagonal", [0, 20])
def test_the_inverse_of_an_unsymmetric_matrix(diagonal):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(50, 50)) * (rng.random((50, 50)) < 0.2) + diagonal * np.eye(50)
    b = rng.random(50)
    assert direct.inverse(sparse.csr_array(dense))(b) == pytest.approx(np.linalg.solve(dense, b))


@pytest.mark.parametrize("diagonal", [0, 20])
@pytest.mark.parametrize("shape", [(50,), (50, 3), (50, 0)])
def test_factors_solve_with_the_matrix_and_with_its_transpose(diagonal, shape):
    rng = np.random.default_rng(1)
    dense = rng.normal(size=(50, 50)) * (rng.random((50, 50)) < 0.2) + diagonal * np.eye(50)
    b = rng.random(shape)
    given, factors = b.copy(), direct.factorize(sparse.csr_array(dense))
    assert factors.solve(given) == pytest.approx(np.linalg.solve(dense, b))
    assert factors.solve(given, "T") == pytest.approx(np.linalg.solve(dense.T, b))
    assert (given == b).all()


@pytest.mark.parametrize(
    "failure",
    [
        RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173 in file memory.c"),
        RuntimeError("Malloc fails for local work[]."),
        MemoryError(),
    ],
)
def test_a_failure_to_allocate_is_a_memory_error(failure, monkeypatch):
    def splu(*_, **__):
        raise failure

    monkeypatch.setattr(direct, "splu", splu)
    with pytest.raises(MemoryError, match="1,000 unknowns"):
        direct.factorize(sparse.eye_array(1000, format="csr"))


def test_a_zero_pivot_is_a_singular_system():
    with pytest.raises(rk.SingularSystemError):
        direct.factorize(sparse.csr_array([[1.0, 1.0], [1.0, 1.0]]))


PRELUDE = """
import os, numpy as np, psutil, rbfkit as rk
from concurrent.futures import ThreadPoolExecutor

def growth(task, repeats=20):
    "Megabytes a call, once the allocator has settled."
    resident = []
    for _ in range(2 * repeats):
        task()
        resident.append(psutil.Process().memory_info().rss / 1e6)
    return np.median(np.diff(resident[repeats::4])) / 4

problem = rk.gallery.u3()
system = rk.discretize(problem, rk.uniform_nodes(problem.domain, 1500), m=2)
"""


def on_two_threads(script):
    command, two = [sys.executable, "-c", PRELUDE + script], {"NUMBA_NUM_THREADS": "2"}
    return subprocess.run(command, env=os.environ | two, capture_output=True, text=True, check=True)


def test_memory_stays_flat_whichever_thread_made_the_factors():
    script = """
print(growth(lambda: rk.solve(problem, 1e-2)))
with ThreadPoolExecutor(1) as users:
    print(growth(lambda: users.submit(rk.State, system).result()))
"""
    of_solve, of_state = map(float, on_two_threads(script).stdout.split())
    assert of_solve < 0.1 and of_state < 0.1  # leaked factors take over 0.5


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_factors_outlive_their_thread_and_survive_a_fork():
    script = """
rk.solve(problem, 1e-2)
with ThreadPoolExecutor(1) as users:
    state = users.submit(rk.State, system).result()
if os.fork() == 0:
    print(abs(state.response(system.G * system.f, 0.0) - state.values).max(), flush=True)
    os._exit(0)
os.wait()
"""
    done = on_two_threads(script)
    assert float(done.stdout) < 1e-9
    assert "Error" not in done.stderr
