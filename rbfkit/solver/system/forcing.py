"""A model's data as it changes in time: its load, and the intervals on which that is smooth."""

from collections.abc import Callable, Sequence
from functools import partial

from ... import _checks
from ..._types import Array, Field
from ...problem.dependence import Frozen, frozen
from ..data.intervals import Interval, coefficients, cut_at_pulses
from ..data.scan import Scan
from ..data.times import pulse_count, varying_data
from ..model.compiling import Model
from .load import load_of
from .mass import Pencil
from .operator import DiscreteOperator

_UNIFORM_FINER = 10  # times as many samples of a function of t alone, which costs one value


class Forcing:
    """The data of a `model` on one level, at its nodes and in its `scans`."""

    def __init__(
        self, operator: DiscreteOperator, pencil: Pencil, model: Model, scans: Sequence[Scan]
    ) -> None:
        self._operator, self._pencil, self._model = operator, pencil, model
        pairs = zip(operator.space.sites, scans, strict=True)
        self._places = [sites.node_set + scan.inner + scan.edge for sites, scan in pairs]

    def load(self, model: Model) -> Array:
        """Return the load (size,) of the model at one time."""
        return load_of(self._operator, model) + self._pencil.ties.load

    def polynomial(self, read: Callable[[Model], Array], start: float, end: float) -> Array:
        """Return the coefficients (D, K) over a step of what is `read` (K,) from the model."""
        if "t" not in self._model.problem.variables:
            return read(self._model)[None]
        return coefficients(lambda t: read(self._model.restated(_at(t))), start, end)

    def intervals(
        self, known: list[Interval], outputs: Array, scan: int, rate: float, allowed: float
    ) -> list[Interval]:
        """Cut some intervals until polynomials move u by no more than is `allowed`.

        `rate` is one over a time that is as long as the run to the last of the `outputs` (K,).
        """
        intervals = [each._replace(misfit=0.0) for each in known]
        for field, points in varying_data(self._model, self._places).items():
            count = pulse_count(scan)
            if not field.has_coordinates:
                points, count = points[:1], _UNIFORM_FINER * count
            data = partial(_scaled, field, points, self._gain(field, points, rate))
            intervals = cut_at_pulses(data, intervals, outputs, count, allowed)
        return intervals

    def _gain(self, field: Frozen, points: Array, rate: float) -> float:
        """Return about how far a unit of some data moves u over the whole run."""

        def load(value: float) -> Array:
            def alone(each: Field) -> Field:
                others = 0.0 if isinstance(each, Frozen) else each  # which are dear to sample
                return value if each is field else others

            return self.load(self._model.restated(alone))

        # The other data must not drown it.
        unit = float(abs(_checks.sample(field, points, "The data")).max()) or 1.0
        response = self._pencil.shifted_inverse(rate)(load(unit) - load(0.0))
        return float(abs(response[self._pencil.space.node_rows]).max()) / unit


def _at(t: float) -> Callable:
    return partial(frozen, times=[t])


def _scaled(field: Frozen, points: Array, gain: float, t: float) -> Array:
    return gain * _checks.sample(_at(t)(field), points, f"At t = {t:g}, the data")
