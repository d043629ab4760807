"""The slivers and spikes that unions and intersections of real shapes leave behind."""

import numpy as np
import shapely

from .. import _checks
from .._types import Array
from .neighbors import distances
from .precision import negligible_length, smallest_shape

_NAMED = 3  # places in a warning


class Debris:
    """Sorts out what is no wider than `width`, and remembers where it was."""

    def __init__(self, width: float) -> None:
        self.width = width
        self._dropped: list[str] = []

    def polygons(self, shape: shapely.Geometry, kind: str = "sliver") -> list[shapely.Polygon]:
        """List the parts of a shape that have an area. A ring counts as the polygon within it."""
        if hasattr(shape, "geoms"):
            return [polygon for part in shape.geoms for polygon in self.polygons(part, kind)]
        if shape.is_empty:
            return []
        if isinstance(shape, shapely.LinearRing):
            shape = shapely.Polygon(shape)
        if isinstance(shape, shapely.Polygon) and not self._is_sliver(shape):
            return [shape]
        self._drop(kind, shapely.get_coordinates(shape.envelope.centroid))
        return []

    def _is_sliver(self, shape: shapely.Polygon) -> bool:
        ring = _checks.point_array(shapely.get_coordinates(shape.exterior), "vertices", 2)
        body, _, _ = _trimmed(ring[:-1], shapely.Polygon())
        if len(body) < 3 or np.ptp(body, axis=0).max() <= smallest_shape(body):
            return True
        # The lobes of a ring that crosses itself must not cancel: that is a mistake, not debris.
        holes = [shapely.get_coordinates(hole) - body[0] for hole in shape.interiors]
        polygon = shapely.make_valid(shapely.Polygon(body - body[0], holes))
        return bool(2 * polygon.area <= self.width * polygon.length)

    def without_spikes(self, ring: Array, is_hole: bool) -> tuple[Array, Array]:
        """Return what is left of vertices (K, 2), and the edge of which each new one is a part."""
        body, edges, tips = _trimmed(ring, shapely.Polygon())
        # Shapely's operations give simple rings. An outline that runs back on itself has a slit.
        if len(tips) and not is_hole and not shapely.LinearRing(ring).is_simple:
            body, edges, tips = _trimmed(ring, shapely.make_valid(shapely.Polygon(body)))
        for tip in tips:
            self._drop("spike", tip)
        return body, edges

    def _drop(self, kind: str, point: Array) -> None:
        self._dropped.append(f"a {kind} at {_checks.place(point)}")

    def report(self) -> None:
        """Warn of all that was dropped, if anything was."""
        if self._dropped:
            others = len(self._dropped) - _NAMED
            _checks.warn(
                f"Dropped {', '.join(self._dropped[:_NAMED])}"
                + (f" and {others:,} more" if others > 0 else "")
                + f". What is thinner than {self.width:.2g} is taken for the debris of a union "
                "or an intersection. Widen it if it is meant to be there.",
                UserWarning,
            )


def _trimmed(ring: Array, spared: shapely.Geometry) -> tuple[Array, Array, Array]:
    """Cut back a ring (K, 2) wherever it returns along itself, unless the tip lies in `spared`.

    Returns the vertices left, the original edge that leaves each, and the outermost tips (T, 2).
    """
    width = negligible_length(ring, np.ptp(ring, axis=0).max())
    edges, outermost = np.arange(len(ring)), np.empty((0, 2))
    while True:
        is_edge = distances(ring, np.roll(ring, -1, axis=0)) > width
        ring, edges = ring[is_edge], edges[is_edge]
        back, ahead = np.roll(ring, 1, axis=0) - ring, np.roll(ring, -1, axis=0) - ring
        arriving, leaving = np.hypot(*back.T), np.hypot(*ahead.T)
        twice_area = abs(back[:, 0] * ahead[:, 1] - back[:, 1] * ahead[:, 0])
        is_tip = twice_area <= width * np.maximum(arriving, leaving)
        is_tip &= np.sum(back * ahead, axis=1) > 0
        is_tip[is_tip] = ~shapely.contains_xy(spared, *ring[is_tip].T)
        if len(ring) < 3 or not is_tip.any():
            return ring, edges, outermost
        if not len(outermost):
            outermost = ring[is_tip]
        if not is_tip.all():  # of two tips in a row, the second may be none once the first is cut
            is_tip &= ~np.roll(is_tip, 1)
        # What remains of a tip's two edges is a part of the longer.
        takes_next = np.roll(is_tip & (leaving > arriving), -1)
        edges = np.where(takes_next, np.roll(edges, -1), edges)
        ring, edges = ring[~is_tip], edges[~is_tip]
