"""The files that a report writes for a manuscript."""

import re
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from rbfkit import plots


def draw():
    figure, ax = plt.subplots(figsize=(3, 2))
    ax.loglog([1, 1e3], [1, 1e-3])
    ax.set(title="μ = 1", xlabel=r"$u_\mathrm{est}$")
    return figure


def latex(table, folder, formats=None):
    plots.Report(folder, "13", also="tex").table(pd.DataFrame(table), "t", formats)
    return (folder / "13_t.tex").read_text("utf-8").splitlines()


def test_figures_carry_their_fonts_and_repeat_exactly(tmp_path):
    report = plots.Report(tmp_path, "13", also=["pdf", "svg"])
    with plt.rc_context({"pdf.fonttype": 3, "svg.fonttype": "none"}):
        for name in "ab":
            report.figure(draw(), name)
        assert plt.rcParams["pdf.fonttype"] == 3
    pdf = (tmp_path / "13_a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf  # the first is an embedded TrueType font
    svg = ElementTree.parse(tmp_path / "13_a.svg")
    assert svg.findall(".//{*}use") and not svg.findall(".//{*}text")
    for kind in ("png", "pdf", "svg"):
        assert (tmp_path / f"13_a.{kind}").read_bytes() == (tmp_path / f"13_b.{kind}").read_bytes()


def test_a_table_in_full(tmp_path):
    table = {
        "max_nodes": pd.array([29_091, None], "Int64"),
        "error": [3e-7, 0.25],
        "order": [np.nan, -3.996],
        "ε & μ": ["50% x^2", "[a]"],
    }
    assert latex(table, tmp_path) == [
        r"\begin{tabular}{rrrl}",
        r"\hline",
        r"max\_nodes & error & order & $\varepsilon$ \& $\mu$ \\",
        r"\hline",
        r"$29091$ & $3.00 \times 10^{-7}$ &  & 50\% x\textasciicircum{}2 \\",
        r" & $2.50 \times 10^{-1}$ & $-4.00$ & {}[a] \\",
        r"\hline",
        r"\end{tabular}",
    ]


@pytest.mark.parametrize("value", [0.0, 3e-7, -1.2345e-300, 0.01234, 123.4, 999.7, 6.02e23])
@pytest.mark.parametrize("beside", [1.0, "text"])
def test_every_float_reads_back_to_three_figures(value, beside, tmp_path):
    cell = latex({"x": [value, beside]}, tmp_path)[4]
    digits, exponent = re.fullmatch(r"\$(\S+)(?: \\times 10\^\{(\S+)\})?\$ \\\\", cell).groups()
    assert float(f"{digits}e{exponent or 0}") == pytest.approx(value, rel=5e-3, abs=0)


def test_a_format_holds_in_latex_too(tmp_path):
    lines = latex({"tol": [3e-7], "nodes": [29_091]}, tmp_path, {"tol": "{:g}", "nodes": "rounded"})
    assert lines[4] == r"$3 \times 10^{-7}$ & $29{,}000$ \\"


def test_an_unknown_kind_of_file_is_refused(tmp_path):
    with pytest.raises(ValueError, match="'pdf', 'svg', 'tex'.* not 'eps'"):
        plots.Report(tmp_path, "13", also=["pdf", "eps"])
