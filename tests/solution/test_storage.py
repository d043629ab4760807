"""Saving and loading solutions."""

import json
from pathlib import Path

import numpy as np
import pytest
from domains import SLIT, every_curve

import rbfkit as rk
from benchmarks.closed_forms import hot_lid
from benchmarks.verification import check_points

# Written once, in format 1, from `solve` on `every_curve()`. Never write it again.
SAMPLE = Path(__file__).parents[1] / "data" / "solution_v1.npz"
# The same in formats 2 and 3, from `materials()` and `stretched()`.
SAMPLES_2 = [SAMPLE.with_name(f"solution_v2_{name}.npz") for name in ("materials", "stretched")]
SAMPLES_3 = [SAMPLE.with_name(f"solution_v3_{name}.npz") for name in ("materials", "stretched")]


def materials():
    """By symmetry, u is that of the hot lid in one material, with 1/4 at the centre."""
    domain = rk.rectangle((0, 0), (1, 1), ["cold", "cold", "lid", "cold"])
    half = rk.Region(rk.rectangle((0.5, 0), (1, 1)), conductivity=3, name="right")
    sides = {"cold": rk.Dirichlet(0), "lid": rk.Dirichlet(1)}
    return rk.solve(rk.Problem(domain, 0, sides, regions=[half]), 1e-4)


def stretched():
    operator = {(2, 0): 1, (1, 1): 0.1, (0, 2): 0.02}
    return rk.solve(rk.manufactured(rk.disk(), WAVE, operator), 1e-4)


WAVE = "sin(x) * exp(y / 2)"
SOLUTIONS = {
    "solve": lambda: rk.solve(rk.manufactured(every_curve(), WAVE, name="Ω plate"), 1e-6),
    "adapt": lambda: rk.adapt(rk.gallery.u4(), np.float32(1e-2), m=np.int64(3)),
    "solve_on": lambda: rk.solve_on(
        rk.Problem(rk.polygon(SLIT), 1, rk.Robin(1, 1, 0)), rk.uniform_nodes(rk.polygon(SLIT), 400)
    ),
    "materials": materials,
    "stretched": stretched,
    "stopped": lambda: rk.solve(rk.gallery.u1(), 1e-9, m=np.int64(4), max_nodes=5000),
}


def altered(path, header=(), without=None):
    with np.load(SAMPLE) as archive:
        arrays = {name: archive[name] for name in archive if name != without}
    arrays["header"] = json.dumps(json.loads(str(arrays["header"])) | dict(header))
    np.savez(path, **arrays)
    return path


@pytest.mark.filterwarnings("ignore::rbfkit.ConvergenceWarning")
@pytest.mark.parametrize("kind", SOLUTIONS)
def test_a_loaded_solution_is_identical(kind, tmp_path):
    saved = SOLUTIONS[kind]()
    saved.save(tmp_path / "u.npz")
    loaded = rk.load(str(tmp_path / "u.npz"))
    x, y = check_points(saved.domain)[::10].T
    assert np.array_equal(loaded(x, y), saved(x, y))
    assert np.array_equal(loaded.gradient(x, y), saved.gradient(x, y))
    assert loaded.to_dataframe().equals(saved.to_dataframe())
    assert loaded.history().equals(saved.history())
    assert loaded._repr_html_() == saved._repr_html_()
    assert (loaded.converged, loaded.status, loaded.tol) == (
        saved.converged,
        saved.status,
        saved.tol,
    )


def test_the_first_format_always_loads():
    solution = rk.load(SAMPLE)
    x, y = check_points(every_curve()).T
    assert solution.converged and solution.tol == 1e-5
    assert solution.domain.labels == every_curve().labels
    assert abs(solution(x, y) - np.sin(x) * np.exp(y / 2)).max() <= 1e-5
    assert np.isnan(solution(1, 0.5))


@pytest.mark.parametrize("samples", [SAMPLES_2, SAMPLES_3], ids=["second", "third"])
def test_the_later_formats_always_load(samples):
    lid, wave = map(rk.load, samples)
    x, y = np.random.default_rng(0).random((2, 500)) ** [[1], [0.2]]
    assert abs(lid(x, y) - hot_lid(x + 1j * y, 1)).max() <= 1e-4
    assert lid.integral("right") == pytest.approx(1 / 8, abs=5e-5)
    assert abs(wave(x / 2, y / 2) - np.sin(x / 2) * np.exp(y / 4)).max() <= 1e-4


@pytest.mark.parametrize("name", ["stencils", "patch", "joined", "parents", "leaks", "terms"])
def test_a_damaged_piece_never_reaches_a_kernel(name, tmp_path):
    with np.load(SAMPLES_2[0]) as archive:
        arrays = dict(archive)
    key = f"piece1_{name}"
    arrays[key] = arrays[key][1:] if name in ("leaks", "terms") else arrays[key] + 10**6
    np.savez(tmp_path / "u.npz", **arrays)
    with pytest.raises(ValueError, match="damaged"):
        rk.load(tmp_path / "u.npz")


def test_save_writes_exactly_the_named_file_without_pickle(tmp_path):
    rk.load(SAMPLE).save(tmp_path / "result")
    assert [path.name for path in tmp_path.iterdir()] == ["result"]
    with np.load(tmp_path / "result", allow_pickle=False) as archive:
        assert not any(archive[name].dtype.hasobject for name in archive)


def test_an_interrupted_save_keeps_the_old_file(tmp_path, monkeypatch):
    def interrupted(file, **arrays):
        file.write(b"half")
        raise KeyboardInterrupt

    path = tmp_path / "u.npz"
    path.write_bytes(b"old")
    monkeypatch.setattr(np, "savez_compressed", interrupted)
    with pytest.raises(KeyboardInterrupt):
        rk.load(SAMPLE).save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_a_truncated_file(share, tmp_path):
    content, path = SAMPLE.read_bytes(), tmp_path / "cut.npz"
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match=r"cut\.npz.*truncated"):
        rk.load(path)


FOREIGN = {
    "text": lambda file: file.write(b"x,y,u\n0,0,1\n"),
    "one array": lambda file: np.save(file, np.ones(3)),
    "other arrays": lambda file: np.savez(file, x=np.ones(3)),
    "other header": lambda file: np.savez(file, header="[1, 2]"),
    "pickled objects": lambda file: np.savez(file, header=np.array([{}])),
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_a_foreign_file(kind, tmp_path):
    with (tmp_path / "other.npz").open("wb") as file:
        FOREIGN[kind](file)
    with pytest.raises(ValueError, match="not an rbfkit solution"):
        rk.load(tmp_path / "other.npz")


def test_a_newer_file(tmp_path):
    with pytest.raises(ValueError, match="version 99.*Upgrade"):
        rk.load(altered(tmp_path / "u.npz", {"version": 99}))


@pytest.mark.parametrize(
    "damage",
    [{"without": "level0_values"}, {"header": {"returned": 50}}, {"header": {"loops": []}}],
)
def test_a_damaged_file(damage, tmp_path):
    with pytest.raises(ValueError, match="damaged"):
        rk.load(altered(tmp_path / "u.npz", **damage))


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(FileNotFoundError):
        rk.load(tmp_path / "u.npz")
    with pytest.raises(FileNotFoundError, match="folder"):
        rk.load(SAMPLE).save(tmp_path / "absent" / "u.npz")
