"""The public names of the first release import from where they stood."""

import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import rbfkit as rk

LINES = (Path(__file__).parents[1] / "data/names_0.1.0.txt").read_text().splitlines()[1:]
RELEASED = {module: names.split() for module, names in (line.split(":") for line in LINES)}

# Internals of `solve` that no page or notebook ever used, and that are therefore not kept.
UNDOCUMENTED = {
    "rbfkit.defects",
    "rbfkit.estimation",
    "rbfkit.forecast",
    "rbfkit.grading",
    "rbfkit.scan",
    "rbfkit.singularities",
    "rbfkit.rows.Tuning",
    "rbfkit.rows.tuned_rows",
    "rbfkit.stencils.gather_groups",
}


@pytest.mark.parametrize("path", sorted(RELEASED.keys() - UNDOCUMENTED))
def test_every_name_stands_where_it_stood(path):
    module = importlib.import_module(path)
    kept = [name for name in RELEASED[path] if f"{path}.{name}" not in UNDOCUMENTED]
    assert [name for name in kept if not hasattr(module, name)] == []
    assert [name for name in kept if type(getattr(module, name)) is type(sys)] == (
        ["gallery", "indicators", "interpolation", "refinement"] if module is rk else []
    )


IN_A_NEW_PROCESS = """
import sys, rbfkit as rk
assert not {"rbfkit.state", "rbfkit.tolerance", "rbfkit.solution.export"} & set(sys.modules)
assert rk.state.State is rk.State
from rbfkit.storage import load
import rbfkit.tolerance
from rbfkit import symbolic
assert (load, rbfkit.tolerance.solve) == (rk.load, rk.solve)
assert symbolic is rk.problem.symbolic and symbolic.__spec__.name == "rbfkit.problem.symbolic"
from rbfkit.linear import *
assert factorize is rk.linear.direct.factorize
"""


def test_each_form_of_import_gives_the_same_objects_and_only_on_demand():
    subprocess.run([sys.executable, "-c", IN_A_NEW_PROCESS], check=True)


def test_an_old_pickle_finds_its_class():
    assert pickle.loads(b"crbfkit.nodes\nNodeSet\n.") is rk.geometry.nodes.NodeSet


def test_a_name_that_never_was_fails_as_usual():
    assert not hasattr(rk, "absent") and not hasattr(rk.linear, "absent")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("rbfkit.absent")
