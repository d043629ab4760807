"""Drawing a problem with constant data, one feature after another.

The domain has about unit size, k is 1 outside the regions, and each source is as strong as
moves u by about 1. So a tolerance is about that share of the range, without a solve to tell.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import pi

import numpy as np
from numpy.random import Generator

import rbfkit as rk

from ..campaign.drawing import log_uniform, pick
from ..references.model import INSULATED, Side, held
from . import loops, shapes
from .changes import Frame
from .description import AXIS, Drawing, Feature, Region, Source
from .loops import Curve, Loop

_CLEARANCE = 1.4  # radii from a feature's centre to anything else, so that no gap is a thin layer
_LARGEST_INSET, _LARGEST_CUT = 0.2, 0.1
_ON_SIDES = ("cut", "electrode", "fillet", "patch")
_TRIES = 30  # to find room for a feature, which is otherwise left out


@dataclass(frozen=True)
class Menu:
    """What a sketch may hold."""

    features: tuple[str, ...]  # names of `Sketch`'s methods; a repeated one is likelier
    smallest: float  # size of a feature
    most: int = 3  # features
    cuts: tuple[str, ...] = shapes.CUTS
    smooth_k: float = 0.0  # the chance of a conductivity that is a function
    raster: str = ""  # which of "outline", "hole" and "region" is traced from pixels
    cells: int = 0  # across that
    on_axis: bool = True  # whether a body of revolution may be solid
    is_symmetric: bool = False  # whether to leave out drift and anisotropy


def sketch(rng: Generator, menu: Menu) -> Drawing:
    """Draw an outline, its conditions, some features and the equation."""
    work = Sketch(rng, menu)
    if menu.raster in ("hole", "region"):
        getattr(work, menu.raster)(is_traced=True)
    chosen = [pick(rng, *menu.features) for _ in range(rng.integers(1, menu.most + 1))]
    # What changes the outline comes first, so that the rest can keep clear of it.
    wanted = len(work.features) + len(chosen)
    for name in sorted(chosen, key=(*_ON_SIDES, *chosen).index):
        getattr(work, name)()
    inner = [name for name in menu.features if name not in _ON_SIDES]
    for _ in range(wanted - len(work.features)):  # in place of those that found no room
        getattr(work, pick(rng, *inner))()
    return work.finished()


class Sketch:
    """A drawing in the making. Each public method but `finished` adds a feature, given room."""

    def __init__(self, rng: Generator, menu: Menu) -> None:
        self.rng, self.menu = rng, menu
        self.holes: list[Loop] = []
        self.regions: list[Region] = []
        self.sources: list[Source] = []
        self.features: list[Feature] = []
        self.lowest_k = pick(rng, 1e-6, 1e-3, 1e-3, 1)  # regions have up to 1e6 times this
        self.diffusion = 1.0  # the least k over size squared, of the domain and the regions
        self.equation = pick(rng, "plain", "plain", "plain", "axisymmetric", "anisotropic")
        if menu.is_symmetric and self.equation == "anisotropic":
            self.equation = "plain"
        self._draw_outline()
        self._choose_sides()

    def _draw_outline(self) -> None:
        rng, menu = self.rng, self.menu
        self.kind = "raster" if menu.raster == "outline" else pick(rng, *shapes.OUTLINES)
        if self.kind == "raster":
            traced = shapes.raster(rng, 0.5 + 0.5j, 0.5, menu.cells)
            self.kind += f" of {len(traced)} edges"
            ends = np.linspace(0, len(traced), 5).astype(int)
            chains = [traced[start:stop] for start, stop in pairwise(ends)]
        else:
            chains = [(curve,) for curve in shapes.outline(rng, self.kind)]
        labels = [f"side{index}" for index in range(len(chains))]
        self.left = 0.0
        if self.equation == "axisymmetric":
            if self.kind in ("box", "L") and menu.on_axis and rng.random() < 0.7:
                labels[-1] = AXIS
            else:
                self.left = log_uniform(rng, 0.15, 3)
        self.chains: dict[str, Loop] = {}
        for label, chain in zip(labels, chains, strict=True):
            moved = Frame(map=self.left).place(Drawing(chain, {})).outline
            self.chains[label] = tuple(curve.labelled(label) for curve in moved)
        self.untouched = [label for label in labels if self._is_straight(label)]
        self.features.append(Feature(self.kind, self.left + 0.5 + 0.5j, 1.0))

    def _is_straight(self, label: str) -> bool:
        return len(self.chains[label]) == 1 and isinstance(self.chains[label][0], rk.Line)

    def _choose_sides(self) -> None:
        """Hold two sides that do not meet at 0 and 1, or else ground the whole outline."""
        rng, labels = self.rng, [label for label in self.chains if label != AXIS]
        # With anisotropy du/dn is oblique to the flow, and such a corner may have no solution.
        is_oblique = self.equation == "anisotropic" and self.kind != "box"
        self.is_grounded = is_oblique or rng.random() < 0.25
        self.sides = dict.fromkeys(self.chains, INSULATED)
        if self.is_grounded:
            self.sides |= dict.fromkeys(labels, held(0))
            return
        self.sides |= {label: self._flux_condition(1, 1) for label in labels}
        cold = rng.integers(len(labels) - 2)
        self.sides |= {labels[cold]: held(0), labels[cold + 2]: held(1)}
        if self.equation == "anisotropic":
            self.untouched = []

    def _flux_condition(self, k: float, size: float) -> Side:
        rng = self.rng
        film = log_uniform(rng, 0.1, 30) * k / size
        inflow = Side(0, 1, rng.uniform(-0.3, 0.5) * k / size)
        return pick(rng, INSULATED, INSULATED, inflow, Side(film, 1, film * rng.random()))

    def _size(self, largest: float) -> float:
        """Draw a size, as often large as anywhere down to the smallest."""
        smallest = pick(self.rng, max(self.menu.smallest, largest / 5), self.menu.smallest)
        return log_uniform(self.rng, min(smallest, largest), largest)

    @property
    def _outline(self) -> Loop:
        return tuple(curve for chain in self.chains.values() for curve in chain)

    @property
    def _curves(self) -> list[Curve]:
        inner = [*self.holes, *(region.loop for region in self.regions)]
        return [*self._outline, *(curve for loop in inner for curve in loop)]

    def _has_room(self, place: complex, size: float, besides: Curve | None = None) -> bool:
        gaps = [loops.distance(curve, place) for curve in self._curves if curve is not besides]
        gaps += [abs(place - source.place) for source in self.sources]
        return min(gaps) >= _CLEARANCE * size

    def _room_on_side(self, labels: list[str]) -> tuple[rk.Line, complex, float] | None:
        """Find a place and a size on one of these sides, which then takes nothing else."""
        for _ in range(_TRIES if labels else 0):
            label = pick(self.rng, *labels)
            side = max(self.chains[label], key=loops.length)
            place, size = loops.at(side, self.rng.uniform(0.3, 0.7)), self._size(_LARGEST_CUT)
            if self._has_room(place, size, besides=side):
                self.untouched.remove(label)
                return side, place, size
        return None

    def _room_inside(self, size: float) -> complex | None:
        """Find a place anywhere, or as near to a curve as a feature of this size may be."""
        rng, is_crowded = self.rng, self.rng.random() < 0.4
        for _ in range(_TRIES):
            place = self.left + complex(*rng.random(2))
            if is_crowded:
                neighbour = loops.at(pick(rng, *self._curves), rng.random())
                place = neighbour + size * rng.uniform(_CLEARANCE, 5) * 1j ** rng.uniform(0, 4)
            so_far = Drawing(self._outline, {}, tuple(self.holes))
            if self._has_room(place, size) and so_far.contains(place):
                return place
        return None

    def _poorest_k(self, place: complex) -> float:
        """Return the least k that what is released at a place must pass."""
        around = [region.k for region in self.regions if loops.encloses(region.loop, place)]
        return min([1, *around])

    def cut(self) -> None:
        """Cut a slit, a notch or the like into a side."""
        if room := self._room_on_side([label for label in self.untouched if label != AXIS]):
            side, place, size = room
            kind = pick(self.rng, *self.menu.cuts)
            self.chains[side.label] = shapes.cut(self.rng, kind, side, place, size)
            self.features.append(Feature(kind, place, size))

    def electrode(self) -> None:
        """Hold a short piece of a side that has a flux condition."""
        free = [label for label in self.untouched if label != AXIS and self.sides[label].b]
        if room := self._room_on_side(free):
            side, place, size = room
            half = size * loops.velocity(side, 0.5) / loops.length(side)
            stops = [loops.at(side, 0.0), place - half, place + half, loops.at(side, 1.0)]
            before, middle, after = loops.polyline(stops, side.label)
            label = f"electrode{len(self.features)}"
            self.chains[side.label] = (before, middle.labelled(label), after)
            self.sides[label] = held(pick(self.rng, 0, 1))
            self.features.append(Feature("electrode", place, size))

    def fillet(self) -> None:
        """Round a corner of the outline."""
        labels = list(self.chains)
        index = self.rng.integers(len(labels))
        first, second = labels[index - 1], labels[index]
        before, after = self.chains[first][-1], self.chains[second][0]
        is_oblique = self.equation == "anisotropic" and not self.is_grounded
        is_sharp = isinstance(before, rk.Line) and isinstance(after, rk.Line)
        if is_sharp and not is_oblique and AXIS not in (first, second) and not self.menu.raster:
            reach = self._size(0.3 * min(loops.length(before), loops.length(after)))
            self.features.append(Feature("fillet", loops.at(after, 0.0), reach))
            before, arc, after = loops.rounded(before, after, reach)
            self.chains[first] = (*self.chains[first][:-1], before)
            self.chains[second] = (arc, after, *self.chains[second][1:])

    def patch(self) -> None:
        """Lay a region against a side, flush with it or hanging over it."""
        # An inflow through a poor conductor would raise u far beyond 1.
        labels = [key for key in self.untouched if self.sides[key].a or not self.sides[key].g]
        if room := self._room_on_side(labels):
            side, place, size = room
            along = size * loops.velocity(side, 0.5) / loops.length(side)
            if self.rng.random() < 0.5:
                arc = rk.Arc(loops.pair(place), size, np.angle(along), np.angle(along) + pi)
                loop = (loops.line(place - along, place + along), arc)
                whole = loops.circle(place, size)
            else:
                loop = loops.polygon(place + 0.7 * along * np.array([-1, 1, 1 + 1j, -1 + 1j]))
                whole = loops.polygon(place + along * 1j ** np.arange(0.5, 4) * 0.7 * 2**0.5)
            overhanging = pick(self.rng, whole, None)
            self._add_region("patch", loop, place + 0.3j * along, size, overhanging)

    def region(self, is_traced: bool = False) -> None:
        """Add a material, which may be heated."""
        if found := self._inset(is_traced):
            kind, loop, place, size = found
            self._add_region(f"{kind} region", loop, place, size)

    def _add_region(
        self, kind: str, loop: Loop, place: complex, size: float, overhanging: Loop | None = None
    ) -> None:
        k = log_uniform(self.rng, self.lowest_k, 1e6 * self.lowest_k)
        if self.equation == "anisotropic" or self.rng.random() < 0.1:
            k = 1.0
        heating = -min(k, self._poorest_k(place)) / size**2 * self.rng.uniform(0.1, 0.5)
        f = heating if k == 1 or self.rng.random() < 0.4 else 0.0
        self.regions.append(Region(f"region{len(self.regions)}", loop, k, f, overhanging))
        self.features.append(Feature(f"{'heated ' * bool(f)}{kind} (k {k:.0e})", place, size))
        self.diffusion = min(self.diffusion, k / size**2)

    def hole(self, is_traced: bool = False) -> None:
        """Add a hole with any condition."""
        if found := self._inset(is_traced):
            kind, loop, place, size = found
            label = f"hole{len(self.holes)}"
            side = self._flux_condition(self._poorest_k(place), size)
            if self.is_grounded and not self.holes:
                side = held(1)
            elif self.equation == "anisotropic" or self.rng.random() < 0.4:
                side = held(self.rng.random())
            self.sides[label] = side
            self.holes.append(tuple(curve.labelled(label) for curve in loop))
            self.features.append(
                Feature(f"{kind} {'flux' if side.b else 'held'} hole", place, size)
            )

    def _inset(self, is_traced: bool) -> tuple[str, Loop, complex, float] | None:
        size = self.rng.uniform(0.08, 0.15) if is_traced else self._size(_LARGEST_INSET)
        place = self._room_inside(size)
        if place is None:
            return None
        if is_traced:
            loop = shapes.raster(self.rng, place, size, self.menu.cells)
            return f"raster of {len(loop)} edges as a", loop, place, size
        kind = pick(self.rng, *shapes.INSETS)
        return kind, shapes.inset(self.rng, kind, place, size), place, size

    def source(self) -> None:
        """Add a heater or a sink. Its size is how near it may be to anything else."""
        size = self._size(0.05)
        place = self._room_inside(size)
        if place is not None and self.equation != "anisotropic":
            girth = 2 * pi * place.real if self.equation == "axisymmetric" else 1
            strength = pick(self.rng, -1, -1, 0.5) * self._poorest_k(place) * girth
            self.sources.append(Source(place, strength))
            self.features.append(Feature("source", place, size))

    def finished(self) -> Drawing:
        """Choose the equation's terms, and hand over the drawing."""
        rng, axisymmetric = self.rng, self.equation == "axisymmetric"
        drawing = Drawing(
            self._outline,
            self.sides,
            tuple(self.holes),
            tuple(self.regions),
            tuple(self.sources),
            axisymmetric=axisymmetric,
            features=tuple(self.features),
        )
        if rng.random() < 0.2 or (self.is_grounded and not self.holes):
            drawing = replace(drawing, f=-15.0 if self.is_grounded else -2.0)
        if rng.random() < 0.2:
            drawing = replace(drawing, reaction=-self.diffusion * log_uniform(rng, 1, 200))
        if rng.random() < 0.2 and not self.menu.is_symmetric:
            heading = 1j if axisymmetric else 1j ** rng.uniform(0, 4)
            drawing = replace(drawing, drift=self.diffusion * rng.uniform(1, 6) * heading)
        if self.equation == "anisotropic":
            ratio = log_uniform(rng, 2, 100)
            axis = 1j ** rng.uniform(0, 4) if self.is_grounded else pick(rng, 1, -1)
            drawing = replace(drawing, anisotropy=complex(axis * (ratio - 1) / (ratio + 1)))
        elif rng.random() < self.menu.smooth_k:
            slope = rng.uniform(0.5, 4) * 1j ** rng.uniform(0, 4)
            drawing = replace(drawing, k=Exponential(slope, self.left + 0.5 + 0.5j))
        return drawing


@dataclass(frozen=True)
class Exponential:
    """A conductivity that is 1 at `center`, and whose logarithm has the gradient `slope`."""

    slope: complex
    center: complex

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return np.exp((np.conj(self.slope) * (z - self.center)).real)
