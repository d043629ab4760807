"""Threads for compiled kernels, which release the interpreter lock.

A plain pool, unlike Numba's ``parallel=True``, compiles quickly, survives a fork and may be
entered from several threads. Work is split by rows, so no result depends on the thread count.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
_LARGEST_CHUNK = 16_384  # short enough that Ctrl-C is answered promptly


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process id, because a forked child inherits no threads."""
    return ThreadPoolExecutor(THREADS, thread_name_prefix="rbfkit")


def concurrently(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Map `function`, which must not itself use the pool, over `items`."""
    items = list(items)
    if THREADS == 1 or len(items) <= 1:
        return [function(item) for item in items]
    return list(_pool(os.getpid()).map(function, items))


def over_rows(kernel: Callable[..., None], count: int, *arguments: Any, grain: int = 256) -> None:
    """Run ``kernel(start, stop, *arguments)`` on chunks of at least `grain` of `count` rows."""
    chunk = min(max(grain, 8 * -(-count // (16 * THREADS))), _LARGEST_CHUNK)
    concurrently(
        lambda start: kernel(start, min(start + chunk, count), *arguments), range(0, count, chunk)
    )


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS on one thread: its sums then round alike everywhere, and it leaves us the cores."""
    return _controller().limit(limits=1, user_api="blas")
