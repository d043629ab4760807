"""A point source's own term, whose coefficient is its strength."""

from collections.abc import Sequence

import numpy as np

from ... import _checks
from ..._types import Array
from ...problem.axis import on_axis
from ..model.coefficients import Coefficients
from ..model.material import Material
from .fans import Fan, sides_of
from .terms import Corner, Sector, Source, Term


def leading_part(material: Material, points: Array) -> tuple[Array, Array, Array]:
    """Return the frames (K, 2) in which it is a Laplacian, its factors (K,), and their reach."""
    operator = material.operator_at(points)
    rates = operator.speed + operator.wavenumber + operator.decay_rate
    if material.axisymmetric:  # on the axis itself, the coefficient of u_xx holds a limit too
        table = operator.table.copy()
        table[on_axis(points[:, 0], material.domain), 3] /= 2
        operator = Coefficients(table)
    return operator.isotropic_frames(), operator.diffusion, 1 / (rates + 1 / material.domain.size)


def in_frames(frames: Array, vectors: Array) -> Array:
    """Return vectors (..., 2) as complex numbers (...) of some frames (..., 2)."""
    return np.sum(frames * vectors, axis=-1)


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
    for material, curve in sides:
        if material.links.resistance[curve] or (material.is_outer & material.is_dirichlet())[curve]:
            point = _checks.place(owner.stated.sources[name[1]].point)
            raise ValueError(
                f"The source at {point} lies on a side that sets u, or on a contact resistance. "
                "Move it into a material or, to charge a Floating side, give that a flux."
            )
    factors = [leading_part(materials[s.material], s.anchor[None])[1][0] for s in sectors]
    if not any(material.is_axis[curve] for material, curve in sides):
        return Corner(sectors, source=Source(*name, _logarithm(owner, sectors, factors)))

    # A point in space, whose -1 / r is the kernel's E at delta = -1, less a constant.
    sectors = [sector._replace(frame=sector.frame / owner.domain.size) for sector in sectors]
    outflow = sum(map(_through_cone, [owner] * len(sectors), sectors, factors))
    term = Term(-1, 0, 0, -1.0, 0.0, np.full(len(sectors), 1 / outflow))
    return Corner(sectors, source=Source(*name, term))


def not_radial(point: Sequence[float]) -> ValueError:
    """Explain why a source at a junction has no term."""
    return ValueError(
        f"The source at {_checks.place(point)} lies on a corner between differing tensors, or on a "
        "side whose du/dn is not the flux of a tensor. Move it a little into one material, or give "
        "that side a Flux or Convection condition."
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
