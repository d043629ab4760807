"""`solve` keeps its promise on the awkward but ordinary problems that people bring."""

import numpy as np
import pytest
import shapely
from domains import L_SHAPE, SQUARE, ellipse, every_curve, plate, square

import rbfkit as rk
from benchmarks.verification import true_error

WAVE = "sin(2*x + 1) * cos(3*y) + x*y"


def assert_solved(problem, tol, **options):
    solution = rk.solve(problem, tol, **options)
    assert solution.converged, solution.reason
    assert true_error(solution, problem) <= tol
    return solution


def wedge(degrees):
    return rk.polygon([(0, 0), (1, 0), (1, np.tan(np.radians(degrees)))])


def perforated():
    centers = [(x, y) for x in (0.2, 0.5, 0.8) for y in (0.2, 0.5, 0.8)]
    return rk.polygon(SQUARE, holes=[rk.disk(center, 0.08) for center in centers])


DOMAINS = {
    "clockwise and closed": lambda: rk.polygon([*SQUARE, SQUARE[0]][::-1]),
    "collinear vertices": lambda: rk.polygon([(0, 0), (0.3, 0), (0.31, 0), *SQUARE[1:]]),
    "one tiny edge": lambda: rk.polygon([(0, 0), (1, 0), (1, 0.9999), (0.9999, 1), (0, 1)]),
    "buffered point": lambda: shapely.Point(0, 0).buffer(1, quad_segs=32),
    "buffered path": lambda: shapely.LineString([(0, 0), (1, 0), (1, 1)]).buffer(0.2),
    "Shapely difference": lambda: shapely.box(0, 0, 2, 1) - shapely.Point(1, 0.5).buffer(0.3),
    "thin strip": lambda: rk.rectangle((0, 0), (1, 0.01)),
    "thin ring": lambda: rk.disk(holes=[rk.disk(radius=0.95)]),
    "wedge of 5 degrees": lambda: wedge(5),
    "wedge of 20 degrees": lambda: wedge(20),
    "full sector": lambda: rk.sector((0, 0), 1, 0, 2 * np.pi),
    "clockwise sector": lambda: rk.sector((1, 1), 1, 2, -1),
    "pinhole": lambda: rk.polygon(SQUARE, holes=[rk.disk((0.4, 0.6), 1e-4)]),
    "hole near a wall": lambda: rk.polygon(SQUARE, holes=[rk.disk((0.5, 0.201), 0.2)]),
    "nine holes": perforated,
    "ellipse": ellipse,
    "every curve": every_curve,
}


@pytest.mark.parametrize("boundary", ["dirichlet", ("robin", 2, 1)], ids=["Dirichlet", "Robin"])
@pytest.mark.parametrize("name", DOMAINS)
def test_domains(name, boundary):
    problem = rk.manufactured(DOMAINS[name](), WAVE, boundary=boundary)
    assert_solved(problem, 1e-5, max_nodes=40_000)


@pytest.mark.parametrize("seed", range(1, 6))
def test_an_unstable_level_is_not_hidden_by_an_inexact_linear_solve(seed):
    problem = rk.manufactured(DOMAINS["Shapely difference"](), WAVE, boundary=("robin", 2, 1))
    assert_solved(problem, 1e-5, seed=seed)


OPERATORS = {
    "negative Laplacian": {(2, 0): -1, (0, 2): -1},
    "tiny diffusivity": {(2, 0): 1e-12, (0, 2): 1e-12},
    "huge diffusivity": {(2, 0): 1e11, (0, 2): 1e11},
    "anisotropic": {(2, 0): 30, (0, 2): 1},
    "mixed derivative": {(2, 0): 1, (1, 1): 1.5, (0, 2): 1},
    "variable": {(2, 0): "1 + x**2", (0, 2): "exp(y)", (1, 0): "-y", (0, 0): "-1 - x"},
    "strong drift": {(2, 0): 1, (0, 2): 1, (1, 0): 200},
    "strong reaction": {(2, 0): 1, (0, 2): 1, (0, 0): -1e5},
    "Helmholtz": {(2, 0): 1, (0, 2): 1, (0, 0): 100},
}


@pytest.mark.parametrize("name", OPERATORS)
def test_operators(name):
    kinds = {"bottom": "dirichlet", "right": "neumann", "top": ("robin", 1, 1), "left": "dirichlet"}
    assert_solved(rk.manufactured(square(), WAVE, OPERATORS[name], kinds), 1e-5, max_nodes=40_000)


@pytest.mark.parametrize("size", [1e-30, 1e-9, 1e9, 1e30])
def test_the_magnitude_of_u_does_not_change_the_work(size):
    nodes = [
        len(assert_solved(rk.manufactured(square(), f"{c} * sin(9*x*y)"), 1e-6 * c).nodes)
        for c in (1, size)
    ]
    assert nodes[1] == pytest.approx(nodes[0], rel=0.25)


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_units_and_offsets_with_a_curved_neumann_hole(unit, offset):
    hole = rk.disk((offset + unit / 2,) * 2, unit / 5, label="hole")
    domain = rk.rectangle((offset,) * 2, (offset + unit,) * 2, holes=[hole])
    u = f"sin(2 * (x - {offset}) / {unit}) * cos(3 * (y - {offset}) / {unit})"
    kinds = {"boundary": "dirichlet", "hole": "neumann"}
    assert_solved(rk.manufactured(domain, u, boundary=kinds), 1e-5, max_nodes=10_000)


def test_a_small_variation_on_a_large_constant():
    assert_solved(rk.manufactured(square(), f"101325 + {WAVE}"), 1e-5)


@pytest.mark.parametrize(
    ("condition", "value"),
    [(rk.Dirichlet(0), 0), (rk.Neumann(0), 0), (rk.Dirichlet(7), 7), (rk.Robin(2, 1, 6), 3)],
)
def test_constant_solutions_need_no_refinement(condition, value):
    solution = rk.solve(rk.Problem(plate(), 0, condition), 1e-8)
    assert solution.converged and len(solution.levels) == 1
    assert solution.values == pytest.approx(value, abs=1e-8)


def test_torsion_of_a_square_matches_its_series():
    def series(x, y):
        k = np.pi * np.arange(1, 400, 2)[:, None]
        ends = (np.exp(-k * y) + np.exp(-k * (1 - y))) / (1 + np.exp(-k))
        return x * (1 - x) / 2 - np.sum(4 / k**3 * np.sin(k * x) * ends, axis=0)

    solution = rk.solve(rk.Problem(square(), -1, rk.Dirichlet(0)), 1e-7)
    x, y = np.random.default_rng(0).uniform((0, 0.02), (1, 0.98), (2000, 2)).T
    assert solution.converged
    assert abs(solution(x, y) - series(x, y)).max() <= 1e-7


def test_a_condition_that_changes_along_a_side():
    labels = ["insulated", "held", "held", "held", "held"]
    domain = rk.polygon([(-1, 0), (0, 0), (1, 0), (1, 1), (-1, 1)], labels)

    def u(x, y):
        return np.sqrt(x + 1j * abs(y)).imag

    conditions = {"insulated": rk.Neumann(0), "held": rk.Dirichlet(u)}
    assert_solved(rk.Problem(domain, 0, conditions, exact=u), 1e-3)


def test_an_insulated_reentrant_corner():
    def u(x, y):
        return np.hypot(x, y) ** (2 / 3) * np.cos(
            2 / 3 * (np.arctan2(-x - y, y - x) + 0.75 * np.pi)
        )

    domain = rk.polygon(L_SHAPE, ["insulated", *["held"] * 4, "insulated"])
    conditions = {"insulated": rk.Neumann(0), "held": rk.Dirichlet(u)}
    assert_solved(rk.Problem(domain, 0, conditions, exact=u), 1e-4)


def test_a_source_that_is_switched_on_in_a_disk():
    def u(x, y):
        r = np.hypot(x, y)
        return np.where(r < 0.3, (r**2 / 0.09 - 1) / 2 + np.log(0.3), np.log(np.maximum(r, 0.3)))

    problem = rk.Problem(rk.disk(), lambda x, y: (np.hypot(x, y) < 0.3) * 2 / 0.09, exact=u)
    assert_solved(problem, 1e-2)


def test_cusps():
    sides = [rk.Line((0, 0), (1, 0)), rk.Line((1, 0), (1, 1)), rk.Arc((0, 1), 1, 0, -np.pi / 2)]
    assert_solved(rk.manufactured(rk.Domain(sides), WAVE), 1e-4, max_nodes=40_000)


def test_a_source_with_a_kink():
    assert_solved(rk.manufactured(square(), "Abs(x - 0.37)**3"), 1e-3)


def test_dirichlet_data_with_a_kink():
    def u(x, y):
        z = x - 0.37 + 1j * abs(y) + 1e-300j
        return (z * np.log(z)).imag

    assert_solved(rk.Problem(square(), 0, exact=u), 1e-3)


def test_a_source_that_is_singular_between_the_nodes():
    assert_solved(rk.manufactured(square(), "((x - 0.37)**2 + (y - 0.52)**2)**0.25"), 1e-2)
