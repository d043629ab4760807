"""A model's data as it changes in time: its load, and the intervals on which that is smooth."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from ... import _checks
from ..._types import Array
from ...problem.dependence import Frozen, frozen
from ..data.intervals import Cutter, Interval, coefficients
from ..model.compiling import Model
from .load import load_of
from .mass import Pencil
from .operator import DiscreteOperator


class Forcing:
    """The data of a `model` on one level."""

    def __init__(self, operator: DiscreteOperator, pencil: Pencil, model: Model) -> None:
        self._operator, self._pencil, self._model = operator, pencil, model

    def load(self, model: Model) -> Array:
        """Return the load (size,) of the model at one time."""
        return load_of(self._operator, model) + self._pencil.ties.load

    def polynomial(self, read: Callable[[Model], Array], start: float, end: float) -> Array:
        """Return the coefficients (D, K) over a step of what is `read` (K,) from the model."""
        if "t" not in self._model.problem.variables:
            return read(self._model)[None]
        return coefficients(lambda t: read(self._model.restated(_at(t))), start, end)

    def intervals(self, known: list[Interval], rate: float, allowed: float) -> list[Interval]:
        """Cut some intervals until polynomials move u by no more than is `allowed`.

        `rate` is one over a time that is as long as the run.
        """
        varying = self._varying()
        if not varying:
            return known
        gains = {field: self._gain(field, points, rate) for field, points in varying.items()}

        def in_units_of_u(t: float) -> Array:
            samples = []
            for field, points in varying.items():
                values = _checks.sample(_at(t)(field), points, f"At t = {t:g}, the data")
                samples.append(gains[field] * values)
            return np.concatenate(samples)

        return Cutter(in_units_of_u, known[-1].stop, allowed).cut(known)

    def _varying(self) -> dict[Frozen, Array]:
        """Return the data that depends on time, with the nodes (K, 2) at which it counts."""
        found, boundary = defaultdict(list), self._model.problem.boundary
        for material, sites in zip(self._model.materials, self._pencil.space.sites, strict=True):
            nodes, domain = sites.node_set, material.domain
            fields = [(material.stated.f, ~nodes.on_boundary)]
            for index, label in enumerate(domain.labels):
                if label in boundary:
                    has_label = domain.label_index[nodes.curve] == index
                    fields.append((boundary[label].g, has_label & (nodes.t > 0)))
            for field, chosen in fields:
                if isinstance(field, Frozen) and chosen.any():
                    found[field].append(material.stated_points(nodes.points[chosen]))
        return {field: np.vstack(each) for field, each in found.items()}

    def _gain(self, field: Frozen, points: Array, rate: float) -> float:
        """Return about how far a unit of some data moves u over the whole run."""

        def load(value: float) -> Array:
            return self.load(self._model.restated(lambda each: value if each is field else each))

        # The other data must not drown it.
        unit = float(abs(_checks.sample(field, points, "The data")).max()) or 1.0
        response = self._pencil.shifted_inverse(rate)(load(unit) - load(0.0))
        return float(abs(response[self._pencil.space.node_rows]).max()) / unit


def _at(t: float) -> Callable:
    return partial(frozen, times=[t])
