"""The data that depends on t, and the times at which it is scanned for pulses."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...problem.dependence import Frozen, sample_at
from ..model.compiling import Model

_POINTS_PER_TIME = 1000  # of `scan`, for each time at which data is scanned for pulses
_GROWTH, _BEFORE_FIRST = 1.1, 0.01  # of times that crowd to the start, from a share of the first
SHARP = 1e-12  # of its time, to which a jump is located
_BESIDE = (1 - 5 * SHARP, 1 + 5 * SHARP)  # an output, since the data may jump at that time itself
# Shares of a run, from each of which to the next unbounded data grows so much, as t**-0.05 does.
_EVER_EARLIER, _UNBOUNDED = np.array([1e-12, 1e-18, 1e-24]), 1.9
_GOLDEN = (np.sqrt(5) - 1) / 2


def even_times(end: float, count: int) -> Array:
    """Return times (count,) up to an `end`, shaken so that no period or round time is in step."""
    numbers = np.arange(count)
    return end * (numbers + 0.4 + 0.2 * ((numbers + 1) ** 2 * _GOLDEN % 1)) / count


def pulse_count(scan: int) -> int:
    """Return how many even times go with `scan` points in space."""
    return 1 + scan // _POINTS_PER_TIME


def pulse_times(outputs: Array, count: int) -> Array:
    """Return `count` even times, and more where the `outputs` (K,) suggest that much happens."""
    outputs = outputs[outputs > 0]
    earliest, end = _BEFORE_FIRST * outputs[0], outputs[-1]
    early = earliest * _GROWTH ** np.arange(np.log(end / earliest) / np.log(_GROWTH))
    between = outputs[:-1] + _GOLDEN * np.diff(outputs)
    beside = np.outer(outputs, _BESIDE).ravel()[:-1]  # but not beyond the end
    return np.sort(np.concatenate([even_times(end, count), early, between, beside]))


def varying_data(model: Model, places: Sequence[NodeSet]) -> dict[Frozen, Array]:
    """Return the data that depends on time, with the points (K, 2) of each material's `places`."""
    found, boundary = defaultdict(list), model.problem.boundary
    for material, own in zip(model.materials, places, strict=True):
        domain = material.domain
        fields = [(material.stated.f, ~own.on_boundary)]
        for index, label in enumerate(domain.labels):
            if label in boundary:
                has_label = own.on_boundary & (domain.label_index[own.curve] == index)
                fields.append((boundary[label].g, has_label & (own.t > 0)))
        for field, chosen in fields:
            if isinstance(field, Frozen) and chosen.any():
                found[field].append(material.stated_points(own.points[chosen]))
    return {field: np.vstack(each) for field, each in found.items()}


def require_bounded_start(model: Model, end: float) -> None:
    """Refuse boundary data that grows without bound towards t = 0, in a run up to some `end`.

    The layer that it makes is too thin for any nodes, and the estimate would never forget it.
    """
    walls = [material.walls.places for material in model.materials]
    for field, points in varying_data(model, walls).items():
        sizes = []
        for t in end * _EVER_EARLIER:
            values = sample_at(field.given, points, "The data", t)
            sizes.append(abs(values).max())
        if all(_UNBOUNDED * later < earlier for later, earlier in pairwise(sizes)):
            raise ValueError(
                "The boundary data grows without bound towards t = 0. Cap it, as with "
                "np.maximum(t, 0.001) in place of t, or give u itself on that side."
            )
