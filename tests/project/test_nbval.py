"""The check of stored outputs notices a changed number and nothing about timings."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import zmq
from nbformat.v4 import new_code_cell, new_notebook, new_output

PRINTED = "1234 nodes, 5 seeds, error 1.5e-03,  0.42 s"
STORED = {
    PRINTED: "PASSED",
    PRINTED.replace(" 0.42 s", "17.30 s"): "PASSED",
    PRINTED.replace("0.42 s", "3 s"): "PASSED",
    PRINTED.replace("1234", "1235"): "FAILED",
    PRINTED.replace("5 seeds", "6 seeds"): "FAILED",
    PRINTED.replace("1.5e-03", "1.6e-03"): "FAILED",
    PRINTED.replace("1.5e-03", "1.5e-04"): "FAILED",
}


def run_nbval(notebook, cells):
    """Run with the Makefile's options, so that this tests what `make test` runs."""
    nbformat.write(new_notebook(cells=cells), notebook)
    root = Path(__file__).parents[2]
    recipe = (root / "Makefile").read_text().replace("\\\n", " ")
    options = re.search(r"\$\(BY_FILE\) (--nbval.*) notebooks/", recipe)[1].split()
    command = [sys.executable, "-m", "pytest", "-v", "-c", "pyproject.toml", *options, notebook]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def printing(source, stored, count):
    outputs = [new_output("stream", text=stored + "\n")]
    return new_code_cell(source, execution_count=count, outputs=outputs)


def test_a_changed_number_fails_and_a_changed_timing_passes(tmp_path):
    cells = [printing(f"print({PRINTED!r})", stored, k) for k, stored in enumerate(STORED, 1)]
    checked = run_nbval(tmp_path / "stored.ipynb", cells)
    assert re.findall(r"Cell \d+ .*?(PASSED|FAILED)", checked.stdout) == list(STORED.values())
    assert checked.returncode == 1


def test_a_row_of_solve_keeps_its_status_and_counts_and_other_rows_keep_all(tmp_path):
    rows = {
        ("solve | converged | 900 | 1e-04", "solve | converged | 910 | 9e-05"): "PASSED",
        ("solve | converged | 900 | 1e-04", "solve | max_nodes | 900 | 1e-04"): "FAILED",
        ("solve | 9 | 9 | 0.45", "solve | 9 | 8 | 0.45"): "FAILED",
        ("adapt | converged | 900 | 1e-04", "adapt | converged | 900 | 9e-05"): "FAILED",
    }
    cells = [printing(f"print({row!r})", stored, k) for k, (row, stored) in enumerate(rows, 1)]
    checked = run_nbval(tmp_path / "rows.ipynb", cells)
    assert re.findall(r"Cell \d+ .*?(PASSED|FAILED)", checked.stdout) == list(rows.values())


@pytest.mark.skipif(not zmq.has("ipc"), reason="this platform has no socket files")
def test_kernels_take_no_ports_that_another_worker_could_pick(tmp_path):
    source = "import ipykernel; print(ipykernel.get_connection_info(unpack=True)['transport'])"
    checked = run_nbval(tmp_path / "transport.ipynb", [printing(source, "ipc", 1)])
    assert "1 passed" in checked.stdout
