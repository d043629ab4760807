"""Studies that cross the other keywords of `adapt`, and their convergence tables."""

import inspect
import json
from dataclasses import fields
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import sympy

import rbfkit as rk
from rbfkit import plots, studies
from rbfkit.studies import Run, _store

DATA = Path(__file__).parents[1] / "data"
U3 = rk.gallery.u3()
NODES = rk.uniform_nodes(U3.domain, 150)
r = sympy.Symbol("r")


def maximum(indicator, tol):
    return indicator >= 0.5 * indicator.max()


def afresh(state, marked):
    return rk.uniform_nodes(state.problem.domain, 2 * len(state.nodes))


VARIANTS = {
    "": {},
    "n=50": {"n": 50},
    "rho=5": {"rho": 5},
    "kernel=gaussian, shape=3": {"kernel": "gaussian", "shape": 3},
    "kernel=r**4*log(r), shape=2": {"kernel": r**4 * sympy.log(r)},
    "ghosts=True": {"ghosts": True},
    "start=200": {"start": 200},
    f"start={len(NODES)} nodes": {"start": NODES},
    "mark=maximum": {"mark": maximum},
    "refine=afresh": {"refine": afresh},
}
COMMON = {"tol": 1e-3, "max_levels": 2}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("variants")
    runs = studies.grid(problem="u4", **COMMON, ghosts=True)
    runs += [
        run for each in VARIANTS.values() for run in studies.grid(problem="u3", **COMMON, **each)
    ]
    runs += studies.grid(problem="u3", method="uniform", count=150, kernel="gaussian", n=35)
    return studies.run(runs, folder, workers=1), folder


def test_a_grid_takes_every_keyword_of_adapt():
    keywords = set(inspect.signature(rk.adapt).parameters) - {"progress"}
    assert keywords <= {field.name for field in fields(Run)}


@pytest.mark.filterwarnings("ignore::rbfkit.ConvergenceWarning")
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_row_holds_what_the_direct_call_gives(variant, study):
    (row,) = study[0].query("variant == @variant and case == 'u3'").itertuples()
    solution = rk.adapt(U3, **COMMON, **VARIANTS[variant])
    assert (row.nodes, row.error) == (len(solution.nodes), pytest.approx(solution.error))


@pytest.mark.filterwarnings("ignore::rbfkit.ConvergenceWarning")
def test_ghosts_reach_a_problem_with_a_neumann_side(study):
    errors = [rk.adapt(rk.gallery.u4(), **COMMON, ghosts=each).error for each in (False, True)]
    assert errors[0] != pytest.approx(errors[1])
    assert study[0].error[0] == pytest.approx(errors[1])


def test_the_uniform_baseline_takes_the_same_scheme(study):
    solution = rk.solve_on(U3, NODES, kernel="gaussian", n=35)
    assert study[0].error.iloc[-1] == pytest.approx(solution.error)


def test_variants_are_stored_apart_and_load_as_they_were(study):
    table, folder = study
    loaded = studies.load(folder).drop(columns="stale")
    pd.testing.assert_frame_equal(
        *(each.sort_values(["case", "variant"], ignore_index=True) for each in (loaded, table))
    )
    formats = [json.loads(path.read_text())["format"] for path in folder.glob("*.json")]
    assert sorted(formats) == [1] + [3] * (len(table) - 1)


def test_each_variant_has_its_own_entry_in_a_key_that_fits(study):
    figure = plots.plot_study(study[0].query("case == 'u3' and method == 'adapt'"))
    figure.draw_without_rendering()
    (key,) = figure.legends
    labels = [text.get_text().partition(", ")[2] for text in key.get_texts()]
    assert labels[: len(VARIANTS)] == list(VARIANTS)
    assert key.get_window_extent().width <= figure.bbox.width
    plt.close(figure)


def test_only_another_kernel_has_a_shape_and_only_the_papers_has_rho():
    runs = studies.grid(problem="u3", tol=1, kernel=[None, "gaussian"], shape=[1, 2], rho=[3, 5])
    assert [run.variant for run in runs] == [
        "",
        "rho=5",
        "kernel=gaussian, shape=1",
        "kernel=gaussian, shape=2",
    ]


def test_functions_and_nodes_are_named_and_told_apart(tmp_path):
    runs = studies.grid(problem="u3", tol=1, mark={"paper": None, "top": maximum})
    assert [run.variant for run in runs] == ["", "mark=top"]
    with pytest.raises(ValueError, match="Different starts share the name"):
        studies.run(studies.grid(problem="u3", tol=1, start=[NODES, NODES[::-1]]), tmp_path)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"rho": [3, 4]}, "rho must be odd"),
        ({"kernel": "gauss"}, "kernel must be one of"),
        ({"shape": [1, 2]}, "Give a kernel too"),
        ({"mark": "bulk"}, "mark must be a function"),
        ({"ghosts": "yes"}, "ghosts must be one of"),
        ({"start": 2.5}, "start must be an integer"),
    ],
)
def test_a_bad_axis_is_named(axes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        studies.grid(problem="u3", tol=1e-2, **axes)


def test_format_3_is_read_and_written(tmp_path):
    (sample,) = (DATA / "store-format-3").iterdir()
    (variant,) = studies.load(sample.parent).variant
    assert variant == "n=50, kernel=gaussian, shape=3, ghosts=True, start=200, mark=bulk"
    _store.write(tmp_path, _store.read(sample))
    assert json.loads((tmp_path / sample.name).read_text()) == json.loads(sample.read_text())


@pytest.mark.parametrize("number", [1, 2])
def test_rows_of_the_older_formats_are_the_papers_variant(number):
    (row,) = studies.load(DATA / f"store-format-{number}").itertuples()
    assert (row.variant, row.rho, row.ghosts) == ("", 3, False)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_observed_order_is_that_of_each_curves_power_law(dimension):
    rows = [
        {"rho": rho, "tol": 1 / nodes, "nodes": nodes, "error": luck * nodes ** (-rho / dimension)}
        for nodes in (900, 100, 400, 2500)
        for rho in (5, 3)
        for luck in (0.5, 2)
    ]
    made = pd.DataFrame(rows)
    table = studies.load(DATA / "store-format-1").loc[[0] * len(made)].reset_index(drop=True)
    table = table.assign(**made, variant=made.rho.map("rho={}".format))
    table.loc[table.nodes == 400, ["complete", "error"]] = False, 7.0
    orders = studies.convergence(table, dimension=dimension)
    assert orders.finished.tolist() == [2, 0, 2, 2] * 2
    assert orders.nodes.dropna().tolist() == [100, 900, 2500] * 2
    np.testing.assert_allclose(orders.order, [np.nan, np.nan, 5, 5, np.nan, np.nan, 3, 3])
    assert orders.error[0] == pytest.approx(100 ** (-5 / dimension))


def test_uniform_nodes_show_the_order_of_their_degree(tmp_path):
    wave = rk.manufactured(rk.disk(), "exp(x) * sin(2 * y + 1)")
    runs = studies.grid(problem=wave, method="uniform", m=[2, 4], count=[3200, 200], seed=range(2))
    orders = studies.convergence(studies.run(runs, tmp_path, workers=1))
    assert orders["count"].tolist() == [200, 3200] * 2
    assert orders.order.dropna().tolist() == pytest.approx([2, 4], abs=0.7)
    assert studies.convergence(studies.run([], tmp_path)).empty
