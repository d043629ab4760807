"""How far the fluxes may be off, from the residuals.

Accurate values do not make accurate fluxes. A residual in a good conductor, or beside a Dirichlet
wall, hardly moves u, and yet all of it is a source that flows out somewhere.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry.neighbors import Neighbors, distances, plane_slopes
from ...problem import Problem
from ...solution.fields import PatchedPiece
from ..system.material import RING, GradedDiscretization
from ..system.solved import Solved
from .residuals import AROUND_CORNER, Residuals


class FluxParts(NamedTuple):
    """The parts of the estimated error in each label's flux (L,), or their weights.

    Attributes
    ----------
    signed
        The flux of the response to all residuals.
    scattered
        The root sum of squares of the cells' residuals, each taken as a source.
    leaked
        The correction for the residuals beside Dirichlet walls.
    cornered
        The plain sum of the residuals at those walls' vertices without singular terms. Like
        corners err alike, as on the stairs of an outline traced from a raster.
    """

    signed: Array | float
    scattered: Array | float
    leaked: Array | float
    cornered: Array | float


# Errors of random sign reach twice their root sum of squares, a tenth of a wall's correction is
# usually wrong, and an unresolved corner loses three times its residual.
WEIGHTS = FluxParts(signed=1.0, scattered=2.0, leaked=0.1, cornered=3.0)


class FluxError(NamedTuple):
    """The most by which the flux through a label may be off, and each node's share (N,) in that."""

    error: float
    shares: Array


def flux_error(level: Solved, residuals: Sequence[Residuals], response: Array) -> FluxError:
    """Estimate the error of the fluxes from each part's residuals, and the response (N,) to all."""
    system, labels = level.system, level.problem.domain.labels
    responses = np.split(response, system.node_starts[1:-1])
    signed, leaked, cornered = np.zeros((3, len(labels) + 1))  # the last takes the interfaces
    sources = []
    for number, (part, found) in enumerate(zip(system.parts, residuals, strict=True)):
        nodes, domain = part.node_set, part.problem.domain
        places = [labels.index(name) if name in labels else -1 for name in domain.labels]
        label = np.array(places)[domain.label_index]
        k = system.conductivity[number] * part.problem.flux_scale(nodes)
        sources.append(k * np.hypot(found.local, found.size[: len(nodes)]))

        walls = _walls_that_feel_u(part)
        slopes = plane_slopes(nodes.points, responses[number], part.nearby[walls, :RING])
        flows = (k * part.h)[walls] * np.sum(slopes * nodes[walls].inward(), axis=1)
        np.add.at(signed, label[nodes.curve[walls]], flows)
        np.add.at(leaked, label, abs(found.leaks))
        at_vertices = np.intersect1d(
            part.fixed, _at_unresolved_corners(part.problem, level.pieces[number])
        )
        np.add.at(cornered, label[nodes.curve[at_vertices]], (k * found.local)[at_vertices])

    every = np.concatenate(sources)
    largest = every.max() or 1.0  # in some units, the squares themselves would overflow
    shares = every / largest
    if system.is_floating:  # the conditions give every flux
        return FluxError(0.0, shares)
    parts = FluxParts(
        abs(signed[:-1]), largest * np.linalg.norm(shares), leaked[:-1], cornered[:-1]
    )
    errors = sum(weight * part for weight, part in zip(WEIGHTS, parts, strict=True))
    return FluxError(float(np.max(errors)), shares)


def _walls_that_feel_u(part: GradedDiscretization) -> Array:
    """List the boundary nodes whose flux the data does not fix."""
    robin = part.flux.node[part.flux.coefficients[0, 0] != 0]
    return np.append(part.fixed, robin)


def _at_unresolved_corners(problem: Problem, piece: PatchedPiece) -> Array:
    """List the nodes whose cells meet where the gradient is infinite, and no term says so."""
    domain, fixes = problem.domain, problem.is_dirichlet()
    widest = np.where(fixes == fixes[domain.preceding], np.pi, np.pi / 2)
    vertices = domain.junctions[domain.angles > widest + 1e-6]
    origins = np.array([each.terms.origin for each in piece.function.singularities])
    if len(origins) and len(vertices):
        nearest = origins[Neighbors(origins).nearest(1, vertices)[:, 0]]
        vertices = vertices[distances(nearest, vertices) > domain.finest_spacing]
    if not len(vertices):
        return np.empty(0, int)
    return piece.cloud.neighbors.nearest(min(AROUND_CORNER, len(piece.nodes)), vertices).ravel()
