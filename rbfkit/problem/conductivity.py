"""The conductivity k, its gradient, and ``div(k grad u)`` written out as an operator."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .. import _checks
from .._types import Array, Field
from ..geometry import Domain
from ..geometry.curves import EPSILON
from ..operators import Operator
from .axis import on_axis
from .jumps import find_jump

_NAME = "The conductivity"
_ACCURACY = 1e-10  # of the gradient, relative to |grad k| + k / size
_REACHES = 0.004 * 0.25 ** np.arange(9)  # of the domain's size; the first suits most functions
# A slope is that of the polynomial through these nodes, and its last two terms show the error.
_NODES = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 9))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, 8))


def as_conductivity(value: Any) -> Field:
    """Return `value` if it is a positive number or a function."""
    k = _checks.field(value, _NAME)
    return k if callable(k) else _checks.positive(k, _NAME)


def positive_values(k: Field, points: Array) -> Array:
    """Evaluate a conductivity at points (K, 2), and refuse any value that is not positive."""
    values = _checks.sample(k, points, _NAME)
    if (values <= 0).any():
        raise ValueError(
            f"{_NAME} must be positive, but is {values.min():.6g} at "
            f"{_checks.place(points[values.argmin()])}."
        )
    return values


class Conductivity:
    """A function k(x, y) that must be smooth in a domain, but not outside it."""

    def __init__(self, function: Field, domain: Domain) -> None:
        self.function, self.domain = function, domain
        self._latest: tuple[Array, Array] = np.empty((0, 2)), np.empty((0, 2))
        jump = find_jump(function, domain, _NAME)
        if jump is not None:
            raise ValueError(
                f"{_NAME} jumps near {_checks.place(jump)}. A function k must be smooth: give "
                "each material as an rbfkit.Region(shape, conductivity=k) in regions."
            )

    def __call__(self, x: Array, y: Array) -> Array:
        points = np.column_stack([np.ravel(x), np.ravel(y)]).astype(float)
        return self._values(points).reshape(np.shape(x))

    def _values(self, points: Array) -> Array:
        k = _checks.sample(self.function, points, _NAME, finite=False)
        # Rounding may have put a point of the boundary where k is not defined.
        lost = np.flatnonzero(~np.isfinite(k))
        if len(lost):
            _, curve, t, _ = self.domain.locate(points[lost])
            lost, curve, t = lost[curve >= 0], curve[curve >= 0], t[curve >= 0]
            inward = np.where(
                (t % 1 == 0)[:, None],
                self.domain.bisectors[np.where(t == 1, self.domain.following[curve], curve)],
                -self.domain.normal(curve, t),
            )
            moved = points[lost] + self.domain.rounding * inward
            k[lost] = _checks.sample(self.function, moved, _NAME, finite=False)
        return k

    def gradient(self, points: Array) -> Array:
        """Return grad k (K, 2) at points (K, 2), from values within the domain if possible."""
        latest, gradient = self._latest  # an operator asks for each component in turn
        if np.array_equal(latest, points):
            return gradient
        scale = abs(self._values(points)) / self.domain.size
        gradient, error = np.full(points.shape, np.nan), np.full(len(points), np.inf)
        rows = np.arange(len(points))
        for confined, reach in product((True, False), _REACHES * self.domain.size):
            if not confined:  # the last resort, as at the tip of a cusp
                rows = rows[np.isinf(error[rows])]
            if not len(rows):
                break
            for chosen, estimate, doubt in self._estimates(points[rows], reach, confined):
                better = doubt < error[rows[chosen]]
                improved = rows[chosen][better]
                gradient[improved], error[improved] = estimate[better], doubt[better]
            rows = rows[~(error[rows] <= _ACCURACY * (np.hypot(*gradient[rows].T) + scale[rows]))]
        self._latest = points.copy(), gradient
        return gradient

    def _estimates(
        self, points: Array, reach: float, confined: bool
    ) -> list[tuple[Array, Array, Array]]:
        """List the rows, gradients and errors from central and from one-sided differences."""
        domain = self.domain
        _, curve, t, distance = domain.locate(points, reach)
        near = (distance <= reach) & confined
        axes = np.broadcast_to(np.eye(2), (len(points), 2, 2))
        estimates = [(np.arange(len(points)), *self._differences(points, axes, reach, 0, near))]
        if near.any():
            rows, curve, t = np.flatnonzero(near), curve[near], t[near]
            junction = np.where(t > 0.5, domain.following[curve], curve)
            # Two rays lead away from the nearest side, and two out of the nearest corner.
            for inward, spread in (
                (-domain.normal(curve, t), np.pi / 4),
                (domain.bisectors[junction], domain.angles[junction].clip(1e-3, np.pi) / 4),
            ):
                heading = np.arctan2(inward[:, 1], inward[:, 0])
                angles = np.column_stack([heading - spread, heading + spread])
                rays = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
                estimates.append((rows, *self._differences(points[rows], rays, reach, -1, True)))
        return estimates

    def _differences(
        self, points: Array, rays: Array, reach: float, at: int, near: Array | bool
    ) -> tuple[Array, Array]:
        """Differentiate along rays (K, 2, 2), with each point in the place `at` among the nodes."""
        samples = points[:, None, None] + reach * (_NODES - at)[:, None] * rays[:, :, None]
        usable = np.ones(len(points), bool)
        near = usable & near
        inside = self.domain.locate(samples[near].reshape(-1, 2)).inside
        usable[near] = inside.reshape(-1, 2 * len(_NODES)).all(axis=1)
        k = np.full(samples.shape[:3], np.nan)
        k[usable] = self._values(samples[usable].reshape(-1, 2)).reshape(-1, *k.shape[1:])
        k[~np.isfinite(k)] = np.nan
        series = (k - k[..., :1]) @ _TO_SERIES.T
        weights = chebyshev.chebval(at, chebyshev.chebder(np.eye(len(_NODES)))) / reach
        slopes = series @ weights
        noise = EPSILON * (abs(k[..., 0]) + abs(slopes) * abs(points).max(axis=1)[:, None])
        errors = (abs(series[..., -2:]).sum(axis=-1) + noise) * abs(weights).max()
        (a, b), (c, d) = rays.transpose(1, 2, 0)
        first, second = slopes.T
        gradient = np.column_stack([d * first - b * second, a * second - c * first])
        return gradient / (a * d - b * c)[:, None], errors.max(axis=1) / abs(a * d - b * c)


@dataclass(frozen=True)
class _FirstOrder:
    """The coefficient of u_x or u_y: the user's, plus the slope of k, plus k / x if `radial`."""

    given: Field
    k: Field
    component: int
    domain: Domain
    radial: bool

    def __call__(self, x: Array, y: Array) -> Array:
        points = np.column_stack([np.ravel(x), np.ravel(y)]).astype(float)
        total = _checks.sample(self.given, points, "A first-order coefficient")
        if isinstance(self.k, Conductivity):
            total += self.k.gradient(points)[:, self.component]
        if self.radial:
            radii = np.where(on_axis(points[:, 0], self.domain), np.inf, points[:, 0])
            total += _checks.sample(self.k, points, _NAME) / radii
        return total.reshape(np.shape(x))


def expanded(operator: Operator, k: Field, domain: Domain, axisymmetric: bool) -> Operator:
    """Replace an operator's Laplacian by ``div(k grad u)``.

    The term ``k / x u_x`` is zero on the axis, where `Problem.coefficients` supplies its limit.
    """
    terms = operator.terms | {(2, 0): k, (0, 2): k}
    for component, alpha in enumerate([(1, 0), (0, 1)]):
        radial = axisymmetric and component == 0
        if radial or callable(k):
            terms[alpha] = _FirstOrder(terms.get(alpha, 0.0), k, component, domain, radial)
    return Operator(terms)
