"""Findings, and the verdict that follows from them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

STATEMENTS = {
    1: "The rows of the inverse of GD decay exponentially.",
    2: "u_est approaches the true error as the tolerance falls.",
    3: "Adaptive nodes beat uniform nodes.",
    4: "All indicators need about as many nodes for the same error.",
    5: "u_ls takes more levels and time than u_est and u_res; only u_est predicts the error.",
    6: "Raising m helps on u4, unless a strong singularity lies on the boundary.",
}
MEASURES = {
    1: "Largest factor between a curve and an exponential",
    2: "Median error ratio at the tightest tolerance",
    3: "Settings with less error at equal nodes",
    4: "Largest factor in nodes between u_est and another",
    5: "Levels of u_ls over those of u_est",
    6: "Nodes at the lowest m over those at the highest",
}
UNTESTED = "not tested"
MORE = 1.25  # the least ratio that counts as more, rather than as the same


class Finding(NamedTuple):
    """A rule, what was measured, and "yes", "mostly", "no" or "not tested".

    A `further` finding answers a question that the paper does not ask. `by_seed` holds the outcome
    for each seed alone, joined by slashes.
    """

    rule: str
    evidence: str
    outcome: str
    timed: bool = False
    further: bool = False
    by_seed: str = ""

    @property
    def met(self) -> str:
        """The outcome, and that of each seed if any of them differs."""
        seeds = self.by_seed.split("/")
        if set(seeds) <= {self.outcome, UNTESTED, ""}:
            return self.outcome
        counts = ", ".join(f"{count} {each}" for each, count in sorted(Counter(seeds).items()))
        return f"{self.outcome} (seeds alone: {counts})"


def finding(
    rule: str, evidence: str, met: bool, mostly: bool = False, *, timed: bool = False
) -> Finding:
    """Judge a rule. Without evidence it is neither met nor missed."""
    if not evidence:
        return Finding(rule, "too few runs to compare", UNTESTED, timed)
    return Finding(rule, evidence, "yes" if met else "mostly" if mostly else "no", timed)


def further(*findings: Finding) -> list[Finding]:
    """Mark findings as our own questions, which do not enter the verdict."""
    return [each._replace(further=True) for each in findings]


def _overall(outcomes: Iterable[str]) -> str:
    tested = set(outcomes) - {UNTESTED}
    if len(tested) > 1 or "mostly" in tested:
        return "holds in part"
    return "holds" if "yes" in tested else "does not hold" if tested else UNTESTED


def rounded(value: float) -> str:
    """Write two significant figures, without an exponent for large numbers."""
    return f"{float(f'{value:.2g}'):g}"


@dataclass(frozen=True)
class Verdict:
    """A claim's number, and its findings: each has a `rule`, `evidence` and an `outcome`.

    `headline` is the value of the one measure that best sums the findings up.
    """

    claim: int
    findings: tuple[Finding, ...]
    headline: str = ""

    @property
    def statement(self) -> str:
        """The claim, in a sentence."""
        return STATEMENTS[self.claim]

    @property
    def outcome(self) -> str:
        """Whether all of the paper's tested rules are met ("holds"), some, or none."""
        return _overall(each.outcome for each in self.findings if not each.further)

    @property
    def within_spread(self) -> bool:
        """Whether some seed, taken alone, gives another verdict."""
        judged = [each for each in self.findings if each.by_seed and not each.further]
        # A seed with too few runs for a rule says nothing against the outcome of all the seeds.
        rows = [each.by_seed.replace(UNTESTED, each.outcome).split("/") for each in judged]
        return any(_overall(seed) != self.outcome for seed in zip(*rows, strict=False))

    @property
    def summary(self) -> str:
        """The outcome, with a caution if it depends on the seed."""
        return self.outcome + (", within the spread of the seeds" if self.within_spread else "")

    @property
    def timing(self) -> str:
        """The findings that rest on timings, and the verdict with them, as a figure's caption."""
        lines = [f"{f.rule}: {f.evidence}. Met: {f.met}." for f in self.findings if f.timed]
        return " ".join([f"Claim {self.claim}, time included: {self.summary}.", *lines])

    def without_timings(self) -> "Verdict":
        """Keep the findings that are the same on a faster or slower machine."""
        return replace(self, findings=tuple(each for each in self.findings if not each.timed))

    def table(self) -> pd.DataFrame:
        """Return a row for each finding."""
        table = pd.DataFrame(self.findings, columns=list(Finding._fields))
        return table.assign(claim=self.claim, verdict=self.outcome, headline=self.headline)
