"""Thin layers: their cost, the promise inside them, and the answers, against formulas."""

import numpy as np
import pytest
from scipy.integrate import quad

import rbfkit as rk

D, N, box = rk.Dirichlet, rk.Neumann, rk.rectangle
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in (1, 2))]
ALONG, DEPTH = np.random.default_rng(0).random((2, 3000))
ALONG[:1000] = 10 ** (-7 * ALONG[:1000])  # which crowd towards an end


def solved(problem, tol, most, **options):
    solution = rk.solve(problem, tol, max_nodes=most, **options)
    assert solution.converged
    return solution


def assert_within_tol(solution, u, z):
    assert solution(z.real, z.imag) == pytest.approx(u(z.real, z.imag), abs=solution.tol)


def turned(angle, lower, upper, labels="boundary"):
    (x0, y0), (x1, y1) = lower, upper
    z = np.exp(1j * angle) * np.array([x0 + 1j * y0, x1 + 1j * y0, x1 + 1j * y1, x0 + 1j * y1])
    return rk.polygon(np.column_stack([z.real, z.imag]), labels)


def bar(*regions, **options):
    square = box((0, 0), (1, 1), ["low", "wall", "high", "wall"])
    sides = {"low": D(0), "high": D(1), "wall": N(0)}
    return rk.Problem(square, 0, sides, regions=regions, **options)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("t", [1e-2, 1e-5])
def test_a_layer_across_a_bar(t, seed):
    solution = solved(bar(rk.Region(box((0, 0.5), (1, 0.5 + t)), t)), 1e-5, 1_500, seed=seed)
    assert solution.flux("high") == pytest.approx(1 / (2 - t), rel=1e-4)
    assert solution.energy() == pytest.approx(1 / (2 - t), rel=1e-4)
    assert solution(ALONG, 0.5 + t * DEPTH) == pytest.approx((0.5 + DEPTH) / (2 - t), abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_copper_on_a_board(seed):
    copper = rk.Region(box((0, 0), (80e-3, 35e-6)), 400)
    board = box((0, 0), (80e-3, 1.635e-3), ["face", "right", "face", "left"])
    problem = rk.Problem(board, 0, D(lambda x, y: x), conductivity=0.3, regions=[copper])
    solution = rk.solve(problem, rtol=1e-4, max_nodes=15_000, seed=seed)
    assert solution.converged
    assert_within_tol(solution, lambda x, y: x, 80e-3 * ALONG + 70e-6j * DEPTH)
    assert solution.flux("right") == pytest.approx(400 * 35e-6 + 0.3 * 1.6e-3, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_torsion_of_a_strip(seed):
    solution = solved(rk.Problem(box((0, 0), (1000, 1)), -2, D(0)), 1e-3, 10_000, seed=seed)
    x, n = 500 * ALONG, np.pi * np.arange(1, 400, 2)[:, None]
    series = DEPTH * (1 - DEPTH) - np.sum(8 / n**3 * np.sin(n * DEPTH) * np.exp(-n * x), axis=0)
    assert solution(x, DEPTH) == pytest.approx(series, abs=1e-3)
    assert solution.integral() == pytest.approx(1000 / 6 - np.sum(32 / n**5), rel=1e-4)
    assert solution.max().value == pytest.approx(0.25, abs=1e-3)
    assert solution.flux("boundary") == pytest.approx(-2000, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_roof_of_iso_10211(seed):
    metal = [(0, 0), (500, 0), (500, 1.5), (1.5, 1.5), (1.5, 35), (15, 35), (15, 36.5), (0, 36.5)]
    regions = [
        rk.Region(box((0, 0.0415), (0.5, 0.0475)), 1.15),
        rk.Region(box((0, 0.0365), (0.015, 0.0415)), 0.12),
        rk.Region(rk.polygon(np.array(metal) / 1000), 230),
    ]
    sides = {"in": rk.Convection(1 / 0.11, 20), "out": rk.Convection(1 / 0.06, 0), "end": N(0)}
    section = box((0, 0), (0.5, 0.0475), ["in", "end", "out", "end"])
    problem = rk.Problem(section, 0, sides, conductivity=0.029, regions=regions)
    assert solved(problem, 1e-2, 20_000, seed=seed).flux("in") == pytest.approx(9.4914, rel=2e-3)


def test_the_answers_in_a_slanted_fin_whose_k_varies(tmp_path):
    """Its peak and its steepest point lie between two columns, which are many widths apart."""
    t, turn = 1e-3, np.exp(0.6j)

    def along(x, y):
        return ((x + 1j * y) / turn).real

    def u(x, y):
        return np.sin(5 * along(x, y))

    def f(x, y):
        s = along(x, y)
        return 5 * np.cos(5 * s) - 25 * (1 + s) * np.sin(5 * s)

    fin = turned(0.6, (0.1, 0), (1.1, t), ["face", "tip", "face", "root"])
    sides = {"face": N(0), "root": D(u), "tip": D(u)}
    problem = rk.Problem(fin, f, sides, conductivity=lambda x, y: 1 + along(x, y))
    solved(problem, 1e-6, 10_000).save(tmp_path / "fin.npz")
    solution = rk.load(tmp_path / "fin.npz")

    assert_within_tol(solution, u, turn * (0.1 + ALONG + 1j * t * DEPTH))
    assert [solution.max().value, solution.min().value] == pytest.approx([1, -1], abs=1e-6)
    assert solution.mean() == pytest.approx((np.cos(0.5) - np.cos(5.5)) / 5, abs=1e-6)
    assert solution.flux("tip") == pytest.approx(2.1 * t * 5 * np.cos(5.5), rel=1e-5)
    energy = t * quad(lambda s: (1 + s) * (5 * np.cos(5 * s)) ** 2, 0.1, 1.1)[0]
    assert solution.energy() == pytest.approx(energy, rel=1e-5)
    steepest = solution.max_gradient()
    assert abs(steepest.value - 5) <= steepest.error_estimate < 0.05
    assert np.isfinite(solution.to_dataframe()[["u", "u_x", "u_y"]]).all(axis=None)
    for what in ("solution", "flux", "indicator"):
        assert solution.plot(what, resolution=60).has_data()


def test_a_peak_inside_a_curved_layer():
    t = 1e-4

    def u(x, y):
        depth = (np.hypot(x, y) - 1) / t
        return depth * (1 - depth) * 4 * np.sin(2 * np.arctan2(y, x) + 0.3)

    def f(x, y):
        r, angle = np.hypot(x, y), 2 * np.arctan2(y, x) + 0.3
        across = -8 / t**2 + 4 * (1 - 2 * (r - 1) / t) / (t * r)
        return across * np.sin(angle) - 4 * u(x, y) / r**2

    shell = rk.disk(radius=1 + t, holes=[rk.disk()]) & box((0, 0), (2, 2))
    solution = solved(rk.Problem(shell, f, D(u)), 1e-5, 10_000)
    assert_within_tol(solution, u, (1 + t * DEPTH) * 1j**ALONG)
    assert solution.max().value == pytest.approx(1, abs=1e-5)
    assert solution.mean() == pytest.approx(4 / 3 * np.cos(0.3) / np.pi, abs=1e-5)


def coated(radii, k, dimension):
    """Return u about nested disks or spheres in a unit field along y, with k (1 outside)."""
    p, k, factors = dimension, [*k, 1], [np.array([1.0, 0.0])]  # of y, and of y / r**p
    for r, inner, outer in zip(radii, k, k[1:], strict=False):
        value, flux = factors[-1] @ [1, r**-p], inner * factors[-1] @ [1, (1 - p) * r**-p]
        factors.append(np.linalg.solve([[1, r**-p], [1, (1 - p) * r**-p]], [value, flux / outer]))
    factors = np.array(factors) / factors[-1][0]

    def u(x, y):
        r = np.hypot(x, y)
        a, b = np.moveaxis(factors[np.searchsorted(radii, r)], -1, 0)
        return y * (a + b / np.maximum(r, radii[0]) ** p)

    return u


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_two_coats_on_a_fibre_or_a_ball(axisymmetric):
    radii, k = [0.5, 0.501, 0.5012], [3, 1e-3, 500]
    u = coated(radii, k, 2 + axisymmetric)
    regions = [rk.Region(rk.disk(radius=r), own) for r, own in zip(radii, k, strict=True)][::-1]
    domain = box((0 if axisymmetric else -1, -1), (1, 1), ["far", "far", "far", "left"])
    sides = {"far": D(u)} if axisymmetric else D(u)
    problem = rk.Problem(domain, 0, sides, regions=regions, axisymmetric=axisymmetric)
    solution = solved(problem, 1e-3, 30_000)
    assert_within_tol(solution, u, (0.4995 + 0.002 * DEPTH) * 1j ** (1 - 2 * ALONG))
    assert_within_tol(solution, u, (0.4995 + 0.002 * DEPTH) * 1j ** (ALONG * np.sign(DEPTH - 0.6)))


def test_a_film_that_ends_inside_acts_as_a_crack():
    """Across 1e-4, k = 1e-10 lets next to nothing through; its thickness moves u by about that."""

    def u(x, y):
        z = x + 1j * y
        return np.imag(np.sqrt(z - 0.3) * np.sqrt(z + 0.3))

    film = rk.Region(box((-0.3, -5e-5), (0.3, 5e-5)), 1e-10)
    solution = solved(rk.Problem(rk.disk(), 0, D(u), regions=[film]), 1e-3, 20_000)
    assert_within_tol(solution, u, 0.25 * ALONG + 1j * (1e-4 + 0.5 * DEPTH**4))
    assert solution(0, 2.5e-5) == pytest.approx(0.15, abs=1e-3)


def test_a_narrow_source_in_a_slanted_layer_is_found():
    t, turn, width = 1e-4, np.exp(0.7j), 1e-3

    def f(x, y):
        return -np.exp(-((((x + 1j * y) / turn).real - 0.613) ** 2) / width**2) / width

    fin = turned(0.7, (0, 0), (1, t), ["face", "face", "face", "root"])
    solution = solved(rk.Problem(fin, f, {"face": N(0), "root": D(0)}), 1e-3, 20_000)
    assert solution.max().value == pytest.approx(0.613 * np.sqrt(np.pi), abs=1e-3)


def test_a_jump_of_k_in_a_slanted_layer_is_refused():
    def k(x, y):
        return np.where((x > 0.4) & (x < 0.41), 1e-2, 1.0)

    film = rk.Region(turned(0.7, (0.2, 0), (1.2, 1e-5)), k)
    with pytest.raises(ValueError, match="jumps near"):
        rk.solve(bar(film), 1e-3)


def test_scattered_nodes_return_around_a_source_and_a_hole():
    """Far along an insulated strip, all that is left of either is what flows."""
    strip = box((0, 0), (300, 1), ["face", "face", "face", "root"], [rk.disk((250, 0.3), 0.01)])
    sides = {"face": N(0), "root": D(0), "boundary": rk.Flux(1 / (0.02 * np.pi))}
    problem = rk.Problem(strip, 0, sides, sources=[rk.PointSource((100, 0.5), -1)])
    solution = solved(problem, 1e-2, 20_000)
    assert solution([50, 200, 290], 0.5) == pytest.approx([100, 300, 350], abs=1e-2)


def test_columns_get_more_nodes_where_u_bends_across_them():
    def u(x, y):
        return np.exp(-3 * y) + 0 * x

    strip = box((0, 0), (500, 1), ["held", "held", "cooled", "held"])
    sides = {"held": D(u), "cooled": rk.Robin(3, 1, 0)}
    problem = rk.Problem(strip, 0, sides, operator={(2, 0): 1, (0, 2): 1, (0, 0): -9})
    assert_within_tol(solved(problem, 1e-7, 15_000), u, 500 * ALONG + 1j * DEPTH)


def test_a_ring_has_no_ends_unless_it_needs_scattered_nodes():
    def u(x, y):
        return np.log(np.hypot(x, y)) / 1e-3 + x * y

    ring = rk.disk(radius=1.001, label="outer", holes=[rk.disk(label="inner")])
    points = (1 + 1e-3 * DEPTH) * 1j ** (4 * ALONG)
    plain = solved(rk.Problem(ring, 0, D(u)), 1e-7, 10_000)
    assert_within_tol(plain, u, points)
    assert np.ptp(np.diff(np.unique(np.angle(plain.nodes @ [1, 1j]).round(9)))) < 1e-3
    heater = rk.PointSource((0, 1.0005), -1)
    heated = solved(
        rk.Problem(ring, 0, {"inner": D(0), "outer": N(0)}, sources=[heater]), 1e-4, 20_000
    )
    assert heated.flux("inner") == pytest.approx(-1, rel=1e-3)


def test_many_loads_share_their_columns():
    strip = box((0, 0), (200, 1))
    first, second = rk.solve_many([rk.Problem(strip, f, D(0)) for f in (-2, -1)], 1e-3)
    assert [first(100, 0.5), second(100, 0.5)] == pytest.approx([0.25, 0.125], abs=1e-3)
    assert np.array_equal(first.nodes, second.nodes)


def test_a_tapered_gap():
    def u(x, y):
        return np.arctan2(y, x) / 1e-3

    gap = rk.polygon([(0.1, 0), (1, 0), (1, np.tan(1e-3)), (0.1, 0.1 * np.tan(1e-3))])
    solution = solved(rk.Problem(gap, 0, D(u)), 1e-6, 10_000)
    assert_within_tol(solution, u, (0.1 + 0.9 * ALONG) * (1 + 1e-3j * DEPTH))


@pytest.mark.parametrize("lower", [0, pytest.param(0.3, marks=pytest.mark.sweep)])
def test_a_laminate_in_a_periodic_cell(lower):
    cell = box((0, 0), (1, 1), ["low", "right", "high", "left"])
    sides = {"right": rk.Periodic("left", jump=1), "high": rk.Periodic("low", jump=1)}
    foil = rk.Region(box((0, lower), (1, lower + 1e-3)), 1000, resistance=0.25)
    solution = solved(rk.Problem(cell, 0, sides, regions=[foil]), 1e-4, 20_000)
    assert solution.flux("right") == pytest.approx(1.999, rel=1e-3)
    assert solution.flux("high") == pytest.approx(1 / (0.999 + 1e-6 + 0.5), rel=1e-3)


def test_two_foils_that_only_contacts_hold():
    t, k = 5e-5, 1e3
    foils = [rk.Region(box((0, y), (1, y + t)), k, resistance=0.25) for y in (0.3, 0.6)]
    solution = solved(bar(*foils), 1e-5, 30_000)
    assert solution(0.5, 0.3 + t / 2) == pytest.approx(0.55 / (2 - 2 * t), abs=1e-5)


def test_a_ring_that_no_side_holds_has_a_mean_of_zero():
    t = 1e-3
    ring = rk.disk(radius=1 + t, label="outer", holes=[rk.disk(label="inner")])
    sides = {"inner": rk.Flux(-1 / t), "outer": rk.Flux(1 / t / (1 + t))}
    solution = solved(rk.Problem(ring, 0, sides), 1e-5, 10_000)
    mean = (1 + t) ** 2 * np.log1p(t) / (t * (2 + t)) - 0.5  # of log r
    assert solution(1, 0) == pytest.approx(-mean / t, abs=1e-5)
    assert solution.energy() == pytest.approx(2 * np.pi * np.log1p(t) / t**2, rel=1e-4)


def wave_through(plies, wavenumber):
    """Return U(y) of u = U(y) cos(wavenumber x), in plies (top, k) from U = 0 up to U = 1."""
    tops, k = np.transpose(plies)
    bottoms, states = np.append(0, tops[:-1]), [np.array([0.0, 1.0])]  # U, and its flux

    def carried(state, height, k):
        cosh, sinh = np.cosh(wavenumber * height), np.sinh(wavenumber * height)
        admittance = k * wavenumber
        return state[0] * cosh + state[1] * sinh / admittance, state[1] * cosh + state[
            0
        ] * sinh * admittance

    for height, own in zip(tops - bottoms, k, strict=True):
        states.append(carried(states[-1], height, own))

    def profile(y):
        ply = np.searchsorted(tops[:-1], y)
        return carried(np.transpose(states)[:, ply], y - bottoms[ply], k[ply])[0] / states[-1][0]

    return profile


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.sweep) for n in range(2, 12))]
)
def test_a_stack_between_insulated_walls_has_no_ends(seed, tmp_path):
    rng = np.random.default_rng(seed)
    faces = 0.8 + np.cumsum([0, *10 ** rng.uniform(-4.5, -2.5, 2)])
    k, angle, tol = 10 ** rng.uniform(-3, 3, 2), rng.uniform(0, 6), 10 ** rng.uniform(-6, -3)
    profile = wave_through(list(zip([*faces, 1], [1, *k, 1], strict=True)), np.pi)

    def u(x, y):
        z = (x + 1j * y) / np.exp(1j * angle)
        return profile(z.imag) * np.cos(np.pi * z.real)

    plies = zip(faces, faces[1:], k, strict=False)
    regions = [rk.Region(turned(angle, (-1, low), (2, high)), own) for low, high, own in plies]
    square = turned(angle, (0, 0), (1, 1), ["held", "wall", "held", "wall"])
    problem = rk.Problem(square, 0, {"held": D(u), "wall": N(0)}, regions=regions)
    solved(problem, tol, 5_000).save(tmp_path / "stack.npz")
    solution = rk.load(tmp_path / "stack.npz")

    heights = faces[0] + np.ptp(faces) * (3 * DEPTH - 1)
    for along in (ALONG, 1 - ALONG):
        assert_within_tol(solution, u, np.exp(1j * angle) * (along + 1j * heights))
    for ply in (0, 1):  # whose highest and lowest points lie on the walls
        assert solution.max(ply).value == pytest.approx(profile(faces[ply + 1]), abs=tol)
        assert solution.mean(ply) == pytest.approx(0, abs=tol)


def test_the_answers_in_a_layer_that_reaches_the_walls(tmp_path):
    t = 1e-4
    solution = solved(bar(rk.Region(box((0, 0.5), (1, 0.5 + t)), t, name="glue")), 1e-8, 1_500)
    assert solution([0, 1], 0.5 + t / 2) == pytest.approx(1 / (2 - t), abs=1e-8)
    assert solution.flux("wall") == 0
    assert solution.mean("wall") == pytest.approx(solution.mean(), abs=1e-8)
    steepest = solution.max_gradient()
    assert steepest.value == pytest.approx(1 / t / (2 - t), rel=1e-6)
    assert steepest.error_estimate < 1e-3 * steepest.value
    assert np.isfinite(solution.to_dataframe()[["u", "u_x", "u_y"]]).all(axis=None)
    for what in ("solution", "flux", "indicator"):
        assert solution.plot(what, resolution=60).has_data()


def test_a_curved_or_revolved_layer_reaches_the_walls():
    radii, k = [0.6, 0.601], [2, 1e-2]
    u = coated(radii, k, 3)
    regions = [rk.Region(rk.disk(radius=r), own) for r, own in zip(radii, k, strict=True)][::-1]
    ball = rk.disk(label="far") & box((0, -2), (2, 2), "axis")
    problem = rk.Problem(ball, 0, {"far": D(u)}, regions=regions, axisymmetric=True)
    solution = solved(problem, 1e-6, 6_000)
    for sign in (1, -1):
        assert_within_tol(solution, u, (0.599 + 0.003 * DEPTH) * 1j ** (sign * (1 - ALONG)))


@pytest.mark.parametrize("gap", [3e-3, 1e-2, 3e-2])
def test_scattered_nodes_return_to_a_wall_beside_a_source(gap):
    """The mirror image of the problem has no wall there."""

    def heated(left, *places):
        cell = box((left, 0), (1, 1), ["held", "wall", "held", "wall"])
        foil = rk.Region(box((left, 0.5), (1, 0.502)), 50)
        sources = [rk.PointSource((x, 0.5 - gap), -1) for x in places]
        return rk.Problem(cell, 0, {"held": D(0), "wall": N(0)}, regions=[foil], sources=sources)

    whole = solved(heated(-1, -gap, gap), 1e-6, 40_000)
    assert_within_tol(solved(heated(0, gap), 1e-4, 10_000), whole, ALONG + 0.5j + 0.003j * DEPTH)


def test_a_load_through_the_end_of_a_layer_takes_no_mirror_from_another():
    strip = box((0, 0), (200, 1), ["held", "tip", "held", "root"])
    problems = [rk.Problem(strip, -2, {"held": D(0), "root": N(0), "tip": N(q)}) for q in (0, 1)]
    insulated, heated = rk.solve_many(problems, 1e-2)
    catalan = 0.915965594177
    assert insulated(200, 0.5) == pytest.approx(0.25, abs=1e-2)
    assert heated(200, 0.5) == pytest.approx(0.25 + 4 * catalan / np.pi**2, abs=1e-2)


def test_modes_and_a_decay_in_a_foil_that_reaches_the_walls():
    """With k and the capacity in one ratio, the modes along an insulated bar are cosines."""
    foil = rk.Region(box((0, 0.1), (1, 0.101)), 300, capacity=300)
    problem = rk.Problem(box((0, 0), (1, 0.2)), 0, N(0), regions=[foil])
    modes = rk.modes(problem, 3, rtol=1e-7, max_nodes=3_000)
    assert modes.converged
    assert modes.values == pytest.approx([0, np.pi**2, 4 * np.pi**2], rel=1e-7, abs=1e-7)
    run = rk.evolve(problem, lambda x, y: np.cos(np.pi * x), [0.1], 1e-5)
    assert run.converged
    decayed = np.exp(-0.1 * np.pi**2) * np.cos(np.pi * ALONG)
    assert run[0](ALONG, 0.1 + 1e-3 * DEPTH) == pytest.approx(decayed, abs=1e-5)


def test_joints_may_lie_along_the_sides_of_a_periodic_cell():
    cell = box((0, 0), (1, 1), ["low", "right", "high", "left"])
    sides = {"right": rk.Periodic("left", jump=1), "high": rk.Periodic("low")}
    brick = rk.Region(box((1e-3, 1e-3), (1 - 1e-3, 1 - 1e-3)), 1)
    solution = solved(rk.Problem(cell, 0, sides, conductivity=1e-2, regions=[brick]), 1e-4, 20_000)
    # Cut into strips, the cell conducts less; cut into slices that are shorted, it conducts more.
    least = 0.998 / (0.998 + 0.2) + 2e-5
    most = 1 / (0.998 / (0.998 + 2e-5) + 0.2)
    assert least < solution.flux("right") < most


def test_a_periodic_cell_may_be_all_thin_layers():
    cell = box((0, 0), (1, 0.02), ["low", "right", "high", "left"])
    sides = {"right": rk.Periodic("left"), "high": rk.Periodic("low", jump=1)}
    ply = rk.Region(box((0, 0), (1, 0.01)), 4)
    solution = solved(rk.Problem(cell, 0, sides, regions=[ply]), 1e-4, 20_000)
    assert solution.flux("high") == pytest.approx(1 / 0.0125, rel=1e-3)


def test_a_drift_along_a_layer_makes_an_end_of_an_insulated_wall():
    """u = x - (1 - exp(-x / 1e-3)) / 1000 has its own layer there, as thick as the strip."""

    def u(x, y):
        return x + np.expm1(-1e3 * x) / 1e3

    strip = box((0, 0), (0.1, 1e-3), ["face", "held", "face", "face"])
    drift = {(2, 0): 1, (0, 2): 1, (1, 0): 1e3}
    solution = solved(
        rk.Problem(strip, 1e3, {"face": N(0), "held": D(u)}, operator=drift), 1e-5, 20_000
    )
    assert_within_tol(solution, u, 0.1 * ALONG + 1e-3j * DEPTH)
    assert solution.nodes[:, 0].min() == 0


@pytest.mark.parametrize("turn", [1, 1j])
def test_a_narrow_gap_at_the_point_where_a_circle_begins(turn):
    """A cylinder almost touches a plane, whose u is that of a line source and its image."""
    center, radius = turn * 0.5, 0.4999
    focus = np.sqrt(0.5**2 - radius**2)

    def u(x, y):
        z = (x + 1j * y) / turn - 1
        return np.log(abs((z - focus) / (z + focus))) / np.log((0.5 + focus) / radius)

    plate = box((-1, -1), (1, 1)) - rk.disk((center.real, center.imag), radius, "wire")
    solution = solved(rk.Problem(plate, 0, {"boundary": D(u), "wire": D(1)}), 1e-3, 30_000)
    gap = 1 - 1e-4 * DEPTH + 0.05j * (2 * ALONG - 1)
    assert_within_tol(solution, u, turn * gap)


@pytest.mark.filterwarnings("ignore::rbfkit.DegreeWarning")
@pytest.mark.parametrize(("gap", "turn"), [(1e-5, 0), (1.5e-6, 0.775), (3e-6, np.pi / 2)])
def test_the_capacitance_of_two_disks_that_almost_touch(gap, turn):
    focus, way = np.sqrt(gap * (1 + gap / 4)), np.exp(1j * turn)
    level = np.arcsinh(focus)

    def u(x, y):
        z = (x + 1j * y) / way
        return np.log(abs((z + focus) / (z - focus))) / level

    centers = {"plus": (1 + gap / 2) * way, "minus": -(1 + gap / 2) * way}
    holes = [rk.disk((z.real, z.imag), 1, label) for label, z in centers.items()]
    sides = {"boundary": D(u), "plus": D(1), "minus": D(-1)}
    solution = solved(rk.Problem(rk.disk(radius=3, holes=holes), 0, sides), 1e-3, 6_000)
    assert solution.flux("plus") == pytest.approx(2 * np.pi / level, rel=5e-3)
    assert_within_tol(solution, u, way * (gap * (DEPTH - 0.5) * 0.9 + 0.1j * ALONG))


def test_a_channel_that_winds_past_itself():
    width, length = 5e-4, 10.0

    def spiral(t, depth):
        return (1 + width * (1.5 * t / (2 * np.pi) + depth)) * np.exp(1j * t)

    def side(depth, *ends):
        return rk.Parametric(
            lambda t: (spiral(t, depth).real, spiral(t, depth).imag), *ends, "wall"
        )

    def end(t, depths, label):
        return rk.Line(*((z.real, z.imag) for z in spiral(t, np.array(depths))), label)

    curves = [
        side(1, 0, length),
        end(length, [1, 0], "out"),
        side(0, length, 0),
        end(0, [0, 1], "in"),
    ]
    problem = rk.Problem(rk.Domain(curves), 0, {"in": D(0), "out": D(1), "wall": N(0)})
    solution = solved(problem, 1e-3, 10_000, max_levels=1)
    t = np.linspace(0, length, 1001)
    way = np.append(0, np.cumsum(abs(np.diff(spiral(t, 0.5)))))
    middle = spiral(t[1:-1], 0.5)
    assert solution(middle.real, middle.imag) == pytest.approx(way[1:-1] / way[-1], abs=1e-3)


@pytest.mark.parametrize(
    ("breadth", "depth", "angle", "tol"),
    [(5e-4, 0.8, 4.1, 1e-2), (5e-4, 0.8, 1.0, 1e-2), (1.4e-3, 0.05, 1.0055, 7e-3)],
)
def test_a_narrow_dent_in_the_wall_of_a_gap(breadth, depth, angle, tol):
    gap = 3e-5

    def width(t):
        return gap * (1 - depth * np.exp((np.cos(t - angle) - 1) / breadth**2))

    def dented(t):
        return (1 - width(t)) * np.cos(t), (1 - width(t)) * np.sin(t)

    ring = rk.disk(holes=[rk.Domain(rk.Parametric(dented, 0, 2 * np.pi, "cooled"))])
    problem = rk.Problem(ring, 0, {"boundary": D(0), "cooled": rk.Convection(1 / gap, 1)})
    t = angle + breadth * np.linspace(-4, 4, 81)
    z = (1 - 0.95 * width(t)) * np.exp(1j * t)
    found = solved(problem, tol, 10_000)(z.real, z.imag)
    # The gap and the wall are two resistances in series.
    assert found == pytest.approx(0.95 * width(t) / (gap + width(t)), abs=tol / 2)
