"""Blocks of samples and their differences, against plain loops."""

import numpy as np
import pytest
import shapely

import rbfkit as rk
from rbfkit.solver.data.samples import blocks_inside, lattice
from rbfkit.solver.kernels.blocks import misfits


def test_the_samples_inside_a_domain():
    outline = [(0, 0), (1, 0.1), (0.55, 0.5), (0.9, 1), (0.1, 0.8)]
    hole = [(0.2, 0.3), (0.4, 0.35), (0.25, 0.5)]
    domain, peer = rk.polygon(outline, holes=[rk.polygon(hole)]), shapely.Polygon(outline, [hole])
    steps = np.array([0.0113, 0.0071])
    firsts = 8 * steps * lattice(14, 20).reshape(-1, 2) - 0.0517
    points, inside = blocks_inside(domain, firsts, steps, 8)
    every = firsts[:, None, None] + steps * lattice(8, 8)
    assert np.array_equal(inside, shapely.contains_xy(peer, every[..., 0], every[..., 1]))
    np.testing.assert_allclose(points, every[inside], atol=1e-15)


def test_differences_skip_the_windows_that_miss_a_sample():
    rng, weights = np.random.default_rng(0), np.array([1.0, -3, 3, -1])
    values = rng.normal(size=(5, 9, 9))
    inside = rng.random(values.shape) < np.reshape([0.7, 1, 0, 0.9, 0.4], (5, 1, 1))
    expected, windows = np.zeros(5), np.zeros_like(inside)
    for block, line, start in np.ndindex(5, 9, 6):
        for window in np.s_[block, line, start : start + 4], np.s_[block, start : start + 4, line]:
            if inside[window].all():
                expected[block] += abs(values[window] @ weights)
                windows[window] = True
    misfit, covered = np.empty(5), np.empty_like(inside)
    misfits(inside, values[inside], weights, misfit, covered)
    assert misfit == pytest.approx(expected)
    assert np.array_equal(covered, windows)
