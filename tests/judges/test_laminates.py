"""A slice of the campaign of laminates, and that it notices a miss."""

import pytest

import rbfkit as rk
from benchmarks import laminates

SWEPT = [pytest.param(number, marks=pytest.mark.sweep) for number in (4, 9, 10, 11, 14)]


@pytest.mark.parametrize("number", [7, *SWEPT])
def test_a_laminate_is_solved_as_promised(number):
    outcome = laminates.attempt(number)
    assert outcome.run.converged and not outcome.run.failures, str(outcome)


def test_a_wrong_value_in_a_ply_is_noticed(monkeypatch):
    true = rk.Solution.__call__
    monkeypatch.setattr(rk.Solution, "__call__", lambda self, x, y: true(self, x, y) + 2 * self.tol)
    assert laminates.attempt(9).run.false_claim
