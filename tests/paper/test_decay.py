"""The Green's function against its series, and the decay curves against known rows."""

import numpy as np
import pytest

import rbfkit as rk
from rbfkit import decay


@pytest.fixture(scope="module")
def system():
    problem = rk.gallery.u1()
    return rk.discretize(problem, rk.uniform_nodes(problem.domain, 3000), m=4)


def sine_series(source, points):
    (a, b), (x, y), k = source, np.transpose(points), np.pi * np.arange(1, 200)[:, None]
    across = np.sinh(k * np.minimum(y, b)) * np.sinh(k * (1 - np.maximum(y, b))) / np.sinh(k)
    return np.sum(2 / k * np.sin(k * a) * np.sin(k * x) * across, axis=0)


@pytest.mark.parametrize("source", [(0.5, 0.5), (0.1, 0.93), (0.8, 0.02)])
def test_the_greens_function_equals_its_sine_series(source):
    points = np.random.default_rng(0).random((200, 2))
    points = points[abs(points[:, 1] - source[1]) > 0.06]  # where the series converges quickly
    assert decay.green_square(source, points) == pytest.approx(
        sine_series(source, points), abs=1e-12
    )


def test_the_greens_function_inverts_the_laplacian():
    x, y = np.meshgrid(*[(np.arange(400) + 0.5) / 400] * 2)
    load = 2 * np.pi**2 * np.sin(np.pi * x) * np.sin(np.pi * y)
    g = decay.green_square((0.3, 0.6), np.column_stack([x.ravel(), y.ravel()]))
    exact = np.sin(0.3 * np.pi) * np.sin(0.6 * np.pi)
    assert np.mean(g * load.ravel()) == pytest.approx(exact, rel=1e-4)


def test_the_greens_function_is_zero_on_the_boundary_and_infinite_at_the_source():
    edge = [(0, 0.3), (1, 0.4), (0.2, 0), (0.9, 1)]
    assert decay.green_square((0.3, 0.6), edge) == pytest.approx(0, abs=1e-13)
    assert not decay.green_square((0, 0.3), edge).any()
    assert decay.green_square((0.3, 0.6), [(0.3, 0.6)]) == np.inf


def test_a_row_of_the_inverse_is_a_multiple_of_the_greens_function(system):
    k = np.hypot(*(system.nodes - (0.4, 0.55)).T).argmin()
    green = decay.green_rows(system, k)[0]
    ratio = -system.inverse_rows(k)[0][green > 0.02] / green[green > 0.02]
    area_over_h_squared = 1 / np.sum(system.h**2)
    assert np.median(ratio) == pytest.approx(area_over_h_squared, rel=0.1)
    assert np.quantile(ratio, 0.9) < 2 * np.quantile(ratio, 0.1)


def test_the_curves_of_known_rows(system):
    rows = [np.hypot(*(system.nodes - point).T).argmin() for point in [(0.5, 0.5), (0.4, 0.4)]]
    near, far = (np.hypot(*(system.nodes - system.nodes[k]).T) for k in rows)
    distance = np.array([0, 0.1, 0.3, 2])
    curves = decay.decay_curves(system, rows, [-7 * np.exp(-9 * near), np.exp(-2 * far)], distance)
    each = np.exp(np.outer([-9, -2], distance)) * (distance < 1)
    assert curves.maximum == pytest.approx(each[1], abs=1e-3)
    assert curves.mean == pytest.approx(system.h[rows] @ each / system.h[rows].sum(), abs=1e-3)


def test_bad_input_is_named(system):
    with pytest.raises(ValueError, match="unit square"):
        decay.green_square((0.5, 0.5), [(1.1, 0)])
    with pytest.raises(ValueError, match="entries must have shape"):
        decay.decay_curves(system, [0, 1], np.ones((1, 3)), [0.1])
    u4 = rk.gallery.u4()
    with pytest.raises(ValueError, match="unit square"):
        decay.green_rows(rk.discretize(u4, rk.uniform_nodes(u4.domain, 200)), [0])
