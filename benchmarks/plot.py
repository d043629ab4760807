"""Error against time for every solver."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from rbfkit._files import atomic_write

# Okabe and Ito's colours, and a marker each for print.
_STYLES = {
    "rbfkit": {"color": "#0072B2", "marker": "o", "label": "rbfkit: a whole solve per point"},
    "NGSolve": {"color": "#D55E00", "marker": "s", "label": "NGSolve: level by level"},
    "scikit-fem": {"color": "#009E73", "marker": "^", "label": "scikit-fem: level by level"},
}


def plot_error_against_time(data: dict[str, Any], path: Path) -> None:
    """Draw one panel for each problem of the tolerance benchmark."""
    figure = Figure(figsize=(3.1 * len(data), 3.8), layout="constrained")
    panels = figure.subplots(1, len(data), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (name, case) in zip(panels, data.items(), strict=True):
        for solver, result in case["solvers"].items():
            seconds, errors = (
                [step[key] for step in result["curve"]] for key in ("seconds", "error")
            )
            panel.loglog(seconds, errors, markersize=4, **_STYLES[solver])
        panel.axhline(case["tol"], color="0.3", linestyle=":", label="tolerance compared")
        panel.set(title=name, xlabel="time (s)")
        panel.grid(color="0.92")
    panels[0].set_ylabel("true maximum error")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=140)
