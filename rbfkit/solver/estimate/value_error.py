"""The error estimate of `solve`: the error is the equation's response to the residuals.

The residuals are those of the function that users evaluate, sampled between the nodes, inside and
on the boundary. docs/internals.md explains the parts and their weights.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..system.level import System
from ..system.solved import Solved
from .flux_error import FluxError, flux_error
from .probes import Placed, Probes
from .residuals import residuals

_RESOLVED = 0.1  # of the solution's range: a larger estimate means that features are unresolved
_NOISE = 1e-10  # of the size of u: an estimate this small is trusted, even if u has no range
_AGREED = 0.5  # the largest relative gap between the two degrees' responses that is trusted
_DOUBT = 10.0  # multiplies an estimate that is not trusted
_ROUGHLY, _THOROUGHLY = 5e-3, 1e-6  # accuracies of the response to a unit source
_SIGNED_SHARE = 0.03  # of the tolerance, to which the signed response is solved
_BESIDE_DIRICHLET = 0.25  # the share of a source there that spreads, rather than leaks out


class Parts(NamedTuple):
    """The parts of the estimate, as errors (N,) or as their weights.

    Attributes
    ----------
    local
        The response of a node's cell to its own residuals.
    signed
        The response of the whole problem to all residuals.
    scattered
        Its response to residuals of the same sizes and random signs, which cannot cancel by chance.
    difference
        The paper's estimate. It shows an unstable level, whose responses are all in doubt.
    """

    local: Array | float
    signed: Array | float
    scattered: Array | float
    difference: Array | float


# A few samples find about half of a cell's largest residual, and the lower degree errs several
# times more than the higher.
WEIGHTS = Parts(local=2.0, signed=1.8, scattered=1.0, difference=0.25)


class Diagnosis(NamedTuple):
    """Where the error is, and where it is made.

    Attributes
    ----------
    error : (N,) array
        The estimated error around each node.
    near, far : (N,) arrays
        What comes of the residuals in the node's own cell, and of those anywhere.
    source : (N,) array
        What each node adds to `far`.
    gain : float
        How much the problem magnifies a residual: about 1, unless it is ill-conditioned.
    is_trusted : bool
    leaks : list of (C,) arrays
        What the residuals take from the flux through each curve of each part.
    of_fluxes : FluxError
    """

    error: Array
    near: Array
    far: Array
    source: Array
    gain: float
    is_trusted: bool
    leaks: list[Array]
    of_fluxes: FluxError

    def with_fluxes(self, error: float) -> "Diagnosis":
        """Add the fluxes' error, in units of u, to what guides the next spacing."""
        shares = self.of_fluxes.shares
        if not (error and shares.any()):
            return self
        usual = shares @ shares / shares.sum()  # the share of the nodes that make most of it
        of_values = self.far.max() * self.source / (np.linalg.norm(self.source) or 1.0)
        return self._replace(
            near=np.maximum(self.near, error * np.minimum(shares / usual, 1)),
            far=np.maximum(self.far, error),
            source=np.hypot(of_values, error * shares / np.linalg.norm(shares)),
        )


def diagnose(
    level: Solved, probes: Sequence[Probes], placed: Sequence[Placed], tol: float
) -> Diagnosis:
    """Estimate the maximum error of the higher degree's solution, between the nodes too."""
    system, u = level.system, level.higher
    found = [residuals(level, part, probes[part], placed[part]) for part in range(len(probes))]
    local = np.concatenate([each.local for each in found])
    mean = np.concatenate([each.signed for each in found])
    size = np.concatenate([each.size for each in found])
    gain, disagreement = _gain(level, size)
    accuracy = _SIGNED_SHARE * max(tol / system.contrast, local.max())
    if system.may_resonate:
        accuracy = min(accuracy, _THOROUGHLY * np.linalg.norm(size))
    (signed,) = level.responses(mean, accuracy)
    parts = Parts(local, abs(signed), np.linalg.norm(size) * gain, abs(u - level.values))

    near, *spread = (np.multiply(part, weight) for part, weight in zip(parts, WEIGHTS, strict=True))
    made = WEIGHTS.difference * level.lower_residual() + abs(size[system.node_rows])
    source, far = _spreading(system) * made + near, np.sum(spread, axis=0)
    error = near + far
    is_resolved = error.max() <= _RESOLVED * np.ptp(u) + _NOISE * abs(u).max()
    is_trusted = bool(is_resolved and disagreement < _AGREED)
    if not is_trusted:
        # Near a resonance, the true solution may be any number of times larger than this one.
        least = 2 * tol * system.may_resonate
        error, far = np.maximum(_DOUBT * error, least), np.maximum(far, least)
    leaks, of_fluxes = [each.leaks for each in found], flux_error(level, found, signed)
    return Diagnosis(error, near, far, source, float(gain.max()), is_trusted, leaks, of_fluxes)


def _gain(level: Solved, size: Array) -> tuple[Array, float]:
    """Return the response (N,) to one unit of source, shared out as the squares of `size` (P,).

    Where a resonance is possible, the second result is the two degrees' relative gap on it.
    """
    shares = size / (np.linalg.norm(size) or 1.0)
    if not level.system.may_resonate:
        return abs(level.responses(shares * abs(shares), _ROUGHLY)[0]), 0.0
    # An iteration finds a resonant mode only once the rest of its residual has fallen below it.
    lower, higher = level.responses(shares * abs(shares), _THOROUGHLY, degrees=2)
    return abs(higher), abs(lower - higher).max() / max(abs(higher).max(), 10 * _ROUGHLY)


def _spreading(system: System) -> Array:
    """Return the share (N,) of each node's source that spreads."""
    fixed = np.zeros(len(system.nodes), bool)
    for start, part in zip(system.node_starts, system.parts, strict=False):
        fixed[start + part.fixed] = True
    return np.where(fixed[system.nearby].any(axis=1), _BESIDE_DIRICHLET, 1.0)
