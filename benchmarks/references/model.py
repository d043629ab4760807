"""A problem with simple data, in a form that both rbfkit and NGSolve can be given."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import rbfkit as rk


class Side(NamedTuple):
    """The condition ``a u + b k du/dn = g``. A function g may use arithmetic only."""

    a: float
    b: float
    g: float | Callable[[Any, Any], Any]


INSULATED = Side(0, 1, 0)


def held(g: float | Callable[[Any, Any], Any]) -> Side:
    """Return the condition u = g."""
    return Side(1, 0, g)


class Material(NamedTuple):
    """A part of the domain. Its outline may touch others, but only its vertices may split them."""

    shape: rk.Domain
    conductivity: float
    f: float = 0.0


@dataclass(frozen=True)
class Model:
    """Either ``L u = f`` with constant coefficients, or ``div(k grad u) = f`` with materials."""

    domain: rk.Domain
    sides: Mapping[str, Side]
    f: float | Callable = 0.0  # NGSolve takes a number only
    operator: Mapping[tuple[int, int], float] | None = None
    materials: tuple[Material, ...] = ()
    axisymmetric: bool = False
    layer: float | None = None  # the thickness of boundary layers, which the mesh must resolve

    def problem(self, exact: Callable | None = None, **options: Any) -> rk.Problem:
        """State the model in rbfkit's terms, with any further options of `rbfkit.Problem`."""
        options |= {"operator": self.operator, "exact": exact}
        if self.materials:
            options["regions"] = [
                rk.Region(shape, conductivity=k, f=f) for shape, k, f in self.materials
            ]
        if self.axisymmetric:
            options["axisymmetric"] = True
        boundary = {label: self._condition(*side) for label, side in self.sides.items()}
        return rk.Problem(self.domain, self.f, boundary, **options)

    def _condition(self, a: float, b: float, g: Any) -> Any:
        if (a, b) == (1, 0):
            return rk.Dirichlet(g)
        if self.materials:
            return rk.Flux(g / b, a=a / b)
        return rk.Neumann(g) if (a, b) == (0, 1) else rk.Robin(a, b, g)

    @property
    def inner(self) -> tuple[rk.Domain, ...]:
        """The shapes of the materials."""
        return tuple(material.shape for material in self.materials)

    def fingerprint(self) -> str:
        """Return a digest of the numbers that define the model, which ties a table to it."""
        numbers = [self.f, self.axisymmetric, *(self.operator or {}).values()]
        for shape in (self.domain, *self.inner):
            for curve in shape.curves:
                numbers += list(curve.point([0.123, 0.789]).ravel() / shape.size)
            numbers.append(shape.size)
        for curve in self.domain.curves:
            a, b, g = self.sides[curve.label]
            numbers += [a, b, g(0.3, 0.7) if callable(g) else g]
        numbers += [value for material in self.materials for value in material[1:]]
        text = " ".join(f"{value + 0.0:.6g}" for value in np.round(np.array(numbers, float), 12))
        return hashlib.sha256(text.encode()).hexdigest()[:16]
