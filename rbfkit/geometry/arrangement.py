"""Where the boundaries of several domains meet, and the edges into which that cuts them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse

from .._types import Array
from .domain import Domain, groups, is_cut
from .neighbors import distances
from .precision import too_small
from .validity import signed_area

GRAZING = 1e-4  # radians; curves that meet at a smaller angle touch or coincide, and do not cross
_NEWTON_STEPS = 40  # at a point of tangency, each step only halves the distance
_BISECTIONS = 48  # these narrow a segment down to rounding


class Span(NamedTuple):
    """The stretch from t0 to t1 of a curve of one of the domains, between two vertices."""

    owner: int
    curve: int
    t0: float
    t1: float
    start: int
    end: int

    def reversed(self) -> "Span":
        """Return the same stretch, run the other way."""
        return self._replace(t0=self.t1, t1=self.t0, start=self.end, end=self.start)


class Edge(NamedTuple):
    """Spans that coincide: those that run along the first, and those that run against it."""

    along: list[Span]
    against: list[Span]
    middle: Array


class Arrangement:
    """The boundaries of domains, cut wherever they meet. Points within `reach` count as one.

    Attributes
    ----------
    vertices : (V, 2) array
        The domains' junctions come first.
    edges : list of Edge
    grazes : (G, 2) array
        Points where two boundaries meet without crossing: they touch, or run together.
    """

    def __init__(self, domains: Sequence[Domain], reach: float) -> None:
        self.domains, self.reach = domains, reach
        counts = [len(domain.segment_curve) for domain in domains]
        self._owner = np.repeat(np.arange(len(domains)), counts)
        self._segment = np.concatenate([np.arange(count) for count in counts])
        ends = np.vstack([domain.walls.segments for domain in domains]).reshape(-1, 2, 2)
        self._chords = shapely.linestrings(ends)
        self._slack = 2 * np.concatenate([domain.sagittas for domain in domains]) + reach
        lower, upper = ends.min(1) - self._slack[:, None], ends.max(1) + self._slack[:, None]
        self._tree = shapely.STRtree(shapely.box(*lower.T, *upper.T))
        self._crossings, self.grazes = self._meetings()
        self._cut(self._crossings)

    def _cut(self, points: Array) -> None:
        """Make the edges between the junctions and further points (K, 2)."""
        junctions = [domain.junctions for domain in self.domains]
        self.vertices, names = _merged(np.vstack([*junctions, points]), self.reach)
        self._junctions = np.split(names, np.cumsum(list(map(len, junctions))))[:-1]
        self.edges = self._edges()

    def cut_at_contacts(self) -> None:
        """Cut also where boundaries touch, or cross at a grazing angle: once for each contact."""
        touches = [_touches(*pair, self.reach) for pair in self._close_segments()]
        self._cut(np.vstack([*touches, self._crossings, self.grazes]))
        # A contact is found many times over, at vertices that shared edges link. The first of
        # them is the most exact: a junction, or else the point where the tangents are parallel.
        middles = np.array([edge.middle for edge in self.edges])
        owners = np.zeros(len(middles), int)
        for _, rows, _, _ in self.feet(middles):
            owners[np.unique(rows)] += 1
        ends = np.array([(edge.along[0].start, edge.along[0].end) for edge in self.edges])
        firsts, _ = _clusters(len(self.vertices), *ends[owners > 1].T)
        contacts = self.vertices[np.setdiff1d(firsts, np.concatenate(self._junctions))]
        for owner, rows, curve, t in self.feet(contacts):
            contacts[rows] = _onto_lines(self.domains[owner], contacts[rows], curve, t)
        self._cut(contacts)

    def _close_segments(self) -> Iterator[tuple[Domain, Domain, Array, Array]]:
        """Yield two domains at a time, and the pairs of their segments whose curves may meet."""
        first, second = self._tree.query(self._tree.geometries)
        distinct = self._owner[first] < self._owner[second]
        first, second = first[distinct], second[distinct]
        slack = self._slack[first] + self._slack[second]
        close = shapely.distance(self._chords[first], self._chords[second]) <= slack
        first, second = first[close], second[close]
        for key, rows in groups(self._owner[first] * len(self.domains) + self._owner[second]):
            one, other = (self.domains[owner] for owner in divmod(key, len(self.domains)))
            yield one, other, self._segment[first[rows]], self._segment[second[rows]]

    def _meetings(self) -> tuple[Array, Array]:
        """Return the points where boundaries cross, and those where they graze."""
        crossings, grazes = [np.empty((0, 2))], [np.empty((0, 2))]
        for pair in self._close_segments():
            points, gaps, sines = _approach(*pair)
            crossings.append(points[(gaps <= self.reach) & (sines > GRAZING)])
            grazes.append(points[(gaps <= self.reach) & (sines <= GRAZING)])
        return np.vstack(crossings), np.vstack(grazes)

    def feet(self, points: Array) -> Iterator[tuple[int, Array, Array, Array]]:
        """For each domain, yield its index, the rows of points on its curves, the curves and t."""
        row, near = self._tree.query(shapely.points(points))
        for owner, pairs in groups(self._owner[near]):
            domain, rows, segment = self.domains[owner], row[pairs], self._segment[near[pairs]]
            curve = domain.segment_curve[segment]
            t = domain.project(points[rows], curve, domain.segment_t[segment].mean(axis=1))
            on = np.flatnonzero(distances(domain.point(curve, t), points[rows]) <= self.reach)
            on = on[np.unique(rows[on] * len(domain.curves) + curve[on], return_index=True)[1]]
            yield owner, rows[on], curve[on], t[on]

    def _spans(self) -> Iterator[list[Span]]:
        """Cut each domain's curves at the vertices that lie on them."""
        for owner, vertex, curve, t in self.feet(self.vertices):
            domain, starts = self.domains[owner], self._junctions[owner]
            ends, every = starts[domain.following], np.arange(len(starts))
            inner = (vertex != starts[curve]) & (vertex != ends[curve])
            vertex, curve, t = vertex[inner], curve[inner], t[inner]
            if owner == 0:  # the first domain's sides stay straight
                self.vertices[vertex] = _onto_lines(domain, self.vertices[vertex], curve, t)
            vertex, curve = np.r_[starts, vertex, ends], np.r_[every, curve, every]
            t = np.r_[0 * every, t, 0 * every + 1]
            order = np.lexsort((t, curve))
            a, b = order[:-1], order[1:]
            is_long = (t[b] - t[a]) * domain.lengths[curve[a]] > 4 * self.reach
            real = (curve[a] == curve[b]) & ((vertex[a] != vertex[b]) | is_long)
            columns = (c[real].tolist() for c in (curve[a], t[a], t[b], vertex[a], vertex[b]))
            yield [Span(owner, *row) for row in zip(*columns, strict=True)]

    def _edges(self) -> list[Edge]:
        between: dict[frozenset[int], list[Edge]] = defaultdict(list)
        for spans in self._spans():
            domain = self.domains[spans[0].owner]
            curve = np.array([s.curve for s in spans])
            t = np.array([s.t0 + s.t1 for s in spans]) / 2
            places = zip(spans, domain.point(curve, t), domain.tangent(curve, t), strict=True)
            for span, middle, tangent in places:
                rivals = between[frozenset((span.start, span.end))]
                for edge in rivals:
                    direction = self._direction(edge.along[0], middle)
                    if direction is not None:
                        (edge.along if direction @ tangent > 0 else edge.against).append(span)
                        break
                else:
                    rivals.append(Edge([span], [], middle))
        return [edge for rivals in between.values() for edge in rivals]

    def _direction(self, span: Span, point: Array) -> Array | None:
        """Return a span's tangent at a point (2,), or None if it does not pass through it."""
        domain, curve = self.domains[span.owner], np.full(33, span.curve)
        t = np.linspace(span.t0, span.t1, len(curve))
        t = domain.project(point[None], curve, t).clip(span.t0, span.t1)
        gaps = distances(domain.point(curve, t), point)
        return domain.tangent(curve, t)[gaps.argmin()] if gaps.min() <= 2 * self.reach else None


def refuse_specks(shape: Domain, title: str, reach: float) -> None:
    """Refuse an outline or hole that would vanish when points within `reach` are merged."""
    lengths = np.split(shape.lengths, np.cumsum([len(loop) for loop in shape.loops])[:-1])
    for number, (ring, sides) in enumerate(zip(shape.rings, lengths, strict=True)):
        name = f"Hole {number - 1} of {title.lower()}" if number else title
        if is_cut(shape.loops[number]):
            continue
        mean_width = 2 * abs(signed_area(ring)) / sides.sum()
        if mean_width <= reach:
            raise too_small(name, ring, mean_width, reach, "wide on average")
        if sides.min() <= reach and sides[sides <= reach].sum() > sides.sum() / 2:
            raise too_small(name, ring, np.median(sides), reach, "from vertex to vertex")


def _onto_lines(domain: Domain, points: Array, curve: Array, t: Array) -> Array:
    """Move points (K, 2) squarely onto the straight ones among their curves."""
    normals = domain.normal(curve, t) * domain.is_straight[curve, None]
    return points - np.sum((points - domain.point(curve, t)) * normals, axis=1)[:, None] * normals


def _chord_lengths(domain: Domain, segment: Array) -> Array:
    ends = domain.walls.segments[segment]
    return distances(ends[:, :2], ends[:, 2:])


def _approach(one: Domain, other: Domain, first: Array, second: Array) -> tuple[Array, ...]:
    """Seek a common point of the curves over each pair of segments, by Newton's method.

    Returns the points reached on `one`, their distances from `other`, and the sines between.
    """
    # Two curves may cross twice here, so the search starts from both ends of the shorter segment.
    s, t = one.segment_t[first].ravel(), other.segment_t[second].ravel()
    first, second = np.repeat(first, 2), np.repeat(second, 2)
    a, b = one.segment_curve[first], other.segment_curve[second]
    longest = np.ptp(one.segment_t[first], axis=1)
    is_shorter = _chord_lengths(one, first) < _chord_lengths(other, second)
    s = np.where(is_shorter, s, one.project(other.point(b, t), a, s))
    rows, settled = np.arange(len(s)), max(one.rounding, other.rounding) / 8
    for _ in range(_NEWTON_STEPS):
        points = one.point(a[rows], s[rows])
        t[rows] = other.project(points, b[rows], t[rows])
        normals = other.normal(b[rows], t[rows])
        gaps = np.sum((points - other.point(b[rows], t[rows])) * normals, axis=1)
        slopes = np.sum(one.velocity(a[rows], s[rows]) * normals, axis=1)
        steps = (gaps / np.where(slopes == 0, np.inf, slopes)).clip(-longest[rows], longest[rows])
        moved = (s[rows] - steps).clip(0, 1)
        moving = (abs(gaps) > settled) & (moved != s[rows])
        rows = rows[moving]
        s[rows] = moved[moving]
        if not len(rows):
            break
    points = one.point(a, s)
    t = other.project(points, b, t)
    sines = abs(np.sum(one.tangent(a, s) * other.normal(b, t), axis=1))
    return points, distances(points, other.point(b, t)), sines


def _touches(one: Domain, other: Domain, first: Array, second: Array, reach: float) -> Array:
    """Return the points (K, 2) over pairs of segments where the curves are parallel, and meet."""
    # Only from the shorter segment is the other curve sure to be near enough to project on.
    is_shorter = _chord_lengths(one, first) < _chord_lengths(other, second)
    on_one = _parallel_points(one, other, first[is_shorter], second[is_shorter])
    on_other = _parallel_points(other, one, second[~is_shorter], first[~is_shorter])
    return np.vstack([points[gaps <= reach] for points, gaps in (on_one, on_other)])


def _parallel_points(
    one: Domain, other: Domain, first: Array, second: Array
) -> tuple[Array, Array]:
    """Bisect the segments of `one` on which the angle to `other` changes sign.

    Returns the points (K, 2) reached, and their distances from `other`.
    """
    a, b = one.segment_curve[first], other.segment_curve[second]
    guess = other.segment_t[second].mean(axis=1)

    def side(s: Array) -> Array:
        normals = other.normal(b, other.project(one.point(a, s), b, guess))
        return np.sign(np.sum(one.tangent(a, s) * normals, axis=1))

    low, high = one.segment_t[first].T
    at_low = side(low)
    turns = at_low != side(high)
    a, b, guess, low, high, at_low = (each[turns] for each in (a, b, guess, low, high, at_low))
    for _ in range(_BISECTIONS if turns.any() else 0):
        middle = (low + high) / 2
        is_before = side(middle) == at_low
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    points = one.point(a, low)
    return points, distances(points, other.point(b, other.project(points, b, guess)))


def _merged(points: Array, reach: float) -> tuple[Array, Array]:
    """Return the first of each cluster of points, and every point's cluster."""
    shapes = shapely.points(points)
    links = shapely.STRtree(shapes).query(shapes, "dwithin", reach)
    firsts, clusters = _clusters(len(points), *links)
    return points[firsts], clusters


def _clusters(count: int, first: Array, second: Array) -> tuple[Array, Array]:
    """Link items in pairs. Returns the first item of each cluster, and every item's cluster."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    graph = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    clusters = connected_components(graph, directed=False)[1]
    return np.unique(clusters, return_index=True)[1], clusters
