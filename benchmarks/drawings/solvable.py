"""Drawings whose solution is a formula, however small their features."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from math import inf, nan, pi

import numpy as np
from numpy.random import Generator
from scipy import integrate

from ..campaign.drawing import log_uniform, pick
from ..references.model import INSULATED, Side, held
from . import loops, shapes
from .description import AXIS, REST, WHOLE, Drawing, Feature, Region, Source
from .loops import Curve
from .sketching import Exponential, Menu, sketch
from .terms import Pole, Sum, Wave, dot

Array = np.ndarray
SMALLEST = 1e-6
# Of a feature's size: a point so near to its edge has the slopes of both sides.
_ON_INTERFACE = 1e-8


@dataclass(frozen=True)
class Formula:
    """A true solution."""

    values: Callable[[Array], Array]
    fluxes: dict[str, float]
    integrals: dict[str, float]  # by part, where known
    slopes: Callable[[Array], Array]  # the size of the gradient; on an interface, the larger one
    energy: float  # NaN where it is not known
    inflow: float = 0.0  # all that enters, which net fluxes may hide


def _formula(drawing: Drawing, u: Sum) -> Formula:
    """Integrate a function that holds outside any regions."""
    k = drawing.k if callable(drawing.k) else lambda z: drawing.k
    fluxes, inflow = dict.fromkeys(drawing.sides, 0.0), 0.0
    for curve in drawing.boundary:
        flows = u.flows(curve, k, drawing.axisymmetric)
        fluxes[curve.label] += float(flows.sum())
        inflow += float(flows[flows > 0].sum())
    integrals = {} if drawing.axisymmetric else {WHOLE: u.integral(drawing.boundary)}
    is_plain = not (drawing.axisymmetric or drawing.anisotropy or callable(drawing.k))
    energy = drawing.k * u.energy(drawing.boundary) if is_plain else nan
    return Formula(u, fluxes, integrals, u.slopes, inf if drawing.sources else energy, inflow)


def well(rng: Generator) -> tuple[Drawing, Formula]:
    """A held well anywhere in a grounded disk, as near to the rim as its own radius."""
    radius, heading = log_uniform(rng, SMALLEST, 0.3), 1j ** pick(rng, 0, rng.uniform(0, 4))
    gap = pick(rng, rng.uniform(radius, 1 - radius), log_uniform(rng, radius, 1 - radius))
    c = 1 - radius - gap
    # The two points that are each other's images in both circles.
    root = np.sqrt(gap * (gap + 2 * radius) * ((1 + c) ** 2 - radius**2))
    near = 2 * c / (1 + c**2 - radius**2 + root)
    at_well = np.log(abs(c + radius - near) / (1 - near * (c + radius)))
    poles = [Pole(heading * near, 1 / at_well, 0), Pole(heading / near, -1 / at_well, 0)]
    drawing = Drawing(
        loops.circle(0, 1, "rim"),
        {"rim": held(0), "well": held(1)},
        (loops.circle(heading * c, radius, "well"),),
        features=(Feature(f"well ({gap:.0e} from the rim)", heading * c, radius),),
    )
    return drawing, _formula(drawing, Sum([*poles, Wave(0, -np.log(near) / at_well)]))


def inclusion(rng: Generator) -> tuple[Drawing, Formula]:
    """A round region or insulated hole in an even field, by the circle theorem.

    A source beside it gives u a range of about 1 at the inclusion's own scale.
    """
    kind, radius = pick(rng, "box", "polygon", "disk"), log_uniform(rng, SMALLEST, 0.04)
    outline = [c.labelled(f"side{i}") for i, c in enumerate(shapes.outline(rng, kind))]
    center = complex(rng.uniform(0.45, 0.55), 0.25 if kind == "box" else rng.uniform(0.45, 0.55))
    k = pick(rng, 0.0, log_uniform(rng, 1e-6, 1), log_uniform(rng, 1, 1e6))
    reflected, field = (1 - k) / (1 + k), 1j ** rng.uniform(0, 4)
    incident = [Pole(center, field, 1)]
    images = [Pole(center, reflected * np.conj(field) * radius**2, -1)]
    features = [Feature(kind, center, 1.0), Feature(f"inclusion (k {k:.0e})", center, radius)]
    sources = []
    if rng.random() < 0.7:
        offset, a = radius * rng.uniform(1.3, 4) * 1j ** rng.uniform(0, 4), -0.05
        incident.append(Pole(center + offset, a, 0))
        images += [
            Pole(center + radius**2 / np.conj(offset), reflected * a, 0),
            Pole(center, -reflected * a, 0),
            Wave(0, reflected * a * np.log(abs(offset))),
        ]
        sources.append(Source(center + offset, 2 * pi * a))
        features.append(Feature("source", center + offset, abs(offset) - radius))
    outside, rim = Sum(incident + images), loops.circle(center, radius, "hole")
    sides = {curve.label: held(outside) for curve in outline}
    drawing = Drawing(tuple(outline), sides, sources=tuple(sources), features=tuple(features))
    holed = replace(drawing, holes=(rim,), sides=sides | {"hole": INSULATED})
    formula = _formula(holed, outside)
    if k == 0:
        return holed, formula

    def u(z: Array) -> Array:
        with np.errstate(all="ignore"):  # the images lie where they are not used
            within = (1 + reflected) * Sum(incident)(z)
            return np.where(abs(z - center) < radius, within, outside(z))

    def slopes(z: Array) -> Array:
        depth = 1 - abs(z - center) / radius
        with np.errstate(all="ignore"):
            within = np.where(depth > -_ON_INTERFACE, (1 + reflected) * Sum(incident).slopes(z), 0)
            # The outer formula goes on rising inside the rim, so it is read no deeper than that.
            outer = center + (z - center) / np.minimum(1 - depth, 1)
            return np.maximum(within, np.where(depth < _ON_INTERFACE, outside.slopes(outer), 0))

    # Without a source, the field within is even.
    energy = formula.energy + k * (1 + reflected) ** 2 * pi * radius**2
    # A harmonic function's mean over a disk is its value at the centre.
    parts = {REST: formula.integrals[WHOLE], "region0": float(pi * radius**2 * u(np.array(center)))}
    fluxes = {label: formula.fluxes[label] for label in sides}
    integrals = parts | {WHOLE: sum(parts.values())}
    formula = Formula(u, fluxes, integrals, slopes, energy, formula.inflow)
    return replace(drawing, regions=(Region("region0", rim, k),)), formula


def layers(rng: Generator) -> tuple[Drawing, Formula]:
    """A bar or a rod whose k varies along it, in slabs or smoothly."""
    width, axisymmetric = rng.uniform(0.4, 1), rng.random() < 0.3
    labels = ["cold", "skin", "hot", AXIS if axisymmetric else "skin"]
    box = loops.polygon([0, width, width + 1j, 1j])
    bar = Drawing(
        tuple(curve.labelled(label) for curve, label in zip(box, labels, strict=True)),
        dict.fromkeys(labels, INSULATED) | {"cold": held(0), "hot": held(1)},
        axisymmetric=axisymmetric,
    )
    drawing, resistance, spans = pick(rng, _slabs, _slabs, _graded, _seam)(rng, bar, width)
    total, section = resistance(1.0), pi * width**2 if axisymmetric else width
    fluxes = dict.fromkeys(labels, 0.0) | {"cold": -section / total, "hot": section / total}
    integrals = {}
    for name, (low, high) in spans.items():
        mean = integrate.quad(lambda y: resistance(y) / total, low, high, epsabs=1e-13, epsrel=0)
        integrals[name] = section * mean[0]
    integrals[WHOLE] = sum(integrals.values())

    def slopes(z: Array) -> Array:
        if callable(drawing.k):
            return 1 / (total * drawing.k(z))
        poorest = np.full(np.shape(z), inf)
        for (low, high), k in zip(
            spans.values(), [1, *(r.k for r in drawing.regions)], strict=True
        ):
            is_within = (z.imag > low - _ON_INTERFACE) & (z.imag < high + _ON_INTERFACE)
            poorest[is_within] = np.minimum(poorest[is_within], k)
        return 1 / (total * poorest)

    def u(z: Array) -> Array:
        return resistance(z.imag) / total

    return drawing, Formula(u, fluxes, integrals, slopes, section / total)


# The bar, the integral of 1 / k from y = 0, and the span of each part.
Layered = tuple[Drawing, Callable[[Array], Array], dict[str, tuple[float, float]]]


def _slabs(rng: Generator, bar: Drawing, width: float) -> Layered:
    count, lowest = rng.integers(1, 4), pick(rng, 1e-6, 1e-3, 1)
    cuts = [*((np.arange(1, count + 1) + rng.uniform(-0.4, 0.4, count)) / (count + 1)), 1]
    regions, features, spans = [], [], {REST: (0, cuts[0])}
    for index, (low, high) in enumerate(pairwise(cuts)):
        k, name = log_uniform(rng, lowest, 1e6 * lowest), f"region{index}"
        flush, wide = (
            loops.polygon([a + 1j * low, b + 1j * low, b + 1j * high, a + 1j * high])
            for a, b in [(0, width), (-1, 2)]
        )
        regions.append(Region(name, flush, k, overhanging=pick(rng, wide, None)))
        features.append(Feature(f"slab (k {k:.0e})", complex(width, low + high) / 2, high - low))
        spans[name] = (low, high)
    at_cuts = np.cumsum([0, *(np.diff([0, *cuts]) / [1, *(region.k for region in regions)])])
    drawing = replace(bar, regions=tuple(regions), features=tuple(features))
    return drawing, lambda y: np.interp(y, [0, *cuts], at_cuts), spans


def _graded(rng: Generator, bar: Drawing, width: float) -> Layered:
    rate = pick(rng, -1, 1) * rng.uniform(1, np.log(1e6))
    feature = Feature(f"k = exp({rate:.1f} y)", width / 2 + 0.5j, 1.0)
    drawing = replace(bar, k=Exponential(1j * rate, 0), features=(feature,))
    return drawing, lambda y: -np.expm1(-rate * y) / rate, {WHOLE: (0, 1)}


def _seam(rng: Generator, bar: Drawing, width: float) -> Layered:
    middle, half, depth = rng.uniform(0.2, 0.8), log_uniform(rng, 0.03, 0.2), rng.uniform(1, 30)

    def k(z: Array) -> Array:
        return 1 / (1 + depth / np.cosh((z.imag - middle) / half) ** 2)

    def resistance(y: Array) -> Array:
        return y + depth * half * (np.tanh((y - middle) / half) + np.tanh(middle / half))

    feature = Feature(f"smooth seam (k {1 / (1 + depth):.2f})", width / 2 + 1j * middle, half)
    return replace(bar, k=k, features=(feature,)), resistance, {WHOLE: (0, 1)}


def manufactured(rng: Generator) -> tuple[Drawing, Formula]:
    """A wave, and a multipole in each hole at the hole's own scale, on a sketched shape."""
    features = ("hole", "hole", "cut", "fillet", "electrode")
    raster = pick(rng, "", "", "", "", "outline")
    menu = Menu(features, SMALLEST, smooth_k=0.2, raster=raster, cells=12, on_axis=False)
    shape = sketch(rng, menu)
    terms = [Wave(rng.uniform(2, 6) * 1j ** rng.uniform(0, 4), 0.5, rng.uniform(0, 2 * pi))]
    for name, place, size in shape.features:
        if name.endswith("hole"):
            power = -int(rng.integers(3))
            amplitude = 0.5 * (size / 2) ** -power * 1j ** rng.uniform(0, 4)
            terms.append(Pole(place, amplitude if power else 0.5 / np.log(size), power))
    u, sides = Sum(terms), {}

    def with_data(curve: Curve, outward: int) -> Curve:
        """A flux condition needs the normal, so each such curve gets a label of its own."""
        a, b, _ = shape.sides[curve.label]
        label = f"{curve.label}.{len(sides)}" if b else curve.label
        sides[label] = Side(a, b, partial(_flux_data, shape, u, a, curve, outward) if b else u)
        return curve.labelled(label)

    outline = tuple(with_data(curve, 1) for curve in shape.outline)
    holes = tuple(tuple(with_data(curve, -1) for curve in hole) for hole in shape.holes)
    drawing = replace(shape, outline=outline, holes=holes, sides=sides, f=partial(_load, shape, u))
    return drawing, _formula(drawing, u)


def _flux_data(shape: Drawing, u: Sum, a: float, curve: Curve, outward: int, z: Array) -> Array:
    jet, k = u.jet(z), shape.k(z) if callable(shape.k) else shape.k
    return a * jet.value + k * dot(jet.gradient, outward * loops.normal(curve, z))


def _load(shape: Drawing, u: Sum, z: Array) -> Array:
    """Apply the drawing's operator."""
    jet, k = u.jet(z), shape.k
    diffusion = jet.laplacian + dot(shape.anisotropy, jet.shear)
    if shape.axisymmetric:
        diffusion = diffusion + jet.gradient.real / z.real
    if isinstance(k, Exponential):
        diffusion, k = diffusion + dot(k.slope, jet.gradient), k(z)
    return k * diffusion + dot(shape.drift, jet.gradient) + shape.reaction * jet.value
