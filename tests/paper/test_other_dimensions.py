"""The paper's method in 1D and 3D, through the calls that users make."""

from itertools import cycle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import rbfkit as rk
from rbfkit import plots, studies
from rbfkit.linear import krylov, preconditioning

CUBE = rk.box((0, 0, 0), (1, 1, 1), list("abcdef"))
BITTEN = rk.box((0, 0, 0), (1, 1, 1)) - rk.ball((1, 1, 1), 0.6, "bite")
FICHERA = rk.box((-1, -1, -1), (1, 1, 1)) - rk.box((0, 0, 0), (1, 1, 1), "notch")
CUBIC = "x**2 * y - z**3 + x * z"
SKEWED = {(2, 0, 0): -9, (0, 2, 0): -1, (0, 0, 2): "-1 - x**2", (1, 1, 0): 2, (0, 0, 1): 20}
SAMPLE = Path(__file__).parents[1] / "data" / "solution_v3_solid.npz"


@pytest.fixture(scope="module")
def cubic():
    problem = rk.manufactured(BITTEN, CUBIC)
    return rk.solve_on(problem, rk.uniform_nodes(BITTEN, 1200), 3, mu=1)


@pytest.fixture(scope="module")
def line():
    return rk.adapt(rk.manufactured(rk.interval(0, 3) - rk.interval(1, 2), "sin(3 * x)"), 1e-6)


@pytest.fixture
def no_direct_solve(monkeypatch):
    monkeypatch.setattr(krylov, "solve_directly", lambda *_: pytest.fail("The iteration stalled."))


@pytest.mark.parametrize(
    ("domain", "operator", "boundary"),
    [
        (CUBE, SKEWED, "dirichlet"),
        (CUBE, None, dict.fromkeys("abc", "neumann") | dict.fromkeys("def", ("robin", -2, -3))),
        (BITTEN, SKEWED, {"boundary": "dirichlet", "bite": ("robin", 1, "1 + x")}),
        (FICHERA, None, {"boundary": "dirichlet", "notch": "neumann"}),
    ],
)
def test_a_cubic_is_solved_exactly_by_iteration(domain, operator, boundary, no_direct_solve):
    problem = rk.manufactured(domain, CUBIC, operator, boundary)
    assert rk.solve_on(problem, rk.uniform_nodes(domain, 2500), 3).error < 1e-8


@pytest.mark.parametrize("seed", [1, 2])
def test_a_flux_condition_is_stable_at_re_entrant_edges(seed):
    boundary = {"boundary": "dirichlet", "notch": "neumann"}
    problem = rk.manufactured(FICHERA, "sin(2 * x + y) * exp(z)", boundary=boundary)
    run = rk.solve_on(problem, rk.uniform_nodes(FICHERA, 2000, seed=seed), mu=1)
    assert max(run.error, run.error_estimate) < 5e-3


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::rbfkit.ConvergenceWarning")
@pytest.mark.parametrize(
    "domain",
    [
        rk.interval(-1, 1, ["a", "b"]) - rk.interval(0, 0.3, ["c", "d"]),
        CUBE,
        rk.ball(),
        rk.ball() - rk.ball((0.1, 0, 0), 0.4, "cavity"),
        rk.box((-1, -1, -1), (1, 1, 1), list("abcdef")) - rk.box((0, 0, 0), (1, 1, 1), "notch"),
    ],
    ids=["intervals", "box", "ball", "cavity", "fichera"],
)
def test_the_whole_way_on_each_kind_of_solid(domain, tmp_path):
    d = domain.dimension
    u, operator = (
        ("sin(x + y) * exp(z / 2)", SKEWED) if d == 3 else ("sin(x)", {(2,): 2, (1,): "x"})
    )
    kinds = cycle([("robin", 2, 1), "neumann", "dirichlet"])
    problem = rk.manufactured(domain, u, operator, dict(zip(domain.labels, kinds, strict=False)))

    def worst(values, tol):
        return values >= np.quantile(values, 0.99)

    for indicator in rk.indicators.BY_NAME:
        run = rk.adapt(problem, 1e-12, indicator=indicator, mark=worst, max_levels=2)
        assert len(run.nodes) > len(run.levels[0].nodes)
        assert run.error < 5e-3

    run.save(tmp_path / "run.npz")
    loaded = rk.load(tmp_path / "run.npz")
    points = rk.uniform_nodes(domain, 100, seed=1)[::5].T
    assert loaded(*points) == pytest.approx(problem.exact(*points), abs=5e-3)
    u_x = np.cos(points[:2].sum(axis=0)) * np.exp(points[2:].sum(axis=0) / 2)
    assert loaded.gradient(*points)[0] == pytest.approx(u_x, abs=2e-2)
    assert all(ax.has_data() for ax in plots.overview(loaded).axes)
    plt.close("all")

    runs = studies.grid(problem=problem, method="uniform", count=1000)
    assert studies.run(runs, tmp_path, workers=1).error[0] < 5e-3
    loaded.to_vtk(tmp_path / "run.vtu")
    mesh = pytest.importorskip("meshio").read(tmp_path / "run.vtu")
    assert domain.contains(*mesh.points[mesh.cells[0].data, :d].mean(axis=1).T).all()


def test_a_sphere_cools_as_the_textbook_says():
    radius, k, h, heat, ambient = 0.02, 40.0, 500.0, 1e6, 293.0
    ball = rk.ball((1.0, 2.0, 3.0), radius)
    run = rk.adapt(rk.Problem(ball, -heat / k, rk.Robin(h, k, h * ambient)), 1e-4)
    center = ambient + heat * radius / (3 * h) + heat * radius**2 / (6 * k)
    assert run(1, 2, 3) == pytest.approx(center, abs=1e-5)
    assert run.gradient(1, 2, 3 + radius)[2] == pytest.approx(-heat * radius / (3 * k))


def test_a_fin_cools_as_the_textbook_says():
    ends = {"base": rk.Dirichlet(80), "tip": rk.Neumann(0)}
    fin = rk.Problem(rk.interval(0, 0.1, list(ends)), 0, ends, operator={(2,): 1, (0,): -900})
    x = np.linspace(0, 0.1, 7)
    assert rk.adapt(fin, 1e-6)(x) == pytest.approx(80 * np.cosh(3 - 30 * x) / np.cosh(3), abs=1e-5)


@pytest.mark.parametrize("domain", [rk.interval(0, 1), CUBE])
def test_an_insulated_problem_has_mean_zero_or_is_refused(domain):
    problem = rk.manufactured(domain, "x**2 - 1 / 3", boundary="neumann")
    assert rk.adapt(problem, 1e-4, start=600).error < 1e-6
    with pytest.raises(ValueError, match="must balance.*about 1 "):
        rk.adapt(rk.Problem(domain, 1, rk.Neumann(0)))


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("name", ["u1", "u2", "u3"])
def test_the_gallery_has_the_laplacians_of_its_solutions(name, d):
    problem, step = getattr(rk.gallery, name)(20, d=d), 1e-4
    points = np.random.default_rng(0).uniform(0.1, 0.9, (50, d))
    moves = step * np.vstack([np.eye(d), -np.eye(d)])
    differences = sum(
        problem.exact(*(points + move).T) - problem.exact(*points.T) for move in moves
    )
    assert problem.f(*points.T) == pytest.approx(differences / step**2, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("indicator", ["est", "res", "res-unscaled", "ls", "fe"])
@pytest.mark.parametrize("d", [1, 3])
def test_every_indicator_refines_towards_the_singularity(d, indicator):
    problem = rk.gallery.u3(d=d)

    def worst(values, tol):
        return values >= np.quantile(values, 0.99)

    with pytest.warns(rk.ConvergenceWarning):
        run = rk.adapt(problem, 1e-9, m=2, indicator=indicator, mark=worst, max_levels=4)
    added = run.nodes[len(run.levels[0].nodes) :]
    assert np.median(added) < 0.25
    assert run.level.spacing.min() < run.levels[0].spacing.min() / 2


def test_adapt_beats_uniform_nodes_beside_a_singularity(no_direct_solve):
    problem = rk.gallery.u3(d=3)
    run = rk.adapt(problem, 1e-2)
    uniform = rk.solve_on(problem, rk.uniform_nodes(problem.domain, len(run.nodes)))
    assert run.converged
    assert run.error < uniform.error / 3


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(2))
def test_adapt_beats_uniform_nodes_on_peaks(seed, no_direct_solve):
    problem = rk.gallery.u1(100, d=3)
    run = rk.adapt(problem, 1e-3, seed=seed)
    uniform = rk.solve_on(problem, rk.uniform_nodes(problem.domain, len(run.nodes)))
    assert run.error < min(1e-2, uniform.error / 3)


def test_the_estimate_tracks_the_error_on_a_line():
    run = rk.adapt(rk.gallery.u1(d=1), 1e-5)
    assert run.error == pytest.approx(run.error_estimate, rel=0.5)


@pytest.mark.parametrize("d", [1, 3])
def test_a_refinement_of_ones_own_can_build_on_the_default(d):
    def refine(state, marked):
        step = rk.refinement.refine(state.problem.domain, state.nodes, marked)
        return np.vstack([state.nodes, step.barycenters, step.midpoints])

    run = rk.adapt(rk.gallery.u3(d=d), 0.02, m=2, refine=refine, kernel="gaussian", start=100 * d)
    assert run.converged
    assert run.error < run.levels[0].error.max()
    assert run(*run.nodes[::50].T) == pytest.approx(run.values[::50])


def test_values_and_gradients_between_the_nodes(cubic):
    x, y, z = np.random.default_rng(0).random((3, 40, 50))
    x[0], y[1] = 0, 1
    inside = (x - 1) ** 2 + (y - 1) ** 2 + (z - 1) ** 2 >= 0.36
    u = np.where(inside, x**2 * y - z**3 + x * z, np.nan)
    gradient = np.where(inside, [2 * x * y + z, x**2, x - 3 * z**2], np.nan)
    assert cubic(x, y, z) == pytest.approx(u, abs=1e-8, nan_ok=True)
    assert cubic.gradient(x, y, z) == pytest.approx(gradient, abs=1e-7, nan_ok=True)
    crowd = np.linspace(0.3, 0.301, 100)  # more than share one factorisation
    assert cubic(crowd, 0.5, 0) == pytest.approx(crowd**2 / 2, abs=1e-8)


def test_tables_have_the_domains_coordinates(cubic, line):
    table = cubic.to_dataframe()
    assert table.u_z.to_numpy() == pytest.approx(table.x - 3 * table.z**2, abs=1e-7)
    assert cubic.profile((0, 0, 0), (1, 1, 1), 3).u.tolist() == pytest.approx(
        [0, 0.25, np.nan], abs=1e-8, nan_ok=True
    )
    profile = line.profile(0, 3, 7)
    assert "y" not in profile
    assert profile.u_x[1] == pytest.approx(3 * np.cos(1.5), abs=1e-3)
    assert profile.u.isna().tolist() == [False] * 3 + [True] + [False] * 3


def test_a_saved_solution_evaluates_alike(cubic, line, tmp_path):
    for solution in (cubic, line):
        solution.save(tmp_path / "run.npz")
        loaded = rk.load(tmp_path / "run.npz")
        points = np.random.default_rng(0).random((solution.domain.dimension, 50))
        assert np.array_equal(loaded(*points), solution(*points), equal_nan=True)
        assert loaded.domain.labels == solution.domain.labels


def test_the_stored_sample_opens():
    loaded = rk.load(SAMPLE)
    assert loaded.domain.labels == ("boundary", "bite")
    assert loaded(0.3, 0.5, 0.2) == pytest.approx(0.097)
    assert np.isnan(loaded(0.9, 0.9, 0.9))


def test_vtk_cells_fill_the_domain(cubic, line, tmp_path):
    meshio = pytest.importorskip("meshio")
    for solution, kind, measure in [(cubic, "tetra", 1 - np.pi * 0.6**3 / 6), (line, "line", 2)]:
        solution.to_vtk(tmp_path / "run.vtu")
        mesh, d = meshio.read(tmp_path / "run.vtu"), solution.domain.dimension
        corners = mesh.points[mesh.cells_dict[kind], :d]
        sizes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / (6 if d == 3 else 1)
        assert sizes.min() > 0
        assert sizes.sum() == pytest.approx(measure, rel=0.01)
        assert mesh.point_data["u"] == pytest.approx(solution.values)


def test_a_slice_shows_the_plane_that_it_names(cubic):
    ax = cubic.plot(y=1, resolution=10, contours=3)
    x, z = np.meshgrid(*[np.arange(0.05, 1, 0.1)] * 2)
    expected = np.where(np.hypot(x - 1, z - 1) > 0.6, x**2 - z**3 + x * z, np.nan)
    assert ax.images[0].get_array().filled(np.nan) == pytest.approx(expected, abs=1e-7, nan_ok=True)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("x", "z", "solution at y = 1")
    plt.close("all")


def test_an_overview_slices_through_the_finest_node():
    problem = rk.gallery.u3(d=3)
    nodes = np.vstack([rk.uniform_nodes(problem.domain, 300), [0.5, 0.5, 0.25], [0.51, 0.5, 0.25]])
    field, dots = plots.overview(rk.solve_on(problem, nodes, 2), ["solution", "nodes"]).axes
    assert (field.get_title(), dots.name) == ("u3: solution at z = 0.25", "3d")
    plt.close("all")


def test_a_curve_leaves_a_gap_open(line):
    x, u = line.plot().lines[0].get_data()
    expected = np.where(abs(x - 1.5) < 0.5, np.nan, np.sin(3 * x))
    assert u == pytest.approx(expected, abs=1e-5, nan_ok=True)
    plt.close("all")


def test_every_kind_of_plot_is_drawn(cubic, line):
    kinds = ["flux", "error", "indicator", "spacing", "nodes", "convergence"]
    for solution in (line, cubic):
        options = {"resolution": 8} if solution is cubic else {}
        axes = [solution.plot(kind, **options) for kind in kinds[:4]]
        axes += [solution.plot("nodes"), solution.domain.plot()]
        axes += plots.overview(solution, kinds[4:]).axes
        assert all(ax.has_data() for ax in axes)
        plt.close("all")
    assert all(ax.has_data() for ax in plots.plot_level(line, 0).axes)
    plt.close("all")


def test_a_study_crosses_the_dimensions(tmp_path):
    runs = studies.grid(problem="u2", a=3, d=[1, 2, 3], method="uniform", m=2, count=[200, 800])
    table = studies.run(runs, tmp_path, workers=1)
    assert table.case.unique().tolist() == ["u2, a=3, d=1", "u2, a=3", "u2, a=3, d=3"]
    assert studies.run(runs, tmp_path, workers=1).equals(table)
    orders = studies.convergence(table).order.dropna()
    assert len(orders) == 3
    assert orders.between(1, 4).all()


def test_compare_looks_between_the_nodes(line):
    table = studies.compare(rk.manufactured(line.domain, "sin(3 * x)"), [line])
    assert line.error <= table.error[0] * (1 + 1e-6) < 1e-5


def test_a_stalled_iteration_is_reported_where_factors_are_too_large(monkeypatch):
    monkeypatch.setattr(preconditioning, "_MOST_FACTORED", 500)
    problem = rk.manufactured(CUBE, CUBIC, boundary=("robin", 1, 1))
    with pytest.raises(rk.SingularSystemError, match="stalled.*ghost"):
        rk.solve_on(problem, rk.uniform_nodes(CUBE, 1500), 5, ghosts=False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: rk.Problem(CUBE, exact=0, operator=rk.laplacian(2)), "operator in 3D"),
        (
            lambda _: rk.Problem(CUBE, exact=0, operator={(2, 0, 0): 1, (0, 2, 0): 1}),
            "not elliptic",
        ),
        (
            lambda _: rk.Problem(rk.interval(-1, 1), exact=0, operator={(2,): lambda x: x}),
            "elliptic",
        ),
        (lambda _: rk.Problem(CUBE, exact=0, conductivity=2), "into the operator"),
        (lambda _: rk.Problem(CUBE, lambda x, y: x, exact=0), "per coordinate"),
        (lambda _: rk.manufactured(rk.interval(0, 1), "x * y"), "on x only"),
        (lambda _: rk.manufactured(CUBE, "Abs(z - 0.4)"), "kink"),
        (lambda _: rk.gallery.u1(d=4), "1, 2 or 3"),
        (lambda run: run(0.5, 0.5), "x, y and z"),
        (lambda run: run.mean(), "2D only"),
        (lambda run: run.flux("bite"), "2D only"),
        (lambda run: run.energy(), "2D only"),
        (lambda run: run.plot(z=2), "from 0 to 1"),
        (lambda run: run.plot(x=0, z=0), "one of x, y and z"),
    ],
)
def test_a_mistake_is_explained(cubic, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(cubic)
