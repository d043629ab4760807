"""The paper's linear algebra in plain NumPy and SciPy, for Dirichlet data on the unit square."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from .targets import Function

_BATCH = 256  # stencils at a time, so that the temporaries stay in cache


def solve(
    nodes: np.ndarray, f: Function, exact: Function, degrees: tuple[int, ...], n: int
) -> list[np.ndarray]:
    """Return the solution at the nodes for each degree, on shared stencils of n nodes."""
    interior = np.flatnonzero(np.abs(nodes - 0.5).max(axis=1) < 0.5 - 1e-12)
    distances, stencils = KDTree(nodes).query(nodes[interior], n, workers=-1)
    radii = distances[:, -1]
    offsets = (nodes[stencils] - nodes[interior, None]) / radii[:, None, None]
    right, identity = exact(*nodes.T), np.ones(len(nodes))
    right[interior], identity[interior] = radii**2 * f(*nodes[interior].T), 0
    places = (np.repeat(interior, n), stencils.ravel())
    solutions = []
    for m in degrees:
        batches = range(0, len(offsets), _BATCH)
        weights = np.concatenate([_laplacian_weights(offsets[k : k + _BATCH], m) for k in batches])
        matrix = sparse.csc_array((weights.ravel(), places), shape=(len(nodes),) * 2)
        solutions.append(splu((matrix + sparse.diags_array(identity)).tocsc()).solve(right))
    return solutions


def _laplacian_weights(offsets: np.ndarray, m: int) -> np.ndarray:
    """Solve the saddle systems of r**3 for stencils (K, n, 2) centred on the origin."""
    count, n, _ = offsets.shape
    i, j = np.array([(i, j) for i in range(m + 1) for j in range(m + 1 - i)]).T
    x, y = offsets[..., 0], offsets[..., 1]
    squares = (x[:, :, None] - x[:, None]) ** 2 + (y[:, :, None] - y[:, None]) ** 2
    powers = np.vander(offsets.ravel(), m + 1, increasing=True).reshape(count, n, 2, m + 1)
    P = powers[:, :, 0, i] * powers[:, :, 1, j]
    saddle = np.zeros((count, n + len(i), n + len(i)))
    saddle[:, :n, :n] = squares * np.sqrt(squares)
    saddle[:, :n, n:], saddle[:, n:, :n] = P, P.transpose(0, 2, 1)
    right = np.empty((count, n + len(i), 1))
    right[:, :n, 0] = 9 * np.hypot(x, y)
    right[:, n:, 0] = 2 * ((i + j == 2) & (i != j))
    return np.linalg.solve(saddle, right)[:, :n, 0]
