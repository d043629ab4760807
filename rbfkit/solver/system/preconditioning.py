"""The ladder of preconditioners for a level, from linear elements up to its own factors."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import sparse

from ..._threads import started
from ..._types import Array
from ...errors import SingularSystemError
from ...linear import direct
from ...linear.floating import Pin, pinned
from ...linear.krylov import Preconditioner
from ...linear.preconditioning import StandIns, low_order
from ...linear.products import Matrix
from ..space.layers import Layered
from ..space.rows import Patched
from ..space.sites import Sites
from ..space.stencils import Weights
from . import dissection
from .border import Border
from .links import Joints

_DISSECTION_FROM = 2_000  # unknowns; with fewer, a millisecond does not repay its compilation
_MULTIGRID_FROM = 400_000  # with fewer, or under drift or waves, dissection is quicker


def start_low_order(
    sites: Sequence[Sites], weights: Sequence[Weights], joints: Joints, pin: Pin, is_elliptic: bool
) -> Iterator[Preconditioner]:
    """Yield the inverses of linear elements on the nodes. Another core sets up the first."""
    stand_ins = [_stand_ins(each, own) for each, own in zip(sites, weights, strict=True)]

    def matrix(true_flux: bool) -> sparse.csr_array:
        return pinned(pin, joints.join([each(true_flux) for each in stand_ins])).tocsr()

    has_flux = any(len(each.flux.row) for each in sites)
    points = np.vstack([each.cloud.points for each in sites])
    # The rows of a thin layer need double precision, and those beside it need pivots.
    has_layers = any(each.layers for each in sites)
    multigrid_pays = is_elliptic and len(points) >= _MULTIGRID_FROM and not has_layers
    dissect = partial(dissection.rough_inverse, points=points)
    invert = dissect if len(points) >= _DISSECTION_FROM and not has_layers else direct.inverse
    return started(low_order(matrix, has_flux, multigrid_pays, invert, interpolation="direct"))


def _stand_ins(sites: Sites, weights: Weights) -> Callable[[bool], sparse.csr_array]:
    """Return a material's `StandIns`, in which any columns keep their own, banded, rows."""
    rest = sites.without_columns()
    of_rest = StandIns(rest, partial(_flux_rows, rest, weights))
    if not sites.layers:
        return of_rest
    in_columns = np.pad(sites.in_columns, (0, len(sites.parents)))
    columns = Layered(Patched([], len(sites.G)), weights.in_columns[0]).tocsr()[in_columns]
    if in_columns.all():
        return lambda _: columns
    order = np.argsort(np.argsort(in_columns, kind="stable"))
    return lambda true_flux: sparse.vstack([of_rest(true_flux), columns], format="csr")[order]


def _flux_rows(sites: Sites, weights: Weights) -> sparse.csr_array:
    batches = weights.by_degree[0][: weights.of_fluxes]
    return Patched(batches, len(sites.G)).tocsr()[sites.flux.row]


def preconditioners(
    of_core: Iterator[Preconditioner], border: Border, lower: Matrix, pin: Pin
) -> Iterator[Preconditioner]:
    """Yield those of the core with the corners' unknowns solved exactly, and then true factors."""
    for rough in of_core:
        yield _bordered(rough, border) if border.fit.shape[0] else rough
    # The lower degree's own factors then serve every solve of the level.
    with suppress(SingularSystemError):
        yield direct.factorize(pinned(pin, lower).tocsr()).solve


def _bordered(rough: Preconditioner, border: Border) -> Preconditioner:
    size, errors = border.fit.shape[1], border.errors[-1]
    uncouple = direct.factorize(border.coupling, pivoting=1.0).solve

    def precondition(residual: Array) -> Array:
        u = rough(residual[:size] + errors @ uncouple(residual[size:]))
        return np.concatenate([u, uncouple(residual[size:] + border.fit @ u)])

    return precondition
