"""How far the fluxes may be off, from the residuals.

Accurate values do not make accurate fluxes. A residual in a good conductor, or beside a Dirichlet
wall, hardly moves u, and yet all of it is a source that flows out somewhere.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.neighbors import plane_slopes
from .. import guards
from ..space.sites import RING
from ..system.operator import DiscreteOperator
from .residuals import Residuals


class FluxError(NamedTuple):
    """How far the fluxes may be off.

    Attributes
    ----------
    signed : dict
        By label, the flux of the response to all residuals.
    scattered : float
        What sources of random sign add, through all labels together.
    shares : (N,) array
        Each node's share in that.
    """

    signed: dict[str, float]
    scattered: float
    shares: Array

    @property
    def error(self) -> float:
        """The most by which the flux through any one label may be off."""
        return float(max(map(abs, self.signed.values()), default=0.0) + self.scattered)


def flux_error(
    operator: DiscreteOperator, residuals: Sequence[Residuals], response: Array
) -> FluxError:
    """Estimate the fluxes' error from each material's residuals, and the response (N,) to all."""
    signed: dict[str, float] = defaultdict(float)
    sources, responses = [], operator.space.by_material(response)
    for sites, found, change in zip(operator.space.sites, residuals, responses, strict=True):
        nodes, material, (local, _, size) = sites.node_set, sites.material, found.effects
        k, curves = sites.conductance, len(material.is_outer)
        sources.append(k * np.hypot(local / sites.aspect, size[: len(nodes)] * sites.aspect))

        # The data fixes the flux on all other walls.
        is_open = material.links.is_periodic[nodes.curve[sites.flux.node]]
        is_open |= sites.flux.coefficients[0, 0] != 0
        walls = np.append(sites.fixed, sites.flux.node[is_open])
        slopes = plane_slopes(nodes.points, change, sites.nearby[walls, :RING])
        slopes = np.sum(slopes * nodes[walls].inward(), axis=1)
        # The nodes nearest to the end of a column lie on one line.
        rises = change[sites.nearby[walls, 1]] - change[walls]
        slopes = np.where(sites.in_columns[walls], rises / sites.h[walls], slopes)
        flows = (k * sites.h * sites.aspect)[walls] * slopes
        flows = np.bincount(nodes.curve[walls], flows, curves)
        for curve in np.flatnonzero(material.has_label):
            label = material.domain.curves[curve].label
            signed[label] += guards.FLUX_SIGNED * flows[curve]

    every = np.concatenate(sources)
    largest = every.max() or 1.0  # in some units, the squares themselves would overflow
    shares = every / largest
    is_periodic = any(sites.material.links.is_periodic.any() for sites in operator.space.sites)
    if operator.is_floating and not is_periodic:  # the conditions give every flux
        return FluxError({}, 0.0, shares)
    scattered = guards.FLUX_SCATTERED * largest * np.linalg.norm(shares)
    return FluxError(dict(signed), float(scattered), shares)
