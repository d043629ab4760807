"""How far an eigenvalue may be off: by the mode's residuals, weighted with the mode itself."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from .. import guards
from ..space.sites import RING, Sites
from ..system.mass import Pencil
from .residual_map import ResidualMap


class ModeError(NamedTuple):
    """An eigenvalue's error, each node's share (N,) in it, and a guide (N,) to the mode's own."""

    error: float
    shares: Array
    of_mode: Array


class ModeTester:
    """Estimates the errors of eigenpairs, with the factors of the `shift` that found them."""

    def __init__(self, pencil: Pencil, residuals: ResidualMap, shift: float) -> None:
        self._space = space = pencil.space
        self._residuals, self._shift = residuals, shift
        self._solve = pencil.shifted_inverse(-shift)
        capacities = np.concatenate([*map(_capacities, space.sites)])
        self._masses = capacities * space.h**2 * space.aspect
        self._conductances = capacities * pencil.diffusivities

    def __call__(self, value: complex, unknowns: Array) -> ModeError:
        space, u = self._space, unknowns[self._space.node_rows]
        u_t = -value.real * self._residuals.values(unknowns)
        no_data = np.zeros(self._residuals.size)
        local, signed, size = self._residuals.effects(unknowns, u_t, no_data, 0.0)
        norm = self._masses @ u**2

        # The response to the residuals holds the mode, by as much as they move its eigenvalue.
        response = self._solve(np.pad(signed, (0, space.size - len(signed))))[space.node_rows]
        moved = abs((value.real - self._shift) * (self._masses @ (u * response)) / norm)
        # On a Dirichlet wall the mode is zero, and a residual counts with its slope.
        weights = self._conductances * abs(u)[space.nearby[:, :RING]].max(axis=1) / norm
        shares = weights * np.hypot(local / space.aspect, size[space.node_rows] * space.aspect)
        error = guards.MODE_SIGNED * moved + guards.MODE_SCATTERED * np.linalg.norm(shares)
        of_mode = guards.LOCAL * local + guards.SIGNED * abs(response)
        return ModeError(float(error + abs(value.imag)), shares, of_mode)


def _capacities(sites: Sites) -> Array:
    """Return the body's capacity (N,) for each unit of area in the plane."""
    return sites.material.girth_at(sites.nodes) * sites.material.capacity_at(sites.nodes)
