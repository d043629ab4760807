"""Floating conductors: the values at which their fluxes are the given ones.

To the operator they are Dirichlet walls. Their fluxes are linear in their values, so one more load
for each gives the conductance matrix, and Newton's method needs a single step.
"""

import numpy as np

from .._types import Array
from ..solution.fluxes import label_flux
from ..solution.quantities import mean
from .estimate.flux_error import FluxError
from .estimate.fluxes import measure_fluxes
from .estimate.probes import place_off_walls
from .estimate.residuals import lost_flux
from .model.compiling import Model
from .system.load import load_of
from .system.operator import DiscreteOperator
from .system.solved import Solved, solve_load

_DIGITS = 1e-8  # of the conductances; a second step makes up the rest


class Conductors:
    """A model's floating conductors on one level, from linear solves to an `accuracy`.

    Attributes
    ----------
    values : (K,) array
        At which the gradient's own fluxes are the given ones.
    resistances : (K, K) array
        How far a flux through one moves each.
    """

    def __init__(self, operator: DiscreteOperator, model: Model, accuracy: float) -> None:
        self._operator, self._model, self._accuracy = operator, model, accuracy
        self._wanted = np.array(list(model.floating.values()))
        grounded, solved = self._trial(np.zeros(len(self._wanted)), accuracy)
        # As large as the rest of u, so that neither drowns the other.
        unit = abs(solved.values).max() or 1.0
        raised = [
            self._trial(unit * one, min(accuracy, _DIGITS * unit))[0]
            for one in np.eye(len(self._wanted))
        ]
        self.resistances = _resistances(np.transpose(raised - grounded) / unit, operator.is_free)
        self.values = self.resistances @ (self._wanted - grounded)

    def corrected(self) -> Array:
        """Return the values (K,) after one more step, which counts what the residuals take."""
        operator, model = self._operator, self._model
        fluxes, solved = self._trial(self.values, self._accuracy)
        values = self.values + self.resistances @ (self._wanted - fluxes - self._lost(solved))
        if operator.is_free:
            pieces, accuracy = model.stated(solved.pieces), self._accuracy * operator.contrast
            values -= mean(pieces, model.problem.axisymmetric, accuracy)
        return values

    def drift(self, errors: FluxError) -> float:
        """Return how far the errors of their fluxes may move any of the conductors."""
        signed = [abs(errors.signed.get(label, 0.0)) for label in self._model.floating]
        # A source is shared out among them all, so it acts as on one of them at the worst.
        spread = self.resistances.max(axis=1, initial=0) - self.resistances.min(axis=1, initial=0)
        return float(np.max(abs(self.resistances) @ signed + spread * errors.scattered))

    def _trial(self, values: Array, accuracy: float) -> tuple[Array, Solved]:
        """Return the fluxes (K,) at some values (K,), and the function that has them."""
        operator, held = self._operator, self._model.holding(values)
        solved = solve_load(operator, load_of(operator, held), accuracy)
        pieces = held.stated(solved.pieces)
        by_curve = measure_fluxes(held, operator, solved, pieces, _DIGITS)
        fluxes = [label_flux(pieces, by_curve, label).value for label in held.floating]
        return np.array(fluxes), solved

    def _lost(self, solved: Solved) -> Array:
        """Return what a function's residuals take from the fluxes (K,), as the estimate will."""
        lost = np.zeros(len(self._wanted))
        for number, material in enumerate(self._model.materials):
            if (floats := material.floats >= 0).any():
                probes = place_off_walls(solved.space.sites[number])
                there = material.operator_on(probes.places)
                left = material.f_on(probes.places)
                left -= solved.apply("off walls", number, there.table, probes.places)
                by_curve = lost_flux(material, probes, there, left)
                np.add.at(lost, material.floats[floats], by_curve[floats])
        return lost


def _resistances(conductances: Array, is_free: bool) -> Array:
    """Invert (K, K). If nothing else holds u, all can rise together, and that is left out."""
    if not is_free:
        return np.linalg.inv(conductances)
    border = np.full((len(conductances), 1), abs(conductances).max() or 1.0)
    return np.linalg.inv(np.block([[conductances, border], [border.T, 0]]))[:-1, :-1]
