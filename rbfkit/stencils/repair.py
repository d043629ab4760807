"""Weights on a user's points, with other stencils where the nearest nodes are ill-conditioned."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array, MultiIndex
from ..geometry.neighbors import Neighbors
from ..operators import monomial_count
from . import batched
from .links import Links
from .lowering import note_lowered, warns_of_lowering
from .quality import SOUND, USABLE, defects
from .radial import Kernel
from .weights import require_weights, rows_to_matrix, singular_stencil, weights_by_degree

_PILOT = 32  # rows on which a remedy must show its worth before all the others get it
_BATCH = 4096  # rows repaired at once, which bounds the memory


class _Remedy(NamedTuple):
    """Take the n nodes that are nearest in distance, or in steps along the links."""

    n: int
    in_steps: bool = False


def _remedies(n: int, may_grow: bool) -> list[_Remedy]:
    """A few more nodes serve the side of a grid, steps a stretched one, and many a cluster."""
    if not may_grow:
        return [_Remedy(n, True)]
    more = 3 * n // 2 + 1
    most = 3 * more // 2 + 1
    in_steps = [_Remedy(size, True) for size in (n, more, most)]
    return [_Remedy(more), _Remedy(most), *in_steps, _Remedy(6 * n)]


@warns_of_lowering
def sound_matrix(
    neighbors: Neighbors,
    stencils: Array,
    centers: Array,
    coefficients: Mapping[MultiIndex, Array],
    m: int,
    rho: int,
    may_grow: bool,
    kernel: Kernel | None = None,
) -> sparse.csr_array:
    """Return an operator's matrix (K, N) at centres (K, d), starting from stencils (K, n).

    r**rho chooses the stencils for any `kernel`, so that a poor shape is not blamed on the nodes.
    """
    nodes, n = neighbors.points, stencils.shape[1]
    (weights,) = weights_by_degree(nodes, stencils, centers, coefficients, [m], rho)
    defect = defects(nodes, stencils, centers, coefficients, weights, m)
    degrees = np.full(len(centers), m)
    if (defect <= SOUND).all():
        matrix = rows_to_matrix(stencils, weights, len(nodes))
        return _with_kernel(matrix, nodes, centers, coefficients, degrees, kernel)

    rows = _Rows(neighbors, centers, coefficients, rho)
    rows.keep(np.arange(len(centers)), stencils, weights, defect, USABLE)
    rows.improve(np.flatnonzero(defect > SOUND), m, _remedies(n, may_grow))
    # Below the operator's order, the weights would not approximate it at all.
    lowest = max(1, rho // 2, *map(sum, coefficients))
    for degree in range(m - 1, lowest - 1, -1):
        failed = rows.failed()
        size = 2 * monomial_count(nodes.shape[1], degree) if may_grow else n
        degrees[failed] = degree
        rows.improve(failed, degree, [_Remedy(size), *_remedies(size, may_grow)])
        note_lowered(centers[np.setdiff1d(failed, rows.failed())], m, degree)
    if len(failed := rows.failed()):
        raise singular_stencil(nodes, stencils[failed[0]], centers[failed[0]], m)
    return _with_kernel(rows.matrix(), nodes, centers, coefficients, degrees, kernel)


def _with_kernel(
    matrix: sparse.csr_array,
    nodes: Array,
    centers: Array,
    coefficients: Mapping[MultiIndex, Array],
    degrees: Array,
    kernel: Kernel | None,
) -> sparse.csr_array:
    """Overwrite each row with the kernel's weights, on the same stencil and at its degree (K,)."""
    if kernel is None:
        return matrix
    sizes = np.diff(matrix.indptr)
    for n, m in np.unique(np.column_stack([sizes, degrees]), axis=0).tolist():
        rows = np.flatnonzero((sizes == n) & (degrees == m))
        entries = matrix.indptr[rows, None] + np.arange(n)
        stencils, points = matrix.indices[entries], centers[rows]
        own = {alpha: values[rows] for alpha, values in coefficients.items()}
        (weights,) = batched.weights(kernel, nodes, stencils, points, points, own, [m])
        require_weights(weights, nodes, stencils, points, m)
        matrix.data[entries] = weights
    return matrix


class _Rows:
    """The weights found so far for each centre."""

    def __init__(
        self,
        neighbors: Neighbors,
        centers: Array,
        coefficients: Mapping[MultiIndex, Array],
        rho: int,
    ) -> None:
        self.neighbors, self.nodes, self.links = neighbors, neighbors.points, Links(neighbors)
        self.centers, self.coefficients, self.rho = centers, coefficients, rho
        self._sound, self._place = np.zeros(len(centers), bool), np.full(len(centers), -1)
        self._parts: list[sparse.csr_array] = []

    def failed(self) -> Array:
        """List the rows that have no usable weights."""
        return np.flatnonzero(self._place < 0)

    def matrix(self) -> sparse.csr_array:
        """Put the rows in order."""
        return sparse.vstack(self._parts, format="csr")[self._place]

    def keep(
        self, rows: Array, stencils: Array, weights: Array, defect: Array, limit: float
    ) -> bool:
        """Keep the weights whose defect is within the limit, and say whether there are any."""
        kept, stored = defect <= limit, sum(part.shape[0] for part in self._parts)
        self._place[rows[kept]] = stored + np.arange(kept.sum())
        self._sound[rows] = defect <= SOUND
        self._parts.append(rows_to_matrix(stencils[kept], weights[kept], len(self.nodes)))
        return bool(kept.any())

    def improve(self, rows: Array, m: int, remedies: list[_Remedy]) -> None:
        """Try the remedies in turn on those of the rows that are not yet sound."""
        for n, in_steps in remedies:
            rows = rows[~self._sound[rows]]
            if not len(rows):
                return
            remedy = _Remedy(min(n, len(self.nodes)), in_steps)
            # Drawn at random, since a fixed stride might follow one line of a grid.
            pilot = np.random.default_rng(0).choice(rows, min(_PILOT, len(rows)), replace=False)
            if self._try(pilot, m, remedy):
                others = np.setdiff1d(rows, pilot)
                for start in range(0, len(others), _BATCH):
                    self._try(others[start : start + _BATCH], m, remedy)

    def _try(self, rows: Array, m: int, remedy: _Remedy) -> bool:
        search = self.links if remedy.in_steps else self.neighbors
        stencils = search.nearest(remedy.n, self.centers[rows])
        full = stencils[:, -1] >= 0
        if not full.any():
            return False
        rows, stencils = rows[full], stencils[full]
        coefficients = {alpha: values[rows] for alpha, values in self.coefficients.items()}
        data = self.nodes, stencils, self.centers[rows], coefficients
        (weights,) = weights_by_degree(*data, [m], self.rho)
        # A defect is relative to its stencil's radius, so a larger stencil is held to less.
        d, order = self.nodes.shape[1], max(map(sum, coefficients))
        growth = max(1.0, remedy.n / (2 * monomial_count(d, m))) ** ((m + 1 - order) / d)
        # Where the nearest nodes have failed, a defect near the limit passes only by luck.
        defect = (m + 1) * growth * defects(*data, weights, m)
        return self.keep(rows, stencils, weights, defect, SOUND)
