"""Smooth pieces of boundary, each parameterised by t from 0 to 1."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from math import factorial
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array

EPSILON = float(np.finfo(float).eps)
_STEP = 1e-6  # of a central difference, which then has ten digits on an arc
_SCAN = 4_000  # samples of a parametric curve, at which its spline is checked
_BUMP = 1e3  # times the misfit that the fit allows; away from the middles, a smooth one is larger
_MOST_TURN = 0.03  # radians along one segment of the polyline that stands in for a curve


def as_point(value: ArrayLike, name: str) -> Array:
    """Return a finite point of shape (2,), from a pair or a Shapely point."""
    if isinstance(value, shapely.Point | shapely.MultiPoint):
        value = shapely.get_coordinates(value).squeeze()
    if np.shape(value) != (2,):
        raise ValueError(f"{name} must be a pair (x, y), not {value!r}.")
    return _checks.point_array(np.asarray(value)[None], name, 2)[0]


def turn(first: Array, second: Array) -> Array:
    """Return the counterclockwise angle between vectors (..., 2), from -pi to pi."""
    cross = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return np.arctan2(cross, np.sum(first * second, axis=-1))


def as_complex(vectors: Array) -> Array:
    """View vectors (K, 2) as numbers (K,), which NumPy picks and scales several times faster."""
    return np.ascontiguousarray(vectors, float).view(complex)[:, 0]


def as_vectors(z: Array) -> Array:
    """Undo `as_complex`."""
    return z.view(float).reshape(-1, 2)


def scaled(vectors: Array, factors: Array) -> Array:
    """Multiply vectors (K, 2) by factors (K,)."""
    return as_vectors(as_complex(vectors) * factors)


def _as_label(label: Any) -> str:
    if not isinstance(label, str):
        raise TypeError(f"A boundary label must be a string, not {label!r}.")
    return str(label)


class Curve(ABC):
    """A smooth piece of boundary with a label."""

    def __init__(self, label: str) -> None:
        self.label = _as_label(label)

    @abstractmethod
    def point(self, t: ArrayLike) -> Array:
        """Return the points (K, 2) at parameters (K,) between 0 and 1."""

    @abstractmethod
    def velocity(self, t: ArrayLike) -> Array:
        """Return the derivatives (K, 2) of `point`."""

    def acceleration(self, t: Array) -> Array:
        """Return the derivatives (K, 2) of `velocity`."""
        return (self.velocity(t + _STEP) - self.velocity(t - _STEP)) / (2 * _STEP)

    @abstractmethod
    def reversed(self) -> "Curve":
        """Return the same curve, run the other way."""

    def piece(self, t0: float, t1: float) -> "Curve":
        """Return the curve whose point at t is this one's at ``t0 + t * (t1 - t0)``."""
        raise TypeError(f"A {type(self).__name__} cannot be cut. Describe it with Parametric.")

    def labelled(self, label: str) -> "Curve":
        """Return the same curve under another label."""
        curve = copy.copy(self)
        curve.label = _as_label(label)
        return curve

    def breaks(self) -> Array:
        """Return the parameters of a polyline that follows the curve closely."""
        # Halving towards the ends keeps the polyline true at corners, where nodes crowd.
        ends = 0.5 ** np.arange(7, 22)
        t = np.concatenate([[0], ends[::-1], np.arange(1, 64) / 64, 1 - ends, [1]])
        for _ in range(20):
            middle = (t[1:] + t[:-1]) / 2
            at_breaks, between = self.velocity(t.clip(1e-9, 1 - 1e-9)), self.velocity(middle)
            bend = abs(turn(at_breaks[:-1], between)) + abs(turn(between, at_breaks[1:]))
            if bend.max() <= _MOST_TURN:
                return t
            t = np.union1d(t, middle[bend > _MOST_TURN])
        raise ValueError(
            f"The curve labelled {self.label!r} has a corner or cusp near "
            f"{_checks.place(self.point(middle[[bend.argmax()]]))}. Split it there into two curves."
        )


class Line(Curve):
    """The straight segment from `start` to `end`, both pairs (x, y)."""

    def __init__(self, start: ArrayLike, end: ArrayLike, label: str = "boundary") -> None:
        super().__init__(label)
        self.start, self.end = as_point(start, "start"), as_point(end, "end")
        if (self.start == self.end).all():
            raise ValueError(f"A line starts and ends at {_checks.place(self.start)}. Remove it.")

    @classmethod
    def unchecked(cls, start: Array, end: Array, label: str) -> "Line":
        """Join two points (2,) known to be finite and distinct, at a tenth of the cost."""
        line = cls.__new__(cls)
        line.start, line.end, line.label = start, end, _as_label(label)
        return line

    def point(self, t: ArrayLike) -> Array:
        return along(self.start, self.end, np.atleast_1d(t))

    def velocity(self, t: ArrayLike) -> Array:
        return np.tile(self.end - self.start, (np.size(t), 1))

    def reversed(self) -> "Line":
        return Line.unchecked(self.end, self.start, self.label)

    def piece(self, t0: float, t1: float) -> "Line":
        start, end = self.point([t0, t1])
        return Line(start, end, self.label)

    def breaks(self) -> Array:
        return np.array([0.0, 1.0])


def along(start: Array, end: Array, t: Array) -> Array:
    """Interpolate linearly, exactly at both ends and along the axes."""
    early = t < 0.5
    return np.where(early[:, None], start, end) + np.where(early, t, t - 1)[:, None] * (end - start)


class Arc(Curve):
    """The circular arc about `center` from the angle `start` to `stop`, in radians.

    It runs clockwise if `stop` is below `start`.
    """

    def __init__(
        self, center: ArrayLike, radius: float, start: float, stop: float, label: str = "boundary"
    ) -> None:
        super().__init__(label)
        self.center, self.radius = as_point(center, "center"), _checks.positive(radius, "radius")
        self.start, self.stop = _checks.real(start, "start"), _checks.real(stop, "stop")
        if not 0 < abs(self.stop - self.start) <= 2 * np.pi * (1 + 1e-12):
            raise ValueError(
                f"An arc must span more than 0 and at most 2 pi, not {start} to {stop}. "
                "Angles are in radians."
            )

    def _radial(self, t: ArrayLike) -> Array:
        return self.radius * _direction(self.start + np.atleast_1d(t) * (self.stop - self.start))

    def point(self, t: ArrayLike) -> Array:
        return as_vectors(complex(*self.center) + self._radial(t))

    def velocity(self, t: ArrayLike) -> Array:
        return as_vectors(1j * (self.stop - self.start) * self._radial(t))

    def reversed(self) -> "Arc":
        return Arc(self.center, self.radius, self.stop, self.start, self.label)

    def piece(self, t0: float, t1: float) -> "Arc":
        start, stop = ((1 - t) * self.start + t * self.stop for t in (t0, t1))
        return Arc(self.center, self.radius, start, stop, self.label)


def _direction(angle: Array) -> Array:
    """Return the complex units (K,) at some angles (K,)."""
    units = np.exp(1j * angle)
    parts = units.view(float)
    # cos(pi / 2) is 6e-17, which would put an end on the wrong side of an axis.
    parts[abs(parts) < 4 * EPSILON] = 0.0
    return units


class Arcs:
    """The arcs among C curves, which `is_arc` (C,) marks, for evaluating them all in one call."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.is_arc = np.array([type(curve) is Arc for curve in curves])
        self._center = np.zeros(len(curves), complex)
        self._radius, self._start, self._span = np.zeros((3, len(curves)))
        for index, arc in enumerate(curves):
            if type(arc) is Arc:
                self._center[index], self._radius[index] = complex(*arc.center), arc.radius
                self._start[index], self._span[index] = arc.start, arc.stop - arc.start

    def _radial(self, curve: Array, t: Array) -> Array:
        return self._radius[curve] * _direction(self._start[curve] + t * self._span[curve])

    def point(self, curve: Array, t: Array) -> Array:
        """Do as `Arc.point`, on the arcs (K,) and at the parameters (K,)."""
        return as_vectors(self._center[curve] + self._radial(curve, t))

    def velocity(self, curve: Array, t: Array) -> Array:
        """Do as `Arc.velocity`."""
        return as_vectors(1j * self._span[curve] * self._radial(curve, t))


class Spline(Curve):
    """A B-spline of degree 7 on [0, 1]: how a parametric curve is held and stored."""

    DEGREE = 7

    def __init__(self, knots: ArrayLike, controls: ArrayLike, label: str) -> None:
        from scipy.interpolate import BSpline, PPoly  # slow to import, and rarely needed

        super().__init__(label)
        self.knots, self.controls = np.array(knots, float), np.array(controls, float)
        # Shifted, so that a far-off curve loses no digits in its derivative.
        spline = BSpline(self.knots, self.controls - self.controls[0], self.DEGREE)
        # Taylor series on each interval are several times quicker to evaluate.
        breaks = np.unique(self.knots[self.DEGREE : -self.DEGREE])
        series = [spline(breaks[:-1], k) / factorial(k) for k in range(self.DEGREE, -1, -1)]
        self._shape = PPoly(np.array(series), breaks)

    def point(self, t: ArrayLike) -> Array:
        return self.controls[0] + self._shape(np.atleast_1d(t))

    def velocity(self, t: ArrayLike) -> Array:
        return self._shape(np.atleast_1d(t), 1)

    def acceleration(self, t: Array) -> Array:
        return self._shape(t, 2)

    def reversed(self) -> "Spline":
        return Spline(1 - self.knots[::-1], self.controls[::-1], self.label)

    def piece(self, t0: float, t1: float) -> "Spline":
        if t0 > t1:
            return self.piece(t1, t0).reversed()
        if t0 == t1:
            raise ValueError(f"A piece of a curve needs two different parameters, not {t0} twice.")
        # The B-splines that reach the piece are kept whole, so its knots run beyond [0, 1].
        first = max(int(np.searchsorted(self.knots, t0, "right")) - 1 - self.DEGREE, 0)
        last = min(int(np.searchsorted(self.knots, t1, "left")), len(self.controls))
        knots = (self.knots[first : last + self.DEGREE + 1] - t0) / (t1 - t0)
        return Spline(knots, self.controls[first:last], self.label)


class Parametric(Spline):
    """The smooth curve ``function(t) = (x, y)`` for t from `start` to `stop`.

    The function must be vectorised. It is fitted once, to rounding error, by a spline, which
    gives the normals and can be saved. A bump on less than about 1e-4 of the range of t may be
    missed: make it a curve of its own.

    Examples
    --------
    >>> ellipse = Parametric(lambda t: (2 * np.cos(t), np.sin(t)), 0, 2 * np.pi)
    >>> ellipse.point([0.25]).round(9) + 0
    array([[0., 1.]])
    """

    def __init__(
        self,
        function: Callable[[Array], Any],
        start: float = 0.0,
        stop: float = 1.0,
        label: str = "boundary",
    ) -> None:
        from scipy.interpolate import make_interp_spline

        start, stop = _checks.real(start, "start"), _checks.real(stop, "stop")
        if not callable(function):
            raise TypeError(f"A parametric curve needs a function t -> (x, y), not {function!r}.")

        def trace(t: Array) -> Array:
            parameters = (start + t * (stop - start))[:, None]
            x = _checks.sample(lambda s: function(s)[0], parameters, "The curve's x(t)")
            y = _checks.sample(lambda s: function(s)[1], parameters, "The curve's y(t)")
            return np.column_stack([x, y])

        t, scan = np.linspace(0, 1, 258), (np.arange(_SCAN) + 0.5) / _SCAN
        scanned = trace(scan)
        while True:
            points, middle = trace(t), (t[1:] + t[:-1]) / 2
            if not np.ptp(points, axis=0).any():
                raise ValueError("The parametric curve is a single point. Check start and stop.")
            spline = make_interp_spline(t, points - points[0], k=self.DEGREE)
            misfit = abs(spline(middle) + points[0] - trace(middle)).max(axis=1)
            allowed = 1e-13 * np.ptp(points, axis=0).max() + 64 * EPSILON * abs(points).max()
            rough = misfit > allowed
            if not rough.any():  # but a narrow bump may lie between the middles
                misfit = abs(spline(scan) + points[0] - scanned).max(axis=1)
                rough[t.searchsorted(scan[misfit > _BUMP * allowed]) - 1] = True
            if not rough.any():
                break
            if np.diff(t).min() < 1e-7 or len(t) > 100_000:
                where = start + middle[np.diff(t).argmin()] * (stop - start)
                raise ValueError(
                    f"The parametric curve is not smooth near t={where:.6g}. Split it there into "
                    "two curves, each with a smooth parameterisation."
                )
            t = np.union1d(t, middle[np.convolve(rough, np.ones(5), "same") > 0])
        super().__init__(spline.t, spline.c + points[0], label)
