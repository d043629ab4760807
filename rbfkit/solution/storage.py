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
from ..geometry import Arc, Curve, Domain, Line
from ..geometry.curves import Spline
from ..geometry.nodes import NodeSet
from .result import Level, Solution

FORMAT, VERSION = "rbfkit.solution", 1

_SCALARS = ("status", "reason", "tol", "method", "m", "n", "rho", "unknowns", "name")
_LEVEL_ARRAYS = ("nodes", "values", "spacing", "indicator", "error")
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


def save(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write a solution to exactly `path`."""
    header = {
        "format": FORMAT,
        "version": VERSION,
        **{name: getattr(solution, name) for name in _SCALARS},
        "returned": solution._returned,
        "seconds": [level.seconds for level in solution.levels],
        "loops": [[_describe(curve) for curve in loop] for loop in solution.domain.loops],
    }
    arrays: dict[str, Any] = {"curve": solution._node_set.curve, "t": solution._node_set.t}
    arrays["drift"] = solution._drift
    for number, level in enumerate(solution.levels):
        for name in _LEVEL_ARRAYS:
            if getattr(level, name) is not None:
                arrays[f"level{number}_{name}"] = getattr(level, name)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, header=np.array(json.dumps(header)), **arrays)


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a solution written by `Solution.save`. It evaluates and plots as the original did.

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
        is_ours, version = header["format"] == FORMAT, int(header["version"])
    except (KeyError, TypeError, ValueError):
        is_ours = False
    if not is_ours:
        raise ValueError(f"{path} is not an rbfkit solution: it was not written by Solution.save.")
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this rbfkit reads up to {VERSION}. "
            "Upgrade rbfkit."
        )
    try:
        return _rebuild(header, arrays)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is a damaged rbfkit solution ({error!r}).") from error


def _rebuild(header: dict[str, Any], arrays: dict[str, Array]) -> Solution:
    levels = []
    for number, seconds in enumerate(header["seconds"]):
        nodes, *fields = (arrays[f"level{number}_{name}"] for name in _LEVEL_ARRAYS[:-1])
        if nodes.shape[1:] != (2,) or any(field.shape != (len(nodes),) for field in fields):
            raise ValueError(f"the arrays of level {number} do not match")
        values, spacing, indicator = fields
        error = arrays.get(f"level{number}_error")
        levels.append(Level(nodes, values, spacing, indicator, error, seconds))
    domain = Domain.from_loops([[_curve(curve) for curve in loop] for loop in header["loops"]])
    nodes, curve, t = levels[header["returned"]].nodes, arrays["curve"], arrays["t"]
    if not curve.shape == t.shape == (len(nodes),) or curve.max() >= len(domain.curves):
        raise ValueError("the nodes do not match the domain")
    if arrays["drift"].shape != nodes.shape:
        raise ValueError("the drift does not match the nodes")
    scalars = {name: header[name] for name in _SCALARS}
    return Solution(
        NodeSet(domain, nodes, curve, t),
        arrays["drift"],
        header["returned"],
        tuple(levels),
        **scalars,
    )
