"""The paper's problems can be sent to other processes."""

import pickle

import numpy as np
import pytest

import rbfkit as rk


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("u1", [30]), ("u2", [30]), ("u3", []), ("u4", []), ("u4", [3, (0.1, -0.2)])],
)
def test_a_pickled_problem_has_the_same_solution(name, arguments):
    problem = getattr(rk.gallery, name)(*arguments)
    nodes = rk.uniform_nodes(problem.domain, 200)
    ours, theirs = (rk.solve_on(p, nodes) for p in (problem, pickle.loads(pickle.dumps(problem))))
    assert np.array_equal(ours.values, theirs.values) and ours.error == theirs.error
