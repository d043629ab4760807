"""The bookkeeping of the speed benchmarks, with scripted times."""

import shutil

from benchmarks import contest, report
from benchmarks.contention import busy_ticks


def scripted(monkeypatch, interference):
    order, times, others = [], iter(range(1, 100)), iter(interference)
    monkeypatch.setattr(contest, "settle", lambda: None)
    monkeypatch.setattr(contest, "watched", lambda work: (work(), next(others)))

    def entry(name):
        return lambda: order.append(name) or {"seconds": next(times), "error": 0}

    return contest.contest({name: entry(name) for name in "ab"}, rounds=3), "".join(order)


def test_contestants_take_turns_and_a_disturbed_round_is_run_again(monkeypatch):
    results, order = scripted(monkeypatch, [0, 1, 0, 0])
    assert order == "abababab"
    assert results["a"]["samples"] == [1, 5, 7] and results["b"]["seconds"] == 6
    assert contest.is_valid({"tol": 1, "solvers": results})


def test_lasting_interference_voids_the_result(monkeypatch):
    results, _ = scripted(monkeypatch, [1] * 6)
    assert not contest.is_valid({"tol": 1, "solvers": results})


def test_stolen_time_counts_as_busy():
    statistics = "cpu 9 9 9 9 9 9 9 9\ncpu0 1 2 4 500 0 0 0 30 0 0\ncpu1 8 8 8 8 8 8 8 8 0 0\n"
    assert busy_ticks(statistics, {0}) == 37


def test_a_new_result_joins_the_committed_record(tmp_path):
    shutil.copy(report.OUTPUT / "speed.json", tmp_path)
    before = report.load(tmp_path)
    result = report.Result([report.Row("New", 2, "times", "", must=3)])
    report.store(tmp_path, "new", result, [*before, "new"])
    assert list(report.load(tmp_path)) == [*before, "new"]
    assert "| New | 2 times | ≥ 3: MISSED |" in (tmp_path / "speed.md").read_text(encoding="utf-8")
