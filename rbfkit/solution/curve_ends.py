"""What the boundary conditions say of the gradient at both ends of each curve.

A solution keeps this of its problem, to tell at which corners the gradient is bounded.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..geometry.domain import groups
from ..geometry.edges import boundary_spans
from ..geometry.nodes import NodeSet
from ..geometry.partition import INTERFACE
from ..problem import Floating, Flux, Periodic, Problem
from .fields import Piece
from .neighborhoods import RING

_LADDER = 8.0 ** np.arange(-1, 3)  # the distances of the samples from an end, in steps
_NEAR_NODE = (0.7, 0.9)  # of the way from an end to the next node
_MIDDLE = 0.37 + 1e-3 * np.arange(10)  # the parameters at which the noise is measured
_DIFFERENCES, _DIFFERENCE_GAIN = 6, 3.0  # they magnify noise 30 times, which leaves a margin of 10
# Of a curve. The ladder then spans 3% of it: over more, a smooth slope may turn back, and so look
# unsettled.
_LONGEST_STEP = 5e-4
_UNSETTLED = 0.9  # along the ladder, the changes in a slope that has a limit shrink faster
_NOISE = 16 * np.finfo(float).eps  # of the size of u, in a user's function
_USUAL = 0.1  # of that bound on the noise, which is its usual size
_MOST = 0.9  # of a label's nodes, which show that it is held at one value


class End(NamedTuple):
    """The condition at one end of a curve. All is NaN where it is not known.

    Attributes
    ----------
    held : float
        The value of u under a Dirichlet condition, and otherwise NaN.
    slope, rate : float
        If u is held, its derivative away from the end is `slope`. Otherwise
        ``du/dn = slope - rate * u``. An infinite rate marks an interface that counts as a wall
        of unknown kind: one that may have a contact resistance.
    held_error, slope_error : float
        How far off these may be. The second is infinite if the data's slope is.
    swing : float
        How much `slope` changes on the way to the next node.
    """

    held: float = np.nan
    slope: float = np.nan
    rate: float = np.nan
    held_error: float = np.nan
    slope_error: float = np.nan
    swing: float = np.nan


def read_ends(
    problem: Problem, pieces: Sequence[Piece], values: Array, shared_error: float
) -> tuple[Array, ...]:
    """Return for each piece the rows (2, C, 6) of `End`, for its curves' starts and ends.

    The value of a floating side may be off by the `shared_error`, which all nodes have.
    """
    regions = np.array([part.region for part in problem.parts])
    bounds = np.array([part.problem.domain.bounds for part in problem.parts])
    has_contacts = any(region.resistance for region in problem.regions)
    tables = []
    for piece in pieces:
        # A piece has more junctions than its part if the data breaks along a curve.
        domain = piece.nodes.domain
        gaps = abs(bounds - domain.bounds).sum(axis=1)
        part = problem.parts[np.where(regions == piece.region, gaps, np.inf).argmin()]
        with np.errstate(all="ignore"):
            table = _read(part.problem._on(domain), piece.nodes, values)
        _enter_links(table, piece, part.problem, has_contacts, shared_error)
        tables.append(table)
    return tuple(tables)


def _enter_links(
    table: Array, piece: Piece, part: Problem, has_contacts: bool, shared_error: float
) -> None:
    """Correct the rows of the curves whose condition is more than its a, b and g."""
    domain = piece.nodes.domain
    for number, curve in enumerate(domain.curves):
        condition = part.boundary[curve.label]
        is_oblique = isinstance(condition, Flux) and piece.anisotropy is not None
        is_nonlinear = "u" in part.variables and condition.b != 0 and curve.label != INTERFACE
        if isinstance(condition, Floating):
            middle = NodeSet.boundary(domain, np.array([number]), np.array([0.5]))
            table[:, number, End._fields.index("held")] = piece.at(middle)[0, 0]
            table[:, number, End._fields.index("held_error")] = shared_error
        elif is_oblique or is_nonlinear or isinstance(condition, Periodic):
            table[:, number] = End()
        elif curve.label == INTERFACE and has_contacts:
            table[:, number] = End(rate=np.inf)


def _read(problem: Problem, nodes: NodeSet, values: Array) -> Array:
    domain, size, span = problem.domain, abs(values).max(), np.ptp(values) or 1.0
    # Data may be far noisier than rounding, as in single precision. High differences show that.
    middle, rates = _data(problem, np.tile(_MIDDLE, (len(domain.curves), 1)))
    is_held = np.asarray(np.isinf(rates).all(axis=-1))
    roughness = abs(np.diff(middle, _DIFFERENCES)).max(axis=-1) / _DIFFERENCE_GAIN
    # Halfway in digits between the noise and the curve's length, neither shows much in a slope.
    blur = np.fmax(domain.rounding / domain.lengths, is_held * roughness / span)
    from_end = _samples(nodes, np.minimum(np.sqrt(blur), _LONGEST_STEP))
    data, rates = _data(problem, np.array([from_end[0], 1 - from_end[1]]))
    every = np.arange(len(is_held))
    speeds = [domain.speed(every, from_end[0, :, 0]), domain.speed(every, 1 - from_end[1, :, 0])]
    away = from_end * np.array(speeds)[..., None]

    rates = np.where(is_held[:, None], 0.0, rates)
    slopes = np.where(is_held[:, None], np.diff(data) / np.diff(away), data[..., :-1])
    slope, second, third, _, at_node = np.moveaxis(slopes, -1, 0)
    step, steepest = away[..., 1], abs(slope) + span / domain.lengths
    noise = (_NOISE * size + domain.rounding * steepest) / step * (np.ptp(data, axis=-1) > 0)
    noise += np.where(is_held, roughness / step, roughness)
    error = abs(second - slope) + _USUAL * noise + abs(rates[..., 1] - rates[..., 0]) * size
    error[abs(second - slope) > _UNSETTLED * abs(third - second) + noise] = np.inf

    held = np.where(is_held, data[..., 0], np.nan)
    held_error = (abs(slope) + noise) * step + _NOISE * size
    table = np.stack([held, slope, rates[..., 0], held_error, error, abs(at_node - slope)], axis=-1)
    # A Robin condition may turn into a Dirichlet one along a curve, and data may be undefined.
    table[~np.isfinite(slope + rates[..., 0]) | np.isnan(error)] = np.nan
    return table


def _data(problem: Problem, t: Array) -> tuple[Array, Array]:
    """Return g / b, or u where that is held, and a / b, at parameters (..., C, K)."""
    curve = np.broadcast_to(np.arange(t.shape[-2])[:, None], t.shape)
    a, b, g, _ = problem.conditions(curve.ravel(), t.ravel(), finite=False)
    return np.where(b == 0, g / a, g / b).reshape(t.shape), (a / b).reshape(t.shape)


def _samples(nodes: NodeSet, steps: Array) -> Array:
    """Return shares (2, C, 6) of each curve from its two ends: the ladder, and two near a node."""
    curve, _, widths = boundary_spans(nodes)
    firsts = np.searchsorted(curve, np.arange(len(steps) + 1))
    to_node = widths[[firsts[:-1], firsts[1:] - 1]]
    ladder = np.tile(np.outer(steps, _LADDER), (2, 1, 1))
    return np.concatenate([ladder, to_node[..., None] * _NEAR_NODE], axis=-1)


def guess_ends(piece: Piece, values: Array, rounding: float) -> Array:
    """Return the rows (2, C, 6) for an older file: its values (N,) show where u is constant."""
    nodes, domain = piece.nodes, piece.nodes.domain
    table = np.full((2, len(domain.curves), len(End._fields)), np.nan)
    edge = np.flatnonzero(nodes.on_boundary)
    for label, rows in groups(domain.label_index[nodes.curve[edge]]):
        # The node at the start of a label may obey the one before.
        u = values[edge[rows]]
        if np.sum(abs(u - np.median(u)) <= rounding) >= max(RING, _MOST * len(u)):
            table[:, domain.label_index == label] = End(np.median(u), 0, 0, rounding, 0, 0)
    return table
