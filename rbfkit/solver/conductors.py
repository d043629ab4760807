"""Floating conductors: the values at which their fluxes are the given ones.

To the operator they are Dirichlet walls. Their fluxes are linear in their values, so one more load
for each gives the conductance matrix, and Newton's method needs a single step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..solution.fields import Piece
from ..solution.fluxes import label_flux
from ..solution.quantities import mean
from .estimate.fluxes import measure_fluxes
from .model.compiling import Model
from .system.load import load_of
from .system.operator import DiscreteOperator
from .system.solved import solve_load

_DIGITS = 1e-8  # of the conductances; a second step makes up the rest


class Conductors(NamedTuple):
    """The `values` (K,) of the floating labels, and their `resistances` (K, K) to a flux."""

    values: Array
    resistances: Array

    def corrected(self, model: Model, fluxes: Array, pieces: Sequence[Piece], tol: float) -> Array:
        """Return better values (K,), given the fluxes (K,) and the function that these made."""
        step = self.resistances @ (np.array(list(model.floating.values())) - fluxes)
        offset = mean(pieces, model.problem.axisymmetric, tol) if model.is_free else 0.0
        return self.values + step - offset


def settle(operator: DiscreteOperator, model: Model, accuracy: float) -> Conductors:
    """Find the values from the gradient's own fluxes, with linear solves to an `accuracy`."""

    def trial(values: Array, accuracy: float) -> tuple[Array, float]:
        held = model.holding(values)
        solved = solve_load(operator, load_of(operator, held), accuracy)
        pieces = held.stated(solved.pieces)
        by_curve = measure_fluxes(held, operator, solved, pieces, _DIGITS)
        fluxes = [label_flux(pieces, by_curve, label).value for label in model.floating]
        return np.array(fluxes), float(abs(solved.values).max())

    count = len(model.floating)
    grounded, size = trial(np.zeros(count), accuracy)
    unit = size or 1.0  # as large as the rest of u, so that neither drowns the other
    raised = [trial(unit * one, min(accuracy, _DIGITS * unit))[0] for one in np.eye(count)]
    resistances = _resistances(np.transpose(raised - grounded) / unit, model.is_free)
    wanted = np.array(list(model.floating.values()))
    return Conductors(resistances @ (wanted - grounded), resistances)


def _resistances(conductances: Array, is_free: bool) -> Array:
    """Invert (K, K). If nothing else holds u, all can rise together, and that is left out."""
    if not is_free:
        return np.linalg.inv(conductances)
    border = np.full((len(conductances), 1), abs(conductances).max() or 1.0)
    return np.linalg.inv(np.block([[conductances, border], [border.T, 0]]))[:-1, :-1]
