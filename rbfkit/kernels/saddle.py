"""The local saddle system of RBF-FD, solved by the null-space method.

The weights w of a stencil satisfy ``Phi w + P xi = L phi`` and ``P^T w = L pi``.

1. Pivoted elimination of P picks M *pivot* nodes that are unisolvent by themselves. A
   particular w on them meets the polynomial conditions.
2. Each other node, less its polynomial interpolant from the pivots, gives a vector z with
   ``P^T z = 0``. The rows of V hold the pivot part of these vectors.
3. ``K = Z^T Phi Z`` is positive definite once the kernel has the right sign, so Cholesky
   gives the correction to w within the null space.

A lower degree has a larger null space: the divided differences of the pivots that it does not
need. They come next in V, so that one factorisation serves both degrees.

The operator at each target is one more row of P, V and K. The same eliminations then turn it into
the particular w, and do the forward half of the correction.
"""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from . import dense
from .dense import TILE, dot, subtract_multiple, subtract_products
from .jit import inlined, kernel, step
from .lanes import LANES, if_greater, pack, packed, sqrt, storage

_SMALLEST_PIVOT = 1e-11  # relative to its column; below this the nodes are not unisolvent

# Rows of Workspace.vectors.
_PIVOTS, _ORDER, _COLUMN_SIZE, _RADIUS, _FLAW, _W, _VALUES, _Y, _RESULT, _PI, _SQUARES = range(11)
_DERIVED = 11  # and five more: an interpolant's polynomial under each derivative
_VECTORS = _DERIVED + 6


class Basis(NamedTuple):
    """The kernel exponent, and the monomials in order of degree.

    Monomial l is monomial ``parent[l]`` times the coordinate ``axis[l]``.
    """

    rho: int
    parent: Array
    axis: Array


class Derivatives(NamedTuple):
    """An operator's derivatives, tabulated. Index t runs over its multi-indices.

    Derivative t of ``r**rho`` sums ``factor[s] * x**powers[s] * r**radial[s]`` over those s
    with ``owner[s] == t``; `radial` is odd, and never rises. That of monomial c is
    ``falling[t, c]`` times monomial ``lowered[t, c]``.
    """

    order: Array
    lowered: Array
    falling: Array
    owner: Array
    factor: Array
    powers: Array
    radial: Array


class Workspace(NamedTuple):
    """Storage for one pack of stencils, reused from pack to pack.

    A row of `targets` holds a target's coordinates, and then the operator's coefficients there.
    """

    x: Array
    P: Array
    Ut: Array
    Lt: Array
    V: Array
    S: Array
    T: Array
    K: Array
    targets: Array
    vectors: Array

    @classmethod
    def allocate(cls, d: int, n: int, M: int, M_low: int, terms: int, targets: int) -> "Workspace":
        """Make room for n nodes in d dimensions, with M monomials or the first M_low."""
        n, M, q = n + targets + TILE, M + TILE, n - M_low + targets + TILE
        shapes = [(d, n), (n, M), (M, M), (M, M), (q, M), (M, M), (q, M), (q, q)]
        return cls(*(storage(*shape) for shape in [*shapes, (targets, d + terms), (_VECTORS, n)]))


@step
def _gather(work: Any, nodes: Any, stencils: Any, centers: Any, first: int, stop: int) -> None:
    """Load a pack of stencils, shifted to their centres and scaled to the unit ball."""
    x, v = packed(work.x), packed(work.vectors)
    n, d = stencils.shape[1], nodes.shape[1]
    for lane in range(LANES):
        k = min(first + lane, stop - 1)  # spare lanes repeat the last stencil
        for j in range(n):
            for a in range(d):
                x[a, j, lane] = nodes[stencils[k, j], a] - centers[k, a]
    largest = pack(0.0)
    for j in range(n):
        v[_ORDER, j] = j
        square = pack(0.0)
        for a in range(d):
            square += x[a, j] * x[a, j]
        largest = if_greater(square, largest, square, largest)
    v[_RADIUS, 0] = if_greater(largest, 0.0, sqrt(largest), 1.0)
    inverse = 1.0 / v[_RADIUS, 0]
    for a in range(d):
        for j in range(n):
            x[a, j] *= inverse


@step
def _eliminate_polynomials(work: Any, basis: Any, d: int, n: int, targets: int) -> None:
    """Factor P, whose targets' rows are filled, and reorder the nodes to put the pivots first."""
    x, P, Ut, v = packed(work.x), packed(work.P), packed(work.Ut), packed(work.vectors)
    M = len(basis.parent)
    for c in range(M):
        v[_COLUMN_SIZE, c] = 0.0
    for j in range(n):
        P[j, 0] = 1.0
        for c in range(1, M):
            P[j, c] = P[j, basis.parent[c]] * x[basis.axis[c], j]
            v[_COLUMN_SIZE, c] += abs(P[j, c])
    dense.pivoted_lu(P, Ut, v, n, M, targets)
    flaw = pack(0.0)  # becomes NaN, and spoils the result, in a lane without full rank
    for c in range(M):
        flaw = if_greater(abs(Ut[c, c]), _SMALLEST_PIVOT / n * v[_COLUMN_SIZE, c], flaw, np.nan)
        for lane in range(LANES):
            j = int(v[_PIVOTS, c, lane])
            v[_ORDER, j, lane], v[_ORDER, c, lane] = v[_ORDER, c, lane], v[_ORDER, j, lane]
            for a in range(d):
                x[a, j, lane], x[a, c, lane] = x[a, c, lane], x[a, j, lane]
    v[_FLAW, 0] = flaw


@step
def _null_space(work: Any, n: int, M: int, M_low: int, targets: int) -> None:
    """Fill V. Null vector i is -V[i] on the pivots and, while i < n - M, 1 at node M + i."""
    P, Lt, V = packed(work.P), packed(work.Lt), packed(work.V)
    for i in range(M):
        for j in range(i):
            Lt[j, i] = P[i, j]
    for i in range(n - M_low):
        for j in range(M):
            V[i, j] = P[M + i, j] if i < n - M else pack(j == n - 1 - i)
    for t in range(targets):
        for j in range(M):
            V[n - M_low + t, j] = P[n + t, j]
    dense.divide_by_lower(V, Lt, n - M_low + targets, M)


@step
def kernel_sign(rho: int) -> float:
    """The sign that makes r**rho conditionally positive definite."""
    return 1.0 if rho % 4 == 3 else -1.0


@inlined
def _odd_power(square: Any, half: int) -> Any:
    """``r**(2 half + 1)`` by repeated squaring, or r if `half` is negative."""
    value = sqrt(square)
    while half > 0:
        if half & 1:
            value *= square
        square, half = square * square, half >> 1
    return value


@step
def _kernel_row(
    out: Any, row: int, x: Any, i: int, start: int, stop: int, d: int, rho: int
) -> None:
    """``out[row, :stop - start]`` = the kernel between node i and the nodes start:stop."""
    sign = kernel_sign(rho)
    for j in range(start, stop):
        square = pack(0.0)
        for a in range(d):
            difference = x[a, i] - x[a, j]
            square += difference * difference
        out[row, j - start] = sign * _odd_power(square, rho // 2)


@inlined
def _filled(i: int, n: int, M: int, q: int) -> int:
    """How far the tile of V's rows from i is filled: a divided difference ends at its own pivot."""
    return min(n - i, M) if i + TILE <= q else M


@step
def _reduce_kernel(work: Any, rho: int, d: int, n: int, M: int, M_low: int, targets: int) -> None:
    """Form and factor K = Phi22 - V T^T - T V^T, where T = Phi21 - V S and S = Phi11 / 2.

    The targets' rows of T and K come filled. A triangular S would halve a product, but it makes
    the rounding errors five times larger.
    """
    x, V, S, T, K = packed(work.x), packed(work.V), packed(work.S), packed(work.T), packed(work.K)
    q = n - M_low
    for i in range(M):
        _kernel_row(S, i, x, i, 0, i + 1, d, rho)
        for j in range(i):
            S[i, j] = S[j, i] = 0.5 * S[i, j]
    for i in range(q):
        if i < n - M:
            _kernel_row(T, i, x, M + i, 0, M, d, rho)
            _kernel_row(K, i, x, M + i, M, M + i + 1, d, rho)
        else:
            for j in range(M):
                T[i, j] = 0.0
            for j in range(i + 1):
                K[i, j] = 0.0
    for i in range(0, q + targets, TILE):
        for j in range(0, M, TILE):
            subtract_products(T, V, S, i, j, 0, _filled(i, n, M, q))
        for j in range(0, min(i + 1, q), TILE):
            subtract_products(K, V, T, i, j, 0, _filled(i, n, M, q))
            subtract_products(K, T, V, i, j, 0, _filled(j, n, M, q))
    dense.cholesky(K, q, targets)


@step
def _load_target(
    work: Any, row: int, targets: Any, centers: Any, target: int, k: int, lane: int
) -> None:
    """Shift and scale a target as `_gather` did the nodes of stencil k."""
    at, inverse = packed(work.targets), 1.0 / packed(work.vectors)[_RADIUS, 0, lane]
    for a in range(targets.shape[1]):
        at[row, a, lane] = (targets[target, a] - centers[k, a]) * inverse


@step
def _most_targets(spans: Any, first: int, lanes: int) -> int:
    most = 0
    for k in range(first, first + lanes):
        most = max(most, spans[k, 1] - spans[k, 0])
    return most


@step
def _apply_to_monomials(work: Any, basis: Any, table: Any, d: int, n: int, t: int) -> None:
    """Scale the operator at target t to the unit ball, and fill the target's row of P."""
    P, at, v = packed(work.P), packed(work.targets), packed(work.vectors)
    for term in range(len(table.order)):
        for _ in range(table.order[term]):
            at[t, d + term] /= v[_RADIUS, 0]
    for c in range(len(basis.parent)):
        v[_PI, c] = v[_PI, basis.parent[c]] * at[t, basis.axis[c]] if c else pack(1.0)
        total = pack(0.0)
        for term in range(len(table.order)):
            total += table.falling[term, c] * at[t, d + term] * v[_PI, table.lowered[term, c]]
        P[n + t, c] = total


@step
def _apply_to_kernels(work: Any, basis: Any, table: Any, d: int, n: int, q: int, t: int) -> None:
    """Fill target t's rows of T and K, which follow those of the q null vectors."""
    x, at, T, K = packed(work.x), packed(work.targets), packed(work.T), packed(work.K)
    v, M, terms = packed(work.vectors), len(basis.parent), len(table.owner)
    for j in range(n):
        v[_SQUARES, j], v[_RESULT, j] = 0.0, 0.0
    for a in range(d):
        for j in range(n):
            v[_SQUARES, j] += (at[t, a] - x[a, j]) * (at[t, a] - x[a, j])
    # Horner's rule in r**2, with the nodes in the inner loops so that none waits for another.
    for s in range(terms):
        for _ in range((table.radial[max(s - 1, 0)] - table.radial[s]) // 2):
            for j in range(n):
                v[_RESULT, j] *= v[_SQUARES, j]
        factor = kernel_sign(basis.rho) * table.factor[s] * at[t, d + table.owner[s]]
        for j in range(n):
            v[_Y, j] = factor
        for a in range(d):
            for _ in range(table.powers[s, a]):
                for j in range(n):
                    v[_Y, j] *= at[t, a] - x[a, j]
        for j in range(n):
            v[_RESULT, j] += v[_Y, j]
    for j in range(n):
        square = v[_SQUARES, j]
        total = v[_RESULT, j] * _odd_power(square, table.radial[terms - 1] // 2)
        for _ in range(-(table.radial[terms - 1] // 2)):
            total = if_greater(square, 0.0, total / square, 0.0)
        if j < M:
            T[q + t, j] = total
        else:
            K[q + t, j - M] = total
    for j in range(n - M, q):
        K[q + t, j] = 0.0


@step
def _add_null_vectors(work: Any, n: int, M: int, q: int) -> None:
    """Add the multiples Y of the first q null vectors to W."""
    V, v = packed(work.V), packed(work.vectors)
    dense.subtract_rows(v, _W, _Y, V, q, M)
    for j in range(M, n):
        v[_W, j] = v[_Y, j - M]


@step
def _solve_for_weights(work: Any, n: int, M: int, row: int, used: int) -> None:
    """Put in W the weights of the target in `row` that are exact on the first `used` monomials."""
    V, K, v = packed(work.V), packed(work.K), packed(work.vectors)
    for c in range(M):
        v[_W, c] = V[row, c]
    for i in range(n - used):
        v[_Y, i] = K[row, i]
    dense.solve_upper(K, v, _Y, n - used)
    _add_null_vectors(work, n, M, n - used)


@kernel
def weights(
    start: int,
    stop: int,
    work: Workspace,
    nodes: Array,
    stencils: Array,
    centers: Array,
    basis: Basis,
    monomial_counts: Array,
    table: Derivatives,
    coefficients: Array,
    targets: Array,
    spans: Array,
    out: Array,
) -> None:
    """Fill ``out[degree, i]`` with the weights for target i; NaN where its stencil is singular.

    Stencil k serves ``targets[spans[k, 0]:spans[k, 1]]``, with one factorisation.
    """
    v, at = packed(work.vectors), packed(work.targets)
    n, d, M, M_low = stencils.shape[1], nodes.shape[1], len(basis.parent), monomial_counts[0]
    for first in range(start, stop, LANES):
        lanes = min(LANES, stop - first)
        count = _most_targets(spans, first, lanes)
        _gather(work, nodes, stencils, centers, first, stop)
        for t in range(count):
            for lane in range(LANES):
                k = min(first + lane, stop - 1)
                target = min(spans[k, 0] + t, spans[k, 1] - 1)
                _load_target(work, t, targets, centers, target, k, lane)
                for term in range(len(table.order)):
                    at[t, d + term, lane] = coefficients[target, term]
            _apply_to_monomials(work, basis, table, d, n, t)
        _eliminate_polynomials(work, basis, d, n, count)
        _null_space(work, n, M, M_low, count)
        for t in range(count):
            _apply_to_kernels(work, basis, table, d, n, n - M_low, t)
        _reduce_kernel(work, basis.rho, d, n, M, M_low, count)
        for t in range(count):
            for degree in range(len(monomial_counts)):
                _solve_for_weights(work, n, M, n - M_low + t, monomial_counts[degree])
                for lane in range(lanes):
                    target = spans[first + lane, 0] + t
                    for j in range(n if target < spans[first + lane, 1] else 0):
                        node = int(v[_ORDER, j, lane])
                        out[degree, target, node] = v[_W, j, lane] + v[_FLAW, 0, lane]


@step
def _solve_for_interpolant(work: Any, n: int, M: int) -> None:
    """Interpolate VALUES: kernel coefficients to W, polynomial ones to Y."""
    L, Ut, V, v = packed(work.P), packed(work.Ut), packed(work.V), packed(work.vectors)
    for c in range(M):
        v[_W, c] = 0.0
    for i in range(n - M):
        v[_Y, i] = v[_VALUES, M + i] - dot(V, i, v, _VALUES, 0, M)
    dense.cholesky_solve(packed(work.K), v, _Y, n - M)
    _add_null_vectors(work, n, M, n - M)
    for c in range(M):
        v[_Y, c] = v[_VALUES, c] - dot(packed(work.S), c, v, _W, 0, M)
    for i in range(n - M):
        subtract_multiple(v, _Y, v[_W, M + i], packed(work.T), i, M)
    for c in range(M):
        v[_Y, c] -= dot(L, c, v, _Y, 0, c)
    for c in range(M - 1, -1, -1):
        v[_Y, c] /= Ut[c, c]
        subtract_multiple(v, _Y, v[_Y, c], Ut, c, c)


@step
def _derive_polynomial(work: Any, table: Any, M: int) -> None:
    """Put the coefficients of each derivative of the polynomial Y into the rows from DERIVED."""
    v = packed(work.vectors)
    for t in range(len(table.order)):
        for c in range(M):
            v[_DERIVED + t, c] = 0.0
        for c in range(M):
            v[_DERIVED + t, table.lowered[t, c]] += table.falling[t, c] * v[_Y, c]


@step
def _evaluate(work: Any, basis: Any, n: int, width: int) -> None:
    """Put the first `width` of u, u_x, u_y, u_xx, u_xy and u_yy at the target into RESULT."""
    x, at, v, rho = packed(work.x), packed(work.targets), packed(work.vectors), basis.rho
    u = u_x = u_y = u_xx = u_xy = u_yy = pack(0.0)
    sign = kernel_sign(rho)
    for j in range(n):
        dx, dy = at[0, 0] - x[0, j], at[0, 1] - x[1, j]
        square = dx * dx + dy * dy + 1e-100  # which may be divided by
        bend = sign * v[_W, j] * _odd_power(square, rho // 2 - 2)  # becomes w r**(rho - 4)
        for _ in range(2 - rho // 2):
            bend /= square
        slope = bend * square
        u += slope * square
        u_x, u_y = u_x + slope * dx, u_y + slope * dy
        if width > 3:
            bend *= rho - 2
            u_xx, u_yy = u_xx + slope + bend * dx * dx, u_yy + slope + bend * dy * dy
            u_xy += bend * dx * dy
    u_x, u_y, u_xx, u_xy, u_yy = rho * u_x, rho * u_y, rho * u_xx, rho * u_xy, rho * u_yy
    for c in range(len(basis.parent)):
        v[_PI, c] = pi = v[_PI, basis.parent[c]] * at[0, basis.axis[c]] if c else pack(1.0)
        u, u_xx = u + pi * v[_DERIVED, c], u_xx + pi * v[_DERIVED + 3, c]
        u_x, u_xy = u_x + pi * v[_DERIVED + 1, c], u_xy + pi * v[_DERIVED + 4, c]
        u_y, u_yy = u_y + pi * v[_DERIVED + 2, c], u_yy + pi * v[_DERIVED + 5, c]
    first = 1.0 / v[_RADIUS, 0]
    second = first * first
    v[_RESULT, 0], v[_RESULT, 1], v[_RESULT, 2] = u + v[_FLAW, 0], first * u_x, first * u_y
    v[_RESULT, 3], v[_RESULT, 4], v[_RESULT, 5] = second * u_xx, second * u_xy, second * u_yy


@kernel
def interpolate(
    start: int,
    stop: int,
    work: Workspace,
    nodes: Array,
    stencils: Array,
    centers: Array,
    basis: Basis,
    table: Derivatives,
    values: Array,
    targets: Array,
    spans: Array,
    out: Array,
) -> None:
    """Evaluate the 2D interpolant of stencil k at ``targets[spans[k, 0]:spans[k, 1]]``.

    `values` has the shape of `stencils`. The columns of `out` are the first derivatives of `table`,
    which must be those of `_evaluate`.
    """
    v = packed(work.vectors)
    n, M = stencils.shape[1], len(basis.parent)
    for first in range(start, stop, LANES):
        lanes = min(LANES, stop - first)
        _gather(work, nodes, stencils, centers, first, stop)
        _eliminate_polynomials(work, basis, 2, n, 0)
        _null_space(work, n, M, M, 0)
        _reduce_kernel(work, basis.rho, 2, n, M, M, 0)
        for lane in range(lanes):
            for j in range(n):
                v[_VALUES, j, lane] = values[first + lane, int(v[_ORDER, j, lane])]
        _solve_for_interpolant(work, n, M)
        _derive_polynomial(work, table, M)
        for turn in range(_most_targets(spans, first, lanes)):
            for lane in range(lanes):
                k = first + lane
                target = min(spans[k, 0] + turn, spans[k, 1] - 1)
                _load_target(work, 0, targets, centers, target, k, lane)
            _evaluate(work, basis, n, out.shape[1])
            for lane in range(lanes):
                k = first + lane
                target = min(spans[k, 0] + turn, spans[k, 1] - 1)
                for column in range(out.shape[1]):
                    out[target, column] = v[_RESULT, column, lane]
