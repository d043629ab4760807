"""Studies of a user's own problems and indicators."""

import importlib
import json
import subprocess
import sys
import threading
import warnings
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import rbfkit as rk
from rbfkit import plots, studies
from rbfkit.studies import Run, _local, _store

SAMPLE = Path(__file__).parents[1] / "data/store-format-2"
CELL = """
import dataclasses, functools, numpy as np, rbfkit as rk
weight, table = 2.0, np.arange(2000.0)
@functools.cache
def cached(): return 11
def helper(values, depth=1): return helper(values, depth - 1) if depth else 3 * values
@dataclasses.dataclass
class Scale:
    factor: float
    def __call__(self, values): return self.factor * values + 5
scale = Scale(7.0)
def make(power):
    def mine(state, shift=0.25):
        parts = [weight * helper(each) for each in (state.higher, state.values)]
        known = state.problem.name in {"a", "b", "c"}
        return scale(np.abs(parts[0] - parts[1])) ** power + shift + table[1000] + cached() + known
    return mine
indicator = make(1.5)
problem = rk.manufactured(rk.sector((0, 0), 1, 0, 4), "sin(13*x)", boundary=("robin", 1, 17))
"""


@cache
def defined(cell):
    """The run that a notebook with this cell would make."""
    names = {"__name__": "__main__"}
    exec(cell, names)
    return Run(problem=names["problem"], indicator=names["indicator"], tol=1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("parts[0] - parts[1]", "parts[0] + parts[1]"),
        ("np.abs", "np.square"),
        ("2.0,", "2.5,"),
        ("arange(2000.0)", "arange(2000.0); table[1000] = 0"),
        ("3 * values", "4 * values"),
        ("+ 5", "+ 6"),
        ("Scale(7.0)", "Scale(8.0)"),
        ("return 11", "return 12"),
        ("0.25", "0.5"),
        ("make(1.5)", "make(2.5)"),
        ("13*x", "13*y"),
        ("1, 17", "1, 18"),
        ("1, 0, 4", "1, 0, 5"),
    ],
)
def test_any_edit_makes_another_run(old, new):
    assert defined(CELL.replace(old, new)) != defined(CELL)


def test_a_new_process_finds_the_same_run():
    moved = "# a comment\n\nunused = 1\n" + CELL
    show = "from rbfkit.studies import Run; print(Run(problem=problem, indicator=indicator, tol=1))"
    shown = subprocess.check_output([sys.executable, "-c", moved + show], text=True)
    assert shown.strip() == repr(defined(CELL))


def test_solving_a_problem_does_not_make_it_another():
    problem = rk.gallery.u4()
    before = Run(problem=problem, tol=1)
    rk.adapt(problem, 1e-1)
    assert Run(problem=problem, tol=1) == before


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "my_helpers.py").write_text("def size(): return 0.5\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("my_helpers")
    del sys.modules["my_helpers"]


def test_workers_run_the_code_as_it_was_in_the_grid(module, tmp_path):
    def flat(state):
        return np.full(len(state.nodes), module.size())

    bowl = rk.Problem(rk.disk(), 4, exact=lambda x, y: x**2 + y**2, name="a/bowl")
    store, first = tmp_path / "runs", studies.grid(problem=bowl, indicator=flat, tol=1)
    Path(module.__file__).write_text("def size(): return 0.125\n")
    importlib.reload(module)
    second = studies.grid(problem=bowl, indicator=flat, tol=1)
    rows = [studies.run(runs, store).iloc[0] for runs in (first, second, first)]
    assert [row.error_estimate for row in rows] == [0.5, 0.125, 0.5]
    assert rows[2].seconds == rows[0].seconds  # read, and not computed again
    assert (rows[0].case, rows[0].indicator, rows[0].error < 1e-10) == ("a/bowl", "flat", True)
    assert studies.load(store).digest.nunique() == 2
    with pytest.raises(ValueError, match="share the name 'flat'"):
        studies.run(first + second, store)


def test_what_a_study_cannot_follow_is_refused(module):
    def importing(state):
        import my_helpers

        return my_helpers.size()

    lock = threading.Lock()
    with pytest.raises(ValueError, match="imports my_helpers in its body"):
        studies.grid(problem="u1", indicator=importing, tol=1)
    with pytest.raises(TypeError, match="'locked' cannot be sent"):
        studies.grid(problem="u1", indicator={"locked": lambda state: lock}, tol=1)
    with pytest.raises(ValueError, match="'est' is taken"):
        studies.grid(problem="u1", indicator={"est": abs}, tol=1)


def test_own_runs_are_drawn_beside_the_papers(tmp_path):
    def twice(state):
        return 2 * abs(state.higher - state.values)

    torsion = rk.Problem(rk.rectangle((0, 0), (1, 1)), -1, rk.Dirichlet(0), name="torsion")
    runs = studies.grid(problem=["u3", torsion], indicator=["est", twice], tol=[0.02, 0.04])
    table = studies.run(runs, tmp_path, workers=1)
    on_u3 = table[table.case == "u3"].set_index(["indicator", "tol"])
    assert on_u3.nodes["twice", 0.04] == on_u3.nodes["est", 0.02]

    plt.switch_backend("agg")
    figure = plots.plot_study(table)
    assert "twice" in [text.get_text() for text in figure.legends[0].texts]
    assert [ax.get_xlabel() for ax in figure.axes] == ["largest true error", "largest indicator"]
    for ax in figure.axes:
        curves = [bars.lines[0] for bars in ax.containers]
        assert len({curve.get_color() for curve in curves}) == 2
        assert all(np.isfinite(curve.get_xydata()).all() for curve in curves)
    plt.close(figure)


def test_format_2_is_read_and_written(tmp_path):
    (row,) = studies.load(SAMPLE).itertuples()
    assert (row.case, row.indicator, row.nodes) == ("bowl", "slope", 812)
    (sample,) = SAMPLE.iterdir()
    _store.write(tmp_path, _store.read(sample))
    assert json.loads((tmp_path / sample.name).read_text()) == json.loads(sample.read_text())


def test_wide_stencils_give_a_baseline_that_converges_on_u4(tmp_path):
    case = {"problem": "u4", "y0": (0.0707, -0.0707), "m": 2, "seed": 1}
    runs = studies.grid(**case, method="uniform-wide", count=[1_000, 4_000, 16_000])
    errors = studies.run(runs, tmp_path, workers=1).error.to_numpy()
    assert (errors[1:] < errors[:-1] / 2).all()


def test_a_warning_in_a_worker_reaches_the_table(tmp_path):
    def doubtful(state):
        warnings.warn("Mind the gap.", stacklevel=1)
        return rk.indicators.u_est(state)

    (reason,) = studies.run(
        studies.grid(problem="u3", indicator=doubtful, tol=1e-2), tmp_path
    ).reason
    assert reason.count("Mind the gap.") == 1


@pytest.mark.parametrize("wording", ["stopped", "was restarted"])  # of loky 3.5, and of 3.7
def test_the_replacement_of_a_grown_worker_is_not_reported(wording):
    def report(text):
        warnings.warn_explicit(text, UserWarning, "process_executor.py", 1, "loky.process_executor")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        list(_local.on_processes([], 1))
        report(f"A worker {wording} while some jobs were given to the executor.")
        report("Something else.")
    assert [str(each.message) for each in caught] == ["Something else."]


def test_the_order_of_an_own_problem_follows_its_dimension(tmp_path):
    problem = rk.manufactured(rk.interval(0, 1), "sin(9 * x)")
    runs = studies.grid(problem=problem, method="uniform", count=[50, 100])
    table = studies.run(runs, tmp_path, workers=1)
    slope = -np.diff(np.log(table.error)) / np.diff(np.log(table.nodes.astype(float)))
    assert studies.convergence(table).order[1] == pytest.approx(slope[0])


def test_the_versions_of_an_edited_problem_are_not_averaged(tmp_path):
    for steepness in (2, 6):
        problem = rk.manufactured(rk.disk(), f"tanh({steepness} * x)", name="front")
        studies.run(studies.grid(problem=problem, tol=1e-2), tmp_path, workers=1)
    table = studies.load(tmp_path)
    assert sorted(studies.convergence(table).nodes) == sorted(table.nodes)
    assert len(rk.plots.plot_study(table).axes[0].containers) == 2


def test_a_problem_that_reads_an_earlier_solution_resumes():
    def runs():
        earlier = rk.solve(rk.Problem(rk.disk(), -1, rk.Dirichlet(0)), 1e-3)
        return studies.grid(problem=rk.Problem(rk.disk(), earlier, rk.Dirichlet(0)), tol=1e-2)

    assert runs() == runs()


def test_a_grid_takes_what_adapt_takes_on_a_line(tmp_path):
    problem = rk.gallery.u3(d=1)
    given = {"start": np.linspace(*problem.domain.bounds, 40), "indicator": "res-unscaled"}
    table = studies.run(studies.grid(problem="u3", d=1, tol=10, **given), tmp_path, workers=1)
    assert table.nodes.tolist() == [len(rk.adapt(problem, 10, **given).nodes)]
