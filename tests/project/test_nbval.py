"""The check of stored outputs notices a changed number and nothing about timings."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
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


def test_a_changed_number_fails_and_a_changed_timing_passes(tmp_path):
    cells = [
        new_code_cell(
            f"print({PRINTED!r})",
            execution_count=count,
            outputs=[new_output("stream", text=stored + "\n")],
        )
        for count, stored in enumerate(STORED, 1)
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "stored.ipynb")

    # The options come from the Makefile, so that this tests what `make test` runs.
    root = Path(__file__).parents[2]
    recipe = (root / "Makefile").read_text().replace("\\\n", " ")
    options = re.search(r"\$\(PYTEST\) (--nbval.*) notebooks/", recipe)[1].split()
    checked = subprocess.run(
        [sys.executable, "-m", "pytest", "-v", *options, tmp_path / "stored.ipynb"],
        cwd=root,
        capture_output=True,
        text=True,
    )
    assert re.findall(r"Cell \d+ .*?(PASSED|FAILED)", checked.stdout) == list(STORED.values())
    assert checked.returncode == 1
