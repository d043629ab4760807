"""`solve_many`, against formulas, and what it shares."""

import numpy as np
import pytest
from domains import square
from scipy.special import ellipk

import rbfkit as rk
from rbfkit.solver import strategy

D, N = rk.Dirichlet, rk.Neumann
X, Y = np.random.default_rng(0).uniform(0, 1, (2, 2000))


@pytest.fixture
def built(monkeypatch):
    """List the operators that get built."""
    models, discretize = [], strategy.discretize

    def counted(model, *arguments):
        models.append(model)
        return discretize(model, *arguments)

    monkeypatch.setattr(strategy, "discretize", counted)
    return models


def wave(k, shift):
    def u(x, y):
        return np.sin(k * x + shift) * np.exp(y)

    return rk.Problem(square(), lambda x, y: (1 - k**2) * u(x, y), exact=u)


def worst(solution, problem):
    return abs(solution(X, Y) - problem.exact(X, Y)).max()


def test_twenty_loads_meet_the_tolerance_on_a_few_operators(built):
    problems = [wave(k, shift) for k, shift in np.random.default_rng(0).uniform(1, 6, (20, 2))]
    solutions = rk.solve_many(problems, 1e-7)
    assert all(solution.converged for solution in solutions)
    assert max(map(worst, solutions, problems)) <= 1e-7
    assert len(built) <= 5


def test_the_first_nodes_are_made_for_the_largest_data(built):
    problems = [rk.manufactured(square(), f"{height} * sin(9 * x * y)") for height in (1, 3, 9)]
    solutions = rk.solve_many(problems, 1e-6)
    assert max(map(worst, solutions, problems)) <= 1e-6
    assert len(built) == 1


def test_a_peak_that_the_shared_nodes_miss_is_found():
    peak = rk.manufactured(square(), "exp(-1e5 * ((x - 0.3)**2 + (y - 0.6)**2))")
    _, solution, after = rk.solve_many([wave(1, 0), peak, wave(2, 0)], 1e-3)
    assert solution.converged and solution(0.3, 0.6) == pytest.approx(1, abs=1e-3)
    assert worst(after, wave(2, 0)) <= 1e-3


def bar(k=1, top=1, side=0, **more):
    sides = {"bottom": D(0), "top": D(top), "left": N(side), "right": N(-side)}
    return rk.Problem(square(), 0, sides, conductivity=k, **more)


def layer(k):
    return [rk.Region(rk.rectangle((0, 0), (1, 0.5)), k)]


def test_problems_that_differ_in_more_are_solved_apart_and_keep_their_order(built):
    problems = [bar(k, top, regions=layer(3)) for top in (2, 1) for k in (1, 6)]
    solutions = rk.solve_many(iter(problems), 1e-5)
    assert [u.flux("top") for u in solutions] == pytest.approx([3, 8, 1.5, 4], rel=1e-4)
    assert np.array_equal(solutions[0].nodes, solutions[2].nodes)
    assert {id(model.problem) for model in built} == set(map(id, problems[:2]))


def test_a_band_in_one_conductivity_is_not_taken_for_the_other():
    def k(depth):
        return lambda x, y: 1 / (1 + depth * np.exp(-(((y - 0.4996) / 0.002) ** 2)) + 0 * x)

    with np.errstate(under="ignore"):
        solutions = rk.solve_many([bar(k(0)), bar(k(3))], 1e-3)
    assert solutions[1].flux("top") == pytest.approx(1 / (1 + 0.006 * np.sqrt(np.pi)), rel=2e-3)


def test_a_jump_in_one_problem_leaves_the_fluxes_of_another_finite():
    def lid(top):
        return rk.Problem(square(), -1, dict.fromkeys(square().labels, D(0)) | {"top": D(top)})

    _, smooth = rk.solve_many([lid(1), lid(0)], 1e-4)
    assert smooth.flux("top") == pytest.approx(-0.25, rel=1e-2)


def test_sources_of_any_strength_share_their_terms(built):
    strengths = [-3, 0, 1e-3, 2]
    problems = [
        rk.Problem(rk.disk(), 0, D(1), sources=[rk.PointSource((0, 0), q)]) for q in strengths
    ]
    found = [u(0.3, 0.4) for u in rk.solve_many(problems, 1e-7)]
    assert found == pytest.approx([1 + q * np.log(0.5) / (2 * np.pi) for q in strengths], abs=1e-7)
    assert {id(model.problem) for model in built} == {id(problems[0])}


def test_a_relative_tolerance_follows_each_range_and_survives_saving(tmp_path):
    tops = [1e5, 1e-6, 0, -3]
    for top, solution in zip(
        tops, rk.solve_many([bar(2, top) for top in tops], rtol=1e-6), strict=True
    ):
        solution.save(tmp_path / "u.npz")
        loaded = rk.load(tmp_path / "u.npz")
        assert solution.converged and solution.tol <= 1e-6 * abs(top) + 1e-300
        assert abs(loaded(X, Y) - top * Y).max() <= solution.tol
        assert loaded.flux("top") == pytest.approx(2 * top, rel=1e-5, abs=0)


def test_insulated_and_anisotropic_problems_share_too(built):
    operator = {(2, 0): 30, (0, 2): 1}
    exact = ["x**2 - 1/3", "cos(pi*x) * y", "y**2 - 1/3"]
    problems = [rk.manufactured(square(), u, operator=operator, boundary="neumann") for u in exact]
    assert max(map(worst, rk.solve_many(problems, 1e-5), problems)) <= 1e-5
    assert id(problems[2]) not in {id(model.problem) for model in built}


def test_the_capacitances_of_two_coupled_strips():
    """Against Cohn's formulas for a shielded pair (IRE Trans. MTT 3, 1955)."""
    width, gap = 0.5, 0.2
    starts = {"a": -gap / 2 - width, "b": gap / 2}
    holes = [rk.Line((x, 0.5), (x + width, 0.5), label) for label, x in starts.items()]
    box = rk.rectangle((-4, 0), (4, 1), "ground", holes)
    problems = [rk.Problem(box, 0, {"ground": D(0), "a": D(a), "b": D(b)}) for a, b in np.eye(2)]
    (aa, ab), (ba, bb) = [[u.flux("a"), u.flux("b")] for u in rk.solve_many(problems, 1e-3)]
    inner, outer = np.tanh(np.pi * width / 2), np.tanh(np.pi * (width + gap) / 2)
    even, odd = (4 * ellipk(k**2) / ellipk(1 - k**2) for k in (inner * outer, inner / outer))
    assert [aa + ab, aa - ab] == pytest.approx([even, odd], rel=1e-3)
    assert [bb, ba] == pytest.approx([aa, ab], abs=5e-3)


def test_ctrl_c_keeps_the_solutions_so_far():
    levels = []

    def interrupt(level):
        levels.append(level)
        if len(levels) == 2:
            raise KeyboardInterrupt

    with pytest.warns(RuntimeWarning, match="[Ii]nterrupted"):
        solutions = rk.solve_many([bar(top=top) for top in (1, 2, 3)], 1e-3, progress=interrupt)
    assert [solution.status for solution in solutions] == ["converged", "interrupted"]


def test_bad_input_is_refused_before_anything_is_solved(built):
    assert rk.solve_many([]) == []
    with pytest.raises(TypeError, match="list of Problems"):
        rk.solve_many(bar())
    with pytest.raises(TypeError, match="Expected a Problem"):
        rk.solve_many([bar(), square()])
    assert not built
