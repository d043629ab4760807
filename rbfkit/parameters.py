"""The parameters that the notebooks share, and the presets that size their studies."""

import ast
import numbers
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import _checks

__all__ = ["PRESETS", "Parameters", "Preset", "check", "parse"]

_WORDS = {"true": True, "false": False, "null": None}


@dataclass(frozen=True)
class Preset:
    """How large the studies are.

    Attributes
    ----------
    tolerances, seeds : tuple
        The values of ``tol`` and ``seed`` that a study runs.
    max_nodes : int
        The node budget of each adaptive run.
    counts : tuple of int
        The node counts of the uniform baseline.
    """

    tolerances: tuple[float, ...]
    seeds: tuple[int, ...]
    max_nodes: int
    counts: tuple[int, ...]


def _tolerances(*steps: int) -> tuple[float, ...]:
    """Pick from the paper's 10^(-2 - k/5), rounded because powers differ between platforms."""
    return tuple(float(f"{10 ** (-2 - k / 5):.6g}") for k in steps)


PRESETS = {
    "quick": Preset(_tolerances(0, 3), (0, 1), 15_000, (250, 1_000, 4_000, 16_000)),
    "standard": Preset(
        _tolerances(0, 3, 5, 8, 10), (0, 1, 2), 250_000, tuple(250 * 4**k for k in range(6))
    ),
    "paper": Preset(
        _tolerances(*range(11)), tuple(range(10)), 1_000_000, tuple(250 * 2**k for k in range(13))
    ),
}


@dataclass(frozen=True)
class Parameters:
    """A notebook's checked parameters, as `check` describes them. None means not given."""

    tol: float | tuple[float, ...] | None
    m: int | tuple[int, ...] | None
    mu: int | tuple[int, ...] | None
    seed: int | tuple[int, ...] | None
    preset: str
    output_dir: Path
    workers: int | None
    scheduler: str | None


def check(
    *,
    tol: Any = None,
    m: Any = None,
    mu: Any = None,
    seed: Any = None,
    preset: str = "quick",
    output_dir: str | os.PathLike[str] | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    lists: bool = False,
) -> Parameters:
    """Validate and convert the values of a notebook's ``parameters`` cell.

    Numbers may come as text, because YAML reads ``1e-3`` as a string. Nothing is written.

    Parameters
    ----------
    tol : float, optional
        The tolerance, above zero.
    m : int, optional
        The polynomial degree, at least 1.
    mu : int, optional
        The extra degree of the error estimate, at least 1.
    seed : int, optional
        The seed of the starting nodes, at least 0.
    preset : {"quick", "standard", "paper"}
        A key of `PRESETS`, in upper or lower case.
    output_dir : path, optional
        The folder for figures, tables and stored runs; ``outputs/<preset>`` by default.
    workers : int, optional
        The number of local processes for studies; one per core by default.
    scheduler : str, optional
        The address of a Dask scheduler that runs the studies instead.
    lists : bool
        Let `tol`, `m`, `mu` and `seed` be lists too, and return those that are given as tuples.

    Returns
    -------
    Parameters
        The same names as attributes.

    Examples
    --------
    >>> check(tol="1e-3", m=4).tol
    0.001
    >>> check(m="[3, 4]", lists=True).m
    (3, 4)
    """
    if not isinstance(preset, str) or preset.strip().lower() not in PRESETS:
        raise ValueError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}.")
    preset = preset.strip().lower()
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise TypeError(f"scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}.")

    def axis(value: Any, name: str, convert: Callable[..., Any], *limits: int) -> Any:
        if value is None:
            return None
        if not lists:
            return convert(value, name, *limits)
        return tuple(dict.fromkeys(convert(each, name, *limits) for each in _listed(value, name)))

    return Parameters(
        tol=axis(tol, "tol", _positive),
        m=axis(m, "m", _whole, 1),
        mu=axis(mu, "mu", _whole, 1),
        seed=axis(seed, "seed", _whole, 0),
        preset=preset,
        output_dir=Path("outputs", preset) if output_dir is None else _folder(output_dir),
        workers=None if workers is None else _whole(workers, "workers", 1),
        scheduler=scheduler,
    )


def parse(value: Any) -> Any:
    """Read text as a number or another Python literal, if it is one, also in lists and dicts.

    Plain papermill hands over ``1e-3`` from a file, and a list from ``-p``, as text.

    Examples
    --------
    >>> parse({"shape": ["5e-1", 2], "kernel": "gaussian"})
    {'shape': [0.5, 2], 'kernel': 'gaussian'}
    """
    if isinstance(value, dict):
        return {key: parse(each) for key, each in value.items()}
    if isinstance(value, list):
        return [parse(each) for each in value]
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[-+]?[0-9]+", value):
        return int(value)  # Python refuses 010, and YAML reads it as 8
    with suppress(SyntaxError, TypeError, ValueError):
        return ast.literal_eval(value)
    return _WORDS.get(value.lower(), value)


def _listed(value: Any, name: str) -> list[Any]:
    # Without brackets, 1,5 may be a number with a decimal comma.
    if isinstance(value, str) and value.strip().startswith(("[", "(")):
        value = parse(value.strip())
    if isinstance(value, np.ndarray):
        value = value.tolist()
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise ValueError(f"{name} must hold at least one value, not {value!r}.")
    return values


def _positive(value: Any, name: str) -> float:
    return _checks.positive(_number(value, name, "1e-3"), name)


def _number(value: Any, name: str, example: str) -> Any:
    if isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        return value
    raise ValueError(f"{name} must be one number, written like {example}, not {value!r}.")


def _whole(value: Any, name: str, minimum: int) -> int:
    number = _number(value, name, "2")
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    return _checks.integer(number, name, minimum)


def _folder(value: Any) -> Path:
    # Papermill passes a folder named 2024 as a number.
    if type(value) is int:
        value = str(value)
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise TypeError(f"output_dir must be the path of a folder, not {value!r}.")
    folder = Path(value).expanduser()
    for part in (folder, *folder.parents):
        if part.is_file():
            raise ValueError(f"output_dir must be a folder, but {part} is a file.")
    return folder
