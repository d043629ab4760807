"""Domains that several test files share."""

import numpy as np
import shapely

import rbfkit as rk

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
L_SHAPE = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]
NOTCH = [(0, 0), (1, 0), (1, 1), (0.501, 1), (0.501, 0.5), (0.499, 0.5), (0.499, 1), (0, 1)]
SLIT = [(0, 0), (1, 0), (1, 1), (0.5, 1), (0.5, 0.5), (0.5, 1), (0, 1)]
BAR = [(0.2, 0.49), (0.8, 0.49), (0.8, 0.51), (0.2, 0.51)]

POLYGONS = {
    "square": shapely.Polygon(SQUARE),
    "L": shapely.Polygon(L_SHAPE),
    "notch": shapely.Polygon(NOTCH),
    "thin hole": shapely.Polygon(SQUARE, [BAR]),
}


def square():
    return rk.polygon(SQUARE, labels=["bottom", "right", "top", "left"])


def plate():
    hole = rk.disk((1, 0.5), 0.2, label="pipe")
    return rk.rectangle((0, 0), (2, 1), labels=["wall", "cold", "wall", "hot"], holes=[hole])


def ellipse():
    return rk.Domain(rk.Parametric(lambda t: (2 * np.cos(t), np.sin(t)), 0, 2 * np.pi))


def every_curve():
    """Two lines, an arc, a parametric curve and a hole."""
    curves = [
        rk.Line((0, 0), (2, 0), "floor"),
        rk.Arc((2, 0.5), 0.5, -np.pi / 2, np.pi / 2, "cap"),
        rk.Parametric(lambda t: (2 - 2 * t, 1 + 0.2 * np.sin(np.pi * t)), label="roof"),
        rk.Line((0, 1), (0, 0), "wall"),
    ]
    return rk.Domain(curves, holes=[rk.disk((1, 0.5), 0.25, label="hole")])


def grid(count, d=2):
    """A regular grid on the unit cube, with `count` points along each side."""
    return np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * d), axis=-1).reshape(-1, d)
