"""A function of position made from values at nodes."""

from dataclasses import dataclass

import numpy as np

from ._types import Array
from .interpolation import interpolate_by_stencil
from .stencils import Attempt, Cloud, fallbacks, is_one_sided


@dataclass(frozen=True)
class Interpolant:
    """At each point, the interpolant on the stencil of the nearest node in sight.

    `on_boundary` (N,) and `drift` (N, 2) shape the stencils, as in `rows.Tuning`.
    """

    cloud: Cloud
    on_boundary: Array
    drift: Array
    m: int
    n: int
    rho: int

    def owners(self, points: Array, eyes: Array, *, ordered: bool = False) -> Array:
        """Return the nearest node (K,) in sight of each point (K, 2), seen from `eyes`."""
        owners = self.cloud.select(points, eyes, 1, ordered=ordered)[:, 0]
        if (owners < 0).any():
            owners[owners < 0] = self.cloud.neighbors.nearest(1, points[owners < 0])[:, 0]
        return owners

    def evaluate(
        self, values: Array, points: Array, owners: Array, gradient: bool = False
    ) -> Array:
        """Return (K, 1) values at points (K, 2), or (K, 3) with the gradient."""
        out = np.full((len(points), 3 if gradient else 1), np.nan)
        pending = np.argsort(owners, kind="stable")
        # At the tip of a thin wedge the nodes lie on two lines, and determine only a plane.
        attempts = [
            *fallbacks([self.m], self.n, self.rho),
            Attempt([1], 6, 3, 0.0),
            Attempt([0], 2, 1, 0.0),
        ]
        for attempt, ((m,), n, rho, lean) in enumerate(attempts):
            if not len(pending):
                break
            counts = np.bincount(owners[pending])
            centers = np.flatnonzero(counts)
            stencils = self.cloud.around(centers, n, lean * self.drift[centers])
            counts = counts[centers]
            trying = stencils[:, -1] >= 0
            if m > 1:
                trying &= self.on_boundary[stencils[:, :16]].mean(axis=1) < 0.7
            if attempt == 0:
                trying &= ~is_one_sided(stencils, self.on_boundary)
            targets = pending[np.repeat(trying, counts)]
            arguments = stencils[trying], values, points[targets], counts[trying], m, rho
            out[targets] = interpolate_by_stencil(self.cloud.points, *arguments, gradient=gradient)
            pending = pending[np.isnan(out[pending, 0])]
        return out

    def __call__(self, values: Array, points: Array, gradient: bool = False) -> Array:
        """As `evaluate`, at any points: the result is NaN outside the domain."""
        domain = self.cloud.domain
        out = np.full((len(points), 3 if gradient else 1), np.nan)
        finite = np.flatnonzero(np.isfinite(points).all(axis=1))
        inside, curve, t, _ = domain.locate(points[finite])
        points, curve, t = points[finite[inside]], curve[inside], t[inside]
        eyes, near = points.copy(), curve >= 0
        eyes[near] = domain.anchors(curve[near], t[near])
        if len(points):
            out[finite[inside]] = self.evaluate(values, points, self.owners(points, eyes), gradient)
        return out
