"""The everyday problems that were slowest in the first release, timed against that release.

It needs a clone with that commit.
"""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import rbfkit as rk

from .contest import Attempt, contest, is_valid, our_attempt, summary
from .everyday import SLOW
from .report import Result, Row
from .timing import ROOT

COMMIT = "800d1cd"
_START = "import sys; sys.path.insert(0, sys.argv[1]); import benchmarks.release as r; r.serve()"


def run() -> Result:
    """Let the two versions take turns, each in a process of its own."""
    rows, data = [], {}
    with _server(ROOT) as ours, _server(_unpacked()) as released:
        for index, case in enumerate(SLOW):
            servers = {"rbfkit": ours, COMMIT: released}
            solvers = contest({k: partial(_ask, v, index) for k, v in servers.items()}, rounds=3)
            data[case.name] = {"tol": case.tolerances[0], "solvers": solvers}
            gain = solvers[COMMIT]["seconds"] / solvers["rbfkit"]["seconds"]
            measure = f"Against {COMMIT}: {case.name}, to {case.tolerances[0]:.0e}"
            value = gain if is_valid(data[case.name]) else None
            rows.append(Row(measure, value, "times faster", summary(solvers), must=3, goal=10))
            print(f"  {case.name}: {summary(solvers)}", flush=True)
    return Result(rows, data)


def serve() -> None:
    """Answer each index of a case on standard input with one attempt."""
    if not Path(rk.__file__).is_relative_to(sys.argv[1]):
        raise RuntimeError(f"Imported {rk.__file__} instead of the package in {sys.argv[1]}.")
    for line in sys.stdin:
        case = SLOW[int(line)]
        tol = case.tolerances[0]
        attempt = our_attempt(case.build, tol, partial(case.error, problem=case.build(), tol=tol))
        print(json.dumps(attempt), flush=True)


def _unpacked() -> Path:
    """Return a folder with the released package. It is kept, and with it the compiled kernels."""
    folder = ROOT / "outputs" / f"release-{COMMIT}"
    if not folder.exists():
        command = ["git", "archive", COMMIT, "rbfkit"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
        if archive.returncode:
            raise RuntimeError(f"This needs a clone that has {COMMIT}: {archive.stderr.decode()}")
        partial_folder = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(partial_folder, filter="data")
        partial_folder.rename(folder)
    return folder


@contextmanager
def _server(folder: Path) -> Iterator[subprocess.Popen]:
    command, pipe = [sys.executable, "-c", _START, str(folder)], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def _ask(server: subprocess.Popen, index: int) -> Attempt:
    print(index, file=server.stdin, flush=True)
    if not (answer := server.stdout.readline()):
        raise RuntimeError(f"The process for {server.args[-1]} ended; its message is above.")
    return json.loads(answer)
