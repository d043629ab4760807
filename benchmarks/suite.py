"""The problems on which `solve` must keep its promise.

The NIST problems are from W. F. Mitchell, *A Collection of 2D Elliptic Problems for Testing
Adaptive Algorithms*, NISTIR 7668.
"""

from collections.abc import Callable
from functools import partial
from math import pi, sqrt

import sympy as sp

import rbfkit as rk

from . import formulas
from .case import Case
from .formulas import PAPER_PEAKS, angle, corner_singularity, squared_distance, x, y
from .sampling import front_points


def _square() -> rk.Domain:
    return rk.rectangle((0, 0), (1, 1))


def _analytic() -> rk.Problem:
    return rk.manufactured(_square(), (16 * x * (1 - x) * y * (1 - y)) ** 10)


def _reentrant(quarters: int) -> rk.Problem:
    """Cut (-1, 1)**2 to an opening of `quarters` times pi/4."""
    last = {5: [], 6: [(0, -1)], 7: [(1, -1)], 8: [(1, -1), (1, 0)]}[quarters]
    domain = rk.polygon([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), *last])
    return rk.manufactured(domain, corner_singularity((0, 0), 0, quarters * pi / 4, 4 / quarters))


_SHARP_PEAK = (0.51, 0.117)


def _sharp_peak() -> rk.Problem:
    return rk.manufactured(_square(), sp.exp(-100_000 * squared_distance(_SHARP_PEAK)))


def _boundary_layer(thinness: int) -> rk.Problem:
    # Given a float, SymPy would split exp(k (x - 1)) into two factors that overflow.
    layers = (1 - sp.exp(thinness * (x - 1))) * (1 - sp.exp(thinness * (y - 1)))
    operator = {(2, 0): -1 / thinness, (0, 2): -1 / thinness, (1, 0): 2, (0, 1): 1}
    domain = rk.rectangle((-1, -1), (1, 1))
    return rk.manufactured(domain, layers * sp.cos(sp.pi * (x + y)), operator=operator)


def _oscillatory() -> rk.Problem:
    shifted = 1 / (10 * sp.pi) + sp.sqrt(x**2 + y**2)
    operator = {(2, 0): -1, (0, 2): -1, (0, 0): -(shifted**-4)}
    return rk.manufactured(_square(), sp.sin(1 / shifted), operator=operator)


_FRONT = front_points(formulas.FRONT_CENTER, formulas.FRONT_RADIUS, 0.07, 1.5)


def _wave_front(steepness: int) -> rk.Problem:
    r = sp.sqrt(squared_distance(formulas.FRONT_CENTER))
    return rk.manufactured(_square(), sp.atan(steepness * (r - formulas.FRONT_RADIUS)))


def _holes() -> rk.Problem:
    holes = [rk.disk((0.55, 0.45), 0.2, label="pipe"), rk.disk((1.4, 0.6), 0.15, label="bore")]
    plate = rk.rectangle((0, 0), (2, 1), labels=["bottom", "right", "top", "left"], holes=holes)
    boundary = {
        "bottom": "neumann",
        "right": ("robin", 1, 0.5),
        "top": "neumann",
        "left": "dirichlet",
        "pipe": ("robin", 2, 1),
        "bore": "dirichlet",
    }
    u = sp.sin(3 * x + 1) * sp.cos(4 * y) + sp.exp(x * y / 2)
    return rk.manufactured(plate, u, boundary=boundary)


def _pure_neumann() -> rk.Problem:
    # The first term is odd in x, and r**4 averages 1/3 over the unit disk.
    u = sp.sin(3 * x) * sp.exp(y) + (x**2 + y**2) ** 2 - sp.Rational(1, 3)
    return rk.manufactured(rk.disk((0, 0), 1), u, boundary="neumann")


def _notch() -> rk.Problem:
    notch = [(0.501, 1), (0.501, 0.5), (0.499, 0.5), (0.499, 1)]
    domain = rk.polygon([(0, 0), (1, 0), (1, 1), *notch, (0, 1)])
    # The cut runs up the middle of the notch, across which u jumps by 2.
    return rk.manufactured(domain, angle((0.5, 0.501), -pi / 2) / pi)


def _u3_in_units(scale: float, offset: float) -> rk.Problem:
    domain = rk.rectangle((offset, offset), (offset + scale, offset + scale))
    pole = offset - 0.01 * scale
    return rk.manufactured(domain, sp.log(1000 * squared_distance((pole, pole)) / scale**2) + 1)


def _jump() -> rk.Problem:
    """Make the data 0 on the bottom and 1 on the left side."""
    return rk.manufactured(_square(), 0.5 + 2 / pi * angle((0, 0), pi / 4))


def _gallery(name: str, **parameters: object) -> Callable[[], rk.Problem]:
    return lambda: getattr(rk.gallery, name)(**parameters)


_PEAK_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8)
_PEAK_CAPS = {1e-3: 8_000, 1e-6: 35_000}
_SHIFT = (0.1 / sqrt(2), -0.1 / sqrt(2))
_units = partial(Case, tolerances=(1e-4,), same_nodes_as=_gallery("u3"))
_may_stop = partial(Case, must_converge=False, max_nodes=100_000)

CASES = [
    Case("u1", _gallery("u1"), _PEAK_TOLERANCES, PAPER_PEAKS, node_caps=_PEAK_CAPS),
    Case("u2", _gallery("u2"), _PEAK_TOLERANCES, PAPER_PEAKS, node_caps=_PEAK_CAPS),
    Case("u3", _gallery("u3"), (1e-2, 1e-4, 1e-6, 1e-8)),
    Case("u4, varrho=1", _gallery("u4", varrho=1), (1e-2, 1e-4)),
    Case("u4, shifted", _gallery("u4", varrho=1, y0=_SHIFT), (1e-2, 1e-4), (_SHIFT,)),
    Case("u4, varrho=3", _gallery("u4", varrho=3), (1e-2, 1e-4)),
    Case("NIST 1, analytic", _analytic, (1e-4, 1e-8), ((0.5, 0.5),)),
    Case("NIST 2, corner 5pi/4", partial(_reentrant, 5), (1e-3, 1e-5)),
    Case("NIST 2, corner 3pi/2", partial(_reentrant, 6), (1e-3, 1e-5)),
    Case("NIST 2, corner 7pi/4", partial(_reentrant, 7), (1e-3, 1e-5)),
    Case("NIST 4, sharp peak", _sharp_peak, (1e-3, 1e-6), (_SHARP_PEAK,)),
    Case("NIST 6, layer e=0.1", partial(_boundary_layer, 10), (1e-3, 1e-6)),
    Case("NIST 8, oscillatory", _oscillatory, (1e-2,), ((0, 0),)),
    Case("NIST 9, front a=20", partial(_wave_front, 20), (1e-2, 1e-4), _FRONT),
    Case("NIST 9, front a=200", partial(_wave_front, 200), (1e-2, 1e-4), _FRONT),
    Case("holes and Robin data", _holes, (1e-3, 1e-7)),
    Case("pure Neumann", _pure_neumann, (1e-3, 1e-7)),
    Case("narrow notch", _notch, (1e-3,), ((0.5, 0.5),)),
    _units("units, scale 1e-6", partial(_u3_in_units, 1e-6, 0)),
    _units("units, scale 1e4 at 5e6", partial(_u3_in_units, 1e4, 5e6)),
    _may_stop("NIST 2, slit", partial(_reentrant, 8), (1e-3, 1e-5)),
    _may_stop("NIST 6, layer e=0.001", partial(_boundary_layer, 1000), (1e-3,)),
    _may_stop("NIST 9, front a=1000", partial(_wave_front, 1000), (1e-2, 1e-4), _FRONT),
    Case("jump at a corner", _jump, (1e-2,)),
    Case("below rounding", _gallery("u3"), (1e-15,), must_converge=False),
]
