"""SuperLU's failures are told apart."""

import pytest
from scipy import sparse

import rbfkit as rk
from rbfkit.linear import direct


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
