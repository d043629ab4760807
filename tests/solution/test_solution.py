"""What users do with a solution: evaluate, summarise and export it."""

import html
import pickle
import sys

import meshio
import numpy as np
import pytest
import shapely
from domains import BAR, NOTCH, POLYGONS, SLIT, SQUARE, plate

import rbfkit as rk
from benchmarks.verification import check_points


@pytest.fixture(scope="module")
def solution():
    return rk.solve(rk.manufactured(plate(), "sin(3*x) * exp(y)", name="plate"), 1e-7)


def test_values_and_gradients_anywhere(solution):
    x, y = check_points(plate()).T
    u_x, u_y = solution.gradient(x, y)
    assert abs(solution(x, y) - np.sin(3 * x) * np.exp(y)).max() <= 1e-7
    assert abs(u_x - 3 * np.cos(3 * x) * np.exp(y)).max() <= 1e-4
    assert abs(u_y - np.sin(3 * x) * np.exp(y)).max() <= 1e-4


def test_the_solution_interpolates_its_values(solution):
    assert solution(*solution.nodes.T) == pytest.approx(solution.values, abs=1e-10)


@pytest.mark.parametrize(
    ("x", "y", "shape"),
    [
        (0.25, 0.5, ()),
        (0, 1, ()),
        ([], [], (0,)),
        (np.empty((0, 3)), 0.5, (0, 3)),
        ([0, 1, 2], 1, (3,)),
        (np.float32([[0.25], [1.5]]), (0, 0.5, 1), (2, 3)),
    ],
)
def test_points_broadcast(solution, x, y, shape):
    assert np.shape(solution(x, y)) == shape
    assert solution.gradient(x, y).shape == (2, *shape)
    assert solution(x, y) == pytest.approx(np.sin(3 * np.float64(x)) * np.exp(y), abs=1e-7)


def test_a_single_point_gives_a_float(solution):
    assert isinstance(solution(0.25, 0.5), float)


@pytest.mark.parametrize("x", [-1e-6, 1, 1.2 - 1e-6, 1e300, np.inf, np.nan])
def test_outside_and_in_holes_is_nan(solution, x):
    assert np.isnan(solution(x, 0.5)) and np.isnan(solution.gradient(x, 0.5)).all()
    assert np.isnan(solution([x, 0.5], 0.5)).tolist() == [True, False]


def test_a_value_does_not_depend_on_the_other_points_asked_for(solution):
    x = np.linspace(0, 0.7, 40)
    assert solution(x, 0.3) == pytest.approx([solution(each, 0.3) for each in x], abs=1e-13)


@pytest.mark.parametrize("vertices", [NOTCH, SLIT], ids=["notch", "slit"])
def test_evaluation_never_reaches_across_a_cut(vertices):
    domain = rk.polygon(vertices)
    solution = rk.solve_on(rk.Problem(domain, exact=0), rk.uniform_nodes(domain, 2000))
    solution.values[solution.nodes[:, 0] > 0.5] = 1
    y = np.linspace(0.8, 1, 200)
    for x in (0.4989, 0.495, 0.48):
        assert not solution(x, y).any() and not solution.gradient(x, y).any()


def test_evaluation_never_reaches_across_a_thin_hole():
    domain = rk.polygon(SQUARE, holes=[rk.polygon(BAR)])
    solution = rk.solve_on(rk.Problem(domain, exact=0), rk.uniform_nodes(domain, 2000))
    solution.values[solution.nodes[:, 1] > 0.5] = 1
    x = np.linspace(0.4, 0.6, 200)
    for y in (0, 1e-6, 0.01):
        assert not solution(x, 0.49 - y).any()
        assert solution(x, 0.51 + y) == pytest.approx(1)


def test_a_solution_can_be_sent_to_another_process(solution):
    value = solution(0.3, 0.3)
    assert pickle.loads(pickle.dumps(solution))(0.3, 0.3) == value


def test_the_tables(solution):
    table, history = solution.to_dataframe(), solution.history()
    assert np.array_equal(table[["x", "y"]], solution.nodes)
    assert np.array_equal(table["u"], solution.values)
    error = abs(table["u"] - np.sin(3 * table["x"]) * np.exp(table["y"]))
    assert np.allclose(table["error"], error, rtol=0, atol=1e-14)
    assert history["nodes"].tolist() == [len(level.nodes) for level in solution.levels]
    assert history["indicator"].iloc[-1] == solution.error_estimate


def test_without_an_exact_solution_no_error_is_reported():
    solution = rk.solve(rk.Problem(rk.disk(), 1, rk.Dirichlet(0)), 1e-3)
    assert solution.error is None and solution.error_ratio is None
    assert "error" not in solution.to_dataframe() and solution.history()["error"].isna().all()
    assert "true error" not in solution._repr_html_()


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
@pytest.mark.parametrize("name", ["notch", "thin hole"])
def test_vtk_triangles_tile_the_domain(name, suffix, tmp_path):
    shape, path = POLYGONS[name], tmp_path / f"u{suffix}"
    solution = rk.solve(rk.manufactured(shape, "sin(x + y)"), 1e-3)
    solution.to_vtk(path)
    mesh = meshio.read(path)
    triangles = shapely.polygons(mesh.points[mesh.cells_dict["triangle"], :2])
    assert np.array_equal(mesh.points[:, :2], solution.nodes)
    assert np.array_equal(mesh.point_data["u"], solution.values)
    assert shapely.union_all(triangles).symmetric_difference(shape).area < 1e-12
    assert shapely.area(triangles).sum() == pytest.approx(shape.area)


def test_vtk_says_what_it_needs(solution, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"\.vtu"):
        solution.to_vtk(tmp_path / "u.txt")
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(ImportError, match="pip install"):
        solution.to_vtk(tmp_path / "u.vtu")


def test_names_and_labels_are_plain_text_in_html():
    name, label = "<b>a & b</b> {0}", '<i class="x">rim'
    solution = rk.adapt(rk.Problem(rk.disk(label=label), exact=1, name=name))
    summary = solution._repr_html_()
    assert "<b>" not in summary and "<i " not in summary
    for text in (name, label, solution.reason, str(len(solution.nodes))):
        assert text in html.unescape(summary)


def test_the_summary_stays_short_and_says_when_a_run_stopped():
    corners = np.exp(2j * np.pi * np.arange(40) / 40)
    domain = rk.polygon(np.column_stack([corners.real, corners.imag]), [f"s{k}" for k in range(40)])
    with pytest.warns(rk.ConvergenceWarning):
        solution = rk.solve(rk.Problem(domain, -1, rk.Dirichlet(7)), 1e-12, max_levels=1)
    summary = solution._repr_html_()
    assert "s11 and 28 more" in summary and "s12" not in summary
    assert "Not converged" in summary and "7 to 7.2" in summary
