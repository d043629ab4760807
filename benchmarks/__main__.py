"""Measure rbfkit's speed against its peers and its targets."""

import argparse
import importlib
import sys
import traceback
from pathlib import Path

from . import report
from .contention import QUIET, watched
from .plot import plot_error_against_time

NAMES = (
    "weights",
    "kernel",
    "tolerance",
    "everyday",
    "unseen",
    "layers",
    "unsteady",
    "many",
    "release",
    "vertices",
    "cliffs",
    "scaling",
    "adapt",
    "solids",
    "first_use",
)
_MODULES = {"everyday": "everyday_speed"}  # otherwise a benchmark is named after its module


def main() -> int:
    """Run the chosen benchmarks; fail if one breaks or misses a figure that it must reach."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--output", type=Path, default=report.OUTPUT, help="folder for the results")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in NAMES]:
        parser.error(f"no benchmark is called {unknown[0]!r}; choose from {', '.join(NAMES)}")
    try:
        report.load(options.output)  # an unreadable file should stop us before the long work
    except ValueError as error:
        parser.error(str(error))

    failed = []
    for name in options.names or NAMES:
        print(f"\n{name}", flush=True)
        try:
            # Imported late, so that a missing peer stops only the benchmark that needs it.
            module = importlib.import_module(f".{_MODULES.get(name, name)}", __package__)
            result, others = watched(module.run)
        except Exception:
            traceback.print_exc()
            failed.append(name)
            continue
        if others > QUIET:
            result = result.noting(f"other programs or the host took {others:.1f} cores meanwhile")
        print(report.table(result.rows), end="", flush=True)
        report.store(options.output, name, result, NAMES)
        if name == "tolerance":
            plot_error_against_time(result.data, options.output / "error_against_time.png")
        if any(row.missed for row in result.rows):
            failed.append(name)
    if failed:
        print(f"\nBroken or short of a target: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
