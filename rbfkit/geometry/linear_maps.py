"""The image of a domain under a linear map."""

from .._types import Array
from .curves import Curve, Line, Parametric, Spline
from .domain import Domain


def mapped(matrix: Array, points: Array) -> Array:
    """Map points (..., 2). Equal points stay equal to the last bit, as BLAS would not promise."""
    return points[..., :1] * matrix[:, 0] + points[..., 1:] * matrix[:, 1]


def mapped_domain(matrix: Array, domain: Domain) -> Domain:
    """Map a domain by a matrix (2, 2) of positive determinant. Curves keep their parameters."""

    def image(curve: Curve) -> Curve:
        if isinstance(curve, Line):
            return Line(mapped(matrix, curve.start), mapped(matrix, curve.end), curve.label)
        if isinstance(curve, Spline):
            return Spline(curve.knots, mapped(matrix, curve.controls), curve.label)
        return Parametric(lambda t: mapped(matrix, curve.point(t)).T, label=curve.label)

    loops = [[image(curve) for curve in loop] for loop in domain.loops]
    return Domain.from_loops(loops, mapped(matrix, domain.junctions))
