"""Running a study, and reading what it has stored."""

import os
import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import pandas as pd
from tqdm.auto import tqdm

from .. import _checks
from . import _store
from ._cluster import on_cluster
from ._fingerprint import fingerprint
from ._local import on_processes
from ._measure import Record
from ._runs import METHODS, NAMEABLE, Run
from ._table import table


def run(
    runs: Iterable[Run],
    store: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Carry out the runs that `store` does not hold yet, and return them all.

    Each run is stored when it ends, so a study that was stopped resumes where it was. A stored
    run is repeated if it failed, or if the source or libraries that it runs have changed.

    Parameters
    ----------
    runs : iterable of Run
        From `grid` or a ready grid.
    store : path
        The folder of stored runs, created if need be. Studies may share one.
    workers : int, optional
        The number of local processes, each with one thread; one per core by default.
    scheduler : str, optional
        The address of a Dask scheduler to use instead of local processes.
    progress : bool, optional
        Whether to show a progress bar; by default, only in a terminal.

    Returns
    -------
    pandas.DataFrame
        A row for each distinct run, in the order given. Its columns are ``case`` and the
        settings of `Run`, then ``status``, ``complete``, ``nodes``, ``levels``, ``error``,
        ``error_estimate``, ``error_ratio``, ``seconds``, ``reason``, ``parallel_seconds``,
        ``digest`` and ``variant``. The settings from ``n`` on come just before the last, which sums
        them up. ``complete`` is False where a run failed or stopped short of its tolerance.
        ``parallel_seconds`` counts only the longer of a level's two solves. ``digest`` tells
        apart the versions of your own problem and functions.
    """
    runs = _distinct(runs)
    if workers is not None:
        _checks.integer(workers, "workers", 1)
    if workers is not None and scheduler is not None:
        raise ValueError("Give workers for local processes or scheduler for a cluster, not both.")
    folder, code = Path(store), _current_code()
    folder.mkdir(parents=True, exist_ok=True)

    records: dict[Run, Record] = {}
    for each in runs:
        stored = _store.read(_store.location(folder, each, code[each.method]))
        # A failure may have been the machine's, so it gets another try.
        if stored and stored.result["status"] != "failed":
            records[each] = stored

    if missing := [each for each in runs if each not in records]:
        ending = (
            on_processes(missing, workers)
            if scheduler is None
            else on_cluster(missing, scheduler, code)
        )
        with closing(ending), _bar(len(records), len(runs), progress) as bar:
            for record in ending:
                _store.write(folder, record)
                records[record.run] = record
                bar.update()
    return table(records[each] for each in runs)


def load(store: str | os.PathLike[str]) -> pd.DataFrame:
    """Read every run in `store` and compute nothing, even while a study is writing to it.

    Parameters
    ----------
    store : path
        A folder that `run` has used.

    Returns
    -------
    pandas.DataFrame
        The columns of `run`, and ``stale``: True where other code made the row.
    """
    if not Path(store).is_dir():
        raise FileNotFoundError(f"There is no folder {store}. Give the store of a study.")
    stored = map(_store.read, sorted(Path(store).glob("[!.]*.json")))
    records, code = [record for record in stored if record], _current_code()
    stale = pd.Series([each.fingerprint != code[each.run.method] for each in records], dtype=bool)
    return table(records).assign(stale=stale)


def _current_code() -> dict[str, dict[str, str]]:
    return {method: fingerprint(method) for method in METHODS}


def _distinct(runs: Iterable[Run]) -> list[Run]:
    listed = list(runs) if isinstance(runs, Iterable) else None
    if listed is None or not all(isinstance(each, Run) for each in listed):
        raise TypeError("runs must be a list of Run objects, such as studies.grid returns.")
    for setting in NAMEABLE:
        names = Counter(map(str, {getattr(each, setting) for each in listed}))
        if shared := [name for name, count in names.items() if count > 1]:
            raise ValueError(
                f"Different {setting}s share the name {shared[0]!r}, so their rows would be mixed. "
                f"Name them in the grid: {setting}={{'first': ..., 'second': ...}}."
            )
    return list(dict.fromkeys(listed))


def _bar(done: int, total: int, progress: bool | None) -> tqdm:
    shown = sys.stderr.isatty() if progress is None else progress
    return tqdm(initial=done, total=total, unit="run", leave=False, disable=not shown)
