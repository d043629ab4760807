"""The check that pure Neumann data balances, against data whose balance is known exactly."""

import re

import numpy as np
import pytest
from domains import plate, square

import rbfkit as rk
from rbfkit.linear.balance import require_balance

OPERATORS = {
    "scaled": {(2, 0): -3, (0, 2): -3},
    "anisotropic": {(2, 0): 3, (1, 1): 1, (0, 2): 1},
    "variable": {(2, 0): "1 + x**2", (0, 2): 2, (1, 0): "-y"},
}


def l_shape():
    return rk.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])


def source(center, width):
    """A Gaussian of unit integral, whose full width at half height is `width`."""
    a = 4 * np.log(2) / width**2
    return lambda x, y: a / np.pi * np.exp(-a * ((x - center[0]) ** 2 + (y - center[1]) ** 2))


def excess(problem):
    with pytest.raises(ValueError, match="balance") as caught:
        require_balance(problem)
    return float(re.search(r"about (\S+)", str(caught.value))[1])


@pytest.mark.parametrize("domain", [l_shape, plate])
@pytest.mark.parametrize("operator", OPERATORS)
def test_balanced_data_passes_and_an_added_constant_is_named(domain, operator):
    good = rk.manufactured(domain(), "sin(2*x) * cos(y)", OPERATORS[operator], "neumann")
    require_balance(good)
    bad = rk.Problem(
        good.domain, lambda x, y: good.f(x, y) + 2, good.boundary, operator=good.operator
    )
    assert excess(bad) == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("width", [0.0003, 0.001, 0.002, 0.006, 0.03])
@pytest.mark.parametrize("diffusivity", [1, lambda x, y: 1 + 0 * x], ids=["constant", "function"])
def test_a_narrow_balanced_source_passes(width, diffusivity):
    operator = {(2, 0): diffusivity, (0, 2): diffusivity}
    f = source(np.random.default_rng(int(10_000 * width)).uniform(0.2, 0.8, 2), width)
    require_balance(rk.Problem(square(), f, rk.Neumann(1 / 4), operator=operator))


def test_a_narrow_source_between_insulated_walls_is_refused():
    problem = rk.Problem(square(), source((0.4, 0.55), 0.01), rk.Neumann(0))
    assert excess(problem) == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("power", [0.25, 0.5])
def test_singular_data_that_balances_passes(power):
    require_balance(rk.manufactured(square(), f"(x**2 + y**2)**{power / 2}", boundary="neumann"))
    flux = rk.Neumann(lambda x, y: np.where(y == 0, power * x ** (power - 1), 0))
    require_balance(rk.Problem(square(), 1, flux))


def test_a_condition_is_divided_by_its_coefficient():
    require_balance(rk.Problem(square(), 4, rk.Robin(0, -2, -2)))
    assert excess(rk.Problem(square(), 4, rk.Robin(0, 2, 1))) == pytest.approx(2)


def test_a_short_robin_stretch_lifts_the_need_to_balance():
    def a(x, y):
        return 1.0 * (np.hypot(x - 0.13, y) < 0.01)

    require_balance(rk.Problem(square(), 1, rk.Robin(a, 1, 0)))
