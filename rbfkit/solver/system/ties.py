"""Floating conductors as rows of a matrix, for the loops that solve with it hundreds of times.

One node of each conductor leads. The others take its value, and its own row sets the flux.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array
from ...solution.fluxes import boundary_rule, gradient_fluxes
from ...solution.quantities import girth
from ..model.coefficients import first_order_table
from ..model.compiling import Model
from ..space.evaluation import evaluation
from ..space.space import Space
from .load import load_of
from .operator import DiscreteOperator


class Ties(NamedTuple):
    """The `leaders` (K,) among the unknowns, and what they add to the matrix and to every load."""

    leaders: Array
    matrix: sparse.csr_array
    load: Array


def ties_of(operator: DiscreteOperator, model: Model) -> Ties:
    """Tie each of a model's floating conductors together."""
    space, count = operator.space, len(model.floating)
    leaders = np.empty(count, int)
    matrix = sparse.csr_array((space.size,) * 2)
    load = np.zeros(space.size)
    for conductor, flux in enumerate(model.floating.values()):
        grounded = load_of(operator, model)
        unit = abs(grounded).max() or 1.0  # so that the other data does not drown it
        raised = (
            load_of(operator, model.holding(unit * np.eye(count)[conductor])) - grounded
        ) / unit
        leaders[conductor] = leader = _leader(space, conductor)
        row = _flux_row(space, model, conductor)
        only_leader = sparse.eye_array(1, space.size, k=leader, format="csr")
        # Scaled so that a unit in it moves u by about one, as in the other rows.
        sites = space.sites[int(space.starts.searchsorted(leader, side="right")) - 1]
        scale = 1 / np.mean(sites.conductivity * sites.material.flux_scale(sites.node_set))
        matrix += only_leader.T @ sparse.csr_array(scale * row[None])
        matrix -= sparse.csr_array(raised[:, None]) @ only_leader
        load[leader] = scale * flux
    return Ties(leaders, matrix, load)


def _leader(space: Space, conductor: int) -> int:
    """Choose the conductor's node with the most room."""
    candidates = []
    for sites in space.sites:
        nodes = sites.node_set
        is_on_it = (
            nodes.on_boundary & (nodes.t > 0) & (sites.material.floats[nodes.curve] == conductor)
        )
        candidates.append(sites.h * is_on_it)
    return int(space.node_rows[np.concatenate(candidates).argmax()])


def _flux_row(space: Space, model: Model, conductor: int) -> Array:
    """Return what takes (size,) a function's unknowns to its flux through a conductor."""
    row, chosen = np.zeros(space.size), [each.floats == conductor for each in model.materials]
    for number, (material, curves) in enumerate(zip(model.materials, chosen, strict=True)):
        if curves.any():
            edge, lengths = boundary_rule(space.blank[number], curves)
            places = edge.curve, edge.t
            lengths *= material.stated.domain.speed(*places) / material.domain.speed(*places)
            lengths *= girth(material.stated_points(edge.points), material.axisymmetric)
            table = first_order_table(0, lengths, material.conormals(*places))
            row += evaluation(space, number, edge, table).tocsr().sum(axis=0)
    # No rule reaches the tip of an unbounded gradient, which `gradient_fluxes` has in closed form.
    for shares, _, unknowns in space.enrichments:
        terms = shares[0].terms
        for unknown in space.starts[-1] + unknowns:
            if row[unknown] and terms.exponents().min() < 1:
                pieces = model.stated(space.function(np.eye(1, space.size, unknown)[0]))
                fluxes = map(
                    gradient_fluxes, pieces, chosen, [model.problem.axisymmetric] * len(pieces)
                )
                row[unknown] = sum(each.finite.sum() for each in fluxes)
    return row
