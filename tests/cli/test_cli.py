import json
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import rbfkit
from rbfkit.cli import main

KERNEL = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}


def write_notebook(path, parameters, *sources):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]})]
    nbformat.write(
        new_notebook(cells=cells + [*map(new_code_cell, sources)], metadata=KERNEL), path
    )
    return path


def printed(path):
    cells = nbformat.read(path, as_version=4).cells
    return "".join(out.get("text", "") for cell in cells for out in cell.get("outputs", []))


@pytest.fixture(autouse=True)
def series(tmp_path, monkeypatch):
    """Two small notebooks in place of the series, and an empty working directory."""
    folder = tmp_path / "series"
    folder.mkdir()
    notebooks = [
        write_notebook(
            folder / "00_first.ipynb",
            "tol = 1e-2\nm = 4\npreset = 'quick'\noutput_dir = None",
            "print(repr(tol), repr(m), preset, output_dir)",
        ),
        write_notebook(
            folder / "01_second.ipynb",
            "seed: int = 0\ndivisor = 1  # divisor = 0 fails",
            "print(seed / divisor, 'tol' in dir())",
        ),
    ]
    monkeypatch.setattr("rbfkit.cli.series.shipped", lambda: notebooks)
    monkeypatch.chdir(tmp_path)
    return notebooks


@pytest.fixture
def calls(monkeypatch):
    """What would be executed, for the tests that need no kernel."""
    seen = {}
    monkeypatch.setattr(
        "rbfkit.cli.series.execute",
        lambda path, _, values, progress: seen.update({path.stem: values}),
    )
    return seen


def test_each_notebook_gets_the_parameters_that_it_has():
    assert main(["run", "--preset", "paper", "-p", "tol", "1e-3", "-p", "seed", "7"]) == 0
    assert printed("outputs/paper/00_first.ipynb") == f"0.001 4 paper {Path('outputs/paper')}\n"
    assert printed("outputs/paper/01_second.ipynb") == "7.0 False\n"


def test_a_list_goes_only_to_notebooks_that_take_one(calls, capsys):
    write_notebook("many.ipynb", "m = None\ntol = None", "parameters.check(m=m, lists=True)")
    write_notebook("one.ipynb", "m = 4", "parameters.check(m=m)")
    Path("p.yaml").write_text("tol: [1e-2, 1e-3]")
    assert main(["run", "many.ipynb", "one.ipynb", "-p", "m", "[3, 4]"]) == 2
    assert "m must be one number for one." in capsys.readouterr().err
    assert not calls
    assert main(["run", "many.ipynb", "one.ipynb", "-f", "p.yaml", "-p", "m", "[3]"]) == 0
    assert calls == {"many": {"m": 3, "tol": [1e-2, 1e-3]}, "one": {"m": 3}}


def test_a_failed_notebook_is_kept_and_the_rest_still_run(capsys):
    assert main(["run", "01", "00", "-p", "divisor", "0", "-o", "{a} b"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert "ZeroDivisionError" in Path("{a} b/01_second.ipynb").read_text()
    assert printed("{a} b/00_first.ipynb").startswith("0.01 4")


def test_a_dead_kernel_is_a_failure(capsys):
    write_notebook("dies.ipynb", "", "import os; os._exit(1)")
    assert main(["run", "dies.ipynb"]) == 1
    assert "Kernel died" in capsys.readouterr().err
    assert Path("outputs/quick/dies.ipynb").exists()


def test_the_kernel_is_this_interpreter_whatever_is_registered(tmp_path, monkeypatch):
    other = tmp_path / "jupyter/kernels/python3"
    other.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Other", "language": "python"}
    (other / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    write_notebook("which.ipynb", "", "import sys; print(sys.prefix)")
    assert main(["run", "which.ipynb"]) == 0
    assert printed("outputs/quick/which.ipynb").strip() == sys.prefix


@pytest.mark.parametrize(
    "choice", ["1", "01", "01_second", "01_second.ipynb", "series/01_second.ipynb"]
)
def test_ways_to_choose_a_notebook(choice, calls):
    assert main(["run", choice]) == 0
    assert list(calls) == ["01_second"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_parameter_file_is_read_and_overridden(encoding, calls):
    Path("p.yaml").write_text("tol: 1e-3\r\nm: 2\r\nseed:\r\npreset: standard\r\n", encoding)
    assert main(["run", "series", "-p", "m", "3", "-f", "p.yaml", "-o", "here"]) == 0
    assert calls == {
        "00_first": {"tol": 1e-3, "m": 3, "preset": "standard", "output_dir": "here"},
        "01_second": {},
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "tolerance", "1e-3"], "Did you mean 'tol'?"),
        (["-p", "M", "3"], "Did you mean 'm'?"),
        (["01", "-p", "tol", "1e-3"], "None of the chosen notebooks has a parameter 'tol'"),
        (["-p", "tol", "small"], "tol must be one number"),
        (["-p", "preset", "huge"], "preset must be one of"),
        (["09"], "There is no notebook '09'"),
        (["."], "There are no notebooks in"),
        (["-o", "series"], "would replace"),
        (["-f", "absent.yaml"], "absent.yaml"),
        ([__file__], "is not a Jupyter notebook"),
    ],
)
def test_bad_arguments_stop_before_any_notebook_runs(arguments, message, calls, capsys):
    assert main(["run", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not calls


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"tol = 1e-3", "one 'name: value' a line"),
        (b"tol: [1e-3", "not valid YAML"),
        (b"tol: pr\xe9cis", "UTF-8"),
        (b"m: 2\nm: 3", "sets m 2 times"),
        (b"sed: 2", "Did you mean 'seed'?"),
    ],
)
def test_a_bad_parameter_file_is_explained(content, message, capsys):
    Path("p.yaml").write_bytes(content)
    assert main(["run", "-f", "p.yaml"]) == 2
    assert message in capsys.readouterr().err


def test_copying_keeps_edits_unless_forced(series, capsys):
    first, second = (Path("my/work", notebook.name) for notebook in series)
    assert main(["notebooks", "my/work"]) == 0
    assert main(["notebooks", "my/work"]) == 0

    first.write_text("edited")
    second.unlink()
    assert main(["notebooks", "my/work"]) == 1
    assert f"Kept {first}" in capsys.readouterr().err
    assert first.read_text() == "edited"
    assert second.read_bytes() == series[1].read_bytes()

    assert main(["notebooks", "my/work", "--force"]) == 0
    assert first.read_bytes() == series[0].read_bytes()


def test_the_module_runs_as_a_command():
    shown = subprocess.check_output([sys.executable, "-m", "rbfkit", "--version"], text=True)
    assert shown.strip() == f"rbfkit {rbfkit.__version__}"
