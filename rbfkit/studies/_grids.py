"""Building grids of runs, and the grids of the paper's experiments."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..parameters import PRESETS, check
from ._runs import INDICATORS, NAMEABLE, Run, named

_SHIFT = 0.1 / math.sqrt(2)
_U4_CASES: list[dict[str, Any]] = [{}, {"y0": (_SHIFT, -_SHIFT)}, {"varrho": 3}]


def grid(**axes: Any) -> list[Run]:
    """Every combination of the given settings, without repeats. Join grids with ``+``.

    Parameters
    ----------
    **axes
        Settings of `Run`, each one value or a sequence of values. `problem`, `indicator`, `mark`,
        `refine` and `start` take your own `Problem`, function or nodes too, or a mapping from names
        to them.

    Returns
    -------
    list of Run

    Examples
    --------
    The indicator "ls" does not depend on `mu`, so it runs once:

    >>> len(grid(problem="u1", tol=1e-2, indicator=["est", "ls"], mu=[1, 2]))
    3
    """
    known = [field.name for field in fields(Run)]
    for name in axes:
        if name not in known:
            raise TypeError(f"A run has no setting {name!r}. It has: {', '.join(known)}.")
    if axes.get("shape") is not None and axes.get("kernel") is None:
        raise ValueError("r**rho has no shape. Give a kernel too, such as kernel='gaussian'.")
    combinations = itertools.product(*(_axis(name, value) for name, value in axes.items()))
    runs = (Run(**dict(zip(axes, values, strict=True))) for values in combinations)
    return list(dict.fromkeys(runs))


def _axis(name: str, value: Any) -> list[Any]:
    values = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not values:
        raise ValueError(f"{name} is empty, which leaves no runs. Give at least one value.")
    if name in NAMEABLE and isinstance(value, Mapping):
        return [
            None if each is None else named(each, name, str(key)) for key, each in value.items()
        ]
    one_point = name == "y0" and isinstance(value, Iterable) and np.ndim(values[0]) == 0
    if one_point or (name == "start" and _is_one_node_set(values)):
        values = [values]
    if name in NAMEABLE:  # one snapshot serves all of the runs
        return [None if each is None else named(each, name) for each in values]
    return values


def _is_one_node_set(values: list[Any]) -> bool:
    """Tell the points of one start from a list of starts, which are counts or sets of points."""
    if np.ndim(values[0]) == 1:
        return len(values[0]) <= 3
    return len(values) > 1 and any(isinstance(each, float) and each % 1 for each in values)


def indicator_grid(preset: str = "quick", **overrides: Any) -> list[Run]:
    """The paper's comparison on u1, u2 and u3: each indicator, m and mu, and uniform nodes.

    Parameters
    ----------
    preset : {"quick", "standard", "paper"}
        Sets the tolerances, seeds, node budget and uniform node counts.
    **overrides
        ``tol``, ``m``, ``mu`` or ``seed``: a value or a list that replaces that axis, or None.

    Returns
    -------
    list of Run
    """
    axes = _axes(preset, **overrides)
    return _comparison(axes, PRESETS[preset].counts, problem=["u1", "u2", "u3"])


def singularity_grid(preset: str = "quick", **overrides: Any) -> list[Run]:
    """The same comparison on u4: as it is, with y0 moved outside, and with varrho=3.

    At m = 2 the uniform baseline is unstable, so "uniform-wide" runs beside it.

    Parameters
    ----------
    preset, **overrides
        As for `indicator_grid`.

    Returns
    -------
    list of Run
    """
    axes = _axes(preset, **overrides)
    counts = PRESETS[preset].counts
    wide = {"method": "uniform-wide", "m": 2, "count": counts, "seed": axes["seed"]}
    runs = []
    for case in _U4_CASES:
        runs += _comparison(axes, counts, problem="u4", **case)
        runs += grid(problem="u4", **case, **wide) if 2 in axes["m"] else []
    return runs


def reading_grid(preset: str = "quick", **overrides: Any) -> list[Run]:
    """Both readings of u4 at varrho=1 and 3, with and without the half-plane stencils.

    It uses the indicator "est", at the highest m and the lowest mu: by default 4 and 1.

    Parameters
    ----------
    preset, **overrides
        As for `indicator_grid`.

    Returns
    -------
    list of Run
    """
    axes = _axes(preset, **overrides)
    return grid(
        problem="u4",
        varrho=[1, 3],
        reading=["prose", "printed"],
        half_plane=[True, False],
        **axes | {"m": max(axes["m"]), "mu": min(axes["mu"])},
    )


def _axes(
    preset: str, *, tol: Any = None, m: Any = None, mu: Any = None, seed: Any = None
) -> dict[str, Any]:
    given = check(preset=preset, tol=tol, m=m, mu=mu, seed=seed, lists=True)
    size = PRESETS[preset]
    return {
        "m": given.m or (2, 3, 4),
        "mu": given.mu or (1, 2),
        "tol": given.tol or size.tolerances,
        "seed": given.seed or size.seeds,
        "max_nodes": size.max_nodes,
    }


def _comparison(axes: dict[str, Any], counts: tuple[int, ...], **case: Any) -> list[Run]:
    adaptive = grid(**case, indicator=INDICATORS, **axes)
    uniform = grid(**case, method="uniform", m=axes["m"], count=counts, seed=axes["seed"])
    return adaptive + uniform
