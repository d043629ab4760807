"""The peak gradient: finite with an estimate that covers it, or infinite with a warning."""

from math import pi

import numpy as np
import pytest

import rbfkit as rk

pytestmark = pytest.mark.filterwarnings("error")

L = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
GAP = {"in": rk.Dirichlet(1), "out": rk.Dirichlet(0)}


def assert_infinite(solution, where=None):
    with pytest.warns(RuntimeWarning, match="infinite at the corner.*fillet") as caught:
        peak = solution.max_gradient(where)
    assert peak.value == np.inf and caught[0].filename == __file__
    return peak.point


def assert_covered(peak, truth, within):
    assert abs(peak.value - truth) <= peak.error_estimate <= within * truth


def regular(count, radius):
    turns = 2 * pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(turns), np.sin(turns)])


def stairs(steps):
    corners = [(i + rise, steps - i) for i in range(steps) for rise in (0, 1)]
    return rk.polygon(np.array([(0, 0), *corners, (steps, 0)]) / steps)


@pytest.mark.parametrize(("tol", "within"), [(1e-2, 0.3), (1e-4, 0.01), (1e-7, 1e-4)])
def test_an_eccentric_wire(tol, within):
    c, radius = 0.6, 0.05
    domain = rk.disk(label="out", holes=[rk.disk((c, 0), radius, label="in")])
    solution = rk.solve(rk.Problem(domain, 0, GAP), tol)
    # The field is that of two line charges, which are each other's images in both circles.
    near, far = np.sort(np.roots([c, radius**2 - c**2 - 1, c]))
    x = c + radius
    truth = (1 / (x - near) + 1 / (far - x)) / np.log((1 - near * x) / (x - near))
    assert_covered(solution.max_gradient(), truth, within)
    assert solution.max_gradient("out").point == pytest.approx((1, 0), abs=0.05)


@pytest.mark.parametrize("tol", [0.3, 1e-3, 1e-7])
def test_the_inner_corner_of_an_l(tol):
    solution = rk.solve(rk.Problem(rk.polygon(L), -2, rk.Dirichlet(0)), tol)
    assert assert_infinite(solution) == (1, 1)
    table = solution.to_dataframe()
    assert table.loc[np.isinf(table["u_x"]), ["x", "y", "u_y"]].values.tolist() == [[1, 1, np.inf]]


@pytest.mark.parametrize("tol", [0.1, 1e-7])
@pytest.mark.parametrize("kind", ["dirichlet", ("robin", 1, 1)])
def test_a_corner_whose_term_vanishes(kind, tol):
    solution = rk.solve(rk.manufactured(rk.polygon(L), "x", None, kind), tol)
    assert solution.max_gradient().value == pytest.approx(1, abs=tol)
    assert np.isfinite(solution.to_dataframe()["u_x"]).all()


def test_a_faint_singular_term():
    def u(x, y):
        return x + 1e-3 * (((1 - x + 1j * (1 - y)) * np.exp(-0.25j * pi)) ** (2 / 3)).real

    assert_infinite(rk.solve(rk.Problem(rk.polygon(L), 0, rk.Dirichlet(u)), 1e-7))


def test_a_constant_has_no_steep_corner():
    solution = rk.solve(rk.Problem(rk.polygon(L), 0, rk.Dirichlet(3)), 1e-6)
    assert solution.max_gradient().value < 1e-6


def test_a_label_away_from_the_corner_and_a_fillet_are_finite():
    labels = ["far", "wall", "wall", "wall", "wall", "far"]
    solution = rk.solve(rk.Problem(rk.polygon(L, labels), -2, rk.Dirichlet(0)), 1e-4)
    assert 0 < solution.max_gradient("far").value < 2
    assert_infinite(solution, "wall")
    chain = [(1, 1.1), (1, 2), (0, 2), (0, 0), (2, 0), (2, 1), (1.1, 1)]
    curves = [*map(rk.Line, chain, chain[1:]), rk.Arc((1.1, 1.1), 0.1, -pi / 2, -pi)]
    filleted = rk.Problem(rk.Domain(curves), -2, rk.Dirichlet(0))
    loose, tight = (rk.solve(filleted, tol).max_gradient() for tol in (1e-2, 1e-6))
    assert_covered(loose, tight.value, 0.3)


@pytest.mark.parametrize("count", [12, 64, 500])
@pytest.mark.parametrize("wall", [rk.Dirichlet(0), rk.Neumann(0)])
def test_a_polygonal_hole_however_its_vertices_crowd(count, wall):
    domain = rk.disk(label="out", holes=[rk.polygon(regular(count, 0.3), "in")])
    sides = {"in": wall, "out": rk.Dirichlet(lambda x, y: x)}
    point = assert_infinite(rk.solve(rk.Problem(domain, 0, sides), 1e-2))
    assert np.hypot(*point) == pytest.approx(0.3)


def test_stairs_are_steep_unless_the_data_is_smooth():
    assert_infinite(rk.solve(rk.Problem(stairs(60), -1, rk.Robin(30, 1, 0)), 1e-2))
    smooth = rk.solve(rk.manufactured(stairs(60), "exp(x) * cos(y)"), 1e-2)
    assert_covered(smooth.max_gradient(), np.e, 0.05)


def test_a_corner_of_a_material_and_the_edge_of_an_electrode():
    square = rk.rectangle((0, 0), (1, 1), ["out", "wall", "in", "wall"])
    sides = GAP | {"wall": rk.Neumann(0)}
    block = rk.Region(rk.rectangle((0.3, 0.3), (0.6, 0.7)), conductivity=2)
    assert_infinite(rk.solve(rk.Problem(square, 0, sides, regions=[block]), 1e-2), block)
    vertices = [(0, 0), (1, 0), (1, 1), (0.5, 1), (0, 1)]
    half = rk.Problem(rk.polygon(vertices, ["out", "wall", "in", "wall", "wall"]), 0, sides)
    assert assert_infinite(rk.solve(half, 1e-2)) == (0.5, 1)
    assert assert_infinite(rk.adapt(half, 1e-2)) == (0.5, 1)


def test_the_limit_at_a_blunt_corner():
    """Only one gradient meets both flux conditions, and u nears it as slowly as r**0.13."""
    vertices = [(-1, 0), (0, 0), (np.cos(pi / 9), np.sin(pi / 9)), (0, 2)]
    domain = rk.polygon(vertices, ["tight", "fed", "out", "out"])
    sides = {"tight": rk.Neumann(0), "fed": rk.Neumann(1), "out": rk.Dirichlet(0)}
    peak = rk.solve(rk.Problem(domain, 0, sides), 1e-6).max_gradient("tight")
    assert_covered(peak, 1 / np.sin(pi / 9), 0.01)


def test_a_cone_and_a_ball_on_the_axis():
    outline = [(0, 0), (1, 0), (1, 1), (0.2, 1), (0, 0.5)]
    cone = rk.polygon(outline, ["out", "wall", "wall", "in", "axis"])
    problem = rk.Problem(cone, 0, GAP | {"wall": rk.Neumann(0)}, axisymmetric=True)
    assert assert_infinite(rk.solve(problem, 1e-2), "axis") == (0, 0.5)
    shell = [
        rk.Arc((0, 0), 1, -pi / 2, pi / 2, "out"),
        rk.Line((0, 1), (0, 0.1), "axis"),
        rk.Arc((0, 0), 0.1, pi / 2, -pi / 2, "in"),
        rk.Line((0, -0.1), (0, -1), "axis"),
    ]
    solution = rk.solve(rk.Problem(rk.Domain(shell), 0, GAP, axisymmetric=True), 1e-3)
    assert_covered(solution.max_gradient(), 1 / 0.09, 0.1)


def test_the_l_by_the_papers_method_and_under_strong_anisotropy():
    torsion = rk.Problem(rk.polygon(L), -2, rk.Dirichlet(0))
    assert assert_infinite(rk.adapt(torsion, 1e-2)) == (1, 1)
    linear = rk.adapt(rk.manufactured(rk.polygon(L), "x"), 1e-2)
    assert linear.max_gradient().value == pytest.approx(1)
    operator = {(2, 0): 1, (1, 1): 0.1, (0, 2): 0.01}
    layered = rk.solve(rk.Problem(rk.polygon(L), -2, rk.Dirichlet(0), operator=operator), 1e-3)
    assert assert_infinite(layered) == (1, 1)


def test_a_fillet_in_map_coordinates_is_still_smooth():
    def filleted(shift):
        chain = np.array([(1, 1.1), (1, 2), (0, 2), (0, 0), (2, 0), (2, 1), (1.1, 1)])
        points = (chain @ [1, 1j] * np.exp(0.7j) + shift).view(float).reshape(-1, 2)
        center = (1.1 + 1.1j) * np.exp(0.7j) + shift
        arc = rk.Arc((center.real, center.imag), 0.1, 0.7 - pi / 2, 0.7 - pi)
        domain = rk.Domain([*map(rk.Line, points, points[1:]), arc])
        return rk.solve(rk.Problem(domain, -2, rk.Dirichlet(0)), 1e-4).max_gradient()

    near, far = filleted(0), filleted(5e5 + 4e6j)
    assert abs(far.value - near.value) <= far.error_estimate + near.error_estimate < 0.1


@pytest.mark.parametrize("tol", [0.1, 1e-6])
def test_a_logarithm_where_a_flux_meets_a_held_side(tol):
    square = rk.rectangle((0, 0), (1, 1), ["held", "fed", "tight", "tight"])
    sides = {"held": rk.Dirichlet(0), "fed": rk.Neumann(1), "tight": rk.Neumann(0)}
    assert assert_infinite(rk.solve(rk.Problem(square, 0, sides), tol)) == (1, 0)


DECAYING = {(2, 0): 1, (0, 2): 1, (0, 0): -900}


@pytest.mark.parametrize("tol", [1e-2, 1e-5])
def test_noise_at_a_corner_that_u_does_not_reach_is_no_singularity(tol):
    square = rk.rectangle((0, 0), (1, 1), ["hot", "wall", "cold", "wall"])
    sides = {"hot": rk.Dirichlet(1), "cold": rk.Dirichlet(0), "wall": rk.Neumann(0)}
    layer = rk.solve(rk.Problem(square, 0, sides, operator=DECAYING), tol)
    assert layer.max_gradient().value == pytest.approx(30, rel=10 * tol)
    bump = rk.manufactured(rk.polygon(L), "exp(-100 * ((x - 0.4)**2 + (y - 0.4)**2))")
    assert rk.solve(bump, tol).max_gradient().value == pytest.approx(8.5776, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tol", [1e-2, 1e-3])
def test_the_root_of_a_fin(tol, seed):
    fin = rk.rectangle((0, 0), (1, 0.05), ["wall", "wall", "wall", "root"])
    sides = {"root": rk.Dirichlet(80), "wall": rk.Neumann(0)}
    solution = rk.solve(rk.Problem(fin, 0, sides, operator=DECAYING), tol, seed=seed)
    assert_covered(solution.max_gradient(), 2400, 0.01)
