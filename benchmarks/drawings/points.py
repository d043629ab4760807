"""Where a drawing's solution is judged: around each feature, at that feature's own scale."""

import numpy as np

from ..sampling import around
from ..verification import away_from, between
from . import loops
from .description import Drawing

_SPREAD, _PER_FEATURE, _AT_VERTICES, _ALONG_CURVES, _BETWEEN_NODES = 600, 300, 600, 400, 600
_ON_SLIT = 1e-9  # nearer than this to a slit, rounding may put a point on the other face


def columns(z: np.ndarray) -> np.ndarray:
    """Turn complex points (K,) into rows (K, 2)."""
    return np.column_stack([z.real, z.imag])


def crowding(drawing: Drawing) -> np.ndarray:
    """Return points (K,) in the domain and on its edges, which depend on the drawing alone."""
    rng = np.random.default_rng(0)
    rim = columns(np.concatenate([loops.at(c, np.linspace(0, 1, 9)) for c in drawing.outline]))
    near = [rng.uniform(rim.min(axis=0), rim.max(axis=0), (_SPREAD, 2))]
    for _, place, size in drawing.features:
        center = columns(np.array([place]))
        near.append(around(center, 0.1 * size, min(10 * size, 1), _PER_FEATURE, rng))
        near.append(around(center, 1e-4 * size, 1, _PER_FEATURE, rng))
    curves = drawing.curves
    for curve in curves:
        vertex, size = curve.point([0.0]), loops.length(curve)
        near.append(around(vertex, 1e-7 * size, size, _AT_VERTICES // len(curves) + 1, rng))
        on_curve = loops.at(curve, rng.random(_ALONG_CURVES // len(curves) + 1))
        depths = size * 10 ** rng.uniform(-6, -1, len(on_curve)) * [[1], [-1]]
        near.append(columns((on_curve + depths * loops.normal(curve, on_curve)).ravel()))
    points = np.vstack(near) @ [1, 1j]
    return np.concatenate([points[drawing.contains(points)], on_edges(drawing)[0]])


def on_edges(drawing: Drawing) -> tuple[np.ndarray, np.ndarray]:
    """Return points (K,) on the boundary, and their labels (K,)."""
    rng, curves = np.random.default_rng(1), drawing.boundary
    count = _ALONG_CURVES // len(curves) + 1
    points = [loops.at(curve, rng.beta(0.5, 0.5, count)) for curve in curves]
    return np.concatenate(points), np.repeat([curve.label for curve in curves], count)


def among(drawing: Drawing, nodes: np.ndarray) -> np.ndarray:
    """Return points (K,) of the domain in the gaps between nodes (N,)."""
    points = between(columns(nodes), _BETWEEN_NODES, np.random.default_rng(2)) @ [1, 1j]
    return points[drawing.contains(points)]


def has_one_value(drawing: Drawing, z: np.ndarray, clearance: float) -> np.ndarray:
    """Say which points (K,) are off the slits, and at least so far from vertices and sources."""
    singular = [loops.at(curve, 0.0) for curve in drawing.curves]
    singular += [source.place for source in drawing.sources]
    clear = away_from(columns(np.array(singular)), columns(z), clearance)
    for face in drawing.slits:
        clear &= loops.distance(face, z) > _ON_SLIT
    return clear
