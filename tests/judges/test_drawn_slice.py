"""The first numbers of the campaign of drawings, which cover every family. No NGSolve is used."""

import pytest

from benchmarks import drawings

FURTHER = [pytest.param(number, marks=pytest.mark.sweep) for number in range(10, 20)]


@pytest.mark.parametrize("number", [*range(10), *FURTHER])
def test_a_drawing_is_solved_as_promised(number):
    outcome = drawings.attempt(number, use_elements=False)
    assert outcome.run.converged and not outcome.run.failures, str(outcome)
