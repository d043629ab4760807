"""The package as a user gets it. This needs the package index: run it with `make test-install`."""

import os
import re
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(path.name for path in ROOT.glob("notebooks/*.ipynb"))
# With the last, each process would compile NumPy, Numba and the rest from their source again.
NOT_INHERITED = ("MPLBACKEND", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")


def call(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name not in NOT_INHERITED}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    # `build` goes through the source distribution, and so checks that too.
    call(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def git_url(_):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_a_new_environment_solves_the_readme_problem_and_runs_a_notebook(source, tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    python, rbfkit = scripts / "python", scripts / "rbfkit"
    options = ["--no-compile", "-c", ROOT / "constraints.txt"]
    call(python, "-m", "pip", "install", *options, source(tmp_path), cwd=tmp_path)

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    no_windows = "import matplotlib\nmatplotlib.use('Agg')\n"
    report = "import rbfkit\nprint(solution.converged, rbfkit.__file__)"
    (tmp_path / "example.py").write_text(no_windows + example[1] + report, "utf-8")
    last_line = call(python, "example.py", cwd=tmp_path).splitlines()[-1]
    assert last_line.startswith(f"True {tmp_path / 'env'}")

    call(rbfkit, "notebooks", "mine", cwd=tmp_path)
    assert sorted(path.name for path in (tmp_path / "mine").glob("*.ipynb")) == NOTEBOOKS
    assert list((tmp_path / "env").rglob("rbfkit/data/aquifer.geojson"))
    call(rbfkit, "run", f"mine/{NOTEBOOKS[0]}", cwd=tmp_path)
    assert "image/png" in (tmp_path / "outputs/quick" / NOTEBOOKS[0]).read_text("utf-8")
