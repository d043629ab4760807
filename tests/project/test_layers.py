"""The numerical layers stand alone, and their documented examples run."""

import doctest
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import rbfkit as rk

PACKAGE = Path(rk.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
    and path.relative_to(PACKAGE).parts[0] not in ("plots", "studies", "widgets.py")
]

SOLVE_AND_LIST_MODULES = """
import sys, rbfkit as rk
rk.adapt(rk.gallery.u4(), 1e-1)
rk.solve(rk.gallery.u3(), 1e-2)(0.5, 0.5)
print(*sys.modules)
"""


def test_solving_imports_no_plots_widgets_or_tables():
    output = subprocess.check_output([sys.executable, "-c", SOLVE_AND_LIST_MODULES], text=True)
    modules = set(output.split())
    assert "rbfkit.assembly" in modules
    assert not modules & {"matplotlib", "ipywidgets", "IPython", "pandas", "sympy", "meshio"}


def test_importing_leaves_the_slow_parts_of_scipy_for_later():
    script = "import sys, rbfkit; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "scipy.sparse" in modules
    assert not modules & {"scipy.linalg", "scipy.spatial", "scipy.special", "scipy.interpolate"}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name):
    results = doctest.testmod(importlib.import_module(name))
    assert results.attempted and not results.failed
