"""The poles at the centres of round holes and inclusions, against formulas."""

import numpy as np
import pytest

import rbfkit as rk

D = rk.Dirichlet
RADII, ANGLES = np.random.default_rng(0).random((2, 3000))


def solved(problem, tol, most, **options):
    solution = rk.solve(problem, tol, **options)
    assert solution.converged and len(solution.nodes) <= most
    return solution


@pytest.mark.parametrize("seed", range(3))
def test_a_fibre_in_a_field(seed):
    fibre = rk.Region(rk.disk(radius=0.5), 10)
    problem = rk.Problem(rk.disk(), 0, D(lambda x, y: x), regions=[fibre])
    z, dipole = RADII * np.exp(2j * np.pi * ANGLES), -0.25 * 9 / 11
    exact = z.real * (1 + dipole / np.maximum(abs(z), 0.5) ** 2) / (1 + dipole)
    assert solved(problem, 1e-6, 1500, seed=seed)(z.real, z.imag) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(("origin", "unit"), [((0, 0), 1), ((3e-3, 1e-3), 1e-6), ((5e5, 4e6), 100)])
def test_an_eccentric_wire_is_no_point_source(origin, unit, tmp_path):
    wire = rk.disk(np.add(origin, (0.4 * unit, 0)), 0.05 * unit, "wire")
    problem = rk.Problem(rk.disk(origin, unit, "shield", [wire]), 0, {"shield": D(0), "wire": D(1)})
    solved(problem, 1e-6, 3000).save(tmp_path / "wire.npz")
    solution = rk.load(tmp_path / "wire.npz")
    capacitance = 2 * np.pi / np.arccosh((1 + 0.05**2 - 0.4**2) / 0.1)
    assert [solution.flux("wire"), solution.energy()] == pytest.approx([capacitance] * 2, rel=1e-5)
    assert [solution.min().value, solution.max().value] == pytest.approx([0, 1], abs=1e-6)
    assert np.isfinite(solution.max_gradient().value)


def test_a_narrow_load_beside_a_hole_does_not_upset_its_fit():
    def u(x, y):
        return np.exp(-((x - 0.3) ** 2 + y**2) / 0.015**2) + np.log(np.hypot(x, y) / 0.2)

    def f(x, y):
        square = ((x - 0.3) ** 2 + y**2) / 0.015**2
        return 4 * (square - 1) * np.exp(-square) / 0.015**2

    pipe = rk.disk(holes=[rk.disk(radius=0.2, label="bore")])
    problem = rk.Problem(pipe, f, {"bore": D(0), "boundary": D(np.log(5))}, exact=u)
    assert solved(problem, 1e-6, 20_000).error < 1e-6
