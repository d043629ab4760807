"""What defines one run of a study."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .. import _checks
from ..indicators import BY_NAME
from ..problem import Problem
from ..stencils.radial import DEFAULT_SHAPE, formula_of
from ._own import Own

INDICATORS = ("est", "res", "ls", "fe")

# The settings that each method and each problem reads, beside the seed.
_SCHEME = ("m", "rho", "kernel", "shape", "ghosts")
_LOOP = ("tol", "indicator", "mu", "mark", "refine", "start", "max_nodes", "max_levels")
METHODS = {
    "adapt": (*_LOOP, *_SCHEME, "n"),
    "uniform": ("count", *_SCHEME, "n"),
    "uniform-wide": ("count", *_SCHEME),
    "solve": ("tol", "max_nodes"),
}
PROBLEMS = {
    "u1": ("a", "d"),
    "u2": ("a", "d"),
    "u3": ("a", "d"),
    "u4": ("varrho", "y0", "reading", "half_plane"),
}
# The settings in which a run may depart from the paper's, and those that take a user's object.
VARIATIONS = ("n", "rho", "kernel", "shape", "ghosts", "start", "mark", "refine")
NAMEABLE = ("problem", "indicator", "mark", "refine", "start")


@dataclass(frozen=True, kw_only=True)
class Run:
    """One solution of one problem.

    Settings that the method or the problem does not read become None, and `mu` becomes 1 for
    the indicators "ls" and "fe". Two runs that would compute the same are therefore equal.

    Parameters
    ----------
    problem : {"u1", "u2", "u3", "u4"} or Problem
    a, d, varrho, y0, reading, half_plane
        Passed to the problem's function in `rbfkit.gallery`.
    method : {"adapt", "uniform", "uniform-wide", "solve"}
        `rbfkit.adapt`, `rbfkit.solve_on` with `rbfkit.uniform_nodes`, or `rbfkit.solve`.
        "uniform-wide" takes the stencil size of degree m + 1, as `adapt` does at mu = 1.
    indicator : {"est", "res", "res-unscaled", "ls", "fe"} or callable
        A function, like a `Problem`, is copied as it is now, with the variables that it reads.
    m, mu, tol, seed, max_nodes, max_levels
        Passed to the method.
    n, rho, kernel, shape, ghosts, start, mark, refine
        As in `rbfkit.adapt`. The uniform methods take the first five too, but "uniform-wide" no n.
    count : int
        The number of uniform nodes to ask for.
    """

    problem: Any
    a: float | None = 1000.0
    d: int | None = 2
    varrho: float | None = 1.0
    y0: tuple[float, float] | None = (0.0, 0.0)
    reading: str | None = "prose"
    half_plane: bool | None = True
    method: str = "adapt"
    indicator: Any = "est"
    m: int | None = 4
    mu: int | None = 1
    tol: float | None = None
    count: int | None = None
    seed: int = 0
    max_nodes: int | None = 200_000
    max_levels: int | None = 100
    n: int | None = None
    rho: int | None = 3
    kernel: Any = None
    shape: float | None = None
    ghosts: bool | None = False
    start: Any = None
    mark: Any = None
    refine: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "problem", named(self.problem, "problem"))
        _choice(self.method, "method", tuple(METHODS))
        used = {"seed", *self.problem_settings, *METHODS[self.method]}
        used.discard("shape" if self.kernel is None else "rho")
        for name, convert in _SETTINGS.items():
            value = getattr(self, name)
            if value is None and name in VARIATIONS:
                value = DEFAULT_SHAPE if name == "shape" else getattr(Run, name)
            elif name in used and value is None:
                raise TypeError(f"A run of {self.problem} by {self.method!r} needs {name}.")
            is_set = name in used and value is not None
            object.__setattr__(self, name, convert(value, name) if is_set else None)
        if self.indicator in ("ls", "fe"):
            object.__setattr__(self, "mu", 1)

    @property
    def problem_settings(self) -> tuple[str, ...]:
        """The names of the settings that the problem reads."""
        return PROBLEMS.get(self.problem, ())

    @property
    def own(self) -> dict[str, Own]:
        """The settings that hold the user's own code."""
        return {name: value for name, value in vars(self).items() if isinstance(value, Own)}

    @property
    def case(self) -> str:
        """The problem with its settings that are not the default, such as "u4, varrho=3"."""
        changed = [
            f"{field.name}={_short(getattr(self, field.name))}"
            for field in fields(self)
            if field.name in self.problem_settings and getattr(self, field.name) != field.default
        ]
        return ", ".join([str(self.problem), *changed])

    @property
    def variant(self) -> str:
        """How the method departs from the paper's, such as "rho=5, mark=bulk". Empty if not."""
        return ", ".join(f"{name}={_short(value)}" for name, value in variations(self).items())


def variations(run: Run) -> dict[str, Any]:
    """Return those of a run's `VARIATIONS` that are not the default."""
    values = {name: getattr(run, name) for name in VARIATIONS}
    return {name: each for name, each in values.items() if each not in (None, getattr(Run, name))}


def named(value: Any, setting: str, name: str | None = None) -> str | int | Own:
    """Check a setting among `NAMEABLE`, and take a snapshot if it is the user's own."""
    if isinstance(value, Own):
        return value
    if setting == "start":
        if np.ndim(value) == 0:
            return _checks.integer(value, setting, 3)
        nodes = _checks.point_array(value, setting, 1 if np.ndim(value) == 1 else None)
        return Own.of(nodes, name or f"{len(nodes)} nodes")
    if setting in ("mark", "refine"):
        if not callable(value):
            raise TypeError(
                f"{setting} must be a function, or None for the paper's, not {value!r}."
            )
        return Own.of(value, name or getattr(value, "__name__", setting).strip("<>"))
    if setting == "problem" and isinstance(value, Problem):
        return Own.of(value, name or value.name or setting)
    if setting == "indicator" and callable(value):
        name = name or getattr(value, "__name__", setting).strip("<>")
        if name in (*INDICATORS, *METHODS):
            raise ValueError(f"The name {name!r} is taken. Pass indicator={{'my name': function}}.")
        return Own.of(value, name)
    choices, other = (PROBLEMS, "Problem") if setting == "problem" else (BY_NAME, "function")
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{setting} must be one of {listed} or a {other}, not {value!r}.")
    return str(value)


def _short(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_short, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _choice(value: Any, name: str, choices: tuple[Any, ...]) -> Any:
    if np.ndim(value) != 0 or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return choices[choices.index(value)]


def _exponent(value: Any, name: str) -> int:
    if _checks.integer(value, name, 3) % 2 == 0:
        raise ValueError(f"{name} must be odd, not {value}.")
    return int(value)


def _point(value: Any, name: str) -> tuple[float, ...]:
    if np.shape(value) != (2,):
        raise ValueError(f"{name} must be a pair of coordinates, not {value!r}.")
    return tuple(_checks.real(coordinate, name) for coordinate in value)


# Each check returns a plain Python value, so that equal runs have equal JSON.
_SETTINGS: dict[str, Callable[[Any, str], Any]] = {
    "a": _checks.positive,
    "d": lambda value, name: _choice(value, name, (1, 2, 3)),
    "varrho": _checks.positive,
    "y0": _point,
    "reading": lambda value, name: _choice(value, name, ("prose", "printed")),
    "half_plane": lambda value, name: _choice(value, name, (True, False)),
    "indicator": named,
    "m": lambda value, name: _checks.integer(value, name, 1),
    "mu": lambda value, name: _checks.integer(value, name, 1),
    "tol": _checks.positive,
    "count": lambda value, name: _checks.integer(value, name, 1),
    "seed": lambda value, name: _checks.integer(value, name, 0),
    "max_nodes": lambda value, name: _checks.integer(value, name, 1),
    "max_levels": lambda value, name: _checks.integer(value, name, 1),
    "n": lambda value, name: _checks.integer(value, name, 1),
    "rho": _exponent,
    "kernel": lambda value, name: formula_of(value),
    "shape": _checks.positive,
    "ghosts": lambda value, name: _choice(value, name, (True, False)),
    "start": named,
    "mark": named,
    "refine": named,
}
