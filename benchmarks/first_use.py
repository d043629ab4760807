"""What a new user waits for: the first process, which compiles, and the later ones."""

import tempfile
from statistics import median

from .report import Result, Row
from .timing import describe, run_python, sample_seconds

_SCRIPT = """
import rbfkit as rk
problem = rk.Problem(rk.disk((0, 0), 1), f=lambda x, y: x * y**3, boundary=rk.Dirichlet(0))
assert rk.solve(problem, 1e-3, progress=False).converged
"""
_NOTICE = "rbfkit: compiling"


def run() -> Result:
    """Time whole processes that import rbfkit and solve a small problem, from an empty cache."""
    announced = []
    with tempfile.TemporaryDirectory() as cache:

        def work() -> None:
            # The first process also stores the bytecode, as pip does when it installs.
            process = run_python("-c", _SCRIPT, NUMBA_CACHE_DIR=cache, PYTHONDONTWRITEBYTECODE="")
            lines = process.stderr.splitlines()
            announced.append(any(line.startswith(_NOTICE) for line in lines))

        first = sample_seconds(work, repeats=1)
        later = sample_seconds(work)
    recompiled = any(announced[1:])
    rows = [
        Row(
            "First process: import, compile and solve",
            first[0] if announced[0] else None,
            "s",
            f"{describe(first)}; {'says' if announced[0] else 'does not say'} that it compiles",
            must=30,
            goal=10,
            lower_is_better=True,
        ),
        Row(
            "Later processes: import and solve",
            None if recompiled else median(later),
            "s",
            f"{describe(later)}; {'compiles again' if recompiled else 'compiles nothing'}",
            must=2,
            goal=0.5,
            lower_is_better=True,
        ),
    ]
    return Result(rows, {"first": first, "later": later})
