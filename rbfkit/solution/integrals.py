"""Integrals and means of u, or of a user's function of it, over regions and labels."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array
from ..geometry.edges import integral_along
from ..geometry.nodes import NodeSet
from ..geometry.places import as_places
from ..geometry.quadrature import integrate, warn_of_doubt
from ..problem.dependence import required_parameters
from . import poles, quantities
from .fields import Piece
from .fluxes import boundary_rule, labelled
from .quantities import girth, measure
from .selection import Selection

Integrand = Callable[[Array, Array, Array], Any]


def integral(
    selection: Selection, of: Integrand | None, axisymmetric: bool, accuracy: float, span: float
) -> float:
    """Integrate u or ``of(x, y, u)``, as if u were uncertain by `accuracy` in a range `span`."""
    if of is not None and not callable(of):
        raise TypeError(f"of must be a function of (x, y, u), not {of!r}.")
    if "u" in (names := required_parameters(of))[:2]:
        raise TypeError(f"of must take (x, y, u) in that order, not ({', '.join(names)}).")
    pieces, label = selection
    if of is None:
        if label is None:
            return quantities.integral(pieces, axisymmetric, accuracy)
        return _along(pieces, label, axisymmetric)[0]
    if label is None:
        return sum(_over(piece, of, axisymmetric, accuracy / span) for piece in pieces)
    return sum(_over_label(piece, label, of, axisymmetric, accuracy, span) for piece in pieces)


def mean(selection: Selection, axisymmetric: bool, accuracy: float) -> float:
    """Average u. The axis of a body of revolution has no area, so there it is by length."""
    pieces, label = selection
    if label is None:
        return quantities.mean(pieces, axisymmetric, accuracy)
    total, size = _along(pieces, label, axisymmetric)
    rounding = sum(piece.nodes.domain.edge_width * piece.nodes.domain.perimeter for piece in pieces)
    if axisymmetric and size <= 2 * np.pi * rounding:
        if on_axis := poles.sources(selection):
            _checks.warn(
                f"The mean along {label!r} is infinite, since a point source lies on it at "
                f"{_checks.place(on_axis[0].point)}.",
                RuntimeWarning,
            )
            return sum(source.limit for source in on_axis)
        total, size = _along(pieces, label, axisymmetric=False)
    return total / size


def _along(pieces: list[Piece], label: str, axisymmetric: bool) -> tuple[float, float]:
    """Return the integral of u over a label, and the label's length or area."""
    total = size = 0.0
    for piece in pieces:
        edge, weights = boundary_rule(piece, labelled(piece, label))
        weights = weights * girth(edge.points, axisymmetric)
        total += float(weights @ piece.at(edge)[0])
        size += float(weights.sum())
    return total, size


def _over_label(
    piece: Piece, label: str, of: Integrand, axisymmetric: bool, accuracy: float, span: float
) -> float:
    def weighted(places: NodeSet) -> Array:
        return _sample(piece, of, places) * girth(places.points, axisymmetric)

    chosen = labelled(piece, label)
    edge, weights = boundary_rule(piece, chosen)
    values, moved = _sample(piece, of, edge), np.column_stack([edge.points, *piece.at(edge)])
    moved[:, 2] += accuracy
    # Where u is about zero, as on a grounded side, only this keeps its noise from being chased.
    changes = np.nan_to_num(
        _checks.sample(of, moved, "of", finite=False) - values, posinf=0, neginf=0
    )
    allowed = np.maximum(abs(values) * accuracy / span, abs(changes))
    tolerance = float(weights @ (allowed * girth(edge.points, axisymmetric)))
    value, doubt = integral_along(weighted, piece.nodes, chosen, tolerance)
    warn_of_doubt(doubt, tolerance)
    return value


def _over(piece: Piece, of: Integrand, axisymmetric: bool, relative_accuracy: float) -> float:
    nodes, sample = piece.nodes, partial(_sample, piece, of)

    def weighted(points: Array) -> Array:
        return sample(as_places(nodes.domain, points)) * girth(points, axisymmetric)

    typical = abs(sample(nodes[~nodes.on_boundary])).mean() or 1.0
    return integrate(weighted, nodes, relative_accuracy * typical * measure(nodes, axisymmetric))


def _sample(piece: Piece, of: Integrand, places: NodeSet) -> Array:
    u = piece.at(places)[0]
    arguments = np.column_stack([places.points, u])
    values = _checks.sample(of, arguments, "of(x, y, u)", finite=False)
    if not np.isfinite(values).all():
        first = np.isfinite(values).argmin()
        raise ValueError(
            f"of(x, y, u) is not finite at {_checks.place(places.points[first])}, where u is "
            f"{u[first]:.6g}. Define it there: u may leave its true range by the tolerance."
        )
    return values
