"""Each rule, on made-up studies whose answer is known."""

import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rbfkit import claims, plots
from rbfkit.decay import Decay

ROOT = Path(__file__).parents[2]


def study(cost=lambda indicator, m: 1, varrho=1):
    """Adaptive runs that need cost / error nodes, and uniform ones that need 4 / error."""
    rows = []
    for m, error in product([2, 4], [1e-2, 1e-3, 1e-4]):
        for indicator, mu in product(["est", "res", "ls", "fe"], [1, 2]):
            rows.append(("adapt", indicator, m, mu, None, cost(indicator, m) / error, error))
        rows.append(("uniform", None, m, None, 1 / error, 4 / error, error))
    table = pd.DataFrame(
        rows, columns=["method", "indicator", "m", "mu", "count", "nodes", "error"]
    )
    measured = {"error_ratio": 1.0, "error_estimate": table.error, "seconds": table.nodes / 1e4}
    case = {"case": "u4", "problem": "u4", "varrho": varrho, "y0": [(0, 0)] * len(table)}
    return table.assign(**case, **measured, complete=True, levels=8)


def outcomes(verdict):
    return [each.outcome for each in verdict.findings]


def test_the_estimate_must_be_neither_too_small_nor_too_large():
    table = study()
    assert claims.estimate_tracks(table).outcome == "holds"
    assert outcomes(claims.estimate_tracks(table.assign(error_ratio=4))) == ["no", "yes"]
    assert outcomes(claims.estimate_tracks(table.assign(error_estimate=1))) == ["no", "yes"]
    assert claims.estimate_tracks(table.assign(error_ratio=20)).outcome == "does not hold"


def test_one_blind_run_counts_against_the_estimate_unless_it_was_cut_short():
    table = study()
    table.loc[0, "error_ratio"] = 50
    verdict = claims.estimate_tracks(table)
    assert (verdict.outcome, outcomes(verdict)) == ("holds in part", ["yes", "no"])
    assert "largest is 50" in verdict.findings[1].evidence
    table.loc[0, "complete"] = False
    assert claims.estimate_tracks(table).outcome == "holds"


def test_the_gain_over_uniform_nodes_is_measured_at_equal_nodes():
    verdict = claims.adaptivity_pays(study(lambda indicator, m: 8 if m == 2 else 1))
    assert outcomes(verdict) == ["no", "yes", "no"]
    assert verdict.findings[0].evidence == "0 of 4 settings, gains 0.5 to 0.5"
    assert verdict.findings[1].evidence == "4 of 4 settings, gains 4 to 4"


def test_one_losing_indicator_leaves_adaptivity_mostly_ahead():
    verdict = claims.adaptivity_pays(study(lambda indicator, m: 8 if indicator == "fe" else 1))
    assert (verdict.outcome, set(outcomes(verdict))) == ("holds in part", {"mostly"})


def test_nothing_is_extrapolated():
    table = study(lambda indicator, m: 1e4)
    assert claims.adaptivity_pays(table).outcome == "not tested"
    table = study(lambda indicator, m: 1e4 if indicator == "ls" else 1)
    assert "1 more outside" in claims.adaptivity_pays(table).findings[0].evidence


def test_node_counts_are_compared_at_equal_error():
    assert claims.equal_node_counts(study()).outcome == "holds"
    table = study(lambda indicator, m: {"res": 0.3, "ls": 1.5}.get(indicator, 1))
    table = table[(table.indicator != "ls") | (table.error < 5e-3)]  # another range of errors
    verdict = claims.equal_node_counts(table)
    assert [each.evidence for each in verdict.findings] == ["u4: 0.3", "u4: 1.5", "u4: 1"]
    assert outcomes(verdict) == ["no", "yes", "yes"]


def test_the_rivals_lag_only_if_the_data_says_so():
    table = study()
    assert claims.rivals_lag(table).outcome == "does not hold"
    table.loc[table.indicator == "ls", ["levels", "error_ratio"]] = 16, 5
    table.loc[table.indicator == "res", "error_ratio"] = 9
    verdict = claims.rivals_lag(table)
    assert outcomes(verdict) == ["yes", "no", "yes", "yes"]
    assert (verdict.outcome, verdict.without_timings().outcome) == ("holds in part", "holds")
    assert "1 times" in verdict.timing


@pytest.mark.parametrize(
    ("varrho", "helps", "outcome"),
    [(1, False, "holds"), (1, True, "does not hold"), (3, True, "holds")],
)
def test_the_degree_should_help_unless_the_singularity_is_strong(varrho, helps, outcome):
    table = study(lambda indicator, m: 1 / m if helps else 1, varrho)
    assert claims.degree_helps(table).outcome == outcome
    assert claims.degree_helps(table[table.m == 4]).outcome == "not tested"


def decay_verdict(lengths, row):
    distance = np.linspace(0.02, 0.9, 45)
    curves = [Decay(distance, *[np.exp(-distance / length)] * 2) for length in lengths]
    return claims.exponential_decay({"u1": curves}, distance, row(distance), -np.log(distance))


def test_true_exponential_decay_is_told_from_a_greens_function():
    verdict = decay_verdict([0.2, 0.1], lambda distance: np.exp(-10 * distance))
    assert (verdict.outcome, verdict.findings[1].evidence) == ("holds", "u1: 0.20 to 0.10")
    assert outcomes(decay_verdict([0.2, 0.2], np.log)) == ["yes", "no", "no"]


def collect(folder, page):
    command = [sys.executable, ROOT / "tools" / "collect_claims.py", folder, page]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_verdicts_of_several_notebooks_become_one_table(tmp_path):
    page = tmp_path / "results.md"
    page.write_bytes((ROOT / "docs" / "results.md").read_bytes())
    refused = collect(tmp_path, page)
    assert (refused.returncode, "rbfkit run 03" in refused.stderr) == (1, True)

    good, bad = study(), study().assign(error_ratio=20)
    plots.Report(tmp_path, "03").verdict(decay_verdict([0.2, 0.1], lambda d: np.exp(-d)))
    plots.Report(tmp_path, "05").verdict(claims.rivals_lag(good))
    plots.Report(tmp_path, "06").verdict(claims.degree_helps(good[good.m == 4]))
    for judge in claims.estimate_tracks, claims.adaptivity_pays, claims.equal_node_counts:
        plots.Report(tmp_path, "05").verdict(judge(good))
        plots.Report(tmp_path, "06").verdict(judge(bad))
    assert collect(tmp_path, page).returncode == 0
    lines = page.read_text(encoding="utf-8").splitlines()
    verdicts = [line.split("|")[2].strip(" *") for line in lines if line.startswith("| **")]
    assert verdicts == ["holds", "holds in part", "holds", "holds", "does not hold", "not tested"]
