"""Floating conductors as rows of a matrix, for the loops that solve with it hundreds of times.

One node of each conductor leads. The others take its value, and its own row sets the flux.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Array
from ...geometry.neighbors import distances
from ...geometry.nodes import NodeSet
from ...solution.fluxes import boundary_rule, flux_in_tips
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
    if not count:
        return Ties(leaders, matrix, load)
    grounded = load_of(operator, model)
    unit = abs(grounded).max() or 1.0  # so that the other data does not drown it
    for conductor, flux in enumerate(model.floating.values()):
        held = model.holding(unit * np.eye(count)[conductor])
        raised = (load_of(operator, held) - grounded) / unit
        leaders[conductor] = leader = _leader(space, conductor)
        row = _flux_row(space, model, conductor)
        only_leader = sparse.eye_array(1, space.size, k=leader, format="csr")
        # Scaled so that a unit in it moves u by about one, as in the other rows.
        sites = space.sites[int(space.starts.searchsorted(leader, side="right")) - 1]
        scale = 1 / sites.usual_conductance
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
    row, at_vertices = np.zeros(space.size), _unknowns_at_vertices(space, model, conductor)
    one_each = sparse.eye_array(space.size, format="csc")[:, at_vertices].toarray()
    blank, of_vertices = model.stated(space.blank), model.stated(space.function(one_each))
    for number, material in enumerate(model.materials):
        if (curves := material.floats == conductor).any():
            stated, lengths = boundary_rule(blank[number], curves)
            lengths *= girth(stated.points, material.axisymmetric)
            curve, t = stated.curve, stated.t
            edge = NodeSet.on_curves(material.domain, curve, t)
            table = first_order_table(0, lengths, material.conormals(curve, t))
            row += evaluation(space, number, edge, table).tocsr().sum(axis=0)
            row[at_vertices] += flux_in_tips(of_vertices[number], curves, material.axisymmetric)
    return row


def _unknowns_at_vertices(space: Space, model: Model, conductor: int) -> Array:
    """List the unknowns of the terms that are centred on a conductor's vertices."""
    found = [np.empty(0, int)]
    for shares, _, unknowns in space.enrichments:
        for number, terms, _ in shares:
            material = model.materials[number]
            domain, curves = material.domain, np.flatnonzero(material.floats == conductor)
            vertices = domain.junctions[np.append(curves, domain.following[curves])]
            if np.any(distances(vertices, terms.origin) <= domain.finest_spacing):
                found.append(space.starts[-1] + unknowns)
    return np.unique(np.concatenate(found))
