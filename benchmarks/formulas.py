"""The symbols and pieces from which exact solutions are written."""

import sympy as sp

Point = tuple[float, float]

x, y, z = sp.symbols("x y z", real=True)

PAPER_PEAKS: tuple[Point, ...] = ((0.66, 0.89), (0.74, 0.02), (0.09, 0.86), (0.24, 0.08))
FRONT_CENTER: Point = (-0.05, -0.05)
FRONT_RADIUS = 0.7


def squared_distance(center: Point) -> sp.Expr:
    """Return the squared distance from `center`."""
    return (x - center[0]) ** 2 + (y - center[1]) ** 2


def angle(center: Point, facing: float) -> sp.Expr:
    """Return the angle about `center` from the direction `facing`; its cut points the other way."""
    dx, dy = x - center[0], y - center[1]
    cos, sin = float(sp.cos(facing)), float(sp.sin(facing))
    return sp.atan2(cos * dy - sin * dx, cos * dx + sin * dy)


def corner_singularity(center: Point, start: float, opening: float, exponent: float) -> sp.Expr:
    """Return r**a sin(a theta) in a wedge, with the cut of theta opposite its bisector."""
    theta = angle(center, start + opening / 2) + opening / 2
    return squared_distance(center) ** (exponent / 2) * sp.sin(exponent * theta)
