"""Solves in the user's own threads."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rbfkit import _threads


class ProcessWide:
    """A stand-in for a BLAS library."""

    num_threads = 4

    def set_num_threads(self, count):
        self.num_threads = count


class PerThread(threading.local, ProcessWide):
    """One whose setting holds for the calling thread only, as MKL's does."""


@pytest.fixture(params=["installed", ProcessWide, PerThread])
def libraries(request, monkeypatch):
    if request.param != "installed":
        stand_ins = [request.param()]
        monkeypatch.setattr(_threads, "_blas_libraries", lambda: stand_ins)
    before = {library: library.num_threads for library in _threads._blas_libraries()}
    if not before:
        pytest.skip("threadpoolctl cannot control this BLAS")
    for library in before:
        _threads._set_threads(library, 2)
    yield list(before)
    for library, count in before.items():
        _threads._set_threads(library, count)


@pytest.mark.parametrize("first_out", [0, 1])
def test_overlapping_solves_keep_blas_serial_and_then_restore_it(libraries, first_out):
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        threads, blocks = [one, other], [_threads.serial_blas(), _threads.serial_blas()]

        def counts(k):
            return threads[k].submit(lambda: {each.num_threads for each in libraries}).result()

        before = [counts(0), counts(1)]
        for thread, block in zip(threads, blocks, strict=True):
            thread.submit(block.__enter__).result()
        assert counts(0) == counts(1) == {1}
        threads[first_out].submit(blocks[first_out].__exit__, None, None, None).result()
        assert counts(1 - first_out) == {1}
        threads[1 - first_out].submit(blocks[1 - first_out].__exit__, None, None, None).result()
        assert [counts(0), counts(1)] == before != [{1}, {1}]


AFTER_THE_MAIN_THREAD = """
import threading, rbfkit as rk

def late():
    threading.main_thread().join()
    print(rk.solve(rk.gallery.u3(), 1e-4).converged)

threading.Thread(target=late).start()
"""


def test_a_solve_may_outlive_the_main_thread():
    command, two = [sys.executable, "-c", AFTER_THE_MAIN_THREAD], {"NUMBA_NUM_THREADS": "2"}
    assert subprocess.check_output(command, env=os.environ | two, text=True) == "True\n"
