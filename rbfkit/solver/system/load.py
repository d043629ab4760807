"""The right-hand side that a problem's data makes for an operator."""

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ..model.compiling import Model
from ..model.material import Material
from ..space.enrichment import Enrichment
from ..space.space import Space
from .operator import DiscreteOperator


def load_of(operator: DiscreteOperator, model: Model) -> Array:
    """Return the load (size,) of any model with the operator's materials and singular points."""
    space = operator.space
    pairs = zip(space.sites, model.materials, strict=True)
    rows = operator.G * np.concatenate([sites.right_side(material) for sites, material in pairs])
    data = [np.zeros(each.fit.weights.shape[1]) for each in space.enrichments]
    for number, material in enumerate(model.materials):
        _fill_fits(space.enrichments, data, number, material)
    of_corners = [each.fit.weights @ own for each, own in zip(space.enrichments, data, strict=True)]
    _, summing, equating = operator.joints
    return np.concatenate([summing @ rows + equating @ _jumps(space, model), *of_corners])


def _jumps(space: Space, model: Model) -> Array:
    """Return by how much (P,) each node that follows a periodic side exceeds its leader."""
    jumps = np.zeros(space.starts[-1])
    for start, sites, material in zip(space.starts, space.sites, model.materials, strict=False):
        nodes = np.flatnonzero(sites.follows)
        jumps[start + nodes] = material.links.jump[sites.node_set.curve[nodes]]
    return jumps


def _fill_fits(
    enrichments: Sequence[Enrichment], data: list[Array], number: int, material: Material
) -> None:
    """Put one material's f, g and sources into the right-hand sides of the corners' fits."""
    wanted = []
    for (shares, fit, _), own in zip(enrichments, data, strict=True):
        if fit.source is not None and fit.source.material == number:
            own[0] = material.sources[fit.source.number].strength
        for share, samples in zip(shares, fit.samples, strict=False):
            if share.material == number and (has_data := samples.data_scale != 0).any():
                wanted.append((own, samples, has_data))
    if not wanted:
        return
    # One call serves all corners, since each call of a user's function is checked.
    places = NodeSet.joined([samples.places[has_data] for _, samples, has_data in wanted])
    values, edge = np.empty(len(places)), places.on_boundary
    values[~edge] = material.f_on(places[~edge])
    values[edge] = material.conditions(places.curve[edge], places.t[edge]).g
    for own, samples, has_data in wanted:
        taken, values = np.split(values, [has_data.sum()])
        own[samples.rows[has_data]] += samples.data_scale[has_data] * taken
