"""A first guess at the node spacing, from high differences of the data alone.

The error that a node makes follows the high derivatives of u, and much of these shows in f and
in the boundary data, which cost far less to sample than a level does to solve. Nothing rests on
the guess being right: the estimate judges the level as it does any other.
"""

import numpy as np

from . import _checks
from ._types import Array
from .operators import row_scale
from .problem import Problem
from .scan import blocks_inside
from .spacing import demands, split_boundary

# The scaled difference that one node may make, as a share of the tolerance.
SHARE = {
    "interior": 0.6,
    "value": 0.15,
    "flux": 0.15,
    "k": 0.33,
    "x": 0,
    "D": 0.75,
    "N": 0.6,
    "C": 0.45,
}
_TRUSTED = 0.7  # a difference predicts spacings down to this share of its step
_BOX = 8  # steps along the side of a box
_HALVINGS = 10
_MOST_PIECES = 6000  # at one step; data that needs more is left to the levels


class Forecast:
    """The spacings that the data calls for at degree m.

    Attributes
    ----------
    demands : (K, 4) array
        Rows for a `SpacingField`.
    count : float
        About how many nodes these ask for, without those that grading adds.
    size : float
        Roughly, the size of the features of u that the data shows.
    """

    def __init__(self, problem: Problem, tol: float, m: int, ceiling: float) -> None:
        self._problem, self._tol, self._ceiling = problem, tol, ceiling
        self._reach = (m + 1) // 2 + SHARE["x"]
        self._order = 2 * self._reach + 2
        self.count, self.size = 0.0, 0.0
        self._found = [np.empty((0, 4))]
        with np.errstate(all="ignore"):
            self._along_boundary()
            if callable(problem.f):
                self._over_interior()
        self.demands = np.vstack(self._found)
        # The data hides the harmonic part of u, which may fall off from each feature like a pole.
        self.slope = SHARE["k"] * (max(tol / (self.size + tol), 1e-12)) ** (1 / (m + 2))

    def _spacing(self, step: Array | float, difference: Array, share: float) -> Array:
        """Return the spacing at which scaled differences, taken at `step`, would be small enough."""
        allowed = share * max(self._tol, 1e-12 * self.size)
        return step * (allowed / difference) ** (1 / self._order)

    def _along_boundary(self) -> None:
        """Halve pieces of the boundary until differences along them can be trusted."""
        problem, domain = self._problem, self._problem.domain
        curve, span, *_ = split_boundary(domain, lambda _, t: 0 * t + self._ceiling)
        varies = np.array([callable(problem.boundary[c.label].g) for c in domain.curves])[curve]
        curve, t, width = curve[varies], span[varies].mean(axis=1), np.diff(span[varies]).ravel()
        window = np.arange(-self._reach - 2, self._reach + 3)
        for halvings in range(_HALVINGS, -1, -1):
            if not len(curve):
                return
            # Windows stop at the ends of their curve, and clear of them: data may be singular there.
            dt = np.minimum(width, 1 / len(window))
            samples = t.clip(len(window) / 2 * dt, 1 - len(window) / 2 * dt) + window[:, None] * dt
            conditions = problem.conditions(
                np.tile(curve, len(window)), samples.ravel(), finite=False
            )
            a, b, g = (values.reshape(samples.shape) for values in conditions[:3])
            speed = np.hypot(*domain.velocity(curve, t).T)
            scaled = g / (abs(a) + abs(b) / (dt * speed)).mean(axis=0)
            self.size = max(self.size, np.nan_to_num(np.ptp(scaled, axis=0), posinf=0).max())
            difference = abs(np.diff(scaled, self._order, axis=0)).max(axis=0)
            h = self._spacing(dt * speed, difference, 1.0)
            h *= np.where(b[0] == 0, SHARE["value"], SHARE["flux"]) ** (1 / self._order)
            finer = (h < _TRUSTED * dt * speed) & (halvings > 0) & (len(curve) < _MOST_PIECES)
            kept = ~finer & (h < self._ceiling)
            h = np.maximum(h, _TRUSTED * dt * speed)[kept]
            lower = abs(np.diff(scaled, self._order - 2, axis=0))[1:-1].max(axis=0)
            length = (dt * speed * np.sqrt(lower / difference))[kept]
            self._carry_inwards(curve[kept], t[kept], h, np.minimum(length, 12 * h))
            t = (t[finer, None] + width[finer, None] * [-0.25, 0.25]).ravel()
            curve, width = curve[finer].repeat(2), width[finer].repeat(2) / 2

    def _carry_inwards(self, curve: Array, t: Array, h: Array, length: Array) -> None:
        """Ask for h on the boundary, and behind it as a harmonic wave exp(-depth / length) would."""
        domain = self._problem.domain
        points, normals = domain.point(curve, t), domain.normal(curve, t)
        for depth in range(self._order):
            behind = points - (depth * length)[:, None] * normals
            self._found.append(demands(behind, h * np.exp(depth / self._order), length / 2))

    def _over_interior(self) -> None:
        """Quarter square boxes until differences within them can be trusted."""
        domain = self._problem.domain
        lower, extent = (
            np.array(domain.bounds[:2]),
            np.subtract(*np.split(np.array(domain.bounds), 2)[::-1]),
        )
        step = max(self._ceiling / 2, np.sqrt(extent.prod() / 20_000))
        corners = lower + _BOX * step * _lattice(*np.ceil(extent / (_BOX * step))).reshape(-1, 2)
        cells = 2 * _lattice(_BOX // 2, _BOX // 2) + 1
        for halvings in range(_HALVINGS, -1, -1):
            if not len(corners):
                return
            centers = corners[:, None, None] + step * cells
            difference, beside_gap = self._box_differences(corners, centers, step)
            h = self._spacing(step, difference, SHARE["interior"])
            finer = (h < _TRUSTED * step).any(axis=(1, 2))
            finer &= (halvings > 0) & (4 * finer.sum() < _MOST_PIECES)
            kept = ~finer[:, None, None] & (h < self._ceiling)
            h = np.maximum(h[kept], _TRUSTED * step)
            # No difference fits close to the boundary, so the nearest ones must speak for it.
            radius = step * np.where(beside_gap[kept], self._reach + 2, 1)
            self._found.append(demands(centers[kept], h, radius))
            self.count += float(np.sum((2 * step / h) ** 2))
            step /= 2
            corners = (corners[finer, None, None] + _BOX * step * _lattice(2, 2)).reshape(-1, 2)

    def _box_differences(self, corners: Array, centers: Array, step: float) -> tuple[Array, Array]:
        """Take the largest scaled difference of f in each cell of two steps by two.

        Returns these, NaN where samples are missing, and the cells next to any such.
        """
        problem, side = self._problem, _BOX + 2 * self._reach
        # Off centre, so that no sample lands on a round number where the data may be singular.
        grid = corners[:, None, None] + step * (_lattice(side, side) - self._reach + 0.4817)
        # The clearance keeps a difference from reaching across a slit.
        inside = blocks_inside(problem.domain, grid, clearance=step / 2)
        f = np.full(inside.shape, np.nan)
        points = np.compress(inside.ravel(), grid.reshape(-1, 2), axis=0)
        f[inside] = _checks.sample(problem.f, points, "f", finite=False)
        for _ in range(self._reach):  # powers of the Laplacian treat all directions alike
            f = (
                f[:, 2:, 1:-1]
                + f[:, :-2, 1:-1]
                + f[:, 1:-1, 2:]
                + f[:, 1:-1, :-2]
                - 4 * f[:, 1:-1, 1:-1]
            )
        f = abs(f)
        f = np.fmax(
            np.fmax(f[:, ::2, ::2], f[:, 1::2, ::2]), np.fmax(f[:, ::2, 1::2], f[:, 1::2, 1::2])
        )
        known = np.isfinite(f)
        f[known] *= row_scale(problem.operator.coefficients(centers[known]), step)
        self.size = max(self.size, f[known].max(initial=0) / 8**self._reach)
        near_gap = ~inside.all(axis=(1, 2))
        return f, np.broadcast_to(near_gap[:, None, None], f.shape)


def _lattice(rows: float, columns: float) -> Array:
    """Return the integer points (rows, columns, 2)."""
    return np.moveaxis(np.indices((int(rows), int(columns))), 0, -1)
