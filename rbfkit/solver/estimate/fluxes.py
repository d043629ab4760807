"""A level's fluxes, as users will get them, held against what is promised of them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...linear.balance import diffusivity_of, imbalance
from ...problem.equation import FOREIGN_FLUX
from ...solution.fields import Piece
from ...solution.fluxes import CurveFluxes, LabelFlux, curve_fluxes, label_flux
from ...solution.quantities import measure
from ..model.coefficients import first_order_table
from ..model.compiling import Model
from ..model.material import Material
from ..system.operator import DiscreteOperator
from ..system.solved import Solved
from .balance import supply
from .value_error import Diagnosis

_PROMISE = 10.0  # a flux is promised to so many times tol over the range, relative to the largest
_CANCELLED = 0.05  # of all that flows in: smaller net fluxes say nothing of its size
# Integrating a function f costs up to a fifth of a small solve. It is spared where the residuals
# put the error below this share of the promise: in 582 trials, the imbalance was at most 1.6 times
# their estimate.
_SURE = 0.3
_PARALLEL = 1e-10  # two directions that differ by less do so by rounding
_QUADRATURE_SHARE = 0.02  # of the promise


class CheckedFluxes(NamedTuple):
    """The fluxes by label, and their error in units of u: at most tol if they keep the promise."""

    by_label: dict[str, LabelFlux]
    error: float


def check_fluxes(
    model: Model,
    operator: DiscreteOperator,
    solved: Solved,
    pieces: Sequence[Piece],
    diagnosis: Diagnosis,
    tol: float,
) -> CheckedFluxes:
    """Measure the fluxes of a function, whose `pieces` are in the user's coordinates.

    Their error is what the residuals suggest. On a level that would otherwise pass, it is at least
    what the fluxes and the sources fail to balance by.

    Raises
    ------
    ValueError
        If the conditions fix every flux, and these do not balance the sources.
    """
    problem, span = model.problem, float(np.ptp(solved.values))
    # In whole digits, so that like problems share their rule.
    accuracy = 10 ** np.floor(np.log10(_QUADRATURE_SHARE * _PROMISE * tol / max(span, tol)))
    fluxes = measure_fluxes(model, operator, solved, pieces, accuracy)
    for material, found, lost in zip(model.materials, fluxes, diagnosis.lost_fluxes, strict=True):
        found.finite[material.is_outer] += lost[material.is_outer]
    by_label = {label: label_flux(pieces, fluxes, label) for label in problem.domain.labels}
    if not problem.has_own_flux:
        for label, (value, warning) in by_label.items():
            by_label[label] = LabelFlux(value, warning or FOREIGN_FLUX)

    largest = _largest_flux(by_label, fluxes, _gross_sources(model, operator, solved.values))
    values_pass = diagnosis.error.max() <= tol
    # Until the features are resolved, the range and the largest flux mean nothing.
    if not (span and largest and (values_pass or diagnosis.is_trusted)):
        return CheckedFluxes(by_label, 0.0)
    allowed, error = _PROMISE * tol * (largest / span), diagnosis.of_fluxes.error

    missed = max([abs(by_label[label].value - q) for label, q in model.floating.items()], default=0)
    if values_pass and 2 * error < allowed < missed and operator.is_free:
        raise ValueError(
            "With no side to hold u, the data must balance: the integral of f, with any point "
            "sources, must equal the fluxes of the floating sides and the others together. They "
            f"differ by about {missed * len(model.floating):.3g}. Change a flux, or give a side a "
            "Dirichlet condition."
        )
    error = max(error, missed)

    # Other terms would be sources too, and infinite fluxes would have to cancel.
    is_finite = not any(each.divergences for each in fluxes)
    can_balance = diffusivity_of(problem) and is_finite and not problem.variables
    is_cheap = not any(callable(material.f) for material in model.materials)
    is_due = is_cheap or operator.is_floating or error > _SURE * allowed
    if values_pass and error <= allowed and can_balance and is_due:
        outflow = sum(each.finite.sum() for each in fluxes)
        error = max(error, _imbalance(model, operator, pieces, outflow, allowed, tol))
    return CheckedFluxes(by_label, tol * error / allowed)


def measure_fluxes(
    model: Model,
    operator: DiscreteOperator,
    solved: Solved,
    pieces: Sequence[Piece],
    accuracy: float,
) -> list[CurveFluxes]:
    """Integrate over each material's labelled curves, to a relative accuracy."""
    fluxes = []
    for number, material in enumerate(model.materials):
        apply = partial(solved.apply, "flux", number)
        chosen = material.has_label & ~material.is_axis & ~material.links.follows
        density = partial(_density, material, apply)
        fluxes.append(
            curve_fluxes(pieces[number], chosen, density, material.axisymmetric, accuracy)
        )
    # The leading side of a period has ghosts, and so the better gradient.
    for material, found in zip(model.materials, fluxes, strict=True):
        for curve in np.flatnonzero(material.links.is_periodic & material.links.follows):
            other, twin = material.links.across[curve]
            found.finite[curve] = -fluxes[other].finite[twin]
            found.gross[curve] = fluxes[other].gross[twin]
    return fluxes


def _imbalance(
    model: Model,
    operator: DiscreteOperator,
    pieces: Sequence[Piece],
    outflow: float,
    allowed: float,
    tol: float,
) -> float:
    """Return the least by which the fluxes miss the sources, unless the data itself does so."""
    nodes = [piece.nodes for piece in pieces]
    net, doubt = supply(model, operator.space.memo, nodes, _QUADRATURE_SHARE * allowed)
    missed = abs(net - outflow) - doubt
    if operator.is_floating and missed > _QUADRATURE_SHARE * allowed:
        size = sum(measure(own, model.problem.axisymmetric) for own in nodes)
        uniform = diffusivity_of(model.problem) * (net - outflow) / size
        # Where the excess is taken from is our choice, so it must not matter to u either.
        if missed > allowed or abs(uniform) * operator.mass.sum() > tol:
            raise imbalance(uniform)
    return missed


def _density(
    material: Material, apply: Callable[[Array, NodeSet], Array], edge: NodeSet, spacing: Array
) -> tuple[Array, Array]:
    """Return k and the flux density over k (K,), from the condition as far as it gives that."""
    (a, b, g), along = np.zeros((3, len(edge))), np.zeros((len(edge), 2))
    natural = (material.is_outer & ~material.is_dirichlet())[edge.curve]
    a[natural], b[natural], g[natural], along[natural] = material.conditions(
        edge.curve[natural], edge.t[natural], finite=False
    )
    places = NodeSet.on_curves(material.domain, edge.curve, edge.t)
    k = material.conductivity_on(places)
    conormals = material.conormals(edge.curve, edge.t) / k[:, None]
    outward = np.sum(conormals * material.domain.normal(edge.curve, edge.t), axis=1)
    is_given = abs(a) * spacing < abs(b)  # and not nearly a Dirichlet condition
    share = np.where(is_given, outward / np.where(is_given, b, 1.0), 0.0)
    # What is left runs along the side: under a tensor k, du/dn alone does not give the flux.
    rest = conormals - (share * b)[:, None] * along
    slope = np.where(is_given, share * g, 0.0)
    needs_u = (abs(rest).max(axis=1) > _PARALLEL * outward) | (a != 0)
    if needs_u.any():
        table = first_order_table(-(share * a)[needs_u], 1.0, rest[needs_u])
        slope[needs_u] += apply(table, places[needs_u])
    return k, slope


def _largest_flux(
    by_label: dict[str, LabelFlux], fluxes: Sequence[CurveFluxes], sources: float
) -> float:
    """Return the largest finite flux through a label or, if they all cancel, what flows in."""
    nets = np.array([flux.value for flux in by_label.values() if np.isfinite(flux.value)])
    largest = float(abs(nets).max(initial=0.0))
    inflow = (sum(each.gross.sum() for each in fluxes) + sources) / 2
    return inflow if max(largest, abs(nets.sum())) < _CANCELLED * inflow else largest


def _gross_sources(model: Model, operator: DiscreteOperator, values: Array) -> float:
    """Return roughly the sum of the sources' sizes, with a term in u counted as a part of f."""
    space, total = operator.space, sum(abs(source.strength) for source in model.problem.sources)
    for material, sites, u in zip(
        model.materials, space.sites, space.by_material(values), strict=True
    ):
        inner, scale = sites.interior.node, sites.interior.scale
        f = material.f_on(sites.node_set[inner]) - sites.operator.c * u[inner]
        total += abs(scale * f) @ (sites.conductance * sites.aspect)[inner]
    return float(total)
