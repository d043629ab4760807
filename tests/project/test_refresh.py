"""tools/refresh_notebooks.py, which stores the outputs that are committed."""

import runpy
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

TOOL = runpy.run_path(str(Path(__file__).parents[2] / "tools/refresh_notebooks.py"))


def notebook_of(source, folder):
    cell = new_code_cell(source, metadata={"tags": ["parameters"]})
    nbformat.write(new_notebook(cells=[cell], metadata=TOOL["METADATA"]), folder / "one.ipynb")
    return folder / "one.ipynb"


def test_outputs_are_stored_without_traces_of_the_run(tmp_path):
    path = notebook_of("import ipywidgets\nprint(6 * 7)\nipywidgets.IntSlider()", tmp_path)
    assert TOOL["refresh"](path) is None
    notebook = nbformat.read(path, as_version=4)
    (cell,) = notebook.cells
    assert notebook.metadata == TOOL["METADATA"]
    assert cell.metadata == {"tags": ["parameters"]}
    assert cell.outputs[0].text == "42\n"
    assert list(cell.outputs[1].data) == ["text/plain"]


@pytest.mark.parametrize(
    ("source", "message"),
    [("1 / 0", "ZeroDivisionError"), ("import sys; sys.prefix", "shows the path")],
)
def test_a_notebook_unfit_to_commit_is_left_as_it_was(source, message, tmp_path):
    path = notebook_of(source, tmp_path)
    before = path.read_bytes()
    assert message in TOOL["refresh"](path)
    assert path.read_bytes() == before
