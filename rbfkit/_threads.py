"""Threads for compiled kernels, which release the interpreter lock.

A plain pool, unlike Numba's ``parallel=True``, compiles quickly, survives a fork and may be
entered from several threads. Work is split by rows, so no result depends on the thread count.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import numba
from threadpoolctl import LibController, ThreadpoolController

Result = TypeVar("Result")

THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
_LARGEST_CHUNK = 16_384  # short enough that Ctrl-C is answered promptly

_blas_lock = threading.Lock()
# For each open `serial_blas` block, the thread counts that it has to put back.
_owed: dict[object, dict[LibController, int]] = {}


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process id, because a forked child inherits no threads.

    The caller works too. One thread more would stall the others whenever it lost its core.
    """
    return ThreadPoolExecutor(max(THREADS - 1, 1), thread_name_prefix="rbfkit")


def _submit(task: Callable[[], Result]) -> Future[Result]:
    """Give a task to the pool, or run it here once the main thread has ended and closed it."""
    try:
        return _pool(os.getpid()).submit(task)
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise
    return _run_here(task)


def _run_here(task: Callable[[], Result]) -> Future[Result]:
    done: Future[Result] = Future()
    done.set_result(task())
    return done


def in_background(task: Callable[[], Result]) -> Future[Result]:
    """Start a task. It must call none of the user's functions, which may not be thread-safe."""
    return _submit(task) if THREADS > 1 else _run_here(task)


def started(items: Iterator[Result]) -> Iterator[Result]:
    """Begin to make the first of some items in the background."""
    first = in_background(lambda: list(islice(items, 1)))

    def resumed() -> Iterator[Result]:
        yield from first.result()
        yield from items

    return resumed()


def over_rows(kernel: Callable[..., None], count: int, *arguments: Any, grain: int = 256) -> None:
    """Run ``kernel(start, stop, *arguments)`` on chunks of at least `grain` of `count` rows.

    The caller takes chunks too, so a busy pool holds nothing up.
    """
    chunk = min(max(grain, 8 * -(-count // (48 * THREADS))), _LARGEST_CHUNK)
    starts = list(range(0, count, chunk))
    waiting = iter(starts)

    def work() -> None:
        for start in waiting:
            kernel(start, min(start + chunk, count), *arguments)

    helpers = [_submit(work) for _ in range(min(THREADS, len(starts)) - 1)]
    try:
        work()
    finally:
        starts.clear()  # after Ctrl-C, helpers find nothing more to do
    for helper in helpers:
        if not helper.cancel():
            helper.result()


@cache
def _blas_libraries() -> list[LibController]:
    import scipy.linalg  # noqa: F401  # its BLAS is found only once it is loaded

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: LibController, count: int) -> None:
    library.set_num_threads(count)
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()  # or threadpoolctl would ignore every other thread


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread: its sums then round alike everywhere, and it leaves us the cores.

    Some libraries have one setting for the whole process. A block that finds one limited already
    relies on another block, and takes over the duty to restore it if that one ends first.
    """
    block = object()
    with _blas_lock:
        _owed[block] = {lib: count for lib in _blas_libraries() if (count := lib.num_threads) != 1}
        for library in _owed[block]:
            _set_threads(library, 1)
    try:
        yield
    finally:
        with _blas_lock:
            for library, count in _owed.pop(block).items():
                if heirs := [owed for owed in _owed.values() if library not in owed]:
                    heirs[0][library] = count
                else:
                    _set_threads(library, count)
