"""All that is learned from a problem before it has any nodes."""

from typing import NamedTuple

from ..problem import Problem, require_problem
from .corners.fans import Fan, FanData, read_fans
from .data.breaks import is_rough, split_at_breaks
from .data.sampled import SampledModel
from .data.samples import boundary_samples
from .model.material import UNSHIFTED, Shift
from .settings import Settings

_NODES_PER_VERTEX = 10  # the least that a vertex costs: its own, and the grading behind it


class Prepared(NamedTuple):
    """A problem as stated; its model, with a vertex at each break in the data; and those points."""

    problem: Problem
    sampled: SampledModel
    fans: dict[Fan, FanData]


def require_plane_problem(problem: Problem, solver: str) -> None:
    """Refuse, on behalf of the named solver, anything but a problem in 2D."""
    require_problem(problem)
    if problem.domain.dimension != 2:
        raise ValueError(
            f"{solver} works only in 2D, and this problem is in {problem.domain.dimension}D. Use "
            "rbfkit.adapt, which is the paper's method and takes any dimension."
        )


def prepare(problem: Problem, settings: Settings, shift: Shift = UNSHIFTED) -> Prepared:
    """Compile a problem, sample its data, and read what that does at the corners."""
    scan, max_nodes = settings.scan, settings.max_nodes
    vertices = sum(len(part.problem.domain.curves) for part in problem.parts)
    spare = max_nodes // _NODES_PER_VERTEX - vertices
    if spare < 0:
        raise ValueError(
            f"The outline has {vertices:,} vertices, and max_nodes={max_nodes:,} allows "
            f"{vertices + spare:,}. Simplify it, as Shapely's simplify does, or raise max_nodes."
        )
    sampled = SampledModel(problem, scan, max_nodes, shift)
    if any(is_rough(trace, sampled.model.domain.size, sampled.noise) for trace in sampled.traces):
        whole, tol = sampled.model.problem, settings.accuracy.first_bound(sampled.span)
        split = split_at_breaks(whole, boundary_samples(scan), tol, spare)
        sampled = sampled if split is whole else SampledModel(split, scan, max_nodes, shift)
    fans = read_fans(sampled.model.materials, sampled.ends, sampled.noise)
    return Prepared(problem, sampled, fans)
