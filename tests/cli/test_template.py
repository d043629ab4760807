"""Notebook 13 survives being changed by a parameter file."""

import re
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

import rbfkit as rk
from rbfkit.cli import series

(TEMPLATE,) = series.select(["13"])
CHANGED = """
u: "exp(x) * sin(y)"
domain: [[0, 0], [2, 0], [2, 1e0], [0, 1]]
boundary: [robin, 1, 2e0]
tol: [1e-1, 3e-2]
m: [3, 4]
seed: 1
cross: {kernel: multiquadric, shape: [25e-1], refine: afresh, mark: [null, maximum]}
figures: error_ratio
columns: [tol, error, order]
also: [svg, tex]
workers: 1
output_dir: out
"""


@pytest.mark.parametrize(
    "command",
    [
        ["papermill", str(TEMPLATE), "out.ipynb"],
        pytest.param(["rbfkit", "run", "13"], marks=pytest.mark.sweep),
    ],
    ids=lambda command: command[0],
)
def test_a_parameter_file_sets_the_whole_study(command, tmp_path):
    (tmp_path / "study.yaml").write_text(CHANGED)
    subprocess.run([sys.executable, "-m", *command, "-f", "study.yaml"], cwd=tmp_path, check=True)

    runs = pd.read_csv(tmp_path / "out/13_runs.csv")
    assert len(runs) == 8 and runs.complete.all()
    problem = rk.manufactured(
        rk.rectangle((0, 0), (2, 1)), "exp(x) * sin(y)", boundary=("robin", 1, 2)
    )
    direct = rk.adapt(
        problem,
        3e-2,
        seed=1,
        kernel="multiquadric",
        shape=2.5,
        refine=lambda state, _: rk.uniform_nodes(problem.domain, 2 * len(state.nodes)),
    )
    assert runs.error.iloc[-1] == pytest.approx(direct.error, rel=1e-4)
    assert [path.name for path in tmp_path.glob("out/*.svg")] == ["13_error_ratio.svg"]
    assert "variant & m & tol & error & order" in (tmp_path / "out/13_convergence.tex").read_text()


@pytest.mark.sweep
def test_the_file_that_the_notebook_shows_runs(tmp_path):
    introduction = nbformat.read(TEMPLATE, as_version=4).cells[0].source
    (tmp_path / "study.yaml").write_text(re.search(r"```yaml\n(.*?)```", introduction, re.S)[1])
    command = [sys.executable, "-m", "rbfkit", "run", "13", "-f", "study.yaml"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert pd.read_csv(tmp_path / "outputs/quick/13_runs.csv").complete.all()
