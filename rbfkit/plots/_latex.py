"""A table as a LaTeX ``tabular`` that needs no package."""

import numbers
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "\n": " ",
    "ε": r"$\varepsilon$",
    "ϱ": r"$\varrho$",
    "λ": r"$\lambda$",  # Unicode spells it without the b
    "Λ": r"$\Lambda$",
}
_SPECIAL |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].lower()}$"
    for letter in "αβγδζηθικμνξπρστυφχψω"
}
_SPECIAL |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].title()}$" for letter in "ΓΔΘΞΠΣΦΨΩ"
}
_NUMBER = re.compile(r"([-+]?[\d,]*\.?\d+)(?:[eE]([-+]?\d+))?")


def three_figures(values: Sequence[Any]) -> list[str]:
    """Write a column's floats to three figures: all with an exponent, if any of them needs one."""

    def is_float(value: Any) -> bool:
        return isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)

    sizes = [abs(value) for value in values if is_float(value) and value]
    form = "{:.2e}" if any(size < 0.01 or size >= 999.5 for size in sizes) else "{:#.3g}"
    return [form.format(each).rstrip(".") if is_float(each) else str(each) for each in values]


def tabular(header: Sequence[str], columns: Sequence[Sequence[str]]) -> str:
    """Return the source of a table. Columns of numbers are set to the right."""
    alignment = ""
    for column in columns:
        alignment += "r" if all(_NUMBER.fullmatch(cell) for cell in column if cell) else "l"
    head, *body = (
        " & ".join(map(_cell, row)) + r" \\" for row in [header, *zip(*columns, strict=True)]
    )
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _cell(text: str) -> str:
    if number := _NUMBER.fullmatch(text):
        digits, exponent = number[1].replace(",", "{,}"), number[2]
        return f"${digits}$" if exponent is None else rf"${digits} \times 10^{{{int(exponent)}}}$"
    if text in ("inf", "-inf"):
        return f"${text}$".replace("inf", r"\infty")
    escaped = "".join(_SPECIAL.get(character, character) for character in text)
    # After the \\ that ends a row, LaTeX would take [ or * for an option of it.
    return "{}" + escaped if escaped.startswith(("[", "*")) else escaped
