"""Comparing runs that ended at different errors and sizes, without extrapolating."""

import numpy as np
import pandas as pd

SAME_ERROR = 1.5  # errors within this factor count as equal
LEAST_PAIRS = 3


def at_equal_error(
    runs: pd.DataFrame, reference: pd.DataFrame, quantity: str, shared: list[str]
) -> float:
    """Return the median ratio of a quantity, over all pairs of finished runs of equal error.

    The two runs of a pair agree in the `shared` columns. NaN if the pairs are too few.
    """
    columns = [*shared, "error", quantity]
    ours, theirs = (each.loc[each.complete, columns] for each in (runs, reference))
    pairs = ours.merge(theirs, on=shared)
    pairs = pairs[abs(np.log(pairs.error_x / pairs.error_y)) <= np.log(SAME_ERROR)]
    return _median_ratio(pairs, quantity)


def at_equal_tolerance(runs: pd.DataFrame, reference: pd.DataFrame, quantity: str) -> float:
    """Return the median ratio of a quantity, over finished runs of equal case, m, tol and seed."""
    ours, theirs = runs[runs.complete], reference[reference.complete]
    return _median_ratio(ours.merge(theirs, on=["case", "m", "tol", "seed"]), quantity)


def _median_ratio(pairs: pd.DataFrame, quantity: str) -> float:
    ratios = np.log((pairs[f"{quantity}_x"] / pairs[f"{quantity}_y"]).astype(float))
    return float(np.exp(ratios.median())) if len(pairs) >= LEAST_PAIRS else np.nan


def ratio_curves(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the error ratio at the `loose` and the `tight` end of each curve of the paper's plots.

    A curve is a case, m and mu, with the arithmetic mean over the seeds, so that one blind run
    shows. It needs two finished tolerances.
    """
    means = runs[runs.complete].groupby(["case", "m", "mu", "tol"]).error_ratio.mean().dropna()
    ends = means.groupby(["case", "m", "mu"]).agg(tight="first", loose="last", points="size")
    return ends[ends.points > 1]


def gains(table: pd.DataFrame, cost: str, rival: str = "uniform") -> pd.DataFrame:
    """Add to the adaptive runs a `gain`: the error of uniform nodes at equal cost, over theirs.

    Runs that were cut short count too. The gain is NaN beyond the baseline's range of costs.
    """
    table = table[table.error.notna()]
    runs = table[table.method == "adapt"].assign(gain=np.nan)
    for (case, m), uniform in table[table.method == rival].groupby(["case", "m"]):
        logs = np.log(uniform[[cost, "error"]].astype(float))
        baseline = logs.groupby(uniform["count"]).median().sort_values(cost)
        same = (runs.case == case) & (runs.m == m)
        spent = np.log(runs.loc[same, cost].to_numpy(float))
        theirs = np.interp(spent, baseline[cost], baseline.error, left=np.nan, right=np.nan)
        runs.loc[same, "gain"] = np.exp(theirs) / runs.error[same]
    return runs
