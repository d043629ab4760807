"""Runs on local processes."""

import os
import threading
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

import loky
import psutil

from ._measure import Record, failure, measure, warm_up
from ._runs import Run

# One thread for each process: the cores are not oversubscribed, and times can be compared.
_ONE_THREAD = {
    "MKL_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


def _worker() -> loky.ProcessPoolExecutor:
    """A pool of one, so that a process that dies takes only its own run with it.

    Unlike multiprocessing, loky does not import the caller's script again.
    """
    return loky.ProcessPoolExecutor(
        1, env=_ONE_THREAD, initializer=_end_with, initargs=(os.getpid(),)
    )


def _end_with(parent: int) -> None:
    """Leave no worker behind when the study is killed, as by restarting a kernel."""

    def watch() -> None:
        psutil.Process(parent).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_processes(runs: Sequence[Run], workers: int | None) -> Generator[Record, None, None]:
    """Yield the record of each run as it ends."""
    for run in runs:
        warm_up(run)  # compile here, once, and the workers find the kernels on disk
    # loky replaces a worker whose memory has grown, as it does on any large run. Nothing is lost.
    # Its earlier versions say "stopped". A worker that dies gives an error, and not this warning.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", UserWarning, "loky")
    waiting = list(reversed(runs))
    pools = [_worker() for _ in range(min(workers or loky.cpu_count(), len(runs)))]
    idle = list(range(len(pools)))
    busy: dict[Future[Record], tuple[int, Run]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                slot, run = idle.pop(), waiting.pop()
                busy[pools[slot].submit(measure, run)] = slot, run
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                slot, run = busy.pop(future)
                idle.append(slot)
                if isinstance(future.exception(), BrokenExecutor):
                    pools[slot].shutdown()
                    pools[slot] = _worker()
                    yield failure(run, "The worker process died. It may have run out of memory.")
                else:
                    yield future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(busy))
