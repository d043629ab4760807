"""SuperLU's factors solve, and its failures are told apart."""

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
