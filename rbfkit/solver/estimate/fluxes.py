"""A level's fluxes, as users will get them, held against what is promised of them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...linear.balance import diffusivity_of, imbalance
from ...problem import Problem
from ...problem.equation import FOREIGN_FLUX
from ...solution.fields import Piece
from ...solution.fluxes import CurveFluxes, LabelFlux, curve_fluxes, label_flux
from ...solution.quantities import measure
from ..system.solved import Solved
from .balance import supply
from .value_error import Diagnosis

_PROMISE = 10.0  # a flux is promised to so many times tol over the range, relative to the largest
_CANCELLED = 0.05  # of all that flows in: smaller net fluxes say nothing of its size
# Integrating a function f costs up to a fifth of a small solve. It is spared where the residuals
# put the error below this share of the promise: the imbalance was at most twice their estimate.
_SURE = 0.1
_QUADRATURE_SHARE = 0.02  # of the promise


class CheckedFluxes(NamedTuple):
    """The fluxes by label, and their error in units of u: at most tol if they keep the promise."""

    by_label: dict[str, LabelFlux]
    error: float


def check_fluxes(
    problem: Problem, level: Solved, pieces: Sequence[Piece], diagnosis: Diagnosis, tol: float
) -> CheckedFluxes:
    """Measure the fluxes of a level, whose problem and pieces are given in the user's coordinates.

    Their error is what the residuals suggest. On a level that would otherwise pass, it is at least
    what the fluxes and the sources fail to balance by.

    Raises
    ------
    ValueError
        If the conditions fix every flux, and these do not balance the sources.
    """
    span = float(np.ptp(level.higher))
    fluxes = _measured(
        problem, pieces, diagnosis.leaks, _QUADRATURE_SHARE * _PROMISE * tol / max(span, tol)
    )
    by_label = {label: label_flux(pieces, fluxes, label) for label in problem.domain.labels}
    if not problem.has_own_flux:
        for label, (value, warning) in by_label.items():
            by_label[label] = LabelFlux(value, warning or FOREIGN_FLUX)

    largest, values_pass = _largest_flux(by_label, fluxes, level), diagnosis.error.max() <= tol
    # Until the features are resolved, the range and the largest flux mean nothing.
    if not (span and largest and (values_pass or diagnosis.is_trusted)):
        return CheckedFluxes(by_label, 0.0)
    allowed, error = _PROMISE * tol * (largest / span), diagnosis.of_fluxes.error
    if values_pass and error <= allowed and _can_balance(problem, level, fluxes, error / allowed):
        error = max(error, _imbalance(problem, level, pieces, fluxes, allowed, tol))
    return CheckedFluxes(by_label, tol * error / allowed)


def _can_balance(
    problem: Problem, level: Solved, fluxes: Sequence[CurveFluxes], doubt: float
) -> bool:
    """Say if the balance is a test worth making, for an estimate of this share of the promise."""
    if not diffusivity_of(problem) or any(each.divergences for each in fluxes):
        return False  # other terms are sources too, or infinite fluxes would have to cancel
    is_cheap = not any(callable(part.problem.f) for part in problem.parts)
    return is_cheap or level.system.is_floating or doubt > _SURE


def _imbalance(
    problem: Problem,
    level: Solved,
    pieces: Sequence[Piece],
    fluxes: Sequence[CurveFluxes],
    allowed: float,
    tol: float,
) -> float:
    """Return the least by which the fluxes miss the sources, unless the data itself does so."""
    nodes = [piece.nodes for piece in pieces]
    net, doubt = supply(problem, nodes, _QUADRATURE_SHARE * allowed)
    excess = net - sum(each.finite.sum() for each in fluxes)
    missed = abs(excess) - doubt
    if level.system.is_floating and missed > _QUADRATURE_SHARE * allowed:
        size = sum(measure(own, problem.axisymmetric) for own in nodes)
        uniform = diffusivity_of(problem) * excess / size
        # Where the excess is taken from is our choice, so it must not matter to u either.
        if missed > allowed or abs(uniform) * level.system.unit_source.sum() > tol:
            raise imbalance(uniform)
    return missed


def _measured(
    problem: Problem, pieces: Sequence[Piece], leaks: Sequence[Array], accuracy: float
) -> list[CurveFluxes]:
    """Integrate over each part's outer curves, and add what their residuals have taken."""
    fluxes = []
    for (part, _, twins), piece, leak in zip(problem.parts, pieces, leaks, strict=True):
        outer = (twins[:, 0] < 0) & ~part.is_axis
        density = partial(_density, part, piece)
        found = curve_fluxes(piece, outer, density, part.axisymmetric, accuracy)
        fluxes.append(found._replace(finite=found.finite + outer * leak))
    return fluxes


def _density(part: Problem, piece: Piece, edge: NodeSet, spacing: Array) -> tuple[Array, Array]:
    """Take du/dn from the condition, unless that is nearly a Dirichlet one at this spacing."""
    a, b = np.ones(len(edge)), np.zeros(len(edge))
    g, u, slope = np.zeros((3, len(edge)))
    natural = ~part.is_dirichlet()[edge.curve]
    if natural.any():
        conditions = part.conditions(edge.curve[natural], edge.t[natural], finite=False)
        a[natural], b[natural], g[natural], _ = conditions
    given = abs(a) * spacing < abs(b)
    if (needs_u := given & (a != 0)).any():
        u[needs_u] = piece.at(edge[needs_u])[0]
    slope[given] = (g - a * u)[given] / b[given]
    if not given.all():
        held = edge[~given]
        slope[~given] = piece.slopes(held, held.domain.normal(held.curve, held.t))
    return part.conductivity_at(edge.points), slope


def _largest_flux(
    by_label: dict[str, LabelFlux], fluxes: Sequence[CurveFluxes], level: Solved
) -> float:
    """Return the largest finite flux through a label or, if they all cancel, what flows in."""
    nets = np.array([flux.value for flux in by_label.values() if np.isfinite(flux.value)])
    largest = float(abs(nets).max(initial=0.0))
    inflow = (sum(each.gross.sum() for each in fluxes) + _gross_sources(level)) / 2
    return inflow if max(largest, abs(nets.sum())) < _CANCELLED * inflow else largest


def _gross_sources(level: Solved) -> float:
    """Return roughly the sum of the sources' sizes, with a term in u counted as a part of f."""
    system = level.system
    total = sum(abs(source.strength) for source in level.problem.sources)
    values = np.split(level.higher, system.node_starts[1:-1])
    for part, u, k in zip(system.parts, values, system.conductivity, strict=True):
        rows, _, coefficients, scale = part.interior
        f = part.f[rows] - coefficients.get((0, 0), 0.0) * u[rows]
        total += abs(scale * f) @ (k * part.problem.flux_scale(part.node_set))[rows]
    return float(total)
