"""The operators that test a function at one material's probes, and what each should give."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...problem import BoundaryValues
from ..model.coefficients import Coefficients, first_order_table
from ..model.compiling import Model
from ..model.material import Material
from .probes import Probes


class Across(NamedTuple):
    """What a neighbour adds to the data of some `rows`: g, and a table applied at its places."""

    material: int
    rows: Array
    places: NodeSet
    table: Array
    g: Array


class Tests(NamedTuple):
    """R operators in a `table` (R, 6), each at a place and on the patch of one of the `cells`.

    They are the equation, the conditions, and then u and its slope on both sides of the seams.
    """

    probes: Probes
    operator: Coefficients
    conditions: BoundaryValues
    places: NodeSet
    cells: Array
    table: Array

    def data(self, material: Material) -> Array:
        """Return what they should give (R,) for a material with this operator and any data."""
        inside, edge = self.probes.inside.places, self.probes.on_edge.places
        given = np.append(material.f_on(inside), material.conditions(edge.curve, edge.t).g)
        return np.pad(given, (0, len(self.cells) - len(given)))

    def across(self, model: Model, number: int) -> Iterator[Across]:
        """Yield the data that neighbours set: their u where we follow, and else their inflow."""
        links, edge = model.materials[number].links, self.probes.on_edge.places
        across, curve = links.across[edge.curve].T
        for other in np.unique(across[across >= 0]):
            here, material = np.flatnonzero(across == other), model.materials[other]
            places, leads = (curve[here], 1 - edge.t[here]), ~links.follows[edge.curve[here]]
            facing = NodeSet.on_curves(material.domain, *places)
            a, b, g, normals = material.link_flux(*places)
            table = first_order_table(np.where(leads, -a, 1.0), -b * leads, normals)
            yield Across(other, len(self.probes.inside.cell) + here, facing, table, g * leads)

    def split(self, left: Array) -> tuple[Array, Array, Array]:
        """Return the residuals (I,) and (J,), and the jumps (2, K) in u and its slope."""
        cuts = np.cumsum([len(self.probes.inside.cell), len(self.probes.on_edge.cell)])
        of_equation, of_conditions, on_seams = np.split(left, cuts)
        on_seams = on_seams.reshape(2, 2, -1)
        return of_equation, of_conditions, on_seams[:, 0] - on_seams[:, 1]


def tests_of(material: Material, probes: Probes) -> Tests:
    """Lay out a material's operator and conditions at its probes."""
    inside, on_edge, seams = probes[:3]
    operator = material.operator_on(inside.places)
    conditions = material.conditions(on_edge.places.curve, on_edge.places.t)
    of_conditions = first_order_table(conditions.a, conditions.b, conditions.normals)
    tests = [
        (inside.places, inside.cell, operator.table),
        (on_edge.places, on_edge.cell, of_conditions),
    ]
    for a, b in ((1, 0), (0, 1)):
        table = first_order_table(a, b, seams.across)
        tests += [(seams.places, cells, table) for cells in seams.cells.T]
    places, cells, tables = zip(*tests, strict=True)
    joined = NodeSet.joined(places), np.concatenate(cells), np.vstack(tables)
    return Tests(probes, operator, conditions, *joined)
