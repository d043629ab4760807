"""Threads for compiled kernels, which release the interpreter lock.

A plain pool, unlike Numba's ``parallel=True``, compiles quickly, survives a fork and may be
entered from several threads. Work is split by rows, so no result depends on the thread count.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
_LARGEST_CHUNK = 16_384  # short enough that Ctrl-C is answered promptly


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process id, because a forked child inherits no threads."""
    return ThreadPoolExecutor(THREADS, thread_name_prefix="rbfkit")


def in_background(task: Callable[[], Result]) -> Future[Result]:
    """Start a task. It must call none of the user's functions, which may not be thread-safe."""
    if THREADS > 1:
        return _pool(os.getpid()).submit(task)
    done: Future[Result] = Future()
    done.set_result(task())
    return done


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

    helpers = [_pool(os.getpid()).submit(work) for _ in range(min(THREADS, len(starts)) - 1)]
    try:
        work()
    finally:
        starts.clear()  # after Ctrl-C, helpers find nothing more to do
    for helper in helpers:
        if not helper.cancel():
            helper.result()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS on one thread: its sums then round alike everywhere, and it leaves us the cores."""
    return _controller().limit(limits=1, user_api="blas")
