"""Domains in 1D and 3D: an interval, a box or a ball, less any others."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from .domain import Location, groups
from .neighbors import distances
from .precision import clearance, require_resolvable, rounding, smallest_shape
from .primitives import Ball, Box
from .shapes import as_domain

_NEWTON_STEPS = 12  # onto an edge; from a spacing away, about five reach rounding
_TRIALS = 16  # starting points in the search for where some faces meet
_SIGHT_BATCH = 4096  # stencils tested at once, which bounds the memory


class Solid:
    """A domain in 1D or 3D. Make one with `interval`, `box` or `ball`, and subtract others.

    A boundary point is named by its face and, as the parameter t, its own coordinates.

    Attributes
    ----------
    dimension : int
    labels : tuple of str
        Those of the faces that are left.
    bounds : tuple of float
        The lower corner of the first shape, then its upper one.
    shapes : tuple of Box or Ball
        The first, and then those that are taken from it.
    meetings : list of tuple of int
        The sets of faces that share points: each face alone, and those of each edge and corner.
    """

    def __init__(self, shapes: Sequence[Box | Ball]) -> None:
        self.shapes = tuple(shapes)
        box = np.array([shapes[0].lower, shapes[0].upper])
        require_resolvable(box)
        self.dimension, self.bounds = box.shape[1], tuple(box.ravel().tolist())
        self.size, self.is_convex = float(np.ptp(box, axis=0).max()), len(shapes) == 1
        self.rounding, self.edge_width = rounding(box), clearance(box)
        self.finest_spacing = 32 * self.edge_width
        for shape in shapes:
            _require_thickness(shape, max(smallest_shape(box), 8 * self.finest_spacing))
        self._faces = [(k, face) for k, s in enumerate(shapes) for face in range(len(s.labels))]
        self._find_meetings()
        self._label_faces()

    def _find_meetings(self) -> None:
        """Project onto every set of faces that may meet, and see which of the points are left."""
        found = [self.project(faces, starts) for faces, starts in self._possible_meetings()]
        points = np.vstack(found)
        on_faces = self.faces_at(points)
        self.is_left = np.asarray(on_faces.any(axis=0))
        meetings: set[tuple[int, ...]] = {(face,) for face in np.flatnonzero(self.is_left).tolist()}
        meetings |= {tuple(np.flatnonzero(row).tolist()) for row in on_faces if row.any()}
        self.meetings = sorted(meetings)

    def _possible_meetings(self) -> Iterator[tuple[tuple[int, ...], Array]]:
        """Yield each set of up to d faces whose bounding boxes overlap, and points in that."""
        bounds = [shape.face_bounds() for shape in self.shapes]
        lower, upper = (np.vstack(corners) for corners in zip(*bounds, strict=True))
        shares = np.random.default_rng(0).random((_TRIALS, self.dimension))
        waiting: list[tuple[int, ...]] = [(face,) for face in range(len(lower))]
        while waiting:
            faces = waiting.pop()
            low, high = lower[list(faces)].max(axis=0), upper[list(faces)].min(axis=0)
            if (low <= high + self.edge_width).all():
                yield faces, low + (high - low) * shares
                if len(faces) < self.dimension:
                    waiting += [(*faces, other) for other in range(faces[-1] + 1, len(lower))]

    def _label_faces(self) -> None:
        if not self.is_left.any():
            raise ValueError("Nothing is left of this domain. Subtract a smaller shape.")
        names = [label for shape in self.shapes for label in shape.labels]
        self.labels = tuple(dict.fromkeys(np.compress(self.is_left, names).tolist()))
        self.label_index = np.array(
            [self.labels.index(name) if name in self.labels else 0 for name in names]
        )

    def __sub__(self, other: "Solid") -> "Solid":
        if not (isinstance(other, Solid) and other.dimension == self.dimension):
            raise TypeError(f"Only a domain in {self.dimension}D can be taken from one.")
        if not other.is_convex:
            raise ValueError("Subtract one interval, box or ball at a time, as in a - b - c.")
        difference = Solid([*self.shapes, *other.shapes])
        if not difference.is_left[len(self._faces) :].any():
            raise ValueError(
                f"The shape between {_checks.place(other.shapes[0].lower)} and "
                f"{_checks.place(other.shapes[0].upper)} takes nothing away. Move it inside."
            )
        return difference

    def height(self, points: Array) -> Array:
        """Return minus the distance (K,) to the boundary inside, and no more than it outside."""
        body, *cuts = self.shapes
        return np.max([body.height(points), *(-cut.height(points) for cut in cuts)], axis=0)

    def face_distances(self, points: Array) -> Array:
        """Return the distances (K, F) to the shapes' faces, whether those are left or not."""
        return np.hstack([shape.face_distances(points) for shape in self.shapes])

    def _surface(self, face: int, points: Array) -> tuple[Array, Array]:
        number, own_face = self._faces[face]
        heights, normals = self.shapes[number].surface(own_face, points)
        return (heights, normals) if number == 0 else (-heights, -normals)

    def project(self, faces: Sequence[int], points: Array) -> Array:
        """Move points (K, d) to where the surfaces of some faces meet, by Newton's method."""
        for _ in range(_NEWTON_STEPS):
            surfaces = [self._surface(face, points) for face in faces]
            heights, normals = (np.stack(each, axis=1) for each in zip(*surfaces, strict=True))
            if abs(heights).max(initial=0) <= self.rounding / 8:
                break
            inverses = normals.mT if len(faces) == 1 else np.linalg.pinv(normals)
            points = points - np.einsum("kdf,kf->kd", inverses, heights)
        return points

    def faces_at(self, points: Array, slack: float = 0.0) -> Array:
        """Say on which faces (K, F) of the boundary each point (K, d) lies, to within `slack`.

        A shape that is cut flush with a side leaves no skin there. So a face counts only if some
        octant around the point belongs to the domain, and its mirror image in that face does not.
        """
        slack = max(slack, self.edge_width)
        on_faces = np.zeros((len(points), len(self._faces)), bool)
        rows = np.flatnonzero(abs(self.height(points)) <= 2 * slack)
        points = points[rows]
        is_near = self.face_distances(points) <= slack
        for octant in product((-1, 1), repeat=self.dimension):
            step = 2 * slack * np.array(octant)
            is_filled = self._is_filled(points, step, slack)
            for face in np.flatnonzero(is_near[is_filled].any(axis=0)):
                number, own_face = self._faces[face]
                here = np.flatnonzero(is_filled & is_near[:, face])
                if isinstance(self.shapes[number], Box):
                    mirrored = np.where(np.arange(self.dimension) == own_face // 2, -step, step)
                    is_within = self.shapes[number].height(points[here] + mirrored) < 0
                    in_body = self._is_filled(points[here], mirrored, slack, count=1)
                    here = here[is_within & in_body if number else ~is_within]
                on_faces[rows[here], face] = True
        return on_faces

    def _is_filled(self, points: Array, step: Array, slack: float, count: int = 0) -> Array:
        """Say if a step from each point ends in the domain, or in its first `count` shapes'."""
        is_filled = np.ones(len(points), bool)
        for number, shape in enumerate(self.shapes[: count or None]):
            sign = -1 if number else 1
            if isinstance(shape, Box):
                is_filled &= sign * shape.height(points + step) < 0
            else:  # a sphere follows no octant, and leaves room on one side
                is_filled &= sign * shape.height(points) <= slack
        return is_filled

    def locate(self, points: Array, slack: float = 0.0) -> Location:
        """Test points (K, d). Those within `slack` of the boundary are inside, and have a face."""
        heights, on_faces = self.height(points), self.faces_at(points, slack)
        on_boundary = on_faces.any(axis=1)
        faces = np.where(on_boundary, on_faces.argmax(axis=1), -1)
        return Location(on_boundary | (heights < -self.edge_width), faces, points, abs(heights))

    def contains(self, *coordinates: ArrayLike) -> Array:
        """Say which points lie in the domain or on its boundary. Give x, or x, y and z."""
        points, shape = _checks.coordinates(coordinates, self.dimension)
        return self.locate(points).inside.reshape(shape)[()]

    def point(self, face: Array, t: Array) -> Array:
        """Return the boundary points (K, d), which are their own parameters."""
        return t

    def normal(self, face: Array, t: Array) -> Array:
        """Return the outward unit normals (K, d) of faces (K,) at points (K, d)."""
        normals = np.empty(t.shape)
        for number, rows in groups(face):
            normals[rows] = self._surface(number, t[rows])[1]
        return normals

    def anchors(self, face: Array, t: Array) -> Array:
        """Return stand-ins (K, d) for boundary points, just inside every face that they are on."""
        rows, faces = np.nonzero(self.faces_at(t))
        anchors = t.copy()
        np.subtract.at(anchors, rows, 2 * self.edge_width * self.normal(faces, t[rows]))
        return anchors

    def visible(self, eyes: Array, anchors: Array, candidates: Array) -> Array:
        """Say which ``anchors[candidates]`` (K, n) no cavity or notch hides from eyes (K, d)."""
        visible = np.ones(candidates.shape, bool)
        if self.is_convex:
            return visible
        for start in range(0, len(eyes), _SIGHT_BATCH):
            batch = slice(start, start + _SIGHT_BATCH)
            starts, ends = eyes[batch], anchors[candidates[batch]]
            reach = distances(ends, starts[:, None]).max(axis=1)
            for cut in self.shapes[1:]:
                near = np.flatnonzero(cut.height(starts) < reach)
                visible[start + near] &= ~cut.blocks(starts[near, None], ends[near])
        return visible

    def sample_boundary(self, shares: Array) -> tuple[Array, Array, Array]:
        """Spread even shares (K, d - 1) over each face, and keep the points that are left.

        Returns their faces, the points, and the area that each stands for.
        """
        faces, points, areas = [], [], []
        for face in np.flatnonzero(self.is_left):
            number, own_face = self._faces[face]
            spread, area = self.shapes[number].spread(own_face, shares)
            points.append(spread[self.faces_at(spread)[:, face]])
            faces.append(np.full(len(points[-1]), face))
            areas.append(np.full(len(points[-1]), area / len(shares)))
        return np.concatenate(faces), np.vstack(points), np.concatenate(areas)

    def plot(self, ax: Any = None) -> Any:
        """Draw the boundary, coloured by label, and return the Matplotlib axes."""
        from ..plots import plot_domain

        return plot_domain(self, ax=ax)

    def __repr__(self) -> str:
        lower, upper = map(_checks.place, np.split(np.array(self.bounds), 2))
        return f"<Solid in {self.dimension}D, within {lower} and {upper}, labels {self.labels}>"


def _require_thickness(shape: Box | Ball, least: float) -> None:
    thickness = (shape.upper - shape.lower).min()
    if thickness < least:
        raise ValueError(
            f"The shape at {_checks.place(shape.lower)} is {thickness:.2g} thick, and the domain's "
            f"size and coordinates allow no less than {least:.2g}. Enlarge it, or leave it out."
        )


def as_any_domain(domain: Any) -> Any:
    """Accept a solid, a plane domain or a Shapely polygon."""
    return domain if isinstance(domain, Solid) else as_domain(domain)


def _labels(labels: str | Sequence[str] | None, count: int) -> tuple[str, ...]:
    labels = "boundary" if labels is None else labels
    listed = (labels,) * count if isinstance(labels, str) else tuple(labels)
    if not all(isinstance(label, str) for label in listed):
        raise TypeError(f"Labels must be strings, not {labels!r}.")
    if len(listed) != count:
        raise ValueError(f"Got {len(listed)} labels for {count} faces. Give one for each, or one.")
    return listed


def _triple(point: ArrayLike, name: str, in_plane: str) -> Array:
    if np.shape(point) != (3,):
        raise ValueError(
            f"{name} must be a triple (x, y, z), not {point!r}. In 2D, use rbfkit.{in_plane}."
        )
    return _checks.point_array(np.asarray(point)[None], name, 3)[0]


def interval(lower: float, upper: float, labels: str | Sequence[str] | None = None) -> Solid:
    """Make the interval between two numbers. Give one label, or those of its left and right end."""
    ends = np.sort([[_checks.real(lower, "lower")], [_checks.real(upper, "upper")]], axis=0)
    return Solid([Box(ends[0], ends[1], _labels(labels, 2))])


def box(lower: ArrayLike, upper: ArrayLike, labels: str | Sequence[str] | None = None) -> Solid:
    """Make the box between two corners (x, y, z).

    Give one label, or six: those of the faces at low x, high x, low y, high y, low z and high z.

    Examples
    --------
    >>> (box((0, 0, 0), (1, 1, 1)) - ball((0.7, 0.7, 0.6), 0.2, "cavity")).labels
    ('boundary', 'cavity')
    """
    given = _triple(lower, "lower", "rectangle"), _triple(upper, "upper", "rectangle")
    corners = np.sort(given, axis=0)
    return Solid([Box(corners[0], corners[1], _labels(labels, 6))])


def ball(center: ArrayLike = (0, 0, 0), radius: float = 1.0, label: str = "boundary") -> Solid:
    """Make the ball about `center`, a triple (x, y, z)."""
    center, radius = _triple(center, "center", "disk"), _checks.positive(radius, "radius")
    return Solid([Ball(center, radius, _labels(label, 1))])
