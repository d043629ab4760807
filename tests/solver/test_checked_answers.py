"""What `solve` calls converged is what users evaluate: values, fluxes and their balance."""

import numpy as np
import pytest
from domains import square

import rbfkit as rk
from rbfkit.solver import guards
from rbfkit.solver.estimate import residuals

BAR = {
    "bottom": rk.Dirichlet(0),
    "top": rk.Dirichlet(1),
    "left": rk.Neumann(0),
    "right": rk.Neumann(0),
}
ROUND = rk.Region(rk.disk((0.5, 0.5), 0.3), conductivity=3)


def allowance(solution):
    """The error that is promised for a flux, relative to the largest."""
    return 10 * solution.tol / np.ptp(solution.values)


def around(center, nearest, farthest):
    z = np.geomspace(nearest, farthest, 400) * np.exp(2.4j * np.arange(400))
    return center[0] + z.real, center[1] + z.imag, abs(z), np.angle(z)


@pytest.mark.parametrize("operator", [None, {(2, 0): 1, (0, 2): 1, (0, 0): -1e-30}])
def test_values_beside_a_well_in_an_aquifer(operator, tmp_path):
    aquifer = rk.disk((0, 0), 3000, "rim", [rk.disk((0, 0), 0.1, "well")])
    sides = {"rim": rk.Dirichlet(0), "well": rk.Dirichlet(1)}
    solved = rk.solve(rk.Problem(aquifer, 0, sides, operator=operator), 1e-3)
    solved.save(tmp_path / "u.npz")
    x, y, r, _ = around((0, 0), 0.1, 3000)
    for solution in solved, rk.load(tmp_path / "u.npz"):
        assert solution.converged and solution(0.25, 0.4) == pytest.approx(0.84953, abs=1e-3)
        assert solution(x, y) == pytest.approx(np.log(3000 / r) / np.log(30_000), abs=1e-3)
        assert solution(*solution.nodes.T) == pytest.approx(solution.values, abs=1e-9)


@pytest.mark.parametrize("k", [0, 9], ids=["insulated hole", "region"])
def test_values_beside_a_tiny_circle_in_a_uniform_field(k):
    radius, dipole = 1e-4, (1 - k) / (1 + k)
    circle = rk.disk((0, 0), radius, "hole")
    rim = rk.Dirichlet(lambda x, y: x * (1 + dipole * radius**2))
    if k:
        problem = rk.Problem(rk.disk(), 0, rim, regions=[rk.Region(circle, conductivity=k)])
    else:
        problem = rk.Problem(rk.disk(holes=[circle]), 0, {"boundary": rim, "hole": rk.Neumann(0)})
    solution = rk.solve(problem, 1e-6)
    x, y, r, _ = around((0, 0), radius, 1)
    assert solution.converged
    assert solution(x, y) == pytest.approx(x * (1 + dipole * (radius / r) ** 2), abs=1e-6)


def test_values_beside_a_tiny_hole_in_stretched_coordinates():
    domain = rk.disk(holes=[rk.disk((0.3, 0), 1e-4)])
    problem = rk.manufactured(domain, "sin(x + 2 * y)", {(2, 0): 1, (0, 2): 0.05})
    solution = rk.solve(problem, 1e-5)
    x, y, *_ = around((0.3, 0), 1e-4, 0.6)
    assert solution(x, y) == pytest.approx(np.sin(x + 2 * y), abs=1e-5)


@pytest.mark.parametrize(("rate", "tol"), [(11, 1e-2), (11, 1e-5), (-14, 1e-3)])
def test_fluxes_where_k_spans_decades(rate, tol):
    solution = rk.solve(
        rk.Problem(square(), 0, BAR, conductivity=lambda x, y: np.exp(rate * y)), tol
    )
    flux = rate / -np.expm1(-rate)
    assert solution.converged
    assert solution.flux("top") == pytest.approx(flux, rel=allowance(solution))
    assert solution.flux("bottom") == pytest.approx(-flux, rel=allowance(solution))


def stairs(steps, center=0):
    """The diamond |x| + |y| = 1, as a raster would give it."""
    step = np.arange(steps).repeat(2)
    side = 1 - step / steps + 1j * (step + np.arange(2 * steps) % 2) / steps
    z = center + np.concatenate([side * 1j**quarter for quarter in range(4)])
    return np.column_stack([z.real, z.imag])


def lake(steps):
    shore = rk.polygon(stairs(steps), "lake")
    sides = {"rim": rk.Dirichlet(0), "lake": rk.Dirichlet(1)}
    return rk.Problem(rk.disk((0, 0), 5, "rim", [shore]), 0, sides)


@pytest.mark.parametrize(
    ("steps", "tol", "flux"),
    [(120, 4e-3, 3.5205), pytest.param(500, 1e-3, 3.512, marks=pytest.mark.sweep)],
)
def test_the_flux_through_an_outline_traced_from_a_raster(steps, tol, flux):
    solution = rk.solve(lake(steps), tol)
    assert solution.converged
    assert solution.flux("lake") == pytest.approx(flux, rel=allowance(solution))
    assert solution.flux("rim") == pytest.approx(-flux, rel=allowance(solution))


def test_a_run_whose_values_pass_says_that_its_fluxes_do_not():
    problem = rk.Problem(square(), 0, BAR, conductivity=lambda x, y: np.exp(20 * y))
    with pytest.warns(rk.ConvergenceWarning, match="values are within tol, but the fluxes"):
        solution = rk.solve(problem, 0.03, max_levels=1)
    assert not solution.converged and solution.error_estimate <= 0.03


def test_the_balance_notices_wrong_fluxes_that_the_residuals_do_not_show(monkeypatch):
    for part in ("SIGNED", "SCATTERED"):
        monkeypatch.setattr(guards, f"FLUX_{part}", 0)
    monkeypatch.setattr(residuals, "_WALL_DEPTH", 1e4)  # which spoils the walls' correction
    problem = rk.Problem(square(), 10, rk.Dirichlet(0), regions=[ROUND])
    with pytest.warns(rk.ConvergenceWarning, match="out of balance"):
        solution = rk.solve(problem, 1e-2, max_levels=1)
    net = sum(map(solution.flux, solution.domain.labels))
    assert abs(net / 10 - 1) > allowance(solution) / 4


def test_two_traced_electrodes_whose_errors_would_cancel_in_the_balance():
    holes = [rk.polygon(stairs(40, -2), "low"), rk.polygon(stairs(40, 2), "high")]
    sides = {"rim": rk.Neumann(0), "low": rk.Dirichlet(0), "high": rk.Dirichlet(1)}
    problem = rk.Problem(rk.disk((0, 0), 5, "rim", holes), 0, sides)
    solution, fine = rk.solve(problem, 0.02), rk.solve(problem, 1e-3, seed=1)
    assert solution.flux("high") == pytest.approx(fine.flux("high"), rel=allowance(solution))


def test_a_condition_gives_its_own_flux():
    sides = BAR | {"left": rk.Flux(0.25), "right": rk.Neumann(lambda x, y: y**2)}
    solution = rk.solve(rk.Problem(square(), 1, sides, conductivity=3), 0.1)
    assert solution.flux("right") == pytest.approx(1, rel=1e-4)
    assert solution.flux("left") == pytest.approx(0.25, rel=1e-13)


INSULATED = dict.fromkeys(BAR, rk.Neumann(0))
OUT_OF_BALANCE = {
    "sides": {"boundary": INSULATED | {"bottom": rk.Neumann(1), "top": rk.Neumann(-0.8)}},
    "sources": {
        "boundary": INSULATED,
        "sources": [rk.PointSource((0.3, 0.3), 1), rk.PointSource((0.7, 0.6), -0.9)],
    },
    "f": {"boundary": INSULATED, "f": lambda x, y: 30 * (x - 0.49)},
    "drift": {
        "boundary": INSULATED | {"bottom": rk.Neumann(1), "top": rk.Neumann(-0.8)},
        "operator": {(2, 0): 1, (0, 2): 1, (1, 0): 0.5},
    },
}


@pytest.mark.parametrize("kind", OUT_OF_BALANCE)
@pytest.mark.parametrize("tol", [3e-2, 1e-2, 1e-6])
def test_insulated_data_out_of_balance_is_refused(kind, tol):
    with pytest.raises(ValueError, match="must balance"):
        rk.solve(rk.Problem(square(), **OUT_OF_BALANCE[kind]), tol)


def test_an_imbalance_that_only_the_fluxes_show_is_refused():
    """Along a fin, a small flux makes a large range, so that u hardly feels this excess."""
    sides = INSULATED | {"left": rk.Neumann(-1), "right": rk.Neumann(0.9)}
    with pytest.raises(ValueError, match="must balance"):
        rk.solve(rk.Problem(rk.rectangle((0, 0), (40, 1), list(square().labels)), 0, sides), 0.2)


def test_an_imbalance_far_below_the_tolerance_passes():
    sides = INSULATED | {"bottom": rk.Neumann(-1), "top": rk.Neumann(1.0001)}
    solution = rk.solve(rk.Problem(square(), 0, sides), 1e-2)
    assert solution.converged and solution(0.5, 1) == pytest.approx(0.5, abs=1e-2)


def test_fluxes_that_are_not_the_operators_come_with_a_warning(tmp_path):
    slanted = rk.polygon([(0, 0), (1, 0), (2, 1), (1, 1)], ["low", "slope", "high", "slope"])
    sides = {"low": rk.Dirichlet(0), "high": rk.Dirichlet(1), "slope": rk.Flux(0)}
    operator = {(2, 0): 9, (0, 2): 1}
    with pytest.warns(UserWarning, match="k du/dn.*not the operator"):
        problem = rk.Problem(slanted, 0, sides, operator=operator)
    with pytest.warns(UserWarning, match="sources"):
        rk.Problem(square(), 0, BAR, operator=operator, sources=[rk.PointSource((0.5, 0.5), 1)])
    rk.solve(problem, 1e-3).save(tmp_path / "u.npz")
    with pytest.warns(RuntimeWarning, match="not the operator"):
        assert rk.load(tmp_path / "u.npz").flux("high") == pytest.approx(2.09, abs=0.03)


def test_the_seams_beside_a_wall_that_is_finer_than_its_polyline():
    source = rk.PointSource((1 - 1e-6) * np.array([np.cos(1), np.sin(1)]), 1)
    assert rk.solve(rk.Problem(rk.disk(), 0, rk.Dirichlet(0), sources=source), 1e-2).converged
