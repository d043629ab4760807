"""Other ways to state the same drawing."""

from dataclasses import dataclass, fields, replace
from math import pi

import numpy as np
from numpy.random import Generator

import rbfkit as rk

from ..campaign.drawing import log_uniform
from ..references.model import Side
from . import loops
from .description import Drawing, Field, Region, Source
from .loops import Curve, Loop

EPSILON = float(np.finfo(float).eps)
# The tolerance is at least this many times what rounding the coordinates does to the finest
# feature, and what rounding an offset does to u across the materials' contrast.
ROUNDING_MARGIN = 1e4
_AREA_MARGIN = 100
_FARTHEST = 1e5  # sizes from the origin, as is a plot of 50 m on a map; or ranges of u from 0
_WIDEST_UNIT = 1e12
_MOST_CONVEX_CURVES = 8  # only a raster's outline has more, and only that is not convex

FRAME_CHANGES = ("length", "k", "u", "map", "offset", "turn", "mirror")


@dataclass(frozen=True)
class Frame:
    """Units and axes, in which a drawing of unit size and range is stated."""

    length: float = 1.0
    k: float = 1.0
    u: float = 1.0
    map: complex = 0j  # where the origin goes, in sizes
    offset: float = 0.0  # added to u, in ranges
    turn: float = 0.0
    mirror: bool = False  # in the x axis, before the turn

    def point(self, z: np.ndarray) -> np.ndarray:
        """Carry points into the frame."""
        return self.length * (self.map + self._direction(z))

    def original(self, z: np.ndarray) -> np.ndarray:
        """Undo `point`."""
        z = (z / self.length - self.map) * np.exp(-1j * self.turn)
        return np.conj(z) if self.mirror else z

    def flux_unit(self, axisymmetric: bool) -> float:
        """Return the factor on a flux, and on the strength of a source."""
        return self.k * self.u * self.length**axisymmetric

    def place(self, drawing: Drawing) -> Drawing:
        """State a drawing in the frame."""
        reaction = drawing.reaction * self.k / self.length**2
        f_unit, f_offset = self.k * self.u / self.length**2, reaction * self.u * self.offset
        regions = [
            Region(
                region.name,
                self._loop(region.loop),
                self.k * region.k,
                self._field(region.f, f_unit, f_offset),
                region.overhanging and self._loop(region.overhanging),
            )
            for region in drawing.regions
        ]
        flux_unit = self.flux_unit(drawing.axisymmetric)
        return Drawing(
            self._loop(drawing.outline),
            {label: self._side(side) for label, side in drawing.sides.items()},
            tuple(map(self._loop, drawing.holes)),
            tuple(regions),
            tuple(Source(self.point(place), flux_unit * q) for place, q in drawing.sources),
            self._field(drawing.k, self.k),
            self._field(drawing.f, f_unit, f_offset),
            self._direction(drawing.anisotropy) * np.exp(1j * self.turn),
            self._direction(drawing.drift) * self.k / self.length,
            reaction,
            drawing.axisymmetric,
        )

    def _direction(self, z: np.ndarray) -> np.ndarray:
        return np.exp(1j * self.turn) * (np.conj(z) if self.mirror else z)

    def _loop(self, loop: Loop) -> Loop:
        # A mirrored loop runs clockwise, which rbfkit must accept.
        return tuple(map(self._curve, loop))

    def _curve(self, curve: Curve) -> Curve:
        if isinstance(curve, rk.Line):
            start, end = (self.point(complex(*point)) for point in (curve.start, curve.end))
            return loops.line(start, end, curve.label)
        center, sense = self.point(complex(*curve.center)), -1 if self.mirror else 1
        start, stop = self.turn + sense * curve.start, self.turn + sense * curve.stop
        return rk.Arc(loops.pair(center), self.length * curve.radius, start, stop, curve.label)

    def _field(self, field: Field, unit: float, offset: float = 0.0) -> Field:
        if callable(field):
            return lambda z: unit * field(self.original(z)) + offset
        return unit * field + offset

    def _side(self, side: Side) -> Side:
        unit = self.k / self.length if side.b else 1.0
        a = unit * side.a
        return Side(a, side.b, self._field(side.g, unit * self.u, a * self.u * self.offset))

    def __str__(self) -> str:
        words = []
        for field in fields(self):
            value = getattr(self, field.name)
            if value != field.default:
                words.append(field.name if value is True else f"{field.name} {abs(value):.1g}")
        return ", ".join(words)


def random_frame(rng: Generator, changes: list[str], drawing: Drawing, tol: float) -> Frame:
    """Draw the named changes, as large as rounding leaves the problem the same."""
    room = tol / (ROUNDING_MARGIN * EPSILON)
    far = min(_FARTHEST, room * drawing.finest) * log_uniform(rng, 0.03, 1)
    heading = 1j if drawing.axisymmetric else np.exp(2j * pi * rng.random())
    highest = min(_FARTHEST, room / drawing.contrast)
    if drawing.regions:  # the rounding of a region's area, times the offset, is in its integral
        blur = EPSILON * (1 + far * ("map" in changes)) / drawing.finest
        highest = min(highest, tol / (_AREA_MARGIN * blur))
    values = {
        "length": log_uniform(rng, 1 / _WIDEST_UNIT, _WIDEST_UNIT),
        "k": log_uniform(rng, 1 / _WIDEST_UNIT, _WIDEST_UNIT),
        "u": log_uniform(rng, 1 / _WIDEST_UNIT, _WIDEST_UNIT),
        "map": complex(far * heading),
        "offset": highest * log_uniform(rng, 0.03, 1),
        "turn": 0.0 if drawing.axisymmetric else rng.uniform(0, 2 * pi),
        "mirror": True,
    }
    return Frame(**{name: values[name] for name in changes})


def split_side(rng: Generator, drawing: Drawing) -> Drawing:
    """Put a needless vertex on the outline."""
    choices = [i for i, curve in enumerate(drawing.outline) if curve not in drawing.slits]
    index, t = rng.choice(choices), log_uniform(rng, 0.01, 0.5)
    curves = list(drawing.outline)
    curves[index : index + 1] = curves[index].piece(0, t), curves[index].piece(t, 1)
    return replace(drawing, outline=tuple(curves))


def split_region(drawing: Drawing) -> Drawing | None:
    """Cut a convex region with nothing in it into two of one name, if there is one."""
    places = np.array([feature.place for feature in drawing.features])
    for index, region in enumerate(drawing.regions):
        is_convex = len(region.loop) <= _MOST_CONVEX_CURVES
        if is_convex and loops.encloses(region.loop, places).sum() <= 1:
            halves = [region._replace(loop=half, overhanging=None) for half in _halves(region.loop)]
            regions = (*drawing.regions[:index], *halves, *drawing.regions[index + 1 :])
            return replace(drawing, regions=regions)
    return None


def _halves(loop: Loop) -> list[Loop]:
    """Cut a loop along a chord from the middle of its first curve."""
    pieces = [curve.piece(*span) for curve in loop for span in [(0, 0.5), (0.5, 1)]]
    pieces = pieces[1:] + pieces[:1]
    halves = []
    for chain in (pieces[: len(loop)], pieces[len(loop) :]):
        halves.append((*chain, loops.line(loops.at(chain[-1], 1.0), loops.at(chain[0], 0.0))))
    return halves
