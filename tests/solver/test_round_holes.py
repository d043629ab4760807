"""The poles at the centres of round holes and inclusions, against formulas."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import iv, jv, kv, yv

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


def test_a_well_in_a_leaky_aquifer():
    bore, rim, leakage = 0.15, 500, 300  # metres

    def head(r):
        return kv(0, r / leakage) / kv(0, rim / leakage) - iv(0, r / leakage) / iv(0, rim / leakage)

    aquifer = rk.disk(radius=rim, label="rim", holes=[rk.disk(radius=bore, label="well")])
    leaky = rk.Operator({(2, 0): 1, (0, 2): 1, (0, 0): -1 / leakage**2})
    problem = rk.Problem(aquifer, 0, {"rim": D(0), "well": D(1)}, operator=leaky)
    z = bore * (rim / bore) ** RADII * np.exp(2j * np.pi * ANGLES)
    solution = solved(problem, 1e-6, 6000)
    assert solution(z.real, z.imag) == pytest.approx(head(abs(z)) / head(bore), abs=1e-6)


def test_the_modes_of_a_drum_with_a_pin():
    def value(order):
        def at_rim(k):
            return jv(order, k) * yv(order, 0.05 * k) - yv(order, k) * jv(order, 0.05 * k)

        return brentq(at_rim, 2.5, 4.5) ** 2

    drum = rk.disk(holes=[rk.disk(radius=0.05)])
    found = rk.modes(rk.Problem(drum, 0, D(0)), 3, 1e-6)
    assert found.converged and len(found.nodes) <= 4500
    assert found.values == pytest.approx([value(0), value(1), value(1)], rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_source_beside_a_tiny_hole_stays_out_of_the_fit_of_its_poles(seed):
    radius, at = 1e-5, 1.4e-5

    def u(x, y):
        z = x + 1j * y
        return np.log(abs((z - at) * (z - radius**2 / at) / z)) / (2 * np.pi)

    plate = rk.rectangle((-1, -1), (1, 1), "rim", [rk.disk((0, 0), radius, "hole")])
    sides = {"rim": rk.Dirichlet(u), "hole": rk.Neumann(0)}
    problem = rk.Problem(plate, 0, sides, sources=[rk.PointSource((at, 0), strength=1)])
    solution = rk.solve(problem, 2e-2, seed=seed)
    assert solution(-radius, 0) == pytest.approx(u(-radius, 0), abs=2e-2)
    assert len(solution.nodes) < 10_000  # up to 24,000 with the source left in


def test_a_metal_fibre_in_kelvin_loses_no_digits_to_the_offset():
    fibre = rk.Region(rk.disk(radius=0.01), 5000)
    problem = rk.Problem(rk.disk(), 0, D(lambda x, y: 300 + x / 2), regions=[fibre])
    z, dipole = RADII**3 * np.exp(2j * np.pi * ANGLES), -1e-4 * 4999 / 5001
    exact = 300 + z.real * (1 + dipole / np.maximum(abs(z), 0.01) ** 2) / (1 + dipole) / 2
    assert solved(problem, 1e-9, 30_000)(z.real, z.imag) == pytest.approx(exact, abs=1e-9)
