"""Predicting the node spacing that will meet a tolerance."""

from typing import NamedTuple

import numpy as np

from ._types import Array
from .geometry import Domain

FINER, COARSER = 4.0, 2.0  # the most that a spacing changes from one level to the next
GROWTH = 3.0  # in nodes, from one level to the next, while the tolerance is far off


class Prediction(NamedTuple):
    """The new spacing (N,) at the old nodes, and whether it should meet the tolerance."""

    spacing: Array
    is_final: bool


def smoothed(source: Array, nearby: Array) -> Array:
    """Average a source (N,) over a dozen neighbours, since its sign and size are noisy."""
    return np.sqrt(np.mean((source**2)[nearby[:, :13]], axis=1))


def predict(
    h: Array, source: Array, order: int, reduction: float, largest: Array, budget: float
) -> Prediction:
    """Choose the spacing that makes the same error at every node, and little enough of it.

    Sources have random signs, so the error follows their root sum of squares. Each scales like
    ``h**order``, and a node becomes ``(h / new h)**2`` nodes.

    Parameters
    ----------
    h, source : (N,) arrays
    order : int
    reduction : float
        The factor by which the error should change.
    largest : (N,) array
        The most that the spacing may be.
    budget : float
        The most nodes.
    """
    source = np.maximum(source / max(source.max(), 1e-300), 1e-30)
    ideal, most = source ** (-1 / order), np.minimum(COARSER, largest / h)

    def error(scale: float) -> float:
        shrink = np.minimum(scale * ideal, most)
        return np.sqrt(np.sum((source * shrink ** (order - 1)) ** 2) / np.sum(source**2))

    def ratio(scale: float) -> Array:
        return np.minimum(np.maximum(scale * ideal, 1 / FINER), most)

    def count(scale: float) -> float:
        return float(np.sum(1 / ratio(scale) ** 2))

    wanted = _solve(lambda scale: error(scale) > reduction)
    allowed = min(budget, (1.5 if count(wanted) < 1.5 * GROWTH * len(h) else 1) * GROWTH * len(h))
    scale = wanted if count(wanted) <= allowed else _solve(lambda scale: count(scale) < allowed)
    return Prediction(h * ratio(scale), scale == wanted and wanted > 1 / FINER)


def _solve(is_too_large):
    low, high = -12.0, 4.0
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (low, middle) if is_too_large(2.0**middle) else (middle, high)
    return 2.0**low


class CornerGrading:
    """Chooses the spacing at each junction from the rate at which its error has been falling."""

    def __init__(self, domain: Domain, is_dirichlet: Array) -> None:
        mixed = is_dirichlet != is_dirichlet[domain.preceding]
        # The Laplacian's leading exponent: the rate to expect once a corner proves singular.
        self._singular_rate = np.minimum(np.pi / np.maximum(domain.angles, 0.1) / (1 + mixed), 1.0)
        self._history: list[tuple[Array, Array]] = []

    def __call__(self, h: Array, errors: Array, aim: float, order: int) -> Array:
        """Return the new spacing (J,), given the present one and the estimated errors."""
        errors = np.maximum(errors, 1e-30 * aim)
        rate = np.full(len(h), float(order))
        for old_h, old_errors in self._history:
            with np.errstate(all="ignore"):
                seen = np.log(errors / old_errors) / np.log(h / old_h)
            rate = np.where(h < 0.4 * old_h, np.clip(seen, self._singular_rate, order), rate)
        self._history.append((h, errors))
        singular = rate < 2.5
        ratio = (aim / errors) ** (1 / np.where(singular, rate, order))
        ratio = np.where(errors > 2 * aim, np.minimum(ratio, 0.35), ratio)
        return h * np.clip(ratio, np.where(singular, 1e-3, 1 / FINER), COARSER)
