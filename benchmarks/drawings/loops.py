"""Closed chains of lines and arcs, which run counterclockwise. A point is a complex number."""

from collections.abc import Sequence
from itertools import pairwise
from math import pi

import numpy as np

import rbfkit as rk

from ..formulas import Point

Curve = rk.Line | rk.Arc
Loop = tuple[Curve, ...]


def pair(z: complex) -> Point:
    """Return a point as rbfkit takes it."""
    return float(z.real), float(z.imag)


def line(start: complex, end: complex, label: str = "edge") -> rk.Line:
    """Join two points."""
    return rk.Line(pair(start), pair(end), label)


def polyline(vertices: Sequence[complex], label: str = "edge") -> Loop:
    """Join points in turn."""
    return tuple(line(a, b, label) for a, b in pairwise(vertices))


def polygon(vertices: Sequence[complex], label: str = "edge") -> Loop:
    """Join points in turn, and the last to the first."""
    return polyline([*vertices, vertices[0]], label)


def circle(center: complex, radius: float, label: str = "edge") -> Loop:
    """Draw a circle as `rbfkit.disk` does."""
    return (rk.Arc(pair(center), radius, 0, 2 * pi, label),)


def at(curve: Curve, t: np.ndarray | float) -> np.ndarray:
    """Return the points at parameters of any shape."""
    return (curve.point(np.ravel(t)) @ [1, 1j]).reshape(np.shape(t))[()]


def velocity(curve: Curve, t: np.ndarray | float) -> np.ndarray:
    """Return the derivative of `at`."""
    return (curve.velocity(np.ravel(t)) @ [1, 1j]).reshape(np.shape(t))[()]


def length(curve: Curve) -> float:
    """Return the length of a curve."""
    return float(abs(velocity(curve, 0.5)))


def normal(curve: Curve, z: np.ndarray) -> np.ndarray:
    """Return the unit normal to the right of a curve, at points (K,) on it."""
    if isinstance(curve, rk.Line):
        return np.full(np.shape(z), -1j * velocity(curve, 0.5) / length(curve))
    radial = z - complex(*curve.center)
    return np.sign(curve.stop - curve.start) * radial / abs(radial)


def distance(curve: Curve, z: np.ndarray) -> np.ndarray:
    """Return how far points (K,) are from a curve."""
    start, end = at(curve, np.array([0.0, 1.0]))
    if isinstance(curve, rk.Line):
        t = np.clip(((z - start) / (end - start)).real, 0, 1)
        return abs(z - start - t * (end - start))
    radial = z - complex(*curve.center)
    from_middle = np.angle(radial * np.exp(-0.5j * (curve.start + curve.stop)))
    is_abreast = abs(from_middle) <= abs(curve.stop - curve.start) / 2
    to_ends = np.minimum(abs(z - start), abs(z - end))
    return np.where(is_abreast, abs(abs(radial) - curve.radius), to_ends)


def encloses(loop: Loop, z: np.ndarray | complex) -> np.ndarray:
    """Say which points a loop winds around. A point on the loop may fall either way."""
    winding = 0.0
    for curve in loop:
        is_arc = isinstance(curve, rk.Arc)
        for start, end in pairwise(at(curve, np.linspace(0, 1, 3 if is_arc else 2))):
            swept = np.angle((end - z) * np.conj(start - z))
            if is_arc:  # seen from within its circle, an arc turns one way, perhaps by over pi
                is_within = abs(z - complex(*curve.center)) < curve.radius
                whole_turn = np.sign(curve.stop - curve.start) * 2 * pi
                swept = np.where(is_within, swept % whole_turn, swept)
            winding = winding + swept
    return abs(winding) > pi


def measure(loop: Loop, axisymmetric: bool) -> float:
    """Return the area within a loop, or the volume that it sweeps about x = 0."""
    roots, weights = np.polynomial.legendre.leggauss(24)
    left = at(loop[0], 0.0).real  # measured from here, a tiny loop keeps its digits
    total = 0.0
    for curve in loop:
        x, rise = at(curve, (roots + 1) / 2).real, velocity(curve, (roots + 1) / 2).imag
        primitive = (x - left) * (pi * (x + left) if axisymmetric else 1)
        total += np.sum(weights / 2 * primitive * rise)
    return float(total)


def rounded(before: rk.Line, after: rk.Line, reach: float) -> tuple[rk.Line, rk.Arc, rk.Line]:
    """Put a fillet between two lines, which starts `reach` from their corner."""
    corner = at(after, 0.0)
    arriving, leaving = (velocity(side, 0.5) / length(side) for side in (before, after))
    turn = np.angle(leaving / arriving)
    radius = reach / abs(np.tan(turn / 2))
    first, last = corner - reach * arriving, corner + reach * leaving
    inward = 1j * np.sign(turn) * arriving
    start = np.angle(-inward)
    fillet = rk.Arc(pair(first + radius * inward), radius, start, start + turn, after.label)
    return (
        line(at(before, 0.0), first, before.label),
        fillet,
        line(last, at(after, 1.0), after.label),
    )
