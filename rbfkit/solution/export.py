"""Solutions as tables and as VTK files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from .._files import atomic_write
from .._types import Array
from ..refinement import triangulate
from ..stencils.interpolant import owners
from .result import Solution


def _nodal_fields(solution: Solution) -> dict[str, Array]:
    level = solution.level
    fields = {"u": level.values, "spacing": level.spacing, "indicator": level.indicator}
    if level.error is not None:
        fields["error"] = level.error
    pieces = solution._pieces
    slopes = [piece.at(piece.nodes, gradient=True)[1:] for piece in pieces]
    fields["u_x"], fields["u_y"] = np.hstack(slopes)
    fields["region"] = np.concatenate([np.full(len(p.nodes), p.region) for p in pieces])
    return fields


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
    fields = _nodal_fields(solution)
    points, start, cells = solution.nodes, 0, []
    for piece in solution._pieces:
        # Each material has its own nodes on an interface, so that kinks stay sharp.
        corners = piece.nodes.bare_junctions()
        numbers = np.append(
            start + np.arange(len(piece.nodes)), len(points) + np.arange(len(corners))
        )
        cells.append(numbers[triangulate(piece.nodes + corners)])
        if len(corners):
            nearest = start + owners(piece.cloud, corners.points, corners.anchors())
            added = {name: values[nearest] for name, values in fields.items()}
            added["u"] = piece.at(corners)[0]
            fields = {name: np.append(values, added[name]) for name, values in fields.items()}
        points, start = np.vstack([points, corners.points]), start + len(piece.nodes)
    zeros = np.zeros(len(points))
    fields["gradient"] = np.column_stack([fields.pop("u_x"), fields.pop("u_y"), zeros])
    mesh = meshio.Mesh(np.column_stack([points, zeros]), [("triangle", np.vstack(cells))], fields)
    with atomic_write(path) as temporary:
        mesh.write(temporary)
