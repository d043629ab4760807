"""A point source's own term, whose coefficient is its strength."""

from collections.abc import Sequence

import numpy as np

from ... import _checks
from ..model.material import Material
from .fans import Fan, sides_of
from .frames import leading_part, wall_phase
from .terms import Corner, Sector, Source, Term, growth


def sources_inside(material: Material, name: tuple[int, int]) -> list[Corner]:
    """Return a source with its own term, and then with any terms that go with it.

    Its `name` is the number of its material, and its own number there.
    """
    point = np.array(material.sources[name[1]].point, float)
    (frame,), (factor,), (length,) = leading_part(material, point[None])
    sector = Sector(name[0], -1, point, point, frame, 2 * np.pi, factor, length, np.ones(2))
    corners = [Corner([sector], source=Source(*name, _logarithm(material, [sector], [factor])))]
    return corners if material.is_harmonic else [*corners, Corner([sector], is_harmonic=False)]


def source_on_sides(
    materials: Sequence[Material], name: tuple[int, int], fan: Fan, sectors: list[Sector]
) -> Corner:
    """Return a source at a junction. Its flux is radial, so that none crosses a straight side."""
    sides, owner = sides_of(materials, fan), materials[name[0]]
    _require_radial_flow(_checks.place(owner.stated.sources[name[1]].point), sides, fan, sectors)
    factors = [leading_part(materials[s.material], s.anchor[None])[1][0] for s in sectors]
    if not any(material.is_axis[curve] for material, curve in sides):
        return Corner(sectors, source=Source(*name, _logarithm(owner, sectors, factors)))

    # A point in space, whose -1 / r is the kernel's E at delta = -1, less a constant.
    sectors = [sector._replace(frame=sector.frame / owner.domain.size) for sector in sectors]
    outflow = sum(map(_through_cone, [owner] * len(sectors), sectors, factors))
    term = Term(-1, 0, 0, -1.0, 0.0, np.full(len(sectors), 1 / outflow))
    return Corner(sectors, source=Source(*name, term))


def _require_radial_flow(
    point: str, sides: list[tuple[Material, int]], fan: Fan, sectors: list[Sector]
) -> None:
    """Refuse a source whose own term cannot meet the conditions on the sides at its junction."""
    for material, curve in sides:
        if material.links.resistance[curve] or (material.is_outer & material.is_dirichlet())[curve]:
            raise ValueError(
                f"The source at {point} lies on a side that sets u, or on a contact resistance. "
                "Move it into a material or, to charge a Floating side, give that a flux."
            )
    if fan.is_closed:
        is_radial = np.allclose(growth(sectors), 1)
    else:
        phases = [wall_phase(*sides[end], -end, sectors[end]) for end in (0, -1)]
        is_radial = np.allclose(phases, np.pi / 2)
    if not is_radial:
        raise ValueError(
            f"The source at {point} lies on a corner between differing tensors, or on a side whose "
            "du/dn is not the flux of a tensor. Move it a little into one material, or give that "
            "side a Flux or Convection condition."
        )


def _logarithm(material: Material, sectors: list[Sector], factors: list[float]) -> Term:
    (around,) = material.girth_at(sectors[0].point[None])
    outflow = around * np.dot([sector.angle for sector in sectors], factors)
    return Term(0, 0, 0, 0.0, 0.0, np.full(len(sectors), 1 / outflow))


def _through_cone(material: Material, sector: Sector, k: float) -> float:
    """Return the flux of ``-1 / |z|`` through the body that a sector at the axis sweeps out."""
    across, along = sector.frame
    cosines = np.real(np.exp([-0.5j * sector.angle, 0.5j * sector.angle]) / along) * abs(along)
    radius = material.stated_points(np.eye(2))[0, 0] / abs(across)  # the user's, of a unit of z
    return float(2 * np.pi * k * radius * abs(cosines[1] - cosines[0]))
