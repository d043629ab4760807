"""Explaining why a problem's shape alone needs more nodes than the budget allows."""

from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array
from ...geometry import Domain
from ...geometry.placement import DENSITY
from ...geometry.spacing import OverBudget, ShapeRule, SpacingField, split_boundary
from ...geometry.strips import LEAST_ROUNDINGS, THINNEST
from ...problem import Problem
from ..model.compiling import Model
from ..model.material import Material

_FIRST_STRETCHES = 400  # into which a material's boundary is cut, before any is halved
_EVEN = 1.1  # the most that the spacing may differ between the two halves of a stretch
_COSTLY = 0.1  # of the nodes: a narrower place that takes fewer is not the one to blame
_MOST_DEMANDS = 10_000  # beyond this, counting by cells is slow, and passages take most nodes
_CELL = 4.0  # spacings across a cell that counts as evenly filled
_TO_BLAME = 0.8  # of the budget, allowing for the error of the count


class _Stretches(NamedTuple):
    """Stretches (K,) of boundary: their middles, their spacings, and the nodes beside them."""

    material: Array
    curve: Array
    t: Array
    h: Array
    nodes: Array


def refuse_costly_shape(
    model: Model, rule: ShapeRule, slope: float, ceiling: float, max_nodes: int
) -> None:
    """Raise a ValueError that names the narrowest costly place, if the shape is over budget."""
    by_material = [_stretches(k, each, rule, slope) for k, each in enumerate(model.materials)]
    stretches = _Stretches(*map(np.concatenate, zip(*by_material, strict=True)))
    try:
        shape = np.vstack([rule.demands(each.domain, _MOST_DEMANDS) for each in model.materials])
        needed = _count_by_cells(model.domain, SpacingField(shape, slope, ceiling))
        needed += np.sum(shape[:, 3] / shape[:, 2])  # half of those on the boundary lie outside
    except OverBudget:
        needed = float(stretches.nodes.sum())
    if needed < _TO_BLAME * max_nodes:
        return
    narrowest_first = np.argsort(stretches.h, kind="stable")
    cost = np.cumsum(stretches.nodes[narrowest_first])
    row = narrowest_first[np.searchsorted(cost, _COSTLY * cost[-1])]
    material = model.materials[stretches.material[row]]
    curve, t = stretches.curve[[row]], stretches.t[[row]]
    feature, remedy = _describe(model.problem, material.stated, rule, curve, t)
    count = f"about {_rounded(needed):,}" if _rounded(needed) > max_nodes else "a few more"
    cause = "The shape" if material.stated is material else "With this anisotropy, the shape"
    raise ValueError(
        f"{cause} alone needs {count} nodes, and the budget is max_nodes={max_nodes:,}. The "
        f"narrowest costly place is {feature}. {remedy}, or raise max_nodes."
    ) from None


def _rounded(count: float) -> int:
    return int(float(f"{count:.2g}"))


def _stretches(number: int, material: Material, rule: ShapeRule, slope: float) -> _Stretches:
    """Halve a material's boundary until the spacing is even along each stretch."""
    domain = material.domain
    longest = domain.perimeter / _FIRST_STRETCHES
    curve, span, _, _ = split_boundary(domain, lambda _, t: np.full(len(t), longest))
    t, share = span.mean(axis=1), np.ptp(span, axis=1)
    finished = []
    while len(t):
        length = share * domain.speed(curve, t)
        early, late = (rule.spacing(domain, curve, t + side * share / 4) for side in (-1, 1))
        h = np.minimum(early, late)
        is_uneven = (np.maximum(early, late) > _EVEN * h) & (length > h + domain.finest_spacing)
        finest_t = np.where(early <= late, t - share / 4, t + share / 4)
        finished.append([column[~is_uneven] for column in (curve, finest_t, h, length)])
        curve, t, share = curve[is_uneven], t[is_uneven], share[is_uneven]
        curve = np.tile(curve, 2)
        t = np.r_[t - share / 4, t + share / 4]
        share = np.tile(share / 2, 2)
    curve, t, h, length = map(np.concatenate, zip(*finished, strict=True))
    # Rows of nodes that widen by `slope`: to the middle of a passage, and on beyond an interface.
    depth = rule.across / 2
    rows = 1 + depth / (1 + slope * depth) + ~material.is_outer[curve] * (2 + 1 / slope)
    return _Stretches(np.full(len(t), number), curve, t, h, DENSITY * rows * length / h)


def _count_by_cells(domain: Domain, field: SpacingField) -> float:
    """Estimate the nodes inside a domain, by quartering squares until the spacing is even."""
    centers, side = np.mean(np.reshape(domain.bounds, (1, 2, 2)), axis=1), domain.size
    count = 0.0
    while len(centers):
        h = np.maximum(field(centers), domain.finest_spacing)
        inside, nearest, _ = domain.screen(centers, side / np.sqrt(2))
        is_even = side <= _CELL * h
        count += DENSITY * np.sum((side / h[is_even & inside]) ** 2)
        coarse = centers[~is_even & (inside | (nearest >= 0))]
        quarters = side / 4 * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
        centers, side = (coarse[:, None] + quarters).reshape(-1, 2), side / 2
    return count


def _describe(
    problem: Problem, material: Material, rule: ShapeRule, curve: Array, t: Array
) -> tuple[str, str]:
    """Say what sets the spacing at a point (1,) of a boundary, and how to be rid of it."""
    domain = material.domain
    width, radius, length = (float(scale[0]) for scale in rule.scales(domain, curve, t))
    width += domain.rounding  # it is measured from this far inside
    near = f"near {_checks.place(domain.point(curve, t))}"
    if width / rule.across > min(rule.turn_per_node * radius, length):
        if rule.turn_per_node * radius < length:
            feature = f"a bend of radius {radius:.2g} {near}"
        else:
            feature = f"an edge {length:.2g} long {near}"
        return feature, "Leave out the smallest holes, regions and details"
    if THINNEST * domain.size < width < LEAST_ROUNDINGS * domain.rounding:
        feature = f"a layer {width:.2g} wide {near}, where coordinates keep few digits across it"
        return feature, "Move the origin to the drawing, widen it"
    if material.region >= 0:
        name = problem.regions[material.region].name
        title = f"region {material.region}" + (f" ({name!r})" if name else "")
        return f"a layer of {title}, {width:.2g} wide {near}", "Widen it, leave it out"
    if problem.regions:
        remedy = "If its sides are meant to meet, give them the same coordinates. If not, widen it"
        return f"a gap {width:.2g} wide {near}", remedy
    return f"a passage {width:.2g} wide {near}", "Widen it, shorten it, close it"
