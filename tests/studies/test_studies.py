import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import rbfkit as rk
from rbfkit import studies
from rbfkit.parameters import PRESETS
from rbfkit.studies import Run, _cluster, _local, _measure, _store, _study
from rbfkit.studies._fingerprint import fingerprint

SAMPLE = Path(__file__).parents[1] / "data/store-format-1"
CONVERGES = Run(problem="u3", tol=1e-2, seed=1)
OVER_BUDGET = Run(problem="u1", tol=1e-6, max_nodes=500)
FAILS = Run(problem="u1", method="uniform", count=5, m=8)
UNIFORM = Run(problem="u4", varrho=3, half_plane=False, method="uniform", count=400, m=3)
SOLVE = Run(problem="u3", method="solve", tol=1e-3)
TIMES = ["seconds", "parallel_seconds"]
MIXED = [CONVERGES, OVER_BUDGET, FAILS, UNIFORM, SOLVE]
MANY = studies.grid(problem="u3", tol=[1e-2, 1e-3], m=[3, 4], seed=range(10), max_nodes=3_000)


def stored(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("[!.]*.json")}


def wait_until(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("Gave up waiting.")


def running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def assert_same_but_for_times(left, right):
    pd.testing.assert_frame_equal(
        left.drop(columns=TIMES), right.drop(columns=TIMES), check_exact=True
    )


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    return studies.run(MIXED, folder, workers=2), folder


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return studies.run(MANY, tmp_path_factory.mktemp("serial"), workers=1)


@pytest.fixture
def requested(monkeypatch):
    """The runs that a study asks to have computed, each answered with a failure."""
    runs = []

    def answer(missing, workers):
        runs.extend(missing)
        yield from (_measure.failure(run, "not computed") for run in missing)

    monkeypatch.setattr(_study, "on_processes", answer)
    return runs


@pytest.fixture
def start():
    """Start Python processes that end with the test."""
    processes = []

    def launch(*arguments, **options):
        processes.append(subprocess.Popen([sys.executable, *map(str, arguments)], **options))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


class TestGrids:
    def test_settings_that_a_run_does_not_read_do_not_multiply_it(self):
        runs = studies.grid(
            problem="u1", method=["adapt", "uniform"], tol=[1e-2, 1e-3], count=500, varrho=[1, 3]
        )
        assert [(run.tol, run.count) for run in runs] == [(1e-2, None), (1e-3, None), (None, 500)]

    def test_y0_is_one_point_or_several(self):
        assert [run.y0 for run in studies.grid(problem="u4", tol=1, y0=(1, -2))] == [(1, -2)]
        several = studies.grid(problem="u4", tol=1, y0=np.array([(0, 0), (1, -2)]))
        assert [run.case for run in several] == ["u4", "u4, y0=(1, -2)"]

    def test_the_type_of_a_number_does_not_change_the_key(self):
        plain, other = Run(problem="u1", tol=1.0, m=3), Run(problem="u1", tol=1, m=np.int64(3))
        assert _store.location(Path(), plain, {}) == _store.location(Path(), other, {})

    def test_the_paper_preset_is_the_full_grid(self):
        runs = studies.indicator_grid("paper") + studies.singularity_grid("paper")
        indicators = Counter(run.indicator for run in runs if run.method == "adapt")
        each = 6 * 3 * 11 * 10  # cases, degrees, tolerances, seeds
        assert indicators == {"est": 2 * each, "res": 2 * each, "ls": each, "fe": each}

    @pytest.mark.parametrize("preset", PRESETS)
    @pytest.mark.parametrize("build", [studies.indicator_grid, studies.singularity_grid])
    def test_every_preset_compares_everything(self, build, preset):
        runs = pd.DataFrame([vars(run) | {"case": run.case} for run in build(preset)])
        assert runs.case.nunique() == 3
        for _, case in runs.groupby("case"):
            assert set(case.indicator.dropna()) == {"est", "res", "ls", "fe"}
            assert set(case.mu.dropna()) == {1, 2}
            assert set(case.query("method == 'uniform'").m) == set(case.m) == {2, 3, 4}
            assert case.seed.nunique() >= 2

    def test_overrides_narrow_a_grid(self):
        runs = studies.indicator_grid("paper", tol="1e-3", m=3, mu=2, seed=5)
        assert {(run.m, run.seed) for run in runs} == {(3, 5)}
        assert {(run.tol, run.mu) for run in runs if run.indicator == "est"} == {(1e-3, 2)}

    @pytest.mark.parametrize("build", [studies.indicator_grid, studies.singularity_grid])
    def test_lists_join_the_grids_of_their_values(self, build):
        joined = build(tol=["1e-2", 1e-3], m=[3, 5], mu=[2], seed=range(2))
        apart = [build(tol=tol, m=m, mu=2) for tol in (1e-2, 1e-3) for m in (3, 5)]
        assert set(joined) == set().union(*apart)

    def test_the_reading_grid_crosses_readings_and_stencils(self):
        runs = studies.reading_grid(tol=1e-2, seed=0)
        assert len({(run.varrho, run.reading, run.half_plane) for run in runs}) == len(runs) == 8

    @pytest.mark.parametrize(
        ("axes", "message"),
        [
            ({"tolerance": 1}, "no setting 'tolerance'"),
            ({"problem": "u5"}, "problem must be one of"),
            ({"indicator": "gradient"}, "indicator must be one of"),
            ({"tol": [1e-2, -1]}, "tol must be positive"),
            ({"tol": None}, "needs tol"),
            ({"method": "uniform"}, "needs count"),
            ({"seed": []}, "seed is empty"),
            ({"problem": "u4", "y0": 0.1}, "pair of coordinates"),
        ],
    )
    def test_a_bad_axis_is_named(self, axes, message):
        with pytest.raises((TypeError, ValueError), match=message):
            studies.grid(**{"problem": "u1", "tol": 1e-2} | axes)


class TestTable:
    def test_a_row_holds_what_the_direct_call_gives(self, mixed):
        row = mixed[0].iloc[0]
        solution = rk.adapt(rk.gallery.u3(), 1e-2, seed=1, progress=False)
        assert (row.nodes, row.levels) == (len(solution.nodes), len(solution.levels))
        assert (row.error, row.error_estimate, row.error_ratio) == pytest.approx(
            (solution.error, solution.error_estimate, solution.error_ratio)
        )

    def test_runs_that_fall_short_are_marked_rows(self, mixed):
        table = mixed[0]
        assert list(table.status) == ["converged", "max_nodes", "failed", "fixed", "converged"]
        assert list(table.complete) == [True, False, False, True, True]
        assert list(table.error.isna()) == [False, False, True, False, False]
        assert "Error: " in table.reason[2]

    def test_only_a_run_with_two_solves_could_overlap_them(self, mixed):
        two, one = mixed[0].iloc[0], mixed[0].iloc[3]
        assert two.seconds / 2 < two.parallel_seconds < two.seconds
        assert one.parallel_seconds == one.seconds

    def test_an_empty_study_has_the_same_columns(self, mixed, tmp_path):
        assert studies.run([], tmp_path).dtypes.equals(mixed[0].dtypes)

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ({"runs": CONVERGES}, "list of Run"),
            ({"workers": 0}, "workers must be at least 1"),
            ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ],
    )
    def test_bad_arguments_are_named(self, arguments, message, tmp_path):
        with pytest.raises((TypeError, ValueError), match=message):
            studies.run(**{"runs": MIXED, "store": tmp_path} | arguments)


class TestStore:
    @pytest.fixture
    def store(self, mixed, tmp_path):
        return shutil.copytree(mixed[1], tmp_path / "store")

    def test_only_the_failed_run_is_repeated(self, mixed, store, requested):
        again = studies.run(MIXED, store)
        assert requested == [FAILS]
        pd.testing.assert_frame_equal(again.drop(2), mixed[0].drop(2), check_exact=True)

    def test_other_code_makes_every_run_stale(self, store, requested, monkeypatch):
        assert not studies.load(store).stale.any()
        monkeypatch.setattr(
            _study, "fingerprint", lambda method: fingerprint(method) | {"scipy": "99"}
        )
        assert studies.load(store).stale.all()
        studies.run(MIXED, store)
        assert requested == MIXED

    def test_a_damaged_file_is_reported_and_computed_again(self, store, requested):
        path = _store.location(store, CONVERGES, fingerprint("adapt"))
        path.write_bytes(path.read_bytes()[:100])
        with pytest.warns(UserWarning, match="not a stored run"):
            studies.run([CONVERGES, UNIFORM], store)
        assert requested == [CONVERGES]

    def test_a_later_format_is_refused(self, store):
        path = _store.location(store, CONVERGES, fingerprint("adapt"))
        path.write_text(json.dumps({"format": 4}))
        with pytest.raises(ValueError, match="has format 4.*Upgrade"):
            studies.run([CONVERGES], store)

    def test_format_1_is_still_read_and_written(self, store):
        (row,) = studies.load(SAMPLE).itertuples()
        assert (row.case, row.tol, row.status) == ("u4, varrho=3", 1e-3, "converged")
        assert (row.nodes, row.error, row.y0, row.stale) == (812, 6.5e-4, (0, 0), True)

        sample = json.loads(next(SAMPLE.iterdir()).read_text())
        written = json.loads(_store.location(store, CONVERGES, fingerprint("adapt")).read_text())
        assert written["format"] == 1
        assert written["run"].keys() == sample["run"].keys()
        # Readers of format 1 ignore a result that they do not know.
        assert written["result"].keys() == sample["result"].keys() | {"parallel_seconds"}


class TestProcesses:
    def test_a_worker_has_one_thread(self, monkeypatch):
        for library in ("NUMBA", "OPENBLAS", "OMP"):  # `make test` has set them to one
            monkeypatch.setenv(f"{library}_NUM_THREADS", "2")

        def threads():
            import threadpoolctl

            from rbfkit._threads import THREADS

            return {THREADS, *(pool["num_threads"] for pool in threadpoolctl.threadpool_info())}

        with _local._worker() as worker:
            assert worker.submit(threads).result() == {1}

    def test_a_process_that_dies_fails_only_its_own_run(self, tmp_path, monkeypatch):
        def fatal(run):
            from rbfkit.studies._measure import measure

            return os._exit(1) if run.problem == "u1" else measure(run)

        monkeypatch.setattr(_local, "measure", fatal)
        table = studies.run([OVER_BUDGET, CONVERGES], tmp_path, workers=1)
        assert list(table.status) == ["failed", "converged"]
        assert "died" in table.reason[0]

    def test_an_interrupted_solution_is_not_a_result(self, monkeypatch):
        monkeypatch.setattr(rk, "adapt", lambda *_, **__: SimpleNamespace(status="interrupted"))
        with pytest.raises(KeyboardInterrupt):
            _measure.measure(CONVERGES)

    @pytest.mark.skipif(os.name == "nt", reason="uses process groups")
    @pytest.mark.parametrize("ending", ["ctrl-c", pytest.param("kill", marks=pytest.mark.sweep)])
    def test_a_stopped_study_resumes_and_loses_nothing(self, ending, serial, start, tmp_path):
        # No __main__ guard, as in most people's scripts.
        (tmp_path / "study.py").write_text(
            "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
            f"from rbfkit.studies import Run, run\nrun({MANY!r}, 'runs', workers=2)"
        )
        store = tmp_path / "runs"
        study = start("study.py", cwd=tmp_path, start_new_session=True)
        wait_until(lambda: len(stored(store)) >= 3)
        children = psutil.Process(study.pid).children()
        if ending == "kill":
            study.kill()
        else:
            os.killpg(study.pid, signal.SIGINT)  # a terminal sends it to the workers too
        assert study.wait(60) != 0
        wait_until(lambda: not any(map(running, children)))

        kept = stored(store)
        assert len(kept) < len(MANY)
        assert_same_but_for_times(studies.run(MANY, store), serial)
        assert kept.items() <= stored(store).items()


class TestCluster:
    @pytest.fixture
    def cluster(self, start, tmp_path):
        """A real scheduler and two workers on loopback."""
        from distributed import Client

        found = tmp_path / "scheduler.json"
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_NUM_THREADS": "1"}}
        start("-m", "dask", "scheduler", *local, "--port", 0, "--scheduler-file", found, **options)
        wait_until(lambda: found.exists() and found.read_text().rstrip().endswith("}"))
        address = json.loads(found.read_text())["address"]
        workers = [
            start("-m", "dask", "worker", address, *local, "--nthreads", 1, "--no-nanny", **options)
            for _ in range(2)
        ]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        return address, workers

    def test_the_table_survives_a_killed_worker(self, cluster, serial, tmp_path, monkeypatch):
        address, workers = cluster
        store, write = tmp_path / "runs", _store.write

        def write_and_kill(folder, record):
            write(folder, record)
            if len(stored(store)) == 5:
                workers[0].kill()

        monkeypatch.setattr(_store, "write", write_and_kill)
        assert_same_but_for_times(studies.run(MANY, store, scheduler=address), serial)
        assert workers[0].poll() is not None
        assert len(stored(store)) == len(MANY)

        # The workers cannot import this file.
        bowl = rk.Problem(rk.disk(), 4, exact=lambda x, y: x**2 + y**2)
        own = studies.grid(problem=bowl, indicator=lambda state: 0 * state.values, tol=1)
        (row,) = studies.run(own, store, scheduler=address).itertuples()
        assert (row.status, row.error_estimate) == ("converged", 0)
        assert row.error < 1e-10

        monkeypatch.setattr(
            _study, "fingerprint", lambda method: fingerprint(method) | {"scipy": "99"}
        )
        with pytest.raises(RuntimeError, match="runs other code: scipy is .* there and 99 here"):
            studies.run([CONVERGES], store, scheduler=address)

    def test_a_run_that_shared_a_dying_worker_is_tried_alone(self, cluster, tmp_path, monkeypatch):
        blamed = tmp_path / "blamed"

        def fatal(run):
            from distributed import KilledWorker

            from rbfkit.studies._measure import measure

            if run.problem == "u3" and blamed.exists():
                return measure(run)
            if run.problem == "u3":
                blamed.touch()
            raise KilledWorker("measure", SimpleNamespace(address="lost"), 3)

        monkeypatch.setattr(_cluster, "measure", fatal)
        table = studies.run([OVER_BUDGET, CONVERGES], tmp_path / "runs", scheduler=cluster[0])
        assert list(table.status) == ["failed", "converged"]

    def test_an_absent_scheduler_is_named(self, tmp_path):
        import dask

        with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": 1}):
            ours.bind(("127.0.0.1", 0))  # reserved, and never listening
            address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
            with pytest.raises(ConnectionError, match="No Dask scheduler answers"):
                studies.run([CONVERGES], tmp_path, scheduler=address)
