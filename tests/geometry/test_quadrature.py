"""Integrals over domains, against formulas and the divergence theorem."""

import numpy as np
import pytest
from domains import L_SHAPE, NOTCH, SLIT, ellipse, every_curve, plate, square

import rbfkit as rk
from rbfkit.geometry.nodes import NodeSet, as_node_set
from rbfkit.geometry.partition import partition
from rbfkit.geometry.quadrature import integrate

HORN = [rk.Line((0, 0), (1, 0)), rk.Line((1, 0), (1, 1)), rk.Arc((0, 1), 1, 0, -np.pi / 2)]
DOMAINS = {
    "plate": plate,
    "ellipse": ellipse,
    "every curve": every_curve,
    "notch": lambda: rk.polygon(NOTCH),
    "slit": lambda: rk.polygon(SLIT),
    "cusps": lambda: rk.Domain(HORN),
    "thin ring": lambda: rk.disk(holes=[rk.disk(radius=0.95)]),
    "pinched": lambda: partition(plate(), [rk.polygon([(0.4, 0), (0.6, 0.4), (0.2, 0.4)])])[0][0],
}


def nodes_in(domain, count=1000):
    return as_node_set(domain, rk.uniform_nodes(domain, count))


def scattered_in(domain):
    """Nodes with none on the boundary."""
    points = np.random.default_rng(0).uniform(domain.bounds[:2], domain.bounds[2:], (2000, 2))
    return NodeSet.interior(domain, points[domain.contains(*points.T)])


def by_boundary(domain, primitive):
    """Integrate the derivative by x of a primitive."""
    roots, weights = np.polynomial.legendre.leggauss(200)
    total = 0
    for curve in domain.curves:
        t = (roots + 1) / 2
        total += weights @ (primitive(*curve.point(t).T) * curve.velocity(t)[:, 1]) / 2
    return total


@pytest.mark.parametrize("place", [nodes_in, scattered_in])
@pytest.mark.parametrize("name", DOMAINS)
def test_a_smooth_function(name, place):
    domain = DOMAINS[name]()
    nodes, counts = place(domain), []
    a, b = np.array([8, 6]) / max(domain.size, 2)  # a wave that the nodes resolve

    def function(points):
        where = domain.locate(points)
        assert where.inside.all() and where.distance.min() > 0
        counts.append(len(points))
        return a * np.cos(points @ [a, b])

    expected = by_boundary(domain, lambda x, y: np.sin(a * x + b * y))
    tolerance = 1e-10 * domain.area
    assert integrate(function, nodes, tolerance) == pytest.approx(expected, abs=tolerance)
    assert place is scattered_in or sum(counts) < 30 * len(nodes)


@pytest.mark.parametrize("power", [-1, -0.5, 0.5])
@pytest.mark.parametrize("angle", [1, 1.5 * np.pi, 2 * np.pi])
def test_a_singular_corner_and_the_faces_of_a_slit(angle, power):
    def function(points):
        z = points @ [1, 1j] * np.exp(-0.3j)
        return abs(z) ** power * (np.angle(z) % (2 * np.pi))

    nodes = nodes_in(rk.sector((0, 0), 1, 0.3, 0.3 + angle))
    expected = angle**2 / 2 / (power + 2)
    assert integrate(function, nodes, 1e-9) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_logarithms_at_inner_points(tolerance):
    nodes = nodes_in(rk.disk())
    for center in np.random.default_rng(0).uniform(-0.7, 0.7, (5, 2)):
        value = integrate(lambda p, c=center: np.log(np.hypot(*(p - c).T)), nodes, tolerance)
        assert value == pytest.approx(np.pi / 2 * (center @ center - 1), abs=tolerance)


def test_nodes_graded_over_many_decades_show_a_narrow_peak():
    rng, domain = np.random.default_rng(0), rk.polygon(L_SHAPE)
    z = 10 ** rng.uniform(-10, 0, 10_000) * np.exp(1.5j * np.pi * rng.random(10_000))
    nodes = NodeSet.interior(domain, np.column_stack([z.real, z.imag]))
    value = integrate(lambda p: 1e10 * np.exp(-1e10 * np.sum(p**2, axis=1)), nodes, 1e-9)
    assert value == pytest.approx(0.75 * np.pi, abs=1e-9)


def test_noise_costs_a_bounded_effort():
    rng, nodes, counts = np.random.default_rng(0), nodes_in(square()), []

    def noisy(points):
        counts.append(len(points))
        return 1 + 1e-6 * rng.uniform(-1, 1, len(points))

    assert integrate(noisy, nodes, 1e-6) == pytest.approx(1, abs=1e-6)
    assert sum(counts) < 20 * len(nodes)
    with pytest.warns(rk.ConvergenceWarning, match="noisy"):
        integrate(noisy, nodes, 1e-12)
    assert sum(counts) < 250_000


@pytest.mark.parametrize("thickness", [2e-3, 1e-4, 1e-5])
@pytest.mark.parametrize("angle", [1.5 * np.pi, 2 * np.pi])
def test_a_shell_far_thinner_than_its_spans_bulge(thickness, angle):
    shell = rk.disk(radius=1 + thickness, holes=[rk.disk()])
    shell = shell if angle == 2 * np.pi else shell & rk.sector((0, 0), 2, 0, angle)
    curves = np.arange(len(shell.curves)).repeat(300)
    nodes = NodeSet.boundary(shell, curves, np.resize(np.arange(300) / 300, len(curves)))
    exact = angle / 4 * ((1 + thickness) ** 4 - 1)
    found = integrate(lambda points: np.sum(points**2, axis=1), nodes, 1e-7 * exact)
    assert found == pytest.approx(exact, rel=1e-6)
