"""The greatest and the least value of a solution."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _checks
from .._types import Array
from ..geometry.neighbors import distances
from ..geometry.nodes import NodeSet
from . import poles
from .fields import Piece
from .fluxes import labelled
from .search import Summit, highest_inside, highest_on_curves
from .selection import Selection


@dataclass(frozen=True)
class Extremum:
    """A greatest or least value. ``float(extremum)`` is its `value`.

    Attributes
    ----------
    value : float
    point : (x, y)
        Where it is taken, or one such place.
    error_estimate : float
        Of `value`, or NaN if the solution has no estimate. For an infinite value it is 0, or
        infinite if the solution is too rough to be sure.
    """

    value: float
    point: tuple[float, ...]
    error_estimate: float

    @classmethod
    def at(cls, point: Array, value: float, error_estimate: float = 0.0) -> "Extremum":
        """Make one of plain floats, at a point (2,)."""
        return cls(float(value), tuple(point.tolist()), float(error_estimate))

    def __float__(self) -> float:
        return self.value


def extreme_value(selection: Selection, sign: int, error: float, accuracy: float) -> Extremum:
    """Find the greatest u if `sign` is 1, or the least if it is -1, to within `accuracy`."""
    for point, limit in poles.sources(selection):
        if sign * limit > 0:
            _checks.warn(
                f"The {'maximum' if sign > 0 else 'minimum'} is infinite, at the point source at "
                f"{_checks.place(point)}. For a finite one, give the source its true size, as a "
                "Region or a hole.",
                RuntimeWarning,
            )
            return Extremum.at(point, limit)
    summits = [_summit(piece, selection.label, sign, accuracy) for piece in selection.pieces]
    height, place = max(summits, key=lambda summit: summit.height)
    return Extremum.at(place.points[0], sign * height, error)


def _summit(piece: Piece, label: str | None, sign: int, accuracy: float) -> Summit:
    height = partial(_signed_values, piece, poles.sources(Selection([piece])), sign)
    summit = highest_on_curves(piece, height, curves_of(piece, label), poles.jumps(piece), accuracy)
    if label is not None:
        return summit
    return highest_inside(piece, height, height(piece.nodes), summit, accuracy)


def curves_of(piece: Piece, label: str | None) -> Array:
    """Mask the curves (C,) of a piece that have a label, or all of them."""
    if label is None:
        return np.ones(len(piece.nodes.domain.curves), bool)
    return labelled(piece, label)


def _signed_values(piece: Piece, sources: list[poles.Source], sign: int, places: NodeSet) -> Array:
    heights = sign * piece.at(places)[0]
    for point, _ in sources:
        # On a source itself the infinite term is left out, and what remains means nothing.
        heights[distances(places.points, point) == 0] = heights.min()
    return heights
