"""Telling whether a loop of curves is a circle or an ellipse."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.curves import Arc, Curve, Spline

_SAMPLED = (np.arange(40) + 0.5) / 40  # the parameters at which each curve is held against a conic
_MISFIT = 1e-6  # of the conic's equation. A loop that strays more has singularities of its own


class Ellipse(NamedTuple):
    """Its centre (2,), its longest `radius`, and the direction of that as a complex number."""

    center: Array
    radius: float
    direction: complex = 1
    eccentricity: float = 0.0


def as_circle(loop: Sequence[Curve]) -> Ellipse | None:
    """Return a loop's circle, if it has only arcs of one."""
    arcs = [curve for curve in loop if isinstance(curve, Arc)]
    is_circle = len(arcs) == len(loop) and len({(*arc.center, arc.radius) for arc in arcs}) == 1
    return Ellipse(np.array(arcs[0].center), arcs[0].radius) if is_circle else None


def as_ellipse(loop: Sequence[Curve]) -> Ellipse | None:
    """Return the ellipse or the circle that a loop follows, if it does."""
    if not all(isinstance(curve, Spline) for curve in loop):
        return as_circle(loop)
    points = np.vstack([curve.point(_SAMPLED) for curve in loop])
    middle, size = points.mean(axis=0), np.ptp(points, axis=0).max()
    x, y = (points - middle).T / size
    monomials = np.column_stack([x * x, 2 * x * y, y * y, 2 * x, 2 * y])
    conic = np.linalg.lstsq(monomials, np.ones(len(x)))[0]
    if abs(monomials @ conic - 1).max() > _MISFIT:
        return None
    form, linear = conic[[[0, 1], [1, 2]]], conic[3:]
    center = -np.linalg.solve(form, linear)
    (least, most), axes = np.linalg.eigh(form / (1 - linear @ center))
    radius, eccentricity = size / np.sqrt(least), np.sqrt(1 - least / most)
    return Ellipse(middle + size * center, float(radius), complex(*axes[:, 0]), float(eccentricity))
