"""Saving, loading and drawing modes and runs in time."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import rbfkit as rk

DATA = Path(__file__).parents[1] / "data"
DISK = rk.Problem(rk.disk(), 0, rk.Dirichlet(0))
X, Y = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 200))


@pytest.fixture(scope="module")
def modes():
    return rk.modes(DISK, 3, 1e-4)


@pytest.fixture(scope="module")
def run():
    return rk.evolve(DISK, 1, [0, 0.1, 0.2], 1e-4)


@pytest.mark.parametrize(("name", "own"), [("modes", "values"), ("run", "times")])
def test_a_saved_series_comes_back_whole(name, own, request, tmp_path):
    series = request.getfixturevalue(name)
    series.save(tmp_path / "series.npz")
    loaded = rk.load(tmp_path / "series.npz")
    assert repr(loaded) == repr(series) and len(loaded) == 3
    for attribute in (own, "error_estimates", "nodes"):
        assert np.array_equal(getattr(loaded, attribute), getattr(series, attribute))
    for first, second in zip(loaded, series, strict=True):
        assert np.array_equal(first(X, Y), second(X, Y)) and first.name == second.name


def test_one_member_is_saved_as_any_solution(run, tmp_path):
    run[1].save(tmp_path / "state.npz")
    assert rk.load(tmp_path / "state.npz").mean() == run[1].mean()


def test_the_first_versions_of_the_formats_open():
    modes, run = rk.load(DATA / "modes_v1.npz"), rk.load(DATA / "evolution_v1.npz")
    (zero,) = special.jn_zeros(0, 1)
    assert modes.values[0] == pytest.approx(zero**2, rel=1e-3)
    assert modes[0](0, 0) == pytest.approx(1 / np.sqrt(np.pi) / special.j1(zero), rel=1e-3)
    assert list(run.times) == [0.1, 0.2] and run[1](0, 0) == pytest.approx(0.5015, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"), [({"version": 2}, "reads up to 1"), ({"members": []}, "damaged")]
)
def test_a_later_or_damaged_series_is_refused(change, message, tmp_path):
    arrays = dict(np.load(DATA / "modes_v1.npz"))
    arrays["header"] = json.dumps(json.loads(str(arrays["header"])) | change)
    np.savez(tmp_path / "other.npz", **arrays)
    with pytest.raises(ValueError, match=message):
        rk.load(tmp_path / "other.npz")


def test_a_sheet_has_a_panel_for_each_mode(modes):
    titles = [ax.get_title() for ax in modes.plot(columns=2).axes if ax.images]
    assert [title[:8] for title in titles] == ["λ = 5.78", "λ = 14.6", "λ = 14.6"]


def test_a_point_and_a_quantity_are_drawn_against_time(run):
    ax = run.plot(lambda u: u.max(), ax=run.plot((0, 0)))
    for line in ax.lines:
        assert list(line.get_xdata()) == [0, 0.1, 0.2]
        assert line.get_ydata() == pytest.approx([1, 0.8484, 0.5015], abs=2e-4)
    with pytest.raises(ValueError, match="outside"):
        run.plot((2, 0))


def test_the_slider_steps_through_the_times(run):
    slider = run.slider(resolution=40)
    first = bytes(slider.image.value)
    slider.controls["step"].value = 2
    assert bytes(slider.image.value) != first and slider.controls["step"].label == "0.2"
