"""Solutions on disk: a versioned ``.npz`` of plain arrays and one JSON header, with no pickle."""

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .._files import atomic_write
from .._types import Array
from ..geometry import Arc, Curve, Domain, Line, Solid
from ..geometry.curves import Spline
from ..geometry.nodes import NodeSet
from ..geometry.primitives import Ball, Box
from ..stencils.radial import as_kernel
from .curve_ends import End
from .fields import NodalPiece, PatchedPiece, Piece
from .fluxes import LabelFlux, gradient_fluxes, label_flux
from .packing import pack, unpack
from .result import Level, Solution
from .selection import RegionTag
from .series import Evolution, Modes, Series

FORMAT, VERSION = "rbfkit.solution", 3
MODES, EVOLUTION = "rbfkit.modes", "rbfkit.evolution"
_VERSIONS = {FORMAT: VERSION, MODES: 1, EVOLUTION: 1}

_SCALARS = ("status", "reason", "tol", "method", "m", "n", "rho", "unknowns", "name")
_SCALARS_SINCE_2 = {"axisymmetric": False, "estimate_is_trusted": False}
_LEVEL_ARRAYS = ("nodes", "values", "spacing", "indicator", "error", "marked")
_CURVES: dict[str, tuple[Any, tuple[str, ...]]] = {
    "line": (Line, ("start", "end")),
    "arc": (Arc, ("center", "radius", "start", "stop")),
    "spline": (Spline, ("knots", "controls")),
}


def _describe(curve: Curve) -> dict[str, Any]:
    for kind, (cls, fields) in _CURVES.items():
        if isinstance(curve, cls):
            values = {field: np.asarray(getattr(curve, field)).tolist() for field in fields}
            return {"kind": kind, "label": curve.label, **values}
    raise TypeError(f"A {type(curve).__name__} cannot be saved. Describe it with Parametric.")


def _curve(description: dict[str, Any]) -> Curve:
    cls, fields = _CURVES[description["kind"]]
    return cls(*(description[field] for field in fields), description["label"])


def _describe_loops(domain: Domain) -> list[list[dict[str, Any]]]:
    return [[_describe(curve) for curve in loop] for loop in domain.loops]


def _domain(loops: list[list[dict[str, Any]]], junctions: Array | None) -> Domain:
    return Domain.from_loops([[_curve(curve) for curve in loop] for loop in loops], junctions)


def _describe_shape(shape: Box | Ball) -> dict[str, Any]:
    kind = "box" if isinstance(shape, Box) else "ball"
    return {"kind": kind} | {name: np.asarray(each).tolist() for name, each in vars(shape).items()}


def _shape(description: dict[str, Any]) -> Box | Ball:
    labels = tuple(description["labels"])
    if description["kind"] == "ball":
        return Ball(np.array(description["center"], float), float(description["radius"]), labels)
    lower, upper = np.array([description["lower"], description["upper"]], float)
    return Box(lower, upper, labels)


def save(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write a solution to exactly `path`."""
    _write(path, *_contents(solution))


def save_series(series: Series, path: str | os.PathLike[str]) -> None:
    """Write modes or a run in time. An array that is the same as the first member's is left out."""
    if isinstance(series, Modes):
        kind, arrays = MODES, {"values": series.values, "errors": series.error_estimates}
    else:
        assert isinstance(series, Evolution)
        kind, arrays = EVOLUTION, {"times": series.times}
    headers, contents = zip(*map(_contents, series), strict=True)
    for number, own in enumerate(contents):
        for name, values in own.items():
            if not (number and np.array_equal(values, contents[0][name])):
                arrays[f"member{number}_{name}"] = values
    _write(path, {"format": kind, "version": _VERSIONS[kind], "members": headers}, arrays)


def _contents(solution: Solution) -> tuple[dict[str, Any], dict[str, Array]]:
    header = {
        "format": FORMAT,
        "version": VERSION,
        **{name: getattr(solution, name) for name in (*_SCALARS, *_SCALARS_SINCE_2)},
        "kernel": solution.kernel,
        "shape": solution.shape,
        "returned": solution._returned,
        "seconds": [level.seconds for level in solution.levels],
        "regions": solution._regions,
        "pieces": [],
        "fluxes": {label: flux.warning for label, flux in solution._fluxes.items()},
    }
    arrays: dict[str, Any] = {
        "fluxes": np.array([flux.value for flux in solution._fluxes.values()]),
    }
    if isinstance(solution.domain, Solid):  # whose one piece follows from the returned level
        header["shapes"] = [_describe_shape(shape) for shape in solution.domain.shapes]
    else:
        header["loops"] = _describe_loops(solution.domain)
        arrays["junctions"] = solution.domain.junctions
        for number, piece in enumerate(solution._pieces):
            own = piece.nodes.domain
            loops = None if own is solution.domain else _describe_loops(own)
            header["pieces"].append({"region": int(piece.region), "loops": loops})
            arrays |= {f"piece{number}_{name}": values for name, values in pack(piece).items()}
        arrays |= {f"piece{number}_ends": ends for number, ends in enumerate(solution._ends)}
    for number, level in enumerate(solution.levels):
        for name in _LEVEL_ARRAYS:
            if getattr(level, name) is not None:
                arrays[f"level{number}_{name}"] = getattr(level, name)
    return header, arrays


def _write(path: str | os.PathLike[str], header: dict[str, Any], arrays: dict[str, Any]) -> None:
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, header=np.array(json.dumps(header)), **arrays)


def load(path: str | os.PathLike[str]) -> Any:
    """Read what a `save` has written. It evaluates and plots as the original did.

    Returns
    -------
    Solution, Modes or Evolution

    Raises
    ------
    ValueError
        If the file is truncated, foreign, or from a later version of rbfkit.
    """
    unreadable = (ValueError, EOFError, OSError, TypeError, zipfile.BadZipFile, zlib.error)
    with Path(path).open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
        except (*unreadable, NotImplementedError, RuntimeError) as error:
            raise ValueError(
                f"{path} is not an rbfkit solution, or is truncated or damaged. "
                "Write it again with Solution.save."
            ) from error
    try:
        header = json.loads(str(arrays["header"]))
        is_ours, version = header["format"] in _VERSIONS, int(header["version"])
    except (KeyError, TypeError, ValueError):
        is_ours = False
    if not is_ours:
        raise ValueError(f"{path} is not an rbfkit solution: it was not written by Solution.save.")
    if version > (latest := _VERSIONS[header["format"]]):
        raise ValueError(
            f"{path} has format version {version}, and this rbfkit reads up to {latest}. "
            "Upgrade rbfkit."
        )
    try:
        if header["format"] != FORMAT:
            return _rebuild_series(header, arrays)
        return _rebuild(*_from_version_1(header, arrays) if version < 2 else (header, arrays))
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is a damaged rbfkit solution ({error!r}).") from error


def _rebuild_series(header: dict[str, Any], arrays: dict[str, Array]) -> Series:
    members: list[dict[str, Array]] = [{} for _ in header["members"]]
    for key, values in arrays.items():
        if key.startswith("member"):
            number, _, name = key.removeprefix("member").partition("_")
            members[int(number)][name] = values
    pairs = zip(header["members"], members, strict=True)
    solutions = [_rebuild(own_header, members[0] | own) for own_header, own in pairs]
    columns = [
        arrays[name] for name in (("values", "errors") if header["format"] == MODES else ("times",))
    ]
    if any(column.shape != (len(solutions),) for column in columns):
        raise ValueError("the members do not match the rest")
    return (Modes if header["format"] == MODES else Evolution)(solutions, *columns)


def _from_version_1(header: dict[str, Any], arrays: dict[str, Array]) -> tuple[Any, Any]:
    """Version 1 held one piece, of nodal values, and knew no regions."""
    header = header | _SCALARS_SINCE_2 | {"regions": [], "pieces": [{"region": -1, "loops": None}]}
    return header, arrays | {f"piece0_{name}": arrays[name] for name in ("curve", "t", "drift")}


def _fluxes_of_version_2(
    pieces: list[Piece], arrays: dict[str, Array], domain: Domain, axisymmetric: bool
) -> dict[str, LabelFlux]:
    """Version 2 held no fluxes, but `leaks`: what each curve adds to the flux of the gradient."""
    if not isinstance(pieces[0], PatchedPiece):
        return {}
    fluxes = []
    for number, piece in enumerate(pieces):
        own = piece.nodes.domain
        outer = np.isin(own.labels, domain.labels)[own.label_index]
        found, leaks = gradient_fluxes(piece, outer, axisymmetric), arrays[f"piece{number}_leaks"]
        if leaks.shape != outer.shape:
            raise ValueError("the leaks do not match the rest")
        fluxes.append(found._replace(finite=found.finite + leaks))
    return {label: label_flux(pieces, fluxes, label) for label in domain.labels}


def _plane_pieces(
    header: dict[str, Any], arrays: dict[str, Array], domain: Domain, level: Level, basis: Any
) -> list[Piece]:
    pieces, done = [], 0
    for number, entry in enumerate(header["pieces"]):
        prefix = f"piece{number}_"
        own = {key.removeprefix(prefix): v for key, v in arrays.items() if key.startswith(prefix)}
        part = _domain(entry["loops"], own["junctions"]) if entry["loops"] else domain
        here, done = slice(done, done + len(own["curve"])), done + len(own["curve"])
        node_set = NodeSet(part, level.nodes[here], own["curve"], own["t"])
        pieces.append(unpack(own, node_set, level.values[here], entry["region"], basis))
    if done != len(level.nodes):
        raise ValueError("the nodes do not match the domain")
    return pieces


def _ends(pieces: list[Piece], arrays: dict[str, Array]) -> tuple[Array, ...]:
    if "piece0_ends" not in arrays:
        return ()
    tables = tuple(arrays[f"piece{number}_ends"] for number in range(len(pieces)))
    for piece, table in zip(pieces, tables, strict=True):
        if table.shape != (2, len(piece.nodes.domain.curves), len(End._fields)):
            raise ValueError("the ends do not match the rest")
    return tables


def _rebuild(header: dict[str, Any], arrays: dict[str, Array]) -> Solution:
    if "shapes" in header:
        domain: Any = Solid([_shape(description) for description in header["shapes"]])
    else:
        domain = _domain(header["loops"], arrays.get("junctions"))
    levels = []
    for number, seconds in enumerate(header["seconds"]):
        nodes, *fields = (arrays[f"level{number}_{name}"] for name in _LEVEL_ARRAYS[:4])
        is_matched = all(field.shape == (len(nodes),) for field in fields)
        if nodes.shape[1:] != (domain.dimension,) or not is_matched:
            raise ValueError(f"the arrays of level {number} do not match")
        values, spacing, indicator = fields
        error, marked = (arrays.get(f"level{number}_{name}") for name in _LEVEL_ARRAYS[4:])
        levels.append(Level(nodes, values, spacing, indicator, error, seconds, marked))
    level, kernel = levels[header["returned"]], as_kernel(header.get("kernel"), header.get("shape"))
    basis = header["m"], header["n"], header["rho"], kernel
    if isinstance(domain, Solid):
        node_set = NodeSet.in_solid(domain, level.nodes)
        pieces: list[Piece] = [NodalPiece(node_set, level.values, 0 * level.nodes, *basis)]
    else:
        pieces = _plane_pieces(header, arrays, domain, level, basis)
    if header["version"] >= 3:
        stored = zip(header["fluxes"].items(), arrays["fluxes"].tolist(), strict=True)
        fluxes = {label: LabelFlux(value, warning) for (label, warning), value in stored}
    else:
        fluxes = _fluxes_of_version_2(pieces, arrays, domain, header["axisymmetric"])
    return Solution(
        domain=domain,
        _pieces=tuple(pieces),
        _regions=tuple(RegionTag(*tag) for tag in header["regions"]),
        _returned=header["returned"],
        _fluxes=fluxes,
        _ends=_ends(pieces, arrays),
        levels=tuple(levels),
        kernel=header.get("kernel"),
        shape=header.get("shape"),
        **{name: header[name] for name in (*_SCALARS, *_SCALARS_SINCE_2)},
    )
