"""Timing a peer until its true error meets the tolerance."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from types import ModuleType
from typing import Any

from ..contest import Attempt, Contestant, quickest
from ..targets import UNMESHED, Target
from ..timing import settle

Step = dict[str, float]  # seconds so far, unknowns, error

_LONGEST = 60.0
_PATIENCE = 2.0  # a setting is abandoned at this multiple of the best time
_FINALISTS = 4


def climb(
    peer: ModuleType,
    target: Target,
    setting: dict[str, Any],
    limit: float,
    clock: Callable[[], float] = time.perf_counter,
) -> list[Step]:
    """Run level by level, with the clock stopped while the true error is measured."""
    steps: list[Step] = []
    seconds = 0.0
    with closing(peer.levels(target, **setting)) as levels:
        while seconds < limit and not (steps and steps[-1]["error"] <= target.tol):
            started = clock()
            unknowns, approximation = next(levels)
            seconds += clock() - started
            error = target.error(approximation, UNMESHED if target.model else 0)
            steps.append({"seconds": seconds, "unknowns": unknowns, "error": error})
    return steps


def contestant(
    peer: ModuleType, target: Target, settings: Sequence[dict[str, Any]] = ()
) -> Contestant:
    """Find the peer's quickest setting for `target`, and enter that one."""
    settings = settings or peer.SETTINGS
    settle()
    climb(peer, target, settings[0], limit=0.05)  # warm up
    finishers = []
    limit = _LONGEST
    for setting in settings:
        last = climb(peer, target, setting, limit)[-1]
        if last["error"] <= target.tol:
            finishers.append((last, setting))
            limit = min(limit, _PATIENCE * last["seconds"])
    if not finishers:
        raise RuntimeError(f"{peer.__name__} missed {target.tol:g} on {target.name}.")
    fewest = min(last["unknowns"] for last, _ in finishers)
    finishers.sort(key=lambda finisher: finisher[0]["seconds"])

    def attempt(setting: dict[str, Any]) -> Attempt:
        steps = climb(peer, target, setting, _LONGEST)
        return {**steps[-1], "setting": setting, "fewest_unknowns": fewest, "curve": steps}

    return quickest([partial(attempt, setting) for _, setting in finishers[:_FINALISTS]])
