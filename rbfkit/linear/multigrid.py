"""Algebraic multigrid, as a preconditioner for large systems."""

from scipy import sparse

from .._types import Array
from ..kernels.sparse import relax
from .direct import factorize
from .krylov import Preconditioner


def multigrid(matrix: sparse.csr_array, interpolation: str = "classical") -> Preconditioner:
    """Return one V-cycle of classical algebraic multigrid, for something near an M-matrix.

    The classical interpolation divides by zero where weak links cancel the diagonal, as on
    interfaces, and says so on stdout. The "direct" one does not, and costs about one iteration.

    Raises ImportError without PyAMG, which has no wheel for some platforms.
    """
    import pyamg  # slow to import, and only large systems need it

    diagonal = matrix.diagonal()
    # With a unit diagonal, only negative entries count as strong. Counting the few positive
    # ones too, as the default does, stalls the iteration.
    hierarchy = pyamg.ruge_stuben_solver(
        sparse.csr_matrix(sparse.diags_array(1 / diagonal) @ matrix),
        strength=("classical", {"theta": 0.25, "norm": "min"}),
        interpolation=interpolation,
        presmoother=None,
        postsmoother=None,
        max_coarse=2000,
    )
    levels, coarsest = hierarchy.levels, factorize(hierarchy.levels[-1].A)
    inverses = [1 / level.A.diagonal() for level in levels[:-1]]

    def cycle(b: Array, depth: int = 0) -> Array:
        if depth == len(levels) - 1:
            return coarsest.solve(b)
        level, matrix = levels[depth], levels[depth].A
        x = level.P @ cycle(level.R @ b, depth + 1)
        for _ in range(2):  # PyAMG's own smoothers would hold the interpreter lock
            relax(matrix.indptr, matrix.indices, matrix.data, inverses[depth], b, x)
        return x

    return lambda residual: cycle(residual / diagonal)
