"""The complex coordinates about a point in which the operator's leading part is a Laplacian."""

import numpy as np

from ..._types import Array
from ...problem.axis import on_axis
from ..model.coefficients import Coefficients
from ..model.material import Material
from .terms import Sector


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


def wall_phase(material: Material, curve: int, t: float, sector: Sector) -> float:
    """Return the angle from a side to its normal, which the frame may have made oblique."""
    place = np.array([curve]), np.array([t], float)
    directions = material.domain.tangent(*place), material.conditions(*place, finite=False).normals
    along, across = in_frames(sector.frame, np.vstack(directions))
    return float(np.angle(-across / along))
