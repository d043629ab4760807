"""Noticing other programs on the same cores.

NGSolve's threads wait for each other by spinning, so a single busy program slows it ten times or
more. Such a run would flatter rbfkit.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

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
    ours = {f"cpu{core}" for core in os.sched_getaffinity(0)}
    lines = map(str.split, statistics.read_text().splitlines())
    user_nice_system = sum(sum(map(int, line[1:4])) for line in lines if line[0] in ours)
    return user_nice_system / os.sysconf("SC_CLK_TCK") - sum(os.times()[:4])
