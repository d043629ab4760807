"""Make the committed tables of the everyday problems. Needs NGSolve."""

import argparse

import numpy as np

from ..everyday import TABLES, TABULATED
from .table import tabulate


def main() -> None:
    """Write each table, and print how far its two solutions differ."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.references", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(TABULATED)}; all by default")
    names = parser.parse_args().names or list(TABULATED)
    if unknown := [name for name in names if name not in TABULATED]:
        parser.error(f"no table is called {unknown[0]!r}; choose from {', '.join(TABULATED)}")
    for name in names:
        build, digits, width = TABULATED[name]
        table = tabulate(build(), digits, width)
        table.save(TABLES / f"{name}.npz")
        fluxes = ", ".join(f"{label} {flux:.9g}" for label, flux in table.fluxes.items())
        print(
            f"{name}: {len(table.values)} values to {table.accuracy:.0e} of a range of "
            f"{np.ptp(table.values):.3g}; integral {table.integral:.11g} to "
            f"{table.integral_accuracy:.0e}; fluxes {fluxes} to {table.flux_accuracy:.0e}",
            flush=True,
        )


if __name__ == "__main__":
    main()
