"""The examples of the README and the manual, run as a reader would paste them."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

README = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", README, re.DOTALL)[1]
CENTER, RADIUS = 1 + 0.5j, 0.2


@pytest.fixture(scope="module")
def solution():
    plt.switch_backend("Agg")
    names = {}
    exec(EXAMPLE, names)
    plt.close("all")
    return names["solution"]


def reference(z):
    """Solve the plate by fitting point sources outside it to the boundary conditions."""
    t = (np.arange(200) + 0.5) / 200
    circle = np.exp(2j * np.pi * t)
    frame = np.array([-0.4 - 0.4j, 2.4 - 0.4j, 2.4 + 1.4j, -0.4 + 1.4j])
    outer = frame + t[::5, None] * (np.roll(frame, -1) - frame)
    sources = np.concatenate([outer.ravel(), CENTER + RADIUS / 2 * circle[::5]])

    def rows(points, normal, a, b):
        offsets = points[:, None] - sources
        return a * np.log(abs(offsets)) + b * (np.reshape(normal, (-1, 1)) / offsets).real

    hot, cold = rows(1j * t, -1, 1, 0), rows(2 + 1j * t, 1, 1, 0)
    walls = rows(2 * t + 0j, -1j, 0, 1), rows(2 * t + 1j, 1j, 0, 1)
    pipe = rows(CENTER + RADIUS * circle, -circle, 2, 1)
    matrix = np.vstack([hot, cold, *walls, pipe])
    data = 1.0 * (np.arange(len(matrix)) < len(hot))
    strengths = np.linalg.lstsq(matrix, data)[0]
    assert abs(matrix @ strengths - data).max() < 1e-6
    return rows(z, 0, 1, 0) @ strengths


def test_the_example_is_short():
    assert len(EXAMPLE.splitlines()) <= 15


def test_the_example_converges(solution):
    assert solution.converged
    assert solution.error_estimate <= solution.tol


def test_the_example_agrees_with_another_method(solution):
    z = (np.linspace(0, 2, 81)[:, None] + 1j * np.linspace(0, 1, 41)).ravel()
    z = z[abs(z - CENTER) > 1.001 * RADIUS]
    assert abs(solution(z.real, z.imag) - reference(z)).max() <= solution.tol


def test_the_examples_of_the_interface_run():
    page = (Path(__file__).parents[2] / "docs" / "interface.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    heat = names["heat"]
    assert heat.converged and heat.flux("sink") + heat.flux("edge") == pytest.approx(-22, abs=1e-2)
    assert names["rk"].solve(names["rod"]).flux("mantle") == pytest.approx(-8 * np.pi)


def test_the_examples_of_modes_time_and_nonlinearity_run():
    page = (Path(__file__).parents[2] / "docs" / "beyond.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    plt.close("all")
    assert all(names[name].converged for name in ("modes", "run", "hot"))
