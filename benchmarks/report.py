"""Rows of results: judging, storing and tabulating them."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from rbfkit._files import atomic_write

from . import machine
from .timing import ROOT

FORMAT = 1
OUTPUT = ROOT / "outputs" / "benchmarks"


@dataclass(frozen=True)
class Row:
    """One figure and its targets. A `value` of None says that the run does not count."""

    measure: str
    value: float | None
    unit: str
    detail: str
    must: float | None = None
    goal: float | None = None
    lower_is_better: bool = False

    @property
    def missed(self) -> bool:
        """Whether the figure falls short of what it must reach."""
        return self.value is None or (self.must is not None and not self._meets(self.must))

    def cells(self) -> list[str]:
        """Return the row's entries for `table`."""
        sign = "≤" if self.lower_is_better else "≥"
        value = "invalid" if self.value is None else f"{self.value:.3g} {self.unit}"
        bounds = [
            "" if bound is None else f"{sign} {bound:g}: {'met' if self._meets(bound) else miss}"
            for bound, miss in [(self.must, "MISSED"), (self.goal, "not met")]
        ]
        return [self.measure, value, *bounds, self.detail]

    def _meets(self, bound: float) -> bool:
        if self.value is None:
            return False
        return self.value <= bound if self.lower_is_better else self.value >= bound


@dataclass(frozen=True)
class Result:
    """One benchmark's rows, and the measurements behind them."""

    rows: list[Row]
    data: dict[str, Any] = field(default_factory=dict)

    def noting(self, remark: str) -> "Result":
        """Add a remark to every row."""
        rows = [replace(row, detail=f"{row.detail}; {remark}") for row in self.rows]
        return Result(rows, self.data)


def markdown_table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    """Lay out cells as a Markdown table."""
    return "".join(f"| {' | '.join(line)} |\n" for line in [header, ["---"] * len(header), *lines])


def table(rows: Iterable[Row]) -> str:
    """Lay out rows against their targets."""
    header = ["Measure", "Result", "Must", "Goal", "Detail"]
    return markdown_table(header, (row.cells() for row in rows))


def write_text(path: Path, text: str) -> None:
    """Replace a file in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def load(folder: Path) -> dict[str, Any]:
    """Return the stored benchmarks by name."""
    path = folder / "speed.json"
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"{path} does not hold results of format {FORMAT}. Move it away.")
    return stored["benchmarks"]


def store(folder: Path, name: str, result: Result, order: Iterable[str]) -> None:
    """Replace one benchmark in the JSON file and the Markdown page, and keep the others."""
    stored = load(folder)
    # Each entry has its own hardware, since the others may come from an earlier run elsewhere.
    stored[name] = {
        "date": date.today().isoformat(),
        "hardware": machine.hardware(),
        "versions": machine.versions(),
        **asdict(result),
    }
    stored = {key: stored[key] for key in order if key in stored}
    document = {"format": FORMAT, "benchmarks": stored}
    write_text(folder / "speed.json", json.dumps(document, indent=1) + "\n")
    write_text(folder / "speed.md", _page(stored))


def _page(stored: dict[str, Any]) -> str:
    settings: dict[str, list[str]] = {}
    for name, entry in stored.items():
        versions = ", ".join(f"{package} {v}" for package, v in entry["versions"].items())
        settings.setdefault(f"{entry['date']}; {entry['hardware']}; {versions}", []).append(name)
    return (
        "# Speed\n\nFrom `python -m benchmarks`. Times are medians, with their range.\n\n"
        + table(Row(**row) for entry in stored.values() for row in entry["rows"])
        + "".join(f"\nMeasured ({', '.join(names)}): {text}.\n" for text, names in settings.items())
    )
