"""Cheap stand-ins for G D: in the plane, linear elements on each node's Delaunay neighbours.

They have about seven entries a row and, unlike RBF-FD matrices of low degree, stay close to
M-matrices on ragged nodes, which multigrid needs.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from .._types import Array
from ..assembly import Discretization
from ..collocation import Collocation
from ..errors import SingularSystemError
from ..geometry.neighbors import distances
from ..kernels import star
from ..stencils.cloud import delaunay_stars
from ..stencils.weights import rows_to_matrix
from .direct import inverse
from .graph import graph_matrix
from .krylov import Preconditioner, WithStrip
from .multigrid import multigrid

MULTIGRID_FROM = 10_000  # unknowns; ten times as many where ghosts slow it down
STRIP_FROM = 1_500  # with fewer unknowns, the strip is so much of the system that LU is quicker
_HALF_WAVE = 3.8  # where J0 turns back; nodes farther apart cannot show the wave
_TERMS = ((2, 0), (1, 1), (0, 2), (1, 0), (0, 1), (0, 0))
_MOST_FACTORED = 20_000  # unknowns in 3D, where more take minutes and gigabytes

Adjust = Callable[[sparse.csr_array], sparse.csr_array]


def preconditioners(system: Discretization, adjust: Adjust) -> Iterator[Preconditioner | WithStrip]:
    """Yield preconditioners, cheapest first, of matrices that have passed through `adjust`."""
    if system.nodes.shape[1] == 2:
        yield from _in_plane(system, adjust)
    elif system.nodes.shape[1] == 3:
        yield from _in_space(system, adjust)
    # On a line the system is banded, and its own factors are the cheapest.


def _in_space(system: Discretization, adjust: Adjust) -> Iterator[Preconditioner | WithStrip]:
    matrix, size, flux = adjust(graph_matrix(system)), len(system.G), system.flux.row
    for rough in low_order(lambda _: matrix, ghosts=False, multigrid_pays=True):
        # A wider strip would hold much of the system, and with ghosts their own rows are enough.
        yield WithStrip(rough, flux, stencils=0) if len(flux) else rough
    if size > _MOST_FACTORED:
        raise SingularSystemError(
            f"The iteration stalled, and {size:,} unknowns are too many to factor in 3D. The "
            "system may be unstable: use ghost nodes, more even nodes, or a lower m."
        )


def _in_plane(system: Discretization, adjust: Adjust) -> Iterator[Preconditioner | WithStrip]:
    stand_ins = StandIns(system, system.flux_rows)
    size, flux = len(system.G), system.flux.row
    ghosts = system.scheme.ghosts and len(flux) > 0
    multigrid_pays = size >= MULTIGRID_FROM * (10 if ghosts else 1)
    rough = low_order(lambda true_flux: adjust(stand_ins(true_flux)), ghosts, multigrid_pays)
    if ghosts or not len(flux):
        yield from rough
    elif size >= STRIP_FROM:
        yield from (WithStrip(each, flux) for each in rough)


def low_order(
    stand_in: Callable[[bool], sparse.csr_array],
    ghosts: bool,
    multigrid_pays: bool,
    invert: Callable[[sparse.csr_array], Preconditioner] = inverse,
    interpolation: str = "classical",
) -> Iterator[Preconditioner]:
    """Yield multigrid, if it pays and PyAMG is installed, and then factors."""
    if multigrid_pays:
        matrix = stand_in(False)
        if matrix.diagonal().all():
            with suppress(SingularSystemError, ImportError):
                yield multigrid(matrix, interpolation)
    with suppress(SingularSystemError):
        # Factors can afford the ghosts' true rows, which no low-order row imitates well.
        yield invert(stand_in(ghosts))


class StandIns:
    """Low-order matrices (P, P) for one system, whose true Neumann and Robin rows are given."""

    def __init__(self, system: Collocation, flux_rows: Callable[[], sparse.csr_array]) -> None:
        self._system, self._flux_rows = system, flux_rows

    @cached_property
    def _interior(self) -> sparse.csr_array:
        return _element_rows(self._system)

    def __call__(self, true_flux: bool) -> sparse.csr_array:
        """Return the one with the system's own flux rows, or with two-point differences."""
        system, flux = self._system, self._system.flux.row
        fixed = rows_to_matrix(system.fixed[:, None], np.ones(len(system.fixed)), len(system.G))
        rows = self._flux_rows() if true_flux else _two_point_flux_rows(system)
        order = np.argsort(np.concatenate([system.interior.row, flux, system.fixed]))
        return sparse.vstack([self._interior, rows, fixed], format="csr")[order]


def _element_rows(system: Collocation) -> sparse.csr_array:
    equations, cloud = system.interior, system.cloud.unrestricted()
    size = system.star_size
    patches = system.nearby[equations.node, :size]
    # The nodes' own neighbours will do, unless a ghost is among them or a rule has hidden some.
    has_ghost = np.zeros(len(system.nodes), bool)
    has_ghost[system.parents] = True
    again = has_ghost.take(patches).any(axis=1) | (cloud is not system.cloud)
    found = cloud.around(equations.node[again], size)
    patches[again] = np.where(found < 0, found[:, :1], found)
    scaled = [equations.scale * equations.coefficients.get(alpha, 0.0) for alpha in _TERMS]
    # Diffusion of a quarter of the drift times h keeps the diagonal strong where drift rules.
    extra = np.hypot(scaled[3], scaled[4]) * system.h[equations.node] / 4
    for k in (0, 2):
        scaled[k] = np.sign(scaled[k]) * np.hypot(scaled[k], extra)
    rims, weights = delaunay_stars(cloud.points, patches), np.zeros(patches.shape)
    star.linear_elements(cloud.points, patches, rims, np.column_stack(scaled), weights)
    squares = 2 * scaled[5] / (scaled[0] + scaled[2])
    if (squares > 0).any():
        from scipy.special import j0  # slow to import

        # A row that is exact on the round wave J0 has the right wavelength in every direction.
        waving = np.flatnonzero(squares > 0)
        radii = distances(cloud.points[patches[waving]], cloud.points[patches[waving, :1]])
        phases = np.minimum(np.sqrt(squares[waving, None]) * radii, _HALF_WAVE)
        weights[waving, 0] -= np.sum(weights[waving] * j0(phases), axis=1)
    matrix = rows_to_matrix(patches, weights, len(cloud))
    matrix.eliminate_zeros()
    return matrix


def _two_point_flux_rows(system: Collocation) -> sparse.csr_array:
    """Take each normal derivative from a node and its ghost, or else its nearest inner node."""
    row, node, coefficients, scale = system.flux
    points, nearby = system.cloud.points, system.nearby[node]
    inward = nearby[np.arange(len(node)), (~system.node_set.on_boundary[nearby]).argmax(axis=1)]
    pairs: Array = np.column_stack([row, np.where(row == node, inward, node)])
    b_normal = np.column_stack([coefficients[1, 0], coefficients[0, 1]])
    outward = points[pairs[:, 0]] - points[pairs[:, 1]]
    gap = system.h[node] * np.where(row == node, 1.0, system.ghost_gap)
    slope = np.sign(np.sum(b_normal * outward, axis=1)) * np.hypot(*b_normal.T) / gap
    weights = scale[:, None] * np.column_stack([slope + coefficients[0, 0], -slope])
    return rows_to_matrix(pairs, weights, len(points))
