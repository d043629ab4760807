"""Fine samples of a problem's data, to find what falls between the nodes."""

from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._types import Array, Field
from ...geometry import Domain
from ...geometry.nodes import NodeSet
from ...geometry.places import as_places
from ...geometry.spacing import split_boundary
from ...kernels.blocks import misfits
from ...problem import Problem
from ...problem.conductivity import Conductivity, ExpandedOperator, positive_values
from .fronts import find_fronts
from .grids import blocks_inside, lattice
from .poles import find_poles

_BLOCK = 16  # samples along the side of a block of the grid
_KEPT = np.array([2, 7, 13])  # the rows and columns kept of a block on which the data is smooth
_DIFFERENCES = np.diff(np.eye(_BLOCK), 9)  # of a row: what a polynomial of degree 8 leaves of it
_SUSPECTS = 64  # peaks of f that are searched for a pole
_SHARP = 0.1  # the least share of its height that such a peak loses within a sample or two
_SCALAR_SHARE = 0.1  # of the samples, for a function that costs a Python loop
_STALE = 0.1  # what is thinned away is below a hundredth of tol, so it may fall this far
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))

_F, _K = "f", "The conductivity"

Data = dict[str, Array]
"""Values of the user's functions, by the names that messages give them."""


def variable_data(problem: Problem) -> dict[str, Field]:
    """Return those of f, k and the coefficients that the user gave as functions."""
    operator = problem.operator
    terms = operator.given.terms if isinstance(operator, ExpandedOperator) else operator.terms
    fields = {_F: problem.f, _K: problem.conductivity}
    for alpha, coefficient in terms.items():
        if all(coefficient is not field for field in fields.values()):
            fields[f"The coefficient of {alpha}"] = coefficient
    return {name: field for name, field in fields.items() if callable(field)}


class InteriorScan(NamedTuple):
    """Samples inside one part.

    Attributes
    ----------
    places : NodeSet
    area, f, gap : (K,) arrays
        The area that each stands for, f there, and its distance from a pole that it surrounds.
    poles : (P, 2) array
    """

    places: NodeSet
    area: Array
    f: Array
    gap: Array
    poles: Array


class BoundaryScan(NamedTuple):
    """Samples of one part's boundary, and the length (J,) that each stands for."""

    edge: NodeSet
    lengths: Array


class Scanner:
    """Samples each part wherever its data varies: inside, and at a finer pitch on the boundary.

    Each scan waits until it is asked for, so that it can run beside other work.
    """

    def __init__(self, problem: Problem, count: int, resolve: Array, tol: float) -> None:
        self._parts = [part.problem for part in problem.parts]
        self._count, self._area, self._resolve = count, problem.domain.area, resolve
        self._tol = tol
        self._interiors: list[InteriorScan] = []
        self._boundaries: list[BoundaryScan] = []

    def tighten(self, tol: float) -> bool:
        """Drop the samples if they were thinned for a far looser tolerance, and say so."""
        if tol >= _STALE * self._tol:
            return False
        self._tol, self._interiors, self._boundaries = tol, [], []
        return True

    def interiors(self) -> list[InteriorScan]:
        """Return the samples inside each part."""
        for part in self._parts[len(self._interiors) :]:
            self._interiors.append(scan_interior(part, self._share(part), self._resolve, self._tol))
        return self._interiors

    def boundaries(self) -> list[BoundaryScan]:
        """Return the samples on each part's boundary."""
        for part in self._parts[len(self._boundaries) :]:
            self._boundaries.append(
                scan_boundary(part, boundary_samples(self._count), self._resolve, self._tol)
            )
        return self._boundaries

    def _share(self, part: Problem) -> int:
        t = np.linspace(0.1, 0.9, 10)
        trial = part.domain.anchors(np.zeros(len(t), int), t)
        fields = variable_data(part)
        if isinstance(part.conductivity, Conductivity):
            fields[_K] = part.conductivity.function
        loops = any(_checks.is_scalar(field, trial) for field in fields.values())
        count = (_SCALAR_SHARE if loops else 1) * self._count
        return int(count * part.domain.area / self._area) + 1


def boundary_samples(count: int) -> int:
    """Return how many samples of the boundary go with `count` inside: about five to a pitch."""
    return int(20 * count**0.5)


def varying_curves(problem: Problem) -> Array:
    """Say for each curve whether a function gives any of its condition's a, b and g."""
    varies = {label: any(map(callable, (c.a, c.b, c.g))) for label, c in problem.boundary.items()}
    return np.array([varies[curve.label] for curve in problem.domain.curves])


def scan_interior(problem: Problem, count: int, resolve: Array, tol: float) -> InteriorScan:
    """Sample on a grid of about `count` points, and ever more finely towards special points."""
    if not variable_data(problem):
        none, nowhere = np.empty(0), np.empty((0, 2))
        return InteriorScan(NodeSet.interior(problem.domain, nowhere), none, none, none, nowhere)
    domain = problem.domain
    extent = np.subtract(domain.bounds[2:], domain.bounds[:2])
    pitch = np.sqrt(max(domain.area, extent.prod() / 16) / count)
    blocks = np.ceil(extent / (_BLOCK * pitch)).astype(int)
    steps = extent / (_BLOCK * blocks)
    # Off centre, so that no sample lands on a round number where the data may be singular.
    firsts = domain.bounds[:2] + steps * (_BLOCK * lattice(*blocks).reshape(-1, 2) + 0.4817)
    points, marks = blocks_inside(domain, firsts, steps, _BLOCK)
    inside = marks[marks.any(axis=(1, 2))]
    data = {name: _sample(field, points, name) for name, field in variable_data(problem).items()}
    plain = _plain_samples(problem, data, points, inside, steps.prod(), tol)
    kept, counts = _thinned(inside, plain)
    f = data[_F] if _F in data else _checks.sample(problem.f, points, _F)

    fronts, front_area = np.empty((0, 2)), np.empty(0)
    if isinstance(problem.conductivity, Conductivity):
        k = np.full(marks.shape, np.nan)
        k[marks] = data[_K]
        k = k.reshape(*blocks, _BLOCK, _BLOCK).swapaxes(1, 2).reshape(_BLOCK * blocks)
        fronts, front_area = find_fronts(problem.conductivity, firsts[0], steps, k, resolve)
    if _F in data:
        peaks = _sharpest(f, inside, np.any(inside & ~plain, axis=(1, 2)))
        resolve = np.vstack([resolve, find_poles(problem, points[peaks], pitch)])
    spirals, spiral_area, gap = _spirals(domain, resolve, 8 * pitch)
    further = np.vstack([fronts, spirals])
    return InteriorScan(
        as_places(domain, np.vstack([points.take(kept, axis=0), further])),
        np.concatenate([counts * steps.prod(), front_area, spiral_area]),
        np.append(f[kept], _checks.sample(problem.f, further, _F)),
        np.append(np.full(len(kept) + len(fronts), np.inf), gap),
        resolve,
    )


def _sample(field: Field, points: Array, name: str) -> Array:
    return positive_values(field, points) if name == _K else _checks.sample(field, points, name)


def _sharpest(f: Array, inside: Array, rough: Array) -> Array:
    """Number the samples at the sharpest peaks of f, at most one in each `rough` (B,) block."""
    counts, marks = _counts(inside), inside[rough].reshape(-1, _BLOCK**2)
    numbers = (np.cumsum(counts) - counts)[rough, None] + np.cumsum(marks, axis=1) - 1
    flat = np.where(marks, abs(f[numbers]), 0)
    ranked = np.sort(flat, axis=1)
    relief = ranked[:, -1] - ranked[:, -6]
    blocks = np.argsort(-relief)[:_SUSPECTS]
    blocks = blocks[relief[blocks] > _SHARP * ranked[blocks, -1]]
    return numbers[blocks, flat[blocks].argmax(axis=1)]


def _counts(marks: Array) -> Array:
    return marks.view(np.uint8).sum(axis=(1, 2), dtype=np.uint16).astype(int)


def _plain_samples(
    problem: Problem, data: Data, points: Array, inside: Array, cell: float, tol: float
) -> Array:
    """Mask the samples (B, S, S) on which polynomials fit the data so well that nothing can hide.

    Each lies in a window, along x or y, that is all inside; and no window of its block is rough.
    """
    smooth, misfit, covered = np.ones(len(inside), bool), np.empty(len(inside)), inside.copy()
    diffusion = _least_diffusion(problem, points[:: _BLOCK**2 + 1])
    for name, values in data.items():
        misfits(inside, values, np.trim_zeros(_DIFFERENCES[:, 0]).copy(), misfit, covered)
        if name == _F:
            smooth &= misfit * cell <= 1e-2 * tol * diffusion
        else:
            counts = _counts(inside)
            smooth &= misfit <= _noise(problem.domain) * np.add.reduceat(
                abs(values), np.cumsum(counts) - counts
            )
    covered[~smooth] = False
    return covered


def _noise(domain: Domain) -> float:
    """Return the relative misfit of a smooth coefficient, mostly from rounding its coordinates."""
    return 1e-10 + 100 * domain.rounding / domain.size


def _least_diffusion(problem: Problem, points: Array) -> float:
    terms, name = problem.operator.terms, "A second-order coefficient"
    sizes = [abs(_checks.sample(terms[alpha], points, name)) for alpha in [(2, 0), (0, 2)]]
    return float(np.min(sizes, initial=np.inf))


def _thinned(inside: Array, plain: Array) -> tuple[Array, Array]:
    """Let a few samples stand for the plain ones. Returns those kept (K,), and for how many."""
    few = np.zeros((_BLOCK, _BLOCK), bool)
    few[np.ix_(_KEPT, _KEPT)] = True
    shares = _counts(plain) / np.maximum(_counts(plain & few), 1)
    kept = inside & (few | ~plain)
    return np.flatnonzero(kept[inside]), np.where(plain[kept], shares.repeat(_counts(kept)), 1.0)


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


def scan_boundary(problem: Problem, count: int, resolve: Array, tol: float) -> BoundaryScan:
    """Sample the boundary where its data varies."""
    domain = problem.domain
    varies = varying_curves(problem)

    def pitch(curve: Array, t: Array) -> Array:
        h = np.full(len(t), 1.5 * domain.perimeter / count)
        points = domain.point(curve, t) if len(resolve) else resolve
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
    kept = length > 0
    return BoundaryScan(NodeSet.boundary(domain, curve[kept], t[kept]), length[kept])


def _smooth_runs(problem: Problem, curve: Array, t: Array, length: Array, tol: float) -> Array:
    """Find the runs (B, S) of samples along the boundary in which nothing can hide."""
    a, b, g = (v.reshape(t.shape) for v in problem.conditions(curve.ravel(), t.ravel())[:3])
    off_a, off_b, off_g = abs([a, b, g] @ _DIFFERENCES).sum(axis=2)
    weight = (abs(a) + abs(b) / length).min(axis=1)
    smooth = (off_g <= 1e-2 * tol * weight) & (curve[:, 0] == curve[:, -1])
    noise = _noise(problem.domain)
    return smooth & (off_a <= noise * abs(a).sum(axis=1)) & (off_b <= noise * abs(b).sum(axis=1))
