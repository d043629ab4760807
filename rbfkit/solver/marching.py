"""One level of `evolve`: marching through all times on one space, with the error."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _checks
from .._types import Array, Field
from ..geometry.nodes import NodeSet
from ..geometry.partition import contact_distance
from ..linear.direct import factorize
from . import guards
from .data.intervals import Interval
from .data.scan import Scan
from .estimate.residual_map import ResidualMap
from .estimate.residuals import Effects
from .estimate.time_error import CarriedError
from .model.compiling import Model
from .system.exponential import Step
from .system.forcing import Forcing
from .system.mass import Pencil, fastest_growth
from .system.operator import DiscreteOperator

# A step is up to so many times as long as the way to its first output, and has so many windows of
# the estimate, or up to _RUNG times more. Steps of like length then share their factors.
_WINDOWS, _RUNG = 8.0, 4.0
_MOST_GROWTH = 4.0  # e-folds in a step: the windows must be shorter than one
_MOST_HALVINGS = 8  # of the steps, where Arnoldi's method is slow, as under a strong drift
_DATA_SLACK = 10.0  # times the accuracy, since all the misfit of the data is taken at its worst
_LARGEST = 1e100  # whose square is still a float
_RIDGE = 1e-10  # which keeps a fit regular where no probe sees an unknown


class Output(NamedTuple):
    """The unknowns (size,) at a time that was asked for, and the parts (N,) of their error."""

    unknowns: Array
    near: Array
    far: Array


class March:
    """Takes an `initial` value through some rising `times`, to an `accuracy` in time."""

    def __init__(
        self,
        operator: DiscreteOperator,
        model: Model,
        scans: Sequence[Scan],
        initial: Field,
        times: Array,
        accuracy: float,
    ) -> None:
        self._times, self._accuracy = times, accuracy
        self._space, self._pencil = operator.space, Pencil(operator, model)
        self._forcing = Forcing(operator, self._pencil, model, scans)
        self._residuals = ResidualMap(self._pencil, model, scans)
        self._initial = partial(_initial_values, model, initial)
        self._first = times[times > 0][0]
        self._growth = growth = fastest_growth(operator.space)
        self._longest, self._halvings = _MOST_GROWTH / growth if growth > 0 else np.inf, 0
        self.carried = CarriedError(self._pencil)
        # The present state, as the system and the estimate see it.
        self._mass = self._pencil.load_of(self._initial)
        self._at_probes = self._residuals.sample(self._initial)

    def intervals(self, known: list[Interval], scan: int) -> list[Interval]:
        """Cut the `known` intervals until the data is a polynomial on each."""
        lasting = self._rate(_WINDOWS * self._times[-1]) / _RUNG
        allowed = _DATA_SLACK * self._accuracy
        return self._forcing.intervals(known, self._times, scan, lasting, allowed)

    def outputs(self, intervals: list[Interval]) -> Iterator[Output]:
        """Yield the state at each of the times."""
        if self._times[0] == 0:
            yield self._initial_state()
        since = 0.0
        for start, stop, is_abrupt, misfit in intervals:
            since = start if is_abrupt else since
            while start < stop:
                following = self._times[self._times > start][0]
                length = min(_WINDOWS * (following - since), self._longest)
                end = stop if stop - start < 1.5 * length else start + length
                start, outputs = self._advance(start, end, misfit)
                yield from outputs

    def _advance(self, start: float, end: float, misfit: float) -> tuple[float, list[Output]]:
        """Try one step. Returns the time that it reached, and the outputs on the way."""
        length, rate, size = end - start, self._rate(end - start), self._space.size
        asked = self._times[(self._times > start) & (self._times <= end)] - start
        loads = self._forcing.polynomial(self._forcing.load, start, end)
        first = min([*asked[:1], length / _WINDOWS])
        step = Step(self._pencil, rate, length, first, self._accuracy, self._mass, loads)
        if not step.is_accurate and self._halvings < _MOST_HALVINGS:
            self._longest, self._halvings = length / 2, self._halvings + 1
            return start, []

        data = self._forcing.polynomial(self._residuals.data, start, end)
        values, effects = self._residuals.values, partial(self._residuals.effects, pace=rate)

        def of_moment(state: Array, slope: Array) -> Effects:
            return effects(state[:size], values(slope[:size]), state[size:] @ data)

        ends = np.linspace(0, length, 1 + round(rate * length))[1:]
        windows, at_outputs, outputs = step.at(ends), step.at(asked), []
        window_of = ends.searchsorted(asked).clip(max=len(ends) - 1)
        for number, mean in enumerate([step.first_mean, *windows.means[:-1]]):
            u_t = rate * (values(mean[:size]) - self._at_probes)
            before = self.carried.far
            self.carried.advance(effects(mean[:size], u_t, mean[size:] @ data), rate)
            self._at_probes = values(windows.values[number, :size])
            if number in window_of[:1]:
                (state,), (slope,), _ = step.at(guards.SHORTLY_BEFORE * asked[:1])
                self.carried.count_moment(of_moment(state, slope), rate)
            for k in np.flatnonzero(window_of == number):
                state = at_outputs.values[k]
                near, far = self.carried.at(of_moment(state, at_outputs.slopes[k]).local)
                far = np.maximum(far, before) + step.error + misfit
                outputs.append(Output(state[:size], near, far))
        self.carried.add(step.error + misfit * length / self._times[-1])
        if not abs(windows.values[-1]).max() < _LARGEST:
            raise self._overflow(end)
        self._mass = self._pencil.mass @ windows.values[-1, :size]
        return end, outputs

    def _overflow(self, t: float) -> ValueError:
        if self._growth * t > 1:
            return ValueError(f"u grows beyond {_LARGEST:.0e} by t = {t:.6g}. Stop sooner.")
        return ValueError(
            f"The steps are unstable by t = {t:.6g}, as under a drift that is too strong for the "
            "nodes. Raise max_nodes or the conductivity, or stop sooner."
        )

    def _rate(self, length: float) -> float:
        """Return the shift for a step, from a ladder."""
        rung = np.ceil(np.log(_WINDOWS * self._first / length) / np.log(_RUNG) - 1e-9)
        return float(_RUNG**rung / self._first)

    def _initial_state(self) -> Output:
        """Take the initial value at the nodes, and fit the other unknowns to it at the probes."""
        space, values = self._space, self._residuals.matrix_of_values()
        unknowns = np.zeros(space.size)
        nodal = [self._initial(number, sites.node_set) for number, sites in enumerate(space.sites)]
        unknowns[space.node_rows] = np.concatenate(nodal)
        others = np.setdiff1d(np.arange(space.size), space.node_rows)
        if len(others):
            columns = values[:, others]
            normal = columns.T @ columns
            ridge = sparse.diags_array(_RIDGE * (normal.diagonal() + _RIDGE))
            solve = factorize((normal + ridge).tocsr()).solve
            for _ in range(3):  # which undoes the ridge, and the normal equations' rounding
                unknowns[others] += solve(columns.T @ (self._at_probes - values @ unknowns))
        local = np.zeros(len(space.nodes))
        np.maximum.at(local, self._residuals.cells, abs(self._at_probes - values @ unknowns))
        return Output(unknowns, guards.LOCAL * local, np.zeros(len(local)))


def _initial_values(model: Model, initial: Field, number: int, places: NodeSet) -> Array:
    """Sample from within a material, since the value may jump at an interface or a slit."""
    material, points, edge = model.materials[number], places.points.copy(), places.on_boundary
    is_inner = edge & (~material.is_outer[places.curve] | (not material.domain.is_convex))
    points[is_inner] += contact_distance(model.domain) / 100 * places[is_inner].inward()
    return _checks.sample(initial, material.stated_points(points), "initial")
