"""Clocks and child processes."""

import gc
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parent.parent


def settle() -> None:
    """Wait for the last library's idle threads to stop spinning; they would slow the next one."""
    gc.collect()
    time.sleep(0.3)


def sample_seconds(work: Callable[[], object], repeats: int = 5, budget: float = 15) -> list[float]:
    """Time `work`, already warm, `repeats` times or until `budget` seconds are spent."""
    settle()
    samples: list[float] = []
    while len(samples) < repeats and sum(samples) < budget:
        started = time.perf_counter()
        work()
        samples.append(time.perf_counter() - started)
    return samples


def best_blas_threads(trial: Callable[[], object]) -> int | None:
    """Return 1 or None (no limit), whichever runs `trial` sooner; threads can slow small solves."""

    def seconds(limit: int | None) -> float:
        with threadpool_limits(limit, "blas"):
            return min(sample_seconds(trial, repeats=3, budget=2))

    return min((1, None), key=seconds)


def describe(samples: list[float]) -> str:
    """State the median and the range, which shows whether the machine was quiet."""
    if len(samples) == 1:
        return f"{samples[0]:.3g} s (one run)"
    return f"{statistics.median(samples):.3g} s ({min(samples):.3g} to {max(samples):.3g})"


def run_python(*arguments: str, **environment: str) -> subprocess.CompletedProcess[str]:
    """Run a new interpreter in the checkout, and raise with its message if it fails."""
    process = subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    if process.returncode:
        raise RuntimeError(f"A child process ended with {process.returncode}:\n{process.stderr}")
    return process
