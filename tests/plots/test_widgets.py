"""The sliders, moved from Python. tests/browser moves them with a mouse."""

import ipywidgets
import matplotlib.pyplot as plt
import pytest

import rbfkit as rk
from rbfkit import plots, widgets

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def no_time_limit(monkeypatch):
    monkeypatch.setitem(widgets.SolverSliders.__init__.__kwdefaults__, "max_seconds", float("inf"))


def titled(*values, **position):
    figure = plt.figure(figsize=(3, 1))
    figure.suptitle(f"{values} {position}")
    return figure


@pytest.fixture
def runs():
    return []


@pytest.fixture
def counting(runs):
    def method(problem, **options):
        runs.append(rk.adapt(problem, **options))
        return runs[-1]

    return method


def test_a_position_is_drawn_once_and_only_on_release():
    calls = []
    sliders = widgets.Sliders(lambda **at: calls.append(at) or titled(**at), tol=1e-3, m=4)
    first = sliders.image.value
    sliders.controls["tol"].value = 1e-2
    assert sliders.image.value != first
    sliders.controls["tol"].value = 1e-3 * (1 + 1e-15)
    assert sliders.image.value == first
    assert calls == [{"tol": 1e-3, "m": 4}, {"tol": 1e-2, "m": 4}]
    assert not any(control.continuous_update for control in sliders.controls.values())
    assert not plt.get_fignums()


def test_a_map_under_a_slider_has_about_the_pixels_that_are_shown():
    solution, figures = rk.adapt(rk.gallery.u3(), 0.1), []

    def draw(m):
        figures.append(plots.overview(solution))
        return figures[-1]

    widgets.Sliders(draw, m=4)
    (image,) = figures[0].axes[0].images
    assert image.get_size()[0] == pytest.approx(image.get_window_extent().height, rel=0.2)
    assert plots.overview(solution).axes[0].images[0].get_size() == (400, 400)
    plt.close()


def test_a_range_grows_to_hold_the_starting_value():
    start = {"tol": 3e-9, "m": 9, "mu": 3, "indicator": "res-unscaled"}
    controls = widgets.Sliders(titled, **start).controls
    assert {name: control.value for name, control in controls.items()} == start
    assert isinstance(controls["tol"], ipywidgets.FloatLogSlider)


def test_a_position_that_fails_says_why_and_hides_the_old_figure():
    def draw(m):
        figure = titled(m)
        if m == 5:
            raise ValueError("m < 5, please")
        return figure

    sliders = widgets.Sliders(draw, m=4)
    sliders.controls["m"].value = 5
    assert "m &lt; 5, please" in sliders.status.value
    assert sliders.image.layout.visibility == "hidden"
    assert not plt.get_fignums()
    sliders.controls["m"].value = 4
    assert sliders.image.layout.visibility == "visible"
    with pytest.raises(ValueError, match="please"):
        widgets.Sliders(draw, m=5)


def test_an_unknown_control_is_refused():
    with pytest.raises(TypeError, match="no ready control for 'rho'"):
        widgets.Sliders(titled, rho=3)


def test_every_control_reaches_the_solver_and_progress_is_shown(counting, runs):
    problems = {"u3": rk.gallery.u3(), "u4": rk.gallery.u4()}
    start = {"tol": 1e-2, "m": 4, "mu": 1, "indicator": "est"}
    sliders = widgets.SolverSliders(titled, problems, method=counting, seed=3, **start)
    messages = []
    sliders.status.observe(lambda change: messages.append(change.new), "value")
    moves = {"tol": 5e-3, "m": 3, "mu": 2, "indicator": "res"}
    for name, value in {**moves, "problem": problems["u4"]}.items():
        sliders.controls[name].value = value
    assert len(runs) == 6
    assert (runs[-1].nodes == rk.adapt(problems["u4"], seed=3, **moves).nodes).all()
    assert any("Computing… level 1" in message for message in messages)
    assert f"{len(runs[-1].nodes):,} nodes" in messages[-1]


@pytest.mark.filterwarnings("error::rbfkit.ConvergenceWarning")
def test_the_budget_cuts_a_run_short_and_the_figure_says_so(counting, runs):
    figures = []

    def draw(solution):
        figures.append(plots.overview(solution))
        return figures[-1]

    sliders = widgets.SolverSliders(draw, rk.gallery.u1(), method=counting, max_nodes=900, tol=1e-4)
    assert len(runs[0].nodes) <= 900
    assert "node budget" in sliders.status.value
    assert all("cut short" in ax.get_title() for ax in figures[0].axes)


def test_the_time_limit_cuts_a_run_short(counting, runs):
    sliders = widgets.SolverSliders(
        titled, rk.gallery.u1(), method=counting, max_seconds=0, tol=1e-3
    )
    assert len(runs[0].levels) == 1
    assert " 1 level, " in sliders.status.value
    assert "cut short: time limit" in runs[0].plot("nodes").get_title()
    plt.close()


def test_the_time_limit_does_not_hide_that_a_level_has_converged():
    rtol = ipywidgets.FloatLogSlider(1e-2, min=-4, max=-1)
    problem = rk.Problem(rk.disk(), -1, rk.Dirichlet(0))
    sliders = widgets.SolverSliders(titled, problem, method=rk.solve, max_seconds=0, rtol=rtol)
    assert "Converged" in sliders.status.value


def test_a_problems_own_m_is_no_degree_and_axes_will_do_for_a_figure():
    sliders = widgets.SolverSliders(rk.Solution.plot, lambda m: rk.gallery.u1(a=m), tol=1e-1, m=2)
    assert "degree 4:" in sliders.status.value and sliders.image.value[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("error", "said"),
    [(AssertionError(), "AssertionError"), (KeyError("x"), "KeyError: "), (None, "must return")],
)
def test_a_fault_in_the_drawing_function_is_named(error, said):
    def draw(m):
        if m == 4:
            return titled()
        if error:
            raise error

    sliders = widgets.Sliders(draw, m=4)
    sliders.controls["m"].value = 5
    assert said in sliders.status.value


def test_the_level_slider_follows_the_run_without_repeating_it(counting, runs):
    drawn = []

    def draw(solution, level):
        drawn.append(solution.levels[level])
        return titled(level)

    sliders = widgets.SolverSliders(draw, rk.gallery.u3(), method=counting, levels=True, tol=1e-3)
    level = sliders.controls["level"]
    level.value = level.max
    assert len(runs) == 1
    assert drawn[-1] is runs[0].levels[-1]
    sliders.controls["tol"].value = 1e-1
    assert len(runs) == 2
    assert len(runs[1].levels) < len(runs[0].levels)
    assert drawn[-1] is runs[1].levels[-1]


def test_an_interrupted_run_is_not_cached():
    interrupts = []

    def method(problem, progress, **options):
        def report(level):
            if interrupts:
                raise interrupts.pop()

        return rk.adapt(problem, progress=report, **options)

    sliders = widgets.SolverSliders(titled, rk.gallery.u3(), method=method, tol=1e-1)
    interrupts.append(KeyboardInterrupt)
    sliders.controls["tol"].value = 1e-2
    assert "interrupted" in sliders.status.value
    sliders.controls["tol"].value = 1e-1
    sliders.controls["tol"].value = 1e-2
    assert "Converged" in sliders.status.value


def test_without_a_browser_the_output_is_one_fixed_line():
    text = widgets.Sliders(titled, tol=1e-3, m=4)._repr_mimebundle_()["text/plain"]
    assert text == "Controls for tol, m. Run this cell in JupyterLab to use them."


def test_the_caption_of_solve_relates_its_degree_to_the_slider():
    sliders = widgets.SolverSliders(titled, rk.gallery.u3(), method=rk.solve, tol=1e-2, m=5)
    assert "degree m + μ = 5 + 2 = 7:" in sliders.status.value


def test_the_four_indicators_share_the_sliders():
    drawn, problem = [], rk.gallery.u3()

    def draw(runs):
        drawn.append(runs)
        return plots.plot_side_by_side(runs)

    sliders = widgets.IndicatorSliders(draw, problem, tol=1e-1, m=4, mu=1)
    sliders.controls["m"].value = 3
    assert list(drawn[-1]) == ["est", "res", "ls", "fe"]
    for name, run in drawn[-1].items():
        assert (run.nodes == rk.adapt(problem, 1e-1, m=3, indicator=name).nodes).all()
    assert "u3, ε = 1.0e-01, degree 3, μ = 1:" in sliders.status.value


def test_a_control_may_shape_the_problem():
    centers = []

    def draw(solution):
        centers.append(solution(0, 0))
        return plt.figure(figsize=(1, 1))

    def heated(radius):
        return rk.Problem(rk.disk(radius=radius), -4, rk.Dirichlet(0))

    radius = ipywidgets.IntSlider(1, min=1, max=3)
    widgets.SolverSliders(draw, heated, method=rk.solve, tol=1e-6, radius=radius)
    radius.value = 3
    assert centers == pytest.approx([1, 9], abs=1e-6)
