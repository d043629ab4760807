"""A whole level of `solve`: the parts' systems, joined at interfaces and bordered by corners."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import sparse

from ..._threads import started
from ..._types import Array
from ...errors import SingularSystemError
from ...geometry.neighbors import Neighbors
from ...geometry.nodes import NodeSet
from ...linear import direct
from ...linear.floating import pin_of, pinned
from ...linear.krylov import Preconditioner
from ...linear.preconditioning import StandIns, low_order
from ...linear.products import Matrix
from ...problem import Problem
from ...stencils.rows import Scheme
from ..nodes.placing import Layout
from . import dissection
from .enrichment import Enrichment
from .material import GradedDiscretization
from .matrices import Bordered, Coupled

_DISSECTION_FROM = 2_000  # unknowns; with fewer, a millisecond does not repay its compilation
_MULTIGRID_FROM = 400_000  # with fewer, or under drift or waves, dissection is quicker

_Interfaces = tuple[sparse.csr_array, sparse.csr_array]


class System:
    """The unknowns are each part's nodes and ghosts in turn, and then the singular terms.

    A new one has begun to set up its preconditioner, on another core. Call `weigh`, then `enrich`.

    Attributes
    ----------
    parts : list of GradedDiscretization
    starts : (parts + 1,) array
        Where each part's unknowns begin.
    node_rows : (N,) array
        The unknown of each node. Arrays (N, ...) run through the parts in turn.
    G, right : arrays
        The scale of each part's rows, and the whole right-hand side.
    """

    def __init__(self, problem: Problem, layout: Layout, scheme: Scheme) -> None:
        self.problem, self.scheme, self._layout = problem, scheme, layout
        self.parts = [
            GradedDiscretization(part, nodes, scheme, spacing)
            for part, nodes, spacing in zip(
                problem.parts, layout.nodes, layout.spacing, strict=True
            )
        ]
        self.starts = np.cumsum([0, *(len(part.G) for part in self.parts)])
        self.node_starts = np.cumsum([0, *map(len, layout.nodes)])
        self.node_rows = self._joined(lambda p, part: self.starts[p] + np.arange(len(part.nodes)))
        self.nearby = self._joined(lambda p, part: self.node_starts[p] + part.nearby)
        self.nodes = self._joined(lambda _, part: part.nodes)
        self.h, self.G = self._joined(lambda _, part: part.h), self._joined(lambda _, part: part.G)
        self.spacing = np.concatenate(layout.spacing)
        self.conductivity = [part.problem.conductivity_at(part.nodes) for part in self.parts]
        self.contrast = max(map(np.max, self.conductivity)) / min(map(np.min, self.conductivity))
        self.may_resonate = any(part.feeds_u for part in self.parts)
        self.is_floating = all(part.is_floating for part in self.parts)
        self._interfaces = self._interface_rows() if len(self.parts) > 1 else None
        self.pin = pin_of(self.parts[0]) if self.is_floating else None
        self._rough = started(self._low_order())

    def weigh(self) -> None:
        """Add the weights of the equation."""
        for part in self.parts:
            part.complete()

    def enrich(self, noise: float) -> None:
        """Add the singular terms, to residuals of `noise` times u's range."""
        layout = self._layout
        self.enrichment = Enrichment(self.parts, layout.corners, layout.at_corners, noise)
        right = self._summed(self._joined(lambda _, part: part.G * part.f))
        self.right = np.concatenate([right, self.enrichment.known])
        unit_source = self._joined(lambda _, part: part.unit_source)
        self.unit_source = np.concatenate([unit_source, 0 * self.enrichment.known])
        self._errors = [self._summed(error) for error in self.enrichment.errors]
        self.matrices = {m: self._matrix(k) for k, m in enumerate(self.scheme.degrees)}

    def _low_order(self) -> Iterator[Preconditioner]:
        # It must not refer to the level: a cycle of references would keep the level's memory.
        stand_ins, pin = [StandIns(part, part.flux_rows) for part in self.parts], self.pin
        coupling = self.starts, self._interfaces

        def matrix(true_flux: bool) -> sparse.csr_array:
            return pinned(pin, _coupled([each(true_flux) for each in stand_ins], *coupling)).tocsr()

        has_flux = any(len(part.flux.row) for part in self.parts)
        points = np.vstack([part.cloud.points for part in self.parts])
        drifts = self.scheme.rho == 3 and self.problem.operator.has_drift
        multigrid_pays = len(points) >= _MULTIGRID_FROM and not (drifts or self.may_resonate)
        dissect = partial(dissection.inverse, points=points)
        invert = dissect if len(points) >= _DISSECTION_FROM else direct.inverse
        return low_order(matrix, has_flux, multigrid_pays, invert, interpolation="direct")

    def of_constant(self) -> Array:
        """Return what the rows make of u = 1, without their rounding errors."""
        rows = np.zeros(len(self.G))
        for start, part in zip(self.starts, self.parts, strict=False):
            rows[start + part.fixed] = 1.0
            for row, _, coefficients, scale in (part.interior, part.flux):
                rows[start + row] = scale * coefficients.get((0, 0), 0.0)
        return np.append(rows, -self.enrichment.fit @ np.ones(len(rows)))

    def _joined(self, of_part: Callable[[int, GradedDiscretization], Array]) -> Array:
        return np.concatenate([of_part(number, part) for number, part in enumerate(self.parts)])

    def _interface_rows(self) -> _Interfaces:
        """Return two matrices (P, P): one sums the fluxes of twin nodes, and one equates them.

        The sum takes the place of the leader's flux row, and the equation that of the follower's.
        """
        pairs = []
        for number, part in enumerate(self.parts):
            own = np.flatnonzero(part.follows)
            across, curve = part.part.twins[part.node_set.curve[own]].T
            for other in np.unique(across):
                flux, here = self.parts[other].flux, own[across == other]
                edge: NodeSet = self.parts[other].node_set[flux.node]
                facing = np.flatnonzero(np.isin(edge.curve, curve[across == other]))
                twin = facing[Neighbors(edge.points[facing]).nearest(1, part.nodes[here])[:, 0]]
                leading = self.starts[other] + np.array([flux.node[twin], flux.row[twin]])
                pairs.append([self.starts[number] + here, *leading])
        follower, leader, flux_row = np.hstack(pairs)

        def entries(values: Array | float, rows: Array, columns: Array) -> sparse.csr_array:
            places = rows.astype(np.int32), columns.astype(np.int32)
            return sparse.csr_array((values * np.ones(len(rows)), places), (len(self.G),) * 2)

        kept = np.setdiff1d(np.arange(len(self.G)), follower)
        moved = entries(self.G[flux_row] / self.G[follower], flux_row, follower)
        equated = entries(1, follower, follower) - entries(1, follower, leader)
        return entries(1, kept, kept) + moved, equated

    def _summed(self, rows: Array) -> Array:
        return rows if self._interfaces is None else self._interfaces[0] @ rows

    def _matrix(self, place: int) -> Matrix:
        matrix = _coupled(
            [part.matrix(place) for part in self.parts], self.starts, self._interfaces
        )
        border = self.enrichment
        if not len(border.known):
            return matrix
        return Bordered(matrix, -self._errors[place], -border.fit, border.coupling)

    def preconditioners(self) -> Iterator[Preconditioner]:
        """Yield low-order stand-ins for the parts, with the singular unknowns solved exactly."""
        for rough in self._rough:
            yield self._bordered(rough) if len(self.enrichment.known) else rough
        # The lower degree's own factors then serve every solve of the level.
        with suppress(SingularSystemError):
            lower = pinned(self.pin, self.matrices[self.scheme.degrees[0]])
            yield direct.factorize(lower.tocsr()).solve

    def _bordered(self, rough: Preconditioner) -> Preconditioner:
        size, fit, errors = len(self.G), self.enrichment.fit, self._errors[-1]
        uncouple = direct.factorize(self.enrichment.coupling, pivoting=1.0).solve

        def precondition(residual: Array) -> Array:
            u = rough(residual[:size] + errors @ uncouple(residual[size:]))
            return np.concatenate([u, uncouple(residual[size:] + fit @ u)])

        return precondition


def _coupled(blocks: Sequence[Matrix], starts: Array, interfaces: _Interfaces | None) -> Matrix:
    return blocks[0] if interfaces is None else Coupled(blocks, starts, *interfaces)
