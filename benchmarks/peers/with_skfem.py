"""Adaptive quartic elements in scikit-fem."""

from collections.abc import Generator
from functools import partial

import numpy as np
import skfem
from matplotlib.tri import Triangulation
from numpy.polynomial import polynomial
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace

from ..targets import Function, Target

# The best of a wider search, over theta from 0.03 to 0.3 and start from 1/16 to 1/4.
SETTINGS = [
    {"theta": theta, "start": start} for theta, start in [(0.1, 0.25), (0.05, 0.125), (0.2, 0.125)]
]

_ELEMENT = skfem.ElementTriP4()


def levels(
    target: Target, theta: float, start: float
) -> Generator[tuple[int, Function], None, None]:
    """Refine where the indicator exceeds `theta` times its maximum, from elements `start` wide."""
    grid = np.linspace(0, 1, round(1 / start) + 1)
    mesh = skfem.MeshTri.init_tensor(grid, grid)
    while True:
        basis = skfem.Basis(mesh, _ELEMENT, intorder=6)  # exact for the stiffness matrix
        f = target.source(*np.asarray(basis.global_coordinates()))
        load = skfem.LinearForm(lambda v, w: -w.f * v).assemble(basis, f=f)
        u, fixed = basis.zeros(), basis.get_dofs().all()
        u[fixed] = target.exact(*basis.doflocs[:, fixed])
        matrix, right, _, free = skfem.condense(laplace.assemble(basis), load, x=u, D=fixed)
        # The matrix is positive definite, which the default solver would not exploit.
        factors = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        u[free] = factors.solve(right)
        yield int(basis.N), partial(_evaluate, basis, u)
        eta = _indicator(basis, u, f)
        mesh = mesh.refined(np.flatnonzero(eta > theta * eta.max()))


def _indicator(basis: skfem.Basis, u: np.ndarray, f: np.ndarray) -> np.ndarray:
    """Return h times the L2 norm of the residual, by element."""
    inverse = basis.mapping.invA
    metric = np.einsum("aie,bie->eab", inverse, inverse)
    weighted = np.einsum("eab,ke->eabk", metric, u[basis.element_dofs])
    laplacian = np.tensordot(weighted, _reference_hessians(basis.X), 3)
    return np.sqrt(basis.dx.sum(axis=1) * ((f - laplacian) ** 2 * basis.dx).sum(axis=1))


def _reference_hessians(points: np.ndarray) -> np.ndarray:
    """Return the shape functions' second derivatives (2, 2, 15, Q), which scikit-fem lacks."""
    i, j = np.array([(i, j) for i in range(5) for j in range(5 - i)]).T
    nodes = _ELEMENT.doflocs
    shapes = np.zeros((5, 5, len(nodes)))
    shapes[i, j] = np.linalg.inv(nodes[:, :1] ** i * nodes[:, 1:] ** j)
    slopes = [polynomial.polyder(shapes, axis=a) for a in (0, 1)]
    return np.array(
        [
            [polynomial.polyval2d(*points, polynomial.polyder(slope, axis=b)) for b in (0, 1)]
            for slope in slopes
        ]
    )


def _evaluate(basis: skfem.Basis, u: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Evaluate anywhere; `Basis.probes` may test every point against every element."""
    cells = Triangulation(*basis.mesh.p, basis.mesh.t.T).get_trifinder()(x, y)
    local = basis.mapping.invF(np.array([x, y])[:, :, None], tind=cells)[:, :, 0]
    dofs = basis.element_dofs[:, cells]
    values = sum(u[dof] * _ELEMENT.lbasis(local, k)[0] for k, dof in enumerate(dofs))
    return np.where(cells >= 0, values, np.nan)
