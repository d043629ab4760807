"""Boundary conditions."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array, Field
from .dependence import sample_at, variables_of


@dataclass(frozen=True)
class Robin:
    """The condition ``a u + b du/dn = g``, with the outward normal n.

    Each of a, b and g is a number or a vectorised function of (x, y). For `evolve` g may also take
    t, and unless b is zero, a and g may take u.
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
        """Evaluate g at boundary points (K, d) with outward normals (K, d)."""
        return _checks.sample(self.g, points, name, finite=finite)

    def with_fields(self, change: Callable[[Field], Field]) -> "Robin":
        """Return this kind of condition with a and g passed through a function."""
        changed = copy.copy(self)
        vars(changed).update(a=change(self.a), g=change(self.g))
        return changed

    def without_data(self) -> "Robin":
        """Return this kind of condition, asking for zero."""
        return Robin(self.a, self.b, 0.0)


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

    def without_data(self) -> Robin:
        return Flux(0.0, self.a)


class Convection(Flux):
    """Newton's law of cooling, ``k du/dn = h (ambient - u)``, with the outward normal n.

    Each of h, the heat transfer coefficient, and `ambient` is a number or a function of (x, y).
    """

    def __init__(self, h: Field, ambient: Field) -> None:
        h, ambient = _checks.field(h, "Convection's h"), _checks.field(ambient, "The ambient value")
        if not callable(h) and h < 0:
            raise ValueError(f"Convection's h must not be negative, as {h} is. Drop its sign.")
        if callable(h) or callable(ambient):
            super().__init__(_Inflow(h, ambient), a=h)
        else:
            super().__init__(h * ambient, a=h)


@dataclass(frozen=True, init=False)
class Floating(Robin):
    """One unknown value of u on the whole label, as on a conductor that is connected to nothing.

    Parameters
    ----------
    flux : float
        The integral of k du/dn over the label, as `Solution.flux` gives it: the charge, or the
        current or heat that enters the domain there.
    """

    flux: float

    def __init__(self, flux: float = 0.0) -> None:
        super().__init__(1.0, 0.0, 0.0)  # the solver finds g
        object.__setattr__(self, "flux", _checks.real(flux, "Floating's flux"))

    def without_data(self) -> Robin:
        return Floating()

    def __repr__(self) -> str:
        return f"Floating(flux={self.flux})"


@dataclass(frozen=True, init=False)
class Periodic(Robin):
    """The condition ``u = u on the partner + jump``. What flows out of one side enters the other.

    Parameters
    ----------
    partner : str
        The label of a side that is this one, shifted. It takes no condition of its own.
    jump : float
    """

    partner: str
    jump: float

    def __init__(self, partner: str, jump: float = 0.0) -> None:
        if not isinstance(partner, str):
            raise TypeError(f"Periodic takes the label of the opposite side, not {partner!r}.")
        super().__init__(0.0, 1.0, 0.0)  # as on an interface, until the solver joins the two
        object.__setattr__(self, "partner", partner)
        object.__setattr__(self, "jump", _checks.real(jump, "Periodic's jump"))

    def without_data(self) -> Robin:
        return Periodic(self.partner)

    def __repr__(self) -> str:
        return f"Periodic({self.partner!r}, jump={self.jump})"


@dataclass(frozen=True)
class _Inflow:
    """The function ``h * ambient``, as a class so that it can be pickled."""

    h: Field
    ambient: Field

    @property
    def state_variables(self) -> frozenset[str]:
        return variables_of(self.h) | variables_of(self.ambient)

    def __call__(self, *coordinates: Array, **state: Any) -> Array:
        points = np.column_stack([np.ravel(each) for each in coordinates])
        h = sample_at(self.h, points, "Convection's h", **state)
        ambient = sample_at(self.ambient, points, "The ambient value", **state)
        return (h * ambient).reshape(np.shape(coordinates[0]))


class BoundaryValues(NamedTuple):
    """The condition ``a u + b du/dn = g`` at K points, with their outward normals (K, d)."""

    a: Array
    b: Array
    g: Array
    normals: Array
