"""Fluxes and integrals, and the materials in what is exported."""

import meshio
import numpy as np
import pytest
import shapely
from domains import square

import rbfkit as rk
from benchmarks.everyday import L_SHAPE, spherical_shell

ACROSS = {
    "left": rk.Dirichlet(0),
    "right": rk.Dirichlet(1),
    "top": rk.Neumann(0),
    "bottom": rk.Neumann(0),
}
HALF = rk.Region(rk.rectangle((0.5, -1), (2, 2)), conductivity=10, name="copper")


@pytest.fixture(scope="module", params=["solved", "loaded"])
def slabs(request, tmp_path_factory):
    solution = rk.solve(rk.Problem(square(), 0, ACROSS, regions=[HALF]), 1e-8)
    solution.save(path := tmp_path_factory.mktemp("slabs") / "u.npz")
    return solution if request.param == "solved" else rk.load(path)


def test_fluxes_are_outward_and_carry_k(slabs):
    fluxes = [slabs.flux(label) for label in ACROSS]
    assert fluxes == pytest.approx([-20 / 11, 20 / 11, 0, 0], abs=1e-7)


@pytest.mark.parametrize(
    ("region", "value"), [(None, 31), (HALF, 21), ("copper", 21), (0, 21), (-1, 10)]
)
def test_integrals_by_region(slabs, region, value):
    assert slabs.integral(region) == pytest.approx(value / 44, abs=1e-8)


def test_unknown_names_are_refused_with_the_known_ones(slabs):
    with pytest.raises(ValueError, match="'lid'.*'top'"):
        slabs.flux("lid")
    with pytest.raises(ValueError, match="'steel'.*'copper'"):
        slabs.integral("steel")


def test_tables_and_vtk_carry_the_region_and_each_sides_gradient(slabs, tmp_path):
    table = slabs.to_dataframe()
    assert table.u_x.to_numpy() == pytest.approx(np.where(table.region < 0, 20, 2) / 11, abs=1e-6)
    assert set(table.region[table.x == 0.5]) == {-1, 0}
    slabs.to_vtk(tmp_path / "u.vtu")
    mesh = meshio.read(tmp_path / "u.vtu")
    cells = mesh.cells_dict["triangle"]
    assert np.array_equal(mesh.point_data["gradient"][: len(table), :2], table[["u_x", "u_y"]])
    assert not np.ptp(mesh.point_data["region"][cells], axis=1).any()
    assert shapely.area(shapely.polygons(mesh.points[cells, :2])).sum() == pytest.approx(1)


def test_the_resistance_of_the_l_shape_survives_saving(tmp_path):
    domain = rk.polygon(L_SHAPE, ["wall", "low", "wall", "wall", "high", "wall"])
    sides = {"low": rk.Dirichlet(0), "high": rk.Dirichlet(1), "wall": rk.Neumann(0)}
    solution = rk.solve(rk.Problem(domain, 0, sides), 1e-8)
    solution.save(tmp_path / "u.npz")
    assert 1 / solution.flux("high") == pytest.approx(2.5585231, abs=3e-7)
    assert rk.load(tmp_path / "u.npz").flux("high") == solution.flux("high")


def test_the_flux_at_a_jump_is_infinite_unless_one_label_has_both_sides():
    cold = dict.fromkeys(["left", "right", "bottom"], rk.Dirichlet(0))
    lid = rk.solve(rk.Problem(square(), 0, cold | {"top": rk.Dirichlet(1)}), 1e-6)
    with pytest.warns(RuntimeWarning, match="infinite"):
        assert (lid.flux("top"), lid.flux("left")) == (np.inf, -np.inf)
    assert lid.flux("bottom") == pytest.approx(-np.log(2) / np.pi, abs=1e-5)
    step = rk.Dirichlet(lambda x, y: 1.0 * (x > 0))
    assert rk.solve(rk.Problem(rk.disk(), 1, step), 1e-6).flux("boundary") == pytest.approx(
        np.pi, abs=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_fluxes_and_sources_balance(seed):
    rng = np.random.default_rng(seed)
    (k, inner), (f, strength) = 10 ** rng.uniform(-2, 2, 2), rng.uniform(0.5, 2, 2)
    block = rk.Region(rk.rectangle((0.2, 0.3), (0.6, 0.8)), conductivity=inner, f=f)
    sides = ACROSS | {"right": rk.Flux(1, a=k)}
    source = rk.PointSource((0.8, rng.uniform(0.2, 0.8)), strength)
    problem = rk.Problem(square(), 0, sides, conductivity=k, regions=[block], sources=[source])
    solution = rk.solve(problem, 1e-6 / k)
    fluxes = [solution.flux(label) for label in sides]
    allowed = 10 * solution.tol / np.ptp(solution.values) * np.abs(fluxes).max()
    assert solution.converged and sum(fluxes) == pytest.approx(0.2 * f + strength, abs=allowed)


def test_a_solution_that_is_zero():
    solution = rk.solve(rk.Problem(square(), 0, rk.Dirichlet(0)))
    assert (solution.integral(), solution.flux("top")) == (0, 0)


def test_a_conductivity_that_varies():
    problem = rk.Problem(square(), 0, ACROSS, conductivity=lambda x, y: 1 + x)
    solution = rk.solve(problem, 1e-7)
    assert solution(0.3, 0.6) == pytest.approx(np.log2(1.3), abs=1e-7)
    assert solution.flux("right") == pytest.approx(1 / np.log(2), rel=1e-6)


@pytest.mark.filterwarnings("ignore:Flux and flux")
@pytest.mark.parametrize("operator", [None, {(2, 0): 1, (0, 2): 0.01}], ids=["adapt", "stretched"])
def test_other_kinds_of_solution(operator):
    problem = rk.manufactured(square(), "exp(x) * y**2", operator)
    solution = rk.solve(problem, 1e-7) if operator else rk.adapt(problem, 1e-5, m=5)
    assert solution.integral() == pytest.approx((np.e - 1) / 3, abs=1e-5)
    assert solution.flux("top") == pytest.approx(2 * (np.e - 1), abs=1e-3)


def test_a_jump_in_f_that_ends_a_run_names_the_remedy():
    problem = rk.Problem(rk.disk(), lambda x, y: -1.0 * (np.hypot(x, y) < 0.3), rk.Dirichlet(0))
    with pytest.warns(rk.ConvergenceWarning, match="Region"):
        rk.solve(problem, 1e-7, max_nodes=3000)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_small_flux_from_a_small_electrode_to_a_wide_wall(seed):
    a, b, tol = 0.013028, 0.45883, 1.3e-8
    sides = {"inner": rk.Dirichlet(1), "outer": rk.Dirichlet(0)}
    problem = rk.Problem(spherical_shell(a, b), 0, sides, axisymmetric=True)
    solution = rk.solve(problem, tol, seed=seed)
    assert solution.converged
    assert solution.flux("outer") == pytest.approx(-4 * np.pi * a * b / (b - a), rel=5 * tol)


def test_a_nearly_insulated_polygon_loses_the_heat_that_it_makes():
    domain, biot = rk.polygon([(0, 0), (1, 0.1), (1.2, 0.9), (0.4, 1.3), (-0.3, 0.6)]), 4e-4
    solution = rk.solve(rk.Problem(domain, -1, rk.Robin(biot, 1, 0)), 1e-8)
    t, weights = np.polynomial.legendre.leggauss(200)
    means = [solution(*curve.point((t + 1) / 2).T) @ weights / 2 for curve in domain.curves]
    assert solution.converged
    rim_mean = domain.lengths @ means / domain.perimeter
    assert rim_mean == pytest.approx(domain.area / (biot * domain.perimeter), abs=1e-8, rel=0)


THIN = {
    "a strip": rk.Problem(rk.rectangle((0, 0), (100, 1)), -1, rk.Dirichlet(0)),
    "a crack": rk.Problem(
        rk.rectangle((0, 0), (1, 1), holes=[rk.Line((0.4, 0.1), (0.6, 0.9))]), -1, rk.Dirichlet(0)
    ),
    "a ring": rk.Problem(rk.disk() - rk.disk(radius=1 - 1e-5), -1e9, rk.Dirichlet(0)),
    "between mirrors": rk.Problem(
        square(), 0, ACROSS, regions=[rk.Region(rk.rectangle((0.5, 0), (0.501, 1)), 1e-3)]
    ),
}


@pytest.mark.parametrize("name", THIN)
def test_vtk_triangles_tile_what_is_thin(name, tmp_path):
    problem = THIN[name]
    rk.solve(problem, 1e-3).to_vtk(tmp_path / "u.vtu")
    mesh = meshio.read(tmp_path / "u.vtu")
    corners = mesh.points[mesh.cells_dict["triangle"], :2]
    areas = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2
    assert areas.min() > 0 and len(np.unique(mesh.cells_dict["triangle"])) == len(mesh.points)
    assert areas.sum() == pytest.approx(problem.domain.area, rel=1e-4)
    assert shapely.union_all(shapely.polygons(corners)).area == pytest.approx(areas.sum())
