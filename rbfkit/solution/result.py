"""The result of a solve, with its history."""

import html
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from ..geometry import Domain
from ..geometry.nodes import NodeSet
from ..indicators import error_ratio
from ..stencils.cloud import Cloud
from ..stencils.interpolant import Interpolant


@dataclass(frozen=True, eq=False, repr=False)
class Level:
    """One pass of the loop.

    Attributes
    ----------
    nodes : (N, 2) array
    values, spacing : (N,) arrays
        The solution, and each node's distance to its nearest neighbour.
    indicator : (N,) array
        What was compared with the tolerance. NaN where nothing was estimated.
    error : (N,) array or None
        The true error, if the problem has an exact solution.
    seconds : float
        The time taken to place these nodes, solve and estimate.
    """

    nodes: Array
    values: Array
    spacing: Array
    indicator: Array
    error: Array | None
    seconds: float

    def __repr__(self) -> str:
        return f"<Level of {len(self.nodes)} nodes, indicator {self.indicator.max():.1e}>"


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A computed solution. Call it as ``solution(x, y)``.

    Attributes
    ----------
    nodes, values : (N, 2) and (N,) arrays
        Without ghost nodes.
    converged : bool
    status : str
        "converged", or "fixed" from `solve_on`; otherwise "max_nodes", "max_levels",
        "rounding", "stalled", "singular" or "interrupted".
    reason : str
        Why the loop stopped, in a sentence.
    error_estimate : float
        The estimated maximum error. For `adapt` it is the largest value of the indicator.
    levels : tuple of Level
    tol : float or None
    method : str
        "solve", "adapt" or "solve_on".
    m, n, rho : int
        The degree of `values`, the stencil size and the kernel exponent.
    unknowns : int
        The nodes and ghost nodes together.
    name : str
        The problem's name.
    """

    _node_set: NodeSet
    _drift: Array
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

    @property
    def level(self) -> Level:
        """The level that is returned: the last, unless an earlier one of `solve` was better."""
        return self.levels[self._returned]

    @property
    def domain(self) -> Domain:
        """The problem's domain."""
        return self._node_set.domain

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

    @cached_property
    def _interpolant(self) -> Interpolant:
        cloud = Cloud(self.domain, self.nodes, self._node_set.anchors())
        return Interpolant(cloud, self._node_set.on_boundary, self._drift, self.m, self.n, self.rho)

    def _evaluate(self, x: ArrayLike, y: ArrayLike, gradient: bool) -> Array:
        if np.iscomplexobj(x) or np.iscomplexobj(y):
            raise TypeError("x and y must be real, not complex.")
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        result = self._interpolant(self.values, np.column_stack([x.ravel(), y.ravel()]), gradient)
        return result.T.reshape(result.shape[1], *x.shape)

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Evaluate the solution, in the shape that x and y broadcast to. NaN outside the domain."""
        return self._evaluate(x, y, gradient=False)[0]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Evaluate the gradient, with shape (2, ...): ``u_x, u_y = solution.gradient(x, y)``.

        The tolerance bounds the error of the values only.
        """
        return self._evaluate(x, y, gradient=True)[1:]

    def plot(self, what: str = "solution", *, ax: Any = None, **options: Any) -> Any:
        """Draw the solution or its history, and return the Matplotlib axes.

        Parameters
        ----------
        what : {"solution", "error", "indicator", "spacing", "nodes", "convergence"}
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
        """Return a pandas table with a row for each node: x, y, u, spacing, indicator, error."""
        from .export import node_table

        return node_table(self)

    def history(self) -> Any:
        """Return a pandas table with a row for each level: nodes, indicator, error, seconds."""
        from .export import level_table

        return level_table(self)

    def to_vtk(self, path: str | os.PathLike[str]) -> None:
        """Write the nodal fields on triangles to a ``.vtu`` or ``.vtk`` file. Needs meshio."""
        from .export import write_vtk

        write_vtk(self, path)

    def _summary(self) -> dict[str, str]:
        rows = {
            "problem": self.name,
            "boundary": ", ".join(self.domain.labels),
            "outcome": self.reason,
            "nodes": f"{len(self.nodes):,}",
            "levels": str(len(self.levels)),
            "degree": str(self.m),
            "estimate": "" if np.isnan(self.error_estimate) else f"{self.error_estimate:.1e}",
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
