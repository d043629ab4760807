"""Runs on a Dask cluster. Results return to the caller, so no file system is shared."""

import sys
from collections.abc import Generator, Sequence
from typing import Any

from ._measure import Record, failure, measure
from ._runs import Run


def on_cluster(
    runs: Sequence[Run], address: str, code: dict[str, dict[str, str]]
) -> Generator[Record, None, None]:
    """Yield the record of each run as it ends. Dask repeats the runs of a lost worker."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            'A scheduler needs Dask, the "cluster" extra: pip install "dask[distributed]".'
        ) from error
    try:
        client = Client(address, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error

    with client:
        if not client.nthreads():
            print(f"rbfkit: waiting for workers: start `dask worker {address}`.", file=sys.stderr)
        suspects = yield from _results(client, runs, code)
        # Dask blames a death on every run that the worker held, so each gets a trial of its own.
        for run in suspects:
            if len(suspects) == 1 or (yield from _results(client, [run], code)):
                yield failure(run, "Every worker that tried it died. It may need more memory.")


def _results(
    client: Any, runs: Sequence[Run], code: dict[str, dict[str, str]]
) -> Generator[Record, None, list[Run]]:
    """Yield the records, and return the runs that Dask gave up because their workers died."""
    from distributed import KilledWorker, as_completed

    pending, killed = dict(zip(client.map(measure, runs, pure=False), runs, strict=True)), []
    address = client.scheduler.address
    for future in as_completed(list(pending), loop=client.loop):
        run = pending.pop(future)
        if future.cancelled():
            raise ConnectionError(
                f"Lost the Dask scheduler at {address}. Run the study again to resume it."
            )
        try:
            record = future.result()
        except KilledWorker:
            killed.append(run)
            continue
        finally:
            future.release()  # or Dask would compute it again when its worker is lost
        _require_same_code(record.fingerprint, code[run.method])
        yield record
    return killed


def _require_same_code(there: dict[str, str], here: dict[str, str]) -> None:
    differences = [
        f"{name} is {there.get(name)} there and {value} here"
        for name, value in here.items()
        if there.get(name) != value
    ]
    if differences:
        raise RuntimeError(
            f"A Dask worker runs other code: {'; '.join(differences)}. "
            "Install the same rbfkit and libraries on every machine, and restart the workers."
        )
