"""A cheap stand-in for G D in 3D: a weighted Laplacian on the graph of nearest neighbours.

Linear elements would need tetrahedra, whose slivers spoil multigrid. These rows form an M-matrix
on any nodes. They do not approximate the operator, but stay within a modest factor of it.
"""

import numpy as np
from scipy import sparse

from .._types import Array
from ..collocation import Collocation
from ..operators import leading_matrices, value_and_gradient
from ..stencils.rows import Equations

_LINKS = 12  # of each node: as many as touch a sphere in a dense packing


def graph_matrix(system: Collocation) -> sparse.csr_array:
    """Return the stand-in (P, P) of a system."""
    points, size = system.cloud.points, len(system.cloud)
    nearest = system.cloud.around(np.arange(size), 1 + _LINKS)[:, 1:]
    rows, places = np.nonzero(nearest >= 0)
    ends = rows.astype(np.int32), nearest[rows, places]
    links = sparse.csr_array((np.ones(len(rows)), ends), shape=(size, size))
    links = links + links.T  # or the nodes would drift towards the finer side
    ones = np.ones(len(system.fixed))
    blocks = [
        _rows(system.interior, links, points, is_flux=False),
        _rows(system.flux, links[:, : len(system.nodes)], points, is_flux=True),
        (system.fixed, system.fixed, ones),
    ]
    rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
    ends = rows.astype(np.int32), columns.astype(np.int32)
    return sparse.csr_array((values, ends), shape=(size, size))


def _rows(
    equations: Equations, links: sparse.csr_array, points: Array, is_flux: bool
) -> tuple[Array, Array, Array]:
    """Return the rows, columns and values of some equations, as differences along the links."""
    row, _, coefficients, scale = equations
    own = links[row].tocoo()
    owner, offsets = own.row, points[own.col] - points[row[own.row]]
    zeros = np.zeros(len(row))
    reaction, *slopes = (coefficients.get(a, zeros) for a in value_and_gradient(points.shape[1]))
    drift = np.column_stack(slopes)
    along = np.sum(drift[owner] * offsets, axis=1)
    if is_flux:
        weights = -_one_sided(-along, owner, offsets, drift)
    else:
        diffusion = leading_matrices(coefficients)
        sign = np.sign(diffusion[0, 0, 0])
        weights = _diffusion(sign * diffusion, owner, offsets, own.data)
        weights = sign * (weights + _one_sided(sign * along, owner, offsets, drift))
    diagonal = reaction - np.bincount(owner, weights, len(row))
    values = np.append(scale[owner] * weights, scale * diagonal)
    return np.append(row[owner], row), np.append(own.col, row), values


def _diffusion(matrices: Array, owner: Array, offsets: Array, shares: Array) -> Array:
    """Weigh the links (L, d) so that each row is exact on the paraboloid ``x . A^-1 x``."""
    stretched = np.einsum("la,lab,lb->l", offsets, np.linalg.inv(matrices)[owner], offsets)
    squares = np.sum(offsets**2, axis=1)
    # A link conducts like a rod as thick as it is long, and better along the easy directions.
    weights = shares * np.sqrt(squares) * (squares / stretched)
    return weights * 2 * offsets.shape[1] / np.bincount(owner, weights * stretched)[owner]


def _one_sided(along: Array, owner: Array, offsets: Array, drift: Array) -> Array:
    """Weigh the links (L, d) that lead `along` a drift b (K, d), to be exact on ``b . x``."""
    weights = along.clip(min=0) / np.sum(offsets**2, axis=1)
    totals = np.bincount(owner, weights * along, len(drift))
    return weights * (np.sum(drift**2, axis=1) / totals.clip(min=1e-300))[owner]
