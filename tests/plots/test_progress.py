"""The progress line agrees with a solution's table of levels."""

import importlib
import re

import rbfkit as rk


def test_the_line_numbers_the_levels_as_the_history_does(capsys):
    importlib.import_module("ipykernel")  # which alone makes no notebook
    solution = rk.adapt(rk.gallery.u3(), 1e-2, progress=True)
    shown = re.findall(r"adapt: level (\d+), ([\d,]+) nodes", capsys.readouterr().err)
    nodes_by_level = {int(level): int(nodes.replace(",", "")) for level, nodes in shown}
    assert nodes_by_level == solution.history().nodes.to_dict()
