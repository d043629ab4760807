"""A drawing: a problem as plain data, which can be changed before it is stated to rbfkit.

A new feature gets a field here, a line in `Drawing.problem` and in `Frame.place`, and a chance
of being drawn in `sketching.py`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import rbfkit as rk

from ..closed_forms import of_xy
from ..references.model import Side
from . import loops
from .loops import Curve, Loop

Field = float | Callable[[np.ndarray], np.ndarray]  # a function takes z = x + iy
AXIS = "axis"  # the label of a side on the axis of revolution
WHOLE, REST = "the domain", "the rest"  # the parts that are not regions


class Feature(NamedTuple):
    """Something drawn, around which the judges' points crowd."""

    name: str
    place: complex
    size: float


class Region(NamedTuple):
    """A material. It lies wholly within any earlier one that it meets."""

    name: str
    loop: Loop
    k: float
    f: float = 0.0
    overhanging: Loop | None = None  # if given, rbfkit gets this, and must clip it to `loop`


class Source(NamedTuple):
    """A point source."""

    place: complex
    strength: float


@dataclass(frozen=True)
class Drawing:
    """The equation ``div(k A grad u) + drift . grad u + reaction u = f + sources``."""

    outline: Loop
    sides: Mapping[str, Side]  # by label; a function g takes z
    holes: tuple[Loop, ...] = ()
    regions: tuple[Region, ...] = ()
    sources: tuple[Source, ...] = ()
    k: Field = 1.0
    f: Field = 0.0
    # A has the eigenvalues 1 + abs(anisotropy) and 1 - abs(anisotropy), and its strong axis lies
    # at half the angle of this number. It needs one constant k, and the sides take no notice of it.
    anisotropy: complex = 0j
    drift: complex = 0j
    reaction: float = 0.0
    axisymmetric: bool = False
    features: tuple[Feature, ...] = ()

    def problem(self) -> rk.Problem:
        """State the drawing in rbfkit's terms."""
        regions = []
        for region in self.regions:
            k = None if self.anisotropy else region.k
            shape = rk.Domain(region.overhanging or region.loop)
            regions.append(rk.Region(shape, conductivity=k, f=region.f, name=region.name))
        return rk.Problem(
            rk.Domain(self.outline, [rk.Domain(hole) for hole in self.holes]),
            _of_xy(self.f),
            {label: self._condition(side) for label, side in self.sides.items()},
            operator=self.operator(),
            conductivity=None if self.anisotropy else _of_xy(self.k),
            regions=regions,
            sources=[rk.PointSource(loops.pair(place), q) for place, q in self.sources],
            axisymmetric=self.axisymmetric,
        )

    def operator(self) -> dict[tuple[int, int], float] | None:
        """Return what the conductivity does not say of the equation."""
        terms = {(2, 0): 1.0, (0, 2): 1.0}
        if self.anisotropy:
            excess = self.k * self.anisotropy
            terms = {(2, 0): self.k + excess.real, (0, 2): self.k - excess.real}
            terms[1, 1] = 2 * excess.imag
        elif not (self.drift or self.reaction):
            return None
        terms |= {(1, 0): self.drift.real, (0, 1): self.drift.imag, (0, 0): self.reaction}
        return {alpha: float(value) for alpha, value in terms.items() if value}

    def _condition(self, side: Side) -> rk.Robin:
        if not side.b:
            return rk.Dirichlet(_of_xy(side.g))
        if self.anisotropy:
            return rk.Robin(side.a, self.k, _of_xy(side.g))
        return rk.Flux(_of_xy(side.g), a=side.a)

    @property
    def boundary(self) -> list[Curve]:
        """The outline and the holes' edges, each with the domain on its left."""
        return [*self.outline, *(curve.reversed() for hole in self.holes for curve in hole)]

    @property
    def curves(self) -> list[Curve]:
        """The boundary and the regions' edges."""
        return [*self.boundary, *(curve for region in self.regions for curve in region.loop)]

    @cached_property
    def slits(self) -> list[Curve]:
        """The faces of the slits, on which a point has two values."""
        faces = []
        for first, second in pairwise(self.outline):
            if loops.at(first, 0.0) == loops.at(second, 1.0):
                faces += [first, second]
        return faces

    @property
    def finest(self) -> float:
        """The size of the smallest feature."""
        return min((feature.size for feature in self.features), default=1.0)

    @cached_property
    def contrast(self) -> float:
        """The ratio of the extreme conductivities."""
        k = [region.k for region in self.regions]
        if callable(self.k):
            k += [self.k(loops.at(curve, 0.0)) for curve in self.outline]
        else:
            k.append(self.k)
        return float(max(k) / min(k))

    def contains(self, z: np.ndarray) -> np.ndarray:
        """Say which points (K,) lie in the domain. One on its boundary may fall either way."""
        inside = loops.encloses(self.outline, z)
        for hole in self.holes:
            inside &= ~loops.encloses(hole, z)
        return inside

    @cached_property
    def measures(self) -> dict[str, float]:
        """The area or volume of the whole, and of what is left uncovered of each part."""
        parts = {REST: loops.measure(self.outline, self.axisymmetric)}
        for index, region in enumerate(self.regions):
            parts[region.name] = loops.measure(region.loop, self.axisymmetric)
            parts[_part_under(region.loop, self.regions[:index])] -= parts[region.name]
        for hole in self.holes:
            parts[_part_under(hole, self.regions)] -= loops.measure(hole, self.axisymmetric)
        return {WHOLE: sum(parts.values())} | (parts if self.regions else {})

    def __str__(self) -> str:
        words = [name if size == 1 else f"{name} {size:.0e}" for name, _, size in self.features]
        traits = {
            "k(x, y)": callable(self.k),
            "f": self.f,
            "anisotropy": self.anisotropy,
            "drift": self.drift,
            "reaction": self.reaction,
            "axisymmetry": self.axisymmetric,
        }
        return ", ".join(words + [name for name, present in traits.items() if present])


def _part_under(loop: Loop, regions: tuple[Region, ...]) -> str:
    """Name the last of the regions that holds a loop."""
    on_loop = np.array([loops.at(curve, 0.5) for curve in loop])
    for region in reversed(regions):
        if loops.encloses(region.loop, on_loop).all():
            return region.name
    return REST


def _of_xy(field: Field) -> object:
    return of_xy(field) if callable(field) else field
