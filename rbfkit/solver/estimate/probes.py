"""The points between the nodes at which a solution is tested, with the problem's data there.

None of this needs the solution, so it is gathered while the other core works on the system.
"""

from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array, MultiIndex
from ...geometry import Domain
from ...geometry.curves import as_complex, as_vectors
from ...geometry.edges import boundary_spans
from ...geometry.nodes import NodeSet
from ...geometry.places import find_places
from ...operators import first_order
from ...problem import BoundaryValues
from ...stencils.interpolant import owners
from ...stencils.singular import coefficient_table
from ..data.scan import BoundaryScan, InteriorScan
from ..system.material import GradedDiscretization

_PROBE_WEIGHT = 1 / 8  # of a cell: where the scan has samples too, they count for more
_WALL_GAP = 0.07  # of an edge; on the boundary itself, f need not be finite


class Wall(NamedTuple):
    """K places beside edges of the boundary, with each edge's middle and vector (K, 2)."""

    places: NodeSet
    middles: NodeSet
    along: Array


class Placed(NamedTuple):
    """What the nodes and the operator add to the probes.

    Attributes
    ----------
    eyes : (I + J, 2) array
    cell : (I + J,) array
        The node that each belongs to.
    area : (I,) array
        As in the scan.
    table : (I + J, 6) array
        The operator inside, and the condition on the boundary.
    """

    eyes: Array
    cell: Array
    area: Array
    table: Array


class Probes:
    """A part's I points inside, of which those beside the `wall` come first, and then J on it.

    Attributes
    ----------
    places : NodeSet
        All I + J, placed as a user's points would be.
    f, gap : (I,) arrays
        As in the scan.
    coefficients : dict of (I,) arrays
    edge, lengths, conditions : NodeSet, (J,) array and BoundaryValues
    """

    def __init__(
        self, system: GradedDiscretization, scan: InteriorScan, boundary: BoundaryScan
    ) -> None:
        problem, spans = system.problem, boundary_spans(system.node_set)
        edge, lengths = _along_boundary(problem.domain, *spans)
        self.edge, self.lengths = edge + boundary.edge, np.append(lengths, boundary.lengths)
        self.wall = _beside_the_wall(problem.domain, *spans)
        own = self.wall.places + _between_nodes(system)
        inner, self._scan_area = own + scan.places, scan.area
        self.places = inner + self.edge

        self.f = np.append(_checks.sample(problem.f, own.points, "f"), scan.f)
        self.gap = np.append(np.full(len(own), np.inf), scan.gap)
        self.coefficients: dict[MultiIndex, Array] = problem.coefficients(inner.points)
        self.conditions: BoundaryValues = problem.conditions(self.edge.curve, self.edge.t)

    def place(self, system: GradedDiscretization) -> Placed:
        """Find each one's cell. This calls none of the user's functions."""
        inner, own = len(self.f), len(self.f) - len(self._scan_area)
        eyes = self.places.anchors()
        cell = owners(system.node_cloud, self.places.points, eyes, ordered=True)
        area = np.append(_PROBE_WEIGHT * system.h[cell[:own]] ** 2, self._scan_area)
        a, b, _, normals = self.conditions
        on_edge = coefficient_table(first_order(a, b, normals), len(a))
        table = np.vstack([coefficient_table(self.coefficients, inner), on_edge])
        return Placed(eyes, cell, area, table)


def _along_boundary(domain: Domain, curve: Array, t: Array, width: Array) -> tuple[NodeSet, Array]:
    """Return points along every boundary edge, and the length that each stands for."""
    shares, weights = [0.17, 0.49, 0.83], [1 / 3] * 3
    edge = np.repeat(np.arange(len(t)), 3)
    share, weight = np.tile(shares, len(t)), np.tile(weights, len(t))
    # Beside a corner, the solution strays most very near it.
    for at_corner, near in ((t == 0, [1e-3, 0.03]), (t + width > 1 - 1e-15, [0.999, 0.97])):
        extra = np.flatnonzero(at_corner)
        edge, share = np.append(edge, extra.repeat(2)), np.append(share, np.tile(near, len(extra)))
        weight = np.append(weight, np.tile([5e-3, 0.07], len(extra)))
    samples = NodeSet.boundary(domain, curve[edge], t[edge] + share * width[edge])
    speed = domain.speed(curve, t + width / 2)
    return samples, weight * (speed * width)[edge]


def _beside_the_wall(domain: Domain, curve: Array, t: Array, width: Array) -> Wall:
    """Return a point just inside the middle of each edge, where a thin layer would hide."""
    middle = t + width / 2
    along = width[:, None] * domain.velocity(curve, middle)
    middles = NodeSet.boundary(domain, curve, middle)
    inside, places = find_places(domain, middles.points + _WALL_GAP * along[:, ::-1] * [-1, 1])
    return Wall(places, middles[inside], along[inside])


def _between_nodes(system: GradedDiscretization) -> NodeSet:
    """Return two places beside every node."""
    # The second and fifth neighbours lie in no set direction, and are in sight.
    beside, towards = np.arange(len(system.nodes)).repeat(2), system.nearby[:, [2, 5]].ravel()
    on_boundary, nodes = system.node_set.on_boundary, as_complex(system.nodes)
    kept = ~(on_boundary[beside] & on_boundary[towards])
    probes = nodes[beside] + 0.4 * (nodes[towards] - nodes[beside])
    return find_places(system.problem.domain, as_vectors(probes[kept]))[1]
