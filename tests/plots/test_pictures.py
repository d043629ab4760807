"""Contours, slender domains, the kinds of line, keywords, and a domain's picture in a notebook."""

import io
from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.colors import LogNorm, to_rgb
from matplotlib.contour import ContourSet

import rbfkit as rk
from rbfkit import plots

MAPS = ["solution", "flux", "error", "indicator", "spacing", "nodes"]
STORED = sorted((Path(__file__).parents[1] / "data").glob("solution_v[12]*.npz"))

plt.switch_backend("agg")


def on_few_nodes(problem, count=400):
    return rk.solve_on(problem, rk.uniform_nodes(problem.domain, count), m=2, mu=1)


def ramp(domain):
    return on_few_nodes(rk.Problem(domain, 0, exact=lambda x, y: x + 0 * y))


@pytest.fixture(scope="module")
def holed():
    return ramp(rk.rectangle((0, 0), (1, 1), holes=[rk.disk((0.5, 0.5), 0.2)]))


@pytest.fixture(scope="module")
def slit():
    corners = [(0, 0), (2, 0), (2, 0.5), (1, 0.5), (2, 0.5), (2, 1), (0, 1)]
    domain = rk.polygon(corners, ["low", "wall", "below", "above", "wall", "high", "wall"])
    sides = dict.fromkeys(["wall", "below", "above"], rk.Neumann(0))
    return rk.solve(
        rk.Problem(domain, 0, sides | {"low": rk.Dirichlet(0), "high": rk.Dirichlet(1)}), 1e-3
    )


@pytest.fixture(scope="module")
def microstrip():
    box = rk.rectangle((-4, 0), (4, 4), "box", [rk.rectangle((-1, 1), (1, 1.03), "strip")])
    substrate = rk.Region(rk.rectangle((-4, 0), (4, 1)), conductivity=4)
    sides = {"box": rk.Dirichlet(0), "strip": rk.Dirichlet(1)}
    return rk.solve(rk.Problem(box, 0, sides, regions=[substrate]), 1e-2)


def contours_of(ax):
    """Map each level to the points of its lines."""
    (lines,) = [each for each in ax.collections if isinstance(each, ContourSet)]
    return {u: path.vertices for u, path in zip(lines.levels, lines.get_paths(), strict=True)}


def colors_at(ax, points):
    ax.figure.canvas.draw()
    image = np.array(ax.figure.canvas.buffer_rgba())[..., :3] / 255
    column, row = ax.transData.transform(points).astype(int).T
    return image[len(image) - 1 - row, column]


def key_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()] if ax.get_legend() else []


def notes_of(ax):
    return [text.get_text() for text in ax.texts if text.get_text()]


def ticks_of(axis):
    low, high = axis.get_view_interval()
    along = int(axis.axis_name == "y")
    return [t for t in axis.get_ticklabels() if low <= t.get_position()[along] <= high]


def assert_no_overprinting(ax):
    ax.figure.draw_without_rendering()
    axes = [ax.xaxis, ax.yaxis, *(bar.yaxis for bar in ax.child_axes)]
    texts = [tick for axis in axes for tick in ticks_of(axis)]
    texts += [ax.xaxis.label, *ax.texts, *filter(None, [ax.get_legend()])]
    for one, other in combinations(texts, 2):
        assert not one.get_window_extent().overlaps(other.get_window_extent()), (one, other)


def test_a_count_of_contours_cuts_the_range_evenly_and_stays_out_of_a_hole(holed):
    lines = contours_of(holed.plot(contours=9, resolution=100))
    assert list(lines) == pytest.approx(np.arange(1, 10) / 10)
    for level, points in lines.items():
        assert points[:, 0] == pytest.approx(level, abs=1e-8)
        assert np.hypot(*(points - 0.5).T).min() >= 0.2
        assert np.ptp(points[:, 1]) > 0.96


def test_a_count_of_contours_is_spent_on_the_window(holed):
    lines = contours_of(holed.plot(contours=3, window=(0, 0, 0.2, 0.2), resolution=100))
    assert list(lines) == pytest.approx([0.05, 0.1, 0.15], abs=2e-3)


@pytest.mark.parametrize("resolution", [100, 101])  # the slit between two rows, and along one
def test_contours_do_not_run_along_the_jump_across_a_slit(slit, resolution):
    lines = contours_of(slit.plot(contours=[0.8, 0.2, 0.35], resolution=resolution))
    assert list(lines) == [0.2, 0.35, 0.8]
    for level, points in lines.items():
        assert slit(*points.T) == pytest.approx(level, abs=5e-3)


def test_contours_keep_their_level_through_an_interface(microstrip):
    for level, points in contours_of(microstrip.plot(contours=[0.1, 0.3])).items():
        assert microstrip(*points.T) == pytest.approx(level, abs=3e-3)
        assert (abs(points[:, 1] - 1) < 0.02).any()


def test_a_constant_has_no_contours():
    flat = on_few_nodes(rk.Problem(rk.disk(), 0, rk.Dirichlet(20)))
    assert not flat.plot(contours=12, resolution=50).collections


@pytest.mark.parametrize("contours", [True, 0.5, -1, "many", [[1, 2]], [np.nan], 10**6])
def test_bad_contours_are_named_before_a_figure_is_opened(holed, contours):
    with pytest.raises((TypeError, ValueError), match="contours must be"):
        holed.plot(contours=contours)
    assert not plt.get_fignums()


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_the_older_formats_have_contours_and_interfaces(path):
    solution = rk.load(path)
    ax = solution.plot(contours=3, resolution=150)
    pixel = solution.domain.size / 150
    steps = pixel * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    for level, points in contours_of(ax).items():
        around = solution(*(points[:, None] + steps).T)
        assert len(points) > 10
        assert (np.nanmin(around, axis=0) <= level).all()
        assert (np.nanmax(around, axis=0) >= level).all()
    assert ("interface" in key_of(ax)) == ("materials" in path.stem)


def test_a_body_of_revolution_shows_its_axis():
    section = rk.rectangle((0, 0), (1, 2), ["cap", "mantle", "cap", "axis"])
    sides = {"mantle": rk.Dirichlet(0), "cap": rk.Neumann(0)}
    rod = rk.solve(rk.Problem(section, -4, sides, axisymmetric=True), 1e-3)
    ax = rod.plot(contours=[0.75], resolution=100)
    assert contours_of(ax)[0.75][:, 0] == pytest.approx(0.5, abs=1e-3)
    assert (key_of(ax), ax.get_xlabel()) == (["axis"], "x (radius)")


@pytest.mark.parametrize("what", [*MAPS, "convergence"])
def test_an_unknown_keyword_is_named_with_those_that_are_known(holed, what):
    with pytest.raises(TypeError, match=r"keyword 'colour_map'\..* It knows ax, level, title") as e:
        holed.plot(what, colour_map="jet")
    assert ("contours" in str(e.value)) == (what == "solution")
    assert not plt.get_fignums()


def test_matplotlibs_word_for_contours_leads_to_ours(holed):
    with pytest.raises(TypeError, match="Did you mean 'contours'"):
        holed.plot(levels=12)


def test_matplotlibs_own_keywords_still_reach_it(holed):
    image = holed.plot(alpha=0.5, zorder=7, rasterized=True, resolution=20).images[0]
    assert (image.get_alpha(), image.get_zorder()) == (0.5, 7)
    assert holed.plot(norm=LogNorm(0.1, 2), resolution=20).images[0].get_clim() == (0.1, 2)
    dots = holed.plot("nodes", edgecolors="red", linewidths=2, alpha=0.5).collections[0]
    assert dots.get_edgecolor().tolist() == [[1, 0, 0, 0.5]]


@pytest.fixture(scope="module", params=[(0.05, 0.001), (0.001, 0.05)], ids=["level", "upright"])
def fin(request):
    return ramp(rk.rectangle((0, 0), request.param))


def assert_readable(ax):
    assert_no_overprinting(ax)
    assert min(ax.bbox.size) > 80
    assert min(len(ticks_of(ax.xaxis)), len(ticks_of(ax.yaxis))) >= 2
    dx, dy = np.diff(ax.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    name, factor = ("y", dy / dx) if dy > dx else ("x", dx / dy)
    assert notes_of(ax) == [f"not to scale: {name} is stretched {factor:.0f} times"]


@pytest.mark.parametrize("what", MAPS)
def test_a_fin_is_stretched_and_says_by_how_much(fin, what):
    assert_readable(fin.plot(what, **({} if what == "nodes" else {"resolution": 40})))


@pytest.mark.parametrize("size", [(50, 1), (1000, 1), (1, 1000)])
@pytest.mark.parametrize("origin", [(0, 0), (512_000, 5_403_000)])
def test_a_slender_domain_is_readable_in_map_coordinates_too(size, origin):
    ax = rk.rectangle(origin, np.add(origin, size)).plot()
    assert_readable(ax)
    for tick in ticks_of(ax.yaxis):
        assert float(tick.get_text()) == tick.get_position()[1]


def test_a_fin_can_be_kept_to_scale_and_the_note_follows_the_axes(fin):
    ax = fin.plot(aspect="equal", resolution=40)
    assert (ax.get_aspect(), notes_of(ax)) == (1, [])
    assert_no_overprinting(ax)
    ax = fin.plot(resolution=40)
    ax.set_aspect("equal")
    assert notes_of(ax) == []
    assert notes_of(fin.plot(aspect="auto", resolution=40)) == ["not to scale"]


def test_a_plain_drawing_has_no_note_and_no_key(holed):
    ax = holed.plot(resolution=20)
    assert (ax.get_aspect(), notes_of(ax), key_of(ax)) == (1, [], [])


def test_a_slit_is_heavy_and_black_and_a_streamline_is_not(slit):
    ax = slit.plot("flux", resolution=100)
    assert key_of(ax) == ["slit or thin hole"]
    y = np.linspace(0.49, 0.51, 5)  # a pixel apart
    assert (colors_at(ax, np.column_stack([np.full(5, 1.5), y])).max(axis=1) < 0.1).sum() >= 2
    assert np.ptp(ax.collections[0].get_color()[0, :3]) > 0.5  # a hue, and no shade of grey


def test_streamlines_end_on_a_slit_that_is_held(slit):
    problem = rk.Problem(slit.domain, 0, exact=lambda x, y: y + 0 * x)
    for line in on_few_nodes(problem).plot("flux", resolution=20).collections[0].get_segments():
        crosses = np.diff(np.sign(line[:, 1] - 0.5)) != 0
        assert (line[1:][crosses, 0] < 1.01).all()


def test_an_electrode_is_solid_and_an_interface_dashed(microstrip):
    ax = microstrip.plot(resolution=50, cmap="Greys", vmin=10, vmax=11)  # all white
    assert key_of(ax) == ["boundary", "slit or thin hole", "interface"]
    assert_no_overprinting(ax)

    def inked(start, stop, y):
        x, across = np.meshgrid(np.linspace(start, stop, 100), y + np.array([-0.015, 0, 0.015]))
        colors = colors_at(ax, np.column_stack([x.ravel(), across.ravel()]))
        return (colors.max(axis=1) < 0.7).reshape(3, -1).any(axis=0).mean()

    assert inked(-0.9, 0.9, 1.015) == inked(-3.9, 3.9, 0) == 1
    assert 0.4 < inked(1.5, 3.9, 1) < 0.8


def test_a_hole_is_drawn_as_itself_once_the_zoom_opens_it(microstrip):
    ax = microstrip.plot("nodes", window=(0.9, 0.95, 1.1, 1.1))
    assert key_of(ax) == ["boundary", "interface"]
    assert key_of(microstrip.plot("nodes", window=(2, 2, 3, 3))) == []


def test_a_domain_shows_both_faces_of_a_slit_and_a_tiny_well(slit):
    ax = slit.domain.plot()
    named = dict(zip(key_of(ax), ax.get_legend().get_lines(), strict=True))
    for label, y in (("below", 0.492), ("above", 0.508)):
        wanted = to_rgb(named[label].get_color())
        assert colors_at(ax, [(1.5, y)])[0] == pytest.approx(wanted, abs=0.1)
    ax = rk.disk((0, 0), 3000, "far", [rk.disk((0, 0), 0.1, "well")]).plot()
    across = colors_at(ax, np.column_stack([np.linspace(30, 90, 20), np.zeros(20)]))
    assert abs(across - to_rgb(plots.COLORS["res"])).max(axis=1).min() < 0.2


def test_thousands_of_labels_make_a_short_key_with_no_colour_twice():
    turn = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    corners = np.column_stack([np.cos(turn), np.sin(turn)])
    ax = rk.polygon(corners, [f"edge {k}" for k in range(2000)]).plot()
    assert key_of(ax)[-2:] == ["edge 11", "1,988 more labels"]
    assert len({line.get_color() for line in ax.get_legend().get_lines()}) == 13
    assert len(ax.get_children()) < 50


def test_a_notebook_shows_a_domains_picture_and_no_figure_stays_open():
    domain = rk.disk()
    shown, _ = DisplayFormatter().format(domain)
    assert shown["text/plain"] == repr(domain)
    picture = plt.imread(io.BytesIO(shown["image/png"]))[..., :3]
    assert (abs(picture - to_rgb(plots.COLORS["est"])).max(axis=2) < 0.01).sum() > 1000
    assert not plt.get_fignums()


def test_a_report_keeps_a_maps_title_and_key_within_the_picture(microstrip, tmp_path):
    with plt.rc_context():
        plots.use_style()
        figure, axes = plt.subplots(1, 2, figsize=(11, 3.4))
        for ax, what in zip(axes, ["solution", "flux"], strict=True):
            microstrip.plot(what, ax=ax, window=(-1, 0, 4, 3), resolution=20)
        plots.Report(tmp_path, "00").figure(figure, "strip")
    picture = plt.imread(tmp_path / "00_strip.png")
    assert (picture[[0, -1]] == 1).all()
