"""The claims that a study's table decides. Each function takes a table from `studies.run`."""

import numpy as np
import pandas as pd

from ._compare import at_equal_error, gains
from ._verdict import MORE, Finding, Verdict, finding, rounded

CLOSE, FAR_OFF, MOST = 3, 10, 0.9
SIMILAR = 2


def _scope(table: pd.DataFrame) -> str:
    return ", ".join(table.problem.unique())


def _using(table: pd.DataFrame, indicator: str) -> pd.DataFrame:
    return table[table.indicator == indicator]


def _finished(table: pd.DataFrame, indicator: str) -> pd.DataFrame:
    return _using(table[table.complete], indicator)


def _predicted(runs: pd.DataFrame) -> tuple[str, bool]:
    """Count the runs whose indicator is near the error, and say if they are most."""
    close = (runs.error_ratio <= CLOSE) & (runs.error_estimate <= CLOSE * runs.error)
    if not len(runs):
        return "", False
    ratio = rounded(runs.error_ratio.median())
    return f"{close.sum()} of {len(runs)} runs, median error ratio {ratio}", close.mean() >= MOST


def estimate_tracks(table: pd.DataFrame) -> Verdict:
    """Judge claim 2 on the finished runs of u_est, case by case."""
    runs = _finished(table, "est")
    rule = f"u_est is within a factor {CLOSE} of the error in {MOST:.0%} of finished runs"
    findings = [
        finding(f"{case}: {rule}", *_predicted(runs[runs.case == case]))
        for case in table.case.unique()
    ]
    worst, beyond = runs.error_ratio.max(), (runs.error_ratio > FAR_OFF).sum()
    evidence = f"{beyond} of {len(runs)} do; the largest is {rounded(worst)}" if len(runs) else ""
    rule = f"{_scope(table)}: no finished run has an error ratio above {FAR_OFF}"
    return Verdict(2, (*findings, finding(rule, evidence, not beyond)))


def _ahead(runs: pd.DataFrame) -> tuple[str, bool, bool]:
    """Take the median gain of each case, indicator and m. Say if all exceed 1, and if most do."""
    settings = runs.groupby(["case", "indicator", "m"]).gain.median()
    medians = settings.dropna()
    if medians.empty:
        return "", False, False
    span = f"gains {rounded(medians.min())} to {rounded(medians.max())}"
    if beyond := len(settings) - len(medians):
        span += f"; {beyond} more outside the baseline's range"
    ahead, count = int((medians > 1).sum()), len(medians)
    return f"{ahead} of {count} settings, {span}", ahead == count, 2 * ahead > count


def adaptivity_pays(table: pd.DataFrame, by: str = "m") -> Verdict:
    """Judge claim 3, with a finding for each value of the column `by`: "m" or "case"."""
    if by not in ("m", "case"):
        raise ValueError(f"by must be 'm' or 'case', not {by!r}.")
    runs, findings = gains(table, "nodes"), []
    for value in table[by].dropna().unique():
        scope = f"{_scope(table)} at m = {value}" if by == "m" else value
        rule = f"{scope}: every setting has less error than as many uniform nodes"
        findings.append(finding(rule, *_ahead(runs[runs[by] == value])))
    rule = f"{_scope(table)}: every setting has less error than uniform nodes in the same time"
    return Verdict(3, (*findings, finding(rule, *_ahead(gains(table, "seconds")), timed=True)))


def equal_node_counts(table: pd.DataFrame) -> Verdict:
    """Judge claim 4, by comparing each other indicator with u_est at equal error."""

    def compare(indicator: str) -> Finding:
        ratios = {
            case: at_equal_error(_using(runs, indicator), _using(runs, "est"), "nodes", ["m"])
            for case, runs in table.groupby("case", sort=False)
        }
        known = {case: ratio for case, ratio in ratios.items() if not np.isnan(ratio)}
        return finding(
            f"{_scope(table)}: u_{indicator} needs from 1/{SIMILAR} to {SIMILAR} times the "
            "nodes of u_est",
            "; ".join(f"{case}: {rounded(ratio)}" for case, ratio in known.items()),
            all(1 / SIMILAR <= ratio <= SIMILAR for ratio in known.values()),
        )

    return Verdict(4, tuple(map(compare, ("res", "ls", "fe"))))


def _times(ratio: float) -> str:
    return "" if np.isnan(ratio) else f"{rounded(ratio)} times"


def rivals_lag(table: pd.DataFrame) -> Verdict:
    """Judge claim 5, on the cost of u_ls and on how well it and u_res predict the error."""
    findings, scope = [], _scope(table)
    for quantity in ("levels", "seconds"):
        ratio = at_equal_error(_using(table, "ls"), _using(table, "est"), quantity, ["case", "m"])
        rule = f"{scope}: u_ls needs at least {MORE} times the {quantity} of u_est"
        findings.append(finding(rule, _times(ratio), ratio >= MORE, timed=quantity == "seconds"))
    for indicator in ("ls", "res"):
        evidence, predicts = _predicted(_finished(table, indicator))
        rule = (
            f"{scope}: u_{indicator} is within a factor {CLOSE} of the error in under "
            f"{MOST:.0%} of finished runs"
        )
        findings.append(finding(rule, evidence, not predicts))
    return Verdict(5, tuple(findings))


def degree_helps(table: pd.DataFrame) -> Verdict:
    """Judge claim 6, by comparing the lowest m with the highest at equal error."""
    adaptive, findings = table[table.method == "adapt"], []
    for case, runs in adaptive.groupby("case", sort=False):
        low, high, ratio = runs.m.min(), runs.m.max(), np.nan
        if low < high:
            pair = runs[runs.m == low], runs[runs.m == high]
            ratio = at_equal_error(*pair, "nodes", ["indicator", "mu"])
        singular = runs.y0.iloc[0] == (0, 0) and runs.varrho.iloc[0] <= 1
        bound = "under" if singular else "at least"
        rule = f"{case}: m = {low} needs {bound} {MORE} times the nodes of m = {high}"
        findings.append(finding(rule, _times(ratio), (ratio >= MORE) != singular))
    return Verdict(6, tuple(findings))
