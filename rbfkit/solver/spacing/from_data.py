"""The spacing that f and the boundary data call for, from high differences of their samples.

The error that a node makes follows the high derivatives of u, and much of these shows in the data.
A difference predicts only spacings near its own step, so it is taken again at half the step
wherever it asks for less.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfromroots

from ... import _checks
from ..._types import Array
from ...geometry import Domain
from ...geometry.curves import EPSILON, as_vectors
from ...geometry.spacing import demands
from ..data.samples import Grid, Trace, blocks_inside, lattice
from ..model.coefficients import condition_stiffness
from ..model.material import F, Material

# The scaled difference that one node may make, as a share of the tolerance, at order 8. With 0.3
# on the boundary, the flux beside a singularity just outside it often calls for a second level.
_INTERIOR_SHARE, _BOUNDARY_SHARE = 6.3, 0.2
_SHARE_GROWTH = 1.5  # with each order, since a stencil's error constant falls as its degree rises
# The weight of the squared derivative that f does not show, and its most over the nearest one's.
_HIDDEN_WEIGHT, _HIDDEN_GROWTH = 5.0, 25.0
_TRUSTED = 0.7  # a difference predicts spacings down to this share of its step
# The same, if the end of a curve has pushed its window aside. It then misses data that steepens
# towards the corner: at _TRUSTED, the first level of u3 has five times the estimate.
_TRUSTED_ASIDE = 1.4
_BOX = 8  # steps along the side of a box


class Aim(NamedTuple):
    """The error allowed, the even order of the derivatives that make it, and the widest spacing."""

    tol: float
    order: int
    ceiling: float

    def spacing(self, step: Array | float, difference: Array, share: float) -> Array:
        """Return the spacing at which scaled differences taken at `step` become small enough."""
        allowed = share * _SHARE_GROWTH ** (self.order - 8) * self.tol
        return step * (allowed / difference) ** (1 / self.order)


@np.errstate(all="ignore")
def along_boundary(material: Material, trace: Trace, chosen: Array, aim: Aim) -> Array:
    """Return the demands (K, 4) of the data on the `chosen` (C,) curves, on them and behind."""
    domain, window = material.domain, np.arange(aim.order + 3)
    # Windows stay clear of the ends of their curve, where the data may be singular.
    first = np.searchsorted(trace.curve, trace.curve) + 1
    last = np.searchsorted(trace.curve, trace.curve, side="right") - 2
    pitch = trace.step * domain.speed(trace.curve, trace.t)
    strides = np.minimum(aim.ceiling / (trace.step * domain.lengths[trace.curve]), last - first)
    strides = np.minimum(np.maximum(strides, 1), (last - first) // window[-1]).astype(int)
    pending, asked = chosen[trace.curve] & (strides > 0), [np.empty((0, 4))]
    while pending.any():
        stretch = first + (np.arange(len(first)) - first + 1) // np.maximum(strides, 1)
        _, at, which = np.unique(stretch[pending], return_index=True, return_inverse=True)
        at = np.flatnonzero(pending)[at]
        stride = strides[at]
        at = np.minimum(at + stride // 2, last[at])
        centered = at - window[-1] // 2 * stride
        start = np.clip(centered, first[at], last[at] - window[-1] * stride)
        samples, step = start + window[:, None] * stride, stride * pitch[at]
        a, b, g = trace.a[samples], trace.b[samples], trace.g[samples]
        scaled = g / condition_stiffness(a, b, step).mean(axis=0)
        difference = abs(np.diff(scaled, aim.order, axis=0)).max(axis=0)
        lower = abs(np.diff(scaled, aim.order - 2, axis=0))[1:-1].max(axis=0)

        h = aim.spacing(step, difference, _BOUNDARY_SHARE)
        finer = (h < np.where(start == centered, _TRUSTED, _TRUSTED_ASIDE) * step) & (stride > 1)
        kept = ~finer & (h < aim.ceiling) & (difference > _noise(domain, scaled, step, aim.order))
        h = np.maximum(h, _TRUSTED * step)
        decay = np.minimum(step * np.sqrt(lower / difference), 12 * h)
        # Behind the boundary, the harmonic part of u dies away like exp(-depth / decay).
        place = trace.curve[at[kept]], trace.t[at[kept]]
        points, inward = domain.point(*place), -decay[kept, None] * domain.normal(*place)
        for depth in range(aim.order):
            spacing = h[kept] * np.exp(depth / aim.order)
            asked.append(demands(points + depth * inward, spacing, decay[kept] / 2))
        pending[pending], strides = finer[which], strides // 2
    return np.vstack(asked)


def _noise(domain: Domain, values: Array, step: Array, order: int) -> Array:
    """Return the differences (K,) that rounding makes in windows (S, K), or in their points."""
    slopes = abs(np.diff(values, axis=0)).max(axis=0) / step
    return 2**order * EPSILON * (abs(values).max(axis=0) + slopes * np.abs(domain.bounds).max())


@np.errstate(all="ignore")
def over_interior(material: Material, grid: Grid, aim: Aim) -> tuple[Array, float]:
    """Return the demands (K, 4) of f, and about how many nodes they take without any grading."""
    image, reach = grid.image(F), aim.order // 2 - 1
    halvings = max(round(np.log2(aim.ceiling / 2 / grid.steps.max())), 0)
    finest = np.round(grid.steps.max() / grid.steps).astype(int)  # strides that make a square
    boxes = lattice(*np.ceil(image.shape / (_BOX * finest * 2**halvings))).reshape(-1, 2)
    cells, asked, count = 2 * lattice(_BOX // 2, _BOX // 2) + 0.5, [], 0.0
    # The last strides fall between the grid's samples. A steep front needs nodes closer than those.
    for strides in np.outer(2.0 ** np.arange(halvings, -2, -1), finest):
        steps = strides * grid.steps
        f = _on_boxes(material, grid, image, boxes, strides, reach)
        missing = np.isnan(f).mean(axis=(0, 1))
        is_cut = (missing > 0) & (missing < 1)
        # Each cell of two steps by two takes the largest of its differences.
        difference = _difference_norm(f, 2 * reach, steps[0] / steps[1])
        difference = np.fmax.reduce([difference[i::2, j::2] for i in (0, 1) for j in (0, 1)])
        difference = np.moveaxis(difference, -1, 0)
        centers, known = grid.origin + steps * (_BOX * boxes[:, None, None] + cells), difference > 0
        operator = material.operator_at(centers[known])
        difference[known] /= operator.stiffness(steps[0])

        h = aim.spacing(steps[0], difference, _INTERIOR_SHARE)
        finer = np.any(h < _TRUSTED * steps[0], axis=(1, 2)) & (strides >= finest).all()
        # A box on the boundary may have no difference of its own to show a feature by.
        finer |= is_cut & _beside(boxes, finer)
        kept = ~finer[:, None, None] & (h < aim.ceiling)
        h = np.maximum(h[kept], _TRUSTED * steps[0])
        # No difference fits close to the boundary, so the nearest ones must speak for it.
        radius = steps[0] * np.where(is_cut[kept.nonzero()[0]], reach, 1)
        asked.append(demands(centers[kept], h, radius))
        count += float(np.sum(4 * steps.prod() / h**2))
        boxes = (2 * boxes[finer, None, None] + lattice(2, 2)).reshape(-1, 2)
        if not len(boxes):
            break
    return np.vstack(asked), count


def _on_boxes(
    material: Material, grid: Grid, image: Array, boxes: Array, strides: Array, reach: int
) -> Array:
    """Return f (S, S, B) on boxes (B, 2) and `reach` steps around them, with NaN outside."""
    domain, steps, side = material.domain, strides * grid.steps, _BOX + 2 * reach
    # The margins overlap, so the boxes are put together from tiles that are read only once.
    span = -(-side // _BOX)
    needed = (boxes + lattice(span, span)[:, :, None]) @ [1, 1j]
    tiles, which = np.unique(needed.ravel(), return_inverse=True)
    firsts = grid.origin + steps * (_BOX * as_vectors(tiles) - reach)
    clearance = 0.0 if domain.is_convex else steps[0] / 2  # no difference may reach across a slit
    points, inside = blocks_inside(domain, firsts, steps, _BOX, clearance)
    f = np.full(inside.shape, np.nan)
    if (strides % 1).any():
        f[inside] = _checks.sample(material.f, points, F, finite=False)
    else:
        i, j = (np.rint((points[:, k] - grid.origin[k]) / grid.steps[k]) for k in (0, 1))
        f[inside] = image[i.astype(int), j.astype(int)]
    pieces = f.take(which.reshape(needed.shape), 0).transpose(0, 3, 1, 4, 2)
    return pieces.reshape(span * _BOX, span * _BOX, -1)[:side, :side]


def _difference_norm(f: Array, order: int, aspect: float) -> Array:
    """Measure all differences of an even order together, on boxes (S, S, B) less their margins.

    They are scaled to the step in x, which is `aspect` times that in y.
    """
    side = len(f) - order
    differences = np.empty((order + 1, side, side, f.shape[2]))
    for k in range(order + 1):
        along_x = f[k // 2 :, (order - k) // 2 :][: side + order - k, :side]
        differences[k] = aspect**k * np.diff(along_x, order - k, axis=0)
        f = np.diff(f, axis=1)
    mixed = np.tensordot(_complex_derivatives(order), differences, 1)
    squares = mixed[0] ** 2 + mixed[1] ** 2
    # Those by z alone are harmonic in u, so f hides them. They continue the series of the others.
    hidden = squares[0] * np.minimum(squares[0] / (squares[1] + 1e-300), _HIDDEN_GROWTH)
    return np.sqrt(2 * squares.sum(axis=0) - squares[-1] + _HIDDEN_WEIGHT * hidden)


@cache
def _complex_derivatives(order: int) -> Array:
    """Return the real and imaginary matrices that take derivatives by x and y to complex ones.

    Row k is k times by the conjugate of z; the rows beyond the middle would mirror these. Stencils
    err about equally on each, and so far less on a straight front than on a harmonic function with
    the same largest derivative. A plane wave keeps its norm.
    """
    rows = [polyfromroots([1j] * (order - k) + [-1j] * k) for k in range(order // 2 + 1)]
    return np.array([np.real(rows), np.imag(rows)]) / np.sqrt(order + 1)


def _beside(boxes: Array, chosen: Array) -> Array:
    """Mask those of the boxes, at whole coordinates (B, 2), that touch a `chosen` (B,) one."""
    places = boxes @ [1, 1j]
    return np.isin(places, places[chosen, None] + (lattice(3, 3).reshape(-1, 2) - 1) @ [1, 1j])
