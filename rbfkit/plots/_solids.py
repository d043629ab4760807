"""Drawing in other dimensions: curves in 1D, and slices and nodes in 3D."""

from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .. import _checks
from .._types import Array
from ..geometry import Solid
from ..geometry.neighbors import Neighbors
from ..solution import Level, Solution
from ._contours import checked_contours
from ._fields import centers, color_scale
from ._keywords import check_keywords
from ._style import INK, PALETTE, axes_or_new, plain, tidy_ticks
from ._view import checked_window

_NAMES = ("x", "y", "z")
_CURVE_POINTS = 1000  # beside the nodes
_DOTS = 1500  # on each face of a solid's picture
_INK = 10_000  # square points, shared among the nodes in perspective
_SLICE = (*_NAMES, "window", "cmap", "vmin", "vmax", "colorbar", "label", "resolution", "contours")
_DOT_STYLE = ("color", "c", "s", "marker")


class Plane(NamedTuple):
    """The points whose coordinate number `axis` has a `value`."""

    axis: int
    value: float

    @classmethod
    def chosen(cls, solid: Solid, options: dict[str, Any]) -> "Plane":
        """Take x, y or z out of a user's options. The default is halfway up z."""
        lower, upper = np.reshape(solid.bounds, (2, 3))
        given = [name for name in _NAMES if name in options]
        if not given:
            return cls(2, (lower[2] + upper[2]) / 2)
        if len(given) > 1:
            raise ValueError(f"A slice fixes one of x, y and z, not {' and '.join(given)}.")
        (name,), axis = given, _NAMES.index(given[0])
        value = _checks.real(options.pop(name), name)
        if not lower[axis] <= value <= upper[axis]:
            raise ValueError(
                f"{name} must be from {lower[axis]:g} to {upper[axis]:g}, not {value}."
            )
        return cls(axis, value)

    def frame(self, ax: Axes, solid: Solid, window: Any) -> tuple[float, ...]:
        """Set up the axes, and return the window that they show."""
        if window is None:
            window = np.delete(np.reshape(solid.bounds, (2, 3)), self.axis, axis=1).ravel()
        x0, y0, x1, y1 = checked_window(window)
        across, up = np.delete(_NAMES, self.axis)
        ax.set(xlim=(x0, x1), ylim=(y0, y1), xlabel=across, ylabel=up, aspect="equal")
        return x0, y0, x1, y1

    def __str__(self) -> str:
        return f" at {_NAMES[self.axis]} = {self.value:.4g}"


def draw_solid(
    solution: Solution, what: str, level: Level, ax: Axes | None, style: dict, options: dict
) -> tuple[Axes, str]:
    """Draw a field or the nodes of a level. Returns the axes, and the slice's name for a title."""
    solid, call = solution.domain, f"plot({what!r})"
    if solid.dimension == 1:
        known = _DOT_STYLE if what == "nodes" else ("color", "label")
        check_keywords(call, options, ("ax", "level", "title", *known))
        return _curve(axes_or_new(ax), solution, what, level, options), ""
    if what == "nodes":
        check_keywords(call, options, ("ax", "level", "title", *_NAMES, "window", *_DOT_STYLE))
        return _nodes(ax, solid, level, options)
    check_keywords(call, options, ("ax", "level", "title", *_SLICE, "decades"))
    plane, ax = Plane.chosen(solid, options), axes_or_new(ax)
    _slice(ax, solid, plane, _field(solution, what, level), **style | options)
    return ax, str(plane)


def _field(solution: Solution, what: str, level: Level) -> Callable[[Array], Array]:
    if what == "flux":
        return lambda points: np.linalg.norm(solution.gradient(*points.T), axis=0)
    if what == "solution" and level is solution.level:
        return lambda points: solution(*points.T)
    values = level.values if what == "solution" else getattr(level, what)
    return lambda points: values[Neighbors(level.nodes).nearest(1, points)[:, 0]]


def _curve(ax: Axes, solution: Solution, what: str, level: Level, options: dict) -> Axes:
    nodes = level.nodes[:, 0]
    if what == "nodes":
        ax.scatter(nodes, level.spacing, **_dots(6, options))
    else:
        left, right = solution.domain.bounds
        between = np.linspace(left, right, _CURVE_POINTS)
        is_inside = solution.domain.contains(between)
        is_smooth = what in ("solution", "flux") and level is solution.level
        # Points outside the domain break the line.
        x = np.union1d(nodes, between if is_smooth else between[~is_inside])
        values = _field(solution, what, level)(x[:, None])
        ax.plot(x, np.where(solution.domain.contains(x), values, np.nan), **options)
    names = {"solution": "u", "flux": "|du/dx|", "nodes": "h", "spacing": "h"}
    ax.set(xlabel="x", ylabel=names.get(what, what))
    if what not in ("solution", "flux") and ax.dataLim.ymax > 0:
        ax.set_yscale("log", nonpositive="mask")
    return ax


def _slice(
    ax: Axes,
    solid: Solid,
    plane: Plane,
    field: Callable[[Array], Array],
    *,
    window: Any = None,
    resolution: int = 160,
    label: str = "",
    colorbar: bool = True,
    contours: Any = None,
    decades: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
) -> None:
    resolution = _checks.integer(resolution, "resolution", 2)
    x0, y0, x1, y1 = plane.frame(ax, solid, window)
    x, y = np.meshgrid(centers(x0, x1, resolution), centers(y0, y1, resolution))
    points = np.insert(np.column_stack([x.ravel(), y.ravel()]), plane.axis, plane.value, axis=1)
    inside, values = solid.locate(points).inside, np.full(len(points), np.nan)
    if not inside.any():
        raise ValueError(f"The slice{plane} shows nothing of the domain. Move it, or the window.")
    values[inside] = field(points[inside])
    norm, values = color_scale(values, decades, vmin, vmax), values.reshape(x.shape)
    shown = values if decades is None else np.maximum(abs(values), norm.inverse(0.0))
    image = ax.imshow(shown, cmap, norm, origin="lower", extent=(x0, x1, y0, y1))
    if contours is not None:
        ax.contour(x, y, values, checked_contours(contours), colors="white", linewidths=0.6)
    if colorbar:
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.045, 0, 0.045, 1)))
        plain(bar.ax.set_ylabel(label))
        tidy_ticks(bar.ax.yaxis)


def _nodes(ax: Any, solid: Solid, level: Level, options: dict) -> tuple[Axes, str]:
    """Draw all nodes in perspective, or on flat axes those within their spacing of a slice."""
    is_sliced = not {*_NAMES, "window"}.isdisjoint(options)
    if not is_sliced and (ax is None or ax.name == "3d"):
        ax = _in_perspective(ax, solid)
        size = float(np.clip(_INK / len(level.nodes), 1, 6))
        ax.scatter(*level.nodes.T, alpha=0.6, **_dots(size, options))
        return ax, ""
    plane, ax = Plane.chosen(solid, options), axes_or_new(ax)
    plane.frame(ax, solid, options.pop("window", None))
    style = _dots(4, options)
    near = abs(level.nodes[:, plane.axis] - plane.value) < level.spacing
    for name in ("c", "s"):
        if np.shape(style.get(name, 0)) == near.shape:
            style[name] = np.asarray(style[name])[near]
    ax.scatter(*np.delete(level.nodes[near], plane.axis, axis=1).T, **style)
    return ax, f", those{plane}"


def _dots(size: float, options: dict) -> dict[str, Any]:
    return {"s": size, "linewidths": 0} | ({} if "c" in options else {"color": INK}) | options


def _in_perspective(ax: Any, solid: Solid) -> Any:
    if ax is None:
        ax = plt.figure(layout="constrained").add_subplot(projection="3d")
    if ax.name != "3d":
        raise TypeError("A domain in 3D needs axes that were made with projection='3d'.")
    ax.set(xlabel="x", ylabel="y", zlabel="z")
    ax.locator_params(nbins=3)
    ax.set_box_aspect(np.ptp(np.reshape(solid.bounds, (2, 3)), axis=0), zoom=0.8)
    return ax


def plot_solid(solid: Solid, ax: Any = None) -> Axes:
    """Draw a solid's boundary as dots, coloured by label, so that cavities show through it."""
    d = solid.dimension
    shares = np.random.default_rng(0).random((_DOTS if d == 3 else 1, d - 1))
    faces, points, _ = solid.sample_boundary(shares)
    if d == 3:
        ax, size = _in_perspective(ax, solid), 2
    else:
        ax, size, points = axes_or_new(ax), 40, np.column_stack([points, 0 * points])
        ax.plot(np.sort(points[:, 0]).reshape(-1, 2).T, [0, 0], color="0.8", zorder=0)
        ax.set(xlabel="x", yticks=[])
    dots = []
    for index in range(len(solid.labels)):
        own = points[solid.label_index[faces] == index]
        dots.append(ax.scatter(*own.T, s=size, lw=0, color=PALETTE[index % len(PALETTE)]))
    legend = ax.legend(dots, ["-"] * len(dots), markerscale=np.sqrt(40 / size), loc="upper left")
    for text, label in zip(legend.get_texts(), solid.labels, strict=True):
        plain(text).set_text(label)
    return ax
