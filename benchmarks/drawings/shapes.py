"""Random shapes: outlines of unit size, what is cut into their sides, and what lies inside."""

from math import pi

import numpy as np
import shapely
from numpy.random import Generator

import rbfkit as rk

from ..campaign.drawing import pick
from . import loops
from .loops import Loop

OUTLINES = ("box", "L", "polygon", "disk")
INSETS = ("round", "round", "angular", "filleted")
CUTS = ("slit", "slit", "notch", "groove", "dent", "tooth", "stairs")


def outline(rng: Generator, kind: str) -> Loop:
    """Draw at least four sides in the unit square. A box or an L ends with its side on x = 0."""
    if kind == "disk":
        angles = pi / 2 * (np.arange(4) + rng.uniform(-0.3, 0.3, 4))
        spans = zip(angles, [*angles[1:], angles[0] + 2 * pi], strict=True)
        return tuple(rk.Arc((0.5, 0.5), 0.5, start, stop) for start, stop in spans)
    if kind == "polygon":
        return loops.polygon(_convex(rng, 0.5 + 0.5j, 0.5, rng.integers(4, 7)))
    if kind == "L":
        x, y = rng.uniform(0.45, 0.65, 2)
        return loops.polygon([0, 1, 1 + 1j * y, x + 1j * y, x + 1j, 1j])
    height = rng.uniform(0.5, 1)
    return loops.polygon([0, 1, 1 + 1j * height, 1j * height])


def inset(rng: Generator, kind: str, center: complex, radius: float) -> Loop:
    """Draw a convex shape about a centre, within a radius of it."""
    if kind == "round":
        return loops.circle(center, radius)
    if kind == "angular":
        return loops.polygon(_convex(rng, center, radius, rng.integers(3, 7)))
    sides = list(loops.polygon(_convex(rng, center, radius, 4)))
    reach, fillets = radius * rng.uniform(0.05, 0.3), []
    for index in range(4):
        sides[index - 1], fillet, sides[index] = loops.rounded(
            sides[index - 1], sides[index], reach
        )
        fillets.append(fillet)
    return tuple(curve for both in zip(fillets, sides, strict=True) for curve in both)


def _convex(rng: Generator, center: complex, radius: float, count: int) -> np.ndarray:
    turns = (np.arange(count) + rng.uniform(-0.15, 0.15, count)) / count + rng.random()
    return center + radius * np.exp(2j * pi * turns)


def raster(rng: Generator, center: complex, radius: float, cells: int) -> Loop:
    """Trace the pixels of a blob, `cells` across, within a radius of its centre."""
    x = np.linspace(-1, 1, cells + 2)[1:-1]
    profile = pick(rng, np.sqrt(1 - x**2), np.sqrt(1 - x**2), 1 - abs(x))
    shores = []
    for _ in range(2):
        bays = 0.8 + 0.15 * np.sin(rng.uniform(2, 9) * x + rng.uniform(0, 2 * pi))
        shores.append(np.ceil(profile * bays * cells / 2))
    left = np.arange(cells) - cells / 2
    pixels = shapely.union_all(shapely.box(left, -shores[0], left + 1, shores[1]))
    ring = shapely.geometry.polygon.orient(pixels.simplify(0)).exterior
    vertices = shapely.get_coordinates(ring)[:-1] @ [1, 1j]
    return loops.polygon(center + radius * vertices / abs(vertices).max())


def cut(rng: Generator, kind: str, side: rk.Line, place: complex, size: float) -> Loop:
    """Replace a side by a chain with a feature that stays within `size` of a place on it."""
    start, end = loops.at(side, 0.0), loops.at(side, 1.0)
    along = size * (end - start) / abs(end - start)  # and 1j times this points inwards
    if kind == "dent":
        heading = np.angle(along)
        arc = rk.Arc(loops.pair(place), size, heading + pi, heading, side.label)
        before, after = place - along, place + along
        return loops.line(start, before, side.label), arc, loops.line(after, end, side.label)
    if kind == "slit":
        profile = [0, np.exp(1j * pick(rng, pi / 2, rng.uniform(0.6, pi - 0.6))), 0]
    elif kind == "notch":
        width = rng.uniform(0.1, 1)
        profile = [-width, 1j, width]
    elif kind == "stairs":
        steps = rng.integers(2, 7)
        rising = np.cumsum([-steps - 0.5, *[1j, 1] * steps])
        profile = [*rising, *-np.conj(rising[::-1])] / np.float64(steps + 0.5)
        profile = np.delete(profile, [2 * steps, 2 * steps + 1])  # these lie along the top step
    else:
        depth = {"groove": 0.7j, "tooth": -0.7j}[kind]
        profile = [-0.5, -0.5 + depth, 0.5 + depth, 0.5]
    return loops.polyline([start, *(place + along * np.array(profile)), end], side.label)
