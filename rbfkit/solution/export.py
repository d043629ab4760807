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
from ..geometry.filling import simplices
from ..geometry.neighbors import Neighbors, distances
from ..geometry.nodes import NodeSet
from ..geometry.places import find_places
from ..stencils.interpolant import owners
from . import poles
from .fields import Piece
from .gradients import gradient_at
from .neighborhoods import nodes_around
from .result import Solution
from .selection import Selection
from .steep_corners import nodal_fields, steep_junctions
from .triangles import triangles_of


def _slopes(piece: Piece, places: NodeSet) -> dict[str, Array]:
    is_plane = places.domain.dimension == 2
    gradient = gradient_at(piece, places) if is_plane else piece.at(places, gradient=True)[1:]
    return dict(zip(("u_x", "u_y", "u_z"), gradient, strict=False))


def _coordinates(points: Array) -> dict[str, Array]:
    return dict(zip("xyz", points.T, strict=False))


def _nodal_fields(solution: Solution) -> dict[str, Array]:
    level, pieces = solution.level, solution._pieces
    fields = {"u": level.values, "spacing": level.spacing, "indicator": level.indicator}
    if level.error is not None:
        fields["error"] = level.error
    slopes = [_slopes(piece, piece.nodes) for piece in pieces]
    fields |= {name: np.concatenate([each[name] for each in slopes]) for name in slopes[0]}
    fields["region"] = np.concatenate([np.full(len(p.nodes), p.region) for p in pieces])
    return fields


def _mark_infinities(solution: Solution, table: pd.DataFrame, at_nodes: dict[str, Array]) -> None:
    """Mend the rows at steep corners and at sources, where the infinite part was left out."""
    if solution.domain.dimension != 2:
        return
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
    at_nodes = _nodal_fields(solution)
    table = pd.DataFrame(_coordinates(solution.nodes) | at_nodes)
    _mark_infinities(solution, table, at_nodes)
    return table


def _point(given: ArrayLike, name: str, d: int) -> Array:
    if d == 2:
        return as_point(given, name)
    if np.size(given) != d:
        raise ValueError(f"{name} must give {_checks.COORDINATE_NAMES[d]}, not {given!r}.")
    return _checks.point_array(np.reshape(given, (1, d)), name)[0]


def line_table(solution: Solution, start: ArrayLike, end: ArrayLike, count: int) -> pd.DataFrame:
    """Return a row for each of `count` points along a line."""
    d = solution.domain.dimension
    start, end = _point(start, "start", d), _point(end, "end", d)
    fractions = np.linspace(0, 1, _checks.integer(count, "count", 2))
    points = along(start, end, fractions) if d == 2 else np.linspace(start, end, len(fractions))
    at_nodes = _nodal_fields(solution)
    columns = {name: np.full(len(points), np.nan) for name in at_nodes}
    firsts = np.cumsum([0, *(len(piece.nodes) for piece in solution._pieces)])
    for piece, first in zip(solution._pieces, firsts, strict=False):
        rows, places = find_places(piece.nodes.domain, points, solution.domain.edge_width)
        if not len(places):
            continue
        if d == 2:  # where a piece may be stretched
            nearest = first + nodes_around(piece, places, 1)[:, 0]
        else:
            nearest = owners(piece.cloud, places.points, places.anchors())
        for name, values in at_nodes.items():
            columns[name][rows] = values[nearest]
        columns["u"][rows] = piece.at(places)[0]
        for name, values in _slopes(piece, places).items():
            columns[name][rows] = values
    distance = fractions * distances(start, end)
    table = pd.DataFrame({"distance": distance} | _coordinates(points) | columns)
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
    """Write the nodal fields on segments, triangles or tetrahedra, which leave holes open."""
    try:
        import meshio
    except ImportError as error:
        raise ImportError(
            "Writing VTK needs meshio. Install it with: pip install meshio"
        ) from error
    if Path(path).suffix not in (".vtu", ".vtk"):
        raise ValueError(f"Name the file with .vtu or .vtk, not {Path(path).name!r}.")
    d, fields = solution.domain.dimension, _nodal_fields(solution)
    if d == 2:
        points, cells, fields = _triangles(solution, fields)
    else:
        points, cells = solution.nodes, simplices(solution.domain, solution.nodes)
    zeros = np.zeros((len(points), 3 - d))
    fields["gradient"] = np.column_stack([*(fields.pop(f"u_{axis}") for axis in "xyz"[:d]), zeros])
    kind = ("line", "triangle", "tetra")[d - 1]
    mesh = meshio.Mesh(np.hstack([points, zeros]), [(kind, cells)], fields)
    with atomic_write(path) as temporary:
        mesh.write(temporary)


def _triangles(
    solution: Solution, fields: dict[str, Array]
) -> tuple[Array, Array, dict[str, Array]]:
    """Return the nodes and any bare corners, the triangles on them, and the fields at them."""
    points, start, cells = solution.nodes, 0, []
    for piece in solution._pieces:
        # Each material has its own nodes on an interface, so that kinks stay sharp.
        corners = piece.nodes.bare_junctions()
        numbers = np.append(
            start + np.arange(len(piece.nodes)), len(points) + np.arange(len(corners))
        )
        cells.append(numbers[triangles_of(piece, corners)])
        if len(corners):
            nearest = start + owners(piece.cloud, corners.points, corners.anchors())
            added = {name: values[nearest] for name, values in fields.items()}
            added["u"] = piece.at(corners)[0]
            fields = {name: np.append(values, added[name]) for name, values in fields.items()}
        points, start = np.vstack([points, corners.points]), start + len(piece.nodes)
    return points, np.vstack(cells), fields
