"""A model with the samples of its data, and the range of u that they suggest."""

from functools import cached_property

import numpy as np

from ... import _checks
from ..._types import Array
from ...problem import Problem
from ..model.coefficients import condition_stiffness
from ..model.compiling import compile_model
from ..model.material import UNSHIFTED, F, Material, Shift
from .ends import Ends, read_ends
from .samples import REACH, Grid, Trace, boundary_samples, sample_boundary, sample_interior

_ROUNDINGS = 1000  # an eighth difference magnifies noise 256 times, and the range is only a guess


class SampledModel:
    """A problem's model, and about `count` samples of its data, material by material.

    Attributes
    ----------
    model : Model
    traces : list of Trace
    """

    def __init__(
        self, problem: Problem, count: int, max_nodes: int, shift: Shift = UNSHIFTED
    ) -> None:
        self.model, self._count = compile_model(problem, max_nodes, shift), count
        self.traces = [
            sample_boundary(material, boundary_samples(count)) for material in self.model.materials
        ]

    @cached_property
    def ends(self) -> list[Ends]:
        """How each material's conditions behave at the ends of its curves."""
        return [read_ends(material) for material in self.model.materials]

    @cached_property
    def grids(self) -> list[Grid | None]:
        """The samples inside each material that has functions."""
        density = self._count / self.model.domain.area
        return [sample_interior(each, density * each.domain.area) for each in self.model.materials]

    @cached_property
    def span(self) -> float:
        """A guess at the range of u, or 0 if the data shows none."""
        materials, size = self.model.materials, self.model.domain.size
        held = np.concatenate([_held_values(material, size) for material in materials])
        levels = [held.min(), held.max()] if len(held) else []
        spans = list(np.diff(levels))
        for material, trace, grid in zip(materials, self.traces, self.grids, strict=True):
            spans += [abs(material.links.jump).max(), _of_sources(material)]
            spans += [_driven(material, levels), _along_boundary(trace, REACH * size)]
            if grid and F in grid.values:
                spans += [_of_features(material, grid), _of_even_part(material, grid.values[F])]
        return float(max(spans))

    @property
    def noise(self) -> float:
        """A step in u that the rounding of points may make, as in a formula that is 0 on a side."""
        domain = self.model.domain
        return _ROUNDINGS * self.span * domain.rounding / domain.size


def _held_values(material: Material, size: float) -> Array:
    """Return the values to which the outer walls hold u, where they do."""
    edge = material.walls.places
    a, b, g, _ = material.conditions(edge.curve, edge.t, finite=False)
    holds = (abs(a) * size > abs(b)) & np.isfinite(g) & material.is_given[edge.curve]
    return g[holds] / a[holds]


def _driven(material: Material, levels: list[float]) -> float:
    """Guess how far f, and a term in u, move u from the `levels` of the boundary."""
    edge, _, operator = material.walls
    has_reaction = operator.c.any()
    if (callable(material.f) and not has_reaction) or (has_reaction and not levels):
        return 0.0  # a function's samples speak for it, and a constant that nothing holds is flat
    f = _checks.sample(material.f, edge.anchors(), F, finite=False)
    drive = np.max([abs(f - operator.c * u) for u in levels or [0.0]], axis=0)
    return _of_even_load(material, np.median(np.nan_to_num(drive, posinf=0.0)))


def _of_even_load(material: Material, load: float) -> float:
    """Guess how far a constant f moves u."""
    width = material.domain.area / material.domain.perimeter
    return float(load / material.walls.operator.stiffness(width).max())


def _of_sources(material: Material) -> float:
    """Return the least that the strongest point source adds to u, over a factor e in distance."""
    strength = max((abs(source.strength) for source in material.sources), default=0.0)
    edge, _, operator = material.walls
    around = material.girth_at(edge.points)
    return float(strength / (2 * np.pi * np.max(around * abs(operator.diffusion))))


def _along_boundary(trace: Trace, reach: float) -> float:
    """Return the most that the data varies along one curve, in units of u."""
    kept = trace.is_inner() & np.isfinite(trace.g)
    if not kept.any():
        return 0.0
    firsts = np.flatnonzero(np.diff(trace.curve[kept], prepend=-1))
    values = (trace.g / condition_stiffness(trace.a, trace.b, reach))[kept]
    return float(np.max(np.maximum.reduceat(values, firsts) - np.minimum.reduceat(values, firsts)))


def _of_features(material: Material, grid: Grid) -> float:
    """Guess how much f makes u vary, from its height and the width of its sharpest feature."""
    f, (dx, dy) = grid.image(F), grid.steps
    bends = abs(np.diff(f[:, 1:-1], 2, axis=0) / dx**2 + np.diff(f[1:-1], 2, axis=1) / dy**2)
    height = np.ptp(grid.values[F]) if len(grid.points) else 0.0
    if not height:
        return 0.0
    bend = np.fmax.reduce(bends, axis=None, initial=height / (material.domain.size / 4) ** 2)
    return float(height / material.walls.operator.stiffness(np.sqrt(height / bend)).max() / 2)


def _of_even_part(material: Material, f: Array) -> float:
    """Guess how far u is moved by the part of some samples (K,) of f that they all share."""
    return _of_even_load(material, max(f.min(), -f.max(), 0)) if len(f) else 0.0
