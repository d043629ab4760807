"""One steady problem that shows the narrow features of all times, for the scan and the nodes."""

from functools import partial

import numpy as np
from scipy.linalg import qr

from .._types import Array
from ..geometry.linear_maps import mapped
from ..geometry.nodes import NodeSet
from ..problem import Problem
from ..problem.dependence import Frozen, frozen, sample_at
from .data.sampled import SampledModel
from .data.scan import around
from .data.times import even_times, pulse_count, pulse_times, varying_data
from .settings import Settings

_BLENDED = 16  # times that are scanned finely in space, whatever the coarse scan shows
_MOST_TELLING = 32  # further times
_NEW = 1e-9  # of the data: what a time must add to all those chosen, to be chosen too


def blended(problem: Problem, outputs: Array, settings: Settings) -> Problem:
    """Return a problem whose data is a sum over times, which shows the features of them all."""
    times = even_times(outputs[-1], _BLENDED)
    if any(field.has_coordinates for field in _frozen_fields(problem)):
        times = np.union1d(times, _telling_times(_blend(problem, times), outputs, settings))
    return _blend(problem, times)


def _frozen_fields(problem: Problem) -> list[Frozen]:
    fields = [problem.f, *(region.f for region in problem.regions)]
    fields += [condition.g for condition in problem.boundary.values()]
    return [field for field in map(frozen, fields) if isinstance(field, Frozen)]


def _blend(problem: Problem, times: Array) -> Problem:
    # With both signs, a moving spot leaves no smooth track; with odd sizes, no pulse cancels.
    rng, count = np.random.default_rng(0), len(times)
    weights = rng.permutation(np.resize([-1.0, 1.0], count)) * rng.uniform(0.8, 1.2, count)
    weights = (weights - weights.mean()) / np.sqrt(count) + 1 / count  # a constant stays itself
    return problem.with_fields(partial(frozen, times=times, weights=weights))


def _telling_times(blend: Problem, outputs: Array, settings: Settings) -> Array:
    """Scan coarsely at many times. Returns a few, whose data spans that of all the others."""
    sampled = SampledModel(blend, settings.scan // _BLENDED, settings.max_nodes)
    times, telling = pulse_times(outputs, pulse_count(settings.scan)), [np.empty(0)]
    for field, points in varying_data(sampled.model, _places(sampled, settings.resolve)).items():
        if field.has_coordinates:
            triangle, order = qr(_sketch(field, points, times), mode="r", pivoting=True)
            added = abs(triangle.diagonal())
            telling.append(times[order[: np.sum(added > _NEW * added[0])]])
    return np.concatenate(telling)


def _places(sampled: SampledModel, resolve: Array) -> list[NodeSet]:
    """Return all the samples of each material, and more about the points (P, 2) to resolve."""
    model, places = sampled.model, []
    for material, grid, trace in zip(model.materials, sampled.grids, sampled.traces, strict=True):
        domain, is_inner = material.domain, trace.is_inner()
        own = NodeSet.boundary(domain, trace.curve[is_inner], trace.t[is_inner])
        if grid is not None:
            own += NodeSet.interior(domain, grid.points)
        places.append(own + around(material, mapped(model.matrix, resolve)))
    return places


def _sketch(field: Frozen, points: Array, times: Array) -> Array:
    """Return a few random sums (_MOST_TELLING, T) of the data at each time."""
    rng = np.random.default_rng(0)
    sums, weights = rng.integers(_MOST_TELLING, size=len(points)), rng.normal(size=len(points))
    columns = []
    for t in times:
        values = sample_at(field.given, points, "The data", t)
        terms = np.where(np.isfinite(values), weights * values, 0.0)
        columns.append(np.bincount(sums, terms, _MOST_TELLING))
    return np.column_stack(columns)
