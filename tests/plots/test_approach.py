"""What the figure of a corner says of the power of r, alone and under notebook 10's sliders."""

from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import rbfkit as rk
from rbfkit import plots, widgets

NOTEBOOK = Path(__file__).parents[2] / "notebooks/10_corners.ipynb"
NO_POWER = {"computed: levels off", "computed: follows no one power"}

plt.switch_backend("agg")


def legend_of(figure):
    plt.close(figure)
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.fixture(scope="module")
def without_singular_terms():
    domain = rk.sector((0, 0), 1, -0.75 * np.pi, 0.75 * np.pi)
    return rk.solve_on(rk.Problem(domain, -1, rk.Dirichlet(0)), rk.uniform_nodes(domain, 300))


def test_a_solution_without_singular_terms_is_given_no_power(without_singular_terms):
    figure = plots.plot_approach(without_singular_terms, (0, 0), 0, power=-1 / 3)
    assert legend_of(figure)[:2] == ["computed: levels off", "theory: like r to the -0.333"]
    r, theory = figure.axes[2].lines[1].get_data()
    assert np.diff(np.log(theory)) / np.diff(np.log(r)) == pytest.approx(-1 / 3)


@pytest.mark.parametrize(
    ("gradient", "words"),
    [
        (lambda r: r ** (-1 / 3) + 1, "like r to the -0.33"),
        (lambda r: r**0.5 + 1e-6, "like r to the 0.50"),
        (lambda r: r**0.5 + 1e-3, "follows no one power"),
        (lambda r: r**0.09 + 1, "follows no one power"),
        (lambda r: 1 + r, "levels off"),
        (lambda r: 1 + 0 * r, "levels off"),
    ],
)
def test_the_power_is_measured_and_not_copied(gradient, words, without_singular_terms, monkeypatch):
    monkeypatch.setattr(rk.Solution, "gradient", lambda _, x, y: np.array([gradient(x), y]))
    figure = plots.plot_approach(without_singular_terms, (0, 0), 0, power=7)
    assert legend_of(figure)[0] == f"computed: {words}"


@pytest.fixture
def legend_at(monkeypatch):
    """Run the notebook's setup and its sliders, and return a function that moves them."""
    legends = []
    monkeypatch.setattr(
        widgets, "screen_png", lambda figure: legends.append(legend_of(figure)) or b""
    )
    monkeypatch.setattr("rbfkit.plots._approach.plot_solution", lambda *_: None)  # for speed
    monkeypatch.setitem(widgets.SolverSliders.__init__.__kwdefaults__, "max_seconds", np.inf)
    cells = [c.source for c in nbformat.read(NOTEBOOK, 4).cells if c.cell_type == "code"]
    definitions, call = cells[-1].rsplit("\n", 1)
    names = {}
    with plt.rc_context():
        exec("\n".join([*cells[:2], definitions]), names)
    sliders = eval(call, names)
    for control in sliders.controls.values():
        control.unobserve(sliders._moved, "value")  # draw a position once all controls are there

    def move(**position):
        for name, value in position.items():
            sliders.controls[name].value = value
            assert sliders.controls[name].value == pytest.approx(value)
        sliders._picture.cache_clear()
        legends.clear()
        sliders._redraw()
        assert legends, sliders.status.value
        return legends[0]

    return move


def check(legend, angle):
    computed, theory, _ = legend
    power = 180 / angle - 1
    assert theory == f"theory: like r to the {power:z.3f}"
    if computed not in NO_POWER:
        measured = float(computed.removeprefix("computed: like r to the "))
        assert measured == pytest.approx(power, abs=0.015)


@pytest.mark.parametrize("angle", range(120, 361, 15))
def test_the_sliders_give_the_right_power_or_none(legend_at, angle):
    for tol in 1e-1, 1e-3:
        check(legend_at(angle=angle, tol=tol), angle)
    tight = legend_at(angle=angle, tol=1e-6)
    check(tight, angle)
    assert (tight[0] in NO_POWER) == (angle == 180)


@pytest.mark.sweep
@pytest.mark.parametrize("angle", range(120, 361, 15))
def test_the_sliders_give_the_right_power_or_none_at_each_degree(legend_at, angle):
    for m in range(2, 7):
        for tol in 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6:
            check(legend_at(angle=angle, tol=tol, m=m), angle)
