"""Gather the verdicts that the notebooks saved into the table of docs/results.md.

python tools/collect_claims.py [FOLDER [PAGE]]
"""

import argparse
import re
import sys
from pathlib import Path

import pandas as pd

from rbfkit._files import atomic_write
from rbfkit.claims._verdict import STATEMENTS, Finding, Verdict
from rbfkit.cli import series

START, END = "<!-- claims: written by tools/collect_claims.py -->", "<!-- end of claims -->"
# The notebooks that judge each claim: 05 on u1 to u3, and 06 on u4.
SOURCES = {1: ["03"], 2: ["05", "06"], 3: ["05", "06"], 4: ["05", "06"], 5: ["05"], 6: ["06"]}


def read(folder: Path, claim: int) -> Verdict:
    findings = []
    for number in SOURCES[claim]:
        path = folder / f"{number}_claim{claim}.csv"
        if not path.is_file():
            raise FileNotFoundError(f"{path} is missing. Run: rbfkit run {number} -o {folder}")
        rows = pd.read_csv(path)[list(Finding._fields)]
        findings += [Finding(*row) for row in rows.itertuples(index=False)]
    return Verdict(claim, tuple(findings))


def table(folder: Path) -> str:
    names = {path.name[:2]: path.name for path in series.shipped()}
    lines = ["| Claim | Verdict | Rule | Measured | Met |", "|---|---|---|---|---|"]
    for claim, statement in STATEMENTS.items():
        verdict = read(folder, claim)
        links = ", ".join(f"[{each}](../notebooks/{names[each]})" for each in SOURCES[claim])
        lead = f"**{claim}. {statement}** ({links}) | **{verdict.outcome}**"
        for each in verdict.findings:
            lines.append(f"| {lead} | {each.rule} | {each.evidence} | {each.outcome} |")
            lead = "|"
    return "\n".join(lines)


def update(folder: Path, page: Path) -> None:
    block = f"{START}\n\n{table(folder)}\n\n{END}"
    old = page.read_text(encoding="utf-8")
    new, count = re.subn(f"{re.escape(START)}.*{END}", lambda _: block, old, flags=re.DOTALL)
    if not count:
        raise ValueError(f"{page} has no place for the table. Add the lines {START} and {END}.")
    with atomic_write(page) as temporary:
        temporary.write_text(new, encoding="utf-8", newline="\n")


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
