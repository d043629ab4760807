"""The paper's Algorithm 1 on the paper's problems, and on others."""

import numpy as np
import pytest
from domains import every_curve, grid, plate

import rbfkit as rk
from rbfkit import gallery

U4_CASES = [{}, {"y0": (0.1 / 2**0.5, -0.1 / 2**0.5)}, {"varrho": 3}]
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in (1, 2))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("name", "cap"), [("u1", 60_000), ("u2", 60_000), ("u3", 5_000)])
def test_the_problems_on_the_square(name, cap, seed):
    problem = getattr(gallery, name)()
    solution = rk.adapt(problem, 1e-3, m=4, mu=1, indicator="est", seed=seed)
    assert solution.converged and len(solution.nodes) < cap
    assert abs(solution.values - problem.exact(*solution.nodes.T)).max() <= 3e-3


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("case", U4_CASES, ids=["singular", "shifted", "weakened"])
def test_the_three_cases_of_u4(case, seed):
    solution = rk.adapt(gallery.u4(**case), 1e-2, seed=seed)
    assert solution.converged and solution.error_estimate <= 1e-2


@pytest.mark.parametrize("name", ["u3", "u4"])
@pytest.mark.parametrize(
    ("indicator", "tol"), [("est", 5e-3), ("res", 1e-3), ("ls", 1e-2), ("fe", 5e-3)]
)
def test_every_indicator_drives_the_loop_on_both_domains(name, indicator, tol):
    solution = rk.adapt(getattr(gallery, name)(), tol, indicator=indicator, max_nodes=60_000)
    first, *_, last = solution.levels
    assert solution.converged
    assert last.indicator.max() <= tol < first.indicator.max()
    assert last.error.max() < first.error.max()


def test_levels_keep_their_nodes_and_only_the_last_is_within_the_tolerance():
    levels = rk.adapt(gallery.u3(), 1e-3).levels
    assert len(levels) > 2
    for before, after in zip(levels, levels[1:], strict=False):
        assert before.indicator.max() > 1e-3
        assert set(map(tuple, before.nodes)) < set(map(tuple, after.nodes))


def test_a_users_indicator_decides_where_nodes_go():
    def coarse_in_the_corner(state):
        return state.system.h * np.exp(-5 * np.hypot(*(state.nodes - 1).T))

    solution = rk.adapt(gallery.u3(), 0.01, indicator=coarse_in_the_corner)
    added = solution.nodes[len(solution.levels[0].nodes) :]
    assert solution.converged and len(added) > 50
    assert np.hypot(*(added - 1).T).max() < 0.6


@pytest.mark.parametrize("name", ["u3", "u4"])
def test_reused_weights_equal_fresh_ones(name):
    problem, systems = getattr(gallery, name)(), []

    def recording(state):
        systems.append(state.system)
        return rk.indicators.u_est(state)

    rk.adapt(problem, 3e-3, indicator=recording)
    assert sum(system.reused for system in systems) > 100
    for system in systems:
        fresh = rk.discretize(problem, system.nodes, m=4, mu=1)
        assert fresh.reused == 0
        for m in (4, 5):
            assert abs(system.GD(m) - fresh.GD(m)).max() <= 1e-9


def test_the_start_can_be_a_regular_grid():
    solution = rk.adapt(gallery.u3(), 1e-3, start=grid(11))
    assert np.array_equal(solution.levels[0].nodes, grid(11))
    assert solution.converged and solution.error <= 3e-3


@pytest.mark.parametrize("ghosts", [False, True])
@pytest.mark.parametrize("domain", [plate, every_curve])
def test_a_users_domain_conditions_and_operator(domain, ghosts):
    domain = domain()
    kinds = zip(domain.labels, ["neumann", "dirichlet", ("robin", 2, 1)] * 2, strict=False)
    operator = {(2, 0): "1 + x", (0, 2): 2, (1, 0): "-y"}
    problem = rk.manufactured(domain, "sin(3*x) * cos(2*y)", operator, dict(kinds))
    solution = rk.adapt(problem, 1e-3, ghosts=ghosts)
    assert solution.converged and solution.error <= 3e-3


def test_the_gallery_holds_the_papers_formulas():
    peaks = [(0.66, 0.89), (0.74, 0.02), (0.09, 0.86), (0.24, 0.08)]
    squares = [f"30 * ((x - {a})**2 + (y - {b})**2)" for a, b in peaks]
    formulas = {
        gallery.u1: " + ".join(f"1 / (1 + {s})" for s in squares),
        gallery.u2: " + ".join(f"exp(-{s})" for s in squares),
        gallery.u3: "log(30 * ((x + 0.01)**2 + (y + 0.01)**2)) + 1",
    }
    x, y = np.random.default_rng(0).random((2, 50))
    for build, formula in formulas.items():
        ours = build(a=30)
        derived = rk.manufactured(ours.domain, formula)
        assert ours.exact(x, y) == pytest.approx(derived.exact(x, y))
        f = ours.f(x, y) if callable(ours.f) else ours.f
        assert derived.f(x, y) == pytest.approx(f, abs=1e-9)


@pytest.mark.parametrize(("reading", "power"), [("prose", 1.5), ("printed", 3)])
def test_both_readings_of_u4(reading, power):
    problem = gallery.u4(3, (0.3, -0.2), reading=reading)
    solution = rk.solve_on(problem, rk.uniform_nodes(problem.domain, 2000), m=6)
    z = solution.nodes @ [1, 1j] - (0.3 - 0.2j)
    expected = abs(z) ** power * np.sin(np.angle(z * np.exp(-0.75j * np.pi)) / 2)
    assert problem.domain.area == pytest.approx(1)
    assert problem.exact(*solution.nodes.T) == pytest.approx(expected)
    assert solution.values == pytest.approx(expected, abs=1e-5)


def test_a_problem_for_solve_alone_is_refused_by_name():
    problem = rk.Problem(rk.disk(), 0, rk.Dirichlet(0), sources=[rk.PointSource((0, 0), 1)])
    with pytest.raises(ValueError, match="adapt cannot.*rbfkit.solve"):
        rk.adapt(problem)
    with pytest.raises(ValueError, match="solve_on cannot.*rbfkit.solve"):
        rk.solve_on(problem, rk.uniform_nodes(problem.domain, 200))
