"""A function of position made from values at nodes."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .cloud import Attempt, Cloud, fallbacks, is_in_wedge, is_one_sided
from .weights import interpolate_by_stencil, weights_by_degree

_LARGEST_LEBESGUE = 50.0


@dataclass(frozen=True)
class Interpolant:
    """At each point, the interpolant on the stencil of the nearest node in sight.

    `on_boundary` (N,) and `drift` (N, 2) shape the stencils, as in `rows.Tuning`. A stencil
    that cannot support degree m takes a lower one, and the kernel `fallback_rho`.
    """

    cloud: Cloud
    on_boundary: Array
    drift: Array
    m: int
    n: int
    rho: int
    fallback_rho: int = 3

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
            rho = rho if m == self.m else min(rho, self.fallback_rho)
            counts = np.bincount(owners[pending])
            centers = np.flatnonzero(counts)
            stencils = self.cloud.around(centers, n, lean * self.drift[centers])
            counts = counts[centers]
            trying = stencils[:, -1] >= 0
            if attempt == 0:
                trying &= ~is_one_sided(stencils, self.on_boundary)
            if m > 1:
                trying[trying] = self._is_stable(centers[trying], stencils[trying], m, rho)
            targets = pending[np.repeat(trying, counts)]
            arguments = stencils[trying], values, points[targets], counts[trying], m, rho
            out[targets] = interpolate_by_stencil(self.cloud.points, *arguments, gradient=gradient)
            pending = pending[np.isnan(out[pending, 0])]
        return out

    def _is_stable(self, centers: Array, stencils: Array, m: int, rho: int) -> Array:
        """Refuse stencils in the tip of a wedge whose interpolant would magnify errors."""
        stable, points = np.ones(len(centers), bool), self.cloud.points
        thin = np.flatnonzero(is_in_wedge(stencils, self.on_boundary))
        if len(thin):
            nearest = self.cloud.around(centers[thin], 5)[:, 1:]
            probes = (points[nearest] + points[centers[thin], None]).reshape(-1, 2) / 2
            repeated, ones = np.repeat(stencils[thin], 4, axis=0), np.ones(len(probes))
            (weights,) = weights_by_degree(points, repeated, probes, {(0, 0): ones}, [m], rho)
            stable[thin] = (abs(weights).sum(axis=1).reshape(-1, 4) < _LARGEST_LEBESGUE).all(axis=1)
        return stable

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
