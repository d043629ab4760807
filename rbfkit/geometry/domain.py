"""A plane domain, and the geometric questions that the solver asks of it."""

from collections.abc import Iterator, Sequence
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import _checks
from .._threads import over_rows
from .._types import Array
from .._wording import counted
from ..kernels import walls
from .curves import EPSILON, Arcs, Curve, Line, Spline, along, as_complex, scaled, turn
from .neighbors import distances
from .polyline import dents, polyline
from .precision import (
    clearance,
    negligible_length,
    require_resolvable,
    rounding,
    smallest_shape,
    too_small,
)
from .validity import require_valid, signed_area

_UNNOTICED_BEND = (1e-7, 1e-3)  # radians that make no corner: always, and at the worst rounding
_LINE_BLUR = 1 / 16  # of `rounding`, which allows for 32 units in the last place
_FITTED_BLUR = 256.0  # a spline's end takes its direction from points this much closer together
_THIN_SHELL = 4.0  # sagittas in half the mean width, below which a domain is all narrow neck
_NEARLY_A_CUSP = 4e-3  # radians; a sharper tip is within a clearance for a curve's first segment


class Location(NamedTuple):
    """Where K points are. `curve` is -1, and `t` and `distance` mean nothing, far from the edge."""

    inside: Array
    curve: Array
    t: Array
    distance: Array


class Domain:
    """The region within a closed chain of curves, less any holes.

    ``a - b``, ``a | b`` and ``a & b`` are the difference, union and intersection of two domains.
    Curves stay exact and keep their labels; an edge that both have takes its label from `a`.
    The result must be in one piece.

    Parameters
    ----------
    curves : Curve or sequence of Curve
        Lines, arcs and parametric curves in order, each starting where the last one ends.
        They may run either way round.
    holes : sequence of Domain, Line or shapely.Polygon
        Their labels label the holes' edges. Those of a Shapely polygon are labelled "hole". A
        line is a cut of no thickness, a conductor or a crack, with its label on both faces.

    Attributes
    ----------
    curves : tuple of Curve
        Every curve, the holes' too, turned to have the domain on its left. A boundary point
        is named by an index into these and a parameter t.
    labels : tuple of str
    label_index : (C,) array
        Each curve's place in `labels`.
    junctions : (C, 2) array
        Where each curve starts.
    corners : (K, 2) array
        Where the boundary turns abruptly or its label changes.
    bounds : (xmin, ymin, xmax, ymax)
    area : float
    """

    dimension = 2

    def __init__(self, curves: Curve | Sequence[Curve], holes: Sequence[Any] = ()) -> None:
        outline, ring = _closed_loop([curves] if isinstance(curves, Curve) else list(curves))
        self._build([outline, *_hole_loops(holes, ring)])

    @classmethod
    def from_loops(cls, loops: list[list[Curve]], junctions: Array | None = None) -> "Domain":
        """Rebuild a domain, to the last digit, from its `loops`: the outline, then the holes.

        `junctions` (C, 2) overrides the rounding of the curves' starts, so that neighbouring
        domains can agree on them.
        """
        domain = cls.__new__(cls)
        domain._build(loops, junctions)
        return domain

    def split(self, curve: ArrayLike, t: ArrayLike) -> "Domain":
        """Return the same domain with new junctions at curves (K,) and parameters (K,).

        A place that is a junction already, or repeats another, adds nothing.
        """
        curve, t = np.broadcast_arrays(np.atleast_1d(curve).astype(int), np.asarray(t, float))
        if not ((curve >= 0) & (curve < len(self.curves)) & (t >= 0) & (t <= 1)).all():
            raise ValueError(
                f"To split a domain, give curves from 0 to {len(self.curves) - 1} "
                "and parameters from 0 to 1."
            )
        pieces = [[whole] for whole in self.curves]
        starts = list(self.junctions[:, None])
        for index, rows in groups(curve):
            least = negligible_length(self.junctions, self.size) / self.lengths[index]
            cuts = np.sort(t[rows])
            cuts = np.r_[0, cuts[(np.diff(cuts, prepend=0) > least) & (cuts < 1 - least)], 1]
            pieces[index] = [self.curves[index].piece(*span) for span in pairwise(cuts)]
            starts[index] = self.point(np.full(len(cuts) - 1, index), cuts[:-1])
        return self._with_curves(pieces, np.vstack(starts))

    def relabelled(self, labels: Sequence[str]) -> "Domain":
        """Return the same domain with the given label on each curve."""
        pairs = zip(self.curves, labels, strict=True)
        return self._with_curves([[old.labelled(label)] for old, label in pairs], self.junctions)

    def _with_curves(self, replacements: list[list[Curve]], junctions: Array) -> "Domain":
        remaining = iter(replacements)
        loops = [[new for _ in loop for new in next(remaining)] for loop in self.loops]
        return Domain.from_loops(loops, junctions)

    def _build(self, loops: list[list[Curve]], junctions: Array | None = None) -> None:
        self.loops = loops
        self.curves = tuple(curve for loop in self.loops for curve in loop)
        places: dict[str, int] = {}
        self.label_index = np.array([places.setdefault(c.label, len(places)) for c in self.curves])
        self.labels = tuple(places)
        if junctions is None:
            junctions = np.array(
                [c.start if isinstance(c, Line) else c.point(0.0)[0] for c in self.curves]
            )
        self.junctions = junctions
        self._link_curves()
        try:
            self._trace(by_curve=False)
        except ValueError:
            if not self._has_curves:
                raise
            self._trace(by_curve=True)  # across a narrow neck, it may be only chords that cross
        if self.area / self.perimeter < _THIN_SHELL * self.sagittas.max():
            self._trace(by_curve=True)  # or one side's chords may be nearest to the other side

    def _trace(self, by_curve: bool) -> None:
        self._trace_polyline(by_curve)
        self._measure_junctions()
        tips = np.where(self.is_cusp, 0.0, self.angles)
        angles = np.where(self.segment_t[:, 0] == 0, tips[self.segment_curve], np.pi)
        by_ring = np.split(angles, np.cumsum([len(ring) for ring in self.rings])[:-1])
        require_valid(self.rings, by_ring, clearance(np.vstack(self.rings)))

    def _link_curves(self) -> None:
        ends = np.cumsum([len(loop) for loop in self.loops])
        indices = np.split(np.arange(len(self.curves)), ends[:-1])
        self.following = np.concatenate([np.roll(loop, -1) for loop in indices])
        self.preceding = np.argsort(self.following)
        self.is_straight = np.array([isinstance(curve, Line) for curve in self.curves])
        self._has_curves, self._arcs = not self.is_straight.all(), Arcs(self.curves)
        self._chords = self.junctions[self.following] - self.junctions

    def _trace_polyline(self, by_curve: bool) -> None:
        self.segment_curve, self.segment_t = polyline(self.loops, self.point, by_curve)
        starts, ends = (self.point(self.segment_curve, t) for t in self.segment_t.T)
        self.walls = walls.build(starts, ends)
        self._segment_keys = self.segment_curve + self.segment_t[:, 0] / 2  # these rise
        firsts = np.cumsum([len(loop) for loop in self.loops])[:-1]
        self.rings = np.split(starts, np.searchsorted(self.segment_curve, firsts))
        self.bounds = tuple(np.concatenate([starts.min(axis=0), starts.max(axis=0)]).tolist())
        self.size = float(np.ptp(starts, axis=0).max())
        self.rounding = rounding(starts)
        self.finest_spacing = 32 * self.rounding
        self.edge_width = self.rounding + 1e-12 * self.size
        bulge = self.point(self.segment_curve, self.segment_t.mean(axis=1)) - (starts + ends) / 2
        chords = ends - starts
        # Twice the triangle on each chord; a parabola's sliver is two thirds of that.
        slivers = bulge[:, 0] * chords[:, 1] - bulge[:, 1] * chords[:, 0]
        self.area = sum(map(signed_area, self.rings)) + 2 / 3 * float(slivers.sum())
        self.lengths = np.bincount(self.segment_curve, distances(starts, ends))
        self.perimeter = float(self.lengths.sum())
        of_dents = dents(self.curves, self.segment_curve, self.segment_t)
        self.sagittas = np.maximum(abs(slivers) / distances(starts, ends), of_dents)
        bends = turn(chords[: len(self.rings[0])], np.roll(chords[: len(self.rings[0])], -1, 0))
        self.is_convex = len(self.rings) == 1 and bool(((bends > -1e-6) & (bends < 3.14)).all())

    def _measure_junctions(self) -> None:
        every = np.arange(len(self.curves))
        leaving = self.tangent(every, np.zeros(len(every)))
        bend = turn(self.tangent(self.preceding, np.ones(len(every))), leaving)
        # A full turn is the tip of a slit between lines, and a cusp between curved sides.
        on_lines = self.is_straight & self.is_straight[self.preceding]
        # Far from the origin, rounding blurs the direction of a short line or of a fitted curve.
        is_fitted = np.array([isinstance(curve, Spline) for curve in self.curves])
        blur = self.rounding / self.lengths * np.where(is_fitted, _FITTED_BLUR, _LINE_BLUR)
        unnoticed = np.clip(blur + blur[self.preceding], *_UNNOTICED_BEND)
        bend = np.where(abs(bend) > np.pi - unnoticed, np.where(on_lines, -np.pi, np.pi), bend)
        self.angles = np.pi - bend
        self.is_cusp = ~on_lines & (self.angles < _NEARLY_A_CUSP)
        half = self.angles[:, None] / 2
        self.bisectors = np.cos(half) * leaving + np.sin(half) * leaving[:, ::-1] * [-1, 1]
        labels = self.label_index
        self.is_corner = (abs(bend) > unnoticed) | (labels != labels[self.preceding])
        self.corners = self.junctions[self.is_corner]

    def _on_curves(self, method: str, curve: Array, t: Array, out: Array) -> Array:
        if self._has_curves:
            is_arc, result = self._arcs.is_arc[curve], as_complex(out)
            result[is_arc] = as_complex(getattr(self._arcs, method)(curve[is_arc], t[is_arc]))
            others = np.flatnonzero(~(is_arc | self.is_straight[curve]))
            for index, rows in groups(curve[others]):
                values = getattr(self.curves[index], method)(t[others[rows]])
                result[others[rows]] = as_complex(values)
        return out

    def point(self, curve: Array, t: Array) -> Array:
        """Return the boundary points (K, 2) named by curve indices (K,) and parameters (K,)."""
        # Measured from the nearer end, a point is exact at both.
        late = t >= 0.5
        ends, rest = self.junctions.take(np.where(late, self.following[curve], curve), 0), t - late
        points = self._on_curves(
            "point", curve, t, ends + scaled(self._chords.take(curve, 0), rest)
        )
        if self._has_curves:
            np.copyto(as_complex(points), as_complex(ends), where=rest == 0)
        return points

    def velocity(self, curve: Array, t: Array) -> Array:
        """Return the derivatives (K, 2) of `point` by t."""
        return self._on_curves("velocity", curve, t, self._chords.take(curve, 0))

    def speed(self, curve: Array, t: Array) -> Array:
        """Return the lengths (K,) of `velocity`."""
        return np.hypot(*self.velocity(curve, t).T)

    def tangent(self, curve: Array, t: Array) -> Array:
        """Return unit tangents (K, 2), with the domain on their left."""
        velocity = self.velocity(curve, t.clip(1e-12, 1 - 1e-12))
        speed = np.hypot(*velocity.T)
        for component in velocity.T:
            component /= speed
        return velocity

    def normal(self, curve: Array, t: Array) -> Array:
        """Return outward unit normals (K, 2)."""
        x, y = self.tangent(curve, t).T
        return np.column_stack([y, -x])

    def project(self, points: Array, curve: Array, t: Array) -> Array:
        """Improve parameters (K,) to those of the closest points on the given curves."""
        for _ in range(1 if self.is_straight[curve].all() else 5):
            velocity = self.velocity(curve, t)
            advance = np.sum((points - self.point(curve, t)) * velocity, axis=1)
            last, t = t, (t + advance / np.maximum(np.sum(velocity**2, axis=1), 1e-300)).clip(0, 1)
            if abs(t - last).max(initial=0) < 4 * EPSILON:
                break
        return t

    def screen(self, points: Array, reach: float, slack: float = 0.0) -> tuple[Array, Array, Array]:
        """Test points (K, 2) against the polyline alone, which is sure of those beyond `reach`.

        Returns which it encloses, the nearest segment or -1 if it is sure, and the place on that.
        """
        count, points = len(points), np.ascontiguousarray(points)
        inside, segment, t = np.empty(count, bool), np.empty(count, np.int64), np.zeros(count)
        reach += 2 * (self.sagittas.max() + max(slack, self.edge_width))

        def search(start: int, stop: int) -> None:
            found = np.empty(len(self.segment_curve), np.int64)
            arguments = (self.walls, points, reach, self.rounding, found, inside, segment, t)
            walls.locate(start, stop, *arguments)

        over_rows(search, count, grain=8192)
        return inside, segment, t

    def locate(self, points: Array, reach: float = 0.0, slack: float | None = None) -> Location:
        """Test points (K, 2) against the true curves, and project those within `reach` of them.

        A point outside by at most `slack`, which is `edge_width` by default, counts as inside.
        """
        count, on_edge = len(points), self.edge_width if slack is None else slack
        inside, segment, t = self.screen(points, reach, on_edge)
        near = np.flatnonzero(segment >= 0)
        curve, distance = np.full(count, -1), np.full(count, np.inf)
        if len(near):
            curve[near] = owner = self.segment_curve[segment[near]]
            first, last = self.segment_t[segment[near]].T
            t[near] = foot = self._foot(points[near], owner, first + t[near] * (last - first))
            offset = points[near] - self.point(owner, foot)
            distance[near] = np.hypot(*offset.T)
            behind = np.sum(offset * self.normal(owner, foot), axis=1) < 0
            # The polyline can be wrong only within the sliver between a segment and its curve.
            beside_curve = ~self.is_straight[owner] & (foot > 0) & (foot < 1)
            beside_curve &= distance[near] <= 2 * self.sagittas[segment[near]]
            inside[near] = np.where(beside_curve, behind, inside[near]) | (
                distance[near] <= on_edge
            )
        return Location(inside, curve, t, distance)

    def _foot(self, points: Array, curve: Array, guess: Array) -> Array:
        """Project, but keep the guess where that diverges: beyond a curve's radius from it."""
        foot = self.project(points, curve, guess)
        if not self._has_curves:
            return foot
        before, after = (distances(points, self.point(curve, t)) for t in (guess, foot))
        return np.where(after > before + self.rounding, guess, foot)

    def contains(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Say which points lie in the domain or on its boundary; x and y broadcast together."""
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        return self.locate(np.column_stack([x.ravel(), y.ravel()])).inside.reshape(x.shape)[()]

    def anchors(self, curve: Array, t: Array) -> Array:
        """Return stand-ins (K, 2) for boundary points, just inside the walls.

        Lines of sight run between these, so a point on a slit belongs to one face of it.
        """
        if not len(curve):
            return np.empty((0, 2))
        segment = np.searchsorted(self._segment_keys, curve + t / 2, side="right") - 1
        (first, last) = self.segment_t.take(segment, 0).T
        ends = self.walls.segments.take(segment, 0)
        starts, chords = ends[:, :2], ends[:, 2:] - ends[:, :2]
        points = along(starts, ends[:, 2:], ((t - first) / (last - first)).clip(0, 1))
        anchors = points + self.rounding * chords[:, ::-1] * [-1, 1] / np.hypot(*chords.T)[:, None]
        nearer = np.where(t < 0.5, curve, self.following[curve])
        at = distances(points, self.junctions.take(nearer, 0)) < 16 * self.rounding
        anchors[at] = self.junctions[nearer[at]] + 8 * self.rounding * self.bisectors[nearer[at]]
        return anchors

    def visible(self, eyes: Array, anchors: Array, candidates: Array) -> Array:
        """Say which ``anchors[candidates]`` (K, n) no hole or notch hides from eyes (K, 2)."""
        visible = np.ones(candidates.shape, bool)

        def look(start: int, stop: int) -> None:
            found = np.empty(len(self.segment_curve), np.int64)
            walls.mark_visible(start, stop, self.walls, eyes, anchors, candidates, found, visible)

        if not self.is_convex:
            over_rows(look, len(eyes))
        return visible

    def __sub__(self, other: "Domain | shapely.Geometry") -> "Domain":
        """Return what lies in this domain and not in the other, whose labels name the cut."""
        return self._combined("difference", other)

    def __or__(self, other: "Domain | shapely.Geometry") -> "Domain":
        """Return what lies in either domain."""
        return self._combined("union", other)

    def __and__(self, other: "Domain | shapely.Geometry") -> "Domain":
        """Return what lies in both domains."""
        return self._combined("intersection", other)

    def _combined(self, operation: str, other: Any) -> "Domain":
        from .combination import combine  # which builds on this module

        return combine(operation, self, other)

    def plot(self, ax: Any = None) -> Any:
        """Draw the boundary, coloured by label, and return the Matplotlib axes."""
        from ..plots import plot_domain

        return plot_domain(self, ax=ax)

    def _repr_png_(self) -> bytes:
        from ..plots._domain import domain_png

        return domain_png(self)

    def __repr__(self) -> str:
        holes = counted(len(self.loops) - 1, "hole")
        return f"<Domain of area {self.area:.4g}, {holes}, labels {self.labels}>"


def groups(keys: Array) -> Iterator[tuple[int, Array]]:
    """Yield each distinct integer among keys (K,), with the rows that hold it."""
    if len(keys):
        order = np.argsort(keys, kind="stable")
        ranked = keys[order]
        cuts = 1 + np.flatnonzero(ranked[1:] != ranked[:-1])
        for start, stop in pairwise([0, *cuts.tolist(), len(keys)]):
            yield int(ranked[start]), order[start:stop]


def listed(holes: Any) -> list[Any]:
    """Accept one hole, or several."""
    return [holes] if isinstance(holes, Domain | Curve | shapely.Geometry) else list(holes)


def _hole_loops(holes: Any, outline: Array) -> list[list[Curve]]:
    """Check the holes of the domain within a polyline (K, 2), and turn them clockwise."""
    from .shapes import shapely_holes  # which builds on this module

    size = float(np.ptp(outline, axis=0).max())
    least = smallest_shape(outline)
    domains: list[Any] = []
    for hole in listed(holes):
        if isinstance(hole, shapely.Geometry):
            domains += shapely_holes(hole, negligible_length(outline, size))
        elif isinstance(hole, Line) or (isinstance(hole, Domain) and len(hole.loops) == 1):
            domains.append(hole)
        else:
            raise TypeError(
                "A hole must be a domain without holes, such as rbfkit.disk(...), "
                "a Shapely polygon, or a Line for a cut of no thickness."
            )
    loops: list[list[Curve]] = []
    for number, hole in enumerate(domains):
        ring = trace(hole) if isinstance(hole, Line) else hole.rings[0]
        if (extent := float(np.ptp(ring, axis=0).max())) < least:
            raise too_small(f"Hole {number}", ring, extent, least)
        loops.append(
            [hole, hole.reversed()] if isinstance(hole, Line) else _reversed(hole.loops[0])
        )
    return loops


def is_cut(loop: Sequence[Curve]) -> bool:
    """Say whether a loop runs out along one line and back, around no area."""
    if not all(isinstance(curve, Line) for curve in loop):
        return False
    ring = np.array([trace(curve)[0] for curve in loop])
    return abs(signed_area(ring)) <= rounding(ring) * float(np.ptp(ring, axis=0).max())


def trace(curve: Curve) -> Array:
    """Return the points (K, 2) of the polyline that stands in for a curve."""
    if isinstance(curve, Line):  # an outline may have thousands
        return np.array([curve.start, curve.end])
    return curve.point(curve.breaks())


def _reversed(loop: list[Curve]) -> list[Curve]:
    return [curve.reversed() for curve in reversed(loop)]


def _closed_loop(curves: list[Curve]) -> tuple[list[Curve], Array]:
    """Check that the curves join up, drop any of no length, and turn them counterclockwise.

    Returns them, and points (K, 2) along them.
    """
    if not curves or not all(isinstance(curve, Curve) for curve in curves):
        raise TypeError(
            "A boundary is a list of Line, Arc and Parametric curves. For vertices, use polygon."
        )
    traces = [trace(curve) for curve in curves]
    ring = np.concatenate([points[:-1] for points in traces])
    require_resolvable(np.concatenate(traces))
    size = np.ptp(ring, axis=0).max()
    firsts = np.cumsum([0] + [len(points) - 1 for points in traces[:-1]])
    ends, next_starts = np.array([points[-1] for points in traces]), np.roll(ring[firsts], -1, 0)
    apart = distances(ends, next_starts) > 1e-9 * size + 64 * EPSILON * abs(ring).max()
    if apart.any():
        number = apart.argmax()
        raise ValueError(
            f"The boundary is not closed: curve {number} ends at {_checks.place(ends[number])}, "
            f"but curve {(number + 1) % len(curves)} starts at "
            f"{_checks.place(next_starts[number])}."
        )
    lengths = np.add.reduceat(distances(ring, np.roll(ring, -1, axis=0)), firsts)
    curves = list(compress(curves, lengths > negligible_length(ring, size)))
    if not curves or abs(signed_area(ring)) <= 1e-14 * size**2:
        raise ValueError(
            "The boundary encloses no area: it is flat, or self-intersecting so that it crosses "
            "itself. List the vertices or curves in order around it."
        )
    return curves if signed_area(ring) > 0 else _reversed(curves), ring
