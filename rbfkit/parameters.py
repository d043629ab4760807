"""The parameters that the notebooks share, and the presets that size their studies."""

import numbers
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _checks

__all__ = ["PRESETS", "Parameters", "Preset", "check"]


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

    tol: float | None
    m: int | None
    mu: int | None
    seed: int | None
    preset: str
    output_dir: Path
    workers: int | None
    scheduler: str | None


def check(
    *,
    tol: float | str | None = None,
    m: int | str | None = None,
    mu: int | str | None = None,
    seed: int | str | None = None,
    preset: str = "quick",
    output_dir: str | os.PathLike[str] | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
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

    Returns
    -------
    Parameters
        The same names as attributes.

    Examples
    --------
    >>> check(tol="1e-3", m=4).tol
    0.001
    """
    if not isinstance(preset, str) or preset.strip().lower() not in PRESETS:
        raise ValueError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}.")
    preset = preset.strip().lower()
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise TypeError(f"scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}.")
    return Parameters(
        tol=None if tol is None else _checks.positive(_number(tol, "tol", "1e-3"), "tol"),
        m=_whole(m, "m", 1),
        mu=_whole(mu, "mu", 1),
        seed=_whole(seed, "seed", 0),
        preset=preset,
        output_dir=Path("outputs", preset) if output_dir is None else _folder(output_dir),
        workers=_whole(workers, "workers", 1),
        scheduler=scheduler,
    )


def _number(value: Any, name: str, example: str) -> Any:
    if isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        return value
    raise ValueError(f"{name} must be one number, written like {example}, not {value!r}.")


def _whole(value: Any, name: str, minimum: int) -> int | None:
    if value is None:
        return None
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
