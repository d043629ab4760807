"""Each formula of the campaign and of the everyday cases, against finite differences."""

import numpy as np
import pytest

from benchmarks.campaign import FAMILIES
from benchmarks.everyday import SILENT, SLOW
from benchmarks.verification import away_from, check_points

KINDS = list(dict.fromkeys(kind for kinds in FAMILIES.values() for kind in kinds))
FORMULAS = [kind for kind in KINDS if kind(np.random.default_rng(0), 9).exact]
LAPLACIAN = {(2, 0): 1, (0, 2): 1}
OFFSETS = np.arange(-2, 3)
WEIGHTS = np.array([[0, 0, 12, 0, 0], [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12


@pytest.fixture(
    params=[(k, s) for k in FORMULAS for s in range(4)], ids=lambda p: f"{p[0].__name__}-{p[1]}"
)
def draw(request):
    kind, seed = request.param
    return kind(np.random.default_rng(seed), 9)


def sample(field, points):
    return np.broadcast_to(field(*points.T) if callable(field) else field, len(points))


def material(model, points):
    k, f = np.ones(len(points)), sample(model.f, points).astype(float)
    for shape, conductivity, source in model.materials:
        inside = shape.contains(*points.T)
        k[inside], f[inside] = conductivity, source
    return k, f


def slope(u, points, directions, h):
    """Differentiate from the side that `directions` point to, without the points themselves."""
    first, second, third = (u(*(points + j * h * directions).T) for j in (1, 2, 3))
    return (-2.5 * first + 4 * second - 1.5 * third) / h


def step(draw):
    return draw.model.domain.size * min(1e-6, 1e-3 * draw.difficulty.layer)


def weight(model, points):
    return 2 * np.pi * points[:, 0] if model.axisymmetric else np.ones(len(points))


def assert_solves(u, points, h, coefficients, f):
    grid = np.array([[u(*(points + h[:, None] * (i, j)).T) for j in OFFSETS] for i in OFFSETS])
    noise = 1e-12 * max(abs(grid).max(), 1e-3)

    def derivative(a, b):
        return np.einsum("i,j,ijk", WEIGHTS[a], WEIGHTS[b], grid) / h ** (a + b)

    terms = [c * derivative(*alpha) for alpha, c in coefficients.items()]
    size = sum(map(abs, terms)) + abs(coefficients[2, 0] * derivative(1, 1))
    allowed = 1e-4 * size + 30 * noise * sum(abs(c) / h ** sum(a) for a, c in coefficients.items())
    assert (abs(sum(terms) - f) <= allowed).all()
    assert (allowed < 0.01 * size).any() or size.max() < allowed.max()  # or else u is linear


def test_the_equation_holds(draw):
    model, size = draw.model, draw.model.domain.size
    points = check_points(model.domain, effort=0.02)
    singular = [place for place, _ in draw.sources]
    gaps = [shape.locate(points, size).distance for shape in (model.domain, *model.inner)]
    gap = np.min(gaps + [np.hypot(*(points - place).T) for place in singular], axis=0)
    points, gap = points[gap > 1e-4 * size], gap[gap > 1e-4 * size]
    h = np.minimum(gap, size * min(draw.difficulty.layer, 0.03)) / 50
    k, f = material(model, points)
    coefficients = {alpha: k * c for alpha, c in (model.operator or LAPLACIAN).items()}
    if model.axisymmetric:
        coefficients[1, 0] = k / points[:, 0]
    assert_solves(draw.exact, points, h, coefficients, f)


def test_the_conditions_and_fluxes_hold(draw):
    model, domain, h = draw.model, draw.model.domain, step(draw)
    t, fluxes = (np.arange(5000) + 0.5) / 5000, dict.fromkeys(domain.labels, 0.0)
    t = t if draw.fluxes else t[50::100]
    magnitude = abs(draw.exact(*check_points(domain, effort=0.005).T))
    magnitude = np.quantile(magnitude[np.isfinite(magnitude)], 0.99)
    for index, curve in enumerate(domain.curves):
        points, normals = curve.point(t), domain.normal(np.full(len(t), index), t)
        within = points - domain.rounding * normals  # a slit has two faces
        k = material(model, points - h * normals)[0]
        flow = -k * slope(draw.exact, points, -normals, h)
        a, b, g = model.sides[curve.label]
        misfit = a * draw.exact(*within.T) + b * flow - sample(g, points)
        allowed = magnitude * (1e-6 * a + 1e-3 * b * k / domain.size) + 1e-4 * abs(b * flow)
        clear = away_from([place for place, _ in draw.sources], points, 1e4 * h)
        assert (abs(misfit) <= allowed)[clear].all()
        speed = np.hypot(*curve.velocity(t).T)
        fluxes[curve.label] += np.mean(flow * speed * weight(model, points))
    for label, flux in draw.fluxes.items():
        assert abs(fluxes[label] - flux) <= 0.02 * max(map(abs, draw.fluxes.values()))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "kind",
    [
        k
        for k in FORMULAS
        if k in FAMILIES["materials"] + FAMILIES["sources"] + FAMILIES["axisymmetry"]
    ],
)
def test_interfaces_and_sources(kind, seed):
    draw = kind(np.random.default_rng(seed), 9)
    model, u, h = draw.model, draw.exact, step(draw)
    for shape in model.inner:
        index = np.repeat(np.arange(len(shape.curves)), 5)
        t = np.resize(np.linspace(0.13, 0.87, 5), len(index))
        points, normals = shape.point(index, t), shape.normal(index, t)
        inner = model.domain.contains(*(points + h * normals).T)
        points, normals = points[inner], normals[inner]
        sides = (normals, -normals)
        flows = [material(model, points + h * n)[0] * slope(u, points, n, 10 * h) for n in sides]
        assert flows[0] == pytest.approx(-flows[1], rel=2e-3, abs=1e-5 / model.domain.size)
        values = [u(*(points + 1e-5 * h * n).T) for n in sides]
        assert values[0] == pytest.approx(values[1], rel=1e-6, abs=1e-8)
    for place, strength in draw.sources:
        angles = 2 * np.pi * (np.arange(200) + 0.5) / 200
        outward = np.column_stack([np.cos(angles), np.sin(angles)])
        points = place + 200 * h * outward
        flow = material(model, points)[0] * slope(u, points, outward, h) * weight(model, points)
        flow = flow.clip(min=0) if model.axisymmetric else flow  # half a circle, if on the axis
        assert 2 * np.pi * 200 * h * flow.mean() == pytest.approx(strength, rel=2e-3)


@pytest.mark.parametrize(
    "kind", [k for k in FORMULAS if k(np.random.default_rng(0), 9).integral is not None]
)
def test_the_integral(kind):
    draw = kind(np.random.default_rng(1), 9)
    domain = draw.model.domain
    low, high = np.reshape(domain.bounds, (2, 2))
    count = 46368  # a Fibonacci lattice
    points = low + (high - low) * ((np.arange(count)[:, None] * (1, 28657) + 0.5) % count) / count
    points = points[domain.contains(*points.T)]
    parts = draw.exact(*points.T) * weight(draw.model, points) * np.prod(high - low) / count
    assert abs(parts.sum() - draw.integral) < 3e-3 * abs(parts).sum()


@pytest.mark.parametrize(
    "case",
    [c for c in SILENT + SLOW if not c.table and "smooth" not in c.name],
    ids=lambda c: c.name,
)
def test_everyday_formulas(case):
    problem = case.build()
    domain = problem.domain
    points = check_points(domain, effort=0.02)
    gap = np.min([shape.locate(points, 9).distance for shape in (domain, *case.inner)], axis=0)
    points, gap = points[gap > 1e-5], gap[gap > 1e-5]
    f = np.vectorize(problem.f, otypes=[float]) if callable(problem.f) else problem.f
    h = np.minimum(gap, 0.01) / 100
    assert_solves(problem.exact, points, h, problem.coefficients(points), sample(f, points))
    index = np.arange(len(domain.curves))
    t = np.full(len(index), 0.37)
    points, (a, b, g, normals) = domain.point(index, t), problem.conditions(index, t)
    flow = -slope(problem.exact, points, -normals, 1e-5)
    assert a * problem.exact(*points.T) + b * flow == pytest.approx(g, abs=1e-6)
