"""Small dense factorisations on matrices of packs.

Each works on panels of `TILE` columns, so that nearly all arithmetic happens in
`subtract_products`, whose sums stay in registers. Matrices are padded to whole tiles.
"""

from typing import Any

from .jit import step
from .lanes import LANES, if_greater, pack, sqrt

TILE = 4


@step
def subtract_products(C: Any, A: Any, B: Any, i: int, j: int, start: int, stop: int) -> None:
    """``C[i:i+4, j:j+4] -= A[i:i+4, start:stop] @ B[j:j+4, start:stop].T``."""
    i1, i2, i3 = i + 1, i + 2, i + 3
    for j0 in range(j, j + TILE, 2):  # eight sums leave room in the sixteen registers of AVX2
        j1 = j0 + 1
        c00, c10, c20, c30 = C[i, j0], C[i1, j0], C[i2, j0], C[i3, j0]
        c01, c11, c21, c31 = C[i, j1], C[i1, j1], C[i2, j1], C[i3, j1]
        for k in range(start, stop):
            a0, a1, a2, a3, b0, b1 = A[i, k], A[i1, k], A[i2, k], A[i3, k], B[j0, k], B[j1, k]
            c00, c10, c20, c30 = c00 - a0 * b0, c10 - a1 * b0, c20 - a2 * b0, c30 - a3 * b0
            c01, c11, c21, c31 = c01 - a0 * b1, c11 - a1 * b1, c21 - a2 * b1, c31 - a3 * b1
        C[i, j0], C[i1, j0], C[i2, j0], C[i3, j0] = c00, c10, c20, c30
        C[i, j1], C[i1, j1], C[i2, j1], C[i3, j1] = c01, c11, c21, c31


@step
def dot(A: Any, i: int, B: Any, j: int, start: int, stop: int) -> Any:
    """``A[i, start:stop] @ B[j, start:stop]``."""
    total = pack(0.0)
    for k in range(start, stop):
        total += A[i, k] * B[j, k]
    return total


@step
def subtract_multiple(A: Any, i: int, factor: Any, B: Any, j: int, stop: int) -> None:
    """``A[i, :stop] -= factor * B[j, :stop]``."""
    for k in range(stop):
        A[i, k] -= factor * B[j, k]


@step
def subtract_rows(x: Any, row: int, factors: int, B: Any, rows: int, columns: int) -> None:
    """``x[row, :columns] -= x[factors, :rows] @ B[:rows, :columns]``, to the end of a tile."""
    for j in range(0, columns, TILE):
        x0, x1, x2, x3 = x[row, j], x[row, j + 1], x[row, j + 2], x[row, j + 3]
        for i in range(rows):
            y = x[factors, i]
            x0, x1 = x0 - y * B[i, j], x1 - y * B[i, j + 1]
            x2, x3 = x2 - y * B[i, j + 2], x3 - y * B[i, j + 3]
        x[row, j], x[row, j + 1], x[row, j + 2], x[row, j + 3] = x0, x1, x2, x3


@step
def pivoted_lu(P: Any, Ut: Any, pivots: Any, rows: int, columns: int, extra: int = 0) -> None:
    """Factor the tall matrix P = L U, with row exchanges. `extra` rows give no pivots.

    L, with its unit diagonal implied, overwrites P below the diagonal, and Ut receives U
    transposed. ``pivots[0, j]`` is the row that was exchanged with row j.
    """
    for panel in range(0, columns, TILE):
        end = min(panel + TILE, columns)
        for j in range(panel, end):
            for k in range(panel):
                Ut[j, k] = P[k, j]
        for k in range(0, panel, TILE):
            subtract_products(Ut, Ut, P, panel, k, 0, k)
            for j in range(panel, end):
                for i in range(k + 1, k + TILE):
                    Ut[j, i] -= dot(Ut, j, P, i, k, i)
        for i in range(panel, rows + extra, TILE):
            subtract_products(P, P, Ut, i, panel, 0, panel)
        for j in range(panel, end):
            _bring_pivot_up(P, pivots, j, rows, columns)
            for k in range(j, end):
                Ut[k, j] = P[j, k]
            inverse = 1.0 / P[j, j]
            for i in range(j + 1, rows + extra):
                P[i, j] *= inverse
            for k in range(j + 1, end):
                factor = Ut[k, j]
                for i in range(j + 1, rows + extra):
                    P[i, k] -= P[i, j] * factor


@step
def _bring_pivot_up(P: Any, pivots: Any, j: int, rows: int, columns: int) -> None:
    largest, row = abs(P[j, j]), pack(j)
    for i in range(j + 1, rows):
        size = abs(P[i, j])
        row = if_greater(size, largest, i, row)
        largest = if_greater(size, largest, size, largest)
    pivots[0, j] = row
    for lane in range(LANES):
        i = int(pivots[0, j, lane])
        for k in range(columns if i > j else 0):
            P[i, k, lane], P[j, k, lane] = P[j, k, lane], P[i, k, lane]


@step
def divide_by_lower(V: Any, Lt: Any, rows: int, columns: int) -> None:
    """Overwrite V with ``V @ inv(L)``, for unit lower triangular L given transposed."""
    for panel in range((columns - 1) // TILE * TILE, -1, -TILE):
        end = min(panel + TILE, columns)
        for i in range(0, rows, TILE):
            subtract_products(V, V, Lt, i, panel, end, columns)
        for j in range(end - 2, panel - 1, -1):
            for i in range(rows):
                V[i, j] -= dot(V, i, Lt, j, j + 1, end)


@step
def cholesky(K: Any, size: int, extra: int = 0) -> None:
    """Overwrite the lower triangle of K with C, where K = C C^T. The diagonal holds 1 / C_jj.

    Each of the `extra` rows that follow is overwritten with its solution under C.
    """
    for panel in range(0, size, TILE):
        for i in range(panel, size + extra, TILE):
            subtract_products(K, K, K, i, panel, 0, panel)
        for j in range(panel, min(panel + TILE, size)):
            inverse = 1.0 / sqrt(K[j, j] - dot(K, j, K, j, panel, j))
            K[j, j] = inverse
            for i in range(j + 1, size + extra):
                K[i, j] = (K[i, j] - dot(K, i, K, j, panel, j)) * inverse


@step
def cholesky_solve(C: Any, x: Any, row: int, size: int) -> None:
    """Overwrite ``x[row, :size]`` with its solution under the leading block of C C^T."""
    for j in range(size):
        x[row, j] = (x[row, j] - dot(C, j, x, row, 0, j)) * C[j, j]
    solve_upper(C, x, row, size)


@step
def solve_upper(C: Any, x: Any, row: int, size: int) -> None:
    """Do the same under C^T alone."""
    for j in range(size - 1, -1, -1):
        x[row, j] *= C[j, j]
        subtract_multiple(x, row, x[row, j], C, j, j)
