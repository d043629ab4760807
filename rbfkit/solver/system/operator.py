"""A level's matrices, mass and factors, which know nothing of the values of f and g."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._types import Array
from ...linear.balance import free_constant
from ...linear.floating import FloatingSolver, pin_of
from ...linear.products import Matrix, times
from ...operators import monomial_count
from ...stencils.rows import Scheme
from ..model.compiling import Model
from ..nodes.placing import Layout
from ..space.enrichment import enrich
from ..space.sites import Sites
from ..space.space import Space
from ..space.stencils import Weights, choose_stencils
from .border import border_of
from .links import joints_of
from .matrices import Bordered
from .preconditioning import preconditioners, start_low_order

_NODES_PER_MONOMIAL = 1.27  # in a stencil; more are slower, and no more accurate
_SMOOTHEST = 15  # kernel exponent; a higher one is no more accurate for its cost
# Of a direct solution. The estimate sees rounding errors, and a foil between contacts makes 4e-4.
_NOISE = 1e-2
_LOWER_SLACK = 20.0  # the lower degree gives no values, only the least part of the estimate
_REMEMBERED = 10  # loads, whose solutions give the next a start
_STRONG_DRIFT = 4.0  # the Péclet number of a spacing from which smooth kernels blow up


class DiscreteOperator:
    """The scaled rows G D of a space, joined at interfaces and bordered by the corners' fits.

    Attributes
    ----------
    space : Space
    scheme : Scheme
    G : (P,) array
        The scale of each material's rows.
    matrices : dict
        By degree. Their factors are kept from one load to the next.
    mass : (size,) array
        The load of f = 1, with no other data.
    slenderness : float
        The largest aspect ratio of a layer with columns, or 1.
    contrast : float
        That, or the largest k over the smallest, with a contact counted as a material as thick as
        its own. Either makes a small error in u a large flux.
    may_resonate, is_floating : bool
        Whether any term feeds u, and whether u is fixed only up to a constant.
    """

    def __init__(self, space: Space, scheme: Scheme, weights: Sequence[Weights]) -> None:
        self.space, self.scheme, self.h, sites = space, scheme, space.h, space.sites
        self.G = np.concatenate([each.G for each in sites])
        self.mass = np.zeros(space.size)
        self.mass[: len(self.G)] = np.concatenate([each.unit_source for each in sites])
        aspects = [layer.aspect for each in sites for layer in each.layers]
        self.slenderness = max(aspects, default=1.0)
        k = space.conductivity
        across = max(
            each.material.links.resistance.max() / each.node_set.domain.size for each in sites
        )
        self.contrast = max(float(k.max() * max(1 / k.min(), across)), self.slenderness)
        self.may_resonate = any(each.may_resonate for each in sites)
        self.is_floating = all(each.is_floating for each in sites)

        self.joints = joints_of(space, self.G)
        self._pin = pin_of(sites[0]) if self.is_floating else None
        is_elliptic = not (self.may_resonate or _has_strong_drift(sites))
        self._low_order = start_low_order(sites, weights, self.joints, self._pin, is_elliptic)
        border = border_of(space, weights)
        self.border = border._replace(errors=[self.joints.summing @ T for T in border.errors])
        self.matrices = {m: self._matrix(weights, k) for k, m in enumerate(scheme.degrees)}
        self._solved: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED)

    @cached_property
    def _solver(self) -> FloatingSolver:
        """Made at the first solve, since it waits for the factors."""
        lower = self.matrices[self.scheme.degrees[0]]
        ladder = preconditioners(self._low_order, self.border, lower, self._pin)
        return FloatingSolver(self.matrices.__getitem__, ladder, self.mass, self._pin, _NOISE)

    @cached_property
    def is_free(self) -> bool:
        """Whether nothing holds u but floating conductors, so that a constant may be added."""
        for sites in self.space.sites:
            material, edge = sites.material, sites.node_set[sites.node_set.on_boundary]
            holds = material.conditions(edge.curve, edge.t, finite=False).a != 0
            if sites.operator.c.any() or np.any(holds & material.is_given[edge.curve]):
                return False
        return True

    def _matrix(self, weights: Sequence[Weights], place: int) -> Matrix:
        pairs = zip(weights, self.space.sites, strict=True)
        core = self.joints.join([own.matrix(place, len(sites.G)) for own, sites in pairs])
        errors, fit, coupling = self.border
        return Bordered(core, -errors[place], -fit, coupling) if fit.shape[0] else core

    def of_constant(self) -> Array:
        """Return what the rows make (size,) of u = 1, without their rounding errors."""
        rows = np.zeros(len(self.G))
        for start, sites in zip(self.space.starts, self.space.sites, strict=False):
            table, _ = sites.row_operators()
            rows[start : start + len(table)] = table[:, 0]
            rows[start + sites.fixed] = 1.0
        return np.append(rows, -self.border.fit @ np.ones(len(rows)))

    def solve(self, load: Array, accuracy: float) -> tuple[Array, list[float]]:
        """Return each degree's unknowns (2, size), and the constant that it had to take from f."""
        degrees, start, left = self.scheme.degrees, np.zeros((2, len(load))), [load, load]
        if self._solved:
            loads, solutions = map(np.array, zip(*self._solved, strict=True))
            start = np.tensordot(np.linalg.lstsq(loads.T, load, rcond=1e-6)[0], solutions, 1)
            left = [load - times(self.matrices[m], u) for m, u in zip(degrees, start, strict=True)]
        changes, imbalance = self._solver.solve(degrees, left, accuracy, _LOWER_SLACK)
        self._solved.append((load, start + changes))
        return start + changes, imbalance

    def forget_last(self) -> None:
        """Keep the last solution, and so its rounding errors, from being the start of any other."""
        self._solved.pop()

    def responses(self, source: Array, accuracy: float, degrees: int = 1) -> list[Array]:
        """Return the changes (N,) that a scaled source (P,) makes, at the highest `degrees`."""
        load = np.pad(source, (0, self.space.size - len(source)))
        chosen = self.scheme.degrees[-degrees:]
        changes, _ = self._solver.solve(chosen, [load] * degrees, accuracy)
        return [self.centered(change[self.space.node_rows]) for change in changes]

    def centered(self, change: Array) -> Array:
        """Take from a change (N,) in u the constant that a floating problem leaves free."""
        if not self.is_floating:
            return change
        return change - free_constant(change, self.h**2 * self.space.aspect)


def discretize(
    model: Model, layout: Layout, degrees: tuple[int, int], noise: float
) -> DiscreteOperator:
    """Build a level's space and operator, for residuals of `noise` times the range of u."""
    # A smooth kernel on a small stencil is quicker and more accurate than r**3 on 2 M nodes.
    monomials = monomial_count(2, degrees[1])
    n = max(int(_NODES_PER_MONOMIAL * monomials), monomials + 10)
    scheme = Scheme(degrees, n, min(_SMOOTHEST, 2 * degrees[0] + 1), ghosts=True)
    placed = layout.nodes, layout.spacing, layout.columns, layout.beside_columns
    sites = [Sites(*each, scheme) for each in zip(model.materials, *placed, strict=True)]
    if _has_strong_drift(sites):
        scheme = replace(scheme, rho=3)
    patchworks, weights = zip(*(choose_stencils(each, scheme) for each in sites), strict=True)
    space = Space(layout, sites, patchworks, enrich(layout, sites, patchworks, noise))
    return DiscreteOperator(space, scheme, weights)


def _has_strong_drift(sites: Sequence[Sites]) -> bool:
    rests = [each.without_columns() for each in sites]
    peclet = [each.operator.speed * each.spacing[each.interior.node] for each in rests]
    return bool(np.concatenate(peclet).max(initial=0.0) > _STRONG_DRIFT)
