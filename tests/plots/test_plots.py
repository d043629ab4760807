"""What the figures show, read back from their pixels and their artists."""

import os
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import rbfkit as rk
from rbfkit import plots
from rbfkit.plots._pixels import pixel_values
from rbfkit.plots._style import tidy_ticks

KINDS = ["solution", "error", "indicator", "spacing", "nodes", "convergence"]
NAME = r"costs $\oops{$5"  # not valid as mathematics

plt.switch_backend("agg")


@pytest.fixture(scope="module")
def notched():
    problem = rk.gallery.u4()
    problem.name = NAME
    return rk.adapt(problem, 1e-2)


def pixels(ax):
    ax.figure.canvas.draw()
    return np.array(ax.figure.canvas.buffer_rgba())[..., :3] / 255


def colors_at(ax, points):
    image = pixels(ax)
    column, row = ax.transData.transform(points).astype(int).T
    return image[len(image) - 1 - row, column]


@pytest.mark.parametrize("what", KINDS)
def test_a_loaded_solution_plots_identically_and_its_name_is_plain(notched, what, tmp_path):
    notched.save(tmp_path / "u4.npz")
    _, ax = plt.subplots(layout="constrained")
    assert notched.plot(what, ax=ax) is ax
    assert ax.get_title().startswith(NAME)
    assert np.array_equal(pixels(ax), pixels(rk.load(tmp_path / "u4.npz").plot(what)))


@pytest.mark.parametrize("what", KINDS[:4])
@pytest.mark.parametrize("level", [None, 0])
def test_a_notch_stays_blank_and_the_domain_is_filled(notched, what, level):
    ax = notched.plot(what, level=level)
    assert (colors_at(ax, [(0.03, -0.03), (0.3, -0.02), (0.6, 0.6)]) == 1).all()
    assert (colors_at(ax, [(-0.3, 0.1), (0.3, 0.02), (-0.02, -0.3)]).min(axis=1) < 0.9).all()


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 1e8), (1e-9, 0)])
def test_a_hole_stays_blank_and_a_slit_stays_sharp_in_any_units(scale, offset):
    def place(points):
        return scale * np.array(points) + offset

    corners = place([(0, 0), (2, 0), (2, 0.5), (1.2, 0.5), (2, 0.5), (2, 1), (0, 1)])
    labels = ["rest", "rest", "below", "above", "rest", "rest", "rest"]
    domain = rk.polygon(corners, labels, [rk.disk(place((0.5, 0.5)), 0.2 * scale, "rest")])
    conditions = {"rest": rk.Neumann(0), "below": rk.Dirichlet(0), "above": rk.Dirichlet(1)}
    solution = rk.solve_on(rk.Problem(domain, 0, conditions), rk.uniform_nodes(domain, 1500))
    nodal = plots.plot_nodal(domain, solution.nodes, solution.values, cmap="viridis")
    for ax in solution.plot(cmap="viridis"), nodal:
        hole, below, above = colors_at(ax, place([(0.5, 0.5), (1.8, 0.485), (1.8, 0.515)]))
        assert (hole == 1).all()
        assert below == pytest.approx(plt.cm.viridis(0.0)[:3], abs=0.1)
        assert above == pytest.approx(plt.cm.viridis(1.0)[:3], abs=0.1)


def test_twelve_decades_of_spacing_are_on_the_scale_and_can_be_zoomed_into():
    domain = rk.rectangle((0, 0), (1, 1))
    radii = 0.01 * 10.0 ** -np.arange(11)
    nodes = np.vstack([rk.uniform_nodes(domain, 200), np.column_stack([radii, radii])])
    values = np.concatenate([np.ones(len(nodes) - 11), radii])
    norm = plots.plot_nodal(domain, nodes, values, decades=20).images[0].norm
    assert (norm.vmin, norm.vmax) == pytest.approx((1e-12, 1), rel=1e-9, abs=0)
    ax = plots.plot_nodal(domain, nodes, values, decades=20, window=(0, 0, 2e-8, 2e-8))
    assert colors_at(ax, [(1.1e-8, 0.9e-8)])[0] == pytest.approx(
        plt.cm.viridis(norm(1e-8))[:3], abs=0.01
    )


@pytest.fixture(scope="module")
def slabs():
    domain = rk.rectangle((0, 0), (1, 1), ["wall", "hot", "wall", "cold"])
    sides = {"wall": rk.Neumann(0), "hot": rk.Dirichlet(1), "cold": rk.Dirichlet(0)}
    half = rk.Region(rk.rectangle((0.5, 0), (1, 1)), conductivity=10)
    return rk.solve(rk.Problem(domain, 0, sides, regions=[half]), 1e-6)


@pytest.mark.parametrize("what", ["solution", "flux", "indicator", "spacing", "nodes"])
def test_an_interface_is_drawn(slabs, what):
    paths = [patch.get_path() for patch in slabs.plot(what).patches]
    assert any((path.vertices[:, 0] == 0.5).any() for path in paths)


@pytest.mark.parametrize("rows", [2, 7, 200, 201])
def test_pixels_that_are_filled_in_miss_no_jump_kink_or_peak_of_their_own_size(rows):
    domain, asked = rk.disk(holes=[rk.disk((0.4, 0.4), 0.2)]), []

    def field(points):
        asked.append(len(points))
        x, y = points.T
        peak, kink = np.exp(-((x + 0.31) ** 2 + (y - 0.5) ** 2) / 1e-4), abs(x - 0.99 * 3 / 199)
        return np.sin(3 * x) + (y > 0.3 * x) + peak + kink

    x, y = np.linspace(-0.99, 0.99, 200), np.linspace(-0.99, 0.99, rows)
    every, filled = (pixel_values(domain, x, y, field, is_smooth) for is_smooth in (False, True))
    np.testing.assert_allclose(filled, every, rtol=0, atol=1e-4)
    assert rows < 200 or sum(asked[1:]) < 0.45 * asked[0]


def test_a_kink_stays_sharp_and_the_flow_runs_on_through_it(slabs):
    u = slabs.plot(resolution=100).images[0].get_array()
    x = (np.arange(100) + 0.5) / 100
    assert abs(u - np.minimum(20 * x, 9 + 2 * x) / 11).max() <= 1e-6
    ax = slabs.plot("flux", resolution=100)
    assert abs(ax.images[0].get_array() - 20 / 11).max() <= 1e-5
    steps = np.vstack([np.diff(line, axis=0) for line in ax.collections[0].get_segments()])
    assert (steps[:, 0] <= 0).all() and abs(steps[:, 1]).max() < 1e-6


def test_an_error_of_zero_can_be_drawn():
    problem = rk.Problem(rk.disk(), exact=0)
    solution = rk.solve_on(problem, rk.uniform_nodes(problem.domain, 200), mu=1)
    assert colors_at(solution.plot("error"), [(0, 0)]).max() < 0.1
    assert pixels(solution.plot("convergence")).min() == 0


def test_the_history_holds_each_levels_numbers(notched):
    indicator, error, tolerance = notched.plot("convergence").lines
    history = notched.history()
    assert indicator.get_xydata() == pytest.approx(history[["nodes", "indicator"]].to_numpy())
    assert error.get_ydata() == pytest.approx(history.error.to_numpy())
    assert tolerance.get_ydata()[0] == notched.tol


@pytest.mark.parametrize("what", KINDS)
def test_a_run_cut_short_says_so(notched, what):
    assert "cut short" not in notched.plot(what).get_title()
    short = replace(notched, status="max_nodes")
    assert "cut short: node budget" in short.plot(what, title="mine").get_title()


def test_a_domains_labels_are_listed_as_written():
    ax = rk.polygon([(0, 0), (1, 0), (0, 1)], [NAME, "_under", NAME]).plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [NAME, "_under"]
    assert colors_at(ax, [(0.9, 0.9)]).min() == 1


def test_bad_input_is_named(notched):
    problem = rk.Problem(rk.disk(), 1, rk.Dirichlet(0))
    plain = rk.solve_on(problem, rk.uniform_nodes(problem.domain, 200))
    for solution, what, options, cause in [
        (notched, "residual", {}, "Choose one of"),
        (notched, "nodes", {"level": 99}, "level must be"),
        (notched, "spacing", {"window": (1, 0, 0, 1)}, "window must be"),
        (plain, "error", {}, "exact solution"),
        (plain, "indicator", {}, "needs an estimate"),
    ]:
        with pytest.raises(ValueError, match=cause):
            solution.plot(what, **options)
    with pytest.raises(TypeError, match="one Matplotlib Axes"):
        notched.plot(ax=plt.subplots(2)[1])


@pytest.fixture
def study():
    rows = [
        ("est", 2, 1, 1e-2, "converged", 100, 1e-2),
        ("est", 2, 1, 1e-2, "converged", 400, 4e-2),
        ("res", 2, 2, 1e-2, "converged", 300, 3e-2),
        ("est", 2, 1, 1e-3, "max_nodes", 900, 5e-3),
        ("ls", 2, 1, 1e-3, "failed", None, None),
    ]
    table = pd.DataFrame(rows, columns=["indicator", "m", "mu", "tol", "status", "nodes", "error"])
    return table.assign(case="u1", method="adapt", count=None, complete=table.status == "converged")


def test_a_study_shows_its_encoding_and_the_spread_over_seeds(study):
    (ax,) = plots.plot_study(study).axes
    (est, _, (across, up)), (res, _, _) = ax.containers
    assert (est.get_color(), est.get_marker(), est.get_linestyle()) == ("#0072B2", "o", "-")
    assert (res.get_color(), res.get_linestyle()) == (plots.COLORS["res"], "--")
    assert est.get_xydata()[0] == pytest.approx([2e-2, 200])
    assert across.get_segments()[0][:, 0] == pytest.approx([1e-2, 4e-2])
    assert up.get_segments()[0][:, 1] == pytest.approx([100, 400])


def test_a_study_marks_runs_that_were_cut_short_or_failed(study):
    (ax,) = plots.plot_study(study).axes
    (hollow,) = [line for line in ax.lines if line.get_markerfacecolor() == "none"]
    assert hollow.get_xydata().tolist() == [[5e-3, 900]]
    assert [text.get_text() for text in ax.texts] == ["1 of 5 runs failed"]
    only_failures = plots.plot_study(study.tail(1)).axes[0]
    assert pixels(only_failures).min() == 0
    assert only_failures.texts[0].get_text() == "1 of 1 run failed"


def test_a_report_saves_every_digit_and_shows_few(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.get_ipython", object)
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: shown.append(bundle))
    table = pd.DataFrame({"name": ["<b>"], "nodes": [29_090], "error": [1.234e-3], "seconds": [2]})
    plots.Report(tmp_path / "new", "05").table(table, "runs")
    assert pd.read_csv(tmp_path / "new" / "05_runs.csv").equals(table)
    assert shown[0]["text/plain"].endswith("<b> | 29,000 | 1e-03 | 2.00 s")
    assert "&lt;b&gt;" in shown[0]["text/html"]


def test_a_report_in_a_script_prints_tables_as_text_and_no_image(tmp_path):
    script = """
import matplotlib.pyplot as plt, pandas as pd
from rbfkit import plots
report = plots.Report(".", "00")
report.figure(plt.figure(figsize=(2, 1)), "blank")
report.table(pd.DataFrame({"name": ["a"], "nodes": [120]}), "runs")
"""
    environment = os.environ | {"MPLBACKEND": "agg"}
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert printed == "name | nodes\na | 120\n"
    assert plt.imread(tmp_path / "00_blank.png").shape[:2] == (100, 200)


@pytest.mark.parametrize("low", [95, 110, 210, 5_100, 21_000])
@pytest.mark.parametrize("span", [1.2, 2.2, 3.8, 4.9, 5.1, 11, 13, 90])
def test_a_short_logarithmic_axis_has_a_few_labels_that_stay_apart(low, span):
    figure, ax = plt.subplots(figsize=(3, 2), layout="constrained")
    ax.set(xscale="log", xlim=(low, low * span))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    tidy_ticks(ax.xaxis)
    figure.draw_without_rendering()
    shown = [t for t in ax.get_xticklabels() if low <= t.get_position()[0] <= low * span]
    assert len(shown) >= 2
    for left, right in pairwise(shown):
        assert left.get_window_extent().x1 < right.get_window_extent().x0


def test_runs_side_by_side_have_one_legend_clear_of_their_panels(notched):
    figure = plots.plot_side_by_side({"one": notched, "two": notched}, NAME)
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert [t.get_text() for t in legend.get_texts()] == ["indicator", "true error", "tolerance"]
    assert figure.get_suptitle() == NAME
    for ax in figure.axes:
        assert ax.get_legend() is None
        assert not legend.get_window_extent().overlaps(ax.get_tightbbox())


def test_a_figure_that_fails_leaves_the_old_file(tmp_path):
    report = plots.Report(tmp_path, "00")
    report.figure(plt.figure(figsize=(2, 1)), "blank")
    broken = plt.figure()
    broken.suptitle(NAME)
    with pytest.raises(ValueError, match="oops"):
        report.figure(broken, "blank")
    assert [plt.imread(path).shape[:2] for path in tmp_path.iterdir()] == [(100, 200)]
    assert not plt.get_fignums()


def test_the_history_of_one_level_spans_a_decade():
    solution = rk.solve(rk.Problem(rk.disk(), -4, rk.Dirichlet(0)), 1e-3)
    assert len(solution.levels) == 1
    close = replace(solution, tol=1.05 * solution.error_estimate)
    low, high = close.plot("convergence").get_ylim()
    assert high > 10 * low


@pytest.mark.parametrize("value", [0, 293.15])
def test_a_constant_has_no_flow(value):
    ax = rk.solve(rk.Problem(rk.disk(), 0, rk.Dirichlet(value)), 1e-3).plot("flux", resolution=30)
    assert not ax.images[0].get_array().any() and ax.images[0].get_clim() == (0, 1)
    assert not any(len(lines.get_segments()) > 5 for lines in ax.collections)


def test_no_line_of_flow_runs_through_an_insulator():
    core = rk.Region(rk.disk(radius=0.5), 1e-9)
    solution = rk.solve(
        rk.Problem(rk.disk(), 0, rk.Dirichlet(lambda x, y: x), regions=[core]), 1e-3
    )
    lines = solution.plot("flux", resolution=30).collections[0].get_segments()
    assert 0.45 < np.hypot(*np.vstack(lines).T).min() < 0.6


@pytest.mark.parametrize(
    ("limits", "arrows"),
    [({}, "neither"), ({"vmax": 0.5}, "max"), ({"vmin": 0.4, "vmax": 0.6}, "both")],
)
def test_a_colour_bar_shows_that_it_clips(slabs, limits, arrows):
    assert slabs.plot(resolution=30, **limits).images[0].colorbar.extend == arrows


def test_the_bar_of_a_flow_shows_that_it_clips_below(slabs):
    bar = slabs.plot("flux", resolution=30, vmin=1e6, vmax=2e6).images[0].colorbar
    assert (bar.extend, bar.vmin) == ("both", 1e6)
