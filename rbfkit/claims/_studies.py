"""The claims that a study's table decides. Each function takes a table from `studies.run`."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd

from .._wording import counted
from ._compare import at_equal_error, at_equal_tolerance, gains, ratio_curves
from ._verdict import MORE, UNTESTED, Verdict, finding, further, rounded

CLOSE, FAR_OFF, MOST = 3, 10, 0.9
SIMILAR = 2
_NEAR_ONE = f"within a factor {SIMILAR} of 1"


def _also_by_seed(judge: Callable[..., Verdict]) -> Callable[..., Verdict]:
    """Make a judge note how each of its rules fares on each seed alone."""

    @wraps(judge)
    def judged(table: pd.DataFrame, *arguments: Any, **options: Any) -> Verdict:
        verdict = judge(table, *arguments, **options)
        if table.seed.nunique() < 2:
            return verdict
        seeds = [judge(runs, *arguments, **options) for _, runs in table.groupby("seed")]
        outcomes = [{each.rule: each.outcome for each in seed.findings} for seed in seeds]
        findings = (
            each._replace(by_seed="/".join(seed.get(each.rule, UNTESTED) for seed in outcomes))
            for each in verdict.findings
        )
        return replace(verdict, findings=tuple(findings))

    return judged


def _scope(table: pd.DataFrame) -> str:
    return ", ".join(table.problem.unique())


def _headline(value: float, table: pd.DataFrame) -> str:
    return "" if np.isnan(value) else f"{rounded(value)} on {_scope(table)}"


def _using(table: pd.DataFrame, indicator: str) -> pd.DataFrame:
    return table[table.indicator == indicator]


def _finished(table: pd.DataFrame, indicator: str) -> pd.DataFrame:
    return _using(table[table.complete], indicator)


def _similar(ratio: Any) -> Any:
    return (ratio >= 1 / SIMILAR) & (ratio <= SIMILAR)


def _times(ratio: float) -> str:
    return "" if np.isnan(ratio) else f"{rounded(ratio)} times"


def _side_by_side(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Time the runs as the paper does, if the table allows it, and say how they are timed."""
    if "parallel_seconds" in table and table.parallel_seconds.notna().equals(table.seconds.notna()):
        return table.assign(seconds=table.parallel_seconds), "two solves side by side"
    return table, "two solves in turn"


def _approach(runs: pd.DataFrame) -> tuple[str, float]:
    """Describe where the curves of the error ratio lead, and give the share that end near 1."""
    curves = ratio_curves(runs)
    if curves.empty:
        return "", np.nan
    near = _similar(curves.tight)
    if len(curves) == 1:
        loose, tight = rounded(curves.loose.iloc[0]), rounded(curves.tight.iloc[0])
        trend = f"ratio {loose} at the loosest ε, {tight} at the tightest"
        return f"{near.sum()} of 1 curve ends near 1; {trend}", near.mean()
    loose, tight = (
        f"{rounded(end.min())} to {rounded(end.max())}" for end in (curves.loose, curves.tight)
    )
    trend = f"ratios {loose} at the loosest ε, {tight} at the tightest"
    return f"{near.sum()} of {len(near)} curves end near 1; {trend}", near.mean()


def _predicted(runs: pd.DataFrame) -> tuple[str, bool]:
    """Count the runs whose indicator is near the error, and say if they are most."""
    close = (runs.error_ratio <= CLOSE) & (runs.error_estimate <= CLOSE * runs.error)
    if not len(runs):
        return "", False
    ratio = rounded(runs.error_ratio.median())
    evidence = f"{close.sum()} of {counted(len(runs), 'run')}, median error ratio {ratio}"
    return evidence, close.mean() >= MOST


@_also_by_seed
def estimate_tracks(table: pd.DataFrame) -> Verdict:
    """Judge claim 2, by where the error ratio of u_est ends as the tolerance falls."""
    runs, papers, ours = _finished(table, "est"), [], []
    for case in table.case.unique():
        evidence, share = _approach(runs[runs.case == case])
        rule = f"{case}: as ε falls, every curve of u_est's error ratio ends {_NEAR_ONE}"
        papers.append(finding(rule, evidence, share == 1, share > 0.5))
        rule = (
            f"{case}: u_est is within a factor {CLOSE} of the error in {MOST:.0%} of finished runs"
        )
        ours.append(finding(rule, *_predicted(runs[runs.case == case])))
    worst, beyond = runs.error_ratio.max(), (runs.error_ratio > FAR_OFF).sum()
    verb = "does" if beyond == 1 else "do"
    evidence = (
        f"{beyond} of {len(runs)} {verb}; the largest is {rounded(worst)}" if len(runs) else ""
    )
    rule = f"{_scope(table)}: no finished run has an error ratio above {FAR_OFF}"
    ours.append(finding(rule, evidence, not beyond))
    headline = _headline(ratio_curves(runs).tight.median(), table)
    return Verdict(2, (*papers, *further(*ours)), headline)


def _setting_gains(runs: pd.DataFrame) -> pd.Series:
    return runs.groupby(["case", "indicator", "m", "mu"]).gain.median()


def _ahead(runs: pd.DataFrame) -> tuple[str, bool, bool]:
    """Take the median gain of each setting. Say if all exceed 1, and if most do."""
    settings = _setting_gains(runs)
    medians = settings.dropna()
    if medians.empty:
        return "", False, False
    span = f"gains {rounded(medians.min())} to {rounded(medians.max())}"
    if beyond := len(settings) - len(medians):
        span += f"; {beyond} more outside the baseline's range"
    ahead, count = int((medians > 1).sum()), len(medians)
    return f"{ahead} of {counted(count, 'setting')}, {span}", ahead == count, 2 * ahead > count


@_also_by_seed
def adaptivity_pays(table: pd.DataFrame, by: str = "m") -> Verdict:
    """Judge claim 3, with a finding for each value of the column `by`: "m" or "case"."""
    if by not in ("m", "case"):
        raise ValueError(f"by must be 'm' or 'case', not {by!r}.")
    runs, scope, findings = gains(table, "nodes"), _scope(table), []
    for value in table[by].dropna().unique():
        part = f"{scope} at m = {value}" if by == "m" else value
        rule = f"{part}: every setting has less error than as many uniform nodes"
        findings.append(finding(rule, *_ahead(runs[runs[by] == value])))

    timed, how = _side_by_side(table)
    rule = f"{scope}: every setting has less error than uniform nodes in the same time ({how})"
    in_time = finding(rule, *_ahead(gains(timed, "seconds")), timed=True)
    findings += further(in_time) if scope == "u4" else [in_time]  # the paper does not time u4

    for m in table.m[table.method == "uniform-wide"].unique():
        rule = f"{scope} at m = {m}: every setting has less error than the stable uniform baseline"
        findings += further(
            finding(rule, *_ahead(gains(table[table.m == m], "nodes", "uniform-wide")))
        )
    medians = _setting_gains(runs).dropna()
    headline = f"{(medians > 1).sum()} of {len(medians)} on {scope}" if len(medians) else ""
    return Verdict(3, tuple(findings), headline)


@_also_by_seed
def equal_node_counts(table: pd.DataFrame) -> Verdict:
    """Judge claim 4, by comparing each other indicator with u_est at equal error."""
    findings, factors = [], []
    for indicator in ("res", "ls", "fe"):
        ratios = {
            case: at_equal_error(_using(runs, indicator), _using(runs, "est"), "nodes", ["m"])
            for case, runs in table.groupby("case", sort=False)
        }
        known = {case: ratio for case, ratio in ratios.items() if not np.isnan(ratio)}
        factors += [max(ratio, 1 / ratio) for ratio in known.values()]
        rule = f"u_{indicator} needs from 1/{SIMILAR} to {SIMILAR} times the nodes of u_est"
        evidence = "; ".join(f"{case}: {rounded(ratio)}" for case, ratio in known.items())
        met = all(map(_similar, known.values()))
        findings.append(finding(f"{_scope(table)}: {rule}", evidence, met))
    return Verdict(4, tuple(findings), _headline(max(factors, default=np.nan), table))


@_also_by_seed
def rivals_lag(table: pd.DataFrame) -> Verdict:
    """Judge claim 5, on the cost of u_ls and u_res, and on how well they predict the error."""
    (table, how), scope = _side_by_side(table), _scope(table)
    est, res, ls = (_using(table, indicator) for indicator in ("est", "res", "ls"))
    papers, ours = [], []
    for quantity in ("levels", "seconds"):
        timed = quantity == "seconds"
        rule = f"u_ls needs at least {MORE} times the {quantity} of u_est" + f" ({how})" * timed
        ratio = at_equal_tolerance(ls, est, quantity)
        papers.append(
            finding(f"{scope}: at equal ε, {rule}", _times(ratio), ratio >= MORE, timed=timed)
        )
        ratio = at_equal_error(ls, est, quantity, ["case", "m"])
        ours.append(
            finding(f"{scope}: at equal error, {rule}", _times(ratio), ratio >= MORE, timed=timed)
        )

    ratio = at_equal_error(res, est, "seconds", ["case", "m"])
    rule = f"at equal error, u_res needs from 1/{SIMILAR} to {SIMILAR} times the seconds of u_est"
    papers.append(finding(f"{scope}: {rule} ({how})", _times(ratio), _similar(ratio), timed=True))

    for indicator in ("ls", "res"):
        evidence, share = _approach(_using(table, indicator))
        rule = f"as ε falls, at most half of the curves of u_{indicator} end {_NEAR_ONE}"
        papers.append(finding(f"{scope}: {rule}", evidence, share <= 0.5))
        evidence, predicts = _predicted(_finished(table, indicator))
        rule = f"u_{indicator} is within a factor {CLOSE} of the error in under {MOST:.0%}"
        ours.append(finding(f"{scope}: {rule} of finished runs", evidence, not predicts))
    headline = _headline(at_equal_tolerance(ls, est, "levels"), table)
    return Verdict(5, (*papers, *further(*ours)), headline)


@_also_by_seed
def degree_helps(table: pd.DataFrame) -> Verdict:
    """Judge claim 6, by comparing the lowest m with the highest at equal error."""
    adaptive, findings, ratios = table[table.method == "adapt"], [], []
    for case, runs in adaptive.groupby("case", sort=False):
        low, high, ratio = runs.m.min(), runs.m.max(), np.nan
        if low < high:
            pair = runs[runs.m == low], runs[runs.m == high]
            ratio = at_equal_error(*pair, "nodes", ["indicator", "mu"])
        singular = runs.y0.iloc[0] == (0, 0) and runs.varrho.iloc[0] <= 1
        bound = "under" if singular else "at least"
        higher = f"m = {high}" if low < high else "a higher m"
        rule = f"{case}: m = {low} needs {bound} {MORE} times the nodes of {higher}"
        findings.append(finding(rule, _times(ratio), (ratio >= MORE) != singular))
        ratios += [] if np.isnan(ratio) else [f"{rounded(ratio)} {case}"]
    return Verdict(6, tuple(findings), ", ".join(ratios))
