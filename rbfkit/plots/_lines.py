"""The lines of a drawing, each kind in a style of its own, and their key.

A boundary is solid. Where its far side is too near to see, as in a slit or a thin hole, it is
heavy, and a hole that is too small to see is ringed. An interface is dashed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from .._types import Array
from ..geometry import Domain
from ._style import BLACK, INK
from ._view import View

UNSEEN = 0.007  # of a map's longer side: about three pixels
RING: dict[str, Any] = {"marker": "o", "s": 22, "facecolors": "white", "linewidths": 1.2}

_BOUNDARY: dict[str, Any] = {"color": INK, "linewidth": 1.0}
_STYLES: dict[str, dict[str, Any]] = {
    "slit or thin hole": {"color": BLACK, "linewidth": 2.4},
    "interface": {"color": INK, "linewidth": 0.9, "linestyle": (0, (4, 3))},
    "axis": {"color": INK, "linewidth": 0.9, "linestyle": (0, (9, 2, 1.5, 2))},
}
_CASING = 1.1  # points of white around a line, which then shows on dark colours too
_WIDE = 1.5  # a map of this shape has room under it for three names in a row
_OBLIQUE = np.array([np.cos(1), np.sin(1)])  # a direction to which no drawn line is square


def outline(domain: Domain) -> Path:
    """Return the boundary as one path. Holes run clockwise, so filling it leaves them out."""
    rings = (Path(np.vstack([ring, ring[:1]]), closed=True) for ring in domain.rings)
    return Path.make_compound_path(*rings)


def frame(ax: Axes, domain: Domain, view: View) -> PathPatch:
    """Fit the axes to the view, draw the boundary as a solid line, and return that."""
    edge = PathPatch(outline(domain), fill=False, zorder=3, **_BOUNDARY)
    ax.add_artist(edge)
    view.apply(ax)
    return edge


def segments_of(domain: Domain) -> Array:
    """Return the ends (S, 2, 2) of the segments of the boundary's polyline."""
    return np.array(domain.walls.segments).reshape(-1, 2, 2)


def dashes_in_view(segments: Array, view: View, step: Array) -> tuple[Array, Array]:
    """Cut what is in view of segments (S, 2, 2) into dashes of at most `step` (2,) in x and y.

    Returns the dashes' ends (K, 2, 2), and the segment (K,) of each.
    """
    starts, chords = segments[:, 0], segments[:, 1] - segments[:, 0]
    corners = np.reshape(view.window, (2, 1, 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = (corners - starts) / chords
    # A segment along a side of the window has a NaN, and so is not in view.
    first = crossings.min(axis=0).max(axis=1).clip(0, 1)
    last = crossings.max(axis=0).min(axis=1).clip(0, 1)
    shares = np.where(last > first, last - first, 0)
    counts = np.ceil(shares * abs(chords / step).max(axis=1)).astype(int)
    owner = np.repeat(np.arange(len(segments)), counts)
    rank = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    t = first[owner, None] + (rank[:, None] + [0, 1]) * (shares[owner] / counts[owner])[:, None]
    return starts[owner, None] + t[..., None] * chords[owner, None], owner


def outward(segments: Array, view: View) -> Array:
    """Return vectors (S, 2) that are drawn square to segments, as long as the map's longer side."""
    dx, dy = ((segments[:, 1] - segments[:, 0]) / view.units).T
    return np.column_stack([dy, -dx]) / np.hypot(dx, dy)[:, None] * view.units


def thin_gaps(domain: Domain, view: View) -> tuple[Array, Array]:
    """Find the faces of slits, and of gaps that look like them. Returns as `dashes_in_view`."""
    segments = segments_of(domain)
    dashes, owner = dashes_in_view(segments, view, UNSEEN * view.units)
    beyond = dashes.mean(axis=1) + UNSEEN * outward(segments, view)[owner]
    is_thin = domain.contains(*beyond.T)
    # In a deep zoom, a chord of a curved side lies well within the domain.
    is_thin &= domain.sagittas[owner] < UNSEEN * view.units.min()
    firsts, is_small = _ring_starts(domain), _is_small(domain, view)
    is_thin &= ~is_small[np.searchsorted(firsts, owner, side="right") - 1]
    return dashes[is_thin], owner[is_thin]


def small_holes(domain: Domain, view: View) -> Array:
    """Return the first segment (K,) of each hole in view that is too small to see."""
    firsts = _ring_starts(domain)[_is_small(domain, view)]
    points = segments_of(domain)[firsts, 0]
    return firsts[((points >= view.window[:2]) & (points <= view.window[2:])).all(axis=1)]


def _ring_starts(domain: Domain) -> Array:
    return np.cumsum([0] + [len(ring) for ring in domain.rings[:-1]])


def _is_small(domain: Domain, view: View) -> Array:
    sizes = np.array([np.ptp(ring, axis=0) for ring in domain.rings])
    return (sizes / view.units).max(axis=1) < UNSEEN


def touched(segments: Array, view: View, x: Array, y: Array) -> Array:
    """Say which points of an even grid, x (X,) by y (Y,), are nearest to a segment, as (Y, X).

    With those left out, no two neighbours in the grid have a segment between them.
    """
    step = np.array([x[1] - x[0], y[1] - y[0]])
    dashes, _ = dashes_in_view(segments, view, step / 4)
    column, row = np.rint((dashes.reshape(-1, 2) - [x[0], y[0]]) / step).astype(int).T
    mask = np.zeros((len(y), len(x)), bool)
    mask[row.clip(0, len(y) - 1), column.clip(0, len(x) - 1)] = True
    return mask


def draw_features(
    ax: Axes, domain: Domain, view: View, parts: Sequence[Domain] = (), axisymmetric: bool = False
) -> list[Line2D]:
    """Draw slits, small holes, the interfaces between `parts` and the axis, and return a key."""
    segments = segments_of(domain)
    on_axis = (abs(segments[..., 0]) <= domain.edge_width).all(axis=1) & axisymmetric
    on_axis &= view.window[0] <= domain.edge_width
    inner = np.concatenate([segments[:0], *(_interfaces(part, domain) for part in parts)])
    _, in_view = dashes_in_view(inner, view, view.units)
    found = {
        "slit or thin hole": thin_gaps(domain, view)[0],
        "interface": inner[np.unique(in_view)],
        "axis": segments[on_axis],
    }
    key = []
    if len(found["interface"]):
        key.append(Line2D([], [], label="boundary", **_BOUNDARY))
    for name, ends in found.items():
        if len(ends):
            _draw_cased(ax, ends, name)
            key.append(Line2D([], [], label=name, **_STYLES[name]))
    holes = segments[small_holes(domain, view), 0]
    if len(holes):
        ax.scatter(*holes.T, edgecolors=BLACK, zorder=5, gid="small hole", **RING)
        ring: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": BLACK, "linestyle": ""}
        key.append(Line2D([], [], label="small hole", **ring))
    return key


def _interfaces(part: Domain, whole: Domain) -> Array:
    """Return half of a part's inner segments (S, 2, 2).

    Its neighbours run along them the other way, and so give the other half. Drawn twice, the
    dashes would fill each other's gaps.
    """
    is_inner = ~np.isin(part.labels, whole.labels)[part.label_index]
    segments = segments_of(part)[is_inner[part.segment_curve]]
    return segments[(segments[:, 1] - segments[:, 0]) @ _OBLIQUE > 0]


def _draw_cased(ax: Axes, segments: Array, name: str) -> None:
    # Joined up, so that the pattern of dashes runs on from one segment to the next.
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments)))
    points, line = shapely.get_coordinates(lines, return_index=True)
    path = Path(points, np.where(np.diff(line, prepend=-1), Path.MOVETO, Path.LINETO))
    style = _STYLES[name]
    casing: dict[str, Any] = {"color": "white", "linewidth": style["linewidth"] + _CASING}
    zorder = {"interface": 2.5, "axis": 3.1}.get(name, 3.5)  # the boundary's is 3
    ax.add_artist(PathPatch(path, fill=False, zorder=zorder, **casing))
    ax.add_artist(PathPatch(path, fill=False, zorder=zorder, gid=name, **style))


def draw_key(ax: Axes, view: View, key: list[Line2D]) -> None:
    """Name the kinds of line, under the axes."""
    if key:
        clearance = 3.9 if ax.get_aspect() == 1 else 5.3  # font sizes: ticks, label, scale's note
        ax.legend(
            handles=key,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=clearance,
            ncols=3 if view.shape > _WIDE else 2,
            fontsize="small",
            frameon=False,
        )
