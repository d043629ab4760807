"""What the paper's loop asks of a domain, in any dimension."""

from typing import Protocol

from .._types import Array
from .domain import Location


class AnyDomain(Protocol):
    """A plane `Domain`, or a `Solid` in 1D or 3D.

    The boundary consists of labelled sides: curves in the plane, and faces otherwise. A point on
    it is named by its side and a parameter t, whose form only the domain knows.
    """

    dimension: int
    labels: tuple[str, ...]
    label_index: Array  # each side's place in `labels`
    bounds: tuple[float, ...]  # the lower corner, then the upper
    size: float
    is_convex: bool
    finest_spacing: float  # that rounding allows

    def locate(self, points: Array, /) -> Location:
        """Say which points (K, d) are inside, and name those on the boundary."""

    def point(self, side: Array, t: Array, /) -> Array:
        """Return the boundary points (K, d) that are so named."""

    def normal(self, side: Array, t: Array, /) -> Array:
        """Return their outward unit normals (K, d)."""

    def anchors(self, side: Array, t: Array, /) -> Array:
        """Return their stand-ins (K, d) for lines of sight, just inside the domain."""

    def visible(self, eyes: Array, anchors: Array, candidates: Array, /) -> Array:
        """Say which ``anchors[candidates]`` (K, n) are in sight of eyes (K, d)."""
