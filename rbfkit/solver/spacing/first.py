"""The first level's nodes, from a forecast of the spacing that will meet the tolerance.

Nothing rests on the forecast being right: it only saves levels, and the estimate judges the first
as it does any other.
"""

from functools import partial

import numpy as np

from ..._types import Array
from ...geometry import Domain
from ...geometry.spacing import SpacingField, demands, split_boundary
from ...geometry.strips import outside
from ..data.sampled import SampledModel
from ..model.compiling import Model
from ..model.material import F
from ..nodes.placing import Layout, Placer, steepest_slope
from . import from_data, from_operator
from .from_corners import around_images
from .from_operator import RIM

_CORNER_RIM = 0.35  # as RIM, for stencils that are cut short on two sides
_POLE_SLOPE = 0.27  # of the spacing, at a relative tolerance of 1
# Nodes for f, at a relative tolerance of 1, beyond which their errors add up like a random walk.
# Without this, three of eight steep fronts and waves take a second level.
_FEW_NODES = 500
_AVERAGING = 10.0  # an eigenvalue is at least so much more accurate than the values of its mode


def first_layout(
    sampled: SampledModel, placer: Placer, degrees: tuple[int, int], tol: float
) -> Layout:
    """Place nodes to what the data, the shape and the operator call for."""
    model, (m, degree) = sampled.model, degrees
    tol = max(tol, 1e-12 * sampled.span)
    rtol = tol / max(sampled.span, tol)
    aim, fineness = from_data.Aim(tol, 2 * ((m + 3) // 2), placer.ceiling), rtol ** (1 / degree)
    asked, count, slope = [], 0.0, steepest_slope(degree)
    for number, material in enumerate(model.materials):
        grid, trace = sampled.grids[number], sampled.traces[number]
        has_no_terms = np.logical_and(*np.isnan(sampled.ends[number].power))
        # What varies across a thin layer needs no closer columns, and these would not tell.
        beside_layers = partial(outside, material.domain, material.strips)
        bends, eased = from_operator.around_bends(material, model.domain.size, rtol)
        features = [bends, from_data.along_boundary(material, trace, has_no_terms, aim)]
        if grid and F in grid.values:
            of_f, nodes = from_data.over_interior(material, grid, aim)
            added_up = np.sqrt(max(nodes * fineness**2 / _FEW_NODES, 1))
            of_f[:, 2] /= added_up ** (1 / aim.order)
            features.append(beside_layers(of_f))
            count += nodes * len(features[-1]) / max(len(of_f), 1)
        if len(found := np.vstack(features)):
            # The data hides the harmonic part of u, which may fall off from a feature like a pole.
            eased = eased if len(found) == len(bends) else 1.0
            from_features = _POLE_SLOPE * min(eased * rtol, 1.0) ** (1 / (m + 2))
            asked += [found, _along_rim(material.domain, found, from_features, placer.ceiling)]
            slope = min(slope, from_features)
        images = around_images(material, number, placer, rtol, degree)
        asked.append(beside_layers(images.asked))
        slope = min(slope, images.slope)
        asked.append(from_operator.around_polygons(material, model.domain.size, rtol))
        for found, nodes in (
            from_operator.along_layers(material, fineness, tol, placer.max_nodes),
            from_operator.for_waves(material, fineness),
        ):
            asked.append(beside_layers(found))
            count += nodes * len(asked[-1]) / max(len(found), 1)
    return placer.first(np.vstack(asked), count, slope)


def first_layout_of_modes(model: Model, placer: Placer, degree: int, rtol: float) -> Layout:
    """Place nodes to the shape and to the waves of a model that is shifted to the highest mode."""
    rtol, asked, count = min(_AVERAGING * rtol, 1.0), [], 0.0
    for material in model.materials:
        asked.append(from_operator.around_bends(material, model.domain.size, rtol)[0])
        width = 2 * material.domain.area / material.domain.perimeter
        if width * material.walls.operator.wavenumber.min() > 1:  # or no wave fits across it
            waves, nodes = from_operator.for_waves(material, rtol ** (1 / degree))
            asked.append(waves)
            count += nodes
    return placer.first(np.vstack(asked), count, steepest_slope(degree))


def _along_rim(domain: Domain, asked: Array, slope: float, ceiling: float) -> Array:
    """Ask for a finer spacing than some demands (K, 4) do, where stencils are one-sided."""
    field = SpacingField(asked, slope, ceiling / _CORNER_RIM)
    curve, span, lengths, _ = split_boundary(domain, lambda c, t: 3 * field(domain.point(c, t)))
    points = domain.point(curve, span.mean(axis=1))
    h = RIM * field(points)
    sides = demands(points, h, np.maximum(lengths / 2, h))
    return np.vstack([sides, demands(domain.corners, _CORNER_RIM * field(domain.corners))])
