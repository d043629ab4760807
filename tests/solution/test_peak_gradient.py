"""The peak gradient: finite with an estimate that covers it, or infinite with a warning."""

from math import pi

import numpy as np
import pytest

import rbfkit as rk
from benchmarks import drawings
from benchmarks.drawings.attempts import attempt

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


@pytest.mark.parametrize(
    ("method", "tol", "within"),
    [(rk.solve, 1e-2, 0.3), (rk.solve, 1e-4, 0.01), (rk.solve, 1e-7, 1e-4), (rk.adapt, 3e-3, 0.3)],
)
def test_an_eccentric_wire(method, tol, within):
    c, radius = 0.6, 0.05
    domain = rk.disk(label="out", holes=[rk.disk((c, 0), radius, label="in")])
    solution = method(rk.Problem(domain, 0, GAP), tol)
    # The field is that of two line charges, which are each other's images in both circles.
    near, far = np.sort(np.roots([c, radius**2 - c**2 - 1, c]))
    x = c + radius
    truth = (1 / (x - near) + 1 / (far - x)) / np.log((1 - near * x) / (x - near))
    assert_covered(solution.max_gradient(), truth, within)
    assert solution.max_gradient("out").point == pytest.approx((1, 0), abs=max(0.05, tol**0.5))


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


@pytest.mark.parametrize("number", [14971, 15279])
def test_a_smooth_rise_towards_a_corner_that_allows_a_low_power(number):
    assert attempt(number, use_elements=False).scores.sharpness >= 1


@pytest.mark.parametrize("number", [13307, 15141, 15656])
def test_a_peak_beside_a_small_inclusion(number):
    assert 1 <= attempt(number, use_elements=False).scores.sharpness < 100


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rtol", [1e-2, 1e-5])
def test_a_cooled_slab_whose_solution_is_nearly_exact(rtol, seed):
    slab = rk.rectangle((0, 0), (0.1, 0.04), ["wall", "cooled", "wall", "wall"])
    sides = {"cooled": rk.Convection(15, 293), "wall": rk.Neumann(0)}
    solution = rk.solve(rk.Problem(slab, -5e4, sides, conductivity=1.4), rtol=rtol, seed=seed)
    assert_covered(solution.max_gradient(), 5e3 / 1.4, rtol)


def test_the_two_faces_of_a_slit_are_no_step_in_the_gradient():
    corners = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (1, -1), (1, 0)]
    domain = rk.polygon(corners, ["slit", *5 * ["rim"], "slit"])
    problem = rk.Problem(domain, 0, rk.Dirichlet(lambda x, y: abs(np.sqrt(x + 1j * y).imag)))
    assert_covered(rk.solve(problem, 1e-6).max_gradient("rim"), 0.5, 1e-4)


def test_an_infinite_peak_says_whether_it_is_sure(coarse_corners):
    with pytest.warns(RuntimeWarning, match="away from it.$"):
        plain = rk.solve(rk.Problem(rk.polygon(L), -2, rk.Dirichlet(0)), 1e-2).max_gradient()
    assert (plain.value, plain.error_estimate) == (np.inf, 0)

    # A smooth u, beside an electrode that is far narrower than its error.
    problem, tol = drawings.problem(18463)
    with pytest.warns(RuntimeWarning, match="too rough there to be sure"):
        peaks = [rk.solve(problem, tol, seed=seed).max_gradient() for seed in range(8)]
    assert {peak.error_estimate for peak in peaks if peak.value == np.inf} == {np.inf}
    assert np.isfinite(rk.solve(problem, 1e-7).max_gradient().value)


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


@pytest.mark.parametrize("radius", [5e-4, 1e-4])
def test_smooth_data_on_a_curve_that_rounding_blurs_is_not_steep(radius):
    center = 5e5, 5.4e6
    for turn in np.linspace(0, pi, 12, endpoint=False):

        def ramp(x, y, turn=turn):
            return np.cos(turn) * (x - center[0]) + np.sin(turn) * (y - center[1])

        problem = rk.Problem(rk.disk(center=center, radius=radius), 0, rk.Dirichlet(ramp))
        assert_covered(rk.solve(problem, rtol=1e-2).max_gradient(), 1, 0.01)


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


@pytest.mark.parametrize("seed", range(3))
def test_a_needle_at_a_loose_tolerance(seed):
    """Between confocal spheroids, u is linear in artanh(1 / a) of the long semi-axis a."""

    def spheroid(a):
        return lambda t: (np.sqrt(a * a - 1) * np.sin(t), a * np.cos(t))

    tip = 1.005
    outline = [
        rk.Parametric(spheroid(2), pi, 0, "out"),
        rk.Line((0, 2), (0, tip), "axis"),
        rk.Parametric(spheroid(tip), 0, pi, "in"),
        rk.Line((0, -tip), (0, -2), "axis"),
    ]
    solution = rk.solve(rk.Problem(rk.Domain(outline), 0, GAP, axisymmetric=True), 1e-2, seed=seed)
    truth = 1 / (tip**2 - 1) / (np.arctanh(1 / tip) - np.arctanh(1 / 2))
    assert_covered(solution.max_gradient(), truth, 0.3)


@pytest.mark.parametrize("degrees", [-3, 0, 0.5, 3])
def test_a_cone_that_is_nearly_flat(degrees):
    outline = [(0, 0), (1, 0), (1, 1), (0, 1 - np.tan(np.radians(degrees)))]
    cone = rk.polygon(outline, ["out", "wall", "in", "axis"])
    solution = rk.solve(rk.Problem(cone, 0, GAP | {"wall": rk.Neumann(0)}, axisymmetric=True), 1e-2)
    if degrees > 0:
        assert assert_infinite(solution, "axis") == outline[-1]
    else:
        assert solution.max_gradient("axis").value == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("method", [rk.solve, rk.adapt])
def test_steep_data_at_a_corner_is_told_from_a_root(method):
    def peak(gap):
        def root(x, y):
            return np.sqrt(x + gap + 1j * (y + gap)).real

        return method(rk.Problem(rk.rectangle((0, 0), (1, 1)), 0, rk.Dirichlet(root)), 0.1)

    assert peak(1e-4).max_gradient().value == pytest.approx(0.5 / np.sqrt(2**0.5 * 1e-4), rel=0.01)
    assert assert_infinite(peak(0)) == (0, 0)


@pytest.mark.parametrize("method", [rk.solve, rk.adapt])
def test_a_rounded_off_power_that_the_nodes_miss(method):
    def u(x, y):
        return (((1.0001 - x + 1j * (1.0001 - y)) * np.exp(-0.25j * pi)) ** (2 / 3)).real

    solution = method(rk.Problem(rk.polygon(L), 0, rk.Dirichlet(u)), 0.1)
    assert_covered(solution.max_gradient(), 2 / 3 * 1e-4 ** (-1 / 3), 1)


def test_data_in_single_precision_is_still_smooth():
    data = rk.Dirichlet(lambda x, y: (np.exp(x) * np.cos(y)).astype(np.float32))
    for domain, truth in ((rk.polygon(L), np.e**2), (rk.disk(), np.e)):
        assert_covered(rk.solve(rk.Problem(domain, 0, data), 1e-3).max_gradient(), truth, 0.01)


def test_the_papers_method_at_a_logarithm_a_jump_and_a_wave():
    square = rk.rectangle((0, 0), (1, 1), ["held", "fed", "tight", "tight"])
    sides = {"held": rk.Dirichlet(0), "fed": rk.Neumann(1), "tight": rk.Neumann(0)}
    assert assert_infinite(rk.adapt(rk.Problem(square, 0, sides), 0.1)) == (1, 0)
    lid = rk.adapt(rk.Problem(square, 0, sides | {"fed": rk.Dirichlet(1)}), 0.5)
    with pytest.warns(RuntimeWarning, match=r"corner \(1, 0\).*data jumps"):
        assert lid.max_gradient().value == np.inf
    wave = rk.adapt(rk.manufactured(rk.polygon(L), "sin(5 * x + 3 * y)"), 1e-2)
    assert_covered(wave.max_gradient(), np.sqrt(34), 0.3)


@pytest.mark.parametrize("accuracy", ["tol", "rtol"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("h", [1, 100, 1e3, 1e4, 1e5])
def test_a_cooled_inner_corner(h, seed, accuracy):
    uneven = rk.polygon([(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2)])
    solution = rk.solve(rk.Problem(uneven, -1, rk.Convection(h, 0)), **{accuracy: 1e-4}, seed=seed)
    assert assert_infinite(solution) == (1, 1)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("h", [1, 10, 100])
def test_symmetry_keeps_a_cooled_inner_corner_bounded(h, seed):
    problem = rk.Problem(rk.polygon(L), -1, rk.Convection(h, 0))
    # Both walls ask for a slope of h u, at right angles.
    truth = np.sqrt(2) * h * rk.solve(problem, rtol=1e-7)(1, 1)
    assert_covered(rk.solve(problem, rtol=1e-4, seed=seed).max_gradient(), truth, 1e-2)


def test_a_blunt_corner_that_is_too_stiff_for_the_nodes_gets_no_false_peak():
    roof = rk.polygon([(0, 0), (1, 0), (1, 1), (0.4, 1.1), (0, 1)], list("dnccn"))
    sides = {"d": rk.Dirichlet(80), "c": rk.Convection(1e4, 0), "n": rk.Flux(0)}
    problem = rk.Problem(roof, 0, sides)
    with pytest.warns(RuntimeWarning, match="a lower tol will tell"):
        assert rk.solve(problem, rtol=1e-2).max_gradient().error_estimate == np.inf
    # The two conditions give this, from NGSolve's u at the corner.
    assert_covered(rk.solve(problem, rtol=1e-5).max_gradient(), 246.742, 0.01)


@pytest.mark.filterwarnings("ignore::rbfkit.DegreeWarning")
@pytest.mark.parametrize("tol", [1e-2, 1e-3])
def test_the_gap_beside_a_floating_cylinder(tol):
    inner, offset = 1 / 3, 2 / 3 - 3e-3
    ring = rk.disk((0, 0), 1, "out") - rk.disk((0, -offset), inner, "in")
    # Two line charges, at `focus` to either side of their plane, make both circles level.
    center = (1 - inner**2 - offset**2) / (2 * offset)
    focus = np.sqrt(center**2 - inner**2)
    charge = 2 * pi / np.arccosh((1 + inner**2 - offset**2) / (2 * inner))
    truth = charge / pi * focus / (focus**2 - (center - inner) ** 2)
    problem = rk.Problem(ring, 0, {"out": rk.Dirichlet(0), "in": rk.Floating(charge)})
    assert_covered(rk.solve(problem, tol).max_gradient(), truth, tol)


def test_a_symmetric_corner_that_is_too_stiff_for_the_nodes_is_not_surely_infinite():
    solution = rk.solve(rk.Problem(rk.polygon(L), -1, rk.Convection(1e6, 0)), rtol=1e-2)
    with pytest.warns(RuntimeWarning, match="a lower tol will tell"):
        assert solution.max_gradient().error_estimate == np.inf


@pytest.mark.parametrize(("top", "is_bounded"), [(0.5, True), (0.6, False)])
def test_an_interface_that_meets_the_walls_squarely_or_not(top, is_bounded):
    square = rk.rectangle((0, 0), (1, 1), ["out", "wall", "in", "wall"])
    slab = rk.Region(rk.polygon([(0, 0), (1, 0), (1, top), (0, 0.5)]), conductivity=4)
    solution = rk.solve(rk.Problem(square, 0, GAP | {"wall": rk.Neumann(0)}, regions=[slab]), 1e-2)
    if is_bounded:
        assert_covered(solution.max_gradient(), 1.6, 0.01)
    else:
        # The poorer conductor sees the interface as an electrode, which is singular if blunt.
        assert assert_infinite(solution) == (1, top)
        assert np.isfinite(solution.profile((0, 0.5), (0, 1))["u_y"]).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_linear_function_on_any_outline_under_any_conditions(seed):
    rng = np.random.default_rng(seed)
    vertices = regular(9, 1) * rng.uniform(0.4, 1, (9, 1))
    labels = [f"side{i}" for i in range(9)]
    sides = {}
    for label, (dx, dy) in zip(labels, np.roll(vertices, -1, axis=0) - vertices, strict=True):
        a, b = [(1, 0), (0, 1), (2, 1)][rng.integers(3) if sides else 0]
        outward = (3 * dy - 4 * dx) / np.hypot(dx, dy)
        sides[label] = rk.Robin(a, b, lambda x, y, a=a, c=b * outward: a * (3 * x + 4 * y) + c)
    solution = rk.solve(rk.Problem(rk.polygon(vertices, labels), 0, sides), 1e-4)
    assert_covered(solution.max_gradient(), 5, 0.01)


def test_the_gradient_at_a_blunt_corner_is_its_limit():
    """Two sides at zero leave no slope at their corner, which u nears as r**(1/3)."""
    octagon = regular(8, 1)
    solution = rk.solve(rk.Problem(rk.polygon(octagon), -2, rk.Dirichlet(0)), 1e-6)
    assert abs(solution.gradient(*octagon.T)).max() < 1e-3


def test_a_saved_solution_keeps_its_verdicts_and_an_older_one_finds_them(tmp_path):
    hole = rk.polygon(regular(200, 0.3), "in")
    domain, path = rk.disk(label="out", holes=[hole]), tmp_path / "saved.npz"
    for wall in (rk.Neumann(0), rk.Dirichlet(0)):
        sides = {"in": wall, "out": rk.Dirichlet(lambda x, y: x)}
        rk.solve(rk.Problem(domain, 0, sides), 1e-2).save(path)
        assert_infinite(rk.load(path), "in")
    arrays = dict(np.load(path))
    ends = arrays.pop("piece0_ends")
    np.savez(path, **arrays)
    assert_infinite(rk.load(path), "in")
    assert rk.load(path).max_gradient("out").value == pytest.approx(1.09 / 0.91, rel=0.02)
    np.savez(path, **arrays, piece0_ends=ends[:, 1:])
    with pytest.raises(ValueError, match="damaged"):
        rk.load(path)
