"""The arguments of `solve`, checked."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from .accuracy import Accuracy


class _Default(float):
    """A tolerance that the user did not give."""


DEFAULT_TOL = _Default(1e-6)


class Settings(NamedTuple):
    """What `solve` documents, with `resolve` as points (K, 2)."""

    accuracy: Accuracy
    m: int | None
    mu: int
    resolve: Array
    scan: int
    seed: int
    max_nodes: int
    max_levels: int


def checked_settings(
    tol: float,
    rtol: float | None,
    m: int | None,
    mu: int,
    resolve: ArrayLike,
    scan: int,
    seed: int,
    max_nodes: int,
    max_levels: int,
) -> Settings:
    """Refuse any argument that is out of range."""
    points = np.atleast_2d(resolve)
    return Settings(
        _accuracy(tol, rtol),
        None if m is None else _checks.integer(m, "m", 2),
        _checks.integer(mu, "mu", 1),
        _checks.point_array(points, "resolve", 2) if points.size else np.empty((0, 2)),
        _checks.integer(scan, "scan", 1000),
        _checks.integer(seed, "seed", 0),
        _checks.integer(max_nodes, "max_nodes", 100),
        _checks.integer(max_levels, "max_levels", 1),
    )


def _accuracy(tol: float, rtol: float | None) -> Accuracy:
    if rtol is None:
        return Accuracy(_checks.positive(tol, "tol"), 0.0)
    if _checks.positive(rtol, "rtol") >= 1:
        raise ValueError(f"rtol is a share of the range of u, so it must be below 1, not {rtol}.")
    return Accuracy(0.0 if tol is DEFAULT_TOL else _checks.positive(tol, "tol"), float(rtol))
