"""Making modes orthonormal in the capacity's inner product, each with a fixed sign."""

import numpy as np

from ..._types import Array
from ...geometry.places import as_places
from ...geometry.quadrature import fixed_rule
from .evaluation import evaluation
from .space import Space

_LOBE = 0.47  # of a mode's peak: a smaller lobe does not decide its sign
_LEFTWARDS = np.array([-1.0, -0.37])  # along no axis of symmetry, where lobes would tie


def normalized(space: Space, vectors: Array) -> tuple[Array, Array]:
    """Return orthonormal modes (K, size), and the factors (K,) by which they have grown.

    Only those of one eigenvalue are not orthogonal already. The leftmost large lobe is positive.
    """
    gram, nodes = np.zeros((len(vectors),) * 2), []
    for number, sites in enumerate(space.sites):
        material, (points, weights) = sites.material, fixed_rule(sites.node_set)
        weights *= material.capacity_at(points)
        weights *= material.girth_at(points)
        values = evaluation(space, number, as_places(material.domain, points)) @ vectors.T
        gram += values.T @ (weights[:, None] * values)
        nodes.append(material.stated_points(sites.nodes))
    scales = 1 / np.sqrt(gram.diagonal())
    # Löwdin's choice, which changes each mode least.
    sizes, axes = np.linalg.eigh(gram * np.outer(scales, scales))
    vectors = (axes / np.sqrt(sizes)) @ axes.T @ (scales[:, None] * vectors)

    nodal = vectors[:, space.node_rows[np.argsort(-np.vstack(nodes) @ _LEFTWARDS)]]
    first = (abs(nodal) > _LOBE * abs(nodal).max(axis=1, keepdims=True)).argmax(axis=1)
    return np.sign(nodal[np.arange(len(nodal)), first])[:, None] * vectors, scales
