"""The result of a solve, with its history."""

import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from ..indicators import error_ratio
from ..problem import Region
from ..problem.equation import FOREIGN_FLUX
from . import integrals
from .energy import energy
from .extremes import Extremum, extreme_value
from .fields import Piece
from .fluxes import LabelFlux, gradient_fluxes, label_flux, labelled
from .gradients import left_out
from .peak_gradient import peak_gradient
from .region_flux import region_flux
from .selection import RegionTag, Where, require_plane, select

_MOST_NAMES = 12  # of labels or regions, in a summary
_ANSWER_SHARE = 0.03  # of the error of u, which a quadrature or a search may add to it
_ROUNDING = 1e-11  # of the size of u: no answer need beat this noise
_UNKNOWN_ERROR = 1e-8  # of that size, which is assumed of a solution without an estimate


@dataclass(frozen=True, eq=False, repr=False)
class Level:
    """One pass of the loop.

    Attributes
    ----------
    nodes : (N, d) array
    values, spacing : (N,) arrays
        The solution, and each node's distance to its nearest neighbour.
    indicator : (N,) array
        What was compared with the tolerance. NaN where nothing was estimated.
    error : (N,) array or None
        The true error, if the problem has an exact solution.
    seconds : float
        The time taken to place these nodes, solve and estimate.
    marked : (N,) boolean array or None
        The nodes that `adapt` marked for refinement.
    """

    nodes: Array
    values: Array
    spacing: Array
    indicator: Array
    error: Array | None
    seconds: float
    marked: Array | None = None

    def __repr__(self) -> str:
        return f"<Level of {len(self.nodes)} nodes, indicator {self.indicator.max():.1e}>"


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A computed solution. Call it as ``solution(x, y)``, or with x alone, or with z too.

    Attributes
    ----------
    nodes, values : (N, d) and (N,) arrays
        Without ghost nodes. A node on a slit or an interface comes once for each side.
    converged : bool
    status : str
        "converged", or "fixed" from `solve_on`; otherwise "max_nodes", "max_levels",
        "rounding", "stalled", "singular", "diverged" or "interrupted".
    reason : str
        Why the loop stopped, in a sentence.
    error_estimate : float
        The estimated maximum error. For `adapt` it is the largest value of the indicator.
    estimate_is_trusted : bool
        Whether the estimate can be taken as a bound. It cannot for `adapt` and `solve_on`, nor
        when `solve` stops short with features unresolved.
    levels : tuple of Level
    tol : float or None
    method : str
        "solve", "modes", "evolve", "adapt" or "solve_on".
    m, n, rho : int
        The degree of `values`, the stencil size and the kernel exponent.
    kernel : str or None
        The name or formula of the kernel that replaced ``r**rho``.
    shape : float or None
    unknowns : int
        The nodes and ghost nodes together.
    name : str
        The problem's name.
    domain : Domain or Solid
    axisymmetric : bool
    """

    domain: Any
    _pieces: tuple[Piece, ...]
    _regions: tuple[RegionTag, ...]
    _returned: int
    levels: tuple[Level, ...]
    status: str
    reason: str
    tol: float | None
    method: str
    m: int
    n: int
    rho: int
    unknowns: int
    name: str
    axisymmetric: bool
    estimate_is_trusted: bool
    _fluxes: Mapping[str, LabelFlux] = field(default_factory=dict)  # those that `solve` checked
    kernel: str | None = None
    shape: float | None = None
    _ends: tuple[Array, ...] = ()  # each piece's, from `read_ends`; older files have none

    takes_arrays: ClassVar[bool] = True  # as data of another problem

    @property
    def level(self) -> Level:
        """The level that is returned: the last, unless an earlier one of `solve` was better."""
        return self.levels[self._returned]

    @property
    def nodes(self) -> Array:
        return self.level.nodes

    @property
    def values(self) -> Array:
        return self.level.values

    @property
    def converged(self) -> bool:
        return self.status in ("converged", "fixed")

    @property
    def error_estimate(self) -> float:
        return float(self.level.indicator.max())

    @property
    def error(self) -> float | None:
        """The largest true error at the nodes, if the problem has an exact solution."""
        return None if self.level.error is None else float(np.nanmax(self.level.error))

    @property
    def error_ratio(self) -> float | None:
        """The paper's error ratio, if there is a tolerance and an exact solution."""
        if self.level.error is None or self.tol is None:
            return None
        return error_ratio(self.level.error, self.level.indicator, self.tol)

    @property
    def seconds(self) -> float:
        """The time taken by all levels."""
        return sum(level.seconds for level in self.levels)

    def _evaluate(self, coordinates: list[ArrayLike | None], gradient: bool) -> Array:
        d = self.domain.dimension
        points, shape = _checks.coordinates([c for c in coordinates if c is not None], d)
        result = np.full((1 + d if gradient else 1, len(points)), np.nan)
        waiting = np.flatnonzero(np.isfinite(points).all(axis=1))
        # Beside a singular point, even the width of an edge matters: the true side comes first.
        slacks = [0.0] * (len(self._pieces) > 1) + [self.domain.edge_width]
        for slack, piece in product(slacks, self._pieces):
            inside, values = piece.inside(points[waiting], gradient, slack)
            if gradient and d == 2:
                values[1:] += left_out(piece, points[waiting[inside]])
            result[:, waiting[inside]], waiting = values, waiting[~inside]
        return result.reshape(len(result), *shape)

    def __call__(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None
    ) -> Array:
        """Evaluate the solution, in the shape that the coordinates broadcast to. NaN outside."""
        return self._evaluate([x, y, z], gradient=False)[0]

    def gradient(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None
    ) -> Array:
        """Evaluate the gradient, with shape (d, ...): ``u_x, u_y = solution.gradient(x, y)``.

        The tolerance bounds the error of the values only.
        """
        return self._evaluate([x, y, z], gradient=True)[1:]

    def flux(self, label: Region | str | int) -> float:
        """Integrate k du/dn over a label, or around a region, with the outward normal n.

        In an axisymmetric problem the integral is over the surface of the 3D body. At a jump in
        the Dirichlet data a label's flux is infinite, and comes with a warning.

        Parameters
        ----------
        label : str, Region or int
            A label, or else a region as `integral` takes it.
        """
        require_plane(self)
        if isinstance(label, str) and label in self.domain.labels:
            value, warning = self._fluxes.get(label) or self._flux_of_gradient(label)
            if warning:
                _checks.warn(warning, RuntimeWarning)
            return value
        chosen = select(self, label, may_be_empty=True).pieces
        self._warn_if_flux_is_foreign(FOREIGN_FLUX)
        return region_flux(chosen, self._pieces, self._fluxes, self.axisymmetric)

    def _flux_of_gradient(self, label: str) -> LabelFlux:
        fluxes = [gradient_fluxes(p, labelled(p, label), self.axisymmetric) for p in self._pieces]
        return label_flux(self._pieces, fluxes, label)

    def _warn_if_flux_is_foreign(self, message: str) -> None:
        if any(flux.warning == FOREIGN_FLUX for flux in self._fluxes.values()):
            _checks.warn(message, RuntimeWarning)

    def integral(self, region: Where = None, of: integrals.Integrand | None = None) -> float:
        """Integrate u over the domain, or over the 3D body of an axisymmetric problem.

        Parameters
        ----------
        region : Region, str or int, optional
            Integrate only over what no later region covers of this one. Give the region, its
            name, or its place in the problem's `regions`; -1 stands for what lies outside all.
            A name that no region has is a label: integrate along that part of the boundary.
        of : function of (x, y, u), optional
            What to integrate in place of u.
        """
        selection, accuracy = select(self, region, may_be_empty=True), _ANSWER_SHARE * self._error
        return integrals.integral(selection, of, self.axisymmetric, accuracy, self._span)

    def mean(self, where: Where = None) -> float:
        """Average u over the domain, or over a region or a label as `integral` takes them."""
        return integrals.mean(select(self, where), self.axisymmetric, _ANSWER_SHARE * self._error)

    def energy(self) -> float:
        """Integrate ``k |grad u|**2`` over the domain or the 3D body. There is no factor of 1/2.

        With a point source or a jump in the Dirichlet data it is infinite, with a warning.
        """
        require_plane(self)
        self._warn_if_flux_is_foreign("energy() uses k, which is 1 here, and not the operator.")
        return energy(self._pieces, self.axisymmetric, self._error / self._span)

    def max(self, where: Where = None) -> Extremum:
        """Find the greatest u in the domain, or in a region or on a label as `integral` takes them.

        Returns
        -------
        Extremum
            Its `value`, `point` and `error_estimate`. At a point source the value is infinite,
            and comes with a warning.
        """
        accuracy = _ANSWER_SHARE * self._error
        return extreme_value(select(self, where), 1, self.error_estimate, accuracy)

    def min(self, where: Where = None) -> Extremum:
        """Find the least u, as `max` finds the greatest."""
        accuracy = _ANSWER_SHARE * self._error
        return extreme_value(select(self, where), -1, self.error_estimate, accuracy)

    def max_gradient(self, where: Where = None) -> Extremum:
        """Find the greatest size of the gradient, as `max` finds the greatest u.

        The tolerance does not bound its error, so read its `error_estimate`. Where the gradient
        is unbounded, as at most re-entrant corners, it is infinite and comes with a warning.
        """
        return peak_gradient(self, select(self, where))

    def profile(self, start: ArrayLike, end: ArrayLike, count: int = 201) -> Any:
        """Return a pandas table of `count` evenly spaced points from the point `start` to `end`.

        Its columns are the distance from `start`, and those of `to_dataframe`. The spacing,
        indicator and error are the nearest node's. Outside the domain the values are missing.
        """
        from .export import line_table

        return line_table(self, start, end, count)

    @property
    def _rounding(self) -> float:
        """The noise in u."""
        return _ROUNDING * (float(abs(self.values).mean()) or 1.0)

    @property
    def _error(self) -> float:
        """The error of u, as a positive number that the answers' own errors are measured by."""
        size = self._rounding / _ROUNDING
        error = np.nan_to_num(self.error_estimate, nan=_UNKNOWN_ERROR * size)
        return float(np.clip(error, self._rounding, size))

    @property
    def _span(self) -> float:
        """The range of u, but no less than its error."""
        return max(float(np.ptp(self.values)), self._error)

    def plot(self, what: str = "solution", *, ax: Any = None, **options: Any) -> Any:
        """Draw the solution or its history, and return the Matplotlib axes.

        Parameters
        ----------
        what : {"solution", "flux", "error", "indicator", "spacing", "nodes", "convergence"}
        ax : matplotlib.axes.Axes, optional
        **options
            Passed to `rbfkit.plots.plot_solution`.
        """
        from ..plots import plot_solution

        return plot_solution(self, what, ax=ax, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a versioned ``.npz`` file, for `rbfkit.load`."""
        from .storage import save

        save(self, path)

    def to_dataframe(self) -> Any:
        """Return a pandas table with a row for each node.

        Its columns are x, y, u, spacing, indicator, error if it is known, u_x, u_y and region.
        At a node where the gradient is unbounded, u_x and u_y are both ``inf``. In 1D there
        is no y or u_y, and in 3D there are z and u_z too.
        """
        from .export import node_table

        return node_table(self)

    def history(self) -> Any:
        """Return a pandas table with a row for each level: nodes, indicator, error, seconds."""
        from .export import level_table

        return level_table(self)

    def to_vtk(self, path: str | os.PathLike[str]) -> None:
        """Write the nodal fields on a mesh to a ``.vtu`` or ``.vtk`` file. Needs meshio."""
        from .export import write_vtk

        write_vtk(self, path)

    def _summary(self) -> dict[str, str]:
        regions = [tag.name or str(number) for number, tag in enumerate(self._regions)]
        estimate = "" if np.isnan(self.error_estimate) else f"{self.error_estimate:.1e}"
        if self.method in ("solve", "modes", "evolve") and not self.estimate_is_trusted:
            estimate += ", which is only a guess"
        rows = {
            "problem": self.name,
            "body": "of revolution about x = 0" if self.axisymmetric else "",
            "boundary": _some_of(self.domain.labels),
            "regions": _some_of(regions),
            "outcome": self.reason if self.converged else f"Not converged. {self.reason}",
            "u at the nodes": f"{self.values.min():.6g} to {self.values.max():.6g}",
            "nodes": f"{len(self.nodes):,}",
            "levels": str(len(self.levels)),
            "degree": str(self.m),
            "kernel": "" if self.kernel is None else f"{self.kernel}, shape {self.shape:g}",
            "estimate": estimate,
            "true error at the nodes": "" if self.error is None else f"{self.error:.1e}",
            "time": f"{self.seconds:.2f} s",
        }
        return {key: text for key, text in rows.items() if text}

    def __repr__(self) -> str:
        return f"<Solution on {len(self.nodes):,} nodes. {self.reason}>"

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        rows = (cell("th", key) + cell("td", html.escape(t)) for key, t in self._summary().items())
        # The classes stop MathJax from reading dollar signs in a name as mathematics.
        table = '<table class="tex2jax_ignore mathjax_ignore"><tr>{}</tr></table>'
        return table.format("</tr><tr>".join(rows))


def _some_of(names: Sequence[str]) -> str:
    shown, more = ", ".join(names[:_MOST_NAMES]), len(names) - _MOST_NAMES
    return f"{shown} and {more:,} more" if more > 0 else shown
