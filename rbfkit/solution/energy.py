"""The integral of ``grad u . k grad u``, which is unbounded beside singular corners.

A smooth cutoff splits the integrand there. The share at each corner is integrated in polar
coordinates and in log r, and what remains is smooth enough for the cells of the whole piece.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from .. import _checks
from .._types import Array
from ..geometry import Domain
from ..geometry.curves import as_vectors
from ..geometry.edges import gauss_points
from ..geometry.linear_maps import mapped
from ..geometry.neighbors import Neighbors, distances
from ..geometry.nodes import NodeSet
from ..geometry.places import as_places
from ..geometry.quadrature import integrate
from . import poles
from .fields import Piece
from .neighborhoods import cell_lengths, even_plane, rings
from .quantities import girth
from .selection import Selection

_STRONG = 0.9  # from this exponent on, the cells alone do as well
_WIDEST = 4.0  # spacings, the radius of a cutoff that the cells resolve at once
_FLATNESS = 5  # derivatives of the cutoff that vanish at either end
_PANEL = np.log(3.0)  # in log r
_DEEPEST = 1e4  # roundings from a corner, within which the coordinates blur its distance
_LEAST_ORDER = 4  # Gauss points on a panel, in log r or in the angle; each digit adds one
_PANELS_PER_STRETCH = 8  # more in the angle, so that a point still gains a digit around a slit
_SIDE_STEPS = 6  # to find the point of a curved side at a given distance from its corner


class _Fan(NamedTuple):
    """A singular junction, the radius of its cutoff, and the least exponent of u there.

    A tensor k makes u round in coordinates that are longer one way by the factor `stretch`.
    """

    junction: int
    radius: float
    exponent: float
    stretch: float


def energy(pieces: Sequence[Piece], axisymmetric: bool, accuracy: float) -> float:
    """Integrate over all pieces, to a relative accuracy."""
    if cause := _divergence(pieces):
        _checks.warn(f"The energy is infinite, {cause}", RuntimeWarning)
        return np.inf
    return sum(_of_piece(piece, axisymmetric, accuracy) for piece in pieces)


def _divergence(pieces: Sequence[Piece]) -> str:
    for source in poles.sources(Selection(list(pieces))):
        return (
            f"because of the point source at {_checks.place(source.point)}. Give the source its "
            "true size, as a Region or a hole."
        )
    for piece in pieces:
        for point in piece.nodes.domain.junctions[poles.jumps(piece)]:
            return (
                f"since the Dirichlet data jumps at {_checks.place(point)}. Part the two values "
                "by an insulated gap."
            )
    return ""


def _of_piece(piece: Piece, axisymmetric: bool, accuracy: float) -> float:
    solved, matrix = even_plane(piece)  # the map keeps areas
    nodes, domain, inverse = solved.nodes, solved.nodes.domain, np.linalg.inv(matrix)

    def density(places: NodeSet) -> Array:
        gradient = mapped(matrix.T, solved.at(places, gradient=True)[1:].T)
        around = girth(mapped(inverse, places.points), axisymmetric)
        weight = solved.conductivity_at(places) * around
        return weight * np.sum(gradient * solved.conducted(places, gradient), axis=1)

    spacing = rings(solved)[1]
    fans = _fans(solved, spacing)
    centers = domain.junctions[[fan.junction for fan in fans]]
    radii = np.array([fan.radius for fan in fans])

    def remainder(points: Array) -> Array:
        values = density(as_places(domain, points))
        if fans:
            nearest = Neighbors(centers).nearest(1, points)[:, 0]
            values *= 1 - _cutoff(distances(points, centers[nearest]) / radii[nearest])
        return values

    roughly = float(density(nodes) @ (spacing * cell_lengths(solved)))
    if not roughly:
        return 0.0
    at_corners = sum(_over_fan(domain, fan, density, accuracy) for fan in fans)
    return at_corners + integrate(remainder, nodes, accuracy * roughly)


def _cutoff(r: Array) -> Array:
    """Fall smoothly from 1 at r = 0 to 0 at r = 1."""
    from scipy.special import betainc  # slow to import

    return 1 - betainc(_FLATNESS, _FLATNESS, np.minimum(r, 1))


def _fans(piece: Piece, spacing: Array) -> list[_Fan]:
    """List the strongly singular junctions, with radii within which only their own sides lie."""
    domain, fans = piece.nodes.domain, []
    walls = shapely.linestrings(domain.walls.segments[:, :4].reshape(-1, 2, 2))
    for terms, _, _ in poles.singularities(piece):
        exponent, gaps = terms.exponents().min(), distances(domain.junctions, terms.origin)
        junction = int(gaps.argmin())
        if not 0 < exponent < _STRONG or gaps[junction] > domain.finest_spacing:
            continue
        sides = [junction, domain.preceding[junction]]
        others = walls[~np.isin(domain.segment_curve, sides)]
        room = shapely.distance(shapely.Point(terms.origin), others).min(initial=np.inf)
        h = spacing[piece.cloud.neighbors.nearest(1, terms.origin[None])[0, 0]]
        radius = min(_WIDEST * h, room / 2, domain.lengths[sides].min() / 3)
        if radius > _DEEPEST * domain.rounding:
            stretch = float(np.linalg.cond([terms.frame.real, terms.frame.imag]))
            fans.append(_Fan(junction, radius, exponent, stretch))
    return fans


def _over_fan(
    domain: Domain, fan: _Fan, density: Callable[[NodeSet], Array], accuracy: float
) -> float:
    """Integrate the density times the cutoff. Within the last radius, it is a pure power of r."""
    order = _LEAST_ORDER + int(-np.log10(accuracy))
    depth = min(-np.log(accuracy) / fan.exponent, np.log(fan.radius / _DEEPEST / domain.rounding))
    cuts = np.linspace(-depth, 0, 2 + int(depth / _PANEL))
    log_r, weights = gauss_points(cuts[:-1], np.diff(cuts), order)
    r = fan.radius * np.exp(np.append(log_r, -depth))
    weights = np.append(weights, 1 / (2 * fan.exponent)) * r**2 * _cutoff(r / fan.radius)

    first = _towards_side(domain, fan.junction, 0.0, r)
    last = _towards_side(domain, domain.preceding[fan.junction], 1.0, r)
    angle = domain.angles[fan.junction]
    angles = angle + np.angle(last / first * np.exp(-1j * angle))
    panels = 2 + round(_PANELS_PER_STRETCH * (fan.stretch - 1))
    shares, across = gauss_points(np.arange(panels) / panels, np.full(panels, 1 / panels), order)
    offsets = (r * first)[:, None] * np.exp(1j * np.outer(angles, shares))
    points = domain.junctions[fan.junction] + as_vectors(offsets.ravel())
    values = density(as_places(domain, points)).reshape(offsets.shape)
    return float((weights * angles) @ values @ across)


def _towards_side(domain: Domain, side: int, end: float, r: Array) -> Array:
    """Return the complex directions (K,) from an end of a curve to its points at distances (K,)."""
    curve = np.full(len(r), side)
    corner = domain.point(curve, np.full(len(r), end))
    way = r / domain.lengths[side]
    for _ in range(_SIDE_STEPS):
        chords = (domain.point(curve, abs(end - way)) - corner) @ [1, 1j]
        way = way * r / abs(chords)
    return chords / abs(chords)
