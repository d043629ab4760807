"""The claim about the inverse matrix."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._types import Array
from ..decay import Decay
from ._verdict import MORE, Finding, Verdict, finding, further, rounded

NEAR, FAR = 0.1, 0.7  # nearer, the stencil shows; farther, most rows have left the square
STRAIGHT = 1.5


def exponential_decay(
    curves: Mapping[str, Sequence[Decay]], distance: Array, row: Array, green: Array
) -> Verdict:
    """Judge claim 1.

    Parameters
    ----------
    curves : mapping
        From a problem's name to its decay curves, one for each level.
    distance, row, green : (K,) arrays
        At interior nodes other than that of one row: the distance from it, the row's entries,
        and the Green's function.

    Returns
    -------
    Verdict
    """
    first = {name: _fit(levels[0]) for name, levels in curves.items()}
    last = {name: _fit(levels[-1]) for name, levels in curves.items()}
    misfits = {name: max(_fit(each)[1] for each in levels) for name, levels in curves.items()}
    straight = finding(
        f"From distance {NEAR} to {FAR}, every level's mean curve is within a factor "
        f"{STRAIGHT} of an exponential",
        ", ".join(f"{name}: {misfit:.1f}" for name, misfit in misfits.items()),
        max(misfits.values()) <= STRAIGHT,
    )
    refined = [name for name, levels in curves.items() if len(levels) > 1]
    shortens = finding(
        f"The decay length on the first level is at least {MORE} times that on the last",
        ", ".join(f"{name}: {first[name][0]:.2f} to {last[name][0]:.2f}" for name in refined),
        all(first[name][0] >= MORE * last[name][0] for name in refined),
    )
    # The paper's other curve is the maximum over all rows, which a sample of them understates.
    ragged = {
        name: max(_fit(each._replace(mean=each.maximum))[1] for each in levels)
        for name, levels in curves.items()
    }
    sampled = finding(
        f"The maximum over a sample of the rows is within a factor {STRAIGHT} of an exponential",
        ", ".join(f"{name}: {misfit:.1f}" for name, misfit in ragged.items()),
        max(ragged.values()) <= STRAIGHT,
    )
    ours = further(sampled, shortens, _better_model(distance, row, green))
    return Verdict(1, (straight, *ours), f"{max(misfits.values()):.1f}")


def _fit(curve: Decay) -> tuple[float, float]:
    """Return the length of the best exponential, and the largest factor by which it misses."""
    kept = (curve.distance > NEAR - 1e-9) & (curve.distance < FAR + 1e-9) & (curve.mean > 0)
    if kept.sum() < 3:
        raise ValueError(f"A decay curve needs three or more distances from {NEAR} to {FAR}.")
    distance, logs = curve.distance[kept], np.log(curve.mean[kept])
    line = np.polyfit(distance, logs, 1)
    return float(-1 / line[0]), float(np.exp(abs(logs - np.polyval(line, distance)).max()))


def _better_model(distance: Array, row: Array, green: Array) -> Finding:
    logs = np.log(abs(row))
    exponential = np.median(abs(logs - np.polyval(np.polyfit(distance, logs, 1), distance)))
    excess = logs - np.log(green)
    multiple = np.median(abs(excess - np.median(excess)))
    misses = (rounded(np.exp(misfit)) for misfit in (exponential, multiple))
    return finding(
        "An exponential fits one row better than a multiple of the Green's function does",
        "the median entry is missed by a factor {}, against {}".format(*misses),
        exponential < multiple,
    )
