"""Thin wedges of another material, and cusps, against formulas."""

import numpy as np
import pytest
from scipy.optimize import brentq

import rbfkit as rk
from benchmarks.verification import true_error

pytestmark = pytest.mark.filterwarnings("ignore::rbfkit.DegreeWarning")

RADII, TURNS = np.random.default_rng(0).random((2, 2000))


def about_a_wedge(half, k):
    """Return the first even mode about a wedge of this half angle and k, along the real axis."""

    def mismatch(power):
        inside, outside = power * half, power * (np.pi - half)
        return k * np.sin(inside) * np.cos(outside) + np.cos(inside) * np.sin(outside)

    power = brentq(mismatch, 0.5, 1)

    def u(x, y):
        theta = abs(np.arctan2(y, x))
        outside = np.cos(power * half) * np.cos(power * (np.pi - theta))
        outside /= np.cos(power * (np.pi - half))
        return np.hypot(x, y) ** power * np.where(theta < half, np.cos(power * theta), outside)

    return u


@pytest.mark.parametrize(("degrees", "k", "tol"), [(12, 30, 1e-2), (13, 100, 1e-3), (20, 30, 1e-5)])
def test_a_conducting_needle(degrees, k, tol):
    half = np.radians(degrees / 2)
    u, needle = about_a_wedge(half, k), rk.Region(rk.sector((0, 0), 2, -half, half), k)
    solution = rk.solve(
        rk.Problem(rk.disk(), 0, rk.Dirichlet(u), regions=[needle]), tol, max_levels=2
    )
    assert solution.converged
    z = RADII**3 * np.exp(1j * np.pi * TURNS**3)
    assert solution(z.real, z.imag) == pytest.approx(u(z.real, z.imag), abs=tol)


@pytest.mark.parametrize("inner", ["dirichlet", "neumann"])
def test_a_pipe_that_rests_in_its_casing(inner):
    crescent = rk.disk(label="casing") - rk.disk((0, -0.5), 0.5, "pipe")
    kinds = {"casing": "dirichlet", "pipe": inner}
    problem = rk.manufactured(crescent, "sin(3 * x + 1) * exp(y)", boundary=kinds)
    solution = rk.solve(problem, 1e-4)
    assert solution.converged and true_error(solution, problem) <= 1e-4
    assert solution(*crescent.junctions.T) == pytest.approx(np.sin(1) / np.e, abs=1e-4)


def test_a_cusp_in_map_coordinates():
    def torsion(x, y):
        spandrel = rk.rectangle((x, y), (x + 10, y + 10)) - rk.disk((x, y), 10)
        return rk.solve(rk.Problem(spandrel, -1, rk.Dirichlet(0)), 1e-3)(x + 8.5, y + 8.5)

    assert torsion(5e5, 4.2e6) == pytest.approx(torsion(0, 0), abs=2e-3)


def test_a_spike_that_rounded_coordinates_leave_does_no_harm():
    def turned(vertices, digits):
        z = np.exp(0.7j) * (np.array(vertices) @ [1, 1j])
        return rk.polygon(np.column_stack([z.real, z.imag]).round(digits))

    def torsion(digits):
        bar = turned([(0, 0), (3, 0), (3, 1), (0, 1)], digits)
        notch = turned([(1, 0.5), (2, 0.5), (2, 1), (1, 1)], digits)
        return rk.solve(rk.Problem(bar - notch, -1, rk.Dirichlet(0)), 1e-3).max().value

    assert torsion(6) == pytest.approx(torsion(16), abs=2e-3)


def test_a_jump_in_a_very_thin_wedge():
    angle = np.radians(2.5)
    wedge = rk.sector((0, 0), 1, 0, angle, labels=["low", "rim", "high"])
    sides = {"low": rk.Dirichlet(0), "high": rk.Dirichlet(1), "rim": rk.Neumann(0)}
    solution = rk.solve(rk.Problem(wedge, 0, sides), 1e-3, max_nodes=20_000)
    z = 10 ** (-5 * RADII) * np.exp(1j * angle * TURNS)
    assert solution.converged and abs(solution(z.real, z.imag) - TURNS).max() <= 1e-3


def test_electrodes_that_touch_in_a_cusp_are_refused():
    crescent = rk.disk((1, 0), 1, "outer") - rk.disk((0.5, 0), 0.5, "inner")
    problem = rk.Problem(crescent, 0, {"outer": rk.Dirichlet(0), "inner": rk.Dirichlet(1)})
    with pytest.raises(ValueError, match="touch in a cusp.*Leave a gap"):
        rk.solve(problem, 1e-3, max_nodes=5_000)


def test_a_cusp_that_makes_the_system_singular_is_named():
    room = rk.rectangle((-4, 0), (4, 4), ["wall", "out", "wall", "in"]) - rk.disk((0, 1), 1, "wall")
    sides = {"wall": rk.Neumann(0), "in": rk.Dirichlet(1), "out": rk.Dirichlet(0)}
    with pytest.raises(rk.SingularSystemError, match=r"thin tip at \(.*, 0\).*small gap"):
        rk.solve(rk.Problem(room, 0, sides), 1e-2, max_nodes=5_000)
