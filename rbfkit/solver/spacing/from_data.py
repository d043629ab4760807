"""A first guess at the node spacing, from high differences of the data alone.

The error that a node makes follows the high derivatives of u. Much of these shows in f and in the
boundary data, which cost far less to sample than a level does to solve. Nothing rests on the guess
being right: the estimate judges the first level as it does any other. The constants are empirical.
"""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyfromroots

from ... import _checks
from ..._types import Array
from ...geometry.curves import as_vectors
from ...geometry.spacing import SpacingField, demands, split_boundary
from ...operators import row_scale
from ...problem import Problem
from ..data.grids import blocks_inside, lattice
from ..data.scan import varying_curves
from .from_operator import RIM, Foresight

# The scaled difference that one node may make, as a share of the tolerance, at order 8.
_INTERIOR_SHARE, _BOUNDARY_SHARE = 6.3, 0.31
_SHARE_GROWTH = 1.5  # with each order, since a stencil's error constant falls as its degree rises
_CORNER_RIM = 0.35  # as RIM, for stencils that are cut short on two sides
_POLE_SLOPE = 0.27  # of the spacing, at a relative tolerance of 1
# The weight of the squared derivative that f does not show, and its most over the nearest one's.
_HIDDEN_WEIGHT, _HIDDEN_GROWTH = 5.0, 25.0
_TRUSTED = 0.7  # a difference predicts spacings down to this share of its step
_BOX = 8  # steps along the side of a box
_HALVINGS = 10
_MOST_PIECES = 6000  # at one step; data that needs more is left to the levels


class Forecast:
    """The spacings below `ceiling` that the data calls for at degree m.

    Curves whose data is `described` (2, J) at either end by singular terms ask for nothing.

    Attributes
    ----------
    demands : (K, 4) array
        Rows for a `SpacingField`.
    slope : float
        The steepest grading away from these.
    count : float
        About how many nodes f asks for, without those that grading adds.
    size : float
        Roughly, the size of the features of u that the data shows.
    """

    def __init__(
        self,
        problem: Problem,
        tol: float,
        m: int,
        ceiling: float,
        described: Array,
        foresight: Foresight,
    ) -> None:
        self._problem, self._tol, self._ceiling = problem, tol, ceiling
        self._reach = (m + 1) // 2  # steps that a difference of f spans to each side
        self._order = 2 * self._reach + 2  # of the derivatives of u that it stands for
        self.count, self.size = 0.0, 0.0
        self._found = [foresight.around_bends(problem)]
        with np.errstate(all="ignore"):
            self._along_boundary(varying_curves(problem) & ~np.any(described, axis=0))
            if callable(problem.f):
                self._over_interior()
        # The data hides the harmonic part of u, which may fall off from each feature like a pole.
        poles = max(self.size, foresight.size) if len(self._found[0]) else self.size
        self.slope = _POLE_SLOPE * max(tol / (poles + tol), 1e-12) ** (1 / (m + 2))
        self.demands = np.vstack(self._found)
        if len(self.demands):
            self.demands = np.vstack([self.demands, self._along_rim()])

    def _spacing(self, step: Array | float, difference: Array, share: float) -> Array:
        """Return the spacing at which scaled differences taken at `step` become small enough."""
        allowed = share * _SHARE_GROWTH ** (self._order - 8) * max(self._tol, 1e-12 * self.size)
        return step * (allowed / difference) ** (1 / self._order)

    def _along_boundary(self, varies: Array) -> None:
        """Halve pieces of the boundary until differences along them can be trusted."""
        domain = self._problem.domain
        parts = np.ceil(domain.lengths / self._ceiling * varies).astype(int)
        curve = np.repeat(np.arange(len(parts)), parts)
        width = 1 / parts[curve]
        t = width * (np.arange(len(curve)) - np.searchsorted(curve, curve) + 0.5)
        settled = []
        for halvings in range(_HALVINGS, -1, -1):
            if not len(curve):
                break
            scaled, step = self._scaled_windows(curve, t, width)
            self.size = max(self.size, np.nan_to_num(np.ptp(scaled, axis=0), posinf=0).max())
            difference = abs(np.diff(scaled, self._order, axis=0)).max(axis=0)
            h = self._spacing(step, difference, _BOUNDARY_SHARE)
            finer = (h < _TRUSTED * step) & (halvings > 0) & (len(curve) < _MOST_PIECES)
            kept = ~finer & (h < self._ceiling) & (difference > 1e-13 * abs(scaled).max(axis=0))
            h = np.maximum(h, _TRUSTED * step)[kept]
            lower = abs(np.diff(scaled, self._order - 2, axis=0))[1:-1].max(axis=0)
            length = (step * np.sqrt(lower / difference))[kept]
            settled.append((curve[kept], t[kept], h, np.minimum(length, 12 * h)))
            t = (t[finer, None] + width[finer, None] * [-0.25, 0.25]).ravel()
            curve, width = curve[finer].repeat(2), width[finer].repeat(2) / 2
        if settled:
            self._carry_inwards(*map(np.concatenate, zip(*settled, strict=True)))

    def _scaled_windows(self, curve: Array, t: Array, width: Array) -> tuple[Array, Array]:
        """Sample the data around each piece, in units of u. Returns (W, K) and the steps (K,)."""
        window = np.arange(-self._reach - 2, self._reach + 3)
        dt = np.minimum(width, 1 / len(window))
        # Windows stay clear of the ends of their curve, where the data may be singular.
        samples = t.clip(len(window) / 2 * dt, 1 - len(window) / 2 * dt) + window[:, None] * dt
        data = self._problem.conditions(curve.repeat(len(window)), samples.T.ravel(), finite=False)
        a, b, g = (values.reshape(-1, len(window)).T.copy() for values in data[:3])
        step = dt * self._problem.domain.speed(curve, t)
        return g / (abs(a) + abs(b) / step).mean(axis=0), step

    def _carry_inwards(self, curve: Array, t: Array, h: Array, length: Array) -> None:
        """Ask for h on the boundary, and behind it as a harmonic exp(-depth / length) would."""
        domain = self._problem.domain
        points, normals = domain.point(curve, t), domain.normal(curve, t)
        for depth in range(self._order):
            behind = points - (depth * length)[:, None] * normals
            self._found.append(demands(behind, h * np.exp(depth / self._order), length / 2))

    def _along_rim(self) -> Array:
        """Ask for a finer spacing than the demands so far where stencils are one-sided."""
        domain = self._problem.domain
        field = SpacingField(self.demands, self.slope, self._ceiling / _CORNER_RIM)
        curve, span, length, h = split_boundary(
            domain, lambda curve, t: 3 * field(domain.point(curve, t))
        )
        h *= RIM / 3
        sides = demands(domain.point(curve, span.mean(axis=1)), h, np.maximum(length / 2, h))
        return np.vstack([sides, demands(domain.corners, _CORNER_RIM * field(domain.corners))])

    def _over_interior(self) -> None:
        """Quarter square boxes until differences within them can be trusted."""
        lower, upper = np.reshape(self._problem.domain.bounds, (2, 2))
        step = max(self._ceiling / 2, np.sqrt((upper - lower).prod() / 20_000))
        boxes = lattice(*np.ceil((upper - lower) / (_BOX * step))).reshape(-1, 2)
        cells = 2 * lattice(_BOX // 2, _BOX // 2) + 1
        for halvings in range(_HALVINGS, -1, -1):
            if not len(boxes):
                return
            centers = lower + step * (_BOX * boxes[:, None, None] + cells)
            difference, cut = self._box_differences(boxes, centers, step)
            h = self._spacing(step, difference, _INTERIOR_SHARE)
            finer = np.any(h < _TRUSTED * step, axis=(1, 2))
            # A box on the boundary may have no difference of its own to show a feature by.
            finer |= cut & _beside(boxes, finer)
            finer &= (halvings > 0) & (4 * finer.sum() < _MOST_PIECES)
            kept = ~finer[:, None, None] & (h < self._ceiling)
            h = np.maximum(h[kept], _TRUSTED * step)
            # No difference fits close to the boundary, so the nearest ones must speak for it.
            radius = step * np.where(cut[kept.nonzero()[0]], self._reach, 1)
            self._found.append(demands(centers[kept], h, radius))
            self.count += float(np.sum((2 * step / h) ** 2))
            step /= 2
            boxes = (2 * boxes[finer, None, None] + lattice(2, 2)).reshape(-1, 2)

    def _box_differences(self, boxes: Array, centers: Array, step: float) -> tuple[Array, Array]:
        """Take the largest scaled difference of f in each cell of two steps by two.

        Returns these (B, C, C), NaN where samples are missing, and the boxes (B,) that miss some.
        """
        problem, (f, inside) = self._problem, self._sample_boxes(boxes, step)
        difference = _difference_norm(f, 2 * self._reach)
        difference = np.fmax.reduce([difference[i::2, j::2] for i in (0, 1) for j in (0, 1)])
        difference = np.moveaxis(difference, -1, 0)
        known = np.isfinite(difference)
        scale = row_scale(problem.operator.coefficients(centers[known]), step)
        difference[known] *= scale
        if known.any():
            self.size = max(self.size, scale.min() * _response(f, problem.domain.size / step))
        return difference, np.any(inside, axis=(0, 1)) & ~np.all(inside, axis=(0, 1))

    def _sample_boxes(self, boxes: Array, step: float) -> tuple[Array, Array]:
        """Return f (S, S, B) on boxes (B, 2) and their margins, NaN outside, and what is inside."""
        domain, side = self._problem.domain, _BOX + 2 * self._reach
        # The margins overlap, so each box is put together from tiles that are sampled only once.
        span = -(-side // _BOX)
        needed = (boxes + lattice(span, span)[:, :, None]) @ [1, 1j]
        tiles, which = np.unique(needed.ravel(), return_inverse=True)
        # Off centre, so that no sample lands on a round number where the data may be singular.
        firsts = domain.bounds[:2] + step * (_BOX * as_vectors(tiles) + 0.4817 - self._reach)
        # The clearance keeps a difference from reaching across a slit.
        points, inside = blocks_inside(domain, firsts, np.full(2, step), _BOX, clearance=step / 2)
        f = np.full(inside.shape, np.nan)
        f[inside] = _checks.sample(self._problem.f, points, "f", finite=False)

        def joined(of_tiles: Array) -> Array:  # with the boxes last, for long inner loops
            pieces = of_tiles.take(which.reshape(needed.shape), 0).transpose(0, 3, 1, 4, 2)
            return pieces.reshape(span * _BOX, span * _BOX, -1)[:side, :side]

        return joined(f), joined(inside)


def _response(f: Array, size: float) -> float:
    """Guess how much samples (S, S, B) of f, a unit apart, make u vary in a domain of this size."""
    height = np.ptp(f[np.isfinite(f)])
    bends = abs(np.diff(f[:, 1:-1], 2, axis=0) + np.diff(f[1:-1], 2, axis=1))
    bend = bends[np.isfinite(bends)].max()
    return float(height * min(height / bend, (size / 4) ** 2) / 2) if height else 0.0


def _difference_norm(f: Array, order: int) -> Array:
    """Measure all differences of an even order together, on boxes (S, S, B) less their margins."""
    side = len(f) - order
    differences = np.empty((order + 1, side, side, f.shape[2]))
    for k in range(order + 1):
        along_x = f[k // 2 :, (order - k) // 2 :][: side + order - k, :side]
        differences[k] = np.diff(along_x, order - k, axis=0)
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
