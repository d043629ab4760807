"""The cache of compiled code and the notice, on a tiny folder of kernels."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from rbfkit.kernels.jit import kernel
from rbfkit.kernels.lanes import LANES
from .steps import constant

@kernel
def answer():
    return constant()

@kernel
def lanes():
    return LANES
"""
STEPS = "from rbfkit.kernels.jit import step\n\n@step\ndef constant():\n    return {}\n"
CALL = "from tiny.kernels import *; print({0}(), len({0}.stats.cache_hits), LANES)"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tiny").mkdir()
    (tmp_path / "tiny/kernels.py").write_text(KERNELS)
    (tmp_path / "tiny/steps.py").write_text(STEPS.format(1))
    return tmp_path / "tiny"


def python(folder, script, **variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, cwd=folder.parent, env=inherited | variables, capture_output=True, text=True
    )


def call(folder, name, before="", **variables):
    """Return a kernel's result, whether it came from the cache, LANES, and what was said."""
    done = python(folder, before + CALL.format(name), **variables)
    assert done.returncode == 0, done.stderr
    return *map(int, done.stdout.split()), done.stderr


def test_an_edit_to_any_file_of_the_folder_recompiles_and_no_other_does(folder):
    assert call(folder, "answer")[:2] == (1, False)
    (folder.parent / "elsewhere.py").write_text("")
    (folder / ".#steps.py").write_text("an editor's lock")
    assert call(folder, "answer")[:2] == (1, True)
    (folder / "steps.py").write_text(STEPS.format(22))
    assert call(folder, "answer")[:2] == (22, False)
    assert len(list(folder.rglob("*.nbc"))) == 1


def test_each_target_has_its_own_files_and_the_lanes_follow_the_target(folder):
    # Nothing is run for this target, which the processor may lack.
    wide = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "+avx512f"}
    script = "from tiny.kernels import *; print(LANES, lanes._cache._impl.filename_base)"
    lanes, files = python(folder, script, **wide).stdout.split()
    assert lanes == "8"
    assert call(folder, "lanes", NUMBA_CPU_NAME="generic")[:3] == (4, False, 4)
    (index,) = folder.rglob("*.nbi")
    assert index.stem != files


def test_the_notice_comes_once_and_a_terminal_sees_progress(folder):
    terminal = "import sys; sys.stderr.isatty = lambda: True\n"
    notice, *progress = call(folder, "answer", terminal)[3].splitlines()
    assert notice.startswith("rbfkit: compiling kernels") and notice.endswith("once.")
    assert "compiling kernel 1 of" in progress[1] and not progress[-1].strip()
    _, cached, _, said = call(folder, "lanes")
    assert not cached and said == ""


READ_ONLY = """
import tempfile
def refuse(*_, **__):
    raise PermissionError
tempfile.TemporaryFile = refuse  # Numba's probe of a folder; permissions would not stop root
"""


def test_without_a_writable_folder_kernels_run_uncached(folder):
    result, _, _, said = call(folder, "answer", READ_ONLY, XDG_CACHE_HOME=str(folder))
    assert result == 1 and "NUMBA_CACHE_DIR" in said
    assert not list(folder.rglob("*.nbc"))


def test_with_the_compiler_off_the_import_works_and_a_solve_says_why_it_cannot(folder):
    script = "import rbfkit as rk; print('imported'); rk.adapt(rk.gallery.u3())"
    done = python(folder, script, NUMBA_DISABLE_JIT="1")
    assert done.stdout == "imported\n"
    assert "RuntimeError: rbfkit cannot compute with NUMBA_DISABLE_JIT" in done.stderr
