"""From the user's statement to the materials that are solved."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...geometry import Domain
from ...geometry.linear_maps import mapped_domain
from ...problem import Problem
from ...solution.fields import PatchedPiece, Piece
from .material import Material
from .stretching import StretchedMaterial, isotropic_map

_WEDGE = 0.6  # radians: in a sharper tip, the nodes lie on little more than two lines


class Model(NamedTuple):
    """A problem's materials and their whole domain, in the coordinates ``matrix @ (x, y)``."""

    problem: Problem
    materials: Sequence[Material]
    domain: Domain
    matrix: Array

    @property
    def has_wedge(self) -> bool:
        """Whether any material ends in a sharp tip."""
        return any(material.domain.angles.min() < _WEDGE for material in self.materials)

    def stated(self, pieces: Sequence[PatchedPiece]) -> list[Piece]:
        """Return a function, given on each material, in the user's coordinates."""
        return [
            material.unstretched(piece) if isinstance(material, StretchedMaterial) else piece
            for material, piece in zip(self.materials, pieces, strict=True)
        ]


def compile_model(problem: Problem, max_nodes: int) -> Model:
    """Cut a problem into materials, and stretch them as far as helps and the budget allows."""
    materials = [Material(part) for part in problem.parts]
    matrix = isotropic_map(materials, max_nodes)
    if matrix is None:
        return Model(problem, materials, problem.domain, np.eye(2))
    stretched = [StretchedMaterial(part, matrix) for part in problem.parts]
    return Model(problem, stretched, mapped_domain(matrix, problem.domain), matrix)
