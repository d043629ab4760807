"""Gather the verdicts that the notebooks saved into the tables of docs/results.md.

python tools/collect_claims.py [FOLDER [PAGE]]
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

from rbfkit._files import atomic_write
from rbfkit.claims._verdict import MEASURES, STATEMENTS, Finding, Verdict
from rbfkit.cli import series

START, END = "<!-- {}: written by tools/collect_claims.py -->", "<!-- end of {} -->"
# The notebooks that judge each claim: 05 on u1 to u3, and 06 on u4.
SOURCES = {1: ["03"], 2: ["05", "06"], 3: ["05", "06"], 4: ["05", "06"], 5: ["05"], 6: ["06"]}


def read(folder: Path, claim: int) -> Verdict:
    findings, headlines = [], []
    for number in SOURCES[claim]:
        path = folder / f"{number}_claim{claim}.csv"
        remedy = f"Run: rbfkit run {number} -o {folder}"
        if not path.is_file():
            raise FileNotFoundError(f"{path} is missing. {remedy}")
        rows = pd.read_csv(path, keep_default_na=False, dtype={"headline": str})
        if not {*Finding._fields, "headline"} <= set(rows):
            raise ValueError(f"{path} was judged by earlier rules. {remedy}")
        findings += [Finding(*row) for row in rows[list(Finding._fields)].itertuples(index=False)]
        headlines.append(rows.headline[0])
    return Verdict(claim, tuple(findings), "; ".join(filter(None, headlines)))


def opening(verdicts: list[Verdict]) -> str:
    lines = ["| The paper's claim | Verdict | In one measure |", "|---|---|---|"]
    for each in verdicts:
        measure = f"{MEASURES[each.claim]}: {each.headline}" if each.headline else ""
        summary = each.summary.replace(each.outcome, f"**{each.outcome}**")
        lines.append(f"| {each.claim}. {each.statement} | {summary} | {measure} |")
    return "\n".join(lines)


def rules(verdicts: list[Verdict], further: bool) -> str:
    names = {path.name[:2]: path.name for path in series.shipped()}
    lines = ["| Claim (notebook) | Rule | Measured | Met |", "|---|---|---|---|"]
    for verdict in verdicts:
        links = ", ".join(f"[{n}](../notebooks/{names[n]})" for n in SOURCES[verdict.claim])
        lead = f"**{verdict.claim}** ({links})"
        for each in verdict.findings:
            if each.further == further:
                lines.append(f"| {lead} | {each.rule} | {each.evidence} | {each.met} |")
                lead = ""
    return "\n".join(lines)


def update(folder: Path, page: Path) -> None:
    verdicts = [read(folder, claim) for claim in STATEMENTS]
    tables = {
        "verdicts": opening(verdicts),
        "rules": rules(verdicts, further=False),
        "further questions": rules(verdicts, further=True),
    }
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        start, end = START.format(name), END.format(name)
        before, _, rest = text.partition(start)
        _, found, after = rest.partition(end)
        if not found:
            raise ValueError(f"{page} has no place for a table. Add the lines {start} and {end}.")
        text = f"{before}{start}\n\n{table}\n\n{end}{after}"
    with atomic_write(page) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("outputs/standard"))
    parser.add_argument("page", nargs="?", type=Path, default=Path("docs/results.md"))
    options = parser.parse_args()
    try:
        update(options.folder, options.page)
    except (OSError, ValueError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
