"""Contact resistances, periodic sides and floating conductors, against formulas."""

import numpy as np
import pytest
from domains import square

import rbfkit as rk

D, N = rk.Dirichlet, rk.Neumann
BAR = {"bottom": D(0), "top": D(1), "left": N(0), "right": N(0)}
CELL = {"right": rk.Periodic("left", jump=1), "top": rk.Periodic("bottom")}
X, Y = np.random.default_rng(0).uniform(0, 1, (2, 2000))
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in (1, 2))]


def solved(problem, tol, most=20_000, **options):
    solution = rk.solve(problem, tol, max_nodes=most, **options)
    assert solution.converged
    return solution


def lower_half(**material):
    return rk.Region(rk.rectangle((0, 0), (1, 0.5)), **material)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("resistance", [1, 1e-7, 1e3])
def test_a_contact_in_a_bar(resistance, seed):
    problem = rk.Problem(square(), 0, BAR, regions=[lower_half(resistance=resistance)])
    solution, flux = solved(problem, 1e-6, 3_000, seed=seed), 1 / (1 + resistance)
    assert solution(X, Y) == pytest.approx(flux * (Y + resistance * (Y > 0.5)), abs=1e-6)
    assert solution.flux("top") == pytest.approx(flux, rel=1e-5)


def test_the_contacts_of_two_neighbours_add_up():
    upper = rk.Region(rk.rectangle((0, 0.5), (1, 1)), 4, resistance=0.375)
    problem = rk.Problem(square(), 0, BAR, regions=[lower_half(resistance=1), upper])
    assert solved(problem, 1e-6).flux("top") == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize(("k", "resistance"), [(5, 0.1), (0.01, 3), (1e3, 1e-3), (1, 30)])
def test_a_round_inclusion_with_a_contact(k, resistance, tmp_path):
    radius = 0.4
    apparent = k / (1 + resistance * k / radius)
    dipole = (1 - apparent) / (1 + apparent)

    def u(x, y):
        outside = x * (1 + dipole * radius**2 / (x**2 + y**2))
        return np.where(np.hypot(x, y) > radius, outside, x * (1 - dipole) / k)

    region = rk.Region(rk.disk(radius=radius), k, resistance=resistance)
    solved(rk.Problem(rk.disk(), 0, D(u), regions=[region]), 1e-5).save(tmp_path / "u.npz")
    x, y = 1.4 * (X - 0.5), 1.4 * (Y - 0.5)
    assert rk.load(tmp_path / "u.npz")(x, y) == pytest.approx(u(x, y), abs=1e-5)


@pytest.mark.parametrize("resistance", [pytest.param(1e-8, marks=pytest.mark.sweep), 1e-6, 1e-2])
def test_a_chip_on_paste_in_real_units(resistance):
    """All its heat crosses the paste, so the mean step in temperature is known."""
    chip = rk.Region(rk.rectangle((4e-3, 2e-3), (8e-3, 3e-3)), 150, -1e8, resistance=resistance)
    board = rk.rectangle((0, 0), (12e-3, 2e-3), ["sink", "air", "air", "air"])
    body = board | rk.rectangle((4e-3, 1e-3), (8e-3, 3e-3), "air")
    sides = {"sink": D(300), "air": rk.Flux(0)}
    heat = solved(rk.Problem(body, 0, sides, conductivity=20, regions=[chip]), 1e-3, 25_000)
    x = 4e-3 + 4e-3 * (np.arange(2000) + 0.5) / 2000
    step = np.mean(heat(x, 2e-3 + 1e-11) - heat(x, 2e-3 - 1e-11))
    assert step == pytest.approx(1e5 * resistance, abs=2e-3)
    assert heat.flux("sink") == pytest.approx(-400, rel=1e-2 / np.ptp(heat.values))


def test_a_negative_resistance_is_refused():
    with pytest.raises(ValueError, match="must not be negative"):
        lower_half(resistance=-1)


def fibres(center):
    """A fibre on 40% of the cell, and those of its copies that reach into the cell."""
    radius, regions = np.sqrt(0.4 / np.pi), []
    for offset in np.indices((3, 3)).reshape(2, -1).T - 1:
        if np.hypot(*(center + offset - np.clip(center + offset, 0, 1))) < radius:
            regions.append(rk.disk(center + offset, radius, "fibre"))
    return regions


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("center", [(0.5, 0.5), (0.38, 0.6), (0.9, 0.45), (0.1, 0.85)])
def test_the_conductivity_of_a_composite_wherever_its_fibre_lies(center, seed):
    regions = [rk.Region(shape, 5) for shape in fibres(center)]
    solution = solved(rk.Problem(square(), 0, CELL, regions=regions), 1e-5, seed=seed)
    assert solution.flux("right") == pytest.approx(1.7307454, rel=1e-4)
    assert solution.flux("left") == -solution.flux("right")
    assert solution.flux("top") == pytest.approx(0, abs=1e-4)
    assert solution(1, Y) - solution(0, Y) == pytest.approx(1, abs=2e-5)
    assert solution.mean() == pytest.approx(0, abs=1e-5)


def test_holes_that_cross_the_sides_are_as_one_in_the_middle():
    def conductivity(center):
        cell = square()
        for hole in fibres(center):
            cell -= hole
        return solved(rk.Problem(cell, 0, CELL | {"fibre": N(0)}), 1e-4).energy()

    assert conductivity((0.9, 0.2)) == pytest.approx(conductivity((0.5, 0.5)), rel=2e-3)


def test_a_checkerboard_whose_sides_are_interfaces_has_the_geometric_mean():
    regions = [rk.Region(rk.rectangle((s, s), (s + 0.5, s + 0.5)), 9) for s in (0, 0.5)]
    solution = solved(rk.Problem(square(), 0, CELL, regions=regions), 1e-5, 8_000)
    assert solution.flux("right") == pytest.approx(3, rel=1e-4)


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_one_period_of_a_wavy_channel(axisymmetric):
    def u(x, y):
        return x**2 * np.sin(2 * np.pi * y + 1) + 3 * y

    def f(x, y):
        return (2 + 2 * axisymmetric - (2 * np.pi * x) ** 2) * np.sin(2 * np.pi * y + 1)

    wall = rk.Parametric(lambda t: (1 + 0.1 * np.sin(2 * np.pi * t), t), 0, 1, "wall")
    ends = [rk.Line((1, 1), (0, 1), "out"), rk.Line((0, 1), (0, 0), "axis")]
    channel = rk.Domain([rk.Line((0, 0), (1, 0), "in"), wall, *ends])
    sides = {"wall": D(u), "axis": N(0), "out": rk.Periodic("in", 3)}
    solution = solved(rk.Problem(channel, f, sides, axisymmetric=axisymmetric), 1e-6)
    assert solution(0.9 * X, Y) == pytest.approx(u(0.9 * X, Y), abs=1e-6)


def test_jumps_are_data_that_solve_many_shares():
    def cell(along, across):
        sides = {"right": rk.Periodic("left", along), "top": rk.Periodic("bottom", across)}
        return rk.Problem(square(), 0, sides, regions=[lower_half(conductivity=3)])

    along, across = rk.solve_many([cell(1, 0), cell(0, 1)], 1e-6)
    assert [along.flux("right"), across.flux("top")] == pytest.approx([2, 1.5], rel=1e-5)
    assert np.array_equal(along.nodes, across.nodes)


SKEWED = rk.polygon([(0, 0), (1, 0), (1.6, 0.8), (0, 1)], ["bottom", "right", "top", "left"])
NOTCHED = square() - rk.disk((1, 0.5), 0.1, "top")
WALLS = {"bottom": D(0), "top": D(0)}


@pytest.mark.parametrize(
    ("domain", "sides", "message"),
    [
        (NOTCHED, WALLS | {"right": rk.Periodic("left")}, r"'left' is 1 long|'right' is 0\.8 long"),
        (SKEWED, WALLS | {"right": rk.Periodic("left")}, r"misses 'left' by 0\.3"),
        (square(), BAR | {"right": rk.Periodic("left")}, "takes no condition"),
        (square(), WALLS | {"right": rk.Periodic("west")}, "must name another label"),
        (square(), WALLS | {"right": rk.Periodic("left", 1)}, "differs by 1 from"),
        (square(), BAR | {"left": rk.Floating()}, "floating side touches"),
    ],
)
def test_sides_that_do_not_fit_are_refused(domain, sides, message):
    with pytest.raises(ValueError, match=message):
        rk.solve(rk.Problem(domain, 0, sides))


def test_a_periodic_cell_needs_sources_that_balance():
    with pytest.raises(ValueError, match="must balance"):
        rk.solve(rk.Problem(square(), 1, CELL), 1e-3)


@pytest.mark.parametrize("sides", [CELL, BAR | {"top": rk.Floating(1)}])
def test_the_papers_method_refuses_them(sides):
    with pytest.raises(ValueError, match="periodic or floating.*rbfkit.solve"):
        rk.adapt(rk.Problem(square(), 0, sides), 0.1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("k", "charge", "ground"), [(1, 1, 0), (8.854e-12, 1e-6, 5e4)])
def test_a_charged_wire_in_an_eccentric_shield(k, charge, ground, seed):
    domain = rk.disk(label="shield") - rk.disk((0.4, 0), 0.2, "wire")
    sides = {"shield": D(ground), "wire": rk.Floating(charge)}
    solution = rk.solve(rk.Problem(domain, 0, sides, conductivity=k), rtol=1e-6, seed=seed)
    rise = charge * np.arccosh((1 + 0.04 - 0.16) / 0.4) / (2 * np.pi * k)
    assert solution.converged
    assert solution(0.6, 0) == pytest.approx(ground + rise, abs=solution.tol)
    assert solution.flux("wire") == pytest.approx(charge, rel=1e-6)


def test_a_neutral_sphere_in_a_uniform_field():
    def u(x, y):
        return 2 + y * (1 - 0.3**3 / np.hypot(x, y) ** 3)

    half = rk.sector((0, 0), 1, -np.pi / 2, np.pi / 2, ["axis", "far", "axis"])
    sides = {"far": D(u), "ball": rk.Floating()}
    problem = rk.Problem(half - rk.disk(radius=0.3, label="ball"), 0, sides, axisymmetric=True)
    x, y = 0.3 + 0.4 * X, Y - 0.5
    assert solved(problem, 1e-6)(x, y) == pytest.approx(u(x, y), abs=1e-6)


def test_a_floating_block_is_the_limit_of_a_good_conductor():
    blocks = [rk.rectangle((0.2, 0.2), (0.5, 0.4), "a"), rk.rectangle((0.4, 0.6), (0.7, 0.7), "b")]
    floating = {"a": rk.Floating(), "b": rk.Floating()}
    holes = solved(rk.Problem(square() - blocks[0] - blocks[1], 0, BAR | floating), 1e-5)
    filled = rk.Problem(square(), 0, BAR, regions=[rk.Region(block, 1e6) for block in blocks])
    assert holes.values == pytest.approx(solved(filled, 1e-4)(*holes.nodes.T), abs=1.2e-4)


@pytest.mark.sweep
def test_many_floating_wires_need_no_more_levels_than_one_row_of_them():
    def wires(rows):
        centers = (np.indices((rows, 7)).reshape(2, -1).T + 0.5) / 7
        holes = [rk.disk(center, 0.03, f"wire {k}") for k, center in enumerate(centers)]
        sheet = rk.rectangle((0, 0), (rows / 7, 1), ["bottom", "right", "top", "left"], holes)
        floating = {f"wire {k}": rk.Floating() for k in range(len(holes))}
        return rk.Problem(sheet, 0, BAR | floating)

    many, row = solved(wires(7), 1e-3, max_levels=1), solved(wires(1), 1e-5)
    x, y = row.nodes.T
    assert many(x + 3 / 7, y) == pytest.approx(row.values, abs=many.error_estimate)


@pytest.mark.parametrize(
    ("h", "count", "tol", "seed"),
    [(10, 3, 1e-2, 0), (10, 3, 1e-1, 2), (0.2, 1, 1e-2, 0), (0.05, 3, 1e-3, 0)],
)
def test_floating_inserts_in_a_plate_that_the_air_barely_cools(h, count, tol, seed):
    inserts = [rk.disk((0.02 + 0.03 * k, 0.05), 0.01, f"insert {k}") for k in range(count)]
    sides = {f"insert {k}": rk.Floating(float(k == 0)) for k in range(count)}
    plate = rk.rectangle((0, 0), (0.1, 0.1), "air", inserts)
    problem = rk.Problem(plate, 0, sides | {"air": rk.Convection(h, 293)}, conductivity=200)
    solution = solved(problem, tol, seed=seed)
    assert solution.mean("air") == pytest.approx(293 + 1 / (0.4 * h), abs=solution.error_estimate)
    assert solution.flux("insert 0") == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(k, marks=pytest.mark.sweep) for k in range(2, 40))]
)
def test_a_floating_core_off_centre_that_a_film_barely_holds(seed):
    rng = np.random.default_rng(seed)
    shift, inner, n = rng.uniform(0, 0.7), 10 ** rng.uniform(-2, -0.3), rng.integers(1, 4)
    biot, tol = 10 ** rng.uniform(-6, 0), 10 ** rng.uniform(-6, -1)

    def mapped(x, y):
        """The unit disk onto itself, with the core at the centre."""
        return (x + 1j * y - shift) / (1 - shift * (x + 1j * y))

    def u(x, y):
        w = mapped(x, y)
        return 1 + np.log(abs(w) / inner) + (w**n - (inner**2 / w) ** n).real

    def film(x, y):
        stretch = (1 - shift**2) / abs(1 - shift * (x + 1j * y)) ** 2
        slope = 1 + n * (1 + inner ** (2 * n)) * (mapped(x, y) ** n).real
        return biot * u(x, y) + stretch * slope

    left, right = ((shift + w) / (1 + shift * w) for w in (-inner, inner))
    core = rk.disk(((left + right) / 2, 0), (right - left) / 2, "core")
    sides = {"rim": rk.Robin(biot, 1, film), "core": rk.Floating(-2 * np.pi)}
    solution = solved(rk.Problem(rk.disk((0, 0), 1, "rim", [core]), 0, sides), tol, most=100_000)
    assert abs(solution.values - u(*solution.nodes.T)).max() <= tol


@pytest.mark.parametrize("kind", [rk.Flux, rk.Floating])
@pytest.mark.parametrize("current", [2, 0])
def test_rtol_where_no_data_shows_the_range(kind, current):
    sides = BAR | {"top": kind(current), "bottom": kind(-current)}
    solution = rk.solve(rk.Problem(square(), 0, sides, conductivity=4), rtol=1e-4)
    assert solution.converged
    assert solution(X, Y) == pytest.approx((Y - 0.5) * current / 4, abs=5e-5)


def resistor(entering, leaving):
    sides = BAR | {"top": rk.Floating(entering), "bottom": rk.Floating(-leaving)}
    return rk.Problem(square(), 0, sides, conductivity=4)


def test_a_current_through_two_floating_electrodes_leaves_a_mean_of_zero():
    assert solved(resistor(2, 2), 1e-7)(X, Y) == pytest.approx((Y - 0.5) / 2, abs=1e-7)
    with pytest.raises(ValueError, match=r"must balance.*about 0\.1"):
        rk.solve(resistor(2, 1.9), 1e-4)


def test_the_peak_field_on_a_floating_cylinder_is_twice_the_applied_one():
    rim = D(lambda x, y: 7 + x * (1 - 0.09))
    domain = rk.disk(holes=[rk.disk(radius=0.3, label="rod")])
    peak = solved(
        rk.Problem(domain, 0, {"boundary": rim, "rod": rk.Floating()}), 1e-5
    ).max_gradient()
    assert abs(peak.value - 2) <= peak.error_estimate < 1e-2


@pytest.mark.parametrize("material", [{"conductivity": 0.25}, {"resistance": 1}])
def test_the_peak_gradient_in_a_periodic_laminate(material):
    sides = {"right": rk.Periodic("left", 3), "top": rk.Periodic("bottom", 5)}
    band = rk.Region(rk.rectangle((0, 0.25), (1, 0.75)), **material)
    peak = solved(rk.Problem(square(), 0, sides, regions=[band]), 1e-6).max_gradient()
    across = 8 if "conductivity" in material else 5 / 3
    assert peak.value == pytest.approx(np.hypot(3, across), abs=1e-5)


@pytest.mark.parametrize("material", [{"resistance": 1}, {"conductivity": [[9, 2], [2, 6]]}])
def test_the_gradient_is_infinite_at_the_corner_of_a_block(material):
    block = rk.Region(rk.rectangle((0.3, 0.3), (0.7, 0.7)), **material)
    with pytest.warns(RuntimeWarning, match=r"infinite at the corner \(0\.[37], 0\.[37]\)"):
        assert (
            solved(rk.Problem(square(), 0, BAR, regions=[block]), 1e-4).max_gradient().value
            == np.inf
        )


@pytest.mark.parametrize("start", [0, 0.25, 0.5])
def test_a_contact_counts_on_a_periodic_side_too(start):
    layer = rk.Region(rk.rectangle((start, 0), (start + 0.5, 1)), 4, resistance=0.5)
    solution = solved(rk.Problem(square(), 0, CELL, regions=[layer]), 1e-6)
    assert solution.flux("right") == pytest.approx(1 / (0.5 + 0.5 / 4 + 2 * 0.5), rel=1e-5)


@pytest.mark.parametrize(("labels", "jump"), [("aa", 1), ("ab", 0)])
def test_a_conductor_that_a_period_would_short_is_refused(labels, jump):
    cell = square() - rk.disk((0, 0.5), 0.2, labels[0]) - rk.disk((1, 0.5), 0.2, labels[1])
    sides = WALLS | dict.fromkeys(labels, rk.Floating()) | {"right": rk.Periodic("left", jump)}
    with pytest.raises(ValueError, match="floating side meets another conductor"):
        rk.solve(rk.Problem(cell, 0, sides | dict.fromkeys(WALLS, N(0))))
