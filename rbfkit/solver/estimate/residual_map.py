"""The residuals of many functions on one space, from matrices that are built once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array
from ...geometry.nodes import NodeSet
from .. import guards
from ..data.scan import Scan
from ..model.coefficients import Coefficients
from ..model.compiling import Model
from ..space.evaluation import Evaluation, evaluation
from ..system.mass import Pencil
from .probes import place_probes
from .residuals import Effects, effects, lost_flux
from .testing import Tests, tests_of


class _OfMaterial(NamedTuple):
    """One material's tests, with the capacity (I,) and the function at those of its equation.

    `across` has the rows to which each neighbour adds, and what it adds.
    """

    tests: Tests
    capacity: Array
    values: Evaluation
    applied: Evaluation
    across: list[tuple[Array, Evaluation]]


class ResidualMap:
    """Tests ``L u - capacity * u_t = f`` and the conditions: R tests, material by material.

    Attributes
    ----------
    cells : (I,) array
        The nodes of the I probes of the equation.
    size : int
        R.
    """

    def __init__(self, pencil: Pencil, model: Model, scans: Sequence[Scan]) -> None:
        space, self._leaders = pencil.space, pencil.ties.leaders
        self._space, self._materials, cells = space, [], []
        for number, (material, scan) in enumerate(zip(model.materials, scans, strict=True)):
            tests = tests_of(material, place_probes(space, number, scan))
            places, cell, _, _ = tests.probes.inside
            values = evaluation(space, number, places, cells=cell)
            applied = evaluation(space, number, tests.places, tests.table, tests.cells)
            across = [
                (rows, evaluation(space, other, facing, table))
                for other, rows, facing, table, _ in tests.across(model, number)
            ]
            capacity = material.capacity_at(places.points)
            self._materials.append(_OfMaterial(tests, capacity, values, applied, across))
            cells.append(space.node_starts[number] + cell)
        self.cells = np.concatenate(cells)
        self.size = sum(len(each.tests.cells) for each in self._materials)

    def values(self, unknowns: Array) -> Array:
        """Return a function (I,) at the equation's probes."""
        return np.concatenate([each.values @ unknowns for each in self._materials])

    def matrix_of_values(self) -> sparse.csr_array:
        """Return `values` as a matrix (I, size)."""
        return sparse.vstack([each.values.tocsr() for each in self._materials], format="csr")

    def data(self, model: Model) -> Array:
        """Return what the tests should give (R,) for a model's f and g."""
        pairs = zip(self._materials, model.materials, strict=True)
        return np.concatenate([own.tests.data(material) for own, material in pairs])

    def sample(self, u: Callable[[int, NodeSet], Array]) -> Array:
        """Return a function (I,) at the equation's probes, given it at a material's places."""
        places = [each.tests.probes.inside.places for each in self._materials]
        return np.concatenate([u(number, own) for number, own in enumerate(places)])

    def effects(self, unknowns: Array, u_t: Array, data: Array, pace: float) -> Effects:
        """Test a function that changes at the rate `u_t` (I,), for a time of one over `pace`."""
        found, lost = [], np.zeros(len(self._leaders))
        for sites, own in zip(self._space.sites, self._materials, strict=True):
            tests, material, inside = own.tests, sites.material, len(own.capacity)
            given, data = np.split(data, [len(tests.cells)])
            rates, u_t = np.split(u_t, [inside])
            left = given - own.applied @ unknowns
            left[:inside] += own.capacity * rates
            for rows, neighbor in own.across:
                left[rows] += neighbor @ unknowns
            if len(lost):
                conductors = material.floats[tests.probes.on_edge.places.curve]
                tied = np.flatnonzero(conductors >= 0)
                left[inside + tied] += unknowns[self._leaders[conductors[tied]]]
                by_curve = lost_flux(material, tests.probes.off_walls, tests.operator, left)
                floats = material.floats >= 0
                own_lost = np.bincount(material.floats[floats], by_curve[floats], len(lost))
                lost += abs(own_lost) / sites.usual_conductance
            table = tests.operator.table.copy()
            table[:, 0] = abs(table[:, 0]) + pace * own.capacity  # both resist a local change
            found.append(effects(sites, tests._replace(operator=Coefficients(table)), left))
        total = Effects(*map(np.concatenate, zip(*found, strict=True)))
        # What the residuals beside a floating conductor take from its flux moves the whole of it.
        total.size[self._leaders] = guards.FLUX_SCATTERED * lost
        return total
