"""Timing a peer until its true error meets the tolerance."""

import time
from collections.abc import Sequence
from contextlib import closing
from types import ModuleType
from typing import Any

import numpy as np

from ..contest import Attempt, Contestant
from ..targets import UNMESHED, Target
from ..timing import settle

Step = dict[str, float]  # seconds so far, unknowns, error

_LONGEST = 60.0
_PATIENCE = 2.0  # a setting is abandoned at this multiple of the best time
_FINALISTS, _HEATS = 4, 3


def climb(peer: ModuleType, target: Target, setting: dict[str, Any], limit: float) -> list[Step]:
    """Run level by level, with the clock stopped while the true error is measured."""
    steps: list[Step] = []
    seconds = 0.0
    with closing(peer.levels(target, **setting)) as levels:
        while seconds < limit and not (steps and steps[-1]["error"] <= target.tol):
            started = time.perf_counter()
            unknowns, approximation = next(levels)
            seconds += time.perf_counter() - started
            error = target.error(approximation, UNMESHED if target.model else 0)
            steps.append({"seconds": seconds, "unknowns": unknowns, "error": error})
    return steps


def _quickest(peer: ModuleType, target: Target, settings: list[dict[str, Any]]) -> dict[str, Any]:
    """Let settings take turns, since one timing of each is too noisy to choose by."""
    heats = [
        [climb(peer, target, setting, _LONGEST)[-1]["seconds"] for setting in settings]
        for _ in range(_HEATS)
    ]
    return settings[np.median(heats, axis=0).argmin()]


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
    best = _quickest(peer, target, [setting for _, setting in finishers[:_FINALISTS]])

    def attempt() -> Attempt:
        steps = climb(peer, target, best, _LONGEST)
        return {**steps[-1], "setting": best, "fewest_unknowns": fewest, "curve": steps}

    return attempt
