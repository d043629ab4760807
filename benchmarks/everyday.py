"""Problems as users bring them: constant data on awkward shapes, materials and sources."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product
from math import pi, sqrt, tanh

import numpy as np
from scipy import special

import rbfkit as rk

from . import closed_forms as forms
from .case import Case
from .closed_forms import of_xy
from .references.model import INSULATED, Material, Model, Side, held
from .references.table import Table, load
from .timing import ROOT

TABLES = ROOT / "tests" / "data" / "references"

L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
_ACROSS = {"left": held(0), "right": held(1), "wall": INSULATED}


def _square(holes: tuple[rk.Domain, ...] = ()) -> rk.Domain:
    return rk.rectangle((0, 0), (1, 1), ["wall", "right", "wall", "left"], holes)


def torsion(vertices: object) -> Model:
    """Return Lap u = -1 on a polygon, with u = 0 on its boundary."""
    return Model(rk.polygon(vertices), {"boundary": held(0)}, f=-1)


def coast(count: int) -> np.ndarray:
    """Return the vertices (count, 2) of an outline that is rough at every scale."""
    t = 2 * pi * np.arange(count) / count
    radius = 1 + sum(0.25 * j**-1.2 * np.cos(j * t + j**2) for j in range(2, (count + 1) // 2))
    return np.column_stack([radius * np.cos(t), radius * np.sin(t)])


def regular_polygon(count: int) -> np.ndarray:
    """Return the vertices (count, 2) of the regular polygon of radius 1."""
    t = 2 * pi * np.arange(count) / count
    return np.column_stack([np.cos(t), np.sin(t)])


def _comb() -> Model:
    notches = [p for x in (5, 3, 1) for p in [(x + 1, 2), (x + 1, 1), (x, 1), (x, 2)]]
    return torsion([(0, 0), (7, 0), (7, 2), *notches, (0, 2)])


def _terminals(vertices: list, labels: str, high: float = 1) -> Model:
    sides = {"low": held(0), "high": held(high), "wall": INSULATED}
    return Model(rk.polygon(vertices, labels.split()), sides)


def _square_holes() -> Model:
    corners = 0.1 + 0.22 * np.array(list(product(range(4), repeat=2)))
    return Model(_square(tuple(rk.rectangle(c, c + 0.1, "wall") for c in corners)), _ACROSS)


def _round_holes() -> Model:
    centers = 0.1 + 0.2 * np.array(list(product(range(5), repeat=2)))
    return Model(_square(tuple(rk.disk(c, 0.05, "wall") for c in centers)), _ACROSS)


def _blocks(*blocks: tuple) -> Model:
    materials = tuple(Material(rk.rectangle(lower, upper), k) for lower, upper, k in blocks)
    return Model(_square(), _ACROSS, materials=materials)


def _capacitor() -> Model:
    plates = [
        rk.rectangle((-1, 0.2), (1, 0.21), "high"),
        rk.rectangle((-1, -0.21), (1, -0.2), "low"),
    ]
    sides = {"high": held(1), "low": held(0), "wall": INSULATED}
    return Model(rk.disk((0, 0), 5, "wall", plates), sides)


def _plate() -> Model:
    def ellipse(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return 1.25 + 0.1 * np.cos(t), 0.5 + 0.25 * np.sin(t)

    holes = [
        rk.disk((0.6, 0.62), 0.16, "pipe"),
        rk.disk((1.9, 0.38), 0.16, "pipe"),
        rk.Domain(rk.Parametric(ellipse, 0, 2 * pi, "slot")),
    ]
    sides = {"hot": held(1), "cold": held(0), "wall": INSULATED, "slot": INSULATED}
    domain = rk.rectangle((0, 0), (2.5, 1), ["wall", "cold", "wall", "hot"], holes)
    return Model(domain, sides | {"pipe": Side(0.5, 1, 0)})


def _layered(operator: dict, layer: float) -> Model:
    return Model(rk.rectangle((0, 0), (1, 1)), {"boundary": held(0)}, -1, operator, layer=layer)


def round_inclusion(contrast: float) -> Model:
    """Return the unit disk with u = x on its rim, and another conductivity for r < 1/2."""
    core = Material(rk.disk((0, 0), 0.5), contrast)
    return Model(rk.disk(), {"boundary": held(lambda x, y: x)}, materials=(core,))


_MOTZ = [(-1, 0), (0, 0), (1, 0), (1, 1), (-1, 1)]
_STRIP = [(0, 0), (100, 0), (300, 0), (400, 0), (400, 50), (0, 50)]
_LOWER_BLOCKS = (((0, 0), (0.5, 0.5), 10), ((0.5, 0), (1, 0.5), 0.1))

# The model, the digits that its table aims at, and the width of the largest elements.
TABULATED: dict[str, tuple[Callable[[], Model], float, float]] = {
    "l-torsion": (partial(torsion, L_SHAPE), 12, 0.2),
    "l-resistor": (partial(_terminals, L_SHAPE, "wall low wall wall high wall"), 8, 0.2),
    "motz": (partial(_terminals, _MOTZ, "low wall high wall wall"), 8, 0.2),
    "comb": (_comb, 9, 0.08),
    "square-holes": (_square_holes, 5.5, 0.1),
    "64-gon": (lambda: torsion(regular_polygon(64)), 5.5, 0.1),
    "coast-200": (lambda: torsion(coast(200)), 3.8, 0.05),
    "coast-1000": (lambda: torsion(coast(1000)), 3, 0.02),
    "square-inclusion": (partial(_blocks, ((0.25, 0.25), (0.75, 0.75), 10)), 8, 0.2),
    "shared-side": (
        partial(_blocks, ((0.2, 0.3), (0.5, 0.7), 10), ((0.5, 0.3), (0.8, 0.7), 0.1)),
        9,
        0.15,
    ),
    "triple-point": (partial(_blocks, *_LOWER_BLOCKS), 10, 0.2),
    "strip": (partial(_terminals, _STRIP, "wall low wall wall high wall", 5), 8, 0.06),
    "capacitor": (_capacitor, 8.5, 0.1),
    "square-torsion": (partial(torsion, [(0, 0), (1, 0), (1, 1), (0, 1)]), 10, 0.25),
    "anisotropic": (partial(_layered, {(2, 0): 1, (0, 2): 1e-3}, 3e-3), 6, 0.15),
    "convection": (partial(_layered, {(2, 0): 1e-3, (0, 2): 1e-3, (1, 0): -1}, 1e-3), 6, 0.1),
    "round-holes": (_round_holes, 6, 0.05),
    "plate": (_plate, 8, 0.05),
}


@cache
def table(name: str) -> Table:
    """Read a committed table."""
    return load(TABLES / f"{name}.npz", TABULATED[name][0]())


def _tabulated(name: str, key: str, caps: dict[float, int | None], **options: object) -> Case:
    """Make a case from its tolerances, each with a cap on nodes or None."""
    limited = {tol: cap for tol, cap in caps.items() if cap}
    model, truth = TABULATED[key][0], partial(table, key)
    return Case(
        name, lambda: model().problem(), tuple(caps), node_caps=limited, table=truth, **options
    )


def _capped(name: str, build: Callable, tol: float, cap: int = 10_000, **options: object) -> Case:
    return Case(name, build, (tol,), node_caps={tol: cap}, **options)


def _isotropic(diffusion: float, reaction: float) -> dict[tuple[int, int], float]:
    return {(2, 0): diffusion, (0, 2): diffusion, (0, 0): reaction}


def _reaction_layer(e: float) -> Case:
    d = sqrt(e)
    model = Model(_square(), _ACROSS | {"right": held(0)}, 1, _isotropic(-e, 1))
    build = partial(model.problem, lambda x, y: 1 - forms.cosh_ratio((x - 0.5) / d, 0.5 / d))
    integral = 1 - 2 * d * tanh(0.5 / d)
    return Case(f"reaction layer, e={e:.0e}", build, (0.1, 0.05), integral=integral)


def _reaction_disk() -> rk.Problem:
    exact = of_xy(partial(forms.disk_layer, thickness=sqrt(1e-9)))
    return rk.Problem(rk.disk(), 1, rk.Dirichlet(0), operator=_isotropic(-1e-9, 1), exact=exact)


def _resonant_disk() -> rk.Problem:
    k = special.jn_zeros(0, 4)[-1] * (1 + 1e-4)
    rim = special.j0(k)  # so that u(0) = 1
    exact = of_xy(lambda z: special.j0(k * abs(z)))
    return rk.Problem(rk.disk(), 0, rk.Dirichlet(rim), operator=_isotropic(1, k**2), exact=exact)


def _resonant_square() -> rk.Problem:
    beta = 4 * pi * (1 + 1e-4)
    return rk.Problem(
        _square(),
        operator=_isotropic(1, 9 * pi**2 + beta**2),
        exact=lambda x, y: np.sin(3 * pi * x) * np.sin(beta * y),
    )


def _vectorized() -> rk.Problem:
    f = np.vectorize(lambda x, y: -5 / 11 if x * x + y * y < 4 else 0)
    exact = of_xy(lambda z: 10 / 21 + 5 / 11 * forms.heated_core(z, 2, 3))
    return rk.Problem(rk.disk((0, 0), 3), f, rk.Robin(7, 11, 0), exact=exact)


def _piecewise(formula: str) -> Case:
    square = rk.rectangle((-1.5, -1.5), (1.5, 1.5))
    return Case(f"smooth enough, {formula}", partial(rk.manufactured, square, formula), (1e-3,))


def _hot_lid() -> rk.Problem:
    domain = rk.rectangle((0, 0), (1, 1), ["cold", "cold", "lid", "cold"])
    exact = of_xy(lambda z: 100 * forms.hot_lid(z, 1))
    return Model(domain, {"cold": held(0), "lid": held(100)}).problem(exact)


def _two_slabs() -> Case:
    model = _blocks(((0.5, 0), (1, 1), 10))
    build = partial(model.problem, lambda x, y: np.minimum(20 * x, 9 + 2 * x) / 11)
    fluxes = {"left": -20 / 11, "right": 20 / 11, "wall": 0}
    return _capped("two slabs", build, 1e-6, inner=model.inner, fluxes=fluxes, integral=31 / 44)


def _round_inclusion(contrast: float) -> Case:
    model = round_inclusion(contrast)
    exact = of_xy(partial(forms.nested_disks, radii=(0.5, 1), k=(contrast, 1)))
    name = f"round inclusion, k={contrast:g}"
    return _capped(name, partial(model.problem, exact), 2e-6, inner=model.inner, integral=0)


def _heated_core() -> Case:
    core = Material(rk.disk((0, 0), 0.3), 1, -1)
    model = Model(rk.disk(), {"boundary": held(0)}, materials=(core,))
    build = partial(model.problem, of_xy(partial(forms.heated_core, core=0.3, rim=1)))
    return Case(
        "heated core",
        build,
        (1e-6, 7e-8),
        node_caps={1e-6: 4_000, 7e-8: 10_000},
        inner=model.inner,
        fluxes={"boundary": -0.09 * pi},
        integral=pi * 0.09 * (2 - 0.09) / 8,
    )


def _source_in_disk() -> rk.Problem:
    exact = of_xy(partial(forms.disk_green, source=0.3 + 0.4j))
    sources = [rk.PointSource((0.3, 0.4), strength=1)]
    return rk.Problem(rk.disk(), 0, rk.Dirichlet(0), sources=sources, exact=exact)


_SOURCE, _SINK = (0.25, 0.3), (0.8, 0.65)


def _source_and_sink() -> rk.Problem:
    def exact(z: np.ndarray) -> np.ndarray:
        source, sink = (forms.insulated_green(z, complex(*at), 1) for at in (_SOURCE, _SINK))
        return source - sink

    sources = [rk.PointSource(_SOURCE, strength=1), rk.PointSource(_SINK, strength=-1)]
    return rk.Problem(_square(), 0, rk.Neumann(0), sources=sources, exact=of_xy(exact))


def _cylinder() -> Case:
    a = special.jn_zeros(0, 1)[0]

    def exact(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return special.j0(a * x) * np.cosh(a * y)

    domain = rk.rectangle((0, 0), (1, 1), ["bottom", "mantle", "top", "axis"])
    sides = {"bottom": INSULATED, "mantle": held(0), "top": held(exact), "axis": INSULATED}
    flux = 2 * pi * special.j1(a) * np.sinh(a)
    return _capped(
        "cylinder",
        partial(Model(domain, sides, axisymmetric=True).problem, exact),
        5e-6,
        fluxes={"top": flux, "mantle": -flux, "bottom": 0},
        integral=flux / a**2,
    )


def spherical_shell(a: float, b: float) -> rk.Domain:
    """Return the section of the shell between the radii a and b."""
    return rk.Domain(
        [
            rk.Arc((0, 0), b, -pi / 2, pi / 2, "outer"),
            rk.Line((0, b), (0, a), "axis"),
            rk.Arc((0, 0), a, pi / 2, -pi / 2, "inner"),
            rk.Line((0, -a), (0, -b), "axis"),
        ]
    )


def _spheres() -> Case:
    sides = {"inner": held(1), "outer": held(0), "axis": INSULATED}
    model = Model(spherical_shell(1, 2), sides, axisymmetric=True)
    build = partial(model.problem, of_xy(lambda z: 2 / abs(z) - 1))
    fluxes = {"inner": 8 * pi, "outer": -8 * pi}
    return _capped("concentric spheres", build, 1e-6, fluxes=fluxes, integral=8 * pi / 3)


def _kellogg() -> Case:
    k, exact = forms.checkerboard_contrast(0.1), of_xy(partial(forms.checkerboard, exponent=0.1))
    materials = tuple(Material(rk.rectangle((0, 0), (s, s)), k) for s in (1, -1))
    model = Model(rk.rectangle((-1, -1), (1, 1)), {"boundary": held(exact)}, materials=materials)
    build = partial(model.problem, exact)
    return _may_stop("NIST 11, checkerboard", build, (1e-2, 1.6e-7), inner=model.inner)


def _helmholtz() -> rk.Problem:
    operator = _isotropic(1, 3600)
    return rk.Problem(rk.disk(), operator=operator, exact=lambda x, y: np.sin(36 * x + 48 * y))


_may_stop = partial(Case, must_converge=False, max_nodes=100_000)

SILENT = [
    *(_reaction_layer(e) for e in (1e-4, 1e-5, 1e-6, 1e-7)),
    _may_stop("reaction layer on a disk", _reaction_disk, (0.1,)),
    _may_stop("near resonance, disk", _resonant_disk, (0.3, 0.1, 0.01)),
    _may_stop("near resonance, square", _resonant_square, (0.3, 0.1, 0.01)),
    Case("vectorized f", _vectorized, (1e-2,), inner=(rk.disk((0, 0), 2),)),
    *map(_piecewise, ["x**4 * Heaviside(x)", "Abs(log(x + 2))**5", "Abs(x + cos(x))**5"]),
]

CORNERS = [
    _tabulated("torsion of L", "l-torsion", {1e-6: 3_500, 1e-9: 15_000}),
    _tabulated("L as a resistor", "l-resistor", {1e-6: 6_000}),
    _tabulated("Motz", "motz", {1e-6: 4_000}),
    _capped("u4, tight", rk.gallery.u4, 1e-6, 6_000),
    _tabulated("torsion of a comb", "comb", {1e-6: 15_000}),
    _capped("hot lid", _hot_lid, 1e-3, 3_000, singular=((0, 1), (1, 1)), integral=25),
    _tabulated("16 square holes", "square-holes", {1e-4: 40_000}),
    _tabulated("torsion of a 64-gon", "64-gon", {1e-4: 10_000}),
    _tabulated("coast of 200", "coast-200", {1e-3: 30_000}),
    _tabulated("coast of 1,000", "coast-1000", {1e-3: 150_000}),
]

# Each tolerance is a millionth of the solution's range, rounded down.
MATERIALS = [
    _two_slabs(),
    *map(_round_inclusion, (1e-4, 1e-2, 10, 1e4)),
    _tabulated("square inclusion", "square-inclusion", {1e-6: None}),
    _tabulated("regions that share a side", "shared-side", {1e-6: None}),
    _tabulated("three materials at a point", "triple-point", {1e-6: None}),
    _heated_core(),
    _capped(
        "source in a disk",
        _source_in_disk,
        5e-7,
        singular=((0.3, 0.4),),
        fluxes={"boundary": 1},
        integral=-0.75 / 4,
    ),
    _capped("source and sink", _source_and_sink, 1e-6, singular=(_SOURCE, _SINK), integral=0),
    _cylinder(),
    _spheres(),
    _tabulated("strip electrode", "strip", {5e-6: None}),
    _tabulated("capacitor", "capacitor", {1e-6: None}),
    _tabulated("torsion of the square", "square-torsion", {7e-8: 10_000}),
    _kellogg(),
]

SLOW = [
    _tabulated("anisotropic square", "anisotropic", {1e-4: None}),
    _tabulated("convection on a square", "convection", {1e-3: None}),
    Case("Helmholtz, k=60", _helmholtz, (1e-4,)),
    _tabulated("25 round holes", "round-holes", {1e-4: None}),
    _tabulated("plate", "plate", {1e-4: None, 1e-6: None}),
]

GROUPS = {"silent": SILENT, "corners": CORNERS, "materials": MATERIALS, "slow": SLOW}
EVERYDAY = [case for group in GROUPS.values() for case in group]
