"""Conductors and cracks of no thickness, against formulas."""

import numpy as np
import pytest
from scipy.special import ellipk

import rbfkit as rk

D, N = rk.Dirichlet, rk.Neumann
X, Y = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 2000))
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in (1, 2))]


def solved(problem, tol, most, **options):
    solution = rk.solve(problem, tol, max_nodes=most, **options)
    assert solution.converged
    return solution


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("angle", [0, 0.7])
@pytest.mark.parametrize(("condition", "part"), [(N(0), np.imag), (rk.Floating(), np.real)])
def test_a_crack_or_a_strip_in_a_uniform_field(condition, part, angle, seed, tmp_path):
    turn = np.exp(1j * angle)

    def u(x, y):
        z = (x + 1j * y) / turn
        return part(np.sqrt(z - 0.3) * np.sqrt(z + 0.3)) + 1

    tip = 0.3 * np.array([turn.real, turn.imag])
    domain = rk.disk(holes=rk.Line(-tip, tip, "cut"))
    problem = rk.Problem(domain, 0, {"boundary": D(u), "cut": condition})
    solved(problem, 1e-6, 5_000, seed=seed).save(tmp_path / "u.npz")
    solution, ahead = rk.load(tmp_path / "u.npz"), np.outer(tip, 1 + np.geomspace(1e-6, 2, 200))
    for points in [(X, Y), ahead, -ahead]:
        assert solution(*points) == pytest.approx(u(*points), abs=1e-6)
    assert solution.mean() == pytest.approx(1, abs=1e-6)
    with pytest.warns(RuntimeWarning, match="unbounded|infinite"):
        assert solution.max_gradient().value == np.inf


def test_a_stripline_between_two_dielectrics_takes_their_mean():
    box = rk.rectangle((-6, 0), (6, 1), "ground", [rk.Line((-0.4, 0.5), (0.4, 0.5), "strip")])
    below = rk.Region(rk.rectangle((-7, -1), (7, 0.5)), 4)
    problem = rk.Problem(box, 0, {"ground": D(0), "strip": D(1)}, regions=[below])
    m = np.tanh(0.4 * np.pi) ** 2
    solution = solved(problem, 1e-5, 20_000)
    capacitance = 2.5 * 4 * ellipk(m) / ellipk(1 - m)
    assert [solution.flux("strip"), solution.energy()] == pytest.approx([capacitance] * 2, rel=1e-4)


def test_a_crack_along_the_flow_changes_nothing_where_it_crosses_an_interface():
    crack = rk.Line((0.3, 0.2), (0.3, 0.7), "wall")
    bar = rk.rectangle((0, 0), (1, 1), ["low", "wall", "high", "wall"], [crack])
    sides = {"low": D(0), "high": D(1), "wall": N(0)}
    problem = rk.Problem(bar, 0, sides, regions=[rk.Region(rk.rectangle((0, 0), (1, 0.5)), 3)])
    assert solved(problem, 1e-6, 5_000).flux("high") == pytest.approx(1.5, rel=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_impedance_of_a_microstrip(seed):
    box = rk.rectangle((-600, 0), (600, 600), "ground", [rk.Line((-5, 6), (5, 6), "strip")])
    substrate = rk.Region(rk.rectangle((-600, 0), (600, 6)), 3.97)
    charges = []
    for regions in ([substrate], []):
        problem = rk.Problem(box, 0, {"ground": D(0), "strip": D(1)}, regions=regions)
        charges.append(solved(problem, 1e-4, 20_000, seed=seed).flux("strip"))
    assert 376.7303 / np.sqrt(np.prod(charges)) == pytest.approx(56.77, abs=0.02)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([((0, 0.5), (0.5, 0.5))], "touches or crosses its boundary"),
        ([((0.2, 0.5), (0.7, 0.5)), ((0.4, 0.2), (0.5, 0.7))], "overlap or touch"),
        ([((0.5, 0.5), (0.5, 0.5 + 1e-13))], "too small"),
    ],
)
def test_cuts_that_touch_are_refused(lines, message):
    with pytest.raises(ValueError, match=message):
        rk.rectangle((0, 0), (1, 1), holes=[rk.Line(*ends) for ends in lines])


@pytest.mark.sweep
@pytest.mark.parametrize("k", [5, 0.2])
def test_a_layer_level_with_the_top_of_a_filleted_step(k):
    """Where the layer meets the fillet, it ends in a cusp. A flow along both does not notice."""
    outline = [(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (0, 2)]
    step, layer = (
        rk.polygon(outline, fillets={2: 0.2}),
        rk.Region(rk.rectangle((-1, -1), (3, 1)), k),
    )

    def u(x, y):
        return x + np.where(y < 1, (y - 1) / k, y - 1)

    solution = solved(rk.Problem(step, 0, D(u), regions=[layer]), 1e-3, 20_000)
    assert solution(*solution.nodes.T) == pytest.approx(u(*solution.nodes.T), abs=1e-3)


def test_a_solenoid_is_sent_to_the_form_that_works():
    section = rk.rectangle((0, -1), (1, 1), ["far", "far", "far", "axis"])
    with pytest.raises(ValueError, match="u = x A.*conductivity 1 / x"):
        rk.Problem(section, -1, {"far": D(0), "axis": D(0)}, axisymmetric=True)


@pytest.mark.parametrize("length", [3e-2, 1e-3])
def test_a_short_floating_strip(length):
    """From afar it is a point source, and it has the capacity of a disk of half its width."""
    strip = rk.Line((-length / 2, 0), (length / 2, 0), "strip")
    sides = {"boundary": D(0), "strip": rk.Floating(2 * np.pi)}
    solution = solved(rk.Problem(rk.disk(holes=[strip]), 0, sides), 1e-2, 10_000, max_levels=3)
    assert solution(0, 0) == pytest.approx(-np.log(length / 4), abs=1e-2)


@pytest.mark.parametrize("ends", [((-0.3, 0), (0.3, 0)), ((0.3, 0), (-0.3, 0))])
def test_a_source_may_lie_on_the_tip_of_a_crack_but_not_between_its_faces(ends):
    cracked = rk.Domain(rk.disk().loops[0], [rk.Line(*ends, "crack")])
    sides = {"boundary": D(0), "crack": N(0)}
    with pytest.raises(ValueError, match="could feed either face"):
        rk.Problem(cracked, 0, sides, sources=[rk.PointSource((0.1, 0), 1)])
    solution = solved(
        rk.Problem(cracked, 0, sides, sources=[rk.PointSource((0.3, 0), 1)]), 1e-5, 9000
    )
    z = X + 1j * Y  # the crack lies on a line of symmetry, and changes nothing
    assert abs(solution(X, Y) - np.log(abs((z - 0.3) / (1 - 0.3 * z))) / (2 * np.pi)).max() < 1e-5


@pytest.mark.parametrize("angle", [0.07, 0.3, 1.1, 2.0])
def test_both_faces_of_a_slanted_crack_see_its_tips_away_from_the_origin(angle):
    turn, center = np.exp(1j * angle), 15.7 + 16.2j

    def u(x, y):
        w = (x + 1j * y - center) / turn
        return np.imag(w * np.sqrt(1 - 0.09 / w**2))

    ends = [(z.real, z.imag) for z in (center - 0.3 * turn, center + 0.3 * turn)]
    plate = rk.disk((center.real, center.imag), 1, "rim", [rk.Line(*ends, "crack")])
    solution = solved(rk.Problem(plate, 0, {"rim": D(u), "crack": N(0)}), 1e-7, 10_000)
    x, y = center.real + X, center.imag + Y
    assert abs(solution(x, y) - u(x, y)).max() <= 1e-7
