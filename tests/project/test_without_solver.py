"""The paper's kit and its notebooks run on a copy of the package that lacks `solver/`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rbfkit as rk

PACKAGE = Path(rk.__file__).parent
# .ci/run reads this list too, and leaves these notebooks out of `make notebooks`.
PAPERS = Path(__file__).with_name("paper_notebooks.txt").read_text("utf-8").split()


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Return a function that runs Python beside the copy, compiled kernels included."""
    folder = tmp_path_factory.mktemp("kit")
    shutil.copytree(PACKAGE, folder / "rbfkit", ignore=shutil.ignore_patterns("solver"))
    shutil.copytree(PACKAGE.parent / "notebooks", folder / "notebooks")

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(folder)}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    return run


def test_the_kit_adapts_saves_and_plots_and_only_solve_is_missing(python):
    result = python(
        "-c",
        "import rbfkit as rk, rbfkit.claims, rbfkit.studies, rbfkit.widgets\n"
        "rk.adapt(rk.gallery.u3(), 0.1).save('u.npz')\n"
        "rk.load('u.npz').plot()\n"
        "print('drawn')\n"
        "rk.solve",
    )
    assert result.stdout == "drawn\n"
    assert "No module named 'rbfkit.solver'" in result.stderr


@pytest.mark.sweep
@pytest.mark.parametrize("number", [Path(path).name[:2] for path in PAPERS])
def test_a_notebook_of_the_paper_runs(python, number):
    result = python("-m", "rbfkit", "run", number)
    assert result.returncode == 0, result.stdout + result.stderr
