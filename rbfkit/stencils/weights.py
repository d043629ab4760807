"""Batches of stencils through the compiled kernel: their weights, and their interpolants."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from threading import get_ident
from typing import Any

import numpy as np
from scipy import sparse

from .. import _checks
from .._threads import THREADS, over_rows
from .._types import Array, MultiIndex
from ..errors import SingularSystemError
from ..geometry.neighbors import distances
from ..kernels import saddle
from ..operators import monomial_count, value_and_gradient
from . import batched
from .basis import basis, derivatives
from .radial import as_kernel

DERIVATIVES = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
_SHARING = 128  # the most targets of one factorisation; its workspace grows with their square
_BATCH = 32_768  # targets whose weights are held at once, which bounds the memory


@lru_cache(maxsize=16 * (THREADS + 1))
def _workspace(thread: int, *sizes: int) -> saddle.Workspace:
    """Keep each thread's workspaces: fresh memory costs as much as a small batch of stencils."""
    return saddle.Workspace.allocate(*sizes)


def _in_short_runs(stencils: Array, counts: Array) -> tuple[Array, Array]:
    """Repeat each stencil that has too many targets, and share them out among its copies."""
    stops = np.cumsum(counts)
    copies = np.ceil(np.divide(counts, _SHARING)).astype(int)
    owners = np.arange(len(counts)).repeat(copies)
    later_copies = np.cumsum(copies)[owners] - 1 - np.arange(len(owners))
    return stencils[owners], np.diff(stops[owners] - _SHARING * later_copies, prepend=0)


def _fullest_first(counts: Array | None, stencils: int) -> tuple[Array | slice, Array]:
    """Order stencils by their counts of targets, since a pack takes as long as its fullest one.

    The second result (K, 2) says where each one's targets start and stop.
    """
    if counts is None:
        return slice(None), np.arange(stencils)[:, None] + [0, 1]
    order, stops = np.argsort(np.negative(counts), kind="stable"), np.cumsum(counts)
    return order, np.column_stack([stops - counts, stops])[order]


def weights_by_degree(
    nodes: Array,
    stencils: Array,
    centers: Array,
    coefficients: Mapping[MultiIndex, Array],
    degrees: Sequence[int],
    rho: int,
    counts: Array | None = None,
    *,
    kernel: Any = None,
    shape: float | None = None,
) -> Array:
    """Return weights (degrees, K, n) for ascending `degrees`, unchecked and NaN where singular.

    Stencil k serves the next ``counts[k] > 0`` of the centres (K, d), or one by default. Another
    `kernel` is scaled about the first of them, and raises `SingularSystemError` if it is too flat.
    """
    if other := as_kernel(kernel, shape, max(map(sum, coefficients))):
        counts = np.ones(len(stencils), int) if counts is None else counts
        firsts = centers[np.cumsum(counts) - counts].repeat(counts, axis=0)
        stencils = stencils.repeat(counts, axis=0)
        return batched.weights(other, nodes, stencils, firsts, centers, coefficients, degrees)
    d, n, centers = nodes.shape[1], stencils.shape[1], np.ascontiguousarray(centers)
    sizes = np.array([monomial_count(d, m) for m in degrees])
    out = np.empty((len(degrees), len(centers), n))
    if counts is not None:
        stencils, counts = _in_short_runs(stencils, counts)
    most = 1 if counts is None else np.max(counts, initial=1)
    order, spans = _fullest_first(counts, len(stencils))
    stencils = stencils[order]
    arguments = (
        nodes,
        np.array(stencils, np.int32, order="C", copy=None if stencils.flags.writeable else True),
        centers if counts is None else centers[spans[:, 0]],
        basis(d, degrees[-1], rho),
        sizes,
        derivatives(tuple(coefficients), degrees[-1], rho),
        np.column_stack(list(coefficients.values())).astype(float, copy=False),
        centers,
        spans,
        out,
    )

    def compute(start: int, stop: int) -> None:
        work = _workspace(get_ident(), d, n, sizes[-1], sizes[0], len(coefficients), most)
        saddle.weights(start, stop, work, *arguments)

    over_rows(compute, len(stencils), grain=8 * (1 + 15_000 // n**2))
    return out


def interpolate_by_stencil(
    nodes: Array,
    stencils: Array,
    values: Array,
    targets: Array,
    counts: Array,
    m: int,
    rho: int,
    width: int | None = None,
    *,
    gradient: bool = False,
    kernel: Any = None,
    shape: float | None = None,
) -> Array:
    """Evaluate interpolants, each on its own run of targets. Unchecked, and NaN where singular.

    Parameters
    ----------
    nodes : (N, d) array
    stencils : (S, n) integer array
    values : (N,) or (S, n) array
        At the nodes, or at each stencil's nodes.
    targets : (K, d) array
    counts : (S,) integer array
        Stencil k serves the next ``counts[k] > 0`` of the targets.
    m, rho, kernel, shape
        As in `rbfkit.differentiation_matrix`. A stencil's centre is its first node.
    width : int, optional
        How many of u, u_x, u_y, u_xx, u_xy and u_yy to return: by default 1, or 3 with `gradient`.
        In 1D and 3D, there is only u and its gradient.

    Returns
    -------
    (K, width) array
    """
    d = nodes.shape[1]
    if width is None:
        width = 1 + d if gradient else 1
    if values.ndim == 1:
        values = values[stencils]
    alphas = (DERIVATIVES if d == 2 else value_and_gradient(d))[:width]
    if other := as_kernel(kernel, shape, sum(alphas[-1])):
        return batched.interpolate(other, nodes, stencils, values, targets, counts, m, alphas)
    if d != 2:
        return _interpolate_by_weights(nodes, stencils, values, targets, counts, m, rho, alphas)
    n, M = stencils.shape[1], monomial_count(2, m)
    out = np.empty((len(targets), width))
    order, spans = _fullest_first(counts, len(stencils))
    stencils, values = stencils[order], values[order]
    tables = basis(2, m, rho), derivatives(DERIVATIVES, m, rho)
    arguments = nodes, stencils, nodes[stencils[:, 0]], *tables, values

    def compute(start: int, stop: int) -> None:
        work = _workspace(get_ident(), 2, n, M, M, 0, 1)
        saddle.interpolate(start, stop, work, *arguments, targets, spans, out)

    over_rows(compute, len(stencils), grain=8 * (2 + 20_000 // n**2))
    return out


def _interpolate_by_weights(
    nodes: Array,
    stencils: Array,
    values: Array,
    targets: Array,
    counts: Array,
    m: int,
    rho: int,
    alphas: Sequence[MultiIndex],
) -> Array:
    """Do as `interpolate_by_stencil`, whose compiled evaluation knows only the plane."""
    owners = np.repeat(np.arange(len(stencils)), counts)
    out = np.empty((len(targets), len(alphas)))
    for start in range(0, len(targets), _BATCH):
        rows = slice(start, start + _BATCH)
        used, shares = np.unique(owners[rows], return_counts=True)
        for column, alpha in enumerate(alphas):
            data = nodes, stencils[used], targets[rows], {alpha: np.ones(shares.sum())}
            (weights,) = weights_by_degree(*data, [m], rho, shares)
            out[rows, column] = np.einsum("kn,kn->k", weights, values[owners[rows]])
    return out


def rows_to_matrix(stencils: Array, weights: Array, columns: int) -> sparse.csr_array:
    """View stencils and weights, both (K, n), as a sparse matrix."""
    count, n = stencils.shape
    kind = np.int32 if count * n < 2**31 else np.int64
    indices = stencils.ravel().astype(kind, copy=False)
    starts = np.arange(count + 1, dtype=kind) * n
    return sparse.csr_array((weights.ravel(), indices, starts), shape=(count, columns))


def require_distinct(nodes: Array, nearest: Array) -> None:
    """Refuse coinciding nodes, given each node's two or more nearest (N, >= 2)."""
    same = np.flatnonzero((nodes[nearest[:, 1]] == nodes).all(axis=1))
    if len(same):
        raise duplicate_nodes(nodes, *nearest[same[0], :2])


def duplicate_nodes(nodes: Array, first: int, second: int) -> ValueError:
    """Name a pair of coinciding nodes."""
    return ValueError(
        f"Nodes {first} and {second} are duplicates, both at {_checks.place(nodes[first])}. "
        "Remove one, for example with np.unique(nodes, axis=0)."
    )


def require_weights(weights: Array, nodes: Array, stencils: Array, centers: Array, m: int) -> None:
    """Refuse weights (K, n) if any of their stencils (K, n) was singular."""
    # One flaw spreads through its whole row, so a single column shows them all.
    failed = np.flatnonzero(~np.isfinite(weights[:, 0]))
    if len(failed):
        raise singular_stencil(nodes, stencils[failed[0]], centers[failed[0]], m)


def singular_stencil(nodes: Array, stencil: Array, center: Array, m: int) -> SingularSystemError:
    """Explain why a stencil has no weights."""
    points = nodes[stencil]
    gaps = distances(points[:, None], points)
    radius = gaps.max()
    np.fill_diagonal(gaps, np.inf)
    first, second = stencil[list(np.unravel_index(gaps.argmin(), gaps.shape))]
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    rank = np.count_nonzero(extents > 1e-9 * extents[0])
    listed = ", ".join(map(str, stencil[:6])) + (", ..." if len(stencil) > 6 else "")
    if gaps.min() <= 1e-6 * radius:
        cause = f"nodes {first} and {second} are duplicates, or nearly so. Remove one"
    elif rank < nodes.shape[1]:
        shape = "collinear" if rank == 1 else "coplanar"
        cause = f"its nodes ({listed}) are {shape}. Spread the nodes out, or raise n"
    else:
        cause = (
            f"its nodes ({listed}) do not determine a polynomial of degree {m}, as when they are "
            "collinear in a few rows. Raise n, lower m or rho, or perturb the nodes"
        )
    return SingularSystemError(f"The stencil at {_checks.place(center)} is singular: {cause}.")
