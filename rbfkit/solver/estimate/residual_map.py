"""The residuals of many functions on one space, from matrices that are built once."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from ..._types import Array
from ...geometry.nodes import NodeSet
from .. import guards
from ..data.scan import Scan
from ..model.coefficients import Coefficients
from ..model.compiling import Model
from ..space.evaluation import evaluation_matrix
from ..system.mass import Pencil
from .probes import place_probes
from .residuals import Effects, effects, lost_flux
from .testing import tests_of


class ResidualMap:
    """Tests ``L u - capacity * u_t = f`` and the conditions: R tests, material by material.

    Attributes
    ----------
    values : (I, size) sparse array
        Takes unknowns to their function, at the I probes of the equation.
    cells : (I,) array
        The nodes of those probes.
    """

    def __init__(self, pencil: Pencil, model: Model, scans: Sequence[Scan]) -> None:
        space, self._leaders = pencil.space, pencil.ties.leaders
        self._space, self._tests = space, []
        applied, values, capacities, inside, cells, count = [], [], [], [], [], 0
        for number, (material, scan) in enumerate(zip(model.materials, scans, strict=True)):
            tests = tests_of(material, place_probes(space, number, scan))
            matrix = evaluation_matrix(space, number, tests.places, tests.table, tests.cells)
            for other, rows, places, table, _ in tests.across(model, number):
                spread = sparse.eye_array(len(tests.cells), format="csr")[rows].T
                matrix -= spread @ evaluation_matrix(space, other, places, table)
            places, cell, _, _ = tests.probes.inside
            conductors = material.floats[tests.probes.on_edge.places.curve]
            tied = np.flatnonzero(conductors >= 0)
            entries = len(cell) + tied, self._leaders[conductors[tied]]
            matrix -= sparse.csr_array((np.ones(len(tied)), entries), matrix.shape)
            applied.append(matrix)
            values.append(evaluation_matrix(space, number, places, cells=cell))
            capacities.append(material.capacity_at(places.points))
            inside.append(count + np.arange(len(cell)))
            cells.append(space.node_starts[number] + cell)
            self._tests.append(tests)
            count += len(tests.cells)
        self._applied = sparse.vstack(applied, format="csr")
        self.values, self.cells = sparse.vstack(values, format="csr"), np.concatenate(cells)
        self._capacities, self._inside = capacities, np.concatenate(inside)

    def data(self, model: Model) -> Array:
        """Return what the tests should give (R,) for a model's f and g."""
        pairs = zip(self._tests, model.materials, strict=True)
        return np.concatenate([tests.data(material) for tests, material in pairs])

    def sample(self, u: Callable[[int, NodeSet], Array]) -> Array:
        """Return a function (I,) at the equation's probes, given it at a material's places."""
        samples = [
            u(number, tests.probes.inside.places) for number, tests in enumerate(self._tests)
        ]
        return np.concatenate(samples)

    def effects(self, unknowns: Array, u_t: Array, data: Array | float, pace: float) -> Effects:
        """Test a function that changes at the rate `u_t` (I,), for a time of one over `pace`."""
        left = data - self._applied @ unknowns
        left[self._inside] += np.concatenate(self._capacities) * u_t
        found, lost = [], np.zeros(len(self._leaders))
        for sites, tests, capacity in zip(
            self._space.sites, self._tests, self._capacities, strict=True
        ):
            own, left = np.split(left, [len(tests.cells)])
            table = tests.operator.table.copy()
            table[:, 0] = abs(table[:, 0]) + pace * capacity  # both resist a local change
            found.append(effects(sites, tests._replace(operator=Coefficients(table)), own))
            if len(lost):
                material, floats = sites.material, sites.material.floats
                by_curve = lost_flux(material, tests.probes, tests.operator, own)[floats >= 0]
                k = np.mean(sites.conductivity * material.flux_scale(sites.node_set))
                lost += abs(np.bincount(floats[floats >= 0], by_curve, len(lost))) / k
        total = Effects(*map(np.concatenate, zip(*found, strict=True)))
        # What the residuals beside a floating conductor take from its flux moves the whole of it.
        total.size[self._leaders] = guards.FLUX_SCATTERED * lost
        return total
