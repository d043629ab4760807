"""The conductivity k, its gradient, and ``div(k grad u)`` written out as an operator."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .. import _checks
from .._types import Array, Field, MultiIndex
from ..geometry import Domain
from ..geometry.curves import EPSILON
from ..geometry.neighbors import distances
from ..geometry.partition import contact_distance
from ..geometry.spacing import split_boundary
from ..operators import Operator
from .axis import on_axis
from .jumps import find_changes, find_jump
from .tensor import Tensor, as_tensor, geometric_mean

_NAME = "The conductivity"
_FIRST: tuple[MultiIndex, ...] = ((1, 0), (0, 1))
_MOST = 1e120  # its square, times a power of the spacing, is still a float
_ACCURACY = 1e-10  # of the gradient, relative to |grad k| + k / size
_SOUND = 0.1  # a gradient with a larger doubt may have stepped over a front
_SINGLE = float(np.finfo(np.float32).eps)  # the rounding of a k in single precision
_ON_AXIS = 1e-8  # of k: a smaller entry off the diagonal is rounding
_EDGE_SAMPLES = 400
_REACHES = 0.004 * 0.25 ** np.arange(12)  # of the domain's size; the first suits most functions
# A front this thin, over which k changes by this share, is a jump: no reach could take its slope.
_THINNEST_FRONT, _NOTABLE = 1e-8, 1e-3
# A slope is that of the polynomial through these nodes, and its last two terms show the error.
_NODES = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 9))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, 8))
_SLOPES = {at: chebyshev.chebval(at, chebyshev.chebder(np.eye(len(_NODES)))) for at in (0, -1)}


def as_conductivity(value: Any, domain: Any) -> Field | Tensor:
    """Return `value` if it is a positive number, a function or a tensor."""
    if tensor := as_tensor(value, domain):
        return tensor
    k = _checks.field(value, _NAME)
    return k if callable(k) else _checks.positive(k, _NAME)


def within(k: Field | Tensor, domain: Domain) -> Field | Tensor:
    """Confine the functions in a conductivity to the domain in which they must be smooth."""
    if isinstance(k, Tensor):
        return Tensor(*(_confined(entry, domain) for entry in k.entries.values()))
    return _confined(k, domain)


def _confined(k: Field, domain: Domain) -> Field:
    return Conductivity(k, domain) if callable(k) else k


def positive_values(k: Field | Tensor, points: Array) -> Array:
    """Evaluate k, or a tensor's geometric mean, at points (K, 2). It must be positive."""
    if isinstance(k, Tensor):
        matrices = k.at(points)
        for diagonal in (matrices[:, 0, 0], matrices[:, 1, 1]):
            require_moderate(diagonal, points, _NAME)
        return geometric_mean(matrices)
    values = _checks.sample(k, points, _NAME)
    if (values <= 0).any():
        raise ValueError(
            f"{_NAME} must be positive, but is {values.min():.6g} at "
            f"{_checks.place(points[values.argmin()])}."
        )
    require_moderate(values, points, _NAME)
    return values


def require_moderate(sizes: Array, points: Array, name: str) -> None:
    """Refuse coefficients (K,) at points (K, 2) whose products would leave the range of floats."""
    extreme = (sizes > _MOST) | ((sizes > 0) & (sizes < 1 / _MOST))
    if extreme.any():
        first = extreme.argmax()
        raise ValueError(
            f"{name} is {sizes[first]:.3g} at {_checks.place(points[first])}, which is too "
            f"extreme to compute with. Choose units in which it lies between {1 / _MOST:.0e} and "
            f"{_MOST:.0e}."
        )


def _jump_error(point: Array) -> ValueError:
    return ValueError(
        f"{_NAME} jumps near {_checks.place(point)}. A function k must be smooth: give "
        "each material as an rbfkit.Region(shape, conductivity=k) in regions or, if its values "
        "are rounded, fit a spline to them."
    )


class Conductivity:
    """A function k(x, y) that must be smooth in a domain, but not outside it."""

    takes_arrays = True  # whether or not the function does

    def __init__(self, function: Field, domain: Domain) -> None:
        self.function, self.domain = function, domain
        jump = find_jump(function, domain, _NAME)
        if jump is not None:
            raise _jump_error(jump)
        self._inset = 2 * contact_distance(domain) if self._jumps_at_the_edge() else 0.0

    def _jumps_at_the_edge(self) -> bool:
        """Say if k changes material on the boundary itself, as at a region that it repeats."""
        domain, depth = self.domain, 2 * contact_distance(self.domain)
        longest = domain.perimeter / _EDGE_SAMPLES
        curve, span, _, _ = split_boundary(domain, lambda _, t: np.full(len(t), longest))
        t = span.mean(axis=1)
        points, normals = domain.point(curve, t), domain.normal(curve, t)

        def at(offset: float) -> Array:
            return _checks.sample(self.function, points + offset * normals, _NAME, finite=False)

        on, within, deeper = at(0.0), at(-depth), at(-2 * depth)
        try:
            beyond = at(domain.rounding)
        except TypeError:  # a table that ends with the domain
            beyond = on
        step = np.fmax(abs(on - within), abs(beyond - within))
        return bool(np.any(step > 10 * abs(deeper - within) + 4 * _SINGLE * abs(within)))

    def fronts(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Return points (K, 2) where k is steep along segments (S, 2), and their areas (K,).

        Raises ValueError if it jumps there.
        """
        found = find_changes(self.function, self.domain, starts, ends, 1, _NAME)
        is_jump = found.widths < _THINNEST_FRONT * self.domain.size
        is_jump &= found.rises > _NOTABLE * abs(self._values(found.fronts))
        for jump in (*found.jumps[:1], *found.fronts[is_jump]):
            raise _jump_error(jump)
        return found.fronts, found.widths * found.pitches

    def __call__(self, x: Array, y: Array) -> Array:
        points = np.array([np.ravel(x), np.ravel(y)], float).T
        return self._values(points).reshape(np.shape(x))

    def _values(self, points: Array) -> Array:
        if self._inset:
            points = self._moved_inside(points, self._inset)
        k = _checks.sample(self.function, points, _NAME, finite=False)
        # Rounding may have put a point of the boundary where k is not defined.
        lost = np.flatnonzero(~np.isfinite(k))
        if len(lost):
            moved = self._moved_inside(points[lost], self.domain.rounding)
            k[lost] = _checks.sample(self.function, moved, _NAME, finite=False)
        return k

    def _moved_inside(self, points: Array, depth: float) -> Array:
        """Move those of the points (K, 2) that lie on the boundary, or within `depth` of it."""
        domain, moved = self.domain, points.copy()
        _, curve, t, distance = domain.locate(points, depth)
        near = distance <= max(depth, domain.edge_width)
        curve, t = curve[near], t[near]
        junction = np.where(t > 0.5, domain.following[curve], curve)
        at_corner = distances(points[near], domain.junctions[junction]) <= 2 * depth
        inward = np.where(
            at_corner[:, None], 2 * domain.bisectors[junction], -domain.normal(curve, t)
        )
        moved[near] += depth * inward
        return moved

    def gradient(self, points: Array, k: Array) -> Array:
        """Return grad k (K, 2) at points (K, 2), from within if possible. k (K,) is its size."""
        scale = k / self.domain.size
        gradient, error = np.full(points.shape, np.nan), np.full(len(points), np.inf)
        rows = np.arange(len(points))
        for confined, reach in product((True, False), _REACHES * self.domain.size):
            if not confined:  # the last resort, as at the tip of a cusp
                rows = rows[np.isinf(error[rows])]
            if not len(rows):
                break
            for chosen, rays, at in self._rays(points[rows], reach, confined):
                is_open = error[rows[chosen]] > _ACCURACY
                if not len(tried := rows[chosen][is_open]):
                    continue
                estimate, doubt = self._differences(points[tried], rays[is_open], reach, at)
                # Relative, or a reach that steps over a front would win with its gentle slope.
                doubt /= np.hypot(*estimate.T) + scale[tried]
                # A k with few digits is flat between its steps, which says nothing of its slope.
                is_flat = ~estimate.any(axis=1) & (error[tried] < _SOUND)
                better = (doubt < error[tried]) & ~is_flat
                gradient[tried[better]], error[tried[better]] = estimate[better], doubt[better]
            rows = rows[error[rows] > _ACCURACY]
        return gradient

    def _rays(
        self, points: Array, reach: float, confined: bool
    ) -> Iterator[tuple[Array, Array, int]]:
        """Yield rows (K,), their rays (K, 2, 2), and the points' own place among the nodes."""
        domain = self.domain
        _, curve, t, distance = domain.locate(points, reach)
        near = (distance <= reach) & confined
        yield np.flatnonzero(~near), np.tile(np.eye(2), (int(np.sum(~near)), 1, 1)), 0
        rows, curve, t = np.flatnonzero(near), curve[near], t[near]
        junction = np.where(t > 0.5, domain.following[curve], curve)
        # Two rays lead away from the nearest side, and two out of the nearest corner.
        for inward, spread in (
            (-domain.normal(curve, t), np.pi / 4),
            (domain.bisectors[junction], domain.angles[junction].clip(1e-3, np.pi) / 4),
        ):
            heading = np.arctan2(inward[:, 1], inward[:, 0])
            angles = np.column_stack([heading - spread, heading + spread])
            yield rows, np.stack([np.cos(angles), np.sin(angles)], axis=-1), -1

    def _differences(
        self, points: Array, rays: Array, reach: float, at: int
    ) -> tuple[Array, Array]:
        """Differentiate along rays (K, 2, 2), with each point in the place `at` among the nodes."""
        # The points run along the last axis of each array, where NumPy is quickest.
        steps = reach * (_NODES - at)[:, None, None]
        samples = points.T[:, None, None] + steps * rays.T[:, None]  # (x or y, node, ray, K)
        usable = np.ones(len(points), bool)
        if at:  # one-sided rays begin near the boundary, and may cross it
            inside = self.domain.locate(samples.reshape(2, -1).T).inside
            usable[:] = inside.reshape(2 * len(_NODES), -1).all(axis=0)
        values = self._values(samples.compress(usable, -1).reshape(2, -1).T)
        k = np.full(samples.shape[1:], np.nan)
        k[..., usable] = np.where(np.isfinite(values), values, np.nan).reshape(len(_NODES), 2, -1)
        series, weights = np.tensordot(_TO_SERIES, k - k[0], 1), _SLOPES[at] / reach
        slopes = np.tensordot(weights, series, 1)
        is_single = (k.clip(max=1e38).astype(np.float32) == k).all(axis=(0, 1))
        noise = np.where(is_single, _SINGLE, EPSILON) * abs(k[0])
        noise += EPSILON * abs(slopes) * np.maximum(*abs(points).T)
        # A shorter reach cannot mend what rounding does.
        errors = np.maximum(abs(series[-2:]).sum(axis=0) - 4 * noise, 0) * abs(weights).max()
        (a, b), (c, d) = rays.transpose(1, 2, 0)
        first, second = slopes
        gradient = np.column_stack([d * first - b * second, a * second - c * first])
        return gradient / (a * d - b * c)[:, None], errors.max(axis=0) / abs(a * d - b * c)


@dataclass(frozen=True)
class _Expansion:
    """The user's operator, with ``div(k grad u)`` in place of its Laplacian."""

    given: Operator
    k: Field | Tensor
    domain: Domain
    axisymmetric: bool

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        values, k = self.given.coefficients(points), positive_values(self.k, points)
        if isinstance(self.k, Tensor):
            (xx, xy), (_, yy) = self.k.at(points).T
            of_xx, of_xy, of_yy = (_slopes(e, points, k) for e in (self.k.xx, self.k.xy, self.k.yy))
            values[1, 1], drift = 2 * xy, np.array([of_xx[0] + of_xy[1], of_xy[0] + of_yy[1]])
        else:
            xx, xy, yy, drift = k, 0 * k, k, _slopes(self.k, points, k)
        values[2, 0], values[0, 2] = xx, yy
        if self.axisymmetric:
            is_on_axis = on_axis(points[:, 0], self.domain)
            if np.any(abs(xy) > _ON_AXIS * k, where=is_on_axis):
                raise ValueError(
                    "On the axis of a body of revolution, a tensor conductivity must be diagonal."
                )
            drift += np.array([xx, xy]) / np.where(is_on_axis, np.inf, points[:, 0])
            values[2, 0] = xx * (1 + is_on_axis)  # u_x / x tends to u_xx there
            if isinstance(self.k, Tensor):
                drift[1] += is_on_axis * of_xy[0]  # and xy / x to its slope
        for alpha in _derived(self.k, self.axisymmetric):
            values[alpha] = values.get(alpha, 0.0) + drift[_FIRST.index(alpha)]
        return values


def _slopes(k: Field, points: Array, sizes: Array) -> Array:
    """Return the gradient (2, K) of a number, or of a function that is `within` its domain."""
    return k.gradient(points, sizes).T if isinstance(k, Conductivity) else np.zeros(points.T.shape)


def _derived(k: Field | Tensor, axisymmetric: bool) -> tuple[MultiIndex, ...]:
    """List the first derivatives that ``div(k grad u)`` has."""
    if isinstance(k, Tensor):
        return _FIRST if axisymmetric or any(map(callable, k.entries.values())) else ()
    return _FIRST if callable(k) else _FIRST[:axisymmetric]


@dataclass(frozen=True)
class _Coefficient:
    """One coefficient of an expansion, as a function of position."""

    expansion: _Expansion
    alpha: MultiIndex

    def __call__(self, x: Array, y: Array) -> Array:
        points = np.column_stack([np.ravel(x), np.ravel(y)]).astype(float)
        return self.expansion.coefficients(points)[self.alpha].reshape(np.shape(x))


class ExpandedOperator(Operator):
    """An operator whose Laplacian is replaced by ``div(k grad u)``, in the plane or about an axis.

    Attributes
    ----------
    given : Operator
        As the user stated it.
    """

    def __init__(
        self, given: Operator, k: Field | Tensor, domain: Domain, axisymmetric: bool
    ) -> None:
        self.given, self._expansion = given, _Expansion(given, k, domain, axisymmetric)
        slopes = {
            alpha: _Coefficient(self._expansion, alpha) for alpha in _derived(k, axisymmetric)
        }
        if isinstance(k, Tensor):
            mixed = _Coefficient(self._expansion, (1, 1)) if callable(k.xy) else 2 * k.xy
            super().__init__(given.terms | {(2, 0): k.xx, (1, 1): mixed, (0, 2): k.yy} | slopes)
        else:
            super().__init__(given.terms | {(2, 0): k, (0, 2): k} | slopes)

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        """Evaluate all coefficients at points (N, 2) from one gradient of k."""
        return self._expansion.coefficients(points)
