"""Showing a notebook's figures, tables and verdicts, and keeping them as files."""

import html
import os
from base64 import b64encode
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from .._files import atomic_write
from ._latex import tabular, three_figures
from ._style import render

if TYPE_CHECKING:
    import pandas as pd

    from ..claims import Verdict

_DPI = 100
_PRINT_DPI = 300  # of the parts of a PDF or SVG that are pictures
_KINDS = ("pdf", "svg", "tex")
_FORMATS = {"nodes": "rounded", "seconds": "{:.2f} s"}


class Report:
    """Shows results in a notebook, and writes each to ``folder/prefix_name.png`` or ``.csv``.

    In a plain script, it prints tables as text, and only saves figures.

    Parameters
    ----------
    folder : path
        Created when the first file is written. A file is replaced whole, or not at all.
    prefix : str
        The notebook's number.
    also : sequence of {"pdf", "svg", "tex"}
        Further files, for a manuscript: each figure as PDF, with embedded TrueType fonts, or as
        SVG, with their outlines; each `table` as a LaTeX ``tabular``.
    """

    def __init__(
        self, folder: str | os.PathLike[str], prefix: str, *, also: str | Sequence[str] | None = ()
    ) -> None:
        self._folder, self._prefix = Path(folder), prefix
        self._also = [also] if isinstance(also, str) else list(also or ())
        for kind in self._also:
            if kind not in _KINDS:
                raise ValueError(f"Beside PNG and CSV, a report writes {_KINDS}, not {kind!r}.")

    def _write(self, name: str, content: bytes) -> None:
        with atomic_write(self.path(name)) as temporary:
            temporary.write_bytes(content)

    def path(self, name: str) -> Path:
        """Return where the file `name`, with its suffix, belongs."""
        self._folder.mkdir(parents=True, exist_ok=True)
        return self._folder / f"{self._prefix}_{name}"

    def figure(self, figure: Figure, name: str, *, dpi: float = _DPI) -> None:
        """Save a figure, show it and close it."""
        png = render(figure, dpi)
        self._write(f"{name}.png", png)
        for kind in ("pdf", "svg"):
            if kind in self._also:
                self._write(f"{name}.{kind}", render(figure, max(dpi, _PRINT_DPI), kind))
        if _in_ipython():
            _show({"image/png": b64encode(png).decode(), "text/plain": f"Figure: {name}"})

    def data(self, table: "pd.DataFrame", name: str) -> None:
        """Save a table, without its index, and do not show it."""
        with atomic_write(self.path(f"{name}.csv")) as temporary:
            table.to_csv(temporary, index=False, float_format="%.6g", lineterminator="\n")

    def table(
        self, table: "pd.DataFrame", name: str, formats: Mapping[str, str] | None = None
    ) -> None:
        """Save a table, and show it rounded.

        Parameters
        ----------
        table : pandas.DataFrame
        name : str
        formats : mapping, optional
            From a column to a format such as ``"{:.1f}"``, or to ``"rounded"`` for a number
            with two significant figures, which is how ``nodes`` shows. ``seconds`` shows as a
            timing, and other columns of floats with one significant figure. In LaTeX, a column
            without a format has its integers in full, and its floats to three figures.
        """
        self.data(table, name)
        header, formats = [str(column) for column in table], formats or {}
        if "tex" in self._also:
            columns = [_cells(values, formats.get(column)) for column, values in table.items()]
            self._write(f"{name}.tex", tabular(header, columns).encode())
        columns, forms = [], {**_FORMATS, **formats}
        for column, values in table.items():
            default = "{:.0e}" if values.dtype.kind == "f" else "{}"
            columns.append(_cells(values, forms.get(column, default)))
        _show_table(header, list(zip(*columns, strict=True)))

    def verdict(self, verdict: "Verdict") -> None:
        """Save a verdict and show it, less any finding that rests on timings."""
        self.data(verdict.table(), f"claim{verdict.claim}")
        steady = verdict.without_timings()
        aside = "" if steady == verdict else " (time aside)"
        claim = f"Claim {verdict.claim}. {verdict.statement} Verdict{aside}: {steady.summary}."
        for further, heading in enumerate([claim, "Our further questions, outside the verdict:"]):
            rows = [(f.rule, f.evidence, f.met) for f in steady.findings if f.further == further]
            if rows or not further:
                _show_table(["rule", "measured", "met"], rows, heading)


def _cells(values: "pd.Series", form: str | None) -> list[str]:
    """Write a column in a format, or else to three figures. Missing values are left empty."""
    present = values.dropna().tolist()
    if form is None:
        texts = iter(three_figures(present))
    else:
        texts = map(_rounded if form == "rounded" else form.format, present)
    return ["" if missing else next(texts) for missing in values.isna()]


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.12g}"


def _show_table(header: Sequence[str], rows: Sequence[Sequence[str]], heading: str = "") -> None:
    """Write the HTML here, since that of pandas changes with its version and is compared."""

    def line(tag: str, cells: Sequence[str]) -> str:
        start = f'<{tag} style="text-align:left">'
        return "<tr>" + "".join(f"{start}{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    title = f"<p><strong>{html.escape(heading)}</strong></p>\n" if heading else ""
    body = "".join(line("td", row) for row in rows)
    markup = f"{title}<table>\n<thead>{line('th', header)}</thead><tbody>\n{body}</tbody></table>"
    text = "\n".join([heading, *(" | ".join(row) for row in [header, *rows])]).strip()
    if _in_ipython():
        _show({"text/html": markup, "text/plain": text})
    else:
        print(text)


def _in_ipython() -> bool:
    """Say whether a shell is there to display things. Without one, IPython prints their source."""
    from IPython import get_ipython

    return get_ipython() is not None


def _show(bundle: dict[str, Any]) -> None:
    from IPython.display import display

    display(bundle, raw=True)
