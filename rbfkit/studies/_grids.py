"""Building grids of runs, and the grids of the paper's experiments."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..parameters import PRESETS, check
from ._runs import INDICATORS, Run, named

_SHIFT = 0.1 / math.sqrt(2)
_U4_CASES: list[dict[str, Any]] = [{}, {"y0": (_SHIFT, -_SHIFT)}, {"varrho": 3}]


def grid(**axes: Any) -> list[Run]:
    """Every combination of the given settings, without repeats. Join grids with ``+``.

    Parameters
    ----------
    **axes
        Settings of `Run`, each one value or a sequence of values. `problem` and `indicator`
        take your own `Problem` and function too, or a mapping from names to them.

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
    combinations = itertools.product(*(_axis(name, value) for name, value in axes.items()))
    runs = (Run(**dict(zip(axes, values, strict=True))) for values in combinations)
    return list(dict.fromkeys(runs))


def _axis(name: str, value: Any) -> list[Any]:
    values = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not values:
        raise ValueError(f"{name} is empty, which leaves no runs. Give at least one value.")
    if name in ("problem", "indicator") and isinstance(value, Mapping):
        return [named(each, name, str(label)) for label, each in value.items()]
    if name in ("problem", "indicator"):  # one snapshot serves all of the runs
        return [each if each is None else named(each, name) for each in values]
    one_point = name == "y0" and isinstance(value, Iterable) and np.ndim(values[0]) == 0
    return [values] if one_point else values


def indicator_grid(preset: str = "quick", **overrides: Any) -> list[Run]:
    """The paper's comparison on u1, u2 and u3: each indicator, m and mu, and uniform nodes.

    Parameters
    ----------
    preset : {"quick", "standard", "paper"}
        Sets the tolerances, seeds, node budget and uniform node counts.
    **overrides
        ``tol``, ``m``, ``mu`` or ``seed``: one value that replaces that axis, or None.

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

    It uses the indicator "est", at m=4 and mu=1 unless they are overridden.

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
        **axes | {"m": axes["m"][-1], "mu": axes["mu"][0]},
    )


def _axes(
    preset: str, *, tol: Any = None, m: Any = None, mu: Any = None, seed: Any = None
) -> dict[str, Any]:
    given = check(preset=preset, tol=tol, m=m, mu=mu, seed=seed)
    size = PRESETS[preset]
    return {
        "m": (2, 3, 4) if given.m is None else (given.m,),
        "mu": (1, 2) if given.mu is None else (given.mu,),
        "tol": size.tolerances if given.tol is None else given.tol,
        "seed": size.seeds if given.seed is None else given.seed,
        "max_nodes": size.max_nodes,
    }


def _comparison(axes: dict[str, Any], counts: tuple[int, ...], **case: Any) -> list[Run]:
    adaptive = grid(**case, indicator=INDICATORS, **axes)
    uniform = grid(**case, method="uniform", m=axes["m"], count=counts, seed=axes["seed"])
    return adaptive + uniform
