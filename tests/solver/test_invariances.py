"""Sizes, offsets and tolerances that should change neither the answer nor its cost."""

import numpy as np
import pytest
from domains import square

import rbfkit as rk

pytestmark = pytest.mark.filterwarnings("error")


def nodes(problem, tol):
    solution = rk.solve(problem, tol)
    assert solution.converged
    return len(solution.nodes)


@pytest.mark.parametrize("strength", [-1e-6, 1e-12, 1e12])
def test_a_source_of_any_strength(strength):
    def problem(strength):
        return rk.Problem(
            rk.disk(), 0, rk.Dirichlet(0), sources=[rk.PointSource((0.4, 0), strength)]
        )

    solution = rk.solve(problem(strength), 1e-8 * abs(strength))
    assert solution(0, 0) / strength == pytest.approx(np.log(0.4) / (2 * np.pi), abs=1e-8)
    assert len(solution.nodes) <= 1.3 * nodes(problem(1), 1e-8)


def test_a_source_of_no_strength():
    problem = rk.Problem(rk.disk(), 0, rk.Dirichlet(1), sources=[rk.PointSource((0.4, 0), 0)])
    assert rk.solve(problem)(0.1, 0.2) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("c", [10, 1000, -5])
def test_an_offset_in_u_beside_a_term_in_u(c):
    def problem(offset):
        operator = {(2, 0): 1, (0, 2): 1, (0, 0): -c}
        return rk.Problem(square(), -c * offset, rk.Dirichlet(offset + 1), operator=operator)

    plain, lifted = rk.solve(problem(0), 1e-4), rk.solve(problem(1e5), 1e-4)
    assert lifted(*plain.nodes.T) - 1e5 == pytest.approx(plain.values, abs=2e-4)
    assert len(lifted.levels[0].nodes) == pytest.approx(len(plain.levels[0].nodes), rel=0.05)
    assert len(lifted.nodes) <= 1.5 * len(plain.nodes)  # either may just miss a level


@pytest.mark.parametrize("angle", [120, 200, 270, 360])
def test_a_looser_tolerance_takes_no_more_nodes(angle):
    half = np.radians(angle) / 2
    problem = rk.Problem(rk.sector((0, 0), 1, -half, half), -1, rk.Dirichlet(0))
    counts = [nodes(problem, tol) for tol in (1, 0.1, 1e-2, 1e-3, 1e-5)]
    assert max(counts) <= 1.2 * counts[-1]


@pytest.mark.parametrize("tol", [0.1, 1e-3])
def test_a_loose_tolerance_keeps_the_singularity(tol):
    problem = rk.Problem(rk.sector((0, 0), 1, -0.75 * np.pi, 0.75 * np.pi), -1, rk.Dirichlet(0))
    nearer, farther = rk.solve(problem, tol).gradient([1e-9, 1e-6], 0)[0]
    assert nearer / farther == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("weak", [0.11, 0.09, 1e-3])
def test_a_region_under_a_strong_anisotropy(weak):
    sides = {"bottom": rk.Dirichlet(0), "top": rk.Dirichlet(0)}
    sides |= {"left": rk.Neumann(0), "right": rk.Neumann(0)}
    half = rk.Region(rk.rectangle((0, 0), (1, 0.5)), f=-1)
    problem = rk.Problem(square(), 0, sides, operator={(2, 0): 1, (0, 2): weak}, regions=[half])
    assert rk.solve(problem, 1e-4 / weak)(0.5, 0.5) == pytest.approx(1 / 16 / weak, abs=1e-4 / weak)


def test_a_round_region_under_a_strong_anisotropy():
    """The region has the problem's own f, so its outline must leave no trace."""
    problem = rk.Problem(
        square(),
        2.1,
        rk.Dirichlet(lambda x, y: x**2 + y**2),
        operator={(2, 0): 1, (1, 1): 0.2, (0, 2): 0.05},
        regions=[rk.Region(rk.disk((0.5, 0.4), 0.25), f=2.1)],
    )
    x, y = np.random.default_rng(0).random((2, 200))
    assert rk.solve(problem, 1e-6)(x, y) == pytest.approx(x**2 + y**2, abs=1e-6)


@pytest.mark.parametrize("k", [1e-100, 1e100])
def test_an_extreme_conductivity(k):
    problem = rk.Problem(rk.disk(), -4 * k, rk.Dirichlet(0), conductivity=k)
    solution = rk.solve(problem, 1e-6)
    assert solution(0, 0) == pytest.approx(1, abs=1e-6)
    assert solution.flux("boundary") / k == pytest.approx(-4 * np.pi, rel=1e-5)


@pytest.mark.parametrize("k", [1e-300, 1e300])
def test_a_coefficient_beyond_floating_point_is_named(k):
    with pytest.raises(ValueError, match="conductivity is 1e.300.*Choose units"):
        rk.Problem(square(), 0, rk.Flux(0, a=1), conductivity=k)
    with pytest.raises(ValueError, match="second-order part is 1e.300.*Choose units"):
        rk.Problem(square(), 0, rk.Dirichlet(0), operator={(2, 0): k, (0, 2): k})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_small_region_has_enough_nodes_for_its_degree(seed, tol):
    heated = rk.Region(rk.disk((0, 0), 0.3), f=-1)
    problem = rk.Problem(rk.rectangle((-1, -1), (1, 1)), 0, rk.Dirichlet(0), regions=[heated])
    assert rk.solve(problem, tol, seed=seed).converged  # and gives no DegreeWarning


@pytest.mark.parametrize("k", [1e4, 1e6, 1e8])
def test_a_better_conductor_on_an_insulated_wall_costs_no_more(k):
    def problem(k):
        sides = dict.fromkeys(["left", "right"], rk.Dirichlet(0))
        sides |= {"bottom": rk.Flux(0), "top": rk.Dirichlet(1)}
        half_disk = rk.Region(rk.disk((0.5, 0), 0.2), conductivity=k)
        return rk.Problem(square(), 0, sides, regions=[half_disk])

    assert nodes(problem(k), 1e-3) <= 1.5 * nodes(problem(100), 1e-3)


@pytest.mark.parametrize("tol", [10, 100, 1e6])
def test_a_tolerance_as_large_as_the_solution_takes_one_level(tol):
    sides = dict.fromkeys(["left", "right", "bottom"], rk.Dirichlet(0)) | {"top": rk.Dirichlet(100)}
    solution = rk.solve(rk.Problem(square(), 0, sides), tol)
    assert len(solution.levels) == 1 and solution(0.5, 0.5) == pytest.approx(25, abs=1)
