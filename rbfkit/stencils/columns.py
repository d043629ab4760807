"""Columns of nodes across a thin layer, and the polynomials through them.

A point of the layer is ``curve(t) + depth * span(t)``, where the span runs along the curve's normal
to the other side. A column's patch is a polynomial in t, through the columns around it, times one
in the depth. Unlike a radial kernel, however stretched, such a product keeps a function of t alone
constant across, so no error along the layer is divided by the square of its width.

Columns that go right up to an insulated wall leave no node on it. There the polynomials in t take
the wall's condition, a slope of zero, beside their values.
"""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..geometry.neighbors import distances
from ..geometry.nodes import NodeSet
from ..geometry.strips import SLACK, between, end_wall, feet, nearest_normals
from .cloud import Cloud

SHARED = 2  # columns at each end that take round stencils, and so join the scattered nodes
_ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))  # of derivatives by t and by the depth
_BATCH = 4096  # points at once, which bounds the memory


def chebyshev_depths(count: int) -> Array:
    """Return the depths (count,) of a column's nodes, from 0 to 1."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


class Columns:
    """C columns of Q nodes along a stretch of one curve, with patches of degree m.

    Attributes
    ----------
    numbers : (C, Q) array
        The nodes, from the curve to the side that faces it.
    is_closed : bool
        Whether the columns go all round a ring, from its junction on.
    mirrors : list
        The ends of the curve, t = 0 or 1, at which they go right up to a wall.
    inner : array
        The columns that have a patch here: all but those that are `SHARED` at any other ends.
    t, steps, lengths : (C,) arrays
        Their parameters on the curve, and the extents of their cells in t and along it.
    spans : (C, 2) array
    aspect : float
        How many widths long the layer is.
    """

    def __init__(self, nodes: NodeSet, numbers: Array, m: int) -> None:
        self.domain, self.numbers, self.m = nodes.domain, numbers, m
        self.curve, self.t = int(nodes.curve[numbers[0, 0]]), nodes.t[numbers[:, 0]]
        self.facing = int(nodes.curve[numbers[0, -1]])
        self.spans = nodes.points[numbers[:, -1]] - nodes.points[numbers[:, 0]]
        self.depths = chebyshev_depths(numbers.shape[1])
        self.is_closed, every = bool(self.t[0] == 0), np.arange(len(numbers))
        self.mirrors = [end for end in (0, 1) if self._reaches_a_wall(nodes, end)]
        first, last = (0 if self.is_closed or end in self.mirrors else SHARED for end in (0, 1))
        self.inner = every[first : len(every) - last]
        self.steps = np.ptp(self.offsets(self.around(every, 3), self.t), axis=1) / 2
        self.lengths = self.steps * self.domain.speed(nodes.curve[numbers[:, 0]], self.t)
        self.aspect = float(np.sum(self.lengths / np.hypot(*self.spans.T)))

    def _reaches_a_wall(self, nodes: NodeSet, end: int) -> bool:
        """Say whether no node lies beyond the columns, on their curve or the one that it meets."""
        is_beyond = nodes.t > self.t[-1] if end else nodes.t < self.t[0]
        is_on_wall = nodes.curve == end_wall(self.domain, self.curve, end)
        return not np.any(is_on_wall | is_beyond & (nodes.curve == self.curve))

    def holds(self, points: Array, anchors: Array) -> Array:
        """List those of some points (K, 2) that lie in the cells of the `inner` columns."""
        t = np.append(self.t, 1.0)
        if not self.is_closed:
            t = np.r_[0, (self.t[1:] + self.t[:-1]) / 2, 1][self.inner[0] : self.inner[-1] + 2]
        widths = np.interp(t, self.t, np.hypot(*self.spans.T))
        if self.domain.is_straight[[self.curve, self.facing]].all():
            return between(self.domain, self.curve, t, widths, anchors)  # a side may be a slit
        # Anchors lie on the chords of a curve, so they do not show the depth.
        return between(self.domain, self.curve, t, widths, points, SLACK)

    def nearest(self, points: Array) -> Array:
        """Return the column (K,) that is nearest to each point (K, 2) of the layer."""
        return nearest_normals(self.domain, self.curve, self.t, np.hypot(*self.spans.T), points)

    def around(self, columns: Array, count: int) -> Array:
        """Return so many columns (K, count) around each of some (K,), as centred as they can be."""
        count = min(count, len(self.t))
        firsts = columns - count // 2
        firsts = firsts if self.is_closed else firsts.clip(0, len(self.t) - count)
        return (firsts[:, None] + np.arange(count)) % len(self.t)

    def offsets(self, columns: Array, t: Array) -> Array:
        """Return how far (K, n) some columns (K, n) lie beyond the parameters (K,)."""
        offsets = self.t[columns] - t[:, None]
        return offsets - np.round(offsets) * self.is_closed

    def spans_over(self, t: Array) -> Array:
        """Mask the parameters (K,) that lie between the outermost columns, or their mirrors."""
        first, last = (end if end in self.mirrors else self.t[-end] for end in (0, 1))
        return self.is_closed | ((t > first) & (t < last))

    def points(self, t: Array, depths: Array) -> Array:
        """Return the points (K, 2) at parameters and depths, both (K,)."""
        t = t % 1
        window = self._window(self.t.searchsorted(t), self.m)
        spans = np.einsum(
            "kp,kpd->kd", _lagrange(self.offsets(window, t), 0)[0], self.spans[window]
        )
        return np.asarray(
            self.domain.point(np.full(len(t), self.curve), t) + depths[:, None] * spans
        )

    def rows(self, columns: Array, places: Array, table: Array, m: int) -> tuple[Array, Array]:
        """Return stencils and weights (K, n) for operators (K, 6) at ``[columns, places]``.

        They act on each column's first value, and on how far the others are from that.
        """
        window, depths = self._window(columns, m), self.depths[places]
        t = self.t[columns]
        along = _lagrange(self.offsets(window, t))
        factors = self._in_layer(window, along, t, depths, table)
        return self._products(window, factors, self._mirrored(window, along, t), depths)

    def apply(self, values: Array, points: Array, columns: Array, tables: Array) -> Array:
        """Apply operators (F, K, 6) to values (P,) at points (K, 2), each on a column's patch."""
        result, in_columns = np.empty(tables.shape[:2]), values[self.numbers]
        for start in range(0, len(points), _BATCH):
            rows = slice(start, start + _BATCH)
            result[:, rows] = self._apply(in_columns, points[rows], columns[rows], tables[:, rows])
        return result

    def weights(self, points: Array, columns: Array, table: Array) -> tuple[Array, Array]:
        """As `rows`, for operators (K, 6) at points (K, 2), each on a column's patch."""
        window, t, along, depths = self._locate(points, columns, 2)
        factors = self._in_layer(window, along, t, depths, table)
        return self._products(window, factors, self._mirrored(window, along, t), depths)

    def _mirrored(self, window: Array, along: Array, t: Array) -> Array:
        """Give the polynomials of the windows that end at a mirror a slope of zero there."""
        along = along.copy()
        for end in self.mirrors:
            rows = np.flatnonzero(self.t[window[:, -end]] == self.t[-end])
            # The value on the wall is one more to interpolate, and follows from that slope.
            places = np.column_stack([self.t[window[rows]], np.full(len(rows), end)])
            slopes = _lagrange(places - end, 1)[1]
            basis = _lagrange(places - t[rows, None], len(along) - 1)
            along[:, rows] = basis[..., :-1] - basis[..., -1:] * slopes[:, :-1] / slopes[:, -1:]
        return along

    def _products(
        self, window: Array, factors: Array, along: Array, depths: Array
    ) -> tuple[Array, Array]:
        across = _lagrange(self.depths - depths[:, None])
        across[:, :, 0] = [[1], [0], [0]]  # what the weights would add up to, but for rounding
        weights = np.zeros((*window.shape, len(self.depths)))
        for (i, j), factor in zip(_ORDERS, factors, strict=True):
            weights += (factor[:, None] * along[i])[:, :, None] * across[j][:, None]
        return self.numbers[window].reshape(len(window), -1), weights.reshape(len(window), -1)

    def _locate(
        self, points: Array, columns: Array, order: int
    ) -> tuple[Array, Array, Array, Array]:
        """Return the points' windows, their t, the polynomials in t, and their depths."""
        window, t = self._window(columns, self.m), self.t[columns]
        t = feet(self.domain, self.curve, points, t)
        along = _lagrange(self.offsets(window, t), order)
        spans = np.einsum("kp,kpd->kd", along[0], self.spans[window])
        offsets = points - self.domain.point(np.full(len(t), self.curve), t)
        return window, t, along, np.sum(offsets * spans, axis=1) / np.sum(spans**2, axis=1)

    def _apply(self, values: Array, points: Array, columns: Array, tables: Array) -> Array:
        order = 2 if tables[..., 1:].any() else 0
        window, t, along, depths = self._locate(points, columns, order)
        # u hardly changes across, and what it has in common there would cost the slope its digits.
        changes = (values - values[:, :1])[window]
        across = _lagrange(self.depths - depths[:, None], order)
        by_depth = (changes @ across.transpose(1, 2, 0)).transpose(2, 0, 1)
        by_depth[0] += values[window, 0] - values[columns, :1]
        of_u = self._mirrored(window, along, t)
        u = values[columns, 0] + np.sum(of_u[0] * by_depth[0], axis=1)
        if not order:
            return np.asarray(tables[..., 0] * u)
        derivatives = [u, *(np.sum(of_u[i] * by_depth[j], axis=1) for i, j in _ORDERS[1:])]
        factors = [self._in_layer(window, along, t, depths, table) for table in tables]
        return np.asarray(np.sum(np.array(factors) * derivatives, axis=1))

    def _window(self, columns: Array, m: int) -> Array:
        """Return the columns (K, p) of the patches of degree m: an odd count, to be centred."""
        return self.around(columns, m + 1 + m % 2)

    def _in_layer(
        self, window: Array, along: Array, t: Array, depths: Array, table: Array
    ) -> Array:
        """Restate operators (K, 6) as the factors (6, K) of the derivatives by t and the depth."""
        span, span_t, span_tt = np.einsum("ikp,kpd->idk", along, self.spans[window])
        curve = self.domain.curves[self.curve]
        x_t = self.domain.velocity(np.full(len(t), self.curve), t).T + depths * span_t
        x_tt = curve.acceleration(t).T + depths * span_tt
        jacobian = x_t[0] * span[1] - x_t[1] * span[0]
        of_t = np.array([span[1], -span[0]]) / jacobian  # the gradients of the two coordinates
        of_depth = np.array([-x_t[1], x_t[0]]) / jacobian
        c, *b, xx, xy, yy = table.T

        def diffusion(p: Array, q: Array) -> Array:
            return xx * p[0] * q[0] + xy * (p[0] * q[1] + p[1] * q[0]) / 2 + yy * p[1] * q[1]

        tt, mixed = diffusion(of_t, of_t), 2 * diffusion(of_t, of_depth)
        drift = np.array(b) - tt * x_tt - mixed * span_t
        slopes = np.sum(drift * of_t, axis=0), np.sum(drift * of_depth, axis=0)
        return np.array([c, *slopes, tt, mixed, diffusion(of_depth, of_depth)])


def _lagrange(nodes: Array, order: int = 2) -> Array:
    """Return the Lagrange polynomials of nodes (K, n) at 0, and derivatives: (1 + order, K, n)."""
    nodes = np.ascontiguousarray(nodes.T)
    basis = np.zeros((1 + order, *nodes.shape))
    basis[0] = 1.0
    for k, node in enumerate(nodes):
        gaps = nodes - node
        gaps[k] = np.inf
        factor = -node / gaps
        factor[k] = 1.0
        for j in range(order, 0, -1):
            basis[j] = basis[j] * factor + j * basis[j - 1] / gaps
        basis[0] *= factor
    return basis.mT


class LayeredCloud(Cloud):
    """Nodes among which a point in a layer finds its neighbours by the columns, not by sight.

    In a curved layer, the next column is out of sight.
    """

    def __init__(self, nodes: NodeSet, layers: Sequence[Columns]) -> None:
        anchors, self.layers = nodes.anchors(), layers
        for columns in layers:
            # The chords that stand in for a curved side may shut out the nodes beside it.
            middles = nodes.points[columns.numbers[:, 0]] + columns.spans / 2
            anchors[columns.numbers[:, 1:-1]] = middles[:, None]
        super().__init__(nodes.domain, nodes.points, anchors)

    def select(self, centers: Array, eyes: Array, n: int, *, ordered: bool = False) -> Array:
        stencils, is_left = np.full((len(centers), n), -1, np.int32), np.ones(len(centers), bool)
        for columns in self.layers:
            rows = columns.holds(centers, eyes)
            if len(rows):
                window = columns.around(
                    columns.nearest(centers[rows]), 3 + n // len(columns.depths)
                )
                candidates = columns.numbers[window].reshape(len(rows), -1)
                gaps = distances(self.points[candidates], centers[rows, None])
                order = np.argsort(gaps, axis=1, kind="stable")[:, :n]
                stencils[rows, : order.shape[1]] = np.take_along_axis(candidates, order, axis=1)
                is_left[rows] = False
        if is_left.any():
            stencils[is_left] = super().select(centers[is_left], eyes[is_left], n, ordered=ordered)
        return stencils
