"""Solutions as tables and as VTK files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _checks
from .._files import atomic_write
from .._types import Array
from ..geometry.curves import along, as_point
from ..geometry.neighbors import Neighbors, distances
from ..geometry.places import find_places
from ..refinement import triangulate
from ..stencils.interpolant import owners
from . import poles
from .gradients import gradient_at
from .neighborhoods import nodes_around
from .result import Solution
from .selection import Selection
from .steep_corners import nodal_fields, steep_junctions


def _nodal_fields(solution: Solution) -> dict[str, Array]:
    level, pieces = solution.level, solution._pieces
    fields = {"u": level.values, "spacing": level.spacing, "indicator": level.indicator}
    if level.error is not None:
        fields["error"] = level.error
    fields["u_x"], fields["u_y"] = np.hstack([gradient_at(piece, piece.nodes) for piece in pieces])
    fields["region"] = np.concatenate([np.full(len(p.nodes), p.region) for p in pieces])
    return fields


def _mark_infinities(solution: Solution, table: pd.DataFrame, at_nodes: dict[str, Array]) -> None:
    """Mend the rows at steep corners and at sources, where the infinite part was left out."""
    pieces, points = solution._pieces, table[["x", "y"]].to_numpy()
    fields = nodal_fields(solution, np.hypot(at_nodes["u_x"], at_nodes["u_y"]))
    masks = steep_junctions(solution, fields)
    steep = [piece.nodes.domain.junctions[mask] for piece, mask in zip(pieces, masks, strict=True)]
    for point, limit in poles.sources(Selection(list(pieces))):
        table.loc[distances(points, point) <= solution.domain.rounding, "u"] = limit
        steep.append(point[None])
    if len(corners := np.vstack(steep)):
        gaps = distances(corners[Neighbors(corners).nearest(1, points)[:, 0]], points)
        table.loc[gaps <= solution.domain.rounding, ["u_x", "u_y"]] = np.inf


def node_table(solution: Solution) -> pd.DataFrame:
    """Return a row for each node."""
    (x, y), at_nodes = solution.nodes.T, _nodal_fields(solution)
    table = pd.DataFrame({"x": x, "y": y, **at_nodes})
    _mark_infinities(solution, table, at_nodes)
    return table


def line_table(solution: Solution, start: ArrayLike, end: ArrayLike, count: int) -> pd.DataFrame:
    """Return a row for each of `count` points along a line."""
    start, end = as_point(start, "start"), as_point(end, "end")
    fractions = np.linspace(0, 1, _checks.integer(count, "count", 2))
    points, at_nodes = along(start, end, fractions), _nodal_fields(solution)
    columns = {name: np.full(len(points), np.nan) for name in at_nodes}
    firsts = np.cumsum([0, *(len(piece.nodes) for piece in solution._pieces)])
    for piece, first in zip(solution._pieces, firsts, strict=False):
        rows, places = find_places(piece.nodes.domain, points, solution.domain.edge_width)
        if not len(places):
            continue
        nearest = first + nodes_around(piece, places, 1)[:, 0]
        for name, values in at_nodes.items():
            columns[name][rows] = values[nearest]
        columns["u"][rows] = piece.at(places)[0]
        columns["u_x"][rows], columns["u_y"][rows] = gradient_at(piece, places)
    (x, y), distance = points.T, fractions * distances(start, end)
    table = pd.DataFrame({"distance": distance, "x": x, "y": y, **columns})
    _mark_infinities(solution, table, at_nodes)
    return table.astype({"region": "Int64"})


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
