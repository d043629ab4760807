"""The rows of `solve`, whose nodes share stencils."""

import warnings

import numpy as np
import pytest
from domains import plate
from scipy.sparse.linalg import LinearOperator, eigs, splu

import rbfkit as rk
from rbfkit.geometry.placement import boundary_nodes, place_nodes
from rbfkit.geometry.spacing import SpacingField
from rbfkit.solver import strategy
from rbfkit.solver.model.compiling import compile_model
from rbfkit.solver.space.rows import Patched
from rbfkit.solver.space.sites import Sites
from rbfkit.solver.space.stencils import choose_stencils
from rbfkit.stencils.rows import Scheme

PROBLEM = rk.manufactured(plate(), "(x - 0.7 * y)**7 + x * y**5", boundary=("robin", 1, 1))


@pytest.fixture(scope="module", params=range(3))
def weighed(request):
    rng, scheme = np.random.default_rng(request.param), Scheme((7, 9), 69, 15, ghosts=True)
    field = SpacingField(np.array([[*rng.uniform(0.1, 0.9, 2), 1e-3, 0]]), 0.1, 0.02)
    nodes, h = place_nodes(boundary_nodes(PROBLEM.domain, field, 10**5), field, rng, 10**5)
    sites = Sites(
        compile_model(PROBLEM, 10**5).materials[0], nodes, h, [], np.zeros(len(h), bool), scheme
    )
    return sites, choose_stencils(sites, scheme)[1].by_degree


@pytest.mark.parametrize("place", [0, 1])
def test_the_rows_are_exact_on_a_polynomial(weighed, place):
    sites, by_degree = weighed
    u = PROBLEM.exact_values(sites.cloud.points)
    left = Patched(by_degree[place], len(u)) @ u - sites.G * sites.right_side(sites.material)
    assert abs(left).max() < 1e-10 * abs(u).max()


def test_a_node_on_a_lean_stencil_has_a_large_weight_of_its_own(weighed):
    sites, (_, batches) = weighed
    (lean,) = (batch for batch in batches if len(batch.rows) > len(sites.nodes) / 2)
    rows = Patched(batches, len(sites.G)).tocsr()
    assert len(lean.rows) > 6 * len(lean.stencils)
    assert (-rows.diagonal() / abs(rows).sum(axis=1))[lean.rows].min() > 0.05


@pytest.mark.filterwarnings("ignore::rbfkit.ConvergenceWarning")
@pytest.mark.parametrize("seed", [0, 5])
def test_the_first_level_is_stable_under_a_strong_drift(seed):
    drift = rk.Operator({(2, 0): 1e-3, (0, 2): 1e-3, (1, 0): -1})
    problem = rk.Problem(rk.rectangle((0, 0), (1, 1)), -1, rk.Dirichlet(0), operator=drift)
    solution = rk.solve(problem, 1e-3, max_levels=1, seed=seed)
    assert solution.error_estimate < 0.03
    x = np.linspace(0, 0.9, 50)  # away from the layers, u is the way that the flow has come
    assert abs(solution(x, 0.5) - x).max() < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_wall_nodes_of_a_narrow_arm_keep_the_full_degree(seed):
    corners = [(0, 0), (0.35, 0), (0.35, 14), (7, 14), (7, 15), (0, 15)]
    domain = rk.polygon(corners, ["mirror", *4 * ["free"], "mirror"])
    problem = rk.Problem(domain, -2, {"free": rk.Dirichlet(0), "mirror": rk.Neumann(0)})
    solution = rk.solve(problem, 1e-3, seed=seed)
    assert solution._pieces[0].degrees().min() == solution.m
    assert solution(0.1, 5) == pytest.approx(0.35**2 - 0.1**2, abs=1e-3)


@pytest.mark.filterwarnings("error::rbfkit.DegreeWarning")
@pytest.mark.parametrize("seed", [0, 6])
def test_nodes_between_two_fine_spots_keep_the_full_degree(seed):
    assert rk.solve(rk.gallery.u2(a=1e5), 1e-3, seed=seed).converged


SWEPT = [pytest.param(kind, 20, marks=pytest.mark.sweep) for kind in ("holes", "regions")]


@pytest.mark.parametrize(("kind", "seeds"), [("holes", 6), *SWEPT])
def test_the_first_level_is_stable_beside_flux_boundaries(kind, seeds, monkeypatch):
    systems, solved = [], strategy.solve_level
    monkeypatch.setattr(
        strategy, "solve_level", lambda *given: systems.append(given[0]) or solved(*given)
    )
    rng = np.random.default_rng(0)
    centers = (np.indices((3, 3)).reshape(2, -1).T + 0.5) / 3 + rng.uniform(-0.03, 0.03, (9, 2))
    disks = [rk.disk(center, 0.073, "wall") for center in centers]
    holes, regions = (disks, []) if kind == "holes" else ([], [rk.Region(d, 9) for d in disks])
    bar = rk.rectangle((0, 0), (1, 1), ["wall", "high", "wall", "low"], holes)
    sides = {"low": rk.Dirichlet(0), "high": rk.Dirichlet(1), "wall": rk.Neumann(0)}
    problem, estimates = rk.Problem(bar, 0, sides, regions=regions), []
    for seed in range(seeds):
        with warnings.catch_warnings(action="ignore", category=rk.ConvergenceWarning):
            estimates.append(rk.solve(problem, 1e-3, seed=seed, max_levels=1).error_estimate)
        assert nearest_eigenvalues(systems.pop()).real.max() < 0
    assert max(estimates) <= 5 * np.median(estimates)


def nearest_eigenvalues(system):
    """Those of the scaled rows, among which a growing mode a few spacings wide would be."""
    matrix, governed = system.matrices[system.scheme.degrees[-1]].tocsr(), system.mass != 0
    solve = splu(matrix.tocsc()).solve
    inverse = LinearOperator(matrix.shape, lambda x: solve(governed * x))
    return 1 / eigs(inverse, 30, v0=np.ones(len(governed)), tol=1e-3, return_eigenvectors=False)
