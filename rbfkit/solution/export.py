"""Solutions as tables and as VTK files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from .._files import atomic_write
from .._types import Array
from ..refinement import triangulate
from .result import Solution


def _nodal_fields(solution: Solution) -> dict[str, Array]:
    level = solution.level
    fields = {"u": level.values, "spacing": level.spacing, "indicator": level.indicator}
    return fields if level.error is None else {**fields, "error": level.error}


def node_table(solution: Solution) -> pd.DataFrame:
    """Return a row for each node."""
    x, y = solution.nodes.T
    return pd.DataFrame({"x": x, "y": y, **_nodal_fields(solution)})


def level_table(solution: Solution) -> pd.DataFrame:
    """Return a row for each level, with the largest indicator and error."""
    rows = [
        {
            "nodes": len(level.nodes),
            "indicator": level.indicator.max(),
            "error": np.nan if level.error is None else np.nanmax(level.error),
            "seconds": level.seconds,
        }
        for level in solution.levels
    ]
    return pd.DataFrame(rows).rename_axis("level")


def write_vtk(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write the nodal fields on triangles that leave holes and notches open."""
    try:
        import meshio
    except ImportError as error:
        raise ImportError(
            "Writing VTK needs meshio. Install it with: pip install meshio"
        ) from error
    if Path(path).suffix not in (".vtu", ".vtk"):
        raise ValueError(f"Name the file with .vtu or .vtk, not {Path(path).name!r}.")
    points = np.column_stack([solution.nodes, np.zeros(len(solution.nodes))])
    cells = [("triangle", triangulate(solution._node_set))]
    with atomic_write(path) as temporary:
        meshio.Mesh(points, cells, point_data=_nodal_fields(solution)).write(temporary)
