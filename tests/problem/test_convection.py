"""Newton's law of cooling as a boundary condition."""

import math
import pickle

import numpy as np
import pytest
import sympy

import rbfkit as rk


@pytest.mark.parametrize("ambient", [0, 293.15])
def test_nafems_t4(ambient):
    plate = rk.rectangle((0, 0), (0.6, 1), ["held", "air", "air", "insulated"])
    sides = {
        "held": rk.Dirichlet(ambient + 100),
        "insulated": rk.Neumann(0),
        "air": rk.Convection(750, ambient),
    }
    solution = rk.solve(rk.Problem(plate, 0, sides, conductivity=52), 1e-5)
    assert solution(0.6, 0.2) - ambient == pytest.approx(18.2537565, abs=1e-5)
    assert solution.flux("air") == pytest.approx(-solution.flux("held"), rel=1e-6)


@pytest.mark.filterwarnings("ignore::rbfkit.SlowFunctionWarning")
@pytest.mark.parametrize("h", [4, lambda x, y: 4 + 0 * x, lambda x, y: 4 * math.hypot(x, y)])
def test_an_ambient_that_varies(h):
    """With k = 2 and an ambient of 20 + 3 x, the disk has u = 20 + 2 x."""
    cooling = rk.Convection(h, 20 + 3 * sympy.Symbol("x"))
    solution = rk.solve(rk.Problem(rk.disk(), 0, cooling, conductivity=2), 1e-6)
    assert solution([-1, 0.3], [0, 0.4]) == pytest.approx([18, 20.6], abs=1e-6)


def test_the_papers_method_takes_it_and_it_can_be_pickled():
    cooling = pickle.loads(pickle.dumps(rk.Convection(2, np.hypot)))
    solution = rk.adapt(rk.Problem(rk.disk(), -4, cooling), 1e-4)
    assert solution(0, 0) == pytest.approx(3, abs=1e-3)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="h must not be negative"):
        rk.Convection(-10, 20)
    with pytest.raises(TypeError, match="ambient"):
        rk.Convection(10, "20")
