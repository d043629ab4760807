"""A model solved by NGSolve, on curved elements that shrink geometrically towards the corners."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, log10, pi
from typing import NamedTuple

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from scipy.spatial import KDTree

import rbfkit as rk

from ..sampling import NEAREST
from .model import Model

_MATERIAL_EXPONENT = 0.5  # the lowest at an inclusion's corner, or where three materials meet
_LOGARITHM_EXPONENT = 2.0  # a source leaves r**2 log r even at a corner that is otherwise smooth


class Setting(NamedTuple):
    """How finely to solve. Lengths are shares of the domain's size."""

    order: int
    digits: float  # of the solution, that the smallest elements at a corner should preserve
    width: float = 0.25  # of the largest elements
    factor: float = 0.3  # by which each ring of elements about a corner shrinks
    floor: float = 1e-13  # the smallest element that the coordinates can describe
    grading: float = 0.5
    quadrature: int = 2  # extra orders, as curved elements and trapezoids are not polynomial


@dataclass(frozen=True)
class Elements:
    """A finite element solution."""

    model: Model
    u: ng.GridFunction
    reactions: np.ndarray  # by unknown: the flux that holds each fixed one in place

    def __call__(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Evaluate at points (K,); NaN outside the mesh."""
        return evaluate(self.u, x, y)

    def integral(self) -> float:
        """Integrate u."""
        return self._integrate(self.u, ng.VOL)

    def part_integrals(self) -> list[float]:
        """Integrate u outside all materials, and then over each."""
        indicators = np.eye(1 + len(self.model.materials)).tolist()
        return [self._integrate(ng.CoefficientFunction(row) * self.u, ng.VOL) for row in indicators]

    def flux(self, label: str) -> float:
        """Integrate k du/dn, from the reactions or the condition: both beat the gradient."""
        mesh, (a, b, g) = self.u.space.mesh, self.model.sides[label]
        if b:
            return self._integrate((_data(g) - a * self.u) / b, ng.BND, mesh.Boundaries(label))
        on_side = np.array(list(self.u.space.GetDofs(mesh.Boundaries(label))))
        return float(self.reactions[: mesh.nv][on_side[: mesh.nv]].sum())

    def _integrate(
        self, field: ng.CoefficientFunction, kind: object, where: object = None
    ) -> float:
        space = self.u.space
        options = {"order": space.globalorder + 6, "definedon": where}
        return ng.Integrate(field * _weight(self.model), space.mesh, kind, **options)


class Outline(NamedTuple):
    """A model's geometry in Netgen's terms."""

    geometry: SplineGeometry
    size: float
    levels: int  # of geometric refinement
    is_curved: bool

    def mesh(self, setting: Setting) -> ng.Mesh:
        """Mesh, refine towards the marked places, and curve."""
        options = {"maxh": setting.width * self.size, "grading": setting.grading}
        mesh = ng.Mesh(self.geometry.GenerateMesh(**options))
        if self.levels:
            mesh.RefineHP(self.levels, setting.factor)
        if self.is_curved:
            mesh.Curve(setting.order)
        return mesh


def evaluate(u: ng.GridFunction, *coordinates: np.ndarray) -> np.ndarray:
    """Evaluate at points, given by their coordinates (K,); NaN outside the mesh."""
    located = u.space.mesh(*map(np.ascontiguousarray, coordinates))
    found, values = located["nr"] >= 0, np.full(len(located), np.nan)
    values[found] = u(located[found]).ravel()
    return values


def solve(model: Model, setting: Setting, drawn: Outline | None = None) -> Elements:
    """Mesh and solve, with the unknowns inside each element condensed out."""
    mesh = (drawn or outline(model, setting)).mesh(setting)
    fixed = {label: _data(g) / a for label, (a, b, g) in model.sides.items() if not b}
    space = ng.H1(mesh, order=setting.order, dirichlet="|".join(fixed))
    a, load, symmetric = _forms(model, space, setting.quadrature)
    u = ng.GridFunction(space)
    if fixed:
        u.Set(mesh.BoundaryCF(fixed), definedon=mesh.Boundaries("|".join(fixed)))
    load.data += a.harmonic_extension_trans * load
    residual = (load - a.mat * u.vec).Evaluate()
    inverse = a.mat.Inverse(space.FreeDofs(True), "sparsecholesky" if symmetric else "umfpack")
    u.vec.data += inverse * residual
    reactions = (a.mat * u.vec - load).Evaluate().FV().NumPy().copy()
    u.vec.data += a.harmonic_extension * u.vec
    u.vec.data += a.inner_solve * load
    return Elements(model, u, reactions)


def _data(g: object) -> ng.CoefficientFunction:
    return ng.CoefficientFunction(g(ng.x, ng.y) if callable(g) else g)


def _weight(model: Model) -> object:
    return 2 * pi * ng.x if model.axisymmetric else 1.0


def _forms(
    model: Model, space: ng.H1, quadrature: int
) -> tuple[ng.BilinearForm, ng.BaseVector, bool]:
    """Assemble the weak form. An anisotropic operator must have u given on every side."""
    mesh, (u, v), weight = space.mesh, space.TnT(), _weight(model)
    c = model.operator or {(2, 0): 1, (0, 2): 1}
    xx, xy, yy, drift_x, drift_y, reaction = (
        c.get(alpha, 0.0) for alpha in [(2, 0), (1, 1), (0, 2), (1, 0), (0, 1), (0, 0)]
    )
    isotropic, symmetric = xx == yy and not xy, not (drift_x or drift_y)
    if not isotropic and any(side.b for side in model.sides.values()):
        raise ValueError("With an anisotropic operator, du/dn is not the natural condition.")
    k = ng.CoefficientFunction([1.0, *(material.conductivity for material in model.materials)])
    f = ng.CoefficientFunction([model.f, *(material.f for material in model.materials)])
    tensor = xx * k if isotropic else ng.CF((xx, xy / 2, xy / 2, yy), dims=(2, 2))
    dx = ng.dx(bonus_intorder=quadrature)
    a = ng.BilinearForm(space, symmetric=symmetric, condense=True)
    if model.operator or model.materials or model.axisymmetric:
        a += (weight * tensor * ng.grad(u)) * ng.grad(v) * dx
    else:
        a += ng.grad(u) * ng.grad(v) * dx
    if reaction:
        a += -reaction * weight * u * v * dx
    if not symmetric:
        a += -weight * (ng.CF((drift_x, drift_y)) * ng.grad(u)) * v * dx
    load = ng.LinearForm(space)
    if model.f or any(material.f for material in model.materials):
        load += -weight * f * v * dx
    for label, side in model.sides.items():
        if side.b and (side.a or side.g):
            ds = ng.ds(definedon=mesh.Boundaries(label), bonus_intorder=quadrature)
            if side.a:
                a += xx * side.a / side.b * weight * u * v * ds
            if side.g:
                load += xx / side.b * weight * _data(side.g) * v * ds
    return a.Assemble(), load.Assemble().vec, symmetric


def outline(model: Model, setting: Setting) -> Outline:
    """Translate the geometry, and mark its corners and layers for refinement."""
    domain, geometry = model.domain, SplineGeometry()
    pieces = [
        (piece, curve.label if shape is domain else "interface")
        for shape in (domain, *model.inner)
        for curve in shape.curves
        for piece in _pieces(model, curve)
    ]
    points = np.vstack([piece for piece, _ in pieces])
    tree, same = KDTree(points), 1e-9 * domain.size
    first = np.array([min(group) for group in tree.query_ball_point(points, same)])
    rings = np.zeros(len(points))
    for corner, exponent, biot in _corners(model):
        index = first[tree.query(corner)[1]]
        rings[index] = max(rings[index], _rings(exponent, biot, setting))
    layers = 0
    if model.layer:
        layers = max(
            1, ceil(log10(model.layer / domain.size / setting.width) / log10(setting.factor))
        )
        rings[rings > 0] += layers
    levels = int(max(rings.max(), layers))

    def share(count: float) -> float:
        """Netgen gives a marked place this share of the levels, rounded down."""
        return (count + 0.5) / levels if count else 0

    number = {i: geometry.AppendPoint(*points[i], hpref=share(rings[i])) for i in np.unique(first)}
    ends, done = np.cumsum([len(piece) for piece, _ in pieces]), set()
    beside = zip(*_parts_beside(model, [piece for piece, _ in pieces]), strict=True)
    for (piece, label), end, (left, right) in zip(pieces, ends, beside, strict=True):
        indices = [number[i] for i in first[end - len(piece) : end]]
        if frozenset(indices) not in done and left != right:
            done.add(frozenset(indices))
            kind = "line" if len(piece) == 2 else "spline3"
            geometry.Append([kind, *indices], left, right, bc=label, hprefleft=share(layers))
    return Outline(geometry, domain.size, levels, any(len(piece) == 3 for piece, _ in pieces))


def _pieces(model: Model, curve: rk.geometry.Curve) -> Iterator[np.ndarray]:
    """Cut a line at the vertices on it, and an arc or a whole ellipse into conics (3, 2)."""
    if isinstance(curve, rk.Line):
        cuts = [0.0, 1.0]
        if model.materials:
            vertices = np.vstack([shape.junctions for shape in (model.domain, *model.inner)])
            z = ((vertices - curve.start) @ [1, 1j]) / ((curve.end - curve.start) @ [1, 1j])
            cuts = np.sort(z.real[(abs(z.imag) < 1e-9) & (abs(z.real - 0.5) < 0.5 + 1e-9)])
        yield from (curve.point([s, t]) for s, t in pairwise(cuts) if t - s > 1e-9)
        return
    # Netgen's conic is exact for a circular arc, and for an ellipse between the ends of its axes.
    count = ceil(abs(curve.stop - curve.start) / 1.6) if isinstance(curve, rk.Arc) else 4
    for t in pairwise(np.linspace(0, 1, count + 1)):
        (start, end), (leaving, arriving) = curve.point(t), curve.velocity(t)
        reach = np.linalg.solve(np.column_stack([leaving, arriving]), end - start)[0]
        yield np.array([start, start + reach * leaving, end])


def _parts_beside(model: Model, pieces: list[np.ndarray]) -> Iterator[list[int]]:
    """Number what lies left of each piece, then right: 0 outside, 1 the domain, 2 on materials."""
    if not model.materials:
        yield from ([1] * len(pieces), [0] * len(pieces))
        return
    chords = np.array([piece[-1] - piece[0] for piece in pieces])
    middles = np.array([_middle(piece) for piece in pieces])
    for side in (1e-5, -1e-5):
        x, y = (middles + side * chords[:, ::-1] * (-1, 1)).T
        part = np.ones(len(pieces), int)
        for index, shape in enumerate(model.inner):
            part[shape.contains(x, y)] = index + 2
        yield (part * model.domain.contains(x, y)).tolist()


def _middle(piece: np.ndarray) -> np.ndarray:
    if len(piece) == 2:
        return piece.mean(axis=0)
    legs = np.diff(piece, axis=0)
    weight = np.linalg.norm(legs.sum(axis=0)) / np.sqrt((legs**2).sum() / 2)
    return np.average(piece, axis=0, weights=(1, weight, 1))


def _corners(model: Model) -> Iterator[tuple[np.ndarray, float, float]]:
    """Yield each corner, the lowest power of r that u has there, and its sides' Biot number."""
    domain = model.domain
    is_fixed = np.array([not model.sides[curve.label].b for curve in domain.curves])
    exponents = pi / domain.angles / np.where(is_fixed == is_fixed[domain.preceding], 1, 2)
    sides = [model.sides[curve.label] for curve in domain.curves]
    biots = np.array([domain.size * abs(a / b) if b else 0 for a, b, _ in sides])
    biots = np.maximum(biots, biots[domain.preceding])
    yield from zip(
        domain.corners, exponents[domain.is_corner], biots[domain.is_corner], strict=True
    )
    for shape in model.inner:
        yield from ((corner, _MATERIAL_EXPONENT, 0) for corner in shape.corners)


def _rings(exponent: float, biot: float, setting: Setting) -> int:
    """Count the rings of elements that keep `digits` of r**exponent, from `NEAREST` outwards."""
    if not setting.digits:
        return 0  # Netgen cannot bisect a mesh that has rings
    decades = setting.digits / min(exponent, _LOGARITHM_EXPONENT)
    decades += log10(max(biot, 1))  # further out than 1 / biot, a Robin side acts as a fixed one
    # Outside the smallest element, of width h, the error is h**(2 exponent) / r**exponent.
    decades = min(decades, (decades - log10(NEAREST)) / 2, -log10(setting.floor))
    return max(0, ceil((decades + log10(setting.width)) / -log10(setting.factor)))
