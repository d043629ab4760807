"""Tensor conductivities, and point sources on sides and interfaces, against formulas."""

import numpy as np
import pytest
import sympy as sp
from domains import square

import rbfkit as rk

D, N = rk.Dirichlet, rk.Neumann
X, Y = np.random.default_rng(0).uniform(0, 1, (2, 2000))
K = np.array([[3.0, 1], [1, 2]])
L_SHAPE = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])


def solved(problem, tol, most=20_000, **options):
    solution = rk.solve(problem, tol, max_nodes=most, **options)
    assert solution.converged
    return solution


def turned(first, second, angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return turn @ np.diag([first, second]) @ turn.T


def test_a_flux_condition_on_a_slope_takes_the_tensor():
    slanted = rk.polygon([(0, 0), (1, 0), (2, 1), (1, 1)], ["low", "slope", "high", "slope"])
    sides = {"low": D(0), "high": D(1), "slope": rk.Flux(0)}
    solution = solved(rk.Problem(slanted, 0, sides, conductivity=[[9, 0], [0, 1]]), 1e-6)
    assert solution(0.5, 0.5) == pytest.approx(0.449635, abs=2e-6)
    assert [solution.flux("high"), solution.energy()] == pytest.approx([0.916087] * 2, rel=1e-5)


@pytest.mark.parametrize("k", [K, turned(1e-3, 0.015, 0.1)], ids=["mild", "strong"])
def test_it_is_the_isotropic_problem_on_the_mapped_drawing(k, tmp_path):
    """With corners, a region, a source and a flux that is infinite at the end of a label."""
    values, axes = np.linalg.eigh(k)
    mean, back = np.sqrt(values.prod()), axes * (values / np.sqrt(values.prod())) ** -0.5 @ axes.T

    def problem(matrix, k):
        shape = rk.polygon(L_SHAPE @ matrix, ["wall", "wall", "wall", "high", "wall", "low"])
        block = rk.polygon(np.array([(0.3, 0.3), (0.8, 0.3), (0.8, 0.7), (0.3, 0.7)]) @ matrix)
        sides = {"wall": rk.Flux(0), "low": D(0), "high": D(1)}
        source = rk.PointSource(np.array([1.5, 0.5]) @ matrix, -mean / 10)
        regions = [rk.Region(block, 5 * k)]
        return rk.Problem(shape, mean, sides, conductivity=k, regions=regions, sources=[source])

    solved(problem(np.eye(2), k), 1e-4, 50_000).save(tmp_path / "u.npz")
    ours, plain = rk.load(tmp_path / "u.npz"), solved(problem(back, mean), 1e-4, 50_000)
    points = np.column_stack([2 * X, Y])
    assert ours(*points.T) == pytest.approx(plain(*(points @ back).T), abs=2e-4)
    assert ours.flux("high") == pytest.approx(plain.flux("high"), rel=2e-3)
    assert ours.flux(0) == pytest.approx(0.2 * mean, abs=2e-3 * abs(plain.flux("high")))


x, y = sp.symbols("x y")
SMOOTH = sp.Matrix([[2 + x, x * y / 2], [x * y / 2, 1 + y**2]])
FORMS = {
    "formulas": SMOOTH,
    "functions": [[sp.lambdify((x, y), entry) for entry in row] for row in SMOOTH.tolist()],
    "one function": lambda x, y: [[2 + x, x * y / 2], [x * y / 2, 1 + y**2]],
}


@pytest.mark.parametrize(
    ("form", "axisymmetric"), [*((form, False) for form in FORMS), ("formulas", True)]
)
def test_a_smooth_tensor_with_every_kind_of_condition(form, axisymmetric):
    u = sp.exp(y - x**2)
    gradient = sp.Matrix([u.diff(x), u.diff(y)])
    flow = SMOOTH * gradient
    f = flow[0].diff(x) + flow[1].diff(y) + int(axisymmetric) * sp.expand(flow[0] / x)
    sides = {
        "bottom": D(u),
        "right": rk.Flux(flow[0] + 2 * u, 2),
        "top": N(u.diff(y)),
        "left": N(0),
    }
    problem = rk.Problem(square(), f, sides, conductivity=FORMS[form], axisymmetric=axisymmetric)
    solution, girth = solved(problem, 1e-6, scan=20_000), 2 * sp.pi * x if axisymmetric else 1
    assert solution(X, Y) == pytest.approx(np.exp(Y - X**2), abs=1e-6)
    top = sp.Integral((girth * flow[1]).subs(y, 1), (x, 0, 1)).evalf()
    assert solution.flux("top") == pytest.approx(float(top), rel=1e-5)


@pytest.mark.parametrize("other", [turned(1, 4, 1.0), 0.5 * np.eye(2), turned(20, 1, 0.3)])
def test_a_laminate_of_two_tensors_with_a_contact(other):
    slope, flux, resistance = 0.7, 1.3, 0.2
    below, above = ((flux - k[0, 1] * slope) / k[1, 1] for k in (other, K))

    def u(x, y):
        return slope * x + np.where(
            y < 0.5, below * (y - 0.5), above * (y - 0.5) + resistance * flux
        )

    lower = rk.Region(rk.rectangle((0, 0), (1, 0.5)), other, resistance=resistance)
    sides = {"bottom": D(u), "top": rk.Flux(flux), "right": rk.Periodic("left", slope)}
    solution = solved(rk.Problem(square(), 0, sides, conductivity=K, regions=[lower]), 1e-6)
    assert solution(X, Y) == pytest.approx(u(X, Y), abs=1e-6)
    sideways = (other[0] @ [slope, below] + K[0] @ [slope, above]) / 2
    assert solution.flux("right") == pytest.approx(sideways, rel=1e-5)


def test_a_grain_of_another_tensor_is_reciprocal():
    grain = rk.Region(rk.polygon([(0.3, 0.3), (0.7, 0.35), (0.6, 0.7)]), turned(8, 2, 2.0))
    sides = {"bottom": D(0), "top": rk.Convection(2, 0), "left": rk.Flux(0), "right": rk.Flux(0)}

    def green(source, point):
        options = {"conductivity": K, "regions": [grain], "sources": rk.PointSource(source, -1)}
        return solved(rk.Problem(square(), 0, sides, **options), 1e-6)(*point)

    assert green((0.5, 0.45), (0, 0.8)) == pytest.approx(green((0, 0.8), (0.5, 0.45)), abs=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_corners_with_complex_exponents_cost_no_more_than_others(seed, tmp_path):
    triangle = rk.polygon([(0.3, 0.3), (0.7, 0.35), (0.6, 0.7)])
    grain = rk.Region(triangle, turned(8, 2, 2.0), f=-1)
    problem = rk.Problem(square(), 0, D(lambda x, y: x), conductivity=K, regions=[grain])
    solution = solved(problem, 1e-6, 6000, seed=seed)
    solution.save(tmp_path / "grain.npz")
    loaded = rk.load(tmp_path / "grain.npz")
    x, y = 0.7 + (X - 0.5) / 100, 0.35 + (Y - 0.5) / 100
    assert loaded(x, y) == pytest.approx(solution(x, y), abs=1e-12)
    assert loaded(x, y) == pytest.approx(solved(problem, 1e-8, seed=9)(x, y), abs=1e-6)
    assert loaded.flux(0) == pytest.approx(-triangle.area, abs=1e-5)


@pytest.mark.parametrize(
    ("k", "message"),
    [
        ([[1, 0.2], [0.3, 1]], "is not symmetric"),
        ([[1, 2], [2, 1]], "is not positive definite"),
        (-np.eye(2), "is not positive definite"),
        ([[1, lambda x, y: 2 * x], [lambda x, y: 2 * x, 1]], r"at \(.*is not positive definite"),
        ([1, 2], r"a matrix \[\[xx"),
        ([[lambda x, y: 1 + (x > 0.4), 0], [0, 1]], "jumps near"),
    ],
)
def test_a_tensor_that_cannot_conduct_is_refused(k, message):
    with pytest.raises(ValueError, match=message):
        rk.Problem(square(), 0, D(0), conductivity=k)


@pytest.mark.parametrize("k", [(1, 1), (3, 0.5), (1, 40)])
def test_a_current_into_a_half_space(k):
    across, along = np.array(k) / 500

    def u(x, y):
        return 1 / (2 * np.pi * np.sqrt(across * along * x**2 + across**2 * y**2))

    ground = rk.rectangle((0, -10), (10, 0), ["far", "far", "surface", "axis"])
    options = {"conductivity": np.diag([across, along]), "sources": rk.PointSource((0, 0), -1)}
    problem = rk.Problem(ground, 0, {"far": D(u), "surface": N(0)}, axisymmetric=True, **options)
    solution = solved(problem, 1e-4)
    assert solution(X**3, -(Y**3)) == pytest.approx(u(X**3, Y**3), abs=1e-4, rel=1e-12)
    assert solution.flux("far") == pytest.approx(-1, rel=1e-4)


def test_two_electrodes_on_the_rim_of_a_disk():
    first, second = np.exp([0.7j, 3j])
    sources = [rk.PointSource((z.real, z.imag), q) for z, q in [(first, -1), (second, 1)]]
    solution = solved(rk.Problem(rk.disk(), 0, N(0), sources=sources), 1e-6, 5_000)
    z = np.sqrt(X) * np.exp(2j * np.pi * Y)
    exact = np.log(abs((z - second) / (z - first))) / np.pi
    assert solution(z.real, z.imag) == pytest.approx(exact, abs=1e-6)


def test_a_source_on_an_interface_feeds_each_side_by_its_k():
    def u(x, y):
        return -np.log(np.hypot(x - 0.4, y - 0.5)) / (np.pi * (1 + 7))

    lower = rk.Region(rk.rectangle((-1, -1), (2, 0.5)), 7)
    problem = rk.Problem(square(), 0, D(u), regions=[lower], sources=rk.PointSource((0.4, 0.5), -1))
    solution = solved(problem, 1e-7, 5_000)
    assert solution(X, Y) == pytest.approx(u(X, Y), abs=1e-7)
    assert sum(map(solution.flux, square().labels)) == pytest.approx(-1, rel=1e-5)


def test_a_source_on_a_dirichlet_side_is_refused():
    with pytest.raises(ValueError, match=r"source at \(0\.5, 0\) lies on a side that sets u"):
        rk.solve(rk.Problem(square(), 0, D(0), sources=rk.PointSource((0.5, 0), 1)))


@pytest.mark.parametrize("tol", [3e-2, 1e-5])
def test_the_gradient_is_infinite_at_a_corner_between_materials_with_a_tensor(tol):
    step = rk.Region(rk.polygon([(0, 0), (1, 0), (1, 0.4), (0.5, 0.4), (0.5, 0.7), (0, 0.7)]), 390)
    board = rk.Problem(square(), 0, D(lambda x, y: x), conductivity=K / 4, regions=[step])
    with pytest.warns(RuntimeWarning, match="infinite"):
        assert solved(board, tol).max_gradient(0).value == np.inf


def test_a_gradient_that_two_tensors_conduct_alike_stays_finite():
    grain = rk.Region(rk.polygon([(0.3, 0.3), (0.7, 0.35), (0.6, 0.7)]), [[3, 1], [1, 9]])
    problem = rk.Problem(square(), 0, D(lambda x, y: x), conductivity=K, regions=[grain])
    assert solved(problem, 1e-5).max_gradient().value == pytest.approx(1, abs=1e-3)


def test_the_energy_around_a_sheet_pile_in_layered_soil():
    """It is the head times the flux."""
    outline = [(-50, -15), (50, -15), (50, 0), (0, 0), (0, -7), (0, 0), (-50, 0)]
    soil = rk.polygon(outline, ["tight", "tight", "down", "tight", "tight", "up", "tight"])
    sides = {"tight": rk.Flux(0), "up": D(12), "down": D(2)}
    solution = solved(rk.Problem(soil, 0, sides, conductivity=[[1e-5, 0], [0, 1e-6]]), 1e-5)
    assert solution.energy() == pytest.approx(10 * solution.flux("up"), rel=1e-5)


def test_a_chip_on_a_board_that_conducts_a_hundred_times_better_along_it():
    board = rk.rectangle((0, 0), (0.04, 0.0016), ["below", "end", "above", "end"])
    chip = rk.rectangle((0.015, 0.0016), (0.025, 0.0036), "above")
    air = {"below": rk.Convection(20, 25), "above": rk.Convection(10, 25), "end": rk.Flux(0)}
    heated = [rk.Region(chip, conductivity=120, f=-5e6)]
    problem = rk.Problem(board | chip, 0, air, conductivity=[[30, 0], [0, 0.3]], regions=heated)
    found = solved(problem, 0.05, most=8_000)([0.02, 0.02, 0], [0.003, 0, 0.0008])
    assert found == pytest.approx([120.524, 103.765, 104.088], abs=0.05)  # NGSolve, order 8


@pytest.mark.parametrize("core", [1, [[1, 0], [0, 100]]])
def test_the_energy_of_a_rod_that_is_solved_in_stretched_coordinates(core):
    rod = rk.rectangle((0, 0), (2, 1), ["low", "skin", "high", "axis"])
    regions = [rk.Region(rk.rectangle((0, 0), (1, 1)), conductivity=core)]
    sides = {"low": D(0), "high": D(1), "skin": rk.Flux(0)}
    options = {"conductivity": [[1, 0], [0, 100]], "regions": regions, "axisymmetric": True}
    solution = solved(rk.Problem(rod, 0, sides, **options), 1e-6)
    assert solution.energy() == pytest.approx(np.pi * (300 + np.max(core)), rel=1e-5)


def test_one_foil_does_not_make_the_holes_of_a_plate_dearer():
    holes = [rk.disk((x, 0.3), 0.05, "channel") for x in (0.2, 0.4, 0.6, 0.8)]
    plate = rk.rectangle((0, 0), (1, 1), ["wall", "wall", "hot", "wall"], holes)
    sides = {"hot": D(1), "channel": D(0), "wall": rk.Flux(0)}

    def nodes(k):
        foil = rk.Region(rk.rectangle((0, 0.8), (1, 0.802)), conductivity=k)
        return len(solved(rk.Problem(plate, 0, sides, regions=[foil]), 1e-3).nodes)

    assert nodes([[100, 0], [0, 0.3]]) < 1.5 * nodes(0.3)


@pytest.mark.parametrize(("angle", "tol"), [(np.radians(35), 1e-5), (np.pi / 2, 1e-6)])
def test_a_source_on_the_face_of_a_strong_tensor(angle, tol):
    tensor = turned(100, 1, angle)
    slant = (10j - tensor[0, 1]) / tensor[1, 1]

    def exact(x, y):
        return -np.log(abs(x - 0.5 + np.where(y < 0.4, slant, 1j) * (y - 0.4))) / (13 * np.pi)

    regions = [rk.Region(rk.rectangle((0, 0), (1, 0.4)), conductivity=tensor)]
    options = {"conductivity": 3, "regions": regions, "sources": [rk.PointSource((0.5, 0.4), -1)]}
    solution = solved(rk.Problem(square(), 0, D(exact), **options), tol, max_levels=1)
    assert abs(solution(X, Y) - exact(X, Y)).max() <= tol


def test_a_source_whose_flow_cannot_be_radial_is_refused():
    insert = rk.Region(rk.rectangle((0.5, 0.5), (1, 1)), conductivity=[[1.1, 0], [0, 1]])
    at_corner = {"regions": [insert], "sources": [rk.PointSource((0.5, 0.5), -1)]}
    with pytest.raises(ValueError, match="between differing tensors"):
        rk.solve(rk.Problem(square(), 0, D(0), **at_corner), 1e-2)
    sides = dict.fromkeys(["left", "right", "top"], D(0)) | {"bottom": N(0)}
    on_side = {"conductivity": K, "sources": [rk.PointSource((0.5, 0), -1)]}
    with pytest.raises(ValueError, match="not the flux of a tensor"):
        rk.solve(rk.Problem(square(), 0, sides, **on_side), 1e-2)
