"""A function of position made from values at nodes."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .cloud import Attempt, Cloud, fallbacks, is_in_wedge, is_one_sided
from .radial import Kernel
from .weights import interpolate_by_stencil, weights_by_degree

LARGEST_LEBESGUE = 50.0
# At the tip of a thin wedge the nodes lie on two lines, and determine only a plane.
LAST_RESORTS = (Attempt([1], 6, 3, 0.0), Attempt([0], 2, 1, 0.0))


def owners(cloud: Cloud, points: Array, anchors: Array, *, ordered: bool = False) -> Array:
    """Return the nearest node (K,) in sight of each point (K, d), seen from `anchors`."""
    nearest = cloud.select(points, anchors, 1, ordered=ordered)[:, 0]
    if (nearest < 0).any():
        nearest[nearest < 0] = cloud.neighbors.nearest(1, points[nearest < 0])[:, 0]
    return nearest


@dataclass(frozen=True)
class Interpolant:
    """At each point, the interpolant on the stencil of the nearest node in sight.

    Stencils that `on_boundary` (N,) cuts short are enlarged, and lean along `drift` (N, d) as
    `Attempt` describes. One that cannot support degree m takes a lower one. One for which the
    `kernel` is too flat, as an enlarged one may be, takes r**rho and keeps its degree.
    """

    cloud: Cloud
    on_boundary: Array
    drift: Array
    m: int
    n: int
    rho: int
    kernel: Kernel | None = None

    def evaluate(
        self, values: Array, points: Array, owners: Array, gradient: bool = False
    ) -> Array:
        """Return (K, 1) values at points (K, d), or (K, 1 + d) with the gradient."""
        d = points.shape[1]
        out = np.full((len(points), 1 + d if gradient else 1), np.nan)
        pending = np.argsort(owners, kind="stable")
        attempts = [*fallbacks([self.m], self.n, self.rho, d=d), *LAST_RESORTS]
        for attempt, ((m,), n, rho, lean) in enumerate(attempts):
            if not len(pending):
                break
            rho = rho if m == self.m else min(rho, 3)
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
            data = self.cloud.points, stencils[trying], values, points[targets], counts[trying]
            found = interpolate_by_stencil(*data, m, rho, gradient=gradient)
            if self.kernel is not None:
                own = interpolate_by_stencil(*data, m, rho, gradient=gradient, kernel=self.kernel)
                found = np.where(np.isnan(own) | np.isnan(found), found, own)
            out[targets] = found
            pending = pending[np.isnan(out[pending, 0])]
        return out

    def _is_stable(self, centers: Array, stencils: Array, m: int, rho: int) -> Array:
        """Refuse stencils in the tip of a wedge whose interpolant would magnify errors."""
        stable, points = np.ones(len(centers), bool), self.cloud.points
        thin = np.flatnonzero(is_in_wedge(stencils, self.on_boundary))
        if len(thin):
            nearest, d = self.cloud.around(centers[thin], 5)[:, 1:], points.shape[1]
            probes = (points[nearest] + points[centers[thin], None]).reshape(-1, d) / 2
            repeated, ones = np.repeat(stencils[thin], 4, axis=0), np.ones(len(probes))
            (weights,) = weights_by_degree(points, repeated, probes, {(0,) * d: ones}, [m], rho)
            stable[thin] = (abs(weights).sum(axis=1).reshape(-1, 4) < LARGEST_LEBESGUE).all(axis=1)
        return stable
