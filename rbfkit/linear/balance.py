"""Refusing a pure Neumann problem that has no solution.

``L u = f - c`` with ``du/dn = g`` is solvable for one constant c only, the excess, and the
data balances if that is zero. The nodes of a run may be too coarse to tell, so the excess is
measured here from fine samples, with a doubt that keeps balanced data from being refused.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _checks
from .._types import Array
from ..assembly import Discretization
from ..errors import SingularSystemError
from ..geometry import Solid
from ..geometry.nodes import NodeSet, as_node_set
from ..geometry.placement import uniform_nodes
from ..geometry.spacing import split_boundary
from ..operators import laplacian
from ..problem import Neumann, Problem
from ..stencils.rows import Scheme
from .direct import factorize

_SAMPLES = 200_000  # inside the domain; they see features down to about 1/500 of its width
_EDGE_SAMPLES = 10_000
_BATCHES = 8  # each samples the whole domain, so that their scatter measures the sampling error
_NODES = (500, 2000)  # two resolutions, whose disagreement measures the discretisation error
_SAFETY = 5  # errors so measured are multiplied by this
_SLACK = 0.003  # the imbalance that always passes, relative to the magnitude of the data
_SPIKE = 0.2  # a sample with this share of all the variation has too few others beside it
# Multiples of the first d inverse powers of number d fill the unit cube in d dimensions evenly.
_GENERATORS = {0: 1.0, 1: 1.618033988749895, 2: 1.324717957244746, 3: 1.2207440846057596}


class _Samples(NamedTuple):
    """Places inside and on the boundary, the area or length of each, its batch, and f or g."""

    places: NodeSet
    size: Array
    batch: Array
    data: Array


def free_constant(change: Array, volumes: Array) -> float:
    """Return the part of a change (N,) in u that such a problem leaves open: its mean."""
    return float(np.average(change, weights=volumes))


def require_balance(problem: Problem) -> None:
    """Refuse a pure Neumann problem whose data is clearly out of balance."""
    if not is_floating(problem):
        return
    samples = _sample(problem)
    on_boundary = samples.places.on_boundary
    is_line = problem.domain.dimension == 1  # whose ends are no samples, but all there is
    if not (is_line or _is_resolved(samples.data[on_boundary])):
        return
    if not _is_resolved(samples.data[~on_boundary]):
        return
    if diffusivity := diffusivity_of(problem):
        excess, doubt = _excess_by_integration(samples, diffusivity)
    else:
        try:
            excess, doubt = _excess_by_discretization(problem, samples)
        except SingularSystemError:
            return  # on these nodes; the caller's may do better
    if abs(excess) > doubt:
        raise imbalance(excess)


def diffusivity_of(problem: Problem) -> float:
    """Return c if the equation is ``c div(k grad u) = f``, or else 0: other terms are sources."""
    terms, plain = problem.operator.terms, laplacian(problem.domain.dimension).terms
    c = terms[next(iter(plain))]
    return c if not callable(c) and terms == dict.fromkeys(plain, c) else 0.0


def imbalance(excess: float) -> ValueError:
    """Explain why data with this excess has no solution."""
    return ValueError(
        "With only Neumann conditions the data must balance: the integral of f, with any point "
        "sources, must equal the flux through the boundary. Here f is too large by about "
        f"{excess:.3g} on average. Subtract that from f, or give a part of the boundary a "
        "Dirichlet or Robin condition."
    )


def is_floating(problem: Problem) -> bool:
    """Say if u enters the problem through its derivatives alone."""
    if min(map(sum, problem.operator.terms)) == 0 or problem.is_dirichlet().any():
        return False
    edge, _ = _edge(problem)
    return not problem.conditions(edge.curve, edge.t, finite=False).a.any()


def _is_resolved(data: Array) -> bool:
    """Say if samples can be trusted. A lone spike may be the foot of a peak of any weight."""
    if not (len(data) and np.isfinite(data).all()):
        return False
    relief = abs(data - np.median(data))
    return bool(relief.max() <= _SPIKE * relief.sum())


def _even(count: int, d: int) -> Array:
    """Fill the unit cube. A grid would line up with sides, and err alike in each batch."""
    return np.arange(1, count + 1)[:, None] / _GENERATORS[d] ** np.arange(1, d + 1) % 1


def _edge(problem: Problem) -> tuple[NodeSet, Array]:
    """Cut the boundary into short pieces, and return their middles and lengths."""
    domain = problem.domain
    if isinstance(domain, Solid):
        face, points, area = domain.sample_boundary(_even(_EDGE_SAMPLES, domain.dimension - 1))
        return NodeSet(domain, points, face, points), area
    pitch = np.minimum(domain.perimeter / _EDGE_SAMPLES, domain.lengths / _BATCHES)
    curve, span, length, _ = split_boundary(domain, lambda curve, t: pitch[curve])
    return NodeSet.boundary(domain, curve, span.mean(axis=1)), length


def _data(problem: Problem, inner: Array, edge: NodeSet) -> Array:
    """Return f at the points `inner`, followed by du/dn at `edge`."""
    _, b, g, _ = problem.conditions(edge.curve, edge.t, finite=False)
    return np.concatenate([_checks.sample(problem.f, inner, "f", finite=False), g / b])


def _sample(problem: Problem) -> _Samples:
    domain = problem.domain
    lower, upper = np.reshape(domain.bounds, (2, -1))
    extent, is_plane = upper - lower, domain.dimension == 2
    count = int(_SAMPLES * (min(extent.prod() / domain.area, 8) if is_plane else 4))
    points = lower + extent * _even(count, domain.dimension)
    inner = points[domain.locate(points).inside]
    measure = domain.area if is_plane else extent.prod() * len(inner) / count
    runs = np.arange(len(inner)) * _BATCHES // len(inner)
    edge, length = _edge(problem)
    return _Samples(
        NodeSet.interior(domain, inner) + edge,
        np.concatenate([np.full(len(inner), measure) / len(inner), length]),
        np.concatenate([runs, np.arange(len(edge)) % _BATCHES]),
        _data(problem, inner, edge),
    )


def _excess_by_integration(samples: _Samples, diffusivity: float) -> tuple[float, float]:
    """Use the divergence theorem, which settles the matter for a multiple of the Laplacian."""
    places, size, batch, data = samples
    terms = np.where(places.on_boundary, -diffusivity, 1.0) * size * data
    terms /= size[~places.on_boundary].sum()
    error = np.std(_BATCHES * np.bincount(batch, terms), ddof=1) / np.sqrt(_BATCHES)
    return terms.sum(), _SAFETY * error + _SLACK * abs(terms).sum()


def _excess_by_discretization(problem: Problem, samples: _Samples) -> tuple[float, float]:
    """Weigh the data as the discrete systems do, and doubt all of it that their nodes miss."""
    domain, excesses = problem.domain, []
    homogeneous = Problem(domain, 0.0, Neumann(0), operator=problem.operator)
    scheme = Scheme.checked(3, 1, None, 3, True, d=domain.dimension)
    for count in _NODES:
        nodes = as_node_set(domain, uniform_nodes(domain, count))
        system = Discretization(homogeneous, nodes, scheme)
        inner, edge = nodes.points[system.interior.node], nodes[system.flux.node]
        data = _data(problem, inner, edge)
        if not np.isfinite(data).all():
            return 0.0, np.inf
        for degree in system.degrees:
            weights = _excess_weights(system, degree)
            excesses.append(float(weights @ data))
    missed = _cell_means(samples, NodeSet.interior(domain, inner) + edge, data) - data
    error = np.ptp(excesses) + abs(weights) @ abs(missed)
    return excesses[-1], _SAFETY * error + _SLACK * abs(weights) @ abs(data)


def _excess_weights(system: Discretization, degree: int) -> Array:
    """Return the weights that take the data of the interior rows, then the flux rows, to c.

    They are the left null vector of D, scaled so that f = 1 gives c = 1.
    """
    matrix, interior = system.GD(degree), system.interior.row
    # With one diagonal entry changed the matrix is regular, and that row of its inverse is null.
    pin = np.zeros(len(system.G))
    pin[interior[abs(matrix.diagonal()[interior]).argmax()]] = 1.0
    pinned = matrix + sparse.diags_array(pin * matrix.diagonal())
    null = system.G * factorize(pinned).solve(pin, "T")
    return null[np.concatenate([interior, system.flux.row])] / null[interior].sum()


def _cell_means(samples: _Samples, nodes: NodeSet, default: Array) -> Array:
    """Average the samples nearest to each node, those of each curve and of the interior apart."""
    from scipy.spatial import KDTree  # slow to import

    def lifted(places: NodeSet) -> Array:
        return np.column_stack([places.points, 2 * nodes.domain.size * places.curve])

    cell = KDTree(lifted(nodes)).query(lifted(samples.places))[1]
    size = np.bincount(cell, samples.size, len(nodes))
    total = np.bincount(cell, samples.size * samples.data, len(nodes))
    return np.divide(total, size, out=default.copy(), where=size > 0)
