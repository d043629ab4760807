"""What the promise on fluxes adds to the estimate, where accurate values are not enough for it."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..geometry.neighbors import plane_slopes
from .graded import RING
from .solved import Solved

_PROMISE = 10.0  # a flux is promised to so many times the relative tolerance
_SLACK = 3.0  # of that, what k u may use up
_LEAK_DOUBT = 0.2  # the share of a wall's correction that may be wrong; a tenth is usual


def emphasis(level: Solved) -> Array:
    """Weigh errors (N,) up in a good conductor with a Dirichlet side, where they spoil the flux.

    There u varies little, and k u has to be as accurate, relative to its range, as u is.
    """
    system = level.system
    k = np.array([values.max() for values in system.conductivity])
    ranges = np.array([np.ptp(u) for u in np.split(level.higher, system.node_starts[1:-1])])
    factors = np.maximum(k * ranges.max() / max(_SLACK * (k * ranges).max(), 1e-300), 1)
    is_held = [len(part.fixed) > 0 for part in system.parts]
    return np.where(is_held, factors, 1).repeat(np.diff(system.node_starts))


def wall_errors(level: Solved, leaks: Sequence[Array]) -> Array:
    """Express the doubt in each Dirichlet curve's flux as an error (N,) of its nodes.

    It counts where little flows for the range of u, as from a small electrode to a wide wall.
    """
    system, errors = level.system, np.zeros(len(level.higher))
    for start, part, leak in zip(system.node_starts, system.parts, leaks, strict=False):
        errors[start + part.fixed] = abs(leak[part.node_set.curve[part.fixed]])
    return _LEAK_DOUBT / _PROMISE * np.ptp(level.higher) * errors / max(_throughput(level), 1e-300)


def _throughput(level: Solved) -> float:
    """Return roughly how much flows in, through the boundary and from f."""
    system, total = level.system, 0.0
    values = np.split(level.higher, system.node_starts[1:-1])
    for part, u, k in zip(system.parts, values, system.conductivity, strict=True):
        flows, rows = np.zeros(len(u)), part.interior.row
        flows[rows] = abs(part.G[rows] * part.f[rows])
        edge = np.flatnonzero(part.node_set.on_boundary)
        slopes = plane_slopes(part.nodes, u, part.nearby[edge, :RING])
        flows[edge] += part.h[edge] * abs(np.sum(slopes * part.node_set[edge].inward(), axis=1))
        girth = 2 * np.pi * part.nodes[:, 0] if part.problem.axisymmetric else 1
        total += float(flows @ (k * girth))
    return total / 2
