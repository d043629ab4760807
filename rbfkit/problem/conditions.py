"""Boundary conditions."""

from dataclasses import dataclass
from typing import NamedTuple

from .. import _checks
from .._types import Array, Field


@dataclass(frozen=True)
class Robin:
    """The condition ``a u + b du/dn = g``, with the outward normal n.

    Each of a, b and g is a number or a vectorised function of (x, y).
    """

    a: Field
    b: Field
    g: Field

    def __post_init__(self) -> None:
        for name in "abg":
            value = _checks.field(getattr(self, name), f"A boundary condition's {name}")
            object.__setattr__(self, name, value)
        if self.a == 0 and self.b == 0:
            raise ValueError("A Robin condition needs a or b to differ from zero.")

    def data(self, points: Array, normals: Array, name: str, finite: bool) -> Array:
        """Evaluate g at boundary points (K, 2) with outward normals (K, 2)."""
        return _checks.sample(self.g, points, name, finite=finite)


class Dirichlet(Robin):
    """The condition ``u = g``, for a number or a vectorised function g(x, y)."""

    def __init__(self, g: Field) -> None:
        super().__init__(1.0, 0.0, g)


class Neumann(Robin):
    """The condition ``du/dn = g`` with the outward normal n, for a number or a function g(x, y)."""

    def __init__(self, g: Field) -> None:
        super().__init__(0.0, 1.0, g)


class Flux(Robin):
    """The condition ``a u + k du/dn = g``, with the conductivity k and the outward normal n.

    Each of g and a is a number or a vectorised function of (x, y).
    """

    def __init__(self, g: Field, a: Field = 0.0) -> None:
        super().__init__(a, 1.0, g)


class BoundaryValues(NamedTuple):
    """The condition ``a u + b du/dn = g`` at K points, with their outward normals (K, 2)."""

    a: Array
    b: Array
    g: Array
    normals: Array
