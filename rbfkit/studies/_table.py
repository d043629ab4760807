"""Records as a tidy table."""

from collections.abc import Iterable

import pandas as pd

from ._measure import Record

# Fixed types, so that a column looks the same whichever runs failed or do not use it.
_COLUMNS = {
    "case": "object",
    "problem": "object",
    "a": "float64",
    "varrho": "float64",
    "y0": "object",
    "reading": "object",
    "half_plane": "boolean",
    "method": "object",
    "indicator": "object",
    "m": "Int64",
    "mu": "Int64",
    "tol": "float64",
    "count": "Int64",
    "seed": "int64",
    "max_nodes": "Int64",
    "max_levels": "Int64",
    "status": "object",
    "complete": "bool",
    "nodes": "Int64",
    "levels": "Int64",
    "error": "float64",
    "error_estimate": "float64",
    "error_ratio": "float64",
    "seconds": "float64",
    "reason": "object",
    "parallel_seconds": "float64",
    "digest": "object",
    "n": "Int64",
    "rho": "Int64",
    "kernel": "object",
    "shape": "float64",
    "ghosts": "boolean",
    "start": "object",
    "mark": "object",
    "refine": "object",
    "variant": "object",
    "d": "Int64",
}


def table(records: Iterable[Record]) -> pd.DataFrame:
    """One row for each record."""
    rows = [
        vars(record.run)
        | {setting: own.name for setting, own in record.run.own.items()}
        | {"digest": "-".join(own.digest for own in record.run.own.values()) or None}
        | record.result
        | {"case": record.run.case, "variant": record.run.variant}
        | {"complete": record.result["status"] in ("converged", "fixed")}
        for record in records
    ]
    # As objects at first, or a count in `start` beside a None would become a float.
    return pd.DataFrame(rows, columns=list(_COLUMNS), dtype=object).astype(_COLUMNS)
