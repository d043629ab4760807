"""From the user's statement to the materials that are solved."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ...geometry import Domain
from ...geometry.linear_maps import mapped, mapped_domain
from ...problem import Floating, Periodic, Problem
from ...problem.periodic import shift
from ...solution.fields import PatchedPiece, Piece
from .links import find_links
from .material import UNSHIFTED, Material, Shift
from .stretching import StretchedMaterial, isotropic_map

WEDGE = 0.6  # radians: in a sharper tip, the nodes lie on little more than two lines


class Model(NamedTuple):
    """A problem's materials and their whole domain, in the coordinates ``matrix @ (x, y)``."""

    problem: Problem
    materials: Sequence[Material]
    domain: Domain
    matrix: Array

    @property
    def has_wedge(self) -> bool:
        """Whether any material ends in a sharp tip."""
        return any(material.domain.angles.min() < WEDGE for material in self.materials)

    @property
    def floating(self) -> dict[str, float]:
        """The flux of each floating conductor, by its label."""
        conditions = self.problem.boundary.items()
        return {label: c.flux for label, c in conditions if isinstance(c, Floating)}

    @property
    def has_dirichlet_side(self) -> bool:
        """Whether u is given on any wall."""
        return any((each.is_dirichlet() & each.is_given).any() for each in self.materials)

    @property
    def periods(self) -> Array:
        """The shifts (P, 2) from each periodic side to its partner."""
        problem, shifts = self.problem, [np.empty((0, 2))]
        for label, condition in problem.boundary.items():
            if isinstance(condition, Periodic):
                shifts.append(shift(problem.domain, label, condition.partner))
        return mapped(self.matrix, np.vstack(shifts))

    def holding(self, values: Array) -> "Model":
        """Return the model with its floating conductors at the given values (K,)."""
        return self._replace(materials=[material.holding(values) for material in self.materials])

    def stated(self, pieces: Sequence[PatchedPiece]) -> list[Piece]:
        """Return a function, given on each material, in the user's coordinates."""
        pairs = zip(self.materials, pieces, strict=True)
        return [material.unstretched(piece) for material, piece in pairs]

    def restated(self, change: Callable[[Any], Any] = lambda field: field) -> "Model":
        """Return the model without any shift, and with its data passed through a function."""
        return self._replace(materials=[material.restated(change) for material in self.materials])


def compile_model(problem: Problem, max_nodes: int, shift: Shift = UNSHIFTED) -> Model:
    """Cut a problem into materials, and stretch them as far as helps and the budget allows."""
    conductors = [label for label, c in problem.boundary.items() if isinstance(c, Floating)]
    pairs = zip(problem.parts, find_links(problem), strict=True)
    materials = [Material(part, links, conductors, shift) for part, links in pairs]
    matrix = isotropic_map(materials, max_nodes)
    if matrix is None:
        return Model(problem, materials, problem.domain, np.eye(2))
    stretched = [StretchedMaterial(material, matrix) for material in materials]
    return Model(problem, stretched, mapped_domain(matrix, problem.domain), matrix)
