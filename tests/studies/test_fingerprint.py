"""A stored run goes stale through the code that it runs, and through no other."""

import shutil
import sys
from importlib.metadata import PackageNotFoundError
from pathlib import Path

import pytest

import rbfkit as rk
from rbfkit.studies import Run, _fingerprint, _measure
from rbfkit.studies._fingerprint import fingerprint

PACKAGE = Path(rk.__file__).parent
ALL = {"adapt", "uniform", "solve"}


@pytest.mark.parametrize(
    ("name", "outdated"),
    [
        ("interpolation.py", ALL),
        ("kernels/new.py", ALL),
        ("solution/result.py", ALL),
        ("studies/_measure.py", ALL),
        ("solver/new.py", {"solve"}),
        ("solution/storage.py", set()),
        ("studies/_table.py", set()),
        ("plots/new.py", set()),
        ("widgets.py", set()),
        (".ipynb_checkpoints/interpolation-checkpoint.py", set()),
    ],
)
def test_a_file_outdates_the_methods_that_run_it(name, outdated, tmp_path):
    before = {method: fingerprint(method, tmp_path) for method in ALL}
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(b"x = 1\n")
    after = {method: fingerprint(method, tmp_path) for method in ALL}
    assert {method for method in ALL if before[method] != after[method]} == outdated
    (tmp_path / name).write_bytes(b"x = 1\r\n")
    assert fingerprint("solve", tmp_path) == after["solve"]


@pytest.mark.parametrize("method", sorted(ALL))
def test_every_file_that_a_run_enters_is_in_its_fingerprint(method, tmp_path):
    run, entered = Run(problem="u4", varrho=3, method=method, tol=1e-2, count=1600), set()
    _measure.measure(run)  # so that no module is imported under the trace

    def note(frame, event, _):
        if event == "call":
            entered.add(Path(frame.f_code.co_filename))

    sys.setprofile(note)
    try:
        _measure._solve(run)
    finally:
        sys.setprofile(None)
    ours = {path.relative_to(PACKAGE) for path in entered if path.is_relative_to(PACKAGE)}
    assert Path("collocation.py") in ours
    for name in ours - {Path("studies/_runs.py")}:  # the settings have their own part in the key
        before = fingerprint(method, tmp_path)
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(PACKAGE / name, tmp_path / name)
        assert fingerprint(method, tmp_path) != before, name


def test_pyamg_may_be_absent(monkeypatch):
    def version(name):
        if name == "pyamg":
            raise PackageNotFoundError(name)
        return "1"

    monkeypatch.setattr(_fingerprint, "version", version)
    assert fingerprint("adapt")["pyamg"] == "absent"
