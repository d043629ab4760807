"""Finding where a user's nodes leave the boundary bare, which no indicator can show."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from . import Domain, Solid
from .edges import boundary_spans
from .neighbors import Neighbors
from .nodes import NodeSet, as_node_set

# By dimension, so many nodes nearest to a point of the boundary should include one on it. That
# allows gaps of about ten spacings in the plane, and seven in space.
_NEAREST = {1: 1, 2: 40, 3: 100}
_ON_A_FACE = 200  # samples


def given_nodes(domain: Domain | Solid, points: ArrayLike | NodeSet) -> NodeSet:
    """Check the points (N, d) on which a user wants to solve, and warn of a gap in the boundary."""
    nodes = as_node_set(domain, points)
    samples, count = _boundary_samples(nodes), min(_NEAREST[domain.dimension], len(nodes))
    is_bare = ~nodes.on_boundary[Neighbors(nodes.points).nearest(count, samples)].any(axis=1)
    if is_bare.any():
        place = _checks.place(samples[is_bare.argmax()])
        _checks.warn(
            f"The boundary has no nodes for a long way around {place}. Its condition is not "
            "imposed there, and the indicator cannot show the error that this makes. Add nodes on "
            "the boundary, about as close as those inside.",
            RuntimeWarning,
        )
    return nodes


def _boundary_samples(nodes: NodeSet) -> Array:
    """Return points (K, d) of the boundary: in the plane, midway between its nodes."""
    domain = nodes.domain
    if isinstance(domain, Solid):
        shares = np.random.default_rng(0).random((_ON_A_FACE, domain.dimension - 1))
        return domain.sample_boundary(shares)[1]
    curve, t, width = boundary_spans(nodes)
    return np.asarray(domain.point(curve, t + width / 2))
