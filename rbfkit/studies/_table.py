"""Records as a tidy table."""

from collections.abc import Iterable
from dataclasses import asdict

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
}


def table(records: Iterable[Record]) -> pd.DataFrame:
    """One row for each record."""
    rows = [
        asdict(record.run)
        | record.result
        | {"case": record.run.case, "complete": record.result["status"] in ("converged", "fixed")}
        for record in records
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
