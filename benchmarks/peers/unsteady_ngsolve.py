"""Eigenvalues and a quench in NGSolve, for the Laplacian with u = 0 on every side."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import ngsolve as ng
import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, eigsh

from ..references.elements import Outline, Setting
from ..references.model import Model

_KRYLOV = 12  # vectors, which leave 1e-5 of a quench over a decade of time
_SPARE = 1  # eigenvalue, without which ARPACK often stops before it has both copies of a double one
Product = Callable[[np.ndarray], np.ndarray]


class Spectrum(NamedTuple):
    """Some eigenvalues (K,), and a function of the space that found them."""

    u: ng.GridFunction
    values: np.ndarray


class Quench(NamedTuple):
    """The last of the states at some times."""

    u: ng.GridFunction
    states: list[ng.GridFunction]


def modes(count: int, rtol: float, model: Model, setting: Setting, drawn: Outline) -> Spectrum:
    """Find the lowest eigenvalues by ARPACK, on sparse Cholesky factors."""
    space, mass, solve = _operators(drawn, setting, 0.0)
    shape = (space.ndof, space.ndof)
    M, inverse = (LinearOperator(shape, each, dtype=float) for each in (mass, solve))
    # With an inverse given, the first matrix only tells the size. The error is the square of tol.
    wanted, tol = count + _SPARE, rtol**0.5 / 10
    values = eigsh(M, wanted, M, 0.0, OPinv=inverse, tol=tol, return_eigenvectors=False)
    return Spectrum(ng.GridFunction(space), np.sort(values)[:count])


def quench(times: Sequence[float], model: Model, setting: Setting, drawn: Outline) -> Quench:
    """Cool from u = 1 by shift-and-invert Lanczos, which needs one factorisation and no steps."""
    shift = 3 / np.sqrt(times[0] * times[-1])
    space, mass, solve = _operators(drawn, setting, shift)
    heat = ng.LinearForm(space.TestFunction() * ng.dx).Assemble().vec.FV().NumPy().copy()
    basis, weighted, images = [], [], [solve(heat)]
    for _ in range(_KRYLOV):
        vector = images[-1].copy()
        for earlier, of_earlier in zip(basis, weighted, strict=True):
            vector -= (of_earlier @ vector) * earlier
        of_vector = mass(vector)
        norm = np.sqrt(vector @ of_vector)
        basis.append(vector / norm)
        weighted.append(of_vector / norm)
        images.append(solve(weighted[-1]))
    inverses, mixing = eigh(np.array(weighted) @ np.transpose(images[1:]))
    shapes, states = mixing.T @ basis, []
    for t in times:
        states.append(ng.GridFunction(space))
        decay = np.exp(-t * (1 / inverses - shift))
        states[-1].vec.FV().NumPy()[:] = decay * (shapes @ heat) @ shapes
    return Quench(states[-1], states)


def _operators(drawn: Outline, setting: Setting, shift: float) -> tuple[ng.H1, Product, Product]:
    """Return the space, the product with its mass M, and the solve with ``A + shift M``."""
    space = ng.H1(drawn.mesh(setting), order=setting.order, dirichlet=".*")
    u, v = space.TnT()
    mass = ng.BilinearForm(u * v * ng.dx, symmetric=True).Assemble().mat
    form = (ng.grad(u) * ng.grad(v) + shift * u * v if shift else ng.grad(u) * ng.grad(v)) * ng.dx
    matrix = ng.BilinearForm(form, symmetric=True).Assemble().mat
    inverse = matrix.Inverse(space.FreeDofs(), "sparsecholesky")
    given, result = mass.CreateColVector(), mass.CreateColVector()

    def product(operator: ng.BaseMatrix) -> Product:
        def apply(x: np.ndarray) -> np.ndarray:
            given.FV().NumPy()[:] = x
            result.data = operator * given
            return result.FV().NumPy().copy()

        return apply

    return space, product(mass), product(inverse)
