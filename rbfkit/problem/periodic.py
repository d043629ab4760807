"""Matching periodic sides curve by curve, so that each pair is joined as an interface is."""

from collections.abc import Mapping, Sequence

import numpy as np

from .. import _checks
from .._types import Array
from ..geometry import Domain
from ..geometry.edges import gauss_points
from ..geometry.neighbors import distances
from ..geometry.partition import Piece, contact_distance, partition
from .conditions import Periodic, Robin

_GAUSS = 16  # points on a curve, which give an arc's centroid to rounding
_TRIED = np.array([0.0, 0.13, 0.5, 0.79, 1.0])  # the parameters at which two curves must agree


def with_partners(boundary: Mapping[str, Robin], labels: Sequence[str]) -> dict[str, Robin]:
    """Give each side that a `Periodic` names the same condition, as seen from there."""
    completed = dict(boundary)
    for label, condition in boundary.items():
        if not isinstance(condition, Periodic):
            continue
        if condition.partner == label or condition.partner not in labels:
            raise ValueError(
                f"Periodic on {label!r} must name another label, not {condition.partner!r}. The "
                f"domain's labels are {list(labels)}."
            )
        mirrored = Periodic(label, -condition.jump)
        if completed.setdefault(condition.partner, mirrored) != mirrored:
            raise ValueError(
                f"{condition.partner!r} is periodic with {label!r}, so it takes no condition of "
                "its own. Leave it out of boundary."
            )
    return completed


def join_periods(
    domain: Domain, regions: Sequence[Domain], pieces: list[Piece], boundary: Mapping[str, Robin]
) -> list[Piece]:
    """Cut periodic sides until their junctions face each other, and make their curves twins."""
    partners = {label: c.partner for label, c in boundary.items() if isinstance(c, Periodic)}
    if not partners:
        return pieces
    shifts = {label: shift(domain, label, partner) for label, partner in partners.items()}
    images = []
    for piece in pieces:
        for curve, own in enumerate(piece.domain.curves):
            if own.label in partners:
                images.append(piece.domain.junctions[curve] + shifts[own.label])
    pieces = partition(split_at(domain, np.array(images)), regions)
    for label, partner in partners.items():
        _pair(pieces, label, partner, shifts[label], contact_distance(domain))
    return pieces


def split_at(domain: Domain, points: Array) -> Domain:
    """Return the domain with a junction at each of the points (K, 2) that lies on its boundary."""
    reach = contact_distance(domain)
    _, curve, t, distance = domain.locate(points, reach)
    touches = distance <= reach
    return domain.split(curve[touches], t[touches]) if touches.any() else domain


def shift(domain: Domain, label: str, partner: str) -> Array:
    """Return the vector (2,) from one side's centroid to the other's."""
    (length, start), (other, end) = _measure(domain, label), _measure(domain, partner)
    if abs(length - other) > 1e-6 * length:
        raise ValueError(
            f"The periodic sides do not match: {label!r} is {length:.7g} long, and {partner!r} is "
            f"{other:.7g}. One must be the other, shifted; so draw what crosses one on both."
        )
    return end - start


def _measure(domain: Domain, label: str) -> tuple[float, Array]:
    curves = np.flatnonzero(domain.label_index == domain.labels.index(label))
    t, weights = gauss_points(np.zeros(len(curves)), np.ones(len(curves)), _GAUSS)
    curve = curves.repeat(_GAUSS)
    lengths = weights * domain.speed(curve, t)
    offsets = domain.point(curve, t) - domain.junctions[0]  # which keep their digits on a map
    return float(lengths.sum()), lengths @ offsets / lengths.sum()


def _pair(pieces: list[Piece], label: str, partner: str, way: Array, reach: float) -> None:
    """Enter in the pieces' twins the curve of `partner` that faces each curve of `label`."""
    own, points = _curves(pieces, label, _TRIED)
    others, facing = _curves(pieces, partner, 1 - _TRIED)
    for (piece, curve), sampled in zip(own, points, strict=True):
        gaps = distances(facing, sampled + way).max(axis=1)
        if gaps.min() > 10 * reach:
            raise ValueError(
                f"The periodic sides do not match: shifted by {_checks.place(way)}, the stretch of "
                f"{label!r} around {_checks.place(sampled[2])} misses {partner!r} by "
                f"{gaps.min():.2g}. One must be the other, shifted and not turned."
            )
        pieces[piece].twins[curve] = others[gaps.argmin()]


def _curves(pieces: list[Piece], label: str, t: Array) -> tuple[list[tuple[int, int]], Array]:
    """List the pieces and numbers of a label's curves, with their points (C, T, 2) at t (T,)."""
    places, points = [], []
    for number, (domain, _, _) in enumerate(pieces):
        for curve, own in enumerate(domain.curves):
            if own.label == label:
                places.append((number, curve))
                points.append(domain.point(np.full(len(t), curve), t))
    return places, np.array(points)
