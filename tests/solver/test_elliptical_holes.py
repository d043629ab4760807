"""Elliptical holes and inclusions, against formulas in the plane where they are circles."""

import numpy as np
import pytest

import rbfkit as rk

D, INSULATED = rk.Dirichlet, rk.Neumann(0)
RADII, ANGLES = np.random.default_rng(0).random((2, 3000))


class Ellipse:
    """Half axes a and b. In the coordinate w it is the unit circle."""

    def __init__(self, a, b, center=0j, turn=0.0):
        self.a, self.b, self.center, self.direction = a, b, center, np.exp(1j * turn)

    def points(self, w):
        z = self.center + self.direction * ((self.a + self.b) * w + (self.a - self.b) / w) / 2
        return z.real, z.imag

    def w(self, x, y):
        z = (x + 1j * y - self.center) / self.direction
        return z * (1 + np.sqrt(1 - (self.a**2 - self.b**2) / z**2)) / (self.a + self.b)

    def shape(self, label, radius=1.0, holes=()):
        curve = rk.Parametric(lambda t: self.points(radius * np.exp(1j * t)), 0, 2 * np.pi, label)
        return rk.Domain(curve, holes)

    def around(self, radius):
        """Return points out to a radius in w, most of them close to the ellipse."""
        return self.points(radius ** (RADII**3) * np.exp(2j * np.pi * ANGLES))


def solved(problem, tol, most):
    solution = rk.solve(problem, tol)
    assert solution.converged and len(solution.nodes) <= most
    return solution


@pytest.mark.parametrize(("center", "unit"), [(0j, 1), (3e-3 + 1e-3j, 1e-6), (5e5 + 4e6j, 100)])
def test_a_flat_wire_in_a_confocal_shield(center, unit, tmp_path):
    wire = Ellipse(unit, unit / 8, center, turn=0.7)
    domain = wire.shape("shield", 8, [wire.shape("wire")])
    problem = rk.Problem(domain, 0, {"shield": D(0), "wire": D(1)})
    solved(problem, 1e-6, 5000).save(tmp_path / "u.npz")
    solution, points = rk.load(tmp_path / "u.npz"), wire.around(7.9)
    exact = 1 - np.log(abs(wire.w(*points))) / np.log(8)
    assert solution(*points) == pytest.approx(exact, abs=1e-6)
    capacitance = 2 * np.pi / np.log(8)
    assert [solution.flux("wire"), solution.energy()] == pytest.approx([capacitance] * 2, rel=1e-5)
    assert solution.max_gradient().value == pytest.approx(1 / (wire.b * np.log(8)), rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_flow_from_a_well_past_a_slot(seed):
    rng = np.random.default_rng(seed)
    slot = Ellipse(0.3, 0.3 / 30 ** rng.random(), turn=rng.uniform(0, np.pi))
    well, tol = slot.w(*rng.uniform(1.2, 2, 2)), 10 ** rng.uniform(-8, -2)

    def u(x, y):
        w = slot.w(x, y)
        return np.log(abs((w - well) * (1 / w.conj() - well)))

    plate = rk.rectangle((-1, -1), (1, 1), "rim", [slot.shape("slot")])
    solution = solved(rk.Problem(plate, 0, {"rim": D(u), "slot": INSULATED}), tol, 35_000)
    points = slot.around(3)
    assert solution(*points) == pytest.approx(u(*points), abs=tol)


@pytest.mark.parametrize("k", [1e-3, 50])
def test_the_field_in_an_inclusion_is_uniform(k):
    flake = Ellipse(0.3, 0.06)
    inside = (flake.a + flake.b) / (flake.a + k * flake.b)

    def outside(x, y):
        return x + (inside - 1) * flake.a * (1 / flake.w(x, y)).real

    plate = rk.rectangle((-1, -1), (1, 1))
    problem = rk.Problem(plate, 0, D(outside), regions=[rk.Region(flake.shape("flake"), k)])
    solution, points = solved(problem, 1e-7, 24_000), flake.around(4)
    assert solution(*points) == pytest.approx(outside(*points), abs=1e-7)
    assert solution(0.29, 0.01) == pytest.approx(0.29 * inside, abs=1e-7)


def test_a_round_pipe_in_laminated_ground_is_an_ellipse_to_the_solver():
    pipe = Ellipse(0.5, 0.1, turn=np.pi / 2)  # after y is stretched fivefold

    def u(x, y):
        return np.log(abs(pipe.w(x, 5 * y)))

    ground = rk.rectangle((-2, -1), (2, 1), "rim", [rk.disk((0, 0), 0.1, "pipe")])
    sides = {"rim": D(u), "pipe": D(0)}
    solution = solved(rk.Problem(ground, 0, sides, conductivity=[[25, 0], [0, 1]]), 1e-6, 12_000)
    x, y = pipe.around(5)
    assert solution(x, y / 5) == pytest.approx(u(x, y / 5), abs=1e-6)
