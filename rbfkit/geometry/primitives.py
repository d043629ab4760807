"""The convex shapes from which solids are made, and their faces."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .neighbors import distances

# Of a ball's radius. A line of sight may graze it so deep, or no node on it would see another.
_CORE = 0.95


@dataclass(frozen=True, eq=False)
class Box:
    """The points between two corners (d,). Its 2 d faces run low x, high x, low y, and so on."""

    lower: Array
    upper: Array
    labels: tuple[str, ...]

    @property
    def _axes(self) -> Array:
        return np.repeat(np.arange(len(self.lower)), 2)

    @property
    def _levels(self) -> Array:
        return np.column_stack([self.lower, self.upper]).ravel()

    def face_bounds(self) -> tuple[Array, Array]:
        """Return the lower and the upper corners (F, d) of the faces."""
        is_across = self._axes[:, None] == np.arange(len(self.lower))
        levels = self._levels[:, None]
        return np.where(is_across, levels, self.lower), np.where(is_across, levels, self.upper)

    def face_distances(self, points: Array) -> Array:
        """Return the distances (K, F) from points (K, d) to the faces."""
        faces = zip(*self.face_bounds(), strict=True)
        return np.column_stack([distances(points, points.clip(*face)) for face in faces])

    def surface(self, face: int, points: Array) -> tuple[Array, Array]:
        """Return the heights (K,) of points above a face's plane, and its normals (K, d)."""
        axis, sign = face // 2, 1.0 if face % 2 else -1.0
        normals = np.zeros(points.shape)
        normals[:, axis] = sign
        return sign * (points[:, axis] - self._levels[face]), normals

    def height(self, points: Array) -> Array:
        """Return the distances (K,) of points from the surface: negative inside."""
        beyond = np.maximum(self.lower - points, points - self.upper)
        return np.linalg.norm(beyond.clip(min=0), axis=1) + beyond.max(axis=1).clip(max=0)

    def blocks(self, starts: Array, ends: Array) -> Array:
        """Say which segments, from `starts` to `ends` (..., d), meet the box."""
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = ((corner - starts) / (ends - starts) for corner in (self.lower, self.upper))
        enters, leaves = np.minimum(low, high), np.maximum(low, high)
        # NaN stands for a segment in the plane of a face, which that axis does not rule out.
        return np.fmax.reduce(enters, -1, initial=0) <= np.fmin.reduce(leaves, -1, initial=1)

    def spread(self, face: int, shares: Array) -> tuple[Array, float]:
        """Map even shares (K, d - 1) of the unit cube evenly onto a face. Give its area too."""
        lower, upper = (corners[face] for corners in self.face_bounds())
        points = lower + (upper - lower) * np.insert(shares, face // 2, 0.0, axis=1)
        return points, float(np.delete(upper - lower, face // 2).prod())


@dataclass(frozen=True, eq=False)
class Ball:
    """The points within `radius` of `center` (3,). It has one face, and the methods of `Box`."""

    center: Array
    radius: float
    labels: tuple[str, ...]

    @property
    def lower(self) -> Array:
        return self.center - self.radius

    @property
    def upper(self) -> Array:
        return self.center + self.radius

    def face_bounds(self) -> tuple[Array, Array]:
        return self.lower[None], self.upper[None]

    def face_distances(self, points: Array) -> Array:
        return abs(self.height(points))[:, None]

    def surface(self, face: int, points: Array) -> tuple[Array, Array]:
        lengths = distances(points, self.center)
        return lengths - self.radius, (points - self.center) / lengths.clip(min=1e-300)[:, None]

    def height(self, points: Array) -> Array:
        return distances(points, self.center) - self.radius

    def blocks(self, starts: Array, ends: Array) -> Array:
        chords = ends - starts
        squares = np.sum(chords**2, axis=-1).clip(min=1e-300)
        shares = (np.sum((self.center - starts) * chords, axis=-1) / squares).clip(0, 1)
        return distances(starts + shares[..., None] * chords, self.center) < _CORE * self.radius

    def spread(self, face: int, shares: Array) -> tuple[Array, float]:
        z, angles = 2 * shares[:, 0] - 1, 2 * np.pi * shares[:, 1]
        rings = np.sqrt(1 - z**2)
        directions = np.column_stack([rings * np.cos(angles), rings * np.sin(angles), z])
        return self.center + self.radius * directions, 4 * np.pi * self.radius**2
