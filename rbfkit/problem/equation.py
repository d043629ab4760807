"""Boundary value problems: an equation, a domain and its boundary conditions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array, Field, MultiIndex
from ..geometry import Domain
from ..geometry.curves import as_point
from ..geometry.shapes import as_domain
from ..operators import Operator, as_operator, laplacian
from .conditions import BoundaryValues, Dirichlet, Robin


class Problem:
    """The equation ``L u = f`` on a domain, with boundary conditions.

    Parameters
    ----------
    domain : Domain or shapely.Polygon
    f : number or function of (x, y)
    boundary : condition, or dict from label to condition
        Each is a `Dirichlet`, `Neumann` or `Robin`. The default is ``u = exact`` if that is given.
    operator : Operator, optional
        A second-order elliptic L. The Laplacian, with no minus sign, by default.
    exact : number or function of (x, y), optional
        The true solution, for reporting errors.
    name : str
        Shown in summaries and plots.
    half_plane : (x, y), optional
        A singular point that `adapt` and `solve_on` keep out of every stencil's interior, as
        the paper does for u4.

    Examples
    --------
    >>> from rbfkit import disk
    >>> membrane = Problem(disk((0, 0), 1), f=-1, boundary=Dirichlet(0))
    """

    def __init__(
        self,
        domain: Domain,
        f: Field = 0.0,
        boundary: Robin | Mapping[str, Robin] | None = None,
        *,
        operator: Operator | Mapping[MultiIndex, Field] | None = None,
        exact: Field | None = None,
        name: str = "",
        half_plane: ArrayLike | None = None,
    ) -> None:
        self.domain = as_domain(domain)
        self.f = _checks.field(f, "f")
        self.exact = None if exact is None else _checks.field(exact, "exact")
        if boundary is None and self.exact is not None:
            boundary = Dirichlet(self.exact)
        self.boundary = _conditions_by_label(boundary, self.domain.labels)
        self.operator = laplacian(2) if operator is None else as_operator(operator)
        if self.operator.dimension != 2 or self.operator.order != 2:
            raise ValueError(
                f"A problem needs a second-order elliptic operator in 2D, not {self.operator}."
            )
        self.name = str(name)
        self.half_plane = None if half_plane is None else as_point(half_plane, "half_plane")
        self._try_data()

    def _try_data(self) -> None:
        """Evaluate everything on a few points, so that mistakes show before the long work."""
        domain, rng = self.domain, np.random.default_rng(0)
        curve = np.repeat(np.arange(len(domain.curves)), 7)
        t = rng.uniform(0.05, 0.95, len(curve))
        self.conditions(curve, t)
        scattered = rng.uniform(domain.bounds[:2], domain.bounds[2:], (997, 2))
        points = np.vstack(
            [scattered[domain.locate(scattered).inside], domain.point(curve, t)[::7]]
        )
        inner = points[: -len(domain.curves)]
        _checks.sample(self.f, inner, "f")
        self.coefficients(inner)
        self.exact_values(points)

    def coefficients(self, points: Array) -> dict[MultiIndex, Array]:
        """Evaluate the operator's coefficients at points (K, 2), and check that it is elliptic."""
        values = self.operator.coefficients(points)
        xx, xy, yy = (
            values.get(alpha, np.zeros(len(points))) for alpha in [(2, 0), (1, 1), (0, 2)]
        )
        failed = (4 * xx * yy <= xy**2) | (np.sign(xx) != np.sign(xx[:1]))
        if failed.any():
            raise ValueError(
                f"The operator is not elliptic at {_checks.place(points[failed.argmax()])}. "
                "The coefficients of (2, 0) and (0, 2) must keep one sign throughout, and four "
                "times their product must exceed the square of the coefficient of (1, 1)."
            )
        return values

    def exact_values(self, points: Array) -> Array | None:
        """Return the exact solution (K,) at points (K, 2), or None if it is unknown."""
        if self.exact is None:
            return None
        return _checks.sample(self.exact, points, "exact", finite=False)

    def is_dirichlet(self) -> Array:
        """Say for each of the domain's curves whether it fixes the value of u."""
        return np.array([self.boundary[curve.label].b == 0 for curve in self.domain.curves])

    def conditions(self, curve: Array, t: Array, *, finite: bool = True) -> BoundaryValues:
        """Evaluate the conditions at boundary points named by curves (K,) and parameters (K,)."""
        points, normals = self.domain.point(curve, t), self.domain.normal(curve, t)
        labels = np.array([piece.label for piece in self.domain.curves])[curve]
        a, b, g = np.empty((3, len(curve)))
        for label, condition in self.boundary.items():
            here, name = labels == label, f"The boundary data on {label!r}"
            a[here] = _checks.sample(condition.a, points[here], name + " (a)")
            b[here] = _checks.sample(condition.b, points[here], name + " (b)")
            g[here] = condition.data(points[here], normals[here], name, finite)
        void = (a == 0) & (b == 0)
        if void.any():
            raise ValueError(
                f"The Robin condition has a = b = 0 at {_checks.place(points[void.argmax()])}. "
                "One of them must differ from zero everywhere."
            )
        return BoundaryValues(a, b, g, normals)

    def __repr__(self) -> str:
        kinds = {label: type(condition).__name__ for label, condition in self.boundary.items()}
        return f"<Problem {self.name!r}: {self.operator}, boundary {kinds}>"


def _conditions_by_label(boundary: Any, labels: tuple[str, ...]) -> dict[str, Robin]:
    if not isinstance(boundary, Mapping):
        boundary = dict.fromkeys(labels, boundary)
    missing = [label for label in labels if label not in boundary]
    unknown = [label for label in boundary if label not in labels]
    faults = [f"No condition is given for {missing}."] if missing else []
    faults += [f"No part of the boundary is labelled {unknown}."] if unknown else []
    if faults:
        raise ValueError(f"{' '.join(faults)} The domain's labels are {list(labels)}.")
    for label, condition in boundary.items():
        if not isinstance(condition, Robin):
            raise TypeError(
                f"The boundary condition on {label!r} must be Dirichlet(g), Neumann(g) or "
                f"Robin(a, b, g), not {condition!r}."
            )
    return {label: boundary[label] for label in labels}


def require_problem(problem: Any) -> None:
    """Refuse anything but a problem."""
    if not isinstance(problem, Problem):
        raise TypeError(
            f"Expected a Problem, such as rbfkit.gallery.u1(), not {type(problem).__name__}."
        )
