"""The error estimate of `solve`: the error is the equation's response to the residuals.

The residuals are those of the function that users evaluate, sampled between the nodes, inside and
on the boundary. docs/internals.md explains the parts and their weights.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from .. import guards
from ..data.scan import Scan
from ..model.compiling import Model
from ..system.operator import DiscreteOperator
from ..system.solved import Solved
from .flux_error import FluxError, flux_error
from .layers import last_term_across, response_to_columns
from .probes import place_probes
from .residuals import residuals

_NOISE = 1e-10  # of the size of u: an estimate this small is trusted, even if u has no range
_ROUGHLY, _THOROUGHLY = 5e-3, 1e-6  # accuracies of the response to a unit source
_SIGNED_SHARE = 0.03  # of the tolerance, to which the signed response is solved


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
    lost_fluxes : list of (C,) arrays
        What the residuals take from the flux through each curve of each material.
    of_fluxes : FluxError
    across : float
        How much of u the columns of thin layers can only just hold.
    """

    error: Array
    near: Array
    far: Array
    source: Array
    gain: float
    is_trusted: bool
    lost_fluxes: Sequence[Array] = ()
    of_fluxes: FluxError = FluxError({}, 0.0, np.empty(0))
    across: float = 0.0

    @classmethod
    def of_number(cls, error: float, shares: Array) -> "Diagnosis":
        """Blame the error of a number, such as an eigenvalue, on the nodes by shares (N,)."""
        none, blamed = np.zeros(len(shares)), FluxError({}, error, shares)
        blank = cls(none + error, none, none, none, 1.0, True, of_fluxes=blamed)
        return blank.with_fluxes(error)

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
    operator: DiscreteOperator, solved: Solved, model: Model, scans: Sequence[Scan], tol: float
) -> Diagnosis:
    """Estimate the maximum error of a function on the operator's space, between the nodes too."""
    space, u, found = operator.space, solved.values, []
    for number, scan in enumerate(scans):
        found.append(residuals(space, solved, model, number, place_probes(space, number, scan)))
    local, mean, size = map(np.concatenate, zip(*(each.effects for each in found), strict=True))
    of_columns, size = size * space.in_columns, size * ~space.in_columns
    gain, disagreement = _gain(operator, size)
    accuracy = _SIGNED_SHARE * max(tol / operator.contrast, local.max())
    if operator.may_resonate:
        accuracy = min(accuracy, _THOROUGHLY * np.linalg.norm(size))
    (signed,) = operator.responses(mean, accuracy)

    near = guards.LOCAL * local
    far = guards.SIGNED * abs(signed) + guards.SCATTERED * np.linalg.norm(size) * gain
    far += guards.DIFFERENCE * solved.difference
    source = abs(size[space.node_rows]) + near
    if of_columns.any():
        response, shares = response_to_columns(operator, of_columns, accuracy)
        far += guards.SCATTERED * response
        source += shares * response.max() / max(gain.max(), _ROUGHLY)
    error = near + far
    is_trusted = is_resolved(error, u) and bool(disagreement < guards.AGREED)
    if not is_trusted:
        # Near a resonance, the true solution may be any number of times larger than this one.
        least = 2 * tol if operator.may_resonate else 0.0
        error, far = np.maximum(guards.DOUBT * error, least), np.maximum(far, least)
    return Diagnosis(
        error,
        near,
        far,
        source,
        float(gain.max()),
        is_trusted,
        lost_fluxes=[each.lost_flux for each in found],
        of_fluxes=flux_error(operator, found, signed),
        across=last_term_across(solved.pieces),
    )


def is_resolved(error: Array, u: Array) -> bool:
    """Say whether an estimate is small enough, beside the values, to be trusted."""
    return bool(error.max() <= guards.RESOLVED * np.ptp(u) + _NOISE * abs(u).max())


def _gain(operator: DiscreteOperator, size: Array) -> tuple[Array, float]:
    """Return the response (N,) to one unit of source, shared out as the squares of `size` (P,).

    Where a resonance is possible, the second result is the two degrees' relative gap on it.
    """
    shares = size / (np.linalg.norm(size) or 1.0)
    if not operator.may_resonate:
        return abs(operator.responses(shares * abs(shares), _ROUGHLY)[0]), 0.0
    # An iteration finds a resonant mode only once the rest of its residual has fallen below it.
    lower, higher = operator.responses(shares * abs(shares), _THOROUGHLY, degrees=2)
    return abs(higher), abs(lower - higher).max() / max(abs(higher).max(), 10 * _ROUGHLY)
