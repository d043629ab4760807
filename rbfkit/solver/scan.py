"""Fine samples of a problem's data, to find what falls between the nodes."""

from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array, Field, MultiIndex
from ..geometry import Domain
from ..geometry.nodes import NodeSet
from ..geometry.spacing import split_boundary
from ..problem import Problem
from .poles import find_poles

_BLOCK = 16  # samples along the side of a block of the grid
_KEPT = np.array([2, 7, 13])  # the rows and columns kept of a block on which the data is smooth
_SUSPECTS = 64  # peaks of f that are searched for a pole
_SHARP = 0.1  # the least share of its height that such a peak loses within a sample or two
_SCALAR_SHARE = 0.1  # of the samples, for a function that costs a Python loop
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))

Data = dict[MultiIndex | None, Array]
"""Values of the variable coefficients by multi-index, and of f under None."""


def variable_data(problem: Problem) -> dict[MultiIndex | None, Field]:
    """Return those of f and the coefficients that vary."""
    fields: dict[MultiIndex | None, Field] = {None: problem.f}
    fields.update(problem.operator.terms.items())
    return {key: field for key, field in fields.items() if callable(field)}


def evaluate(problem: Problem, points: Array, *, finite: bool = True) -> Data:
    """Evaluate the data that varies at points (K, 2)."""
    return {
        key: _checks.sample(
            field, points, f"The coefficient of {key}" if key else "f", finite=finite
        )
        for key, field in variable_data(problem).items()
    }


class Scan(NamedTuple):
    """One part's samples.

    Attributes
    ----------
    points : (K, 2) array
    area, f, gap : (K,) arrays
        The area that each stands for, f there, and its distance from a pole that it surrounds.
    poles : (P, 2) array
    edge, lengths : NodeSet and (J,) array
        Samples of the boundary, and the length that each stands for.
    """

    points: Array
    area: Array
    f: Array
    gap: Array
    poles: Array
    edge: NodeSet
    lengths: Array


def scan_parts(problem: Problem, count: int, resolve: Array, tol: float) -> list[Scan]:
    """Sample each part wherever its data varies: inside, and at a finer pitch on the boundary."""
    scans = []
    for part in (part.problem for part in problem.parts):
        t = np.linspace(0.1, 0.9, 10)
        trial = part.domain.anchors(np.zeros(len(t), int), t)
        loops = any(_checks.is_scalar(field, trial) for field in variable_data(part).values())
        share = (
            int((_SCALAR_SHARE if loops else 1) * count * part.domain.area / problem.domain.area)
            + 1
        )
        points, area, f, gap, poles = scan_interior(part, share, resolve, tol)
        edge, lengths = scan_boundary(part, int(20 * count**0.5), resolve, tol)
        scans.append(Scan(points, area, f, gap, poles, edge, lengths))
    return scans


def varying_curves(problem: Problem) -> Array:
    """Say for each curve whether a function gives any of its condition's a, b and g."""
    varies = {label: any(map(callable, (c.a, c.b, c.g))) for label, c in problem.boundary.items()}
    return np.array([varies[curve.label] for curve in problem.domain.curves])


def scan_interior(problem: Problem, count: int, resolve: Array, tol: float) -> tuple[Array, ...]:
    """Sample on a grid of about `count` points, and ever more finely towards special points."""
    if not variable_data(problem):
        return np.empty((0, 2)), *np.empty((3, 0)), np.empty((0, 2))
    domain = problem.domain
    extent = np.subtract(domain.bounds[2:], domain.bounds[:2])
    pitch = np.sqrt(max(domain.area, extent.prod() / 16) / count)
    blocks = np.ceil(extent / (_BLOCK * pitch)).astype(int)
    steps = extent / (_BLOCK * blocks)
    # Off centre, so that no sample lands on a round number where the data may be singular.
    x, y = (
        (domain.bounds[a] + steps[a] * (np.arange(_BLOCK * blocks[a]) + 0.4817)).reshape(-1, _BLOCK)
        for a in (0, 1)
    )
    grid = np.stack(np.broadcast_arrays(x[:, None, :, None], y[None, :, None, :]), axis=-1)
    grid = grid.reshape(-1, _BLOCK, _BLOCK, 2)
    inside = blocks_inside(domain, grid)
    points = np.compress(inside.ravel(), grid.reshape(-1, 2), axis=0)
    data = evaluate(problem, points)
    area = inside * steps.prod()
    smooth = inside.all(axis=(1, 2)) & _smooth_blocks(problem, data, inside, steps.prod(), tol)
    area[smooth] = 0.0
    area[np.ix_(np.flatnonzero(smooth), _KEPT, _KEPT)] = steps.prod() * (_BLOCK / len(_KEPT)) ** 2
    f = data[None] if None in data else _checks.sample(problem.f, points, "f")
    if None in data:
        peaks = _sharpest(f, inside, ~smooth)
        resolve = np.vstack([resolve, find_poles(problem, grid[peaks], pitch)])
    spirals, spiral_area, gap = _spirals(domain, resolve, 8 * pitch)
    kept = area[inside] > 0
    return (
        np.vstack([points[kept], spirals]),
        np.append(area[area > 0], spiral_area),
        np.append(f[kept], _checks.sample(problem.f, spirals, "f")),
        np.append(np.full(kept.sum(), np.inf), gap),
        resolve,
    )


def _sharpest(f: Array, inside: Array, rough: Array) -> tuple[Array, ...]:
    """Index the grid at the peak of f in each of those `rough` (B,) blocks where it is sharpest."""
    size = np.zeros(inside.shape)
    size[inside] = abs(f)
    flat = size[rough].reshape(-1, _BLOCK**2)
    ranked = np.partition(flat, (-6, -1), axis=1)
    relief = ranked[:, -1] - ranked[:, -6]
    blocks = np.argsort(-relief)[:_SUSPECTS]
    blocks = blocks[relief[blocks] > _SHARP * ranked[blocks, -1]]
    return np.flatnonzero(rough)[blocks], *np.divmod(flat[blocks].argmax(axis=1), _BLOCK)


def blocks_inside(domain: Domain, grid: Array, clearance: float = 0.0) -> Array:
    """Mask the samples (B, S, S, 2) that lie inside, by more than `clearance`.

    They are tested one by one only in blocks that the boundary comes near.
    """
    first, last = grid[:, 0, 0], grid[:, -1, -1]
    whole = domain.locate((first + last) / 2, 0.51 * np.hypot(*(last - first)[0]) + clearance)
    cut, inside = whole.curve >= 0, np.empty(grid.shape[:3], bool)
    inside[:] = whole.inside[:, None, None]
    single = domain.locate(grid[cut].reshape(-1, 2), clearance)
    inside[cut] = (single.inside & (single.curve < 0)).reshape(-1, *grid.shape[1:3])
    return inside


def _fit() -> Array:
    """Return the matrix that takes a row of a block to its least-squares fit of degree 8."""
    basis = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, _BLOCK), 8))[0]
    return basis @ basis.T


def _smooth_blocks(problem: Problem, data: Data, inside: Array, cell: float, tol: float) -> Array:
    """Find the blocks where polynomials fit the data so well that nothing can hide in them."""
    fit, smooth = _fit(), np.ones(len(inside), bool)
    second_order: list[Any] = [data.get(a, problem.operator.terms[a]) for a in [(2, 0), (0, 2)]]
    diffusion = min(np.min(np.abs(values), initial=np.inf) for values in second_order)
    for key, values in data.items():
        blocks = np.zeros(inside.shape)
        blocks[inside] = values
        misfit = abs(blocks - fit @ blocks @ fit).sum(axis=(1, 2))
        if key is None:
            smooth &= misfit * cell <= 1e-2 * tol * diffusion
        else:
            smooth &= misfit <= 1e-10 * abs(blocks).sum(axis=(1, 2))
    return smooth


def _spirals(domain: Domain, centers: Array, radius: float) -> tuple[Array, Array, Array]:
    """Wind inwards to each centre, sampling every scale down to the finest spacing alike."""
    shrink = 0.02
    turns = np.arange(int(np.log(radius / domain.finest_spacing) / shrink))
    r, angle = radius * np.exp(-shrink * turns), _GOLDEN_ANGLE * turns + 0.1
    offsets = r[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    points = (centers[:, None] + offsets).reshape(-1, 2)
    where = domain.locate(points)
    kept = where.inside & (where.distance > domain.finest_spacing)
    r = np.tile(r, len(centers))[kept]
    return points[kept], 2 * np.pi * shrink * r**2, r


def scan_boundary(
    problem: Problem, count: int, resolve: Array, tol: float
) -> tuple[NodeSet, Array]:
    """Sample the boundary where its data varies, returning points and the length of each."""
    domain = problem.domain
    varies = varying_curves(problem)

    def pitch(curve: Array, t: Array) -> Array:
        points, h = domain.point(curve, t), np.full(len(t), 1.5 * domain.perimeter / count)
        for center in resolve:
            h = np.minimum(h, 0.2 * np.hypot(*(points - center).T) + 1e4 * domain.finest_spacing)
        return np.where(varies[curve], h, np.inf)

    curve, span, length, _ = split_boundary(domain, pitch)
    curve, t, length = (v[varies[curve]] for v in (curve, span @ [0.5183, 0.4817], length))
    runs = np.arange(len(t) - len(t) % _BLOCK).reshape(-1, _BLOCK)
    smooth = runs[_smooth_runs(problem, curve[runs], t[runs], length[runs], tol)]
    shares = length[smooth].sum(axis=1, keepdims=True) / len(_KEPT)
    length[smooth] = 0.0
    length[smooth[:, _KEPT]] = shares
    return NodeSet.boundary(domain, curve[length > 0], t[length > 0]), length[length > 0]


def _smooth_runs(problem: Problem, curve: Array, t: Array, length: Array, tol: float) -> Array:
    """Do as `_smooth_blocks` does, for runs (B, S) of samples along the boundary."""
    a, b, g = (v.reshape(t.shape) for v in problem.conditions(curve.ravel(), t.ravel())[:3])
    off_a, off_b, off_g = abs([a, b, g] @ (np.eye(_BLOCK) - _fit())).sum(axis=2)
    weight = (abs(a) + abs(b) / length).min(axis=1)
    smooth = (off_g <= 1e-2 * tol * weight) & (curve[:, 0] == curve[:, -1])
    return smooth & (off_a <= 1e-10 * abs(a).sum(axis=1)) & (off_b <= 1e-10 * abs(b).sum(axis=1))
