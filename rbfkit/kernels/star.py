"""The Delaunay triangles that meet at one node, found by wrapping around it."""

from typing import Any

import numpy as np

from .._types import Array
from .jit import kernel, step

_FLAT = 1e-7  # three nodes whose angle has a smaller sine count as collinear


@step
def _apex(offsets: Any, count: int, edge: int, side: float) -> int:
    """Of the points on one side of the edge from the origin, the one that sees it widest."""
    ex, ey = offsets[edge, 0], offsets[edge, 1]
    best, lowest_cotangent = -1, 1 / _FLAT
    for j in range(count):
        x, y = offsets[j, 0], offsets[j, 1]
        height, along = side * (ex * y - ey * x), x * (x - ex) + y * (y - ey)
        # Dividing every time is quicker than branching on a test that cannot be predicted.
        cotangent = along / height
        wider = (height > 0) & (cotangent > -1 / _FLAT) & (cotangent < lowest_cotangent)
        best, lowest_cotangent = j if wider else best, cotangent if wider else lowest_cotangent
    return best


@kernel
def stars(start: int, stop: int, points: Array, patches: Array, offsets: Array, out: Array) -> None:
    """Fill ``out[k]`` with the far edges of the triangles at node ``patches[k, 0]``.

    Edges are pairs of places in the patch, and unused rows stay 0. The triangles are those of
    the Delaunay triangulation of ``patches[k]``, which lists nodes
    by distance and may end in -1. The nearest node is always joined, and starts the wrap.
    """
    for k in range(start, stop):
        count = np.int64(0)
        while count + 1 < patches.shape[1] and patches[k, count + 1] >= 0:
            for a in range(2):
                offsets[count, a] = points[patches[k, count + 1], a] - points[patches[k, 0], a]
            count += 1
        edge, side, found = np.int64(0), 1.0, 0
        while found < out.shape[1]:
            apex = _apex(offsets, count, edge, side)
            if apex >= 0:
                out[k, found, 0], out[k, found, 1] = edge + 1, apex + 1
                found, edge = found + 1, apex
            if apex == 0 or (apex < 0 and side < 0):
                break
            if apex < 0:  # the node is on the hull: go round the other way too
                edge, side = np.int64(0), -1.0


@kernel
def linear_elements(points: Array, patches: Array, rims: Array, c: Array, out: Array) -> None:
    """Add to ``out[k]`` the weights that linear finite elements on the star give an operator.

    The columns of c are the coefficients of u_xx, u_xy, u_yy, u_x, u_y and u.
    """
    for k in range(len(patches)):
        own = patches[k, 0]
        area, cell = 0.0, 0.0
        for weighing in (False, True):
            for t in range(rims.shape[1]):
                i, j = rims[k, t, 0], rims[k, t, 1]
                if i == 0:
                    break
                ax = points[patches[k, i], 0] - points[own, 0]
                ay = points[patches[k, i], 1] - points[own, 1]
                bx = points[patches[k, j], 0] - points[own, 0]
                by = points[patches[k, j], 1] - points[own, 1]
                twice = ax * by - ay * bx
                size = abs(twice) / 2
                # The gradients of the hat functions of nodes i and j; ours is minus their sum.
                ix, iy, jx, jy = by / twice, -bx / twice, -ay / twice, ax / twice
                sx, sy = ix + jx, iy + jy
                if not weighing:
                    area += size
                    cell += size / 4 * (ix * sx + iy * sy) * (ax * ax + ay * ay)
                    cell += size / 4 * (jx * sx + jy * sy) * (bx * bx + by * by)
                    continue
                share = size / max(cell, area / 6)  # the Voronoi cell, unless the star is open
                fx = share * (c[k, 0] * sx + c[k, 1] / 2 * sy) + size / area * c[k, 3]
                fy = share * (c[k, 2] * sy + c[k, 1] / 2 * sx) + size / area * c[k, 4]
                out[k, i] += fx * ix + fy * iy
                out[k, j] += fx * jx + fy * jy
                out[k, 0] -= fx * sx + fy * sy
        out[k, 0] += c[k, 5]
