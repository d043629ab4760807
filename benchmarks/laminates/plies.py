"""What every family draws: plies of any thickness, and the trial that is made of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import rbfkit as rk

from ..campaign.drawing import log_uniform, pick

THINNEST, THICKEST = 1e-5, 1e-2
CONTRAST = 1e4  # the most that a thin ply's k is above or below 1
_POINTS = 1500  # in each ply


class Ply(NamedTuple):
    """A layer's thickness, its k (2, 2) along and across, and the resistance of each face."""

    thickness: float
    k: np.ndarray
    resistance: float = 0.0

    def conductivity(self, turn: complex = 1) -> float | list[list[float]]:
        """State k for a ply that runs in the direction `turn`."""
        if self.k[0, 0] == self.k[1, 1]:
            return float(self.k[0, 0])
        axes = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
        (xx, xy), (_, yy) = (axes @ self.k @ axes.T).tolist()
        return [[xx, xy], [xy, yy]]

    def __str__(self) -> str:
        text = f"{self.thickness:.0e} of k {self.k[1, 1]:.0e}"
        return (
            text
            + " tensor" * int(self.k[0, 0] != self.k[1, 1])
            + " contact" * bool(self.resistance)
        )


class Trial(NamedTuple):
    """A problem of about unit size and range, and the points (K,) at which it is judged.

    If there is a formula, `values` holds it there, and `fluxes` has some of the labels.
    """

    words: list[str]
    problem: rk.Problem
    points: np.ndarray
    values: np.ndarray | None = None
    fluxes: dict[str, float] | None = None


def thin_plies(
    rng: Generator, most: int, tensors: float = 0.3, thinnest: float = THINNEST
) -> list[Ply]:
    """Draw a stack of like thicknesses, with this chance of a tensor in each ply."""
    usual, plies = log_uniform(rng, thinnest, THICKEST), []
    for _ in range(rng.integers(1, most + 1)):
        k = log_uniform(rng, 1 / CONTRAST, CONTRAST) * grain(rng, tensors)
        resistance = pick(rng, 0.0, 0.0, log_uniform(rng, 0.03, 1))
        plies.append(Ply(usual * rng.uniform(1, 3), k, resistance))
    return plies


def grain(rng: Generator, chance: float) -> np.ndarray:
    """Return the identity (2, 2) or, with some chance, a tensor that is skew to the plies."""
    if rng.random() >= chance:
        return np.eye(2)
    along, shear = log_uniform(rng, 0.4, 2.5), rng.uniform(-0.4, 0.4)
    return np.array([[along, shear * along**0.5], [shear * along**0.5, 1.0]])


def in_plies(rng: Generator, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return shares (K,) of a stack's length, and heights (K,), crowded to ends and faces."""
    shape = len(faces) - 1, _POINTS
    depths = rng.beta(0.4, 0.4, shape).clip(1e-6, 1 - 1e-6)
    shares = rng.beta(0.25, 0.25, shape).clip(1e-8, 1 - 1e-8)
    return shares.ravel(), (faces[:-1, None] + np.diff(faces)[:, None] * depths).ravel()


def of_xy(function: Callable[[np.ndarray], np.ndarray]) -> Callable:
    """Turn a function of z into one of x and y."""
    return lambda x, y: function(x + 1j * y)


def polygon(z: np.ndarray, labels: str | list[str] = "edge", **options: object) -> rk.Domain:
    """Join complex vertices (K,)."""
    return rk.polygon(np.column_stack([z.real, z.imag]), labels, **options)


def corners(left: float, right: float, low: float, high: float) -> np.ndarray:
    """Return those (4,) of a rectangle, from its lower left."""
    return np.array([left + 1j * low, right + 1j * low, right + 1j * high, left + 1j * high])
