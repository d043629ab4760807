"""Floating conductors: the values at which their fluxes are the given ones.

To the operator they are Dirichlet walls. Their fluxes are linear in their values, so one more load
for each gives the conductance matrix, and Newton's method needs few steps.
"""

import numpy as np

from .._types import Array
from ..solution.fluxes import label_flux
from ..solution.quantities import centering_constant
from .estimate.flux_error import FluxError
from .estimate.fluxes import measure_fluxes
from .estimate.probes import place_off_walls
from .estimate.residuals import lost_flux
from .model.compiling import Model
from .system.load import load_of
from .system.operator import DiscreteOperator
from .system.solved import Solved, solve_load

_DIGITS = 1e-8  # of the conductances; further steps make up the rest
_MOST_STEPS = 6  # one is usual, but at a gain of 1e7 each wins only about a digit


class Conductors:
    """A model's floating conductors on one level.

    Attributes
    ----------
    values : (K,) array
        At which the gradient's own fluxes are the given ones.
    resistances : (K, K) array
        How far a flux through one moves each.
    gain : float
        How much they magnify an error in u, through their fluxes. It is large if little holds them.
    """

    def __init__(self, operator: DiscreteOperator, model: Model) -> None:
        self._operator, self._model = operator, model
        self._wanted, count = np.array(list(model.floating.values())), len(model.floating)
        # What they conduct together may be a small difference, so this load needs its digits too.
        load = load_of(operator, model.holding(np.zeros(count)))
        solved = solve_load(operator, load, _DIGITS * abs(load).max())
        grounded = self._fluxes(solved)
        # As large as the rest of u, so that neither drowns the other.
        unit = abs(solved.values).max() or 1.0
        raised = [self._fluxes(self._solved(unit * one, _DIGITS * unit)) for one in np.eye(count)]
        conductances = np.transpose(raised - grounded) / unit
        self.resistances = _resistances(conductances, operator.is_free)
        self.values = self.resistances @ (self._wanted - grounded)
        # An error in u makes about k times as much flux, or more across a narrow gap.
        k = max(sites.usual_conductance for sites in operator.space.sites)
        per_error = np.maximum(abs(conductances.diagonal()), k)
        self.gain = float(np.max(abs(self.resistances) @ per_error))

    def corrected(self, accuracy: float) -> Array:
        """Return the values (K,) after further steps, which count what the residuals take."""
        operator, model, values = self._operator, self._model, self.values
        for _ in range(_MOST_STEPS):
            solved = self._solved(values, accuracy)
            step = self._step(solved)
            values = values + step
            if _DIGITS * abs(step).max() <= accuracy:  # what the conductances' error left of it
                break
        if operator.is_free:
            pieces, axisymmetric = model.stated(solved.pieces), model.problem.axisymmetric
            values += centering_constant(pieces, axisymmetric, accuracy * operator.contrast)
        return values

    def drift(self, solved: Solved, errors: FluxError) -> float:
        """Return how far a function's fluxes, with their errors, may leave any conductor off."""
        signed = [abs(errors.signed.get(label, 0.0)) for label in self._model.floating]
        # A source is shared out among them all, so it acts as on one of them at the worst.
        spread = self.resistances.max(axis=1, initial=0) - self.resistances.min(axis=1, initial=0)
        of_errors = abs(self.resistances) @ signed + spread * errors.scattered
        return float(np.max(of_errors + abs(self._step(solved))))

    def _step(self, solved: Solved) -> Array:
        """Return the changes (K,) in the values that would give a function the wanted fluxes."""
        return self.resistances @ (self._wanted - self._fluxes(solved) - self._lost(solved))

    def _solved(self, values: Array, accuracy: float) -> Solved:
        load = load_of(self._operator, self._model.holding(values))
        return solve_load(self._operator, load, accuracy)

    def _fluxes(self, solved: Solved) -> Array:
        """Return those (K,) of a function's own gradient."""
        model = self._model
        pieces = model.stated(solved.pieces)
        by_curve = measure_fluxes(model, self._operator, solved, pieces, _DIGITS)
        return np.array([label_flux(pieces, by_curve, label).value for label in model.floating])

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
