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
    ).assign(tol=lambda table: table.error, seed=0)
    measured = {"error_ratio": 1.0, "error_estimate": table.error, "seconds": table.nodes / 1e4}
    case = {"case": "u4", "problem": "u4", "varrho": varrho, "y0": [(0, 0)] * len(table)}
    return table.assign(**case, **measured, complete=True, levels=8)


def outcomes(verdict, further=False):
    return [each.outcome for each in verdict.findings if each.further == further]


@pytest.mark.parametrize(
    ("loose", "tight", "outcome"),
    [(30, 1.2, "holds"), (1, 4, "does not hold"), (1, 0.2, "does not hold")],
)
def test_the_estimate_is_judged_by_where_its_ratio_ends(loose, tight, outcome):
    table = study()
    table["error_ratio"] = np.where(table.tol == 1e-4, tight, loose)
    verdict = claims.estimate_tracks(table)
    assert (verdict.outcome, verdict.headline) == (outcome, f"{tight} on u4")
    assert claims.estimate_tracks(table[table.tol == 1e-4]).outcome == "not tested"


def test_a_curve_takes_the_arithmetic_mean_of_its_seeds_and_is_counted_in_the_singular():
    curve = study().query("indicator == 'est' and m == 4 and mu == 1")
    blind = curve.assign(seed=1, error_ratio=np.where(curve.tol == 1e-2, 99, 1))
    findings = claims.estimate_tracks(pd.concat([curve, blind], ignore_index=True)).findings
    evidence = "1 of 1 curve ends near 1; ratio 50 at the loosest ε, 1 at the tightest"
    assert findings[0].evidence == evidence
    assert findings[-1].evidence == "1 of 6 does; the largest is 99"


def test_single_estimates_must_be_neither_too_small_nor_too_large():
    for change in {"error_ratio": 4}, {"error_estimate": 1}:
        assert outcomes(claims.estimate_tracks(study().assign(**change)), True) == ["no", "yes"]


def test_a_blind_run_is_reported_apart_unless_it_was_cut_short():
    table = study()
    table.loc[0, "error_ratio"] = 50
    verdict = claims.estimate_tracks(table)
    assert (verdict.outcome, outcomes(verdict, further=True)) == ("holds", ["yes", "no"])
    assert "largest is 50" in verdict.findings[-1].evidence
    table.loc[0, "complete"] = False
    assert outcomes(claims.estimate_tracks(table), further=True) == ["yes", "yes"]


def test_a_verdict_says_when_one_seed_would_overturn_it():
    def seeds(*ratios):
        tables = [study().assign(seed=k, error_ratio=each) for k, each in enumerate(ratios)]
        return claims.estimate_tracks(pd.concat(tables, ignore_index=True))

    assert seeds(1, 1.5, 0.8).summary == "holds"
    assert seeds(1, 3, 1).summary == "holds, within the spread of the seeds"
    assert seeds(1, 3, 1).findings[0].met == "yes (seeds alone: 1 no, 2 yes)"


def test_the_gain_over_uniform_nodes_is_measured_at_equal_nodes():
    verdict = claims.adaptivity_pays(study(lambda indicator, m: 8 if m == 2 else 1))
    assert (outcomes(verdict), verdict.headline) == (["no", "yes"], "8 of 16 on u4")
    assert verdict.findings[0].evidence == "0 of 8 settings, gains 0.5 to 0.5"
    assert verdict.findings[1].evidence == "8 of 8 settings, gains 4 to 4"


def test_one_losing_indicator_leaves_adaptivity_mostly_ahead():
    verdict = claims.adaptivity_pays(study(lambda indicator, m: 8 if indicator == "fe" else 1))
    assert (verdict.outcome, set(outcomes(verdict))) == ("holds in part", {"mostly"})


def test_time_counts_where_the_paper_measures_it_with_solves_side_by_side():
    table = study()
    table["parallel_seconds"] = table.seconds
    table.loc[table.method == "adapt", "seconds"] *= 8
    assert claims.adaptivity_pays(table.assign(problem="u1")).outcome == "holds"
    in_turn = table.drop(columns="parallel_seconds")
    assert claims.adaptivity_pays(in_turn.assign(problem="u1")).outcome == "holds in part"
    assert claims.adaptivity_pays(in_turn).outcome == "holds"  # u4


def test_the_stable_baseline_is_a_further_question():
    table = study()
    wide = table.query("method == 'uniform' and m == 2").assign(method="uniform-wide")
    both = pd.concat([table, wide.assign(error=wide.error / 8)], ignore_index=True)
    verdict = claims.adaptivity_pays(both)
    assert verdict.outcome == "holds"
    assert verdict.findings[-1].evidence == "0 of 8 settings, gains 0.5 to 0.5"


def test_nothing_is_extrapolated():
    table = study(lambda indicator, m: 1e4)
    assert claims.adaptivity_pays(table).outcome == "not tested"
    table = study(lambda indicator, m: 1e4 if indicator == "ls" else 1)
    assert "2 more outside" in claims.adaptivity_pays(table).findings[0].evidence


def test_node_counts_are_compared_at_equal_error():
    assert claims.equal_node_counts(study()).outcome == "holds"
    table = study(lambda indicator, m: {"res": 0.3, "ls": 1.5}.get(indicator, 1))
    table = table[(table.indicator != "ls") | (table.error < 5e-3)]  # another range of errors
    verdict = claims.equal_node_counts(table)
    assert [each.evidence for each in verdict.findings] == ["u4: 0.3", "u4: 1.5", "u4: 1"]
    assert outcomes(verdict) == ["no", "yes", "yes"]


def test_the_rivals_lag_only_if_the_data_says_so():
    table = study()
    assert outcomes(claims.rivals_lag(table)) == ["no", "no", "yes", "no", "no"]
    table.loc[table.indicator == "ls", ["levels", "error_ratio"]] = 16, 5
    table.loc[table.indicator == "res", "error_ratio"] = 9
    verdict = claims.rivals_lag(table)
    assert outcomes(verdict) == ["yes", "no", "yes", "yes", "yes"]
    assert outcomes(verdict, further=True) == ["yes", "no", "yes", "yes"]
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
    assert (verdict.outcome, verdict.findings[2].evidence) == ("holds", "u1: 0.20 to 0.10")
    verdict = decay_verdict([0.2, 0.2], np.log)
    assert (verdict.outcome, outcomes(verdict, further=True)) == ("holds", ["yes", "no", "no"])


def test_a_power_law_is_no_exponential():
    distance = np.linspace(0.02, 0.9, 45)
    curves = {"u1": [Decay(distance, distance**-3, distance**-3)]}
    assert claims.exponential_decay(curves, *[distance] * 3).outcome == "does not hold"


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
    verdicts = [line.split("|")[2].strip(" *") for line in lines[6:12]]
    assert verdicts == ["holds", "holds in part", "holds", "holds", "holds in part", "not tested"]


def test_the_page_shows_the_committed_verdicts(tmp_path):
    committed, page = ROOT / "docs" / "results.md", tmp_path / "results.md"
    page.write_bytes(committed.read_bytes())
    assert collect(ROOT / "outputs" / "standard", page).returncode == 0
    assert page.read_text(encoding="utf-8") == committed.read_text(encoding="utf-8")
