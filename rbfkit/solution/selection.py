"""What a user means by `where`: the domain, a region or a label."""

import zlib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..problem import Region
from .fields import Piece
from .fluxes import labelled

if TYPE_CHECKING:
    from .result import Solution

Where = Region | str | int | None


class RegionTag(NamedTuple):
    """What a solution keeps of a region, to know it again.

    That is its name, its area and bounds, and a checksum of its `outline`, which tells apart the
    two halves of a square. Older files have none.
    """

    name: str
    extent: list[float]
    outline: int | None = None

    @classmethod
    def of(cls, region: Region) -> "RegionTag":
        """Make the tag of a region."""
        domain = region.domain
        outline = zlib.crc32(np.vstack(domain.rings).tobytes())
        return cls(region.name, [domain.area, *domain.bounds], outline)


class Selection(NamedTuple):
    """Some pieces: the whole of each, or only its curves that have the `label`."""

    pieces: list[Piece]
    label: str | None = None


def require_plane(solution: "Solution") -> None:
    """Refuse a question that only solutions in the plane can answer."""
    if solution.domain.dimension != 2:
        raise ValueError(
            "Integrals, fluxes and extremes are computed in 2D only. In "
            f"{solution.domain.dimension}D, work from the solution's values and gradient at points."
        )


def select(solution: "Solution", where: Where, may_be_empty: bool = False) -> Selection:
    """Find the pieces that `where` names. A name that has both meanings is the region's."""
    require_plane(solution)
    if where is None:
        return Selection(list(solution._pieces))
    if not isinstance(where, Region | str) and not hasattr(where, "__index__"):
        raise TypeError(f"Expected a label, a region or None, not {where!r}. {_names(solution)}")
    if numbers := _region_numbers(solution, where):
        pieces = [piece for piece in solution._pieces if piece.region in numbers]
        if not pieces and not may_be_empty:
            raise ValueError(f"Nothing is left of the region {where!r}: other regions cover it.")
        return Selection(pieces)
    if isinstance(where, str) and where in solution.domain.labels:
        return Selection([p for p in solution._pieces if labelled(p, where).any()], where)
    missing = f"There is no region {where!r}"
    if isinstance(where, str):
        missing += f", and no part of the boundary is labelled {where!r}"
    raise ValueError(f"{missing}. {_names(solution)}")


def _region_numbers(solution: "Solution", region: Region | str | int) -> list[int]:
    tags = solution._regions
    if not isinstance(region, Region):
        named = [k for k, tag in enumerate(tags) if region in (k, tag.name or k)]
        return [-1] if region == -1 else named
    wanted = RegionTag.of(region)
    alike = [k for k, tag in enumerate(tags) if (tag.name, tag.extent) == wanted[:2]]
    same = [k for k in alike if tags[k].outline == wanted.outline]
    if len(alike) > 1 and not same:
        raise ValueError(f"The regions {alike} have the same area and bounds. Give its number.")
    return same or alike


def _names(solution: "Solution") -> str:
    regions = [tag.name or number for number, tag in enumerate(solution._regions)]
    return (
        f"The domain's labels are {list(solution.domain.labels)}. "
        f"The problem's regions are {regions}."
    )
