"""An operator's diffusion, drift and reaction at some points, and the scales that they set."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array, MultiIndex
from ...stencils.singular import coefficient_table
from ...stencils.weights import DERIVATIVES


@dataclass(frozen=True)
class Coefficients:
    """The operator ``A : hessian(u) + b . grad(u) + c u`` at K points.

    `table` (K, 6) holds the factors of u, u_x, u_y, u_xx, u_xy and u_yy. Rates are relative to the
    diffusion, so that they do not depend on the equation's sign or units.
    """

    table: Array

    @classmethod
    def of(cls, terms: Mapping[MultiIndex, Array]) -> "Coefficients":
        """Gather the values (K,) of an operator's terms."""
        return cls(coefficient_table(terms, len(terms[2, 0])))

    def __getitem__(self, rows: Array | slice) -> "Coefficients":
        return Coefficients(self.table[rows])

    def terms(self) -> dict[MultiIndex, Array]:
        """Return the terms that are not zero throughout."""
        columns = zip(DERIVATIVES, self.table.T, strict=True)
        return {alpha: values for alpha, values in columns if values.any() or not len(values)}

    @property
    def A(self) -> Array:
        """The symmetric tensors (K, 2, 2)."""
        xx, xy, yy = self.table[:, 3:].T
        return np.array([[xx, xy / 2], [xy / 2, yy]]).T

    @property
    def b(self) -> Array:
        """The drift (K, 2)."""
        return self.table[:, 1:3]

    @property
    def c(self) -> Array:
        """The reaction (K,)."""
        return self.table[:, 0]

    @cached_property
    def diffusion(self) -> Array:
        """The geometric mean (K,) of the two diffusivities, with the equation's sign."""
        xx, xy, yy = self.table[:, 3:].T
        return np.asarray(np.sign(xx) * np.sqrt(xx * yy - xy**2 / 4))

    @property
    def velocity(self) -> Array:
        """The flow (K, 2) that carries u along. Times a length, it is a Péclet number."""
        return -self.b / self.diffusion[:, None]

    @cached_property
    def speed(self) -> Array:
        """The size (K,) of the `velocity`."""
        return np.hypot(*self.velocity.T) if self.b.any() else np.zeros(len(self.table))

    @property
    def wavenumber(self) -> Array:
        """That of the waves (K,) where the reaction feeds u, and else zero."""
        return np.sqrt(np.maximum(self.c / self.diffusion, 0))

    @property
    def decay_rate(self) -> Array:
        """The rate (K,) at which u dies away where the reaction consumes it, and else zero."""
        return np.sqrt(np.maximum(-self.c / self.diffusion, 0))

    def stiffness(self, width: Array | float) -> Array:
        """Return the f (K,) that moves u by one unit, if it acts over such a width."""
        return abs(self.diffusion) * (1 / width**2 + self.speed / width) + abs(self.c)

    def across(self, normals: Array) -> Array:
        """Return the diffusivity (K,) along some unit vectors (K, 2)."""
        return np.asarray(np.einsum("ki,kij,kj->k", normals, self.A, normals))

    def isotropic_frames(self) -> Array:
        """Return maps (K, 2) to the complex plane that keep areas, and make A the `diffusion`."""
        A = self.A / self.diffusion[:, None, None]
        stretch = np.sqrt(A[:, 1, 1])
        return np.column_stack([stretch + 0j, (1j - A[:, 0, 1]) / stretch])

    def mapped(self, matrix: Array) -> "Coefficients":
        """Return the same operator in the coordinates ``matrix @ (x, y)``."""
        A, b = matrix @ self.A @ matrix.T, self.b @ matrix.T
        return Coefficients(np.column_stack([self.c, b, A[:, 0, 0], 2 * A[:, 0, 1], A[:, 1, 1]]))


def condition_stiffness(a: Array, b: Array, width: Array | float) -> Array:
    """Return the g in ``a u + b du/dn = g`` that moves u by one unit, if it acts over a width."""
    return abs(a) + abs(b) / width


def first_order_table(a: Array | float, b: Array | float, directions: Array) -> Array:
    """Lay out ``a u + b du/dn`` for directions n (K, 2) as a table (K, 6)."""
    table = np.zeros((len(directions), len(DERIVATIVES)))
    table[:, 0], table[:, 1:3] = a, (b * directions.T).T
    return table
