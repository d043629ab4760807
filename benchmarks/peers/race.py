"""Timing a peer until its true error meets the tolerance."""

import time
from contextlib import closing
from types import ModuleType
from typing import Any

from ..targets import Target
from ..timing import settle

Step = dict[str, float]  # seconds so far, unknowns, error

_LONGEST = 60.0
_PATIENCE = 1.5  # a setting is abandoned at this multiple of the best time


def climb(peer: ModuleType, target: Target, setting: dict[str, Any], limit: float) -> list[Step]:
    """Run level by level, with the clock stopped while the true error is measured."""
    steps: list[Step] = []
    seconds = 0.0
    with closing(peer.levels(target, **setting)) as levels:
        while seconds < limit and not (steps and steps[-1]["error"] <= target.tol):
            started = time.perf_counter()
            unknowns, approximation = next(levels)
            seconds += time.perf_counter() - started
            error = target.error(approximation)
            steps.append({"seconds": seconds, "unknowns": unknowns, "error": error})
    return steps


def race(peer: ModuleType, target: Target, repeats: int) -> dict[str, Any]:
    """Find the peer's quickest setting for `target`, then time that one afresh."""
    settle()
    climb(peer, target, peer.SETTINGS[0], limit=0.05)  # warm up
    finishers = []
    limit = _LONGEST
    for setting in peer.SETTINGS:
        last = climb(peer, target, setting, limit)[-1]
        if last["error"] <= target.tol:
            finishers.append((last, setting))
            limit = min(limit, _PATIENCE * last["seconds"])
    if not finishers:
        raise RuntimeError(f"{peer.__name__} missed {target.tol:g} on {target.name}.")
    _, setting = min(finishers, key=lambda finisher: finisher[0]["seconds"])
    runs = [climb(peer, target, setting, _LONGEST) for _ in range(repeats)]
    runs.sort(key=lambda steps: steps[-1]["seconds"])
    median = runs[repeats // 2]
    return {
        **median[-1],
        "samples": [steps[-1]["seconds"] for steps in runs],
        "setting": setting,
        "fewest_unknowns": min(last["unknowns"] for last, _ in finishers),
        "curve": median,
    }
