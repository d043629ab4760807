"""Noticing other programs on the same cores, and time that a virtual machine's host steals.

NGSolve's threads wait for each other by spinning, so a single busy program slows it ten times or
more. Such a run would flatter rbfkit.
"""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import psutil

Outcome = TypeVar("Outcome")

QUIET = 0.1  # cores that other programs may use on average


def watched(work: Callable[[], Outcome]) -> tuple[Outcome, float]:
    """Return the outcome of `work` and the cores that others used meanwhile (0 except on Linux)."""
    before, started = _foreign_seconds(), time.perf_counter()
    outcome = work()
    return outcome, max(0, _foreign_seconds() - before) / (time.perf_counter() - started)


def _foreign_seconds() -> float:
    """Return the time that our cores have spent on anything but this process and its children."""
    statistics = Path("/proc/stat")
    if not (statistics.exists() and hasattr(os, "sched_getaffinity")):
        return 0
    busy = busy_ticks(statistics.read_text(), os.sched_getaffinity(0)) / os.sysconf("SC_CLK_TCK")
    return busy - sum(os.times()[:4]) - _living_children_seconds()


def busy_ticks(statistics: str, cores: set[int]) -> int:
    """Sum the user, nice, system and steal columns of /proc/stat over some cores."""
    names = {f"cpu{core}" for core in cores}
    lines = [line for line in map(str.split, statistics.splitlines()) if line[0] in names]
    return sum(int(line[column]) for line in lines for column in (1, 2, 3, 8))


def _living_children_seconds() -> float:
    """Return the time of the children that `os.times` does not count until they end."""
    seconds = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:4])
    return seconds
