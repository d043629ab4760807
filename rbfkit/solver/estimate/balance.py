"""Conservation: what flows out through the boundary is what the sources make."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array
from ...geometry.cells import cover
from ...geometry.nodes import NodeSet
from ...geometry.quadrature import integral_and_doubt
from ...linear.balance import diffusivity_of
from ...solution.quantities import measure
from ..model.compiling import Model
from ..model.material import Material
from ..space.memo import Memo


class Supply(NamedTuple):
    """The net flux that f and the point sources call for, and its error from the quadrature."""

    net: float
    doubt: float


def supply(model: Model, memo: Memo, nodes: Sequence[NodeSet], accuracy: float) -> Supply:
    """Integrate the sources of a problem with a diffusivity, on each material's nodes as stated."""
    c = diffusivity_of(model.problem)
    net, doubt = sum(source.strength for source in model.problem.sources), 0.0
    for material, own in zip(model.materials, nodes, strict=True):
        value, error = _integral_of_f(material.stated, memo, own, abs(c) * accuracy / len(nodes))
        net, doubt = net + value, doubt + error
    return Supply(net / c, doubt / abs(c))


def _integral_of_f(
    material: Material, memo: Memo, nodes: NodeSet, accuracy: float
) -> tuple[float, float]:
    if not callable(material.f):
        return (material.f * measure(nodes, material.axisymmetric) if material.f else 0.0), 0.0

    def weighted(points: Array) -> Array:
        f = _checks.sample(material.f, points, "f", finite=False)
        return np.where(np.isfinite(f), f, 0.0) * material.girth_at(points)

    cells = memo.recall(("cover", *nodes.points[0]), [nodes.points], partial(cover, nodes))
    return integral_and_doubt(weighted, nodes, cells, accuracy)
