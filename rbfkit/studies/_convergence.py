"""A study's errors against its node counts, with the observed order."""

import numpy as np
import pandas as pd

from .. import _checks

# Runs that agree in these lie on one curve, along which `tol` or `count` varies.
_CURVE = ["case", "method", "indicator", "variant", "m", "mu", "max_nodes", "max_levels"]


def convergence(table: pd.DataFrame, *, dimension: int = 2) -> pd.DataFrame:
    """Tabulate each curve of a study from coarse to fine, with the observed order.

    Parameters
    ----------
    table : pandas.DataFrame
        From `run`.
    dimension : int
        Of the domain. The order is that in the mean spacing ``h = nodes ** (-1 / dimension)``.
        A run that has d = 1 or 3 takes that instead.

    Returns
    -------
    pandas.DataFrame
        A row for each setting and each ``tol`` or ``count``. It has the columns of the settings,
        ``runs``, how many are ``finished``, and over those the medians of ``nodes``, ``levels``,
        ``error``, ``error_estimate``, ``error_ratio`` and ``seconds``. As in `plots.plot_study`,
        a median is that of the logarithms. ``order`` is the slope of log error against log h from
        the finished row before; it is empty on a curve's first row, and where nodes did not grow.
        Runs that differ in ``digest`` or ``stale`` lie on different curves.
    """
    dimension = _checks.integer(dimension, "dimension", 1)
    measured = ["nodes", "levels", "error", "error_estimate", "error_ratio", "seconds"]
    curve, rows = [name for name in _CURVE if name in table], []
    # A store may hold several versions of a problem, or of the package.
    for name in ("digest", "stale"):
        if name in table and table.groupby(curve, dropna=False)[name].nunique().max() > 1:
            curve.append(name)
    # Numbering the curves first keeps them in the order of the study.
    for _, runs in table.groupby(table.groupby(curve, dropna=False, sort=False).ngroup()):
        coarse_first = runs.sort_values(["count", "tol"], ascending=[True, False])
        before, d = None, runs.d.max() if "d" in runs else 2
        d = dimension if pd.isna(d) or d == 2 else d
        for _, seeds in coarse_first.groupby(["count", "tol"], dropna=False, sort=False):
            finished = seeds.loc[seeds.complete, measured].astype(float)
            with np.errstate(divide="ignore"):
                logs = np.log(finished).median()
            row = seeds.iloc[0][[*curve, "tol", "count"]].to_dict()
            row |= {"runs": len(seeds), "finished": len(finished), **np.exp(logs)}
            if np.isfinite(logs.error):
                if before is not None and logs.nodes > before.nodes:
                    slope = (logs.error - before.error) / (logs.nodes - before.nodes)
                    row["order"] = -d * slope
                before = logs
            rows.append(row)
    columns = [*curve, "tol", "count", "runs", "finished", *measured, "order"]
    result = pd.DataFrame(rows, columns=columns).astype(table.dtypes[[*curve, "tol", "count"]])
    counts = {name: result[name].astype(float).round() for name in ("nodes", "levels")}
    return result.assign(**counts).astype(dict.fromkeys(counts, "Int64"))
